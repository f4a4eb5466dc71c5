"""The picture of what each strength costs."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._auditing.policies import plain_name
from .._auditing.tradeoff_wording import Facts, Point
from . import looks, marks

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
    for point in plain, lottery:
        look = marks.dots(looks.look(point.method), 9) | {"clip_on": False, "zorder": 4}
        key[point.method] = ax.plot(100 * point.lowest_share, 100 * point.found, **look)[0]
    right, top = (
        112 * np.nan_to_num([[p.lowest_share, p.found] for p in facts.judged]).max(0)
    ).clip(1e-9)
    ax.set(xlim=(0, right), ylim=(0, top))
    ax.grid(color="0.92")
    title = f"What each strength costs, top {facts.k:,}"
    marks.finish(ax, title, "relevant candidates found, %", key, "below")
    ax.set_xlabel("share of the group furthest behind, %")
    return ax


def _name_strengths(points: list[Point], plain: Point, ax: Axes) -> None:
    """From the highest down, leaving out any that would crowd another."""
    named = [plain]
    wide, high = (
        0.06 * max(getattr(p, name) for p in points) for name in ("lowest_share", "found")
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
