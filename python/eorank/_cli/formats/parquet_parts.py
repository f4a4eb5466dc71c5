"""Reads a folder of Parquet parts as one table."""

import os
import re
from bisect import bisect_right
from collections.abc import Iterator
from itertools import accumulate
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import polars as pl

from ..._errors import show
from ..messages import Refusal, reading, tell
from ..table import Table
from .arrow_table import (
    ArrowTable,
    pa,
    without_pandas_types,
    without_ranges,
)
from .parquet import read_files

_TABLE_FORMATS = {"_delta_log": "Delta Lake", ".hoodie": "Hudi", "metadata": "Iceberg"}
_NO_PARTITION = "__HIVE_DEFAULT_PARTITION__"


def read_folder(folder: Path) -> Table:
    """Folders called `name=value` become columns."""
    for marker, name in _TABLE_FORMATS.items():
        if (folder / marker).is_dir():
            raise Refusal(
                f"the folder is a {name} table, whose files also hold deleted rows; export it as "
                "plain Parquet"
            )
    paths = [path.relative_to(folder) for path in _parts_in(folder)]
    if not paths:
        raise Refusal("the folder holds no Parquet files")
    # Not `show`, which cuts a long path short: two parts would then share a key.
    files = {f"the part {path.as_posix()!r}": (folder / path).read_bytes() for path in paths}
    pairs = [[name.partition("=") for name in path.parts[:-1] if "=" in name] for path in paths]
    keys = [
        {unquote(key): None if value == _NO_PARTITION else unquote(value) for key, _, value in own}
        for own in pairs
    ]
    for place, data in files.items():
        if not data.startswith(b"PAR"):
            raise Refusal(f"{place} is not Parquet, and no other format is read from a folder")
    if unnamed := [name for path in paths for name in path.parts[:-1] if "=" not in name]:
        tell(f"note: a folder's name such as {show(unnamed[0])} makes no column; name=value does")
    lacking: set[str] = set()
    table, lengths = read_files(files, lambda parts: _joined(parts, list(files), keys, lacking))
    for name in sorted(lacking):
        tell(f"note: some parts lack the column {show(name)}; it is blank there")
    starts = [0, *accumulate(lengths)]

    def row_name(row: int) -> str:
        part = bisect_right(starts, row) - 1
        return f"{paths[part].as_posix()}, row {row - starts[part] + 1}"

    return ArrowTable(without_ranges(table), row_name)


def _parts_in(folder: Path) -> Iterator[Path]:
    def naturally(name: str) -> list[Any]:
        return [int(part) if i % 2 else part for i, part in enumerate(re.split("([0-9]+)", name))]

    for name in sorted(os.listdir(folder), key=naturally):
        if name[0] == "." or (name[0] == "_" and "=" not in name) or name.endswith("_$folder$"):
            continue
        yield from _parts_in(folder / name) if (folder / name).is_dir() else [folder / name]


def _joined(
    parts: list[Any], places: list[str], keys: list[dict[str, str | None]], lacking: set[str]
) -> Any:
    """A column gets a type that holds the values of every part. Adds to `lacking`."""
    schema = parts[0].schema
    for part, place in zip(parts[1:], places[1:], strict=True):
        if not part.schema.equals(schema):
            if odd := set(schema.names) ^ set(part.column_names):
                lacking.add(min(odd))
            with reading(f"{place} does not match the parts before it"):
                schema = pa.unify_schemas([schema, part.schema], promote_options="permissive")
    for part, place in zip(parts, places, strict=True):
        for name in [] if part.schema.equals(schema) else part.column_names:
            with reading(f"column {show(name)} of {place} does not fit the type of the others"):
                part[name].cast(schema.field(name).type)
    table = parts[0] if len(parts) == 1 else pa.concat_tables(parts, promote_options="permissive")
    names = dict.fromkeys(name for own in keys for name in own if name not in table.column_names)
    rows = np.repeat(np.arange(len(parts)), list(map(len, parts)))
    for name in names:
        values = _typed(pl.Series([own.get(name) for own in keys], dtype=pl.String))
        table = table.append_column(name, values.gather(rows).to_arrow())
    return without_pandas_types(table, names)


def _typed(text: pl.Series) -> pl.Series:
    """In a type that spells every value as the folders do, so that 007 stays 007."""
    if text.is_in(["true", "false"]).all():
        return text == "true"
    dates = text.str.to_date("%Y-%m-%d", strict=False)
    for typed in (text.cast(pl.Int64, strict=False), text.cast(pl.Float64, strict=False), dates):
        if typed.cast(pl.String).equals(text):
            return typed
    return text
