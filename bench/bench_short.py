"""Short lists and top-k, in batches and alone, against the quickest unfair ranking."""

import timeit
from functools import partial

import numpy as np
import pytest
from checks import assert_is_eor
from conftest import RESULTS, Race
from matplotlib.figure import Figure
from rivals import numpy_sorts, quickest_of, unfair

from eorank import rank, rank_ragged
from eorank._types import Array

GROUPS = (2, 4, 20)
#: For a list's length and k: how many times faster than NumPy, for each number of groups.
TARGETS = {
    (10, None): (1, 0.7, 0.4),
    (30, None): (1.2, 1, 0.5),
    (100, None): (2, 1.5, 1),
    (1000, None): (2.5, 2, 1.3),
    (10_000, None): (2.5, 2, 1.3),
    (100, 10): (2.5, 2.5, 1.3),
    (1000, 10): (2.5, 2.5, 1.2),
    (10_000, 10): (2.5, 2.5, 1.2),
    (1000, 100): (2, 1.7, 1),
    (10_000, 100): (2, 1.7, 1),
}
shapes = pytest.mark.parametrize(("n", "k"), TARGETS)


def batch(n: int, groups: int, dtype: str = "float32", size: int = 500_000) -> tuple[Array, Array]:
    rng, shape = np.random.default_rng(0), (size // n, n)
    weights = 1 / np.arange(1, groups + 1)
    p = 1 / (1 + np.exp(-rng.normal(-2, 1.5, shape)))
    return p.astype(dtype), rng.choice(groups, shape, p=weights / weights.sum())


def check_rows(p: Array, g: Array, order: Array, rows: int = 40) -> None:
    for j in range(0, len(p), len(p) // rows + 1):
        assert_is_eor(p[j], g[j], full := rank(p[j], g[j]))
        assert np.array_equal(order[j], full[: order.shape[1]])


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("groups", GROUPS)
@shapes
def test_batch(race: Race, n: int, k: int | None, groups: int, dtype: str) -> None:
    p, g = batch(n, groups, dtype)
    order = race(lambda: rank(p, g, k, threads=1), unfair(p, k), rounds=21)
    race.faster(race.quickest(numpy_sorts(p, k)), TARGETS[n, k][GROUPS.index(groups)])
    race.note_quickest()
    check_rows(p, g, order)


@shapes
def test_two_threads(race: Race, n: int, k: int | None) -> None:
    p, g = batch(n, 4)
    order = race(lambda: rank(p, g, k, threads=2), {"one": lambda: rank(p, g, k, threads=1)}, 61)
    race.faster("one", 1.8)
    check_rows(p, g, order)


@pytest.mark.parametrize("spread", [0, 0.5])
@shapes
def test_ragged(race: Race, n: int, k: int | None, spread: float) -> None:
    """The lengths are within `spread` of n."""
    p, g = batch(n, 4)
    offsets = np.arange(len(p) + 1) * n
    offsets[1:-1:2] += (np.random.default_rng(1).uniform(-n, n, len(p) // 2) * spread).astype(int)
    order, starts = race(
        lambda: rank_ragged(p.ravel(), g.ravel(), offsets, k, threads=1),
        {"2-D": lambda: rank(p, g, k, threads=1)},
        rounds=31,
    )
    race.within("2-D", 1.2)
    first = slice(offsets[1])
    assert np.array_equal(order[: starts[1]], rank(p.ravel()[first], g.ravel()[first], k))


@pytest.mark.parametrize("groups", GROUPS)
@pytest.mark.parametrize(("n", "k"), [(100, None), (1000, None), (100, 10), (300, 10), (1000, 10)])
def test_single_calls(race: Race, n: int, k: int | None, groups: int) -> None:
    """A new list for every call."""
    p, g = batch(n, groups, size=500 * n)
    lists, each = list(zip(p, g, strict=True)), [unfair(row, k) for row in p]
    rivals = {name: lambda name=name: [own[name]() for own in each] for name in each[0]}
    orders = race(lambda: [rank(a, b, k) for a, b in lists], rivals)
    race.note(f"{race.seconds['eorank'] / len(p) * 1e6:.1f} µs a call")
    race.faster(race.quickest(rivals))
    check_rows(p, g, np.array(orders))


def test_across_lengths(race: Race) -> None:
    """Plots the time for each candidate, against n and against k, and checks each order."""

    def nanoseconds(n: int, k: int | None, groups: int) -> list[float]:
        p, g = batch(n, groups, size=max(200_000, 16 * n))
        calls = [partial(rank, p, g, k, threads=1), *quickest_of(unfair(p, k)).values()]
        times = [[timeit.timeit(call, number=1) for call in calls] for _ in range(5)]
        rows = slice(0, 3)
        check_rows(p[rows], g[rows], calls[0]()[rows])
        ours, *theirs = np.min(times, axis=0) / p.size * 1e9
        return [ours, min(theirs)]

    lengths, ks = np.geomspace(10, 20_000, 34).astype(int), np.geomspace(2, 2000, 22).astype(int)
    panels = {
        "full ranking": ("n", [(n, None) for n in lengths]),
        "top 10": ("n", [(n, 10) for n in lengths[1:]]),
        "top k of 3,000": ("k", [(3000, k) for k in ks]),
    }
    figure = Figure(figsize=(13, 4), layout="constrained")

    def draw() -> None:
        for axes, (title, (varied, cases)) in zip(
            figure.subplots(1, 3), panels.items(), strict=True
        ):
            x = [case[varied == "k"] for case in cases]
            times = np.array([[nanoseconds(n, k, groups) for n, k in cases] for groups in GROUPS])
            for groups, own in zip(GROUPS, times, strict=True):
                axes.loglog(x, own[:, 0], ".-", label=f"eorank, {groups} groups")
            axes.loglog(
                x, np.median(times[..., 1], axis=0), "k--", label="the quickest unfair ranking"
            )
            axes.set(title=title, xlabel=varied, ylabel="nanoseconds a candidate")
        figure.legend(
            *axes.get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False
        )

    race.benchmark.pedantic(draw)
    figure.savefig(RESULTS / "short-lists.png", dpi=90)
    race.note("wrote bench/results/short-lists.png")
