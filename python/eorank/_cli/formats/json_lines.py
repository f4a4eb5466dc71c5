"""Reads and writes JSON Lines. Numbers stay as they were typed, however long."""

import json
import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any, BinaryIO

import polars as pl

from ..table import Table


class _Number(str):
    """The text of a JSON number."""


def read_json_lines(data: bytes, typed: bool) -> Table:
    decoder = json.JSONDecoder(
        parse_int=_Number, parse_float=_Number, parse_constant=_Number, object_pairs_hook=_object
    )
    lines, records, kept = re.split("\r\n?|\n", data.decode()), [], []
    for i, line in enumerate(lines):
        if not line.strip():
            continue
        try:
            record = decoder.decode(line)
            if "\\ud" in line.lower():
                _dump(record).encode()  # refuses half of a surrogate pair
        except (ValueError, RecursionError) as error:
            problem = getattr(error, "msg", error)
            raise ValueError(
                f"line {i + 1} is not valid JSON ({problem}); write one object a line"
            ) from None
        if not isinstance(record, dict):
            raise ValueError(f"line {i + 1} is not a JSON object; write one object a line")
        records.append(record)
        kept.append(i)
    names = list(dict.fromkeys(name for record in records for name in record))
    frame = pl.DataFrame(
        _column(str(c), [r.get(name) for r in records], typed) for c, name in enumerate(names)
    )
    return Table("jsonl", names, frame, kept=pl.Series(kept), originals=lines)


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(pairs)
    if len(record) < len(pairs):
        names = [name for name, _ in pairs]
        raise ValueError(f"the key {max(names, key=names.count)!r} is repeated")
    return record


def _column(name: str, values: list[Any], typed: bool) -> pl.Series:
    """Booleans, or numbers if `typed` and no value changes, and otherwise text."""
    kinds = set(map(type, values)) - {type(None)}
    if kinds == {bool}:
        return pl.Series(name, values, pl.Boolean)
    text = pl.Series(
        name, [v if v is None or type(v) is str else _dump(v) for v in values], pl.String
    )
    if kinds == {_Number} and typed:
        whole = text.cast(pl.Int64, strict=False)
        if whole.cast(pl.String).equals(text):
            return whole
        if all(v is None or Decimal(v) == Decimal(repr(float(v))) for v in values):
            return text.cast(pl.Float64)
    return text


def _dump(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_dump(key)}: {_dump(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_dump, value)) + "]"
    return str(value) if isinstance(value, _Number) else json.dumps(value, ensure_ascii=False)


def write_original_lines(
    stream: BinaryIO, table: Table, rows: Iterable[int], name: str, ranks: Iterable[int]
) -> None:
    """Each line as it was read, with one more key."""
    key = _dump(name)
    for row, rank in zip(rows, ranks, strict=True):
        line = table.originals[table.source_row(row)].strip()
        stream.write(f"{line[:-1]}, {key}: {rank}}}\n".encode())


def write_json_lines(stream: BinaryIO, frame: pl.DataFrame, names: list[str]) -> None:
    frame.columns = names
    frame.write_ndjson(stream)
