"""What a file may hold. Each limit is far above what real tables reach."""

from .messages import Refusal

MOST_COLUMNS = 100_000
DEEPEST_NESTING = 100
LONGEST_LABEL = 10_000

_MIB = 2**20
#: Whatever its packed size, a file may unpack to the first; then by the ratio, up to the last.
_ALWAYS_UNPACKED, _HIGHEST_RATIO, _MOST_UNPACKED = 256 * _MIB, 200, 16_384 * _MIB
#: The same for rows times columns, against the cells that a file spells out.
_ALWAYS_CELLS, _SPARSEST = 20_000_000, 100


def check_columns(count: int, place: str) -> None:
    if count > MOST_COLUMNS:
        raise Refusal(f"{place} has {count:,} columns, but the limit is {MOST_COLUMNS:,}")


def too_deep(place: str) -> Refusal:
    return Refusal(f"{place} is nested too deeply: the limit is {DEEPEST_NESTING} levels")


def check_unpacked(size: int, packed: int, place: str, always: int = _ALWAYS_UNPACKED) -> None:
    """`size` bytes have come out of the first `packed`."""
    if size > max(always, min(_HIGHEST_RATIO * packed, _MOST_UNPACKED)):
        raise Refusal(
            f"{place} unpacks to over {size // _MIB:,} MiB from {packed:,} bytes. The limit is "
            f"{always // _MIB:,} MiB, or {_HIGHEST_RATIO} times the packed size up to "
            f"{_MOST_UNPACKED // 2**30} GiB; if the file is sound, save it as plain CSV"
        )


def check_columnar(size: int, packed: int, place: str) -> None:
    """Parquet and Arrow pack a column of one value into almost nothing, so they get more room."""
    check_unpacked(size, packed, place, 8 * _ALWAYS_UNPACKED)


def check_area(rows: int, columns: int, filled: int, place: str) -> None:
    if rows * columns > max(_ALWAYS_CELLS, _SPARSEST * filled):
        raise Refusal(
            f"{place} spreads {filled:,} values over {rows:,} rows and {columns:,} columns. The "
            f"limit is {_ALWAYS_CELLS:,} cells, or {_SPARSEST} for each value"
        )
