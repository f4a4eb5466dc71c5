"""Finds each group's best items in a large catalogue. Needs the extra `search`, which is faiss.

One search of a whole catalogue returns mostly its strongest group. A search of each group gives
`Ranker.recommend` the candidates that a fair list needs.
"""

from __future__ import annotations

import json
import os
import zipfile
from typing import Any

import numpy as np

from . import _core
from ._errors import show, warn
from ._extras import require
from ._floats import standard_floats_throughout
from ._indexes import USUAL_DEPTH, Progress, build_index, padded_width, widened
from ._input import saved_values
from ._input.alignment import are_labelled, check_orders, check_same_order, index_of
from ._input.factors import as_item_biases, as_matrix, refuse_users
from ._input.labels import as_groups
from ._input.numbers import as_numbers, check_finite
from ._input.settings import as_count
from ._ranking.described import has_other_numbers
from ._types import Array, Column, Indices

__all__ = ["GroupIndex"]

_FORMAT, _VERSIONS = "eorank.GroupIndex", (1,)
_PROBE_USERS, _LIKED = 400, 3  # by whom a search's width is chosen; items that each likes
_LARGEST = 1e16  # of a factor, so that squared distances fit a float32
_HITS_AT_ONCE, _SPARE_HITS = 1 << 20, 10  # the latter make up for some that are excluded


@standard_floats_throughout
class GroupIndex:
    """A faiss index for each group, by inner product.

    By default a small group is searched whole, and a larger one gets an inverted file, which holds
    each factor in 16 bits. The number of its lists that a search opens is chosen by trial, so that
    it finds nearly all of the best few for queries that lie where the catalogue's items do. A
    search for many hits, or one that meets many excluded items, opens more.

    Args:
        item_factors, groups, item_biases: As for `eorank.Ranker`.
        factory: A description for ``faiss.index_factory``, such as "HNSW32" or "IVF4096,PQ16", for
            the groups that are not small.

    Attributes:
        indexes: The faiss index of each group, in the order of the sorted labels. Change their
            settings, such as ``nprobe``, to trade time for recall. Their rows are the factors,
            then any bias, and then perhaps some zeros.

    >>> index = GroupIndex([[1, 0], [3, 0], [2, 0], [0, 1]], ["a", "a", "b", "b"])
    >>> index.search([1, 0], k=2, exclude=[1])
    array([ 0, -1,  2,  3])
    """

    def __init__(
        self,
        item_factors: Column,
        groups: Column,
        *,
        item_biases: Column | None = None,
        factory: str | None = None,
    ) -> None:
        require("faiss", "search")
        read, items = as_groups(groups), as_matrix(item_factors, "item_factors")
        if (
            read.codes.ndim != 1
            or items.ndim != 2
            or len(items) != len(read.codes)
            or not items.shape[1]
        ):
            raise ValueError(
                f"item_factors has shape {items.shape} and groups {read.codes.shape}, but they "
                "must be (n, d) and (n,)"
            )
        if factory is not None and not isinstance(factory, str):
            raise TypeError(f"factory is {show(factory)}, but must be a string, such as 'HNSW32'")
        axes = [
            *index_of("groups", groups),
            *index_of("item_factors", item_factors),
            *index_of("item_biases", item_biases),
        ]
        check_same_order(axes)
        if any(map(has_other_numbers, axes)):
            warn(
                "a GroupIndex names items by position from 0, but these came with an index of "
                "other numbers. For a Ranker with those as ids, convert what search returns, as "
                "its docstring shows; pass arrays to silence this"
            )
        biases = (
            None if item_biases is None else as_item_biases(item_biases, len(items), np.float32)
        )
        self._dimensions, self._has_biases = items.shape[1], biases is not None
        self._hold([own for _, own in read.members()])
        self._width = self._dimensions + self._has_biases
        if factory is None:
            self._width = padded_width(self._width, self._members)

        def rows(chosen: Indices) -> Array:
            own = self._as_rows(items[chosen], 0 if biases is None else biases[chosen])
            _check_rows(own, chosen, self._dimensions)
            return own

        rng = np.random.default_rng(0)
        some = rows(rng.integers(len(items), size=_PROBE_USERS * _LIKED if len(items) else 0))
        # A user's factors are much like a sum of those of the items that they like.
        liked = some[:, : self._dimensions].reshape(-1, _LIKED, self._dimensions)
        probes = self._as_rows(liked.mean(1), 1)
        with Progress(len(items)) as progress:
            self.indexes: list[Any] = [
                build_index(factory, rows, members, probes, rng, progress)
                for members in self._members
            ]

    def _as_rows(self, factors: Array, biases: Array | int) -> Array:
        """As the indexes take them. A bias is one more factor, which is 1 for every user."""
        if factors.dtype == np.float32 and self._width == self._dimensions:
            return np.ascontiguousarray(factors)
        rows = np.zeros((len(factors), self._width), np.float32)
        with np.errstate(over="ignore"):
            rows[:, : self._dimensions] = factors
        if self._has_biases:
            rows[:, self._dimensions] = biases
        return rows

    def search(self, user_factors: Column, k: int, *, exclude: Column | None = None) -> Indices:
        """Find each group's best k items, for `Ranker.recommend` to take as `retrieved`.

        Args:
            user_factors: One user's embedding, of shape (d,), or a batch of shape (users, d).
            k: How many to find in each group. It must reach the length of the list to be served.
                Twice that is enough, and more makes the totals a little more exact.
            exclude: As for `eorank.rank`, by position.

        Returns:
            Positions in the catalogue: k for each group, side by side. Where a group has fewer, the
            rest are -1. For a Ranker with `ids`, pass ``np.append(ids, -1)[found]``, with None for
            -1 if they are strings.
        """
        k, users = as_count(k, "k"), as_numbers(user_factors, "user_factors")
        if k > _core.max_candidates:
            raise ValueError(f"k is {k}, but can be at most {_core.max_candidates:,}")
        if users.ndim > 2 or users.shape[-1] != self._dimensions:
            refuse_users(users, self._dimensions)
        queries = self._as_rows(users.reshape(-1, self._dimensions), 1)
        if not np.isfinite(queries).all():
            check_finite(queries[:, : self._dimensions].reshape(users.shape), "user_factors")
        if exclude is not None and are_labelled(user_factors, exclude):
            shape = (*users.shape[:-1], len(self._items))
            check_orders(shape, {}, exclude, {"user_factors": user_factors})
        hits = _core.Hits(self._items, self._starts, users, k, exclude)
        depth, groups = k + _SPARE_HITS * (exclude is not None), range(len(self.indexes))
        step = max(1, _HITS_AT_ONCE // max(1, depth * len(groups)))
        for first in range(0, len(queries) * (k > 0), step):
            self._ask(
                hits, queries, np.arange(first, min(first + step, len(queries))), groups, depth
            )
        return hits.found()

    def _ask(
        self, hits: _core.Hits, queries: Array, rows: Indices, groups: range, depth: int
    ) -> None:
        """Asks these groups for so many hits, and for more wherever too few of them will do."""
        asked, is_deep = queries.take(rows, 0), depth > USUAL_DEPTH
        scores = np.empty((len(rows), depth), np.float32)
        best = np.empty((len(groups), *scores.shape), np.int64)
        for index, out in zip(self.indexes[groups.start : groups.stop], best, strict=True):
            index.search(
                asked, depth, params=widened(index, depth) if is_deep else None, D=scores, I=out
            )
        if (is_short := hits.take(best, rows, groups.start)) is None:
            return
        sizes = np.diff(self._starts)[groups.start : groups.stop, None]
        is_short &= sizes > (depth if is_deep else (best >= 0).sum(2))
        for g in np.flatnonzero(is_short.any(1)).tolist():
            short = rows[is_short[g]]
            parts = min(len(short), 1 + len(short) * 4 * depth // _HITS_AT_ONCE)
            for part in np.array_split(short, parts):
                self._ask(hits, queries, part, groups[g : g + 1], 4 * depth)

    def _hold(self, members: list[Indices]) -> None:
        self._items = np.concatenate([np.empty(0, np.int64), *members])  # group by group
        self._starts = np.cumsum([0, *map(len, members)])

    @property
    def _members(self) -> list[Indices]:
        return np.split(self._items, self._starts[1:])[:-1]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it to one file: a zip archive of faiss's own indexes, with no pickle."""
        from ._files import replacing

        state = self.__getstate__()
        about = {"format": _FORMAT, "version": 1, "groups": len(self.indexes)}
        about |= {name: state[name] for name in ("dimensions", "has_biases")}
        with replacing(path) as stream, zipfile.ZipFile(stream, "w") as archive:
            archive.writestr("index.json", json.dumps(about))
            for g, members in enumerate(self._members):
                archive.writestr(f"{g}.items", members.astype("<i8").tobytes())
                archive.writestr(f"{g}.faiss", memoryview(state["indexes"][g]))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> GroupIndex:
        """Read a file that `save` wrote. faiss parses its indexes, so load only files you trust."""
        loaded = cls.__new__(cls)
        with open(path, "rb") as stream, saved_values.reading("a saved GroupIndex"):
            try:
                with zipfile.ZipFile(stream) as archive:
                    about = saved_values.document(archive.read("index.json"), _FORMAT, _VERSIONS)
                    groups = range(about["groups"])
                    members = [np.frombuffer(archive.read(f"{g}.items"), "<i8") for g in groups]
                    indexes = (np.frombuffer(archive.read(f"{g}.faiss"), np.uint8) for g in groups)
                    loaded.__setstate__(about | {"members": members, "indexes": indexes})
            except (zipfile.BadZipFile, EOFError, OSError, RuntimeError) as error:
                raise ValueError(f"it is damaged ({error})") from None
        return loaded

    def __getstate__(self) -> dict[str, Any]:
        indexes = list(map(require("faiss", "search").serialize_index, self.indexes))
        return {
            "dimensions": self._dimensions,
            "has_biases": self._has_biases,
            "members": self._members,
            "indexes": indexes,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.indexes = list(map(require("faiss", "search").deserialize_index, state["indexes"]))
        self._dimensions, self._has_biases = state["dimensions"], state["has_biases"]
        self._hold(state["members"])
        least = self._dimensions + self._has_biases
        self._width = max([least, *(own.d for own in self.indexes)])
        wanted = [(len(own), self._width) for own in self._members]
        if [(own.ntotal, own.d) for own in self.indexes] != wanted:
            raise ValueError("its indexes do not fit its items")

    def __repr__(self) -> str:
        return f"<GroupIndex of {len(self._items):,} items in {len(self.indexes):,} groups>"


def _check_rows(rows: Array, items: Indices, dimensions: int) -> None:
    """Of these items. Past their factors, they may have a bias."""
    if (is_bad := ~(np.abs(rows) <= _LARGEST)).any():
        row, column = divmod(int(is_bad.argmax()), rows.shape[1])
        item = int(items[row])
        where = f"item_factors[{item}, {column}]" if column < dimensions else f"item_biases[{item}]"
        raise ValueError(
            f"{where} is {rows[row, column]:g}, but must be a finite number of a size up to "
            f"{_LARGEST:g}; to keep an item out, use exclude"
        )
