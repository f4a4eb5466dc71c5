"""Calls on raw scores, with every kind of curve, tie and keyword."""

import numpy as np
from hypothesis import assume
from hypothesis import strategies as st
from plain_curves import curves_of, random_curve
from pools import ALL_METHODS
from scipy.special import expit


@st.composite
def calls(draw, sizes=(1, 150), most_k=None, keywords=("seed", "exclude", "shown"), scanned=False):
    """With `scanned`, only such curves and scores as a scan of factors takes."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    n, count = draw(st.integers(*sizes)), draw(st.sampled_from([1, 2, 3, 4, 9, 20]))
    others = [["platt", "spline"]] if scanned else [["isotonic"], ["platt", "spline", "isotonic"]]
    kinds = draw(st.sampled_from([["platt"], ["spline"], *others]))
    curves = [random_curve(rng, rng.choice(kinds), rng.random() < 0.2) for _ in range(count)]
    scores = rng.normal(0, draw(st.sampled_from([1, 1, 3])), n)
    scores = draw(
        st.sampled_from([scores, scores, scores.round(1), scores.round(), np.sort(scores)])
    )
    margins = None if scanned else draw(st.sampled_from([None, None, [1e-9, 1e-4]]))
    scores = (expit(scores) if margins else scores).astype(
        "f" if scanned else draw(st.sampled_from("fd"))
    )
    weights = np.arange(1.0, count + 1) ** -draw(st.sampled_from([0, 2]))
    call = {"scores": scores, "groups": rng.choice(count, n, p=weights / weights.sum())}
    # The core takes shares within 2^-40 as equal, where the reference tells them apart.
    p = curves_of(curves, margins).predict(scores, call["groups"])
    faint = (p > 0) & (p < 1e-8)
    if faint.any():
        assume(not faint.all())
        scores[faint], call["groups"][faint] = scores[~faint][0], call["groups"][~faint][0]
    call |= {"curves": curves, "margins": margins, "method": draw(st.sampled_from(ALL_METHODS))}
    call["k"] = draw(st.integers(1, most_k)) if most_k else None

    chosen, hidden = draw(st.sets(st.sampled_from(keywords))), rng.permutation(n)[:-1]
    if "seed" in chosen or call["method"] == "stochastic":
        call["seed"] = draw(st.integers(0, 9))
    if "exclude" in chosen:
        left_out, hidden = np.split(hidden, [int(n * draw(st.sampled_from([0.03, 0.4, 0.9])))])
        call["exclude"], scores[left_out] = left_out, rng.choice([np.nan, -np.inf, -3.4e38, 9])
    if "shown" in chosen and call["method"] != "stochastic":
        best_first = hidden[np.argsort(-scores[hidden])]
        call["shown"] = draw(st.sampled_from([hidden, best_first]))[: draw(st.integers(1, 12))]
    return call
