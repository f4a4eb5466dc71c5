"""Every path of the core, forced on small input, against the reference."""

from fractions import Fraction

import numpy as np
import plain_targets
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from paths import QUICK, STAGES, edges, plan, probed
from pools import METHODS
from small_calls import calls, expected, run

from eorank import baselines, rank

SELECTIONS = STAGES["selection"]


@pytest.mark.parametrize("sort", STAGES["sort"])
@pytest.mark.parametrize("selection", SELECTIONS)
@given(calls(most_k=15), st.sampled_from([0, 7]))
def test_each_selection_with_each_sort(selection, sort, call, shrink):
    ran = run(call, selection, sort, shrink=shrink)
    assert ran[selection] == 1
    assert ran[sort] > 0
    assert ran["kept_too_many"] == 0, "it has fallen back on the sort"


@pytest.mark.parametrize("selection", SELECTIONS[:2])
@settings(max_examples=80)
@given(calls(sizes=(520, 2600), groups=(1, 40), most_k=25), st.integers(1, 3))
@pytest.mark.slow
def test_selection_over_several_blocks_and_threads(selection, call, threads):
    assert run(call, selection, threads=threads, shrink=10)["kept_too_many"] == 0


def merges_in(ran):
    return {path for path in STAGES["merge"] if ran[path]}


def has_two_lists(call):
    """Whether the ranking starts with picks among two groups or more that have some p."""
    p = np.nan_to_num(call["probs"])  # what is excluded is NaN
    p[call.get("shown", [])] = 0
    return len(set(call["groups"][p > 0])) > 1


#: These would leave a merge one list, or take its place.
SHORT_CUTS = ["one_list", "rough_sums", "coarse_totals"]


@pytest.mark.parametrize("merge", ["head_heap", "short_sweep", "sorted_sweep"])
@pytest.mark.parametrize("selection", ["two_passes", "no_selection"])
@given(calls(groups=(2, 30), methods=METHODS, most_k=90).filter(has_two_lists), st.integers(1, 3))
def test_each_merge(merge, selection, call, threads):
    ran = run(call, selection, merge, threads=threads, shrink=10, without=SHORT_CUTS)
    assert merges_in(ran) == {merge}


@settings(max_examples=40)
@given(calls((2, 700), (2, 2), METHODS).filter(has_two_lists), st.integers(1, 3))
def test_two_way_merge(call, threads):
    assert merges_in(run(call, threads=threads, shrink=10)) == {"two_way"}


FEWEST_FOR_SEGMENTS = edges(lambda n: plan(n, None, 5).merge == "speculative", 1, 10**4)[1]


def has_segments(call):
    filled = call["groups"][call["probs"] > 0]
    return len(filled) - len(call.get("shown", [])) >= FEWEST_FOR_SEGMENTS and len(set(filled)) > 2


@pytest.mark.parametrize("merge", ["speculative", "head_heap", "sorted_sweep"])
@settings(max_examples=15)
@given(
    calls((FEWEST_FOR_SEGMENTS, 2000), (3, 5), ["greedy"], ["seed", "shown"]).filter(has_segments),
    st.integers(1, 3),
)
def test_merges_that_start_from_a_guess(merge, call, threads):
    ran = run(call, merge, threads=threads, shrink=8, without=["spread_keys"])
    assert merges_in(ran) == {merge}
    if threads == 1:  # a thread's part may be too short for segments
        assert bool(ran["segment_stood"] + ran["segment_redone"]) == (merge == "speculative")


@given(calls(groups=(1, 40), most_k=90), st.integers(1, 3))
def test_a_feature_that_no_quick_path_supports(call, threads):
    ran = run(call, *QUICK, threads=threads, shrink=10, untried=True)
    assert ran["no_selection"] == ran["long_sort"] == 1
    assert not QUICK & set(+ran)


@settings(max_examples=40)
@given(calls(groups=(1, 20), keywords=["seed"], most_k=50), st.integers(0, 15))
def test_lane_merge(call, lane):
    p, g = call["probs"], call["groups"]
    rows = np.random.default_rng(lane).random((16, len(p))).astype(p.dtype)
    rows[lane] = p
    seeds = {"seed": np.full(16, call["seed"])} if "seed" in call else {}
    with probed("lane_merge") as ran:
        order = rank(**call | seeds | {"probs": rows})
        fits = plan(len(p), call["k"], 2 ** int(g.max()).bit_length(), call["method"], True)
    assert order[lane].tolist() == expected(**call)
    assert ran["lane_merge"] >= 15 * fits.lane_merge - 15 * (len(p) < 2 * len(set(g)))


@pytest.mark.parametrize("selection", SELECTIONS)
@given(calls(keywords=["seed"], most_k=15), st.booleans())
def test_parity_on_each_path(selection, call, equal_sizes):
    if equal_sizes:
        count = min(len(set(call["groups"])), len(call["probs"]))
        n = len(call["probs"]) // count * count
        call |= {"probs": call["probs"][:n], "groups": np.arange(n) % count}
    with probed("no_selection", without=["rounds"]):
        plain = baselines.demographic_parity(**call)
    with probed(selection) as ran:
        assert np.array_equal(baselines.demographic_parity(**call), plain)
    assert ran["kept_too_many"] == 0


@pytest.mark.filterwarnings("ignore::eorank.baselines.ShortfallWarning")
@pytest.mark.parametrize("policy", ["det_greedy", "det_const_sort"])
@pytest.mark.parametrize("selection", SELECTIONS[:2])
@given(calls(methods=["greedy"], keywords=[], most_k=15), st.booleans())
def test_targets_through_the_selector(selection, policy, call, given_parts):
    p, g, k = call["probs"], call["groups"], call["k"]
    count = int(g.max()) + 1
    parts = {i: Fraction(2 * i + 2, count * (count + 1)) for i in range(count)}
    proportions = {label: float(part) for label, part in parts.items()} if given_parts else None
    with probed(selection) as ran:
        order = getattr(baselines, policy)(p, g, k, proportions=proportions)
    plain = getattr(plain_targets, policy)(p.tolist(), g.tolist(), k, given_parts and parts)
    assert order.tolist() == plain
    assert (ran[selection], ran["kept_too_many"]) == (1, 0)


@pytest.mark.parametrize("seed", [None, 1])
@pytest.mark.parametrize("selection", SELECTIONS[:2])
@pytest.mark.parametrize("scores", ["equal", "zeros", "one float"])
@pytest.mark.parametrize("left_out", [0, 0.1, 0.7])
def test_ties_that_come_after_the_reservoir_was_cut(left_out, scores, selection, seed):
    rng = np.random.default_rng(0)
    n = 4000
    p = {
        "equal": np.full(n, 0.5, np.float32),
        "zeros": np.where(np.arange(n) % 1000 == 7, 0.5, 0),
        "one float": 0.5 + rng.integers(0, 300, n) * 2.0**-36,
    }[scores]
    call = {"probs": p, "groups": rng.integers(0, 3, n), "k": 8, "seed": seed}
    ran = run(call | {"exclude": rng.random(n) < left_out}, selection)
    assert ran["zeros_added" if scores == "zeros" else "reservoir_cut"] > 0
