"""Several rankings of the same traffic, by each group's pooled share at one cut-off."""

from collections.abc import Mapping
from math import comb
from typing import Any, NamedTuple

import numpy as np

from .._types import Array, Floats, Indices
from .chance import is_beyond_chance
from .evidence import FEWEST, impact_ratios, judged_ratios, leaves_some_out
from .miscalibration import Counts
from .traffic import MeasuredTraffic


class Reach(NamedTuple):
    """What one way of ranking reaches. Its errors and its gap are those of one draw."""

    share: Floats
    stderr: Floats
    lowest: int  # the groups furthest behind and ahead, of those that are `measured`
    highest: int
    lead_stderr: float  # of the difference between those two
    beyond_chance: bool
    found: float  # the part of all relevance
    mean_gap: float  # of one query, at the cut-off or at its own end
    selection_rate: Floats
    impact_ratios: Floats  # NaN for a group that is too small to have one
    attention_share: Floats | None = None


class Pooled(NamedTuple):
    k: int
    queries: int
    candidates: int
    shown: int
    on_labels: bool
    groups: list[Any]
    relevant: Floats
    rankings: dict[str, Reach]
    miscalibrated: list[int]  # over all rows
    counts: Counts | None  # under the first ranking, if any group is miscalibrated
    expected_if_drawn: Floats  # under the stochastic method, if the probabilities are right
    note: str = ""  # on labels that were left out
    are_clicks: bool = False

    @property
    def small(self) -> list[int]:
        """The groups that the findings leave out."""
        return [int(g) for g in np.flatnonzero((self.relevant > 0) & ~measured(self.relevant))]

    def rows(self) -> list[dict[str, Any]]:
        columns = {"relevant": self.relevant}
        for name, reach in self.rankings.items():
            columns |= {name: reach.share, f"{name}_stderr": reach.stderr}
        first = next(iter(self.rankings.values()))
        rates = first.selection_rate
        columns |= {"selection_rate": rates, "impact_ratio": impact_ratios(rates)}
        if first.attention_share is not None:
            columns["attention_share"] = first.attention_share
        return [
            {"group": label} | {name: values[g].item() for name, values in columns.items()}
            for g, label in enumerate(self.groups)
        ]


def measured(totals: Floats) -> Array:
    """Which groups the findings on many queries are about, given their summed relevance."""
    large = totals >= FEWEST
    return large if leaves_some_out(large, totals) else totals > 0


def pool_shares(
    traffic: MeasuredTraffic,
    rankings: Mapping[str, Indices | str],
    k: int,
    on_labels: bool,
    seed: int = 0,
    attention: Floats | None = None,
) -> Pooled:
    """Each ranking is an order, or the name of a method."""
    reached = {name: _reach(traffic, ranking, k, seed) for name, ranking in rankings.items()}
    for name, ranking in rankings.items():
        if attention is not None:
            shares = traffic.attention_share(attention, k, ranking)
            reached[name] = reached[name]._replace(attention_share=shares)
    sizes = traffic.queries, int(traffic.candidates().sum()), len(traffic.place)
    off, first = traffic.miscalibrated() if on_labels else [], next(iter(rankings.values()))
    counts = (
        traffic.counts(traffic.ranked(first, seed) if isinstance(first, str) else first, k)
        if off
        else None
    )
    drawn = next(
        (reached[name].share for name, own in rankings.items() if _draws(own)), np.empty(0)
    )
    if on_labels and len(drawn):
        drawn = traffic.expected_if_drawn(k)
    pooled = Pooled(
        k, *sizes, on_labels, traffic.labels, traffic.totals, reached, off, counts, drawn
    )
    return pooled._replace(are_clicks=traffic.are_clicks)


def _draws(ranking: Indices | str) -> bool:
    return isinstance(ranking, str) and ranking == "stochastic"


def _reach(traffic: MeasuredTraffic, ranking: Indices | str, k: int, seed: int) -> Reach:
    at = np.array([k], np.int64)
    order = traffic.ranked(ranking, seed) if isinstance(ranking, str) else ranking
    draws = _draws(ranking)
    share = (traffic.pooled_under("stochastic", at) if draws else traffic.pooled(order, at))[0]
    stderr = traffic.pooled_stderr(order, at)[0]
    rates = traffic.selection_rates(order, k)
    judged = measured(traffic.totals)
    ratios = judged_ratios(rates, traffic.sizes(), leaves_some_out(judged, traffic.totals))
    if np.isnan(share).all():
        return Reach(share, stderr, 0, 0, np.nan, False, np.nan, np.nan, rates, ratios)
    among = np.where(judged, share, np.nan)
    low, high = int(np.nanargmin(among)), int(np.nanargmax(among))
    ends = (traffic.starts[:-1] + np.minimum(k, traffic.lengths) - 1)[traffic.compared & (k > 0)]
    lead_stderr, squares = traffic.lead(order, k, high, low)
    # These two were picked as the furthest apart of all pairs.
    pairs = max(1, comb(int(np.count_nonzero(judged)), 2))
    return Reach(
        share,
        stderr,
        low,
        high,
        lead_stderr,
        is_beyond_chance(share[high] - share[low], squares, pairs),
        float(np.nansum(share * traffic.totals) / traffic.totals.sum()),
        float(traffic.gaps(order)[0][ends].mean()) if len(ends) else np.nan,
        rates,
        ratios,
    )
