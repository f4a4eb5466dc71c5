"""The ranking rules in plain Python, to read beside the paper and to test against.

Each pick looks at every group, so n candidates in G groups take O(nG) time. If the probabilities
are `fractions.Fraction` objects, the arithmetic is exact, and so is every tie.
"""

import heapq
import math
import secrets
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from itertools import accumulate
from typing import Any, TypeAlias, cast

from ._boosts.boosts import Boosts
from ._floats import standard_floats
from ._input.label_values import sort_key
from ._input.plain_lists import as_lists, places_among
from ._input.precision import may_be_rounded_down, narrow_bits
from ._input.settings import as_settings, serving_settings
from ._input.tensors import as_item
from ._types import Method

__all__ = ["rank"]

_List: TypeAlias = list[tuple[int, Any]]  # each candidate's index and step, best first


@standard_floats
def rank(
    probs: Iterable[Any],
    groups: Iterable[Any],
    k: int | None = None,
    *,
    method: Method | Boosts = "greedy",
    totals: Mapping[Any, Any] | None = None,
    seed: int | None = None,
    exclude: Iterable[Any] | None = None,
    shown: Iterable[int] | None = None,
    strength: float = 1.0,
) -> list[int]:
    """Rank one pool as `eorank.rank` does, and return a list of indices.

    >>> rank([0.9, 0.8, 0.1, 0.5, 0.4, 0.4], "aaabbb")
    [3, 0, 4, 1, 5, 2]
    """
    settings = serving_settings(k, method, as_settings(seed=seed).seed, None, strength)
    kept, p, labels = as_lists(probs, groups, exclude)
    pinned = places_among(shown, kept)
    if method == "stochastic" and shown is not None:
        raise ValueError("shown cannot be used with the stochastic method; give a larger k")
    seed = cast("int | None", settings.seed)
    if settings.is_random and seed is None:
        seed = secrets.randbits(64)

    # Each group's candidates, best first. Python's sort is stable, so ties keep their order.
    rows = sorted(range(len(p)), key=lambda i: 0 if seed is None else -(_random(seed, i) >> 1))
    rows.sort(key=lambda i: -p[i])
    plain = [i for i in rows if i not in pinned]
    if isinstance(method, Boosts):
        if totals is not None:
            raise ValueError("totals cannot be used with boosts, which need none")
        boost = _drawn_boosts(method, labels, cast(int, seed))
        return [kept[i] for i in sorted(plain, key=lambda i: -p[i] * boost[labels[i]])][
            : settings.k
        ]
    members: dict[Any, list[int]] = {g: [] for g in sorted(set(labels), key=sort_key)}
    for i in rows:
        if p[i] > 0:
            members[labels[i]].append(i)
    bits = narrow_bits(probs)
    total = {g: _total(g, [p[i] for i in own], totals, bits) for g, own in members.items()}
    # A group with no relevance bears no cost.
    lists = [[(i, p[i] / total[g]) for i in own] for g, own in members.items() if total[g] > 0]

    if seed is not None and method == "stochastic":
        draws = [_draw(seed, j) for j in range(1, len(lists))]
        order = [i for i, _ in _merge_at_random(lists, draws)]
    else:
        order = _merge_by_rule(lists, pinned, p, method, settings.k)
    order = (order + [i for i in plain if p[i] == 0])[: settings.k]
    return [kept[i] for i in _dial(order, plain, settings.strength)]


def _dial(fair: list[int], plain: list[int], strength: float) -> list[int]:
    """The first k places hold the first ceil(strength * k) of `fair`, and the best of the rest."""
    rounded = Fraction(math.floor(strength * 2**32), 2**32)  # so that 0.7 * 10 is 7
    placed: dict[int, None] = {}
    best_left = (i for i in plain if i not in placed)
    for k in range(1, len(fair) + 1):
        m = math.ceil(rounded * k)
        placed[fair[m - 1] if m and fair[m - 1] not in placed else next(best_left)] = None
    return list(placed)


def _drawn_boosts(boosts: Boosts, labels: list[Any], seed: int) -> dict[Any, float]:
    """Each factor, times its own draw within 1%. Groups that take the default share one."""
    factors = list(boosts.factors.items())
    drawn = {}
    for label in set(labels):
        own = ((j, factor) for j, (known, factor) in enumerate(factors) if known == label)
        j, factor = next(own, (len(factors), boosts.default))
        if factor is None:
            raise ValueError(f"the group {label!r} has no boost")
        drawn[label] = factor * (1 + 0.01 * (2 * float(_draw(seed, j + 1)) - 1))
    return drawn


def _merge_by_rule(
    lists: list[_List], pinned: set[int], p: list[Any], method: Method, k: int
) -> list[int]:
    share = [sum(step for i, step in own if i in pinned) for own in lists]
    queues = [deque(item for item in own if item[0] not in pinned) for own in lists]
    order: list[int] = []
    while len(order) < k and any(queues):
        highest = max(share)
        lowest_two = heapq.nsmallest(2, range(len(share)), key=share.__getitem__)
        choices = []
        for g in filter(queues.__getitem__, range(len(queues))):
            head, step = queues[g][0]
            after = share[g] + step
            if method == "greedy":  # the gap that this pick would leave
                lowest = min([after] + [share[h] for h in lowest_two if h != g])
                score = max(highest, after) - lowest
            else:  # the midpoint of its step
                score = share[g] + step / 2
            choices.append((score, after, -p[head], g))
        _, after, _, g = min(choices)
        share[g] = after
        order.append(queues[g].popleft()[0])
    return order


def _merge_at_random(lists: list[_List], draws: list[Any]) -> _List:
    """The stochastic method. Draw j is for the merge that splits the groups after the j-th.

    The result is a list again, whose k-th step is t(k) - t(k - 1) whatever the draws.
    """
    if len(lists) < 2:
        return lists[0] if lists else []
    half = (len(lists) + 1) // 2
    first = _merge_at_random(lists[:half], draws[: half - 1])
    second = _merge_at_random(lists[half:], draws[half:])
    merged: _List = []
    taken = 0
    before: Any = 0
    for x, share in _crossings([step for _, step in first], [step for _, step in second]):
        if taken < len(first) and math.floor(x + draws[half - 1]) > taken:
            index, taken = first[taken][0], taken + 1
        else:
            index = second[len(merged) - taken][0]
        merged.append((index, share - before))
        before = share
    return merged


def _crossings(first: list[Any], second: list[Any]) -> Iterator[tuple[Any, Any]]:
    """For k = 1, 2, ...: the x at which A(x) = B(k - x), and that share."""
    a, b = (
        [0, *accumulate(q if isinstance(q, float) else Fraction(q) for q in steps)]
        for steps in (first, second)
    )
    i = j = 0  # x lies from i to i + 1, and k - x from j to j + 1
    while i < len(first) or j < len(second):
        if j == len(second):  # once a list has ended, the other goes on alone
            yield i + 1, a[i + 1]
        elif i == len(first):
            yield i, b[j + 1]
        else:
            part = (b[j + 1] - a[i]) / (a[i + 1] - a[i] + b[j + 1] - b[j] or 1)
            part = min(max(part, 0), 1)  # only floats can stray
            yield i + part, a[i] + part * (a[i + 1] - a[i])
        if j == len(second) or (i < len(first) and a[i + 1] <= b[j + 1]):
            i += 1
        else:
            j += 1


def _draw(seed: int, number: int) -> Fraction:
    return Fraction(_random(seed, -number) >> 11 | 1, 2**53)


def _random(seed: int, place: int) -> int:
    """SplitMix64. Ties read the sequence forwards from 0, and draws backwards."""

    def mix(x: int) -> int:
        for shift, factor in [(30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)]:
            x %= 2**64
            x = (x ^ x >> shift) * factor
        return x

    golden = 0x9E3779B97F4A7C15
    return mix(mix(seed + golden) + place * golden)


def _total(
    label: Any, values: list[Any], totals: Mapping[Any, Any] | None, bits: int | None
) -> Any:
    """`bits` is the precision of the probabilities, if they came in a narrow float."""
    own = math.fsum(values) if any(isinstance(v, float) for v in values) else sum(values)
    if totals is None:
        return own
    total = as_item(totals[label], "totals") if label in totals else -1
    bits = narrow_bits(totals.get(label)) or narrow_bits(totals) or bits
    if bits and may_be_rounded_down(total, own, bits):
        return own
    if not own * (1 - 1e-9) <= total < math.inf:
        raise ValueError(f"totals[{label!r}] must be finite and no lower than its own sum, {own}")
    return max(own, total)
