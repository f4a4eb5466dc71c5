"""The audit of logged rankings, over many queries."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import _core
from .._errors import BadValue, in_context
from .._input.candidates import check_shapes
from .._input.containers import to_array
from .._input.frames import Names, as_frame, as_narwhals, make_frame, name_list
from .._input.labels import number_together
from .._input.numbers import as_finite, as_numbers, as_outcomes, check_probs
from .._input.settings import as_settings
from .._ranking.frames import places
from .._types import Array, Floats, Indices, Method
from .evidence import ratio
from .text import (
    MOST_ROWS,
    Table,
    aligned,
    counted,
    label_text,
    paragraphs,
    percent,
    points,
    to_json,
)


@dataclass(frozen=True)
class MeanCurve:
    """A mean over queries at each position, and its standard error (NaN for one query)."""

    mean: Floats
    stderr: Floats


@dataclass(frozen=True, repr=False, eq=False)
class LoggedAudit:
    """Logged rankings beside what EOR would give. Made by `audit_frame`.

    Entry j of a curve is for the first j + 1 rows of a query. It averages the queries that are
    that long and that have two or more groups with relevance; the others have no gap to measure.

    Attributes:
        groups: The labels, sorted.
        queries: The number of queries.
        one_group_queries: How many of them are left out for having fewer than two such groups.
        queries_at: How many queries each position averages.
        delta, eor_delta: The gap, as logged and under EOR.
        signed_delta, eor_signed_delta: The first group's share minus the second's; None unless
            the log has two groups.
        by_query: A frame of the input's kind, worst first by `mean_delta`. Queries that are left
            out come last, with `compared` false and NaN gaps.
        by_group: For each group: its `size`, the number of measured `queries` in which it has
            relevance, and its `mean_share` over their positions.
    """

    groups: list[Any]
    queries: int
    one_group_queries: int
    queries_at: Indices
    delta: MeanCurve
    eor_delta: MeanCurve
    signed_delta: MeanCurve | None
    eor_signed_delta: MeanCurve | None
    by_query: Any
    by_group: list[dict[str, Any]]
    _keys: int = field(compare=False)  # how many columns of `by_query` name the query

    def _rows(self, most: int | None = None) -> list[dict[str, Any]]:
        return list(as_narwhals(self.by_query)[:most].rows(named=True))

    def _findings(self) -> list[str]:
        measured = self.queries - self.one_group_queries
        left_out = (
            f"{self.one_group_queries:,} of {counted(self.queries, 'query', 'queries')} had "
            "fewer than two groups with relevant candidates. Those are left out: they are neither "
            "fair nor unfair."
        )
        if not measured:
            return [left_out]
        columns = as_narwhals(self.by_query)[:measured]
        logged, eor = (columns[name].to_numpy().mean() for name in ("mean_delta", "eor_mean_delta"))
        lengths = columns["candidates"].to_numpy()
        # Deep positions rest on a few long queries, so look where at least half are present.
        j = int(self.delta.mean[2 * self.queries_at >= measured].argmax())
        error = (
            f" (standard error {points(self.delta.stderr[j])})" if self.queries_at[j] > 1 else ""
        )
        widest = (
            "Over the positions that most queries reach, the average gap is widest at the top "
            f"{j + 1:,}: {points(self.delta.mean[j])} points{error}."
        )
        if self.signed_delta is not None and abs(self.signed_delta.mean[j]) > 1e-9:
            ahead = label_text(self.groups[int(self.signed_delta.mean[j] < 0)])
            widest += f" On average, group {ahead} is ahead there."
        return [
            f"As logged, the average gap between groups is {points(logged)} points. "
            f"Equal-Opportunity Ranking (EOR) of the same candidates would give {points(eor)}.",
            widest,
            f"Queries measured: {measured:,}; the longest has {lengths.max():,} candidates.",
            *([left_out] if self.one_group_queries else []),
        ]

    def _table(self, most: int) -> Table:
        gaps = ["mean_delta", "max_delta", "eor_mean_delta"]
        return [["query", "candidates", "groups", "average gap", "widest gap", "EOR's average"]] + [
            [
                label_text(tuple(row.values())[: self._keys]),
                f"{row['candidates']:,}",
                f"{row['groups']:,}",
            ]
            + [points(row[name]) for name in gaps]
            for row in self._rows(most)
        ]

    def _group_table(self, most: int) -> Table:
        rows = sorted(self.by_group, key=lambda row: -row["size"])[:most]
        return [["group", "candidates", "measured queries", "average share reached"]] + [
            [
                label_text(row["group"]),
                f"{row['size']:,}",
                f"{row['queries']:,}",
                percent(row["mean_share"]),
            ]
            for row in rows
        ]

    def summary(self) -> str:
        """The findings and the worst queries, in plain words. This is what `print` shows."""
        table = aligned(self._table(MOST_ROWS // 2))
        return f"{paragraphs(self._findings())}\n\nWorst queries first; gaps in points:\n{table}"

    def __repr__(self) -> str:
        return self.summary()

    def _curves(self) -> dict[str, Array]:
        curves = {"k": np.arange(1, len(self.queries_at) + 1), "queries": self.queries_at}
        for name in ("delta", "eor_delta", "signed_delta", "eor_signed_delta"):
            if curve := getattr(self, name):
                curves |= {name: curve.mean, f"{name}_stderr": curve.stderr}
        return curves

    def to_frame(self) -> Any:
        """The curves, a row for each position, as a frame of the input's kind."""
        return make_frame(self._curves(), as_frame(self.by_query).backend)

    def to_json(self) -> str:
        """Everything, as strict JSON: NaN becomes null."""
        return to_json(
            {
                name: getattr(self, name)
                for name in ("groups", "queries", "one_group_queries", "by_group")
            }
            | {"findings": self._findings(), "by_query": self._rows(), "curves": self._curves()}
        )


def audit_frame(
    frame: Any,
    *,
    prob: Hashable,
    group: Names,
    position: Hashable,
    query: Names | None = None,
    label: Hashable | None = None,
    method: Method = "greedy",
) -> LoggedAudit:
    """Audit logged rankings in a pandas, Polars or PyArrow frame. Needs the extra `frames`.

    Args:
        frame: A row for each candidate shown. A query's rows are taken as its whole pool.
        prob, group, query, method: As for `rank_frame`.
        position: The column that orders each query, lowest first. It may skip, but not repeat.
        label: A column of true relevance, 0 or 1, to measure on in place of `prob`.

    >>> import pandas as pd
    >>> log = pd.DataFrame({"p": [0.5] * 4, "g": list("aabb"), "shown": [1, 2, 3, 4]})
    >>> result = audit_frame(log, prob="p", group="g", position="shown")
    >>> result.delta.mean, result.eor_delta.mean
    (array([0.5, 1. , 0.5, 0. ]), array([0.5, 0. , 0.5, 0. ]))
    """
    settings, source = as_settings(method=method), as_frame(frame)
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
        rows = logged_order(*source.column(position, "position"), queries.numbers)
    p, codes, relevance, numbers = p[rows], codes[rows], relevance[rows], queries.numbers[rows]
    offsets = np.searchsorted(numbers, np.arange(len(queries.first) + 1))

    # Each group of each query is a cell. Rows lie query by query, so a query's cells do too.
    cells, first_row = number_together([(numbers, len(queries.first)), (codes, len(labels))])
    totals = _core.group_sums(relevance, cells, len(first_row))[0]
    signs = 1.0 - 2.0 * codes[first_row]
    cell_offsets = np.searchsorted(first_row, offsets)
    present = np.bincount(numbers[first_row][totals > 0], minlength=len(queries.first))
    compared = present >= 2
    kept = compared[numbers]
    place = places(offsets)[kept] - 1
    queries_at = np.bincount(place)

    def measure(order: Indices) -> tuple[MeanCurve, MeanCurve | None, Floats, Floats]:
        pool = relevance, cells, totals
        highest, lowest, signed, _ = _core.trace_ragged(pool, signs, order, offsets, cell_offsets)
        gap = np.where(kept, highest - lowest, np.nan)
        with np.errstate(invalid="ignore"):
            widest = np.maximum.reduceat(gap, offsets[:-1])
        return (
            _mean_curve(gap[kept], place, queries_at),
            _mean_curve(signed[kept], place, queries_at) if len(labels) == 2 else None,
            np.add.reduceat(gap, offsets[:-1]) / np.diff(offsets),
            widest,
        )

    delta, signed, mean, widest = measure(np.arange(len(p)))
    eor_delta, eor_signed, eor_mean, eor_widest = measure(
        _core.rank_ragged(p, codes, offsets, settings, "probs")[0]
    )
    table = {
        "candidates": np.diff(offsets),
        "groups": present,
        "compared": compared,
        "mean_delta": mean,
        "max_delta": widest,
        "eor_mean_delta": eor_mean,
        "eor_max_delta": eor_widest,
    }
    worst_first = np.argsort(-mean, kind="stable")
    table = {name: values[worst_first] for name, values in table.items()}
    keys = [] if query is None else list(dict.fromkeys(name_list(query, "query")))
    if clash := [name for name in keys if name in table]:
        raise ValueError(f"the query column {clash[0]!r} has the name of a result; rename it")
    if keys:
        by_query = source.keyed_table(keys, queries.first[worst_first], table)
    else:
        by_query = make_frame({"query": worst_first} | table, source.backend)
    # A candidate adds to its group's share at its own position, and at every later one.
    counted_cells = compared[numbers[first_row]] & (totals > 0)
    remaining = 1 - (places(offsets) - 1) / np.diff(offsets)[numbers]
    shares = ratio(np.bincount(cells, relevance * remaining), totals)[counted_cells]
    owners = codes[first_row][counted_cells]
    measured = np.bincount(owners, minlength=len(labels))
    columns = (
        np.bincount(codes),
        measured,
        ratio(np.bincount(owners, shares, len(labels)), measured),
    )
    by_group = [
        {"group": name, "size": int(size), "queries": int(count), "mean_share": float(share)}
        for name, size, count, share in zip(labels, *columns, strict=True)
    ]
    left_out = int(np.count_nonzero(~compared))
    return LoggedAudit(
        labels,
        len(compared),
        left_out,
        queries_at,
        delta,
        eor_delta,
        signed,
        eor_signed,
        by_query,
        by_group,
        max(1, len(keys)),
    )


def logged_order(positions: Any, name: str, query_numbers: Array) -> Indices:
    """The rows by query, then by position."""
    values = to_array(positions, name, "every row needs a position")
    if values.dtype.kind not in "iu":  # integers may not fit a float
        values = as_finite(values, name)
    rows = np.lexsort((values, query_numbers))
    repeated = (np.diff(values[rows]) == 0) & (np.diff(query_numbers[rows]) == 0)
    if repeated.any():
        row = int(rows[1:][repeated].min())
        raise BadValue(
            name,
            (row,),
            f"is {str(values[row]).removesuffix('.0')}, a position already taken in its ranking; "
            "if the rows hold several rankings, name every column that tells them apart as the "
            "query",
        )
    return rows


def _mean_curve(values: Floats, place: Indices, counts: Indices) -> MeanCurve:
    mean = np.bincount(place, values) / counts
    squares = np.bincount(place, (values - mean[place]) ** 2)
    return MeanCurve(mean, np.sqrt(ratio(squares, counts * (counts - 1))))
