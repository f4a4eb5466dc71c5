"""Arguments that are one value."""

import operator
from numbers import Real
from typing import Any, NamedTuple, get_args

import numpy as np

from .. import _core
from .._errors import show
from .._types import Array, Method
from .containers import native, to_array
from .precision import as_meant, narrow_bits
from .tensors import as_item

METHODS: tuple[Method, ...] = get_args(Method)


class Boosting:
    """The base of `Boosts`, which need this module."""


class Settings(NamedTuple):
    """The options of a ranking, as the core takes them."""

    k: int
    method: Any  # a Method; or Boosts, which the core takes once they are matched with labels
    seed: int | Array | None  # an array has one for each query
    threads: int | None
    strength: float = 1.0

    @property
    def has_boosts(self) -> bool:
        return not isinstance(self.method, str)

    @property
    def is_random(self) -> bool:
        return self.has_boosts or self.method == "stochastic"

    def for_labels(self, labels: list[Any], names: list[str] | None = None) -> "Settings":
        """For codes that stand for these labels, whose parts have these names."""
        return (
            self._replace(method=self.method._for_labels(labels, names))
            if self.has_boosts
            else self
        )


def as_settings(
    k: object = None,
    method: object = "greedy",
    seed: object = None,
    threads: object = None,
    batch: bool = False,
) -> Settings:
    if not isinstance(method, str) or method not in METHODS:
        raise ValueError(
            f"method is {show(method)}, but must be 'greedy', 'pairwise' or 'stochastic'"
        )
    limit = _core.max_candidates
    return Settings(
        limit if k is None else min(as_count(k, "k", "to rank every candidate"), limit),
        METHODS[METHODS.index(method)],  # a plain str
        None
        if seed is None
        else _as_seeds(seed)
        if batch and _is_sequence(seed)
        else as_seed(seed),
        None if threads is None else min(as_count(threads, "threads", "for every core", 1), limit),
    )


def serving_settings(
    k: object, method: Any, seed: object, threads: object, strength: object
) -> Settings:
    """For `rank` and its kin, which also take a strength, boosts, and a seed for each query."""
    dial = as_strength(strength)
    if isinstance(method, str):
        return as_settings(k, method, seed, threads, True)._replace(strength=dial)
    if not isinstance(getattr(method, "boosts", method), Boosting):
        raise ValueError(
            f"method is {show(method)}, but must be 'greedy', 'pairwise' or 'stochastic', or Boosts"
            + "; for factors of your own, pass eorank.Boosts(factors)" * hasattr(method, "items")
        )
    if dial != 1 and dial != getattr(method, "strength", None):
        raise ValueError(
            f"strength is {dial:g}, but boosts have their own; pass it to Boosts.fit, and leave "
            "it out here"
        )
    return as_settings(k, "greedy", seed, threads, True)._replace(method=method)


def as_strength(value: Any, name: str = "strength") -> float:
    if isinstance(value, float) and 0 <= value <= 1:  # as the compiled reader takes it
        return float(value)
    return as_fraction(value, name)


def as_count(value: Any, name: str, none_means: str = "", least: int = 0) -> int:
    """A whole number of at least `least`."""
    if type(value) is int and value >= least:
        return value
    rule = f"{name} is {show(value)}, but must be a whole number, {least} or more"
    rule += f" (or None {none_means})" if none_means else ""
    count = _as_whole(value, rule)
    if count < least:
        raise ValueError(rule)
    return count


def _as_whole(value: Any, rule: str) -> int:
    if isinstance(value, bool | np.bool_):
        raise TypeError(rule)
    if isinstance(value, float | np.floating):
        if not float(value).is_integer():
            raise ValueError(rule)
        value = int(value)
    try:
        return operator.index(value)
    except TypeError:
        raise TypeError(rule) from None


def _is_sequence(seed: Any) -> bool:
    if isinstance(seed, str | bytes) or not hasattr(seed, "__len__"):
        return False
    try:
        operator.index(seed)  # such as a tensor of one element
    except TypeError:
        return bool(getattr(seed, "ndim", 1))
    return False


def _as_seeds(seeds: Any) -> Array:
    if isinstance(seeds, list | tuple):  # as an array, large ones would be rounded to floats
        values = np.fromiter(seeds, object, len(seeds))
    else:
        values = to_array(seeds, "seed", "give a whole number")
    if values.dtype.kind not in "iu":
        each = (as_seed(seed, f"seed[{i}]") for i, seed in enumerate(values.flat))
        values = np.fromiter(each, np.uint64).reshape(values.shape)
    return native(values, np.uint64)


def check_seeds(seeds: Array, queries: int | None) -> None:
    if queries is None:
        raise TypeError(f"seed has shape {seeds.shape}, but for one list must be one whole number")
    if seeds.shape != (queries,):
        raise ValueError(
            f"seed has shape {seeds.shape}, but must be one whole number, or one for each of the "
            f"{queries} queries"
        )


def as_seed(seed: object, name: str = "seed") -> int:
    """In 64 bits. A negative one, such as a hash, stands for the same bits without a sign."""
    if type(seed) is int and 0 <= seed < 2**64:
        return seed
    rule = f"{name} is {show(seed)}, but must be a whole number"
    number = _as_whole(seed, rule + " (or None to keep ties in input order)" * (name == "seed"))
    if -(2**63) <= number < 2**64:
        return number % 2**64
    entropy = np.random.SeedSequence(abs(number), spawn_key=(1,) * (number < 0))
    return int(entropy.generate_state(1, np.uint64)[0])


def generator_seed(seed: object) -> int:
    """For `np.random.default_rng`, which takes a whole number of any size, but no negative one."""
    rule = f"seed is {show(seed)}, but must be a whole number (or None for a fresh draw)"
    number = _as_whole(seed, rule)
    return as_seed(number) if number < 0 else number


def as_fraction(value: Any, name: str, *, ends: bool = True, bits: int | None = None) -> float:
    """A number from 0 to 1, with or without those two. `bits` is its container's precision."""
    bits = narrow_bits(value) or bits
    value = as_item(value, name)
    if not isinstance(value, Real) or isinstance(value, bool | np.timedelta64):
        raise TypeError(f"{name} is {show(value)}, but must be a number")
    number = float(value)
    if not (0 <= number <= 1 if ends else 0 < number < 1):
        span = "from 0 to 1" if ends else "strictly between 0 and 1"
        raise ValueError(f"{name} is {show(value)}, but must be {span}")
    return as_meant(number, bits) if isinstance(value, float) else number
