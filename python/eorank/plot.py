"""Plots of audits. They need the extra `plot`.

`audits` is one `Audit`, or a mapping from names to audits such as `compare` returns. As in the
paper, sampled rankings are drawn as their median sample, and a weighted mixture by its expected
shares. Each function draws on `ax`, or on a new figure, and returns the axes. A policy has the
same name and colour in every picture.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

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
    """The paper's three panels, on three axes: `gap`, `group_costs` and `total_cost`.

    Group costs share one panel, as in the paper, while they take at most six lines.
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
    """The gap at each cut-off, signed for two groups, with the bound that EOR keeps.

    On labels, the range that chance gives takes the bound's place: `chance_delta` of the ranking
    that is fairest on the probabilities.
    """
    ax = marks.axes(ax)
    return curves.gap(curves.each(audits), ax)


@standard_floats
def group_costs(audits: Audits, *, ax: Axes | None = None) -> Axes:
    """Each group's cost. Several policies get a small panel each, in `ax.child_axes`.

    With many groups, the band from the lowest cost to the highest.
    """
    drawn = curves.each(audits)
    if len(drawn) == 1:
        return curves.costs_together(drawn, marks.axes(ax), name_policies=True)
    return curves.costs_apart(drawn, marks.axes(ax, 1.7 * curves.panel_grid(len(drawn))[0] + 1.5))


@standard_floats
def total_cost(audits: Audits, *, ax: Axes | None = None) -> Axes:
    """The part of all relevant candidates that each cut-off misses."""
    return curves.total_cost(curves.each(audits), marks.axes(ax))


@standard_floats
def ndcg(audits: Audits, *, ax: Axes | None = None) -> Axes:
    """nDCG at each cut-off."""
    ax = marks.axes(ax)
    key = {own.name: marks.line(ax, own.audit.ndcg, own.style) for own in curves.each(audits)}
    return marks.finish(ax, "Ranking quality", "nDCG", key)


@standard_floats
def tradeoff(result: Tradeoff, *, ax: Axes | None = None) -> Axes:
    """Relevance found against the lowest share: a line for each method, through its strengths. The
    plain sort and the lottery are marked."""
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
    """Each group's observed relevance against its probabilities, in bins of equal count."""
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
    """The mean gap of logged rankings and of EOR, with a band of one standard error.

    With `signed`, for two groups: the first's share minus the second's, as the paper draws it.
    """
    if not isinstance(audit, LoggedAudit):
        raise TypeError("audit must come from audit_frame; for one ranking, use gap")
    return logs.mean_gap(audit, marks.axes(ax), signed)


@standard_floats
def pooled(audit: LoggedAudit, *, ax: Axes | None = None) -> Axes:
    """Each group's pooled share in the top k: as logged, with one standard error, and by method.

    Groups go from the smallest to the largest, by relevance. Beyond 30, the 15 furthest behind and
    the 15 furthest ahead are drawn.
    """
    if not isinstance(audit, LoggedAudit):
        raise TypeError("audit must come from audit_frame")
    return logs.pooled_shares(pooled_of(audit), marks.axes(ax))
