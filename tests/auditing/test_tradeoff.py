"""`tradeoff`, against rankings that are made and measured by hand."""

import json
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from checks import words
from plain_curves import usual
from scipy import sparse

from eorank import audit, audit_frame, datasets, plot, rank, tradeoff


def rows_of(result):
    frame = result.to_frame()
    figures = ["method", "strength", "found", "lowest_share", "highest_share"]
    assert list(frame) == [*figures, "most_places", "most_places_group"]
    return {
        (row[0], row[1] if row[1] == row[1] else None): row[2:5] for row in frame.values.tolist()
    }


def test_one_pool():
    p, g = datasets.admissions()
    result = tradeoff(p, g, 500)
    rows = rows_of(result)
    assert {method for method, _ in rows} == {
        "plain sort",
        "greedy",
        "pairwise",
        "stochastic",
        "lottery",
    }
    for strength in (0, 0.4, 1):
        measured = audit(p, g, rank(p, g, 500, strength=strength))
        shares = [row["share"] for row in measured.by_group(500)]
        wanted = [1 - measured.total_cost[-1], min(shares), max(shares)]
        assert rows["greedy", strength] == pytest.approx(wanted)
        assert rows["stochastic", strength] == pytest.approx(wanted, abs=1e-3)
    assert rows["plain sort", 0] == rows["pairwise", 0]
    assert rows["lottery", None] == pytest.approx([500 / 12_000] * 3)
    assert words(repr(result).split("\n\n")[1]).startswith(
        "With EOR, a strength of 0.8 lifts the lowest share from 0.0% to 12.9%, and finds "
        "45.9% less."
    )
    assert repr(pickle.loads(pickle.dumps(result))) == result.summary()
    assert json.loads(result.to_json())["rows"][-1]["strength"] is None


def users_who_differ(count):
    g = np.arange(200) // 100
    second = np.where(g, np.where(np.arange(200) < 110, 0.8, 0.001), 0.0003)
    return np.repeat([np.where(g, 0.003, 0.3), second], count, axis=0), g


def test_a_batch_adds_boosts():
    rows = rows_of(tradeoff(*users_who_differ(3000), 10, strengths=[1, 0.5]))
    assert rows["stochastic", 1][1:] == pytest.approx([0.050, 0.089], abs=0.001)
    assert rows["boosts", 1][1:] == pytest.approx([0.1, 0.1], abs=0.015)
    assert rows["lottery", None] == pytest.approx([0.05] * 3)


def test_boosts_are_measured_on_queries_that_they_were_not_fitted_on():
    p = [[0.9, 0.8, 0.1, 0.1], [0.1, 0.1, 0.9, 0.8]]
    rows = rows_of(tradeoff(p, [0, 0, 1, 1], 2, strengths=[1]))
    # Each lifts the group that the other already favours.
    assert rows["boosts", 1] == pytest.approx(rows["plain sort", 0])


def test_labels_scores_and_exclusions():
    scores, g, curves = usual("platt", 3, 300, 2500)
    rng, p = np.random.default_rng(1), curves.predict(scores, g)
    clicked, seen = rng.random(p.shape) < 2 * p, rng.random(p.shape) < 0.1
    scores[seen] = np.nan
    options = {"exclude": sparse.csr_matrix(seen), "calibrator": curves}
    rows = rows_of(tradeoff(scores, g, 5, labels=clicked, strengths=[0.6, 1], **options))
    order, totals = (
        rank(scores, g, 5, strength=0.6, **options),
        np.bincount(g, (clicked & ~seen).sum(0)),
    )
    found = np.bincount(g[order].ravel(), np.take_along_axis(clicked, order, 1).ravel())
    assert rows["greedy", 0.6] == pytest.approx(
        [found.sum() / totals.sum(), min(found / totals), max(found / totals)]
    )
    assert rows["boosts", 1][2] < 1.15 * rows["boosts", 1][1]
    assert rows["boosts", 1][0] > rows["stochastic", 1][0]


@pytest.mark.parametrize(
    "pool", [([], []), ([0.5, 0.2], "aa"), ([[0.5, 0]] * 3, "ab"), ([[0, 0]] * 3, "ab")]
)
def test_nothing_to_trade(pool):
    result = tradeoff(pool[0], list(pool[1]), 1)
    assert "nothing to trade" in words(result.summary())
    assert json.loads(result.to_json())["k"] == 1


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"k": 0}, "k is 0"),
        ({"strengths": 0.5}, "a list"),
        ({"strengths": [0, 2]}, r"strengths\[1\] is 2"),
        ({"strengths": []}, "empty"),
        ({"labels": [2, 0]}, r"labels\[0\]"),
    ],
)
def test_refusals(options, text):
    with pytest.raises((ValueError, TypeError), match=text):
        tradeoff([0.5, 0.2], [0, 1], **{"k": 1} | options)


def test_the_plot():
    result = tradeoff(*users_who_differ(20), 10)
    ax, rows = plot.tradeoff(result), result.to_frame()
    names = [text.get_text() for text in ax.get_legend().get_texts()]
    assert names == ["EOR", "pairwise EOR", "stochastic EOR", "boosts", "plain sort", "lottery"]
    for name, line in zip(rows["method"].unique()[[1, 2, 3, 4, 0, 5]], ax.lines, strict=True):
        assert np.allclose(
            line.get_xydata(), 100 * rows[rows["method"] == name][["lowest_share", "found"]]
        )
    plt.close("all")
    with pytest.raises(TypeError, match=r"eorank\.tradeoff"):
        plot.tradeoff(rows)


@pytest.mark.parametrize("label", [None, "clicked"])
@pytest.mark.parametrize("differ", [True, False])
def test_an_audit_says_why_the_stochastic_methods_own_lists_are_uneven(differ, label):
    p, g = users_who_differ(200)
    p = p if differ else p[:200]
    places = np.argsort(rank(p, g, method="stochastic", seed=0))
    log = pd.DataFrame(
        {
            "q": np.arange(p.size) // 200,
            "p": p.ravel(),
            "g": np.resize(g, p.size),
            "at": places.ravel(),
        }
    )
    log["clicked"] = np.random.default_rng(0).random(p.size) < log["p"]
    text = words(
        repr(audit_frame(log, prob="p", group="g", position="at", query="q", k=10, label=label))
    )
    assert ("would run from 5.0% to 8.9%. The cause is that queries differ" in text) == differ
    assert ("Boosts.fit" in text) == differ
