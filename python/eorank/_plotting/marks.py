"""Styles, lines, bands and legends."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from .._extras import require
from .._types import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colour-blind-safe palette, without its yellow; then six of Tol's, a brown and
# a grey. Markers repeat it.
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
    "#44AA99",
    "#AA4499",
    "#117733",
    "#8C510A",
    "#777777",
]
_MARKERS = "os^vDPX<>*hpdH8"
GUIDE: dict[str, Any] = {"color": "0.45", "linewidth": 1, "linestyle": (0, (1, 2))}
LEAST_POINTS = 5  # that an axis spans
_BUCKETS = 1000


def pyplot() -> Any:
    return require("matplotlib.pyplot", "plot")


def axes(ax: Axes | None, height: float = 4) -> Axes:
    return ax or pyplot().subplots(figsize=(6, height), layout="constrained")[1]


def style(i: int) -> dict[str, Any]:
    return {
        "color": _COLOURS[i % len(_COLOURS)],
        "marker": _MARKERS[i % len(_MARKERS)],
        "markevery": (0.03 * (i % 7), 0.22),
        "markersize": 4.5,
        "linewidth": 1.8 if i == 0 else 1.2,
        "zorder": 3 if i == 0 else 2,
    }


def dots(i: int, size: float) -> dict[str, Any]:
    return style(i) | {"markevery": 1, "markersize": size, "linestyle": ""}


def wrapped(text: str, width: int, lines: int = 3) -> str:
    """In lines. Of a longer text, the start and the end, where names usually differ."""
    most = (width - 6) * lines
    if len(text) > most:
        text = f"{text[: most * 2 // 3]}…{text[-most // 3 :]}"
    return textwrap.fill(text, width) or text


def bucket_starts(length: int) -> Array:
    return np.unique(np.linspace(0, length - 1, min(length, _BUCKETS)).astype(np.int64))


def line(ax: Axes, values: Array, look: dict[str, Any]) -> Any:
    """Draws a long curve through the lowest and the highest point of each short stretch."""
    kept = np.arange(len(values))
    if len(values) > 4 * _BUCKETS:
        width = -(-len(values) // _BUCKETS)
        rows = np.pad(values, (0, -len(values) % width), mode="edge").reshape(-1, width)
        starts = kept[::width]
        kept = np.unique(np.r_[0, starts + rows.argmin(1), starts + rows.argmax(1), kept[-1]])
    return draw(ax, kept + 1, values[kept], look)


def draw(ax: Axes, x: Array, y: Array, look: dict[str, Any]) -> Any:
    if np.count_nonzero(~np.isnan(y)) < 2:  # markers cannot be spaced along no length
        look = look | {"markevery": None}
    return ax.plot(x, y, **look)[0]


def band(ax: Axes, low: Array, high: Array, colour: str) -> None:
    starts = bucket_starts(len(low))
    low, high = np.fmin.reduceat(low, starts), np.fmax.reduceat(high, starts)
    ax.fill_between(starts + 1, low, high, color=colour, alpha=0.2, linewidth=0)


def finish(ax: Axes, title: str, ylabel: str, key: dict[str, Any], where: Any = "best") -> Axes:
    ax.set(title=title, xlabel="candidates shown (k)")
    ax.set_ylabel(ylabel, parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    legend(ax, key, where)
    return ax


def at_least(limits: tuple[float, float], span: float) -> tuple[float, float]:
    """Limits that are so far apart, so that a trifle does not look like a difference."""
    low, high = limits
    wider = max(0, span - (high - low)) / 2
    return low - wider, high + wider


def in_points(ax: Axes) -> Axes:
    """Puts a picture of gaps in the unit that a report's text uses."""
    (low, high), least = ax.get_ylim(), LEAST_POINTS / 100
    is_signed = low < -high / 2
    ax.set_ylim(at_least((low, high), least) if is_signed else (low, max(high, least)))
    ax.yaxis.set_major_formatter(
        lambda gap, _: f"{round(100 * gap, 6) + 0:g}".replace("-", "\u2212")
    )
    ax.set_title(f"{ax.get_title()}, in points")
    return ax


def legend(ax: Axes, key: dict[str, Any], where: Any) -> None:
    """`where` is a place of matplotlib's, or "below"."""
    place: dict[str, Any] = {"loc": where}
    if where == "below":
        from matplotlib.transforms import offset_copy

        under = offset_copy(ax.transAxes, ax.figure.figure, y=-38, units="points")  # the labels
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": under}
        place["ncols"] = 2 if max(map(len, key), default=0) <= 30 else 1
    # Names are users' text. Set afterwards, neither "$" nor a leading "_" means anything.
    box = ax.legend(
        list(key.values()),
        ["name"] * len(key),
        fontsize="small",
        framealpha=0.7,
        edgecolor="none",
        **place,
    )
    for text, name in zip(box.get_texts(), key, strict=True):
        text.set(text=wrapped(name, 48), parse_math=False)
