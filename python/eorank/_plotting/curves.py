"""The curves of audits of one pool."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from .._auditing.analysis import Analysis
from .._auditing.audit import Audit, analysis_of, policy_of, typical
from .._auditing.naming import AS_IN_CODE, Naming
from .._auditing.policies import shown_names
from . import marks
from .looks import GROUP_COLOURS, looks
from .marks import GUIDE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Audits: TypeAlias = Audit | Mapping[str, Audit]

_DASHES = ["-", "--", ":", "-."]
_MOST_LINES_TOGETHER = 6


class Drawn(NamedTuple):
    name: str
    audit: Audit
    style: dict[str, Any]
    analysis: Analysis

    @property
    def omits_groups(self) -> bool:
        return self.analysis is not analysis_of(self.audit)


def each(audits: Audits, judged: bool = False) -> list[Drawn]:
    """With `judged`, gaps and group costs leave out the groups that are too small to measure."""
    named = {"ranking": audits} if isinstance(audits, Audit) else audits
    if (
        not isinstance(named, Mapping)
        or not named
        or not all(isinstance(a, Audit) for a in named.values())
    ):
        raise TypeError("audits must be an Audit, or a mapping from one or more names to audits")
    policies = {str(key): policy_of(audit) for key, audit in named.items()}
    names = shown_names(policies)
    numbers = looks(policy_of(audit) or str(key) for key, audit in named.items())
    drawn = []
    for (key, audit), number in zip(named.items(), numbers, strict=True):
        analysis = analysis_of(shown := typical(audit))
        drawn.append(
            Drawn(
                names[str(key)], shown, marks.style(number), analysis.judged if judged else analysis
            )
        )
    return drawn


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
    key = {}
    signed = all(own.audit.signed_delta is not None and not own.omits_groups for own in drawn)
    for name, audit, style, analysis in drawn:
        values = audit.signed_delta if signed else analysis.shares.highest - analysis.shares.lowest
        line = marks.line(ax, np.asarray(values), style)
        if name_policies:
            key[name] = line
    bounds = {own.analysis.pool.delta_bound for own in drawn if not own.analysis.pool.on_labels}
    for bound in bounds | {-bound for bound in bounds if signed}:
        key["EOR's bound"] = ax.axhline(bound, **GUIDE)
    if on_labels := [own for own in drawn if own.analysis.pool.on_labels]:
        # Each ranking has its own range. That of the fairest is the one to hold the others to.
        fairest = min(on_labels, key=lambda own: own.analysis.predicted_gap)
        reach = fairest.analysis.chance.reach
        for edge in [reach, -reach][: 1 + signed]:
            ax.axhline(edge, **GUIDE)
        title = "chance range" + f" of {fairest.name}" * (len(drawn) > 1)
        key[title] = ax.axhspan(-reach * signed, reach, color="0.9", zorder=0)
    label = gap_label(drawn[0].audit.groups, signed, naming)
    return marks.finish(ax, "Gap between groups", label, key, where)


def total_cost(drawn: list[Drawn], ax: Axes, where: str = "upper right") -> Axes:
    key = {own.name: marks.line(ax, own.audit.total_cost, own.style) for own in drawn}
    key["lottery, expected"] = _lottery(ax, drawn[-1].analysis)
    return marks.finish(ax, "Total cost", "part of all relevant candidates missed", key, where)


def fit_together(drawn: list[Drawn]) -> bool:
    """Whether their group costs can be read in one picture."""
    groups = [len(own.audit.groups) for own in drawn]
    return sum(count if count <= len(_DASHES) else 2 for count in groups) <= _MOST_LINES_TOGETHER


def costs_together(drawn: list[Drawn], ax: Axes, name_policies: bool) -> Axes:
    """A colour for each policy, and a kind of dash for each group."""
    key = {}
    for own in drawn:
        styles = [own.style | {"linestyle": dashes} for dashes in _DASHES]
        lines = _group_costs(ax, own, styles, AS_IN_CODE)
        if name_policies:
            key[own.name] = next(iter(lines.values()))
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
    lowest = min(1 - own.analysis.shares.highest.max(initial=0) for own in drawn)
    styles = [
        marks.style(g) | {"markersize": 3.5, "color": own} for g, own in enumerate(GROUP_COLOURS)
    ]
    key: dict[str, Any] = {}
    for i, own in enumerate(drawn):
        row, column = divmod(i, columns)
        corner = column / columns, 1 - (row + 1) / rows
        panel = ax.inset_axes((*corner, 0.9 / columns, (1 if rows == 1 else 0.68) / rows))
        key |= _group_costs(panel, own, styles, naming)
        panel.set_title(marks.wrapped(own.name, 22, 2), fontsize="small", parse_math=False)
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
    ax: Axes, drawn: Drawn, styles: list[dict[str, Any]], naming: Naming
) -> dict[str, Any]:
    """A line for each group; with more groups than styles, the band from lowest to highest."""
    analysis = drawn.analysis
    pool = analysis.pool
    codes = np.flatnonzero(pool.totals) if drawn.omits_groups else np.arange(len(pool.labels))
    if 0 < len(codes) <= len(styles):
        cutoffs = marks.bucket_starts(analysis.length) + 1  # costs only fall: no peak is hidden
        costs = analysis.group_cost_at(cutoffs)
        lines = {
            naming.group(pool.labels[g]).strip("“”"): marks.draw(ax, cutoffs, costs[:, g], style)
            for g, style in zip(codes, styles, strict=False)
        }
    else:
        low, high = 1 - analysis.shares.highest, 1 - analysis.shares.lowest
        lines = {
            "best-off group": marks.line(ax, low, styles[0]),
            "worst-off group": marks.line(ax, high, styles[1]),
        }
        marks.band(ax, low, high, styles[0]["color"])
    _lottery(ax, analysis)
    return lines


def _lottery(ax: Axes, analysis: Analysis) -> Any:
    length = analysis.length
    return ax.plot([0, length], [1, 1 - length / max(1, analysis.pool.n)], **GUIDE)[0]


def trade_off(
    points: Mapping[str, tuple[float, float]], ax: Axes, title: str, policies: Iterable[str] = ()
) -> Axes:
    """Each ranking's gap against the part of all relevance that it finds.

    `policies` are those behind the names. Marks are hollow and grow, so that none hides another.
    """
    key = {}
    for i, (name, number) in enumerate(zip(points, looks(list(policies) or points), strict=True)):
        gap, found = points[name]
        mark = marks.dots(number, 7 + 3 * min(i, 4))
        mark.update(fillstyle="none", markeredgewidth=1.6)
        key[name] = ax.plot(100 * found, 100 * gap, clip_on=False, **mark)[0]
    ax.margins(0.08)
    ax.set_xlim(marks.at_least(ax.get_xlim(), marks.LEAST_POINTS))
    ax.set_ylim(0, max(marks.LEAST_POINTS, ax.get_ylim()[1]))
    ax.grid(color="0.92")
    marks.finish(ax, title, "gap, in points (lower is fairer)", key, "below")
    ax.set_xlabel("relevant candidates found, % (higher is better)")
    legend: Any = ax.get_legend()
    for handle in legend.get_lines():
        handle.set_markersize(7)
    return ax
