"""The fit against scikit-learn's solvers; and splines, batches, padding and weights."""

import tracemalloc
from contextlib import nullcontext

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from plain_curves import by_formula
from scipy import sparse
from scipy.optimize import minimize
from scipy.special import expit
from sklearn.isotonic import IsotonicRegression

from eorank import rank
from eorank.calibration import GroupCalibrator, calibration_curve, calibration_error, sharpness

METHODS = ["platt", "spline", "isotonic"]


def fitted(scores, labels, weights=None, method="platt", **options):
    return GroupCalibrator(method, scores="raw", **options).fit(
        scores, labels, np.zeros(len(scores), int), weights
    )


def predicted(calibrator, scores):
    return calibrator.predict(scores, np.zeros(len(scores), int))


@st.composite
def training(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    n = draw(st.sampled_from([60, 500, 500, 40_000, 130_000]))
    z = draw(st.sampled_from([rng.normal, rng.exponential, rng.uniform]))(size=n)
    z = (z - z.mean()) / z.std()
    z = z.round(draw(st.sampled_from([0, 2, 12])))
    labels = rng.logistic(size=n) < draw(st.sampled_from([2, 4, 40])) * z - draw(
        st.sampled_from([0, 2])
    )
    weights = draw(st.sampled_from([None, rng.integers(1, 9, n) * 1.0]))
    return z * draw(st.sampled_from([1, -1e6])) + draw(st.sampled_from([0, 700])), labels, weights


def best_loss(design, labels, weights, bounds=None):
    """Platt's objective, and the numbers that minimise it."""
    w = np.ones(len(labels)) if weights is None else weights
    targets = np.where(labels, 1 - 1 / (w @ labels + 2), 1 / (w @ ~labels + 2))

    def loss(numbers):
        odds = design @ numbers
        return w @ (np.logaddexp(0, odds) - targets * odds) / w.sum(), w * (
            expit(odds) - targets
        ) @ design / w.sum()

    options = {"ftol": 0, "gtol": 1e-13, "maxiter": 5000}
    return minimize(
        loss, np.zeros(design.shape[1]), jac=True, bounds=bounds, method="L-BFGS-B", options=options
    ).x


@settings(max_examples=30)
@given(training())
def test_platt_is_the_optimum(data):
    scores, labels, weights = data
    design = np.c_[np.ones(len(scores)), (scores - scores.mean()) / scores.std()]
    wanted = expit(design @ best_loss(design, labels, weights))
    assert np.abs(predicted(fitted(*data), scores) - wanted).max() < 1e-4


@settings(max_examples=30)
@given(training())
def test_isotonic_is_scikit_learns(data):
    scores, labels, weights = data
    wanted = IsotonicRegression(
        increasing=bool(np.corrcoef(scores, labels)[0, 1] > 0)
    ).fit_transform(scores, labels, sample_weight=weights)
    assert np.abs(predicted(fitted(*data, "isotonic"), scores) - wanted).max() < 1e-9


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("n", "pieces"), [(300, 1), (1500, 4), (20_000, 8), (150_000, 8)])
def test_a_spline_is_the_best_monotone_one_on_its_knots(n, pieces, sign):
    rng = np.random.default_rng(0)
    z = rng.normal(size=n)
    labels = rng.logistic(size=n) < np.interp(
        z, [-4, 0.5, 1, 1.5, 4], [-8, -1.5, -1, -2, 2]
    )  # with a dip
    with pytest.warns(UserWarning, match="falls back to Platt") if pieces == 1 else nullcontext():
        curve = fitted(sign * z, labels, method="spline")._curves[0]
    knots = np.array(curve.get("x", [0, 0])[1:-1]) * curve["scale"] + curve["centre"]
    assert len(knots) + 1 == pieces
    assert np.allclose(
        knots, np.quantile(sign * z[labels], np.arange(1, pieces) / pieces), atol=0.05
    )
    edges = np.r_[-9, knots, 9]
    design = np.c_[np.ones(n), (sign * z[:, None]).clip(edges[:-1], edges[1:])]
    bounds = [(None, None)] + [(0, None)[::sign]] * pieces
    wanted = expit(design @ best_loss(design, labels, None, bounds))
    assert np.abs(by_formula(curve, sign * z) - wanted).max() < 2e-4


def test_a_spline_does_not_overstate_what_is_shown():
    rng, g = np.random.default_rng(0), np.arange(500) % 2
    scores = rng.normal(size=(4000, 500))
    truth = expit(np.minimum(2 * scores, 2 + scores / 2) - 5)
    clicked, top = rng.random(scores.shape) < truth, np.argsort(-scores)[:, :5]
    for method, wanted in [("platt", 1.7), ("spline", 1)]:
        calibrator = GroupCalibrator(method).fit(scores, clicked, g)
        again = GroupCalibrator.from_json(calibrator.to_json())
        shown = (np.take_along_axis(own, top, 1).sum() for own in (again.predict(scores, g), truth))
        assert np.divide(*shown) == pytest.approx(wanted, abs=0.02 if wanted == 1 else 0.1)


@pytest.mark.parametrize("method", METHODS[:2])
@pytest.mark.parametrize("n", [1000, 20_000])
@pytest.mark.parametrize(
    ("part", "values", "label"),
    [
        (0.3, [-9999], 0),
        (0.1, [-9999], 0),
        (0.8, [-1e30, -9999], 0),
        (0.3, [-100], 0),
        (0.3, np.linspace(-9999, -9990, 9999), 0),
        (0.6, [9999], 1),
    ],
)
def test_padding(part, values, label, n, method):
    rng = np.random.default_rng(0)
    z, count = rng.normal(0, 1.5, n), round(n * part / (1 - part))
    labels = rng.logistic(size=n) < 2 * z
    padded = fitted(
        np.r_[z, np.resize(values, count)], np.r_[labels, np.full(count, label)], method=method
    )
    assert predicted(padded, [-2, 0, 2]) == pytest.approx([0.02, 0.5, 0.98], abs=0.07)
    assert predicted(padded, z) == pytest.approx(predicted(fitted(z, labels, method=method), z))
    assert predicted(padded, np.r_[z[:99], np.resize(values, 99)])[99:] == pytest.approx(
        label, abs=1e-9
    )


def test_weights_count_toward_min_samples():
    scores, labels = np.arange(18) // 2, np.arange(18) % 2
    counts = np.where(labels, 500 + 500 * scores, 4500 - 500 * scores)
    assert counts.sum() == 45_000
    for method in METHODS:
        by_row = fitted(scores.repeat(counts), labels.repeat(counts), method=method)
        assert predicted(fitted(scores, labels, counts, method), scores) == pytest.approx(
            predicted(by_row, scores), abs=1e-4
        )
    with pytest.raises(ValueError, match=r"18 rows that weigh 18\.9, fewer than min_samples=20"):
        fitted(scores, labels, np.full(18, 1.05))


def test_a_group_that_weighs_almost_nothing():
    rng, g = np.random.default_rng(0), np.arange(4000) % 2
    z = rng.normal(size=4000)
    labels = rng.logistic(size=4000) < 2 * z - 1
    with pytest.warns(UserWarning, match="weights of group 1 sum to almost nothing"):
        light = GroupCalibrator().fit(z, labels, g, np.where(g, 1e-9, 1))
    assert light.predict(z, g) == pytest.approx(
        GroupCalibrator().fit(z, labels, g).predict(z, g), abs=1e-3
    )


@pytest.mark.parametrize("method", METHODS)
def test_a_batch_with_exclusions_is_its_rows(method):
    rng, g = np.random.default_rng(0), np.resize(["a", "b", "c"], 400).astype(object)
    scores, weights = rng.normal(size=(500, 400)).astype(np.float32), rng.integers(0, 3, (500, 400))
    clicked, seen = rng.logistic(size=scores.shape) < scores - 2, rng.random(scores.shape) < 0.1
    seen[:, 5], g[5], scores[seen] = True, None, -np.inf
    rows, kept = np.tile(g, (500, 1)), ~seen
    wanted = GroupCalibrator(method).fit(scores[kept], clicked[kept], rows[kept], weights[kept])
    for arguments, exclude in [
        ((scores, sparse.csr_matrix(clicked), g, weights), sparse.csr_matrix(seen)),
        ((scores.tolist(), np.where(seen, np.nan, clicked), rows, weights), seen),
        ((scores.ravel(), clicked.ravel(), rows.ravel(), weights.ravel()), np.flatnonzero(seen)),
    ]:
        assert GroupCalibrator(method).fit(*arguments, exclude=exclude)._curves == wanted._curves
    p = wanted.predict(scores, g, exclude=seen)
    assert sharpness(p, g, exclude=seen) == sharpness(p[kept], rows[kept])
    assert calibration_error(p, g, clicked, exclude=seen) == calibration_error(
        p[kept], rows[kept], clicked[kept]
    )
    assert (
        sum(own.counts.sum() for own in calibration_curve(p, g, clicked, exclude=seen).values())
        == kept.sum()
    )
    seen[499, 7], scores[499, 7] = False, np.nan
    with pytest.raises(ValueError, match=r"scores\[499, 7\].* is nan"):
        GroupCalibrator().fit(scores, clicked, g, exclude=seen)


def test_weighting_sampled_negatives_gives_equal_recall_again():
    rng, g = np.random.default_rng(0), np.arange(400) % 2
    scores = rng.normal(size=(6000, 400))
    clicked = rng.logistic(size=scores.shape) < np.where(g, 0.7, 2.5) * scores - np.where(g, 4, 6)
    rate = 4 * clicked.mean()
    left_out, gaps = ~clicked & (rng.random(scores.shape) > rate), []
    for weights in (None, np.where(clicked, 1, 1 / rate)):
        calibrator = GroupCalibrator().fit(scores, clicked, g, weights, exclude=left_out)
        top = rank(scores, g, 10, calibrator=calibrator, method="stochastic", seed=0)
        recall = np.bincount(
            g[top].ravel(), np.take_along_axis(clicked, top, 1).ravel()
        ) / np.bincount(g, clicked.sum(0))
        gaps.append(recall.max() / recall.min())
    assert gaps[0] > 1.5 > 1.1 > gaps[1]


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("method", METHODS)
def test_memory(method, weighted):
    rng, n = np.random.default_rng(0), 1_500_000
    scores, g = rng.random(n), np.zeros(n, int)
    labels, weights = rng.random(n) < scores, rng.random(n) if weighted else None
    GroupCalibrator(method).fit(scores[:999], labels[:999], g[:999])  # which imports what it needs
    tracemalloc.start()
    GroupCalibrator(method, fallback="pooled").fit(scores, labels, g, weights)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 32 * n + 4e6


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("tied", [0.8, 0.55, 0])
def test_a_spline_on_scores_with_a_long_tail(tied, sign):
    """As item-kNN and BM25 give, most of which are 0."""
    rng = np.random.default_rng(0)
    z, is_zero = rng.normal(size=200_000), rng.random(200_000) < tied
    scores, p = np.where(is_zero, 0, np.exp(3 * z)), np.where(is_zero, 0.005, expit(z - 2))
    calibrator = fitted(sign * scores, rng.random(len(p)) < p, method="spline")
    at = np.array([0.05, 1, 20, 400])
    assert predicted(calibrator, sign * at) == pytest.approx(expit(np.log(at) / 3 - 2), rel=0.16)
    if tied:
        assert predicted(calibrator, np.zeros(1)) == pytest.approx(0.005, rel=0.1)
