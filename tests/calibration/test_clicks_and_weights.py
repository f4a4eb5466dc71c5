"""Curves from clicks, and measures of calibration on weighted rows."""

import numpy as np
import pytest
from clicks import ATTENTION, GROUPS, explored_log, world
from scipy.optimize import minimize
from scipy.special import expit

from eorank.calibration import GroupCalibrator, calibration_curve, calibration_error


def test_the_fit_is_the_likeliest_for_clicks():
    rng = np.random.default_rng(0)
    z, a, w = rng.normal(size=30_000), rng.uniform(0.1, 1, 30_000), rng.integers(1, 4, 30_000)
    y = rng.random(len(z)) < a * expit(2 * z)

    def loss(line):
        chance = a * expit(line[0] * z + line[1])
        return -w @ np.log(np.where(y, chance, 1 - chance))

    slope, intercept = minimize(loss, [1, 0], method="Nelder-Mead").x
    fitted, at = GroupCalibrator().fit(z, y, [0] * len(z), w, attention=a), np.linspace(-2, 2, 9)
    assert fitted.predict(at, [0] * 9) == pytest.approx(expit(slope * at + intercept), abs=0.003)


@pytest.mark.parametrize("method", ["platt", "spline", "isotonic"])
def test_shown_rows_stand_for_whole_pools(method):
    rng = np.random.default_rng(0)
    log, (odds, p, _) = explored_log(rng, 60_000), world(rng, 2000)

    def over_truth(**options):
        fitted = GroupCalibrator(method).fit(log.s, log.y, log.g, **options).predict(odds, GROUPS)
        return np.bincount(GROUPS, fitted.sum(0)) / np.bincount(GROUPS, p.sum(0))

    assert over_truth(sample_weight=log.w, attention=ATTENTION[log["at"] - 1]) == pytest.approx(
        [1, 1], abs=0.1
    )
    assert over_truth().max() < 0.7


def test_full_attention_changes_nothing_and_a_batch_may_share_it():
    odds, _, y = world(np.random.default_rng(0), 200)
    looks = np.linspace(1, 0.5, 40)

    def fitted(attention):
        return GroupCalibrator().fit(odds, y, GROUPS, attention=attention).predict(odds, GROUPS)

    assert fitted(np.ones(40)) == pytest.approx(fitted(None), rel=1e-6)
    assert np.array_equal(fitted(looks), fitted(np.tile(looks, (200, 1))))
    for bad, text in [
        (looks[:5], r"attention\[place\]"),
        (looks - 0.5, r"attention\[0, 39\].*above 0"),
    ]:
        with pytest.raises(ValueError, match=text):
            fitted(bad)


def test_weights_count_as_copies():
    rng = np.random.default_rng(0)
    p, g, w = rng.integers(1, 50, 600) / 50, rng.integers(0, 2, 600), rng.integers(0, 4, 600)
    y = rng.random(600) < p
    weighted = calibration_curve(p, g, y, sample_weight=w, bins=7)
    for label, curve in calibration_curve(*(own.repeat(w) for own in (p, g, y)), bins=7).items():
        assert np.allclose(curve, weighted[label])
    for bad, text in [(-w, "must not be negative"), (w[1:], "sample_weight has shape")]:
        with pytest.raises(ValueError, match=text):
            calibration_error(p, g, y, sample_weight=bad)


def test_weights_prefer_the_right_fit_on_sampled_negatives():
    rng = np.random.default_rng(0)
    odds, p, y = (own.ravel() for own in world(rng, 3000))
    kept = y | (rng.random(len(y)) < 0.05)
    rows, weights = (np.zeros(kept.sum(), int), y[kept]), np.where(y[kept], 1, 20)
    right, wrong = p[kept], expit(odds[kept] + np.log(20))
    assert calibration_error(wrong, *rows)[0] < calibration_error(right, *rows)[0]
    errors = [calibration_error(own, *rows, sample_weight=weights)[0] for own in (right, wrong)]
    assert errors[0] < 0.02 < 0.2 < errors[1]
