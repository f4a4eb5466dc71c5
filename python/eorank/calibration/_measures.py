"""How well calibrated, and how sharp, each group's probabilities are. NumPy only."""

from typing import Any, NamedTuple

import numpy as np

from .._auditing.evidence import Evidence
from .._floats import standard_floats
from .._input.alignment import check_all_indexes
from .._input.labels import Groups
from .._input.numbers import check_weights
from .._input.settings import as_count
from .._ranking.sample import Sample
from .._types import Array, Column, Floats


class CalibrationCurve(NamedTuple):
    """For each bin: the mean probability, the part that is truly relevant, and the size
    or weight."""

    predicted: Floats
    observed: Floats
    counts: Array


def _pool(
    probs: Column,
    groups: Column,
    labels: Column | None,
    exclude: Column | None,
    sample_weight: Column | None = None,
) -> tuple[Evidence, Floats | None]:
    """All the rows that are not excluded, and their weights."""
    sample = Sample(probs, groups, None, labels, exclude, None)
    parts = [
        (chunk.probs, chunk.codes, chunk.probs if chunk.outcomes is None else chunk.outcomes)
        for chunk in sample.chunks()
    ]
    p, codes, outcomes = map(
        np.concatenate, zip((np.empty(0), np.empty(0, np.uint8), np.empty(0)), *parts, strict=True)
    )
    pool = Evidence(p, Groups(codes, sample.labels), None if labels is None else outcomes)
    if sample_weight is None:
        return pool, None
    check_all_indexes(
        exclude, probs=probs, groups=groups, labels=labels, sample_weight=sample_weight
    )
    return pool, sample.alongside(sample_weight, "sample_weight", check_weights)


@standard_floats
def calibration_curve(
    probs: Column,
    groups: Column,
    labels: Column,
    *,
    bins: int = 20,
    exclude: Column | None = None,
    sample_weight: Column | None = None,
) -> dict[Any, CalibrationCurve]:
    """Compare each group's probabilities with its true outcomes, in bins of equal count.

    Rows with equal probabilities stay in one bin. Like `calibration_error` and `sharpness`, it also
    takes a (queries, n) batch, and `exclude` as `eorank.rank` does. With `sample_weight`, as
    for `GroupCalibrator.fit`, the bins have equal weights, and a size is a sum of weights.

    Returns:
        For each group's label, a named tuple of three arrays with an entry for each bin. They hold
        its mean probability, the part of it that is truly relevant, and its size.
    """
    bins = as_count(bins, "bins", least=1)
    if labels is None:
        raise TypeError("labels is None, but calibration is measured against true labels")
    pool, weights = _pool(probs, groups, labels, exclude, sample_weight)
    curves = {}
    for label, rows in Groups(pool.codes, pool.labels).members():
        if weights is not None and not len(rows := rows[weights[rows] > 0]):
            continue
        rows = rows[np.argsort(pool.probs[rows])]
        p, w = pool.probs[rows], np.ones(len(rows), np.int64) if weights is None else weights[rows]
        reached, count = w.cumsum(), min(bins, len(rows))
        firsts = np.searchsorted(reached * count, np.arange(count) * reached[-1], "right")
        starts = np.unique(np.searchsorted(p, p[firsts]))
        sizes, expected, observed = (
            np.add.reduceat(own, starts) for own in (w, w * p, w * pool.relevance[rows])
        )
        curves[label] = CalibrationCurve(expected / sizes, observed / sizes, sizes)
    return curves


@standard_floats
def calibration_error(
    probs: Column,
    groups: Column,
    labels: Column,
    *,
    bins: int = 20,
    exclude: Column | None = None,
    sample_weight: Column | None = None,
) -> dict[Any, float]:
    """Each group's mean distance between predicted and observed relevance.

    The mean is over the bins of `calibration_curve`. Even perfect probabilities show some error:
    about 0.4 * sqrt(bins / group size) if they are near a half, and less otherwise.
    `eorank.Audit.miscalibrated` tests whether an error is more than chance explains.

    If outcomes are rare, the error is small even when the probabilities are several times too high.
    So also compare their sum with the sum of the labels. If the irrelevant rows were sampled, give
    `sample_weight`, or the error will favour probabilities that are too high.

    >>> calibration_error([0.5, 0.5, 0.75, 0.75], ["a", "a", "b", "b"], [0, 1, 0, 0])
    {'a': 0.0, 'b': 0.75}
    """
    return {
        label: float(np.average(abs(curve.predicted - curve.observed), weights=curve.counts))
        for label, curve in calibration_curve(
            probs, groups, labels, bins=bins, exclude=exclude, sample_weight=sample_weight
        ).items()
    }


@standard_floats
def sharpness(probs: Column, groups: Column, *, exclude: Column | None = None) -> dict[Any, float]:
    """How sure the model is about each group, from 0 to 1.

    It is 0 if the model cannot tell the group's members apart, and 1 if every probability is 0 or
    1. The more groups differ in it, the less fair a plain sort tends to be. Calibrate the
    probabilities first. The formula is var(p) / (m * (1 - m)), where m is the group's mean p.

    >>> sharpness([0.0, 1.0, 0.5, 0.5], ["a", "a", "b", "b"])
    {'a': 1.0, 'b': 0.0}
    """
    pool = _pool(probs, groups, None, exclude)[0]
    mean = pool.totals / pool.sizes
    variance = np.bincount(pool.codes, (pool.probs - mean[pool.codes]) ** 2) / pool.sizes
    most = mean * (1 - mean)
    values = np.divide(variance, most, out=np.ones(len(most)), where=most > 0)
    return dict(zip(pool.labels, np.minimum(values, 1).tolist(), strict=True))
