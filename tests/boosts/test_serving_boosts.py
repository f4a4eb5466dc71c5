"""Ranking by boosts, on every path against the reference; and their saved form."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from paths import TUNING, probed
from plain_curves import curves_of, isotonic, platt, random_curve, usual
from pools import make_pool
from scipy.special import expit
from small_calls import calls

from eorank import Boosts, Ranker, audit_frame, rank, rank_frame, rank_ragged, reference

PATHS = {"rising_floors": (["rising_floors"], []), "no_selection": ([], ["rising_floors"])}


def random_boosts(seed, groups):
    rng = np.random.default_rng(seed)
    return Boosts(dict(enumerate(np.exp(rng.normal(size=groups) * rng.choice([0, 1, 30])))))


@pytest.mark.parametrize("path", PATHS)
@settings(max_examples=2 * settings.default.max_examples)
@given(
    calls((1, 1500), (1, 70), ["greedy"], ["exclude", "shown"], 40),
    st.integers(0, 99),
    st.sampled_from([0, 5]),
)
def test_each_path(path, call, seed, shrink):
    call |= {"method": random_boosts(seed, 70), "seed": seed}
    with probed(*PATHS[path][0], without=PATHS[path][1], shrink=shrink) as ran:
        order = rank(**call)
    assert order.tolist() == reference.rank(**call | {"probs": call["probs"].tolist()})
    assert ran[path] == 1


@settings(max_examples=3 * settings.default.max_examples)
@given(st.integers(0, 2**32), st.sampled_from([None, [1e-9, 1e-4]]), st.sampled_from([0, 0.3, 1]))
def test_floors_kept_as_raw_scores(seed, margins, falling):
    rng = np.random.default_rng(seed)
    count, n, k = rng.choice([1, 3, 12, 20, 50]), rng.integers(1, 3000), rng.integers(1, 30)
    kinds = rng.choice(["platt", "spline", "isotonic"], 2)
    curves = [random_curve(rng, rng.choice(kinds), rng.random() < falling) for _ in range(count)]
    scores = rng.normal(0, rng.choice([1, 3, 40]), n).round(rng.choice([1, 9]))
    scores = (expit(scores) if margins else scores).astype(rng.choice(["f", "d"]))
    g, left_out = rng.integers(0, count, n), rng.random(n) < rng.choice([0, 0.1])
    scores[left_out] = -np.inf
    options = {"method": random_boosts(seed, count), "seed": 1, "exclude": left_out}
    curves = curves_of(curves, margins)
    with probed("rising_floors"):
        order = rank(scores, g, k, calibrator=curves, **options)
    with probed(without=["rising_floors"]):
        assert np.array_equal(order, rank(scores, g, calibrator=curves, **options)[:k])
    p = curves.predict(scores, g, exclude=left_out)
    assert p[order].tolist() == p[rank(p, g, k, **options)].tolist()


@pytest.mark.parametrize("margins", [None, [1e-6, 1e-6]])
@pytest.mark.parametrize("kind", ["platt", "spline", "isotonic", "falling", None])
def test_floors_rise_so_that_few_survive(kind, margins):
    scores, g, curves = usual(kind or "platt", 20, 2 * TUNING.cached_length, 2, margins)
    if kind == "falling":
        curves = curves_of([platt(-1), isotonic([-5, 0], [0.5, 0])] * 10, margins)
    given = (
        {"probs": scores, "calibrator": curves} if kind else {"probs": curves.predict(scores, g)}
    )
    with probed() as ran:
        rank(**given, groups=g, k=10, method=Boosts(dict(enumerate(np.linspace(1, 2, 20)))), seed=0)
    assert (ran["rising_floors"], ran["long_sort"]) == (2, 0)
    assert 4 < ran["floors_rose"] < 40


def test_draws_are_within_one_percent_and_follow_the_seeds():
    def first(p, **options):
        return rank(
            np.tile(p, (4000, 1)), ["a", "b"], 1, method=Boosts({"b": 2, "a": 1}), **options
        )[:, 0]

    assert first([0.8 * 1.021, 0.4]).max() == 0
    assert first([0.8 / 1.021, 0.4]).min() == 1
    assert 0.45 < first([0.8, 0.4], seed=0).mean() < 0.55
    assert 0.08 < first([0.808, 0.4], seed=0).mean() < 0.17
    assert not np.array_equal(first([0.8, 0.4]), first([0.8, 0.4]))
    alone = [
        rank([0.8, 0.4], ["a", "b"], 1, method=Boosts({"a": 1, "b": 2}), seed=s)[0]
        for s in range(4000)
    ]
    assert first([0.8, 0.4], seed=np.arange(4000)).tolist() == alone


def test_every_entry_point_and_container_makes_the_same_draws():
    p, g = make_pool("eleven values", 900, 5)
    g, boosts = (
        g * 10**12 - 7,
        Boosts({i * 10**12 - 7: 1 + i / 300 for i in (6, 4, 2, 1, 0, -1)}, 1.002),
    )
    wanted, options = reference.rank(p, g, 20, method=boosts, seed=3), {"k": 20, "seed": 3}
    ranker = pickle.loads(pickle.dumps(Ranker(g, item_factors=p[:, None], method=boosts)))
    for order in (
        rank(p, g, method=boosts, **options),
        rank([p, p], g.tolist(), method=boosts, **options)[0],
        rank_frame(
            pd.DataFrame({"p": p, "g": g}), prob="p", group="g", method=boosts, **options
        ).index,
        rank_ragged(p, g, [0, 900], method=boosts, **options).order,
        ranker.rank(p, **options),
        ranker.rank(p, items=np.arange(900), **options),
        ranker.recommend([[1.0]] * 70, 20, seed=[3] * 70)[69],
        np.r_[wanted[:8], ranker.rank(p, 12, shown=wanted[:8], seed=3)],
    ):
        assert order.tolist() == wanted
    many = np.tile(p, (150, 1))
    assert np.array_equal(ranker.recommend([[1.0]] * 150, **options), ranker.rank(many, **options))


def test_parts_of_a_label_are_matched_by_name():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"a": rng.choice(2, 4000), "b": rng.choice(2, 4000)})
    frame["p"] = rng.random(4000) ** (1 + 3 * frame["a"])
    boosts = Boosts.fit(frame["p"], frame[["a", "b"]], 30, offsets=np.arange(0, 4001, 40))
    boosts = Boosts.from_json(boosts.to_json())
    wanted = rank(frame["p"], frame[["a", "b"]], 50, method=boosts, seed=0)
    assert np.array_equal(wanted, rank(frame["p"], frame[["b", "a"]], 50, method=boosts, seed=0))
    assert np.array_equal(
        wanted, Ranker(frame[["b", "a"]], method=boosts).rank(frame["p"], 50, seed=0)
    )
    assert np.array_equal(
        wanted, rank_frame(frame, prob="p", group=["b", "a"], k=50, method=boosts, seed=0).index
    )


@pytest.mark.parametrize("k", [0, 3, None])
@pytest.mark.parametrize("kind", "fd")
def test_bad_values_and_unseen_groups_are_refused_wherever_they_lie(k, kind):
    boosts, curves = Boosts({0: 1, 1: 2}), curves_of([platt()] * 3)
    for at in (0, 700, 1999):
        p, g = make_pool("uniform", 2000, 2)
        for bad in [np.nan, -1e-30, 1.0001, -np.inf] + [-1e-300, 1 + 1e-12] * (kind == "d"):
            own = np.where(np.arange(2000) == at, bad, p).astype(kind)
            for more in ({}, {"shown": [at]}):
                with pytest.raises(ValueError, match=rf"probs\[{at}\]"):
                    rank(own, g, k, method=boosts, **more)
            with pytest.raises(ValueError, match=rf"scores\[{at}\]"):
                rank(own, g, k, method=boosts, calibrator=curves_of([platt(-1)] * 2, [0.1, 0.1]))
        for bad in (np.nan, -np.inf, np.inf, -3.4e38):
            own = np.where(np.arange(2000) == at, bad, p).astype(kind)
            with pytest.raises(ValueError, match=rf"scores\[{at}\].*exclude="):
                rank(own, g, k, method=boosts, calibrator=curves)
        p[at], g[at] = 0, 2
        for more in ({}, {"shown": [at]}, {"calibrator": curves}):
            with pytest.raises(
                ValueError, match=rf"groups\[{at}\] is 2, which has no boost.*default"
            ):
                rank(p.astype(kind), g, k, method=boosts, **more)
        assert at not in rank(p, g, k, method=boosts, exclude=[at])


def test_other_refusals():
    boosts, pool = Boosts.fit([[0.5, 0.2]], ["a", "b"], 1, strength=0.5), ([0.5, 0.2], ["a", "b"])
    assert len(rank(*pool, method=boosts, strength=0.5)) == 2
    log = pd.DataFrame({"p": [0.5], "g": ["a"]})
    for call, text in [
        (lambda: rank(*pool, method=boosts, strength=0.8), "pass it to Boosts.fit"),
        (lambda: rank(*pool, method=boosts, totals={"a": 1, "b": 1}), "totals cannot"),
        (lambda: rank(*pool, method={"a": 1, "b": 2}), r"eorank.Boosts\(factors\)"),
        (lambda: rank(*pool, method=(1, 2)), "method is"),
        (lambda: Ranker(["a", "c"], method=boosts), r"groups\[1\] is 'c', which has no boost"),
        (
            lambda: audit_frame(log, prob="p", group="g", position="p", method=Boosts({"b": 1})),
            "no boost",
        ),
        (lambda: Boosts({}), "empty"),
        (lambda: Boosts([1, 2]), "must map"),
        (lambda: Boosts({"a": 0}), r"factors\['a'\] is 0"),
        (lambda: Boosts({"a": np.nan}), "finite"),
        (lambda: Boosts({"a": "2"}), "must be a number"),
        (lambda: Boosts({"a": 1}, default=-1), "default is -1"),
        (lambda: Boosts({"a": 1e-100, "b": 1e100}), "at most"),
        (lambda: Boosts(pd.Series([1, 2], ["a", "a"])), "'a' twice"),
    ]:
        with pytest.raises((ValueError, TypeError), match=text):
            call()
    with pytest.raises(AttributeError, match="cannot be changed"):
        boosts.k = 3


def described(boosts):
    return repr([boosts.factors, boosts.default, boosts.k, boosts.strength, boosts.pooled_share])


def test_saving(tmp_path):
    by_hand = Boosts({(b"\xff", 2**70): 6, (b"a", -1): 2}, default=3)
    assert (by_hand.factors, by_hand.default) == ({(b"a", -1): 1, (b"\xff", 2**70): 3}, 1.5)
    for boosts in by_hand, Boosts.fit([[0.9, 0.2, 0, 0.3]], list("abcb"), 1, strength=0.5):
        boosts.save(tmp_path / "boosts.json")
        for again in Boosts.load(tmp_path / "boosts.json"), pickle.loads(pickle.dumps(boosts)):
            assert described(again) == described(boosts)


VERSION_1 = """{"format": "eorank.Boosts", "version": 1, "k": 2, "strength": 0.8, "default": null,
"columns": null, "groups": [{"label": "a", "factor": 1.0, "pooled_share": 0.5},
{"label": "b", "factor": 2.25, "pooled_share": null}]}"""


def test_version_1_stays_readable():
    assert (
        described(Boosts.from_json(VERSION_1))
        == "[{'a': 1.0, 'b': 2.25}, None, 2, 0.8, {'a': 0.5, 'b': nan}]"
    )


@pytest.mark.parametrize(
    "change",
    [
        {"version": 2},
        {"format": "x"},
        {"groups": []},
        {"groups": [1]},
        {"k": -1},
        {"strength": 7},
        {"default": 0},
        {"columns": 3},
        {"groups": json.loads(VERSION_1)["groups"] * 2},
    ],
)
def test_damaged_files(change):
    with pytest.raises(ValueError, match="cannot read this as saved Boosts"):
        Boosts.from_json(json.dumps(json.loads(VERSION_1) | change))
