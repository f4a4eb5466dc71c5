"""Finds formulas that were never computed.

A library that writes a workbook computes nothing. It stores no result, or a 0 in its place, and
may ask whoever opens the file to compute it. Such a 0 looks like a true one, so it is judged by
that request, and by the formulas around it.
"""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field

from ..._errors import show
from ..messages import Refusal, tell

REMEDY = "open the workbook in a spreadsheet program, recalculate it and save it again"


def described(row: int, column: int, formula: str) -> str:
    which = f"the formula {show(formula)}" if formula.strip("=") else "a formula"
    return f"row {row + 1}, column {column + 1} holds {which}"


@dataclass
class Formulas:
    """Those of one sheet."""

    to_be_computed: bool = False  # the file asks for that
    _no_result: str = ""  # the first such formula, in words
    _first_zero: dict[int, str] = field(default_factory=dict)  # the same, in each column
    _zeros: Counter[int] = field(default_factory=Counter)
    _computed: set[int] = field(default_factory=set)  # the columns with any other result

    def add_result(self, row: int, column: int, formula: str, is_zero: bool) -> None:
        if not is_zero:
            self._computed.add(column)
            return
        self._zeros[column] += 1
        if column not in self._first_zero:
            self._first_zero[column] = described(row, column, formula)

    def add_no_result(self, row: int, column: int, formula: str) -> None:
        self._no_result = self._no_result or described(row, column, formula)

    def check_sheet(self) -> None:
        if self._no_result:
            raise Refusal(f"{self._no_result} with no stored result; {REMEDY}")
        if not self._computed:
            self._refuse_zeros(self._zeros)

    def check_columns(self, used: Collection[int], rows: int) -> None:
        """`used` are the columns that the command reads, in a table of so many rows."""
        only_zeros = [c for c in used if c in self._zeros and c not in self._computed]
        self._refuse_zeros(only_zeros)
        if self.to_be_computed:
            doubtful = sorted(self._zeros, key=lambda c: c not in used)
        else:
            doubtful = [c for c in only_zeros if self._zeros[c] >= rows]
        if doubtful:
            tell(
                f"warning: {self._first_zero[doubtful[0]]} whose stored result is 0 "
                f"({sum(self._zeros[c] for c in doubtful):,} such in all). If it was never "
                f"computed, {REMEDY}"
            )

    def _refuse_zeros(self, columns: Collection[int]) -> None:
        if self.to_be_computed and columns:
            first = self._first_zero[next(iter(columns))]
            raise Refusal(f"{first} with no stored result, only a 0 in its place; {REMEDY}")
