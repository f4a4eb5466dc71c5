"""Peaked and tiny probabilities, whose merge keys crowd."""

import numpy as np
import pytest
from checks import assert_is_eor
from hypothesis import given
from hypothesis import strategies as st
from paths import probed
from pools import METHODS, make_pool, softmax
from small_calls import calls, run

from eorank import rank

MERGES = ["head_heap", "short_sweep", "sorted_sweep"]


@pytest.mark.parametrize("merge", MERGES)
@given(calls(groups=(2, 32), methods=METHODS, most_k=90), st.integers(1, 3))
def test_spread_keys_follow_the_reference(merge, call, threads):
    run(call, merge, "spread_keys", threads=threads, shrink=10)


@pytest.mark.parametrize("merge", MERGES)
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("groups", [2, 3, 20])
@pytest.mark.parametrize("spread", [3, 6, 12, 60])
def test_spreading_changes_no_order(spread, groups, method, merge):
    n = 3000
    p, g = softmax(n, spread, seed=1), make_pool("uniform", n, groups)[1]
    repeated = np.random.default_rng(2).choice(p[:200], n)
    sums = np.bincount(g, p)
    for probs, keywords in [
        (p, {}),
        (p.astype(np.float32), {"threads": 3}),
        (repeated, {"seed": 0}),
        (p, {"shown": rank(p, g, n // 3)}),
        (p, {"totals": {label: own * (1 + label % 3 * 1e-11) for label, own in enumerate(sums)}}),
    ]:
        with probed(merge, without=["spread_keys"], shrink=6):
            expected = rank(probs, g, method=method, **keywords)
        with probed(merge, "spread_keys", shrink=6) as ran:
            assert np.array_equal(rank(probs, g, method=method, **keywords), expected)
        assert ran["spread_keys"] == 1


@pytest.mark.parametrize("groups", [2, 4, 200])
def test_only_crowded_keys_are_spread(groups):
    uniform, g = make_pool("uniform", 50_000, groups)
    for p, crowded in (softmax(len(g), 10, seed=1), True), (uniform, False), (uniform / 1e6, False):
        with probed() as ran:
            order = rank(p, g)
        assert ran["spread_keys"] == crowded
        assert_is_eor(p, g, order)


@pytest.mark.parametrize("n", [2000, 100_000])
@pytest.mark.parametrize("spread", [10, 30, 100])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_sort_over_many_octaves(dtype, spread, n):
    p = softmax(n, spread).astype(dtype)
    assert np.array_equal(rank(p, np.zeros(n, int)), np.argsort(-p, kind="stable"))
