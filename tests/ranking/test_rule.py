"""The two methods against the exact reference, and the properties that they promise."""

from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from checks import TOLERANCE, assert_each_pick_is_best, assert_is_eor, exact_shares, gap_after
from hypothesis import given
from hypothesis import strategies as st
from pools import METHODS, make_pool, methods, pools, sixteenths

from eorank import datasets, rank, reference

RUNNING_ORDER = [17, 0, 18, 1, 19, 20, 2, 21, 3, 22, 4, 23, *range(5, 13), 24, 13, 14, 15, 16]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("ranker", [rank, reference.rank])
def test_running_example(ranker, method):
    assert list(ranker(*datasets.running_example(), method=method)) == RUNNING_ORDER


def test_admissions_example():
    probs, groups = datasets.admissions()
    top = groups[rank(probs, groups, 500)]
    assert ((top == "A").sum(), (top == "B").sum()) == (177, 323)


@pytest.mark.parametrize(("method", "places"), [("greedy", [100, 101]), ("pairwise", [51, 52])])
def test_tiny_groups(method, places):
    order = rank([0.5] * 100 + [0.99, 0.98], [0] * 100 + [1, 2], method=method).tolist()
    assert [order.index(100) + 1, order.index(101) + 1] == places


@given(pools(groups=(1, 20)), methods)
def test_each_pick_is_best(pool, method):
    assert_each_pick_is_best(*pool, rank(*pool, method=method), method)


@given(pools(), methods)
def test_each_pick_of_the_reference_is_best(pool, method):
    probs, groups = pool
    order = reference.rank(map(Fraction, probs), groups, method=method)
    assert_each_pick_is_best(probs, groups, order, method)


@pytest.mark.parametrize("denominator", [2, 10, 16])
@given(st.data(), methods)
def test_ties_follow_the_rule(denominator, data, method):
    exact = st.integers(0, denominator).map(lambda i: Fraction(i, denominator))
    probs, groups = data.draw(pools(exact, groups=(1, 10)))
    assert rank(probs, groups, method=method).tolist() == reference.rank(
        probs, groups, method=method
    )


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("groups", [2, 3, 7, 40])
def test_ties_follow_the_rule_in_long_input(groups, method):
    labels = np.repeat(np.arange(groups), 2520 // groups * (1 + np.arange(groups) % 3))
    labels = np.random.default_rng(0).permutation(labels).tolist()
    probs = [Fraction(1 + g % 4, 10) for g in labels]
    assert rank(probs, labels, method=method).tolist() == reference.rank(
        probs, labels, method=method
    )


@given(pools(), methods)
def test_gap_bound(pool, method):
    first = None
    for share, steps, picked in exact_shares(*pool, rank(*pool, method=method)):
        first = first or list(steps.values())
        bound = sum(first) / 2 if len(first) == 2 else max(first)
        assert gap_after(share, picked, steps[picked]) <= bound + TOLERANCE


@given(pools())
def test_pairwise_bounds_every_pair(pool):
    first = None
    for share, steps, _ in exact_shares(*pool, rank(*pool, method="pairwise")):
        first = first or steps
        for g, h in combinations(share, 2):
            assert abs(share[g] - share[h]) <= (first[g] + first[h]) / 2 + TOLERANCE


@given(pools(), st.integers(0, 5))
def test_pairwise_ignores_other_groups(pool, dropped):
    probs, groups = map(np.array, pool)
    kept = np.flatnonzero(groups != dropped)
    whole = rank(probs, groups, method="pairwise")
    part = kept[rank(probs[kept], groups[kept], method="pairwise")]
    assert whole[groups[whole] != dropped].tolist() == part.tolist()


@given(pools(sixteenths, groups=(2, 2)))
def test_the_methods_agree_on_two_groups(pool):
    exact = list(map(Fraction, pool[0])), pool[1]
    assert reference.rank(*exact) == reference.rank(*exact, method="pairwise")


@pytest.mark.parametrize("method", METHODS)
def test_the_long_check_refuses_what_the_exact_one_does(method):
    def passes(check, order):
        try:
            check(probs, groups, order, method)
        except AssertionError:
            return False
        return True

    probs, groups = make_pool("uniform", 50, 5)
    order = rank(probs, groups, method=method)
    assert passes(assert_is_eor, order)
    for i in range(49):
        swapped = order.copy()
        swapped[[i, i + 1]] = order[[i + 1, i]]
        assert passes(assert_is_eor, swapped) == passes(assert_each_pick_is_best, swapped)
