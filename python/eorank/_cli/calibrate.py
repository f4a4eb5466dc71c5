"""`eorank calibrate`."""

import warnings
from argparse import Namespace
from typing import Any

import numpy as np

from .. import calibration
from .._auditing.chance import miscalibrated_codes
from .._auditing.evidence import Evidence, ratio
from .._auditing.naming import AS_IN_CODE
from .._auditing.text import aligned, label_text, paragraphs, percent, points, to_json
from .._curves.curves import fit_of
from .._input.labels import Groups
from .._types import Floats, Indices
from .given import Given
from .messages import print_result, progress, tell
from .scored import in_our_words

_FOLDS = 5
_KEY = (
    "Each row was predicted by a calibrator that had not seen it ({folds} folds); the saved one is "
    "fitted on all rows. The ratio is expected over observed: above 1, the probabilities are too "
    "high. “At the top” is the same for the highest tenth, which is what a ranking shows. The "
    "error is the mean distance between predicted and observed, in points, "
    "and “by chance” is what perfect probabilities would show on average. None of this can tell "
    "whether the rows stand for the whole pool: weight negatives that were kept at some rate by "
    "1 / rate, and fit on the shown rows only with their attention and exploration's weights."
)


def calibrate(options: Namespace) -> None:
    if not options.output.lower().endswith(".json"):
        raise ValueError(f"-o is {options.output}, but must name a file that ends in .json")
    given = Given(options)
    column, groups = given.column(options.score), given.groups
    scores, outcomes = column.scores(), given.column(options.label).outcomes()
    weights = None if options.weight is None else given.column(options.weight).weights()
    looks = None
    if options.attention:
        looks, weights = _attention_of_rows(given, outcomes, weights)
    calibrator = calibration.GroupCalibrator(
        options.method,
        scores=options.scale,
        min_samples=options.min_samples,
        fallback=options.fallback,
    )
    progress("fitting")
    with column.locating(), in_our_words():
        calibrator.fit(scores, outcomes, groups, weights, attention=looks)
    from ..calibration._calibrator import name_columns  # it needs the extra that the fit has found

    name_columns(calibrator, [given.column(name).name for name in options.group])
    # An explored row is one observation, however many rows it stands for.
    rows, folds, parts = _folds(outcomes, groups.codes, weights if looks is None else None)
    weights = parts if looks is None else weights
    sizes, scores, outcomes = np.bincount(groups.codes), scores[rows], outcomes[rows]
    groups = Groups(groups.codes[rows], groups.labels)
    held_out = _held_out(calibrator, scores, outcomes, groups, weights, folds, looks)
    relevance = outcomes if looks is None else outcomes / looks
    table = _by_group(held_out, relevance, groups, weights, sizes, calibrator.pooled_groups_, looks)
    calibrator.save(options.output)
    print_result(to_json({"groups": table}) if options.json else _summary(table, options))


def _attention_of_rows(
    given: Given, clicks: Floats, weights: Floats | None
) -> tuple[Floats, Floats]:
    """And their weights, which are 0 for the rows that were not shown."""
    column = given.column(given.options.position)
    places = column.positions().cast(float).to_numpy()
    shown = ~np.isnan(places)
    column.refuse(~shown & (clicks > 0), "", ", but the row has a click, so it was shown")
    column.refuse(shown & ((places < 0) | (places % 1 != 0) | (places > 10**6)), "is not a place")
    if not shown.any():
        raise ValueError(f"column {column.name!r} is empty, so no row was shown")
    first = int(places[shown].min() > 0)  # some logs count from 0
    places = np.where(shown, places - first, 0).astype(np.int64)
    if weights is None:
        tell(
            "note: without --weight, the rows that were shown must stand for the whole pool, as "
            "they do if the lists were in random order"
        )
    by_place = given.attention(int(places.max()) + 1)
    assert by_place is not None
    return by_place[places], shown * (1.0 if weights is None else weights)


def _folds(
    outcomes: Floats, codes: Indices, weights: Floats | None
) -> tuple[Indices, Indices, Floats | None]:
    """Deals out each group's rows of each label, in a fixed shuffle. Returns rows, their folds and
    their weights: a row that stands for several is dealt out as those would be."""
    rng, kinds = (
        np.random.default_rng(0),
        outcomes if weights is None else outcomes + 2 * (weights == 0),
    )
    rows, folds = (
        np.arange(len(codes)),
        np.argsort(np.lexsort((rng.random(len(codes)), codes, kinds))) % _FOLDS,
    )
    if weights is None:
        return rows, folds, None
    further = np.floor(weights - 1).clip(0, 2**52).astype(np.int64)
    parts = rng.multinomial(further, [1 / _FOLDS] * _FOLDS).astype(np.float64)
    parts[rows, folds] += weights - further
    rows, folds = np.nonzero((parts > 0) | (np.arange(_FOLDS) == folds[:, None]))
    return rows, folds, parts[rows, folds]


def _held_out(
    fitted: Any,
    scores: Floats,
    outcomes: Floats,
    groups: Groups,
    weights: Floats | None,
    folds: Indices,
    looks: Floats | None,
) -> Floats:
    weights, probs = np.ones(len(scores)) if weights is None else weights, np.empty(len(scores))
    borrows = np.array([label in fitted.pooled_groups_ for label in groups.labels])
    codes = np.where(borrows, -1, np.arange(len(borrows)))[groups.codes]
    scale = "raw" if fit_of(fitted.curves_).margins is None else "probability"
    model = type(fitted)(fitted.method, scores=scale, min_samples=2, fallback="pooled")
    for fold in np.unique(folds):
        progress(f"checking on held-out rows, {fold + 1} of {_FOLDS}")
        seen, own = weights * (folds != fold), folds == fold
        if np.ptp(outcomes[seen > 0]) == 0:  # the one row of the other label is held out
            probs[own] = outcomes[seen > 0][0]
            continue
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the fit on all rows has given its own
            model.fit(scores, outcomes, codes, seen, attention=looks)
            # A code that it has not seen gets the pooled curve.
            probs[own] = model.predict(scores[own], np.where(codes[own] < 0, -2, codes[own]))
    return probs


def _by_group(
    probs: Floats,
    outcomes: Floats,
    groups: Groups,
    weights: Floats | None,
    sizes: Indices,
    pooled: list[Any],
    looks: Floats | None,
) -> list[dict[str, Any]]:
    off = miscalibrated_codes(Evidence(probs, groups, outcomes)) if weights is None else None
    table = []
    for code, (label, rows) in enumerate(groups.members()):
        p, y = probs[rows], outcomes[rows]
        w = np.ones(len(rows)) if weights is None else weights[rows]
        count = max(w.sum(), np.count_nonzero(w))
        w = w / w.sum() if w.any() else np.full(len(w), np.nan)
        # The part of the weight that lies below each probability.
        by_p = np.argsort(p)
        below = np.append(0, np.nan_to_num(w[by_p]).cumsum())[np.searchsorted(p[by_p], p)]
        bins = (below * np.clip(count // 20, 1, 20) + 1e-9).astype(np.int64)
        spread = np.sqrt(np.bincount(bins, w * p * (1 - p)) / max(1, count))
        if looks is not None:
            spread = np.sqrt(np.bincount(bins, w**2 * p * (1 / looks[rows] - p)))
        top = w * (p >= p[below <= 0.9].max())
        table.append(
            {
                "group": label,
                "rows": int(sizes[code]),
                "predicted": w @ p,
                "observed": w @ y,
                "expected_over_observed": float(ratio(w @ p, w @ y)),
                "expected_over_observed_at_top": float(ratio(top @ p, top @ y)),
                "calibration_error": np.abs(np.bincount(bins, w * (y - p))).sum(),
                "error_by_chance": np.sqrt(2 / np.pi) * spread.sum(),
                "miscalibrated": None if off is None else code in off,
                "pooled": label in pooled,
            }
        )
    return table


def _summary(rows: list[dict[str, Any]], options: Namespace) -> str:
    table = [
        ["group", "rows", "predicted", "observed", "ratio", "at the top", "error", "by chance"]
    ] + [
        [
            label_text(row["group"]),
            f"{row['rows']:,}",
            *(percent(row[name]) for name in ("predicted", "observed")),
            *(
                f"{row[f'expected_over_observed{end}']:.2f}".replace("nan", "-")
                for end in ("", "_at_top")
            ),
            *(points(row[name]) for name in ("calibration_error", "error_by_chance")),
        ]
        for row in rows
    ]
    sentences = []
    if off := [row["group"] for row in rows if row["miscalibrated"]]:
        remedy = {
            "platt": "try --method spline or isotonic",
            "spline": "try --method isotonic",
        }.get(options.method, "add rows")
        sentences.append(f"The error is beyond chance in {AS_IN_CODE.groups(off)}; {remedy}.")
    elif options.weight is None and not options.attention:
        sentences.append("No group's error is clearly beyond chance.")
    if pooled := [row["group"] for row in rows if row["pooled"]]:
        sentences.append(
            f"Too few rows for a curve of its own: {AS_IN_CODE.groups(pooled)}. The curve of all "
            "groups stands in, and may not be calibrated there."
        )
    use = f"--score {options.score} --calibrator {options.output}"
    return (
        f"Calibration on held-out rows\n\n{aligned(table)}\n\n"
        f"{paragraphs([*sentences, _KEY.format(folds=_FOLDS)])}\n"
        f"Saved. In place of --prob, give: {use}"
    )
