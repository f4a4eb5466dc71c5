"""The pictures of an audit over many queries."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._auditing.click_audit import ClickAudit
from .._auditing.logged import LoggedAudit, measured_queries, method_of
from .._auditing.naming import AS_IN_CODE, Naming
from .._auditing.policies import plain_name
from .._auditing.pooled import Pooled
from .._auditing.pooled_wording import furthest_first
from . import marks
from .curves import gap_label
from .looks import look

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_GROUPS = 30


def mean_gap(audit: LoggedAudit, ax: Axes, signed: bool = False) -> Axes:
    curves = (
        (audit.eor_signed_delta, audit.signed_delta) if signed else (audit.eor_delta, audit.delta)
    )
    key, measured = {}, measured_queries(audit)
    for name, curve in zip([method_of(audit), "logged"], curves, strict=True):
        if curve is None:
            raise ValueError(f"signed needs two groups, but the log has {len(audit.groups)}")
        style = marks.style(look(name))
        key[plain_name(name)] = marks.line(ax, curve.mean, style)
        marks.band(ax, curve.mean - curve.stderr, curve.mean + curve.stderr, style["color"])
    ax.axhline(0, **marks.GUIDE)
    thin = np.flatnonzero(2 * audit.queries_at < measured)
    if len(thin):
        span = ax.axvspan(thin[0] + 0.5, thin[-1] + 1, color="0.93", zorder=0)
        key["under half of the queries"] = span
    title = f"Mean gap over {measured:,} of {audit.queries:,} queries"
    return marks.finish(ax, title, gap_label(audit.groups, signed, AS_IN_CODE), key)


def click_shares(audit: ClickAudit, ax: Axes, naming: Naming = AS_IN_CODE) -> Axes:
    """Of the groups that can be measured, from the one furthest behind."""
    rows = [row for row in audit.pooled_by_group() if not np.isnan(row["logged"])]
    rows = sorted(rows, key=lambda row: row["logged"])[:MOST_GROUPS]
    share, stderr = (
        np.array([100 * row[name] for row in rows]) for name in ("logged", "logged_stderr")
    )
    mark = marks.dots(look("logged"), 5.5)
    ax.plot(share, range(len(rows)), **mark)
    ax.hlines(range(len(rows)), share - 2 * stderr, share + 2 * stderr, color=mark["color"])
    names = [marks.wrapped(naming.cell(row["group"]), 28, 4) for row in rows]
    ax.set_yticks(range(len(rows)), names, parse_math=False, fontsize="small")
    ax.set(xlim=(0, None), ylim=(-0.6, len(rows) - 0.4))
    ax.grid(axis="x", color="0.92")
    marks.finish(ax, f"Pooled share, by the clicks of {audit.queries:,} queries", "", {})
    ax.set_xlabel("part of its relevant candidates shown, %")
    return ax


def pooled_shares(shares: Pooled, ax: Axes, naming: Naming = AS_IN_CODE) -> Axes:
    """In a report the groups go down the side, where long names have room on a narrow page."""
    key, groups, sideways = {}, furthest_first(shares, MOST_GROUPS), bool(naming.columns)
    small = set(shares.small)
    groups.sort(key=shares.relevant.__getitem__)
    for i, (name, reach) in enumerate(shares.rankings.items()):
        at = np.arange(len(groups)) + 0.14 * (i - (len(shares.rankings) - 1) / 2)
        mark, share = marks.dots(look(name), 5.5), reach.share[groups]
        key[plain_name(name)] = ax.plot(*(share, at) if sideways else (at, share), **mark)[0]
        if i == 0:
            low, high = share - reach.stderr[groups], share + reach.stderr[groups]
            bars = ax.hlines if sideways else ax.vlines
            bars(at, low, high, color=mark["color"], linewidth=1.2)
    names = [marks.wrapped(naming.cell(shares.groups[g], g in small), 28, 4) for g in groups]
    title = f"Pooled share in the top {shares.k:,}, over {shares.queries:,} queries"
    label = "part of its relevant candidates shown"
    if sideways:
        ax.set_yticks(range(len(groups)), names, parse_math=False, fontsize="small")
        ax.set(xlim=(0, None), ylim=(-0.6, len(groups) - 0.4))
        ax.grid(axis="x", color="0.92")
        marks.finish(ax, "", "", key, "below").set_xlabel(label)
        return ax
    slanted = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
    turned: dict[str, Any] = slanted if sum(map(len, names)) > 50 else {}
    ax.set_xticks(range(len(groups)), names, parse_math=False, **turned)
    ax.set_ylim(bottom=0)
    ax.grid(axis="y", color="0.92")
    marks.finish(ax, title, label, key).set_xlabel("group, from the least relevance to the most")
    return ax
