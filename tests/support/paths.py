"""The core's plan and its constants, and a way to force a path and to see which ones ran."""

from collections import Counter
from contextlib import contextmanager
from itertools import pairwise
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from eorank import _core

TUNING = SimpleNamespace(**_core.constants(), longest_segment=_core.longest_segment)

#: What is left when no quick path is taken.
GENERAL = {"no_selection", "long_sort", "sorted_sweep", "stochastic", "by_value", "targets"}
QUICK = set(_core.paths) - GENERAL

#: The paths of each stage, in the order in which the plan considers them.
STAGES = {
    "selection": ["one_pass", "two_passes", "no_selection"],
    "sort": ["short_sort", "long_sort"],
    "merge": ["rounds", "two_way", "speculative", "head_heap", "short_sweep", "sorted_sweep"],
}


class Plan(NamedTuple):
    lane_merge: bool
    selection: str
    sort: str
    merge: str
    score_pass: bool
    rough_sums: bool
    lists_dropped: bool


def plan(n, k, groups, method="greedy", in_batch=False, has_runs=False):
    return Plan(**_core.plan(n, n if k is None else k, groups, method, in_batch, has_runs))


@contextmanager
def probed(*forced, without=(), shrink=0, untried=False):
    """Takes the `forced` paths wherever they can be used, and none of `without`.

    `shrink` divides the sizes of threads' parts, samples, buckets and windows by 2^shrink. With
    `untried`, every call uses a feature that no quick path supports. Yields a Counter, which
    afterwards says how often each path ran.
    """
    never = list(without)
    for paths in STAGES.values():
        never += [p for own in forced if own in paths for p in paths[: paths.index(own)]]
    ran = Counter()
    _core.start_probe(list(forced), never, shrink, untried)
    try:
        yield ran
    finally:
        ran.update(_core.end_probe())


def edges(answer, low, high):
    """Both sides of each place between `low` and `high` where answer(x) changes."""
    found = []
    grid = np.unique(np.geomspace(low, high, 200).round().astype(int)).tolist()
    for start, end in pairwise(grid):
        while answer(start) != answer(end):
            last, first = start, end
            while first - last > 1:
                middle = (last + first) // 2
                last, first = (middle, first) if answer(middle) == answer(start) else (last, middle)
            found += [last, first]
            start = first
    return sorted(set(found))
