"""Logs with rows that were not shown, and shares pooled over their queries."""

import json
import pickle
from fractions import Fraction
from itertools import chain, permutations, product

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from draws import every_outcome
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pools import make_pool, traffic

from eorank import audit, audit_frame, plot, rank

COLUMNS = {"prob": "p", "group": "g", "position": "at", "query": "q"}


def make_log(groups=3):
    p, g = make_pool("uniform", 400, groups)
    rng = np.random.default_rng(3)
    q, at = rng.geometric(0.05, 400), rng.permutation(400) * 2.0
    at[rng.random(400) < 0.4] = np.nan
    return pd.DataFrame({"p": p, "g": g, "q": q, "at": at, "y": rng.random(400) < p})


def reached(own, order, relevance, positions):
    """(positions, groups), for one query."""
    gains = np.zeros((positions, 3))
    gains[np.arange(len(order)), own.g.to_numpy()[order]] = own[relevance].to_numpy()[order]
    return gains.cumsum(axis=0)


@pytest.mark.parametrize("method", ["greedy", "pairwise"])
@pytest.mark.parametrize("label", [None, "y"])
@pytest.mark.parametrize("k", [None, 3])
def test_matches_the_definitions(k, label, method):
    log = make_log()
    result = audit_frame(log, k=k, label=label, method=method, **COLUMNS)
    positions, relevance = len(result.pooled_share), label or "p"
    logged, fair, totals, gaps = [], [], [], []
    for _, own in log.sort_values("at").groupby("q"):
        order = np.arange(own["at"].count())[:k]
        logged.append(reached(own, order, relevance, positions))
        fair.append(
            reached(own, rank(own.p, own.g, len(order), method=method), relevance, positions)
        )
        totals.append(np.bincount(own.g, own[relevance], 3))
        if np.count_nonzero(totals[-1]) > 1 and len(order):
            gaps.append(pd.Series(audit(own.p, own.g, order, labels=label and own.y).delta))

    total = np.sum(totals, axis=0)
    share = np.sum(logged, axis=0) / total
    residuals = np.array(logged) - share * np.array(totals)[:, None]
    assert positions == (k or log.groupby("q")["at"].count().max())
    assert_allclose(result.pooled_share, share)
    assert_allclose(
        result.pooled_stderr, residuals.std(axis=0, ddof=1) * len(totals) ** 0.5 / total
    )
    assert_allclose(result.eor_pooled_share, np.sum(fair, axis=0) / total)
    assert_allclose(result.delta.mean, pd.DataFrame(gaps).mean(), atol=1e-12)
    assert result.by_query.compared.sum() == len(gaps)
    assert_allclose(
        result.by_query.mean_delta[: len(gaps)], sorted(map(np.mean, gaps))[::-1], atol=1e-12
    )
    rows = pd.DataFrame(result.pooled_by_group())
    assert_allclose(
        rows[["logged", "logged_stderr", method]].T,
        [share[-1], result.pooled_stderr[-1], result.eor_pooled_share[-1]],
    )
    assert json.loads(result.to_json())["pooled"]["groups"] == result.pooled_by_group()
    assert pickle.loads(pickle.dumps(result)).summary() == result.summary()


@settings(max_examples=settings().max_examples // 3)
@given(
    st.lists(
        st.tuples(st.integers(0, 3), st.integers(0, 3), st.booleans()), min_size=1, max_size=6
    ),
    st.integers(1, 6),
)
def test_the_stochastic_expectation_is_exact(rows, length):
    """Against every draw and every order of equal probabilities, on labels."""
    p, g, y = zip(*rows, strict=True)
    labels, length = sorted(set(g)), min(length, len(p))
    own = [
        sorted((i for i in range(len(p)) if g[i] == h and p[i]), key=lambda i: -p[i])
        for h in labels
    ]
    zeros = [i for i in range(len(p)) if not p[i]]
    lists = [[(i, Fraction(p[i], sum(p[j] for j in rows))) for i in rows] for rows in own if rows]
    ties = [
        [i for i in range(len(p)) if (p[i], p[i] and g[i]) == key]
        for key in {(a, a and b) for a, b in zip(p, g, strict=True)}
    ]
    shuffles = [
        dict(zip(chain(*ties), chain(*each), strict=True))
        for each in product(*map(permutations, ties))
    ]
    expected = np.zeros((length, len(labels)))
    for (merged, chance), swap in product(every_outcome(lists), shuffles):
        for place, i in enumerate(([i for i, _ in merged] + zeros)[:length]):
            expected[place:, labels.index(g[swap[i]])] += float(chance) * y[swap[i]] / len(shuffles)
    log = pd.DataFrame({"p": np.array(p) / 4, "g": g, "y": y, "q": 0, "at": range(len(p))})
    result = audit_frame(log, k=length, label="y", method="stochastic", **COLUMNS)
    totals = log.groupby("g").y.sum().to_numpy()
    assert_allclose(np.nan_to_num(result.eor_pooled_share) * totals, expected, atol=1e-12)


def test_the_stochastic_expectation_pools_queries_of_any_length():
    log = make_log(7)
    result = audit_frame(log, method="stochastic", **COLUMNS)
    expected = np.zeros_like(result.eor_pooled_share)
    for _, own in log[log.q.isin(log.dropna().q)].groupby("q"):
        t = audit_frame(own, method="stochastic", **COLUMNS).eor_pooled_share
        assert np.ptp(t, axis=1).max() < 1e-12
        t = np.pad(t[:, 0], (0, len(expected) - len(t)), "edge")
        expected += t[:, None] * np.bincount(own.g, own.p, 7)
    assert_allclose(result.eor_pooled_share, expected / np.bincount(log.g, log.p))


def log_of(p, g, top):
    at = np.full(p.shape, np.nan)
    np.put_along_axis(at, top, np.arange(top.shape[1])[None], 1)
    q = np.arange(p.size) // p.shape[1]
    return pl.DataFrame({"p": p.ravel(), "g": g.ravel(), "at": at.ravel(), "q": q})


def test_it_shows_what_the_mean_gap_hides():
    p, g = traffic(3000)
    result = audit_frame(log_of(p, g, rank(p, g, 10)), **COLUMNS)
    assert_allclose(result.delta.mean, result.eor_delta.mean)
    smallest = result.pooled_by_group()[-1]
    shares = [smallest[name] for name in ("logged", "greedy", "pairwise", "stochastic")]
    assert shares == pytest.approx([0.012, 0.012, 0.059, 0.144], abs=0.006)
    text = " ".join(str(result).split())
    error = f"{100 * result.pooled_stderr[-1, -1]:.2g}"
    assert f"in group 11, which is left furthest behind (standard error {error} points)" in text
    assert "These queries cannot" not in text
    lines = plot.pooled(result).get_lines()
    assert [line.get_ydata()[0] for line in lines] == shares
    plt.close("all")


def test_a_fair_log_is_seldom_blamed():
    blamed = 0
    for seed in range(40):
        p, g = traffic(150, 30, 4, seed)
        result = audit_frame(log_of(p, g, np.tile(np.arange(5), (150, 1))), **COLUMNS)
        blamed += "These queries cannot tell that gap" not in " ".join(str(result).split())
    assert blamed <= 4


AT = [2**60 + 1, None, 2**60, None]


@pytest.mark.parametrize(
    ("make", "at"),
    [
        (pd.DataFrame, pd.array(AT, "Int64")),
        (pd.DataFrame, pd.array(AT, "int64[pyarrow]")),
        (pd.DataFrame, np.array(AT, object)),
        (pd.DataFrame, np.array([2, np.nan, 1, pd.NA], object)),
        (pd.DataFrame, pd.Categorical([2, None, 1, None])),
        (pl.DataFrame, AT),
        (pl.DataFrame, [2.0, None, 1.0, np.nan]),
        (pa.table, AT),
    ],
)
def test_every_kind_of_missing_position(make, at):
    log = make({"p": [0.1, 0.3, 0.2, 0.2], "g": list("aabb"), "q": [0] * 4, "at": at})
    assert_allclose(audit_frame(log, **COLUMNS).pooled_share, [[0, 0.5], [0.25, 0.5]])


@pytest.mark.parametrize(("at", "k"), [([None, None], None), ([1, 2], 0)])
def test_nothing_shown(at, k):
    log = pl.DataFrame({"p": [0.5, 0.5], "g": ["a", "b"], "q": [0, 0], "at": at})
    result = audit_frame(log, k=k, method="stochastic", **COLUMNS)
    assert result.pooled_share.shape == result.eor_pooled_share.shape == (0, 2)
    assert "1 of 1 query showed nothing" in str(result)
    assert json.loads(result.to_json())["pooled"]["k"] == 0


def test_a_log_of_whole_pools_is_summed_up_where_it_matters():
    log = pd.DataFrame({"p": 0.5, "g": list("aabb") * 2, "q": [0] * 4 + [1] * 4, "at": range(8)})
    assert [row["logged"] for row in audit_frame(log, **COLUMNS).pooled_by_group()] == [1, 0]
