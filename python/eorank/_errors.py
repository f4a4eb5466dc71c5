"""Errors that point at one value of an argument."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

_collected: ContextVar[list[str] | None] = ContextVar("eorank warnings", default=None)


class BadValue(ValueError):
    """One bad value. Callers that know more, such as its query or its row in a file, reword it."""

    def __init__(self, name: str, at: tuple[int, ...], problem: str, context: str = "") -> None:
        super().__init__(name, at, problem, context)
        self.name, self.at, self.problem, self.context = name, at, problem, context

    def __str__(self) -> str:
        context = self.context or (f"query {self.at[0]}" if len(self.at) == 2 else "")
        where = f"{self.name}[{', '.join(map(str, self.at))}]"
        return f"{where} ({context}) {self.problem}" if context else f"{where} {self.problem}"


class BadType(BadValue, TypeError):
    """One value of the wrong type."""


class ShortfallWarning(UserWarning):
    """A baseline could not meet its own constraint, or `Boosts.fit` missed its aim."""


def warn(text: str, kind: type[Warning] = UserWarning) -> None:
    """At the line that called into this package."""
    if (texts := _collected.get()) is not None:
        texts.append(text)
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("eorank."):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, kind, stacklevel=level)


@contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Gathers the texts that `warn` is given. Unlike `catch_warnings`, it spares other threads."""
    texts: list[str] = []
    token = _collected.set(texts)
    try:
        yield texts
    finally:
        _collected.reset(token)


def position(flat: int, shape: tuple[int, ...]) -> tuple[int, ...]:
    """The position in an array of `shape` of its `flat`-th value."""
    return tuple(int(i) for i in np.unravel_index(flat, shape))


def show(value: object) -> str:
    """A value as its owner would write it, cut short if long."""
    plain = value.item() if isinstance(value, np.generic) else value
    is_time = isinstance(value, np.datetime64 | np.timedelta64)  # whose item may be a bare number
    text = repr(value if is_time and isinstance(plain, int | None) else plain)
    return text if len(text) <= 60 else text[:57] + "..."


@contextmanager
def in_context(describe: Callable[[int], str], but: tuple[str, ...] = ()) -> Iterator[None]:
    """Adds `describe(position)` to any BadValue raised inside, `but` for those of these names."""
    try:
        yield
    except BadValue as error:
        if error.name in but:
            raise
        raise type(error)(error.name, error.at, error.problem, describe(error.at[0])) from None
