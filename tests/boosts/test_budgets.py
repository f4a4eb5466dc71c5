"""Boosts under attention and on a budget, and what a fit says of its price and its precision."""

import json
import pickle
import re
import warnings

import numpy as np
import pytest
from boosted import by_highs, served, traffic
from plain_curves import usual
from scipy.special import expit

from eorank import Boosts, Ranker, audit_batch, rank, rank_ragged, tradeoff
from eorank.baselines import ShortfallWarning
from eorank.calibration import GroupCalibrator

small = pytest.mark.filterwarnings("ignore:.*rests on too few queries")
ATTENTION = 1 / np.arange(1, 6)


def values(by_group):
    return np.array(list(by_group.values()))


def with_new_items(queries=300):
    rng, g = np.random.default_rng(0), np.repeat(["head", "tail", "new"], [400, 1400, 200])
    odds = np.c_[rng.normal(-6, 1.8, (queries, 400)), rng.normal(-7.5, 1.2, (queries, 1400))]
    return np.c_[expit(odds), np.full((queries, 200), 0.0003)], g


@small
@pytest.mark.filterwarnings("ignore:no boosts give every group")
@pytest.mark.parametrize("strength", [0.7, 1])
@pytest.mark.parametrize(
    "kind",
    [
        "ragged",
        *(
            pytest.param(kind, marks=pytest.mark.slow)
            for kind in ("random", "tied", "three queries")
        ),
    ],
)
def test_attention_against_highs(kind, strength):
    p, g, offsets = traffic(kind, 0)
    boosts = Boosts.fit(p, g, 5, offsets=offsets, strength=strength, attention=ATTENTION)
    highest, most = by_highs(p, g, offsets, 5, strength, ATTENTION)
    found, error = served(boosts, p, g, offsets, 5, attention=ATTENTION)
    assert found.sum() == pytest.approx(most, rel=0.01)
    assert ((found + 4 * error) / np.bincount(g, p)).min() >= 0.99 * strength * highest
    assert found / np.bincount(g, p) == pytest.approx(values(boosts.pooled_share), rel=0.02)
    assert Boosts.from_json(boosts.to_json()).attention == ATTENTION.tolist()


@small
@pytest.mark.parametrize("attention", [None, ATTENTION], ids=["even", "falling"])
@pytest.mark.parametrize("part", [0.2, 0.7])
@pytest.mark.parametrize("kind", ["random", "ragged"])
@pytest.mark.slow
def test_max_loss_against_highs(kind, part, attention):
    p, g, offsets = traffic(kind, 0)
    options = {"offsets": offsets, "attention": attention}
    budget = part * Boosts.fit(p, g, 5, **options).loss
    boosts = Boosts.fit(p, g, 5, max_loss=budget, **options)
    plain, at, beyond = (
        by_highs(p, g, offsets, 5, strength, attention)[1]
        for strength in (0, boosts.strength, min(1, boosts.strength + 0.015))
    )
    found = served(boosts, p, g, offsets, 5, attention=attention)[0].sum()
    assert boosts.loss <= budget < 1 - beyond / plain
    assert found == pytest.approx(at, rel=0.005)
    assert boosts.loss == pytest.approx(1 - found / plain, abs=0.001)


@small
def test_a_budget_that_is_not_needed_or_is_nothing():
    p, g, offsets = traffic("random", 0)
    assert Boosts.fit(p, g, 5, offsets=offsets, max_loss=0.9).strength == 1
    assert Boosts.fit(p, g, 5, offsets=offsets, max_loss=0).loss <= 0


@small
@pytest.mark.parametrize("strength", [0.6, 1])
@pytest.mark.parametrize("part", [0.3, 0.8, 1.5])
@pytest.mark.parametrize("seed", [0, pytest.param(2, marks=pytest.mark.slow)])
def test_max_places_against_highs(seed, part, strength):
    p, g, offsets = traffic("random", seed)
    places = values(Boosts.fit(p, g, 5, offsets=offsets, strength=strength).places)
    capped, cap = int(places.argmax()), part * places.max()
    boosts = Boosts.fit(p, g, 5, offsets=offsets, strength=strength, max_places={capped: cap})
    found, error = served(boosts, p, g, offsets, 5)
    shares = found / np.bincount(g, p)
    taken = served(boosts, p, g, offsets, 5, np.ones(len(p)))[0] / (5 * 60)
    assert taken[capped] <= 1.01 * cap
    assert taken == pytest.approx(values(boosts.places), abs=0.003)
    # It has the common share, or all its places.
    others = np.delete((found + 4 * error) / np.bincount(g, p), capped).min()
    assert shares[capped] >= 0.98 * others or taken[capped] >= 0.98 * cap
    limits = {"floors": {capped: shares[capped] * 0.995}, "caps": {capped: cap}}
    if strength == 1:
        assert others >= 0.99 * by_highs(p, g, offsets, 5, 1, **limits)[0]
    limits["floors"] = dict(enumerate(0.995 * shares))
    assert found.sum() == pytest.approx(by_highs(p, g, offsets, 5, 0, **limits)[1], rel=0.01)


@small
def test_small_groups_that_crowd_the_lists_together_are_warned_of():
    p, g = with_new_items()
    g = np.where((g == "new") & (np.arange(len(g)) % 2 == 0), "add", g)
    with pytest.warns(UserWarning, match="groups 'add', 'new' hold .* take 7.*those groups"):
        Boosts.fit(p, g, 10)


def test_a_group_in_only_one_query_is_warned_of():
    p, g, _ = sample_of(np.random.default_rng(0), 2000)
    g = np.tile(g, (len(p), 1))
    g[0, :5] = 7
    with pytest.warns(UserWarning, match="group 7 rests on too few queries"):
        Boosts.fit(p, g, 10)


@small
def test_the_price_of_new_items_is_recorded_and_warned_of():
    p, g = with_new_items()
    with pytest.warns(UserWarning, match="'new' holds .* takes 7.*max_loss.*max_places"):
        boosts = Boosts.fit(p, g, 10)
    assert values(boosts.pooled_share) == pytest.approx([0.038] * 3, abs=0.001)
    assert (boosts.places["new"], boosts.loss) == pytest.approx((0.76, 0.85), abs=0.015)
    assert re.search(r"loss of 8\d\.\d% and places .*'new': 0\.7", repr(boosts))
    assert 0.045 < Boosts.fit(p, g, 10, max_loss=0.05).loss <= 0.05
    capped = Boosts.fit(p, g, 10, max_places={"new": 0.1})
    assert capped.places["new"] == pytest.approx(0.1, rel=0.01)
    assert capped.pooled_share["head"] == pytest.approx(capped.pooled_share["tail"], rel=0.01)
    rows = tradeoff(p, g, 10, strengths=[1]).to_frame().set_index("method")
    assert rows.loc["boosts", "most_places"] == pytest.approx(0.76, abs=0.015)
    assert rows.loc["boosts", "most_places_group"] == "new"


@small
def test_a_cap_that_cannot_be_kept_says_so():
    with pytest.warns(ShortfallWarning, match="max_places could not be kept for group 'a'"):
        Boosts.fit([[0.5, 0.4, 0.3, 0.2]] * 9, list("aaab"), 3, max_places={"a": 0.2})


def sample_of(rng, queries):
    g, taste = np.arange(60) % 3, rng.normal(0, 0.7, (queries, 3))
    p = expit(taste[:, g] + rng.normal(-2.5, np.array([1.5, 1, 0.5])[g], (queries, 60)))
    return p, g, rng.random(p.shape) < p


@pytest.mark.parametrize(
    ("queries", "on_labels", "is_enough"),
    [(8, False, False), (100, False, True), (60, True, False), (700, True, True)],
)
@pytest.mark.slow
def test_standard_errors_and_their_warning_by_simulation(queries, on_labels, is_enough):
    rng, covered, close, warned = np.random.default_rng(queries), [], [], []
    fresh, g, _ = sample_of(rng, 10_000)
    for _ in range(25):
        p, g, relevant = sample_of(rng, queries)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            boosts = Boosts.fit(p, g, 6, labels=relevant if on_labels else None)
        order = rank(fresh, g, 6, method=boosts, seed=0)
        found = np.bincount(g[order].ravel(), np.take_along_axis(fresh, order, 1).ravel(), 3)
        miss = abs(found / np.bincount(g, fresh.sum(0)) - values(boosts.pooled_share))
        covered += list(miss < 1.96 * values(boosts.pooled_stderr))
        close += list(miss < values(boosts.pooled_share) / 5)
        warned.append(
            any(re.search(r"too few.*about [\d,]+ queries", str(w.message)) for w in caught)
        )
    assert np.mean(warned) <= 0.04 if is_enough else np.mean(warned) >= 0.9
    assert np.mean(close) >= 0.95 if is_enough else np.mean(close) < 0.95
    assert np.mean(covered) >= 0.88 or queries < 10


@small
@pytest.mark.filterwarnings("ignore::eorank.baselines.ShortfallWarning")
def test_what_is_recorded_is_what_is_served():
    rng = np.random.default_rng(0)
    p, g, offsets = expit(rng.normal(-2, 1, 3000)), rng.permutation(3000) % 200, np.arange(61) * 50
    boosts = Boosts.fit(p, g, 5, offsets=offsets)
    found, error = served(boosts, p, g, offsets, 5)
    misses = found - values(boosts.pooled_share) * np.bincount(g, p)
    assert (abs(misses) <= 0.01 * found + 4.5 * error).all()
    assert abs(misses.sum()) < 0.002 * found.sum()


def test_serving_far_from_the_fitted_k_warns():
    p, g, _ = sample_of(np.random.default_rng(0), 400)
    boosts, flat = Boosts.fit(p, g, 10), (p.ravel(), np.tile(g, 400), np.arange(401) * 60)
    for serve in (
        lambda k: rank(p, g, k, method=boosts),
        lambda k: rank(p[0], g, k, method=boosts),
        lambda k: rank_ragged(*flat, k, method=boosts),
        lambda k: Ranker(g, method=boosts).rank(p, k),
        lambda k: Ranker(g, method=boosts, item_factors=p.T).recommend(np.eye(400)[0], k),
    ):
        serve(8), serve(12)
        for k in (2, 50):
            with pytest.warns(UserWarning, match=f"fitted for lists of k = 10.* hold {k}"):
                serve(k)


@small
def test_serving_with_other_curves_warns():
    scores, g, curves = usual("platt", 3, 300, 100)
    other = GroupCalibrator().fit(
        scores, scores > np.random.default_rng(0).normal(size=scores.shape), g
    )
    fitted = Boosts.fit(scores, g, 10, calibrator=curves)
    for boosts in (fitted, Boosts.from_json(fitted.to_json()), pickle.loads(pickle.dumps(fitted))):
        Ranker(g, method=boosts, calibrator=pickle.loads(pickle.dumps(curves))).rank(scores, 10)
        for serve in (Ranker, lambda g, **options: rank(scores, g, 10, **options)):
            with pytest.warns(UserWarning, match="another calibrator's curves"):
                serve(g, method=boosts, calibrator=other)


def test_flat_rows_without_offsets_warn():
    p, g, _ = sample_of(np.random.default_rng(0), 400)
    with pytest.warns(UserWarning, match="24,000 rows are taken as one query.*offsets"):
        Boosts.fit(p.ravel(), np.tile(g, 400), 10)
    Boosts.fit(p.ravel(), np.tile(g, 400), 10, offsets=[0, 24_000])


def test_the_file_keeps_all_that_a_fit_records():
    p, g, _ = sample_of(np.random.default_rng(0), 400)
    boosts = Boosts.fit(p, g, 5, attention=ATTENTION, max_loss=0.02)
    assert json.loads(boosts.to_json())["version"] == 2
    assert json.loads(Boosts({"a": 1}).to_json())["version"] == 1
    for own in (Boosts.from_json(boosts.to_json()), pickle.loads(pickle.dumps(boosts))):
        for name in ("factors", "strength", "pooled_stderr", "places", "loss", "attention"):
            assert getattr(own, name) == getattr(boosts, name)


def test_an_audit_compares_with_boosts():
    p, g, _ = sample_of(np.random.default_rng(0), 400)
    boosts = Boosts.fit(p, g, 6)
    audit = audit_batch(p, g, rank(p, g, 6, strength=0), method=boosts)
    assert audit.eor_pooled_share[-1] == pytest.approx(values(boosts.pooled_share), rel=0.02)
    assert np.ptp(audit.pooled_share[-1]) > 0.1
    assert "boosts raises the lowest share" in " ".join(str(audit).split())


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"max_loss": 0.1, "strength": 1.0}, "only one of the two"),
        ({"max_loss": 2}, "max_loss is 2"),
        ({"max_places": 0.1}, "must map a group"),
        ({"max_places": {7: 0.1}}, "no group of the traffic"),
        ({"max_places": {0: 0}}, "use exclude"),
        ({"max_places": {0: 0.2, 1: 0.3}}, "fills only 50.0%"),
        ({"attention": [1]}, "each of the 2 places"),
        ({"attention": [0.5, 1]}, r"attention\[1\].*never rise"),
        ({"attention": [1, 0]}, r"attention\[1\].*above 0"),
        ({"attention": "1/position"}, "np.arange"),
    ],
)
def test_refusals(options, text):
    with pytest.raises((ValueError, TypeError), match=text):
        Boosts.fit([[0.5, 0.5]] * 2, [0, 1], 2, **options)
