"""A spline for scores with a long tail, or with many ties.

Knots at even steps through the relevant rows suit scores that spread evenly. Where they span orders
of magnitude, the curve does most of its bending among few relevant rows. So this starts from many
knots, and drops the one that is missed least until few are left.
"""

import numpy as np

from .._curves.saved import Curve
from .._types import Floats
from ._logistic import Line, Problem
from ._rows import Rows

_BINS, _FIRST_KNOTS = 100, 36
_UNIT = {"centre": 0.0, "scale": 1.0}


def spline_by_search(scale: Curve, rows: Rows, pieces: int, direction: int) -> Curve | None:
    """Of sorted rows. It has the centre and the scale of `scale`."""
    x, odds, precision = _bins(rows)
    if len(x) < 3:
        return None
    knots = x[np.unique(np.linspace(0, len(x) - 1, _FIRST_KNOTS).round().astype(int))]
    knots[[0, -1]] = rows.scores[[0, -1]]
    while len(knots) > pieces + 1:
        fewer = (np.delete(knots, i) for i in range(1, len(knots) - 1))
        knots = min(fewer, key=lambda own: _misfit(own, x, odds, precision))

    # With the knots at 0, 1, 2 and so on, slopes of any size are alike to the solver.
    steps = np.arange(len(knots), dtype=np.float64)
    problem = Problem(_UNIT, rows._replace(scores=np.interp(rows.scores, knots, steps)))
    start = np.append(problem.flat().numbers[0], np.zeros(len(knots) - 1))
    second, *slopes = problem.solve(Line(steps[1:-1], start), direction).numbers
    heights = second - slopes[0] + np.append(0, np.cumsum(slopes))
    places = (knots - scale["centre"]) / scale["scale"]
    if heights[0] == heights[-1] or not (np.diff(places) > 0).all() or np.ptp(places) > 1e30:
        return None
    return {name: scale[name] for name in _UNIT} | {
        "x": places.tolist(),
        "log_odds": heights.tolist(),
    }


def _bins(rows: Rows) -> tuple[Floats, Floats, Floats]:
    """Each one's middle score, its log-odds, and how well those are known. They hold about equal
    parts of the rows and of the relevant ones, and a large tie has one to itself."""
    scores, levels = rows.scores, np.arange(_BINS) / _BINS
    relevant = rows.part(rows.labels)
    reached = relevant.each_weight().cumsum()
    edges = np.append(
        scores[(levels * rows.size).astype(int)],
        relevant.scores[reached.searchsorted(levels * reached[-1])],
    )
    starts, ends = scores.searchsorted(edges), scores.searchsorted(edges, "right")
    starts = np.union1d(starts, ends[(ends - starts > rows.size / _BINS) & (ends < rows.size)])
    weights = rows.each_weight()
    found = np.add.reduceat(weights * rows.labels, starts) + 0.5
    others = np.add.reduceat(weights * ~rows.labels, starts) + 0.5
    middles = scores[(starts + np.append(starts[1:], rows.size)) // 2]
    return middles, np.log(found / others), found * others / (found + others)


def _misfit(knots: Floats, x: Floats, odds: Floats, precision: Floats) -> float:
    """Of the best line that is straight between these knots."""
    steps = np.arange(len(knots))
    basis = (1 - np.abs(np.interp(x, knots, steps)[:, None] - steps)).clip(0)
    weighed = basis.T * precision
    heights = np.linalg.solve(weighed @ basis + 1e-9 * np.eye(len(knots)), weighed @ odds)
    return float(precision @ (basis @ heights - odds) ** 2)
