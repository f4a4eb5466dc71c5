"""The index of each group, against an exact search."""

import io
import pickle
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from eorank import Ranker
from eorank.calibration import GroupCalibrator

search = pytest.importorskip("eorank.search")
pytest.importorskip("faiss")  # which some Pythons have no wheel of

RNG = np.random.default_rng(0)
CENTRES = RNG.normal(size=(60, 16))
ITEMS = (CENTRES[RNG.integers(60, size=15_000)] + RNG.normal(0, 0.4, (15_000, 16))).astype("f4")
USERS = (CENTRES[RNG.integers(60, size=100)] + RNG.normal(0, 0.4, (100, 16))).astype("f4")
GROUPS = RNG.permutation(np.repeat(["big", "other", "small", "tiny"], [9000, 5500, 497, 3]))
BIASES = RNG.normal(0, 1, 15_000).astype("f4")


def exactly(scores, groups, k):
    """Each group's best, with -1 where it has no more."""
    parts = []
    for group in np.unique(groups):
        own = np.where(groups == group, scores, -np.inf)
        best = np.argsort(-own)[..., :k]
        parts.append(np.where(np.take_along_axis(own, best, -1) > -np.inf, best, -1))
    return np.concatenate(parts, -1)


def recall(found, wanted):
    return np.mean(
        [np.isin(best[best >= 0], own).mean() for own, best in zip(found, wanted, strict=True)]
    )


@pytest.mark.parametrize("biases", [None, BIASES], ids=["plain", "biases"])
def test_small_groups_are_searched_exactly(biases):
    items, groups, biases = ITEMS[:1500], GROUPS[:1500], None if biases is None else biases[:1500]
    scores = USERS @ items.T + (0 if biases is None else biases)
    index, seen = (
        search.GroupIndex(items, groups, item_biases=biases),
        scores > np.quantile(scores, 0.8),
    )
    assert np.array_equal(index.search(USERS, 5), exactly(scores, groups, 5))
    assert np.array_equal(index.search(USERS[0], 5), exactly(scores[0], groups, 5))
    wanted = exactly(np.where(seen, -np.inf, scores), groups, 5)
    for exclude in (seen, sparse.csr_matrix(seen), list(map(np.flatnonzero, seen))):
        assert np.array_equal(index.search(USERS, 5, exclude=exclude), wanted)
    for exclude in (seen[0], np.flatnonzero(seen[0])):
        assert np.array_equal(index.search(USERS[0], 5, exclude=exclude), wanted[0])
    assert np.array_equal(index.search(USERS, 5, exclude=seen[0])[0], wanted[0])
    assert index.search(USERS, 0).shape == (100, 0)
    assert index.search(USERS[:0], 2).shape == (0, 2 * len(set(groups)))


@given(st.integers(0, 2**32), st.integers(1, 5), st.sampled_from([0, 0.1, 0.9, 1]))
def test_exclusions_in_any_form_leave_the_next_best(seed, groups, part):
    rng, n = np.random.default_rng(seed), 300
    items, users = rng.permutation(n)[:, None] + 1, rng.choice([-1, 1], (3, 1))
    g, seen = np.minimum(rng.geometric(0.6, n), groups), rng.random((3, n)) < part
    index, k = search.GroupIndex(items, g), rng.integers(1, 90)
    wanted = exactly(np.where(seen, -np.inf, users @ items.T), g, k)
    for exclude in (seen, sparse.csr_matrix(seen), list(map(np.flatnonzero, seen))):
        assert np.array_equal(index.search(users, k, exclude=exclude), wanted)
    listed = rng.permutation(np.flatnonzero(seen[1]))
    for exclude in (seen[1], np.repeat(listed, 7), listed.tolist()):
        assert np.array_equal(index.search(users[1], k, exclude=exclude), wanted[1])


@pytest.mark.parametrize("kind", ["tiny", "huge", "an outlier", "an offset", "biases"])
def test_short_numbers_lose_nothing_at_any_scale(kind):
    items, biases = ITEMS[:5000, :13].astype("f8"), BIASES[:5000] if kind == "biases" else None
    items = items * {"tiny": 1e-9, "huge": 1e9}.get(kind, 1) + 100 * (kind == "an offset")
    items[7] *= 1e4 if kind == "an outlier" else 1
    index, users = search.GroupIndex(items, np.zeros(5000, int), item_biases=biases), USERS[:, :13]
    index.indexes[0].nprobe = index.indexes[0].nlist
    scores = users @ items.T + (0 if biases is None else biases)
    assert recall(index.search(users, 10), exactly(scores, np.zeros(5000), 10)) > 0.99


@pytest.mark.parametrize("factory", [None, "HNSW32", "IVF40,SQ8"])
def test_large_groups_keep_nearly_all_of_the_exact_list(factory):
    scores, index = (
        USERS @ ITEMS.T,
        search.GroupIndex(np.asfortranarray(ITEMS), GROUPS, factory=factory),
    )
    seen = scores > np.quantile(scores, 0.995, axis=1, keepdims=True)
    found = index.search(USERS, 10, exclude=seen)
    assert not (np.take_along_axis(seen, found, 1) & (found >= 0)).any()
    assert recall(found, exactly(np.where(seen, -np.inf, scores), GROUPS, 10)) > 0.9
    relevant = scores + RNG.logistic(0, 6, scores.shape) > 25
    curves = GroupCalibrator(fallback="pooled").fit(scores, relevant, GROUPS)
    ranker = Ranker(GROUPS, item_factors=ITEMS, calibrator=curves)
    lists = ranker.recommend(USERS, 10, exclude=seen, retrieved=found)
    assert recall(lists, ranker.recommend(USERS, 10, exclude=seen)) > 0.9


def test_saving(tmp_path):
    index, path = search.GroupIndex(ITEMS, GROUPS, item_biases=BIASES), tmp_path / "index"
    index.save(path)
    for own in (search.GroupIndex.load(path), pickle.loads(pickle.dumps(index))):
        assert np.array_equal(own.search(USERS, 10), index.search(USERS, 10))
    whole = path.read_bytes()
    for damaged in (b"", whole[:5000], whole[:9000] + bytes(100) + whole[9100:]):
        path.write_bytes(damaged)
        with pytest.raises(ValueError, match="cannot read this as a saved GroupIndex"):
            search.GroupIndex.load(path)


@pytest.mark.parametrize("is_terminal", [True, False])
def test_a_long_build_shows_its_progress_on_a_terminal(is_terminal, monkeypatch):
    stream = io.StringIO()
    stream.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", stream)
    search.GroupIndex(np.tile(ITEMS[:, :2], (5, 1)), np.arange(75_000) % 50)
    assert ("75,000 of 75,000 items" in stream.getvalue()) == is_terminal == bool(stream.getvalue())


def test_refusals():
    index, spoilt = search.GroupIndex(ITEMS[:9], GROUPS[:9]), ITEMS.copy()
    spoilt[77, 3] = np.nan
    far = np.nan_to_num(spoilt, nan=1e30)
    for call, text in [
        (lambda: search.GroupIndex(ITEMS, GROUPS[1:]), r"must be \(n, d\) and \(n,\)"),
        (lambda: search.GroupIndex(spoilt, GROUPS), r"item_factors\[77, 3\]"),
        (lambda: search.GroupIndex(ITEMS, GROUPS, factory="nonsense"), "faiss cannot build"),
        (lambda: search.GroupIndex(ITEMS, GROUPS, factory=3), "must be a string"),
        (lambda: index.search(USERS[:, 1:], 3), "user_factors has shape"),
        (lambda: index.search(spoilt[77], 3), r"user_factors\[3\]"),
        (lambda: index.search(USERS[0], -1), "k is -1"),
        (lambda: index.search(USERS[0], 2**64), "k is .* at most"),
        (lambda: search.GroupIndex(far, GROUPS), r"item_factors\[77, 3\] is 1e\+30.*exclude"),
        (
            lambda: search.GroupIndex(ITEMS, GROUPS, item_biases=-far[:, 3]),
            r"item_biases\[77\] is -1e",
        ),
        (lambda: index.search(USERS[0], 3, exclude=[50]), "exclude"),
        (lambda: index.search(USERS[0], 3, exclude=np.array([1, -2])), r"exclude\[1\] is -2"),
        (lambda: index.search(USERS[0], 3, exclude=np.ones(8, bool)), "exclude has shape"),
    ]:
        with pytest.raises((ValueError, TypeError), match=text):
            call()


@pytest.mark.parametrize("factory", [None, "IVF100,Flat", "PCA16,IVF100,Flat", "IVF100,SQ8,RFlat"])
def test_a_deep_search_opens_more_lists(factory):
    index, scores = search.GroupIndex(ITEMS, GROUPS, factory=factory), USERS[:20] @ ITEMS.T
    seen = scores > np.quantile(scores, 0.9, axis=1, keepdims=True)
    for k, exclude in ((900, None), (20, seen)):
        found = index.search(USERS[:20], k, exclude=exclude)
        wanted = exactly(scores if exclude is None else np.where(seen, -np.inf, scores), GROUPS, k)
        assert np.array_equal(found < 0, wanted < 0)
        assert factory == "PCA16,IVF100,Flat" or recall(found, wanted) > 0.95  # PCA drops the mean


def test_an_index_of_other_numbers_is_warned_of():
    with pytest.warns(UserWarning, match="by position.*index of other numbers"):
        search.GroupIndex(ITEMS[:9], pd.Series(GROUPS[:9], range(1, 10)))
    search.GroupIndex(ITEMS[:9], pd.Series(GROUPS[:9]))
    with pytest.raises(ValueError, match="needs no IDMap"):
        search.GroupIndex(ITEMS, GROUPS, factory="IDMap,Flat")
