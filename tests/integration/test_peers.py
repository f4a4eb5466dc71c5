"""The baselines and measures that other packages also have, beside theirs."""

from fractions import Fraction

import numpy as np
import pandas as pd
import plain_targets
import pytest
from FairRankTune import Metrics
from peers import fair_rank_tune
from pools import make_pool
from reranking import rerank

from eorank import audit, baselines

PARTS = [[1 / 2, 1 / 2], [1 / 8, 3 / 8, 1 / 2], [1 / 16, 1 / 8, 3 / 16, 1 / 4, 3 / 8]]
cases = pytest.mark.parametrize("parts", PARTS, ids=len)


def pool(parts, seed):
    p, g = make_pool("uniform", 200, len(parts), seed)
    return p ** (1 + g), g


def meets_minimums(ranked, parts):
    shown = np.eye(len(parts))[ranked].cumsum(axis=0)
    return np.all(shown >= np.outer(np.arange(1, len(ranked) + 1), parts) // 1)


@cases
def test_det_const_sort_differs_by_one_place_of_slack(parts):
    exact = dict(enumerate(map(Fraction, parts)))
    met = []
    for seed in range(20):
        p, g = pool(parts, seed)
        theirs = fair_rank_tune(p, g, 60, dict(enumerate(parts)))
        ours = baselines.det_const_sort(p, g, 60, proportions=dict(enumerate(parts))).tolist()
        assert theirs == plain_targets.det_const_sort(p, g, 60, exact, late=1)
        assert ours == plain_targets.det_const_sort(p, g, 60, exact)
        assert meets_minimums(g[ours], parts)
        met.append(meets_minimums(g[theirs], parts))
    assert not any(met)


@cases
@pytest.mark.filterwarnings("ignore:::reranking")
def test_det_greedy_is_the_same(parts):
    for seed in range(10):
        p, g = pool(parts, seed)
        plain, proportions = np.argsort(-p), dict(enumerate(parts))
        theirs = plain[rerank(g[plain], proportions, k_max=60, algorithm="det_greedy")]
        assert baselines.det_greedy(p, g, 60, proportions=proportions).tolist() == theirs.tolist()


@cases
@pytest.mark.parametrize("k", [200, 60])
def test_measures(parts, k):
    p, g = pool(parts, 0)
    order = (
        baselines.det_greedy(p, g, k, proportions=dict.fromkeys(g, 1 / len(parts)))
        if k < 200
        else np.argsort(-p)
    )
    ours, given = audit(p, g, order), (pd.DataFrame(order), dict(enumerate(g)))
    assert [*Metrics.EXP(*given, "MinMaxRatio")[1].values()] == pytest.approx(ours.exposure)

    # Theirs take the ranked candidates as the pool.
    mix = dict(enumerate(np.bincount(g[order]) / k))
    assert Metrics.NDKL(*given) == pytest.approx(ours.ndkl_to(mix), abs=1e-5)
    assert (Metrics.NDKL(*given) == pytest.approx(ours.ndkl, abs=1e-5)) == (k == 200)
    rates = Metrics.EXPU(*given, pd.DataFrame(p[order]), "MinMaxRatio")[1]
    shares = 1 - ours.group_cost[-1]
    assert [*rates.values()] == pytest.approx(ours.exposure_per_relevance / shares)


def test_labels_survive_skops():
    """MLflow stores models with it, and it writes a dict's keys as text."""
    import skops.io

    from eorank import Boosts, Ranker
    from eorank.calibration import GroupCalibrator

    def again(value):
        stored = skops.io.dumps(value)
        return skops.io.loads(stored, trusted=skops.io.get_untrusted_types(data=stored))

    rng = np.random.default_rng(0)
    scores, clicked = rng.normal(size=(200, 30)), rng.random((200, 30)) < 0.3
    scores += clicked
    for labels in ([False, True], [0, 1], ["False", "1"], [(False, "a"), (True, "a")]):
        groups = labels * 15
        calibrator = GroupCalibrator().fit(scores, clicked, groups)
        boosts = Boosts.fit(scores, groups, 5, calibrator=calibrator)
        assert again(calibrator).to_json() == calibrator.to_json()
        assert again(boosts).to_json() == boosts.to_json()
        assert np.array_equal(
            *(own.predict(scores, groups) for own in (calibrator, again(calibrator.curves_)))
        )
        ranker = Ranker(groups, calibrator=calibrator, method=boosts)
        assert np.array_equal(again(ranker).rank(scores, 5, seed=0), ranker.rank(scores, 5, seed=0))
