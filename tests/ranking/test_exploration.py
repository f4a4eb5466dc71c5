"""With `explore`, weights let the shown items stand for the whole pool."""

from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from catalogues import CURVES, LABELS, catalogue
from hypothesis import assume, given
from hypothesis import strategies as st
from pools import ALL_METHODS

from eorank import Boosts, Ranker
from eorank.reference import _draw

BOOSTS = Boosts(dict(zip(LABELS, [1, 2.5, 6], strict=True)))
G, ITEMS, USERS = catalogue(12, 1)
SCORES, SOME, TIMES = ITEMS @ USERS[0], np.array([9, 1, -1, 2, 3, 4, 5, 7, 8]), 40_000


def many(values):
    return np.tile(values, (TIMES, 1))


WAYS = {
    "scores": (lambda r, **o: r.rank(many(SCORES), 3, **o), np.arange(12)),
    "factors": (lambda r, **o: r.recommend(many(USERS[0]), 3, **o), np.arange(12)),
    "shared items": (lambda r, **o: r.recommend(many(USERS[0]), 3, items=SOME, **o), SOME),
    "own items": (lambda r, **o: r.rank(many(SCORES[SOME]), 3, items=many(SOME), **o), SOME),
    "retrieved": (
        lambda r, **o: r.recommend(many(USERS[0]), 3, retrieved=SOME, **o),
        np.arange(12),
    ),
    "sample scores": (
        lambda r, **o: r.rank(
            many(SCORES[SOME]), 3, items=SOME, sample_scores=many(SCORES[r.sample]), **o
        ),
        np.arange(12),
    ),
}


@pytest.mark.parametrize("method", [*ALL_METHODS, BOOSTS], ids=str)
@pytest.mark.parametrize("way", WAYS)
def test_weights_add_up_to_the_pool(way, method):
    """Lists every outcome that can follow the method's own list, and sums over their chances."""
    call, pool = WAYS[way]
    options = {"exclude": np.arange(12) == 2, "seed": 0}
    options |= {} if method == "stochastic" else {"shown": many([4])}
    pool = set(pool.tolist()) - {-1, 2, 4 if "shown" in options else 2}
    plain, exploring = (
        Ranker(G, calibrator=CURVES, item_factors=ITEMS, method=method, explore=e) for e in (0, 0.5)
    )
    usual, served = call(plain, **options), call(exploring, details=True, **options)
    assert np.array_equal(served.items, call(exploring, **options))
    assert np.array_equal(served.items != usual, served.explored)
    assert np.array_equal(served.scores, SCORES[served.items])

    own_list = Counter(map(tuple, usual.tolist())).most_common(1)[0][0]
    rows = (usual == own_list).all(1)
    outside = [[i for i in pool - set(own_list) if G[i] == label] for label in LABELS]
    chances = {own_list: Fraction(1, 2)}
    for members in filter(None, outside):
        for item in members:
            for place in range(3):
                changed = (*own_list[:place], item, *own_list[place + 1 :])
                chances[changed] = Fraction(1, 2 * 3 * sum(map(bool, outside)) * len(members))
    lists = list(map(tuple, served.items[rows].tolist()))
    counts, weights = Counter(lists), dict(zip(lists, served.weights[rows], strict=True))
    assert counts.keys() == chances.keys()
    stands_for = np.zeros(12)
    for outcome, chance in chances.items():
        assert abs(counts[outcome] - len(lists) * chance) < 5 * (len(lists) * chance) ** 0.5
        stands_for[list(outcome)] += float(chance) * weights[outcome]
    assert np.allclose(stands_for, [i in pool for i in range(12)])


@given(st.integers(0, 2**32), st.sampled_from([6, 150, 1500]), st.integers(1, 9), st.booleans())
def test_a_draw_is_the_plain_one(seed, n, groups, is_masked):
    """Few may be hidden or many, with repeats and padding, and small groups may have none left."""
    rng, seeds = np.random.default_rng(seed), range(8)
    g, p = np.minimum(rng.geometric(0.7, n), groups), rng.random(n)
    out = rng.integers(n + 1, size=rng.choice([0, 4, 20, n // 4, 3 * n]))
    out = np.r_[out, out[:2], np.flatnonzero(g > 4)[: rng.integers(30)]]
    assume(n not in (len(out), np.sum(out < n)))  # or they would look like counts
    is_out = np.isin(np.arange(n), out)
    shown, k = rng.permutation(np.flatnonzero(~is_out))[: rng.integers(3)], rng.integers(1, 6)
    is_out[shown] = True
    out = np.isin(np.arange(n), out) if is_masked else out
    for own in seeds:
        options = {"exclude": out, "shown": shown, "seed": own}
        wanted, weight = Ranker(g).rank(p, k, **options), []
        outside = ~is_out & ~np.isin(np.arange(n), wanted)
        whether, group, item, place = (_draw(own, 2**40 + i) for i in range(4))
        if whether < 0.5 and len(labels := np.unique(g[outside])):
            members = np.flatnonzero(outside & (g == labels[int(group * len(labels))]))
            wanted[int(place * len(wanted))] = members[int(item * len(members))]
            weight = [len(labels) * len(members) / 0.5]
        served = Ranker(g, explore=0.5).rank(p, k, details=True, **options)
        assert served.items.tolist() == wanted.tolist()
        assert served.weights[served.explored].tolist() == weight


def test_a_drawn_item_of_the_sample_stands_for_its_part():
    g, scores = np.arange(1280) % 2, np.linspace(0.01, 0.5, 1280)
    ranker, best = Ranker(g, sample_size=1, explore=0.5), np.arange(1279, 1269, -1)
    served = ranker.rank(
        many(scores[best]),
        2,
        items=best,
        sample_scores=many(scores[ranker.sample]),
        seed=0,
        details=True,
    )
    assert set(served.items.ravel()) == {*best, *ranker.sample}
    wanted = len(best) + 10 * len(np.setdiff1d(ranker.sample, best))
    assert served.weights.sum(1).mean() == pytest.approx(wanted, rel=0.02)


def test_a_list_that_holds_its_whole_pool_is_left_alone():
    ranker = Ranker([0, 1, 1], explore=0.5)
    served = ranker.rank(np.full((99, 3), 0.5), 3, exclude=[[0]] * 99, details=True)
    assert (served.items == [1, 2, 3]).all()
    assert (served.weights == 1).all()
    assert (
        ranker.rank(np.full((99, 3), 0.5), 2, exclude=np.arange(3) < 1, details=True).weights == 1
    ).all()


def test_seeds_work_as_for_the_stochastic_method():
    ranker, scores = Ranker(G, calibrator=CURVES, explore=0.5, threads=3), many(SCORES)
    assert not np.array_equal(ranker.rank(scores, 3), ranker.rank(scores, 3))
    assert np.array_equal(ranker.rank(scores, 3, seed=1), ranker.rank(scores, 3, seed=1))
    alone = [ranker.rank(SCORES, 3, seed=seed) for seed in range(50)]
    assert np.array_equal(ranker.rank(scores[:50], 3, seed=np.arange(50)), alone)
    assert np.array_equal([ranker.rank(scores[:2], 3, seed=seed)[0] for seed in range(50)], alone)


@pytest.mark.parametrize("rate", [-0.1, 0.51, np.nan])
def test_other_rates_are_refused(rate):
    with pytest.raises(ValueError, match="explore is"):
        Ranker(G, explore=rate)
