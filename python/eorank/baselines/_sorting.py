"""The baselines that run on the core's own sort and merge."""

from .. import _core
from .._floats import standard_floats
from .._input.candidates import as_arrays
from .._input.settings import as_settings
from .._types import Column, Indices, Method


@standard_floats
def prp(
    probs: Column,
    groups: Column,
    k: int | None = None,
    *,
    seed: int | None = None,
    threads: int | None = None,
) -> Indices:
    """The probability ranking principle: a stable sort, highest first, blind to groups.

    >>> prp([0.2, 0.9, 0.2], ["a", "a", "b"])
    array([1, 0, 2])
    """
    settings, (p, _) = as_settings(k, seed=seed, threads=threads), as_arrays(probs, groups)
    return _core.rank(p, settings=settings)


@standard_floats
def demographic_parity(
    probs: Column,
    groups: Column,
    k: int | None = None,
    *,
    method: Method = "greedy",
    seed: int | None = None,
    threads: int | None = None,
) -> Indices:
    """Rank so that every prefix holds about the same part of each group's members, best first.

    This is EOR with every member counting equally toward the group's share, whatever their
    probability. So candidates with a probability of 0 count too.

    >>> demographic_parity([0.9, 0.8, 0.2, 0.1], ["a", "a", "b", "b"])
    array([0, 2, 1, 3])
    """
    settings, (p, codes) = as_settings(k, method, seed, threads), as_arrays(probs, groups)
    return _core.rank_by_headcount(p, codes=codes, settings=settings)
