"""A prepared catalogue ranks as `rank` does: whole rows, retrieved items, and factors."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from catalogues import CURVES, LABELS, catalogue
from hypothesis import given
from hypothesis import strategies as st
from plain_curves import curves_of, platt
from pools import ALL_METHODS
from scipy import sparse

from eorank import Ranker, rank


@pytest.mark.parametrize("method", ALL_METHODS)
@pytest.mark.parametrize("calibrator", [None, CURVES])
@pytest.mark.parametrize("k", [0, 10, None])
def test_rows_rank_as_with_rank(k, calibrator, method):
    groups, scores = catalogue()[0], np.random.default_rng(1).random((20, 700))
    ranker = Ranker(groups, calibrator=calibrator, method=method)
    for own in (scores, scores[0], scores[:1], scores[:0], scores[0].tolist()):
        for options in ({"seed": 4}, {"seed": 4, "exclude": np.greater(own, 0.9)}):
            wanted = rank(own, groups, k, method=method, calibrator=calibrator, **options)
            assert np.array_equal(ranker.rank(own, k, **options), wanted)


@given(st.integers(0, 2**32), st.integers(0, 12), st.integers(0, 14), st.sampled_from(ALL_METHODS))
def test_retrieved_items_are_the_pool(seed, m, k, method):
    rng, groups, n = np.random.default_rng(seed), catalogue(20)[0], 20
    ranker = Ranker(groups, calibrator=CURVES, method=method)
    items = np.array([rng.permutation(n)[:m] for _ in range(3)])
    items[rng.random(items.shape) < 0.2] = -1
    scores = np.where(items < 0, -3.4028235e38, rng.normal(size=items.shape)).astype(np.float32)
    seen = rng.random((3, n)) < 0.2
    shown = np.array([[rng.choice(np.flatnonzero(~row)), n] for row in seen])
    more = {} if method == "stochastic" else {"shown": shown}
    exclude = [seen, sparse.csr_matrix(seen)][seed % 2]
    order = ranker.rank(scores, k, items=items, exclude=exclude, seed=[5, 6, 7], **more)
    assert order.shape == (3, min(k, m))
    for j, row in enumerate(items):
        pool = (row >= 0) & ~seen[j, row]
        ids, options = row[pool], {"method": method, "calibrator": CURVES, "seed": 5 + j}
        pinned = {"shown": np.flatnonzero(ids == shown[j, 0])} if more else {}
        wanted = ids[rank(scores[j, pool], groups[ids], k, **options, **pinned)].tolist()
        assert order[j].tolist() == wanted + [n] * (min(k, m) - len(wanted))
        alone = {"exclude": np.flatnonzero(seen[j])} | dict.fromkeys(more, shown[j, :1])
        assert ranker.rank(scores[j], k, items=row, seed=5 + j, **alone).tolist() == wanted


def test_it_owns_its_input_and_pickles():
    groups, items, users = catalogue()
    codes = np.searchsorted(LABELS, groups).astype(np.uint32)
    ranker = Ranker(
        codes, calibrator=curves_of([platt()] * 3), item_factors=items, method="pairwise"
    )
    before = ranker.recommend(users, 10)
    codes[:], items[:] = 0, 0
    for own in (ranker, pickle.loads(pickle.dumps(ranker))):
        assert np.array_equal(own.recommend(users, 10), before)
    assert repr(own) == "<Ranker of 700 items in 3 groups, pairwise>"
    with pytest.raises(AttributeError, match="cannot be changed"):
        ranker.method = "greedy"


def test_many_threads_at_once():
    groups, items, users = catalogue(5000, 400)
    ranker = Ranker(groups, calibrator=CURVES, item_factors=items, threads=1)
    with ThreadPoolExecutor(4) as pool:
        lists = list(pool.map(lambda user: ranker.recommend(user, 10), users))
    assert np.array_equal(lists, rank(users @ items.T, groups, 10, calibrator=CURVES))


def changed(array, at, value):
    copy = np.array(array)
    copy[at] = value
    return copy


G, ITEMS, USERS = catalogue()
RANKER = Ranker(G, calibrator=CURVES, item_factors=ITEMS)
PAIRS = np.tile([0, 1], (150, 1))
REFUSALS = {
    r"groups\[1\] is 'new', not one of the training": lambda: Ranker(
        ["own", "new"], calibrator=CURVES
    ),
    r"groups has shape \(2, 2\)": lambda: Ranker(np.eye(2, dtype=int)),
    "method is 'fair'": lambda: Ranker(G, method="fair"),
    r"item_factors has shape \(8, 700\)": lambda: Ranker(G, item_factors=ITEMS.T),
    r"item_factors\[3, 1\] \(item 3\) is nan": lambda: Ranker(
        G, item_factors=changed(ITEMS, (3, 1), np.nan)
    ),
    "pass item_factors=": lambda: Ranker(G).recommend(USERS, 1),
    r"user_factors has shape \(150, 3\)": lambda: RANKER.recommend(USERS[:, :3], 1),
    r"user_factors\[99, 1\].* is inf": lambda: RANKER.recommend(changed(USERS, (99, 1), np.inf), 1),
    r"item_factors.T\)\[99, \d+\]": lambda: RANKER.recommend(changed(USERS, 99, 3e38), 1),
    "pass calibrated probabilities": lambda: Ranker(G, item_factors=ITEMS).recommend(USERS, 1),
    r"shown\[99, 1\] is 0, which is rep": lambda: RANKER.recommend(
        USERS, 1, shown=changed(PAIRS, 99, 0)
    ),
    r"exclude has shape \(9, 9\)": lambda: RANKER.recommend(USERS, 1, exclude=sparse.eye(9)),
    "each of the 150 queries": lambda: RANKER.recommend(USERS, 1, seed=[1, 2]),
    "there are 700 items; .* items=": lambda: RANKER.rank(np.ones(5)),
    r"shape \(2,\), but there are 700": lambda: RANKER.rank([1, 2]),
    r"items\[1\] is 701, but": lambda: RANKER.rank([1, 2], items=[0, 701]),
    r"items\[0, 1\] is -2, but": lambda: RANKER.rank([[1, 2]], items=[[0, -2]]),
    r"items\[1\] is 4, which is repeated": lambda: RANKER.rank([1, 2], items=[4, 4]),
    r"\(2,\) and items \(3,\)": lambda: RANKER.rank([1, 2], items=[0, 1, 2]),
    r"exclude\[0\] is 900": lambda: RANKER.rank([1, 2], items=[0, 1], exclude=[900]),
    r"shown\[0\] is 5, which is excl": lambda: RANKER.rank(
        [1, 2], items=[0, 5], exclude=[5], shown=[5]
    ),
    r"shown\[1\] is 9, which is rep": lambda: RANKER.rank([1, 2], items=[0, 5], shown=[9, 9]),
    r"scores\[1\] is nan": lambda: RANKER.rank([1, np.nan], items=[0, 5]),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_refusals(message):
    with pytest.raises(ValueError, match=message):
        REFUSALS[message]()
