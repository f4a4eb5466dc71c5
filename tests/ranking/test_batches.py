"""Each query of a batch is ranked as it would be alone."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pools import METHODS, make_pool, methods, pools

from eorank import rank, rank_ragged


def assert_ragged_matches(p, g, offsets, k=None, threads=None, **options):
    result = rank_ragged(p, g, offsets, k, threads=threads, **options)
    alone = [a + rank(p[a:b], g[a:b], k, **options) for a, b in pairwise(offsets)]
    assert result.offsets.tolist() == np.cumsum([0, *map(len, alone)]).tolist()
    assert np.array_equal(result.order, np.concatenate([[], *alone]))
    assert result.order.dtype == result.offsets.dtype == np.int64


@given(
    st.lists(pools(size=(0, 12)), max_size=6),
    st.none() | st.integers(0, 13),
    methods,
    st.none() | st.just(3),
)
def test_ragged(queries, k, method, seed):
    p, g = ([value for query in queries for value in query[side]] for side in (0, 1))
    offsets = np.cumsum([0] + [len(query[0]) for query in queries])
    assert_ragged_matches(p, g, offsets, k, method=method, seed=seed)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("k", [None, 7])
@pytest.mark.parametrize("groups", [2, 4, 50_000])
def test_queries_of_every_kind_on_threads(groups, k, method):
    lengths = np.random.default_rng(0).choice([0, 1, 5, 100, 700, 5000], 150)
    lengths[70] = 250_000
    offsets = np.r_[0, lengths.cumsum()]
    p, g = make_pool("beta", offsets[-1], groups)
    assert_ragged_matches(p, g, offsets, k, threads=3, method=method)


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize(
    ("shape", "k"), [((1500, 100), None), ((1500, 100), 10), ((30, 5000), 10), ((1, 150_000), None)]
)
@pytest.mark.parametrize("pattern", ["beta", "eleven values"])
def test_rows(pattern, shape, k, shared):
    p, g = (column.reshape(shape) for column in make_pool(pattern, shape[0] * shape[1], 4))
    order = rank(p, g[0] if shared else g, k, seed=5, threads=3)
    alone = [rank(p[j], g[0 if shared else j], k, seed=5) for j in range(len(p))]
    assert np.array_equal(order, alone)


def test_rows_in_any_container():
    p, g = (column.reshape(6, 9) for column in make_pool("uniform", 54, 3))
    words = np.array(["x", "y", "z"])[g]
    for wrap in (np.asfortranarray, np.ndarray.tolist, list, pd.DataFrame):
        assert np.array_equal(rank(wrap(p), wrap(words)), rank(p, g))


@pytest.mark.parametrize(
    ("shape", "k", "result"), [((0, 5), 3, (0, 3)), ((4, 0), None, (4, 0)), ((4, 5), 0, (4, 0))]
)
def test_empty_rows(shape, k, result):
    assert rank(np.zeros(shape), np.zeros(shape, int), k).shape == result


def test_totals_for_each_row():
    p, g = make_pool("uniform", 30, 2)[0].reshape(3, 10), ["a", "b"] * 5
    order = rank(p, g, totals={"a": [5, 20, 90], "b": 20})
    assert np.array_equal(
        order, [rank(p[j], g, totals={"a": a, "b": 20}) for j, a in enumerate([5, 20, 90])]
    )
    with pytest.raises(ValueError, match=r"totals\['a'\] is 0.0 in query 1"):
        rank(p, g, totals={"a": [5, 0, 0], "b": 20})


def test_errors_name_the_query():
    p, g = make_pool("uniform", 200_000, 3)
    p[[150_003, 190_000]] = 7
    with pytest.raises(ValueError, match=r"probs\[1500, 3\] \(query 1500\) is 7.0"):
        rank(p.reshape(-1, 100), g.reshape(-1, 100))
    with pytest.raises(ValueError, match=r"probs\[150003\] \(query 2\) is 7.0"):
        rank_ragged(p, g, [0, 150_003, 150_003, 200_000])
    with pytest.raises(ValueError, match=r"groups\[2\] \(query 1\) is missing"):
        rank_ragged([0.5] * 3, ["a", "a", None], [0, 1, 3])
    with pytest.raises(ValueError, match=r"probs\[1\] has 1 values.*rank_ragged"):
        rank([[0.5, 0.5], [0.5]], [[0, 1], [0]])


@pytest.mark.parametrize(
    ("offsets", "message"),
    [
        ([], "offsets has shape"),
        ([[0, 3]], "offsets has shape"),
        ([1, 3], r"offsets\[0\] is 1.*start at 0"),
        ([0, 2, 1, 3], r"offsets\[2\] is 1.*never decrease"),
        ([0, -1, 3], r"offsets\[1\] is -1"),
        ([0, 2], r"offsets\[1\] is 2.*end at the number of candidates, 3"),
        ([0, 9, 3], r"offsets\[1\] is 9"),
        ([0, 1.5, 3], r"offsets\[1\] is 1.5"),
        (np.uint64([0, 2**63, 3]), r"offsets\[1\] is 9223372036854775808"),
    ],
)
def test_bad_offsets(offsets, message):
    with pytest.raises(ValueError, match=message):
        rank_ragged([0.5] * 3, [0] * 3, offsets)
