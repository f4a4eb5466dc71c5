"""A hash makes a seed, whatever its sign."""

import numpy as np
import pandas as pd
import pytest
from batch_calls import CODES, PROBS, USERS

from eorank import Ranker, baselines, compare, datasets, rank, reference, tradeoff

TIED = np.full(len(CODES), 0.5)
CALLS = {
    "rank": lambda seed: rank(TIED, CODES, seed=seed).tolist(),
    "Ranker": lambda seed: Ranker(CODES, method="stochastic").rank(PROBS, seed=seed).tolist(),
    "reference": lambda seed: reference.rank(TIED, CODES, seed=seed),
    "prp": lambda seed: baselines.prp(TIED, CODES, seed=seed).tolist(),
    "uniform": lambda seed: baselines.uniform(TIED, CODES, seed=seed).tolist(),
    "compare": lambda seed: compare(TIED, CODES, policies=["thompson"], seed=seed).to_json(),
    "tradeoff": lambda seed: str(tradeoff(PROBS, CODES, 3, strengths=[1], seed=seed)),
    "synthetic": lambda seed: datasets.synthetic(seed=seed).probs.tolist(),
}


@pytest.mark.parametrize("name", CALLS)
def test_a_negative_seed_is_its_bits_without_a_sign(name):
    call = CALLS[name]
    assert call(-5) == call(np.int32(-5)) == call(2**64 - 5) != call(5)


def test_hashes_of_over_64_bits():
    call = CALLS["rank"]
    assert call(-(2**100)) == call(-(2**100)) != call(2**100)


@pytest.mark.parametrize("wrap", [np.array, np.int8, np.ndarray.tolist, pd.Series])
def test_one_for_each_query(wrap):
    seeds = np.arange(USERS) - 6
    alone = [rank(p, CODES, method="stochastic", seed=s) for p, s in zip(PROBS, seeds, strict=True)]
    assert np.array_equal(rank(PROBS, CODES, method="stochastic", seed=wrap(seeds)), alone)
