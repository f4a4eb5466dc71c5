"""`exclude` and `shown` in the forms in which seen items are held."""

from collections import deque

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from batch_calls import BATCH_CALLS, CODES, CURVES, ITEMS, PROBS, SEEN, USERS
from scipy import sparse

from eorank import Boosts, Ranker, calibration, rank, rank_ragged, reference

pytestmark = pytest.mark.filterwarnings("ignore:.*rests on too few queries")

LISTS = [np.flatnonzero(row).tolist() for row in SEEN]
FORMS = {
    "lists": LISTS,
    "tuples": tuple(map(tuple, LISTS)),
    "a deque": deque(LISTS),
    "sets": list(map(set, LISTS)),
    "arrays": list(map(np.array, LISTS)),
    "mixed": [pd.Series(LISTS[0], dtype=float), *(np.uint64(own) for own in LISTS[1:])],
    "objects": np.array(LISTS, object),
    "pandas": pd.Series(LISTS),
    "pandas on Arrow": pd.Series(LISTS, dtype=pd.ArrowDtype(pa.list_(pa.int32()))),
    "Polars": pl.Series(LISTS, dtype=pl.List(pl.UInt32)),
    "frame": pl.DataFrame({"seen": LISTS}),
    "Arrow": pa.chunked_array([pa.array([[7], *LISTS[:5]])[1:], LISTS[5:]]),
    "where": np.where(SEEN),
    "where, by column": np.where(SEEN.T)[::-1],
    "where, of each row": list(map(np.where, SEEN)),
    "nonzero, of each sparse row": [row.nonzero() for row in sparse.csr_matrix(SEEN)],
    "sparse": sparse.csr_matrix(SEEN),
    "sparse rows": list(sparse.csr_matrix(SEEN)),
    "a dict's values": dict(enumerate(LISTS)).values(),
}


@pytest.mark.parametrize("name", BATCH_CALLS)
def test_every_call_takes_them(name):
    call = BATCH_CALLS[name]
    expected = call(PROBS, CODES, SEEN)
    assert expected != call(PROBS, CODES, None)
    for exclude in LISTS, [own[::-1] * 2 for own in LISTS], np.where(SEEN):
        assert call(PROBS, CODES, exclude) == expected
    row = SEEN[-1]
    expected = call(PROBS, CODES, row)
    for exclude in sparse.coo_array(row), sparse.csr_matrix(row), np.where(row):
        assert call(PROBS, CODES, exclude) == expected


@pytest.mark.parametrize("form", FORMS)
def test_every_form(form):
    assert np.array_equal(rank(PROBS, CODES, exclude=FORMS[form]), rank(PROBS, CODES, exclude=SEEN))
    expected = [rank(p, CODES, 5, shown=own) for p, own in zip(PROBS, LISTS, strict=True)]
    ranker, ids = Ranker(CODES, item_factors=np.eye(ITEMS)), np.tile(np.arange(ITEMS), (USERS, 1))
    assert np.array_equal(rank(PROBS, CODES, 5, shown=FORMS[form]), expected)
    assert np.array_equal(ranker.rank(PROBS, 5, items=ids, shown=FORMS[form]), expected)
    assert np.array_equal(ranker.recommend(PROBS, 5, shown=FORMS[form]), expected)


@pytest.mark.parametrize("keyword", ["exclude", "shown"])
def test_many_blocks_of_users(keyword):
    p, ranker = np.tile(PROBS, (13, 1)), Ranker(CODES, item_factors=np.eye(ITEMS))
    expected = np.tile(rank(PROBS, CODES, 5, **{keyword: LISTS}), (13, 1))
    assert np.array_equal(ranker.recommend(p, 5, **{keyword: LISTS * 13}), expected)


@pytest.mark.parametrize("keyword", ["exclude", "shown"])
def test_one_list_and_ragged_queries(keyword):
    expected = rank(PROBS[-1], CODES, **{keyword: LISTS[-1]})
    row = sparse.csr_matrix(SEEN)[-1]
    for call in rank, reference.rank:
        assert np.array_equal(call(PROBS[-1], CODES, **{keyword: row.nonzero()}), expected)
    for given in np.where(SEEN[-1]), sparse.coo_array(SEEN[-1]):
        assert np.array_equal(rank(PROBS[-1], CODES, **{keyword: given}), expected)
        assert np.array_equal(reference.rank(PROBS[-1], CODES, **{keyword: given}), expected)
        assert np.array_equal(rank(PROBS, CODES, 5, **{keyword: given})[-1], expected[:5])
    ragged = PROBS.ravel(), np.tile(CODES, USERS), np.arange(USERS + 1) * ITEMS
    flat = [np.add(own, j * ITEMS).astype(int) for j, own in enumerate(LISTS)]
    expected = rank_ragged(*ragged, **{keyword: np.flatnonzero(SEEN)}).order
    for given in flat, np.where(SEEN.ravel()):
        assert np.array_equal(rank_ragged(*ragged, **{keyword: given}).order, expected)
    with pytest.raises(ValueError, match=rf"{keyword}\[\d+, 0\] .* flat input.* add offsets"):
        rank_ragged(*ragged, **{keyword: LISTS})
    if keyword == "exclude":
        boosts = Boosts.fit(*ragged[:2], 5, offsets=ragged[2], exclude=flat)
        assert boosts.factors == Boosts.fit(PROBS, CODES, 5, exclude=SEEN).factors


def test_lists_that_happen_to_be_even():
    p, g = [[0.3, 0.2, 0.1]] * 2, [0, 0, 0]
    assert rank(p, g, exclude=[[0], [1]]).tolist() == [[1, 2, 3], [0, 2, 3]]
    assert rank(p, g, exclude=[[], []]).tolist() == [[0, 1, 2]] * 2
    assert rank(p, g, exclude=[[0, 1, 2], [2, 1, 0]]).tolist() == [[3, 3, 3]] * 2


def test_a_tuple_of_two_arrays_beside_two_queries():
    p, g = [[0.4, 0.3, 0.2, 0.1]] * 2, [0] * 4

    def best(**given):
        ((keyword, parts),) = given.items()
        return rank(p, g, 1, **{keyword: tuple(map(np.array, parts))}).ravel().tolist()

    assert best(exclude=([0, 1], [1, 0])) == [0, 1]
    assert best(exclude=([0, 2], [1, 0])) == best(shown=([0, 2], [1, 0])) == [1, 2]
    assert best(shown=([0, 0, 1], [0, 1, 0])) == [2, 1]
    with pytest.warns(UserWarning, match="read as a list for each of the two queries"):
        assert best(shown=([0, 1], [1, 0])) == [2, 2]


def test_a_column_of_scores():
    x, mask = PROBS[-1][:, None], SEEN[-1]
    for exclude in np.where(mask), np.where(mask[:, None]):
        assert np.array_equal(CURVES.predict(x, CODES, exclude=exclude) == 0, mask)


def test_a_repeat_does_not_stand_for_another_query():
    with pytest.raises(ValueError, match=r"groups\[1\] is missing"):
        rank([[0.5] * 3] * 2, ["a", None, "a"], exclude=[[1, 1], []])
    assert (
        rank([[0.5] * 3] * 2, ["a", None, "a"], 2, exclude=[[1, 1], [1]]).tolist() == [[0, 2]] * 2
    )


@pytest.mark.parametrize(
    ("exclude", "error", "message"),
    [
        ([[0], [1, 3], []], ValueError, r"exclude\[1, 1\] \(query 1\) is 3, but must index the 3"),
        ([[0], [-1, 1], []], ValueError, r"exclude\[1, 0\] \(query 1\) is -1"),
        ([[0], [1, 1.5], []], TypeError, r"exclude\[1, 1\] \(query 1\) is 1.5"),
        ([[0], [2**70], []], TypeError, r"exclude\[1, 0\] .* 64-bit integers"),
        ([[True], [True, False], []], TypeError, r"exclude\[0, 0\] .* is True"),
        ([[0], None, []], TypeError, r"exclude\[1\] is None, .* give \[\]"),
        (pa.array([[0], None, []]), TypeError, r"exclude\[1\] is None"),
        (pa.array([[0], [1, None], []]), TypeError, r"exclude\[1, 1\] .* is None"),
        ([[0], [1, 2]], ValueError, "has 2 lists, .* each of the 3 queries"),
        ([[0, 0, 2], [1, 0, 0], [0, 0, 0]], TypeError, "counts > 0"),
        (np.where(np.ones((4, 3))), ValueError, r"exclude\[0\]\[9\] is 3, and there are 3 queries"),
        (
            np.argwhere(np.eye(3)),
            TypeError,
            r"np.argwhere or torch.nonzero, pass tuple\(exclude.T\)",
        ),
        (np.where(np.ones(4)), ValueError, r"exclude\[3\] is 3"),
        (sparse.csr_matrix(np.ones(4)), ValueError, r"exclude has shape \(1, 4\)"),
    ],
)
def test_refusals(exclude, error, message):
    with pytest.raises(error, match=message):
        rank(np.full((3, 3), 0.5), [0, 1, 0], exclude=exclude)


@pytest.mark.parametrize("wrap", [list, np.array, np.uint8, pd.Series])
def test_counts_get_one_warning(wrap):
    p, g, counts = np.linspace(0.9, 0.4, 6), np.zeros(6, int), wrap([0, 0, 0, 0, 2, 1])
    ranker = Ranker(g, item_factors=p[:, None])
    for call in [
        lambda **given: rank(p, g, **given).tolist(),
        lambda **given: reference.rank(p, g, **given),
        lambda **given: rank_ragged(p, g, [0, 2, 6], **given).order.tolist(),
        lambda **given: ranker.rank(p, items=range(6), **given).tolist(),
        lambda **given: ranker.recommend([1.0], 6, **given).tolist(),
        lambda **given: CURVES.predict(p, g, **given).tolist(),
        lambda **given: calibration.sharpness(p, g, **given),
    ]:
        with pytest.warns(UserWarning, match="read as indices; .* counts > 0") as caught:
            assert call(exclude=counts) == call(exclude=[0, 1, 2])
        assert [own.filename for own in caught] == [__file__]
    assert rank(p, g, exclude=wrap([5, 4, 3, 2, 1, 0])).tolist() == []
    with pytest.raises(ValueError, match=r"exclude\[4\] is 17, .* counts > 0"):
        rank(p, g, exclude=wrap([0, 0, 0, 0, 17, 1]))
