"""The estimator."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any, Literal

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from .._errors import BadValue, position, show
from .._files import replacing
from .._input.labels import Groups
from .._input.numbers import CLIP, off_by_rounding
from .._input.settings import as_count
from .._types import Column, Floats
from ._curves import Curve, apply_curve, fit_curve
from ._direction import common_direction, trend_of, warn_of_disagreement
from ._reading import column_names, read_scores, read_training
from ._saved import Fit, dump, parse

_CHOICES = {
    "method": ("platt", "isotonic"),
    "scores": ("auto", "probability", "raw"),
    "fallback": ("error", "pooled"),
}
_ASK_FOR_POOLED = "or fit with fallback='pooled' to give it the curve of all groups together"


class GroupCalibrator(BaseEstimator):  # type: ignore[misc]
    """Turns a model's scores into probabilities that are calibrated within each group.

    Fit it on rows that the model was not trained on. Needs the extra `calibration`.

    Whether higher or lower scores are better is decided from all groups together. A group that
    disagrees gets a warning, and its own direction only if its rows leave no doubt.

    Args:
        method: "platt" fits a logistic curve. "isotonic" fits any monotone one, needs a thousand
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

    _columns: list[str] | None = None  # a pickle of the first release has none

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

    def fit(
        self, scores: Column, labels: Column, groups: Column, sample_weight: Column | None = None
    ) -> GroupCalibrator:
        """Fit a curve for each group, from scores and true labels of 0 or 1.

        Each argument may be an (n, 1) column, and `groups` may have several columns. A row with a
        `sample_weight` of 2 counts as two, and one with 0 as none.
        """
        self._check_params()
        data, grouped = read_training(scores, labels, groups, sample_weight)
        if problem := self._shortfall(data.labels):
            raise ValueError(f"the training data {problem}; add rows")

        x, margins = data.scores, None
        if self.scores == "probability" or (self.scores == "auto" and 0 <= x.min() <= x.max() <= 1):
            # Exact 0 and 1 have no log-odds: put them just beyond the nearest other score.
            margins = [max(float(edge[edge > 0].min(initial=1)) / 2, 1e-300) for edge in (x, 1 - x)]
        data = data._replace(scores=_log_odds(x, margins))
        members = {label: data.take(rows) for label, rows in grouped.members()}
        trends = {label: trend_of(rows) for label, rows in members.items()}
        direction = common_direction(trends.values(), weighted=data.weights.mean() > 1.001)
        curves: dict[Any, Curve | None] = dict.fromkeys(members)
        kept, reversed_ = [], []
        for label, rows in members.items():
            if problem := self._shortfall(rows.labels):
                if self.fallback == "error":
                    raise ValueError(f"group {show(label)} {problem}; add rows, {_ASK_FOR_POOLED}")
                continue
            opposed = trends[label].clearly_opposes(direction, len(members))
            curves[label], leans = fit_curve(
                rows, self.method, -direction if opposed else direction
            )
            if opposed:
                reversed_.append(label)
            elif leans or (self.method == "isotonic" and trends[label].total * direction < 0):
                kept.append(label)
        warn_of_disagreement(kept, reversed_, direction)
        pooled = fit_curve(data, self.method, direction)[0] if self.fallback == "pooled" else None
        return self._set_fit(Fit(margins, curves, pooled, column_names(groups)))

    def predict(self, scores: Column, groups: Column) -> Floats:
        """One calibrated probability for each score, ready for `eorank.rank`.

        A batch of shape (queries, n) takes groups of that shape or of (n,), and keeps its shape. An
        (n, 1) column gives (n,).
        """
        check_is_fitted(self)
        return self._predict(*read_scores(scores, groups, self._columns, self.groups_))

    def _predict(self, x: Floats, grouped: Groups) -> Floats:
        flat = _log_odds(x, self._margins).ravel()
        codes = np.broadcast_to(grouped.codes, x.shape).ravel()
        probs = np.empty(len(flat))
        for label, rows in Groups(codes, grouped.labels).members():
            curve = self._curves.get(label) or self._pooled
            if curve is None and len(rows):
                raise BadValue(
                    "groups",
                    position(int(rows[0]), grouped.codes.shape),
                    f"is {show(label)}, not one of the training groups {show(self.groups_)}; "
                    f"add it to the training data, {_ASK_FOR_POOLED}",
                )
            if curve is not None:
                probs[rows] = apply_curve(curve, flat[rows])
        return probs.reshape(x.shape)

    def to_json(self) -> str:
        """The fitted calibrator in a versioned format that every later release reads."""
        check_is_fitted(self)
        params = self.get_params() | {"min_samples": int(self.min_samples)}
        return dump(params, Fit(self._margins, self._curves, self._pooled, self._columns))

    @classmethod
    def from_json(cls, text: str | bytes) -> GroupCalibrator:
        """The calibrator that `to_json` described."""
        try:
            params, fit = parse(text)
            calibrator = cls(**params)
            calibrator._check_params()
            return calibrator._set_fit(fit)
        except (ValueError, KeyError, TypeError, RecursionError) as error:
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

    def _set_fit(self, fit: Fit) -> GroupCalibrator:
        self._margins, self._curves, self._pooled, self._columns = fit
        self.groups_ = list(fit.curves)
        self.pooled_groups_ = [label for label, curve in fit.curves.items() if curve is None]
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
            position(int(outside[0]), scores.shape),
            f"is {scores.flat[outside[0]]}, {problem}",
        )
    return np.log(scores + margins[0]) - np.log(1 - scores + margins[1])
