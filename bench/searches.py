"""One user's request through a GroupIndex, beside the exact one and an unfair index."""

from collections.abc import Callable
from typing import Any

import faiss
import numpy as np

from eorank import Ranker
from eorank._types import Array
from eorank.search import GroupIndex

K, RETRIEVED = 10, 20  # of each group


def mixtures(items: Array, n: int) -> Array:
    """A catalogue of any size with the structure of this one: each item lies between two of it."""
    rng, mixed = np.random.default_rng(0), np.empty((n, items.shape[1]), np.float32)
    for part in np.array_split(mixed, 1 + n // 10**5):
        weights, pairs = (
            rng.uniform(0.5, 1, (len(part), 1)),
            rng.integers(len(items), size=(2, len(part))),
        )
        part[:] = weights * items[pairs[0]] + (1 - weights) * items[pairs[1]]
    return mixed


def by_norm(items: Array, groups: int) -> Array:
    """Groups of one size, from the least known items to the best known."""
    return np.argsort(np.argsort(np.einsum("ij,ij->i", items, items))) * groups // len(items)


def kept(lists: Any, exact: Any) -> float:
    return float(
        np.mean([np.isin(best, own).mean() for own, best in zip(lists, exact, strict=True)])
    )


def requests(
    users: Array, items: Array, groups: Array, curves: Any
) -> dict[str, Callable[[], Any]]:
    """Each serves these users one at a time, without 100 items that they have seen."""
    seen = np.random.default_rng(1).integers(len(items), size=(len(users), 100))
    sample = max(2048, 500 * len(np.unique(groups)))
    options = {"calibrator": curves, "method": "stochastic", "threads": 1, "sample_size": sample}
    ranker, index = Ranker(groups, item_factors=items, **options), GroupIndex(items, groups)

    def serve(i: int, found: Any) -> Any:
        return ranker.recommend(users[i], K, exclude=seen[i], seed=i, retrieved=found)

    everyone = range(len(users))
    return {
        "exact": lambda: [serve(i, None) for i in everyone],
        "eorank": lambda: [
            serve(i, index.search(users[i], RETRIEVED, exclude=seen[i])) for i in everyone
        ],
    }


def usual_index(items: Array) -> Any:
    """An inverted file of as many lists, as faiss builds it for inner products."""
    lists = round(2 * len(items) ** 0.5)
    index = faiss.index_factory(items.shape[1], f"IVF{lists},Flat", faiss.METRIC_INNER_PRODUCT)
    index.train(items[:: len(items) // (40 * lists)])
    index.add(items)
    return index


def unfair_index(users: Array, items: Array, recall: float, index: Any = None) -> Callable[[], Any]:
    """faiss's own calls on one index, opened just wide enough for this recall. By default it is
    built as a GroupIndex builds its own."""
    if index is None:
        index = GroupIndex(items, np.zeros(len(items), int)).indexes[0]
    if hasattr(index, "nprobe"):
        best, index.nprobe = faiss.knn(users, items, K, faiss.METRIC_INNER_PRODUCT)[1], 1
        while kept(index.search(users, K)[1], best) < recall and index.nprobe < index.nlist:
            index.nprobe += 1 + index.nprobe // 10
    return lambda: [index.search(user[None], K)[1] for user in users]
