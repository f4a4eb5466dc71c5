"""The exposure linear program of Singh and Joachims (2018), by column generation.

The program ranges over mixtures of rankings, with one constraint for each group. Given a price on
each group's exposure, the best ranking is a sort by p plus the price. So a small program over the
rankings found so far gives prices, a sort gives the next ranking, and this ends at the optimum.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._auditing.evidence import Evidence, exposure_at
from .._extras import require
from .._floats import standard_floats, standard_floats_throughout
from .._input.settings import as_count, as_settings
from .._types import Column, Floats, Indices
from ._random import Seed, generator

_TOLERANCE = 1e-9
_ROUNDS_PER_GROUP = 200
TOO_SMALL = "a group holds under a billionth of all relevance, too little to solve for"


def too_small_to_solve(totals: Floats) -> bool:
    return bool(np.any((totals > 0) & (totals < 1e-9 * totals.sum())))


@standard_floats_throughout
@dataclass(frozen=True, eq=False)
class ExposurePolicy:
    """A few rankings, each to be shown with some chance. `eorank.audit` takes it as its `order`.

    Attributes:
        orders: The rankings, one in each row.
        weights: The chance of each ranking.
        ratio: The lowest group's exposure per unit of relevance, divided by the highest group's. It
            is 1 if that is possible, and otherwise the best that any policy can reach.
    """

    orders: Indices
    weights: Floats
    ratio: float

    def sample(self, samples: int | None = None, *, seed: Seed = None) -> Indices:
        """Draw one ranking from the policy, or if a number is given, that many, one in each row."""
        size = None if samples is None else as_count(samples, "samples", "for one ranking")
        return self.orders.take(generator(seed).choice(len(self.weights), size, p=self.weights), 0)


@standard_floats
def exposure(probs: Column, groups: Column, k: int | None = None) -> ExposurePolicy:
    """Find the policy of highest DCG that exposes each group in proportion to its relevance.

    A place's exposure is 1 / log2(1 + position). It is balanced over whole rankings, which are then
    cut to `k`. A group with no relevance is not constrained. Needs the extra `solvers`.

    Returns:
        An `ExposurePolicy`.

    This is the linear program of Singh and Joachims (2018). Each ranking is a sort by probability
    plus a bonus for each group, found by column generation, so no n x n matrix is needed. The time
    grows quickly with the number of groups. One with under a billionth of the relevance is refused.

    >>> from eorank.datasets import running_example
    >>> round(exposure(*running_example()).ratio, 5)
    0.94619
    """
    length, pool = as_settings(k).k, Evidence(probs, groups)
    if np.count_nonzero(pool.totals) < 2:
        return ExposurePolicy(
            np.argsort(-pool.probs, kind="stable")[None, :length], np.ones(1), 1.0
        )
    program = _Program(pool)
    weights = program.best_mixture(program.best_ratio())
    used = np.flatnonzero(weights > _TOLERANCE)
    weights = weights[used] / weights[used].sum()
    reached = np.array(program.exposures)[used].T @ weights
    orders = np.array([program.ranking(*program.recipes[r])[:length] for r in used])
    return ExposurePolicy(orders, weights, round(float(reached.min() / reached.max()), 12))


class _Program:
    """The rankings found so far. Each is kept as its recipe, its utility and its exposures."""

    def __init__(self, pool: Evidence) -> None:
        self.linprog = require("scipy.optimize", "solvers").linprog
        self.by_merit = np.argsort(-pool.probs, kind="stable")
        self.codes, self.active = pool.codes[self.by_merit], pool.totals > 0
        # In these units a lottery gives each group an exposure near 1, and has a utility of 1.
        self.attention = exposure_at(pool.n) / exposure_at(pool.n).sum()
        self.gain = pool.probs[self.by_merit] / pool.probs.mean()
        self.parts = pool.totals[self.active] / pool.totals.sum()
        if too_small_to_solve(pool.totals):
            raise ValueError(f"{TOO_SMALL}; merge it with another, or set its probabilities to 0")
        self.count = len(self.parts)
        self.recipes: list[tuple[float, Floats]] = []
        self.utilities: list[float] = []
        self.exposures: list[Floats] = []
        self._add(1, np.zeros(self.count))

    def ranking(self, merit: float, prices: Floats) -> Indices:
        return self.by_merit[self._sorted(merit, prices)]

    def _sorted(self, merit: float, prices: Floats) -> Indices:
        bonus = np.zeros(len(self.active))
        bonus[self.active] = prices / self.parts
        return np.argsort(-(merit * self.gain + bonus[self.codes]), kind="stable")

    def _add(self, merit: float, prices: Floats) -> float:
        """Adds the ranking with the most merit * utility + prices . exposures, and returns that."""
        order = self._sorted(merit, prices)
        self.recipes.append((merit, prices))
        self.utilities.append(float(self.gain[order] @ self.attention))
        self.exposures.append(
            np.bincount(self.codes[order], self.attention)[self.active] / self.parts
        )
        return float(merit * self.utilities[-1] + prices @ self.exposures[-1])

    def _generate(self, merit: float, solve: Any) -> Any:
        """Solves and prices until no ranking is worth more than those already in the program."""
        for _ in range(_ROUNDS_PER_GROUP * self.count):
            result = solve(np.array(self.exposures).T)
            if not result.success:
                raise RuntimeError(f"HiGHS failed on the exposure program: {result.message}")
            duals = result.ineqlin.marginals
            prices = duals[: self.count] - duals[self.count :]
            known = np.max(merit * np.array(self.utilities) + np.array(self.exposures) @ prices)
            if (merit == 0 and -result.fun >= 1 - _TOLERANCE / 10) or self._add(
                merit, prices
            ) <= known + _TOLERANCE:
                return result
        raise RuntimeError("the exposure program did not converge; try fewer groups")

    def _solve(
        self, cost: Floats, exposures: Floats, top: float, bottom: float, limit: float, **equal: Any
    ) -> Any:
        """Over weights w and a variable t, with exposures . w in [bottom t, top t + limit]."""
        t = np.ones((self.count, 1))
        return self.linprog(
            cost,
            A_ub=np.block([[exposures, -top * t], [-exposures, bottom * t]]),
            b_ub=np.repeat([limit, 0], self.count),
            options={
                "primal_feasibility_tolerance": _TOLERANCE,
                "dual_feasibility_tolerance": _TOLERANCE,
            },
            **equal,
        )

    def best_ratio(self) -> float:
        # A ratio ignores scale, so let the weights sum to anything and cap exposures at 1.
        def solve(exposures: Floats) -> Any:
            return self._solve(np.append(np.zeros(exposures.shape[1]), -1), exposures, 0, 1, 1)

        return min(1.0, float(-self._generate(0, solve).fun))

    def best_mixture(self, ratio: float) -> Floats:
        def solve(exposures: Floats) -> Any:
            cost = -np.append(self.utilities, 0)
            whole = {"A_eq": [np.append(np.ones(exposures.shape[1]), 0)], "b_eq": [1]}
            result = self._solve(cost, exposures, 1, ratio, 0, **whole)
            # At the best ratio the feasible set is thin, and rounding can empty it.
            return (
                result
                if result.success
                else self._solve(cost, exposures, 1, ratio * (1 - 1e-7), 0, **whole)
            )

        return np.asarray(self._generate(1, solve).x[:-1])
