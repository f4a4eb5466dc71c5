"""The audit of a log that holds only the shown rows, with their clicks and their weights.

A click over its place's attention is, on average, the row's relevance. Summed over the top k, that
is what a group has found. Summed with the weights, it is what the group's pools held, since each
explored row stands for many that were not shown.
"""

from dataclasses import dataclass
from functools import cached_property
from math import comb
from typing import Any, NamedTuple, NoReturn

import numpy as np

from .._floats import standard_floats_throughout
from .._types import Floats, Indices
from . import terms
from .chance import is_beyond_chance
from .logged import Log, LoggedAudit
from .naming import AS_IN_CODE, Naming
from .text import (
    MOST_ROWS,
    Table,
    aligned,
    counted,
    paragraphs,
    percent,
    points,
    to_json,
    with_error,
)
from .traffic import Traffic

#: With fewer explored clicks, even the standard error is unknown. The second gives one of a fifth.
FEWEST_EXPLORED, ENOUGH_EXPLORED = 10, 25

KEY = (
    "An explored click is one on an item that was drawn at random. Those set the precision: the "
    "standard error of a share is about itself over the square root of their number. An attention "
    "share counts each place by the chance that it is looked at. The figures assume that this "
    "chance depends only on the place."
)


class Evidence(NamedTuple):
    """Of each group."""

    clicks: Indices
    explored_clicks: Indices
    is_measured: Any
    times_the_traffic: Floats  # that would measure it; NaN if nothing says


@standard_floats_throughout
@dataclass(frozen=True, repr=False, eq=False)
class ClickAudit(LoggedAudit):
    """It has no gaps within a query, and nothing on what EOR would have done."""

    _evidence: Evidence | None = None

    @cached_property
    def pooled_share(self) -> Floats:
        return self._where_measured(super().pooled_share)

    @cached_property
    def pooled_stderr(self) -> Floats:
        return self._where_measured(super().pooled_stderr)

    @cached_property
    def attention_share(self) -> Floats | None:
        shares = super().attention_share
        return None if shares is None else self._where_measured(shares)

    @property
    def eor_pooled_share(self) -> NoReturn:
        raise AttributeError("what EOR would have done needs whole pools, and this log has weights")

    def _where_measured(self, values: Floats) -> Floats:
        assert self._evidence
        return np.where(self._evidence.is_measured, values, np.nan)

    def pooled_by_group(self) -> list[dict[str, Any]]:
        assert self._evidence
        log, nothing = self._rows_of_log(), np.full(len(self.groups), np.nan)
        share, stderr = (
            own[-1] if log.cutoff else nothing for own in (self.pooled_share, self.pooled_stderr)
        )
        columns: dict[str, Any] = {
            "relevant": self._where_measured(log.traffic.totals),
            "logged": share,
            "logged_stderr": stderr,
            "attention_share": self.attention_share,
            "clicks": self._evidence.clicks,
            "explored_clicks": self._evidence.explored_clicks,
        }
        return [
            {"group": label} | {name: values[g].item() for name, values in columns.items()}
            for g, label in enumerate(self.groups)
        ]

    def summary(self) -> str:
        opening = (
            f"{terms.SHARE} A pooled share is a group's share with all queries added together."
        )
        title = f"Pooled share of each group in the top {self._rows_of_log().cutoff:,}:"
        parts = (
            paragraphs([opening]),
            paragraphs(findings(self)),
            f"{title}\n{aligned(table(self, MOST_ROWS))}",
            paragraphs([KEY]),
        )
        return "\n\n".join(parts)

    def to_frame(self) -> NoReturn:
        raise ValueError("a log with weights has no gaps within a query; use pooled_by_group")

    def to_json(self) -> str:
        pooled = {"k": self._rows_of_log().cutoff, "groups": self.pooled_by_group()}
        about = {"groups": self.groups, "queries": self.queries, "by_group": self.by_group}
        return to_json({**about, "findings": findings(self), "pooled": pooled})


def audit_clicks(traffic: Traffic, weights: Floats, looks: Floats, attention: Floats) -> ClickAudit:
    """The traffic's relevance is each click over `looks`, its row's attention."""

    def by_group(values: Any) -> Floats:
        return np.bincount(traffic.codes, values, len(traffic.labels)).astype(np.float64)

    # A row that was not drawn weighs 1 / (1 - explore / k), which is 2 at most, and a drawn one at
    # least 2.
    clicked, is_explored = traffic.relevance > 0, weights > (2 if traffic.longest == 1 else 1.99)
    explored = by_group(clicked & is_explored)
    # Where exploration has found next to nothing left to show, the other clicks are the whole
    # story.
    expected, unshown = (
        by_group(weights * traffic.probs),
        by_group(weights * traffic.probs * is_explored),
    )
    is_measured = (explored >= FEWEST_EXPLORED) | (
        (by_group(is_explored) >= 100) & (unshown < 0.02 * expected) & (explored == 0)
    )
    # A few clicks say little of their rate, so the probabilities count for as much as one.
    foreseen = by_group(looks * traffic.probs * is_explored)
    with np.errstate(divide="ignore", invalid="ignore"):
        times = ENOUGH_EXPLORED / (foreseen * (explored + 1) / (foreseen + 1))
    evidence = Evidence(
        by_group(clicked).astype(np.int64),
        explored.astype(np.int64),
        is_measured & (traffic.totals > 0),
        np.where(foreseen > 0, times, np.nan),
    )
    sizes = [
        {"group": label, "size": size}
        for label, size in zip(traffic.labels, traffic.sizes().tolist(), strict=True)
    ]
    log = Log(traffic, "greedy", traffic.longest, True, attention)
    absent: Any = None
    return ClickAudit(
        traffic.labels,
        traffic.queries,
        0,
        np.bincount(traffic.place),
        absent,
        absent,
        None,
        None,
        None,
        sizes,
        0,
        log,
        evidence,
    )


def findings(audit: ClickAudit, naming: Naming = AS_IN_CODE) -> list[str]:
    assert audit._evidence
    evidence, log = audit._evidence, audit._rows_of_log()
    sentences = [_spread(audit, naming)] if log.cutoff and evidence.is_measured.any() else []
    for g in np.flatnonzero(~evidence.is_measured)[:MOST_ROWS]:
        group, times = naming.group(audit.groups[g]), evidence.times_the_traffic[g]
        if np.isnan(times):
            sentences.append(
                f"The share of {group} cannot be measured, since none of its rows was explored. "
                "Serve with exploration (`explore`), and log each row's weight."
            )
            continue
        more = float(f"{audit.queries * max(times - 1, 0.5):.2g}")
        sentences.append(
            f"The share of {group} cannot be measured yet: it has "
            f"{counted(int(evidence.explored_clicks[g]), 'explored click')}, which is too few. "
            f"About {more:,.0f} more queries would give it {ENOUGH_EXPLORED}, or fewer with more "
            "exploration."
        )
    if (rest := np.count_nonzero(~evidence.is_measured) - MOST_ROWS) > 0:
        sentences.append(f"Nor can the shares of {rest:,} more groups.")
    return sentences


def _spread(audit: ClickAudit, naming: Naming) -> str:
    traffic, _, k, *_ = audit._rows_of_log()
    share, stderr = audit.pooled_share[-1], audit.pooled_stderr[-1]
    low, high, measured = (
        int(np.nanargmin(share)),
        int(np.nanargmax(share)),
        int(np.isfinite(share).sum()),
    )
    start = (
        f"By the clicks of {counted(audit.queries, 'query', 'queries')}, the top {k:,} reach "
        f"{percent(share[low])} of the relevant candidates in {naming.group(audit.groups[low])}"
        f"{with_error(stderr[low])}"
    )
    if low == high:
        return f"{start}."
    error, squares = traffic.lead(traffic.as_they_lie(), k, high, low)
    gap = f"gap of {points(share[high] - share[low])} points{with_error(error)}"
    is_real = is_beyond_chance(share[high] - share[low], squares, comb(measured, 2))
    verdict = (
        f"That {gap} is beyond chance"
        if is_real
        else f"These clicks cannot tell that {gap} from chance"
    )
    return (
        f"{start}, and {percent(share[high])} of those in {naming.group(audit.groups[high])}. "
        f"{verdict}."
    )


def table(audit: ClickAudit, most: int, naming: Naming = AS_IN_CODE) -> Table:
    rows = sorted(audit.pooled_by_group(), key=lambda row: np.nan_to_num(row["logged"], nan=-1))
    return [
        ["group", "share", "standard error", "attention share", "clicks", "explored clicks"]
    ] + [
        [
            naming.cell(row["group"]),
            percent(row["logged"]),
            points(row["logged_stderr"]),
            percent(row["attention_share"]),
            f"{row['clicks']:,}",
            f"{row['explored_clicks']:,}",
        ]
        for row in rows[:most]
    ]
