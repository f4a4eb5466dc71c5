"""The scikit-learn estimator, and its saved form."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import Any, Literal

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from .._errors import BadValue, show
from .._files import replacing
from .._input.candidates import check_all_indexes, check_shapes
from .._input.labels import Groups, as_groups
from .._input.numbers import CLIP, as_finite, as_outcomes, off_by_rounding
from .._input.settings import as_count
from .._types import Column, Floats
from ._curves import Curve, apply_curve, check_curve, fit_curve

_FORMAT = "eorank.GroupCalibrator"
_VERSION = 1
_CHOICES = {
    "method": ("platt", "isotonic"),
    "scores": ("auto", "probability", "raw"),
    "fallback": ("error", "pooled"),
}
_ASK_FOR_POOLED = "or fit with fallback='pooled' to give it the curve of all groups together"


class GroupCalibrator(BaseEstimator):  # type: ignore[misc]
    """Turns a model's scores into probabilities that are calibrated within each group.

    Fit it on rows that the model was not trained on. Needs the extra `calibration`.

    Args:
        method: "platt" fits a logistic curve. "isotonic" fits any rising one, needs a thousand
            rows or so in each group, and can give many candidates the same probability.
        scores: "probability" fits on the scores' log-odds. "raw" takes logits, or scores of any
            scale, as they are. "auto" picks the first if every training score is in [0, 1].
        min_samples: The fewest rows from which a group gets its own curve.
        fallback: What a group gets if it has too few rows, only one class, or was not in the
            training data: an "error", or the "pooled" curve of all groups together.

    Attributes:
        groups_: The labels seen in training, sorted.
        pooled_groups_: Those of them that use the pooled curve.

    >>> scores, labels = [1e9, 2e9, 3e9, 4e9] * 10, [0, 0, 1, 1] * 8 + [1, 1, 0, 0] * 2
    >>> calibrator = GroupCalibrator().fit(scores, labels, ["a"] * 40)
    >>> calibrator.predict([2.5e9], ["a"]).round(2)
    array([0.5])
    """

    def __init__(
        self,
        method: Literal["platt", "isotonic"] = "platt",
        *,
        scores: Literal["auto", "probability", "raw"] = "auto",
        min_samples: int = 20,
        fallback: Literal["error", "pooled"] = "error",
    ) -> None:
        self.method = method
        self.scores = scores
        self.min_samples = min_samples
        self.fallback = fallback

    def fit(self, scores: Column, labels: Column, groups: Column) -> GroupCalibrator:
        """Fit a curve for each group, from scores and true labels of 0 or 1."""
        self._check_params()
        check_all_indexes(scores=scores, labels=labels, groups=groups)
        x, grouped = _checked(scores, groups)
        y = as_outcomes(labels, len(x))
        if problem := self._shortfall(y):
            raise ValueError(f"the training data {problem}; add rows")

        margins = None
        if self.scores == "probability" or (self.scores == "auto" and 0 <= x.min() <= x.max() <= 1):
            # Exact 0 and 1 have no log-odds: put them just beyond the nearest other score.
            margins = [max(float(edge[edge > 0].min(initial=1)) / 2, 1e-300) for edge in (x, 1 - x)]
        x = _log_odds(x, margins)
        curves: dict[Any, Curve | None] = {}
        for label, rows in grouped.members():
            problem = self._shortfall(y[rows])
            if problem and self.fallback == "error":
                raise ValueError(f"group {show(label)} {problem}; add rows, {_ASK_FOR_POOLED}")
            curves[label] = None if problem else fit_curve(x[rows], y[rows], self.method)
        pooled = fit_curve(x, y, self.method) if self.fallback == "pooled" else None
        return self._set_fit(margins, curves, pooled)

    def predict(self, scores: Column, groups: Column) -> Floats:
        """One calibrated probability for each score, ready for `eorank.rank`."""
        check_is_fitted(self)
        check_all_indexes(scores=scores, groups=groups)
        x, grouped = _checked(scores, groups)
        x = _log_odds(x, self._margins)
        probs = np.empty(len(x))
        for label, rows in grouped.members():
            curve = self._curves.get(label) or self._pooled
            if curve is None:
                raise BadValue(
                    "groups",
                    (int(rows[0]),),
                    f"is {show(label)}, not one of the training groups {show(self.groups_)}; "
                    f"add it to the training data, {_ASK_FOR_POOLED}",
                )
            probs[rows] = apply_curve(curve, x[rows])
        return probs

    def to_json(self) -> str:
        """The fitted calibrator in a versioned format that every later release reads."""
        check_is_fitted(self)
        saved = {
            "format": _FORMAT,
            "version": _VERSION,
            "params": self.get_params() | {"min_samples": int(self.min_samples)},
            "margins": self._margins,
            "groups": [{"label": _stored(label), "curve": c} for label, c in self._curves.items()],
            "pooled": self._pooled,
        }
        return json.dumps(saved, indent=1, allow_nan=False)

    @classmethod
    def from_json(cls, text: str | bytes) -> GroupCalibrator:
        """The calibrator that `to_json` described."""
        try:
            saved = json.loads(text)
            if saved["format"] != _FORMAT:
                raise ValueError(f"its format is {show(saved['format'])}")
            if saved["version"] != _VERSION:
                raise ValueError(
                    f"it has version {show(saved['version'])} and this release reads version "
                    f"{_VERSION}; upgrade eorank"
                )
            calibrator = cls(**saved["params"])
            calibrator._check_params()
            margins = saved["margins"]
            if margins is not None and (len(margins) != 2 or not all(0 < m < 1 for m in margins)):
                raise ValueError("its margins are out of range")
            curves = {
                _restored(entry["label"]): entry["curve"] and check_curve(entry["curve"])
                for entry in saved["groups"]
            }
            return calibrator._set_fit(
                margins, curves, saved["pooled"] and check_curve(saved["pooled"])
            )
        except (ValueError, KeyError, TypeError) as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else error
            raise ValueError(f"cannot read this as a saved GroupCalibrator: {cause}") from None

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write `to_json` to a file, whole or not at all."""
        with replacing(path) as stream:
            stream.write(self.to_json().encode() + b"\n")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> GroupCalibrator:
        """Read a file that `save` wrote."""
        return cls.from_json(Path(path).read_bytes())

    def _set_fit(
        self, margins: list[float] | None, curves: dict[Any, Curve | None], pooled: Curve | None
    ) -> GroupCalibrator:
        self._margins, self._curves, self._pooled = margins, curves, pooled
        self.groups_ = list(curves)
        self.pooled_groups_ = [label for label, curve in curves.items() if curve is None]
        return self

    def _check_params(self) -> None:
        as_count(self.min_samples, "min_samples", least=2)
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in choices:
                raise ValueError(
                    f"{name} is {show(getattr(self, name))}, but must be one of {choices}"
                )

    def _shortfall(self, labels: Floats) -> str:
        if len(labels) < self.min_samples:
            return f"has {len(labels)} rows, fewer than min_samples={self.min_samples}"
        return f"has only the label {labels[0]:.0f}" if labels.min() == labels.max() else ""


# Pickles name the public module, so they outlive any change to this file's name.
GroupCalibrator.__module__ = "eorank.calibration"


def _checked(scores: Column, groups: Column) -> tuple[Floats, Groups]:
    x, grouped = as_finite(scores, "scores"), as_groups(groups)
    check_shapes(x, grouped.codes, name="scores")
    return x, grouped


def _log_odds(scores: Floats, margins: list[float] | None) -> Floats:
    if margins is None:
        return scores
    outside = np.flatnonzero((scores < 0) | (scores > 1))
    if len(outside):
        problem = (
            f"outside [0, 1] by rounding alone; {CLIP}"
            if off_by_rounding(scores)
            else "but this calibrator takes probabilities; for logits or other scores, fit with "
            "scores='raw'"
        )
        raise BadValue(
            "scores",
            (int(outside[0]),),
            f"is {scores[outside[0]]}, {problem}",
        )
    return np.log(scores + margins[0]) - np.log(1 - scores + margins[1])


def _stored(label: Any) -> Any:
    if isinstance(label, bytes):
        return {"hex": label.hex()}
    if not isinstance(label, str | int | float):
        raise TypeError(f"the label {show(label)} cannot be saved; fit with labels as strings")
    return label


def _restored(label: Any) -> Any:
    return bytes.fromhex(label["hex"]) if isinstance(label, dict) else label
