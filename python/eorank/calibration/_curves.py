"""One group's map from scores to probabilities, as plain data that JSON can hold.

A curve standardises a score as (score - centre) / scale. Platt's then has a `slope` and an
`intercept`; an isotonic one has the knots `x` and `y`.
"""

from typing import Any, TypeAlias

import numpy as np
from scipy.special import expit
from sklearn.isotonic import IsotonicRegression
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss

from .._types import Floats

Curve: TypeAlias = dict[str, Any]
_REACH = 100


def fit_curve(scores: Floats, labels: Floats, method: str) -> Curve:
    # Quartiles, so that neither the unit of the scores nor an outlier upsets the solver.
    low, centre, high = np.quantile(scores, [0.25, 0.5, 0.75], method="nearest") / 2
    scale = high - low or np.abs(scores / 2 - centre).max() or 1
    curve: Curve = {"centre": 2 * float(centre), "scale": float(scale)}
    z = _standardised(curve, scores)
    if method == "isotonic":
        fitted = IsotonicRegression(y_min=0, y_max=1).fit(z, labels)
        return curve | {"x": fitted.X_thresholds_.tolist(), "y": fitted.y_thresholds_.tolist()}

    # Scores beyond _REACH scales may be outliers, or the tail that holds all the signal. Fit at
    # ever wider scales until none is beyond, and keep the curve that predicts best.
    fits = [_fit_platt(curve, scores, labels)]
    for beyond in np.quantile(np.abs(z), [0.9, 0.99, 1], method="higher"):
        if beyond / _REACH * scale > fits[-1]["scale"]:
            fits.append(_fit_platt(curve | {"scale": float(beyond / 10 * scale)}, scores, labels))
    return min(fits, key=lambda fit: log_loss(labels, apply_curve(fit, scores)))


def _fit_platt(curve: Curve, scores: Floats, labels: Floats) -> Curve:
    # Platt's targets stop short of 0 and 1, which keeps the fit finite on separable data.
    z, positives = _standardised(curve, scores).clip(-_REACH, _REACH), labels.sum()
    target = np.where(labels, (positives + 1) / (positives + 2), 1 / (len(z) - positives + 2))
    fitted = LogisticRegression(C=1e6, tol=1e-8, max_iter=1000).fit(
        np.tile(z, 2)[:, None],
        np.repeat([1, 0], len(z)),
        sample_weight=np.concatenate([target, 1 - target]),
    )
    return curve | {"slope": float(fitted.coef_[0, 0]), "intercept": float(fitted.intercept_[0])}


def apply_curve(curve: Curve, scores: Floats) -> Floats:
    z = _standardised(curve, scores)
    if "x" in curve:
        return np.interp(z, curve["x"], curve["y"]).clip(0, 1)
    return np.asarray(expit(curve["slope"] * z + curve["intercept"]))


def check_curve(curve: Curve) -> Curve:
    """Refuses a stored curve that could give anything but probabilities."""
    numbers = [curve["centre"], curve["scale"]]
    if "x" in curve:
        x, y = np.array(curve["x"], float), np.array(curve["y"], float)
        sound = x.ndim == 1 and x.shape == y.shape and len(x) > 0 and bool(np.all(np.diff(x) > 0))
        numbers += curve["x"] + curve["y"]
    else:
        sound = True
        numbers += [curve["slope"], curve["intercept"]]
    if not (sound and np.isfinite(numbers).all() and curve["scale"] > 0):
        raise ValueError("a curve's numbers are out of range")
    return curve


def _standardised(curve: Curve, scores: Floats) -> Floats:
    with np.errstate(over="ignore"):
        z: Floats = (scores - curve["centre"]) / curve["scale"]
    return z.clip(-1e100, 1e100)
