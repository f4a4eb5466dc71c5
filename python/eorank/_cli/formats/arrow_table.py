"""A table that PyArrow has read, and its columns for the formats that have fewer types."""

import json
from collections.abc import Callable, Container, Iterator
from typing import Any

import polars as pl

from ..._errors import show
from ..._extras import require
from ..._input.frames.arrow import with_stored_range
from ..limits import DEEPEST_NESTING, check_columns, too_deep
from ..messages import Refusal, cause, is_panic, reading
from ..table import Table

pa, compute = require("pyarrow", "cli"), require("pyarrow.compute", "cli")
types = pa.types

_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_MOST_DAYS = 90_000_000  # either side of 1970; Polars cannot spell dates much further off
#: Extensions whose stored values mean the same without them.
_PLAIN_EXTENSIONS = ("arrow.json", "arrow.opaque")


class _Unfit(Exception):
    """What a column holds that a format cannot."""


class ArrowTable(Table):
    def __init__(self, arrow: Any, row_name: Callable[[int], str] | None = None) -> None:
        self.arrow, self._row_name = arrow, row_name
        super().__init__(arrow.column_names, len(arrow))

    def row_name(self, row: int) -> str:
        return self._row_name(row) if self._row_name else f"row {row + 1}"

    def series(self, column: int) -> pl.Series:
        return self._series(column, None)

    def typed_numbers(self, column: int) -> pl.Series | None:
        """Decimals that are too wide for Polars."""
        is_decimal = types.is_decimal(self.arrow.field(column).type)
        return pl.repeat(True, self.length, eager=True) if is_decimal else None

    def columns_for(self, kind: str) -> list[pl.Series]:
        return [self._series(c, kind) for c in range(len(self.names))]

    def _series(self, column: int, kind: str | None) -> pl.Series:
        field, chunks = self.arrow.field(column), self.arrow.column(column)
        try:
            _check_extension(field)
            chunks.validate(full=True)
            return pl.concat(
                [_plain(part, kind) for part in chunks.chunks or [pa.nulls(0, field.type)]]
            )
        except _Unfit as unfit:
            problem = f"which {kind} cannot; write Parquet" if kind else "not plain single values"
            raise Refusal(f"column {show(field.name)} holds {unfit}, {problem}") from None
        except BaseException as error:
            if not (
                is_panic(error)
                or isinstance(
                    error, pa.ArrowInvalid | pa.ArrowNotImplementedError | pl.exceptions.PolarsError
                )
            ):
                raise
            raise Refusal(
                f"cannot read column {show(field.name)}, of {field.type}: {cause(error)}"
            ) from None


def check_schema(schema: Any, place: str) -> None:
    check_columns(len(schema), place)
    for field in schema:
        level = [field.type]
        for _ in range(DEEPEST_NESTING):
            level = [own.field(i).type for own in level for i in range(own.num_fields)]
            if not level:
                break
        else:
            raise too_deep(f"column {show(field.name)}")


def with_index(arrow: Any) -> Any:
    """With an index that pandas stored as a range, as the first column."""
    try:
        wider = with_stored_range(arrow)
    except (ValueError, KeyError, TypeError, AttributeError):
        raise Refusal("the file's pandas metadata is damaged") from None
    count = arrow.num_columns
    return arrow if wider.num_columns == count else wider.select([count, *range(count)])


def without_ranges(arrow: Any) -> Any:
    """For a table put together from parts, whose rows a stored range no longer numbers."""
    return _pruned(arrow, "index_columns", lambda index: isinstance(index, str))


def without_pandas_types(arrow: Any, names: Container[str]) -> Any:
    """For columns that no longer have the type which pandas stored."""
    return _pruned(arrow, "columns", lambda column: column.get("field_name") not in names)


def _pruned(arrow: Any, key: str, keep: Callable[[Any], bool]) -> Any:
    metadata = dict(arrow.schema.metadata or {})
    if b"pandas" in metadata:
        with reading("the file's pandas metadata is damaged"):
            described = json.loads(metadata[b"pandas"])
            metadata[b"pandas"] = json.dumps(described | {key: [*filter(keep, described[key])]})
    return arrow.replace_schema_metadata(metadata or None)


def with_wide_indices(field: Any) -> Any:
    """With at least 32 bits for the indices of every dictionary in it."""
    own = field.type
    inner = [with_wide_indices(own.field(i)) for i in range(own.num_fields)]
    if types.is_dictionary(own) and own.index_type.bit_width < 32:
        own = pa.dictionary(pa.int32(), own.value_type, own.ordered)
    elif types.is_struct(own):
        own = pa.struct(inner)
    elif types.is_map(own):
        own = pa.map_(*inner[0].type, own.keys_sorted)
    elif types.is_fixed_size_list(own):
        own = pa.list_(inner[0], own.list_size)
    elif types.is_list(own) or types.is_large_list(own):
        own = (pa.list_ if types.is_list(own) else pa.large_list)(inner[0])
    return field.with_type(own)


def leaves(array: Any) -> Iterator[Any]:
    """The arrays of single values inside one."""
    if types.is_struct(array.type):
        for part in array.flatten():
            yield from leaves(part)
    elif types.is_nested(array.type):
        yield from leaves(_as_list(array).flatten())
    else:
        yield array


def _as_list(array: Any) -> Any:
    if types.is_map(array.type):
        entry = pa.struct([array.type.key_field, array.type.item_field])
        return array.cast(pa.list_(entry))
    return array


def _check_extension(field: Any) -> None:
    """PyArrow shows an extension that it does not know, such as a pandas period, as its storage."""
    name = (field.metadata or {}).get(b"ARROW:extension:name", b"").decode(errors="replace")
    if name and name not in _PLAIN_EXTENSIONS:
        raise _Unfit(name)
    for i in range(field.type.num_fields):
        _check_extension(field.type.field(i))


def _plain(array: Any, kind: str | None) -> pl.Series:
    """For the format `kind`; with None, for a command's own use."""
    own = array.type
    if types.is_dictionary(own):
        return _plain(array.dictionary, kind).gather(pl.Series(array.indices.cast(pa.int64())))
    if types.is_run_end_encoded(own):
        return _plain(compute.run_end_decode(array), kind)
    if isinstance(own, pa.BaseExtensionType):
        return _extension(array, kind)
    if types.is_nested(own):
        if kind != "jsonl" or types.is_union(own):
            raise _Unfit(show(str(own)).strip("'"))
        return _nested(array)
    if types.is_temporal(own):
        return _temporal(array, kind)
    if types.is_decimal(own):
        if own.bit_width > 128 or not 0 <= own.scale <= own.precision:
            return pl.Series(
                [None if v is None else f"{v:f}" for v in array.to_pylist()], dtype=pl.String
            )
        array = array.cast(pa.decimal128(own.precision, own.scale))
    series = pl.Series(array.cast(pa.float32()) if types.is_float16(own) else array)
    if kind and series.dtype == pl.Binary:
        raise _Unfit("bytes")
    if kind == "jsonl" and series.dtype.is_float() and not series.is_finite().all():
        raise _Unfit("NaN or infinity")
    return series.cast(pl.String) if types.is_null(own) else series


def _extension(array: Any, kind: str | None) -> pl.Series:
    name = array.type.extension_name
    if name == "arrow.uuid":
        digits = pl.Series(array.storage).bin.encode("hex")
        return digits.str.replace("^(.{8})(.{4})(.{4})(.{4})", "${1}-${2}-${3}-${4}-")
    if name == "arrow.bool8":
        return pl.Series(array.storage) != 0
    if name not in _PLAIN_EXTENSIONS:
        raise _Unfit(name)
    return _plain(array.storage, kind)


def _inner(array: Any) -> Any:
    """In Polars's own layout: an older Polars fails to convert a struct inside a list."""
    return _plain(array, "jsonl").to_arrow(compat_level=pl.CompatLevel.newest())


def _nested(array: Any) -> pl.Series:
    """A map becomes a list of keys and values."""
    if types.is_struct(array.type):
        names = [field.name for field in array.type]
        if not names or len(set(names)) < len(names):
            raise _Unfit("a struct with no names or repeated ones")
        parts = [_inner(part) for part in array.flatten()]
        return pl.Series(pa.StructArray.from_arrays(parts, names, mask=array.is_null()))
    array = _as_list(array)
    lengths = pl.Series(compute.list_value_length(array)).cast(pl.Int64).fill_null(0)
    offsets = pl.Series([0]).append(lengths.cum_sum()).to_arrow()
    values = _inner(array.flatten())
    return pl.Series(pa.LargeListArray.from_arrays(offsets, values, mask=array.is_null()))


def _temporal(array: Any, kind: str | None) -> pl.Series:
    own = array.type
    if types.is_interval(own):
        raise _Unfit(str(own))
    if types.is_time(own):
        return pl.Series(array.cast(pa.time64("ns")))
    if types.is_date(own):
        array = array.cast(pa.date32())
    ticks = pl.Series(array.view(pa.int32() if types.is_date(own) else pa.int64())).cast(pl.Int64)
    limit = _MOST_DAYS * (1 if types.is_date(own) else 86_400 * _PER_SECOND[own.unit])
    if max(abs(int(end or 0)) for end in (ticks.min(), ticks.max())) > min(limit, 2**63 - 1):  # type: ignore[arg-type]
        raise _Unfit("a time hundreds of thousands of years away")
    if types.is_date(own):
        return ticks.cast(pl.Int32).cast(pl.Date)
    unit = own.unit
    if unit == "s":
        unit, ticks = "ms", ticks * 1000
    if types.is_duration(own):
        return ticks.cast(pl.Duration(unit))
    times = ticks.cast(pl.Datetime(unit))
    return times if own.tz is None else _with_offset(times, own.tz, kind)


def _with_offset(utc: pl.Series, zone: str, kind: str | None) -> pl.Series:
    """Local time and its offset, as text. Polars lacks zones like +05:30, and drops odd seconds."""
    coarse = utc.dt.cast_time_unit("ms")
    if zone[0] in "+-":
        seconds = int(f"{zone[0]}1") * (3600 * int(zone[1:3]) + 60 * int(zone[3:].lstrip(":") or 0))
        offsets = coarse.to_physical() * 0 + seconds
    else:
        local = coarse.dt.replace_time_zone("UTC").dt.convert_time_zone(zone)
        offsets = (local.dt.base_utc_offset() + local.dt.dst_offset()).dt.total_seconds()
    colon = "" if kind in ("csv", "tsv") else ":"
    parts = [offsets.abs() // 3600, offsets.abs() // 60 % 60, offsets.abs() % 60]
    hours, minutes, odd = (part.cast(pl.String).str.zfill(2) for part in parts)
    sign = (offsets < 0).replace_strict(
        {True: "-", False: "+"}, default=None, return_dtype=pl.String
    )
    offset = sign + hours + colon + minutes + (colon + odd).replace(f"{colon}00", "")
    # In whole seconds, since near the ends of their range nanoseconds have no room for an offset.
    whole = utc.to_physical() // _PER_SECOND[utc.dtype.time_unit]  # type: ignore[attr-defined]
    clock = ((whole + offsets) * 1000).cast(pl.Datetime("ms")).dt.to_string("%Y-%m-%dT%H:%M:%S")
    digits = {"ms": 3, "us": 6, "ns": 9}[utc.dtype.time_unit]  # type: ignore[attr-defined]
    return pl.Series(clock + utc.dt.to_string("%.f" if colon else f"%.{digits}f") + offset)
