"""Audits from clicks, and no certificate from clicks that pass for true outcomes."""

import json
import pickle
import re
import warnings

import numpy as np
import pytest
from checks import words
from clicks import ATTENTION, GROUPS, clicks_on, explored_log, random_order_log, whole_pools, world
from scipy.special import expit

from eorank import (
    Boosts,
    FactorScores,
    Ranker,
    audit,
    audit_batch,
    audit_frame,
    compare,
    plot,
    rank,
    tradeoff,
)
from eorank.calibration import GroupCalibrator

COLUMNS = {"prob": "p", "group": "g", "position": "at", "query": "q", "label": "y"}
LOOK_LIKE_CLICKS = "look like clicks.*exploration.*attention"


def audit_clicks(log, **options):
    return audit_frame(log, **COLUMNS, attention=ATTENTION, weight="w", **options)


def test_shares_follow_their_formula():
    log = explored_log(np.random.default_rng(0), 3000)
    result, seen = audit_clicks(log), log.y / ATTENTION[log["at"] - 1]
    totals = np.bincount(log.g, seen * log.w)
    for k in (1, 3, 5):
        wanted = np.bincount(log.g, seen * (log["at"] <= k)) / totals
        assert result.pooled_share[k - 1] == pytest.approx(wanted)
        assert audit_clicks(log.sample(frac=1), k=k).pooled_share[-1] == pytest.approx(wanted)
    assert result.attention_share == pytest.approx(np.bincount(log.g, log.y) / totals)
    assert result.delta is result.eor_delta is None
    assert not hasattr(result, "eor_pooled_share")
    assert "is beyond chance" in words(result)
    assert str(pickle.loads(pickle.dumps(result))) == str(result)
    rows = json.loads(result.to_json())["pooled"]["groups"]
    assert [row["explored_clicks"] for row in rows] == list(np.bincount(log.g, log.y * (log.w > 2)))
    assert len(plot.pooled(result).get_yticks()) == 2


@pytest.mark.slow
def test_standard_errors_cover_the_truth():
    rng = np.random.default_rng(0)
    p = world(rng, 200_000)[1]
    served = Ranker(GROUPS, strength=0, explore=0.3).rank(p, 5, details=True, seed=0)
    truth = served.found.sum(0) / served.totals.sum(0)
    audits = [audit_clicks(explored_log(rng, 4000)) for _ in range(200)]
    errors = np.array([(own.pooled_share[-1] - truth) / own.pooled_stderr[-1] for own in audits])
    assert 0.92 < np.mean(abs(errors) < 1.96) < 0.98


def test_too_few_explored_clicks_say_how_much_more_it_takes():
    rng = np.random.default_rng(0)
    result = audit_clicks(explored_log(rng, 1000, 0.05))
    assert np.isnan(result.pooled_share).all()
    more = re.findall(r"cannot be measured yet.*?About ([\d,]+) more queries", words(result))
    enough = audit_clicks(
        explored_log(rng, 1000 + max(int(n.replace(",", "")) for n in more), 0.05)
    )
    assert 12 < min(row["explored_clicks"] for row in enough.pooled_by_group()) < 60
    assert "none of its rows was explored" in words(audit_clicks(explored_log(rng, 1000, 0)))


def test_attention_undoes_position_bias():
    log = random_order_log(np.random.default_rng(0), 4000)
    truth = audit_frame(log, **COLUMNS | {"label": "relevant"}, k=5)
    with pytest.warns(UserWarning, match=f"position bias.*{LOOK_LIKE_CLICKS[16:]}"):
        unaware = audit_frame(log, **COLUMNS, k=5)
    assert unaware.pooled_share == pytest.approx(truth.pooled_share, abs=0.01)
    looks, order = 1 / np.arange(1, 41), np.argsort(log["at"].to_numpy().reshape(-1, 40))
    aware = audit_frame(log, **COLUMNS, k=5, attention=looks)
    assert aware.pooled_share[-1] == pytest.approx(truth.pooled_share[-1], abs=0.015)
    assert aware.eor_pooled_share[-1] == pytest.approx(truth.eor_pooled_share[-1], abs=0.04)
    p, y = (log[name].to_numpy().reshape(-1, 40) for name in "py")
    batch = audit_batch(p, GROUPS, order, labels=y, attention=looks)
    assert batch.pooled_share[:5] == pytest.approx(aware.pooled_share)
    assert batch.eor_pooled_share[:5] == pytest.approx(aware.eor_pooled_share)


def test_attention_shares():
    p = world(np.random.default_rng(0), 300)[1]
    order = rank(p, GROUPS, 5, strength=0)
    gains = np.take_along_axis(p, order, 1) * ATTENTION
    wanted = np.bincount(GROUPS[order].ravel(), gains.ravel()) / np.bincount(GROUPS, p.sum(0))
    log, columns = whole_pools(p, order, 0), COLUMNS | {"label": None}
    for result in (
        audit_batch(p, GROUPS, order, attention=ATTENTION),
        audit_frame(log, **columns, attention=ATTENTION),
    ):
        assert result.attention_share == pytest.approx(wanted)
        assert "attention share" in words(result)
    assert audit_batch(p, GROUPS, order).attention_share is None
    rows = tradeoff(p, GROUPS, 5, attention=ATTENTION, strengths=[1]).to_frame()
    assert rows.loc[0, ["lowest_share", "highest_share"]].tolist() == pytest.approx(sorted(wanted))


def test_clicks_certify_nothing():
    rng = np.random.default_rng(0)
    odds, p, relevant = world(rng, 2000)
    order = rank(p, GROUPS, 5, strength=0)
    clicks, flat = clicks_on(rng, relevant, order), (p.ravel(), np.tile(GROUPS, 2000))
    best = np.argsort(-flat[0])[:4000]
    seen = np.isin(np.arange(p.size), best) & relevant.ravel()
    for call in (
        lambda y: audit_batch(p, GROUPS, order, labels=y).pooled_share,
        lambda y: (
            audit_frame(
                whole_pools(p, order, y), **COLUMNS | {"label": None if y is None else "y"}
            ).pooled_share
        ),
        lambda y: list(Boosts.fit(p, GROUPS, 5, labels=y).factors.values()),
        lambda y: tradeoff(p, GROUPS, 5, labels=y, strengths=[1]).to_frame().lowest_share,
        lambda y: audit(*flat, best, labels=None if y is None else seen).delta,
        lambda y: (
            compare(*flat, 4000, policies=["prp"], labels=None if y is None else seen)["prp"].delta
        ),
    ):
        with pytest.warns(UserWarning, match=LOOK_LIKE_CLICKS):
            result = call(clicks)
        assert np.array_equal(result, call(None))
    with pytest.warns(UserWarning, match=LOOK_LIKE_CLICKS):
        texts = (
            words(audit_batch(p, GROUPS, order, labels=clicks)),
            words(audit(*flat, best, labels=seen)),
        )
    assert all("look like clicks" in text and "true labels" not in text for text in texts)
    with pytest.warns(UserWarning, match=f"at rank 5 of their scores.*{LOOK_LIKE_CLICKS[16:]}"):
        GroupCalibrator().fit(odds, clicks, GROUPS)


def test_a_ranking_that_knows_more_than_p_is_no_position_bias():
    rng = np.random.default_rng(0)
    known, hidden = rng.normal(-3, 1, (2000, 40)), rng.normal(0, 0.7, (2000, 40))
    p, relevant = expit(known / 1.08), rng.random(known.shape) < expit(known + hidden)
    order = np.argsort(-known - hidden)
    wanted = np.take_along_axis(relevant, order[:, :10], 1)
    wanted = np.bincount(GROUPS[order[:, :10]][wanted]) / np.bincount(GROUPS, relevant.sum(0))
    assert audit_batch(p, GROUPS, order[:, :10], labels=relevant).pooled_share[9] == pytest.approx(
        wanted
    )
    # With every row shown, nothing tells the two apart.
    with pytest.warns(UserWarning, match="give an attention of 1"):
        audit_batch(p, GROUPS, order, labels=relevant)
    told = audit_batch(p, GROUPS, order, labels=relevant, attention=np.ones(40))
    assert told.pooled_share[9] == pytest.approx(wanted)


def test_shown_rows_without_weights_certify_nothing():
    log = explored_log(np.random.default_rng(0), 500, 0)
    with pytest.warns(UserWarning, match="nothing follows.*weight"):
        text = words(audit_frame(log, **COLUMNS, attention=ATTENTION, k=5))
    assert "nothing follows" in text
    assert "No other ranking" not in text


def test_positions_that_skip_are_warned_of():
    log = explored_log(np.random.default_rng(0), 50)
    with pytest.warns(UserWarning, match="skips numbers"):
        audit_clicks(log.assign(at=log["at"] + 2 * (log["at"] > 1)))


@pytest.mark.parametrize("live", ["a longer list", "an older model"])
def test_boosts_notice_clicks_on_other_lists(live):
    rng = np.random.default_rng(0)
    odds, p, relevant = world(rng, 2000)
    order = np.argsort(-odds - rng.normal(0, 0.3 * (live == "an older model"), odds.shape))[:, :5]
    with pytest.warns(UserWarning, match=LOOK_LIKE_CLICKS):
        Boosts.fit(p, GROUPS, 2, labels=clicks_on(rng, relevant, order))


@pytest.mark.parametrize("explore", [0, 0.1])
def test_a_calibrator_notices_clicks_from_factors_and_beside_exploration(explore):
    rng = np.random.default_rng(0)
    users, items = rng.normal(size=(3000, 4)), rng.normal(0, 0.5, (40, 4))
    p = expit(users @ items.T - 2)
    relevant = rng.random(p.shape) < p
    order = Ranker(GROUPS, strength=0, explore=explore).rank(p, 5, seed=0)
    for scores in (users @ items.T, FactorScores(users, items)):
        with pytest.warns(UserWarning, match="at rank 5 of their scores"):
            GroupCalibrator().fit(scores, clicks_on(rng, relevant, order), GROUPS)
        GroupCalibrator().fit(scores, relevant, GROUPS)


@pytest.mark.slow
def test_true_outcomes_rarely_look_like_clicks():
    """Whatever the order, and however miscalibrated the probabilities are."""
    rng, alarms = np.random.default_rng(0), 0
    for trial in range(300):
        odds, _, relevant = world(rng, int(rng.choice([30, 200, 800])))
        p = expit(rng.uniform(0.5, 1.5, 2)[GROUPS] * odds + rng.normal(0, 0.7, 2)[GROUPS])
        k = int(rng.choice([3, 10, 40]))
        order = (
            rank(p, GROUPS, k, strength=trial % 2)
            if trial % 3
            else np.argsort(rng.random(p.shape))[:, :k]
        )
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            audit_batch(p, GROUPS, order, labels=relevant)
            GroupCalibrator().fit(odds, relevant, GROUPS)
            tradeoff(p, GROUPS, k, labels=relevant, strengths=[0])
        alarms += any("look like clicks" in str(own.message) for own in caught)
    assert alarms < 3


@pytest.mark.parametrize(
    ("change", "options", "text"),
    [
        ({}, {"attention": None}, "needs label.*and attention"),
        ({}, {"label": None}, "needs label.*and attention"),
        ({}, {"attention": ATTENTION[:4]}, "each of the 5 places of the longest list"),
        ({"w": 0.5}, {}, "must be 1 or more"),
        ({"w": np.nan}, {}, "w"),
        ({"at": np.nan}, {}, "only the rows that were shown"),
    ],
)
def test_refusals(change, options, text):
    log = explored_log(np.random.default_rng(0), 10).assign(**change)
    with pytest.raises(ValueError, match=text):
        audit_frame(log, **COLUMNS | {"attention": ATTENTION, "weight": "w"} | options)
