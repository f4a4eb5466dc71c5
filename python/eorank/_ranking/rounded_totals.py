"""Totals that were summed in a narrow float, which may have rounded them below the true sum."""

from typing import Any

import numpy as np

from .. import _core
from .._curves.curves import Curves
from .._input.containers import to_array
from .._input.exclusion import Exclusion
from .._input.precision import may_be_rounded_down, narrow_bits
from .._input.subsets import as_exclusion
from .._input.totals import by_label
from .._types import Array, Column, Floats

_HAIR = 1e-10  # the core takes its own exact sum in place of a total that is so little below it


def raised_to_own_sums(
    totals: Any, probs: Column, groups: Column, excluded: Any, curves: Curves | None
) -> dict[Any, Any] | None:
    """With each group's sum in place of a total that only its precision keeps below that. None if
    there is no such total."""
    given = by_label(totals)
    exclude = None if excluded is None else as_exclusion(excluded, probs)
    p, codes, labels = _core.read_candidates(probs, groups, True, True, exclude)
    if curves is not None:
        scoring = curves._match(groups, codes, labels)._replace(seen=None)
        p = _core.predict(p, codes=codes, curves=scoring, exclude=exclude)
    sums, changed = _own_sums(p, codes, len(labels), exclude), False
    for label, own in zip(labels, np.moveaxis(sums, -1, 0), strict=True):
        total = given.get(label)
        # A total may have lost its type on the way, as through `.item()`.
        bits = narrow_bits(total) or narrow_bits(totals) or narrow_bits(probs)
        if total is None or bits is None:
            continue
        values = to_array(total, "totals", "give a number").astype(np.float64)
        is_rounded = np.vectorize(may_be_rounded_down, [bool])(values, own, bits)
        if is_rounded.any():
            given[label], changed = np.where(is_rounded, own * (1 - _HAIR), values), True
    return given if changed else None


def _own_sums(p: Array, codes: Array, count: int, exclude: Exclusion | None) -> Floats:
    """With a column for each code, and for a batch, a row for each query."""
    if exclude is not None:
        p = np.where(exclude.covers(np.arange(p.size), p.shape).reshape(p.shape), 0, p)
    rows = zip(np.atleast_2d(p), np.atleast_2d(np.broadcast_to(codes, p.shape)), strict=True)
    sums = [np.bincount(own_codes, own, count) for own, own_codes in rows]
    return np.reshape(sums, (*p.shape[:-1], count)).astype(np.float64)
