"""Reads and makes frames.

pandas, Polars and PyArrow are handled directly: on a short frame, a layer between would cost
several times their own sort. Any other kind that narwhals knows goes through narwhals.
"""

from collections.abc import Mapping
from typing import Any

from ..._extras import require
from ..containers import is_instance
from .arrow import ArrowFrame
from .base import Frame, Names, check_column, name_list
from .other import OtherFrame
from .pandas import PandasFrame
from .polars import PolarsFrame

__all__ = ["Frame", "Names", "as_frame", "as_narwhals", "check_column", "make_frame", "name_list"]


def as_frame(native: Any) -> Frame:
    if is_instance(native, "polars", "DataFrame"):
        return PolarsFrame(native, native.columns)
    if is_instance(native, "pandas", "DataFrame"):
        return PandasFrame(native, native.columns.to_numpy(object).tolist())
    if is_instance(native, "pyarrow", "Table"):
        return ArrowFrame(native, native.schema.names)
    table = as_narwhals(native)
    return OtherFrame(table, table.columns) if table is not native else as_frame(table.to_native())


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
