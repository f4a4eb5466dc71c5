"""Reads JSON Lines or one JSON array, and writes JSON Lines. Numbers stay as they were typed."""

import json
import re
from collections.abc import Iterator, Sequence
from decimal import Decimal, InvalidOperation
from itertools import accumulate
from typing import Any, BinaryIO

import polars as pl

from ..._errors import show
from ..limits import DEEPEST_NESTING, check_area, check_columns, too_deep
from ..messages import Refusal
from ..table import Ranked, Table, header_score

_SHAPE = (
    "write one object for each row, one a line or all in an array (in pandas, orient='records')"
)
_SPACE = re.compile(r"[ \t\r\n]*")


class _Number(str):
    """The text of a JSON number."""


_NAN = _Number("NaN")  # no JSON, but what Python writes for a missing value


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(pairs)
    if len(record) < len(pairs):
        seen: set[str] = set()
        for name, _ in pairs:
            if name in seen:
                raise ValueError(f"the key {show(name)} is repeated")
            seen.add(name)
    return record


_DECODER = json.JSONDecoder(
    parse_int=_Number,
    parse_float=_Number,
    parse_constant=lambda word: _NAN if word == _NAN else _Number(word),
    object_pairs_hook=_object,
)


class JsonTable(Table):
    def __init__(self, unit: str, found: Iterator[tuple[int, str, dict[str, Any]]]) -> None:
        self._unit, self._numbers, self.lines, self.records = unit, [], [], []
        names: dict[str, Any] = {}
        for number, line, record in found:
            self._numbers.append(number)
            self.lines.append(line)
            self.records.append(record)
            names |= record
            check_columns(len(names), f"by {unit} {number}, the file")
        super().__init__(list(names), len(self.records))

    def _values(self, column: int) -> list[Any]:
        name = self.names[column]
        return [record.get(name) for record in self.records]

    def series(self, column: int) -> pl.Series:
        return _plain([None if value is _NAN else value for value in self._values(column)])

    def holds_text(self, column: int) -> bool:
        return any(type(value) is str for value in self._values(column))

    def typed_numbers(self, column: int) -> pl.Series:
        return pl.Series([type(own) is _Number for own in self._values(column)], dtype=pl.Boolean)

    def row_name(self, row: int) -> str:
        return f"{self._unit} {self._numbers[row]}"

    def columns_for(self, kind: str) -> list[pl.Series]:
        check_area(self.length, len(self.names), sum(map(len, self.records)), "the file")
        columns = super().columns_for(kind)
        if kind in ("csv", "tsv"):
            return columns
        return [_as_numbers(self._values(c), text, kind) for c, text in enumerate(columns)]


def read_json(data: bytes, wanted: Sequence[str]) -> Table:
    text = data.decode()
    is_array = re.match(r"\s*\[", text) is not None
    table = JsonTable("record", _array(text)) if is_array else JsonTable("line", _lines(text))
    if table.length == 1:  # as pandas writes by default, or with the rows under one key
        nested = [key for key, value in table.records[0].items() if isinstance(value, dict | list)]
        if nested and (
            header_score(nested, wanted) == len(wanted) or not header_score(table.names, wanted)
        ):
            raise Refusal(f"the file is one JSON object that holds {show(nested[0])}; {_SHAPE}")
    return table


def _lines(text: str) -> Iterator[tuple[int, str, dict[str, Any]]]:
    if re.match(r"\s*\{ *[\r\n]", text):
        raise Refusal(f"the file has a JSON object that spans several lines; {_SHAPE}")
    for number, line in enumerate(re.split("\r\n?|\n", text), 1):
        if line := line.strip():
            record, end = _record(line, 0, f"line {number}")
            if end < len(line):
                raise Refusal(
                    f"line {number} is not valid JSON (more follows its object); {_SHAPE}"
                )
            yield number, line, record


def _array(text: str) -> Iterator[tuple[int, str, dict[str, Any]]]:
    def skip(start: int) -> int:
        return next(_SPACE.finditer(text, start)).end()

    at, number = skip(text.index("[") + 1), 0
    while not text.startswith("]", at):
        if number and not text.startswith(",", at):
            raise Refusal(f"the JSON array breaks off after record {number}")
        at, number = skip(at + 1) if number else at, number + 1
        record, end = _record(text, at, f"record {number}")
        # A string cannot hold a line end as it is, so these are all between values.
        yield number, " ".join(map(str.strip, re.split("[\r\n]+", text[at:end]))), record
        at = skip(end)
    if skip(at + 1) < len(text):
        raise Refusal(f"more follows the JSON array; {_SHAPE}")


def _record(text: str, start: int, place: str) -> tuple[dict[str, Any], int]:
    """The object that starts there, and where it ends."""
    try:
        record, end = _DECODER.raw_decode(text, start)
        own = text[start:end]
        if own.count("[") + own.count("{") > DEEPEST_NESTING:
            brackets = re.sub(r'"(?:[^"\\]+|\\.)*"|[^][{}"]+', "", own)
            if max(accumulate(1 if c in "[{" else -1 for c in brackets)) > DEEPEST_NESTING:
                raise RecursionError
        if "\\ud" in own or "\\uD" in own:
            _dump(record).encode()  # refuses half of a surrogate pair
    except RecursionError:
        raise too_deep(place) from None
    except ValueError as error:
        problem = getattr(error, "msg", error)
        raise Refusal(f"{place} is not valid JSON ({problem}); {_SHAPE}") from None
    if not isinstance(record, dict):
        raise Refusal(f"{place} is not a JSON object; {_SHAPE}")
    return record, end


def _plain(values: list[Any]) -> pl.Series:
    """Booleans, or else text."""
    if set(map(type, values)) - {type(None)} == {bool}:
        return pl.Series(values, dtype=pl.Boolean)
    text = [value if value is None or type(value) is str else _dump(value) for value in values]
    return pl.Series(text, dtype=pl.String)


def _as_numbers(values: list[Any], text: pl.Series, kind: str) -> pl.Series:
    """The column as numbers if no value changes that way, and otherwise `text`."""
    if set(map(type, values)) - {type(None)} != {_Number}:
        return text
    whole = text.cast(pl.Int64, strict=False)
    if whole.cast(pl.String).equals(text) and _NAN not in values:
        return whole
    try:
        if any(Decimal(v) != Decimal(repr(float(v))) for v in text.drop_nulls()):
            return text
    except InvalidOperation:
        return text
    floats = pl.Series([value and float(value) for value in values], dtype=pl.Float64)
    return floats if kind == "parquet" else floats.fill_nan(None)


def _dump(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_dump(key)}: {_dump(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_dump, value)) + "]"
    return str(value) if isinstance(value, _Number) else json.dumps(value, ensure_ascii=False)


def write_json_lines(stream: BinaryIO, ranked: Ranked) -> None:
    if isinstance(ranked.table, JsonTable):  # each record as it was read, with the new keys
        keys, lines = [*map(_dump, ranked.added_names)], ranked.table.lines
        for row, added in zip(ranked.rows.tolist(), ranked.added.iter_rows(), strict=True):
            more = "".join(f", {key}: {_dump(n)}" for key, n in zip(keys, added, strict=True))
            stream.write(f"{lines[row][:-1]}{more}}}\n".encode())
        return
    frame = ranked.frame("jsonl")
    frame.columns = ranked.names
    frame.write_ndjson(stream)
