"""The groups and queries of a file, read as people write them."""

import re
import unicodedata
from collections import Counter
from typing import Any

import numpy as np
import polars as pl

from .._auditing.text import counted, label_text
from .._errors import show
from .._input.labels import Groups, Numbered, as_groups, number_values
from .._types import Array
from .label_values import as_value, is_number, whole_number
from .limits import LONGEST_LABEL
from .messages import tell
from .table import folded, tidied
from .values import Column

_SHEET_ERRORS = {"#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!"}
_WORDS_FOR_MISSING = {"NaN", "nan", "NULL", "null", "<NA>", "\\N"}
_POINT_ZERO = (".0", ".00", ",0", ",00")
_GIVE_LABEL = "; fill it in, or name a group for such rows with --missing-group"


def read_groups(column: Column, exact: bool, missing: str | None) -> Groups:
    series = column.series
    if series.dtype.is_float():
        series = column.series = series.fill_nan(None)
    if _are_labels_as_they_are(series):
        with column.locating():
            return as_groups(series, column.name)
    labels: list[Any]
    numbers, _, labels = _spellings(column, _as_text(series), exact, missing, _GIVE_LABEL)
    if not exact:
        keys = [whole_number(key) or key for key in map(folded, labels)]
        labels = _merged(column, numbers, labels, keys)
        _note_lookalikes(column, labels)
        # Numbers are spelled and sorted as they are in a format that has types.
        wholes = list(map(whole_number, labels))
        if all(wholes):
            labels = [int(whole) for whole in wholes if whole]
        elif all(is_number(label) or folded(label) == folded(missing or "") for label in labels):
            labels = [whole or label for whole, label in zip(wholes, labels, strict=True)]
    codes, distinct = as_groups(labels, column.name)
    return Groups(codes.take(numbers), distinct)


def _are_labels_as_they_are(series: pl.Series) -> bool:
    """The library refuses fractions and times as labels, so those are read as their text."""
    kind = series.dtype
    if series.null_count() or kind == pl.String or kind.is_temporal() or kind.is_decimal():
        return False
    return not kind.is_float() or bool((series.is_finite() & (series.floor() == series)).all())


def _as_text(series: pl.Series) -> pl.Series:
    """Numbers as a spreadsheet spells them, with no zeros at the end of a fraction."""
    if series.dtype == pl.Duration:
        return series.dt.to_string("iso")
    text = series.cast(pl.String)
    if series.dtype.is_float() or series.dtype.is_decimal():
        text = text.str.replace(r"\.0+$|(\.[0-9]*[1-9])0+$", "${1}").replace("-0", "0")
    return text


def as_python_reads(column: Column, labels: list[Any]) -> list[Any]:
    """The same groups, in the types that a dataframe library would give this column. A saved file
    must have those, to match them."""
    texts = list(map(str, labels))
    are_text = all(isinstance(label, str) for label in labels)
    if column.table.holds_text(column.index):
        spellings = column.series.drop_nulls().unique(maintain_order=True).to_list()[::-1]
        by_value = {whole: text for text in spellings if (whole := whole_number(tidied(text)))}
        if are_text:
            by_value |= {text: text for text in spellings}
        return [by_value.get(text, text) for text in texts]
    if not are_text:
        return labels
    typed: list[Any] = labels
    if {text.lower() for text in texts} <= {"true", "false"}:
        typed = [text.lower() == "true" for text in texts]
    elif all(wholes := [whole_number(as_value(text)) for text in texts]):
        typed = [int(whole) for whole in wholes if whole]
    return typed if len(set(typed)) == len(labels) else labels


def read_queries(column: Column, exact: bool) -> Numbered:
    numbers, first, labels = numbered = _spellings(column, column.series, exact)
    if exact or not all(isinstance(label, str) for label in labels):
        return numbered
    tidy = [tidied(label) for label in labels]
    seen: dict[str, str] = {}
    for row, label in zip(first.tolist(), tidy, strict=True):
        # Ids are often case-sensitive, so this is for the user to settle.
        if seen.setdefault(label.casefold(), label) != label:
            raise column.error(
                row,
                f"differs from the query {show(seen[label.casefold()])} only by case; spell them "
                "alike, or keep them apart with --exact-labels",
            )
    keys = [(whole_number(own) or own) if own.endswith(_POINT_ZERO) else own for own in tidy]
    if keys == labels:
        return numbered
    merged = number_values(_merged(column, numbers, labels, keys), column.name)
    return Numbered(merged.numbers.take(numbers), first[merged.first], merged.values)


def find_label(name: str, labels: list[Any], exact: bool = False) -> Any:
    """The label that `name` spells, or None."""
    loosely = [folded, lambda text: as_value(folded(text))]
    for same in [str, *([as_value] if exact else loosely)]:
        wanted = same(name)
        for label in labels:
            if same(label_text(label)) == wanted:
                return label
    return None


def _spellings(
    column: Column, series: pl.Series, exact: bool, missing: str | None = None, remedy: str = ""
) -> Numbered:
    """Blank cells are refused with `remedy`, unless `missing` names them."""
    if series.dtype == pl.String and series.null_count():
        series = series.fill_null("")
    with column.locating():
        numbers, first, labels = number_values(series, column.name)
    blank, words = [], []
    for i, (row, label) in enumerate(zip(first.tolist(), labels, strict=True)):
        if isinstance(label, str | bytes) and len(label) > LONGEST_LABEL:
            raise column.error(
                row,
                f"has {len(label):,} characters, but the limit for a label is {LONGEST_LABEL:,}",
            )
        if isinstance(label, str) and not tidied(label):
            if missing is None:
                raise column.error(row, f"is blank{remedy}", remedy)
            blank.append(i)
            labels[i] = missing
        elif not exact and label in _SHEET_ERRORS:
            raise column.error(row, "is a spreadsheet error; mend it, or give --exact-labels")
        elif not exact and label in _WORDS_FOR_MISSING:
            words.append(label)
    if words:
        tell(
            f"note: in column {column.name!r}, the text {show(words[0])} is a label like any "
            "other; if it means missing, empty those cells"
        )
    if not blank:
        return Numbered(numbers, first, labels)
    cells = counted(int(np.isin(numbers, blank).sum()), "blank cell")
    tell(f"note: in column {column.name!r}, read {cells} as {show(missing)}")
    merged = number_values(labels, column.name)
    return Numbered(merged.numbers.take(numbers), first[merged.first], merged.values)


def _note_lookalikes(column: Column, labels: list[str]) -> None:
    seen: dict[str, str] = {}
    for label in labels:
        bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", folded(label)))
        other = seen.setdefault(as_value(bare).strip(".,;:'\""), label)
        if other != label:
            tell(
                f"note: in column {column.name!r}, {show(other)} and {show(label)} are two groups; "
                "if they are one, spell them alike"
            )
            return


def _merged(column: Column, numbers: Array, labels: list[str], keys: list[str]) -> list[str]:
    """Gives labels with one key their commonest spelling, and says so."""
    if len(set(keys)) == len(keys):
        return [tidied(label) for label in labels]
    spellings: dict[str, Counter[str]] = {}
    for key, label, count in zip(keys, labels, np.bincount(numbers).tolist(), strict=True):
        spellings.setdefault(key, Counter())[label] = count
    chosen = {key: tidied(counts.most_common(1)[0][0]) for key, counts in spellings.items()}
    mixed = [key for key, counts in spellings.items() if len(counts) > 1]
    cases = [f"{', '.join(map(show, spellings[key]))} as {show(chosen[key])}" for key in mixed[:5]]
    more = f", and {len(mixed) - 5} more" if len(mixed) > 5 else ""
    tell(
        f"note: in column {column.name!r}, read {'; '.join(cases)}{more}. --exact-labels keeps "
        "them apart"
    )
    return [chosen[key] for key in keys]
