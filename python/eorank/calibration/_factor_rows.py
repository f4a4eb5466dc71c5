"""Training rows from a FactorScores: every relevant pair, and a weighted sample of the others.

Lists show the few highest scores, which an even sample would miss. So there are several samples:
all pairs, every 5th, every 25th, and so on. Each keeps only its highest scores, and stands for the
range between its own lowest and that of the sample before it. The last is short enough to be kept
whole.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from .._curves.scale import BLOCK
from .._errors import BadValue
from .._factor_scores import FactorScores
from .._input.labels import Groups
from .._ranking.factor_batch import FactorBatch, are_among
from .._types import Array, Floats, Indices
from ._reading import BLOCKS, Training, read_training
from ._rows import Rows

_ALL_ROWS, _FEWEST_IN_SAMPLE, _THINNING = 2_000_000, 2000, 5
_MOST_CHECKED = 1 << 28  # pairs, for signs of clicks
_TILE_ITEMS, _TILE = 2048, 1 << 19
_USERS_AT_ONCE = 1 << 24  # pairs, of which an exclusion may name any


class _Highest:
    """Of every `stride`th pair: all whose score is above `floor`, which rises to keep them few."""

    def __init__(self, stride: int, most: int, check: Callable[[Floats, Indices], None]) -> None:
        self.stride, self._most, self._check, self.floor = stride, most, check, -math.inf
        self._parts, self._size = [(np.empty(0), np.empty(0, np.int64))], 0

    def add(self, tile: Array, firsts: Indices, items: Indices, rng: np.random.Generator) -> None:
        """A pair is named by its user's entry in `firsts`, plus its item."""
        start = int(rng.integers(self.stride))
        at = start + self.stride * np.flatnonzero(
            ~(tile.ravel()[start :: self.stride] <= self.floor)
        )
        scores, pairs = tile.take(at), firsts[at // len(items)] + items[at % len(items)]
        self._check(scores, pairs)
        self._parts.append((scores, pairs))
        self._size += len(at)
        if self._size > 2 * self._most:
            scores, pairs = self.kept()
            self.floor = float(np.partition(scores, -self._most)[-self._most])
            above = scores > self.floor
            self._parts, self._size = [(scores[above], pairs[above])], int(above.sum())

    def kept(self) -> tuple[Floats, Indices]:
        scores, pairs = map(np.concatenate, zip(*self._parts, strict=True))
        return scores, pairs


def read_factor_training(batch: FactorBatch, are_probs: bool) -> Training:
    scores, rng = batch.scores, np.random.default_rng(0)
    in_pool, n = batch.in_every_pool(), max(1, batch.n)
    parts = [(np.empty(0), np.empty(0, np.int64), np.empty(0))]
    for _, members in Groups(batch.codes, batch.labels).members():
        parts += _of_group(batch, members[in_pool[members]], are_probs, rng)
    values, pairs, weights = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(pairs)
    values, pairs, weights = values[order], pairs[order], weights[order]

    relevant, step = [np.empty(0, np.int64)], max(1, _USERS_AT_ONCE // n)
    for first in range(0, batch.users, step):
        users = slice(first, min(first + step, batch.users))
        excluded = batch.excluded(users)
        found = batch.relevant(users, in_pool, excluded)
        own = slice(*pairs.searchsorted([users.start * n, users.stop * n]))
        sampled = pairs[own] - first * n
        weights[own] *= ~(are_among(sampled, excluded) | are_among(sampled, found))
        relevant.append(first * n + found)
    found = np.concatenate(relevant)
    of_found = scores._pairs(found // n, found % n)
    _check(of_found, found, n, are_probs)
    kept = weights > 0
    training = read_training(
        np.append(values[kept], of_found),
        np.arange(np.count_nonzero(kept) + len(found)) >= np.count_nonzero(kept),
        Groups(batch.codes[np.append(pairs[kept], found) % n], batch.labels),
        None if weights.max(initial=0) <= 1 else np.append(weights[kept], np.ones(len(found))),
        None,
    )
    return training._replace(blocks=_blocks(scores, np.flatnonzero(in_pool), rng))


def some_queries(batch: FactorBatch) -> Iterator[tuple[Array, Array]]:
    """The first users' scores and labels, a few at a time. What is excluded comes last."""
    in_pool, n = batch.in_every_pool(), max(1, batch.n)
    step = max(1, _TILE // n)
    for first in range(0, min(batch.users, _MOST_CHECKED // n), step):
        users = slice(first, min(first + step, batch.users))
        excluded, scores = batch.excluded(users), batch.scores._block(users)
        labels = np.zeros(scores.shape, bool)
        labels.put(batch.relevant(users, in_pool, excluded), True)
        scores.put(excluded, -np.inf)
        scores[:, ~in_pool] = -np.inf
        yield scores, labels


def _of_group(
    batch: FactorBatch, members: Indices, are_probs: bool, rng: np.random.Generator
) -> list[tuple[Floats, Indices, Floats]]:
    """Scores, their pairs and their weights, from each sample."""
    size, room = batch.users * len(members), _ALL_ROWS // len(batch.labels)
    count = 1 + math.ceil(math.log(max(1, size / max(room, _FEWEST_IN_SAMPLE)), _THINNING))
    most = max(_FEWEST_IN_SAMPLE, room // count // 2)
    check = partial(_check, n=batch.n, are_probs=are_probs)
    samples = [_Highest(_THINNING**i, most if i < count - 1 else size, check) for i in range(count)]
    for first in range(0, len(members), _TILE_ITEMS):
        items = members[first : first + _TILE_ITEMS]
        for users in np.array_split(np.arange(batch.users), 1 + batch.users * len(items) // _TILE):
            tile = batch.scores._block(users, items)
            for sample in samples:
                sample.add(tile, users * batch.n, items, rng)
    parts, ceiling = [], math.inf
    for sample in samples:
        scores, pairs = sample.kept()
        own = scores <= ceiling
        parts.append(
            (scores[own], pairs[own], np.full(np.count_nonzero(own), sample.stride, float))
        )
        ceiling = min(ceiling, sample.floor)
    return parts


def _check(scores: Floats, pairs: Indices, n: int, are_probs: bool) -> None:
    is_right = (scores >= 0) & (scores <= 1) if are_probs else np.isfinite(scores)
    if not is_right.all():
        at = int(is_right.argmin())
        rule = "a probability, from 0 to 1, as scores='probability' says" if are_probs else "finite"
        raise BadValue("scores", divmod(int(pairs[at]), n), f"is {scores[at]}, but must be {rule}")


def _blocks(scores: FactorScores, items: Indices, rng: np.random.Generator) -> list[Rows]:
    """Some scores of each of some users, from which the calibrator learns their usual scale."""
    users = rng.permutation(scores.shape[0])[: BLOCKS * (len(items) > 0)]
    rows = (scores._block([user], rng.choice(items, BLOCK))[0] for user in users)
    return [Rows(row.astype(np.float64), np.zeros(BLOCK, bool), None) for row in rows]
