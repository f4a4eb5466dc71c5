"""Input as other libraries hand it over, and the remedy for what cannot be taken."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse

from eorank import (
    Boosts,
    FactorScores,
    Ranker,
    audit,
    audit_batch,
    audit_frame,
    rank,
    rank_frame,
)
from eorank.calibration import GroupCalibrator

RNG = np.random.default_rng(0)
ITEMS, USERS, GROUPS = RNG.random((6, 3)) / 3, RNG.random((2, 3)), list("aaabbb")
PROBS = USERS @ ITEMS.T
COLUMNS = {
    "arrays in pandas": lambda x: pd.Series(list(x)),
    "lists in pandas": lambda x: pd.Series(x.tolist()),
    "Arrow in pandas": lambda x: pd.Series(x.tolist(), dtype=pd.ArrowDtype(pa.list_(pa.float64()))),
    "Polars List": lambda x: pl.Series(x.tolist()),
    "Polars Array": pl.Series,
    "Arrow list": lambda x: pa.array([[0.0], *x.tolist()])[1:],
    "Arrow chunks": lambda x: pa.chunked_array([x[:1].tolist(), x[1:].tolist()]),
    "Arrow fixed list": lambda x: pa.FixedSizeListArray.from_arrays(x.ravel(), 3),
    "Arrow tensor": pa.FixedShapeTensorArray.from_numpy_ndarray,
}


@pytest.mark.parametrize("column", COLUMNS.values(), ids=COLUMNS)
def test_a_column_of_vectors(column):
    lists = Ranker(GROUPS, item_factors=column(ITEMS)).recommend(column(USERS), 4)
    assert np.array_equal(lists, rank(PROBS, GROUPS, 4))
    assert FactorScores(column(USERS), column(ITEMS)).shape == (2, 6)


def test_a_record_batch():
    batch, columns = (
        pa.record_batch({"p": PROBS[0], "g": GROUPS, "q": [7] * 6}),
        {"prob": "p", "group": "g"},
    )
    for k in (0, 3):
        ranked = rank_frame(batch, **columns, k=k)
        assert isinstance(ranked, pa.RecordBatch)
        assert pa.table(ranked) == rank_frame(pa.table(batch), **columns, k=k)
    result = audit_frame(ranked, **columns, position="rank", query="q")
    assert "average gap" in str(result)


def test_hits_of_uneven_lengths_or_with_padding():
    ranker, wanted, last = Ranker(GROUPS), [[0, 4], [3, 6]], 2**64 - 1
    assert ranker.rank([[0.5, 0.4, 0.3], [0.2]], 2, items=[[0, 1, 4], [3]]).tolist() == wanted
    scores = np.array([[0.5, 0.4, 0.3], [0.2, np.nan, np.nan]])
    for padding in (last, 0, 6):  # usearch leaves a key of 0 beside a NaN
        keys = np.array([[0, 1, 4], [3, padding, padding]], np.uint64)
        assert ranker.rank(scores, 2, items=keys).tolist() == wanted
    shares = (audit_batch(PROBS, GROUPS, order).pooled_share for order in ([[0, 4], [3]], wanted))
    assert np.array_equal(*shares)


def test_a_result_names_items():
    ranker, first = (
        Ranker(GROUPS, item_factors=ITEMS),
        rank(PROBS, GROUPS, 4, exclude=[[0, 1, 2], [1]]),
    )
    lists = [row[row < 6] for row in first]
    assert first[0, -1] == 6
    for name in ("items", "exclude"):
        wanted = ranker.recommend(USERS, 3, **{name: lists})
        assert np.array_equal(ranker.recommend(USERS, 3, **{name: first}), wanted)
    assert np.array_equal(rank(PROBS, GROUPS, 3, exclude=first), wanted)
    assert np.array_equal(rank(PROBS[0], GROUPS, 3, exclude=first[0]), wanted[0])


PLAYS, MASK = [0, 0, 150, 0, 62, 1], np.zeros(6, bool)
GENRES = [["a", "b"], ["a"], ["b"], ["c", "a"], ["a"], ["b"]]


@pytest.mark.parametrize(
    ("call", "remedy"),
    [
        (lambda: audit(PROBS[0], GROUPS, [0], labels=PLAYS), "labels > 0$"),
        (lambda: GroupCalibrator().fit(PROBS[0], PLAYS, GROUPS), "labels > 0$"),
        (
            lambda: Boosts.fit(PROBS, GROUPS, 1, labels=sparse.csr_matrix([PLAYS] * 2)),
            "labels > 0$",
        ),
        (lambda: audit(PROBS[0], GROUPS, [0], labels=[5, 1, 2, 3, 4, 5]), "labels >= 3"),
        (lambda: rank(sparse.csr_matrix(PROBS), GROUPS), r"probs.toarray\(\)"),
        (
            lambda: GroupCalibrator().fit(sparse.coo_array(PROBS), PROBS > 0.3, GROUPS),
            r"scores.toarray\(\)",
        ),
        (lambda: Ranker(GROUPS, item_factors=sparse.csr_array(ITEMS)), r"item_factors.toarray\(\)"),
        (
            lambda: Ranker(GROUPS, item_factors=ITEMS).recommend(sparse.csr_array(USERS), 1),
            r"user_factors.toarray\(\)",
        ),
        (
            lambda: rank(PROBS, GROUPS, exclude=[MASK, [2]]),
            r"exclude\[0\] is a mask, but exclude\[1\]",
        ),
        (lambda: rank(PROBS[0], GROUPS, exclude=[[2], MASK]), r"exclude\[1\] is a mask"),
        (lambda: Ranker(GROUPS).rank(PROBS, exclude=[MASK, [0, 1, 2, 3, 4, 4]]), "is a mask"),
        (lambda: rank(PROBS[0], GENRES), "exactly one group"),
        (lambda: rank(PROBS[0], [["a", "b"]] * 6), "exactly one group"),
        (lambda: Ranker(GROUPS).rank([[0.1, 0.2], [0.3]]), "as items="),
        (lambda: audit(PROBS[0], GROUPS, [[0, 1], [2]]), "use audit_batch"),
        (lambda: audit_batch(PROBS, GROUPS, [[0], [1]], labels=[[0, 1], [2]]), "a 0 or 1 for each"),
        (lambda: rank(PROBS[0], list(map(set, GENRES))), "exactly one group"),
        (lambda: rank(PROBS, pd.Series(GENRES)), "exactly one group"),
        (lambda: Ranker(pl.Series(GENRES)), "exactly one group"),
        (
            lambda: rank_frame(pl.DataFrame({"p": PROBS[0], "g": GENRES}), prob="p", group="g"),
            "exactly one group",
        ),
        (lambda: rank([[0.1, 0.2], [0.3]], [["a", "b"], ["a"]]), "use rank_ragged"),
        (lambda: rank([0.1, 0.2], pd.Series([1.5, 2.5])), r"astype\(str\)"),
        (
            lambda: Ranker(GROUPS, item_factors=pl.Series([[1.0, 2.0], [1.0]] * 3)),
            r"item_factors\[1\] has 1",
        ),
    ],
    ids=range(23),
)
def test_a_refusal_names_its_remedy(call, remedy):
    with pytest.raises((TypeError, ValueError), match=remedy):
        call()
