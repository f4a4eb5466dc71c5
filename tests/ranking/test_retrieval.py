"""Retrieved items and a fixed sample stand for the whole catalogue."""

import numpy as np
import pytest
from catalogues import CURVES, LABELS, catalogue
from hypothesis import given
from hypothesis import strategies as st
from paths import probed
from plain_curves import curves_of, platt, random_curve
from pools import ALL_METHODS

from eorank import Boosts, Ranker, rank

each_method = st.sampled_from([*ALL_METHODS, "boosts"])


def made_up(rng, method, n, **more):
    """With many equal scores. Returns a Ranker, its groups and curves, users and their scores."""
    groups, kind = rng.integers(1, 5), rng.choice(["f", "f", "d"])
    g = np.r_[:groups, rng.integers(0, groups, n - groups)]
    users, items = (rng.integers(-9, 10, (rows, 3)).astype(kind) / 8 for rows in (3, n))
    items[g == 2] = 0
    kinds = [["platt", "spline"], ["isotonic"]][int(rng.random() < 0.25)]
    curves = curves_of(
        [random_curve(rng, rng.choice(kinds), rng.random() < 0.3) for _ in range(groups)]
    )
    how = {"method": method, "strength": rng.choice([1, 1, 0.5])}
    if method == "boosts":
        how = {"method": Boosts(dict(enumerate(rng.lognormal(0, 1, groups))))}
    ranker = Ranker(g, calibrator=curves, item_factors=items, **how, **more)
    return ranker, g, curves, users, users @ items.T, how


def keywords(rng, method, n):
    seen = rng.random((3, n)) < 0.2
    options = {"exclude": seen if rng.random() < 0.5 else list(map(np.flatnonzero, seen))}
    if method != "stochastic":
        options["shown"] = np.array([rng.permutation(np.flatnonzero(~row))[:4] for row in seen])
    return seen, options | ({"seed": 5} if method != "greedy" else {})


@given(st.integers(0, 2**32), each_method, st.sampled_from([0, 1, 7, 400]))
def test_with_everything_sampled_the_list_is_exact(seed, method, k):
    rng, n = np.random.default_rng(seed), 300
    ranker, *_, users, scores, _ = made_up(rng, method, n, sample_size=n)
    (_, options), found = keywords(rng, method, n), rng.integers(-1, n + 1, (3, 20))
    assert sorted(ranker.sample) == list(range(n))
    exact = ranker.rank(scores, k, details=True, **options)
    own = np.take_along_axis(np.c_[scores, [np.nan] * 3], found, 1).astype(scores.dtype)
    for served in (
        ranker.recommend(users, k, retrieved=found, details=True, **options),
        ranker.rank(
            own, k, items=found, sample_scores=scores[:, ranker.sample], details=True, **options
        ),
    ):
        assert np.array_equal(served.items, exact.items)
        assert np.array_equal(served.scores, exact.scores, equal_nan=True)
        assert np.allclose(served.totals, exact.totals, 1e-4, 0)


@given(st.integers(0, 2**32), each_method, st.booleans())
def test_totals_follow_the_rule_and_decide_the_list(seed, method, sifts):
    rng, n = np.random.default_rng(seed), 1500
    ranker, g, curves, users, scores, how = made_up(rng, method, n, sample_size=200)
    (seen, options), p = keywords(rng, method, n), curves.predict(scores, g)
    found = [rng.integers(0, n, size) for size in (0, 30, 90)]
    weights = (np.bincount(g) / np.bincount(g[ranker.sample]))[g]
    options |= {"seed": [4, 5, 6]} if "seed" in options else {}
    with probed(without=["sifted_sample"] * (not sifts)):
        served = ranker.recommend(users, 8, retrieved=found, details=True, **options)
    for j in range(3):
        shown = options["shown"][j] if "shown" in options else []
        counts = np.zeros(n)
        counts[ranker.sample], counts[found[j]], counts[shown] = weights[ranker.sample], 1, 1
        counts[seen[j]] = 0
        totals = np.bincount(g, counts * p[j])
        assert np.allclose(served.totals[j], totals, 1e-4, 0)
        given = {} if method == "boosts" else {"totals": dict(enumerate(totals))}
        given |= {"seed": 4 + j} if "seed" in options else {}
        given |= {"shown": shown} if "shown" in options else {}
        top = rank(scores[j], g, 8, calibrator=curves, exclude=counts == 0, **how, **given)
        # Ties are shuffled among the whole pool, and not among these candidates alone.
        for own in (g, scores[j]):
            assert np.array_equal(np.sort(own[served.items[j]]), np.sort(own[top]))
        assert "seed" in options or np.array_equal(served.items[j], top)


@pytest.mark.parametrize("with_factors", [True, False])
def test_the_estimate_is_unbiased_over_catalogues(with_factors):
    rng, curves, errors, times = (
        np.random.default_rng(0),
        curves_of([platt(1.5, -4)] * 2),
        [],
        np.zeros(500),
    )
    for _ in range(1500):
        g = rng.integers(0, 2, 500)
        items = (rng.normal(size=(500, 2)) * np.linspace(0.2, 1.5, 500)[:, None]).astype("f")
        ranker = Ranker(
            g, calibrator=curves, item_factors=items if with_factors else None, sample_size=1
        )
        scores, best = items[:, 0], np.argsort(-items[:, 0])[:10]
        served = ranker.rank(
            scores[best], 3, items=best, sample_scores=scores[ranker.sample], details=True
        )
        errors.append(served.totals - np.bincount(g, curves.predict(scores, g)))
        times[ranker.sample] += 1
    assert (np.abs(np.mean(errors, 0)) < 3 * np.std(errors, 0) / len(errors) ** 0.5).all()
    chance = 128 / 500
    assert np.abs(times - 1500 * chance).max() < 4.5 * (1500 * chance * (1 - chance)) ** 0.5


def test_each_group_gives_an_equal_part_or_all_it_has():
    g = np.repeat(np.arange(4), [10, 300, 5000, 20_000])
    for size, parts in [
        (2048, [10, 300, 869, 869]),
        (100, [10, 64, 64, 64]),
        (10**9, np.bincount(g)),
    ]:
        sample = Ranker(g, sample_size=size).sample
        assert np.array_equal(np.bincount(g[sample]), parts)
        assert len(set(sample)) == len(sample)
    one, other = Ranker(g), Ranker(g, method="stochastic", threads=2, explore=0.1)
    assert np.array_equal(one.sample, other.sample)


def test_a_group_that_the_search_missed_is_served():
    g, items, users = catalogue(20_000, 1)
    ranker = Ranker(g, calibrator=CURVES, item_factors=items, item_biases=np.ones(20_000))
    with probed() as ran:
        served = ranker.recommend(
            users[0], 9, retrieved=np.flatnonzero(g == "own")[:50], details=True
        )
    assert set(g[served.items]) == set(LABELS)
    assert np.array_equal(served.scores, (items @ users[0] + 1)[served.items])
    assert np.allclose(served.totals, ranker.recommend(users[0], 9, details=True).totals, 0.2)
    assert ran["sifted_sample"] == 1


G, ITEMS, USERS = catalogue(300, 2)
RANKER = Ranker(G, calibrator=CURVES, item_factors=ITEMS, sample_size=1)
ZEROS = np.zeros(192, "f")
REFUSALS = {
    "items and retrieved cannot": lambda: RANKER.recommend(USERS, 1, items=[1], retrieved=[1]),
    "sample_scores needs items=": lambda: RANKER.rank(np.ones(300), sample_scores=ZEROS),
    r"has shape \(5,\), but must be \(192,\)": lambda: RANKER.rank(
        [1], items=[1], sample_scores=ZEROS[:5]
    ),
    r"sample_scores\[1, 0\].* is nan": lambda: RANKER.rank(
        [[1], [1]], items=[[299], [299]], sample_scores=[ZEROS, ZEROS + np.nan]
    ),
    r"^scores\[1\] is inf": lambda: RANKER.rank([1, np.inf], items=[1, 2], sample_scores=ZEROS),
    r"sample_scores\[0\] is 2.0, outside": lambda: Ranker([0, 1]).rank(
        [1], items=[1], sample_scores=[2, 2]
    ),
    r"retrieved\[1\] is 301, but": lambda: RANKER.recommend(USERS, 1, retrieved=[1, 301]),
    r"shown\[1\] is 5, which is rep": lambda: RANKER.recommend(
        USERS[0], 1, retrieved=[], shown=[5, 5]
    ),
    r"shown\[0\] is 5, which is exc": lambda: RANKER.recommend(
        USERS[0], 1, retrieved=[], shown=[5], exclude=[5]
    ),
    r"item_factors.T\)\[\d+\] is": lambda: RANKER.recommend([3e38] * 8, 1, retrieved=[1]),
    "sample_size is 0": lambda: Ranker(G, sample_size=0),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_refusals(message):
    with pytest.raises(ValueError, match=message):
        REFUSALS[message]()
