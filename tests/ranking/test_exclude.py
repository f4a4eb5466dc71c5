"""Excluding candidates gives the ranking without them, under their own indices."""

import tracemalloc
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pools import ALL_METHODS, make_pool, pools, sixteenths
from scipy import sparse

from eorank import rank, rank_ragged, reference


def without(p, g, mask, k=None, **options):
    kept = np.flatnonzero(~mask)
    return kept[rank(p[kept], g[kept], k, **options)]


@given(st.data(), pools(sixteenths), st.sampled_from(ALL_METHODS), st.none() | st.integers(0, 45))
def test_one_list(data, pool, method, k):
    p, g = np.array(pool[0]), np.array(pool[1], int)
    mask = np.array([data.draw(st.booleans()) for _ in p], bool)
    options = {"method": method, "seed": 3 if method == "stochastic" or len(p) % 2 else None}
    expected = without(p, g, mask, k, **options).tolist()
    assert reference.rank(map(Fraction, p), g, k, exclude=mask, **options) == expected
    p[mask], g[mask] = np.resize([np.nan, -np.inf, 7], mask.sum()), -(2**62)
    indices = np.flatnonzero(mask)
    for exclude in (mask, mask.tolist(), indices[::-1], set(indices.tolist()), pl.Series(mask)):
        assert rank(p, g, k, exclude=exclude, **options).tolist() == expected


@pytest.mark.parametrize("method", ALL_METHODS)
@pytest.mark.parametrize("part", [0, 0.001, 0.04, 0.045, 0.9, 1])
@pytest.mark.parametrize(("n", "groups", "width"), [(700, 3, "i1"), (130_000, 40, "u2")])
def test_long_input(n, groups, width, part, method):
    p, g = make_pool("eleven values", n, groups)
    p, g, mask = p.astype(np.float32), g.astype(width), np.random.default_rng(1).random(n) < part
    p[mask] = np.nan
    for k in (None, 10):
        expected = without(p, g, mask, k, method=method, seed=1)
        for exclude in (mask, np.tile(np.flatnonzero(mask), 2)):
            assert np.array_equal(rank(p, g, k, method=method, seed=1, exclude=exclude), expected)


@pytest.mark.parametrize("method", ALL_METHODS)
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_the_best_few_are_passed_over(dtype, method):
    p, g = make_pool("uniform", 6000, 3)
    p = p.round(3).astype(dtype)  # with ties, whose order goes by position in the pool
    mask = (p > 0.99) | (np.arange(6000) % 512 == 511)
    for labels in (g, np.where(mask, 7, g)):
        expected = without(p, labels, mask, 30, method=method, seed=4)
        assert np.array_equal(rank(p, labels, 30, method=method, seed=4, exclude=mask), expected)


@pytest.mark.parametrize("method", ALL_METHODS)
@pytest.mark.parametrize("k", [None, 10])
@pytest.mark.parametrize("shared", [False, True])
def test_batches(shared, k, method):
    rows, n = 600, 200
    p, g = (column.reshape(rows, n) for column in make_pool("beta", rows * n, 5))
    g = np.broadcast_to(g[0], g.shape) if shared else g
    mask = np.random.default_rng(0).random(p.shape) < np.linspace(0, 1, rows)[:, None] ** 3
    p[mask] = -np.inf
    alone = [without(p[j], g[j], mask[j], k, method=method, seed=j) for j in range(rows)]
    padded = [np.r_[order, np.full((k or n) - len(order), n)] for order in alone]
    options = {"k": k, "method": method, "seed": np.arange(rows), "threads": 2}
    for exclude in (mask, np.asfortranarray(mask), sparse.csr_matrix(mask), sparse.coo_array(mask)):
        assert np.array_equal(rank(p, g[0] if shared else g, exclude=exclude, **options), padded)
    for exclude in (mask.ravel(), np.flatnonzero(mask)[::-1]):
        offsets = np.arange(rows + 1) * n
        order, starts = rank_ragged(p.ravel(), g.ravel(), offsets, exclude=exclude, **options)
        assert len(order) == starts[-1]
        for j, (a, b) in enumerate(pairwise(starts)):
            assert np.array_equal(order[a:b], alone[j] + j * n)


def test_one_mask_for_every_row():
    p = [[0.9, None, 0.2], [0.1, "padding", 0.8]]
    order = rank(p, ["a", None, "a"], exclude=[False, True, False])
    assert order.tolist() == [[0, 2, 3], [2, 0, 3]]


def test_only_the_nonzero_entries_of_a_sparse_matrix_count():
    stored = sparse.csr_matrix(([0.0, 2.0, -2.0, 0.5, 1.0], [0, 1, 1, 3, 2], [0, 5]), (1, 4))
    assert rank([[0.4, 0.3, 0.2, 0.1]], [0] * 4, exclude=stored).tolist() == [[0, 1, 4, 4]]
    assert rank([0.4, 0.3, 0.2, 0.1], [0] * 4, exclude=stored).tolist() == [0, 1]
    assert (stored.nnz, stored.indices.tolist()) == (5, [0, 1, 1, 3, 2])


def test_a_sparse_matrix_is_never_made_dense():
    p, g = np.full((200, 20_000), 0.5, np.float32), np.arange(20_000) % 4
    seen = sparse.random(*p.shape, 1e-3, "csr", random_state=0)
    tracemalloc.start()
    rank(p, g, 10, exclude=seen)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < p.size / 20


@pytest.mark.parametrize(
    "wrap",
    [
        list,
        pd.Series,
        pd.array,
        pd.Categorical,
        pl.Series,
        pa.array,
        lambda values: pd.DataFrame({"only": values}),
        lambda values: np.ma.array([v or values[0] for v in values], mask=[not v for v in values]),
    ],
)
def test_what_is_excluded_may_be_missing(wrap):
    p, g = wrap([0.2, None, 0.9, 0.5]), wrap(["a", None, "a", "b"])
    assert rank(p, g, exclude=[1], totals={"a": 1.1, "b": 0.5}).tolist() == [2, 3, 0]
    assert rank_ragged(p, g, [0, 2, 4], exclude=[1]).order.tolist() == [0, 2, 3]
    with pytest.raises(ValueError, match=r"probs\[1\] .*exclude="):
        rank(p, [0] * 4, exclude=[0])
    with pytest.raises(ValueError, match=r"groups\[1\] is (missing|null|masked)"):
        rank([0.5] * 4, g, exclude=[0])


def test_a_label_is_checked_wherever_it_is_in_the_pool():
    seen = sparse.csr_matrix([[0, 1], [0, 1]])
    assert rank([[0.5, 0.5]] * 2, ["a", None], exclude=seen).tolist() == [[0, 2]] * 2
    assert rank([[0.5, None]] * 2, [["a", 3.5]] * 2, exclude=seen).tolist() == [[0, 2]] * 2
    with pytest.raises(ValueError, match=r"groups\[1\] is missing"):
        rank([[0.5, 0.5]] * 2, ["a", None], exclude=sparse.csr_matrix([[0, 1], [0, 0]]))
    with pytest.raises(ValueError, match=r"groups\[2\] is missing"):
        rank([0.5] * 3, [None, "a", None], exclude=[0])


def test_a_group_that_is_all_excluded_needs_no_total():
    assert rank([0.5, 0.5], ["a", "padding"], totals={"a": 2}, exclude=[1]).tolist() == [0]
    assert rank([None], [None], totals={}, exclude=[0]).tolist() == []


@pytest.mark.parametrize("bad", [np.nan, -np.inf])
def test_errors_pass_over_what_is_excluded_and_point_to_the_keyword(bad):
    with pytest.raises(ValueError, match=r"probs\[1, 2\] \(query 1\) .* exclude="):
        rank([[bad, 0.5, 0.5], [bad, 0.5, bad]], [0, 0, 0], exclude=[True, False, False])


@pytest.mark.parametrize(
    ("shape", "exclude", "error", "message"),
    [
        (3, [0, 3], ValueError, r"exclude\[1\] is 3, but must index the 3 candidates"),
        (3, [-1], ValueError, r"exclude\[0\] is -1"),
        (3, [0.5], TypeError, r"exclude\[0\] is 0.5"),
        (3, 1, TypeError, "exclude must be a sequence"),
        (3, [True, False], ValueError, r"exclude has shape \(2,\)"),
        (3, [0, 1, 0], TypeError, "for a mask, pass booleans"),
        (3, pd.array([True, None, False]), ValueError, r"exclude\[1\] is missing"),
        ((2, 3), [1], TypeError, "boolean mask or a SciPy sparse matrix"),
        ((2, 3), np.zeros((2, 3), int), TypeError, "boolean mask or a SciPy sparse matrix"),
        ((2, 3), np.zeros((3, 2), bool), ValueError, r"exclude has shape \(3, 2\)"),
        ((2, 3), sparse.eye(3), ValueError, r"exclude has shape \(3, 3\)"),
    ],
)
def test_refusals(shape, exclude, error, message):
    with pytest.raises(error, match=message):
        rank(np.full(shape, 0.5), [0, 1, 0], exclude=exclude)


def test_a_mask_must_line_up_with_a_series():
    with pytest.raises(ValueError, match="probs and exclude have different indexes"):
        rank(pd.Series([0.5, 0.4]), [0, 0], exclude=pd.Series([True, False], [1, 0]))


@pytest.mark.parametrize("index_type", [np.int32, np.int64])
@pytest.mark.parametrize("part", [0.05, 0.2, 0.9])
def test_a_sparse_matrix_of_any_density(part, index_type):
    """One that is well filled is read as a mask."""
    rng = np.random.default_rng(0)
    p, g, mask = rng.random((5, 203)), rng.integers(0, 3, 203), rng.random((5, 203)) < part
    matrix = sparse.csr_matrix(mask)
    matrix.indices = matrix.indices.astype(index_type)
    assert np.array_equal(rank(p, g, 10, exclude=matrix), rank(p, g, 10, exclude=mask))
    matrix.indices[-1] = 203
    with pytest.raises(ValueError, match=r"exclude\[4, \d+\].* is 203, but must index the 203"):
        rank(p, g, 10, exclude=matrix)
