"""The audit of logged rankings, over many queries."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._boosts.boosts import Matched
from .._clicks import ALL_IN_THE_TOP
from .._errors import warn
from .._floats import standard_floats_throughout
from .._input.frames import as_frame, as_narwhals, make_frame
from .._input.settings import METHODS, Settings
from .._types import Array, Floats, Indices
from . import logged_wording, pooled_wording, terms
from .evidence import ratio
from .naming import AS_IN_CODE, Naming
from .policies import plain_name
from .pooled import Pooled, pool_shares
from .stored import Stored
from .text import MOST_ROWS, Table, aligned, paragraphs, to_json
from .traffic import MeasuredTraffic


@dataclass(frozen=True)
class MeanCurve:
    """A mean over queries at each position, and its standard error (NaN for one query)."""

    mean: Floats
    stderr: Floats


class _Log(NamedTuple):
    """What the pooled shares are built from, when they are read."""

    traffic: MeasuredTraffic
    method: str
    cutoff: int
    on_labels: bool
    attention: Floats | None = None
    note: str = ""  # on labels that were left out


Log = _Log  # which pickles name


@standard_floats_throughout
@dataclass(frozen=True, repr=False, eq=False)
class LoggedAudit(Stored):
    """The audit of many queries' rankings. Made by `audit_frame` and `audit_batch`.

    It measures the rankings as they were logged. The fields that start with ``eor_`` say what
    `rank` would have done with the same candidates. Print it for a summary.

    A query's gap is its highest group's share minus its lowest. Each field with ``delta`` in its
    name has two arrays: the ``mean`` over queries, and its ``stderr``. Index k - 1 describes the
    top k, and averages the queries that showed at least k rows. A query with relevance in fewer
    than two groups has no gap, so only the pooled shares count it.

    Attributes:
        groups: The groups' labels, sorted.
        queries: The number of queries.
        one_group_queries: How many of them have relevance in fewer than two groups.
        queries_at: How many queries are averaged at each cut-off.
        delta: The gap.
        eor_delta: The gap that `rank` would have given.
        signed_delta: The first group's share minus the second's. It is None unless the log has
            exactly two groups.
        eor_signed_delta: The same for `rank`.
        by_query: A frame of the same kind as the input, with a row for each query. The widest
            "mean_delta" comes first. Queries with no gap come last, with "compared" false.
        by_group: A dict for each group, with its "size", the number of "queries" with a gap in
            which it has relevance, and its "mean_share" over those queries and their cut-offs.

    The summary calls a gap between pooled shares real only if chance would give it in under 1% of
    audits, counting all pairs of groups. Six queries or fewer never pass that test. Where
    probabilities are equal, the methods keep the logged order.

    On labels it also checks the calibration. One query's rows are not independent, so a group is
    flagged only if its error is beyond chance both by rows and by queries. In simulated logs, that
    flags at most 5% of calibrated ones, and at least 90% of those with 300 queries that are off by
    half. A log of two to five queries is never flagged.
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
    _log: _Log | None = None  # None in a pickle of the first release

    @cached_property
    def pooled_share(self) -> Floats:
        """Each group's share with all the queries added together.

        That is its relevance in their top k, divided by all its relevance. There is a row for each
        cut-off and a column for each group. Where a query showed fewer than k rows, all that it
        showed counts.
        """
        traffic = self._rows_of_log().traffic
        return traffic.pooled(traffic.as_they_lie(), self._positions())

    @cached_property
    def pooled_stderr(self) -> Floats:
        """The standard error of `pooled_share`. NaN for a group that is in only one query."""
        traffic = self._rows_of_log().traffic
        return traffic.pooled_stderr(traffic.as_they_lie(), self._positions())

    @cached_property
    def eor_pooled_share(self) -> Floats:
        """What `pooled_share` would be if the audit's `method` had filled the same places.

        For "stochastic", it is the exact average over all draws.
        """
        log = self._rows_of_log()
        return log.traffic.pooled_under(log.method, self._positions())

    @cached_property
    def attention_share(self) -> Floats | None:
        """Each group's pooled share, with every shown place counted by the chance that it is seen.

        It has one number for each group, and is None unless the audit was given `attention`.
        """
        traffic, _, _, _, attention, _ = self._rows_of_log()
        if attention is None:
            return None
        return traffic.attention_share(attention, traffic.longest, traffic.as_they_lie())

    def pooled_by_group(self) -> list[dict[str, Any]]:
        """Compare the logged pooled shares with each method's, in a dict for each group.

        They describe everything that was shown. But if the log shows every candidate and you passed
        no `k`, the cut-off is the number of relevant candidates in an average query. If that is
        under three, it is ten, or half of an average query if that is less.

        Returns:
            Dicts with the pooled share under the keys "logged", "greedy", "pairwise" and
            "stochastic", and standard errors under "logged_stderr" and so on. They also have the
            "group", its number of "relevant" candidates, and its logged "selection_rate" and
            "impact_ratio".
        """
        return self._pooled.rows()

    def _rows_of_log(self) -> _Log:
        if self._log is None:
            raise AttributeError(
                "this audit was stored without its log's rows; run audit_frame again"
            )
        return self._log

    def _positions(self) -> Indices:
        return np.arange(1, self._rows_of_log().traffic.longest + 1, dtype=np.int64)

    @cached_property
    def _pooled(self) -> Pooled:
        traffic, method, cutoff, on_labels, attention, note = self._rows_of_log()
        rankings: dict[str, Indices | str] = {"logged": traffic.as_they_lie()}
        rankings |= {name: name for name in (*METHODS, method)}
        return pool_shares(traffic, rankings, cutoff, on_labels, 0, attention)._replace(note=note)

    def _rows(self, part: slice = slice(None)) -> list[dict[str, Any]]:
        return list(as_narwhals(self.by_query)[part].rows(named=True))

    def summary(self) -> str:
        """Return the findings, the pooled shares and the worst queries, as `print` shows them."""
        parts = [paragraphs([terms.OPENING_ON_QUERIES]), paragraphs(_findings(self))]
        if _has_pooled_gap(self):
            parts.append(pooled_wording.tables(self._pooled))
        if measured := measured_queries(self):
            worst = query_table(self, slice(min(measured, MOST_ROWS // 2)))
            parts.append(f"Worst queries first; gaps in points:\n{aligned(worst)}")
        return "\n\n".join(parts)

    def __repr__(self) -> str:
        return self.summary()

    def _curves(self) -> dict[str, Array]:
        curves = {"k": np.arange(1, len(self.queries_at) + 1), "queries": self.queries_at}
        for name in ("delta", "eor_delta", "signed_delta", "eor_signed_delta"):
            if curve := getattr(self, name):
                curves |= {name: curve.mean, f"{name}_stderr": curve.stderr}
        return curves

    def to_frame(self) -> Any:
        """Return the mean gaps, a row for each cut-off, as the same kind of frame as the input."""
        return make_frame(self._curves(), as_frame(self.by_query).backend)

    def to_json(self) -> str:
        """Return the audit as JSON text, in which NaN becomes null.

        Its pooled shares are for the same cut-off as those of `pooled_by_group`.
        """
        return to_json(
            {
                name: getattr(self, name)
                for name in ("groups", "queries", "one_group_queries", "by_group")
            }
            | {"findings": _findings(self), "by_query": self._rows(), "curves": self._curves()}
            | ({"pooled": pooled_wording.as_plain(self._pooled)} if self._log else {})
        )


def pooled_of(audit: LoggedAudit) -> Pooled:
    return audit._pooled


def left_out_labels(audit: LoggedAudit) -> bool:
    return bool(audit._log and audit._log.note)


def method_of(audit: LoggedAudit) -> str:
    """The one behind its `eor_` curves."""
    return audit._log.method if audit._log else "greedy"


def measured_queries(audit: LoggedAudit) -> int:
    """How many have a gap. They come first in `by_query`."""
    return int(audit.queries_at.max(initial=0))


def query_table(audit: LoggedAudit, part: slice) -> Table:
    return logged_wording.query_table(audit._rows(part), audit._keys, plain_name(method_of(audit)))


def _has_pooled_gap(audit: LoggedAudit) -> bool:
    return audit._log is not None and pooled_wording.has_gap(audit._pooled)


def _findings(audit: LoggedAudit) -> list[str]:
    found, warnings = findings_and_warnings(audit, AS_IN_CODE)
    return found + warnings


def findings_and_warnings(audit: LoggedAudit, naming: Naming) -> tuple[list[str], list[str]]:
    table, signed, method = as_frame(audit.by_query), audit.signed_delta, method_of(audit)
    mean_delta, eor_mean_delta, candidates = (
        np.asarray(table.column(name, name)[0])[: measured_queries(audit)]
        for name in ("mean_delta", "eor_mean_delta", "candidates")
    )
    facts = logged_wording.Facts(
        audit.groups,
        audit.queries,
        audit.one_group_queries,
        audit.queries_at,
        audit.delta.mean,
        audit.delta.stderr,
        (signed.mean, signed.stderr) if signed else None,
        mean_delta,
        eor_mean_delta,
        candidates,
        plain_name(method),
        pooled_wording.found_beside_the_log(audit._pooled, method)
        if _has_pooled_gap(audit)
        else "",
    )
    rows = sum(row["size"] for row in audit.by_group)
    sizes = rows, len(audit._log.traffic.place) if audit._log else rows
    found = [
        *(pooled_wording.findings(audit._pooled, naming) if audit._log else []),
        *logged_wording.findings(facts, pooled_wording.proviso(*sizes), naming),
    ]
    warnings = [*logged_wording.coverage(facts), pooled_wording.taken_as_pool(*sizes)]
    if audit._log and audit._log.note:
        found.insert(0, audit._log.note)
    return (found, warnings) if found else (warnings[:1], warnings[1:])


def matched_boosts(
    settings: Settings, labels: list[Any], names: list[str] | None
) -> Matched | None:
    if not settings.has_boosts:
        return None
    boosts: Matched = settings.for_labels(labels, names).method
    boosts.check(np.arange(len(labels)))
    return boosts


def audit_traffic(
    log: Log, by_query: Callable[[Indices, dict[str, Array]], Any], keys: int
) -> LoggedAudit:
    """`by_query` makes a frame of the queries in some order. Its first `keys` columns name them."""
    traffic, method = log[:2]
    if (
        log.on_labels
        and log.attention is not None
        and traffic.queries
        and traffic.candidates().max() <= log.cutoff
    ):
        warn(ALL_IN_THE_TOP)

    logged, eor = (
        _measure(traffic, traffic.as_they_lie()),
        _measure(traffic, traffic.ranked(method)),
    )
    table = {
        "candidates": traffic.candidates(),
        "groups": traffic.present,
        "compared": traffic.compared,
        "mean_delta": logged.mean,
        "max_delta": logged.widest,
        "eor_mean_delta": eor.mean,
        "eor_max_delta": eor.widest,
    }
    worst_first = np.argsort(-logged.mean, kind="stable")
    table = {name: values[worst_first] for name, values in table.items()}
    columns = traffic.sizes(), *traffic.mean_shares(traffic.as_they_lie())
    by_group = [
        {"group": name, "size": int(size), "queries": int(measured), "mean_share": float(share)}
        for name, size, measured, share in zip(traffic.labels, *columns, strict=True)
    ]
    return LoggedAudit(
        traffic.labels,
        traffic.queries,
        int(np.count_nonzero(traffic.present < 2)),
        logged.queries_at,
        logged.delta,
        eor.delta,
        logged.signed_delta,
        eor.signed_delta,
        by_query(worst_first, table),
        by_group,
        keys,
        log,
    )


class _Gaps(NamedTuple):
    queries_at: Indices
    delta: MeanCurve
    signed_delta: MeanCurve | None
    mean: Floats  # of each query, and NaN if it is not compared
    widest: Floats


def _measure(traffic: MeasuredTraffic, order: Indices) -> _Gaps:
    kept = np.repeat(traffic.compared, traffic.lengths)
    gap, signed = (curve[kept] for curve in traffic.gaps(order))
    place, lengths = traffic.place[kept], traffic.lengths[traffic.compared]
    queries_at, starts = np.bincount(place), lengths.cumsum() - lengths
    mean, widest = np.full((2, traffic.queries), np.nan)
    mean[traffic.compared] = np.add.reduceat(gap, starts) / lengths
    widest[traffic.compared] = np.maximum.reduceat(gap, starts)
    return _Gaps(
        queries_at,
        _mean_curve(gap, place, queries_at),
        _mean_curve(signed, place, queries_at) if len(traffic.labels) == 2 else None,
        mean,
        widest,
    )


def _mean_curve(values: Floats, place: Indices, counts: Indices) -> MeanCurve:
    mean = np.bincount(place, values) / counts
    squares = np.bincount(place, (values - mean[place]) ** 2)
    return MeanCurve(mean, np.sqrt(ratio(squares, counts * (counts - 1))))
