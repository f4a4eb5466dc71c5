"""From raw scores to a top 10, against the quickest unfair ones."""

from typing import Any

import numpy as np
import pytest
from conftest import Race
from rivals import faiss_heap, torch_sorts
from scipy.special import expit
from workloads import fitted, labels, normal, seen_by

from eorank import Ranker, audit_batch, rank
from eorank._types import Array
from eorank.calibration import Curves, GroupCalibrator

each_group_count = pytest.mark.parametrize("groups", [4, 20])
each_method = pytest.mark.parametrize("method", ["greedy", "stochastic"])


def check(order: Array, scores: Array, g: Array, curves: Curves, seen: Any, method: str) -> None:
    """Against the two steps, whose totals are exact."""
    p = curves.predict(scores, g, exclude=seen)
    wanted = rank(p, g, 10, method=method, seed=0, exclude=seen)
    assert np.array_equal(g[order], g[wanted])
    assert np.array_equal(np.take_along_axis(p, order, -1), np.take_along_axis(p, wanted, -1))


@each_method
@each_group_count
@pytest.mark.parametrize(("users", "n", "target"), [(200, 50_000, 0.5), (5000, 1000, 0.8)])
@pytest.mark.usefixtures("one_thread")
def test_rows(race: Race, users: int, n: int, target: float, groups: int, method: Any) -> None:
    scores, g, seen = normal(users, n), labels(n, groups), seen_by(users, n)
    ranker = Ranker(g, calibrator=fitted(groups), method=method, threads=1)
    rivals = {"faiss's heap": faiss_heap(scores, 10)}
    order = race(lambda: ranker.rank(scores, 10, exclude=seen, seed=0), rivals, rounds=21)
    race.faster("faiss's heap", target)
    check(order, scores, g, fitted(groups), seen, method)


@each_method
@each_group_count
def test_one_request(race: Race, groups: int, method: Any) -> None:
    """Each call has other scores, so that neither side's branches can be learnt."""
    rows, g, curves = normal(500, 500), labels(500, groups).astype(str), fitted(groups, named=True)
    seen = seen_by(500, 500)
    requests = list(zip(rows, seen.indices.astype(np.int64).reshape(500, -1), strict=True))
    ranker = Ranker(g, calibrator=curves, method=method, threads=1)
    tops = [torch_sorts(row, 10)["torch.topk"] for row in rows]
    orders = race(
        lambda: [ranker.rank(row, 10, exclude=own, seed=0) for row, own in requests],
        {"torch.topk": lambda: [top() for top in tops]},
        rounds=31,
    )
    race.faster("torch.topk", 0.5)
    check(orders[0], rows[0], g, curves, requests[0][1], method)


@each_group_count
@pytest.mark.parametrize(("method", "target"), [("platt", 1.5), ("isotonic", 0.8)])
def test_predict(race: Race, method: str, target: float, groups: int) -> None:
    scores, g, curves = normal(200, 50_000), labels(50_000, groups), fitted(groups, method)
    rivals = {"expit": lambda: expit(scores, dtype=np.float64)}
    p = race(lambda: curves.predict(scores, g), rivals, rounds=7)
    race.faster("expit", target)
    assert (np.diff(p[0, g == 1][np.argsort(scores[0, g == 1])]) >= 0).all()


@each_group_count
@pytest.mark.parametrize(("users", "n"), [(200, 50_000), (5000, 1000)])
@pytest.mark.parametrize(
    "kind",
    [
        ("spline", "raw"),
        ("spline", "probability"),
        ("isotonic", "raw"),
        ("platt", "probability"),
        ("isotonic", "probability"),
    ],
    ids="-".join,
)
def test_other_curves(race: Race, kind: tuple[str, str], users: int, n: int, groups: int) -> None:
    raw, g, seen, curves = (
        normal(users, n),
        labels(n, groups),
        seen_by(users, n),
        fitted(groups, *kind),
    )
    scores = raw if kind[1] == "raw" else expit(raw)
    ranker, plain = (Ranker(g, calibrator=own, threads=1) for own in (curves, fitted(groups)))
    order = race(
        lambda: ranker.rank(scores, 10, exclude=seen),
        {"Platt's": lambda: plain.rank(raw, 10, exclude=seen)},
    )
    race.within("Platt's", 3)
    check(order, scores, g, curves, seen, "greedy")


def test_a_second_thread(race: Race) -> None:
    given, g, seen = normal(1000, 50_000), labels(50_000, 4), seen_by(1000, 50_000)
    one, two = (Ranker(g, calibrator=fitted(4), threads=t).rank for t in (1, 2))
    order = race(
        lambda: two(given, 10, exclude=seen), {"one": lambda: one(given, 10, exclude=seen)}
    )
    race.faster("one", 1.6)
    assert np.array_equal(order, one(given, 10, exclude=seen))


@pytest.mark.parametrize("shape", ["200 x 50,000", "one list", "labels for each row"])
def test_without_a_ranker(race: Race, shape: str) -> None:
    scores = normal(*{"one list": (10**6,), "200 x 50,000": (200, 50_000)}.get(shape, (5000, 1000)))
    g, curves = labels(scores.shape[-1], 4), fitted(4)
    g = np.tile(g, (len(scores), 1)) if shape == "labels for each row" else g
    rivals = {"predict, then rank": lambda: rank(curves.predict(scores, g), g, 10, threads=1)}
    order = race(lambda: rank(scores, g, 10, calibrator=curves, threads=1), rivals, rounds=9)
    race.faster("predict, then rank", 1)
    assert np.array_equal(order, rivals["predict, then rank"]())


@pytest.mark.parametrize("method", ["platt", "spline", "isotonic"])
@pytest.mark.parametrize(("n", "groups", "target"), [(10**7, 4, 4), (200_000, 1000, 1)])
def test_fit(race: Race, n: int, groups: int, target: float, method: Any) -> None:
    rng = np.random.default_rng(0)
    scores, g = rng.normal(size=n), rng.integers(0, groups, n)
    clicked = rng.logistic(size=n) < 2 * scores - 1
    calibrator = race(lambda: GroupCalibrator(method).fit(scores, clicked, g), {}, rounds=3)
    race.at_most("seconds", race.seconds["eorank"], target)
    assert calibrator.predict(scores, g).mean() == pytest.approx(clicked.mean(), rel=0.02)


@each_group_count
def test_audit_batch(race: Race, groups: int) -> None:
    p, g = expit(normal(10_000, 5000) - 3), labels(5000, groups)
    order, clicked = rank(p, g, 10), np.random.default_rng(0).random(p.shape, np.float32) < p
    text = race(lambda: repr(audit_batch(p, g, order, labels=clicked)), {}, rounds=3)
    race.at_most("seconds", race.seconds["eorank"], 5)
    assert "10,000 queries" in text
