"""Plots of audits. They need the extra `plot`.

`audits` is one `Audit`, or a mapping from names to audits such as `compare` returns. As in the
paper, sampled rankings are drawn as their median sample, and a weighted mixture by its expected
shares. Each function draws on `ax`, or on a new figure, and returns the axes.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ._auditing.audit import Audit, PolicyAudit
from ._auditing.logged import LoggedAudit
from ._auditing.pooled import Pooled
from ._auditing.pooled_wording import furthest_first
from ._auditing.text import label_text
from ._extras import require
from ._types import Array, Column
from .calibration import calibration_curve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["calibration", "gap", "group_costs", "logged", "ndcg", "panels", "pooled", "total_cost"]

_Audits: TypeAlias = Audit | Mapping[str, Audit]

# Okabe and Ito's colour-blind-safe palette, with three of Tol's for its yellow. Markers repeat it.
_COLOURS = [
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
    "#000000",
    "#882255",
    "#999933",
    "#332288",
]
_MARKERS = "os^vDPX<>*"
_DASHES = ["-", "--", ":", "-."]
_GUIDE: dict[str, Any] = {"color": "0.45", "linewidth": 1, "linestyle": (0, (1, 2))}
_BUCKETS = 1000
_MOST_GROUPS = 30


def panels(audits: _Audits, *, ax: Sequence[Axes] | None = None) -> Sequence[Axes]:
    """The paper's three panels, on three axes: `gap`, `group_costs` and `total_cost`."""
    if ax is None:
        ax = list(_pyplot().subplots(1, 3, figsize=(13, 4), layout="constrained")[1])
    if len(ax) != 3:
        raise ValueError(f"ax holds {len(ax)} axes, but the panels need three")
    _gap(audits, ax[0], name_policies=False)
    _group_costs(audits, ax[1], name_policies=False)
    total_cost(audits, ax=ax[2])
    return ax


def gap(audits: _Audits, *, ax: Axes | None = None) -> Axes:
    """The gap at each cut-off, signed for two groups, with the bound that EOR keeps."""
    return _gap(audits, _axes(ax), name_policies=True)


def group_costs(audits: _Audits, *, ax: Axes | None = None) -> Axes:
    """Each group's cost. Beyond four groups, the band from the lowest cost to the highest."""
    return _group_costs(audits, _axes(ax), name_policies=True)


def total_cost(audits: _Audits, *, ax: Axes | None = None) -> Axes:
    """The part of all relevant candidates that each cut-off misses."""
    ax, key = _axes(ax), {}
    for name, audit, style in _each(audits):
        key[name] = _line(ax, audit.total_cost, style)
    key["lottery, expected"] = _lottery(ax, audit)
    return _finish(ax, "Total cost", "part of all relevant candidates missed", key, "upper right")


def ndcg(audits: _Audits, *, ax: Axes | None = None) -> Axes:
    """nDCG at each cut-off."""
    ax = _axes(ax)
    key = {name: _line(ax, audit.ndcg, style) for name, audit, style in _each(audits)}
    return _finish(ax, "Ranking quality", "nDCG", key)


def calibration(
    probs: Column, groups: Column, labels: Column, *, bins: int = 20, ax: Axes | None = None
) -> Axes:
    """Each group's observed relevance against its probabilities, in bins of equal count."""
    curves = calibration_curve(probs, groups, labels, bins=bins)
    ax = _axes(ax)
    key = {"calibrated": ax.plot([0, 1], [0, 1], **_GUIDE)[0]}
    for i, (label, curve) in enumerate(curves.items()):
        style: dict[str, Any] = _style(i) | {"markevery": 1}
        line = ax.plot(curve.predicted, curve.observed, **style)[0]
        if len(curves) <= 12:
            key[f"group {label_text(label)}"] = line
    _finish(ax, "Calibration by group", "part truly relevant", key, "upper left")
    ax.set_xlabel("predicted probability")
    return ax


def logged(audit: LoggedAudit, *, signed: bool = False, ax: Axes | None = None) -> Axes:
    """The mean gap of logged rankings and of EOR, with a band of one standard error.

    With `signed`, for two groups: the first's share minus the second's, as the paper draws it.
    """
    if not isinstance(audit, LoggedAudit):
        raise TypeError("audit must come from audit_frame; for one ranking, use gap")
    curves = (
        (audit.eor_signed_delta, audit.signed_delta) if signed else (audit.eor_delta, audit.delta)
    )
    ax, key = _axes(ax), {}
    for i, (name, curve) in enumerate(zip(["EOR", "logged"], curves, strict=True)):
        if curve is None:
            raise ValueError(f"signed needs two groups, but the log has {len(audit.groups)}")
        key[name] = _line(ax, curve.mean, _style(i))
        _band(ax, curve.mean - curve.stderr, curve.mean + curve.stderr, _COLOURS[i])
    ax.axhline(0, **_GUIDE)
    measured = int(audit.queries_at.max(initial=0))
    thin = np.flatnonzero(2 * audit.queries_at < measured)
    if len(thin):
        span = ax.axvspan(thin[0] + 0.5, thin[-1] + 1, color="0.93", zorder=0)
        key["under half of the queries"] = span
    title = f"Mean gap over {measured:,} of {audit.queries:,} queries"
    return _finish(ax, title, _gap_label(audit.groups, signed), key)


def pooled(audit: LoggedAudit, *, ax: Axes | None = None) -> Axes:
    """Each group's pooled share in the top k: as logged, with one standard error, and by method.

    Groups go from the smallest to the largest, by relevance. Beyond 30, the 15 furthest behind and
    the 15 furthest ahead are drawn.
    """
    if not isinstance(audit, LoggedAudit):
        raise TypeError("audit must come from audit_frame")
    return _pooled(audit._pooled, ax=ax)


def _pooled(shares: Pooled, *, ax: Axes | None = None) -> Axes:
    ax, key, groups = _axes(ax), {}, furthest_first(shares, _MOST_GROUPS)
    groups.sort(key=shares.relevant.__getitem__)
    for i, (name, reach) in enumerate(shares.rankings.items()):
        x = np.arange(len(groups)) + 0.14 * (i - (len(shares.rankings) - 1) / 2)
        style: dict[str, Any] = _style(i) | {"markevery": 1, "markersize": 5.5, "linestyle": ""}
        key[name] = ax.plot(x, reach.share[groups], **style)[0]
        if i == 0:
            low, high = (reach.share[groups] + sign * reach.stderr[groups] for sign in (-1, 1))
            ax.vlines(x, low, high, color=style["color"], linewidth=1.2)
    names = [label_text(shares.groups[g]) for g in groups]
    names = [name if len(name) <= 24 else name[:23] + "…" for name in names]
    slanted = sum(map(len, names)) > 50
    turn: dict[str, Any] = (
        {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
    )
    ax.set_xticks(range(len(groups)), names, parse_math=False, **turn)
    ax.set_ylim(bottom=0)
    ax.grid(axis="y", color="0.92")
    title = f"Pooled share in the top {shares.k:,}, over {shares.queries:,} queries"
    _finish(ax, title, "part of its relevant candidates shown", key)
    ax.set_xlabel("group, from the least relevance to the most")
    return ax


def _gap(audits: _Audits, ax: Axes, name_policies: bool) -> Axes:
    key, bounds = {}, set()
    drawn = list(_each(audits))
    signed = all(audit.signed_delta is not None for _, audit, _ in drawn)
    for name, audit, style in drawn:
        values = audit.signed_delta if signed else getattr(audit, "delta_of_mean", audit.delta)
        line = _line(ax, np.asarray(values), style)
        bounds |= {audit.delta_bound, -audit.delta_bound if signed else audit.delta_bound}
        if name_policies:
            key[name] = line
    for bound in bounds:
        key["EOR's bound"] = ax.axhline(bound, **_GUIDE)
    return _finish(ax, "Gap between groups", _gap_label(audit.groups, signed), key)


def _group_costs(audits: _Audits, ax: Axes, name_policies: bool) -> Axes:
    key = {}
    for name, audit, style in _each(audits):
        if 0 < len(audit.groups) <= len(_DASHES):
            # Costs only fall, so even steps hide no peak.
            cutoffs = _bucket_starts(len(audit.delta)) + 1
            costs = audit._group_cost_at(cutoffs).T
            lines = [
                _draw(ax, cutoffs, c, style | {"linestyle": d})
                for c, d in zip(costs, _DASHES, strict=False)
            ]
            names = [f"group {label_text(label)}" for label in audit.groups]
        else:
            edges = 1 - audit._highest, 1 - audit._lowest
            lines = [
                _line(ax, c, style | {"linestyle": d}) for c, d in zip(edges, _DASHES, strict=False)
            ]
            _band(ax, *edges, style["color"])
            names = ["best-off group", "worst-off group"]
        if name_policies:
            key[name] = lines[0]
    for name, dashes in zip(names, _DASHES, strict=False):
        key[name] = ax.plot([], [], color="0.2", linestyle=dashes)[0]
    _lottery(ax, audit)
    return _finish(
        ax, "Cost to each group", "part of its relevant candidates missed", key, "upper right"
    )


def _each(audits: _Audits) -> Iterator[tuple[str, Audit, dict[str, Any]]]:
    named = {"ranking": audits} if isinstance(audits, Audit) else audits
    if (
        not isinstance(named, Mapping)
        or not named
        or not all(isinstance(a, Audit) for a in named.values())
    ):
        raise TypeError("audits must be an Audit, or a mapping from one or more names to audits")
    for i, (name, audit) in enumerate(named.items()):
        drawn = audit.median if isinstance(audit, PolicyAudit) and audit._sampled else audit
        yield str(name), drawn, _style(i)


def _style(i: int) -> dict[str, Any]:
    return {
        "color": _COLOURS[i % len(_COLOURS)],
        "marker": _MARKERS[i % len(_MARKERS)],
        "markevery": (0.03 * (i % 7), 0.22),
        "markersize": 4.5,
        "linewidth": 1.8 if i == 0 else 1.2,
        "zorder": 3 if i == 0 else 2,
    }


def _bucket_starts(length: int) -> Array:
    return np.unique(np.linspace(0, length - 1, min(length, _BUCKETS)).astype(np.int64))


def _line(ax: Axes, values: Array, style: dict[str, Any]) -> Any:
    """Draws a long curve through the lowest and the highest point of each short stretch."""
    kept = np.arange(len(values))
    if len(values) > 4 * _BUCKETS:
        width = -(-len(values) // _BUCKETS)
        rows = np.pad(values, (0, -len(values) % width), mode="edge").reshape(-1, width)
        starts = kept[::width]
        kept = np.unique(np.r_[0, starts + rows.argmin(1), starts + rows.argmax(1), kept[-1]])
    return _draw(ax, kept + 1, values[kept], style)


def _draw(ax: Axes, x: Array, y: Array, style: dict[str, Any]) -> Any:
    if np.count_nonzero(~np.isnan(y)) < 2:  # markers cannot be spaced along no length
        style = style | {"markevery": None}
    return ax.plot(x, y, **style)[0]


def _band(ax: Axes, low: Array, high: Array, colour: str) -> None:
    starts = _bucket_starts(len(low))
    low, high = np.fmin.reduceat(low, starts), np.fmax.reduceat(high, starts)
    ax.fill_between(starts + 1, low, high, color=colour, alpha=0.2, linewidth=0)


def _lottery(ax: Axes, audit: Audit) -> Any:
    length = len(audit.delta)
    return ax.plot([0, length], [1, 1 - length / max(1, audit._pool.n)], **_GUIDE)[0]


def _gap_label(groups: list[Any], signed: bool) -> str:
    if signed:
        return f"share of {label_text(groups[0])} minus share of {label_text(groups[1])}"
    return "highest share minus lowest share"


def _finish(ax: Axes, title: str, ylabel: str, key: dict[str, Any], where: Any = "best") -> Axes:
    ax.set(title=title, xlabel="candidates shown (k)")
    ax.set_ylabel(ylabel, parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    # Names are users' text. Set afterwards, neither "$" nor a leading "_" means anything.
    legend = ax.legend(
        list(key.values()),
        ["name"] * len(key),
        loc=where,
        fontsize="small",
        framealpha=0.7,
        edgecolor="none",
    )
    for text, name in zip(legend.get_texts(), key, strict=True):
        text.set(text=name, parse_math=False)
    return ax


def _pyplot() -> Any:
    return require("matplotlib.pyplot", "plot")


def _axes(ax: Axes | None) -> Axes:
    return ax or _pyplot().subplots(figsize=(6, 4), layout="constrained")[1]
