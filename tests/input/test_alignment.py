"""The same labels in another order are refused, and unrelated ones are matched by position."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from batch_calls import BATCH_CALLS, CODES, ITEMS, OUTCOMES, PROBS, SEEN, USERS

from eorank import Boosts, Ranker, audit_batch, rank
from eorank.calibration import GroupCalibrator

pytestmark = pytest.mark.filterwarnings("ignore:.*rests on too few queries")

ROWS, COLUMNS = [f"u{i}" for i in range(USERS)], [f"i{i}" for i in range(ITEMS)]
GROUPS = pd.Series(CODES, COLUMNS)
MOVED = "the same labels in different orders, first at position 0"


def framed(values):
    return pd.DataFrame(values, ROWS, COLUMNS)


@pytest.mark.parametrize("name", BATCH_CALLS)
def test_every_call_on_a_batch(name):
    call, p, seen = BATCH_CALLS[name], framed(PROBS), framed(SEEN)
    expected = call(PROBS, CODES, SEEN)
    assert call(p, GROUPS, seen) == expected
    assert call(p, pd.Series(CODES), seen.set_axis(range(100, 100 + ITEMS), axis=1)) == expected
    lists = pd.Series(map(np.flatnonzero, SEEN), ROWS)
    assert call(p, GROUPS, lists) == expected
    shared = pd.Series(False, COLUMNS)
    for exclude in seen.iloc[:, ::-1], shared[::-1], lists[::-1]:
        with pytest.raises(ValueError, match=f"of exclude hold {MOVED}"):
            call(p, GROUPS, exclude)
    with pytest.raises(ValueError, match=MOVED):
        call(p, GROUPS[::-1], seen)
    with pytest.raises(ValueError, match=MOVED):
        call(PROBS, GROUPS[::-1], seen)
    with pytest.raises(ValueError, match=f"{MOVED}|different indexes"):
        call(p, GROUPS, seen[::-1])


def rows_of(values, moved=None):
    rows = [pd.Series(row, COLUMNS) for row in values]
    return [row[::-1] if j == moved else row for j, row in enumerate(rows)]


@pytest.mark.parametrize("name", BATCH_CALLS)
def test_a_list_of_series_as_rows(name):
    call = BATCH_CALLS[name]
    assert call(rows_of(PROBS), GROUPS, rows_of(SEEN)) == call(PROBS, CODES, SEEN)
    with pytest.raises(ValueError, match=rf"index of exclude\[5\] hold {MOVED}"):
        call(PROBS, GROUPS, rows_of(SEEN, 5))
    if name != "retrieved":  # where each row has its own items
        with pytest.raises(ValueError, match=rf"\[0\] and the index of \w+\[5\] hold {MOVED}"):
            call(rows_of(PROBS, 5), CODES, None)
    if name not in ("retrieved", "recommend"):  # where the columns are not the catalogue
        with pytest.raises(ValueError, match=MOVED):
            call(rows_of(PROBS), GROUPS[::-1], None)


@pytest.mark.parametrize("wrap", [pd.Series, pl.Series])
def test_series_of_uneven_lengths(wrap):
    with pytest.raises(ValueError, match=r"probs\[1\] has 1 values .* use rank_ragged"):
        rank([wrap([0.5, 0.4]), wrap([0.3])], [0, 1])
    with pytest.raises(ValueError, match=r"groups\[1\] has 1 values .* use rank_ragged"):
        rank([[0.5, 0.4]] * 2, [wrap([0, 1]), wrap([0])])


def test_a_row_with_its_own_groups_may_have_its_own_order():
    p, groups = rows_of(PROBS, 5), rows_of([CODES] * USERS, 5)
    expected = rank(np.array(p), np.array(groups))
    assert np.array_equal(rank(p, groups), expected)
    assert np.array_equal(rank(p, np.array(groups)), expected)
    with pytest.raises(ValueError, match=rf"probs\[5\] and the index of groups\[5\] hold {MOVED}"):
        rank(p, [GROUPS] * USERS)
    with pytest.raises(ValueError, match=rf"scores\[5\] and the index of items\[5\] hold {MOVED}"):
        Ranker(CODES).rank(p, items=rows_of([range(ITEMS)] * USERS))
    seen = [pd.Series([0, 1], [j % 2, 1 - j % 2]) for j in range(USERS)]
    assert np.array_equal(
        rank(PROBS, CODES, exclude=seen), rank(PROBS, CODES, exclude=[[0, 1]] * 12)
    )


@pytest.mark.parametrize("wrap", [pl.DataFrame, pa.table])
def test_frames_with_no_index(wrap):
    p, seen = (wrap(dict(zip(COLUMNS, own.T, strict=True))) for own in (PROBS, SEEN))
    assert np.array_equal(rank(p, GROUPS, exclude=seen), rank(PROBS, CODES, exclude=SEEN))
    with pytest.raises(ValueError, match=f"columns of probs and the columns of exclude .*{MOVED}"):
        rank(p, CODES, exclude=seen.select(COLUMNS[::-1]))
    with pytest.raises(ValueError, match=f"columns of probs and the index of groups .*{MOVED}"):
        rank(p, GROUPS[::-1])


def test_what_is_given_for_each_query():
    p, rows = framed(PROBS), pd.Series(np.arange(USERS), ROWS)
    totals = pd.DataFrame({0: 20.0 + rows, 1: 40.0 - rows})
    for name, given, plain in [
        ("totals", totals, {g: totals[g].to_numpy() for g in totals}),
        ("seed", rows, rows.to_numpy()),
        ("shown", pd.DataFrame({"a": rows, "b": rows + 1}), np.c_[rows, rows + 1]),
    ]:
        expected = rank(PROBS, CODES, **{name: plain})
        assert np.array_equal(rank(p, CODES, **{name: given}), expected)
        assert np.array_equal(rank(p, CODES, **{name: given.reset_index(drop=True)}), expected)
        with pytest.raises(ValueError, match=f"index of {name}.* {MOVED}: 'u0' and 'u11'"):
            rank(p, CODES, **{name: given[::-1]})
    with pytest.raises(ValueError, match=rf"index of totals\[1\] hold {MOVED}"):
        rank(p, CODES, totals={0: 30, 1: totals[1][::-1]})
    with pytest.raises(ValueError, match=rf"totals\[0\] and the index of totals\[1\] hold {MOVED}"):
        rank(PROBS, CODES, totals={0: totals[0], 1: totals[1][::-1]})
    with pytest.raises(ValueError, match=f"index of order hold {MOVED}"):
        audit_batch(p, CODES, pd.DataFrame(rank(p, CODES, 3), ROWS)[::-1])


def test_matrices_of_labels_and_weights():
    p, groups = framed(PROBS), framed(np.tile(CODES, (USERS, 1)))
    for moved in groups[::-1], groups.iloc[:, ::-1]:
        with pytest.raises(ValueError, match=MOVED):
            rank(p, moved)
    with pytest.raises(ValueError, match=f"columns of labels hold {MOVED}"):
        Boosts.fit(p, CODES, 3, labels=framed(OUTCOMES).iloc[:, ::-1])
    with pytest.raises(ValueError, match=f"columns of sample_weight hold {MOVED}"):
        GroupCalibrator().fit(p, OUTCOMES, CODES, p.iloc[:, ::-1])


def test_the_rows_of_a_square_frame_are_not_its_items():
    p, groups, mask = framed(PROBS).iloc[:, :USERS], GROUPS[:USERS], framed(SEEN).iloc[-1, :USERS]
    for name in "rank", "predict", "sharpness":
        call = BATCH_CALLS[name]
        assert call(p, groups, mask) == call(p.to_numpy(), groups.to_numpy(), mask.to_numpy())


def test_a_ranker_remembers_its_items_without_pandas():
    saved = pickle.dumps(Ranker(GROUPS))
    assert b"pandas" not in saved
    ranker, scores = pickle.loads(saved), framed(PROBS).iloc[0]
    assert np.array_equal(ranker.rank(scores), rank(PROBS[0], CODES))
    with pytest.raises(ValueError, match=f"the Ranker's groups and the index of scores .*{MOVED}"):
        ranker.rank(scores[::-1])
    with pytest.raises(ValueError, match=f"index of item_factors hold {MOVED}"):
        Ranker(GROUPS, item_factors=framed(PROBS).T[::-1])


def test_a_range_of_items_is_saved_as_one():
    groups = np.arange(10_000) % 2
    saved = pickle.dumps(Ranker(pd.Series(groups)))
    assert len(saved) < len(pickle.dumps(Ranker(groups))) + 200
    ranker, scores = pickle.loads(pickle.dumps(pickle.loads(saved))), pd.Series(groups / 2)
    assert np.array_equal(ranker.rank(scores), rank(groups / 2, groups))
    with pytest.raises(ValueError, match=MOVED):
        ranker.rank(scores[::-1])


def test_the_columns_of_factors():
    ranker = Ranker(CODES, item_factors=pd.DataFrame(np.eye(ITEMS), columns=COLUMNS))
    ranker, users = pickle.loads(pickle.dumps(ranker)), framed(PROBS)
    assert np.array_equal(ranker.recommend(users, 5), rank(PROBS, CODES, 5))
    for moved in users.iloc[:, ::-1], users.iloc[0, ::-1], rows_of(PROBS, 5):
        with pytest.raises(ValueError, match=f"columns of item_factors .* {MOVED}"):
            ranker.recommend(moved, 5)


@pytest.mark.parametrize(
    ("columns", "index", "refused"),
    [
        ([1, 1, 2], [1, 2, 1], True),
        ([1, 1, 2], [2, 2, 1], False),
        ([1, 2, 3], [2, 1, 4], False),
        ([1, 2, 3], [1.0, 2.0, 3.0], False),
        ([1, np.nan, 3], [3, np.nan, 1], True),
        (pd.array(["a", None, "b"]), pd.array(["b", None, "a"]), True),
        ([(0, 1), (0, 2), (1, 1)], [(0, 2), (0, 1), (1, 1)], True),
        ([(0, 1), (0, 2), (1, 1)], [2, 1, 0], False),
        (pd.date_range("2020", periods=3), pd.date_range("2020", periods=3)[::-1], True),
    ],
)
def test_kinds_of_labels(columns, index, refused):
    p = pd.DataFrame([[0.1, 0.3, 0.2]] * 2, columns=pd.Index(columns))
    groups = pd.Series([0, 0, 0], pd.Index(index))
    if refused:
        with pytest.raises(ValueError, match="different orders"):
            rank(p, groups)
    else:
        assert rank(p, groups).tolist() == [[1, 2, 0]] * 2


def test_the_index_of_a_series_of_indices_means_nothing():
    p = pd.Series([0.5, 0.4, 0.3])
    assert rank(p, [0] * 3, exclude=pd.Series([0, 1, 2], [2, 1, 0])).tolist() == []
