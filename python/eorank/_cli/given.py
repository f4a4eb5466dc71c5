"""A file, and the columns of it that the options name."""

import os
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from itertools import count
from pathlib import Path

import numpy as np

from .. import _core
from .._auditing.text import counted
from .._auditing.traffic import note_of_clicks
from .._curves.scoring import Scoring
from .._input.labels import Groups, Numbered, as_groups, intersect
from .._input.positions import logged_order
from .._input.queries import Queries
from .._ranking.chunks import spans
from .._ranking.sample import Sample
from .._types import Array, Floats, Indices
from .arguments import BY_POSITION
from .labels import as_python_reads, read_groups, read_queries
from .messages import progress, tell
from .read import read_table
from .scored import in_our_words, read_curves
from .table import folded
from .total_rows import check_for_totals
from .values import Column


class Given:
    def __init__(self, options: Namespace) -> None:
        _check_targets(options)
        progress(f"reading {options.file}")
        self.options, self.table = options, read_table(options)
        if options.command != "rank" and not self.table.length:
            raise ValueError("the file has a header, but no rows to measure")
        check_for_totals(self.table, options)

    def column(self, name: str) -> Column:
        return Column(self.table, name, self.options.decimal_mark)

    @cached_property
    def p(self) -> Floats:
        if self.scoring is None:
            return self.values
        with self.locating():
            return _core.predict(
                self.values, codes=self.groups.codes, curves=self.scoring, name="score"
            )

    @cached_property
    def values(self) -> Floats:
        """The probabilities, or the raw scores."""
        if self.options.score is None:
            return self.column(self.options.prob).probabilities()
        return self.column(self.options.score).scores()

    @cached_property
    def scoring(self) -> Scoring | None:
        if self.options.score is None:
            return None
        return read_curves(self.options, self.column(self.options.score), self.groups)

    @contextmanager
    def locating(self) -> Iterator[None]:
        """Puts the library's refusal of a value in the words of the command line."""
        with self.column(self.options.score or self.options.prob).locating(), in_our_words():
            yield

    @cached_property
    def groups(self) -> Groups:
        exact, missing, parts = self.options.exact_labels, self.options.missing_group, []
        for column in map(self.column, self.options.group):
            codes, labels = part = read_groups(column, exact, missing)
            if self.options.command in ("calibrate", "boosts"):  # which save the labels
                numbers, labels = as_groups(as_python_reads(column, labels))
                part = Groups(numbers.take(codes), labels)
            parts.append(part)
        return intersect(parts)

    @cached_property
    def keys(self) -> dict[str, Numbered]:
        columns = map(self.column, self.options.query)
        return {column.name: read_queries(column, self.options.exact_labels) for column in columns}

    @cached_property
    def queries(self) -> Queries:
        return Queries.of(list(self.keys.values()), self.table.length)

    @cached_property
    def outcomes(self) -> Floats | None:
        return None if self.options.label is None else self.column(self.options.label).outcomes()

    def attention(self, places: int) -> Floats | None:
        """For so many places."""
        given = self.options.attention
        if given is None or given == BY_POSITION:
            return given and 1 / np.arange(1.0, places + 1)
        if len(given) < places:
            raise ValueError(
                f"--attention has {counted(len(given), 'number')}, but needs one for each of "
                f"{places:,} places"
            )
        return np.array(given[:places])

    @cached_property
    def logged(self) -> tuple[Indices, Array]:
        """The rows by query and then by --position, and which of those were shown."""
        column = self.column(self.options.position)
        positions = column.positions()
        with column.locating():
            return logged_order(
                positions, column.name, self.queries.numbers, bool(self.options.attention)
            )

    def read_labels(self) -> tuple[Floats | None, str]:
        """By --position: each row's attention, if the labels are clicks on whole pools. Or else, if
        they only look like clicks, they are dropped, and it returns a note that says so."""
        if self.options.position is None or self.outcomes is None:
            return None, ""
        rows, shown = self.logged
        lengths = np.bincount(self.queries.numbers[rows[shown]], minlength=len(self.queries.first))
        if shown.all() and (by_place := self.attention(lengths.max())) is not None:
            tell(
                "note: every row has a position, so each query's rows are taken as its whole pool. "
                "If they are only those that were shown, the shares do not hold: use audit and "
                "calibrate with the --weight of exploration, and give this command whole pools"
            )
            looks = np.empty(len(rows))
            looks[rows] = by_place[spans(0, lengths)]
            return looks, ""
        seen, p, outcomes = rows[shown], self.p, self.outcomes
        with in_our_words():
            note = note_of_clicks(
                p[seen], outcomes[seen], self.groups.codes[seen], lengths, p.sum(), outcomes.sum()
            )
        if note:
            self.drop_labels()
        return None, note

    def drop_labels(self) -> None:
        """From here on, it is as if there were no --label."""
        self.options.label = self.outcomes = None

    def sample(self, looks: Floats | None = None) -> Sample:
        """The rows query by query, as traffic. `looks` are from `read_labels`."""
        rows, offsets = self.queries.layout()
        own = slice(None) if rows is None else rows
        groups = Groups(self.groups.codes[own], self.groups.labels)
        outcomes = None if self.outcomes is None else self.outcomes[own]
        sample = Sample(self.p[own], groups, offsets, outcomes, None, None)
        sample.attention = None if looks is None else looks[own]
        return sample

    def has_column(self, name: str) -> bool:
        return folded(name) in map(folded, self.table.names)

    def free_column(self, wanted: str) -> str:
        """A name like `wanted` that is not taken."""
        names = (wanted if i == 1 else f"{wanted}_{i}" for i in count(1))
        return next(name for name in names if not self.has_column(name))


def _check_targets(options: Namespace) -> None:
    if options.report is not None and not options.report.lower().endswith((".html", ".htm")):
        raise ValueError(f"--report is {options.report}, but must name a file that ends in .html")
    for target in {options.output, options.report} - {None, "-"}:
        if os.path.isfile(target):
            source = os.fstat(0) if options.file == "-" else os.stat(options.file)
            if os.path.samestat(source, os.stat(target)):
                raise ValueError(f"{target} is the input file; write to another")
            for name, saved in {
                "calibrator": options.calibrator,
                "boosts' file": options.boosts,
            }.items():
                if saved and os.path.samefile(saved, target):
                    raise ValueError(f"{target} is the {name}; write to another file")
        if (
            os.path.isdir(options.file)
            and Path(options.file).resolve() in Path(target).resolve().parents
        ):
            raise ValueError(f"{target} would become a part of the input folder; write elsewhere")
