"""The part of a ranking that a caller wants each group to have."""

import math
from collections.abc import Iterable
from itertools import islice
from typing import Any

import numpy as np

from .._errors import show
from .precision import as_meant, narrow_bits
from .settings import as_fraction
from .tensors import as_item

_ROUNDING = 1e-6


def as_proportions(proportions: Any) -> dict[Any, float]:
    """By label, and with a sum of 1."""
    if not hasattr(proportions, "items"):
        raise TypeError(f"proportions is {show(proportions)}, but must map each label to its part")
    parts, own_bits, slack = {}, narrow_bits(proportions), _ROUNDING
    for label, part in proportions.items():
        key = label if type(label) in (int, str) else as_item(label, "proportions")
        if type(key) is np.timedelta64:  # which an old NumPy takes to equal an integer
            raise TypeError(f"proportions has the key {show(key)}, but a timedelta is not a label")
        if own_bits is None and type(part) is float and 0 <= part <= 1:
            parts[key] = as_meant(part)
            continue
        parts[key] = as_fraction(part, f"proportions[{show(label)}]", bits=own_bits)
        if bits := narrow_bits(part) or own_bits:
            slack = max(slack, 2.0 ** (1 - bits))
    whole = math.fsum(parts.values())
    if abs(whole - 1) > slack:
        raise ValueError(f"proportions add up to {whole:.9g}, but must add up to 1")
    return parts if whole == 1 else {label: part / whole for label, part in parts.items()}


def parts_in_order(parts: dict[Any, float], labels: Iterable[Any]) -> list[float]:
    try:
        return [parts[label] for label in labels]
    except KeyError as missing:
        keys = ", ".join(map(show, islice(parts, 5))) + ", ..." * (len(parts) > 5)
        raise ValueError(
            f"proportions has no entry for group {show(missing.args[0])}, only for {keys}; give "
            "every group one, even if it is 0"
        ) from None
