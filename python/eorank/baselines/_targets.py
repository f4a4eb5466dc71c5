"""The baselines that hold every group near a target part of each prefix."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _core
from .._errors import ShortfallWarning, show, warn
from .._floats import standard_floats
from .._input.known_labels import for_integers
from .._input.labels import as_groups
from .._input.proportions import as_proportions, parts_in_order
from .._input.settings import Settings, as_settings
from .._types import Column, Indices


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

    If a group runs out, the others fill its places, with a `ShortfallWarning`. A group with a
    proportion of 0 comes last. A narrow float is read as the simplest number that rounds to it.

    FairRankTune 0.0.7 and ``reranking`` 0.3.6 let a candidate drop one place further, so a prefix
    can be one short of a minimum. When several minimums rise at once, ``reranking`` appends their
    candidates in the opposite order. Both take 0.29 of 100 as 28, where eorank takes 29.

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
    # Integers are their own codes, since to number them would double the time. So only the core's
    # pass finds out whether some group has no part.
    place = {label: i for i, label in enumerate(given)}
    if labels is None:
        pairs = sorted(for_integers(place, codes.dtype.kind != "u"))
    else:
        pairs = [(code, place[label]) for code, label in enumerate(labels) if label in place]
    listed, places = np.array(pairs, np.int64).reshape(-1, 2).T.copy()
    parts, sizes = np.array(list(given.values())), np.zeros(len(given), np.int64)
    try:
        if len(p) and not pairs:  # which the core would take for no proportions at all
            raise KeyError
        order, sizes[places] = _core.rank_to_targets(
            p, codes, settings, greedy, listed, parts[places]
        )
    except KeyError:
        parts_in_order(given, as_groups(groups).labels)  # names that group
        raise
    for (label, part), size in zip(given.items(), sizes.tolist(), strict=True):
        least = int(len(order) * part * (1 + 1e-12))
        if size < least:
            warn(
                f"group {show(label)} ran out: the pool has {size} of it, and its part of "
                f"{len(order)} places is {least}",
                ShortfallWarning,
            )
            break
    return order
