"""What only Python knows of a Ranker's catalogue, and how its file keeps that."""

import json
from typing import Any, NamedTuple

import numpy as np

from .._boosts.boosts import Boosts
from .._curves.curves import Curves, fit_of
from .._curves.saved import dump
from .._input import known_labels, saved_values
from .._input.alignment import Axis
from .._types import Array


class Described(NamedTuple):
    labels: list[Any]
    names: list[str] | None  # of a label's parts
    curves: Curves | None
    boosts: Boosts | None
    dimensions: Axis | None  # the columns of the items' factors
    is_renumbered: bool  # whether the items came with integers other than their positions

    def label_array(self) -> Array:
        is_plain = {*map(type, self.labels)} in ({int}, {bool}, {float})
        labels = np.fromiter(self.labels, object, len(self.labels))
        if is_plain and (plain := np.array(self.labels)).tolist() == self.labels:
            labels = plain
        labels.flags.writeable = False
        return labels

    def to_json(self) -> str:
        notes = {
            "labels": list(map(known_labels.stored, self.labels)),
            "names": self.names,
            "calibrator": self.curves and json.loads(dump({}, fit_of(self.curves))),
            "boosts": self.boosts and json.loads(self.boosts.to_json()),
            "dimensions": stored_axis(self.dimensions),
            "is_renumbered": self.is_renumbered,
        }
        return json.dumps(notes, allow_nan=False)

    @classmethod
    def from_json(cls, text: bytes) -> "Described":
        notes = saved_values.an_object(json.loads(text), "its notes")
        labels = saved_values.a_list(notes["labels"], "its labels")
        curves, boosts, names = notes["calibrator"], notes["boosts"], notes["names"]
        return cls(
            [saved_values.a_label(label, "a label") for label in labels],
            None if names is None else list(map(str, saved_values.a_list(names, "its names"))),
            None if curves is None else Curves.from_json(json.dumps(curves)),
            None if boosts is None else Boosts.from_json(json.dumps(boosts)),
            read_axis(notes["dimensions"]),
            bool(notes["is_renumbered"]),
        )


def has_other_numbers(index: Axis | None) -> bool:
    """Whether its labels are integers, but not 0, 1, 2 and so on."""
    if index is None or not len(labels := index.labels):
        return False
    if not isinstance(labels[0], int | np.integer) or isinstance(labels[0], bool):
        return False
    return not np.array_equal(labels, np.arange(len(labels)))


def stored_axis(axis: Axis | None) -> dict[str, Any] | None:
    if not (axis := axis and axis.portable()):
        return None
    labels, saved = axis.labels, {"owner": axis.owner, "part": axis.part}
    if isinstance(labels, range):
        return saved | {"range": [labels.start, labels.stop, labels.step]}
    # What is not finite equals nothing, so it can be left as any label.
    finite = ("" if isinstance(own, float) and not np.isfinite(own) else own for own in labels)
    return saved | {"labels": list(map(known_labels.stored, finite))}


def read_axis(saved: Any) -> Axis | None:
    if saved is None:
        return None
    saved = saved_values.an_object(saved, "an index")
    if "range" in saved:
        return Axis(str(saved["owner"]), str(saved["part"]), range(*saved["range"]))
    labels = saved_values.a_list(saved["labels"], "an index")
    return Axis(
        str(saved["owner"]),
        str(saved["part"]),
        [saved_values.a_label(own, "an index") for own in labels],
    )
