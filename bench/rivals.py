"""What eorank is timed against."""

import timeit
from collections.abc import Callable
from typing import Any

import numpy as np
import peers
import polars as pl

from eorank import reference
from eorank._types import Array

STABLE = "stable argsort"


def stable(p: Array) -> dict[str, Callable[[], Array]]:
    return {STABLE: lambda: np.argsort(-p, axis=-1, kind="stable")}


def numpy_sorts(p: Array, k: int | None = None) -> dict[str, Callable[[], Array]]:
    """What may be NumPy's quickest unfair ranking."""
    if k is None:
        return stable(p) | {"default argsort": lambda: np.argsort(-p, axis=-1)}

    def in_order(top: Array) -> Array:
        return np.take_along_axis(top, np.argsort(-np.take_along_axis(p, top, -1)), -1)

    return {
        "argpartition": lambda: in_order(np.argpartition(p, -k)[..., -k:]),
        "argpartition of -p": lambda: in_order(np.argpartition(-p, k - 1)[..., :k]),
    }


def packed_sort(p: Array) -> Array:
    """The hardest rival: sorts 64-bit words that hold a float32 above its index, all in place."""
    words = np.arange(len(p), dtype=np.uint64)
    halves = words.view(np.uint32)
    np.invert(p.view(np.uint32), out=halves[1::2])
    words.sort()
    words &= 0xFFFFFFFF
    return words.view(np.int64)


def torch_sorts(p: Array, k: int | None = None) -> dict[str, Callable[[], Any]]:
    import torch

    torch.set_num_threads(1)
    tensor = torch.from_numpy(p)
    if k is None:
        return {"torch.sort": lambda: torch.sort(tensor, descending=True)}
    return {"torch.topk": lambda: torch.topk(tensor, k)}


def faiss_heap(scores: Array, k: int) -> Callable[[], Array]:
    """The top k of each row of float32 scores, on one thread."""
    import faiss

    faiss.omp_set_num_threads(1)

    def run() -> Array:
        best, ids = np.empty((len(scores), k), np.float32), np.empty((len(scores), k), np.int64)
        heap = faiss.float_minheap_array_t()
        heap.k, heap.nh = int(k), len(scores)
        heap.val, heap.ids = faiss.swig_ptr(best), faiss.swig_ptr(ids)
        heap.heapify()
        heap.addn(scores.shape[1], faiss.swig_ptr(scores))
        heap.reorder()
        return ids

    return run


def unfair(p: Array, k: int | None) -> dict[str, Callable[[], Any]]:
    """NumPy's and PyTorch's rankings, and for a top k faiss's heap, which needs float32."""
    if k is None:
        return numpy_sorts(p) | torch_sorts(p)
    rows = np.atleast_2d(p)
    heap = {"faiss heap": lambda: faiss_heap(rows.astype(np.float32, copy=False), k)()}
    return numpy_sorts(p, k) | torch_sorts(p, k) | heap


def quickest_of(rivals: dict[str, Callable[[], Any]]) -> dict[str, Callable[[], Any]]:
    """Leaves out those that a trial shows to be far behind."""
    times = {name: min(timeit.repeat(call, number=1, repeat=2)) for name, call in rivals.items()}
    return {name: rivals[name] for name in times if times[name] < 1.5 * min(times.values())}


def recommenders(users: Array, items: Array, k: int, seen: Any) -> dict[str, Callable[[], Any]]:
    """The quickest exact searches. ScaNN and faiss cannot leave out what each user has seen, so
    they are spared that."""
    import faiss
    from implicit.cpu.topk import topk
    from scann import scann_ops_pybind

    index = faiss.IndexFlatIP(items.shape[1])
    index.add(items)
    scann = scann_ops_pybind.builder(items, k, "dot_product").score_brute_force().build()

    def faiss_by_blas() -> Any:
        usual = faiss.cvar.distance_compute_blas_threshold
        faiss.cvar.distance_compute_blas_threshold = 0
        found = index.search(users, k)
        faiss.cvar.distance_compute_blas_threshold = usual
        return found

    rivals = {
        "ScaNN": lambda: scann.search_batched(users),
        "implicit": lambda: topk(items, users, k, filter_query_items=seen, num_threads=1),
        "faiss": lambda: index.search(users, k),
        "faiss, always by BLAS": faiss_by_blas,
    }
    if len(users) == 1:
        rivals["ScaNN, for one"] = lambda: scann.search(users[0])
    return quickest_of(rivals)


def numpy_eor(p: Array, g: Array) -> Array:
    """Two-group EOR in vectorised NumPy: sort each group, then sort the midpoints."""
    members = [np.flatnonzero(g == label) for label in (0, 1)]
    members = [rows[np.argsort(-p[rows], kind="stable")] for rows in members]
    steps = [p[rows] / p[rows].sum() for rows in members]
    midpoints = np.concatenate([q.cumsum() - q / 2 for q in steps])
    return np.concatenate(members)[np.argsort(midpoints, kind="stable")]


def _parts(g: Array) -> dict[int, float]:
    return {label: count / len(g) for label, count in enumerate(np.bincount(g).tolist()) if count}


def fair_rank_tune(p: Array, g: Array, k: int) -> Any:
    return peers.fair_rank_tune(p, g, k, _parts(g))


def reranking(p: Array, g: Array, k: int, algorithm: str = "det_const_sort") -> Any:
    from reranking import rerank

    return rerank(g[np.argsort(-p)], _parts(g), k_max=k, algorithm=algorithm)


def everyone(p: Array, g: Array) -> dict[str, Callable[[], Any]]:
    """The rivals that can finish two groups of this size."""
    series = pl.Series(p)
    rivals = {
        "default argsort": (10**8, lambda: np.argsort(-p)),
        "Polars arg_sort": (10**8, lambda: series.arg_sort(descending=True)),
        "NumPy EOR": (10**7, lambda: numpy_eor(p, g)),
        "reference": (10**5, lambda: reference.rank(p, g)),
        "FairRankTune": (10**4, lambda: fair_rank_tune(p, g, len(p) * 9 // 10)),
        "reranking": (10**4, lambda: reranking(p, g, len(p) * 9 // 10)),
    }
    return stable(p) | {name: call for name, (most, call) in rivals.items() if len(p) <= most}
