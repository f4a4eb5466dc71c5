"""Proportions and totals that a narrow float has rounded."""

from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from batch_calls import CURVES
from ml_dtypes import bfloat16

from eorank import baselines, rank, reference
from eorank._input.precision import as_meant

P, G = np.linspace(0.99, 0.01, 300), np.repeat([0, 1, 2], 100)
NARROW = [np.float32, np.float16, bfloat16]


@pytest.mark.parametrize("policy", [baselines.det_const_sort, baselines.det_greedy])
@pytest.mark.parametrize(
    "parts", [(0.6, 0.3, 0.1), (0.1, 0.2, 0.7), (1 / 2, 1 / 3, 1 / 6), (0.35, 0.4, 0.25)]
)
def test_proportions(policy, parts):
    forms = [dict(enumerate(np.array(parts, kind))) for kind in NARROW]
    forms += [pd.Series(parts, dtype=kind) for kind in ("float16", "float32", "Float32")]
    forms.append(dict(enumerate(np.float32(parts).tolist())))
    for k in 10, 60:
        expected = policy(P, G, k, proportions=dict(enumerate(parts)))
        for given in forms:
            assert np.array_equal(policy(P, G, k, proportions=given), expected)


def test_the_top_ten():
    parts = dict(enumerate(np.float32([0.6, 0.3, 0.1])))
    top = baselines.det_const_sort(P, G, 10, proportions=parts)
    assert np.bincount(G[top]).tolist() == [6, 3, 1]
    with pytest.raises(ValueError, match=r"add up to 0\.95"):
        baselines.det_greedy(
            P, G, proportions=dict(enumerate(np.array([0.6, 0.3, 0.05], bfloat16)))
        )


@pytest.mark.parametrize("kind", NARROW)
def test_a_quota_and_a_strength(kind):
    assert (G[baselines.rooney(P, G, 10, protected=2, proportion=kind(0.1))] == 2).sum() == 1
    assert np.array_equal(rank(P, G, 10, strength=kind(0.8)), rank(P, G, 10, strength=0.8))


def test_short_decimals_and_simple_fractions_come_back():
    meant = [i / 1000 for i in range(1001)] + [i / q for q in range(2, 30) for i in range(q)]
    assert [as_meant(float(np.float32(x)), 24) for x in meant] == meant
    doubles = [*np.random.default_rng(0).random(50), *(i / 1024 for i in range(0, 1025, 7)), 2**-40]
    assert list(map(as_meant, doubles)) == doubles
    for x in np.random.default_rng(0).random(50, np.float32) ** 9:
        assert abs(Fraction(as_meant(float(x), 24)) - Fraction(float(x))) <= np.spacing(x) / 2


def rounded_sums(p, g, kind):
    exact = np.stack([p.astype(float)[..., g == code].sum(axis=-1) for code in range(3)])
    assert (exact.astype(kind).astype(float) < exact * (1 - 1e-9)).any()
    return np.maximum(exact.astype(kind).astype(float), exact), exact.astype(kind)


@pytest.mark.parametrize("kind", NARROW)
@pytest.mark.parametrize("shape", [(300,), (4, 300)])
def test_totals_that_were_rounded_down(shape, kind):
    p = np.random.default_rng(1).random(shape)
    p = p if kind is np.float32 else p.astype(kind)
    right, rounded = rounded_sums(p, G, kind)
    expected = rank(p, G, totals=dict(enumerate(right)))
    assert np.array_equal(rank(p, G, totals=dict(enumerate(rounded))), expected)
    if p.ndim == 1:
        assert np.array_equal(reference.rank(p, G, totals=dict(enumerate(rounded))), expected)
    if kind is not np.float32:
        assert np.array_equal(rank(p, G, totals=dict(enumerate(rounded.tolist()))), expected)
    with pytest.raises(ValueError, match="no lower than the sum"):
        rank(p, G, totals=dict(enumerate((right * 0.97).astype(kind))))
    with pytest.raises(ValueError, match="no lower than the sum"):
        rank(p, G, totals=dict(enumerate(right * 0.999)))


def test_rounded_totals_beside_a_calibrator_and_an_exclusion():
    scores, g, mask = np.random.default_rng(1).normal(size=300), G % 2, np.arange(300) % 7 == 0
    p = CURVES.predict(scores, g, exclude=mask)
    below = {code: np.nextafter(bfloat16(p[g == code].sum()), bfloat16(0)) for code in (0, 1)}
    scores[mask], options = np.nan, {"calibrator": CURVES, "exclude": mask}
    assert np.array_equal(rank(scores, g, totals=below, **options), rank(scores, g, **options))
