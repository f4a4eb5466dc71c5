"""Candidates that are already on the screen: later pages, and pinned slots."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pools import METHODS, SCORES, make_pool, methods, pools, sixteenths

from eorank import rank, rank_ragged, reference


@given(
    pools(groups=(1, 24)), methods, st.none() | st.just(2), st.integers(0, 40), st.integers(0, 40)
)
def test_a_later_page_continues_the_ranking(pool, method, seed, j, k):
    order = rank(*pool, method=method, seed=seed)
    page = rank(*pool, k, method=method, seed=seed, shown=order[:j][::-1])
    assert page.tolist() == order[j : j + k].tolist()


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("pattern", SCORES)
@pytest.mark.parametrize(("n", "groups"), [(3000, 2), (9000, 40), (210_000, 5)])
def test_pages_of_long_input(n, groups, pattern, method):
    p, g = make_pool(pattern, n, groups)
    order = rank(p, g, method=method)
    for j, k in [(10, 10), (1, n), (n // 3, 10), (n // 3, n), (n - 2, 5)]:
        assert np.array_equal(rank(p, g, k, method=method, shown=order[:j]), order[j : j + k])


@given(st.data(), pools(sixteenths, (1, 30), (1, 60)), methods, st.none() | st.integers(0, 9))
def test_any_pins_match_the_reference(data, pool, method, k):
    probs, groups = list(map(Fraction, pool[0])), pool[1]
    chosen = data.draw(st.lists(st.integers(0, len(probs) - 1), unique=True))
    split = data.draw(st.integers(0, len(chosen)))
    options = {"method": method, "shown": chosen[:split], "exclude": chosen[split:][:2]}
    if data.draw(st.booleans()):
        options["totals"] = {g: Fraction(groups.count(g) + g % 3) for g in groups}
    assert rank(probs, groups, k, **options).tolist() == reference.rank(probs, groups, k, **options)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("groups", [2, 6, 40])
def test_pins_in_long_input(groups, method):
    p, g = make_pool("uniform", 110_000, groups)
    shown = np.random.default_rng(0).choice(np.flatnonzero(g % 3 == 1), 25, replace=False)
    order = rank(p, g, method=method, shown=shown, threads=1)
    assert order[:300].tolist() == reference.rank(p, g, 300, method=method, shown=shown)
    for k in (10, 300, None):
        assert np.array_equal(rank(p, g, k, method=method, shown=shown, threads=2), order[:k])


def test_a_pin_from_the_middle_makes_its_group_wait():
    p, g = [0.5] * 8, list("aaaabbbb")
    assert rank(p, g).tolist() == [0, 4, 1, 5, 2, 6, 3, 7]
    assert rank(p, g, shown=[2]).tolist() == [4, 0, 5, 1, 6, 3, 7]


def test_batches():
    p, g = (column.reshape(3, 6) for column in make_pool("uniform", 18, 3))
    shown = [[5, 0], [6, 2], [6, 6]]
    alone = [rank(p[j], g[j], 5, shown=[i for i in shown[j] if i < 6]) for j in range(3)]
    assert rank(p, g, 5, shown=shown).tolist() == [[*alone[0], 6], [*alone[1]], [*alone[2]]]
    order, starts = rank_ragged(p.ravel(), g.ravel(), [0, 6, 12, 18], 5, shown=[8, 5, 0])
    assert starts.tolist() == [0, 4, 9, 14]
    assert order.tolist() == [6 * j + i for j in range(3) for i in alone[j]]
    first = rank(p, g, 4, exclude=g == 1)
    rest = rank(p, g, 2, exclude=g == 1, shown=first)
    assert np.array_equal(np.c_[first, rest], rank(p, g, exclude=g == 1))


@pytest.mark.parametrize(
    ("shape", "options", "message"),
    [
        (3, {"shown": [1, 0, 1]}, r"shown\[2\] is 1, which is repeated"),
        (3, {"shown": [3]}, r"shown\[0\] is 3, but must index the 3 candidates"),
        (3, {"shown": [-1]}, r"shown\[0\] is -1"),
        (3, {"shown": [0, 2], "exclude": [2]}, r"shown\[1\] is 2, which is excluded"),
        (3, {"shown": [True, False, False]}, r"shown\[0\] is True"),
        (3, {"shown": [[0]]}, r"shown has shape \(1, 1\)"),
        (3, {"shown": [], "method": "stochastic"}, "the same seed and a larger k"),
        ((2, 3), {"shown": [0, 1]}, r"must be \(2, m\)"),
        ((2, 3), {"shown": [[0], [0, 1], []]}, "has 3 lists, .* each of the 2 queries"),
        ((2, 3), {"shown": [[3, 3], [0, 4]]}, r"shown\[1, 1\] is 4"),
    ],
)
def test_refusals(shape, options, message):
    with pytest.raises(ValueError, match=message):
        rank(np.full(shape, 0.5), [0, 1, 0], **options)
    if shape == 3:
        with pytest.raises(ValueError, match=message):
            rank_ragged([0.5] * 3, [0, 1, 0], [0, 1, 3], **options)
