"""`eorank calibrate`."""

import warnings
from argparse import Namespace
from typing import Any

import numpy as np

from .. import calibration
from .._auditing.chance import miscalibrated_codes
from .._auditing.evidence import Evidence
from .._auditing.naming import AS_IN_CODE
from .._auditing.text import aligned, label_text, paragraphs, percent, points, to_json
from .._input.labels import Groups
from .._types import Floats, Indices
from .given import Given
from .messages import print_result, progress
from .scored import in_our_words

_FOLDS = 5
_KEY = (
    "Each row was predicted by a calibrator that had not seen it ({folds} folds); the saved one is "
    "fitted on all rows. The error is the mean distance between predicted and observed, in points, "
    "and “by chance” is what perfect probabilities would show on average."
)


def calibrate(options: Namespace) -> None:
    if not options.output.lower().endswith(".json"):
        raise ValueError(f"-o is {options.output}, but must name a file that ends in .json")
    given = Given(options)
    column, groups = given.column(options.score), given.groups
    scores, outcomes = column.scores(), given.column(options.label).outcomes()
    weights = None if options.weight is None else given.column(options.weight).weights()
    calibrator = calibration.GroupCalibrator(
        options.method,
        scores=options.scale,
        min_samples=options.min_samples,
        fallback=options.fallback,
    )
    progress("fitting")
    with column.locating(), in_our_words():
        calibrator.fit(scores, outcomes, groups, weights)
    if len(options.group) > 1:
        calibrator._columns = list(options.group)
    held_out = _held_out(calibrator, scores, outcomes, groups, weights)
    rows = _by_group(held_out, outcomes, groups, weights, calibrator.pooled_groups_)
    calibrator.save(options.output)
    print_result(to_json({"groups": rows}) if options.json else _summary(rows, options))


def _folds(outcomes: Floats, codes: Indices) -> Indices:
    """Deals out each group's rows of each label, in a fixed shuffle."""
    order = np.lexsort((np.random.default_rng(0).random(len(codes)), codes, outcomes))
    return np.argsort(order) % _FOLDS


def _held_out(
    fitted: Any, scores: Floats, outcomes: Floats, groups: Groups, weights: Floats | None
) -> Floats:
    weights = np.ones(len(scores)) if weights is None else weights
    folds, probs = _folds(outcomes + 2 * (weights == 0), groups.codes), np.empty(len(scores))
    borrows = np.array([label in fitted.pooled_groups_ for label in groups.labels])
    codes = np.where(borrows, -1, np.arange(len(borrows)))[groups.codes]
    scale = "raw" if fitted._margins is None else "probability"
    model = type(fitted)(fitted.method, scores=scale, min_samples=2, fallback="pooled")
    for fold in np.unique(folds):
        progress(f"checking on held-out rows, {fold + 1} of {_FOLDS}")
        seen, own = weights * (folds != fold), folds == fold
        if np.ptp(outcomes[seen > 0]) == 0:  # the one row of the other label is held out
            probs[own] = outcomes[seen > 0][0]
            continue
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the fit on all rows has given its own
            model.fit(scores, outcomes, codes, seen)
        # A code that it has not seen gets the pooled curve.
        probs[own] = model.predict(scores[own], np.where(codes[own] < 0, -2, codes[own]))
    return probs


def _by_group(
    probs: Floats, outcomes: Floats, groups: Groups, weights: Floats | None, pooled: list[Any]
) -> list[dict[str, Any]]:
    off = miscalibrated_codes(Evidence(probs, groups, outcomes)) if weights is None else None
    table = []
    for code, (label, rows) in enumerate(groups.members()):
        p, y = probs[rows], outcomes[rows]
        w = np.ones(len(rows)) if weights is None else weights[rows]
        w = w / w.sum() if w.any() else np.full(len(w), np.nan)
        bins = np.searchsorted(np.sort(p), p) * np.clip(len(p) // 20, 1, 20) // len(p)
        spread = np.sqrt(np.bincount(bins, w**2 * p * (1 - p)))
        table.append(
            {
                "group": label,
                "rows": len(rows),
                "predicted": w @ p,
                "observed": w @ y,
                "calibration_error": np.abs(np.bincount(bins, w * (y - p))).sum(),
                "error_by_chance": np.sqrt(2 / np.pi) * spread.sum(),
                "miscalibrated": None if off is None else code in off,
                "pooled": label in pooled,
            }
        )
    return table


def _summary(rows: list[dict[str, Any]], options: Namespace) -> str:
    table = [["group", "rows", "predicted", "observed", "error", "by chance"]] + [
        [
            label_text(row["group"]),
            f"{row['rows']:,}",
            *(percent(row[name]) for name in ("predicted", "observed")),
            *(points(row[name]) for name in ("calibration_error", "error_by_chance")),
        ]
        for row in rows
    ]
    sentences = []
    if off := [row["group"] for row in rows if row["miscalibrated"]]:
        remedy = "try --method isotonic" if options.method == "platt" else "add rows"
        sentences.append(f"The error is beyond chance in {AS_IN_CODE.groups(off)}; {remedy}.")
    elif options.weight is None:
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
