"""Whether higher or lower scores are better."""

import warnings

import numpy as np
import pytest
from scipy.special import expit

from eorank.calibration import GroupCalibrator

methods = pytest.mark.parametrize("method", ["platt", "isotonic"])


def training(seed, rows, slope):
    """A large group whose scores tell much, and a second of so many rows and this slope."""
    rng = np.random.default_rng(seed)
    groups, scores = np.repeat(["big", "other"], [300, rows]), rng.normal(size=300 + rows)
    labels = rng.random(len(scores)) < expit(scores * np.where(groups == "big", 2, slope))
    return scores, labels, groups


def rise(calibrator, group):
    low, high = calibrator.predict([-2, 2], [group] * 2)
    return high - low


@methods
@pytest.mark.parametrize("sign", [1, -1])
def test_chance_reverses_no_small_group(method, sign):
    warned = 0
    for seed in range(25):
        scores, labels, groups = training(seed, 40, 0.2)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            fitted = GroupCalibrator(method).fit(sign * scores, labels, groups)
        assert sign * rise(fitted, "other") > 0
        assert sign * rise(fitted, "big") > 0.7
        assert all(str(w.message).startswith("in group 'other', the labels do") for w in caught)
        warned += len(caught)
    assert 2 <= warned <= 12


@methods
def test_strong_evidence_reverses_a_group_with_a_warning(method):
    with pytest.warns(UserWarning, match="in group 'other', the labels clearly favour lower"):
        fitted = GroupCalibrator(method).fit(*training(0, 150, -2))
    assert rise(fitted, "other") < -0.7 < 0.7 < rise(fitted, "big")


@methods
def test_a_difference_between_groups_does_not_set_the_direction(method):
    rng = np.random.default_rng(0)
    groups, z = np.arange(4000) % 2, rng.normal(size=4000) / 2
    labels = rng.random(4000) < expit(z + 2 - 4 * groups)
    fitted = GroupCalibrator(method).fit(z + 10 * groups, labels, groups)
    assert rise(fitted, 0) > 0


def test_heavy_weights_are_no_evidence():
    scores, labels, groups = training(0, 40, 0)
    scores[300:] *= -np.sign(np.corrcoef(scores[300:], labels[300:])[0, 1])
    with pytest.warns(UserWarning, match="That may be chance"):
        fitted = GroupCalibrator().fit(scores, labels, groups, np.full(340, 1000))
    assert rise(fitted, "other") > 0


def test_a_direction_that_rests_on_the_weights_gets_a_warning():
    rng = np.random.default_rng(4)
    scores = rng.normal(size=80)
    labels = rng.logistic(size=80) < scores / 4
    with pytest.warns(UserWarning, match="only if each weight is a count"):
        GroupCalibrator().fit(scores, labels, [0] * 80, np.full(80, 100))
