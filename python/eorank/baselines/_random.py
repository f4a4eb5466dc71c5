"""The baselines that draw rankings at random."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from .._floats import standard_floats
from .._input.candidates import as_pool
from .._input.settings import as_count, as_settings, generator_seed
from .._types import Column, Indices

Seed: TypeAlias = "int | np.random.Generator | None"  # quoted: numpy.random is slow to import


def generator(seed: Seed) -> "np.random.Generator":
    plain = seed is None or isinstance(seed, np.random.Generator)
    return np.random.default_rng(seed if plain else generator_seed(seed))


@standard_floats
def uniform(
    probs: Column,
    groups: Column,
    k: int | None = None,
    *,
    samples: int | None = None,
    seed: Seed = None,
) -> Indices:
    """A lottery, in which every order is equally likely.

    With `samples`, it returns that many rankings, one in each row.

    >>> uniform([0.9, 0.5, 0.1], ["a", "a", "b"], samples=5, seed=0).shape
    (5, 3)
    """
    n, rng = len(as_pool(probs, groups)[0]), generator(seed)
    return _draw(lambda: rng.permutation(n), n, k, samples)


@standard_floats
def thompson(
    probs: Column,
    groups: Column,
    k: int | None = None,
    *,
    samples: int | None = None,
    seed: Seed = None,
) -> Indices:
    """Thompson sampling: draw whether each candidate is relevant, and rank the relevant first.

    Among those drawn as relevant, and among the others, the order is random. With `samples`, it
    returns that many rankings, one in each row.

    >>> thompson([0.0, 1.0], ["a", "b"], seed=0)
    array([1, 0])
    """
    p, rng = as_pool(probs, groups)[0], generator(seed)

    def ranking() -> Indices:
        shuffled = rng.permutation(len(p))
        return shuffled[np.argsort(rng.random(len(p)) >= p[shuffled], kind="stable")]

    return _draw(ranking, len(p), k, samples)


def _draw(ranking: Callable[[], Indices], n: int, k: int | None, samples: int | None) -> Indices:
    rows = 1 if samples is None else as_count(samples, "samples", "for one ranking")
    orders = np.empty((rows, min(as_settings(k).k, n)), np.int64)
    for row in orders:
        row[:] = ranking()[: len(row)]
    return orders.reshape(-1) if samples is None else orders
