"""What an executor does with the Arrow batches of a partition that is sorted by query."""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from .._input.arrow_rows import take_column
from .._input.labels import number_values
from .._input.queries import Queries
from .._ranking.frames import places, rank_queries
from ._job import Job

ROWS_PER_CALL, BYTES_PER_CALL = 250_000, 2**28  # whichever is reached first
BYTES_PER_BATCH = 2**26  # on average, of those that go back to Spark


def rank_partition(job: Job, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    waiting: list[pa.RecordBatch] = []
    load, wanted = 0.0, 1.0  # in calls
    for batch in batches:
        waiting.append(batch)
        load += _load(batch)
        if load >= wanted:
            table = pa.Table.from_batches(waiting)
            numbers, first = _queries(job, table)
            end = int(first[-1])  # the last query may go on
            if end:
                yield from _ranked(job, table[:end], Queries(numbers[:end], first[:-1]))
            waiting = table[end:].to_batches()
            load = sum(map(_load, waiting))
            wanted = load + max(load, 1)  # so a long query is not read many times
    if load:
        table = pa.Table.from_batches(waiting)
        yield from _ranked(job, table, _queries(job, table))


def _load(batch: pa.RecordBatch) -> float:
    if not len(batch):
        return 0
    return float(max(len(batch) / ROWS_PER_CALL, _bytes(batch) / BYTES_PER_CALL))


def _bytes(rows: pa.RecordBatch | pa.Table) -> int:
    return int(rows.get_total_buffer_size())


def _queries(job: Job, table: pa.Table) -> Queries:
    with job.naming_rows(table):
        return Queries.of([number_values(table[name], name) for name in job.queries], len(table))


def _ranked(job: Job, table: pa.Table, queries: Queries) -> Iterator[pa.RecordBatch]:
    p, groups = job.read_probs(table), job.read_groups(table)
    settings = job.settings.for_labels(groups.labels, job.group_names)
    if settings.is_random:  # until now, the rank's column holds a hash of the query
        hashes = table[job.rank_column].to_numpy()[queries.first].view(np.uint64)
        settings = settings._replace(seed=hashes ^ np.array(settings.seed, np.uint64))
        table = table.drop_columns(job.rank_column)
    with job.naming_rows(table):
        order, starts = rank_queries(
            p, groups.codes, queries, settings, job.prob, job.scoring(groups.labels)
        )
    ranked = pa.Table.from_arrays(
        [take_column(column, order) for column in table.columns], schema=table.schema
    ).append_column(job.rank_column, [places(starts)])
    yield from ranked.to_batches(max(1, BYTES_PER_BATCH * len(ranked) // max(1, _bytes(ranked))))
