"""The dial, on every path against the reference, and its guarantees by brute force."""

import math
from fractions import Fraction
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from paths import STAGES, probed
from plain_curves import curves_of, isotonic, platt, usual
from pools import ALL_METHODS, METHODS, make_pool
from small_calls import calls, expected, run

from eorank import Ranker, datasets, rank, rank_frame, rank_ragged, reference

strengths = st.sampled_from([0, 0.1, 0.5, 0.7, 0.8, 0.99]) | st.floats(0, 1)


def test_known_values():
    order = rank(*datasets.running_example(), 10, strength=0.5)
    assert order.tolist() == [17, 0, 1, 2, 18, 3, 19, 20, 21, 22]
    p, g = datasets.admissions()
    from_b = [(g[rank(p, g, 500, strength=s)] == g[-1]).sum() for s in (0.25, 0.5, 0.8, 1)]
    assert from_b == [81, 161, 258, 323]


@pytest.mark.parametrize("kind", [float, np.float32, np.float16, Fraction])
def test_tenths_of_ten_are_whole(kind):
    p, g = np.r_[np.full(20, 0.9), np.full(10**4, 0.01)], np.arange(10**4 + 20) >= 20
    for tenths in range(10):
        assert g[rank(p, g, 10, strength=kind(f"0.{tenths}"))].sum() == tenths


@pytest.mark.parametrize("selection", STAGES["selection"])
@settings(max_examples=2 * settings.default.max_examples)
@given(calls(groups=(1, 30), most_k=15), strengths, st.sampled_from([0, 7]))
def test_each_selection(selection, call, strength, shrink):
    assert run(call | {"strength": strength}, selection, shrink=shrink)[selection] == 1


@pytest.mark.parametrize("selection", STAGES["selection"][:2])
@settings(max_examples=30)
@given(
    calls(sizes=(520, 2600), groups=(1, 700), methods=METHODS, most_k=25),
    strengths,
    st.integers(1, 3),
)
def test_many_groups_and_threads(selection, call, strength, threads):
    run(call | {"strength": strength}, selection, threads=threads, shrink=10)


@pytest.mark.parametrize("sort", STAGES["sort"])
@given(calls(), strengths)
def test_full_rankings(sort, call, strength):
    run(call | {"strength": strength}, sort)


@settings(max_examples=60)
@given(calls(groups=(1, 20), keywords=["seed"], most_k=100), strengths, st.integers(0, 15))
def test_lane_merge(call, strength, lane):
    p, g, rng = call["probs"], call["groups"], np.random.default_rng(lane)
    sizes = np.where(np.arange(16) == lane, len(p), rng.integers(len(p) // 2, len(p) + 1, 16))
    queries = [(rng.random(n).astype(p.dtype), g[:n]) for n in sizes]
    queries[lane] = p, g
    options = {"k": call["k"], "method": call["method"], "strength": strength}
    seed, offsets = call.get("seed"), np.r_[0, sizes.cumsum()]
    with probed("lane_merge"):
        flat = map(np.concatenate, zip(*queries, strict=True))
        order, starts = rank_ragged(
            *flat, offsets, seed=None if seed is None else [seed] * 16, **options
        )
    each = [
        (own - first).tolist()
        for own, first in zip(np.split(order, starts[1:-1]), offsets, strict=False)
    ]
    assert each[lane] == expected(**call, strength=strength)
    assert each == [rank(*query, seed=seed, **options).tolist() for query in queries]


@pytest.mark.parametrize("groups", [2, 4, 20])
@pytest.mark.parametrize("strength", [0, 0.5, 0.8])
def test_usual_batches_stay_on_their_quick_paths(groups, strength):
    rng, weights = np.random.default_rng(0), 1 / np.arange(1, groups + 1)
    for n, k, path in [
        (80, 10, "lane_merge"),
        (3000, 10, "two_passes"),
        (9000, 100, "two_passes"),
    ]:
        g = rng.choice(groups, n, p=weights / weights.sum())
        p = 1 / (1 + np.exp(2 - rng.normal(size=(64, n)) * np.linspace(1.5, 0.7, groups)[g]))
        with probed() as ran:
            order = rank(p, g, k, strength=strength)
        assert ran[path] >= 60
        assert ran["quota_missed"] + ran["kept_too_many"] <= 8
        assert np.array_equal(order, [rank(row, g, strength=strength)[:k] for row in p])


@pytest.mark.parametrize("method", ALL_METHODS)
@pytest.mark.parametrize("groups", [3, 40])
@pytest.mark.parametrize("kind", ["platt", "spline", "isotonic"])
def test_raw_scores(kind, groups, method):
    scores, g, curves = usual(kind, groups, 3000, 30)
    for strength in (0, 0.4, 0.9):
        options = {"method": method, "strength": strength}
        with probed() as ran:
            order = Ranker(g, calibrator=curves, **options).rank(scores, 10, seed=1)
        assert (ran["score_pass"], ran["scores_unsuited"]) == (30, 0)
        assert np.array_equal(order, rank(scores, g, calibrator=curves, seed=1, **options)[:, :10])
        p = curves.predict(scores, g)
        of_probs = rank(p, g, 10, seed=1, **options)
        assert np.array_equal(*(np.take_along_axis(p, own, 1) for own in (order, of_probs)))


def test_where_probabilities_tie_each_group_keeps_the_order_of_its_scores():
    curves = curves_of([isotonic([0], [0.5]), platt(0)])
    assert rank([1, 5, 2, 4, 3], [0, 1, 0, 1, 0], calibrator=curves, strength=0).tolist() == [
        1,
        3,
        4,
        2,
        0,
    ]


@given(calls((1, 9), (1, 3), keywords=["seed"]), strengths)
def test_no_choice_that_holds_the_fair_picks_finds_more(call, strength):
    p, g = [Fraction(x) for x in call["probs"].tolist()], call["groups"]
    fair, order = rank(**call).tolist(), rank(**call, strength=strength).tolist()
    for k in range(1, len(p) + 1):
        kept = set(fair[: math.ceil(Fraction(math.floor(strength * 2**32), 2**32) * k)])
        choices = (own for own in combinations(range(len(p)), k) if kept <= set(own))
        assert kept <= set(order[:k])
        assert sum(p[i] for i in order[:k]) == max(sum(p[i] for i in own) for own in choices)
    for label in set(g):
        assert [i for i in order if g[i] == label] == [i for i in fair if g[i] == label]


@pytest.mark.parametrize("strength", [0.3, 0.6])
def test_each_group_expects_its_part_of_the_stochastic_share(strength):
    rng, g = np.random.default_rng(0), np.arange(30) % 3
    p = np.tile(rng.random(30) ** (1 + 3 * g), (20_000, 1))
    for k in (1, 4, 10):
        full, dialled = (
            np.bincount(g[order].ravel(), p[0, order].ravel(), 3) / len(p) / np.bincount(g, p[0])
            for order in (
                rank(p, g, k, method="stochastic", seed=0, strength=s) for s in (1, strength)
            )
        )
        assert dialled.min() >= 0.97 * strength * full.mean()


def test_every_entry_point():
    p, g = make_pool("beta", 300, 5)
    wanted, options = reference.rank(p, g, 20, strength=0.5), {"k": 20, "strength": 0.5}
    frame = rank_frame(pd.DataFrame({"p": p, "g": g}), prob="p", group="g", **options)
    ranker = Ranker(g, item_factors=p[:, None], strength=0.5)
    assert wanted != rank(p, g, 20).tolist() == rank(p, g, 20, strength=1).tolist()
    for order in (
        frame.index,
        rank_ragged(p, g, [0, 300], **options).order,
        ranker.rank(p, 20),
        ranker.rank(p[::-1], 20, items=np.arange(300)[::-1]),
        ranker.recommend([1.0], 20),
        ranker.recommend([[1.0]] * 3, 20)[2],
    ):
        assert p[order].tolist() == p[wanted].tolist()
    assert rank(p, g, strength=0).tolist() == np.argsort(-p, kind="stable").tolist()


@pytest.mark.parametrize("bad", [-0.1, 1.5, 80, np.nan, None, "0.5", True, [0.5]])
def test_refusals(bad):
    for call in (rank, reference.rank, lambda _, g, **options: Ranker(g, **options)):
        with pytest.raises((ValueError, TypeError), match="strength is"):
            call([0.5], [0], strength=bad)
