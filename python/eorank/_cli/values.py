"""The columns that a command uses, and their numbers, read as people write them."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import polars as pl

from .._errors import BadValue, show
from .._input.numbers import as_numbers, off_by_rounding
from .._types import Array, Floats
from .messages import tell
from .spelled_numbers import as_floats, look_like_fractions, marks_are_decimal, read_spelled
from .table import Table

_TRUTH = {"true": "1", "yes": "1", "y": "1", "t": "1", "false": "0", "no": "0", "n": "0", "f": "0"}


class Column:
    """One column of a table. Its errors give the row, the column and the value."""

    def __init__(self, table: Table, name: str, decimal_mark: str | None = None) -> None:
        self._decimal_mark = {"point": ".", "comma": ",", None: None}[decimal_mark]
        self.table, self.index = table, table.find(name)
        self.name, self.series = table.names[self.index], table.series(self.index)
        if self.series.dtype.is_nested():
            raise ValueError(f"column {self.name!r} holds {self.series.dtype}, not single values")

    def error(self, row: int, problem: str, if_empty: str = "") -> ValueError:
        value = self.series[row]
        shown = (
            f"the cell is empty{if_empty}"
            if value is None or not str(value).strip()
            else f"{show(value)} {problem}"
        )
        return ValueError(f"{self.table.where(row, self.index)}: {shown}")

    def refuse(self, bad: Array | pl.Series, problem: str, if_empty: str = "") -> None:
        if bad.any():
            raise self.error(int(np.argmax(np.asarray(bad))), problem, if_empty)

    @contextmanager
    def locating(self) -> Iterator[None]:
        """Turns the library's position into the file's row."""
        try:
            yield
        except BadValue as error:
            row = error.at[0]
            if self.series[row] is None:
                raise self.error(row, "") from None
            raise ValueError(
                f"{self.table.where(row, self.index)}: the value {error.problem}"
            ) from None

    def probabilities(self) -> Floats:
        p = self._numbers(self.series, "is not a number", at_most_one=True)
        self.refuse(np.isnan(p), "is not a number")
        outside = (p < 0) | (p > 1)
        if outside.any() and np.isfinite(p).all() and off_by_rounding(p):
            self.refuse(
                outside, "is outside 0 to 1 by rounding alone; clip the column to that range"
            )
        self.refuse(
            outside,
            "is not a probability from 0 to 1; write a percentage with its % sign, and for raw "
            "scores run `eorank calibrate`, then give --score and --calibrator",
        )
        return p

    def scores(self) -> Floats:
        scores = self._numbers(self.series, "is not a number")
        self.refuse(~np.isfinite(scores), "is not a number")
        return scores

    def weights(self) -> Floats:
        weights = self.scores()
        self.refuse(weights < 0, "is negative, which a weight cannot be")
        return weights

    def positions(self) -> pl.Series:
        """Numbers, and null where a cell is blank."""
        series = self.series
        if series.dtype == pl.Boolean:
            series = series.cast(pl.Int64)
        if series.dtype == pl.String:
            series = series.str.strip_chars().replace("", None)
        blank = series.is_null()
        if series.dtype == pl.String or series.dtype.is_integer() or blank.all():
            whole = series.cast(pl.Int64, strict=False)  # may not fit a float
            if whole.null_count() == series.null_count():
                return whole
        series = series.fill_null(0) if series.dtype.is_numeric() else series.cast(pl.String)
        positions = self._numbers(series, "is not a number", blank=blank)
        self.refuse(np.isinf(positions), "is not a number")
        return pl.Series(np.where(blank.to_numpy(), np.nan, positions), nan_to_null=True)

    def outcomes(self) -> Floats:
        series, problem = self.series, "is not 0 or 1, true or false, or yes or no"
        if series.dtype == pl.String:
            series = series.str.strip_chars().str.to_lowercase().replace(_TRUTH)
        values = self._numbers(series, problem, at_most_one=True)
        remedy = (
            "; add a column that is 1 for a count above 0, or from the lowest grade that counts"
        )
        self.refuse(np.isnan(values), problem)
        self.refuse((values != 0) & (values != 1), f"{problem}{remedy} as relevant, and else 0")
        return values

    def _numbers(
        self,
        series: pl.Series,
        problem: str,
        *,
        at_most_one: bool = False,
        blank: pl.Series | None = None,
    ) -> Floats:
        """Cells that may be `blank` give 0."""
        if series.dtype in (pl.String, pl.Categorical, pl.Enum):
            series = self._from_text(series.cast(pl.String), problem, at_most_one, blank)
        elif series.dtype.is_decimal():
            series = series.cast(pl.String).cast(pl.Float64)
        with self.locating():
            return as_numbers(series, self.name).astype(np.float64, copy=False)

    def _from_text(
        self, text: pl.Series, problem: str, at_most_one: bool, blank: pl.Series | None
    ) -> pl.Series:
        numbers = as_floats(text)
        is_plain = numbers.null_count() == (0 if blank is None else blank.sum())
        if is_plain and at_most_one:
            return numbers.fill_null(0)
        typed = self.table.typed_numbers(self.index)
        if is_plain and marks_are_decimal(text if typed is None else text.filter(~typed), "."):
            return numbers.fill_null(0)
        numbers, percent, unsettled = read_spelled(text, typed, self._decimal_mark)
        if percent.any():
            self.refuse(
                ~percent & (numbers != 0).fill_null(False),
                "has no % sign, but other cells of the column do; write them all one way",
            )
        self.refuse(numbers.is_null() if blank is None else numbers.is_null() & ~blank, problem)
        if not at_most_one and unsettled.any():
            self._settle(text, unsettled, are_positions=blank is not None)
        return numbers.fill_null(0)

    def _settle(self, text: pl.Series, unsettled: pl.Series, are_positions: bool) -> None:
        """The likes of 1.250, where the column shows no decimal mark, get a note or are refused."""
        among_whole_positions = are_positions and unsettled.sum() < text.count()
        if among_whole_positions or not look_like_fractions(
            text, unsettled, self.table.decimal_marks
        ):
            self.refuse(
                unsettled,
                "may be thousands or a fraction, and the column does not show which; give "
                "--decimal-mark point or --decimal-mark comma",
            )
        first = text.filter(unsettled)[0]
        own, other = ("comma", "point") if "," in first else ("point", "comma")
        tell(
            f"note: in column {self.name!r}, read {show(first)} as a fraction; if its {own}s mark "
            f"thousands, give --decimal-mark {other}"
        )
