"""The baselines that owe a protected group a minimum count in every prefix."""

from collections.abc import Iterable
from enum import Enum
from fractions import Fraction
from typing import Any

import numpy as np

from .. import _core
from .._errors import ShortfallWarning, show, warn
from .._floats import standard_floats
from .._input.candidates import as_pool
from .._input.settings import as_fraction, as_settings
from .._input.tensors import as_item
from .._types import Array, Column, Indices
from ._fair_star_table import fair_star_table


@standard_floats
def rooney(
    probs: Column,
    groups: Column,
    k: int | None = None,
    *,
    protected: Any,
    proportion: float | None = None,
    seed: int | None = None,
) -> Indices:
    """The proportional Rooney rule: at least `proportion` of every prefix is protected.

    Args:
        protected: The protected group's label, or a list of labels.
        proportion: By default, the protected candidates' part of the pool. Counts are rounded up.
        seed: Shuffles equal probabilities, as in `eorank.rank`.

    >>> rooney([0.9, 0.8, 0.2, 0.1], ["a", "a", "b", "b"], protected="b")
    array([2, 0, 3, 1])
    """
    order, is_protected, length = _sorted_pool(probs, groups, k, protected, seed)
    if proportion is None:
        part = Fraction(int(is_protected.sum()), max(1, len(order)))
    else:  # so that 0.1 of 30 is 3, and not a hair more
        part = Fraction(as_fraction(proportion, "proportion")).limit_denominator(10**9)
    minimum = -(-np.arange(1, length + 1) * part.numerator // part.denominator)
    return _meet_quota(order, is_protected, minimum)


@standard_floats
def fair_star(
    probs: Column,
    groups: Column,
    k: int | None = None,
    *,
    protected: Any,
    proportion: float | None = None,
    alpha: float = 0.1,
    adjusted: bool = True,
    seed: int | None = None,
) -> Indices:
    """FA*IR (Zehlike et al., 2017): no prefix has improbably few protected candidates.

    A protected candidate with an equal or higher probability goes first, even when the quota is
    met. With `adjusted`, the quotas depend on k, so a top k need not be the start of a longer
    ranking. Needs the extra `solvers`.

    Args:
        protected: The protected group's label, or a list of labels.
        proportion, alpha, adjusted: As for `fair_star_table`. By default, the proportion is the
            protected candidates' part of the pool.
        seed: Shuffles equal probabilities, as in `eorank.rank`.

    >>> probs, groups = [0.7] * 6 + [0.5] * 6, ["a"] * 6 + ["b"] * 6
    >>> fair_star(probs, groups, 4, protected="b", proportion=0.5)
    array([0, 1, 2, 6])
    """
    order, is_protected, length = _sorted_pool(probs, groups, k, protected, seed, wins_ties=True)
    if proportion is None:
        proportion = int(is_protected.sum()) / max(1, len(order))
    minimum = fair_star_table(length, proportion, alpha, adjusted=adjusted)
    return _meet_quota(order, is_protected, minimum)


def _sorted_pool(
    probs: Column,
    groups: Column,
    k: int | None,
    protected: Any,
    seed: int | None,
    wins_ties: bool = False,
) -> tuple[Indices, Array, int]:
    """The plain sort, which of its places are protected, and the length of the result."""
    length = as_settings(k).k
    p, (codes, labels) = as_pool(probs, groups)
    protected = as_item(protected, "protected")
    several = isinstance(protected, Iterable) and not isinstance(protected, str | bytes | Enum)
    is_label = not several or (isinstance(protected, tuple) and protected in labels)
    wanted = [protected] if is_label else list(protected)
    if labels and (not wanted or any(label not in labels for label in wanted)):
        raise ValueError(f"protected is {show(protected)}, but the groups are {show(labels)}")
    order = _core.rank(p, settings=as_settings(seed=seed))
    is_protected = np.array([label in wanted for label in labels], bool)[codes]
    if wins_ties:
        order = order[np.argsort(~is_protected[order], kind="stable")]
        order = order[_core.rank(p[order])]
    return order, is_protected[order], min(length, len(p))


def _meet_quota(order: Indices, is_protected: Array, minimum: Indices) -> Indices:
    """Moves each protected candidate up to its deadline, unless it already stands higher."""
    by_merit = np.flatnonzero(is_protected)
    if len(minimum) and minimum[-1] > len(by_merit):
        warn(
            f"the protected group ran out: it has {len(by_merit)} candidates, which is below its "
            f"quota from position {np.searchsorted(minimum, len(by_merit) + 1) + 1} on",
            ShortfallWarning,
        )
    deadlines = np.flatnonzero(np.diff(minimum, prepend=0))[: len(by_merit)]
    places = by_merit.copy()
    places[: len(deadlines)] = np.minimum(places[: len(deadlines)], deadlines)
    reserved = np.zeros(len(order), bool)
    reserved[places] = True
    result = np.empty_like(order)
    result[places], result[~reserved] = order[by_merit], order[~is_protected]
    return result[: len(minimum)]
