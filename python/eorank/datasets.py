"""Example pools from Rastogi and Joachims (2024). Each unpacks as ``probs, groups``."""

from typing import Literal, NamedTuple

import numpy as np

from ._errors import show
from ._floats import standard_floats
from ._input.settings import as_count, generator_seed
from ._types import Array, Floats

__all__ = ["Dataset", "admissions", "running_example", "synthetic"]

_SHARP = 1 / 20
_BETA_OF_B = {"high": 5.0, "medium": 0.5, "low": _SHARP}


class Dataset(NamedTuple):
    """A probability and a group, "A" or "B", for each candidate."""

    probs: Floats
    groups: Array


def _pool(a: Floats | list[float], b: Floats | list[float]) -> Dataset:
    return Dataset(np.concatenate([a, b]), np.repeat(["A", "B"], [len(a), len(b)]))


@standard_floats
def running_example() -> Dataset:
    """25 candidates. Each group expects four relevant ones, but the model is surer about A.

    >>> probs, groups = running_example()
    >>> float(probs[groups == "B"].sum())
    4.0
    """
    return _pool([0.9, 0.9, 0.8, 0.7, 0.1] + [0.05] * 12, [0.6] * 3 + [0.5] * 2 + [0.4] * 3)


@standard_floats
def admissions() -> Dataset:
    """12,000 applicants, with a model that is sure about group A and unsure about group B.

    A has 1,000 applicants with a probability of 0.9, and 9,000 with 0.01. All 2,000 in B have 0.1.
    """
    return _pool([0.9] * 1000 + [0.01] * 9000, [0.1] * 2000)


@standard_floats
def synthetic(
    n: int = 60,
    uncertainty: Literal["high", "medium", "low"] = "high",
    *,
    match_totals: bool = False,
    seed: int | np.random.Generator | None = None,
) -> Dataset:
    """Draw a random pool as the paper does, with a model that is surer about group A than B.

    A's probabilities are from Beta(1/20, 1/20), so most are near 0 or 1.

    Args:
        n: The number of candidates, half in each group.
        uncertainty: How unsure the model is about B. Its probabilities are from Beta(5, 5) at
            "high", Beta(1/2, 1/2) at "medium", and A's distribution at "low".
        match_totals: Add candidates to B until its probabilities sum as nearly as possible to A's,
            as the paper's experiments do. The pool then has only about n candidates.
        seed: An integer or a NumPy `Generator`. By default, each call draws a new pool.

    >>> len(synthetic(1000, seed=0).probs)
    1000
    """
    n = as_count(n, "n")
    if uncertainty not in _BETA_OF_B:
        raise ValueError(
            f"uncertainty is {show(uncertainty)}, but must be 'high', 'medium' or 'low'"
        )
    rng = np.random.default_rng(
        generator_seed(seed) if isinstance(seed, int | np.integer) else seed
    )
    shape = _BETA_OF_B[uncertainty]
    a, b = rng.beta(_SHARP, _SHARP, n - n // 2), rng.beta(shape, shape, n // 2)
    if match_totals and n:
        while b.sum() <= a.sum():
            b = np.concatenate([b, rng.beta(shape, shape, n // 8 + 8)])
        b = b[: np.abs(b.cumsum() - a.sum()).argmin() + 1]
    return _pool(a, b)
