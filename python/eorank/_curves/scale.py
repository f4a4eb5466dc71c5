"""What a calibrator remembers of its training scores, and the warning for others unlike them."""

import math
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._errors import show, warn
from .._input.exclusion import Exclusion
from .._input.saved_values import a_list, a_number, an_object, numbers
from .._types import Array

#: So many neighbouring rows of the training data stand for one query.
BLOCK = 200
#: Scores are on another scale if so many are so many times wider or narrower.
_SAMPLE, _RATIO = 2048, 5
_FEW = 20  # queries
_JUMP = 0.6  # of the logarithm of one block's width to the next
_UNEVEN = 2.5  # of one block's width to another's, which is more than chance
_CAUSES = [
    "",
    "They look like the training scores times about {factor}",
    "They look like probabilities, where the calibrator was fitted on logits or other raw scores",
    "They lie far beyond every training score",
]


class Seen(NamedTuple):
    """See `bindings/scale.hpp`."""

    quantiles: list[float]
    widths: list[float]
    padding: list[float | None]

    def compiled(self) -> _core.TrainingScores:
        below, above = self.padding
        padding = [-math.inf if below is None else below, math.inf if above is None else above]
        return _core.TrainingScores(self.quantiles, self.widths, padding)

    @classmethod
    def checked(cls, given: Any) -> "Seen":
        saved = an_object(given, "training_scores")
        if unknown := [key for key in saved if key not in cls._fields]:
            raise ValueError(f"its training_scores have the unknown key {show(unknown[0])}")
        seen = cls(
            numbers(saved["quantiles"], "quantiles", 5),
            numbers(saved["widths"], "widths", 2),
            [
                None if edge is None else a_number(edge, "padding")
                for edge in a_list(saved["padding"], "padding", 2)
            ],
        )
        if any(own != sorted(own) for own in (seen.quantiles, [0, *seen.widths])):
            raise ValueError("its training scores' quantiles or widths are out of order")
        return seen


def width_of(scores: Array) -> float:
    low, high = np.quantile(scores, [0.1, 0.9], method="nearest").tolist()
    return float(min(high - low, np.finfo(float).max))


def check_scale(
    seen: Seen, scores: Array, exclusion: Exclusion | None, queries: int, is_request: bool
) -> None:
    """After a small sample looked wrong, takes a larger one, without what is excluded."""
    places = np.arange(min(scores.size, _SAMPLE))
    if scores.size > _SAMPLE:
        places = np.unique(np.random.default_rng(0).integers(scores.size, size=_SAMPLE))
    if exclusion is not None:
        places = places[~exclusion.covers(places, scores.shape)]
    sample = scores.ravel()[places].astype(np.float64)
    are_few = queries < _FEW and not _holds_many_queries(scores)
    # Where users differ in scale, a few of them cannot show that the scores are too narrow.
    users_differ = seen.widths[1] > _UNEVEN * seen.widths[0]
    may_be_narrow = is_request or (are_few and queries < 4 and users_differ)
    ratio = (
        _RATIO * (_FEW / max(queries, 4)) ** 1.5
        if are_few and users_differ and queries > 1
        else _RATIO
    )
    verdict = seen.compiled().judge(sample, ratio, are_few, may_be_narrow)
    if not verdict:
        return
    least, own_low, _, own_high, greatest = seen.quantiles
    for edge in sample.min(), sample.max():
        is_far = max(least - edge, edge - greatest) > greatest - least
        if is_far and 0.05 < np.mean(sample == edge) < 1:
            return warn(
                f"many scores are {edge:g}, far beyond those of the training; if that is padding, "
                "leave it out with exclude="
            )
    factor = _rounded(width_of(sample) / (own_high - own_low or math.nan), 1)
    # It says little of this call, so that Python shows it once for many.
    warn(
        "the scores seem to be on another scale than in training, where most lay from "
        f"{_rounded(own_low)} to {_rounded(own_high)}. {_CAUSES[verdict].format(factor=factor)}. "
        "Pass the same kind of score as in training, or fit again"
    )


def _rounded(number: float, digits: int = 2) -> str:
    return f"{float(f'{number:.{digits}g}'):g}"


def _holds_many_queries(scores: Array) -> bool:
    """Whether the scores' width jumps about along them, as where a batch has been flattened. Along
    one user's catalogue it may drift, as from popular items to rare ones."""
    blocks = scores.ravel()[: scores.size // BLOCK * BLOCK].reshape(-1, BLOCK)
    blocks = blocks[:: 1 + len(blocks) // 40]
    with np.errstate(invalid="ignore"):
        widths = np.diff(np.sort(blocks)[:, [BLOCK // 10, -BLOCK // 10]])
        jumps = np.abs(np.diff(np.log(widths.ravel().clip(1e-300))))
        return len(blocks) >= 10 and bool(np.median(jumps) > _JUMP)
