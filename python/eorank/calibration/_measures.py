"""How well calibrated, and how sharp, each group's probabilities are. NumPy only."""

from typing import Any, NamedTuple

import numpy as np

from .._auditing.evidence import Evidence
from .._input.labels import Groups
from .._input.settings import as_count
from .._types import Column, Floats, Indices


class CalibrationCurve(NamedTuple):
    """For each bin: the mean probability, the part that is truly relevant, and the size."""

    predicted: Floats
    observed: Floats
    counts: Indices


def calibration_curve(
    probs: Column, groups: Column, labels: Column, *, bins: int = 20
) -> dict[Any, CalibrationCurve]:
    """Each group's curve, in bins of equal count. Equal probabilities stay in one bin."""
    bins = as_count(bins, "bins", least=1)
    if labels is None:
        raise TypeError("labels is None, but calibration is measured against true labels")
    pool = Evidence(probs, groups, labels)
    curves = {}
    for label, rows in Groups(pool.codes, pool.labels).members():
        rows = rows[np.argsort(pool.probs[rows])]
        p, count = pool.probs[rows], min(bins, len(rows))
        starts = np.unique(np.searchsorted(p, p[np.arange(count) * len(p) // count]))
        sizes = np.diff(starts, append=len(p))
        observed = np.add.reduceat(pool.relevance[rows], starts)
        curves[label] = CalibrationCurve(
            np.add.reduceat(p, starts) / sizes, observed / sizes, sizes
        )
    return curves


def calibration_error(
    probs: Column, groups: Column, labels: Column, *, bins: int = 20
) -> dict[Any, float]:
    """Each group's mean distance between predicted and observed, over `calibration_curve`.

    Chance alone gives about 0.4 * sqrt(bins / group size) on average where p is near a half, and
    less elsewhere. `Audit.miscalibrated` tells whether an error is beyond chance.

    >>> calibration_error([0.5, 0.5, 0.75, 0.75], ["a", "a", "b", "b"], [0, 1, 0, 0])
    {'a': 0.0, 'b': 0.75}
    """
    return {
        label: float(np.average(abs(curve.predicted - curve.observed), weights=curve.counts))
        for label, curve in calibration_curve(probs, groups, labels, bins=bins).items()
    }


def sharpness(probs: Column, groups: Column) -> dict[Any, float]:
    """How sure the model is about each group: var(p) / (m * (1 - m)), where m is the mean of p.

    It is 0 if the model cannot tell the group's members apart, and 1 if every p is 0 or 1. Groups
    that differ in sharpness have disparate uncertainty. Calibrate first.

    >>> sharpness([0.0, 1.0, 0.5, 0.5], ["a", "a", "b", "b"])
    {'a': 1.0, 'b': 0.0}
    """
    pool = Evidence(probs, groups)
    mean = pool.totals / pool.sizes
    variance = np.bincount(pool.codes, (pool.probs - mean[pool.codes]) ** 2) / pool.sizes
    most = mean * (1 - mean)
    values = np.divide(variance, most, out=np.ones(len(most)), where=most > 0)
    return dict(zip(pool.labels, np.minimum(values, 1).tolist(), strict=True))
