"""Checksums of the orders that a release must keep."""

import json
import warnings
import zlib
from functools import partial
from itertools import product

import numpy as np

import eorank


def noise(n, stream):
    """Uniform in [0, 1), by integer arithmetic that no version of NumPy can change."""
    x = (np.arange(n, dtype=np.uint64) + np.uint64(stream << 32)) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in [(30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)]:
        x = (x ^ x >> np.uint64(shift)) * np.uint64(factor)
    return (x >> np.uint64(11)).astype(np.float64) * 2.0**-53


SCORES = {
    "uniform": lambda u, g: u,
    "skewed float32": lambda u, g: (u * u * u * u * u).astype(np.float32),
    "tenths": lambda u, g: np.floor(u * 11) / 10,
    "constant": lambda u, g: u * 0 + 0.3,
    "one group faint": lambda u, g: u * np.where(g == 0, 1e-300, 1),
    "nearly equal": lambda u, g: 0.5 + 1e-11 * u,
}


def pool(pattern, n, groups):
    u = noise(n, groups)
    g = (u * u * groups).astype(np.int64)
    return SCORES[pattern](noise(n, n % 1000 + 2000), g), g


def first_calls(add, pattern, method, seed):
    """Every kind of call in the first release, over sizes on both sides of each strategy."""
    options = {"method": method, "seed": seed}
    for groups, n in product([1, 2, 3, 4, 7, 16, 20, 300], [1, 7, 30, 100, 1000, 5000, 120_000]):
        p, g = pool(pattern, n, groups)
        for k in (None, 10, 100):
            add(f"n = {n}", eorank.rank(p, g, k, **options))
        if n > 5000:
            continue
        totals = {label: n * (1 + label % 3) for label in range(groups)}
        add("totals", eorank.rank(p, g, 50, totals=totals, **options))
        add("strings", eorank.rank(p.tolist(), [f"é{label}" for label in g], **options))
        add("parity", eorank.baselines.demographic_parity(p, g, **options))
        add("prp", eorank.baselines.prp(p, g, seed=seed))
    for groups, n, k in product([2, 4, 20], [10, 30, 100, 1000], [None, 10]):
        p, g = pool(pattern, 12_000, groups)
        add("rows", eorank.rank(p.reshape(-1, n), g.reshape(-1, n), k, **options))
        add("shared labels", eorank.rank(p.reshape(-1, n), g[:n], k, **options))
        offsets = np.r_[0, np.sort((noise(12_000 // n, 1) * 12_000).astype(int)), 12_000]
        add("ragged", eorank.rank_ragged(p, g, offsets, k, **options).order)


def later_calls(add, pattern, method, seed):
    """What the second release added: exclusions, pinned slots, a seed for each query, targets."""
    options, pins = {"method": method, "seed": seed}, method != "stochastic"
    for groups, n in product([1, 2, 4, 20, 300], [7, 100, 1000, 5000, 50_000, 140_000]):
        (p, g), u = pool(pattern, n, groups), noise(n, 5)
        totals = {label: n * (1 + label % 3) for label in range(groups)}
        shown = np.flatnonzero(u > 1 - 12 / n)[: n // 2]
        for k in (None, 10, 100) if n <= 5000 else (10, 2000):
            rank = partial(eorank.rank, p, g, k, **options)
            add("plain", rank())
            add("totals", rank(totals=totals))
            add("few excluded", rank(exclude=np.flatnonzero(u < 0.01)))
            add("most excluded", rank(exclude=u < 0.7))
            add("parity", eorank.baselines.demographic_parity(p, g, k, **options))
            if pins:
                add("shown", rank(shown=shown))
                add("page 2", rank(shown=eorank.rank(p, g, 10, **options)))
                add(
                    "every keyword",
                    rank(shown=shown, exclude=u < min(0.3, 1 - 12 / n), totals=totals),
                )
        if method == "greedy":
            add_targets(add, p, g, groups, seed)
    for groups, n, k in product([2, 4, 20], [30, 1000], [None, 10]):
        (p, g), u = pool(pattern, 24_000, groups), noise(24_000, 5)
        rank = partial(eorank.rank, p.reshape(-1, n), g[:n], k, **options)
        add("rows, each with a seed", rank(seed=np.arange(len(p) // n)))
        add("rows, excluded", rank(exclude=u.reshape(-1, n) < 0.5))
        offsets = np.r_[0, np.sort((noise(len(p) // n, 1) * len(p)).astype(int)), len(p)]
        ragged = partial(eorank.rank_ragged, p, g, offsets, k, **options)
        add("ragged, excluded", np.concatenate(ragged(exclude=u < 0.2)))
        if pins:
            add("rows, shown", rank(shown=rank()[:, 2:5]))
            add("ragged, shown", np.concatenate(ragged(shown=np.flatnonzero(u < 0.02))))


def add_targets(add, p, g, groups, seed):
    rising = {label: (1 + label) / (groups * (groups + 1) / 2) for label in range(groups)}
    for name, k, parts in product(["det_greedy", "det_const_sort"], [10, 1000], [None, rising]):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", eorank.baselines.ShortfallWarning)
            add(name, getattr(eorank.baselines, name)(p, g, k, proportions=parts, seed=seed))


def curves_of(kind, groups):
    """Written out as a saved calibrator, so that no library's fit can change them."""

    def curve(g):
        slope, x = (1 + g % 5 / 4) * (-1 if g % 7 == 5 else 1), [-2, -0.5, 0, 0.25, 1, 2.5]
        shapes = {
            "platt": {"slope": slope, "intercept": -3 - g % 3},
            "spline": {"x": x, "log_odds": [slope * (z - z * z / 8) - 4 for z in x]},
            "isotonic": {"x": x, "y": [0, 0, 0.125, 0.125, 0.25 + g % 4 / 16, 0.75]},
        }
        return {"centre": g % 3 / 8, "scale": 1 + g % 2 / 4} | shapes[kind.split()[0]]

    saved = {
        "format": "eorank.GroupCalibrator",
        "version": 1,
        "params": {},
        "margins": [2**-10, 2**-9] if kind.endswith("of probabilities") else None,
        "groups": [{"label": g, "curve": curve(g)} for g in range(groups)],
        "pooled": None,
    }
    return eorank.calibration.Curves.from_json(json.dumps(saved))


def way_of(name, groups):
    """The keywords of one way to rank."""
    if name == "boosts":
        return {"method": eorank.Boosts({g: 1 + g % 5 * 0.75 for g in range(groups)})}
    method, _, strength = name.partition(" at ")
    return {"method": method, "strength": float(strength or 1)}


def serving_calls(add, kind, way, seed):
    """What the third release added: curves, the dial, boosts and the Ranker."""
    pins = not way.startswith("stochastic")
    for groups, n in product([1, 2, 4, 20, 300], [7, 100, 3000, 140_000]):
        (scores, g), u = pool("uniform", n, groups), noise(n, 5)
        curves = None if kind == "none" else curves_of(kind, groups)
        if kind in ("platt", "spline", "isotonic"):
            scores = (6 * scores - 3).astype(np.float32)
        options = way_of(way, groups) | {"calibrator": curves}
        ranker, shown = eorank.Ranker(g, **options), np.flatnonzero(u > 1 - 3 / n)[: n // 2]
        for k in (None, 10) if n <= 3000 else (10, 2000):
            add("list", eorank.rank(scores, g, k, seed=seed, **options))
            add("ranker", ranker.rank(scores, k, seed=seed))
            add("tied scores", ranker.rank(np.round(scores * 8) / 8, k, seed=seed))
            left_out = {"exclude": u < min(0.3, 1 - 3 / n), "shown": shown if pins else None}
            add("ranker, excluded and shown", ranker.rank(scores, k, seed=seed, **left_out))
            items = np.flatnonzero(noise(n, 6) < 50 / n)[::-1]
            add("retrieved", ranker.rank(scores[items], k, items=items, seed=seed, **left_out))
        if n <= 3000:
            add_batches(add, scores, g, options, seed, pins)
        if curves and kind in ("platt", "spline", "isotonic") and n >= 100:
            add_recommended(add, g[:20_000], options, seed, pins)


def add_batches(add, scores, g, options, seed, pins):
    n, ranker = len(g), eorank.Ranker(g, **options)
    rows = scores[(noise(20 * n, 7) * n).astype(int)].reshape(20, n)
    labels = g[(noise(20 * n, 8) * n).astype(int)].reshape(20, n)
    offsets = np.r_[0, np.sort((noise(20, 1) * rows.size).astype(int)), rows.size]
    add("rows", eorank.rank(rows, labels, 10, seed=seed, **options))
    add("shared labels", eorank.rank(rows, g, 10, seed=seed, **options))
    ragged = eorank.rank_ragged(rows.ravel(), labels.ravel(), offsets, 10, seed=seed, **options)
    add("ragged", ragged.order)
    add("ranker's rows", first := ranker.rank(rows, 5, seed=seed))
    if pins:
        add("ranker's second page", ranker.rank(rows, 5, seed=seed, shown=first))
    items = (np.arange(5) + np.arange(20)[:, None]) % (n + 1) - 1
    add("retrieved rows", ranker.rank(rows[:, :5], 4, items=items, seed=seed))


def add_recommended(add, g, options, seed, pins):
    """The factors are short binary fractions, so every way to multiply them gives the same bits."""
    items, users = (
        (np.round(noise(rows * 6, stream) * 256) / 128 - 1).reshape(rows, 6).astype(np.float32)
        for rows, stream in [(len(g), 11), (20, 12)]
    )
    ranker = eorank.Ranker(g, item_factors=items, **options)
    seen = noise(20 * len(g), 13).reshape(20, -1) < 0.05
    add("recommend", first := ranker.recommend(users, 10, seed=seed, exclude=seen))
    add("recommend for one", ranker.recommend(users[0], 60, seed=seed))
    if pins:
        add("recommend, shown", ranker.recommend(users, 10, seed=seed, exclude=seen, shown=first))


_CURVES = ["none", "platt", "spline", "isotonic", "spline of probabilities"]
_WAYS = [("greedy", None), ("pairwise", 7), ("stochastic", 7), ("boosts", 7)]
_WAYS += [("greedy at 0.5", 7), ("stochastic at 0.7", 7)]
_EVERY = list(product(SCORES, ["greedy", "pairwise"], [None, 7]))
_DRAWN = list(product(SCORES, ["stochastic"], [7]))
#: For each release, the calls that it was the first to have: a name, a function and its arguments.
CASES = {
    "897f90f": {", ".join(map(str, case)): (first_calls, *case) for case in _EVERY},
    "4911d83": {
        ", ".join(map(str, (calls.__name__, *case))): (calls, *case)
        for calls, cases in [(first_calls, _DRAWN), (later_calls, _EVERY + _DRAWN)]
        for case in cases
    },
    "403688d": {
        f"{kind}, {way}, {seed}": (serving_calls, kind, way, seed)
        for kind, (way, seed) in product(_CURVES, _WAYS)
    },
}


def checksums(calls, *arguments):
    sums = {}

    def add(name, order):
        sums[name] = zlib.crc32(order.astype("<i8").tobytes(), sums.get(name, 0))

    calls(add, *arguments)
    return sums
