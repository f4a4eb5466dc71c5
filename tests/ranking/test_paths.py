"""Every path of the core, forced on small input, against the reference."""

from fractions import Fraction

import numpy as np
import plain_targets
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from paths import STAGES, edges, plan, probed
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


@pytest.mark.parametrize("merge", ["head_heap", "short_sweep", "sorted_sweep"])
@pytest.mark.parametrize("selection", ["two_passes", "no_selection"])
@given(calls(groups=(2, 32), methods=METHODS, most_k=90), st.integers(1, 3))
def test_each_merge(merge, selection, call, threads):
    ran = run(call, selection, merge, threads=threads, shrink=10)
    assert {path for path in STAGES["merge"] if ran[path]} <= {merge}


@settings(max_examples=40)
@given(calls((1, 700), (2, 2), METHODS), st.integers(1, 3))
def test_two_way_merge(call, threads):
    ran = run(call, threads=threads, shrink=10)
    assert {path for path in STAGES["merge"] if ran[path]} <= {"two_way"}


FEWEST_FOR_SEGMENTS = edges(lambda n: plan(n, None, 5).merge == "speculative", 1, 10**4)[1]


@pytest.mark.parametrize("merge", ["speculative", "head_heap", "sorted_sweep"])
@settings(max_examples=15)
@given(calls((FEWEST_FOR_SEGMENTS, 2000), (3, 5), ["greedy"], ["seed", "shown"]), st.integers(1, 3))
def test_merges_that_start_from_a_guess(merge, call, threads):
    ran = run(call, merge, threads=threads, shrink=8)
    assert {path for path in STAGES["merge"] if ran[path]} <= {merge, "head_heap"}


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
