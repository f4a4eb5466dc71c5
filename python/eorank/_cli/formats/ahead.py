"""Makes the next block of a file while one is being written."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Block = TypeVar("Block")


def one_ahead(make: Callable[[int], Block], starts: range) -> Iterator[Block]:
    with ThreadPoolExecutor(1) as thread:
        waiting = None
        for start in starts:
            ready, waiting = waiting, thread.submit(make, start)
            if ready:
                yield ready.result()
        if waiting:
            yield waiting.result()
