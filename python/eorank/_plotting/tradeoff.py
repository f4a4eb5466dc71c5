"""The picture of what each strength costs."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._auditing.policies import plain_name
from .._auditing.text import percent
from .._auditing.tradeoff_wording import Facts, Point
from . import looks, marks

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_MOST_ROOM = 3  # that the lottery may take on an axis, as a multiple of the methods'


def by_strength(facts: Facts, ax: Axes) -> Axes:
    plain, *points, lottery = facts.judged
    key, lead = {}, facts.suited[0]
    look: dict[str, Any]
    for method in dict.fromkeys(point.method for point in points):
        own = [point for point in points if point.method == method]
        x, y = [100 * p.lowest_share for p in own], [100 * p.found for p in own]
        look = marks.style(looks.look(method)) | {"markevery": 1, "clip_on": False}
        look |= (
            {"linewidth": 1.8, "zorder": 3} if method == lead else {"linewidth": 1.1, "zorder": 2}
        )
        look["linestyle"] = "--" if method == "pairwise" else "-"  # it often lies on greedy
        key[plain_name(method)] = ax.plot(x, y, **look)[0]
        if method == lead:
            _name_strengths(own, plain, ax)
    spots = 100 * np.nan_to_num([[p.lowest_share, p.found] for p in [plain, *points, lottery]])
    # The methods must fill the picture. A lottery that is far from them is put at the edge.
    spans = np.ptp(spots[:-1], 0)
    is_near = (np.ptp(spots, 0) <= _MOST_ROOM * spans).all() or not spans.any()
    drawn = spots if is_near else spots[:-1]
    margin = 0.12 * np.maximum(np.ptp(drawn, 0), 0.02 * drawn.max(0)).clip(1e-9)
    low, high = (drawn.min(0) - margin).clip(0), drawn.max(0) + margin
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    for point, spot in (plain, spots[0]), (lottery, spots[-1]):
        look = marks.dots(looks.look(point.method), 9) | {"clip_on": False, "zorder": 4}
        key[point.method] = ax.plot(*spot.clip(low, high), **look)[0]
        if (spot != spot.clip(low, high)).any():
            is_left = spot[0] < (low[0] + high[0]) / 2
            ax.annotate(
                f"off the plot: share {percent(point.lowest_share)}, finds {percent(point.found)}",
                tuple(spot.clip(low, high)),
                (8 if is_left else -8, 6),
                textcoords="offset points",
                ha="left" if is_left else "right",
                fontsize="small",
            )
    ax.grid(color="0.92")
    title = f"What each strength costs, top {facts.k:,}"
    marks.finish(ax, title, "relevant candidates found, %", key, "below")
    ax.set_xlabel("share of the group furthest behind, %")
    return ax


def _name_strengths(points: list[Point], plain: Point, ax: Axes) -> None:
    """From the highest down, leaving out any that would crowd another."""
    named = [plain]
    wide, high = (
        0.08 * np.ptp([getattr(p, name) for p in [plain, *points]])
        for name in ("lowest_share", "found")
    )
    for point in reversed(points):
        if all(
            abs(point.lowest_share - p.lowest_share) > wide or abs(point.found - p.found) > high
            for p in named
        ):
            named.append(point)
            place = 100 * point.lowest_share, 100 * point.found
            ax.annotate(
                f"{point.strength:g}", place, (5, 5), textcoords="offset points", fontsize="small"
            )
