"""Ranking of arrays: one pool, a matrix of queries, or ragged queries."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._errors import in_context, show
from .._input.arguments import (
    as_arrays,
    as_integers,
    as_numbers,
    as_settings,
    bad_probability,
    check_indexes,
    check_shapes,
)
from .._input.labels import as_groups, sortable_codes
from .._types import Column, Floats, Indices, Method


class RaggedRanking(NamedTuple):
    """Query j's ranking is ``order[offsets[j]:offsets[j + 1]]``, as indices into the flat input."""

    order: Indices
    offsets: Indices


def rank(
    probs: Column,
    groups: Column,
    k: int | None = None,
    *,
    method: Method = "greedy",
    totals: Mapping[Any, Any] | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> Indices:
    """Rank candidates so that every cut-off shows each group the same share of its relevance.

    Args:
        probs: Probabilities of relevance, calibrated within each group: (n,), or (queries, n).
        groups: One label for each candidate: (n,), or (queries, n).
        k: Return only the best k, which are the first k of the full ranking.
        method: "greedy", the paper's rule, or "pairwise". They differ only beyond two groups.
        totals: Each group's sum of probabilities over the whole pool, when `probs` holds only
            each group's best. With 2-D input, a total may be one number for each query.
        seed: Shuffles equal probabilities reproducibly. By default they keep input order.
        threads: The most threads to use. By default, every core the process is allowed.

    Returns:
        int64 indices into the input, best first, like `np.argsort`; one row for each query.

    >>> rank([0.9, 0.8, 0.1, 0.5, 0.4, 0.4], ["a", "a", "a", "b", "b", "b"])
    array([3, 0, 4, 1, 5, 2])
    """
    if totals is None:
        order = _core.try_rank(probs, groups, k, method, seed, threads)
        if order is not None:
            return order

    settings = as_settings(k, method, seed, threads)
    table = None
    if totals is None:
        p, codes = as_arrays(probs, groups, rows=True)
    else:
        check_indexes(probs=probs, groups=groups)
        codes, labels = as_groups(groups)
        p, codes = as_arrays(probs, codes, rows=True)
        table = _totals_table(totals, labels, p.shape[:-1])
    try:
        return _core.rank(p, codes, settings, table)
    except _core.InvalidProbability as error:
        raise bad_probability(p, error.args[0]) from None
    except _core.InvalidTotal as error:
        query, code, total, own_sum = error.args
        where = f" in query {query}" if p.ndim == 2 else ""
        raise ValueError(
            f"totals[{show(labels[code])}] is {total}{where}, but must be finite and no lower than "
            f"the sum of that group's probs, {own_sum:.12g}; give its sum over the whole pool"
        ) from None


def _totals_table(totals: Any, labels: list[Any], queries: tuple[int, ...]) -> Floats:
    """A column for each label, and one row, or a row for each query."""
    if not hasattr(totals, "items"):
        raise TypeError(f"totals is {show(totals)}, but must map each label to its total")
    given = dict(totals.items())
    columns = []
    for label in labels:
        if label not in given:
            raise ValueError(
                f"totals has no entry for group {show(label)}; every group in the input needs "
                "its sum of probabilities over the whole pool"
            )
        column = np.asarray(given[label])
        if column.dtype.kind == "O" and all(hasattr(v, "__float__") for v in column.flat):
            column = column.astype(np.float64)  # such as Fraction and Decimal
        if column.dtype.kind not in "iuf" or column.shape not in ((), queries):
            each = f", or one for each of the {queries[0]} queries" if queries else ""
            raise (ValueError if column.dtype.kind in "iuf" else TypeError)(
                f"totals[{show(label)}] is {show(given[label])}, but must be one number{each}"
            )
        columns.append(column)
    table = np.empty((queries[0] if any(c.ndim for c in columns) else 1, len(labels)))
    for code, column in enumerate(columns):
        table[:, code] = column
    return table


def rank_ragged(
    probs: Column,
    groups: Column,
    offsets: Column,
    k: int | None = None,
    *,
    method: Method = "greedy",
    seed: int | None = None,
    threads: int | None = None,
) -> RaggedRanking:
    """Rank many queries of any lengths in one call, each as `rank` would alone.

    Query j is ``probs[offsets[j]:offsets[j + 1]]``. The offsets start at 0, never decrease, and
    end at ``len(probs)``. The other arguments are those of `rank`.

    >>> rank_ragged([0.2, 0.9, 0.3, 0.5, 0.4], [0, 0, 0, 0, 1], [0, 2, 2, 5], k=2)
    RaggedRanking(order=array([1, 0, 3, 4]), offsets=array([0, 2, 2, 4]))
    """
    settings = as_settings(k, method, seed, threads)
    check_indexes(probs=probs, groups=groups)
    starts = as_integers(offsets, "offsets")
    if starts.ndim != 1 or len(starts) == 0:
        raise ValueError(
            f"offsets has shape {starts.shape}, but must hold one more value than there are "
            "queries, from 0 to the number of candidates"
        )
    with in_context(lambda at: f"query {np.searchsorted(starts, at, side='right') - 1}"):
        p, codes = as_numbers(probs, "probs"), sortable_codes(groups)
        check_shapes(p, codes)
        try:
            return RaggedRanking(*_core.rank_ragged(p, codes, starts, settings))
        except _core.InvalidProbability as error:
            raise bad_probability(p, error.args[0]) from None
