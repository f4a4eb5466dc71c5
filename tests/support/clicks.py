"""Simulated traffic with known relevance, and the logs of clicks that it gives."""

import numpy as np
import pandas as pd
from scipy.special import expit

from eorank import Ranker

ATTENTION = np.arange(1, 6) ** -0.8
GROUPS = np.arange(40) % 2


def world(rng, queries):
    """Scores, their true probabilities, and who is relevant. Some users like far more."""
    odds = rng.normal(-2.5, np.where(GROUPS, 0.7, 1.5), (queries, 40)) + rng.normal(
        0, 0.5, (queries, 1)
    )
    return odds, expit(odds), rng.random(odds.shape) < expit(odds)


def whole_pools(p, order, labels):
    """A row for each candidate."""
    position = np.full(p.shape, np.nan)
    np.put_along_axis(position, order, np.arange(order.shape[1]) + 1.0, 1)
    columns = {"q": np.arange(len(p))[:, None], "g": GROUPS, "p": p, "at": position, "y": labels}
    return pd.DataFrame(
        {name: np.broadcast_to(own, p.shape).ravel() for name, own in columns.items()}
    )


def clicks_on(rng, relevant, order, attention=ATTENTION):
    seen = np.zeros(relevant.shape, bool)
    np.put_along_axis(seen, order, rng.random(order.shape) < attention, 1)
    return relevant & seen


def explored_log(rng, queries, explore=0.3):
    """Only the shown rows of a plain sort, with their clicks and weights."""
    odds, p, relevant = world(rng, queries)
    ranker = Ranker(GROUPS, strength=0, explore=explore)
    served = ranker.rank(p, 5, details=True, seed=int(rng.integers(2**32)))
    clicked = np.take_along_axis(clicks_on(rng, relevant, served.items), served.items, 1)
    columns = {
        "q": np.repeat(np.arange(queries), 5),
        "at": np.tile(np.arange(1, 6), queries),
        "s": np.take_along_axis(odds, served.items, 1),
        "g": GROUPS[served.items],
        "p": served.probs,
        "y": clicked.astype(int),
        "w": served.weights,
    }
    return pd.DataFrame({name: own.ravel() for name, own in columns.items()})


def random_order_log(rng, queries):
    """Whole pools, all shown, with an attention of 1 / place."""
    odds, p, relevant = world(rng, queries)
    order = np.argsort(rng.random(p.shape))
    log = whole_pools(p, order, clicks_on(rng, relevant, order, 1 / np.arange(1, 41)).astype(int))
    return log.assign(s=odds.ravel(), relevant=relevant.ravel().astype(int))
