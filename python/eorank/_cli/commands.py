"""`eorank rank`, `eorank audit` and `eorank compare`."""

import os
import sys
from argparse import Namespace
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from .._auditing import audit as _audit
from .._auditing import compare as _compare
from .._auditing import pooled_wording
from .._auditing.logged import LoggedAudit, audit_frame
from .._auditing.pooled import pool_shares
from .._auditing.text import label_text
from .._auditing.traffic import PLAIN_SORT, Traffic
from .._input.labels import Groups, Numbered, intersect
from .._input.positions import logged_order
from .._input.queries import Queries
from .._input.settings import as_settings
from .._ranking.frames import places, rank_queries
from .._types import Floats
from .messages import progress
from .read import read_table
from .table import folded
from .values import Column
from .write import output_format, write_ranked

_METHOD_OF = {
    "prp": PLAIN_SORT,
    "eor": "greedy",
    "eor_pairwise": "pairwise",
    "eor_stochastic": "stochastic",
}


def _check_targets(options: Namespace) -> None:
    if options.report is not None and not options.report.lower().endswith((".html", ".htm")):
        raise ValueError(f"--report is {options.report}, but must name a file that ends in .html")
    for target in (options.output, options.report):
        if target not in (None, "-") and os.path.isfile(target):
            source = os.fstat(0) if options.file == "-" else os.stat(options.file)
            if os.path.samestat(source, os.stat(target)):
                raise ValueError(f"{target} is the input file; write to another")


class _Input:
    """A file, and the columns of it that the options name."""

    def __init__(self, options: Namespace, typed: bool = True) -> None:
        _check_targets(options)
        progress(f"reading {options.file}")
        self.table = table = read_table(options, typed)
        self.prob = Column(table, options.prob)
        self.p = self.prob.probabilities()
        self.groups: Groups = intersect(
            [Column(table, name).groups(options.exact_labels) for name in options.group]
        )
        columns = [Column(table, name) for name in options.query]
        self.keys: dict[str, Numbered] = {c.name: c.queries(options.exact_labels) for c in columns}
        self.queries = Queries.of(list(self.keys.values()), len(self.p))
        self.outcomes: Floats | None = (
            None if options.label is None else Column(table, options.label).outcomes()
        )
        if options.command != "rank" and not len(self.p):
            raise ValueError("the file has a header, but no rows to measure")


def rank(options: Namespace) -> None:
    typed = output_format(options) not in ("csv", "tsv")
    given = _Input(options, typed)
    table = given.table
    if folded(options.rank_column) in map(folded, table.names):
        raise ValueError(
            f"there is already a column {options.rank_column!r}; name the new one with "
            "--rank-column"
        )
    settings = as_settings(options.k, options.method, options.seed)
    order, starts = rank_queries(given.p, given.groups.codes, given.queries, settings, options.prob)
    if typed and given.prob.series.dtype == pl.String:
        table.frame = table.frame.with_columns(pl.Series(given.prob.series.name, given.p))
    progress(f"writing {len(order):,} rows")
    write_ranked(table, order, places(starts), options)


def audit(options: Namespace) -> None:
    given = _Input(options)
    order = np.arange(len(given.p))
    positions = pl.Series(order)
    if options.position is not None:
        column = Column(given.table, options.position)
        positions = column.positions()
        with column.locating():
            rows, shown = logged_order(positions, column.name, given.queries.numbers)
        order = rows[shown]
    if options.query:
        logged = _audit_queries(given, positions, options)
        _present(options, logged, logged.to_json if options.json else logged.summary)
        return
    result = _audit.audit(given.p, given.groups, order, labels=given.outcomes)
    fair = {"this ranking": result}
    if options.report:
        fair = (
            dict(
                _compare.compare(
                    given.p,
                    given.groups,
                    len(order),
                    policies={"EOR": "eor"},
                    labels=given.outcomes,
                )
            )
            | fair
        )
    _present(options, fair, lambda: (result.to_json if options.json else result.summary)(options.k))


def _audit_queries(given: _Input, positions: pl.Series, options: Namespace) -> LoggedAudit:
    def spread(values: list[Any], codes: Any) -> pl.Series:
        return pl.Series(values).gather(codes)

    codes, labels = given.groups
    parts = zip(*labels, strict=True) if isinstance(labels[0], tuple) else [labels]
    groups = {f"<group> {i}": spread(list(part), codes) for i, part in enumerate(parts)}
    keys = {name: spread(key.values, key.numbers) for name, key in given.keys.items()}
    numbers = {"<prob>": given.p, "<position>": positions, "<label>": given.outcomes}
    return audit_frame(
        pl.DataFrame(keys | groups | numbers),
        prob="<prob>",
        group=list(groups),
        position="<position>",
        query=list(keys),
        label=None if given.outcomes is None else "<label>",
        method=options.method,
        k=options.k,
    )


def compare(options: Namespace) -> None:
    if options.query:
        return _compare_queries(options)
    given = _Input(options)
    result = _compare.compare(
        given.p,
        given.groups,
        options.k,
        policies=options.policy,
        labels=given.outcomes,
        protected=options.protected
        and [_find_group(name, given.groups.labels) for name in options.protected],
        seed=options.seed,
        progress=lambda name: progress(f"running {name}"),
    )
    _present(options, result, result.to_json if options.json else result.__repr__)


def _compare_queries(options: Namespace) -> None:
    names = options.policy or list(_METHOD_OF)
    if options.protected or not set(names) <= set(_METHOD_OF):
        raise ValueError(
            f"with --query, the policies are {', '.join(_METHOD_OF)}; the others, and --protected, "
            "need one pool"
        )
    given = _Input(options)
    moved, offsets = given.queries.layout()
    rows = slice(None) if moved is None else moved
    relevance = given.p if given.outcomes is None else given.outcomes
    traffic = Traffic(
        given.p[rows],
        relevance[rows],
        Groups(given.groups.codes[rows], given.groups.labels),
        offsets,
        np.minimum(np.diff(offsets), as_settings(options.k).k),
    )
    k = traffic.usual_cutoff() if options.k is None else traffic.longest
    progress(f"ranking {traffic.queries:,} queries")
    methods = {name: _METHOD_OF[name] for name in names}
    pooled = pool_shares(traffic, methods, k, given.outcomes is not None, options.seed)
    _present(
        options,
        pooled,
        partial(pooled_wording.as_json if options.json else pooled_wording.summarise, pooled),
    )


def _find_group(name: str, labels: list[Any]) -> Any:
    for same in (str, folded, _without_fraction):
        for label in labels:
            if same(label_text(label)) == same(name):
                return label
    raise ValueError(
        f"--protected {name!r} is not a group; the groups are "
        f"{', '.join(map(label_text, labels[:50]))}"
    )


def _without_fraction(text: str) -> str:
    return text.removesuffix(".0")


def _present(options: Namespace, result: Any, text: Any) -> None:
    output = text()
    if options.report:
        from .report import write_report

        progress(f"writing {options.report}")
        write_report(options, result)
    sys.stdout.buffer.write(f"{output}\n".encode(sys.stdout.encoding, "backslashreplace"))
