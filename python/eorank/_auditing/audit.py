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
    """How fair a ranking is, and what it costs. Made by `audit`. Print it for a summary.

    A group's share is the part of its relevance that is in the top k. The gap is the highest share
    minus the lowest. A curve is an array in which index k - 1 describes the top k.

    Attributes:
        groups: The groups' labels, sorted. Every result with an entry for each group is in this
            order.
        delta: The curve of the gap, from 0 to 1.
        signed_delta: The curve of the first group's share minus the second's. It is None unless
            there are exactly two groups.
        total_cost: The curve of the part of all relevance that the top k misses.
        delta_bound: The widest gap that `rank` can have on these probabilities, with the greedy or
            the pairwise method.

    `group_cost` takes n * G doubles when it is first read, and all else O(n + G) memory. If the
    pool has no relevance, the costs are NaN. The summary warns if `delta_bound` is 20 points or
    more.

    On a full ranking, `ndkl`, `exposure` and `exposure_per_relevance` equal FairRankTune's NDKL,
    EXP and EXPU, but for the 1e-7 that it adds to each proportion. On a top k they differ, since it
    takes the ranked candidates for the pool.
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
        """The gap, summed over all cut-offs. Lower is fairer."""
        return float(self.delta.sum())

    @property
    def max_delta(self) -> float:
        """The widest gap at any cut-off."""
        return float(self.delta.max(initial=0))

    @property
    def effectiveness(self) -> float:
        """How much more of the relevance this finds than a random order, summed over all cut-offs.

        For n candidates, each cut-off k adds (1 - k / n) - `total_cost`. Higher is better.
        """
        lottery = 1 - np.arange(1, len(self.delta) + 1) / max(1, self._pool.n)
        return float((lottery - self.total_cost).sum())

    @cached_property
    def ndcg(self) -> Floats:
        """The curve of nDCG, with relevance as the gain."""
        length = len(self.delta)
        gain = self._weights @ self._pool.relevance[self._orders]
        return ratio(np.cumsum(gain * exposure_at(length)), self._pool.ideal_dcg[:length])

    @cached_property
    def cost_gap(self) -> Floats:
        """The curve of how far `total_cost` could fall at most, without widening the gap.

        It compares each top k with every other choice of k candidates. It is NaN for a random
        policy, and for a ranking that does not take each group's candidates best first.
        """
        if len(self._orders) > 1:
            return np.full(len(self.delta), np.nan)
        pool = self._pool
        return _core.cost_gap(pool.arrays, pool.best, self._orders[0], self.delta, self.total_cost)

    @cached_property
    def group_cost(self) -> Floats:
        """The part of each group's relevance that the top k misses, which is 1 - share.

        It has a row for each cut-off and a column for each group. A group with no relevance gets
        NaN.
        """
        return self._analysis.group_cost_at(np.arange(1, len(self.delta) + 1))

    @cached_property
    def exposure(self) -> Floats:
        """Each group's mean exposure, a model of the attention that its members get.

        A candidate gets 1 / log2(1 + position), or 0 if it is not ranked.
        """
        return ratio(total_exposure(self._pool, self._orders, self._weights), self._pool.sizes)

    @cached_property
    def exposure_per_relevance(self) -> Floats:
        """Each group's total exposure, divided by its total relevance. NaN if it has none.

        One group's over another's is the disparate treatment ratio of Singh and Joachims (KDD
        2018).
        """
        with np.errstate(over="ignore"):  # a total can be as small as 5e-324
            return ratio(self.exposure * self._pool.sizes, self._pool.totals)

    @cached_property
    def ndkl(self) -> float:
        """How far the mix of groups near the top is from their mix in the pool. 0 means the same.

        This is the normalised discounted KL divergence. It counts members, and ignores relevance.

        With v(j) = 1 / log2(1 + j), it is the mean of KL(mix of the top j, mix of the pool),
        weighted by v(j), in natural logarithms (Geyik, Ambler and Kenthapadi, KDD 2019).
        """
        pool = self._pool
        return expected_ndkl(pool, self._orders, self._weights, ratio(pool.sizes, pool.n))

    def ndkl_to(self, proportions: Mapping[Any, float]) -> float:
        """Return `ndkl`, measured against a mix of your own instead of the pool's.

        `proportions` maps each group's label to its part of the mix. The result is infinite if the
        ranking includes a group whose proportion is 0.
        """
        target = np.array(parts_in_order(as_proportions(proportions), self.groups))
        return expected_ndkl(self._pool, self._orders, self._weights, target)

    @property
    def chance_delta(self) -> float | None:
        """How wide a gap luck alone can give on true labels. It is None without `labels`.

        If the probabilities are right, `max_delta` stays within this value in 95% of cases. It is
        found by simulation, and is the same on every run.

        It draws labels 2,000 times, or as few as 200 times on a large pool.
        """
        return self._analysis.chance.reach if self._pool.on_labels else None

    @property
    def miscalibrated(self) -> list[Any] | None:
        """The groups whose true labels contradict their probabilities. It is None without `labels`.

        On calibrated data, the list is empty in at least 95% of audits. An empty list does not
        prove calibration, least of all in a small group.

        It asks whether a group's probabilities are too high or low overall, too extreme or not
        enough, or off in any of 4 or of 16 bins. The tests use Hoeffding's and Bennett's bounds,
        which hold for groups of any size.
        """
        if not self._pool.on_labels:
            return None
        return [self.groups[g] for g in self._analysis.pool_facts.miscalibrated]

    @cached_property
    def _analysis(self) -> Analysis:
        shares = Shares(self._highest, self._lowest, self.delta)
        return Analysis(self._pool, self._orders, self._weights, shares)

    def by_group(self, k: int | None = None) -> list[dict[str, Any]]:
        """Describe the top k, with a dict for each group.

        Args:
            k: The cut-off. If the ranking is a shortlist, the default is its length. If it ranks
                everyone, the default is the number of relevant candidates in the pool.

        Returns:
            Dicts with the keys "group", "size", "relevant" (the group's total relevance), "shown"
            (its members in the top k), "share", "selection_rate" (shown / size) and "impact_ratio"
            (that rate divided by the highest group's).
        """
        return self._analysis.by_group(self._analysis.cutoff(k))

    def summary(self, k: int | None = None) -> str:
        """Return the findings and the table of `by_group` in plain words, as `print` shows them."""
        return summarise(self._analysis.facts(k), self._analysis.chance_on_labels())

    def __repr__(self) -> str:
        return self.summary()

    def _curves(self) -> dict[str, Any]:
        names = ["delta", "signed_delta", "total_cost", "ndcg", "cost_gap"]
        curves = {name: getattr(self, name) for name in names if getattr(self, name) is not None}
        return {"k": np.arange(1, len(self.delta) + 1)} | curves

    def to_frame(self, backend: str = "pandas") -> Any:
        """Return the curves, a row for each cut-off, as a "pandas", "polars" or "pyarrow" frame."""
        return make_frame(self._curves(), backend)

    def to_json(self, k: int | None = None, *, curves: bool = True) -> str:
        """Return the audit as JSON text, in which NaN becomes null.

        It holds the figures for the whole ranking, the findings, `by_group` at the cut-off k, and
        the curves unless `curves` is false.
        """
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

    It has the fields of an `Audit`, as averages over the rankings. So `delta` is the gap that a
    single ranking has, on average.

    Attributes:
        delta_of_mean: The curve of the gap between the groups' average shares. It is never above
            `delta`, and is far below it if the rankings favour different groups.
        median: The `Audit` of the ranking whose unfairness is the median.
        median_order: That ranking's indices.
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
    """Measure how fair a ranking is, and how much relevance it finds, at every cut-off.

    Args:
        probs, groups: As for `rank`, for one pool. Include every candidate who could have been
            shown, and not only those who were.
        order: The ranking, as indices into the pool, best first. It may be only a top k. For a
            random policy, give a 2-D array with a sampled ranking in each row, or a
            `~eorank.baselines.ExposurePolicy`.
        labels: True outcomes, 0 or 1. Shares and costs are then measured on them, and not on
            `probs`. If they look like clicks, they are left out with a warning.
        weights: For a 2-D `order`, how often each ranking is shown. By default, equally often.

    Returns:
        An `Audit`, or a `PolicyAudit` for a random policy.

    >>> from eorank import datasets, rank
    >>> probs, groups = datasets.running_example()
    >>> result = audit(probs, groups, rank(probs, groups))
    >>> round(result.unfairness, 4), round(result.effectiveness, 4)
    (1.275, 5.5875)
    """
    pool = one_pool(probs, groups, labels, "for the rankings of a batch, use audit_batch")
    if labels is not None:
        shown = np.zeros(pool.n, bool)
        shown[pool.checked_order(getattr(order, "orders", order))] = True
        pool = pool.unless_clicks(np.flatnonzero(shown), "candidates that were not shown")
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
