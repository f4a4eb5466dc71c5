"""The pool that rankings are audited against."""

from functools import cached_property
from typing import Any

import numpy as np

from .. import _core
from .._clicks import ON_PROBABILITIES, looks_like_clicks, none_outside
from .._errors import BadValue, position, warn
from .._input.alignment import check_all_indexes
from .._input.candidates import as_pool
from .._input.labels import Groups
from .._input.numbers import as_integers, as_numbers, as_outcomes
from .._types import Array, Column, Floats, Indices
from .stored import Stored

#: A group is large enough to measure if no one candidate moves its share by more than this.
LARGEST_STEP = 0.05
#: So many members, or relevant candidates, are always enough for that.
FEWEST = round(1 / LARGEST_STEP)


def leaves_some_out(large: Array, totals: Floats) -> bool:
    """Whether findings are about the `large` groups alone: two or more are, and another is not."""
    return bool(2 <= np.count_nonzero(large) < np.count_nonzero(totals))


def judged_ratios(selection_rates: Floats, sizes: Array, skips_small: bool) -> Floats:
    """Impact ratios. With `skips_small`, a group whose rate one member moves by over a step gets
    NaN, and no other is measured against it."""
    if skips_small and np.count_nonzero(counted := sizes >= FEWEST) >= 2:
        return np.where(counted, impact_ratios(selection_rates * counted), np.nan)
    return impact_ratios(selection_rates)


def lowest_ratio(ratios: Floats) -> float:
    return float(np.fmin.reduce(ratios, initial=np.nan))


def exposure_at(length: int) -> Floats:
    """The attention that positions 1, 2, ... get: 1 / log2(1 + position)."""
    return 1 / np.log2(np.arange(2, length + 2, dtype=np.float64))


def impact_ratios(selection_rates: Floats) -> Floats:
    return ratio(selection_rates, selection_rates.max(initial=0))


def ratio(top: Any, bottom: Any) -> Floats:
    """top / bottom, and NaN where bottom is 0."""
    result = np.full(np.broadcast(top, bottom).shape, np.nan)
    np.divide(top, bottom, out=result, where=bottom > 0)
    return result


class Evidence(Stored):
    """Holds its own copies, since an audit builds some curves only when they are read."""

    note = ""  # on labels that were left out

    def __init__(self, probs: Column, groups: Column, labels: Column | None = None) -> None:
        check_all_indexes(probs=probs, groups=groups, labels=labels)
        p, (codes, self.labels) = as_pool(probs, groups)
        self.n, count = len(p), len(self.labels)
        self.probs, self.codes = p.copy(), codes.astype(np.uint32)
        self.sizes = np.bincount(self.codes, minlength=count)
        self.expected, self.best = _core.group_sums(self.probs, self.codes, count)
        self.first_steps = ratio(self.best, self.expected)
        self.on_labels = labels is not None
        self.relevance, self.totals = self.probs, self.expected
        if labels is not None:
            self.relevance = as_outcomes(labels, self.n)
            self.totals, self.best = _core.group_sums(self.relevance, self.codes, count)
        self.arrays = self.relevance, self.codes, self.totals
        self.signs = np.array([1.0, -1.0]) if count == 2 and self.totals.all() else np.zeros(count)

    @property
    def delta_bound(self) -> float:
        steps = self.first_steps[self.expected > 0]
        return 0.0 if len(steps) < 2 else float(steps.mean() if len(steps) == 2 else steps.max())

    @property
    def large(self) -> Array:
        """Which groups are large enough to measure."""
        return (self.totals > 0) & (self.best <= LARGEST_STEP * self.totals)

    def unless_clicks(self, shown: Indices, others: str) -> "Evidence":
        """Without its labels, if they look like clicks on these candidates."""
        if not self.on_labels:
            return self
        inside = self.probs[shown].sum(), self.relevance[shown].sum()
        outside = self.expected.sum() - inside[0], self.totals.sum() - inside[1]
        if not (sign := none_outside(inside, outside, others)):
            return self
        pool = Evidence(self.probs, Groups(self.codes, self.labels))
        pool.note = looks_like_clicks(sign, ON_PROBABILITIES)
        warn(pool.note)
        return pool

    def without_small_groups(self) -> "Evidence":
        """The same candidates, with no relevance in the groups that are too small to measure."""
        return self._without_small_groups

    @cached_property
    def _without_small_groups(self) -> "Evidence":
        kept = self.large[self.codes]
        labels = self.relevance * kept if self.on_labels else None
        return Evidence(self.probs * kept, Groups(self.codes, self.labels), labels)

    @cached_property
    def ideal_dcg(self) -> Floats:
        best_first = _core.rank(self.relevance)
        return np.cumsum(self.relevance[best_first] * exposure_at(self.n))

    def checked_order(self, column: Column) -> Indices:
        """A copy of one ranking, or of a ranking a row, with no index repeated or out of range."""
        order = as_integers(column, "order").copy()
        if order.ndim > 2 or (order.ndim == 2 and len(order) == 0):
            raise ValueError(
                f"order has shape {order.shape}, but must be one ranking, or one a row"
            )
        if order.size and (order.min() < 0 or order.max() >= self.n):
            at = int(np.argmax((order < 0) | (order >= self.n)))
            raise BadValue(
                "order",
                position(at, order.shape),
                f"is {order.flat[at]}, but must index the {self.n} candidates, from 0",
                f"ranking {at // order.shape[1]}" if order.ndim == 2 else "",
            )
        for r, row in enumerate(np.atleast_2d(order)):
            seen = np.zeros(self.n, bool)
            seen[row] = True
            if np.count_nonzero(seen) < len(row):
                numbers, first = _core.number_integers(row)
                at = int(np.argmax(first[numbers] != np.arange(len(row))))
                raise BadValue(
                    "order",
                    (r, at)[-order.ndim :],
                    f"is {row[at]}, repeated from position {first[numbers[at]]}; a ranking lists "
                    "each candidate at most once",
                    f"ranking {r}" if order.ndim == 2 else "",
                )
        return order


def one_pool(probs: Column, groups: Column, labels: Column | None, for_a_batch: str) -> Evidence:
    try:
        return Evidence(probs, groups, labels)
    except ValueError as error:
        if (
            "both must be (n,)" not in str(error)
            or len(shape := as_numbers(probs, "probs").shape) != 2
        ):
            raise
        raise ValueError(
            f"probs has shape {shape}, but must be one pool, of shape (n,); {for_a_batch}"
        ) from None
