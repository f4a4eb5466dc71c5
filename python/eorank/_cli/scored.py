"""The files of --calibrator and --boosts, matched with a table's groups."""

import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from .._auditing.text import counted, label_text
from .._boosts.boosts import Boosts, Matched, columns_of, matched_with
from .._curves import mismatch
from .._curves.curves import Curves, fit_of, scoring_of
from .._curves.scoring import Scoring
from .._errors import BadValue, show
from .._input.labels import Groups
from .labels import find_label
from .messages import tell
from .table import folded
from .values import Column

_AS_FLAGS = {
    "fallback='pooled'": "--fallback pooled",
    "scores='raw'": "--scale raw",
    "min_samples=": "--min-samples ",
    "leave it out with exclude=": "drop those rows",
    "max_loss": "--max-loss",
    "max_places": "--max-places",
    "the method 'platt'": "--method platt",
    "weight, and give `attention`": "weight for --weight, and give --attention",
}


def with_flags(text: object) -> str:
    text = str(text)
    for argument, flag in _AS_FLAGS.items():
        text = text.replace(argument, flag)
    return text


@contextmanager
def in_our_words() -> Iterator[None]:
    """The library's errors and warnings, with flags in place of its arguments."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            yield
        except BadValue as error:
            raise BadValue(error.name, error.at, with_flags(error.problem)) from None
        except ValueError as error:
            raise ValueError(with_flags(error)) from None
    for text in dict.fromkeys(with_flags(warning.message) for warning in caught):
        tell(f"warning: {text}")


def read_curves(options: Namespace, column: Column, groups: Groups) -> Scoring:
    """The curves of --calibrator, matched with the file's labels."""
    try:
        curves = Curves.load(options.calibrator)
    except ValueError as error:
        raise ValueError(f"{options.calibrator}: {error}") from None
    fit = fit_of(curves)
    known = _Known(
        "the calibrator",
        list(fit.curves),
        fit.columns,
        "the pooled curve" * bool(fit.pooled),
        "calibrate again with that group, or with --fallback pooled",
    )
    return scoring_of(curves, _as_known(options, column, groups, known))


def read_boosts(options: Namespace, column: Column, groups: Groups) -> Matched:
    """The boosts of --boosts, matched with the file's labels."""
    try:
        boosts = Boosts.load(options.boosts)
    except ValueError as error:
        raise ValueError(f"{options.boosts}: {error}") from None
    if boosts.k not in (None, options.k):
        tell(f"note: these boosts were fitted for -k {boosts.k}, and their shares hold only there")
    known = _Known(
        "the boosts' file",
        list(boosts.factors),
        columns_of(boosts),
        "the default factor" * bool(boosts.default),
        "fit them again on a log that holds that group",
    )
    return matched_with(boosts, _as_known(options, column, groups, known))._replace(k=None)


class _Known(NamedTuple):
    """The groups that a saved file has."""

    owner: str
    labels: list[Any]
    columns: list[str] | None
    fallback: str  # what any other group gets, if anything
    remedy: str


def _as_known(options: Namespace, column: Column, groups: Groups, known: _Known) -> list[Any]:
    """Each label as the saved file has it, or None."""
    parts, as_known = _parts_in_order(options, known), []
    names = [column.table.names[column.table.find(name)] for name in options.group]
    if cause := mismatch.of_columns(names, known.columns):
        tell(f"warning: {cause}. Unless a column was only renamed, the groups are mixed up")
    for code, label in enumerate(groups.labels):
        own = tuple(label[i] for i in parts) if len(parts) > 1 else label
        found = find_label(label_text(own), known.labels, options.exact_labels)
        if found is None:
            unseen = f"{known.owner} has not seen the group {show(label_text(label))}"
            if not known.fallback:
                raise ValueError(
                    f"{column.table.row_name(int(np.argmax(groups.codes == code)))}: {unseen}, "
                    f"only {show(list(map(label_text, known.labels))).strip('[]')}; {known.remedy}"
                )
            tell(f"note: {unseen}; it gets {known.fallback}")
        as_known.append(found)
    return as_known


def _parts_in_order(options: Namespace, known: _Known) -> list[int]:
    """For each part of the known labels, which --group gives it."""
    first = next(iter(known.labels), None)
    count, given = len(first) if isinstance(first, tuple) else 1, list(map(folded, options.group))
    names = known.columns or []
    if count != len(given):
        named = f" ({', '.join(map(show, names))})" * bool(names)
        raise ValueError(
            f"the groups of {known.owner} have {counted(count, 'column')}{named}, but --group "
            f"names {len(given)}"
        )
    if sorted(map(folded, names)) == sorted(given):
        return [given.index(folded(name)) for name in names]
    return list(range(count))
