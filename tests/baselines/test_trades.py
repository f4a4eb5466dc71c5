"""Rank aggregation's trades, against a plain version of them."""

import numpy as np
import pytest
from plain_trades import traded

from eorank import _core
from eorank._auditing.evidence import exposure_at


@pytest.mark.parametrize("threshold", [0.9, 0.9999])
@pytest.mark.parametrize("layout", ["shuffled", "in runs", "skewed"])
@pytest.mark.parametrize(
    ("n", "groups"), [(7, 3), (45, 15), (49, 20), (150, 15), (700, 2), (3000, 5)]
)
def test_the_same_trades_to_the_last_bit(n, groups, layout, threshold):
    rng = np.random.default_rng(n)
    weights = np.arange(1.0, groups + 1) ** (-2 if layout == "skewed" else 0)
    plain = np.r_[np.arange(groups), rng.choice(groups, n - groups, p=weights / weights.sum())]
    plain = (np.sort(plain) if layout == "in runs" else rng.permutation(plain)).astype(np.uint32)
    owners, reached = _core.trade_exposure(exposure_at(n), plain, groups, threshold)
    expected, ratio = traded(plain, exposure_at(n), threshold)
    assert np.array_equal(owners, expected)
    assert reached == ratio
