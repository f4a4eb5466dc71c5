"""A calibrator warns of other scores or groups than it was fitted on, and of nothing else."""

import json
import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy.special import expit

from eorank import Boosts, Ranker, audit_batch, rank, rank_frame, rank_ragged, tradeoff
from eorank.calibration import Curves, GroupCalibrator

RNG = np.random.default_rng(0)
GROUPS = np.arange(600) % 2
LOGITS = RNG.normal(-3, 1.5, (100, 600))
CLICKED = RNG.random(LOGITS.shape) < expit(LOGITS)
#: Users' factors differ in length, so their scores differ in width.
PRODUCTS = (LOGITS + 3) * RNG.lognormal(-2, 1, (100, 1))


def fit(scores, **options):
    return GroupCalibrator(**options).fit(scores, CLICKED, GROUPS)


CALLS = {
    "predict": lambda c, s: c.predict(s, GROUPS),
    "predict, flat": lambda c, s: c.predict(s.ravel(), np.tile(GROUPS, 100)),
    "rank": lambda c, s: rank(s, GROUPS, 5, calibrator=c),
    "ragged": lambda c, s: rank_ragged(
        s.ravel(), np.tile(GROUPS, 100), np.arange(101) * 600, 5, calibrator=c
    ),
    "frame": lambda c, s: rank_frame(
        pd.DataFrame({"s": s.ravel(), "g": np.tile(GROUPS, 100)}),
        prob="s",
        group="g",
        k=5,
        calibrator=c,
    ),
    "Ranker": lambda c, s: Ranker(GROUPS, calibrator=c).rank(s, 5),
    "recommend": lambda c, s: Ranker(GROUPS, calibrator=c, item_factors=s.T[:, :60]).recommend(
        np.eye(60), 5
    ),
    "boosts": lambda c, s: Boosts.fit(s, GROUPS, 5, calibrator=c),
    "tradeoff": lambda c, s: tradeoff(s, GROUPS, 5, calibrator=c, strengths=[0]),
    "audit": lambda c, s: audit_batch(s, GROUPS, np.zeros((100, 1), int), calibrator=c),
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
@pytest.mark.parametrize("scores", [LOGITS, PRODUCTS], ids=["logits", "products"])
def test_every_call_warns_once_of_another_scale(scores, call):
    curves = Curves.from_json(fit(scores).to_json())
    call(curves, scores)
    with pytest.warns(UserWarning, match=r"another scale.*times about 0\.(1|09)\.") as caught:
        call(curves, scores / 10)
    assert [Path(warning.filename).name for warning in caught] == ["test_misuse.py"]


@pytest.mark.parametrize(
    ("trained", "given", "cause"),
    [
        (LOGITS, expit(LOGITS), "look like probabilities"),
        (PRODUCTS, expit(PRODUCTS), "look like probabilities"),
        (LOGITS, LOGITS[0] / 10, "times about 0.1"),
        (LOGITS, expit(LOGITS[0]), "look like probabilities"),
        (LOGITS, LOGITS * 100, "times about 100"),
        (expit(LOGITS), expit(LOGITS) / 10, "times about 0.1"),
        (500 + 50 * LOGITS, 50 + 5 * LOGITS, "times about 0.1"),
        (LOGITS, LOGITS + 1000, "far beyond every training score"),
    ],
    ids=range(8),
)
def test_the_cause_is_named(trained, given, cause):
    calibrator = fit(trained)
    for own in (
        calibrator,
        pickle.loads(pickle.dumps(calibrator)),
        pickle.loads(pickle.dumps(calibrator.curves_)),
    ):
        with pytest.warns(UserWarning, match=cause):
            own.predict(given, GROUPS)


@pytest.mark.parametrize("scores", [LOGITS, PRODUCTS, expit(LOGITS), LOGITS.round()], ids=range(4))
def test_what_serving_rightly_sees_gives_no_warning(scores):
    """Warnings are errors here."""
    ranker, best = Ranker(GROUPS, calibrator=fit(scores)), np.argsort(-scores)[:, :40]
    retrieved, hidden = np.take_along_axis(scores, best, 1), RNG.random(scores.shape) < 0.5
    assert ranker.rank(retrieved, 5, items=best).shape == (100, 5)
    ranker.rank(np.where(hidden, -9999, scores), 5, exclude=hidden)
    ranker.rank(np.zeros(600), 5)  # a new user
    for user in range(100):
        ranker.rank(scores[user], 5), ranker.rank(retrieved[user], 5, items=best[user])
        rank(
            np.tile(scores[user], 20),
            np.tile(GROUPS, 20),
            5,
            calibrator=ranker.__getstate__()["curves"],
        )


FRAME = pd.DataFrame(
    {"sex": RNG.choice(2, 4000), "age": RNG.choice(2, 4000), "urban": RNG.choice(2, 4000)}
)
SCORES, LABELS = LOGITS.ravel()[:4000], CLICKED.ravel()[:4000]


@pytest.mark.parametrize("fallback", ["pooled", "error"])
@pytest.mark.parametrize(
    ("trained", "given", "cause", "is_unseen"),
    [
        (
            FRAME[["sex", "age"]],
            FRAME[["age", "sex"]].rename(columns={"sex": "gender"}),
            "come from 'age', 'gender', but .* 'sex', 'age'",
            False,
        ),
        (FRAME["sex"], FRAME["urban"], "come from 'urban', but .* 'sex'", False),
        (FRAME[["sex"]], pl.Series("urban", FRAME["urban"].to_numpy()), "come from 'urban'", False),
        (FRAME[["sex", "age"]], FRAME["sex"].to_numpy(), "1 part, but in training it had 2", True),
        (FRAME["sex"].to_numpy(), FRAME[["sex", "age"]], "2 parts, but in training it had 1", True),
        (FRAME["sex"], FRAME["sex"].astype(str), "'[01]' is of another type than [01]", True),
        (
            FRAME["sex"].astype(str),
            FRAME["sex"].to_numpy(),
            "[01] is of another type than '[01]'",
            True,
        ),
        (
            FRAME["sex"].astype(bool).astype(str),
            FRAME["sex"].astype(bool),
            "another type than '",
            True,
        ),
        (
            [(a, b + 5) for a, b, _ in FRAME.values.tolist()],
            [(b + 5, a) for a, b, _ in FRAME.values.tolist()],
            "another order",
            True,
        ),
    ],
    ids=range(9),
)
def test_other_groups(trained, given, cause, is_unseen, fallback):
    calibrator = GroupCalibrator.from_json(
        GroupCalibrator(fallback=fallback).fit(SCORES, LABELS, trained).to_json()
    )
    calibrator.predict(SCORES, trained)
    for call in (
        lambda: calibrator.predict(SCORES, given),
        lambda: rank(SCORES, given, 5, calibrator=calibrator),
        lambda: Ranker(given, calibrator=calibrator),
    ):
        is_refused = is_unseen and fallback == "error"
        with (
            pytest.raises(ValueError, match=cause)
            if is_refused
            else pytest.warns(UserWarning, match=cause)
        ):
            call()


def test_a_new_group_or_columns_in_another_order_are_no_mistake():
    calibrator = GroupCalibrator(fallback="pooled").fit(SCORES, LABELS, FRAME[["sex", "age"]])
    wanted = calibrator.predict(SCORES, FRAME[["sex", "age"]])
    assert np.array_equal(calibrator.predict(SCORES, FRAME[["age", "sex"]]), wanted)
    shouted = FRAME[["age", "sex"]].rename(columns=str.upper)
    assert np.array_equal(calibrator.predict(SCORES, shouted), wanted)
    calibrator.predict(SCORES, FRAME[["sex", "age"]] + 1)
    with pytest.warns(UserWarning, match="come from 'sex', 'urban'"):
        rank_frame(FRAME.assign(s=SCORES), prob="s", group=["sex", "urban"], calibrator=calibrator)


@pytest.mark.parametrize(
    "change", [None, {}, {"quantiles": [1]}, {"padding": ["x", None]}, {"more": 1}]
)
def test_a_damaged_memory_is_refused(change):
    saved = json.loads(fit(LOGITS).to_json())
    saved["training_scores"] = change and saved["training_scores"] | change
    with pytest.raises(ValueError, match="cannot read this as a saved GroupCalibrator"):
        Curves.from_json(json.dumps(saved))


def test_the_best_of_a_long_tail_are_on_the_same_scale():
    scores = RNG.normal(0, 0.02, LOGITS.shape) + (RNG.random(LOGITS.shape) < 0.05) * RNG.random(
        LOGITS.shape
    )
    calibrator = GroupCalibrator().fit(scores, RNG.random(scores.shape) < scores, GROUPS)
    ranker, best = Ranker(GROUPS, calibrator=calibrator), np.argsort(-scores)[:, :40]
    retrieved = np.take_along_axis(scores, best, 1)
    ranker.rank(retrieved, 5, items=best)
    for own, items in zip(retrieved, best, strict=True):
        ranker.rank(own, 5, items=items)
    with pytest.warns(UserWarning, match="times about 10"):
        ranker.rank(10 * scores, 5)


def test_users_of_very_different_scales():
    rng, g = np.random.default_rng(0), np.arange(2000) % 2
    scores = rng.standard_t(3, (1300, 2000)) * rng.lognormal(-5, 1, (1300, 1))
    calibrator = GroupCalibrator().fit(scores[:100], scores[:100] > rng.random((100, 2000)) / 4, g)
    ranker, best = Ranker(g, calibrator=calibrator), np.argsort(-scores)[:, :50]
    for row, items in zip(scores, best, strict=True):
        ranker.rank(row[items], 5, items=items)
    for few in scores.reshape(-1, 4, 2000):
        ranker.rank(few, 5)
    for factor in (100, 0.1):
        with pytest.warns(UserWarning, match="another scale"):
            ranker.rank(scores[-100:] * factor, 5)


def test_many_blocks_of_users_give_one_warning():
    ranker = Ranker(GROUPS, calibrator=fit(LOGITS), item_factors=LOGITS.T / 10)
    with pytest.warns(UserWarning, match="another scale") as caught:
        ranker.recommend(np.tile(np.eye(100), (5, 1)), 5)
    assert len(caught) == 1


def test_padding_that_cannot_be_passed_over_points_to_exclude():
    padded = RNG.random(LOGITS.shape) < 0.3
    for scores, cause in [
        (np.where(padded, 9999, LOGITS), "are 9999.*flatten"),
        (np.where(padded, -9999, -LOGITS), "are -9999.*flatten"),
        (np.where(padded, -9999, expit(LOGITS)), "look like probabilities but for"),
    ]:
        with pytest.warns(UserWarning, match="exclude=|nearly flat") as caught:
            GroupCalibrator().fit(scores, CLICKED & ~padded, GROUPS)
        assert re.search(f"{cause}.*exclude=", str(caught[0].message))
    with pytest.raises(ValueError, match=r"is -inf.*exclude="):
        fit(np.where(padded, -np.inf, LOGITS))
    with pytest.warns(UserWarning, match=r"many scores are -9999.*exclude="):
        fit(LOGITS).predict(np.where(padded, -9999, LOGITS), GROUPS)


def test_boosts_warn_of_other_groups_too():
    with pytest.warns(UserWarning, match="another type.*the default factor"):
        rank([0.9, 0.5], ["0", "1"], method=Boosts({0: 1, 1: 5}, default=1))
    with pytest.warns(UserWarning, match="another type.*the default factor"):
        rank([0.9, 0.5], np.arange(2), method=Boosts({"0": 1, "1": 5}, default=1))
    boosts = Boosts.from_json(Boosts.fit(expit(SCORES), FRAME["sex"], 50).to_json())
    with pytest.warns(UserWarning, match="come from 'urban'"):
        rank(expit(SCORES), FRAME["urban"], 50, method=boosts)


def test_one_users_scores_may_be_as_narrow_as_they_like():
    for trained in (LOGITS + 3, PRODUCTS):
        ranker = Ranker(GROUPS, calibrator=fit(trained), item_factors=trained.T)
        ranker.recommend(np.eye(100)[0] / 1e4, 5), ranker.rank(trained[0] / 1e4, 5)
        with pytest.warns(UserWarning, match="another scale"):
            ranker.recommend(np.eye(100)[:30] / 1e4, 5)
        with pytest.warns(UserWarning, match="another scale"):
            ranker.recommend(np.eye(100)[0] * 1e4, 5)
    rank(PRODUCTS[0] / 1e4, GROUPS, 5, calibrator=fit(PRODUCTS))
