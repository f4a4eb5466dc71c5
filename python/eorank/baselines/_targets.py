"""The baselines that hold every group near a target part of each prefix."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from .. import _core
from .._errors import ShortfallWarning, show, warn
from .._floats import standard_floats
from .._input.proportions import as_proportions, refuse_missing
from .._input.settings import Settings, as_settings
from .._types import Array, Column, Indices


@standard_floats
def det_greedy(
    probs: Column,
    groups: Column,
    k: int | None = None,
    *,
    proportions: Mapping[Any, float] | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> Indices:
    """DetGreedy (Geyik, Ambler and Kenthapadi, 2019): keep each group near a target proportion.

    In the first j places, a group's minimum is j * proportion rounded down, and its maximum is that
    rounded up. Each place goes to the best candidate among the groups below their minimum, or if
    there are none, among those below their maximum. With four groups or more, this rule can miss a
    minimum, and gives no warning.

    Args:
        proportions: A mapping from each label to its target. The targets add up to 1. By default,
            they are the groups' proportions in the pool.
        seed, threads: As for `eorank.rank`.

    >>> det_greedy([0.9, 0.8, 0.2, 0.1], ["a", "a", "b", "b"])
    array([0, 2, 1, 3])
    """
    settings = as_settings(k, seed=seed, threads=threads)
    return rank_to_parts(probs, groups, settings, _read(proportions), greedy=True)


@standard_floats
def det_const_sort(
    probs: Column,
    groups: Column,
    k: int | None = None,
    *,
    proportions: Mapping[Any, float] | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> Indices:
    """DetConstSort (Geyik, Ambler and Kenthapadi, 2019): guarantee each group a minimum proportion.

    The first j places hold at least floor(j * proportion) of each group, until it runs out.
    Whenever a group's minimum rises, its next candidate is appended. That candidate then moves up
    past lower scores, as long as pushing them down breaks no minimum. A top k need not be the start
    of a longer ranking. The arguments are those of `det_greedy`.

    >>> det_const_sort([0.9, 0.8, 0.7, 0.1], list("aaab"), proportions={"a": 0.7, "b": 0.3})
    array([0, 1, 2, 3])
    """
    settings = as_settings(k, seed=seed, threads=threads)
    return rank_to_parts(probs, groups, settings, _read(proportions), greedy=False)


def _read(proportions: Any) -> dict[Any, float] | None:
    return None if proportions is None else as_proportions(proportions)


def rank_to_parts(
    probs: Column, groups: Column, settings: Settings, given: dict[Any, float] | None, greedy: bool
) -> Indices:
    p, codes, labels = _core.read_candidates(probs, groups, False)
    if given is None:
        return _core.rank_to_targets(p, codes, settings, greedy, np.empty(0, int), np.empty(0))[0]
    known = _own_codes(given, codes) if labels is None else dict(enumerate(labels))
    listed = sorted(code for code, label in known.items() if label in given)
    parts = np.array([given[known[code]] for code in listed])
    try:
        if len(p) and not listed:
            raise KeyError(int(codes[0]))
        order, sizes = _core.rank_to_targets(
            p, codes, settings, greedy, np.array(listed, np.int64), parts
        )
    except KeyError as missing:
        [code] = missing.args
        label = np.array(code).astype(codes.dtype).item() if labels is None else labels[code]
        refuse_missing(label, given)
    found = dict(zip(map(known.get, listed), sizes.tolist(), strict=True))
    for label, part in given.items():
        size, least = found.get(label, 0), int(len(order) * part * (1 + 1e-12))
        if size < least:
            warn(
                f"group {show(label)} ran out: the pool has {size} of it, and its part of "
                f"{len(order)} places is {least}",
                ShortfallWarning,
            )
            break
    return order


def _own_codes(given: dict[Any, float], codes: Array) -> dict[int, Any]:
    """The labels that an array of integers could hold, as the core names them: in an int64."""
    low = 0 if codes.dtype.kind == "u" else -(2**63)
    numbers = (x for x in given if not isinstance(x, np.timedelta64))  # which counts as an integer
    whole: list[Any] = [
        x for x in numbers if type(x) is int or (isinstance(x, Real) and x % 1 == 0)
    ]
    return {(int(x) + 2**63) % 2**64 - 2**63: x for x in whole if low <= x < low + 2**64}
