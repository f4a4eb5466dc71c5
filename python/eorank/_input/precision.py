"""What a number was meant to be, before a narrow float rounded it."""

import math
from fractions import Fraction
from functools import lru_cache
from itertools import count
from typing import Any

#: The bits of a significand, by the end of a type's name in NumPy, PyTorch, JAX, pandas or Polars.
_BITS = {"bfloat16": 8, "float16": 11, "float32": 24}
_SINGLE = _BITS["float32"]
_CHANCE = 0.01  # at most, that so simple a number lies so near by accident
_ROUNDINGS = 4  # that a sum may have been through, each of half a step
_LEAST_SLACK = 1e-5  # what the core allows a total of any float32 input


def narrow_bits(given: Any) -> int | None:
    """The precision of an array or a scalar, if it is of floats narrower than float64."""
    name = str(getattr(given, "dtype", "")).lower()
    return next((bits for own, bits in _BITS.items() if name.endswith(own)), None)


def fits_in(number: float, bits: int) -> bool:
    return math.frexp(number)[0] * (1 << bits) % 1 == 0


def may_be_rounded_down(total: float, exact: float, bits: int) -> bool:
    """Whether `total` could be this sum, as it came out in floats of so many bits."""
    slack = max(_ROUNDINGS * 2.0**-bits, _LEAST_SLACK)
    return exact * (1 - slack) <= total < exact and fits_in(total, bits)


def as_meant(number: float, bits: int | None = None) -> float:
    """The simplest number that rounds to this one, from 0 to 1, in a float of so many bits.

    As a float32, 0.1 is a little more, so that 0.1 of 10 places, rounded up, would be 2. Without
    `bits` it is a float64, which changes only if it is clearly a float32 that was widened.
    """
    if not 0 < number < 1 or not fits_in(number, bits or _SINGLE):
        return number
    simplest, chance = _simplest(number, bits or _SINGLE)
    return simplest if bits or chance < _CHANCE else number


@lru_cache(4096)
def _simplest(number: float, bits: int) -> tuple[float, float]:
    """A short decimal, such as 0.35, or a fraction, such as 1/3: whichever has fewer rivals that
    are as simple. Also how many of those an interval as narrow as this holds on average."""
    exact, step = Fraction(number), Fraction(2) ** (math.frexp(number)[1] - bits)
    places = next(p for p in count(1) if abs(round(exact, p) - exact) <= step / 2)
    ratio = _least_denominator(exact - step / 2, exact + step / 2)
    # There are about 0.3 q^2 fractions from 0 to 1 with a denominator of up to q.
    rivals, simplest = min(
        (Fraction(10**places), round(exact, places)),
        (Fraction(3, 10) * ratio.denominator**2, ratio),
    )
    return float(simplest), float(rivals * step)


def _least_denominator(low: Fraction, high: Fraction) -> Fraction:
    """Of the fractions from low to high, by their continued fractions."""
    if math.ceil(low) <= high:
        return Fraction(math.ceil(low))
    whole = math.floor(low)
    return whole + 1 / _least_denominator(1 / (high - whole), 1 / (low - whole))
