"""The audit of one ranking, or of a policy that mixes several."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from .. import _core
from .._floats import standard_floats, standard_floats_throughout
from .._input.frames import make_frame
from .._input.numbers import as_finite
from .._input.proportions import as_proportions, parts_in_order
from .._input.settings import as_count
from .._types import Column, Floats, Indices
from .analysis import Analysis, Shares
from .attention import expected_ndkl, total_exposure
from .audit_wording import findings, summarise
from .evidence import Evidence, exposure_at, one_pool, ratio
from .stored import Stored
from .text import to_json


@standard_floats_throughout
class Audit(Stored):
    """How fair a ranking is, and what it costs. Made by `audit`.

    Entry j of a curve describes the first j + 1 candidates.

    Attributes:
        groups: The labels, sorted.
        delta: The gap between the highest and the lowest group share.
        signed_delta: The first group's share minus the second's; None unless there are two.
        total_cost: The part of all relevance that is not yet shown.
        delta_bound: The gap that EOR never exceeds on these probabilities.
    """

    _policy: str | None = None  # which of `compare`'s made the ranking, if any did

    def __init__(self, pool: Evidence, orders: Indices, weights: Floats) -> None:
        self._pool, self._orders, self._weights = pool, orders, weights
        self._highest, self._lowest, signed, found = _core.trace_curves(
            pool.arrays, pool.signs, orders, weights
        )
        self.groups: list[Any] = list(pool.labels)
        self.delta: Floats = self._highest - self._lowest
        self.signed_delta: Floats | None = signed if len(self.groups) == 2 else None
        self.total_cost: Floats = np.maximum(0, 1 - ratio(found, pool.totals.sum()))
        self.delta_bound: float = pool.delta_bound

    @property
    def unfairness(self) -> float:
        """The sum of `delta`."""
        return float(self.delta.sum())

    @property
    def max_delta(self) -> float:
        """The largest `delta`."""
        return float(self.delta.max(initial=0))

    @property
    def effectiveness(self) -> float:
        """How far `total_cost` lies below a lottery's, summed over the prefixes."""
        lottery = 1 - np.arange(1, len(self.delta) + 1) / max(1, self._pool.n)
        return float((lottery - self.total_cost).sum())

    @cached_property
    def ndcg(self) -> Floats:
        """Discounted gain, as a part of the best possible at the same length."""
        length = len(self.delta)
        gain = self._weights @ self._pool.relevance[self._orders]
        return ratio(np.cumsum(gain * exposure_at(length)), self._pool.ideal_dcg[:length])

    @cached_property
    def cost_gap(self) -> Floats:
        """The most total cost that any equally many candidates, with no larger gap, could save.

        NaN unless this is one ranking that takes each group's best, in descending order.
        """
        if len(self._orders) > 1:
            return np.full(len(self.delta), np.nan)
        pool = self._pool
        return _core.cost_gap(pool.arrays, pool.best, self._orders[0], self.delta, self.total_cost)

    @cached_property
    def group_cost(self) -> Floats:
        """1 - share, with a column for each of `groups`. NaN for a group with no relevance."""
        return self._analysis.group_cost_at(np.arange(1, len(self.delta) + 1))

    @cached_property
    def exposure(self) -> Floats:
        """The mean of 1 / log2(1 + position) in each of `groups`, with 0 for the unranked."""
        return ratio(total_exposure(self._pool, self._orders, self._weights), self._pool.sizes)

    @cached_property
    def exposure_per_relevance(self) -> Floats:
        """Each group's summed exposure over its total relevance. NaN for a group with none."""
        with np.errstate(over="ignore"):  # a total can be as small as 5e-324
            return ratio(self.exposure * self._pool.sizes, self._pool.totals)

    @cached_property
    def ndkl(self) -> float:
        """How far the prefixes' mix of groups is from the pool's: a discounted mean of KL."""
        pool = self._pool
        return expected_ndkl(pool, self._orders, self._weights, ratio(pool.sizes, pool.n))

    def ndkl_to(self, proportions: Mapping[Any, float]) -> float:
        """As `ndkl`, from these parts. It is infinite if a group with a part of 0 is ranked."""
        target = np.array(parts_in_order(as_proportions(proportions), self.groups))
        return expected_ndkl(self._pool, self._orders, self._weights, target)

    @property
    def chance_delta(self) -> float | None:
        """The 95th percentile of `max_delta` when labels are drawn from the probabilities.

        It is the same on every run, and None without labels.
        """
        return self._analysis.chance.reach if self._pool.on_labels else None

    @property
    def miscalibrated(self) -> list[Any] | None:
        """The groups whose labels contradict their probabilities, in level or in shape.

        On calibrated data it is empty at least 95 times in 100. It is None without labels.
        """
        if not self._pool.on_labels:
            return None
        return [self.groups[g] for g in self._analysis.pool_facts.miscalibrated]

    @cached_property
    def _analysis(self) -> Analysis:
        shares = Shares(self._highest, self._lowest, self.delta)
        return Analysis(self._pool, self._orders, self._weights, shares)

    def by_group(self, k: int | None = None) -> list[dict[str, Any]]:
        """For each group: its size, its relevant candidates, and what the top k hold of both.

        Its `selection_rate` is `shown` / `size`, and its `impact_ratio` is that over the highest.

        By default k is the length of a partial ranking. For a full one it is the number of
        relevant candidates in the pool.
        """
        return self._analysis.by_group(self._analysis.cutoff(k))

    def summary(self, k: int | None = None) -> str:
        """The table of `by_group` and the finding, in plain words. This is what `print` shows."""
        return summarise(self._analysis.facts(k), self._analysis.chance_on_labels())

    def __repr__(self) -> str:
        return self.summary()

    def _curves(self) -> dict[str, Any]:
        names = ["delta", "signed_delta", "total_cost", "ndcg", "cost_gap"]
        curves = {name: getattr(self, name) for name in names if getattr(self, name) is not None}
        return {"k": np.arange(1, len(self.delta) + 1)} | curves

    def to_frame(self, backend: str = "pandas") -> Any:
        """The curves, a row for each prefix, in "pandas", "polars" or "pyarrow"."""
        return make_frame(self._curves(), backend)

    def to_json(self, k: int | None = None, *, curves: bool = True) -> str:
        """The scalars, `by_group(k)` and the curves, as strict JSON: NaN becomes null."""
        facts = self._analysis.facts(k)
        scalars = ["unfairness", "effectiveness", "max_delta", "delta_bound"]
        scalars += ["chance_delta", "miscalibrated", "ndkl", "exposure", "exposure_per_relevance"]
        return to_json(
            {
                "candidates": self._pool.n,
                "ranked": len(self.delta),
                "on_labels": self._pool.on_labels,
            }
            | {name: getattr(self, name) for name in scalars}
            | {
                "k": facts.k,
                "groups": facts.rows,
                "findings": findings(facts, self._analysis.chance_on_labels()),
            }
            | ({"curves": self._curves()} if curves else {})
        )


@standard_floats_throughout
class PolicyAudit(Audit):
    """The audit of a policy that shows one of several rankings at random. Made by `audit`.

    Curves and scalars are expectations. So `delta` is the gap that one draw has on average.

    Attributes:
        delta_of_mean: The gap between the expected shares, which is never larger.
        median: The audit of the ranking with the median unfairness.
        median_order: That ranking.
    """

    def __init__(self, pool: Evidence, orders: Indices, weights: Floats, sampled: bool) -> None:
        super().__init__(pool, orders, weights)
        self._sampled = sampled
        self.delta_of_mean: Floats = self.delta
        self.delta = np.zeros_like(self.delta)
        unfairness = np.empty(len(orders))
        for r, weight in enumerate(weights):
            delta = audit_one(pool, orders[r]).delta
            self.delta += weight * delta
            unfairness[r] = delta.sum()
        ranked = np.argsort(unfairness, kind="stable")
        middle = ranked[np.searchsorted(weights[ranked].cumsum(), 0.5 - 1e-12)]
        self.median_order: Indices = orders[middle].copy()
        self.median: Audit = audit_one(pool, orders[middle])

    def inclusion(self, k: int) -> Floats:
        """Each candidate's chance of being in the top k."""
        top = self._orders[:, : self._analysis.cutoff(as_count(k, "k"))]
        chance = np.bincount(top.ravel(), np.repeat(self._weights, top.shape[1]), self._pool.n)
        return np.minimum(1.0, chance, dtype=np.float64)

    def candidate_cost(self, k: int) -> Floats:
        """Each candidate's chance of being relevant and left out of the top k."""
        return self._pool.relevance * (1 - self.inclusion(k))

    def _curves(self) -> dict[str, Any]:
        return super()._curves() | {"delta_of_mean": self.delta_of_mean}


@standard_floats
def audit(
    probs: Column,
    groups: Column,
    order: Column,
    *,
    labels: Column | None = None,
    weights: Column | None = None,
) -> Audit:
    """Measure the fairness and the cost of any ranking, at every prefix.

    Args:
        probs, groups: The whole pool, as for `rank`.
        order: Indices into the pool, best first: all of them or a top k. A 2-D array is a set of
            sampled rankings, and gives a `PolicyAudit`. So does a `baselines.ExposurePolicy`.
        labels: True relevance, 0 or 1. The curves then use it in place of `probs`.
        weights: For a 2-D `order`, how often each ranking is shown. By default, equally.

    >>> from eorank import datasets, rank
    >>> probs, groups = datasets.running_example()
    >>> result = audit(probs, groups, rank(probs, groups))
    >>> round(result.unfairness, 4), round(result.effectiveness, 4)
    (1.275, 5.5875)
    """
    pool = one_pool(probs, groups, labels, "for the rankings of a batch, use audit_batch")
    return audit_against(pool, order, weights)


def audit_against(
    pool: Evidence,
    order: Column,
    weights: Column | None = None,
    length: int | None = None,
    policy: str | None = None,
) -> Audit:
    result = _audit_of(pool, order, weights, length)
    result._policy = policy
    return result


def _audit_of(pool: Evidence, order: Column, weights: Column | None, length: int | None) -> Audit:
    if hasattr(order, "orders") and hasattr(order, "weights") and weights is None:
        order, weights = order.orders, order.weights
    orders = np.ascontiguousarray(pool.checked_order(order)[..., :length])
    if orders.ndim == 1:
        if weights is not None:
            raise ValueError("weights needs a 2-D order, with one ranking a row")
        return audit_one(pool, orders)
    mix = np.ones(len(orders)) if weights is None else as_finite(weights, "weights")
    if len(mix) != len(orders) or mix.min() < 0 or not 0 < mix.sum() < np.inf:
        raise ValueError(
            f"weights must hold one number for each of the {len(orders)} rankings, none negative "
            "and not all zero"
        )
    return PolicyAudit(pool, orders, mix / mix.sum(), sampled=weights is None)


def audit_one(pool: Evidence, order: Indices) -> Audit:
    return Audit(pool, order[None], np.ones(1))


def analysis_of(result: Audit) -> Analysis:
    return result._analysis


def policy_of(result: Audit) -> str | None:
    return result._policy


def typical(result: Audit) -> Audit:
    """Of sampled rankings, the median one. Any other audit stands for itself."""
    return result.median if isinstance(result, PolicyAudit) and result._sampled else result
