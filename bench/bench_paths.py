"""What each special path gains: the same call with it and without it.

A path that gains under 15% on every shape that people bring should be deleted. So unlike any other
target, this one fails the run if it is missed.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pytest
from bench_short import batch
from conftest import Race
from paths import QUICK, probed
from plain_curves import curves_of, platt
from pools import make_pool
from workloads import factors, fitted, labels

from eorank import Boosts, Ranker, baselines, rank

Call = Callable[[], Any]
LEAST_GAIN = 1.15


def rows(n: int, groups: int, k: int | None = None) -> Call:
    p, g = batch(n, groups)
    return lambda: rank(p, g, k, threads=1)


def one_by_one(n: int, groups: int, method: Any = "greedy", k: int | None = None) -> Call:
    lists = list(zip(*batch(n, groups, size=500 * n), strict=True))
    return lambda: [rank(p, g, k, method=method) for p, g in lists]


def million(groups: int, k: int | None = None) -> Call:
    p, g = make_pool("uniform", 10**6, groups)
    return lambda: rank(p, g, k, threads=1)


def shared_labels(n: int, groups: int) -> Call:
    p, g = batch(n, groups)
    return lambda: rank(p, g[0], 10, threads=1)


def peaked(groups: int) -> Call:
    odds = np.exp(np.random.default_rng(0).normal(0, 10, 10**6))
    p, g = odds / odds.sum(), make_pool("uniform", 10**6, groups)[1]
    return lambda: rank(p, g, threads=1)


def raw_scores(n: int, groups: int) -> Call:
    (p, g), curves = batch(n, groups), curves_of([platt(3, -4)] * groups)
    return lambda: rank(p, g[0], 10, calibrator=curves, threads=1)


def own_labels(n: int, groups: int) -> Call:
    (p, g), curves = batch(n, groups), curves_of([platt(3, -4)] * groups)
    return lambda: rank(p, g, 10, calibrator=curves, threads=1)


def recommended(n: int, groups: int, **options: Any) -> Call:
    (users, items), curves = factors(100, n, 32), fitted(groups, "spline")
    ranker = Ranker(labels(n, groups), calibrator=curves, item_factors=items, threads=1)
    return lambda: ranker.recommend(users, 10, **options)


def boosted(n: int, groups: int) -> Call:
    (p, g), boosts = batch(n, groups), Boosts({label: 1 + label for label in range(groups)})
    return lambda: rank(p, g, 10, method=boosts, seed=0, threads=1)


def parity(groups: int) -> Call:
    p, g = make_pool("uniform", 10**6, groups)[0], np.arange(10**6) % groups
    return lambda: baselines.demographic_parity(p, g, threads=1)


def own_groups() -> Call:
    p = make_pool("uniform", 10**6, 1)[0]
    return lambda: rank(p, np.arange(len(p)), 100, threads=1)


def tiny(k: int) -> Call:
    p, g = make_pool("uniform", 10**6, 4)
    p *= 1e-5
    return lambda: rank(p, g, k, threads=1)


#: A shape on which each path pays.
SHAPES: dict[str, Callable[[], Call]] = {
    "lane_merge": lambda: rows(100, 4),
    "two_passes": lambda: rows(10_000, 4, 10),
    "one_pass": lambda: million(4, 10_000),
    "rough_sums": lambda: rows(10_000, 4, 10),
    "transposed_pass": lambda: shared_labels(10_000, 20),
    "lists_dropped": lambda: one_by_one(100, 200, k=10),
    "singles_dropped": own_groups,
    "coarse_totals": lambda: tiny(1000),
    "one_list": lambda: million(1),
    "spread_keys": lambda: peaked(20),
    "score_pass": lambda: raw_scores(10_000, 4),
    "own_runs": lambda: own_labels(10_000, 4),
    "factor_scan": lambda: recommended(50_000, 4),
    "sifted_sample": lambda: recommended(50_000, 4, retrieved=np.arange(200)),
    "rising_floors": lambda: boosted(10_000, 4),
    "short_sort": lambda: one_by_one(100, 4),
    "rounds": lambda: parity(4),
    "two_way": lambda: million(2),
    "speculative": lambda: rows(10_000, 4),
    "head_heap": lambda: one_by_one(100, 4),
    "short_sweep": lambda: one_by_one(1000, 20, "pairwise"),
}


@pytest.mark.parametrize("path", SHAPES)
def test_gain(race: Race, path: str) -> None:
    call = SHAPES[path]()

    def taking(without: list[str]) -> tuple[Any, int]:
        with probed(without=without) as ran:
            order = call()
        return order, ran[path]

    order, times = race(lambda: taking([]), {"without": lambda: taking([path])}, rounds=21)
    race.faster("without", LEAST_GAIN, required=True)
    assert set(SHAPES) == QUICK - {"cautious"}  # which rough totals cannot do without
    other_order, other_times = taking([path])
    assert times > 0 == other_times
    assert np.array_equal(order, other_order)
