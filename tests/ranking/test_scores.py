"""Ranking of raw scores with `calibrator=`, on every path, against the reference."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from paths import STAGES, TUNING, probed
from plain_curves import curves_of, expected, isotonic, platt, spline, usual
from pools import ALL_METHODS
from score_calls import calls

from eorank import Ranker, rank, rank_frame, rank_ragged
from eorank.calibration import GroupCalibrator


def ranked(scores, groups, curves, margins, **options):
    return rank(scores, groups, calibrator=curves_of(curves, margins), **options).tolist()


def by_ranker(scores, groups, curves, margins, method, **options):
    ranker = Ranker(groups, calibrator=curves_of(curves, margins), method=method)
    return ranker.rank(scores, **options).tolist()


@pytest.mark.parametrize("sort", STAGES["sort"])
@given(calls(), st.sampled_from([0, 10]))
def test_full_rankings(sort, call, shrink):
    with probed(sort, shrink=shrink):
        order = ranked(**call, threads=2)
    assert order == expected(**call)


@pytest.mark.parametrize("selection", STAGES["selection"])
@given(calls((1, 400), most_k=15), st.sampled_from([0, 10]))
def test_each_selection(selection, call, shrink):
    """When shrunk, the longer of these are calibrated a block at a time."""
    with probed(selection, without=["own_runs"], shrink=shrink) as ran:
        order = ranked(**call, threads=2)
    assert order == expected(**call)
    assert ran[selection] == 1


@settings(max_examples=4 * settings.default.max_examples)
@given(calls((1, 500), most_k=25), st.sampled_from([0, 6]))
@pytest.mark.slow
def test_the_rough_pass(call, shrink):
    with probed("score_pass", shrink=shrink) as ran:
        order = by_ranker(**call)
    assert order == expected(**call)
    assert ran["score_pass"] == 1


@given(calls((1, 500), most_k=25), st.sampled_from([0, 6]))
def test_a_list_with_runs_of_its_own(call, shrink):
    with probed("score_pass", "own_runs", shrink=shrink) as ran:
        order = ranked(**call)
    assert order == expected(**call)
    assert ran["own_runs"] == 1


@pytest.mark.parametrize("offset", [0, 0.5, 300])
@pytest.mark.parametrize("kind", ["f", "d"])
def test_a_steep_piece_keeps_the_rough_totals(kind, offset):
    """As a fit has it where many scores are equal."""
    z = np.array([-1.2, -0.007, 0, 0.01, 0.4, 2.5, 3.5])
    steep = spline(z, [-12, -12, -11, -11, -10.6, -7.5, -7.3], centre=offset, scale=0.02)
    rng, curves = np.random.default_rng(0), curves_of([steep, platt(1, -9, offset, 0.02)])
    scores = (offset + rng.normal(0, 0.02, (20, 5000)) * (np.arange(5000) % 9 > 0)).astype(kind)
    g = rng.integers(0, 2, 5000)
    with probed() as ran:
        order = rank(scores, g, 10, calibrator=curves)
    assert np.array_equal(order, rank(scores, g, calibrator=curves)[:, :10])
    assert (ran["score_pass"], ran["scores_unsuited"]) == (20, 0)
    assert ran["scores_in_doubt"] <= 1


@settings(max_examples=settings.default.max_examples // 3)
@given(calls((2, 40), most_k=40, keywords=["seed"]), st.sampled_from(["lane_merge", "score_pass"]))
def test_batches(call, path):
    rng, n, k = np.random.default_rng(0), len(call["scores"]), call["k"]
    scores = np.array([rng.permutation(call["scores"]) for _ in range(17)])
    wanted = [expected(**call | {"scores": row}) for row in scores]
    call |= {"seed": [call["seed"]] * 17} if "seed" in call else {}
    groups, curves = np.tile(call["groups"], (17, 1)), curves_of(call["curves"], call["margins"])
    with probed(path):
        assert ranked(**call | {"scores": scores}) == wanted
        assert ranked(**call | {"scores": scores, "groups": groups}) == wanted
        options = {"method": call["method"], "seed": call.get("seed"), "calibrator": curves}
        order, _ = rank_ragged(scores.ravel(), groups.ravel(), np.arange(18) * n, k, **options)
    assert (order.reshape(17, -1) % n).tolist() == wanted


@pytest.mark.parametrize("method", ALL_METHODS)
@pytest.mark.parametrize("margins", [None, [1e-6, 1e-6]])
@pytest.mark.parametrize("groups", [2, 4, 20])
@pytest.mark.parametrize("kind", ["platt", "spline", "isotonic"])
def test_usual_batches_are_settled_by_rough_totals(kind, groups, margins, method):
    scores, g, curves = usual(kind, groups, 2 * TUNING.tile + 77, 60, margins)
    options = {
        "method": method,
        "seed": 1,
        "calibrator": curves,
        "exclude": scores == scores[:, :1],
    }
    with probed() as ran:
        order = rank(scores, g, 10, **options)
    assert np.array_equal(order, rank(scores, g, **options)[:, :10])
    assert ran["score_pass"] == len(scores)
    assert ran["scores_unsuited"] == 0
    assert ran["scores_in_doubt"] <= len(scores) / 10
    assert ran["cautious" if method != "stochastic" else method] >= len(scores)


@pytest.mark.parametrize("method", ALL_METHODS)
@pytest.mark.parametrize("margins", [None, [1e-6, 1e-6]])
@pytest.mark.parametrize("groups", [2, 3, 7])
@pytest.mark.parametrize("kind", ["platt", "spline", "isotonic"])
def test_scores_that_sit_on_a_decision(kind, groups, margins, method):
    """Moves one group's lower scores until the order changes, and tries both sides of that.

    Those scores change only the group's total, so the decision there rests on its last bits.
    """
    doubts = 0
    for seed, row in enumerate((made := usual(kind, groups, 1500, 4, margins))[0].astype(float)):
        g, curves = made[1:]
        ranker = Ranker(g, calibrator=curves, method=method)
        moves = (g == seed % groups) & (row < np.quantile(row[g == seed % groups], 0.9))

        def scores(part, row=row, moves=moves):
            return np.where(moves, row - part * (row - row.min()), row)

        def exact(part, seed=seed, g=g, curves=curves, scores=scores):
            return rank(scores(part), g, 20, method=method, seed=seed, calibrator=curves).tolist()

        low, high = 0.0, 1.0
        while high - low > 1e-13:
            middle = (low + high) / 2
            low, high = (middle, high) if exact(middle) == exact(low) else (low, middle)
        offsets = np.r_[0, np.geomspace(1e-12, 1e-3, 28)]
        with probed() as ran:
            for part in np.r_[low - offsets, high + offsets]:
                assert ranker.rank(scores(part), 20, seed=seed).tolist() == exact(part)
        doubts += ran["scores_in_doubt"]
    assert doubts > 10


@pytest.mark.parametrize("method", ALL_METHODS)
@pytest.mark.parametrize(
    ("change", "curve"),
    [
        (lambda s: s * 0, platt()),  # a new user, whose factors are all 0
        (lambda s: s * 1e30, platt(scale=1e30)),
        (lambda s: s * 1e-200, platt(scale=1e-200)),
        (lambda s: s + 1e9, platt(centre=1e9)),
        (lambda s: 1 + s * 1e-15, platt()),  # as floats, these are all equal
        (lambda s: s * 50, platt()),  # many have a p of 1
        (lambda s: s * 2000 - 5000, platt()),  # nearly all have a p of 0
        (lambda s: s - 60, platt()),
        (lambda s: s, platt(0)),
        (lambda s: s, isotonic([0], [0.3])),
        (lambda s: s, isotonic([2.6, 2.7], [0, 1e-200])),
        (lambda s: s, isotonic([9, 10], [0, 1])),
    ],
)
def test_scores_that_floats_cannot_follow(change, curve, method):
    rng = np.random.default_rng(0)
    call = {"scores": change(rng.normal(size=900)), "groups": rng.choice(3, 900), "k": 10}
    call |= {"curves": [curve] * 3, "margins": None, "method": method, "seed": 3}
    p = curves_of([curve] * 3).predict(call["scores"], call["groups"])
    order = by_ranker(**call)
    assert order == ranked(**call)
    of_probs = rank(p, call["groups"], 10, method=method, seed=3)
    assert p[order].tolist() == p[of_probs].tolist()
    for label in range(3):
        own, scores = [i for i in order if call["groups"][i] == label], call["scores"]
        assert scores[own].tolist() == sorted(scores[call["groups"] == label])[::-1][: len(own)]


@pytest.mark.parametrize("seed", [None, 5])
@pytest.mark.parametrize("layout", ["random", "rising", "constant"])
@pytest.mark.parametrize("groups", [3, 300])
def test_a_long_list_whose_best_all_tie(groups, layout, seed):
    rng, n = np.random.default_rng(0), TUNING.cached_length + 999
    scores = {"random": rng.random(n), "rising": np.arange(n) / n, "constant": np.ones(n)}[layout]
    curves = curves_of([isotonic([0.2, 0.3], [0, 0.5 + i / 999]) for i in range(groups)])
    g = rng.integers(0, groups, n)
    order, full = (rank(scores, g, k, calibrator=curves, seed=seed) for k in (20, None))
    assert np.array_equal(order, full[:20])
    assert np.array_equal(order, Ranker(g, calibrator=curves).rank(scores, 20, seed=seed))
    assert (np.diff(scores[full[g[full] == 1]]) <= 0).all()


def test_a_group_keeps_the_order_of_its_scores():
    curves = curves_of({"up": isotonic([0, 1], [0, 0.5]), "down": isotonic([0, 1], [0.5, 0])})
    scores, groups = [2, 3, -2, -1, 2, 3, -1, -2], ["up"] * 4 + ["down"] * 4
    for seed in (None, 0, 1, 2):
        assert rank(scores, groups, calibrator=curves, seed=seed).tolist() == [
            7,
            1,
            6,
            0,
            3,
            2,
            4,
            5,
        ]


def test_totals_are_of_the_probabilities():
    scores, g, curves = usual("platt", 3, 500, 20)
    totals = {0: 900, 1: 2000, 2: 700}
    order = rank(scores, g, 10, calibrator=curves, totals=totals)
    assert np.array_equal(order, rank(curves.predict(scores, g), g, 10, totals=totals))
    with pytest.raises(ValueError, match=r"totals\[1\] is 0.01"):
        rank(scores, g, 10, calibrator=curves, totals=totals | {1: 0.01})


def test_frames_match_the_parts_of_a_label_by_name():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({name: rng.choice(2, 900) for name in "abq"} | {"s": rng.normal(size=900)})
    labels = rng.logistic(size=900) < frame["s"] * (1 + 3 * frame["a"])
    calibrator = GroupCalibrator().fit(frame["s"], labels, frame[["a", "b"]])
    frame["p"] = calibrator.predict(frame["s"], frame[["a", "b"]])
    for names in (["a", "b"], ["b", "a"]):
        ours = rank_frame(frame, prob="s", group=names, query="q", k=50, calibrator=calibrator)
        assert ours.equals(rank_frame(frame, prob="p", group=names, query="q", k=50))
        order = rank(frame["s"], frame[names], calibrator=calibrator)
        assert np.array_equal(order, rank(frame["p"], frame[names]))


@pytest.mark.parametrize("k", [0, 3, None])
@pytest.mark.parametrize("margins", [None, [0.1, 0.1]])
@pytest.mark.parametrize("kind", ["platt", "spline", "isotonic"])
@pytest.mark.parametrize("bad", [np.nan, -np.inf, np.inf, -3.4e38, -3.4028235e38, 3.4028235e38])
def test_padding_points_to_exclude(bad, kind, margins, k):
    scores, g, curves = usual(kind, 3, 300, 20, margins)
    scores[17, 298] = bad
    ranker = Ranker(g, calibrator=curves)
    for call in (
        lambda: rank(scores, g, k, calibrator=curves),
        lambda: rank(scores[17].astype(float), g, k, calibrator=curves),
        lambda: rank_ragged(scores[17], g, [0, 9, 300], k, calibrator=curves),
        lambda: ranker.rank(scores, k),
    ):
        with pytest.raises(ValueError, match=r"scores\[(17, )?298\].*exclude="):
            call()
    assert 298 not in ranker.rank(scores, k, exclude=np.arange(300) == 298)


def test_other_refusals():
    curves = curves_of({"a": platt(), 1: platt()}, [0.1, 0.1])
    with pytest.raises(ValueError, match=r"groups\[1\] is 'b', not one of the training groups"):
        rank([[0.5, 0.5]] * 2, ["a", "b"], calibrator=curves)
    with pytest.raises(ValueError, match=r"groups\[2\] is 7, not one of"):
        rank([0.5] * 3, np.array([1, 1, 7]), calibrator=curves)
    assert rank([0.5] * 2, ["b", "a"], calibrator=curves, exclude=[0]).tolist() == [1]
    with pytest.raises(ValueError, match=r"scores\[299\] is -1e-300, outside"):
        Ranker(["a"] * 300, calibrator=curves).rank([0.5] * 299 + [-1e-300], 1)
    frame = pd.DataFrame({"s": [0.5, 2, 3], "g": "a", "q": [0, 1, 0]})
    with pytest.raises(ValueError, match=r"\[1\].* is 2.0, but this calibrator takes probab"):
        rank_frame(frame, prob="s", group="g", query="q", calibrator=curves)
    with pytest.raises(TypeError, match=r"Curves\.load"):
        rank([0.5], ["a"], calibrator="calibrator.json")
    with pytest.raises(ValueError, match="not fitted"):
        rank([0.5], ["a"], calibrator=GroupCalibrator())
