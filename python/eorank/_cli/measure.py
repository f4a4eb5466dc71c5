"""`eorank audit` and `eorank compare`."""

from argparse import Namespace
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from .._auditing import audit as _audit
from .._auditing import compare as _compare
from .._auditing import pooled_wording
from .._auditing.comparison import facts_of
from .._auditing.frame import audit_frame
from .._auditing.logged import LoggedAudit, left_out_labels
from .._auditing.policies import PLAIN_SORT, plain_name
from .._auditing.pooled import pool_shares
from .._auditing.text import label_text
from .._auditing.tradeoff import measure
from .._auditing.traffic import Traffic
from .._boosts.traffic import best_of_groups
from .._clicks import ON_PROBABILITIES, looks_like_clicks
from .._input.labels import Groups
from .._input.settings import as_settings
from .._types import Floats
from .given import Given
from .labels import find_label
from .messages import print_result, progress, tell
from .scored import in_our_words, with_flags
from .table import folded

if TYPE_CHECKING:
    from .report import Result

_METHOD_OF = {
    "prp": PLAIN_SORT,
    "eor": "greedy",
    "eor_pairwise": "pairwise",
    "eor_stochastic": "stochastic",
}


def audit(options: Namespace) -> None:
    given = Given(options)
    order = np.arange(len(given.p))
    positions = pl.Series(order)
    if options.position is not None:
        positions, (rows, shown) = given.column(options.position).positions(), given.logged
        order = rows[shown]
    elif _has_blank_ranks(given):
        tell("note: every row counts as shown; to leave out the blank ranks, give --position rank")
    if options.query:
        logged = _audit_queries(given, positions)
        text = logged.to_json() if options.json else logged.summary()
        if left_out_labels(logged):
            given.drop_labels()
        _write_report(given, logged)
    else:
        with in_our_words():
            result = _audit.audit(given.p, given.groups, order, labels=given.outcomes)
        if result.miscalibrated is None:
            given.drop_labels()
        text = (result.to_json if options.json else result.summary)(options.k)
        if options.report:
            pool = given.p, given.groups, len(order)
            fair = _compare.compare(*pool, policies=["eor"], labels=given.outcomes)
            _write_report(given, (result, fair))
    print_result(text)


def _has_blank_ranks(given: Given) -> bool:
    """As `eorank rank --keep-all` leaves them."""
    columns = enumerate(map(folded, given.table.names))
    return any(name == "rank" and given.table.series(c).null_count() for c, name in columns)


def _audit_queries(given: Given, positions: pl.Series) -> LoggedAudit:
    def spread(values: list[Any], codes: Any) -> pl.Series:
        return pl.Series(values).gather(codes)

    codes, labels = given.groups
    parts = zip(*labels, strict=True) if isinstance(labels[0], tuple) else [labels]
    groups = {f"<group> {i}": spread(list(part), codes) for i, part in enumerate(parts)}
    keys = {name: spread(key.values, key.numbers) for name, key in given.keys.items()}
    numbers = {"<prob>": given.p, "<position>": positions, "<label>": given.outcomes}
    options, places = given.options, None
    if options.attention:
        shown = positions.is_not_null().to_numpy()
        places = given.attention(np.bincount(given.queries.numbers, shown).max().astype(int))
    if options.weight:
        column = given.column(options.weight)
        numbers["<weight>"] = weights = column.weights()
        column.refuse(weights < 1 - 1e-6, "is under 1, but a row stands for at least itself")
        if options.position:
            given.column(options.position).refuse(
                positions.is_null(),
                "",
                ", but a log with weights holds only the rows that were shown",
            )
    frame = pl.DataFrame(keys | groups | numbers)
    with in_our_words():
        return audit_frame(
            frame,
            prob="<prob>",
            group=list(groups),
            position="<position>",
            query=list(keys),
            label=None if given.outcomes is None else "<label>",
            method=options.method,
            k=options.k,
            attention=places,
            weight=options.weight and "<weight>",
        )


def compare(options: Namespace) -> None:
    if options.query:
        return _compare_queries(options)
    given = Given(options)
    protected = [_protected(name, given.groups.labels) for name in options.protected or []]
    p, outcomes = given.p, given.outcomes
    with in_our_words():
        result = _compare.compare(
            p,
            given.groups,
            options.k,
            policies=options.policy,
            labels=outcomes,
            protected=protected or None,
            seed=options.seed,
            progress=lambda name: progress(f"running {plain_name(name)}"),
        )
    if not facts_of(result).pool.on_labels:
        given.drop_labels()
    _write_report(given, result, facts_of(result).k)
    print_result(result.to_json() if options.json else repr(result))


def _compare_queries(options: Namespace) -> None:
    names = options.policy or list(_METHOD_OF)
    if options.protected or not set(names) <= set(_METHOD_OF):
        raise ValueError(
            f"with --query, the policies are {', '.join(_METHOD_OF)}; the others, and --protected, "
            "need one pool"
        )
    given = Given(options)
    # Ties go as the rows lie, so each query's are shuffled.
    rows = np.random.default_rng(options.seed).permutation(len(given.p))
    rows = rows[np.argsort(given.queries.numbers[rows], kind="stable")]
    sizes = np.bincount(given.queries.numbers)
    looks, note = given.read_labels()
    if given.outcomes is not None and looks is None and options.k:
        sample = given.sample()
        if sign := best_of_groups(sample, options.k).sign_of_clicks():
            note = looks_like_clicks(sign, ON_PROBABILITIES)
            tell(f"warning: {with_flags(note)}")
            given.drop_labels()
    relevance = given.p if given.outcomes is None else given.outcomes
    traffic = Traffic(
        given.p[rows],
        (relevance if looks is None else relevance / looks)[rows],
        Groups(given.groups.codes[rows], given.groups.labels),
        np.append(0, sizes.cumsum()),
        np.minimum(sizes, as_settings(options.k).k),
    )
    if looks is not None:
        traffic.with_clicks(looks[rows])
    k = traffic.usual_cutoff() if options.k is None else traffic.longest
    progress(f"ranking {traffic.queries:,} queries")
    methods, on_labels = {name: _METHOD_OF[name] for name in names}, given.outcomes is not None
    pooled = pool_shares(traffic, methods, k, on_labels, options.seed, given.attention(k))
    pooled = pooled._replace(note=note)
    _write_report(given, pooled, k, looks)
    print_result((pooled_wording.as_json if options.json else pooled_wording.summarise)(pooled))


def _protected(name: str, labels: list[Any]) -> Any:
    if (label := find_label(name, labels)) is None:
        raise ValueError(
            f"--protected {name!r} is not a group; the groups are "
            f"{', '.join(map(label_text, labels[:50]))}"
        )
    return label


def _write_report(given: Given, result: "Result", k: int = 0, looks: Floats | None = None) -> None:
    """With a k, it opens with the trade-off at that cut-off."""
    if given.options.report:
        from .report import write_report

        progress("measuring each strength")
        with in_our_words():
            by_strength = (
                measure(given.sample(looks), k, given.options.seed, attention=given.attention(k))
                if k
                else None
            )
        progress(f"writing {given.options.report}")
        free = {name: given.free_column(name) for name in ("rank", "probability")}
        write_report(given.options, result, free, by_strength)
