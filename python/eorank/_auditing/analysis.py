"""What the summaries, the reports and the plots ask of an audit, beyond its public fields."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._input.settings import as_count
from .._types import Floats, Indices
from .audit_wording import Chance, Facts
from .caveats import PoolFacts
from .chance import miscalibrated_codes, widest_by_chance
from .evidence import Evidence, impact_ratios, judged_ratios, leaves_some_out, lowest_ratio, ratio
from .miscalibration import Counts


class Shares(NamedTuple):
    """At each cut-off, and on average over the rankings."""

    highest: Floats
    lowest: Floats
    gap: Floats  # of one ranking, so it can exceed highest - lowest


def expected_gap(pool: Evidence, arrays: Any, orders: Indices, weights: Floats) -> Floats:
    """Of one ranking drawn by `weights`, measured on the relevance in `arrays`."""
    gap = np.zeros(orders.shape[1])
    for order, weight in zip(orders, weights, strict=True):
        highest, lowest, *_ = _core.trace_curves(arrays, pool.signs, order[None], np.ones(1))
        gap += weight * (highest - lowest)
    return gap


class Analysis:
    """Of one ranking of a pool, or of a mixture of several."""

    def __init__(self, pool: Evidence, orders: Indices, weights: Floats, shares: Shares) -> None:
        self.pool, self.orders, self.weights, self.shares = pool, orders, weights, shares
        self.length = len(shares.gap)
        self.has_small_groups = leaves_some_out(pool.large, pool.totals)

    @classmethod
    def of(cls, pool: Evidence, orders: Indices, weights: Floats) -> "Analysis":
        highest, lowest, *_ = _core.trace_curves(pool.arrays, pool.signs, orders, weights)
        is_one = len(orders) == 1
        gap = highest - lowest if is_one else expected_gap(pool, pool.arrays, orders, weights)
        return cls(pool, orders, weights, Shares(highest, lowest, gap))

    @property
    def judged(self) -> "Analysis":
        """What findings rest on. A tiny group's luck would set any gap, so it is left out."""
        return self._without_small_groups if self.has_small_groups else self

    @cached_property
    def _without_small_groups(self) -> "Analysis":
        return Analysis.of(self.pool.without_small_groups(), self.orders, self.weights)

    @cached_property
    def predicted_gap(self) -> float:
        """The widest gap on the probabilities."""
        pool = self.pool
        arrays = pool.probs, pool.codes, pool.expected
        return float(expected_gap(pool, arrays, self.orders, self.weights).max(initial=0))

    @cached_property
    def chance(self) -> Chance:
        widest = float(self.shares.gap.max(initial=0))
        reach = widest_by_chance(self.pool, self.orders, self.weights)
        return Chance(widest, self.predicted_gap, self.pool.delta_bound, reach)

    def chance_on_labels(self) -> Chance | None:
        return self.judged.chance if self.pool.on_labels else None

    @cached_property
    def pool_facts(self) -> PoolFacts:
        pool = self.pool
        return PoolFacts(
            list(pool.labels),
            pool.n,
            pool.on_labels,
            pool.totals,
            pool.expected,
            pool.first_steps,
            pool.delta_bound,
            pool.large,
            miscalibrated_codes(pool).tolist() if pool.on_labels and pool.n else [],
            note=pool.note,
        )

    def pool_facts_at(self, k: int) -> PoolFacts:
        if not self.pool_facts.miscalibrated:
            return self.pool_facts
        pool = self.pool
        shown = (self._in_top(k, own) for own in (pool.probs, pool.relevance))
        return self.pool_facts._replace(counts=Counts(pool.expected, pool.totals, *shown))

    def _in_top(self, k: int, values: Floats | None = None) -> Floats:
        """Each group's expected sum of `values` in the top k, or else its number of members."""
        top, weights = self.orders[:, :k].ravel(), np.repeat(self.weights, k)
        terms = weights if values is None else values[top] * weights
        return np.bincount(self.pool.codes[top], terms, len(self.pool.labels)).astype(np.float64)

    def finds_nothing(self, k: int) -> bool:
        return not self.pool.relevance[self.orders[:, :k]].any()

    def impact_ratio(self, k: int) -> float:
        """The lowest. Where findings leave out small groups, this leaves out the tiniest."""
        sizes = self.pool.sizes
        return lowest_ratio(judged_ratios(self._in_top(k) / sizes, sizes, self.has_small_groups))

    def group_cost_at(self, cutoffs: Indices) -> Floats:
        pool, count = self.pool, len(self.pool.labels)
        last = int(cutoffs.max(initial=0))
        stretch = np.searchsorted(cutoffs, np.arange(1, last + 1))
        shown = np.zeros(len(cutoffs) * count)
        for order, weight in zip(self.orders[:, :last], self.weights, strict=True):
            cells = stretch * count + pool.codes[order]
            shown += np.bincount(cells, pool.relevance[order] * weight, len(shown))
        shares = ratio(shown.reshape(len(cutoffs), count).cumsum(axis=0), pool.totals)
        return np.maximum(0, 1 - shares)

    def cutoff(self, k: int | None) -> int:
        length, pool = self.length, self.pool
        if k is not None:
            return min(as_count(k, "k"), length)
        return length if length < pool.n else min(length, max(1, round(pool.totals.sum())))

    def by_group(self, k: int) -> list[dict[str, Any]]:
        pool, shown = self.pool, self._in_top(k)
        columns = {
            "size": pool.sizes,
            "relevant": pool.totals,
            "shown": shown,
            "share": 1 - self.group_cost_at(np.array([k]))[0],
            "selection_rate": shown / pool.sizes,
            "impact_ratio": impact_ratios(shown / pool.sizes),
        }
        return [
            {"group": label} | {name: column[g].item() for name, column in columns.items()}
            for g, label in enumerate(pool.labels)
        ]

    def facts(self, k: int | None, pool: PoolFacts | None = None) -> Facts:
        """`pool` spares the test of calibration, where another audit of the pool has made it."""
        k, judged = self.cutoff(k), self.judged
        return Facts(
            pool or self.pool_facts_at(k),
            k,
            self.by_group(k),
            len(self.orders),
            judged.shares.gap,
            judged.pool.delta_bound,
        )
