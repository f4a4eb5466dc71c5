"""Short queries are merged sixteen at a time, to 31 bits. Each must still be as it is alone."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from paths import TUNING, edges, plan, probed
from pools import ALL_METHODS, SCORES, make_pool, pools

from eorank import rank, rank_ragged

pytestmark = pytest.mark.slow

ROWS = 35
LONGEST = edges(lambda n: plan(n, None, 4, in_batch=True).lane_merge, 1, 10**5)
MOST_GROUPS = edges(lambda groups: plan(100, None, groups, in_batch=True).lane_merge, 1, 1000)


def assert_rows_match(p, g, k=None, method="greedy", seed=None):
    seeds = None if seed is None else seed + np.arange(len(p))
    own = np.broadcast_to(g, p.shape)
    alone = [rank(p[j], own[j], k, method=method, seed=seed and seed + j) for j in range(len(p))]
    assert np.array_equal(rank(p, g, k, method=method, seed=seeds), alone)


@pytest.mark.parametrize("pattern", SCORES)
@pytest.mark.parametrize("groups", [1, 2, 3, 4, 5, 20, 33, *MOST_GROUPS])
def test_every_limit(pattern, groups):
    for n in (2, 8, 9, 16, 17, 32, 33, 64, 65, 257, TUNING.shortest_to_fit, *LONGEST):
        rows = ROWS if n < 1000 else 16
        p, g = (column.reshape(rows, n) for column in make_pool(pattern, rows * n, groups, n))
        assert_rows_match(p, g)
        assert_rows_match(p.astype(np.float32), g[0].astype(np.uint8), n // 3, seed=1)


@pytest.mark.parametrize("method", ALL_METHODS)
@pytest.mark.parametrize("n", [5, 32, 100, 1000])
@pytest.mark.parametrize("digits", [2, 3, 15])
def test_two_groups_under_every_method(digits, n, method):
    p, g = (column.reshape(ROWS, n) for column in make_pool("uniform", ROWS * n, 2))
    for k in (None, 3):
        assert_rows_match(p.round(digits), g, k, method, seed=1)


@pytest.mark.parametrize("groups", [2, 3, 4, 7])
@pytest.mark.parametrize("n", [6, 12, 40])
def test_decisions_on_both_sides_of_the_margin(n, groups):
    """Ties on paper, broken by amounts from far below the lanes' precision to above it."""
    rng = np.random.default_rng(n)
    p = (0.1 + 0.8 * rng.random((1600, n))).round(2)
    close = np.arange(1600) % 4 == 0  # few enough that the lanes are not given a rest
    p[close] = rng.integers(1, 5, (400, n)) / 5
    p += rng.normal(size=p.shape) * 2.0 ** -rng.integers(22, 44, (1600, 1))
    assert_rows_match(p, rng.integers(0, groups, p.shape))


@pytest.mark.parametrize("strength", [1, 0.6])
@pytest.mark.parametrize("groups", [33, 200, 255, 256])
@pytest.mark.parametrize("n", [40, 100, 300])
def test_a_top_k_in_many_groups(n, groups, strength):
    rng = np.random.default_rng(n)
    p, g = rng.random((ROWS, n)), rng.integers(0, groups, (ROWS, n))
    g[0, :2] = 0, groups - 1
    alone = [rank(*row, 10, strength=strength) for row in zip(p, g, strict=True)]
    with probed() as taken:
        assert np.array_equal(rank(p, g, 10, strength=strength, threads=1), alone)
    assert taken["lane_merge"] > ROWS // 2


@pytest.mark.parametrize("scale", [1, 1e-9, 1e-44, 1e-46, 1e-310])
def test_groups_that_end_on_close_probabilities(scale):
    """Each group's one candidate takes a whole share, so p decides, and not the lower label."""
    rng = np.random.default_rng(0)
    p = rng.random((1600, 8))
    p[::4, 0] = p[::4, 1] * (1 - 2.0 ** -rng.integers(14, 30, 400))
    p *= scale
    order = rank(p, np.arange(8))
    assert np.array_equal(order, np.argsort(-p, kind="stable"))


@given(pools(size=(2, 24)), st.integers(0, 15), st.none() | st.integers(1, 9))
def test_any_query_among_plain_ones(pool, lane, k):
    p, g = (column.reshape(16, -1) for column in make_pool("uniform", 16 * len(pool[0]), 2))
    p[lane], g[lane] = pool
    assert_rows_match(p, g, k)


@pytest.mark.parametrize("k", [None, 4])
@pytest.mark.parametrize("groups", [1, 2, 3, 4, 32, 256])
@pytest.mark.parametrize("longest", [7, 33, 300])
def test_uneven_lengths(longest, groups, k):
    lengths = np.random.default_rng(0).integers(longest // 2, longest, 80)
    lengths[[0, 15, 20, 47]] = 0, 1, 0, 0
    offsets = np.r_[0, lengths.cumsum()]
    p, g = make_pool("uniform", offsets[-1], groups)
    alone = [
        a + rank(p[a : a + n], g[a : a + n], k) for a, n in zip(offsets, lengths, strict=False)
    ]
    assert np.array_equal(rank_ragged(p, g, offsets, k).order, np.concatenate(alone))


@pytest.mark.parametrize("bad", [np.nan, -1e-300, 1 + 2**-52, 1e300, -np.inf])
@pytest.mark.parametrize(("n", "groups"), [(10, 3), (100, 3), (1003, 2), (1003, 4), (1003, 9)])
def test_a_bad_value_is_found_on_every_path(n, groups, bad):
    for place in (0, n - 1):
        p, g = (column.reshape(16, n) for column in make_pool("uniform", 16 * n, groups))
        p[9, place] = bad
        with pytest.raises(ValueError, match=rf"probs\[9, {place}\]"):
            rank(p, g, 5)
