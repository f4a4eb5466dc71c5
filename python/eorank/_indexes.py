"""One group's faiss index: its kind, its training, and how widely it is searched."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from ._errors import show
from ._extras import require
from ._types import Array, Indices

USUAL_DEPTH = 64  # hits, beyond which a search opens more lists

_MOST_FLAT = 2000  # items of a group that is searched whole
_TRAINING_ROWS, _BLOCK = 40, 1 << 16  # for each list of an index; items that are added at a time
_PROBE_DEPTH, _RECALL = 3, 0.96  # by which a search's width is chosen
_FEWEST_LISTS = 8  # that a search opens
_READ_FOR_A_HIT = 8  # items, at least, in a deep search
_GRAPH_WIDTH = 128  # of a search in HNSW, where faiss's own 16 loses a fifth of the best
_LANES = 16  # faiss reads short numbers several times slower, unless a row has a multiple of these

Rows = Callable[[Indices], Array]  # of these items


def padded_width(width: int, groups: list[Indices]) -> int:
    """Of the rows for the default indexes."""
    return width + -width % _LANES * any(len(own) > _MOST_FLAT for own in groups)


def build_index(
    factory: str | None,
    rows: Rows,
    members: Indices,
    probes: Array,
    rng: np.random.Generator,
    progress: Progress,
) -> Any:
    """`probes` are queries like those that it will get."""
    faiss = require("faiss", "search")
    index = _trained(faiss, factory, rows, members, rng)
    for first in range(0, len(members), _BLOCK):
        index.add(rows(members[first : first + _BLOCK]))
        progress.add(min(_BLOCK, len(members) - first))
    if factory is None and len(members) > _MOST_FLAT:
        # Once the items are in, a query opens the lists whose centres score highest.
        index.quantizer.metric_type = faiss.METRIC_INNER_PRODUCT
    _choose_width(faiss, index, probes)
    return index


def _trained(
    faiss: Any, factory: str | None, rows: Rows, members: Indices, rng: np.random.Generator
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
    nearly all long vectors, so it pays to give those lists of their own.

    A search mostly waits for memory, so the rows are halved. Unlike float16 or 8 bits, bfloat16
    has no range to outgrow. faiss 1.8 lacks it.
    """
    lists = min(round(2 * math.sqrt(n)), n // _TRAINING_ROWS)
    rows = "SQbf16" if hasattr(faiss.ScalarQuantizer, "QT_bf16") else "Flat"
    index = faiss.index_factory(d, f"IVF{lists},{rows}")
    index.metric_type = faiss.METRIC_INNER_PRODUCT
    return index


def _choose_width(faiss: Any, index: Any, probes: Array) -> None:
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


def widened(index: Any, depth: int) -> Any:
    """faiss's parameters for a deep search of an inverted file, whose hits lie in more lists."""
    faiss = require("faiss", "search")
    index = faiss.downcast_index(index)
    if isinstance(index, faiss.IndexPreTransform):
        return widened(index.index, depth)
    if isinstance(index, faiss.IndexRefine) and (inner := widened(index.base_index, depth)):
        return faiss.IndexRefineSearchParameters(k_factor=index.k_factor, base_index_params=inner)
    if not isinstance(index, faiss.IndexIVF):
        return None
    filled = _READ_FOR_A_HIT * depth * index.nlist / index.ntotal
    lists = max(index.nprobe * math.sqrt(depth / USUAL_DEPTH), filled)
    return faiss.SearchParametersIVF(nprobe=min(index.nlist, math.ceil(lists)))


class Progress:
    """A line on a terminal, for a build that is long enough to wait for."""

    def __init__(self, total: int) -> None:
        self._done, self._total = 0, total
        self._is_shown = total > _BLOCK and bool(sys.stderr) and sys.stderr.isatty()

    def __enter__(self) -> Progress:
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
