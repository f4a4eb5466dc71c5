"""The audit of a log that lies in a dataframe."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from .._boosts.boosts import Boosts
from .._errors import BadValue, in_context
from .._floats import standard_floats
from .._input.attention import as_attention
from .._input.candidates import check_shapes
from .._input.frames import Names, as_frame, make_frame, name_list
from .._input.labels import Groups
from .._input.numbers import as_finite, as_numbers, as_outcomes, check_probs
from .._input.positions import logged_order
from .._input.settings import serving_settings
from .._ranking.frames import places
from .._types import Array, Column, Indices, Method
from .click_audit import audit_clicks
from .logged import Log, LoggedAudit, audit_traffic, matched_boosts
from .traffic import Traffic


@standard_floats
def audit_frame(
    frame: Any,
    *,
    prob: Hashable,
    group: Names,
    position: Hashable,
    query: Names | None = None,
    label: Hashable | None = None,
    method: Method | Boosts = "greedy",
    k: int | None = None,
    attention: Column | None = None,
    weight: Hashable | None = None,
) -> LoggedAudit:
    """Audit logged rankings in a pandas, Polars or PyArrow frame. Needs the extra `frames`.

    Args:
        frame: A row for each candidate. Unless there are weights, a query's rows are taken as its
            whole pool, so include those that were not shown.
        prob, group, query: As for `rank_frame`.
        position: The column that orders each query, lowest first. Positions may skip numbers, but
            may not repeat within a query. A missing one means that the candidate was not shown.
        label: A column of outcomes, 0 or 1. Shares are then measured on it, and not on `prob`. They
            are clicks if there is `attention` and every row has a position. Otherwise they must be
            true outcomes, and if they look like clicks, they are left out with a warning.
        method: The method or the `Boosts` to compare the log with, in the fields that start with
            ``eor_``. If it is random, the gaps come from one draw, which is the same on every run.
        k: Count only the first k rows of each query as shown.
        attention: The chance that each place is looked at, for as many as the longest list has. A
            query's first row has the first place, and a position that skips numbers gets a warning.
            It adds `attention_share`.
        weight: A column of `Served.weights`, for a log of only the shown rows and their clicks.
            It needs `label` and `attention`. The audit then has pooled shares alone: the fields on
            gaps and on EOR are None. A group with under ten explored clicks gets NaN.

    Returns:
        A `LoggedAudit`.

    >>> import pandas as pd
    >>> log = pd.DataFrame({"p": [0.5] * 4, "g": list("aabb"), "shown": [1, 2, 3, 4]})
    >>> result = audit_frame(log, prob="p", group="g", position="shown")
    >>> result.delta.mean, result.eor_delta.mean
    (array([0.5, 1. , 0.5, 0. ]), array([0.5, 0. , 0.5, 0. ]))
    """
    settings, source = serving_settings(k, method, None, None, 1.0), as_frame(frame)
    if weight is not None and (label is None or attention is None):
        raise ValueError(
            "weight is for a log of clicks, so it needs label, the column of clicks, and "
            "attention, the chance that each place is looked at"
        )
    queries = source.queries(query)
    with in_context(lambda row: source.describe_query(query, row)):
        column, name = source.column(prob, "prob")
        p, (codes, labels) = as_numbers(column, name).astype(np.float64), source.groups(group)
        check_shapes(p, codes, name=name)
        check_probs(p, name)
        relevance = p
        if label is not None:
            column, name = source.column(label, "label")
            relevance = as_outcomes(column, len(p), name)
        rows, shown = logged_order(
            *source.column(position, "position"), queries.numbers, attention is not None
        )
        weights = (
            None
            if weight is None
            else _as_weights(*source.column(weight, "weight"), rows[~shown], position)[rows]
        )
    numbers, count = queries.numbers[rows], len(queries.first)
    offsets, lengths = (
        np.searchsorted(numbers, np.arange(count + 1)),
        np.bincount(numbers[shown], minlength=count),
    )
    looks = (
        None
        if attention is None
        else as_attention(attention, lengths.max(initial=0), "of the longest list")
    )

    def traffic_of(own: Array) -> Traffic:
        groups = Groups(codes[rows], labels)
        return Traffic(p[rows], own, groups, offsets, np.minimum(lengths, settings.k), weights)

    note = ""
    if label is not None and looks is not None and shown.all():
        of_rows = looks[places(offsets) - 1]
        traffic = traffic_of(relevance[rows] / of_rows).with_clicks(of_rows)
        if weights is not None:
            return audit_clicks(traffic, weights, of_rows, looks)
    else:
        traffic = traffic_of(relevance[rows])
        if label is not None and (note := traffic.note_of_clicks(lengths)):
            traffic = traffic_of(p[rows])
    traffic.boosts = matched_boosts(
        settings, labels, [str(name) for name in name_list(group, "group")]
    )
    keys = [] if query is None else list(dict.fromkeys(name_list(query, "query")))

    def by_query(order: Indices, table: dict[str, Array]) -> Any:
        if clash := [name for name in keys if name in table]:
            raise ValueError(f"the query column {clash[0]!r} has the name of a result; rename it")
        if keys:
            return source.keyed_table(keys, queries.first[order], table)
        return make_frame({"query": order} | table, source.backend)

    cutoff = traffic.usual_cutoff() if k is None else traffic.longest
    name = "boosts" if traffic.boosts else settings.method
    log = Log(traffic, name, cutoff, label is not None and not note, looks, note)
    return audit_traffic(log, by_query, max(1, len(keys)))


def _as_weights(column: Column, name: str, not_shown: Indices, position: Hashable) -> Array:
    if len(not_shown):
        problem = "is missing, but a log with weights holds only the rows that were shown"
        raise BadValue(str(position), (int(not_shown.min()),), problem)
    weights = as_finite(column, name)
    if len(odd := np.flatnonzero(weights < 1 - 1e-6)):
        problem = (
            f"is {weights[odd[0]]:g}, but a row stands for at least itself, so it must be 1 or more"
        )
        raise BadValue(name, (int(odd[0]),), problem)
    return weights
