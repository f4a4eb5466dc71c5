"""Checks the arguments that every entry point shares."""

import math
import operator
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._errors import BadType, BadValue, position, show
from .._types import Array, Column, Floats, Indices
from .containers import is_instance, native, to_plain
from .labels import Groups, as_groups, sortable_codes

_FILL_IN = "fill it in or drop the candidate"


class Settings(NamedTuple):
    """The options of a ranking, as the core takes them."""

    k: int
    pairwise: bool
    seed: int | None
    threads: int


def as_settings(
    k: object = None, method: object = "greedy", seed: object = None, threads: object = None
) -> Settings:
    if not isinstance(method, str) or method not in ("greedy", "pairwise"):
        raise ValueError(f"method is {show(method)}, but must be 'greedy' or 'pairwise'")
    limit = _core.max_candidates
    return Settings(
        limit if k is None else min(as_count(k, "k", "to rank every candidate"), limit),
        method == "pairwise",
        None if seed is None else _as_seed(seed),
        0 if threads is None else min(as_count(threads, "threads", "for every core", 1), limit),
    )


def as_count(value: Any, name: str, none_means: str = "", least: int = 0) -> int:
    """A whole number of at least `least`."""
    rule = f"{name} is {show(value)}, but must be a whole number, {least} or more"
    rule += f" (or None {none_means})" if none_means else ""
    if isinstance(value, bool | np.bool_):
        raise TypeError(rule)
    if isinstance(value, float | np.floating):
        if not float(value).is_integer():
            raise ValueError(rule)
        value = int(value)
    try:
        count = operator.index(value)
    except TypeError:
        raise TypeError(rule) from None
    if count < least:
        raise ValueError(rule)
    return count


def _as_seed(seed: object) -> int:
    number = as_count(seed, "seed", "to keep ties in input order")
    if number < 2**64:
        return number
    return int(np.random.SeedSequence(number).generate_state(1, np.uint64)[0])


def as_numbers(column: Column, name: str, remedy: str = _FILL_IN) -> Array:
    """A float32 or float64 array that the core can read. NaN is left for the caller to find."""
    values, categories = to_plain(column, name, remedy)
    if categories is not None:
        values = categories[values]
    if values.ndim == 0:
        raise TypeError(f"{name} must be a sequence of numbers, not {show(values.item())}")
    if values.dtype.kind not in "biuf":
        for i, value in enumerate(values.flat):
            at = (i,) if values.ndim == 1 else position(i, values.shape)
            if value is None or type(value).__name__ in ("NAType", "MaskedConstant"):
                raise BadValue(name, at, f"is missing ({show(value)}); {remedy}")
            if not isinstance(value, Real | Decimal | np.bool_) or isinstance(
                value, np.timedelta64
            ):
                raise BadType(name, at, f"is {show(value)}, not a number; convert it first")
            if isinstance(value, int) and value.bit_length() > 1023:
                raise BadValue(name, at, "is too large for a float; rescale it first")
    single = values.dtype.kind == "f" and values.itemsize <= 4
    return native(values, np.float32 if single else np.float64)


def as_probs(column: Column, name: str = "probs") -> Array:
    """As `as_numbers`, within the size limit."""
    if isinstance(column, np.ndarray) and column.ndim and column.shape[-1] > _core.max_candidates:
        raise ValueError(
            f"{name} has {column.shape[-1]:,} candidates in one ranking, but the limit is "
            f"{_core.max_candidates:,}; rank each group's best and pass totals="
        )
    return as_numbers(column, name)


def bad_probability(probs: Array, flat: int, name: str = "probs") -> BadValue:
    value = probs.flat[flat]
    if math.isnan(value):
        problem = f"is NaN; {_FILL_IN}"
    else:
        problem = (
            f"is {value!s}, outside [0, 1]; pass calibrated probabilities, not logits, scores or "
            "percentages (eorank.calibration.GroupCalibrator makes them)"
        )
    return BadValue(name, position(flat, probs.shape), problem)


def check_probs(probs: Array, name: str = "probs") -> None:
    """For callers whose probabilities do not pass through the core's own check."""
    if probs.size and not (probs.min() >= 0 and probs.max() <= 1):
        raise bad_probability(probs, int(np.argmin((probs >= 0) & (probs <= 1))), name)


def check_indexes(**columns: Column) -> None:
    """Inputs are matched by position, so pandas objects must already line up."""
    indexed = [
        (name, column.index)
        for name, column in columns.items()
        if is_instance(column, "pandas", "Series")
    ]
    for name, index in indexed[1:]:
        first_name, first = indexed[0]
        if len(index) == len(first) and not index.equals(first):
            pairs = enumerate(zip(first, index, strict=True))
            at = next((i for i, (a, b) in pairs if show(a) != show(b)), 0)
            raise ValueError(
                f"{first_name} and {name} have different indexes, first at position {at}: "
                f"{show(first[at])} and {show(index[at])}. Inputs are matched by position; align "
                f"them with {name}.loc[{first_name}.index], or pass .to_numpy()"
            )


def check_shapes(probs: Array, groups: Array, *, rows: bool = False, name: str = "probs") -> None:
    """One label for each probability. With `rows`, a matrix of queries is allowed."""
    if rows and probs.ndim == 2 and groups.shape in (probs.shape, probs.shape[1:]):
        return
    if probs.ndim == 1 and groups.shape == probs.shape:
        return
    if probs.ndim == 2 and groups.shape == probs.shape[:1] and probs.shape[1] <= 2:
        column = probs.shape[1] - 1
        source = "like the result of predict_proba" if column else "a column"
        raise ValueError(
            f"{name} has shape {probs.shape}, {source}, beside {len(groups)} labels; "
            f"pass column {column}: {name}[:, {column}]"
        )
    if probs.ndim == groups.ndim == 1:
        raise ValueError(
            f"{name} has length {len(probs)} but groups has length {len(groups)}; "
            "give one label for each candidate"
        )
    allowed = "both must be (n,)"
    if rows:
        allowed += f", or {name} (queries, n) with groups (n,) or (queries, n)"
    raise ValueError(f"{name} has shape {probs.shape} and groups {groups.shape}, but {allowed}")


def as_arrays(probs: Column, groups: Column, *, rows: bool = False) -> tuple[Array, Array]:
    """Probabilities and sortable codes for the core, which checks the values as it reads them."""
    check_indexes(probs=probs, groups=groups)
    p, codes = as_probs(probs), sortable_codes(groups)
    check_shapes(p, codes, rows=rows)
    return p, codes


def as_pool(probs: Column, groups: Column) -> tuple[Floats, Groups]:
    """One checked pool of candidates, for the code that works in NumPy."""
    check_indexes(probs=probs, groups=groups)
    p, grouped = as_probs(probs), as_groups(groups)
    check_shapes(p, grouped.codes)
    check_probs(p)
    return p.astype(np.float64, copy=False), grouped


def as_integers(column: Column, name: str) -> Indices:
    """An int64 array, from integers of any width."""
    values, categories = to_plain(column, name, "give a whole number")
    if categories is not None:
        values = categories[values]
    if values.ndim == 0:
        raise TypeError(f"{name} must be a sequence of integers, not {show(values.item())}")
    if values.dtype.kind not in "iu" or values.max(initial=0) > 2**63 - 1:
        items = values.reshape(-1).tolist()
        odd = [
            i
            for i, v in enumerate(items)
            if not (type(v) is int or isinstance(v, np.integer)) or abs(int(v)) >= 2**63
        ]
        if odd:
            i = next((i for i in odd if isinstance(items[i], float) and items[i] % 1), odd[0])
            problem = f"is {show(items[i])}, but {name} must hold 64-bit integers"
            raise BadType(name, position(i, values.shape), problem)
    return native(values, np.int64)


def as_outcomes(column: Column, n: int, name: str = "labels") -> Floats:
    """True relevance: 0 or 1 for each of n candidates."""
    values = as_numbers(column, name).astype(np.float64)
    if values.shape != (n,):
        raise ValueError(f"{name} has shape {values.shape}, but there are {n} candidates")
    odd = np.flatnonzero((values != 0) & (values != 1))
    if len(odd):
        problem = f"is {values[odd[0]]}, but a true label must be 0 or 1 (False or True)"
        raise BadValue(name, (int(odd[0]),), problem)
    return values


def as_finite(column: Column, name: str) -> Floats:
    """A 1-D array of finite numbers."""
    values = as_numbers(column, name).astype(np.float64)
    if values.ndim != 1:
        hint = "; for predict_proba, pass column 1" if values.shape[1:] == (2,) else ""
        raise ValueError(f"{name} has shape {values.shape}, but must be 1-D{hint}")
    odd = np.flatnonzero(~np.isfinite(values))
    if len(odd):
        raise BadValue(name, (int(odd[0]),), f"is {values[odd[0]]}, but must be a finite number")
    return values


def as_fraction(value: Any, name: str, *, ends: bool = True) -> float:
    """A number from 0 to 1, with or without those two."""
    if not isinstance(value, Real) or isinstance(value, bool):
        raise TypeError(f"{name} is {show(value)}, but must be a number")
    number = float(value)
    if not (0 <= number <= 1 if ends else 0 < number < 1):
        span = "from 0 to 1" if ends else "strictly between 0 and 1"
        raise ValueError(f"{name} is {show(value)}, but must be {span}")
    return number
