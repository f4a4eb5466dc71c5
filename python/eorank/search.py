"""Finds each group's best items in a large catalogue. Needs the extra `search`, which is faiss.

One search of a whole catalogue returns mostly its strongest group. A search of each group gives
`Ranker.recommend` the candidates that a fair list needs.
"""

from __future__ import annotations

import json
import math
import os
import sys
import zipfile
from typing import Any

import numpy as np

from ._errors import BadValue, show, warn
from ._extras import require
from ._floats import standard_floats_throughout
from ._input import saved_values
from ._input.alignment import check_orders, check_same_order, index_of
from ._input.factors import as_item_biases, as_matrix, refuse_users
from ._input.index_lists import IndexLists, check_range
from ._input.labels import as_groups
from ._input.numbers import as_numbers, check_finite
from ._input.settings import as_count
from ._input.subsets import as_exclusion, fit_exclusion
from ._ranking.described import has_other_numbers
from ._ranking.factor_batch import are_among
from ._types import Array, Column, Indices

__all__ = ["GroupIndex"]

_FORMAT, _VERSIONS = "eorank.GroupIndex", (1,)
_MOST_FLAT = 2000  # items of a group that is searched whole
_TRAINING_ROWS, _BLOCK = 40, 1 << 16  # for each list of an index; items that are added at a time
_PROBE_USERS, _PROBE_DEPTH, _RECALL = 400, 3, 0.96  # by which a search's width is chosen
_LIKED = 3  # items, of each such user
_FEWEST_LISTS = 8  # that a search opens
_USUAL_DEPTH = 64  # hits, beyond which it opens more
_READ_FOR_A_HIT = 8  # items, at least, in such a search
_GRAPH_WIDTH = 128  # of a search in HNSW, where faiss's own 16 loses a fifth of the best
_HITS_AT_ONCE, _SPARE_HITS = 1 << 20, 10  # the latter make up for some that are excluded


@standard_floats_throughout
class GroupIndex:
    """A faiss index for each group, by inner product.

    By default a small group is searched whole, and a larger one gets an inverted file. The number
    of its lists that a search opens is then chosen by trial, so that it finds nearly all of the
    best few for queries that lie where the catalogue's items do. A search for many hits, or one
    that meets many excluded items, opens more.

    Args:
        item_factors, groups, item_biases: As for `eorank.Ranker`.
        factory: A description for ``faiss.index_factory``, such as "HNSW32" or "IVF4096,PQ16", for
            the groups that are not small.

    Attributes:
        indexes: The faiss index of each group, in the order of the sorted labels. Change their
            settings, such as ``nprobe``, to trade time for recall.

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
        faiss, read, items = (
            require("faiss", "search"),
            as_groups(groups),
            as_matrix(item_factors, "item_factors"),
        )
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
        self.indexes: list[Any] = []

        def rows(chosen: Indices) -> Array:
            """A bias is one more factor, which is 1 for every user."""
            with np.errstate(over="ignore"):
                own = items[chosen].astype(np.float32)
            try:
                check_finite(own, "item_factors")
            except BadValue as error:
                raise BadValue(
                    error.name, (int(chosen[error.at[0]]), error.at[1]), error.problem
                ) from None
            return own if biases is None else np.c_[own, biases[chosen].astype(np.float32)]

        rng = np.random.default_rng(0)
        some = rows(rng.integers(len(items), size=_PROBE_USERS * _LIKED if len(items) else 0))
        # A user's factors are much like a sum of those of the items that they like.
        probes = self._as_queries(
            some[:, : self._dimensions].reshape(-1, _LIKED, self._dimensions).mean(1)
        )
        with _Progress(len(items)) as progress:
            for members in self._members:
                index = _trained(faiss, factory, rows, members, rng)
                for first in range(0, len(members), _BLOCK):
                    index.add(rows(members[first : first + _BLOCK]))
                    progress.add(min(_BLOCK, len(members) - first))
                if factory is None and len(members) > _MOST_FLAT:
                    _probe_by_product(faiss, index)
                _choose_width(faiss, index, probes)
                self.indexes.append(index)

    def _as_queries(self, users: Array) -> Array:
        users = np.c_[users, np.ones(len(users))] if self._has_biases else users
        with np.errstate(over="ignore"):
            return np.ascontiguousarray(users, np.float32)

    def search(self, user_factors: Column, k: int, *, exclude: Column | None = None) -> Indices:
        """Find each group's best k items, for `Ranker.recommend` to take as `retrieved`.

        Args:
            user_factors: One user's embedding, of shape (d,), or a batch of shape (users, d).
            k: How many to find in each group. It must reach the length of the list to be served,
                and 50 for a top 10 makes the totals more exact.
            exclude: As for `eorank.rank`, by position.

        Returns:
            Positions in the catalogue: k for each group, side by side. Where a group has fewer, the
            rest are -1. For a Ranker with `ids`, pass ``np.append(ids, -1)[found]``, with None for
            -1 if they are strings.
        """
        k, users = as_count(k, "k"), as_numbers(user_factors, "user_factors")
        if users.ndim > 2 or users.shape[-1] != self._dimensions:
            refuse_users(users, self._dimensions)
        queries, n = (
            self._as_queries(users.reshape(-1, self._dimensions)),
            len(self._items),
        )
        if not np.isfinite(queries).all():
            check_finite(queries[:, : self._dimensions].reshape(users.shape), "user_factors")
        found = np.full((len(queries), len(self.indexes), k), -1, np.int64)
        left_out = None
        if exclude is not None:
            whole = np.broadcast_to(0.0, (*users.shape[:-1], n))
            check_orders(whole.shape, {}, exclude, {"user_factors": user_factors})
            left_out = _LeftOut(fit_exclusion(as_exclusion(exclude, whole), whole), n)
        step = max(1, _HITS_AT_ONCE // ((k + _SPARE_HITS) * max(1, len(self.indexes))))
        for first in range(0, len(queries) * (k > 0), step):
            rows = np.arange(first, min(first + step, len(queries)))
            self._fill(
                found, queries, rows, slice(None), k + _SPARE_HITS * bool(left_out), left_out
            )
        return found.reshape(*users.shape[:-1], len(self.indexes) * k)

    def _fill(
        self,
        found: Indices,
        queries: Array,
        rows: Indices,
        groups: slice,
        depth: int,
        left_out: _LeftOut | None,
    ) -> None:
        """Asks these groups for so many hits, and for more wherever too few of them will do."""
        asked, k = queries[rows], found.shape[2]
        hits = np.empty((len(rows), len(self.indexes[groups]), depth), np.int64)
        for g, index in enumerate(self.indexes[groups]):
            wider = _widened(index, depth) if depth > _USUAL_DEPTH else None
            hits[:, g] = index.search(asked, depth, params=wider)[1]
        best = np.where(hits < 0, -1, self._items[self._starts[:-1][groups, None] + hits])
        if left_out is not None:
            is_out = (hits < 0) | left_out(rows, best.reshape(len(rows), -1)).reshape(hits.shape)
            best[is_out] = -1
            best = np.take_along_axis(best, np.argsort(is_out, kind="stable")[..., :k], 2)
        found[rows, groups] = best = best[..., :k]
        if not (is_short := best[..., -1] < 0).any():
            return
        is_short &= np.diff(self._starts)[groups] > (
            depth if depth > _USUAL_DEPTH else (hits >= 0).sum(2)
        )
        for g in np.flatnonzero(is_short.any(0)).tolist():
            short, code = rows[is_short[:, g]], g + (groups.start or 0)
            parts = min(len(short), 1 + len(short) * 4 * depth // _HITS_AT_ONCE)
            for part in np.array_split(short, parts):
                self._fill(found, queries, part, slice(code, code + 1), 4 * depth, left_out)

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
        width = self._dimensions + self._has_biases
        if [(own.ntotal, own.d) for own in self.indexes] != [
            (len(own), width) for own in self._members
        ]:
            raise ValueError("its indexes do not fit its items")

    def __repr__(self) -> str:
        return f"<GroupIndex of {len(self._items):,} items in {len(self.indexes):,} groups>"


def _trained(
    faiss: Any, factory: str | None, rows: Any, members: Indices, rng: np.random.Generator
) -> Any:
    n, d = len(members), rows(members[:1]).shape[1]
    if n <= _MOST_FLAT:
        return faiss.IndexFlatIP(d)
    try:
        index = (
            faiss.index_factory(d, factory, faiss.METRIC_INNER_PRODUCT)
            if factory
            else _lists_by_distance(faiss, n, d)
        )
        if isinstance(index, faiss.IndexIDMap):
            raise ValueError(f"factory is {show(factory)}, but needs no IDMap: leave that out")
        if not index.is_trained:
            lists = faiss.try_extract_index_ivf(index)
            size = _TRAINING_ROWS * max(lists.nlist if lists else 0, 256 * bool(factory))
            index.train(rows(np.sort(rng.permutation(members)[:size])))
    except RuntimeError as error:
        cause = str(error).rpartition("failed: ")[2]
        raise ValueError(
            f"faiss cannot build {show(factory)} for a group of {n:,} items: {cause}"
        ) from None
    return index


def _lists_by_distance(faiss: Any, n: int, d: int) -> Any:
    """For inner products, faiss would group the items by direction alone. But a query's best are
    nearly all long vectors, so it pays to give those lists of their own."""
    index = faiss.index_factory(d, f"IVF{min(round(2 * math.sqrt(n)), n // _TRAINING_ROWS)},Flat")
    index.metric_type = faiss.METRIC_INNER_PRODUCT
    return index


def _probe_by_product(faiss: Any, index: Any) -> None:
    """Once the items are in, a query opens the lists whose centres score highest."""
    index.quantizer.metric_type = faiss.METRIC_INNER_PRODUCT


def _choose_width(faiss: Any, index: Any, probes: Array | None) -> None:
    """Of an inverted file: the fewest lists that hold nearly all of the probes' best few."""
    if hasattr(index, "hnsw"):
        index.hnsw.efSearch = _GRAPH_WIDTH
    if not (lists := faiss.try_extract_index_ivf(index)):
        return
    lists.nprobe = lists.nlist
    scores, best = index.search(probes, _PROBE_DEPTH)
    # Where a group's best score next to nothing, it does not matter which of them are found.
    weights, lists.nprobe = (scores - scores.min()) + 1e-30, min(lists.nlist, _FEWEST_LISTS)
    while lists.nprobe < lists.nlist:
        is_found = (index.search(probes, _PROBE_DEPTH)[1][:, None] == best[..., None]).any(2)
        if np.average(is_found, weights=weights) >= _RECALL:
            break
        lists.nprobe = min(lists.nlist, math.ceil(lists.nprobe * 1.3))


def _widened(index: Any, depth: int) -> Any:
    """faiss's parameters for a deep search of an inverted file, whose hits lie in more lists."""
    faiss = require("faiss", "search")
    index = faiss.downcast_index(index)
    if isinstance(index, faiss.IndexPreTransform):
        return _widened(index.index, depth)
    if isinstance(index, faiss.IndexRefine) and (inner := _widened(index.base_index, depth)):
        return faiss.IndexRefineSearchParameters(k_factor=index.k_factor, base_index_params=inner)
    if not isinstance(index, faiss.IndexIVF):
        return None
    filled = _READ_FOR_A_HIT * depth * index.nlist / index.ntotal
    lists = max(index.nprobe * math.sqrt(depth / _USUAL_DEPTH), filled)
    return faiss.SearchParametersIVF(nprobe=min(index.nlist, math.ceil(lists)))


class _LeftOut:
    """Tells which of some queries' hits are excluded."""

    def __init__(self, exclusion: Any, n: int) -> None:
        indices, offsets, self._mask, _ = exclusion
        self._n, self._is_shared = n, offsets is None
        if self._mask is None:
            check_range(indices, "exclude", n + 1 if self._is_shared else n)
            rows = 0 if offsets is None else IndexLists(indices, offsets).owners()
            self._pairs = np.sort(rows * n + indices)

    def __call__(self, queries: Indices, items: Indices) -> Array:
        if self._mask is not None:
            return np.asarray(
                self._mask[items] if self._mask.ndim == 1 else self._mask[queries[:, None], items]
            )
        return are_among(
            items if self._is_shared else queries[:, None] * self._n + items, self._pairs
        )


class _Progress:
    """A line on a terminal, for a build that is long enough to wait for."""

    def __init__(self, total: int) -> None:
        self._done, self._total = 0, total
        self._is_shown = total > _BLOCK and bool(sys.stderr) and sys.stderr.isatty()

    def __enter__(self) -> _Progress:
        self.add(0)
        return self

    def add(self, count: int) -> None:
        self._done += count
        if self._is_shown:
            print(
                f"\rindexing: {self._done:,} of {self._total:,} items",
                end="",
                file=sys.stderr,
                flush=True,
            )

    def __exit__(self, *_: object) -> None:
        if self._is_shown:
            print("\r\033[K", end="", file=sys.stderr, flush=True)
