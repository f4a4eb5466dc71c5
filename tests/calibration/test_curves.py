"""The compiled curves give what the formulas do, never fall, and need NumPy alone."""

import hashlib
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plain_curves import by_formula, curves_of, isotonic, platt, random_curve, saved
from scipy import sparse

from eorank import _core, rank
from eorank.calibration import Curves, GroupCalibrator


def predict(curve, scores, margins=None):
    return curves_of([curve], margins).predict(scores, np.zeros(len(scores), int))


@given(st.integers(0, 2**32), st.integers(1, 1200), st.integers(1, 40), st.sampled_from("fd"))
def test_mixed_curves_against_the_formula(seed, n, groups, kind):
    rng = np.random.default_rng(seed)
    kinds = rng.choice(["platt", "isotonic"], rng.choice([1, groups]))
    curves = [random_curve(rng, rng.choice(kinds), rng.random() < 0.3) for _ in range(groups)]
    scores, g = rng.normal(0, rng.choice([1, 30]), n).astype(kind), rng.integers(0, groups, n)
    wanted = [by_formula(curves[label], score) for score, label in zip(scores, g, strict=True)]
    p = curves_of(curves).predict(scores, g)
    assert p.dtype == np.float64
    np.testing.assert_allclose(p, wanted, rtol=1e-12, atol=0)


def test_the_logistic_function_over_its_whole_range():
    t = np.r_[np.linspace(-709.7, 40, 200_001), -710, -1e300, 1e300, 0, -0.0, 5e-324]
    np.testing.assert_allclose(predict(platt(), t), by_formula(platt(), t), rtol=2e-13, atol=0)
    assert predict(platt(), [0, -800, 50]).tolist() == [0.5, 0, 1]


@pytest.mark.parametrize("margins", [[1e-300, 5e-17], [1e-4, 0.2], [5e-324, 0.5]])
def test_log_odds_are_within_a_rounding_of_numpys(margins):
    rng = np.random.default_rng(0)
    s = np.r_[0, 1, rng.random(50_000), 2 ** rng.uniform(-1070, 0, 9999), 1 - rng.random(999) ** 9]
    parts = np.log(s + margins[0]), np.log(1 - s + margins[1])
    error = np.abs(_core.log_odds(s, *margins) - (parts[0] - parts[1]))
    assert (error <= 3 * np.spacing(np.abs(parts).max(axis=0))).all()
    curve = platt(0.8, -2, 0.3, 1.5)
    np.testing.assert_allclose(predict(curve, s, margins), by_formula(curve, s, margins), 1e-12)


def neighbours(points, count=60):
    """Doubles that follow one another, on both sides of each point."""
    bits = np.asarray(points, float).view(np.int64)[:, None] + np.arange(-count, count)
    return np.unique(bits.view(float))


def test_a_better_score_never_gets_a_lower_p():
    rng = np.random.default_rng(0)
    whole_powers = np.r_[-1023:0, 1:60] * np.log(2)
    t = neighbours(np.r_[whole_powers, rng.normal(0, 9, 2000), 1e-17, -1e-17, 1e-16, -1e-16])
    assert (np.diff(predict(platt(), t)) >= 0).all()
    edges = 2 ** -np.arange(0.5, 60, 0.5)
    s = neighbours(np.r_[edges, 1 - edges, rng.random(3000)]).clip(0, 1)
    assert (np.diff(_core.log_odds(s, 1e-300, 1e-300)) >= 0).all()
    for _ in range(50):
        curve = isotonic(np.sort(rng.normal(size=30)), np.sort(rng.random(30)))
        assert (np.diff(predict(curve, neighbours(curve["x"], 5))) >= 0).all()


@pytest.mark.parametrize(
    "x",
    [
        [0],
        [0, 1],
        [-1e308, 1e308],
        np.r_[-1e9, np.arange(500) * 1e-9, 5, 1e9],
        1.1 ** np.arange(900),
    ],
)
def test_knots_of_any_spacing(x):
    curve = isotonic(x, np.linspace(0.1, 0.9, len(x)))
    z = np.r_[x, np.nextafter(x, np.inf), np.nextafter(x, -np.inf), np.multiply(x, 0.97), -3, 1e300]
    np.testing.assert_allclose(predict(curve, z), by_formula(curve, z), rtol=1e-12)


def test_lines_whose_numbers_overflow():
    assert predict(isotonic([-1e308, 1e308], [0.1, 0.9]), [0]) == pytest.approx(0.5)
    assert predict(isotonic([0, 4], [-1e308, 1e308]), [1.9, 2.1]).tolist() == [0, 1]
    assert predict(isotonic([0, 5e-324], [0.1, 0.9]), [0, 5e-324]).tolist() == [0.1, 0.9]
    with pytest.raises(ValueError, match="so steep between two knots that its slope overflows"):
        curves_of([isotonic([0, 1e-10], [-1e300, 1e300])])


def test_the_same_bits_on_every_processor():
    scores, g = (np.arange(9999) * 7919 % 9973) / 9973, np.arange(9999) % 3
    curves = [platt(31, -9, 0.4, 0.7), platt(-0.3, 1), isotonic([-2, 0.1, 0.7], [0, 0.3, 0.9])]
    p = [curves_of(curves, margins).predict(scores, g) for margins in (None, [1e-9, 1e-3])]
    assert hashlib.sha256(np.array(p).tobytes()).hexdigest()[:16] == "b019917ba0a03285"


def test_knots_that_rise_and_fall_predict_but_do_not_rank():
    curve = isotonic([0, 1, 2], [0.2, 1.8, 0.4])
    assert predict(curve, [0.25, 1, 3]).tolist() == by_formula(curve, [0.25, 1, 3]).tolist()
    with pytest.raises(ValueError, match="both rise and fall"):
        rank([0.5], [0], calibrator=curves_of([curve]))


@pytest.mark.parametrize("kind", ["int8", "uint8", "int64", "uint64", "float64", "object"])
def test_integer_labels_match_by_value(kind):
    curves = curves_of({0: platt(0, -1), 100.0: platt(0, 1), "1": platt(0, 3)}, pooled=platt(0, 0))
    with pytest.warns(UserWarning, match="1(.0)? is of another type than '1'"):
        p = curves.predict([0, 0, 0], np.array([100, 1, 0], kind))
    assert p.round(2).tolist() == [0.73, 0.5, 0.27]


def test_labels_at_the_ends_of_64_bits():
    curves = curves_of({-1: platt(0, -1), 2**64 - 1: platt(0, 1)})
    assert curves.predict([0], np.array([-1])) < 0.5 < curves.predict([0], np.uint64([2**64 - 1]))


def test_excluded_scores_and_labels_are_not_read():
    curves = curves_of({"a": platt()}, [0.1, 0.1])
    p = curves.predict([0.5, None, -np.inf, -3.4e38], ["a", "a", None, "new"], exclude=[1, 2, 3])
    assert p.tolist() == [0.5, 0, 0, 0]
    batch = np.array([[0.5, np.nan], [np.inf, 0.5]])
    for exclude in (~np.isfinite(batch), sparse.csr_matrix(~np.isfinite(batch))):
        assert curves.predict(batch, ["a", "a"], exclude=exclude).tolist() == [[0.5, 0], [0, 0.5]]
    column = batch[:, :1]
    assert curves.predict(column, ["a", "a"], exclude=np.isinf(column)).tolist() == [0.5, 0]
    with pytest.raises(ValueError, match=r"scores\[1, 0\] \(query 1\) is inf.*exclude="):
        curves.predict(batch, ["a", "a"], exclude=np.isnan(batch))


def test_predict_still_takes_the_lowest_float():
    assert predict(platt(), np.float32([-3.4028235e38])).tolist() == [0]


@pytest.fixture(scope="module")
def fitted():
    rng = np.random.default_rng(0)
    groups = pd.DataFrame({"sex": rng.choice(["f", "m"], 999), "old": rng.choice(2, 999)})
    scores = rng.normal(size=999)
    labels = rng.logistic(size=999) < scores * (1 + groups["old"])
    return GroupCalibrator().fit(scores, labels, groups), scores, groups


def test_every_way_to_get_curves_gives_the_same(fitted, tmp_path):
    calibrator, scores, groups = fitted
    calibrator.save(tmp_path / "c.json")
    copies = [pickle.loads(pickle.dumps(own)) for own in (calibrator.curves_, calibrator)]
    for curves in Curves.load(tmp_path / "c.json"), copies[0], copies[1].curves_:
        assert type(curves) is Curves
        for columns in (groups, groups[["old", "sex"]]):
            assert np.array_equal(
                curves.predict(scores, columns), calibrator.predict(scores, groups)
            )


def test_curves_cannot_be_changed(fitted):
    with pytest.raises(AttributeError, match="cannot be changed"):
        fitted[0].curves_._fit = None
    with pytest.raises(TypeError, match=r"Curves\.load"):
        Curves("calibrator.json")


@pytest.mark.parametrize("text", ["", "[]", "{}", saved([platt(scale=0)]), saved([platt("1")])])
def test_a_broken_file_is_refused(text):
    with pytest.raises(ValueError, match="cannot read this as a saved GroupCalibrator"):
        Curves.from_json(text)


def test_serving_needs_numpy_alone(fitted, tmp_path):
    fitted[0].save(tmp_path / "c.json")
    code = """
import pickle, sys
sys.modules.update(dict.fromkeys(["sklearn", "scipy", "pandas", "narwhals"]))
import eorank
curves, groups = eorank.calibration.Curves.load("c.json"), [("f", 0), ("f", 0), ("m", 1)]
ranker = eorank.Ranker(groups, calibrator=curves, item_factors=[[1], [2], [3]])
print(pickle.loads(pickle.dumps(ranker)).recommend([1], 1), curves.predict([9] * 3, groups).round())
"""
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert printed == "[1] [1. 1. 1.]\n"
