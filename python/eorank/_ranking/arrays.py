"""Ranking of arrays: one pool, a matrix of queries, or ragged queries."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._boosts.boosts import Boosts
from .._curves.curves import Calibrator, Curves, as_curves
from .._errors import in_context
from .._floats import standard_floats
from .._input.alignment import check_all_indexes
from .._input.candidates import check_shapes
from .._input.numbers import as_numbers, as_offsets
from .._input.settings import serving_settings
from .._input.subsets import as_exclusion, as_shown
from .._input.totals import LowTotal
from .._types import Column, Indices, Method
from .rounded_totals import raised_to_own_sums


class RaggedRanking(NamedTuple):
    """Query j's ranking is ``order[offsets[j]:offsets[j + 1]]``, as indices into the flat input."""

    order: Indices
    offsets: Indices


def rank(
    probs: Column,
    groups: Column,
    k: int | None = None,
    *,
    method: Method | Boosts = "greedy",
    totals: Mapping[Any, Any] | None = None,
    seed: int | Column | None = None,
    threads: int | None = None,
    exclude: Column | None = None,
    shown: Column | None = None,
    calibrator: Calibrator | Curves | None = None,
    strength: float = 1.0,
) -> Indices:
    """Rank candidates so that every cut-off shows each group the same share of its relevance.

    Args:
        probs: Probabilities of relevance, calibrated within each group: (n,), or (queries, n).
        groups: One label for each candidate: (n,), or (queries, n).
        k: Return only the best k, which are the first k of the full ranking.
        method: "greedy", the paper's rule, or "pairwise", for one list that one person reads.
            "stochastic" for short lists served many times: it draws a ranking in which every
            group's expected share of this query is equal at every cut-off. Or `Boosts`, which make
            shares equal over all the traffic.
        totals: Each group's sum of probabilities over the whole pool, when `probs` holds only
            each group's best. With 2-D input, a total may be one number for each query.
        seed: Shuffles equal probabilities reproducibly. By default they keep input order.
            It also decides the draws of "stochastic" and of boosts, which are fresh by default.
            With 2-D input, it may be one integer for each query. It may be negative, as a hash is.
        threads: The most threads to use. By default, every core the process is allowed.
        exclude: Candidates that are not in the pool, such as padding: a boolean mask, shaped like
            `probs` or (n,); `np.where` of such a mask; a sparse array of either shape; indices, for
            1-D input; or a list of indices for each query. Their probabilities and labels are not
            checked.
        shown: The indices of candidates already on the screen: (m,); or (queries, m), or a list of
            any length for each query, where n is ignored. They count toward their groups' shares,
            and are not returned.
        calibrator: A fitted `GroupCalibrator`, or its `Curves`. `probs` then holds the model's raw
            scores. The result is that of ranking `calibrator.predict`, except that a group keeps
            the order of its scores where their probabilities are equal.
        strength: From 0, a plain sort, to 1. The first k places hold the method's first
            ceil(strength * k), and the rest are the highest probabilities left.

    Returns:
        int64 indices into the input, best first, like `np.argsort`; one row for each query. A
        row that runs out of candidates is filled with n.

    >>> rank([0.9, 0.8, 0.1, 0.5, 0.4, 0.4], ["a", "a", "a", "b", "b", "b"])
    array([3, 0, 4, 1, 5, 2])
    """
    match = None if calibrator is None else as_curves(calibrator)._match
    try:
        return _core.rank(
            probs, groups, k, method, seed, threads, strength, totals, exclude, shown, match, None,
            None,
        )  # fmt: skip
    except LowTotal:
        left_out = None if exclude is None else as_exclusion(exclude, probs)
        curves = None if calibrator is None else as_curves(calibrator)
        totals = raised_to_own_sums(totals, probs, groups, left_out, curves)
        if totals is None:
            raise
    return _core.rank(
        probs, groups, k, method, seed, threads, strength, totals, exclude, shown, match, None, None
    )


@standard_floats
def rank_ragged(
    probs: Column,
    groups: Column,
    offsets: Column,
    k: int | None = None,
    *,
    method: Method | Boosts = "greedy",
    seed: int | Column | None = None,
    threads: int | None = None,
    exclude: Column | None = None,
    shown: Column | None = None,
    calibrator: Calibrator | Curves | None = None,
    strength: float = 1.0,
) -> RaggedRanking:
    """Rank many queries of any lengths in one call, each as `rank` would alone.

    Query j is ``probs[offsets[j]:offsets[j + 1]]``. The offsets start at 0, never decrease, and
    end at ``len(probs)``. The other arguments are those of `rank`. `exclude` and `shown` index the
    flat input, as one list or as a list for each query. `seed` may be one integer for each query.

    >>> rank_ragged([0.2, 0.9, 0.3, 0.5, 0.4], [0, 0, 0, 0, 1], [0, 2, 2, 5], k=2)
    RaggedRanking(order=array([1, 0, 3, 4]), offsets=array([0, 2, 2, 4]))
    """
    settings = serving_settings(k, method, seed, threads, strength)
    curves = None if calibrator is None else as_curves(calibrator)
    starts = as_offsets(offsets)
    check_all_indexes(exclude, probs=probs, groups=groups)
    if exclude is not None:
        exclude = as_exclusion(exclude, probs, starts)
    if shown is not None:
        shown = as_shown(shown, (int(starts[-1]),), starts)
    with in_context(lambda at: f"query {np.searchsorted(starts, at, side='right') - 1}"):
        name = "scores" if curves else "probs"
        p = as_numbers(probs, name, exclude)
        codes, labels = _core.read_groups(groups, "groups", False, exclude)
        check_shapes(p, codes, name=name)
        scoring = curves._match(groups, codes, labels) if curves else None
        if isinstance(method, Boosts):
            settings = settings._replace(method=method._match(groups, codes, labels))
        return RaggedRanking(
            *_core.rank_ragged(p, codes, starts, settings, name, exclude, shown, scoring)
        )
