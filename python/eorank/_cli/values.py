"""The columns that a command uses, and their numbers, read as people write them."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import polars as pl

from .._errors import BadValue, show
from .._input.numbers import as_numbers, off_by_rounding
from .._types import Array, Floats
from .table import Table

_TRUTH = {"true": "1", "yes": "1", "y": "1", "t": "1", "false": "0", "no": "0", "n": "0", "f": "0"}


class Column:
    """One column of a table. Its errors give the row, the column and the value."""

    def __init__(self, table: Table, name: str) -> None:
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

    def refuse(self, bad: Array | pl.Series, problem: str) -> None:
        if bad.any():
            raise self.error(int(np.argmax(np.asarray(bad))), problem)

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
        p = self._numbers(self.series, "is not a number")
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
        self._refuse_thousands(self.series)
        return scores

    def weights(self) -> Floats:
        weights = self.scores()
        self.refuse(weights < 0, "is negative, which a weight cannot be")
        return weights

    def _refuse_thousands(self, series: pl.Series, marks: str = ",") -> None:
        """1,250 among whole numbers is more likely a thousand than a fraction."""
        if series.dtype != pl.String:
            return
        series = series.str.strip_chars()
        grouped = series.str.contains(rf"^-?[1-9]\d{{0,2}}[{marks}]\d{{3}}$").fill_null(False)
        others = series.filter(~grouped)
        if others.str.contains(r"^-?\d+$").any() and not others.str.contains("[.,]").any():
            self.refuse(grouped, "may be thousands or a fraction; write it without the separator")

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
        self._refuse_thousands(series, ".,")
        series = series if series.dtype.is_float() else series.cast(pl.String)
        positions = self._numbers(
            series.fill_null(0 if series.dtype.is_float() else "0"), "is not a number"
        )
        self.refuse(np.isinf(positions), "is not a number")
        return pl.Series(np.where(blank.to_numpy(), np.nan, positions), nan_to_null=True)

    def outcomes(self) -> Floats:
        series, problem = self.series, "is not 0 or 1, true or false, or yes or no"
        if series.dtype == pl.String:
            series = series.str.strip_chars().str.to_lowercase().replace(_TRUTH)
        values = self._numbers(series, problem)
        graded = "; for graded labels, add a column that is 1 from the lowest grade that counts"
        self.refuse(np.isnan(values), problem)
        self.refuse((values != 0) & (values != 1), f"{problem}{graded} as relevant, and else 0")
        return values

    def _numbers(self, series: pl.Series, problem: str) -> Floats:
        if series.dtype in (pl.String, pl.Categorical, pl.Enum):
            text = series.cast(pl.String)
            series = text.to_frame().select(pl.all().cast(pl.Float64, strict=False)).to_series()
            if series.null_count():
                series = self._spelled_numbers(text)
            self.refuse(series.is_null(), problem)
        elif series.dtype.is_decimal():
            series = series.cast(pl.String).cast(pl.Float64)
        with self.locating():
            return as_numbers(series, self.name).astype(np.float64, copy=False)

    def _spelled_numbers(self, text: pl.Series) -> pl.Series:
        """With spaces around, a decimal comma or a percent sign."""
        text = (
            text.str.strip_chars().str.replace(",", ".", literal=True).str.replace("^\u2212", "-")
        )
        # Moving the exponent gives 85.3% exactly the value of 0.853, so ties stay ties.
        numbers = text.str.replace(r"\s*%$", "e-2").cast(pl.Float64, strict=False)
        percent = text.str.ends_with("%").fill_null(False)
        if percent.any():
            self.refuse(
                ~percent & (numbers != 0).fill_null(False),
                "has no % sign, but other cells of the column do; write them all one way",
            )
        return numbers
