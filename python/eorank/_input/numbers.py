"""Probabilities and other columns of numbers."""

import math
from decimal import Decimal
from numbers import Real
from typing import NoReturn

import numpy as np

from .. import _core
from .._errors import BadType, BadValue, position, show
from .._types import Array, Column, Floats, Indices
from .containers import native, to_array
from .exclusion import Exclusion
from .tensors import as_item
from .vectors import is_vector, stacked_rows, stacked_vectors

_MOST_GRADES = 11
_EXCLUDE = "leave the candidate out with exclude=, in rank and rank_ragged"
CLIP = "clip the values first, as with .clip(0, 1)"
_ROUNDING = 1e-5  # some dozens of steps of a float32
_HALF_PRECISION_STEPS = (1 + 2**-10, 1 + 2**-7)  # what follows 1 in float16 and in bfloat16

#: A float32 or float64 array that the core can read. NaN is left for the caller to find.
as_numbers = _core.read_numbers


def convert_numbers(column: Column, name: str, exclude: Exclusion | None) -> Array:
    """What `as_numbers` does with all but plain arrays and lists."""
    values = to_numbers(column, name, exclude)
    if values.ndim == 0 and hasattr(values.item(), "toarray"):
        raise TypeError(
            f"{name} is a sparse matrix, but its zeros are values too, so it must be dense: pass "
            f"{name}.toarray(), for some rows at a time if it is large"
        )
    if values.ndim == 0:
        raise TypeError(f"{name} must be a sequence of numbers, not {show(values.item())}")
    kind = values.dtype.kind
    if kind not in "biuf":
        if exclude is not None:
            covered = exclude.covers(np.arange(values.size), values.shape)
            values = np.where(covered.reshape(values.shape), 0.0, values.astype(object))
        numbers = (_number(value, name, i, values.shape) for i, value in enumerate(values.flat))
        return np.fromiter(numbers, np.float64, values.size).reshape(values.shape)
    return native(values, np.float32 if kind == "f" and values.itemsize <= 4 else np.float64)


def to_numbers(column: Column, name: str, exclude: Exclusion | None = None) -> Array:
    """In their own type. A column of vectors becomes a matrix."""
    if (matrix := stacked_vectors(column, name)) is not None:
        return matrix
    values = to_array(column, name, _if_missing(name), exclude)
    if values.dtype.kind == "O" and values.ndim == 1 and len(values) and is_vector(values[0]):
        return stacked_rows(values.tolist(), name)
    return values


def _if_missing(name: str) -> str:
    return (
        f"fill it in, or {_EXCLUDE}"
        if name in ("probs", "scores")
        else "fill it in or drop the candidate"
    )


def _number(value: object, name: str, flat: int, shape: tuple[int, ...]) -> float:
    if type(value) is float:
        return value
    if value is None or type(value).__name__ in ("NAType", "MaskedConstant"):
        raise BadValue(
            name, position(flat, shape), f"is missing ({show(value)}); {_if_missing(name)}"
        )
    item = as_item(value, name)
    if not isinstance(item, Real | Decimal) or isinstance(item, np.timedelta64):
        problem = f"is {show(value)}, not a number; convert it first"
        raise BadType(name, position(flat, shape), problem)
    if isinstance(item, int) and item.bit_length() > 1023:
        raise BadValue(name, position(flat, shape), "is too large for a float; rescale it first")
    return float(item)


def off_by_rounding(probs: Array) -> bool:
    """Whether no value is further outside [0, 1] than arithmetic on probabilities leaves it."""
    real = probs > -np.inf  # NaN and -inf may be padding
    low, high = (float(end(where=real, initial=0)) for end in (probs.min, probs.max))
    return low >= -_ROUNDING and (high <= 1 + _ROUNDING or high in _HALF_PRECISION_STEPS)


def refuse_probability(probs: Array, flat: int, name: str) -> NoReturn:
    value = probs.flat[flat]
    if math.isnan(value):
        problem = f"is NaN; {_if_missing(name)}"
    elif value == -math.inf:
        remedy = _EXCLUDE if name == "probs" else "drop its row"
        problem = (
            f"is -inf, outside [0, 1]; if that marks padding or an item already seen, {remedy}"
        )
    elif off_by_rounding(probs):
        problem = f"is {value!s}, outside [0, 1] by rounding alone; {CLIP}"
    else:
        problem = (
            f"is {value!s}, outside [0, 1]; pass calibrated probabilities, not logits, scores or "
            "percentages (eorank.calibration.GroupCalibrator makes them)"
        )
    raise BadValue(name, position(flat, probs.shape), problem)


def check_probs(probs: Array, name: str = "probs") -> None:
    """For callers whose probabilities do not pass through the core's own check."""
    if probs.size and not (probs.min() >= 0 and probs.max() <= 1):
        refuse_probability(probs, int(np.argmin((probs >= 0) & (probs <= 1))), name)


def as_integers(column: Column, name: str) -> Indices:
    """An int64 array, from integers of any width."""
    values = to_array(column, name, "give a whole number")
    if values.ndim == 0:
        raise TypeError(f"{name} must be a sequence of integers, not {show(values.item())}")
    kind = values.dtype.kind
    if kind != "i" and (kind != "u" or int(values.max(initial=0)) > 2**63 - 1):
        items = list(values.flat) if kind in "mM" else values.reshape(-1).tolist()
        odd = [
            i
            for i, v in enumerate(items)
            if not (type(v) is int or (isinstance(v, np.integer) and v.dtype.kind != "m"))
            or abs(int(v)) >= 2**63
        ]
        if odd:
            i = next((i for i in odd if isinstance(items[i], float) and items[i] % 1), odd[0])
            signed = ", which are signed" * (type(items[i]) is int)
            problem = f"is {show(items[i])}, but {name} must hold 64-bit integers{signed}"
            raise BadType(name, position(i, values.shape), problem)
    return native(values, np.int64)


def as_offsets(offsets: Column) -> Indices:
    """The core checks their values."""
    starts = as_integers(offsets, "offsets")
    if starts.ndim != 1 or len(starts) == 0:
        raise ValueError(
            f"offsets has shape {starts.shape}, but must hold one more value than there are "
            "queries, from 0 to the number of candidates"
        )
    return starts


def as_outcomes(column: Column, n: int, name: str = "labels") -> Floats:
    """True relevance: 0 or 1 for each of n candidates."""
    values = as_numbers(column, name).astype(np.float64)
    if values.shape != (n,):
        raise ValueError(f"{name} has shape {values.shape}, but there are {n} candidates")
    check_outcomes(values, name)
    return values


def check_outcomes(values: Array, name: str = "labels") -> None:
    if values.dtype.kind != "b" and len(odd := np.flatnonzero((values != 0) & (values != 1))):
        problem = f"is {float(values[odd[0]])}, but a true label must be 0 or 1 (False or True)"
        if np.isfinite(values).all():
            grades = np.unique(values)
            problem += f"; for counts, such as plays or visits, pass {name} > 0"
            if len(grades) <= _MOST_GRADES and grades[-1] < _MOST_GRADES:
                problem += (
                    "; for graded labels, choose the lowest grade that counts as relevant, as in "
                    f"{name} >= {grades[len(grades) // 2]:g}"
                )
        raise BadValue(name, (int(odd[0]),), problem)


def as_finite(column: Column, name: str) -> Floats:
    """A 1-D array of finite numbers."""
    values = as_numbers(column, name).astype(np.float64)
    if values.ndim != 1:
        hint = "; for predict_proba, pass column 1" if values.shape[1:] == (2,) else ""
        raise ValueError(f"{name} has shape {values.shape}, but must be 1-D{hint}")
    check_finite(values, name)
    return values


def check_finite(values: Array, name: str) -> None:
    if len(odd := np.flatnonzero(~np.isfinite(values))):
        problem = f"is {values.flat[odd[0]]}, but must be a finite number"
        raise BadValue(name, position(int(odd[0]), values.shape), problem)


def check_weights(weights: Array) -> None:
    check_finite(weights, "sample_weight")
    if (weights < 0).any():
        at = int(np.argmax(weights < 0))
        raise BadValue("sample_weight", (at,), f"is {float(weights[at])}, but must not be negative")
