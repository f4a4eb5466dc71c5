"""Time against n and against G, drawn in results/scaling.png."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pytest
from checks import assert_is_eor
from conftest import RESULTS, Race
from matplotlib.figure import Figure
from pools import make_pool
from rivals import everyone, packed_sort, quickest_of, unfair

from eorank import rank
from eorank._plotting import marks

Curves = dict[str, dict[str, dict[int, float]]]


@pytest.fixture(scope="module")
def curves() -> Iterator[Curves]:
    measured: Curves = defaultdict(lambda: defaultdict(dict))
    yield measured
    draw(measured)


def draw(measured: Curves) -> None:
    figure = Figure(figsize=(15, 4.5), layout="constrained")
    styles: dict[str, int] = {}
    drawn = {}
    for ax, (across, lines) in zip(figure.subplots(1, 3), measured.items(), strict=False):
        for name, points in lines.items():
            style = marks.style(styles.setdefault(name, len(styles))) | {"markevery": 1}
            (drawn[name],) = ax.loglog(list(points), list(points.values()), **style)
        ax.set(xlabel=across, ylabel="nanoseconds a candidate")
        ax.spines[["top", "right"]].set_visible(False)
    figure.legend(drawn.values(), list(drawn), loc="outside upper center", ncols=6, frameon=False)
    RESULTS.mkdir(exist_ok=True)
    figure.savefig(RESULTS / "scaling.png", dpi=90)


@pytest.mark.parametrize("n", [10**e for e in range(1, 9)])
def test_in_n(race: Race, curves: Curves, n: int) -> None:
    p, g = make_pool("uniform", n, 2)
    rivals = everyone(p, g)
    if n >= 10**5:  # shorter input takes one thread anyway
        rivals = {"eorank, 1 thread": lambda: rank(p, g, threads=1)} | rivals
    order = race(
        lambda: rank(p, g),
        rivals,
        rounds=7 if n < 10**7 else 3 if n < 10**8 else 1,
        calls=max(1, 3000 // n),
    )
    for name, seconds in race.seconds.items():
        curves["candidates, in two groups"][name][n] = seconds / n * 1e9
    assert_is_eor(p, g.astype(np.int8), order)


@pytest.mark.parametrize("groups", [2, 3, 4, 8, 16, 32, 256, 1024, 8192, 65536])
@pytest.mark.parametrize("k", [None, 100])
def test_in_groups(race: Race, curves: Curves, k: int | None, groups: int) -> None:
    p, g = make_pool("uniform", 10**6, groups)
    p = p.astype("float32")
    ours = {
        "eorank, 1 thread": lambda: rank(p, g, k, threads=1),
        "eorank, pairwise": lambda: rank(p, g, k, method="pairwise"),
    }
    rivals = quickest_of(unfair(p, k) | ({} if k else {"packed sort": lambda: packed_sort(p)}))
    order = race(lambda: rank(p, g, k), ours | rivals, rounds=9)
    lines = curves[f"groups, for {f'the top {k}' if k else 'all'} of a million float32 scores"]
    for name in ("eorank", *ours):
        lines[name][groups] = race.seconds[name] * 1e3
    lines["the quickest unfair ranking"][groups] = race.seconds[race.quickest(rivals)] * 1e3
    assert_is_eor(p, g, full := rank(p, g))
    assert np.array_equal(order, full[:k])


def test_equal_probabilities_at_scale(race: Race) -> None:
    p, g = np.full(10**8, 0.1), np.tile(np.int8([1, 0, 0, 0]), 10**8 // 4)
    order = race(lambda: rank(p, g), {}, rounds=1)
    assert np.all(g[order].reshape(-1, 4) == [0, 0, 1, 0])
