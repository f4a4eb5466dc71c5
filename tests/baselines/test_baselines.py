"""Each baseline against a plain statement of its rule."""

import json
import math
import warnings
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from functools import partial

import numpy as np
import pytest
from checks import assert_is_eor
from hypothesis import given, settings
from hypothesis import strategies as st
from pools import SCORES, make_pool, methods, pools, sixteenths
from scipy.optimize import linprog

from eorank import audit, baselines, compare, datasets, rank, reference
from eorank.baselines import ShortfallWarning, fair_star_table
from eorank.baselines._fair_star_table import failure_chance

POOL = datasets.running_example()
POLICIES = [
    baselines.prp,
    baselines.demographic_parity,
    partial(baselines.rooney, protected="B"),
    partial(baselines.fair_star, protected="B"),
    partial(baselines.uniform, seed=0),
    partial(baselines.thompson, seed=0),
    baselines.rank_aggregation,
    baselines.det_greedy,
    baselines.det_const_sort,
    lambda *arguments: baselines.exposure(*arguments).sample(seed=0),
]


def stable_sort(probs):
    return np.argsort(-np.array(probs, float), kind="stable")


def exposure_at(n):
    return 1 / np.log2(np.arange(n) + 2)


@pytest.mark.parametrize("policy", POLICIES)
def test_input_is_handled_as_in_rank(policy):
    probs, groups = POOL
    order = policy(probs, groups)
    assert order.dtype == np.int64
    assert sorted(order) == list(range(25))
    assert policy(probs.tolist(), groups.tolist(), 99).tolist() == order.tolist()
    assert [len(policy(probs, groups, k)) for k in (0, 3)] == [0, 3]
    assert len(policy([], [])) == 0
    with pytest.raises(ValueError, match=r"probs\[1\] is 1.5"):
        policy([0.5, 1.5], ["A", "B"])
    with pytest.raises(ValueError, match=r"groups\[1\] is missing"):
        policy([0.5, 0.5], ["B", None])
    with pytest.raises(ValueError, match="k is -1"):
        policy(probs, groups, -1)


@pytest.mark.parametrize("pattern", SCORES)
@pytest.mark.parametrize(("n", "groups"), [(300, 3), (120_000, 2), (120_000, 5), (120_000, 700)])
def test_prp_and_parity_on_long_input(pattern, n, groups):
    p, g = make_pool(pattern, n, groups)
    parity = baselines.demographic_parity(p, g)
    assert_is_eor(p, g, parity, headcount=True)
    assert np.array_equal(baselines.demographic_parity(p, g, 60), parity[:60])
    for k in (None, 60):
        assert np.array_equal(baselines.prp(p, g, k), stable_sort(p)[:k])


@given(pools(), methods)
def test_parity_is_eor_on_equal_probabilities(pool, method):
    groups = pool[1]
    expected = reference.rank([Fraction(1)] * len(groups), groups, method=method)
    assert (
        baselines.demographic_parity([0] * len(groups), groups, method=method).tolist() == expected
    )


def by_quota(probs, protected, minimum, wins_ties):
    order = []
    waiting = sorted(range(len(probs)), key=lambda i: (-probs[i], wins_ties and not protected[i]))
    for owed in minimum:
        short = sum(protected[i] for i in order) < owed
        order.append(next((i for i in waiting if short and protected[i]), waiting[0]))
        waiting.remove(order[-1])
    return order


@given(pools(size=(1, 40)), st.integers(0, 45), st.none() | st.integers(0, 10), st.booleans())
def test_quotas(pool, k, tenths, rooney):
    probs, groups = pool
    labels = sorted({groups[0], groups[-1]})
    protected, k = [g in labels for g in groups], min(k, len(probs))
    part = Fraction(sum(protected), len(probs)) if tenths is None else Fraction(tenths, 10)
    minimum = (
        [math.ceil(part * i) for i in range(1, k + 1)]
        if rooney
        else fair_star_table(k, float(part))
    )
    policy = baselines.rooney if rooney else baselines.fair_star
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        order = policy(
            *pool, k, protected=labels, proportion=None if tenths is None else tenths / 10
        )
    assert order.tolist() == by_quota(probs, protected, minimum, not rooney)
    assert [w.category for w in caught] == [ShortfallWarning] * int(
        max(minimum, default=0) > sum(protected)
    )


@pytest.mark.parametrize("seed", [None, 1])
def test_fair_star_gives_a_tie_to_the_protected(seed):
    order = baselines.fair_star([0.5, 0.5, 0.9], list("aba"), protected="b", seed=seed)
    assert order.tolist() == [2, 1, 0]


def test_an_unknown_protected_group():
    with pytest.raises(ValueError, match=r"protected is 'b', but the groups are \['A', 'B'\]"):
        baselines.rooney(*POOL, protected="b")


@pytest.mark.parametrize(
    ("k", "proportion", "alpha", "adjusted", "expected", "fails"),
    [
        (12, 0.5, 0.1, False, [0, 0, 0, 1, 1, 1, 2, 2, 3, 3, 3, 4], 0.145996),
        (12, 0.5, 0.1, True, [0, 0, 0, 0, 1, 1, 1, 2, 2, 3, 3, 3], 0.075195),
        (30, 0.3, 0.05, True, [0] * 10 + [1] * 6 + [2] * 5 + [3] * 4 + [4] * 5, 0.048777),
        (100, 0.5, 0.1, True, 1844, 0.099951),
    ],
)
def test_known_tables(k, proportion, alpha, adjusted, expected, fails):
    table = fair_star_table(k, proportion, alpha, adjusted=adjusted)
    assert (table.sum() if k == 100 else table.tolist()) == expected
    assert round(failure_chance(table, proportion), 6) == fails


@given(st.integers(1, 11), st.integers(1, 9), st.sampled_from([0.03, 0.11, 0.23]))
def test_the_adjusted_table_is_the_strictest_that_passes(k, tenths, alpha):
    p = Fraction(tenths, 10)
    counts = (np.arange(2**k)[:, None] >> np.arange(k) & 1).cumsum(axis=1)
    chances = float(p) ** counts[:, -1] * float(1 - p) ** (k - counts[:, -1])
    cdf = [
        np.cumsum([math.comb(i, m) * p**m * (1 - p) ** (i - m) for m in range(i + 1)])
        for i in range(1, k + 1)
    ]
    levels = sorted({Fraction(alpha), *(c for row in cdf for c in row if c < alpha)})
    tables = ([int((row < level).sum()) for row in cdf] for level in reversed(levels))
    expected = next(t for t in tables if chances[(counts < t).any(axis=1)].sum() <= alpha)
    assert fair_star_table(k, float(p), alpha).tolist() == expected


@pytest.mark.parametrize(
    ("policy", "first"), [(baselines.uniform, [0.5, 0.5]), (baselines.thompson, [0.8, 0.2])]
)
def test_random_policies(policy, first):
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    orders = policy([0.9, 0.3], [0, 1], samples=4000, seed=1)
    assert np.bincount(orders[:, 0]) / 4000 == pytest.approx(first, abs=0.025)
    assert np.array_equal(
        orders[:, :1], policy([0.9, 0.3], [0, 1], 1, samples=4000, seed=np.random.default_rng(1))
    )
    assert not np.array_equal(policy(*POOL), policy(*POOL))
    assert np.array_equal(np.random.get_state()[1], state)  # noqa: NPY002


def exposure_ratio(groups, order):
    ranked = np.array(groups)[order]
    means = [exposure_at(len(order))[ranked == g].mean() for g in set(groups)]
    return min(means) / max(means)


@pytest.mark.slow
@given(pools(size=(1, 40)), st.sampled_from([0.5, 0.95, 1.0]))
def test_rank_aggregation(pool, threshold):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        order = baselines.rank_aggregation(*pool, threshold=threshold)
    groups, plain = np.array(pool[1]), stable_sort(pool[0])
    for g in set(pool[1]):
        assert order[groups[order] == g].tolist() == plain[groups[plain] == g].tolist()
    reached, before = exposure_ratio(groups, order), exposure_ratio(groups, plain)
    assert reached >= before
    assert before < threshold or order.tolist() == plain.tolist()
    assert [f"{reached:.4f}" in str(w.message) for w in caught] == [True] * int(reached < threshold)


def every_ranking(sizes):
    """As the group at each place, a ranking a row."""
    rows = np.zeros((1, 0), int)
    for _ in range(sum(sizes)):
        more = (np.c_[rows, np.full(len(rows), g)] for g in range(len(sizes)))
        rows = np.vstack([own[(own == g).sum(axis=1) <= sizes[g]] for g, own in enumerate(more)])
    return rows


@given(
    st.lists(st.integers(1, 7), min_size=2, max_size=4).filter(lambda s: sum(s) <= 11), st.randoms()
)
def test_rank_aggregation_reaches_whatever_brute_force_does(sizes, random):
    rows, n = every_ranking(sizes), sum(sizes)
    means = np.array([(rows == g) @ exposure_at(n) / size for g, size in enumerate(sizes)])
    best = (means.min(axis=0) / means.max(axis=0)).max()
    p, g = [random.random() for _ in range(n)], rows[0]
    for threshold in best, best * random.uniform(0.9, 1):
        order = baselines.rank_aggregation(p, g, threshold=threshold)
        assert exposure_ratio(g, order) >= threshold - 1e-12
    with pytest.warns(ShortfallWarning, match="which no ranking reaches"):
        baselines.rank_aggregation(p, g, threshold=min(1, best + 1e-9))


@pytest.mark.parametrize("groups", [2, 4, 30])
def test_rank_aggregation_reaches_its_threshold_and_stops(groups):
    p, g = make_pool("uniform", 20_000, groups)
    assert 0.95 <= exposure_ratio(g, baselines.rank_aggregation((p + g) / groups, g)) < 0.97


def full_program(p, g, ratio):
    """The most utility of any doubly stochastic matrix with this exposure ratio, or None."""
    n, v = len(p), exposure_at(len(p))
    rates = [np.kron((g == h) / p[g == h].sum(), v) for h in set(g) if p[g == h].any()]
    result = linprog(
        -np.kron(p, v),
        A_ub=[ratio * a - b for a in rates for b in rates],
        b_ub=np.zeros(len(rates) ** 2),
        A_eq=np.r_[np.kron(np.eye(n), np.ones(n)), np.kron(np.ones(n), np.eye(n))],
        b_eq=np.ones(2 * n),
    )
    return -result.fun if result.success else None


@settings(max_examples=settings().max_examples // 2)
@given(pools(sixteenths, groups=(2, 4), size=(2, 9)).filter(lambda pool: any(pool[0])))
def test_exposure_matches_the_full_program(pool):
    p, g = map(np.array, pool)
    policy = baselines.exposure(p, g)
    seen = policy.weights @ exposure_at(len(p))[np.argsort(policy.orders)]
    rates = [seen[g == h].sum() / p[g == h].sum() for h in set(g) if p[g == h].any()]
    assert policy.weights.sum() == pytest.approx(1)
    assert policy.ratio == pytest.approx(min(rates) / max(rates))
    assert p @ seen == pytest.approx(full_program(p, g, policy.ratio - 1e-9), abs=1e-5)
    assert policy.ratio > 1 - 1e-7 or full_program(p, g, policy.ratio + 1e-5) is None


def test_exposure_on_the_running_example():
    policy = baselines.exposure(*POOL)
    assert round(policy.ratio, 5) == 0.94619
    assert set(POOL.groups[policy.sample(20, seed=0)[:, :8]].flat) == {"B"}
    assert audit(*POOL, policy).delta_of_mean[3] == pytest.approx(0.575)


@pytest.mark.slow
@pytest.mark.parametrize("groups", [2, 4, 12])
def test_exposure_on_long_input(groups):
    policy = baselines.exposure(*make_pool("beta", 20_000, groups))
    assert policy.ratio == pytest.approx(1, abs=1e-7)
    assert len(policy.orders) <= groups


def test_sampling_follows_the_weights():
    policy = baselines.exposure([0.6, 0.5], [0, 1])
    first = policy.weights @ (policy.orders[:, 0] == 0)
    assert 0.6 < first < 0.9
    assert np.mean(policy.sample(4000, seed=0)[:, 0] == 0) == pytest.approx(first, abs=0.025)


def test_compare():
    result = compare(*POOL, protected="B")
    assert len(result) == 12
    assert not {"fair_star", "rooney"} & set(compare(*POOL))
    assert result.to_json() == compare(*POOL, protected="B").to_json()
    assert result.to_frame().set_index("policy").unfairness["demographic_parity"] == pytest.approx(
        6.4
    )
    assert json.loads(result.to_json())["policies"][0]["effectiveness"] == pytest.approx(5.5875)
    assert "the best ratio is 0.94619" in str(result)


def test_compare_takes_policies_of_ones_own():
    labels = POOL.probs > 0.45
    policies = {
        "a": "eor",
        "b": rank(*POOL),
        "c": rank,
        "d": partial(baselines.rank_aggregation, threshold=1),
    }
    result = compare(*POOL, 6, policies=policies, labels=labels)
    expected = audit(*POOL, rank(*POOL, 6), labels=labels).delta
    assert all(np.array_equal(result[name].delta, expected) for name in "abc")
    assert result.notes[0].startswith("d: the exposure ratio reached")
    with pytest.raises(ValueError, match="no policy 'best'; choose from eor"):
        compare(*POOL, policies=["best"])
    with pytest.raises(ValueError, match="rooney needs a protected group"):
        compare(*POOL, policies=["rooney"])


def test_compare_leaves_the_warnings_of_other_threads_alone():
    def policy(probs, groups, k):
        with ThreadPoolExecutor() as pool:
            pool.submit(baselines.rank_aggregation, probs, groups, k, threshold=1).result()
        return rank(probs, groups, k)

    with pytest.warns(baselines.ShortfallWarning, match="the exposure ratio reached"):
        notes = compare(*POOL, 6, policies={"own": policy}).notes
    assert notes == compare(*POOL, 6, policies={"own": rank}).notes


def test_compare_refuses_rankings_of_different_lengths():
    with pytest.raises(ValueError, match="pass k=2"):
        compare(*POOL, policies={"eor": "eor", "ours": [0, 1]})
    with pytest.raises(ValueError, match=r"order\[1\] \(policy 'ours'\) is 0"):
        compare(*POOL, policies={"ours": [0, 0]})


@pytest.mark.parametrize("pool", [([1e-12, 0.5, 0.5], [0, 1, 1]), make_pool("uniform", 200, 30)])
def test_compare_leaves_out_exposure_where_it_cannot_be_solved(pool):
    result = compare(*pool)
    assert "exposure" not in result
    assert "left out" in result.notes[0]


@pytest.mark.parametrize(
    ("groups", "size"), [(2, 9), (3, 1500), (10, 30), (11, 30), (50, 45), (4100, 2)]
)
def test_parity_among_groups_of_one_size(groups, size):
    rng = np.random.default_rng(0)
    p, g = rng.integers(0, 9, groups * size) / 8, rng.permutation(groups * size) % groups
    by_group = np.lexsort((-p, g)).reshape(groups, size)
    expected = [i for one in by_group.T for i in sorted(one, key=lambda i: -p[i])]
    for k in (None, 1, groups + 1, len(p) - 1):
        assert baselines.demographic_parity(p, g, k).tolist() == expected[:k]
