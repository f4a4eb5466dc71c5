"""Reads and makes frames.

pandas, Polars and PyArrow are handled directly: on a short frame, a layer between would cost
several times their own sort. Any other kind that narwhals knows goes through narwhals.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from ..._extras import require
from ..kinds import is_kind
from .base import Frame, Names, check_column, name_list
from .other import OtherFrame

__all__ = ["Frame", "Names", "as_frame", "as_narwhals", "check_column", "make_frame", "name_list"]


def as_frame(native: Any) -> Frame:
    kind: Any = type(native)
    if adapter := _adapter(kind):
        return adapter(native)
    table = as_narwhals(native)
    return OtherFrame(table) if table is not native else as_frame(table.to_native())


@lru_cache(256)
def _adapter(kind: type) -> type[Frame] | None:
    if is_kind(kind, "polars", "DataFrame"):
        from .polars import PolarsFrame

        return PolarsFrame
    if is_kind(kind, "pandas", "DataFrame"):
        from .pandas import PandasFrame

        return PandasFrame
    if is_kind(kind, "pyarrow", "Table"):
        from .arrow import ArrowFrame

        return ArrowFrame
    if is_kind(kind, "pyarrow", "RecordBatch"):
        from .arrow import ArrowBatch

        return ArrowBatch
    return None


def as_narwhals(native: Any) -> Any:
    narwhals = require("narwhals", "frames")
    try:
        return narwhals.from_native(native, eager_only=True)
    except TypeError:
        raise TypeError(
            f"frame is a {type(native).__name__}, but must be a pandas or Polars DataFrame or "
            "a PyArrow Table; collect a lazy frame first"
        ) from None


def make_frame(columns: Mapping[str, Any], backend: Any) -> Any:
    if backend == "pandas":
        require("pandas", "pandas")
    return require("narwhals", "frames").from_dict(columns, backend=backend).to_native()
