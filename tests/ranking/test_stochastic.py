"""The stochastic method: its guarantees in exact arithmetic, and the core against the reference."""

import math
from collections import Counter
from fractions import Fraction
from itertools import accumulate, pairwise

import numpy as np
import pandas as pd
import pytest
from draws import every_outcome
from hypothesis import given, settings
from hypothesis import strategies as st
from pools import SCORES, make_pool, pools, sixteenths, traffic, with_larger_totals

from eorank import compare, datasets, rank, rank_frame, rank_ragged, reference
from eorank.reference import _merge_at_random

seeds = st.integers(0, 2**70)


def drawn(*arguments, **options):
    return rank(*arguments, method="stochastic", **options)


def lists_of(groups):
    """Each candidate is named by its group and its own step."""
    exact = [sorted(map(Fraction, own), reverse=True) for own in groups]
    return [[((g, p / sum(own)), p / sum(own)) for p in own] for g, own in enumerate(exact)]


def common_shares(lists):
    return list(accumulate(step for _, step in _merge_at_random(lists, [0] * len(lists))))


@pytest.mark.slow
@settings(max_examples=settings().max_examples // 4)
@given(st.lists(st.lists(st.integers(1, 9), min_size=1, max_size=4), min_size=2, max_size=5))
def test_guarantees(groups):
    lists = lists_of([own[: 9 // len(groups) + g % 2] for g, own in enumerate(groups)])
    t, depth = common_shares(lists), math.ceil(math.log2(len(lists)))
    expected = [[0] * len(t) for _ in lists]
    for merged, chance in every_outcome(lists):
        assert list(accumulate(step for _, step in merged)) == t
        for g, own in enumerate(lists):
            assert [name for name, _ in merged if name[0] == g] == [name for name, _ in own]
            for k, share in enumerate(accumulate(q * (h == g) for (h, q), _ in merged)):
                assert abs(share - t[k]) <= depth * own[0][1]
                expected[g][k] += chance * share
    assert expected == [t] * len(lists)
    steps = [b - a for a, b in pairwise([0, *t])]
    assert steps == sorted(steps, reverse=True)
    assert all(share >= Fraction(k, len(t)) for k, share in enumerate(t, 1))


def first_picks(lists):
    chances = Counter()
    for merged, chance in every_outcome(lists):
        chances[merged[0][0][0]] += chance
    return [chances[g] for g in range(len(lists))]


def test_known_values():
    probs, groups = datasets.running_example()
    lists = lists_of([[str(p) for p in probs[groups == name].tolist()] for name in "AB"])
    t = common_shares(lists)
    assert t[:5] == [Fraction(9 * k, 100) for k in range(1, 6)]
    assert first_picks(lists)[0] == Fraction(2, 5)
    assert float(sum(t) - 13) == pytest.approx(5.54337, abs=5e-6)  # the gain over a lottery

    lists = lists_of([[6, 2, 1, 1], [6, 5], [4, 4]])
    known = [0.181818, 0.363208, 0.544025, 0.670088, 0.773739, 0.859155, 0.929577, 1]
    assert common_shares(lists) == pytest.approx(known, abs=5e-7)
    assert first_picks(lists) == [Fraction(10, 33), Fraction(1, 3), Fraction(4, 11)]


@given(pools(sixteenths | st.floats(1e-3, 1), groups=(1, 20)), seeds, st.integers(0, 45))
def test_the_core_matches_the_reference_on_the_same_draws(pool, seed, k):
    exact = list(map(Fraction, pool[0])), pool[1]
    expected = reference.rank(*exact, method="stochastic", seed=seed)
    assert drawn(*pool, seed=seed).tolist() == expected
    assert drawn(*pool, k, seed=seed).tolist() == expected[:k]


@given(pools(sixteenths), seeds, st.lists(st.integers(0, 40), min_size=6, max_size=6))
def test_lists_that_end_before_their_totals(pool, seed, extra):
    probs, groups, totals = with_larger_totals(pool, extra)
    expected = reference.rank(probs, groups, method="stochastic", totals=totals, seed=seed)
    assert drawn(probs, groups, totals=totals, seed=seed).tolist() == expected


@pytest.mark.parametrize(("groups", "k"), [(2, 50), (5, 50), (300, 200)])
def test_each_groups_best_and_the_totals_give_the_top_k(groups, k):
    p, g = make_pool("uniform", 100_000, groups)
    members = [np.flatnonzero(g == label) for label in range(groups)]
    best = np.concatenate([rows[np.argsort(-p[rows])[:k]] for rows in members])
    totals = {label: math.fsum(p[rows]) for label, rows in enumerate(members)}
    order = drawn(p[best], g[best], k, totals=totals, seed=3)
    assert np.array_equal(best[order], drawn(p, g, k, seed=3))


def assert_is_a_merge(p, g, order):
    assert np.array_equal(np.sort(order), np.arange(len(p)))
    assert np.all(np.diff((p[order] == 0) * 1) >= 0)
    by_group = order[np.argsort(g[order], kind="stable")]
    assert np.all((np.diff(p[by_group]) <= 0) | (np.diff(g[by_group]) > 0))


@given(pools(groups=(1, 9)), seeds)
def test_steps_below_rounding_still_give_a_merge(pool, seed):
    p, g = np.array([*pool[0], 0.9, 1e-19, 1e-19]), np.array([*pool[1], 0, 0, 0])
    assert_is_a_merge(p, g, drawn(p, g, seed=seed))


@pytest.mark.slow
@pytest.mark.parametrize("pattern", SCORES)
@pytest.mark.parametrize(("n", "groups"), [(3000, 3), (20_000, 700), (260_000, 2), (260_000, 11)])
def test_long_input(pattern, n, groups):
    p, g = make_pool(pattern, n, groups)
    order = drawn(p, g, seed=1, threads=1)
    assert_is_a_merge(p, g, order)
    for k, threads in [(None, 2), (None, 5), (1, 1), (10, 1), (100, 2), (n // 50, 1), (n // 2, 3)]:
        assert np.array_equal(drawn(p, g, k, seed=1, threads=threads), order[:k])
    steps = p / np.maximum(np.bincount(g, p), 5e-324)[g]
    some = np.unique(g[p > 0])[:4]
    shares = [np.cumsum(steps[order] * (g[order] == own)) for own in some]
    assert (
        np.ptp(shares, axis=0).max()
        <= 2 * math.ceil(math.log2(groups)) * steps[g <= some[-1]].max()
    )


def test_pooled_shares_are_equal_where_greedys_are_not():
    p, g = traffic(20_000)

    def pooled(method):
        top = rank(p, g, 10, method=method, seed=0)
        found = (np.take_along_axis(column, top, 1).ravel() for column in (g, p))
        return np.bincount(*found) / np.bincount(g.ravel(), p.ravel())

    assert pooled("stochastic") == pytest.approx(0.144, abs=0.007)
    assert pooled("greedy")[[0, -1]] == pytest.approx([0.18, 0.012], abs=0.006)


def test_draws_are_independent_across_queries_and_consecutive_seeds():
    p, g, queries = np.full((8000, 4), 0.5), [0, 1, 2, 3], np.arange(8000)
    one_seed, own_seeds = drawn(p, g, seed=5), drawn(p, g, seed=queries)
    for a, b in [
        (one_seed[::2], one_seed[1::2]),
        (own_seeds[::2], own_seeds[1::2]),
        (one_seed[:4000], drawn(p, g, seed=6)[:4000]),
        (one_seed[1:4001], drawn(p, g, seed=6)[:4000]),
    ]:
        counts = np.bincount(4 * a[:, 0] + b[:, 0], minlength=16)
        assert ((counts - 250) ** 2 / 250).sum() < 44  # chi-squared passes it once in 10,000


def test_without_a_seed_every_call_draws_afresh():
    p, g = make_pool("uniform", 400, 40)
    assert len({drawn(p, g).tobytes() for _ in range(5)}) == 5
    assert len({row.tobytes() for row in drawn([p] * 5, g)}) == 5
    assert reference.rank(p, g, method="stochastic") != reference.rank(p, g, method="stochastic")


@pytest.mark.parametrize("method", ["greedy", "stochastic"])
def test_a_seed_for_each_query(method):
    p, g = (column.reshape(5, 40) for column in make_pool("eleven values", 200, 4))
    own = [0, 1, 2**63 + 1, 2**64 - 1, 2**80]
    alone = np.array([rank(p[j], g[j], 9, method=method, seed=own[j]) for j in range(5)])
    flat = (alone + 40 * np.arange(5)[:, None]).ravel()
    options = {"k": 9, "method": method, "seed": own}
    assert np.array_equal(rank(p, g, **options), alone)
    assert np.array_equal(rank_ragged(p.ravel(), g.ravel(), range(0, 201, 40), **options)[0], flat)
    frame = pd.DataFrame({"p": p.ravel(), "g": g.ravel(), "q": np.repeat([*"edcba"], 40)})
    assert np.array_equal(rank_frame(frame, prob="p", group="g", query="q", **options).index, flat)


def test_one_seed_gives_one_order_in_any_container_and_on_any_threads():
    p, g = (column.reshape(2000, 100) for column in make_pool("beta", 200_000, 5))
    order = drawn(p, g, 10, seed=9, threads=1)
    flat = (order + 100 * np.arange(2000)[:, None]).ravel()
    options = {"k": 10, "method": "stochastic", "seed": 9, "threads": 3}
    assert np.array_equal(rank(p.tolist(), g.astype(str), **options), order)
    assert np.array_equal(rank(p[0], g[0], **options), order[0])
    offsets = np.arange(2001) * 100
    assert np.array_equal(rank_ragged(p.ravel(), g.ravel(), offsets, **options).order, flat)
    frame = pd.DataFrame({"p": p.ravel(), "g": g.ravel(), "q": np.arange(200_000) // 100})
    assert np.array_equal(rank_frame(frame, prob="p", group="g", query="q", **options).index, flat)


@pytest.mark.parametrize(
    ("probs", "seed", "error", "message"),
    [
        ([0.5], [1], TypeError, "for one list must be one whole number"),
        ([[0.5, 0.5]], [1, 2], ValueError, "one for each of the 1 queries"),
        ([[0.5, 0.5]], np.array([-1.5]), ValueError, r"seed\[0\] is -1.5"),
        ([[0.5, 0.5]], [1.5], ValueError, r"seed\[0\] is 1.5"),
    ],
)
def test_bad_seeds(probs, seed, error, message):
    with pytest.raises(error, match=message):
        drawn(probs, np.zeros(np.shape(probs), int), seed=seed)


def test_as_a_policy_of_compare():
    pool = datasets.running_example()
    result = compare(*pool, policies=["eor", "eor_stochastic"], samples=3000)
    assert result["eor_stochastic"].effectiveness == pytest.approx(5.54337, abs=0.01)
    assert result["eor_stochastic"].delta_of_mean.max() < 0.02
    assert result["eor_stochastic"].unfairness > result["eor"].unfairness
