"""Checks that a ranking follows the rule, without the library's help."""

from fractions import Fraction

import numpy as np

TOLERANCE = 1e-10


def exact_shares(probs, groups, order, totals=None):
    """Yields, for each pick with p > 0: the shares before it, each head's step, and its group."""
    p = [Fraction(float(value)) for value in probs]
    queue = {g: [] for g in groups}
    for i in sorted(range(len(p)), key=lambda i: -p[i]):
        if p[i]:
            queue[groups[i]].append(i)
    total = {g: Fraction(totals[g]) if totals else sum(p[i] for i in queue[g]) for g in queue}
    share = {g: Fraction(0) for g in queue if total[g]}
    positives = sum(map(len, queue.values()))
    assert list(order[positives:]) == [i for i in range(len(p)) if not p[i]]
    assert len(order) == len(p)
    for i in order[:positives]:
        steps = {g: p[members[0]] / total[g] for g, members in queue.items() if members}
        assert queue[groups[i]].pop(0) == i, "not its group's head"
        yield dict(share), steps, groups[i]
        share[groups[i]] += steps[groups[i]]


def gap_after(share, group, step):
    after = {**share, group: share[group] + step}.values()
    return max(after) - min(after)


def assert_each_pick_is_best(probs, groups, order, method, totals=None):
    """In exact arithmetic, against every head. For short inputs."""
    for share, steps, picked in exact_shares(probs, groups, order, totals):
        score = {
            g: gap_after(share, g, q) if method == "greedy" else share[g] + q / 2
            for g, q in steps.items()
        }
        assert score[picked] - min(score.values()) <= TOLERANCE


def _suffix_min(values):
    return np.minimum.accumulate(values[::-1])[::-1]


def assert_is_eor(probs, groups, order, method="greedy", *, headcount=False):
    """The same check for a full ranking of any length, in extended precision."""
    n = len(probs)
    assert order.dtype == np.int64
    assert order.shape == (n,)
    assert np.all(np.bincount(order, minlength=n) == 1)
    if not headcount:
        zeros = np.flatnonzero(probs == 0)
        assert np.array_equal(order[n - len(zeros) :], zeros)
        order = order[: n - len(zeros)]
    if len(order) == 0:
        return

    by_group = np.argsort(groups[order], kind="stable")
    index = order[by_group]
    p, g = probs[index], groups[index]
    same = g[1:] == g[:-1]
    descending = (p[1:] < p[:-1]) | ((p[1:] == p[:-1]) & (index[1:] > index[:-1]))
    assert np.all(descending | ~same), "a group is out of order"

    starts = np.flatnonzero(np.r_[True, ~same])
    sizes = np.diff(np.r_[starts, len(p)])
    weight = np.ones(len(p), np.longdouble) if headcount else p.astype(np.longdouble)
    steps = weight / np.repeat(np.add.reduceat(weight, starts), sizes)
    running = steps.copy()
    running[starts[1:]] -= 1  # each group's steps sum to 1
    running = running.cumsum()
    running -= np.repeat(running[starts] - steps[starts], sizes)
    after, before = np.empty(len(p)), np.empty(len(p))
    after[by_group], before[by_group] = running, running - steps

    if method == "pairwise" or len(starts) <= 2:
        midpoint = (before + after) / 2
        assert np.all(midpoint - _suffix_min(midpoint) <= TOLERANCE / 2)
        return
    # The shares before pick t are among the starts of the steps still to come, or are 1.
    lowest = _suffix_min(np.r_[before, 1])
    second = _suffix_min(np.maximum(before, lowest[1:]))
    top = np.maximum.accumulate(np.r_[0, after])
    lowest_head = _suffix_min(np.where(before <= lowest[1:], np.arange(len(p)), len(p) - 1))
    with_lowest = np.maximum(top[:-1], after[lowest_head]) - second
    with_least = np.maximum(top[:-1], _suffix_min(after)) - lowest[:-1]
    assert np.all(top[1:] - lowest[1:] <= np.minimum(with_lowest, with_least) + TOLERANCE)


def words(result):
    """What a result prints, on one line."""
    return " ".join(str(result).split())
