"""FA*IR's minimum counts."""

import numpy as np

from .._extras import require
from .._floats import standard_floats
from .._input.settings import as_count, as_fraction
from .._types import Indices


@standard_floats
def fair_star_table(
    k: int, proportion: float, alpha: float = 0.1, *, adjusted: bool = True
) -> Indices:
    """The fewest protected candidates that FA*IR allows in the top 1, the top 2, and so on to k.

    FA*IR compares a ranking with one that fills each place by a coin flip. Needs the extra
    `solvers`.

    Args:
        k: The length of the ranking.
        proportion: The chance that a coin flip chooses a protected candidate.
        alpha: The significance level.
        adjusted: If false, each minimum is the `alpha` quantile of the coin flips' count. Since k
            prefixes are tested, the coin flips then fail somewhere with a chance above `alpha`. If
            true, the quantile is lowered until that chance is at most `alpha`.

    >>> fair_star_table(12, 0.5, 0.1)
    array([0, 0, 0, 0, 1, 1, 1, 2, 2, 3, 3, 3])
    """
    binom = require("scipy.stats", "solvers").binom
    lengths = np.arange(1, as_count(k, "k") + 1)
    proportion, alpha = (
        as_fraction(proportion, "proportion"),
        as_fraction(alpha, "alpha", ends=False),
    )

    def quantiles(level: float, at: Indices) -> Indices:
        return np.asarray(binom.ppf(level, at, proportion), np.int64)

    strict = quantiles(alpha, lengths)
    if not adjusted or failure_chance(strict, proportion) <= alpha:
        return strict
    # By the union bound the level alpha / k passes. Bisect until the two tables are neighbours.
    low, high = alpha / len(lengths), alpha
    lenient = quantiles(low, lengths)
    while (strict - lenient).sum() > 1 and high > low * (1 + 1e-12):
        level, differ = low * (high / low) ** 0.5, strict != lenient
        table = lenient.copy()
        table[differ] = quantiles(level, lengths[differ])
        if np.array_equal(table, lenient) or (
            not np.array_equal(table, strict) and failure_chance(table, proportion) <= alpha
        ):
            low, lenient = level, table
        else:
            high, strict = level, table
    return lenient


def failure_chance(table: Indices, proportion: float) -> float:
    """The chance that a coin-flip ranking falls below the table at some prefix."""
    coin = np.array([1 - proportion, proportion])
    # alive[c]: no failure so far, and c more protected candidates than the table asks for.
    alive, failed = np.ones(1), 0.0
    for rise in np.diff(table, prepend=0).tolist():
        alive = np.convolve(alive, coin)
        if rise:
            failed += alive[0]
            alive = alive[1:]
        if alive[-1] < 1e-40 and len(alive) > 1:  # far too little to change the sum
            alive = alive[:-1]
    return float(failed)
