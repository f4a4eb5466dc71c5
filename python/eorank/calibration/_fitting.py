"""Fits one group's curve, from rows that are sorted by score."""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import erfcx, expit
from sklearn.isotonic import isotonic_regression

from .._curves.saved import Curve
from .._types import Floats
from ._knots import spline_by_search
from ._logistic import REACH, Line, Problem, standardised
from ._padding import without_padding
from ._rows import Rows

_MOST_PIECES, _ROWS_PER_PIECE = 8, 40  # of a spline; rows of the rarer label
_LONG_TAIL = 30  # times the distance between the quartiles
_LEAST_GAIN = 0.005  # of a search for knots, as a part of what the scores explain without it
_MOST_ROUNDS, _SETTLED = 50, 3e-4  # of a fit on clicks; the part by which p still moves
_WORST_LOSS = 36  # of one row, as where p is clipped at 2^-52


def fit_curve(rows: Rows, method: str, direction: int) -> tuple[Curve, bool]:
    """A curve that rises (1) or falls (-1), and whether these rows alone would go the other way.

    With attention a, a click has the chance a * p. The likeliest curve for that is also the
    likeliest for plain labels, if each row without a click weighs a * (1 - p) / (1 - a * p).
    """
    fitted = _fit_labels(rows, method, direction)
    if rows.attention is None or rows.weights is None:
        return fitted
    p = probabilities(fitted[0], rows.scores)
    for _ in range(_MOST_ROUNDS):
        p = p.clip(0, 1 - 1e-9)
        unclicked = np.where(rows.labels, 1, (1 - p) / (1 - rows.attention * p))
        fitted = _fit_labels(rows._replace(weights=rows.weights * unclicked), method, direction)
        before, p = p, probabilities(fitted[0], rows.scores)
        if np.abs(p - before).mean() <= _SETTLED * p.mean():
            break
    return fitted


def probabilities(curve: Curve, scores: Floats) -> Floats:
    """Of scores that lie among those it was fitted on."""
    if "y" in curve:
        return np.asarray(np.interp(standardised(curve, scores), curve["x"], curve["y"]))
    return np.asarray(expit(_log_odds(curve, scores)))


def _log_odds(curve: Curve, scores: Floats) -> Floats:
    z = standardised(curve, scores)
    if "slope" in curve:
        return np.asarray(curve["slope"] * z + curve["intercept"])
    x, odds = curve["x"], curve["log_odds"]
    first, last = (np.diff(odds) / np.diff(x))[[0, -1]]
    return np.asarray(
        np.interp(z, x, odds) + first * (z - x[0]).clip(None, 0) + last * (z - x[-1]).clip(0)
    )


def _fit_labels(rows: Rows, method: str, direction: int) -> tuple[Curve, bool]:
    inner = without_padding(rows)
    if method == "isotonic":
        own = _fit_isotonic(_scale_of(inner), rows, direction)
        follows = own["y"][0] != own["y"][-1]
    else:
        own = _best_platt(rows)
        if inner.size < rows.size:
            # Platt's targets are short of 0 and 1, so padding pulls on the curve from any distance.
            unpadded = _best_platt(inner)
            if _loss(unpadded, rows) < _loss(own, rows):
                own, rows = unpadded, inner
        follows = own["slope"] * direction > 0
        if follows and method == "spline":
            own = _best_spline(own, rows, direction)
    if follows or rows.scores[0] == rows.scores[-1]:
        return own, False
    return _gentle_curve(_scale_of(rows), rows, direction), True


def _scale_of(rows: Rows) -> Curve:
    """By quartiles, so that neither the unit of the scores nor an outlier upsets the solver."""
    x = rows.scores
    first, low, centre, high, last = (
        float(x[round((len(x) - 1) * part / 4)]) / 2 for part in range(5)
    )
    return {"centre": 2 * centre, "scale": high - low or max(centre - first, last - centre) or 1.0}


def _best_platt(rows: Rows) -> Curve:
    # Scores beyond REACH scales may be outliers, or the tail that holds all the signal. Fit at
    # ever wider scales until none is beyond, and keep the curve that predicts best.
    curve = _scale_of(rows)
    fits, scale = [_fit_platt(curve, rows)], curve["scale"]
    if np.abs(standardised(curve, rows.scores[[0, -1]])).max() <= REACH:
        return fits[0]
    z = standardised(
        curve,
        np.append(rows.scores[:: 1 + rows.size // 10**6], rows.scores[-1])
        if rows.size >= 10**6
        else rows.scores,
    )
    for beyond in np.quantile(np.abs(z), [0.9, 0.99, 1], method="higher"):
        if beyond / REACH * scale > fits[-1]["scale"]:
            fits.append(_fit_platt(curve | {"scale": float(beyond / 10 * scale)}, rows))
    return min(fits, key=lambda fit: _loss(fit, rows))


def _fit_platt(curve: Curve, rows: Rows) -> Curve:
    problem = Problem(curve, rows)
    intercept, slope = problem.solve(problem.flat()).numbers.tolist()
    return curve | {"slope": slope, "intercept": intercept}


def _loss(curve: Curve, rows: Rows) -> float:
    """On the true labels."""
    total = 0.0
    for own in rows.pieces():
        odds = _log_odds(curve, own.scores)
        against = np.where(own.labels, -odds, odds).clip(-_WORST_LOSS, _WORST_LOSS)
        total += float((own.each_weight() * np.log1p(np.exp(against))).sum())
    return total


def _best_spline(platt: Curve, rows: Rows, direction: int) -> Curve:
    pieces = min(_MOST_PIECES, int(min(rows.counts())) // _ROWS_PER_PIECE)
    even = _even_spline(platt, rows, pieces, direction)
    low, middle, high = rows.scores[[rows.size // 4, rows.size // 2, 3 * rows.size // 4]] / 2
    least, greatest = rows.scores[[0, -1]] / 2
    is_tied = middle in (low, high) or least == low or high == greatest
    if pieces < 2 or not (is_tied or greatest - least > _LONG_TAIL * (high - low)):
        return even
    searched = spline_by_search(platt, rows, pieces, direction)
    if searched is None:
        return even
    # It has had its pick of many knots, so it must gain more than chance would give it.
    weights, loss = rows.part(rows.labels).each_weight(), _loss(even, rows)
    counts = np.array(rows.counts())
    explained = -counts @ np.log(counts / counts.sum()) - loss
    needed = max(2 * pieces * (weights @ weights) / weights.sum(), _LEAST_GAIN * explained)
    return searched if _loss(searched, rows) < loss - needed else even


def _even_spline(platt: Curve, rows: Rows, pieces: int, direction: int) -> Curve:
    """Starts from Platt's curve, which is a spline of one piece."""
    relevant = rows.part(rows.labels)
    weights = relevant.each_weight().cumsum()
    at = weights.searchsorted(weights[-1] * np.arange(1, pieces) / max(1, pieces))
    knots = np.unique(standardised(platt, relevant.scores[at], REACH))
    low, high = standardised(platt, rows.scores[[0, -1]], REACH)
    knots = knots[(low < knots) & (knots < high) & (np.diff(knots, prepend=-np.inf) > 1e-6)]
    if not len(knots):
        return platt
    start = np.append(
        platt["intercept"] + platt["slope"] * knots[0], np.full(len(knots) + 1, platt["slope"])
    )
    first, *slopes = Problem(platt, rows).solve(Line(knots, start), direction).numbers
    x = np.concatenate([[knots[0] - 1], knots, [knots[-1] + 1]])
    odds = first - slopes[0] + np.append(0, np.cumsum(np.diff(x) * slopes))
    if odds[0] == odds[-1]:
        return platt
    return {
        "centre": platt["centre"],
        "scale": platt["scale"],
        "x": x.tolist(),
        "log_odds": odds.tolist(),
    }


def _fit_isotonic(curve: Curve, rows: Rows, direction: int) -> Curve:
    """Steps that are pooled within a part of the rows stay pooled, so it takes a part at a time."""
    parts = []
    for ties in rows.ties():
        scores = ties.rows.scores[ties.starts]
        parts.append(_pooled(scores, scores, *ties.sums(), direction))
    lows, highs, weights, relevant = map(np.concatenate, zip(*parts, strict=True))
    lows, highs, weights, relevant = _pooled(lows, highs, weights, relevant, direction)
    x = standardised(curve, np.column_stack([lows, highs]).ravel())
    distinct = np.append(True, x[1:] > x[:-1])
    y = (np.maximum if direction > 0 else np.minimum).accumulate((relevant / weights).clip(0, 1))
    return curve | {"x": x[distinct].tolist(), "y": y.repeat(2)[distinct].tolist()}


def _pooled(
    lows: Floats, highs: Floats, weights: Floats, relevant: Floats, direction: int
) -> tuple[Floats, ...]:
    """Joins neighbouring steps until their rates go in this direction."""
    rates = isotonic_regression(relevant / weights, sample_weight=weights, increasing=direction > 0)
    starts = np.flatnonzero(np.append(True, rates[1:] != rates[:-1]))
    sums = (np.add.reduceat(own, starts) for own in (weights, relevant))
    return lows[starts], highs[np.append(starts[1:], len(lows)) - 1], *sums


def _gentle_curve(curve: Curve, rows: Rows, direction: int) -> Curve:
    """For rows that lean the wrong way. A flat curve would lose the scores' order.

    The slope is the mean of those in the right direction, each weighed by how well it fits.
    """
    problem = Problem(curve, rows)
    mean = problem.mean
    centre = sum(weights @ z for z, _, weights in problem.pieces()) / sum(rows.counts())
    squares, trend = np.sum(
        [
            (w @ (z - centre) ** 2, w @ ((z - centre) * targets))
            for z, targets, w in problem.pieces()
        ],
        axis=0,
    )
    stderr = (mean * (1 - mean) * squares) ** -0.5
    lean = direction * trend * stderr  # in standard errors
    slope = (
        direction * stderr * (lean + math.sqrt(2 / math.pi) / erfcx(max(-lean, 0) / math.sqrt(2)))
    )
    far = 50 + abs(slope) * REACH
    intercept = brentq(lambda b: problem.mean_at(slope, b) - mean, -far, far)
    return curve | {"slope": float(slope), "intercept": float(intercept)}
