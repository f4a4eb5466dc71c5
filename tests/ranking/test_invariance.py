"""What must not change an order, and the edge rules."""

import math
from collections import Counter

import numpy as np
import pytest
from checks import assert_each_pick_is_best, assert_is_eor
from hypothesis import given
from hypothesis import strategies as st
from pools import METHODS, make_pool, methods, pools, sixteenths, with_larger_totals

from eorank import datasets, rank, reference

seeds = st.none() | st.integers(0, 2**70)


@given(pools(), methods, seeds, st.integers(0, 45))
def test_top_k_is_a_prefix(pool, method, seed, k):
    full = rank(*pool, method=method, seed=seed)
    assert rank(*pool, k, method=method, seed=seed).tolist() == full[:k].tolist()


@given(pools(), methods, seeds, st.integers(0, 99))
def test_row_order_and_seed_leave_the_sequence(pool, method, seed, shuffle):
    def sequence(rows, **options):
        p, g = (np.array(column)[rows] for column in pool)
        return [(g[i], p[i]) for i in rank(p, g, method=method, **options) if p[i]]

    rows = np.arange(len(pool[0]))
    assert sequence(rows) == sequence(np.random.default_rng(shuffle).permutation(rows), seed=seed)


@pytest.mark.parametrize("pattern", ["beta", "one group faint", "every magnitude", "eleven values"])
@pytest.mark.parametrize("k", [None, 300])
def test_row_order_leaves_the_sequence_of_long_input(pattern, k):
    p, g = make_pool(pattern, 150_000, 5)
    rows = np.random.default_rng(1).permutation(len(p))
    a, b = rank(p, g, k), rows[rank(p[rows], g[rows], k)]
    assert np.array_equal(p[a], p[b])
    assert np.array_equal(g[a][p[a] > 0], g[b][p[b] > 0])


@pytest.mark.parametrize("n", [50, 5000, 200_000])
@pytest.mark.parametrize("k", [None, 10])
def test_float32_ranks_as_its_exact_value(n, k):
    p, g = make_pool("beta", n, 3)
    single = p.astype(np.float32)
    assert np.array_equal(rank(single, g, k), rank(single.astype(float), g, k))


@pytest.mark.parametrize("scale", [2.0**-20, 2.0**-996, 2.0**-1069])
@given(pools(sixteenths), methods)
def test_scaling_a_group_leaves_the_order_optimal(scale, pool, method):
    probs = [p * scale if g == 0 else p for p, g in zip(*pool, strict=True)]
    assert_each_pick_is_best(probs, pool[1], rank(probs, pool[1], method=method), method)


def test_many_equal_probabilities_do_not_drift():
    groups = (np.arange(4_000_000) % 4 == 0).view(np.uint8)
    order = rank(np.full(len(groups), 0.1), groups)
    assert np.all(groups[order].reshape(-1, 4) == [0, 0, 1, 0])


@pytest.mark.parametrize("method", METHODS)
def test_edges(method):
    assert rank([], [], method=method).dtype == np.int64
    assert rank([], [], 3, method=method).shape == (0,)
    assert rank([0.5], ["a"], 0, method=method).shape == (0,)
    assert rank([0.2, 0.7], [0, 0], 10**30, method=method).tolist() == [1, 0]
    assert rank([0, -0.0, 0], [2, 1, 0], method=method).tolist() == [0, 1, 2]
    assert rank([0, 5e-324, -0.0, 1], [0, 0, 1, 1], method=method).tolist() == [3, 1, 0, 2]


@given(pools(), methods)
def test_a_group_without_relevance_changes_nothing(pool, method):
    probs, groups = pool
    order = rank([*probs, 0], [*groups, -1], method=method)
    assert order.tolist() == [*rank(probs, groups, method=method), len(probs)]


@pytest.mark.parametrize("p", [0.5, 0])
def test_a_seed_favours_no_row(p):
    orders = Counter(tuple(rank([p] * 4, [0] * 4, seed=seed)) for seed in range(4800))
    assert len(orders) == 24
    assert 140 < min(orders.values()) <= max(orders.values()) < 260


@pytest.mark.parametrize("n", [3000, 300_000])
def test_a_seed_shuffles_long_runs_reproducibly(n):
    p, g = make_pool("eleven values", n, 3)
    order = rank(p, g, seed=1)
    assert np.array_equal(order, rank(p, g, seed=1, threads=1))
    assert np.array_equal(np.sort(order), np.arange(n))
    assert np.array_equal(p[order], p[rank(p, g)])
    assert np.mean(order == rank(p, g, seed=2)) < 0.05
    assert abs(np.corrcoef(order[-n // 12 :], np.arange(-(-n // 12)))[0, 1]) < 0.2


@given(pools(sixteenths), methods, st.lists(st.integers(0, 40), min_size=6, max_size=6))
def test_totals_match_the_reference(pool, method, extra):
    probs, groups, totals = with_larger_totals(pool, extra)
    expected = reference.rank(probs, groups, method=method, totals=totals)
    assert rank(probs, groups, method=method, totals=totals).tolist() == expected


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("groups", "k"), [(2, 50), (5, 50), (300, 200)])
def test_each_groups_best_and_the_totals_give_the_top_k(groups, k, method):
    p, g = make_pool("uniform", 100_000, groups)
    members = [np.flatnonzero(g == label) for label in range(groups)]
    best = np.concatenate([rows[np.argsort(-p[rows])[:k]] for rows in members])
    totals = {label: math.fsum(p[rows]) for label, rows in enumerate(members)}
    order = rank(p[best], g[best], k, method=method, totals={**totals, "absent": -1})
    assert np.array_equal(best[order], rank(p, g, k, method=method))


@pytest.mark.parametrize("uncertainty", ["high", "medium", "low"])
def test_synthetic_pools(uncertainty):
    p, g = datasets.synthetic(2001, uncertainty, seed=0)
    assert len(p) == 2001
    assert_is_eor(p, g, rank(p, g))
    spread = {"high": 1 / 44, "medium": 1 / 8, "low": 1 / 4.4}[uncertainty]
    assert p[g == "B"].var() == pytest.approx(spread, rel=0.1)
    p, g = datasets.synthetic(60, uncertainty, match_totals=True, seed=0)
    assert abs(p[g == "A"].sum() - p[g == "B"].sum()) <= 0.5
