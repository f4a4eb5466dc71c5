"""Saved calibrators and boosts, damaged: each is refused clearly, or means what its text says."""

import copy
import json
import math
import pickle
import re
import warnings
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plain_curves import isotonic, platt, saved, spline

from eorank import Boosts, Ranker, rank
from eorank.calibration import Curves, GroupCalibrator

CALIBRATOR = json.loads(
    saved(
        {"a": platt(2, -1), "b": isotonic([-1, 0, 2], [0, 0.2, 0.9]), "c": spline([0, 1], [-2, 1])},
        margins=[1e-6, 1e-3],
        pooled=platt(),
    )
) | {
    "version": 3,
    "params": {"method": "platt", "min_samples": 20},
    "columns": ["seller"],
    "training_scores": {"quantiles": [0, 0.1, 0.5, 0.9, 1], "widths": [0.5, 1], "padding": [-9, 9]},
}
BOOSTS = {"format": "eorank.Boosts", "version": 1, "k": 5, "strength": 1.0, "default": 3.0} | {
    "columns": ["seller"],
    "groups": [
        {"label": label, "factor": factor, "pooled_share": 0.5}
        for label, factor in [("a", 1.0), ("b", 2.0)]
    ],
}
GONE = object()
ODD = [GONE, None, True, False, 0, 1, -1, 2, 0.5, 5e-324, 1e-200, 1e200, 1.7e308, -1.7e308, 10**400]
ODD += [math.nan, math.inf, "", "a", "1", "\ud800", [], [0.5], [0.5, 0.5], [[1]], ["a"], [None], {}]
ODD += [{"hex": "61"}, {"hex": "x"}, {"hex": 1}, platt() | {"x": [0], "y": [1]}]
ODD += [spline([0], [1]) | {"y": [0]}]
SCORES, GROUPS = np.linspace(0, 1, 48), list("abcz") * 12
LEAKS = re.compile(r"incompatible|not supported|object is not|has no len|ufunc|unhashable|indices")


def places(node, path=()):
    yield path
    keys = node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else []
    for key in keys:
        yield from places(node[key], (*path, key))


def changed(document, path, value):
    holder = [copy.deepcopy(document)]
    parent, key = holder, 0
    for step in path:
        parent, key = parent[key], step
    if value is GONE:
        del parent[key]
    else:
        parent[key] = value
    return holder[0] if holder else None


def loaded(kind, text):
    try:
        return kind.from_json(text)
    except ValueError as error:
        message = str(error)
    assert message.startswith("cannot read this as")
    assert len(message) < 300
    assert not LEAKS.search(message)
    return None


def exact(number):
    assert type(number) in (int, float)
    return Fraction(number)


def by_the_docs(document, score, label):
    """The least and the greatest p that rounding allows. It fails on any value of a wrong type."""
    entries = [entry["curve"] for entry in document["groups"] if entry["label"] == label]
    (curve,) = entries or [None]
    curve = document["pooled"] if curve is None else curve
    if document["margins"] is not None:
        low, high = map(exact, document["margins"])
        score = math.log(score + low) - math.log(1 - score + high)
    found = []
    for sign in (-1, 1):
        z = (exact(score + sign * 1e-12) - exact(curve["centre"])) / exact(curve["scale"])
        z = min(max(z, exact(-1e100)), exact(1e100))
        if "slope" in curve:
            assert "x" not in curve
            start, rise = exact(curve["intercept"]), exact(curve["slope"]) * z
        else:
            (name,) = {"y", "log_odds"} & {*curve}
            x, y = [*map(exact, curve["x"])], [*map(exact, curve[name])]
            z = min(max(z, x[0]), x[-1]) if name == "y" else z
            i = sum(knot <= z for knot in x[1:-1])
            start, rise = y[i], len(x) > 1 and (y[i + 1] - y[i]) / (x[i + 1] - x[i]) * (z - x[i])
        for slack in (-1, 1):
            t = start + rise + slack * (abs(start) + abs(rise)) / 10**14
            odds = math.exp(min(max(t, -700), 700))
            found.append(min(max(t, 0), 1) if "y" in curve else odds / (1 + odds))
    return min(found) - 1e-9, max(found) + 1e-9


def check_calibrator(text):
    """Returns whether it was read."""
    curves, estimator = loaded(Curves, text), loaded(GroupCalibrator, text)
    if curves is None:
        assert estimator is None
        return False
    document = json.loads(text)
    known = [entry["label"] for entry in document["groups"]]
    served = [document["pooled"] is not None or label in known for label in GROUPS]
    scores, groups = SCORES[served], np.array(GROUPS)[served].tolist()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # of scores unlike those of the training
        probs = curves.predict(scores, groups)
        copies = [pickle.loads(pickle.dumps(curves))]
        copies += [Curves.from_json(estimator.to_json())] if estimator else []
        assert all(np.array_equal(own.predict(scores, groups), probs) for own in copies)
        for score, label, p in list(zip(scores.tolist(), groups, probs, strict=True))[::5]:
            least, greatest = by_the_docs(document, score, label)
            assert least <= p <= greatest
        try:
            order = rank(scores, groups, calibrator=curves)
        except ValueError as error:
            return "both rise and fall" in str(error) or pytest.fail(str(error))
        assert np.array_equal(probs[order], probs[rank(probs, groups)])
        assert np.array_equal(Ranker(groups, calibrator=curves).rank(scores, 3), order[:3])
    assert repr(curves).startswith("<Curves")
    return True


def check_boosts(text):
    if (boosts := loaded(Boosts, text)) is None:
        return False
    document = json.loads(text)
    factors = [
        next((e["factor"] for e in document["groups"] if e["label"] == label), document["default"])
        for label in GROUPS
    ]
    served = [i for i, factor in enumerate(factors) if factor is not None]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # of labels unlike those of the training
        order = rank(SCORES[served], [GROUPS[i] for i in served], method=boosts, seed=0)
    values = [exact(SCORES[served[i]].item()) * exact(factors[served[i]]) for i in order]
    assert len(values) == len(served)
    assert all(values[i] * 98 <= min(values[: i + 1]) * 101 for i in range(len(values)))
    assert not any(s < 0 or s > 1.001 for s in (boosts.pooled_share or {}).values())
    for own in Boosts.from_json(boosts.to_json()), pickle.loads(pickle.dumps(boosts)):
        assert (own.to_json(), repr(own)) == (boosts.to_json(), repr(boosts))
    return True


both = pytest.mark.parametrize(
    ("document", "check"),
    [(CALIBRATOR, check_calibrator), (BOOSTS, check_boosts)],
    ids=["calibrator", "boosts"],
)


@both
def test_each_odd_value_in_each_place(document, check):
    assert check(json.dumps(document))
    texts = [json.dumps(changed(document, at, value)) for at in places(document) for value in ODD]
    assert 50 < sum(map(check, texts)) < len(texts) / 2


@both
@given(data=st.data())
def test_several_numbers_of_any_size(document, check, data):
    def value_at(path, node=document):
        return value_at(path[1:], node[path[0]]) if path else node

    numeric = [at for at in places(document) if type(value_at(at)) in (int, float)][1:]
    for at in data.draw(st.sets(st.sampled_from(numeric), max_size=4)):
        document = changed(document, at, data.draw(st.floats() | st.floats(0, 1)))
    check(json.dumps(document))


@both
@given(data=st.data())
def test_damaged_bytes(document, check, data):
    text = bytearray(json.dumps(document).encode())
    at = data.draw(st.integers(0, len(text)))
    patch = st.binary(max_size=3) | st.text('0123456789e-.,:"[]{}', max_size=4).map(str.encode)
    text[at : at + data.draw(st.sampled_from([0, 1, 9, 9999]))] = data.draw(patch)
    check(bytes(text))


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (("groups", 1, "label"), "a", "lists a group twice: 'a'"),
        (("groups", 0, "label"), None, r"the label of groups\[0\] is None"),
        (("groups", 0, "curve"), 0, "the curve of 'a' is 0, but must be a JSON object"),
        (("groups", 1, "curve", "y", 1), "1", r"in the curve of 'b', y\[1\] is '1'"),
        (("groups", 1, "curve", "log_odds"), [0, 1, 2], "must have slope and intercept, x and y"),
        (("columns",), "seller", "must be a list of names"),
        (("training_scores", "quantiles", 0), 5, "out of order"),
    ],
)
def test_a_refusal_names_its_cause(path, value, message):
    with pytest.raises(ValueError, match=message):
        Curves.from_json(json.dumps(changed(CALIBRATOR, path, value)))


def test_a_repeated_key_a_missing_curve_and_deep_nesting():
    with pytest.raises(ValueError, match="has the key 'default' twice"):
        Boosts.from_json(json.dumps(BOOSTS)[:-1] + ', "default": 9}')
    with pytest.raises(ValueError, match="the group 'a' has no curve, and there is no pooled one"):
        Curves.from_json(saved({"a": None}))
    assert not check_boosts("[" * 10**5)
