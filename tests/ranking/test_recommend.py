"""`Ranker.recommend` ranks the product of the factors, by a scan or from whole rows."""

import signal
import sys
import threading

import numpy as np
import pytest
from catalogues import CURVES, catalogue
from fresh_python import printed_by
from hypothesis import given, settings
from hypothesis import strategies as st
from paths import probed
from plain_curves import curves_of, expected, platt, random_curve, usual
from pools import ALL_METHODS
from scipy import sparse
from score_calls import calls

from eorank import Boosts, Ranker, rank


def as_factors(scores, d, place):
    """A user, and items whose products with that user are exactly these scores."""
    user, items = np.zeros(d, scores.dtype), np.ones((len(scores), d), scores.dtype)
    user[place % d], items[:, place % d] = 2, np.where(np.abs(scores) < 99, scores, 9) / 2
    return user, items


@pytest.mark.parametrize("scanned", [True, False])
@given(st.data(), st.sampled_from([0, 4, 10]), st.integers(1, 40), st.integers(1, 9))
def test_against_the_reference(scanned, data, shrink, d, count):
    call = data.draw(calls((1, 700), most_k=12, scanned=scanned))
    user, items = as_factors(call["scores"], d, 7)
    ranker = Ranker(
        call["groups"],
        calibrator=curves_of(call["curves"], call["margins"]),
        item_factors=items,
        method=call["method"],
        threads=3,
    )
    wanted = expected(**call)
    options = {name: [call[name]] * count for name in ("seed", "exclude", "shown") if name in call}
    if "exclude" in call:
        options["exclude"] = np.isin(np.arange(len(items)), call["exclude"]) & np.ones(
            (count, 1), bool
        )
    with probed("factor_scan", shrink=shrink) as ran:
        order = ranker.recommend(np.tile(user, (count, 1)), call["k"], **options)
    assert order[:, : len(wanted)].tolist() == [wanted] * count
    assert (order[:, len(wanted) :] == len(items)).all()
    assert ran["factor_scan"] == count or not scanned


@settings(max_examples=settings.default.max_examples // 3)
@given(
    st.sampled_from([0, 1, 15, 700, 3000]),
    st.sampled_from([0, 1, 33, 150]),
    st.sampled_from([1, 8, 300]),
    st.sampled_from(["ff", "fd", "df"]),
    st.sampled_from(ALL_METHODS),
    st.sampled_from(["none", "sparse", "mask", "shared"]),
    st.booleans(),
)
def test_recommend_ranks_the_product(n, count, d, kinds, method, form, seed_each):
    groups, items, users = catalogue(n, count, d)
    items, users = items.astype(kinds[0]), users.astype(kinds[1])
    ranker = Ranker(groups, calibrator=CURVES, item_factors=items, method=method, threads=3)
    seen = np.random.default_rng(2).random((count, n)) < 0.3
    forms = {"none": None, "sparse": sparse.coo_matrix(seen), "mask": seen, "shared": seen.any(0)}
    options = {"exclude": forms[form], "seed": np.arange(count) if seed_each else 9}
    scores = users @ items.T
    for _ in range(1 + (method != "stochastic")):  # the second time, for the next page
        order = ranker.recommend(users, 10, **options)
        assert np.array_equal(order, ranker.rank(scores, 10, **options))
        options["shown"] = order
    if count:
        options = {"exclude": np.flatnonzero(seen[0]), "seed": 1}
        assert np.array_equal(
            ranker.recommend(users[0], 5, **options), ranker.rank(scores[0], 5, **options)
        )


@given(st.integers(0, 2**32), st.sampled_from([*ALL_METHODS, "boosts"]), st.sampled_from([0, 4]))
def test_a_scan_keeps_the_order_of_ties(seed, method, shrink):
    """With few different scores, a group of items that all score 0, and a user of zeros."""
    rng = np.random.default_rng(seed)
    n, groups, k = rng.integers(50, 3000), rng.integers(1, 7), rng.integers(1, 30)
    g = rng.integers(0, groups, n)
    users, items = (rng.integers(-2, 3, (rows, 3)).astype("f") / 2 for rows in (7, n))
    users[0], items[g == 1] = 0, 0
    kinds = ["platt", "spline"] + ["isotonic"] * (method == "boosts")
    curves = [random_curve(rng, rng.choice(kinds), rng.random() < 0.3) for _ in range(groups)]
    how = {"method": method, "strength": rng.choice([1, 1, 0.5])}
    if method == "boosts":
        how = {"method": Boosts(dict(enumerate(rng.lognormal(0, 2, groups))))}
    ranker = Ranker(g, calibrator=curves_of(curves), item_factors=items, threads=2, **how)
    options = {"exclude": rng.random((7, n) if seed % 2 else n) < 0.3, "seed": seed}
    if method in ("greedy", "pairwise") and seed % 3 == 0:
        del options["seed"]
    for _ in range(1 + (method != "stochastic")):
        with probed("factor_scan", shrink=shrink) as ran:
            order = ranker.recommend(users, k, **options)
        assert np.array_equal(order, ranker.rank(users @ items.T, **options)[:, : order.shape[1]])
        assert ran["factor_scan"] == len(users)
        options["shown"] = order


@pytest.mark.parametrize("method", [*ALL_METHODS, Boosts(dict(enumerate(range(1, 21))))], ids=str)
@pytest.mark.parametrize("kind", ["platt", "spline"])
@pytest.mark.parametrize("count", [1, 3, 29, 300])
def test_usual_calls_are_scanned_alike_by_any_threads(count, kind, method):
    _, g, curves = usual(kind, 20, 9000, 1)
    rng = np.random.default_rng(0)
    users, items = (rng.standard_normal((rows, 19), np.float32) / 2 for rows in (count, 9000))
    items[g == 19] = 0
    options, orders = {"exclude": rng.random((count, 9000)) < 0.01, "seed": 3}, []
    for threads in (1, 2, 5):
        ranker = Ranker(g, calibrator=curves, item_factors=items, method=method, threads=threads)
        with probed(shrink=3) as ran:
            orders.append(ranker.recommend(users, 10, **options))
        assert ran["factor_scan"] == count
        assert ran["scan_left"] <= count / 20
        assert np.array_equal(orders[0], orders[-1])
    assert np.mean(orders[0] == ranker.rank(users @ items.T, 10, **options)) > 0.98


def test_a_near_tie_needs_no_second_sum_but_an_exact_one_gets_it():
    scores, curves = np.linspace(-3, 3, 2000, dtype="f"), curves_of([platt(1, -3)] * 2)
    for other, left in [(np.nextafter(scores, np.float32(9)), 0), (scores, 1)]:
        items, g = np.r_[other, scores[::-1]][:, None], np.arange(4000) // 2000
        with probed() as ran:
            order = Ranker(g, calibrator=curves, item_factors=items).recommend([1], 10)
        assert (ran["factor_scan"], ran["scan_left"]) == (1, left)
        assert sorted(order) == list(range(1995, 2005))
    assert np.array_equal(order, rank(items[:, 0], g, 10, calibrator=curves))


@pytest.mark.parametrize("size", [1e-30, 60, 1e20, 1e37])
def test_scores_of_any_size(size):
    g, items, users = catalogue(3000, 5)
    items, users = items[:, :1] - 3, users[:, :1] * np.float32(size)
    ranker = Ranker(g, calibrator=CURVES, item_factors=items)
    assert np.array_equal(ranker.recommend(users, 5), ranker.rank(users @ items.T, 5))


@pytest.mark.parametrize(
    ("given", "held"),
    [("?", "f"), ("i1", "f"), ("u2", "f"), ("f2", "f"), (">f4", "f"), ("i4", "d"), ("g", "d")],
)
def test_factors_of_any_type(given, held):
    rng, g = np.random.default_rng(0), catalogue(70_000)[0]
    items = np.asfortranarray(rng.integers(0, 9, (70_000, 5)).astype(given))  # of several blocks
    ranker, user = Ranker(g, calibrator=CURVES, item_factors=items), [0.5, -1, 0.25, 0, 1]
    kept = ranker.__getstate__()["factors"]
    assert kept.dtype == held
    assert np.array_equal(kept, items)
    assert np.array_equal(ranker.recommend(user, 9), ranker.rank(kept @ user, 9))


def test_users_take_the_items_type():
    ranker = Ranker([0, 0], calibrator=curves_of([platt()]), item_factors=np.eye(2, dtype="f"))
    assert ranker.recommend([1, 1 + 1e-12], 2).tolist() == [0, 1]
    with pytest.raises(ValueError, match=r"item_factors.T\)\[0\] is inf"):
        ranker.recommend([1e300, 0], 2)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_memory_follows_neither_the_users_nor_their_type():
    peaks = printed_by("""
        import re
        from catalogues import CURVES, catalogue
        from eorank import Ranker

        def status(field):
            return int(re.search(field + r":\\s+(\\d+)", open("/proc/self/status").read())[1])

        g, items, users = catalogue(100_000, 2000, 64)
        ranker = Ranker(g, calibrator=CURVES, item_factors=items, threads=1)
        for given in users, users[0].astype(float), users[0].tolist():
            open("/proc/self/clear_refs", "w").write("5")  # resets the peak
            before = status("VmRSS")
            ranker.recommend(given, 10)
            print((status("VmHWM") - before) * 1024 / items.nbytes)
    """)
    assert max(map(float, peaks)) < 0.25


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_stops_recommend(threads):
    groups, items, users = catalogue(50_000, 1000)
    ranker = Ranker(groups, calibrator=CURVES, item_factors=items, threads=threads)
    many = np.tile(users, (2000, 1))  # which would take minutes
    running, before = (
        threading.active_count(),
        signal.signal(signal.SIGALRM, signal.default_int_handler),
    )
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.2)
        with pytest.raises(KeyboardInterrupt):
            ranker.recommend(many, 1)
    finally:
        signal.signal(signal.SIGALRM, before)
    assert threading.active_count() == running
