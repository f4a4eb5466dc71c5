"""Traffic for boosts, what they find when served, and the linear program that they solve."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog
from scipy.special import expit

from eorank import rank_ragged


def by_highs(p, g, offsets, k, strength, attention=None, floors=None, caps=None):
    """The highest share that all groups can have, and the most that is found with a part of it.

    With attention, each candidate has a variable for each place. The groups in `floors` need only
    that share, and those in `caps` take at most that part of the places.
    """
    n, sizes, floors = len(p), np.diff(offsets), floors or {}
    looks, room = ([1], k) if attention is None else (attention, 1)
    of_query = sparse.csr_matrix(
        (np.ones(n), (np.repeat(np.arange(len(sizes)), sizes), np.arange(n))), (len(sizes), n)
    )
    shares = sparse.csr_matrix((p / np.bincount(g, p)[g], (g, np.arange(n))))
    is_free = [group not in floors for group in range(shares.shape[0])]
    rows = [
        (sparse.kron(sparse.eye(len(looks)), of_query), 0, room),
        (sparse.hstack([sparse.eye(n)] * len(looks)), 0, 1),
        (-sparse.kron([looks], shares), is_free, [-floors.get(i, 0) for i in range(len(is_free))]),
    ]
    places = np.minimum(sizes, k).sum()
    if caps:  # which only bind if every list is full
        rows.append((-sparse.csr_matrix(np.ones((1, n))), 0, -places))
    rows += [
        (sparse.csr_matrix(1.0 * (g == own)), 0, cap * places) for own, cap in (caps or {}).items()
    ]
    limits = {
        "A_ub": sparse.vstack(
            [sparse.hstack([a, np.c_[np.zeros(a.shape[0]) + last]]) for a, last, _ in rows]
        ),
        "b_ub": np.concatenate([np.zeros(a.shape[0]) + most for a, _, most in rows]),
    }
    gains = np.kron(looks, p)
    highest = -linprog(np.r_[0 * gains, -1], bounds=(0, 1), **limits).fun
    bounds = [(0, 1)] * len(gains) + [(strength * highest * (1 - 1e-7), 1)]
    return highest, -linprog(np.r_[-gains, 0], bounds=bounds, **limits).fun


def served(boosts, p, g, offsets, k, gains=None, attention=None):
    """Each group's relevance found, on average over many servings, and its standard error."""
    times, gains = 1 + 2_000_000 // len(p), p if gains is None else gains
    starts = np.r_[0, np.tile(np.diff(offsets), times).cumsum()]
    order, ends = rank_ragged(
        np.tile(p, times), np.tile(g, times), starts, k, method=boosts, seed=0
    )
    order, places = order % len(p), np.arange(len(order)) - np.repeat(ends[:-1], np.diff(ends))
    looks = 1 if attention is None else np.take(attention, places)
    cells = np.arange(len(order)) // (len(order) // times) * (g.max() + 1) + g[order]
    found = np.bincount(cells, gains[order] * looks, times * (g.max() + 1)).reshape(times, -1)
    return found.mean(0), found.std(0) / times**0.5


def traffic(kind, seed):
    rng, queries, n = np.random.default_rng(seed), 60, 40
    count = rng.integers(2, 9)
    sizes = rng.integers(0, 2 * n, queries) if kind == "ragged" else np.full(queries, n)
    query, weights = np.repeat(np.arange(queries), sizes), 1 / np.arange(1, count + 1)
    g = rng.choice(count, len(query), p=weights / weights.sum())
    taste, spread = rng.normal(-2, 1, (queries, count)), rng.uniform(0.3, 2, count)
    p = expit(taste[query, g] + spread[g] * rng.normal(size=len(g)))
    if kind == "tied":
        p = np.ceil(p * 4) / 4
    if kind in ("one query", "three queries"):
        own = n * (1 if kind == "one query" else 3)
        g[:count] = np.arange(count)
        p, g = np.resize(p[:own], len(p)), np.resize(g[:own], len(p))
    if kind == "tiny":
        g[rng.choice(len(g), 3, replace=False)] = count
    if kind == "mostly absent":
        g[(query % 20 == 0) & (rng.random(len(g)) < 0.2)] = count
    if kind == "cannot be lifted":  # its own query has room for few of it
        p, g = np.r_[p, np.full(200, 0.01)], np.r_[g, np.full(200, count)]
        p, g, sizes = np.r_[p, p[:n]], np.r_[g, g[:n]], np.r_[sizes, 200 + n]
    return p, g, np.r_[0, sizes.cumsum()]
