"""Each path is taken where the plan says, and does its job there without falling back."""

import numpy as np
import pytest
from paths import QUICK, STAGES, TUNING, edges, plan, probed
from plain_curves import curves_of, platt
from pools import ALL_METHODS, make_pool, softmax

from eorank import Boosts, Ranker, baselines, rank

FALLBACKS = ["quota_missed", "kept_too_many", "sweep_fell_back", "fine_totals"]


def paths_of(call, *forced, **probe):
    """Also checks that a feature which no quick path supports gives the same order, by none."""
    with probed(*forced, **probe) as ran:
        order = call()
    with probed(*QUICK, untried=True) as general:
        assert np.array_equal(order, call())
    assert general["no_selection"] > 0
    assert not QUICK & set(+general)
    return +ran


def middle_of(path, shape_at, low, high):
    """Well inside the first stretch of x for which the plan of `shape_at(x)` names this path."""

    def is_taken(x):
        planned = plan(*shape_at(x))
        return path in planned or planned._asdict().get(path) is True

    ends = [low, *edges(is_taken, low, high), high]
    start, end = next(pair for pair in zip(ends[::2], ends[1::2], strict=True) if is_taken(pair[0]))
    return shape_at(round((start * end) ** 0.5))


def whole(groups, method="greedy"):
    return lambda n: (n, None, groups, method)


def top(k, groups, method="greedy"):
    return lambda n: (n, k, groups, method)


@pytest.mark.parametrize(
    ("paths", "shape_at", "least"),
    [
        ("short_sort no_selection one_list", whole(1), 1),
        ("short_sort no_selection two_way", whole(2), 20),
        ("head_heap no_selection short_sort", whole(4), 40),
        ("short_sort no_selection stochastic", whole(4, "stochastic"), 40),
        ("short_sweep no_selection short_sort", whole(20, "pairwise"), 200),
        ("speculative no_selection long_sort segment_stood", whole(4), 40),
        ("sorted_sweep no_selection long_sort", whole(1000), 10_000),
        ("two_passes rough_sums short_sort cautious", top(10, 4), 40),
        ("two_passes rough_sums short_sort stochastic", top(10, 20, "stochastic"), 200),
        ("two_passes rough_sums short_sort cautious", top(100, 1000), 100_000),
        ("two_passes short_sort head_heap", top(TUNING.most_cached_picks, 4, "pairwise"), 2000),
        ("one_pass short_sort two_way", top(2 * TUNING.most_cached_picks, 2), 5000),
        ("lists_dropped no_selection short_sort head_heap", lambda g: (100, 10, g, "greedy"), 1),
    ],
)
def test_usual_calls(paths, shape_at, least):
    """The first of the paths decides the size."""
    first = paths.split()[0]
    n, k, groups, method = middle_of(
        first, shape_at, least, 100 if first == "lists_dropped" else 10**6
    )
    p, g = make_pool("uniform", n, groups)
    ran = paths_of(lambda: rank(p, g, k, method=method, seed=0, threads=1))
    assert set(ran) - {"segment_redone"} == set(paths.split())
    assert ran["segment_redone"] <= ran["segment_stood"] / 4
    assert plan(n, k, groups, method).selection in ran


@pytest.mark.parametrize("n", [5000, 50_000, 300_000])
@pytest.mark.parametrize("groups", [4, 20])
def test_every_keyword_stays_on_the_quick_path(n, groups):
    p, g = make_pool("uniform", n, groups)
    u = np.random.default_rng(1).random(n)
    for keywords in [
        {"shown": rank(p, g, 10)},
        {"totals": {label: n * (1 + label % 3) for label in range(groups)}},
        *({"exclude": u < part} for part in (0.001, 0.5, 0.8)),
        {"exclude": np.flatnonzero(u < 0.3), "shown": np.flatnonzero(u > 1 - 5 / n), "seed": 1},
    ]:
        ran = paths_of(lambda keywords=keywords: rank(p, g, 10, **keywords))
        assert not {"no_selection", *FALLBACKS} & set(ran), keywords


@pytest.mark.parametrize("method", ALL_METHODS)
@pytest.mark.parametrize("groups", [2, 4, 16, 32, 64])
def test_both_sides_of_every_edge_in_the_plan(groups, method):
    for k in (None, 10):
        for n in edges(lambda n, k=k: plan(n, k, groups, method)[1:], 8 * groups, 200_000):
            p, g = make_pool("uniform", n, groups)
            g[:groups] = np.arange(groups)
            ran = paths_of(lambda p=p, g=g, k=k: rank(p, g, k, method=method, seed=0, threads=1))
            planned = plan(n, k, groups, method)
            assert set(STAGES["selection"]) & set(ran) == {planned.selection}, n
            if planned.selection == "no_selection":
                assert {planned.sort, planned.merge} <= set(ran), n
            else:
                assert "kept_too_many" not in ran, n


@pytest.mark.parametrize(("groups", "k"), [(2, None), (2, 10), (4, 10), (16, None)])
def test_both_sides_of_the_lanes(groups, k):
    lengths = edges(lambda n: plan(n, k, groups, in_batch=True).lane_merge, 8, 20_000)
    assert lengths
    for n in lengths:
        p, g = (own.reshape(-1, n) for own in make_pool("uniform", TUNING.lanes * n, groups))
        ranked = paths_of(lambda p=p, g=g: rank(p, g, k, threads=1))["lane_merge"]
        planned = plan(n, k, groups, in_batch=True).lane_merge
        assert ranked >= TUNING.lanes / 2 if planned else ranked == 0


def uniform(n, groups, *arguments, **options):
    return rank(*make_pool("uniform", n, groups), *arguments, **options)


def with_a_leader(n, k, method="greedy"):
    """One group's best stands far above its rest, so it takes more picks than that one suggests."""
    p, g = make_pool("uniform", n, 4)
    p[g == 0] /= 5
    p[np.argmax(g == 0)] = 1
    return rank(p, g, k, method=method, seed=0)


def with_a_rare_label():
    p, g = make_pool("uniform", 200_000, 3)
    g[100] = 9_999_999
    return rank(p, g, 10)


def with_one_long_window():
    """Most keys tie at 0, so a later thread's part starts beyond the end of the ranking."""
    p, g = make_pool("uniform", 3000, 40)
    g[:2400] = 0
    return rank(p, g, 2000, totals=dict.fromkeys(range(40), 99) | {0: 1e18}, threads=2)


def boosted(k):
    return uniform(5000, 2, k, method=Boosts({0: 1, 1: 1.001}), seed=0)


def of_scores(scores):
    return Ranker(np.arange(900) % 3, calibrator=curves_of([platt()] * 3)).rank(scores, 10)


def of_factors(scores, threads=1, **options):
    g, curves = np.arange(len(scores)) % 3, curves_of([platt()] * 3)
    items = scores.astype(np.float32)[:, None]
    ranker = Ranker(g, calibrator=curves, item_factors=items, threads=threads)
    return ranker.recommend([1], 10, **options)


def of_one_list(scores):
    return rank(scores, np.arange(len(scores)) % 3, 10, calibrator=curves_of([platt()] * 3))


TURNS = {
    "factor_scan": (lambda: of_factors(np.linspace(-3, 3, 900)), {}),
    "scan_cut": (lambda: of_factors(np.linspace(-3, 3, 900)), {}),
    "scan_left": (lambda: of_factors(np.linspace(-90, -80, 900)), {}),
    "block_in_parts": (lambda: of_factors(np.linspace(-3, 3, 9000), 2), {"shrink": 8}),
    "sifted_sample": (lambda: of_factors(np.linspace(-3, 3, 900), retrieved=[899]), {}),
    "explored": (lambda: Ranker([0, 1], explore=0.5).rank(np.ones((9, 2)), 1, seed=0), {}),
    "own_runs": (lambda: of_one_list(np.linspace(-3, 3, 9000)), {}),
    "rounds": (lambda: baselines.demographic_parity(np.linspace(0, 1, 60), np.arange(60) % 3), {}),
    "lane_merge": (lambda: rank(np.random.default_rng(0).random((32, 9)), np.arange(9) % 3), {}),
    "lane_in_doubt": (lambda: rank(np.full((32, 9), 0.5), np.arange(9) % 3), {}),
    "targets": (lambda: baselines.det_greedy(*make_pool("uniform", 5000, 4), 10), {}),
    "label_table": (with_a_rare_label, {}),
    "label_bitmap": (lambda: rank(np.full(30_000, 0.5), np.arange(30_000) * 3, 10), {}),
    "quota_missed": (lambda: with_a_leader(5000, 60), {}),
    "tree_missed": (lambda: with_a_leader(200, 30, "stochastic"), {}),
    "kept_too_many": (lambda: with_a_leader(300, 60), {}),
    "reservoir_cut": (lambda: rank(*make_pool("constant", 5000, 3), 10), {}),
    "fine_totals": (lambda: rank(*make_pool("one group faint", 5000, 3), 10), {}),
    "filter_in_threads": (lambda: uniform(5000, 4, 10, threads=2), {"shrink": 8}),
    "segment_redone": (lambda: rank(np.full(3000, 0.5), np.arange(3000) % 3), {}),
    "heap_part_stood": (lambda: uniform(5000, 4, threads=2), {"shrink": 6}),
    "sweep_in_threads": (lambda: uniform(20_000, 40, threads=2), {"shrink": 6}),
    "spread_keys": (lambda: rank(softmax(3000, 10), np.arange(3000) % 3), {}),
    "rough_sums": (lambda: uniform(5000, 4, 10), {}),
    "sums_in_doubt": (lambda: rank(np.linspace(0, 1, 2500).repeat(2), np.arange(5000) % 2, 10), {}),
    "transposed_pass": (
        lambda: rank(np.random.default_rng(0).random((8, 900)), np.arange(900) % 9, 5),
        {},
    ),
    "singles_dropped": (lambda: rank(np.linspace(0.1, 1, 900), np.arange(900), 5), {}),
    "lists_dropped": (lambda: uniform(100, 60, 10), {}),
    "zeros_added": (lambda: rank(np.arange(5000) % 999 == 0, np.arange(5000) % 3, 10), {}),
    "ties_by_key": (lambda: rank(*make_pool("constant", 5000, 3), 10, seed=1), {}),
    "coarse_totals": (
        lambda: rank(np.linspace(1e-6, 2e-6, 5000), np.arange(5000) % 3, 10),
        {"without": ["rough_sums"]},
    ),
    "dial": (lambda: uniform(5000, 4, 10, strength=0.5), {}),
    "rising_floors": (lambda: boosted(10), {}),
    "floors_rose": (lambda: boosted(10), {}),
    "by_value": (lambda: boosted(None), {}),
    "score_pass": (lambda: of_scores(np.linspace(-3, 3, 900)), {}),
    "cautious": (lambda: of_scores(np.linspace(-3, 3, 900)), {}),
    "scores_unsuited": (lambda: of_scores(np.linspace(-90, -80, 900)), {}),
    "scores_in_doubt": (lambda: of_scores(np.linspace(-3, 3, 300).repeat(3)), {}),
    "sweep_fell_back": (with_one_long_window, {"shrink": 10, "without": ["short_sweep"]}),
}


@pytest.mark.parametrize("turn", TURNS)
def test_each_turn_within_a_path_is_reached(turn):
    call, probe = TURNS[turn]
    assert paths_of(call, **probe)[turn] > 0


def test_no_path_is_without_a_test():
    with probed() as ran:
        pass
    planned = {path for paths in STAGES.values() for path in paths}
    assert set(ran) == planned | set(TURNS) | {"one_list", "stochastic", "segment_stood"}


@pytest.mark.parametrize("groups", [2, 4, 8, 20])
def test_quotas_seldom_miss_on_usual_scores(groups):
    rng, weights = np.random.default_rng(0), 1 / np.arange(1, groups + 1)
    p = 1 / (1 + np.exp(-rng.normal(-2, 1.5, (100, 3000))))
    g = rng.choice(groups, p.shape, p=weights / weights.sum())
    for k in (3, 10, 20, 27, 40, 100):
        with probed() as ran:
            rank(p, g, k)
        assert ran["two_passes"] == len(p)
        assert ran["quota_missed"] <= len(p) / 10, k
