"""Recommending by the product of users' and items' factors, a block of users at a time."""

import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from .. import _core
from .._errors import BadValue, in_context
from .._input.index_lists import IndexLists
from .._input.numbers import as_numbers, check_finite
from .._input.settings import Settings, check_seeds
from .._input.subsets import as_shown, exclusion_by_rows
from .._types import Array, Column, Indices

#: OpenBLAS keeps a product of up to this many multiplications on the caller's thread. So no BLAS
#: thread starts, and none goes on spinning on a core that the ranking needs.
_SMALL_PRODUCT = 2**18
#: The BLAS copies the items' factors once for each block. With fewer users in one, that takes
#: longer than multiplying them; with more, it is too small a part to matter.
_MOST_USERS, _FEWEST_USERS = 64, 8
_BLOCK_BYTES = 16 << 20  # of scores, which are still in the last cache when they are ranked
_ALL_BYTES = 64 << 20  # for all threads' blocks, unless the items' factors take more


class ItemFactors:
    """A copy, in tiles of (d, width) that are each multiplied while they are in the cache."""

    def __init__(self, given: Column, n: int) -> None:
        factors = as_numbers(given, "item_factors")
        if factors.ndim != 2 or len(factors) != n or not factors.shape[1]:
            raise ValueError(
                f"item_factors has shape {factors.shape}, but must be ({n}, d): a row for each item"
            )
        with in_context(lambda item: f"item {item}"):
            check_finite(factors, "item_factors")
        self.n, self.d = factors.shape
        fitting = _BLOCK_BYTES // max(1, n * factors.itemsize)
        users = min(_MOST_USERS, max(_FEWEST_USERS, fitting // 8 * 8))
        width = max(16, _SMALL_PRODUCT // (users * self.d) // 16 * 16)
        self.users = min(users, max(1, _SMALL_PRODUCT // (width * self.d)))  # in a block
        whole = n // width * width
        self.tiles = factors[:whole].reshape(-1, width, self.d).transpose(0, 2, 1).copy()
        self.rest = factors[whole:].T.copy()

    def matrix(self) -> Array:
        return np.concatenate([self.tiles.transpose(0, 2, 1).reshape(-1, self.d), self.rest.T])

    def multiplier(self, kind: np.dtype[Any]) -> Callable[[Array, Array], None]:
        """A function that writes some users' scores, in this type."""
        tiles, rest = self.tiles.astype(kind, copy=False), self.rest.astype(kind, copy=False)
        count, _, width = tiles.shape

        def multiply(users: Array, scores: Array) -> None:
            by_tile = scores[:, : count * width].reshape(len(users), count, width)
            with np.errstate(all="ignore"):  # the ranking refuses what has overflowed
                np.matmul(users, tiles, out=by_tile.transpose(1, 0, 2))
                np.matmul(users, rest, out=scores[:, count * width :])

        return multiply


def recommend(
    user_factors: Column,
    items: ItemFactors,
    ranker: _core.Ranker,
    settings: Settings,
    exclude: Column | None,
    shown: Column | None,
) -> Indices:
    users = as_numbers(user_factors, "user_factors")
    if users.ndim > 2 or users.shape[-1] != items.d:
        raise ValueError(
            f"user_factors has shape {users.shape}, but must be ({items.d},) or "
            f"(users, {items.d}), as the items' factors are"
        )
    kind = np.promote_types(users.dtype, items.tiles.dtype)
    multiply = items.multiplier(kind)
    k, _, seed, threads, _ = settings

    def rank(own: Array, scores: Array, first: int, **options: Any) -> Indices:
        if not np.isfinite(own).all():
            check_finite(users, "user_factors")
        multiply(own.astype(kind, copy=False).reshape(-1, items.d), np.atleast_2d(scores))
        try:
            order: Indices = _core.rank(scores, ranker=ranker, k=k, first_query=first, **options)
            return order
        except BadValue as error:
            at = (error.at[0] + first, *error.at[1:])
            raise BadValue("(user_factors @ item_factors.T)", at, error.problem) from None

    if users.ndim == 1:
        return rank(users, np.empty(items.n, kind), 0, seed=seed, exclude=exclude, shown=shown)

    whole = np.broadcast_to(kind.type(0), (len(users), items.n))  # for its shape
    exclude_of = exclusion_by_rows(exclude, whole)
    on_screen = None if shown is None else as_shown(shown, whole.shape)
    if isinstance(seed, np.ndarray):
        check_seeds(seed, len(users))
    order = np.empty((len(users), min(k, items.n)), np.int64)

    def work(starts: Iterator[int]) -> None:
        block = np.empty((min(items.users, len(users)), items.n), kind)
        for first in starts:
            rows = slice(first, first + items.users)
            own = users[rows]
            own_seed = seed[rows] if isinstance(seed, np.ndarray) else seed
            own_shown = on_screen.part(rows) if isinstance(on_screen, IndexLists) else on_screen
            order[rows] = rank(
                own,
                block[: len(own)],
                first,
                seed=own_seed,
                threads=1,
                exclude=exclude_of(rows),
                shown=own_shown,
            )

    for_each = max(1, (items.users + 4) * items.n * kind.itemsize)  # a block, and scratch memory
    room = max(_ALL_BYTES, items.tiles.nbytes) // for_each
    workers = min(_core.threads_for(whole.size, threads or 0), max(2, room))
    _share_out(work, range(0, len(users), items.users), workers)
    return order


def _share_out(work: Callable[[Iterator[int]], None], tasks: range, workers: int) -> None:
    """Runs `work` on so many threads, the caller's among them. Each takes tasks until none is left.

    After a failure no more start, and the error of the first task that failed is raised.
    """
    waiting, lock = iter(tasks), threading.Lock()
    failures: dict[int, BaseException] = {}

    def run() -> None:
        current = -1

        def own_tasks() -> Iterator[int]:
            nonlocal current
            while not failures:
                with lock:
                    current = next(waiting, -1)
                if current < 0:
                    return
                yield current

        try:
            work(own_tasks())
        except BaseException as error:
            failures[current if isinstance(error, Exception) else -2] = error

    helpers = [threading.Thread(target=run) for _ in range(min(workers, len(tasks)) - 1)]
    try:
        with suppress(RuntimeError):  # if a thread cannot start, the others do its share
            for helper in helpers:
                helper.start()
        run()
    except BaseException as error:  # Ctrl-C
        failures[-2] = error
    for helper in helpers:
        if helper.ident is not None:
            helper.join()
    if failures:
        raise failures[min(failures)]
