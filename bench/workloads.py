"""A recommender's catalogue, scores and curves, made up for the benchmarks."""

from functools import cache
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import expit

from eorank._types import Array
from eorank.calibration import Curves, GroupCalibrator


def labels(n: int, groups: int) -> Array:
    weights = 1 / np.arange(1, groups + 1)
    return np.random.default_rng(0).choice(groups, n, p=weights / weights.sum())


@cache
def fitted(groups: int, method: str = "platt", scale: str = "raw", named: bool = False) -> Curves:
    rng, g = np.random.default_rng(1), labels(200_000, groups)
    scores = rng.normal(size=len(g))
    clicked = rng.logistic(size=len(g)) < rng.uniform(0.7, 1.7, groups)[g] * scores - 3.5
    scores = scores if scale == "raw" else expit(scores)
    return GroupCalibrator(method).fit(scores, clicked, g.astype(str) if named else g).curves_


def normal(*shape: int) -> Array:
    return np.random.default_rng(shape).standard_normal(shape, np.float32)


def factors(users: int, n: int, d: int) -> tuple[Array, Array]:
    """The users' and the items'. Their products are on the scale of `fitted`."""
    return normal(users, d) / np.float32(d**0.5), normal(n, d)


def seen_by(users: int, n: int) -> Any:
    rng = np.random.default_rng(2)
    items = np.sort([rng.choice(n, 100, replace=False) for _ in range(users)]).ravel()
    ones = np.ones(len(items), np.float32)
    return sparse.csr_matrix((ones, items, np.arange(users + 1) * 100), (users, n))
