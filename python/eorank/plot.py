"""Plots of audits. They need the extra `plot`.

`audits` is one `~eorank.Audit`, or a mapping from names to audits such as `~eorank.compare`
returns. A random policy is drawn as its median sample, or by its average shares if its rankings
have weights. Each function draws on `ax`, or on a new figure, and returns the axes. A policy has
the same name and colour in every picture.

The main colours are safe for colour-blind readers, and each policy also has its own marker. A long
curve is thinned to the lowest and highest point in each of 1,000 sections, so no peak is lost.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ._auditing.click_audit import ClickAudit
from ._auditing.logged import LoggedAudit, pooled_of
from ._auditing.naming import AS_IN_CODE
from ._auditing.tradeoff import Tradeoff, facts_of
from ._floats import standard_floats
from ._plotting import curves, logs, marks
from ._plotting.curves import Audits
from ._plotting.tradeoff import by_strength
from ._types import Column
from .calibration import calibration_curve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = [
    "calibration",
    "gap",
    "group_costs",
    "logged",
    "ndcg",
    "panels",
    "pooled",
    "total_cost",
    "tradeoff",
]


@standard_floats
def panels(audits: Audits, *, ax: Sequence[Axes] | None = None) -> Sequence[Axes]:
    """Draw `gap`, `group_costs` and `total_cost` side by side, as the paper does.

    `ax` is three axes. The groups' costs share one panel if they take at most six lines.
    """
    drawn = curves.each(audits)
    together = curves.fit_together(drawn)
    if ax is None:
        size = (13, 4) if together else (15, max(4.5, 1.5 * curves.panel_grid(len(drawn))[0] + 1))
        ax = list(marks.pyplot().subplots(1, 3, figsize=size, layout="constrained")[1])
    if len(ax) != 3:
        raise ValueError(f"ax holds {len(ax)} axes, but the panels need three")
    curves.gap(drawn, ax[0], name_policies=False)
    if together:
        curves.costs_together(drawn, ax[1], name_policies=False)
    else:
        curves.costs_apart(drawn, ax[1])
    curves.total_cost(drawn, ax[2])
    return ax


@standard_floats
def gap(audits: Audits, *, ax: Axes | None = None) -> Axes:
    """Draw the gap between the groups' shares at each cut-off, and the bound that EOR keeps.

    With two groups, the gap is the first's share minus the second's. If the audits used true
    labels, the bound is replaced by the gap that chance alone can give. That is the
    `~eorank.Audit.chance_delta` of whichever ranking is fairest on the probabilities.
    """
    ax = marks.axes(ax)
    return curves.gap(curves.each(audits), ax)


@standard_floats
def group_costs(audits: Audits, *, ax: Axes | None = None) -> Axes:
    """Draw each group's cost: the part of its relevance that each cut-off misses.

    Several policies get a small panel each, in `ax.child_axes`. With many groups, it draws a band
    from the lowest cost to the highest.
    """
    drawn = curves.each(audits)
    if len(drawn) == 1:
        return curves.costs_together(drawn, marks.axes(ax), name_policies=True)
    return curves.costs_apart(drawn, marks.axes(ax, 1.7 * curves.panel_grid(len(drawn))[0] + 1.5))


@standard_floats
def total_cost(audits: Audits, *, ax: Axes | None = None) -> Axes:
    """Draw the part of all relevant candidates that each cut-off misses."""
    return curves.total_cost(curves.each(audits), marks.axes(ax))


@standard_floats
def ndcg(audits: Audits, *, ax: Axes | None = None) -> Axes:
    """Draw nDCG at each cut-off."""
    ax = marks.axes(ax)
    key = {own.name: marks.line(ax, own.audit.ndcg, own.style) for own in curves.each(audits)}
    return marks.finish(ax, "Ranking quality", "nDCG", key)


@standard_floats
def tradeoff(result: Tradeoff, *, ax: Axes | None = None) -> Axes:
    """Draw the relevance found against the lowest group's share, from `eorank.tradeoff`.

    Each method is a line through its strengths. The plain sort and the lottery are single points.
    """
    if not isinstance(result, Tradeoff):
        raise TypeError("result must come from eorank.tradeoff")
    return by_strength(facts_of(result), marks.axes(ax, 4.8))


@standard_floats
def calibration(
    probs: Column,
    groups: Column,
    labels: Column,
    *,
    bins: int = 20,
    exclude: Column | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw each group's observed relevance against its probabilities, in bins of equal count."""
    by_group = calibration_curve(probs, groups, labels, bins=bins, exclude=exclude)
    ax = marks.axes(ax)
    key = {"calibrated": ax.plot([0, 1], [0, 1], **marks.GUIDE)[0]}
    for i, (label, curve) in enumerate(by_group.items()):
        line = marks.draw(ax, curve.predicted, curve.observed, marks.style(i) | {"markevery": 1})
        if len(by_group) <= 12:
            key[AS_IN_CODE.group(label)] = line
    marks.finish(ax, "Calibration by group", "part truly relevant", key, "upper left")
    ax.set_xlabel("predicted probability")
    return ax


@standard_floats
def logged(audit: LoggedAudit, *, signed: bool = False, ax: Axes | None = None) -> Axes:
    """Draw the mean gap of logged rankings and of EOR, with a band of one standard error.

    For two groups, `signed` draws the first's share minus the second's, as the paper does.
    """
    if not isinstance(audit, LoggedAudit):
        raise TypeError("audit must come from audit_frame; for one ranking, use gap")
    if isinstance(audit, ClickAudit):
        raise ValueError("a log with weights has no gaps within a query; use pooled")
    return logs.mean_gap(audit, marks.axes(ax), signed)


@standard_floats
def pooled(audit: LoggedAudit, *, ax: Axes | None = None) -> Axes:
    """Draw each group's pooled share in the top k, as logged and under each method.

    The logged shares have error bars of one standard error. Groups are ordered from the least
    relevance to the most. With more than 30, only the 15 furthest behind and the 15 furthest ahead
    are drawn.
    """
    if not isinstance(audit, LoggedAudit):
        raise TypeError("audit must come from audit_frame")
    if isinstance(audit, ClickAudit):
        return logs.click_shares(audit, marks.axes(ax))
    return logs.pooled_shares(pooled_of(audit), marks.axes(ax))
