"""The ranking rules in plain Python, to read beside the paper and to test against.

A pick looks at every group, so a ranking takes O(nG). With `fractions.Fraction` probabilities the
arithmetic is exact, and so is every tie.
"""

import heapq
import math
from collections import deque
from collections.abc import Iterable, Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

from ._input.containers import columns_of, is_frame_type
from ._input.label_values import sort_key
from ._input.settings import as_settings
from ._input.tensors import as_item, from_tensor, is_tensor_type
from ._types import Method

__all__ = ["rank"]


def rank(
    probs: Iterable[Any],
    groups: Iterable[Any],
    k: int | None = None,
    *,
    method: Method = "greedy",
    totals: Mapping[Any, Any] | None = None,
) -> list[int]:
    """Rank one pool as `eorank.rank` does, and return a list of indices.

    >>> rank([0.9, 0.8, 0.1, 0.5, 0.4, 0.4], "aaabbb")
    [3, 0, 4, 1, 5, 2]
    """
    k = as_settings(k, method).k
    p, labels = _checked(probs, groups)

    # Each group's candidates, best first. Python's sort is stable, so ties keep input order.
    queue: dict[Any, deque[int]] = {g: deque() for g in sorted(set(labels), key=sort_key)}
    for i in sorted(range(len(p)), key=lambda i: -p[i]):
        if p[i] > 0:
            queue[labels[i]].append(i)

    total = {g: _total(g, [p[i] for i in members], totals) for g, members in queue.items()}
    share = {g: 0 * t for g, t in total.items() if t > 0}  # a group with no relevance bears no cost

    place = {g: i for i, g in enumerate(queue)}
    order: list[int] = []
    while len(order) < k and any(queue.values()):
        highest = max(share.values())
        lowest_two = heapq.nsmallest(2, share, key=share.__getitem__)
        choices = []
        for g in filter(queue.__getitem__, share):
            head = queue[g][0]
            step = p[head] / total[g]
            after = share[g] + step
            if method == "greedy":  # the gap that this pick would leave
                lowest = min([after] + [share[h] for h in lowest_two if h != g])
                score = max(highest, after) - lowest
            else:  # the midpoint of its step
                score = share[g] + step / 2
            choices.append((score, after, -p[head], place[g], g))
        _, after, _, _, g = min(choices)
        share[g] = after
        order.append(queue[g].popleft())

    zeros = [i for i in range(len(p)) if p[i] == 0]
    return (order + zeros)[:k]


def _checked(probs: Iterable[Any], groups: Iterable[Any]) -> tuple[list[Any], list[Any]]:
    p, labels = _plain(probs, "probs"), _plain(groups, "groups")
    if len(p) != len(labels):
        raise ValueError(f"probs has length {len(p)} but groups has length {len(labels)}")
    for i, (value, label) in enumerate(zip(p, labels, strict=True)):
        if not isinstance(value, Real | Decimal) or not 0 <= float(value) <= 1:
            raise ValueError(f"probs[{i}] is {value}, but must be a probability in [0, 1]")
        if label is None or (label == label) is not True:  # NaN, and pandas's NA
            raise ValueError(f"groups[{i}] is missing ({label}); every candidate needs a label")
    return p, labels


def _plain(values: Any, name: str) -> list[Any]:
    """Python objects, from any container. A frame's rows are tuples, unless it has one column."""
    if is_frame_type(type(values)):  # type: ignore[arg-type]
        parts = [_plain(column, name) for _, column in columns_of(values)]
        return parts[0] if len(parts) == 1 else list(zip(*parts, strict=True))
    if hasattr(values, "to_pylist"):
        return list(values.to_pylist())
    if is_tensor_type(type(values)) or not isinstance(values, Iterable):
        values = from_tensor(values, name)
    return [as_item(value, name) for value in values]


def _total(label: Any, values: list[Any], totals: Mapping[Any, Any] | None) -> Any:
    own = math.fsum(values) if any(isinstance(v, float) for v in values) else sum(values)
    if totals is None:
        return own
    if label not in totals or not own * (1 - 1e-9) <= totals[label] < math.inf:
        raise ValueError(f"totals[{label!r}] must be finite and no lower than its own sum, {own}")
    return max(own, totals[label])
