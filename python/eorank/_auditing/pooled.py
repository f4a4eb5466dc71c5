"""Several rankings of the same traffic, by each group's pooled share at one cut-off."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._types import Floats, Indices
from .traffic import Traffic


class Reach(NamedTuple):
    """What one way of ranking reaches. Its errors and its gap are those of one draw."""

    share: Floats
    stderr: Floats
    lowest: int  # the groups furthest behind and ahead
    highest: int
    lead_stderr: float  # of the difference between those two
    found: float  # the part of all relevance
    mean_gap: float  # of one query, at the cut-off or at its own end


class Pooled(NamedTuple):
    k: int
    queries: int
    on_labels: bool
    groups: list[Any]
    relevant: Floats
    rankings: dict[str, Reach]

    def rows(self) -> list[dict[str, Any]]:
        columns = {"relevant": self.relevant}
        for name, reach in self.rankings.items():
            columns |= {name: reach.share, f"{name}_stderr": reach.stderr}
        return [
            {"group": label} | {name: values[g].item() for name, values in columns.items()}
            for g, label in enumerate(self.groups)
        ]


def pool_shares(
    traffic: Traffic,
    rankings: Mapping[str, Indices | str],
    k: int,
    on_labels: bool,
    seed: int | None = None,
) -> Pooled:
    """Each ranking is an order, or the name of a method."""
    reached = {name: _reach(traffic, ranking, k, seed) for name, ranking in rankings.items()}
    return Pooled(k, traffic.queries, on_labels, traffic.labels, traffic.totals, reached)


def _reach(traffic: Traffic, ranking: Indices | str, k: int, seed: int | None) -> Reach:
    at = np.array([k], np.int64)
    order = traffic.ranked(ranking, seed) if isinstance(ranking, str) else ranking
    draws = isinstance(ranking, str) and ranking == "stochastic"
    share = (traffic.pooled_under("stochastic", at) if draws else traffic.pooled(order, at))[0]
    stderr = traffic.pooled_stderr(order, at)[0]
    if np.isnan(share).all():
        return Reach(share, stderr, 0, 0, np.nan, np.nan, np.nan)
    low, high = int(np.nanargmin(share)), int(np.nanargmax(share))
    ends = (traffic.starts[:-1] + np.minimum(k, traffic.lengths) - 1)[traffic.compared & (k > 0)]
    return Reach(
        share,
        stderr,
        low,
        high,
        traffic.stderr_of_lead(order, k, high, low),
        float(np.nansum(share * traffic.totals) / traffic.totals.sum()),
        float(traffic.gaps(order)[0][ends].mean()) if len(ends) else np.nan,
    )
