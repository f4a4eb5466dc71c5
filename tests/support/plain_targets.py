"""DetGreedy and DetConstSort, one place at a time and in exact arithmetic."""

import math
from collections import Counter, deque
from fractions import Fraction


def _queues(probs, groups, parts, plain):
    """Each group's candidates, and its part. `plain` is the plain sort, which settles ties."""
    plain = sorted(range(len(probs)), key=lambda i: -probs[i]) if plain is None else plain
    queues = {g: deque() for g in groups}
    for place, i in enumerate(plain):
        queues[groups[i]].append((place, i))
    return queues, parts or {g: Fraction(len(own), len(probs)) for g, own in queues.items()}


def det_greedy(probs, groups, k, parts=None, plain=None):
    queues, parts = _queues(probs, groups, parts, plain)
    taken, order = Counter(), []
    for place in range(1, min(k, len(probs)) + 1):
        left = [g for g in queues if queues[g]]
        below_minimum = [g for g in left if taken[g] < math.floor(place * parts[g])]
        below_maximum = [g for g in left if taken[g] < math.ceil(place * parts[g])]
        g = min(below_minimum or below_maximum or left, key=lambda g: queues[g][0])
        order.append(queues[g].popleft()[1])
        taken[g] += 1
    return order


def det_const_sort(probs, groups, k, parts=None, plain=None, late=0):
    """A candidate may drop to so many places `late` for its group's minimum."""
    queues, parts = _queues(probs, groups, parts, plain)
    taken, listed = Counter(), []
    while len(listed) <= k and any(queues.values()):
        due = {
            g: math.ceil((taken[g] + 1) / parts[g]) if parts[g] else 10**20 + taken[g]
            for g in queues
            if queues[g]
        }
        place = min(due.values())
        for g in sorted((g for g in due if due[g] == place), key=lambda g: queues[g][0]):
            i, at = queues[g].popleft()[1], len(listed)
            while at and probs[listed[at - 1][0]] < probs[i] and listed[at - 1][1] + late > at:
                at -= 1
            listed.insert(at, (i, place))
            taken[g] += 1
    return [i for i, _ in listed[:k]]
