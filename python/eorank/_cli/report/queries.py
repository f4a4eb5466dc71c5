"""The reports on many queries: the audit of a log, and the comparison of policies."""

from argparse import Namespace

import numpy as np

from ..._auditing import click_audit, logged_wording, pooled_wording, terms
from ..._auditing.logged import (
    LoggedAudit,
    findings_and_warnings,
    measured_queries,
    pooled_of,
    query_table,
)
from ..._auditing.naming import Naming
from ..._auditing.policies import plain_name
from ..._auditing.pooled import Pooled
from ..._auditing.text import counted
from ..._plotting import curves, logs, marks
from . import context, page

_MOST_ROWS, _MOST_OPEN = 100, 10


def logged(options: Namespace, result: LoggedAudit, naming: Naming) -> page.Parts:
    pooled, measured = pooled_of(result), measured_queries(result)
    markup = _cutoff(options, pooled)
    if pooled_wording.has_gap(pooled):
        markup += _pooled(pooled, naming)
    if measured:
        caption = "The average gap at each position, with one standard error. Lower is fairer."
        markup += (
            page.heading("Within a query")
            + page.table(logged_wording.group_table(result.by_group, _MOST_ROWS, naming), main=3)
            + page.figure(lambda ax: marks.in_points(logs.mean_gap(result, ax)), caption)
            + page.heading("By query")
            + page.paragraphs("Worst first. Gaps are in points.")
            + _queries(result, 0, min(measured, _MOST_OPEN))
        )
    if (end := min(measured, _MOST_ROWS)) > _MOST_OPEN:
        title = f"The next {end - _MOST_OPEN:,}, of {measured:,} measured"
        markup += page.folded(title, _queries(result, _MOST_OPEN, end))
    if idle := result.queries - measured:
        rows = query_table(result, slice(measured, measured + _MOST_ROWS))
        why = "Each shows nothing, or has fewer than two groups with relevant candidates."
        markup += page.folded(
            f"{counted(idle, 'query', 'queries')} with nothing to measure",
            page.paragraphs(why + f" These are the first {_MOST_ROWS}." * (idle > _MOST_ROWS))
            + page.table([[row[0], *row[-2:]] for row in rows]),
        )
    found, warnings = findings_and_warnings(result, naming)
    return page.Parts(
        found, warnings, markup, pooled.k, bool(pooled.miscalibrated), pooled.are_clicks
    )


def clicks(options: Namespace, result: click_audit.ClickAudit, naming: Naming) -> page.Parts:
    k, rows = len(result.pooled_share), click_audit.table(result, _MOST_ROWS, naming)
    markup = page.paragraphs(context.cutoff(options, k, False))
    markup += (
        page.heading(f"By group, in the top {k:,}")
        + page.table(rows)
        + page.paragraphs(click_audit.KEY)
    )
    if np.isfinite(result.pooled_share).any():
        markup += page.figure(
            lambda ax: logs.click_shares(result, ax, naming),
            "Each group's pooled share, with two standard errors either side.",
            1.6 + 0.35 * min(len(result.groups), logs.MOST_GROUPS),
        )
    return page.Parts(click_audit.findings(result, naming), [], markup, k, False, True)


def _queries(result: LoggedAudit, start: int, end: int) -> str:
    return page.table([row[:-1] for row in query_table(result, slice(start, end))])


def comparison(options: Namespace, pooled: Pooled, naming: Naming) -> page.Parts:
    *found, taken_as_pool = pooled_wording.verdict(pooled, naming)
    markup = _cutoff(options, pooled)
    if pooled_wording.has_gap(pooled):
        markup += _pooled(pooled, naming, _picture(pooled)) + context.policies(pooled.rankings)
    return page.Parts(
        found, [taken_as_pool], markup, pooled.k, bool(pooled.miscalibrated), pooled.are_clicks
    )


def _picture(pooled: Pooled) -> str:
    spots = {
        plain_name(name): (reach.share[reach.highest] - reach.share[reach.lowest], reach.found)
        for name, reach in pooled.rankings.items()
    }
    return page.figure(
        lambda ax: curves.trade_off(
            spots, ax, f"Fairness against relevance found, top {pooled.k:,}"
        ),
        "Each mark is a policy, pooled over all queries. The best lie low and to the right.",
    )


def _cutoff(options: Namespace, pooled: Pooled) -> str:
    cutoff = context.cutoff(options, pooled.k, pooled.shown == pooled.candidates)
    return page.paragraphs(cutoff)


def _pooled(pooled: Pooled, naming: Naming, picture: str = "") -> str:
    drawn = [
        naming.cell(pooled.groups[g])
        for g in pooled_wording.furthest_first(pooled, logs.MOST_GROUPS)
    ]
    row_height = 0.3 + 0.12 * np.clip(max(map(len, drawn)) // 24, 0, 2)
    groups = pooled_wording.group_table(pooled, _MOST_ROWS, naming)
    return (
        page.heading(f"Over all queries, in the top {pooled.k:,}")
        + picture
        + page.table(pooled_wording.ranking_table(pooled))
        + page.paragraphs(pooled_wording.KEY)
        + page.figure(
            lambda ax: logs.pooled_shares(pooled, ax, naming),
            "Each group's pooled share. A ranking is fair over traffic if its marks line up.",
            1.6 + row_height * len(drawn),
        )
        + page.heading("By group, over all queries")
        + page.table([row[:4] for row in groups], main=2)
        + page.table([[row[0], row[2], *row[4:]] for row in groups])
        + page.table(pooled_wording.rate_table(pooled, _MOST_ROWS, naming))
        + page.paragraphs(terms.RATES)
    )
