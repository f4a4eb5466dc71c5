"""A list of indices for each query, held as one array and its offsets."""

from typing import Any, NamedTuple

import numpy as np

from .._errors import BadValue
from .._types import Indices


def check_range(indices: Indices, name: str, n: int, hint: str = "") -> None:
    if len(indices) and not 0 <= indices.min() <= indices.max() < n:
        at = int(np.argmax((indices < 0) | (indices >= n)))
        problem = f"is {indices[at]}, but must index the {n} candidates, from 0"
        raise BadValue(name, (at,), f"{problem}; {hint}" if hint else problem)


class IndexLists(NamedTuple):
    """Query j has ``indices[offsets[j]:offsets[j + 1]]``."""

    indices: Indices
    offsets: Indices

    @classmethod
    def of_lengths(cls, indices: Indices, lengths: Any) -> "IndexLists":
        offsets = np.zeros(len(lengths) + 1, np.int64)
        np.cumsum(lengths, out=offsets[1:])
        return cls(indices, offsets)

    @classmethod
    def of_cells(cls, rows: Indices, columns: Indices, queries: int) -> "IndexLists":
        order = np.argsort(rows, kind="stable")
        return cls.of_lengths(columns[order], np.bincount(rows, minlength=queries))

    @property
    def queries(self) -> int:
        return len(self.offsets) - 1

    def owners(self) -> Indices:
        """The query of each index."""
        return np.repeat(np.arange(self.queries), np.diff(self.offsets))

    def part(self, queries: slice) -> "IndexLists":
        offsets = self.offsets[queries.start : queries.stop + 1].astype(np.int64)
        indices = np.ascontiguousarray(self.indices[offsets[0] : offsets[-1]], np.int64)
        return IndexLists(indices, offsets - offsets[0])

    def without(self, padding: int) -> "IndexLists":
        if not len(places := np.flatnonzero(self.indices == padding)):
            return self
        offsets = self.offsets - np.searchsorted(places, self.offsets)
        return IndexLists(np.delete(self.indices, places), offsets)

    def check_count(self, name: str, queries: int) -> None:
        if self.queries != queries:
            lengths = set(np.diff(self.offsets).tolist())
            found = (
                f"shape {(self.queries, *lengths)}"
                if len(lengths) == 1
                else f"{self.queries} lists"
            )
            raise ValueError(
                f"{name} has {found}, but must be ({queries}, m), or one list of indices for each "
                f"of the {queries} queries"
            )

    def check_range(self, name: str, n: int, padded: bool = False) -> None:
        try:
            check_range(
                np.where(self.indices == n, 0, self.indices) if padded and n else self.indices,
                name,
                n,
            )
        except BadValue as error:
            raise BadValue(name, self.position(error.at[0]), error.problem) from None

    def flattened(self, name: str, starts: Indices) -> Indices:
        """For ragged queries with these offsets, each of which must list only its own."""
        self.check_count(name, len(starts) - 1)
        owners = self.owners()
        if (
            outside := (self.indices < starts[owners]) | (self.indices >= starts[owners + 1])
        ).any():
            j, _ = at = self.position(flat := int(outside.argmax()))
            raise BadValue(
                name,
                at,
                f"is {self.indices[flat]}, but must index that query's {starts[j + 1] - starts[j]} "
                f"candidates in the flat input, from {starts[j]}; to a place within the query, add "
                f"offsets[{j}]",
            )
        return self.indices

    def position(self, flat: int) -> tuple[int, int]:
        query = int(np.searchsorted(self.offsets, flat, "right")) - 1
        return query, flat - int(self.offsets[query])
