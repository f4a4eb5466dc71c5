"""Inputs for the tests and the benchmarks."""

from fractions import Fraction

import numpy as np
from hypothesis import strategies as st

METHODS = ["greedy", "pairwise"]
ALL_METHODS = [*METHODS, "stochastic"]
methods = st.sampled_from(METHODS)

sixteenths = st.integers(0, 16).map(lambda i: i / 16)
any_probability = st.one_of(
    st.floats(0, 1),
    sixteenths,
    st.floats(0, 1e-290),
    st.integers(0, 40).map(lambda i: 1 - i * 2**-53),
)


@st.composite
def pools(draw, values=any_probability, groups=(1, 6), size=(0, 40)):
    """Lists of probabilities and of integer labels."""
    labels = st.integers(0, draw(st.integers(*groups)) - 1)
    n = draw(st.integers(*size))
    return draw(st.lists(values, min_size=n, max_size=n)), draw(
        st.lists(labels, min_size=n, max_size=n)
    )


def with_larger_totals(pool, eighths):
    """The pool in Fractions, and totals that exceed each group's sum by so many eighths."""
    probs, groups = list(map(Fraction, pool[0])), pool[1]
    totals = {g: Fraction(more, 8) for g, more in enumerate(eighths)}
    for p, g in zip(probs, groups, strict=True):
        totals[g] += p
    return probs, groups, totals


SCORES = {
    "uniform": lambda rng, g: rng.random(len(g)),
    "beta": lambda rng, g: rng.beta(*[np.where(g % 2, 5, 1 / 20)] * 2),
    "sorted": lambda rng, g: np.sort(rng.random(len(g))),
    "reversed": lambda rng, g: np.sort(rng.random(len(g)))[::-1].copy(),
    "constant": lambda rng, g: np.full(len(g), 0.3),
    "eleven values": lambda rng, g: rng.integers(0, 11, len(g)) / 10,
    "within 1e-9": lambda rng, g: 0.5 + 1e-9 * rng.random(len(g)),
    "one group 99%": lambda rng, g: rng.random(len(g)),
    "mostly zero": lambda rng, g: rng.random(len(g)) * (rng.random(len(g)) < 0.01),
    "one group faint": lambda rng, g: rng.random(len(g)) * np.where(g == 0, 1e-300, 1),
    "every magnitude": lambda rng, g: 2 ** (-1074 * rng.random(len(g))),
    "nested clusters": lambda rng, g: (
        0.5
        + 2.0 ** -rng.choice([2, 16, 30, 44], len(g), p=[0.01, 0.04, 0.15, 0.8])
        * rng.random(len(g))
    ),
}


def make_pool(pattern, n, groups, seed=0):
    """Arrays of probabilities and of int64 labels, in a named pattern."""
    rng = np.random.default_rng(seed)
    g = rng.integers(0, groups, n)
    if pattern == "one group 99%":
        g[rng.random(n) < 0.99] = 0
    return SCORES[pattern](rng, g), g


def softmax(n, spread, seed=0):
    """Of normal logits with this standard deviation. From about 5, a few hold nearly all of it."""
    logits = spread * np.random.default_rng(seed).normal(size=n)
    weights = np.exp(logits - logits.max())
    return weights / weights.sum()


def traffic(queries, n=200, groups=12, seed=0):
    """Short lists in groups of falling size. The model is surest about the largest."""
    rng = np.random.default_rng(seed)
    weights = np.arange(1, groups + 1) ** -1.3
    g = rng.choice(groups, (queries, n), p=weights / weights.sum())
    return np.minimum(rng.lognormal(-4, np.where(g == 0, 1.2, 0.5)), 1), g
