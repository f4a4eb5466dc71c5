"""Probabilities from --score and --calibrator."""

import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .. import calibration
from .._auditing.text import counted, label_text
from .._errors import BadValue, show
from .._input.labels import Groups
from .._types import Floats
from .labels import find_label
from .messages import tell
from .table import folded
from .values import Column

_AS_FLAGS = {
    "fallback='pooled'": "--fallback pooled",
    "scores='raw'": "--scale raw",
    "min_samples=": "--min-samples ",
}


def _with_flags(text: object) -> str:
    text = str(text)
    for argument, flag in _AS_FLAGS.items():
        text = text.replace(argument, flag)
    return text


@contextmanager
def in_our_words() -> Iterator[None]:
    """The calibrator's errors and warnings, with flags in place of its arguments."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            yield
        except BadValue as error:
            raise BadValue(error.name, error.at, _with_flags(error.problem)) from None
        except ValueError as error:
            raise ValueError(_with_flags(error)) from None
    for warning in caught:
        tell(f"warning: {warning.message}")


def calibrated(options: Namespace, column: Column, groups: Groups) -> Floats:
    """The probabilities that --calibrator gives the scores."""
    try:
        calibrator = calibration.GroupCalibrator.load(options.calibrator)
    except ValueError as error:
        raise ValueError(f"{options.calibrator}: {error}") from None
    codes, labels = groups
    known, parts = calibrator.groups_, _parts_in_order(options, calibrator)
    as_trained = []
    for code, label in enumerate(labels):
        own = tuple(label[i] for i in parts) if len(parts) > 1 else label
        found = find_label(label_text(own), known, options.exact_labels)
        if found is None:
            unseen = f"the calibrator has not seen the group {show(label_text(label))}"
            if calibrator._pooled is None:
                raise ValueError(
                    f"{column.table.row_name(int(np.argmax(codes == code)))}: {unseen}, only "
                    f"{show(', '.join(map(label_text, known)))}; calibrate again with that group, "
                    "or with --fallback pooled"
                )
            tell(f"note: {unseen}; it gets the pooled curve")
        as_trained.append(found)
    with column.locating(), in_our_words():
        return calibrator._predict(column.scores(), Groups(codes, as_trained))


def _parts_in_order(options: Namespace, calibrator: Any) -> list[int]:
    """For each part of the calibrator's labels, which --group gives it."""
    first = next(iter(calibrator.groups_), None)
    count, given = len(first) if isinstance(first, tuple) else 1, list(map(folded, options.group))
    names = calibrator._columns or []
    if count != len(given):
        named = f" ({', '.join(map(show, names))})" * bool(names)
        raise ValueError(
            f"the calibrator's groups have {counted(count, 'column')}{named}, but --group names "
            f"{len(given)}"
        )
    if sorted(map(folded, names)) == sorted(given):
        return [given.index(folded(name)) for name in names]
    return list(range(count))
