"""The top k of a long list: guesses that go wrong, and groups by the thousand."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from paths import TUNING, edges, plan
from pools import ALL_METHODS, METHODS, SCORES, make_pool

from eorank import baselines, rank, reference

pytestmark = pytest.mark.slow


def assert_starts_the_ranking(p, g, ks, **options):
    full = rank(p, g, threads=1, **options)
    for k in ks:
        assert np.array_equal(rank(p, g, k, **options), full[:k]), k


@settings(max_examples=8)
@given(
    st.sampled_from(["uniform", "beta", "sorted", "eleven values", "mostly zero"]),
    st.sampled_from([2, 5, 40, 300]),
    st.sampled_from(METHODS),
    st.integers(0, 99),
)
def test_against_the_reference(pattern, groups, method, seed):
    p, g = make_pool(pattern, TUNING.cached_length + 9, groups, seed)
    expected = reference.rank(p, g, 30, method=method)
    assert np.array_equal(rank(p, g, 30, method=method), expected)


@pytest.mark.parametrize("pattern", SCORES)
@pytest.mark.parametrize(
    "groups", [3, 17, 65, *edges(lambda g: plan(10**6, 100, g).selection, 2, 2000), 2000, 15_000]
)
def test_each_way_to_select(pattern, groups):
    n = TUNING.cached_length + 9000
    p, g = make_pool(pattern, n, groups)
    method = ALL_METHODS[groups % 3]
    ks = edges(lambda k: plan(n, k, groups).selection, 1, n)
    assert_starts_the_ranking(p, g, [1, 40, ks[0] // 4, *ks], method=method, seed=1)
    assert_starts_the_ranking(p.astype("f4"), g, [40, ks[0]])


@pytest.mark.parametrize("method", ALL_METHODS)
@pytest.mark.parametrize("groups", [2, 30])
def test_a_sample_that_misleads(groups, method):
    """A few that it hardly holds make up a group's total, or the totals are given."""
    p, g = make_pool("uniform", 200_000, groups)
    p[g != 1] *= 1e-4
    p[np.flatnonzero(g != 1)[777::9001]] = 1
    assert_starts_the_ranking(p, g, [10, 300, 4000, 15_000], method=method, seed=0)
    p, g = make_pool("uniform", 200_000, groups)
    totals = {label: p[g == label].sum() * (1 + 999 * (label == 1)) for label in range(groups)}
    assert_starts_the_ranking(p, g, [10, 300, 4000], method=method, seed=0, totals=totals)


@pytest.mark.parametrize("groups", [2, 30, 3000])
def test_later_pages_and_parity(groups):
    p, g = make_pool("eleven values", 150_000, groups)
    full = rank(p, g)
    for seen, k in [(20, 20), (3000, 100)]:
        assert np.array_equal(rank(p, g, k, shown=full[:seen]), full[seen : seen + k])
    pinned = np.flatnonzero((g > 0) & (p == 1))[:2000]  # so that one group takes every pick
    assert_starts_the_ranking(p, g, [50, 2000], shown=pinned)
    parity = baselines.demographic_parity(p, g)
    assert np.array_equal(baselines.demographic_parity(p, g, 2500), parity[:2500])


@pytest.mark.parametrize("dtype", ["i1", "u1", "i4", "u4", "i8", "u8"])
@pytest.mark.parametrize("k", [None, 1500])
def test_a_label_that_the_sample_misses(dtype, k):
    p, g = make_pool("uniform", 70_000, 3)
    limits, rare = np.iinfo(dtype), slice(100, 400)
    for label in (limits.min, 4, 8, limits.max, min(limits.max, 2**32 + 5)):
        labels = (g + 5).astype(dtype)
        labels[rare] = label
        dense = np.unique(labels, return_inverse=True)[1]
        spread = dense << 40  # too wide to shift, so these are hashed
        assert np.array_equal(rank(p, labels, k), rank(p, spread, k))


@pytest.mark.parametrize("dtype", ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"])
def test_a_missed_label_at_the_far_end_of_its_type(dtype):
    p, g = make_pool("uniform", 70_000, 200)
    g[100:110] = 200
    low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
    for values in ([*range(low, low + 200), high], [*range(high - 199, high + 1), low]):
        labels = np.array(values, dtype)[g]
        dense = np.unique(labels, return_inverse=True)[1]
        assert np.array_equal(
            *(rank(p, own, method="stochastic", seed=1) for own in (labels, dense))
        )


@pytest.mark.parametrize("groups", [1, 2, 6, 5000])
def test_more_terms_than_one_sum_holds(groups):
    p, g = make_pool("one group 99%", 2 * TUNING.most_terms + 2**17, groups)
    assert_starts_the_ranking(1 - p / 2**23, g.astype("i2"), [3000])
    assert np.array_equal(rank(p, g, 3000, threads=1), rank(p, g, 3000, threads=3))


@pytest.mark.parametrize("groups", [2, 9, 20_000])
@pytest.mark.parametrize("bad", [np.nan, -1e-30, 1.0000001, np.inf])
def test_a_bad_value_is_found_anywhere(groups, bad):
    p, g = make_pool("uniform", 140_003, groups)
    for at in (0, 77_777, len(p) - 1):
        for dtype, k in [("f4", 10), ("f8", 10), ("f4", None), ("f8", None)]:
            spoiled = p.astype(dtype)
            spoiled[at] = bad
            with pytest.raises(ValueError, match=rf"probs\[{at}\]"):
                rank(spoiled, g, k)
