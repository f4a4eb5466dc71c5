"""Fits boosts on a sample of traffic, at any strength or within a budget."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._errors import show
from .._types import Array, Floats
from .search import Level, Stage, highest_common, least_factors, stages_for
from .traffic import Best, Trials

FEWEST_RELEVANT = 30  # rows, for a group's share to be measured on labels
_NEAR = 0.02  # a share that is within this part of its aim has met it
_WITHIN, _ERRORS = 0.2, 1.96  # a share should be known to this part of itself, 95 times in 100
_MOST_TRIES = 8  # of a strength, for a budget


class Fit(NamedTuple):
    """The arrays have an entry for each group."""

    strength: float
    factors: Floats
    share: Floats
    stderr: Floats
    places: Floats
    found: float  # the part of all relevance
    loss: float  # the part of a plain sort's
    shortfalls: list[str]  # to warn of


class Fitter:
    """`notes` hold what is true at every strength."""

    def __init__(
        self,
        best: Best,
        labels: list[Any],
        k: int,
        attention: Floats | None = None,
        caps: Mapping[int, float] | None = None,
        roughly: bool = False,
    ) -> None:
        """`caps` are by code. With `roughly`, many groups get a shorter search."""
        self.labels, self.notes, self._best = labels, list[str](), best
        gains, self._cell_totals = best.probs, best.expected
        expected = self._totals = self._by_group(best.expected)
        if best.outcomes is not None and best.relevant is not None:
            few = self._by_group(best.relevant) < FEWEST_RELEVANT
            self._cell_totals = np.where(few[best.cell_group], best.expected, best.relevant)
            gains = np.where(
                np.repeat(few[best.cell_group], best.cell_rows), best.probs, best.outcomes
            )
            self._totals = self._by_group(self._cell_totals)
            if few.any():
                self.notes.append(
                    f"the probabilities stand in for the labels of {self._named(few)}, with under "
                    f"{FEWEST_RELEVANT} relevant rows"
                )
        self._counted = (self._totals > 0) & (expected > 0)  # no factor moves the others
        self._expected, self._caps = expected[self._counted], np.full(len(labels), np.inf)
        self._caps[list(caps or {})] = list((caps or {}).values())
        self._stages = stages_for(len(labels), roughly)
        self._trials = Trials(best, gains, len(labels), k, attention)
        self.plain = self._measured(0.0, np.ones(len(labels)), None)

        heads = best.probs[best.cell_rows.cumsum() - best.cell_rows]
        start = np.log(self._by_group(heads > 0)[self._counted]) - np.log(
            self._by_group(heads)[self._counted]
        )
        self._levels = (
            highest_common(self._reach, self._expected, start, self._stages)
            if len(start)
            else [Level(start, 1, 1)]
        )
        level = self._levels[-1]
        shares, crowding = self._reach(level.logs, self._stages[-1])
        reached = np.maximum(shares, crowding * level.lowest)
        self._can_be_equal = reached.max(initial=0) <= level.lowest * (1 + 2 * _NEAR)
        self._held_down = self._of_all(reached <= level.lowest * (1 + _NEAR), False)

    def at(self, strength: float) -> Fit:
        logs, highest, bound = self._levels[-1]
        if len(logs) and (strength < 1 or not self._can_be_equal):
            aims = [
                min(strength, 1 - stage.spread / 10) * level.lowest
                for stage, level in zip(self._stages, self._levels, strict=True)
            ]
            logs = least_factors(self._reach, self._expected, aims, self._stages)
        # If the search has stopped short of the bound, that is what it should have reached.
        is_found = self._can_be_equal or bound <= highest * (1 + _NEAR)
        aim = strength * (highest if is_found else bound)
        fit = self._measured(strength, self._factors(logs), self.plain)
        if strength > 0 and is_found and not self._can_be_equal and self._held_down.any():
            fit.shortfalls.append(
                "no boosts give every group the same pooled share: "
                f"{self._named(self._held_down)} cannot be lifted past {highest:.1%}, so "
                f"each group is only held to {aim:.1%} or more"
            )
        has_room = fit.places < self._caps * (1 - _NEAR)
        if (short := (self._totals > 0) & has_room & (fit.share < aim * (1 - _NEAR))).any():
            fit.shortfalls.append(
                f"the fit aimed at a pooled share of {aim:.1%}, but {self._named(short)} reached "
                f"as little as {fit.share[short].min():.1%}; fit on more traffic"
            )
        if (over := fit.places > self._caps * (1 + _NEAR) + 1e-9).any():
            fit.shortfalls.append(
                f"max_places could not be kept for {self._named(over)}, with up to "
                f"{fit.places[over].max():.1%} of the places: some queries have too few other "
                "candidates"
            )
        return fit

    def within(self, max_loss: float) -> Fit:
        """The highest strength that loses no more. The loss rises with it, about as its square."""
        if (high := self.at(1.0)).loss <= max_loss:
            return high
        if (low := self.at(0.0)).loss > max_loss + 1e-3:
            low.shortfalls.append(
                f"max_places alone loses {low.loss:.1%} of the relevance, which is over max_loss"
            )
        for attempt in range(_MOST_TRIES):
            if low.loss >= 0.99 * max_loss > 0 or high.strength - low.strength < 0.002:
                break
            roots = np.sqrt(np.clip([low.loss, 0.995 * max_loss, high.loss], 0, None))
            part = (roots[1] - roots[0]) / max(roots[2] - roots[0], 1e-12) if max_loss > 0 else 0.5
            edge = 0.02 if attempt % 3 < 2 else 0.3  # so that a bent curve cannot stall it
            fit = self.at(
                low.strength + float(np.clip(part, edge, 1 - edge)) * (high.strength - low.strength)
            )
            low, high = (fit, high) if fit.loss <= max_loss else (low, fit)
        return low

    def unsure(self, fit: Fit) -> str:
        """Says which shares may be far off on fresh traffic, if any."""
        with np.errstate(invalid="ignore", divide="ignore"):
            times = np.nan_to_num((_ERRORS * fit.stderr / (_WITHIN * fit.share)) ** 2)
        if fit.strength == 0:
            return ""
        if not (is_unsure := times > 1).any():
            is_alone = np.isnan(fit.stderr) & self._counted & (self._best.queries > 1)
            return bool(is_alone.any()) * (
                f"the pooled share of {self._named(is_alone)} rests on too few queries to hold on "
                "fresh traffic: only one. Fit on more traffic, or with fewer and larger groups"
            )
        needed = float(f"{self._best.queries * times.max():.2g}")
        return (
            f"the pooled share of {self._named(is_unsure)} rests on too few queries or outcomes to "
            f"be within a fifth on fresh traffic: its standard error is up to "
            f"{np.sqrt(times.max()) * _WITHIN / _ERRORS:.0%} of it. That would take about "
            f"{needed:,.0f} queries like these {self._best.queries:,}, or fewer and larger groups"
        )

    def crowded(self, fit: Fit) -> str:
        """Says so if groups of little relevance have taken most of the places."""
        parts = self._totals / max(self._totals.sum(), np.finfo(float).tiny)
        gains = fit.places - self.plain.places
        order = np.argsort(-gains / parts.clip(1e-300), kind="stable")
        order = order[(parts[order].cumsum() < 0.1) & (gains[order] > 0)]
        is_over = (fit.places[order].cumsum() > 0.5) & (gains[order].cumsum() > 0.05)
        if not is_over.any():
            return ""
        chosen = np.isin(np.arange(len(parts)), order[: is_over.argmax() + 1])
        s = "s" * int(chosen.sum() == 1)
        return (
            f"{self._named(chosen)} hold{s} {parts[chosen].sum():.1%} of the relevance, but "
            f"take{s} {fit.places[chosen].sum():.1%} of the places, and the lists lose "
            f"{fit.loss:.1%} of what a plain sort finds. Set a budget with max_loss, or cap "
            f"{'that group' if s else 'those groups'} with max_places"
        )

    def _measured(self, strength: float, factors: Floats, plain: Fit | None) -> Fit:
        """With no `plain`, this is the plain sort, whose draws only split ties."""
        last = self._stages[-1]
        looks = max(2 * last.looks, 8 * self._stages[-2].looks)
        found, places = self._trials.measure(factors, last.spread if plain else 1e-12, looks)
        queries, of_groups = self._best.queries, self._by_group(found)
        with np.errstate(invalid="ignore", divide="ignore"):
            share = (of_groups / self._totals).clip(0, 1)
            # A share is a ratio of two sums over independent queries.
            squares = self._by_group(
                (found - share[self._best.cell_group] * self._cell_totals) ** 2
            )
            stderr = np.sqrt(squares * queries / max(1, queries - 1)) / self._totals
            stderr[self._by_group(self._cell_totals > 0) < 2] = np.nan
            part = float(of_groups.sum() / self._totals.sum())
        is_plain = plain is None or not plain.found > 0 or np.ptp(factors) == 0
        loss = 0.0 if plain is None or is_plain else 1 - part / plain.found
        return Fit(
            strength,
            factors,
            share,
            stderr,
            self._by_group(places) / max(1e-9, places.sum()),
            part,
            loss,
            [],
        )

    def _factors(self, logs: Floats) -> Floats:
        return np.asarray(self._of_all(np.exp(logs - logs.min(initial=np.inf)), 1.0))

    def _reach(self, logs: Floats, stage: Stage) -> tuple[Floats, Floats]:
        found, places = self._trials.search(self._factors(logs), stage.spread, stage.looks)
        crowding = places / max(1e-9, places.sum()) / self._caps
        return found[self._counted] / self._totals[self._counted], crowding[self._counted]

    def _by_group(self, of_cells: Array) -> Floats:
        return np.bincount(self._best.cell_group, of_cells, len(self.labels)).astype(np.float64)

    def _of_all(self, of_counted: Any, otherwise: Any) -> Any:
        values = np.full(len(self.labels), otherwise)
        values[self._counted] = of_counted
        return values

    def _named(self, chosen: Any) -> str:
        codes = np.flatnonzero(chosen)
        names = ", ".join(show(self.labels[g]) for g in codes[:5])
        return f"group{'s' * (len(codes) > 1)} {names}" + f" and {len(codes) - 5:,} more" * (
            len(codes) > 5
        )
