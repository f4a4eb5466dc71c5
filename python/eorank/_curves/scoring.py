"""Curves matched with one call's labels, and the words for a score that they refuse."""

import math
from typing import Any, NamedTuple, NoReturn

import numpy as np

from .. import _core
from .._errors import BadValue, position, show
from .._input.numbers import CLIP, off_by_rounding
from .._input.subsets import as_exclusion
from .._types import Array
from . import mismatch
from .saved import Fit, heights
from .scale import check_scale

ASK_FOR_POOLED = "or fit with fallback='pooled' to give it the curve of all groups together"


class Scoring(NamedTuple):
    compiled: _core.GroupCurves  # the bindings read these two, as the first items
    seen: _core.TrainingScores | None  # None if the scores' scale is not to be checked
    fit: Fit
    labels: list[Any] | None  # each code's, as in training; None if the codes are the labels
    checksum: str = ""  # of its curves

    def check_scale(self, scores: Array, exclude: Any, queries: int, is_request: bool) -> None:
        assert self.fit.seen
        check_scale(
            self.fit.seen,
            scores,
            None if exclude is None else as_exclusion(exclude, scores),
            queries,
            is_request,
        )

    def lacks_curve(self, label: Any) -> bool:
        return not (self.fit.curves.get(label) or self.fit.pooled)

    def directions(self) -> Array:
        """For each code, 1 if higher scores are the better, and else -1."""
        curves = (
            self.fit.curves.get(label) or self.fit.pooled or {} for label in self.labels or []
        )
        rises = (heights(c)[-1] - heights(c)[0] if "x" in c else c.get("slope", 0) for c in curves)
        return np.array([-1.0 if rise < 0 else 1.0 for rise in rises])

    def refuse_label(self, codes: Array, flat: int) -> NoReturn:
        cause = mismatch.of_labels([self._label(codes, flat)], self.fit.curves)
        raise BadValue(
            "groups",
            position(flat, codes.shape),
            f"is {show(self._label(codes, flat))}, not one of the training groups "
            f"{show(list(self.fit.curves))}; "
            + (cause or f"add it to the training data, {ASK_FOR_POOLED}"),
        )

    def refuse(self, scores: Array, codes: Array, flat: int, name: str) -> NoReturn:
        """For the score at this place, which the core could not use."""
        score = float(scores.flat[flat])
        is_outside = self.fit.margins is not None and not 0 <= score <= 1
        is_usual = math.isfinite(score) and not is_outside
        if is_usual and self.lacks_curve(self._label(codes, flat % codes.size)):
            self.refuse_label(codes, flat % codes.size)
        if is_outside and math.isfinite(score) and not _core.is_padding(score):
            refuse_outside(scores, flat, name)
        problem = "which is padding" if math.isfinite(score) else "but must be a finite number"
        remedy = "leave it out with exclude=" if name == "scores" else "drop its row"
        raise BadValue(
            name,
            position(flat, scores.shape),
            f"is {scores.flat[flat]!s}, {problem}; if it marks an empty place or an item already "
            f"seen, {remedy}",
        )

    def _label(self, codes: Array, flat: int) -> Any:
        code = codes.flat[flat].item()
        return code if self.labels is None else self.labels[code]


def refuse_outside(scores: Array, flat: int, name: str = "scores") -> NoReturn:
    """For a score outside [0, 1], where the curves take probabilities."""
    problem = (
        f"outside [0, 1] by rounding alone; {CLIP}"
        if off_by_rounding(scores)
        else "but this calibrator takes probabilities; for logits or other scores, fit with "
        "scores='raw'"
    )
    raise BadValue(name, position(flat, scores.shape), f"is {float(scores.flat[flat])}, {problem}")
