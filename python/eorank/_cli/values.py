"""The columns that a command uses, read as people write them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import polars as pl

from .._errors import BadValue, show
from .._input.labels import Groups, Numbered, as_groups, number_values
from .._input.numbers import as_numbers, as_outcomes, off_by_rounding
from .._types import Array, Floats
from .messages import tell
from .table import Table, folded, tidied

_TRUTH = {"true": "1", "yes": "1", "y": "1", "t": "1", "false": "0", "no": "0", "n": "0", "f": "0"}
_SHEET_ERRORS = {"#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!"}
_WHOLE = re.compile(r"(0|-?[1-9][0-9]{0,30})([.,]0{1,2})?")


class Column:
    """One column of a table. Its errors give the row, the column and the value."""

    def __init__(self, table: Table, name: str) -> None:
        self.table, self.index = table, table.find(name)
        self.name, self.series = table.names[self.index], table.frame.to_series(self.index)
        if self.series.dtype.is_nested():
            raise ValueError(f"column {self.name!r} holds {self.series.dtype}, not single values")

    def error(self, row: int, problem: str) -> ValueError:
        value = self.series[row]
        shown = (
            "the cell is empty"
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
            "is not a probability from 0 to 1; write a percentage with its % sign, and calibrate "
            "scores first",
        )
        return p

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
        if series.dtype == pl.String:
            grouped = series.str.contains(r"^[1-9]\d{0,2}[.,]\d{3}$").fill_null(False)
            if (
                series.str.contains(r"^\d+$").any()
                and not series.filter(~grouped).str.contains("[.,]").any()
            ):
                self.refuse(
                    grouped, "may be thousands or a fraction; write it without the separator"
                )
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
        self.refuse((values != 0) & (values != 1), problem)
        return as_outcomes(values, len(values))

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

    def groups(self, exact: bool) -> Groups:
        with self.locating():
            if self.series.dtype not in (pl.String, pl.Categorical, pl.Enum):
                return as_groups(
                    self.series.cast(pl.String) if self.series.dtype.is_temporal() else self.series,
                    self.name,
                )
        numbers, _, labels = self._spellings(exact)
        if not exact:
            labels = self._merged(numbers, labels, [folded(label) for label in labels])
            self._note_lookalikes(labels)
            # Numbers sort by value, as they do in a format that has types.
            whole = [_WHOLE.fullmatch(label) for label in labels]
            if all(whole):
                labels = [int(found[1]) for found in whole if found]
        codes, distinct = as_groups(labels, self.name)
        return Groups(codes.take(numbers), distinct)

    def queries(self, exact: bool) -> Numbered:
        numbers, first, labels = numbered = self._spellings(exact)
        if exact or not all(isinstance(label, str) for label in labels):
            return numbered
        tidy = [tidied(label) for label in labels]
        seen: dict[str, str] = {}
        for row, label in zip(first.tolist(), tidy, strict=True):
            # Ids are often case-sensitive, so this is for the user to settle.
            if seen.setdefault(label.casefold(), label) != label:
                raise self.error(
                    row,
                    f"differs from the query {show(seen[label.casefold()])} only by case; spell "
                    "them alike, or keep them apart with --exact-labels",
                )
        if tidy == labels:
            return numbered
        merged = number_values(self._merged(numbers, labels, tidy), self.name)
        return Numbered(merged.numbers.take(numbers), first[merged.first], merged.values)

    def _spellings(self, exact: bool) -> Numbered:
        with self.locating():
            numbered = number_values(self.series, self.name)
        for row, label in zip(numbered.first.tolist(), numbered.values, strict=True):
            if isinstance(label, str) and not tidied(label):
                raise self.error(row, "is blank")
            if not exact and label in _SHEET_ERRORS:
                raise self.error(row, "is a spreadsheet error; mend it, or give --exact-labels")
        return numbered

    def _note_lookalikes(self, labels: list[str]) -> None:
        seen: dict[str, str] = {}
        for label in labels:
            bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", folded(label)))
            other = seen.setdefault(bare.strip(".,;:'\""), label)
            if other != label:
                tell(
                    f"note: in column {self.name!r}, {show(other)} and {show(label)} are two "
                    "groups; if they are one, spell them alike"
                )
                return

    def _merged(self, numbers: Array, labels: list[str], keys: list[str]) -> list[str]:
        """Gives labels with one key their commonest spelling, and says so."""
        if len(set(keys)) == len(keys):
            return [tidied(label) for label in labels]
        spellings: dict[str, Counter[str]] = {}
        for key, label, count in zip(keys, labels, np.bincount(numbers).tolist(), strict=True):
            spellings.setdefault(key, Counter())[label] = count
        chosen = {key: tidied(counts.most_common(1)[0][0]) for key, counts in spellings.items()}
        mixed = [key for key, counts in spellings.items() if len(counts) > 1]
        cases = [
            f"{', '.join(map(show, spellings[key]))} as {show(chosen[key])}" for key in mixed[:5]
        ]
        more = f", and {len(mixed) - 5} more" if len(mixed) > 5 else ""
        tell(
            f"note: in column {self.name!r}, read {'; '.join(cases)}{more}. --exact-labels keeps "
            "them apart"
        )
        return [chosen[key] for key in keys]
