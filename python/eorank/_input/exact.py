"""Python values that stay apart wherever a column's own values do."""

import sys
from datetime import datetime, timezone
from typing import Any

import numpy as np

from .._types import Array


def unambiguous(time: datetime) -> datetime:
    """Python takes 01:30 before the clocks go back to equal 01:30 after, unless their offsets
    are fixed."""
    offset = time.utcoffset()
    if offset is None or offset == time.replace(fold=1 - time.fold).utcoffset():
        return time
    return time.replace(tzinfo=timezone(offset), fold=0)


def arrow_values(array: Any) -> list[Any]:
    """Times that Python's own types cannot hold become NumPy's, and a null becomes None."""
    types, kind = sys.modules["pyarrow"].types, array.type
    if not types.is_temporal(kind) or types.is_interval(kind):
        return list(array.to_pylist())
    has_nanoseconds = types.is_time(kind) and kind.unit == "ns" and (_ticks(array) % 1000).any()
    if not has_nanoseconds:
        try:
            return list(array.to_pylist())
        except (OverflowError, ValueError):  # beyond the year 9999, or nanoseconds without pandas
            pass
    unit = "D" if types.is_date32(kind) else "ms" if types.is_date64(kind) else kind.unit
    letter = "m" if types.is_time(kind) or types.is_duration(kind) else "M"
    times, nulls = _ticks(array).view(f"{letter}8[{unit}]"), array.is_null().to_pylist()
    return [None if is_null else time for time, is_null in zip(times, nulls, strict=True)]


def _ticks(times: Any) -> Array:
    pa = sys.modules["pyarrow"]
    whole = pa.int32() if times.type.bit_width == 32 else pa.int64()
    return np.asarray(times.cast(whole).fill_null(0)).astype(np.int64)
