"""Goes through a batch a few queries at a time, so that no copy of it is made."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .._errors import BadValue, position
from .._types import Array, Column, Indices
from .exclusion import Exclusion
from .index_lists import check_range
from .numbers import as_numbers
from .sparse import SparseMatrix, as_sparse_rows, is_sparse
from .subsets import exclusion_by_rows, fit_exclusion

CHUNK = 1 << 17  # candidates


class Piece(NamedTuple):
    """Some neighbouring queries."""

    queries: slice
    begin: int  # in the flat input
    end: int
    kept: Indices | None  # counted from `begin`; None if nothing is excluded
    shape: tuple[int, ...]  # of the whole input

    def of(self, whole: Any) -> Array:
        """Its values that are not excluded. `whole` may be sparse, or one shared row."""
        if len(self.shape) == 1:
            part = whole[self.begin : self.end]
        elif whole.ndim == 1:
            part = np.tile(whole, self.queries.stop - self.queries.start)
        else:
            part = whole[self.queries]
        part = np.ravel(part.toarray() if hasattr(part, "toarray") else part)
        return part if self.kept is None else part.take(self.kept)

    def checked(self, whole: Any, check: Callable[[Array], Any]) -> Array:
        """The same, after a check whose refusal gets its place in the whole input."""
        own = self.of(whole)
        try:
            check(own)
        except BadValue as error:
            at = error.at[0] if self.kept is None else self.kept[error.at[0]]
            raise BadValue(
                error.name, position(self.begin + at, self.shape), error.problem
            ) from None
        return own


class Layout:
    """Of a matrix, of ragged queries with these checked offsets, or of flat rows with none."""

    def __init__(
        self, values: Array, exclusion: Exclusion | None, offsets: Indices | None = None
    ) -> None:
        self.shape, self._exclusion_of, self._mask = values.shape, None, None
        if values.ndim == 2:
            offsets = np.arange(len(values) + 1, dtype=np.int64) * values.shape[1]
            self._exclusion_of = exclusion_by_rows(exclusion, values)
        elif exclusion is not None:
            self._mask = _flat_mask(fit_exclusion(exclusion, values), len(values), len(values))
        if offsets is None:
            offsets = np.append(np.arange(0, len(values), CHUNK), len(values))
        self.offsets: Indices = offsets

    def __iter__(self) -> Iterator[Piece]:
        return self.pieces(CHUNK // 64)

    def pieces(self, most_queries: int) -> Iterator[Piece]:
        first = 0
        while first < len(self.offsets) - 1:
            last = int(np.searchsorted(self.offsets, self.offsets[first] + CHUNK, "right")) - 1
            last = min(max(last, first + 1), first + most_queries)
            begin, end, queries = (
                int(self.offsets[first]),
                int(self.offsets[last]),
                slice(first, last),
            )
            mask = None if self._mask is None else self._mask[begin:end]
            if self._exclusion_of and (own := self._exclusion_of(queries)) is not None:
                mask = _flat_mask(own, end - begin, self.shape[1])
            yield Piece(
                queries, begin, end, None if mask is None else np.flatnonzero(~mask), self.shape
            )
            first = last


def as_alongside(column: Column, name: str, exclusion: Exclusion | None) -> Any:
    """Numbers that go with the candidates, such as their labels. An array keeps its type."""
    if hasattr(column, "tocsr"):
        return column.tocsr() if len(column.shape) == 2 else column.toarray()
    if is_sparse(column):
        matrix = SparseMatrix(as_sparse_rows(column, name))
        return matrix if len(column.shape) == 2 else matrix.toarray()[0]
    if type(column) is np.ndarray and column.dtype.kind in "biuf" and column.ndim:
        return column
    return as_numbers(column, name, exclusion)


def _flat_mask(exclusion: Exclusion, size: int, n: int) -> Array:
    """For so many candidates, in rows of n."""
    indices, offsets, mask, _ = exclusion
    if mask is not None:
        return mask.ravel() if mask.size == size else np.tile(mask, size // max(1, n))
    assert indices is not None
    check_range(indices, "exclude", n)
    marked = np.zeros(size, bool)
    if offsets is not None:
        indices = indices + np.repeat(np.arange(len(offsets) - 1) * n, np.diff(offsets))
    marked[indices] = True
    return marked
