"""What a deployed Ranker adds to a ranking: listed items, biases, ids and details."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from catalogues import CURVES, LABELS, catalogue
from hypothesis import given
from hypothesis import strategies as st
from paths import probed
from plain_curves import usual
from pools import ALL_METHODS
from scipy import sparse

from eorank import Boosts, Ranker, Served, rank
from eorank.calibration import GroupCalibrator

BOOSTS = Boosts(dict(zip(LABELS, [1, 2.5, 6], strict=True)))
each_method = st.sampled_from([*ALL_METHODS, BOOSTS])
G, ITEMS, USERS = catalogue(60, 4)


@given(st.integers(0, 2**32), each_method, st.sampled_from(["shared", "padded", "uneven"]))
def test_listed_items_are_the_pool(seed, method, form):
    rng, n, count = np.random.default_rng(seed), 400, 5
    g, items, users = catalogue(n, count, kind="fd"[seed % 2])
    biases, k = rng.integers(-8, 8, n) / 8, rng.integers(0, 12)
    ranker = Ranker(g, calibrator=CURVES, item_factors=items, item_biases=biases, method=method)
    lists = [rng.permutation(n)[: rng.choice([0, 3, 40, 300])] for _ in range(count)]
    if form != "uneven":
        lists = [rng.permutation(n)[: len(lists[0])] for _ in range(count)]
        lists = [np.where(rng.random(len(own)) < 0.1, rng.choice([-1, n]), own) for own in lists]
    lists = [lists[0]] * count if form == "shared" else lists
    given = lists[0] if form == "shared" else np.array(lists) if form == "padded" else lists
    seen = np.broadcast_to(rng.random((count, n) if seed % 5 else n) < 0.2, (count, n))
    shown = [rng.permutation(np.flatnonzero(~row))[: 9 * (method != "stochastic")] for row in seen]
    options = {"exclude": [seen, sparse.csr_matrix(seen)][seed % 3 % 2] if seed % 5 else seen[0]}
    options |= {"seed": np.arange(count)}
    options |= {} if method == "stochastic" else {"shown": shown}
    scores = np.c_[users @ items.T + biases, np.full(count, np.nan)]
    with probed(*["factor_scan"] * (seed % 7 < 4)):
        order = ranker.recommend(users, k, items=given, **options)
    listed_scores = [row[own] for row, own in zip(scores, lists, strict=True)]
    assert np.array_equal(order, ranker.rank(listed_scores, k, items=given, **options))
    assert order.shape == (count, min(k, max(map(len, lists))))
    for j, own in enumerate(lists):
        ids = own[(own % (n + 1) < n) & ~seen[j, own % n]]
        pinned = {"shown": np.flatnonzero(np.isin(ids, shown[j]))} if "shown" in options else {}
        top = rank(scores[j, ids], g[ids], k, method=method, calibrator=CURVES, seed=j, **pinned)
        assert order[j].tolist() == ids[top].tolist() + [n] * (order.shape[1] - len(top))


@pytest.mark.parametrize("size", [5, 40, 1000])
def test_one_request_from_a_small_or_a_large_part_of_the_catalogue(size):
    (g, items, users), rng = catalogue(5000, 1), np.random.default_rng(0)
    ranker, some = Ranker(g, calibrator=CURVES, item_factors=items), rng.permutation(5000)[:size]
    listed, out = np.r_[-1, some, -1, 5000], np.r_[some[::2], some[0], 5000]
    kept = some[1::2]
    wanted = kept[rank(items[kept] @ users[0], g[kept], size, calibrator=CURVES)]
    assert np.array_equal(ranker.recommend(users[0], size, items=listed, exclude=out), wanted)
    with pytest.raises(ValueError, match=rf"items\[{size}\] is {some[2]}, which is repeated"):
        ranker.recommend(users[0], 3, items=np.r_[some, some[2]])
    with pytest.raises(ValueError, match=r"exclude\[1\] is 5001"):
        ranker.recommend(users[0], 3, items=some, exclude=np.array([0, 5001]))


@pytest.mark.parametrize("kind", ["f", "d"])
@pytest.mark.parametrize("count", [1, 3, 20])
def test_biases_are_added(count, kind):
    g, items, users = catalogue(5000, count, kind=kind)
    biases = np.random.default_rng(1).integers(-40, 40, 5000) / 16
    ranker = Ranker(g, calibrator=CURVES, item_factors=items, item_biases=biases.tolist())
    order, scores = ranker.recommend(users, 10), users @ items.T + biases
    assert np.array_equal(order, rank(scores, g, 10, calibrator=CURVES))
    assert np.array_equal(ranker.recommend(users, 5, shown=order[:, :5]), order[:, 5:])
    assert np.array_equal(pickle.loads(pickle.dumps(ranker)).recommend(users, 10), order)


def test_items_in_the_forms_that_searches_and_results_have():
    ranker, scores = Ranker(list("aaabbb")), np.array([0.9, 0.5, 0.4, np.nan], np.float32)
    for keys in ([0, 3, 5, 2**64 - 1], [0, 3, 5, 0]):
        assert ranker.rank(scores, items=np.array(keys, np.uint64)).tolist() == [3, 0, 5]
    keys = np.array([[0, 3, 5, 2**64 - 1]] * 2, np.uint64)
    for rows in (list(keys), keys.tolist(), list(keys * (keys < 9))):
        for values in ([scores, scores], np.array([scores] * 2)):
            assert ranker.rank(values, 3, items=rows).tolist() == [[3, 0, 5]] * 2
    for row in (list(keys[0]), keys[0].tolist(), keys[0] * (keys[0] < 9)):
        assert ranker.rank(scores.tolist(), items=row).tolist() == [3, 0, 5]
    first = ranker.rank(np.full((2, 6), 0.5), 4, exclude=[[0, 1, 2], [5]])
    assert first.tolist() == [[3, 4, 5, 6], [0, 3, 1, 4]]
    assert ranker.rank(np.full((2, 4), 0.5), items=first)[0].tolist() == [3, 4, 5, 6]
    for left in (first, first.tolist()):
        assert ranker.rank(np.full((2, 6), 0.5), 3, exclude=left).tolist() == [[0, 1, 2], [2, 5, 6]]
    assert ranker.rank(np.full(6, 0.5), exclude=first[0]).tolist() == [0, 1, 2]
    hits, values = [[0, 3, 5], [], [1]], [[0.9, 0.5, 0.4], [], [0.3]]
    for column in (list, pd.Series, pl.Series, pa.array):
        order = ranker.rank(column(values), 2, items=column(hits))
        assert order.tolist() == [[3, 0], [6, 6], [1, 6]]


@pytest.mark.parametrize(
    "column", [pd.Series, pl.Series, pa.array, lambda v: pl.DataFrame({"v": v})]
)
def test_scores_as_a_column_of_vectors(column):
    p, seen = np.random.default_rng(0).random((3, 60)), [[1], [], [2, 3]]
    wanted = rank(p, G, 4, exclude=seen)
    assert np.array_equal(Ranker(G).rank(column(p.tolist()), 4, exclude=seen), wanted)
    assert np.array_equal(rank(column(p.tolist()), G, 4, exclude=seen), wanted)


def hits_worst_first(form):
    """Distances in rising order, and their items."""
    rng = np.random.default_rng(0)
    distances, hits = np.sort(rng.random((3, 20))), rng.permutation(60).reshape(3, 20)
    by_group = np.concatenate([np.flatnonzero(label == G)[:6] for label in LABELS])
    return {
        "one list": (distances[0, :10], hits[0, :10]),
        "batch": (distances.astype("f4"), hits),
        "shared": (distances, hits[0]),
        "uneven": ([distances[0], distances[1, :9]], [hits[0], hits[1, :9]]),
        "padded": (np.r_[distances[0], np.nan, -3.4e38], np.r_[hits[0], -1, -1]),
        "a search for each group": (np.sort(rng.random((3, 6))).ravel(), by_group),
    }[form]


@pytest.mark.parametrize("curves", [None, CURVES])
@pytest.mark.parametrize(
    "form", ["one list", "batch", "shared", "uneven", "padded", "a search for each group"]
)
def test_hits_that_arrive_worst_first_are_warned_of(form, curves):
    distances, hits = hits_worst_first(form)
    with pytest.warns(UserWarning, match="sorted worst first.*distances"):
        Ranker(G, calibrator=curves).rank(distances, 3, items=hits)


def test_curves_that_were_fitted_on_distances_expect_them_to_rise():
    rng = np.random.default_rng(0)
    seen = rng.random(3000)
    fitted = GroupCalibrator(scores="raw").fit(seen, rng.random(3000) > seen, np.resize(G, 3000))
    ranker, (distances, hits) = Ranker(G, calibrator=fitted), hits_worst_first("batch")
    ranker.rank(distances, 3, items=hits)
    with pytest.warns(UserWarning, match="sorted worst first"):
        ranker.rank(distances[:, ::-1], 3, items=hits)


@pytest.mark.parametrize("groups", [G, np.arange(60)])
def test_hits_in_other_orders_are_not(groups):
    rng, ranker = np.random.default_rng(0), Ranker(groups)
    for shape in [(2,), (5,), (10,), (20,), (60,), (16, 2), (16, 3), (4, 30)] * 250:
        scores, hits = rng.random(shape), rng.permutation(60)[: shape[-1]]
        for row in (scores, -np.sort(-scores), np.full(shape, 0.5)):
            assert ranker.rank(row, 1, items=hits).shape == (*shape[:-1], 1)


NAMES = {"integers": 10**12 - 7 * np.arange(60), "strings": np.array([f"é{i}" for i in range(60)])}
COLUMNS = [list, np.array, pd.Series, pl.Series, pa.array]


@pytest.mark.parametrize("column", COLUMNS)
@pytest.mark.parametrize("kind", NAMES)
def test_ids_name_the_items_everywhere(kind, column):
    ids, (pad, stranger) = NAMES[kind], {"integers": (-1, 5), "strings": (None, "x")}[kind]
    named, plain = (
        Ranker(G, calibrator=CURVES, item_factors=ITEMS, ids=own, sample_size=9)
        for own in (column(ids.tolist()), None)
    )

    def name(order):
        return np.array([*ids.tolist(), pad], object)[order].tolist()

    assert named.sample.tolist() == name(plain.sample)
    wanted = plain.recommend(USERS[0], 5, items=range(30), exclude=[1, 2], shown=[3])
    options = {
        "items": name(np.arange(30)),
        "exclude": [*name([1, 2]), stranger],
        "shown": [stranger, *name([3])],
    }
    for ranker in (named, pickle.loads(pickle.dumps(named))):
        order = ranker.recommend(USERS[0], 5, **{key: column(own) for key, own in options.items()})
        assert order.tolist() == name(wanted)

    lists = [[4, 5, 6], [7], [8, 9, 10, 11], [12, 13]]
    rows = (list if column is np.array else column)([name(own) for own in lists])
    for key in ("items", "retrieved", "exclude", "shown"):
        order = named.recommend(USERS, 3, **{key: rows})
        assert order.tolist() == name(plain.recommend(USERS, 3, **{key: lists}))
    first, positions = named.recommend(USERS, 3, items=rows), plain.recommend(USERS, 3, items=lists)
    assert first[1].tolist() == [ids[7], pad, pad]
    for key in ("items", "exclude", "shown"):
        order = named.rank(np.ones((4, 3 if key == "items" else 60)), 3, **{key: first})
        assert order.tolist() == name(
            plain.rank(np.ones((4, 3 if key == "items" else 60)), 3, **{key: positions})
        )


@pytest.mark.parametrize("kind", NAMES)
def test_masks_stay_by_position(kind):
    named = Ranker(G, calibrator=CURVES, item_factors=ITEMS, ids=NAMES[kind])
    seen = np.random.default_rng(0).random((4, 60)) < 0.5
    wanted = NAMES[kind][rank(USERS @ ITEMS.T, G, 4, calibrator=CURVES, exclude=seen)]
    for mask in (
        seen,
        seen.tolist(),
        list(seen),
        sparse.csr_array(seen),
        np.where(seen),
        pd.DataFrame(seen),
    ):
        assert named.recommend(USERS, 4, exclude=mask).tolist() == wanted.tolist()
    for mask in (seen[0], pd.Series(seen[0]), pl.Series(seen[0]), pa.array(seen[0])):
        assert named.recommend(USERS[0], 4, exclude=mask).tolist() == wanted[0].tolist()


def test_an_index_of_other_numbers_is_not_taken_for_ids_in_silence():
    groups, scores = pd.Series(list("aaabbb"), range(1, 7)), [0.9, 0.8, 0.5, 0.4]
    ranker = Ranker(groups)
    for own in (ranker, pickle.loads(pickle.dumps(ranker))):
        with pytest.warns(UserWarning, match="items is read as positions.* ids="):
            own.rank(scores, 2, items=[2, 3, 4, 5])
    with pytest.warns(UserWarning, match="exclude is read as positions"):
        ranker.rank(np.ones(6), exclude=[1])
    assert len(ranker.rank(np.ones(6), exclude=np.arange(6) < 2)) == 4
    assert len(Ranker(groups.reset_index(drop=True)).rank(scores, items=[2, 3, 4, 5])) == 4
    assert sorted(Ranker(groups, ids=groups.index).rank(scores, 2, items=[2, 3, 4, 5])) == [2, 4]


@pytest.mark.parametrize("method", [*ALL_METHODS, "boosts"])
@pytest.mark.parametrize("kind", ["platt", "spline", "isotonic", None])
@pytest.mark.parametrize(
    ("n", "k", "groups"), [(6, 9, 2), (60, 5, 4), (3000, 10, 4), (3000, 10, 200), (40_000, 1500, 2)]
)
def test_details_on_every_path(n, k, groups, kind, method):
    rng, count = np.random.default_rng(0), 17 if n < 9999 else 2
    _, g, curves = usual(kind or "platt", groups, n, 1)
    users, items = (rng.integers(0, 9, (rows, 4)).astype("f") / 16 for rows in (count, n))
    items, curves = ((items - 0.2) * 8, curves) if kind else (items, None)
    method = Boosts(dict.fromkeys(range(groups), 1.0)) if method == "boosts" else method
    ranker = Ranker(
        g, calibrator=curves, item_factors=items.round(0) if kind else items, method=method
    )
    scores, seen = users @ (items.round(0) if kind else items).T, rng.random((count, n)) < 0.1
    p, members = curves.predict(scores, g) if kind else scores, np.unique(g)[:, None] == g
    pinned = {} if method == "stochastic" else {"shown": (~seen).argmax(1)[:, None]}
    for options in ({}, {"exclude": seen, **pinned}):
        in_pool = p * ~options.get("exclude", np.False_)
        for call, values, more in [
            (ranker.rank, scores, {}),
            (ranker.recommend, users, {}),
            (ranker.recommend, users, {"items": np.arange(n)}),
            (ranker.rank, scores, {"items": np.tile(np.arange(n), (count, 1))}),
        ]:
            served = call(values, k, seed=1, details=True, **options, **more)
            assert np.array_equal(served.items, call(values, k, seed=1, **options, **more))
            listed, is_real = np.minimum(served.items, n - 1), served.items < n
            for got, whole, filler in [(served.scores, scores, np.nan), (served.probs, p, 0)]:
                wanted = np.where(is_real, np.take_along_axis(whole, listed, 1), filler)
                assert np.array_equal(got, wanted, equal_nan=True)
            assert np.array_equal(served.groups, np.unique(g))
            assert np.allclose(served.totals, in_pool.astype(float) @ members.T, 1e-4, 0)
            assert np.allclose(
                served.found, np.einsum("qk,gqk->qg", served.probs, members[:, listed])
            )
            assert not served.explored.any()
            assert (served.weights == 1).all()


def test_the_details_of_one_list():
    served = Ranker(list("aab"), ids=list("xyz")).rank(
        [0.5, 0.25, 0.75], exclude=["y"], details=True
    )
    assert type(pickle.loads(pickle.dumps(served))) is Served
    assert [own.tolist() for own in served] == [
        ["z", "x"], [0.75, 0.5], [0.75, 0.5], [False] * 2, [1, 1],
        ["a", "b"], [0.5, 0.75], [0.5, 0.75]
    ]  # fmt: skip


NAMED = Ranker(G, calibrator=CURVES, item_factors=ITEMS, ids=NAMES["strings"])
NUMBERED = Ranker(G, calibrator=CURVES, item_factors=ITEMS, ids=100 + np.arange(60))
PLAIN = Ranker(G, calibrator=CURVES, item_factors=ITEMS)
REFUSALS = {
    r"ids has shape \(2,\), but must be \(3,\)": lambda: Ranker([0, 0, 1], ids=[1, 2]),
    r"ids\[2\] is 'a', as ids\[0\] is": lambda: Ranker([0, 0, 1], ids=list("aba")),
    r"ids\[1\] is -1, which fills": lambda: Ranker([0, 1], ids=[4, -1]),
    r"ids\[1\] is 3, but ids must be all": lambda: Ranker([0, 1], ids=["a", 3]),
    r"ids\[0\] is 1.5.* or else strings": lambda: Ranker([0, 1], ids=[1.5, 2]),
    r"items\[1\] is 'x', which is not one": lambda: NAMED.rank([1, 2], items=["é1", "x"]),
    r"retrieved\[1, 0\].* is 7, which is not": lambda: NUMBERED.recommend(
        USERS[:2], 1, retrieved=[[100, 101], [7]]
    ),
    r"exclude\[0\] is 3, but .* are strings": lambda: NAMED.rank(np.ones(60), exclude=[3]),
    "holds strings, but the Ranker's ids are int": lambda: NUMBERED.rank(
        np.ones(60), exclude=["a"]
    ),
    "holds strings.* pass ids=": lambda: PLAIN.rank([1], items=["a"]),
    "exclude is 'é1', but must be a list": lambda: NAMED.rank(np.ones(60), exclude="é1"),
    r"items\[1\] is 'é4', which is repeated": lambda: NAMED.rank([1, 2], items=["é4", "é4"]),
    r"shown\[0\] is 105, which is excluded": lambda: NUMBERED.rank(
        np.ones(60), exclude=[105], shown=[105]
    ),
    "the same labels in different orders": lambda: NUMBERED.rank(
        pd.Series(1.0, 159 - np.arange(60))
    ),
    "item_biases needs item_factors": lambda: Ranker(G, item_biases=np.ones(60)),
    r"item_biases has shape \(9,\)": lambda: Ranker(G, item_factors=ITEMS, item_biases=np.ones(9)),
    r"item_biases\[0\] is inf": lambda: Ranker(
        G, item_factors=ITEMS, item_biases=np.full(60, 1e99)
    ),
    "holds 2 lists of ids, but .* 4 users": lambda: PLAIN.recommend(USERS, 1, items=[[1], [2]]),
    "must hold one of the same length": lambda: PLAIN.rank([[1], [2, 3]], items=[[1, 2], [3]]),
    r"scores\[1, 1\].* is nan": lambda: PLAIN.rank([[1], [2, np.nan]], items=[[1], [2, 3]]),
    r"item_factors.T\)\[1, 7\]": lambda: PLAIN.recommend([[0] * 8, ITEMS[7] * 1e38], 1, items=[7]),
    r"item_factors.T\)\[1, 9\]": lambda: PLAIN.recommend(
        [[0] * 8, ITEMS[9] * 1e38], 1, items=[[1, 2], [9]]
    ),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_refusals(message):
    with pytest.raises((ValueError, TypeError), match=message):
        REFUSALS[message]()
