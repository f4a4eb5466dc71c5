"""With `explore`, weights let the shown items stand for the whole pool."""

from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from catalogues import CURVES, LABELS, catalogue
from hypothesis import given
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


LAYOUTS = {
    "large and small groups": lambda rng, n: np.minimum(rng.geometric(0.7, n), rng.integers(1, 10)),
    "many groups": lambda rng, n: rng.integers(50, size=n) * (rng.random(n) < 0.7),
    "each group together": lambda rng, n: np.sort(rng.integers(4, size=n)),
}
MASKS = {
    "at random": lambda rng, g: rng.random(len(g)) < rng.choice([0, 0.003, 0.3, 0.97, 0.999, 1]),
    "all but a stretch": lambda rng, g: (
        abs(np.arange(len(g)) - rng.integers(len(g))) > rng.choice([1, 3, 40, len(g) // 20])
    ),
    "a group, but for a few": lambda rng, g: (
        (g == rng.choice(g)) & ~np.isin(np.arange(len(g)), rng.integers(len(g), size=3))
    ),
}


def check_draws(rng, g, mask, form, way):
    """For a batch, since a thread keeps its counts from one query to the next."""
    n, seeds, k = len(g), rng.integers(2**32, size=12), rng.integers(1, 6)
    is_out = np.array([mask(rng, g) for _ in seeds])
    if form == "one mask":
        is_out[:] = is_out[0]
    exclude = is_out[0] if form == "one mask" else is_out
    if form == "ids":  # with repeats and padding
        exclude = np.tile(np.where(is_out, np.arange(n), n), 2)
    shown = [rng.permutation(np.flatnonzero(~row))[: rng.integers(3)] for row in is_out]
    p, options = rng.random(n), {"exclude": exclude, "shown": shown, "seed": seeds}
    if way != "scores":
        options[way] = rng.integers(n, size=20) if way == "retrieved" else np.arange(n)

    def serve(rate):
        ranker = Ranker(g, item_factors=p[:, None], explore=rate, threads=1)
        if way == "scores":
            return ranker.rank(np.tile(p, (12, 1)), k, details=True, **options)
        return ranker.recommend(np.ones((12, 1)), k, details=True, **options)

    served = serve(0.5)
    for query, wanted in enumerate(serve(0).items):
        places = np.sum(wanted < n)
        outside = ~is_out[query] & ~np.isin(np.arange(n), np.r_[wanted, shown[query]])
        labels, weights = np.unique(g[outside]), np.ones(len(wanted))
        whether, group, item, place = (_draw(int(seeds[query]), 2**40 + i) for i in range(4))
        if could_give_way := places and len(labels):
            weights[:places] = 1 / (1 - 0.5 / places)
        if could_give_way and whether < 0.5:
            members = np.flatnonzero(outside & (g == labels[int(group * len(labels))]))
            wanted[int(place * places)] = members[int(item * len(members))]
            weights[int(place * places)] = len(labels) * len(members) / 0.5
        assert served.items[query].tolist() == wanted.tolist()
        assert served.weights[query].tolist() == weights.tolist()


@pytest.mark.parametrize("form", ["one mask", "a mask for each", "ids"])
@given(
    st.integers(0, 2**32),
    st.sampled_from([6, 150, 1500, 9000]),
    st.sampled_from(list(LAYOUTS)),
    st.sampled_from(list(MASKS)),
    st.sampled_from(["scores", "retrieved", "items"]),
)
def test_a_draw_is_the_plain_one(form, seed, n, layout, mask, way):
    rng = np.random.default_rng(seed)
    check_draws(rng, LAYOUTS[layout](rng, n), MASKS[mask], form, way)


@pytest.mark.parametrize("mask", MASKS)
def test_so_it_is_in_a_large_catalogue(mask):
    rng = np.random.default_rng(0)
    check_draws(rng, rng.geometric(0.9, 300_000), MASKS[mask], "a mask for each", "retrieved")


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
