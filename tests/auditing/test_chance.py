"""Gaps and labels are held against chance, and few alarms are false."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from checks import words
from scipy.special import expit, logit

from eorank import audit, audit_frame, baselines, rank
from eorank.calibration import calibration_error


def pool(n, groups, seed=0):
    rng = np.random.default_rng(seed)
    return rng.random(n), rng.integers(groups, size=n), rng


def on_labels(p, g, y, k=None):
    return audit(p, g, rank(p, g, k), labels=y)


def test_without_labels_there_is_nothing_to_test():
    result = audit([0.5, 0.4], [0, 1], [0, 1])
    assert (result.chance_delta, result.miscalibrated) == (None, None)


def test_a_miscalibrated_group_is_not_put_down_to_chance():
    p, g, rng = pool(20_000, 2)
    result = on_labels(p, g, rng.random(len(p)) < np.where(g, p**4, p))
    assert result.max_delta > 0.3
    assert 0.01 < result.chance_delta < 0.03
    assert result.miscalibrated == [1]
    assert "That is beyond chance" in words(result)
    assert "miscalibrated in group 1" in words(result)
    data = json.loads(result.to_json(curves=False))
    assert (data["chance_delta"], data["miscalibrated"]) == (result.chance_delta, [1])
    assert pickle.loads(pickle.dumps(result)).chance_delta == result.chance_delta


def test_luck_is_told_from_an_unfair_ranking():
    p, g, rng = pool(5000, 2)
    p = np.where(g, 0.3 + p / 10, p)
    y = rng.random(len(p)) < p
    assert "That is within chance" in words(on_labels(p, g, y))
    assert "comes from the ranking" in words(audit(p, g, baselines.prp(p, g), labels=y))


@pytest.mark.parametrize(
    "truth",
    [
        lambda p: 0.8 * p,
        lambda p: expit(0.6 * logit(p)),
        lambda p: 1 - p,
        lambda p: p + 0.12 * np.sin(6 * np.pi * p),
    ],
    ids=["level", "too sure", "reversed", "waves"],
)
def test_level_and_shape_are_both_found(truth):
    p, g, rng = pool(15_000, 3)
    assert on_labels(p, g, rng.random(len(p)) < np.where(g == 2, truth(p), p)).miscalibrated == [2]


@pytest.mark.parametrize(
    ("n", "groups", "power"), [(30, 2, 1), (1500, 2, 1), (1500, 300, 1), (1500, 10, 40)]
)
def test_calibrated_groups_are_rarely_accused(n, groups, power):
    p, g, rng = pool(n, groups)
    p **= power
    alarms = [bool(on_labels(p, g, rng.random(n) < p, 1).miscalibrated) for _ in range(150)]
    assert np.mean(alarms) <= 0.05


def test_the_order_of_tied_rows_is_no_evidence():
    assert on_labels([0.5] * 400, [0] * 400, [1] * 200 + [0] * 200).miscalibrated == []


@pytest.mark.parametrize(("groups", "k", "samples"), [(2, None, None), (5, 60, None), (2, 60, 3)])
def test_chance_delta_is_passed_one_time_in_twenty(groups, k, samples):
    p, g, rng = pool(300, groups)
    order = baselines.uniform(p, g, k, samples=samples, seed=0) if samples else rank(p, g, k)
    audits = [audit(p, g, order, labels=rng.random(len(p)) < p) for _ in range(800)]
    reach = audits[0].chance_delta
    assert reach == audits[1].chance_delta
    assert 0.025 < np.mean([result.max_delta > reach for result in audits]) < 0.075


def test_the_calibration_error_that_chance_gives():
    p, g, rng = pool(400_000, 200)
    errors = np.array([*calibration_error(p, g, rng.random(len(p)) < p).values()])
    assert errors.mean() == pytest.approx(0.8 * np.sqrt(p * (1 - p)).mean() / 10, rel=0.05)
    assert np.quantile(errors, 0.95) / errors.mean() == pytest.approx(1.3, abs=0.1)


def logged(seed, queries, bonus=0, groups=2):
    """Pools of 20, sorted by a score that favours group 0 by `bonus`."""
    p, g, _ = pool(20 * queries, groups, seed)
    frame = pd.DataFrame({"p": p, "g": g, "q": np.arange(len(p)) // 20})
    frame["at"] = -(p + bonus * (g == 0))
    return words(audit_frame(frame, prob="p", group="g", position="at", query="q"))


@pytest.mark.parametrize(("queries", "groups"), [(3, 2), (60, 2), (60, 6)])
def test_groups_by_coin_flip_are_rarely_named(queries, groups):
    texts = [logged(seed, queries, groups=groups) for seed in range(50)]
    assert sum("is ahead" in text or "furthest behind" in text for text in texts) <= 3


def test_a_real_lead_is_named_with_its_error():
    text = logged(0, 60, bonus=0.2)
    assert "group 0 is ahead there by" in text
    assert "standard error" in text.split("is ahead there by")[1][:40]
    assert "group 1, which is left furthest behind" in text
