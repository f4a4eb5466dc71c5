"""Fitted boosts, served, against the linear program that they solve."""

import tracemalloc

import numpy as np
import pytest
from boosted import by_highs, served, traffic
from plain_curves import usual
from scipy import sparse
from scipy.special import expit

from eorank import Boosts, rank
from eorank._boosts import fitting, search
from eorank.baselines import ShortfallWarning

# These samples are small on purpose.
pytestmark = pytest.mark.filterwarnings("ignore:.*rests on too few queries")


KINDS = [
    "random",
    "ragged",
    "tied",
    "one query",
    "three queries",
    "tiny",
    "mostly absent",
    "cannot be lifted",
]


@pytest.mark.filterwarnings("ignore:no boosts give every group")
@pytest.mark.parametrize("strength", [0.5, 0.8, 1])
@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(i, marks=pytest.mark.slow) for i in range(1, 4))]
)
@pytest.mark.parametrize("kind", KINDS)
def test_against_highs(kind, seed, strength):
    p, g, offsets = traffic(kind, seed)
    boosts = Boosts.fit(p, g, 5, offsets=offsets, strength=strength)
    highest, most = by_highs(p, g, offsets, 5, strength)
    found, error = served(boosts, p, g, offsets, 5)
    assert found.sum() == pytest.approx(most, rel=0.01)
    fitted = np.array(list(boosts.pooled_share.values()))
    assert fitted.min() >= 0.99 * strength * highest
    assert (abs(found - fitted * np.bincount(g, p)) <= 0.005 * found + 4 * error).all()
    assert (min(boosts.factors.values()), boosts.k, boosts.strength) == (1, 5, strength)


@pytest.mark.parametrize(
    "strength", [1, *(pytest.param(own, marks=pytest.mark.slow) for own in (0.5, 0.8))]
)
@pytest.mark.parametrize(("queries", "levels"), [(1, 2**20), (3, 5), (40, 5)])
def test_many_groups_in_few_queries(queries, levels, strength):
    """Shares are then flat but for narrow steps."""
    rng, g = np.random.default_rng(0), np.minimum(np.arange(120) % 23, 19)
    p = np.ceil(levels * expit(rng.normal(-3, np.linspace(0.3, 2, 20)[g], (queries, 120)))) / levels
    shares = np.array(list(Boosts.fit(p, g, 10, strength=strength).pooled_share.values()))
    highest, most = by_highs(
        p.ravel(), np.tile(g, queries), np.arange(queries + 1) * 120, 10, strength
    )
    assert shares.min() >= 0.99 * strength * highest
    assert shares @ np.bincount(g, p.sum(0)) == pytest.approx(most, rel=0.01)


def test_a_fit_that_stops_short_says_so(monkeypatch):
    hasty = [stage._replace(rounds=1) for stage in search.stages_for(4, False)]
    monkeypatch.setattr(fitting, "stages_for", lambda *_: hasty)
    p, g, offsets = traffic("random", 0)
    with pytest.warns(ShortfallWarning, match="the fit aimed at a pooled share of"):
        Boosts.fit(p, g, 5, offsets=offsets)


def test_known_values():
    for repeats in (1, 500):
        boosts = Boosts.fit([[0.9, 0.8, 0.1, 0.5, 0.4, 0.4]] * repeats, list("aaabbb"), 2)
        assert boosts.pooled_share == pytest.approx({"a": 3 / 7, "b": 3 / 7}, rel=0.002)
        assert boosts.factors == pytest.approx({"a": 1, "b": 2.25}, rel=0.02)


def test_users_who_differ():
    g = np.arange(200) // 100
    first, second = (
        np.where(g, 0.003, 0.3),
        np.where(g, np.where(np.arange(200) < 110, 0.8, 0.001), 0.0003),
    )
    p = np.tile([first, second], (30_000, 1))
    for method, wanted in [("stochastic", [0.050, 0.089]), (Boosts.fit(p[:2], g, 10), [0.1, 0.1])]:
        order = rank(p, g, 10, method=method, seed=0)
        shares = np.bincount(
            g[order].ravel(), np.take_along_axis(p, order, 1).ravel()
        ) / np.bincount(g, p.sum(0))
        assert shares == pytest.approx(wanted, abs=0.004)


def test_a_group_that_cannot_be_lifted_is_named():
    p, g, offsets = traffic("cannot be lifted", 0)
    with pytest.warns(ShortfallWarning, match=f"{g.max()} cannot be lifted past 2.5%"):
        Boosts.fit(p, g, 5, offsets=offsets)
    assert set(Boosts.fit(p, g, 5, offsets=offsets, strength=0).factors.values()) == {1}


def test_labels_cancel_miscalibration():
    rng, g = np.random.default_rng(0), np.arange(100) % 2
    z = rng.normal(size=(4000, 100))
    p, clicked = expit(z - 2), rng.random(z.shape) < expit(np.where(g, 0.2, 2) * z - 2)
    pool = p.ravel(), np.tile(g, 4000), np.arange(4001) * 100, 10, clicked.ravel()
    totals, on_labels = np.bincount(g, clicked.sum(0)), Boosts.fit(p, g, 10, labels=clicked)
    assert np.ptp(served(Boosts.fit(p, g, 10), *pool)[0] / totals) > 0.15
    assert served(on_labels, *pool)[0] / totals == pytest.approx(
        [on_labels.pooled_share[0]] * 2, rel=0.01
    )
    assert Boosts.fit(p, g, 10, labels=sparse.coo_matrix(clicked)).factors == on_labels.factors
    with pytest.warns(UserWarning, match="stand in for the labels of group 1, with under 30"):
        few = Boosts.fit(p, g, 10, labels=clicked & (g == 0))
    assert np.ptp(list(few.pooled_share.values())) < 0.001


def test_the_order_of_tied_rows_does_not_show_in_the_fit():
    """Logs often list what was clicked first."""
    clicked, g = np.tile(np.arange(100) < 10, (2000, 1)), np.arange(100) % 2
    boosts = Boosts.fit(np.full(clicked.shape, 0.1), g, 10, labels=clicked)
    assert boosts.pooled_share == pytest.approx({0: 0.1, 1: 0.1}, abs=0.006)


def test_every_form_of_the_same_traffic():
    scores, g, curves = usual("platt", 4, 900, 400)
    left_out = np.random.default_rng(0).random(scores.shape) < 0.05
    left_out[:, 7], g[7] = True, -1
    p, rows = curves.predict(scores, g, exclude=left_out), np.tile(g, (400, 1))
    wanted = Boosts.fit(
        p[~left_out], rows[~left_out], 10, offsets=np.r_[0, (~left_out).sum(1).cumsum()]
    ).factors
    scores[left_out], flat = -np.inf, {"offsets": np.arange(401) * 900}
    assert list(wanted) == [0, 1, 2, 3]
    for boosts in (
        Boosts.fit(scores, g, 10, calibrator=curves, exclude=left_out),
        Boosts.fit(scores, rows, 10, calibrator=curves, exclude=sparse.csr_matrix(left_out)),
        Boosts.fit(p.ravel(), rows.ravel().tolist(), 10, exclude=np.flatnonzero(left_out), **flat),
    ):
        assert boosts.factors == pytest.approx(wanted, rel=1e-9)


def test_memory_follows_the_best_of_each_group():
    rng = np.random.default_rng(0)
    p, g = rng.random((200, 40_000), np.float32), rng.integers(0, 3, (200, 40_000))
    clicked = p > 0.9
    tracemalloc.start()
    Boosts.fit(p, g, 10, labels=clicked, exclude=g[0] == 2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * p.size


def test_edges():
    assert Boosts.fit([[0.5, 0.1]], ["a", "a"], 10**12).pooled_share == {"a": 1}
    boosts = Boosts.fit([[0.5, 0, 1e-40, 0.3]], list("abca"), 1)
    assert np.isnan(boosts.pooled_share["b"])
    assert boosts.pooled_share["a"] == pytest.approx(boosts.pooled_share["c"], rel=0.01)
    assert Boosts.fit([0.0, 0.0], [0, 1], 1).factors == {0: 1, 1: 1}


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"k": 0}, "k is 0"),
        ({"k": None}, "k is None"),
        ({"strength": 2}, "strength is 2"),
        ({"probs": [[0.5, 0.5], [0.5, 7]]}, r"probs\[1, 1\].* is 7"),
        ({"labels": [[0, 1], [3, 0]]}, r"labels\[1, 0\].* is 3"),
        ({"labels": [0, 1]}, "labels has shape"),
        ({"offsets": [0, 2, 4]}, "offsets are for flat"),
        ({"probs": [0.5, 0.5], "offsets": [0, 3]}, r"offsets\[1\] is 3"),
        ({"exclude": [True, True]}, "no candidates"),
    ],
)
def test_refusals(options, text):
    with pytest.raises((ValueError, TypeError), match=text):
        Boosts.fit(**{"probs": [[0.5, 0.5]] * 2, "groups": [0, 1], "k": 1} | options)
