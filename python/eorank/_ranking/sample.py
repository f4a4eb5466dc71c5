"""A sample of traffic, checked once and then read a few queries at a time."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._curves.curves import Calibrator, Curves, as_curves
from .._curves.reading import source_names
from .._curves.scoring import Scoring
from .._input.alignment import check_all_indexes
from .._input.labels import as_groups
from .._input.layout import Layout, Piece, as_alongside
from .._input.numbers import as_offsets, check_outcomes
from .._input.settings import Settings
from .._types import Array, Column, Floats, Indices


class Chunk(NamedTuple):
    """Some neighbouring queries, without what is excluded."""

    piece: Piece
    offsets: Indices
    values: Array  # p, or raw scores
    codes: Array  # into the sample's labels
    probs: Floats
    outcomes: Floats | None
    scoring: Scoring | None

    @property
    def queries(self) -> int:
        return len(self.offsets) - 1

    def owners(self, offsets: Indices | None = None) -> Indices:
        """The query of each candidate, or of each place of a ranking with these offsets."""
        sizes = np.diff(self.offsets if offsets is None else offsets)
        return np.repeat(np.arange(self.queries), sizes)

    def rank(self, settings: Settings) -> tuple[Indices, Indices]:
        return _core.rank(
            self.values,
            codes=self.codes,
            offsets=self.offsets,
            settings=settings,
            curves=self.scoring,
        )

    def by_cell(self, groups: int) -> tuple[Indices, Indices]:
        """The candidates cell by cell, and where each starts. Group g of query q is cell
        g * queries + q."""
        rows, starts = _core.rows_by_number(self.codes.astype(np.uint32), groups)
        size = len(rows) + 1
        keys = rows + np.repeat(np.arange(groups) * size, np.diff(starts))
        edges = np.arange(groups)[:, None] * size + self.offsets[:-1]
        return rows, np.append(np.searchsorted(keys, edges.ravel()), len(rows))


def cell_sums(values: Floats, starts: Indices) -> Floats:
    """Of values that lie cell by cell."""
    sums, filled = np.zeros(len(starts) - 1), np.flatnonzero(np.diff(starts))
    sums[filled] = np.add.reduceat(values, starts[filled])
    return sums


class Sample:
    """One pool, a matrix of queries, or ragged queries. `labels` has the groups in their pools."""

    def __init__(
        self,
        probs: Column,
        groups: Column,
        offsets: Column | None,
        outcomes: Column | None,
        exclude: Column | None,
        calibrator: Calibrator | Curves | None,
    ) -> None:
        check_all_indexes(exclude, probs=probs, groups=groups, labels=outcomes)
        offsets = None if offsets is None else as_offsets(offsets)
        curves = None if calibrator is None else as_curves(calibrator)
        values, codes, labels, left_out = _core.read_sample(
            probs, groups=groups, offsets=offsets, exclude=exclude, curves=curves
        )
        self._values, self._codes, self.shape = values, codes, values.shape
        if offsets is None and values.ndim == 1:
            offsets = as_offsets([0, len(values)])
        self._layout = Layout(values, left_out, offsets)
        self.offsets, self.columns = self._layout.offsets, source_names(groups)
        self.queries, self.on_labels = len(self.offsets) - 1, outcomes is not None
        self._outcomes = None if outcomes is None else as_alongside(outcomes, "labels", left_out)
        if self._outcomes is not None and self._outcomes.shape != self.shape:
            raise ValueError(
                f"labels has shape {self._outcomes.shape}, but must have that of probs: "
                f"{self.shape}"
            )

        if codes.ndim < values.ndim:  # one row of labels, which is made dense once
            self._codes, own = as_groups(codes)
            codes_in_use = [own[code] for code in self._find_in_use(len(own))]
        else:
            codes_in_use = self._find_in_use()
        self.labels = [code if labels is None else labels[code] for code in codes_in_use]
        self.scoring = curves._for_checked(self.labels, self.columns) if curves else None

    def _find_in_use(self, most: int | None = None) -> list[Any]:
        found: set[Any] = set()
        for piece in self._layout:
            if len(found) == most:
                break
            found.update(as_groups(piece.of(self._codes)).labels)
        self._in_use, self._is_dense = (
            np.array(sorted(found), self._codes.dtype),
            len(found) == most,
        )
        return sorted(found)

    def chunks(self) -> Iterator[Chunk]:
        for piece in self._layout:
            codes, values = piece.of(self._codes), piece.of(self._values)
            if not self._is_dense:
                codes, own = as_groups(codes)
                numbers = np.searchsorted(self._in_use, np.array(own, self._in_use.dtype))
                codes = numbers.astype(np.min_scalar_type(len(self.labels))).take(codes)
            offsets = self.offsets[piece.queries.start : piece.queries.stop + 1] - piece.begin
            if piece.kept is not None:
                offsets = np.searchsorted(piece.kept, offsets)
            probs, outcomes = values.astype(np.float64, copy=False), None
            if self.scoring:
                probs = _core.predict_for_ranking(values, codes=codes, curves=self.scoring)
            if self._outcomes is not None:
                outcomes = piece.checked(self._outcomes, check_outcomes).astype(np.float64)
            yield Chunk(piece, offsets, values, codes, probs, outcomes, self.scoring)
