"""What an executor does with the Arrow batches of a partition that is sorted by query."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import pyarrow as pa

from .._errors import BadValue, show
from .._input.arguments import Settings, as_numbers, check_probs
from .._input.frames import Queries
from .._input.labels import Groups, as_groups, intersect, number_values
from .._ranking.frames import places, rank_queries
from .._types import Array

ROWS_PER_CALL = 250_000


class Job(NamedTuple):
    prob: str
    groups: list[str]
    queries: list[str]
    id: str | None
    rank_column: str
    settings: Settings

    @contextmanager
    def naming_rows(self, table: pa.Table) -> Iterator[None]:
        """A position in a batch means nothing to the user, so errors give the row's keys."""
        try:
            yield
        except BadValue as error:
            keys = [*self.queries, *([self.id] if self.id else self.groups)]
            row = ", ".join(f"{key} = {show(table[key][error.at[0]].as_py())}" for key in keys)
            raise ValueError(
                f"column {error.name!r}, in a row with {row}, {error.problem}"
            ) from None

    def read(self, table: pa.Table) -> tuple[Array, Groups]:
        with self.naming_rows(table):
            p = as_numbers(table[self.prob], self.prob)
            check_probs(p, self.prob)
        return p, self.read_groups(table)

    def read_groups(self, table: pa.Table) -> Groups:
        with self.naming_rows(table):
            return intersect([as_groups(table[name], name) for name in self.groups])


def _gather(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.Table]:
    """Spark's small batches, joined into tables of ROWS_PER_CALL rows or more."""
    waiting, rows = [], 0
    for batch in batches:
        waiting.append(batch)
        rows += len(batch)
        if rows >= ROWS_PER_CALL:
            yield pa.Table.from_batches(waiting)
            waiting, rows = [], 0
    if rows:
        yield pa.Table.from_batches(waiting)


def rank_partition(job: Job, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    unfinished: list[pa.Table] = []  # holds the last query seen, which may go on
    for table in _gather(batches):
        last_query = int(_queries(job, table).first[-1])
        if last_query:
            yield from _ranked(job, pa.concat_tables([*unfinished, table[:last_query]]))
            unfinished = []
        unfinished.append(table[last_query:])
    if unfinished:
        yield from _ranked(job, pa.concat_tables(unfinished))


def _queries(job: Job, table: pa.Table) -> Queries:
    with job.naming_rows(table):
        return Queries.of([number_values(table[name], name) for name in job.queries], len(table))


def _ranked(job: Job, table: pa.Table) -> Iterator[pa.RecordBatch]:
    p, groups = job.read(table)
    order, starts = rank_queries(p, groups.codes, _queries(job, table), job.settings, job.prob)
    yield from table.take(order).append_column(job.rank_column, [places(starts)]).to_batches()
