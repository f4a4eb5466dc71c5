"""A top k against the quickest of NumPy, PyTorch and faiss's heap."""

import numpy as np
import pytest
from bench_short import batch, check_rows
from conftest import Race
from rivals import quickest_of, unfair

from eorank import rank

SIZE, MILLION = 4_000_000, 10**6
GROUPS = (2, 4, 20, 200)
#: For a list's length and k: how many times faster, for each number of groups.
TARGETS = {
    "shared": {
        (100, 10): (2.5, 2.5, 2.4, 1),
        (1000, 10): (2, 1.5, 1, 0.5),
        (10_000, 10): (1.3, 1.3, 1, 0.5),
        (10_000, 100): (4, 3, 2, 1),
        (100_000, 10): (1.2, 1.2, 1.2, 0.6),
        (100_000, 100): (1.5, 1.5, 1.2, 0.6),
    },
    "each row": {
        (100, 10): (2.2, 2.2, 1.7, 0.5),
        (1000, 10): (1.5, 1.2, 0.8, 0.3),
        (10_000, 10): (1, 1, 0.6, 0.4),
        (10_000, 100): (3.4, 2.5, 1.6, 1),
        (100_000, 10): (1, 1, 0.6, 0.4),
        (100_000, 100): (1.3, 1.3, 0.8, 0.5),
    },
}
#: The targets are for the first.
TYPES = [("float32", "uint8"), ("float32", "int64"), ("float64", "uint8")]


@pytest.mark.parametrize(("dtype", "labels"), TYPES)
@pytest.mark.parametrize("groups", GROUPS)
@pytest.mark.parametrize(("n", "k"), TARGETS["shared"])
@pytest.mark.parametrize("layout", TARGETS)
def test_batch(
    race: Race, layout: str, n: int, k: int, groups: int, dtype: str, labels: str
) -> None:
    p, g = batch(n, groups, dtype, SIZE)
    g = (g[0] if layout == "shared" else g).astype(labels)
    rivals = quickest_of(unfair(p, k))
    order = race(lambda: rank(p, g, k, threads=1), rivals, rounds=11)
    target = TARGETS[layout][n, k][GROUPS.index(groups)]
    race.faster(race.quickest(rivals), target if (dtype, labels) == TYPES[0] else None)
    check_rows(p, np.broadcast_to(g, p.shape), order, rows=3)


@pytest.mark.parametrize(("dtype", "labels"), TYPES)
@pytest.mark.parametrize(("groups", "target"), list(zip(GROUPS, (1, 1, 0.6, 0.4), strict=True)))
def test_million(race: Race, groups: int, target: float, dtype: str, labels: str) -> None:
    p, g = batch(MILLION, groups, dtype, MILLION)
    g = g.astype(labels)
    rivals = quickest_of(unfair(p[0], 100))
    order = race(lambda: rank(p[0], g[0], 100, threads=1), rivals, rounds=51)
    race.faster(race.quickest(rivals), target if (dtype, labels) == TYPES[0] else None)
    check_rows(p, g, order[None])


@pytest.mark.parametrize("groups", GROUPS)
@pytest.mark.parametrize("layout", TARGETS)
def test_contiguous_groups(race: Race, layout: str, groups: int) -> None:
    p, g = batch(100_000, groups, size=SIZE)
    g = np.sort(g[0] if layout == "shared" else g).astype("uint8")
    rivals = quickest_of(unfair(p, 10))
    order = race(lambda: rank(p, g, 10, threads=1), rivals, rounds=21)
    race.faster(race.quickest(rivals), 1.5)
    check_rows(p, np.broadcast_to(g, p.shape), order, rows=3)
