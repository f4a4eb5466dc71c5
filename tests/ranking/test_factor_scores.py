"""Every fit and audit gives for a FactorScores what it gives for its matrix."""

import tracemalloc

import numpy as np
import pytest
from scipy import sparse
from scipy.special import expit

from eorank import Boosts, FactorScores, Ranker, audit_batch, rank, tradeoff
from eorank.calibration import GroupCalibrator, _factor_rows

pytestmark = pytest.mark.filterwarnings("ignore:.*rests on too few queries")


class World:
    def __init__(self, users=400, n=900, level=-4, has_biases=True):
        rng, self.g = np.random.default_rng(0), np.array(list("cab"))[np.arange(n) % 7 // 3]
        self.users = rng.normal(size=(users, 8))
        self.items = rng.normal(size=(n, 8)) * np.where(self.g == "a", 0.5, 0.3)[:, None]
        self.biases = rng.normal(0, 0.3, n) if has_biases else None
        self.lazy = FactorScores(self.users, self.items, item_biases=self.biases)
        self.dense = self.users @ self.items.T + (self.biases if has_biases else 0)
        odds = np.minimum(self.dense, 2 + self.dense / 2) + level
        self.labels = sparse.csr_matrix(rng.random(odds.shape) < expit(odds))
        self.seen = sparse.csr_matrix(rng.random(odds.shape) < 10 * expit(odds - 2))

    def curves(self, scores, method="spline", **options):
        return GroupCalibrator(method).fit(scores, self.labels, self.g, **options)


WORLD = World()
CURVES = WORLD.curves(WORLD.dense)
EXCLUSIONS = {
    "none": None,
    "sparse": WORLD.seen,
    "mask": WORLD.seen.toarray(),
    "lists": [row.indices for row in WORLD.seen],
    "shared": np.arange(900) % 4 == 0,
    "a whole group": WORLD.g == "b",
}


@pytest.mark.parametrize(
    "labels", [pytest.param(None, marks=pytest.mark.slow), WORLD.labels], ids=["probs", "labels"]
)
@pytest.mark.parametrize("exclude", EXCLUSIONS.values(), ids=EXCLUSIONS)
def test_as_the_matrix(exclude, labels):
    options, g = {"exclude": exclude, "calibrator": CURVES}, WORLD.g
    order = rank(WORLD.dense, g, 6, method="stochastic", seed=0, **options)
    order[::3, -1] = rank(WORLD.dense, g, 300, **options)[::3, -1]  # as if it had been explored

    def figures(scores):
        audit = audit_batch(scores, g, order, labels=labels, **options)
        boosts = Boosts.fit(scores, g, 6, labels=labels, **options)
        rows = tradeoff(scores, g, 6, labels=labels, strengths=[0.8], **options).to_frame()
        rows = rows[rows.method != "stochastic"]
        exact = [audit.pooled_share, audit.pooled_stderr, audit.eor_pooled_share, audit.delta.mean]
        fitted = [
            list(boosts.pooled_share.values()),
            rows.found,
            rows.lowest_share,
            rows.most_places,
        ]
        return [np.concatenate([np.ravel(own) for own in part]) for part in (exact, fitted)]

    for own, wanted, error in zip(
        figures(WORLD.lazy), figures(WORLD.dense), (1e-4, 0.03), strict=True
    ):
        assert own == pytest.approx(wanted, rel=error)


@pytest.mark.parametrize("exclude", EXCLUSIONS.values(), ids=EXCLUSIONS)
def test_a_small_one_is_calibrated_on_every_pair(exclude):
    lazy, dense = (WORLD.curves(own, exclude=exclude) for own in (WORLD.lazy, WORLD.dense))
    assert lazy.groups_ == dense.groups_
    rows = WORLD.dense, WORLD.g
    assert np.allclose(*(own.predict(*rows, exclude=exclude) for own in (lazy, dense)), rtol=1e-5)


@pytest.mark.parametrize("method", ["platt", "spline", "isotonic"])
@pytest.mark.parametrize("has_ties", [False, True])
def test_a_sample_covers_both_the_top_and_the_total(method, has_ties, monkeypatch):
    monkeypatch.setattr(_factor_rows, "_ALL_ROWS", 60_000)
    world = World(500, 3000, -6, has_biases=False)
    if has_ties:
        world.items[::2] = 0  # which the FactorScores shares
        world.dense[:, ::2] = 0
    lazy, dense = (
        world.curves(own, method, exclude=world.seen).predict(world.dense, world.g)
        for own in (world.lazy, world.dense)
    )
    for group in "abc":
        own = world.g == group
        best = world.dense[:, own] > np.quantile(world.dense[:, own], 0.997)
        assert lazy[:, own].sum() == pytest.approx(dense[:, own].sum(), rel=0.03)
        assert lazy[:, own][best].sum() == pytest.approx(dense[:, own][best].sum(), rel=0.04)


@pytest.mark.slow
def test_memory_does_not_follow_the_matrix():
    rng, g = np.random.default_rng(0), np.arange(40_000) % 2
    users, items = (rng.normal(0, 0.5, (n, 8)).astype(np.float32) for n in (2500, 40_000))
    best = Ranker(
        g, item_factors=items, calibrator=GroupCalibrator().fit(WORLD.dense, WORLD.labels, g[:900])
    )
    order = best.recommend(users, 10)
    relevant = np.c_[rng.permuted(order, axis=1)[:, :2], rng.integers(0, 40_000, (2500, 3))]
    labels = sparse.csr_matrix(
        (np.ones(12_500, bool), (np.arange(12_500) // 5, relevant.ravel())), (2500, 40_000)
    )
    scores = FactorScores(users, items)
    tracemalloc.start()
    options = {"labels": labels, "calibrator": GroupCalibrator("spline").fit(scores, labels, g)}
    Boosts.fit(scores, g, 10, **options), audit_batch(scores, g, order, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * 2500 * 40_000 / 2


def test_refusals():
    lazy, g, labels = WORLD.lazy, WORLD.g, WORLD.labels
    huge = FactorScores(np.full((400, 8), 1e200), WORLD.items * 1e200)
    for call, text in [
        (lambda: FactorScores([[1, 2]], [[1]]), r"must be \(users, d\) and \(items, d\)"),
        (lambda: FactorScores([[np.nan]], [[1]]), r"user_factors\[0, 0\]"),
        (lambda: rank(lazy, g), "Ranker.recommend"),
        (lambda: Boosts.fit(lazy, g[1:], 5, calibrator=CURVES), "a label for each item"),
        (lambda: Boosts.fit(lazy, g, 5, offsets=[0, 1]), "offsets cannot"),
        (lambda: Boosts.fit(lazy, g, 5), "GroupCalibrator"),
        (lambda: tradeoff(lazy, g, 5, labels=labels.T, calibrator=CURVES), "labels has shape"),
        (lambda: GroupCalibrator().fit(lazy, labels * 3, g), r"labels\[0, \d+\].* is 3"),
        (lambda: GroupCalibrator().fit(lazy, labels, g, np.ones(400)), "cannot be used with"),
        (lambda: GroupCalibrator().fit(huge, labels, g), r"scores\[0, \d+\].*finite"),
        (lambda: GroupCalibrator(scores="probability").fit(lazy, labels, g), "from 0 to 1"),
    ]:
        with pytest.raises((ValueError, TypeError), match=text):
            call()
