"""The curves of audits of one pool."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from .._auditing.audit import Audit, PolicyAudit
from .._auditing.naming import AS_IN_CODE, Naming
from . import marks
from .marks import GUIDE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Audits: TypeAlias = Audit | Mapping[str, Audit]

_DASHES = ["-", "--", ":", "-."]
_MOST_GROUPS_IN_A_PANEL = 8
_MOST_LINES_TOGETHER = 6


class Drawn(NamedTuple):
    name: str
    audit: Audit
    style: dict[str, Any]


def each(audits: Audits, naming: Naming = AS_IN_CODE) -> list[Drawn]:
    named = {"ranking": audits} if isinstance(audits, Audit) else audits
    if (
        not isinstance(named, Mapping)
        or not named
        or not all(isinstance(a, Audit) for a in named.values())
    ):
        raise TypeError("audits must be an Audit, or a mapping from one or more names to audits")
    return [
        Drawn(
            naming.policy(str(name)),
            audit.median if isinstance(audit, PolicyAudit) and audit._sampled else audit,
            marks.style(i),
        )
        for i, (name, audit) in enumerate(named.items())
    ]


def gap_label(groups: list[Any], signed: bool, naming: Naming) -> str:
    if not signed:
        return "highest share minus lowest share"
    first, second = (f"share of {naming.cell(label)}" for label in groups)
    if len(first + second) <= 36:
        return f"{first} minus {second}"
    return f"{marks.wrapped(first, 38)}\n{marks.wrapped(f'minus {second}', 38)}"


def gap(
    drawn: list[Drawn],
    ax: Axes,
    naming: Naming = AS_IN_CODE,
    where: str = "best",
    name_policies: bool = True,
) -> Axes:
    key, signed = {}, all(own.audit.signed_delta is not None for own in drawn)
    for name, audit, style in drawn:
        values = audit.signed_delta if signed else getattr(audit, "delta_of_mean", audit.delta)
        line = marks.line(ax, np.asarray(values), style)
        if name_policies:
            key[name] = line
    bounds = {own.audit.delta_bound for own in drawn if not own.audit._pool.on_labels}
    for bound in bounds | {-bound for bound in bounds if signed}:
        key["EOR's bound"] = ax.axhline(bound, **GUIDE)
    if on_labels := [own for own in drawn if own.audit._pool.on_labels]:
        # Each ranking has its own range. That of the fairest is the one to hold the others to.
        name, audit, _ = min(on_labels, key=lambda own: own.audit._predicted_delta)
        reach = audit._chance.reach
        for edge in [reach, -reach][: 1 + signed]:
            ax.axhline(edge, **GUIDE)
        title = "chance range" + f" of {name}" * (len(drawn) > 1)
        key[title] = ax.axhspan(-reach * signed, reach, color="0.9", zorder=0)
    label = gap_label(drawn[0].audit.groups, signed, naming)
    return marks.finish(ax, "Gap between groups", label, key, where)


def total_cost(drawn: list[Drawn], ax: Axes, where: str = "upper right") -> Axes:
    key = {name: marks.line(ax, audit.total_cost, style) for name, audit, style in drawn}
    key["lottery, expected"] = _lottery(ax, drawn[-1].audit)
    return marks.finish(ax, "Total cost", "part of all relevant candidates missed", key, where)


def fit_together(drawn: list[Drawn]) -> bool:
    """Whether their group costs can be read in one picture."""
    groups = [len(own.audit.groups) for own in drawn]
    return sum(count if count <= len(_DASHES) else 2 for count in groups) <= _MOST_LINES_TOGETHER


def costs_together(drawn: list[Drawn], ax: Axes, name_policies: bool) -> Axes:
    """A colour for each policy, and a kind of dash for each group."""
    key = {}
    for name, audit, style in drawn:
        looks = [style | {"linestyle": dashes} for dashes in _DASHES]
        lines = _group_costs(ax, audit, looks, AS_IN_CODE)
        if name_policies:
            key[name] = next(iter(lines.values()))
    for name, dashes in zip(lines, _DASHES, strict=False):
        key[name] = ax.plot([], [], color="0.2", linestyle=dashes)[0]
    label = "part of its relevant candidates missed"
    return marks.finish(ax, "Cost to each group", label, key, "upper right")


def panel_grid(policies: int) -> tuple[int, int]:
    columns = min(policies, 2 if policies == 4 else 3)
    return -(-policies // columns), columns


def costs_apart(drawn: list[Drawn], ax: Axes, naming: Naming = AS_IN_CODE) -> Axes:
    """A small panel for each policy, inside `ax`, which keeps the title and the legend."""
    rows, columns = panel_grid(len(drawn))
    lowest = min(1 - own.audit._highest.max(initial=0) for own in drawn)
    looks = [marks.style(g) | {"markersize": 3.5} for g in range(_MOST_GROUPS_IN_A_PANEL)]
    key: dict[str, Any] = {}
    for i, (name, audit, _) in enumerate(drawn):
        row, column = divmod(i, columns)
        corner = column / columns, 1 - (row + 1) / rows
        panel = ax.inset_axes((*corner, 0.9 / columns, (1 if rows == 1 else 0.68) / rows))
        key |= _group_costs(panel, audit, looks, naming)
        panel.set_title(marks.wrapped(name, 22, 2), fontsize="small", parse_math=False)
        panel.tick_params(labelsize="x-small", labelleft=column == 0)
        panel.tick_params(labelbottom=i + columns >= len(drawn))
        panel.locator_params(nbins=3)
        panel.spines[["top", "right"]].set_visible(False)
        if i + columns >= len(drawn):
            panel.set_xlabel("candidates shown", fontsize="small")
        if column == 0:
            panel.set_ylabel("part missed", fontsize="small")
        panel.set_ylim(lowest - 0.03, 1.03)
    ax.set_axis_off()
    ax.set_title("Cost to each group", y=1, pad=24 if rows == 1 else 6)
    marks.legend(ax, key, "below")
    return ax


def _group_costs(
    ax: Axes, audit: Audit, looks: list[dict[str, Any]], naming: Naming
) -> dict[str, Any]:
    """A line for each group; with more groups than looks, the band from lowest to highest."""
    if 0 < len(audit.groups) <= len(looks):
        cutoffs = marks.bucket_starts(len(audit.delta)) + 1  # costs only fall: no peak is hidden
        costs = zip(audit.groups, audit._group_cost_at(cutoffs).T, looks, strict=False)
        lines = {
            naming.group(label).strip("“”"): marks.draw(ax, cutoffs, cost, look)
            for label, cost, look in costs
        }
    else:
        edges = {"best-off group": 1 - audit._highest, "worst-off group": 1 - audit._lowest}
        lines = {
            name: marks.line(ax, edges[name], look)
            for name, look in zip(edges, looks, strict=False)
        }
        low, high = edges.values()
        marks.band(ax, low, high, looks[0]["color"])
    _lottery(ax, audit)
    return lines


def _lottery(ax: Axes, audit: Audit) -> Any:
    length = len(audit.delta)
    return ax.plot([0, length], [1, 1 - length / max(1, audit._pool.n)], **GUIDE)[0]


def trade_off(points: Mapping[str, tuple[float, float]], ax: Axes, title: str) -> Axes:
    """Each policy's gap against the part of all relevance that it finds."""
    key = {
        name: ax.plot(100 * found, 100 * gap, clip_on=False, alpha=0.85, **marks.dots(i, 9))[0]
        for i, (name, (gap, found)) in enumerate(points.items())
    }
    ax.margins(0.08)
    # At least 5 points each way, so that a trifle does not look like a difference.
    left, right = ax.get_xlim()
    wider = max(0, 5 - (right - left)) / 2
    ax.set_xlim(left - wider, right + wider)
    ax.set_ylim(0, max(5, ax.get_ylim()[1]))
    ax.grid(color="0.92")
    marks.finish(ax, title, "gap, in points (lower is fairer)", key, "below")
    ax.set_xlabel("relevant candidates found, % (higher is better)")
    return ax
