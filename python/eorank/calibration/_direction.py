"""Whether higher or lower scores are better."""

from collections.abc import Iterable
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from .._errors import show, warn
from ._rows import Rows

#: Higher is better unless all groups together say otherwise by this many standard errors.
_TO_FALL = 2
#: The most often that chance reverses any group, even if the scores tell nothing there.
_FALSE_REVERSALS = 0.001


class Trend(NamedTuple):
    """How one group's labels rise with the ranks of its scores, and the variance of that."""

    total: float
    variance: float  # taking weights as counts
    row_variance: float  # taking a row as one observation, however much it weighs

    def clearly_opposes(self, direction: int, groups: int) -> bool:
        least = NormalDist().inv_cdf(1 - _FALSE_REVERSALS / groups)
        return bool(-direction * self.total > least * self.row_variance**0.5 > 0)


def trend_of(rows: Rows) -> Trend:
    """Needs the rows sorted."""
    relevant, others = rows.counts()
    if not (relevant and others) or rows.scores[0] == rows.scores[-1]:
        return Trend(0, 0, 0)
    rate, sums = relevant / (relevant + others), np.zeros((4, 3))
    for ties in rows.ties():
        ranks = (
            2 * ties.first + ties.starts + np.append(ties.starts[1:], ties.rows.size) - rows.size
        ) / (2 * rows.size)
        once = ties.sums()
        powers = [np.ones(len(ranks)), ranks, ranks**2]
        sums += np.einsum(
            "ij,kj->ik", [*once, *(once if rows.weights is None else ties.sums(2))], powers
        )
    mean = sums[0, 1] / sums[0, 0]
    # Of the weights, the relevant ones, and the squares of both, times each rank's distance from
    # the mean.
    squares = np.maximum(sums @ [mean**2, -2 * mean, 1], 0)
    # With few of one class, their own residuals show more variance than the rate does.
    residuals = rate**2 * squares[2] + (1 - 2 * rate) * squares[3]
    spread = rate * (1 - rate)
    return Trend(
        sums[1, 1] - mean * sums[1, 0], spread * squares[0], max(spread * squares[2], residuals)
    )


def common_direction(trends: Iterable[Trend], weighted: bool) -> int:
    """1 or -1. Trends are taken within groups, so a difference between groups cannot decide it."""
    total, variance, row_variance = np.sum(list(trends), axis=0)
    if total >= -_TO_FALL * variance**0.5:
        return 1
    if weighted and total >= -_TO_FALL * row_variance**0.5:
        warn(
            "lower scores rank first, but the labels show that only if each weight is a count of "
            "rows; if the weights are not counts, divide them by their mean",
        )
    return -1


def listed(labels: list[Any]) -> str:
    more = f" and {len(labels) - 20:,} more" * (len(labels) > 20)
    return f"group{'s' * (len(labels) > 1)} {', '.join(map(show, labels[:20]))}{more}"


def warn_of_disagreement(kept: list[Any], reversed_: list[Any], direction: int) -> None:
    better, other = ("higher", "lower")[::direction]
    for labels, finding in (
        (
            kept,
            f"the labels do not favour {better} scores. That may be chance, so {better} scores "
            "still rank first there, on a nearly flat curve; add rows",
        ),
        (
            reversed_,
            f"the labels clearly favour {other} scores, unlike in the data as a whole. So {other} "
            "scores rank first there; check the scores and the labels",
        ),
    ):
        if labels:
            warn(f"in {listed(labels)}, {finding}")
