"""Find the most relevant k candidates whose shares are within a given gap, with the HiGHS solver.

These are the paper's integer program and its linear relaxation. Use them to check how much
relevance a ranking gives up needlessly. They need the extra `solvers`.

Both check the solver's answer. Its gap may exceed what you allowed by at most 5e-9. And if a quick
ranking such as EOR's already meets that gap, the answer must cost no more. Ctrl-C stops a search.
"""

import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ._auditing.evidence import Evidence
from ._floats import standard_floats
from ._highs import Program
from ._input.labels import Groups
from ._input.settings import as_count, as_fraction
from ._ranking.arrays import rank
from ._types import Column, Floats
from .baselines import prp

__all__ = ["Solution", "integer_program", "linear_program"]

# HiGHS's tolerances are absolute, about 1e-6. In these units they are 1e-9 of a share.
_UNITS = 1e3
# The solver gets a little more gap than was asked for, since rounding can put a choice that lies
# exactly on the boundary outside it. Its answer may be off by the tolerance, in gap or in cost.
_SLACK, _TOLERANCE = 1e-9, 5e-9


class Solution(NamedTuple):
    """The candidates that a solver chose.

    Attributes:
        selected: How much of each candidate is chosen, from 0 to 1.
        total_cost: The part of all relevance that the choice misses.
        delta: The gap between the highest and the lowest group's share.
    """

    selected: Floats
    total_cost: float
    delta: float


@standard_floats
def integer_program(
    probs: Column, groups: Column, k: int, delta: float, *, time_limit: float | None = None
) -> Solution:
    """Find the k candidates with the most relevance, among choices with a gap of at most `delta`.

    The gap is the highest group's share minus the lowest. The problem is NP-hard, so expect it to
    be slow beyond a few hundred candidates.

    Raises:
        ValueError: If no k candidates have so small a gap.
        TimeoutError: If no optimum is proven within `time_limit` seconds.

    >>> integer_program([0.9, 0.8, 0.3, 0.2], ["a", "a", "b", "b"], 2, delta=0.1).selected
    array([1., 0., 1., 0.])
    """
    return _solve(probs, groups, k, delta, True, time_limit)


@standard_floats
def linear_program(
    probs: Column, groups: Column, k: int, delta: float, *, time_limit: float | None = None
) -> Solution:
    """Solve the problem of `integer_program`, but allow parts of candidates to be chosen.

    Its cost is therefore never higher.
    """
    return _solve(probs, groups, k, delta, False, time_limit)


def _solve(
    probs: Column, groups: Column, k: int, delta: float, whole: bool, time_limit: float | None
) -> Solution:
    pool = Evidence(probs, groups)
    k, delta = min(as_count(k, "k"), pool.n), as_fraction(delta, "delta")
    if time_limit is not None and not (isinstance(time_limit, int | float) and time_limit > 0):
        raise ValueError(f"time_limit is {time_limit!r}, but must be seconds, above 0")
    if not pool.totals.any():
        raise ValueError("no candidate has a probability above 0, so there is no cost to minimise")

    problem = _Problem(pool, k, delta, whole, time.monotonic() + (time_limit or np.inf))
    try:
        best = problem.best()
    except TimeoutError:
        advice = "; try linear_program" * whole
        raise TimeoutError(f"no optimum was proven in {time_limit} s{advice}") from None
    if best is None:
        raise ValueError(f"no {k} candidates have a gap of at most {delta}; raise delta")
    return best


class _Problem:
    """The variables are the candidates and a floor. Every share lies within delta above it."""

    def __init__(self, pool: Evidence, k: int, delta: float, whole: bool, deadline: float) -> None:
        self.pool, self.k, self.delta, self.whole, self.deadline = pool, k, delta, whole, deadline
        self.steps = pool.probs / np.where(pool.totals > 0, pool.totals, 1)[pool.codes]
        self.gain = pool.probs / pool.totals.sum()

    def best(self) -> Solution | None:
        """The solver's answer, checked against the gap and against what the rankings choose."""
        known = min(filter(self._fits, self._ranked()), key=_cost, default=None)
        # Presolve is left for a second try, since it can cut off an optimum on the boundary.
        for presolve in ("off", "on"):
            found = self._search(presolve, known)
            if known is None or (found and _cost(found) <= _cost(known) + _TOLERANCE):
                return found
        raise RuntimeError("HiGHS failed: its answer costs more than a ranking's top k")

    def _ranked(self) -> Iterator[Solution]:
        pool = self.pool
        for order in (
            rank(pool.probs, pool.codes, self.k),
            rank(pool.probs, pool.codes, self.k, method="pairwise"),
            prp(pool.probs, pool.codes, self.k),
        ):
            yield self._measured(np.bincount(order, minlength=pool.n).astype(np.float64))

    def _search(self, presolve: str, known: Solution | None) -> Solution | None:
        program, candidates = self._program(presolve), np.arange(self.pool.n)
        start = None
        if known and self.whole:
            start = np.append(known.selected, min(1, self._shares(known.selected).min()))
        while (x := program.solve(self.deadline - time.monotonic(), start)) is not None:
            found = self._measured(np.abs(x[:-1].round()) if self.whole else x[:-1].clip(0, 1))
            if self._fits(found, _TOLERANCE):
                return found
            if not self.whole:
                raise RuntimeError(f"HiGHS failed: its answer has a gap of {found.delta}")
            # It fitted only by the solver's tolerance, so rule that choice out.
            program.add_row(candidates, found.selected * 2 - 1, -np.inf, found.selected.sum() - 1)
        return None

    def _program(self, presolve: str) -> Program:
        n = self.pool.n
        program = Program(
            _UNITS * np.append(self.gain, 0),
            np.append(np.full(n, self.whole), False),
            presolve=presolve,
            mip_rel_gap=0.0,
            mip_feasibility_tolerance=1e-8,
        )
        program.add_row(np.arange(n), np.ones(n), self.k, self.k)
        for total, (_, rows) in zip(
            self.pool.totals, Groups(self.pool.codes, self.pool.labels).members(), strict=True
        ):
            if total > 0:
                weights = _UNITS * np.append(self.steps[rows], -1)
                program.add_row(np.append(rows, n), weights, 0, _UNITS * (self.delta + _SLACK))
        return program

    def _shares(self, selected: Floats) -> Floats:
        shares = np.bincount(self.pool.codes, self.steps * selected).astype(np.float64)
        return shares[self.pool.totals > 0]

    def _measured(self, selected: Floats) -> Solution:
        cost = max(0.0, float(1 - self.gain @ selected))
        return Solution(selected, cost, float(np.ptp(self._shares(selected))))

    def _fits(self, choice: Solution, tolerance: float = 1e-12) -> bool:
        return choice.delta <= self.delta + tolerance and abs(choice.selected.sum() - self.k) < 1e-5


def _cost(choice: Solution) -> float:
    return choice.total_cost
