"""A top k from rough totals is the top k from exact ones, index for index."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from paths import probed
from pools import ALL_METHODS, METHODS, make_pool
from small_calls import calls, expected, run

from eorank import baselines, rank

ROUGH = ["two_passes", "rough_sums"]
dtypes = pytest.mark.parametrize("dtype", ["f4", "f8"])


def checked(p, g, k, *forced, **keywords):
    """The paths that a call took, once its order is known to be that of a plain sort and merge."""
    with probed("no_selection", without=["lane_merge", "transposed_pass", "lists_dropped"]):
        plain = rank(p, g, k, **keywords)
    with probed(*forced) as ran:
        assert np.array_equal(rank(p, g, k, **keywords), plain)
    return ran


@given(calls(groups=(1, 30), most_k=15), st.sampled_from([0, 10]))
def test_rough_totals_against_the_reference(call, shrink):
    run(call, *ROUGH, shrink=shrink)


@settings(max_examples=40)
@given(calls((520, 2000), (1, 30), most_k=25), st.integers(1, 3), st.booleans())
def test_rough_totals_over_many_blocks(call, threads, contiguous):
    if contiguous and "totals" not in call:
        call["groups"] = np.sort(call["groups"])
    run(call, *ROUGH, threads=threads, shrink=10)


@settings(max_examples=60)
@given(calls((1, 1300), (1, 40), most_k=12), st.integers(2, 11), st.data())
def test_transposed_pass_against_the_reference(call, rows, data):
    own = data.draw(st.integers(0, rows - 1))
    rng, p = np.random.default_rng(own), call["probs"]
    batch = (np.nan_to_num(p) * rng.random((rows, len(p)))).astype(p.dtype)
    batch[own] = p
    each = {name: [call[name]] * rows for name in ("seed", "shown") if name in call}
    if "exclude" in call:
        each["exclude"] = np.tile(np.isnan(p), (rows, 1))
    with probed(*ROUGH, "transposed_pass", without=["lane_merge"]) as ran:
        order = rank(**call | each | {"probs": batch}, threads=1)[own]
    assert order[order < len(p)].tolist() == expected(**call)
    assert ran["transposed_pass"] >= rows - 1


@given(calls(groups=(8, 60), methods=METHODS, keywords=["seed", "exclude"], most_k=8))
def test_idle_lists_against_the_reference(call):
    run(call, "no_selection", "lists_dropped")


@dtypes
@pytest.mark.parametrize("method", ALL_METHODS)
@pytest.mark.parametrize("groups", [2, 3, 6, 12])
def test_totals_that_only_exact_sums_tell_apart(groups, method, dtype):
    """The groups have the same scores in other orders, but for one small score in each."""
    rng = np.random.default_rng(groups)
    scores = rng.random(1500) * 0.9
    p = np.stack([rng.permuted(np.tile(scores, (groups, 1)), axis=1).T.ravel() for _ in range(8)])
    p[p == scores.min()] = 1e-6 * rng.random(8 * groups)
    g = np.arange(p.shape[1]) % groups
    for labels in (g, np.tile(g, (8, 1))):
        ran = checked(p.astype(dtype), labels, 20, method=method, seed=0)
        assert ran["rough_sums"] == 8
        assert ran["sums_in_doubt"] > 0 or method == "stochastic"


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("k", range(1, 12))
def test_a_group_whose_turn_comes_just_in_time(k, method):
    """Steps are even, so the light groups' first ones end exactly where a heavy group's does."""
    sizes = [1200, 600, 400, 300, 240, 200, 200, 150, 120, 100, 100]
    g = np.random.default_rng(0).permutation(np.repeat(np.arange(len(sizes)), sizes))
    checked((1 + g) / 16, g, k, method=method)


@pytest.mark.parametrize("size", [130, 170, 210, 240])
def test_a_lone_light_group_may_be_picked_before_its_turn(size):
    """Greedy starts it to raise the bottom of the gap, which two such groups would hold at 0."""
    g = np.random.default_rng(0).permutation(np.repeat(np.arange(4), [1000, 990, 980, size]))
    checked(np.full(len(g), 0.5), g, 10)


def test_a_guessed_floor_that_too_few_reach():
    p, g = make_pool("uniform", 3000, 1400)
    g[:1200], p[:600] = np.arange(1200) // 600, p[:600] / 3
    p[0] = 1
    assert checked(p, g, 24)["quota_missed"]


@dtypes
@pytest.mark.parametrize("groups", [4, 20])
@pytest.mark.parametrize("scale", [1e-6, 1e-15])
def test_small_probabilities_need_no_exact_sums(scale, groups, dtype):
    p, g = make_pool("uniform", 50_000, groups)
    for small in (p * scale, np.where(g == 1, p * scale, p)):
        ran = checked(small.astype(dtype), g, 10)
        assert (ran["rough_sums"], ran["sums_in_doubt"], ran["fine_totals"]) == (1, 0, 0)


@pytest.mark.parametrize("selection", ["one_pass", "two_passes"])
@pytest.mark.parametrize("groups", [2, 5])
def test_small_probabilities_are_summed_finely_only_in_doubt(groups, selection):
    p, g = make_pool("uniform", 40_000, groups)
    assert checked(p * 1e-6, g, 600, selection)["fine_totals"] == 0
    # Each group has the same scores at another scale, so shares tie only by their fine totals.
    g = np.arange(len(p)) % groups
    p = p[: len(p) // groups].repeat(groups) * 2.0 ** (-28 + g)
    assert checked(p, g, 600, selection)["fine_totals"] == 1


@pytest.mark.parametrize("groups", [3, 20])
@pytest.mark.parametrize("scale", [1e-30, 1e-42, 1e-300])
def test_a_group_too_faint_for_floats_is_still_picked(scale, groups):
    p, g = make_pool("uniform", 8 * 5000, groups)
    p, g = p.reshape(8, -1), g[:5000]
    p[:, g == 1] *= scale
    checked(p, g, 30), checked(p[0], g, 30)
    assert 1 in g[rank(p[0], g, 30)]


@dtypes
@pytest.mark.parametrize("left_out", [0, 0.2, 0.8])
@pytest.mark.parametrize("groups", [3, 20])
def test_a_seed_among_many_ties(groups, left_out, dtype):
    n, rng = 40_000, np.random.default_rng(0)
    g, exclude = rng.integers(0, groups, n), rng.random(n) < left_out
    late_winners = np.where(np.arange(n) % 9000 == 8999, 0.3 + 1e-12, 0.3)
    for p in (late_winners, (1 + g) / 32, rng.integers(0, 2, n)):
        assert checked(p.astype(dtype), g, 20, seed=5, exclude=exclude)["ties_by_key"]
    few = (rng.random(n) * (rng.random(n) < 2e-4)).astype(dtype)
    assert checked(few, g, 50, seed=5, exclude=exclude)["zeros_added"]


def test_a_seed_among_zeros_that_count_as_heads():
    p, g = np.zeros(20_000, "f4"), np.arange(20_000) % 3
    parity = baselines.demographic_parity
    assert np.array_equal(parity(p, g, 20, seed=1), parity(p, g, seed=1)[:20])


@pytest.mark.parametrize("labels", ["u1", "i1", "i8"])
@pytest.mark.parametrize("groups", [2, 7, 30, 120])
def test_contiguous_groups(groups, labels):
    p, g = make_pool("beta", 30_011, groups)
    g = np.sort(g).astype(labels)
    g[[700, 20_000]] = groups - 1, 0
    for dtype in ("f4", "f8"):
        assert checked(p.astype(dtype), g, 40)["rough_sums"] == 1


@pytest.mark.parametrize("period", [2, 4, 8, 16, 64])
def test_labels_in_a_cycle_still_get_floors(period):
    p = np.random.default_rng(0).random(60_000)
    ran = checked(p, np.arange(len(p)) % period, 10)
    assert (ran["reservoir_cut"], ran["quota_missed"]) == (0, 0)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("strength", [1, 0.5])
def test_groups_of_one(method, strength):
    p, g = make_pool("eleven values", 20_000, 10**6)
    p *= np.random.default_rng(1).integers(1, 900, len(p)) / 900
    g[:60] //= 10**5
    assert checked(p, g, 400, method=method, strength=strength)["singles_dropped"]


@dtypes
@pytest.mark.parametrize("groups", [2, 9])
@pytest.mark.parametrize("bad", [np.nan, -1e-30, 1.0000001])
def test_a_bad_value_in_transposed_pass(bad, groups, dtype):
    p, g = make_pool("uniform", 8 * 3003, groups)
    for row, at in [(0, 0), (5, 1500), (7, 3002)]:
        rows = p.reshape(8, -1).astype(dtype)
        rows[row, at] = bad
        with probed("transposed_pass"), pytest.raises(ValueError, match=rf"\[{row}, {at}\]"):
            rank(rows, g[:3003], 10)
        rows[row, at], rows[row, at ^ 2] = -0.0, 1
        assert checked(rows, g[:3003], 10, "transposed_pass")["transposed_pass"] == 8


@pytest.mark.parametrize("n", [300, 5000, 40_000])
def test_labels_far_apart_rank_as_dense_ones(n):
    p, g = make_pool("uniform", 4 * n, 5)
    p, g = p.reshape(4, n), g.reshape(4, n)
    g[:, -1] = 5
    ids = np.sort(np.random.default_rng(0).integers(-(2**63), 2**63 - 1, 6))
    for labels in (
        ids,
        [0, 99, 199, 250, 298, 299],
        [0, 1, 2, 3, 4, 9_999_999],
        7000 * np.arange(6),
    ):
        for own in (g, g[0]):
            orders = (
                rank(p, x, 10, method="stochastic", seed=1) for x in (np.take(labels, own), own)
            )
            assert np.array_equal(*orders)
