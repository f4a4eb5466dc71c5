"""The top k of one pool, from summaries of its parts.

A summary holds each group's best k rows. One of them carries, in the column TOTAL, the exact sum
of the group's probabilities in that part. A summary of summaries is a summary of the whole.
"""

from collections.abc import Iterable, Iterator
from fractions import Fraction

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .. import _core
from .._inputs import as_settings
from .._labels import Groups
from .._rank_frame import places
from .._types import Array
from ._arrow import Job, gather

TOTAL = "__eorank_total"
_UNIT_BITS = 1126  # every double is a 53-bit integer times a power of two, 2^-1126 at least


def summarise(job: Job, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    summaries: list[pa.Table] = []
    for table in gather(batches):
        summaries.append(_summary(job, table))
        if sum(map(len, summaries)) >= 2 * len(summaries[0]):
            summaries = [_summary(job, pa.concat_tables(summaries))]
    if summaries:
        yield from _summary(job, pa.concat_tables(summaries)).to_batches()


def finish(job: Job, summary: pa.Table) -> pa.Table:
    if job.id:
        summary = summary.take(pc.sort_indices(summary[job.id]))
    p, groups = job.read(summary)
    totals = [float(Fraction(units, 1 << _UNIT_BITS)) for units in _sums(summary, p, groups)]
    order = _core.rank(p, groups.codes, job.settings, np.array([totals]))
    ranks = np.arange(1, len(order) + 1, dtype=np.int64)
    return summary.drop_columns(TOTAL).take(order).append_column(job.rank_column, [ranks])


def _summary(job: Job, table: pa.Table) -> pa.Table:
    p, groups = job.read(table)
    sums, k = _sums(table, p, groups), max(1, job.settings.k)
    if TOTAL in table.column_names:
        table = table.drop_columns(TOTAL)

    # Keep what reaches each group's k-th probability; only those few rows need sorting by id.
    by_merit = _core.sort_descending(p, as_settings(threads=1))
    rows, starts = _core.rows_by_number(groups.codes[by_merit].astype(np.uint32), len(sums))
    floor = p[by_merit[rows[np.minimum(starts[:-1] + k, starts[1:]) - 1]]]
    kept = np.flatnonzero(p >= floor[groups.codes])
    if job.id:
        kept = kept[pc.sort_indices(table[job.id].take(kept)).to_numpy()]
    kept = kept[np.lexsort((-p[kept], groups.codes[kept]))]
    place = places(np.searchsorted(groups.codes[kept], np.arange(len(sums) + 1)))
    totals = np.full(len(kept), None)
    totals[place == 1] = [f"{units:x}" for units in sums]
    return table.take(kept[place <= k]).append_column(
        TOTAL, pa.array(totals[place <= k], pa.string())
    )


def _sums(table: pa.Table, p: Array, groups: Groups) -> list[int]:
    """Each group's exact sum, in units of 2^-_UNIT_BITS. No split of the rows can change it."""
    sums = [0] * len(groups.labels)
    if TOTAL in table.column_names:
        for code, units in zip(groups.codes.tolist(), table[TOTAL].to_pylist(), strict=True):
            sums[code] += int(units or "0", 16)
        return sums
    fraction, exponent = np.frexp(p.astype(np.float64))
    cells, first = _core.number_integers(groups.codes.astype(np.int64) * 2048 + exponent)
    high = np.floor(fraction * 2**26)
    # Halves of 27 bits at most, which doubles add exactly for 2^26 rows.
    halves = np.bincount(cells, high), np.bincount(cells, fraction * 2**53 - high * 2**27)
    for row, upper, lower in zip(first, *halves, strict=True):
        units = (int(upper) << 27) + int(lower)
        sums[groups.codes[row]] += units << (int(exponent[row]) - 53 + _UNIT_BITS)
    return sums
