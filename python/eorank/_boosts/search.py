"""The search for the factors' logarithms.

Raising a factor never lowers its own group's share, and never raises another's. So each group only
has to be told which way to go. Its step grows while that stays the same, and halves when it turns,
as in Rprop.

With few distinct queries, shares are flat but for narrow steps, on which several groups must come
to rest at once. So the search starts with far wider draws than serving makes, which smooth those
steps out, and narrows them in stages.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from .. import _core
from .._types import Array, Floats

_MANY_GROUPS, _VERY_MANY_GROUPS = 32, 500
_WIDEST = 300.0  # of one logarithm to another


class Stage(NamedTuple):
    spread: float  # of the draws
    looks: float  # at rows, in a round
    rounds: int
    patience: int  # how many of those may bring no gain
    first_step: float
    close: float  # it ends once the shares are within this part of their aim


#: From the logarithms of the factors: each group's pooled share, and its crowding, which is its
#: places as a part of any cap on them.
Reach: TypeAlias = Callable[[Floats, Stage], tuple[Floats, Floats]]


def stages_for(groups: int, roughly: bool) -> list[Stage]:
    """Many shares never all come to rest, and their own errors are far above what is left."""
    rounds = patience = min(25 if roughly else 60, max(12, 30_000 // max(1, groups)))
    if groups <= _MANY_GROUPS:
        rounds, patience = 200, 40
    looks, served = 1e5 if roughly and groups > _MANY_GROUPS else 1e6, _core.boost_spread
    # A wide spread is only a step on the way, and takes fewer draws.
    stages = [
        Stage(spread, looks * (served / spread) ** 0.5, rounds, patience, spread / 4, spread / 20)
        for spread in (0.6, 0.25, 0.1, 0.03, served)
    ]
    if roughly or groups > _MANY_GROUPS:
        return stages
    # By now the factors are tuned to the draws' own errors, which grow with the number of groups.
    return [*stages, Stage(served, looks * groups, 25, 12, served / 200, 0.002)]


class Level(NamedTuple):
    logs: Floats
    lowest: float  # share
    bound: float  # which no factors take the lowest share past, if shares are of probabilities


class _Steps:
    def __init__(self, count: int, size: float) -> None:
        self._sizes, self._last = np.full(count, size), np.zeros(count)

    def toward(self, shortfall: Array) -> Floats:
        way = np.sign(shortfall)
        agreement = way * self._last
        change = np.select([agreement > 0, agreement < 0], [1.3, 0.5], 1.0)
        self._sizes, self._last = (self._sizes * change).clip(1e-6, 20), way * (agreement >= 0)
        return np.asarray(way * self._sizes)


def _least(values: Array) -> float:
    """Among very many groups, the least of all is mostly the luck of the draws. So one in a hundred
    may be lower."""
    spared = len(values) // 100 if len(values) > _VERY_MANY_GROUPS else 0
    return float(np.partition(values, spared)[spared])


def _weights(totals: Floats, logs: Floats) -> Floats:
    """In proportion to factor times total."""
    weights = np.log(totals) + logs
    return np.asarray(np.exp(weights - weights.max()))


def _common_share(shares: Floats, crowding: Floats, weights: Floats) -> float:
    """The weighted mean over the groups that no cap holds below it."""
    is_free = np.ones(len(shares), bool)
    while True:
        aim = float(np.average(shares[is_free], weights=weights[is_free] + 1e-300))
        is_held = is_free & (crowding * aim > shares)
        if not is_held.any() or np.array_equal(is_held, is_free):
            return aim
        is_free &= ~is_held


def highest_common(reach: Reach, totals: Floats, logs: Floats, stages: list[Stage]) -> list[Level]:
    """Makes the lowest share as high as it can be, in each stage.

    The aim is the weighted mean of the shares. That is the value of the linear program's dual, so
    it is never below the answer, and it meets the lowest share at the optimum. A group at its
    cap counts as having met the aim.
    """
    levels: list[Level] = []
    for stage in stages:
        is_again = bool(levels) and stage.spread == stages[len(levels) - 1].spread
        best = Level(logs, -1.0, levels[-1].bound if is_again else np.inf)
        steps, idle = _Steps(len(logs), stage.first_step), 0
        least_range = np.inf
        for _ in range(stage.rounds):
            logs = (logs - logs.max()).clip(-_WIDEST)
            shares, crowding = reach(logs, stage)
            aim = _common_share(shares, crowding, _weights(totals, logs))
            if crowding.any():
                # While a cap is broken, no share counts. No bound holds either.
                shares = np.maximum(shares, crowding * aim)
                best = best._replace(bound=0.0)
            best, idle = best._replace(bound=min(best.bound, aim)), idle + 1
            lowest = _least(shares) / max(1, crowding.max()) ** 4
            if (lowest, -np.ptp(shares)) > (best.lowest, -least_range):
                idle *= lowest <= best.lowest * (1 + stage.close / 10)
                best, least_range = Level(logs, lowest, best.bound), np.ptp(shares)
            if least_range <= 2 * stage.close * best.lowest or idle > stage.patience:
                break
            logs = logs + steps.toward(aim - shares)
        logs = best.logs
        levels.append(best)
    return levels


def least_factors(reach: Reach, totals: Floats, aims: list[float], stages: list[Stage]) -> Floats:
    """Gives every group the last of these shares, which are one for each stage, or more. Only the
    groups that would fall short are lifted, and only those over a cap are lowered."""
    best = np.zeros(len(totals))
    for stage, aim in zip(stages, aims, strict=True):
        steps, together = _Steps(len(totals), stage.first_step), _Steps(1, stage.first_step)
        logs, least_miss, idle = best, np.inf, 0
        for _ in range(stage.rounds):
            (shares, crowding), lifted = reach(logs, stage), logs > 0
            # These are parts of the aim, or of a cap.
            shortfall = 1 - shares / aim if aim > 0 else -1.0 * lifted
            shortfall = np.where(lifted, shortfall, np.where(logs < 0, 1.0, shortfall.clip(0)))
            shortfall, idle = np.minimum(shortfall, 1 - crowding), idle + 1
            # Falling short is worse than going too far, unless that is past a cap.
            miss = max(-_least(-shortfall), -_least(shortfall) / 2, crowding.max() - 1)
            if miss < least_miss:
                best, least_miss, idle = logs, miss, 0
            if least_miss <= stage.close or (idle > stage.patience and least_miss < stage.spread):
                break
            # Groups that vie with each other turn at every round, and so could not rise as one.
            common = (shortfall * lifted) @ _weights(totals, logs)
            moved = (
                logs
                + steps.toward(shortfall)
                + lifted * together.toward(common) * (lifted.sum() > 1)
            )
            is_lowered = (logs < 0) | ((logs == 0) & (crowding > 1))
            moved -= moved.min().clip(0) * (not is_lowered.any())
            logs = np.where(
                is_lowered,
                moved.clip(-_WIDEST / 2, 0),
                moved.clip(0, _WIDEST / 2 if crowding.any() else _WIDEST),
            )
    return best
