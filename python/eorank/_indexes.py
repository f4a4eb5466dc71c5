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
_ROUNDS = 10  # of k-means, as faiss takes for an inverted file
_PROBE_DEPTH, _RECALL = 3, 0.96  # by which a search's width is chosen
_FEWEST_LISTS, _FEWEST_READ = 8, 1500  # that a search opens; items in those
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
    if len(members) <= _MOST_FLAT:
        index = faiss.IndexFlatIP(probes.shape[1])
        add = index.add
    elif factory is None:
        index, add = _inverted_file(faiss, rows, members, rng)
    else:
        index = _from_factory(faiss, factory, rows, members, rng)
        add = index.add
    for first in range(0, len(members), _BLOCK):
        add(rows(members[first : first + _BLOCK]))
        progress.add(min(_BLOCK, len(members) - first))
    _choose_width(faiss, index, probes)
    return index


def _some(members: Indices, lists: int, rng: np.random.Generator) -> Indices:
    """To train so many lists on."""
    return np.sort(rng.permutation(members)[: _TRAINING_ROWS * lists])


def _inverted_file(
    faiss: Any, rows: Rows, members: Indices, rng: np.random.Generator
) -> tuple[Any, Callable[[Array], None]]:
    """Returns it empty, with the function that adds rows to it.

    For inner products, faiss would group the items by direction alone. But a query's best are
    nearly all long vectors, so it pays to group by distance, which gives those lists of their own.
    A query then opens the lists whose centres score highest. A centre is shorter than its items,
    the more so the more they scatter, so it is stretched to their mean length.
    """
    lists = min(round(2 * math.sqrt(len(members))), len(members) // _TRAINING_ROWS)
    training = rows(_some(members, lists, rng))
    clusters = faiss.Kmeans(training.shape[1], lists, niter=_ROUNDS)
    clusters.train(training)
    nearest = clusters.assign(training)[1]
    lengths = np.bincount(nearest, _lengths(training), lists)
    of_centres = np.bincount(nearest, minlength=lists) * _lengths(clusters.centroids)
    stretch = np.divide(lengths, of_centres, out=np.ones(lists), where=of_centres > 0)

    # A search mostly waits for memory, so the rows are halved. Unlike float16 or 8 bits, bfloat16
    # has no range to outgrow. faiss 1.8 lacks it.
    kind = "SQbf16" if hasattr(faiss.ScalarQuantizer, "QT_bf16") else "Flat"
    index = faiss.index_factory(training.shape[1], f"IVF{lists},{kind}", faiss.METRIC_INNER_PRODUCT)
    index.quantizer.add(clusters.centroids * stretch[:, None])
    index.train(training)  # which keeps those centres
    add_to_lists = require("faiss.contrib.ivf_tools", "search").add_preassigned
    return index, lambda more: add_to_lists(index, more, clusters.assign(more)[1])


def _lengths(rows: Array) -> Array:
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", rows, rows, dtype=np.float64)))


def _from_factory(
    faiss: Any, factory: str, rows: Rows, members: Indices, rng: np.random.Generator
) -> Any:
    try:
        index = faiss.index_factory(rows(members[:1]).shape[1], factory, faiss.METRIC_INNER_PRODUCT)
        if isinstance(index, faiss.IndexIDMap):
            raise ValueError(f"factory is {show(factory)}, but needs no IDMap: leave that out")
        if not index.is_trained:
            lists = faiss.try_extract_index_ivf(index)
            index.train(rows(_some(members, max(lists.nlist if lists else 0, 256), rng)))
    except RuntimeError as error:
        cause = str(error).rpartition("failed: ")[2]
        raise ValueError(
            f"faiss cannot build {show(factory)} for a group of {len(members):,} items: {cause}"
        ) from None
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
    weights, lists.nprobe = (scores - scores.min()) + 1e-30, _fewest_lists(faiss, index, probes)
    while lists.nprobe < lists.nlist:
        is_found = (index.search(probes, _PROBE_DEPTH)[1][:, None] == best[..., None]).any(2)
        if np.average(is_found, weights=weights) >= _RECALL:
            break
        lists.nprobe = min(lists.nlist, math.ceil(lists.nprobe * 1.3))


def _fewest_lists(faiss: Any, index: Any, probes: Array) -> int:
    """Lists of long vectors are short, so many of them cost less than the call that opens them."""
    lists = faiss.extract_index_ivf(index)
    fewest = _FEWEST_LISTS
    if isinstance(index, faiss.IndexIVF):
        sizes = np.array([lists.get_list_size(number) for number in range(lists.nlist)])
        opened = lists.quantizer.search(probes, min(lists.nlist, _FEWEST_READ))[1]
        read = sizes[opened].mean(0).cumsum()
        fewest = max(fewest, 1 + int(np.searchsorted(read, _FEWEST_READ)))
    return int(min(fewest, lists.nlist))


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
