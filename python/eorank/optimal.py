"""The cheapest choice of k candidates within a given gap, solved by HiGHS.

These are the paper's integer program and its relaxation, for checking a ranking's cost. They need
the extra `solvers`.
"""

from typing import NamedTuple

import numpy as np

from ._auditing.evidence import Evidence
from ._extras import require
from ._input.settings import as_count, as_fraction
from ._types import Column, Floats

__all__ = ["Solution", "integer_program", "linear_program"]

# HiGHS's tolerances are absolute, about 1e-6. In these units they are 1e-9 of a share.
_UNITS = 1e3


class Solution(NamedTuple):
    """How much of each candidate is chosen, from 0 to 1, and that choice's cost and gap."""

    selected: Floats
    total_cost: float
    delta: float


def integer_program(
    probs: Column, groups: Column, k: int, delta: float, *, time_limit: float | None = None
) -> Solution:
    """The k candidates with the least total cost among those whose gap is at most `delta`.

    Raises ValueError if there are none, and TimeoutError after `time_limit` seconds. The problem is
    NP-hard: expect it to be slow beyond a few hundred candidates.

    >>> integer_program([0.9, 0.8, 0.3, 0.2], ["a", "a", "b", "b"], 2, delta=0.1).selected
    array([1., 0., 1., 0.])
    """
    return _solve(probs, groups, k, delta, True, time_limit)


def linear_program(
    probs: Column, groups: Column, k: int, delta: float, *, time_limit: float | None = None
) -> Solution:
    """As `integer_program`, but parts of candidates may be chosen. Its cost is a lower bound."""
    return _solve(probs, groups, k, delta, False, time_limit)


def _solve(
    probs: Column, groups: Column, k: int, delta: float, whole: bool, time_limit: float | None
) -> Solution:
    optimize, sparse = require("scipy.optimize", "solvers"), require("scipy.sparse", "solvers")
    pool = Evidence(probs, groups)
    n, k, delta = pool.n, min(as_count(k, "k"), pool.n), as_fraction(delta, "delta")
    if time_limit is not None and not (isinstance(time_limit, int | float) and time_limit > 0):
        raise ValueError(f"time_limit is {time_limit!r}, but must be seconds, above 0")
    if not pool.totals.any():
        raise ValueError("no candidate has a probability above 0, so there is no cost to minimise")

    steps = pool.probs / np.where(pool.totals > 0, pool.totals, 1)[pool.codes]
    shares = sparse.csr_matrix((steps, (pool.codes, np.arange(n))))[pool.totals > 0]
    gain = pool.probs / pool.totals.sum()
    # One more variable, the floor: every share lies between it and the floor plus delta.
    above_floor = sparse.hstack([shares, -np.ones((shares.shape[0], 1))])
    is_candidate = np.append(np.ones(n), 0)
    result = optimize.milp(
        -_UNITS * np.append(gain, 0),
        constraints=[
            optimize.LinearConstraint(_UNITS * above_floor, 0, _UNITS * delta),
            optimize.LinearConstraint(is_candidate, k, k),
        ],
        bounds=optimize.Bounds(0, 1),
        integrality=is_candidate * whole,
        options={"mip_rel_gap": 0} | ({} if time_limit is None else {"time_limit": time_limit}),
    )
    if result.status == 1:
        raise TimeoutError(f"no optimum was proven in {time_limit} s; try linear_program")
    if result.status == 2:
        raise ValueError(f"no {k} candidates have a gap of at most {delta}; raise delta")
    if not result.success:
        raise RuntimeError(f"HiGHS failed: {result.message}")
    selected = np.abs(result.x[:n].round()) if whole else result.x[:n].clip(0, 1)
    return Solution(
        selected, max(0.0, float(1 - gain @ selected)), float(np.ptp(shares @ selected))
    )
