"""Calibrators made to order, and what ranking with one means, in plain code."""

import json
from fractions import Fraction

import numpy as np
from scipy.special import expit

from eorank import reference
from eorank.calibration import Curves


def platt(slope=1.0, intercept=0.0, centre=0.0, scale=1.0):
    return {"centre": centre, "scale": scale, "slope": slope, "intercept": intercept}


def isotonic(x, y, centre=0.0, scale=1.0):
    return {"centre": centre, "scale": scale, "x": list(map(float, x)), "y": list(map(float, y))}


def spline(x, log_odds, centre=0.0, scale=1.0):
    return {
        "centre": centre,
        "scale": scale,
        "x": list(map(float, x)),
        "log_odds": list(map(float, log_odds)),
    }


def saved(curves, margins=None, pooled=None):
    """`curves` is a list, or a mapping from labels."""
    named = curves.items() if isinstance(curves, dict) else enumerate(curves)
    groups = [{"label": label, "curve": curve} for label, curve in named]
    parts = {"params": {}, "margins": margins, "groups": groups, "pooled": pooled}
    return json.dumps({"format": "eorank.GroupCalibrator", "version": 1} | parts)


def curves_of(curves, margins=None, pooled=None):
    return Curves.from_json(saved(curves, margins, pooled))


def random_curve(rng, kind, falls=False):
    place = {"centre": rng.normal(), "scale": rng.uniform(0.5, 2)}
    if kind == "platt":
        return platt(rng.uniform(0.2, 3) * (-1) ** falls, rng.uniform(-7, 1), **place)
    if kind == "spline":
        x = np.sort(rng.normal(size=rng.integers(2, 10)))
        rises = np.diff(x) * rng.uniform(0, 3, len(x) - 1) * (rng.random(len(x) - 1) < 0.8)
        return spline(x, rng.uniform(-7, 1) + np.r_[0, rises.cumsum()] * (-1) ** falls, **place)
    steps = rng.choice([1, 2, 5, 40])
    starts = np.sort(rng.normal(size=steps))
    x = np.sort([*starts, *(starts + rng.choice([1e-9, 1e-3, 0.3], steps))])
    levels = np.sort(rng.random(steps + 1) ** 3)
    levels[0] *= rng.choice(2)
    return isotonic(x, levels.repeat(2)[1:-1][:: (-1) ** falls], **place)


def usual(kind, groups, n, queries, margins=None):
    rng, weights = np.random.default_rng(0), 1 / np.arange(1, groups + 1)
    x = np.sort(np.r_[(starts := np.linspace(-2, 4, 40)), starts + 1e-3])
    curves = [
        platt(slope, -4)
        if kind == "platt"
        else spline(bends := np.linspace(-1, 3, 9), slope * (bends - bends**2 / 8) - 4)
        if kind == "spline"
        else isotonic(x, expit(slope * x[::2] - 4).repeat(2)[np.r_[0, :79]])
        for slope in rng.uniform(0.5, 2, groups)
    ]
    scores = rng.normal(size=(queries, n))
    scores = (expit(scores) if margins else scores).astype(np.float32)
    return scores, rng.choice(groups, n, p=weights / weights.sum()), curves_of(curves, margins)


def by_formula(curve, scores, margins=None):
    """As the docs give it, and as earlier releases computed it."""
    x = np.asarray(scores, float)
    if margins:
        x = np.log(x + margins[0]) - np.log(1 - x + margins[1])
    with np.errstate(over="ignore"):
        z = ((x - curve["centre"]) / curve["scale"]).clip(-1e100, 1e100)
    if "log_odds" in curve:
        x, y = np.array(curve["x"]), np.array(curve["log_odds"])
        piece = (np.searchsorted(x, z) - 1).clip(0, len(x) - 2)
        return expit(y[piece] + (z - x[piece]) * (np.diff(y) / np.diff(x))[piece])
    if "x" in curve:
        # In halves, so that the distance between two knots cannot overflow.
        return np.interp(z / 2, np.divide(curve["x"], 2), curve["y"]).clip(0, 1)
    return expit(curve["slope"] * z + curve["intercept"])


def falls(curve):
    y = curve.get("y") or curve.get("log_odds")
    return y[-1] < y[0] if y else curve["slope"] < 0


def expected(scores, groups, curves, margins=None, k=None, exclude=(), shown=None, **options):
    """The reference ranks the probabilities, and each group fills its places by its scores."""
    kept = np.setdiff1d(np.arange(len(scores)), exclude)
    scores, groups = scores[kept].tolist(), groups[kept].tolist()
    pinned = [] if shown is None else np.searchsorted(kept, shown).tolist()
    p = curves_of(curves, margins).predict(scores, groups).tolist()
    order = reference.rank(list(map(Fraction, p)), groups, k, shown=pinned or None, **options)
    seed = options.get("seed")

    def merit(i):
        tie = 0 if seed is None else reference._random(seed, i) >> 1
        return scores[i] * (-1) ** falls(curves[groups[i]]), tie, -i

    def refilled(places, members):
        queues = {g: sorted((i for i in members if groups[i] == g), key=merit) for g in {*groups}}
        return [queues[groups[i]].pop() for i in places]

    zeros = [i for i in range(len(p)) if p[i] == 0]
    others = [i for i in range(len(p)) if p[i] > 0 and i not in pinned]
    order = refilled([i for i in order if p[i] > 0], others)
    return kept[(order + [i for i in refilled(zeros, zeros) if i not in pinned])[:k]].tolist()
