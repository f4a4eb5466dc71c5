"""A sample of traffic, checked once and then read a few queries at a time."""

from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np

from .. import _core
from .._curves.curves import Calibrator, Curves, as_curves
from .._curves.reading import source_names
from .._factor_scores import FactorScores
from .._input.alignment import check_all_indexes
from .._input.labels import as_groups
from .._input.layout import Layout, as_alongside
from .._input.numbers import as_offsets, check_outcomes
from .._types import Array, Column, Floats, Indices
from .chunks import Chunk
from .factor_sample import FactorSample

_MOST_CELLS = 1 << 20  # in a chunk's table of queries by groups


class Sample:
    """One pool, a matrix of queries, or ragged queries. `labels` has the groups in their pools."""

    attention: Floats | None = None  # of each candidate, if the outcomes are clicks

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
        self._left_out = left_out
        self._outcomes = None if outcomes is None else self._beside(outcomes, "labels")

        if codes.ndim < values.ndim:  # one row of labels, which is made dense once
            self._codes, own = as_groups(codes)
            codes_in_use = [own[code] for code in self._find_in_use(len(own))]
        else:
            codes_in_use = self._find_in_use()
        self.labels = [code if labels is None else labels[code] for code in codes_in_use]
        self.scoring = curves._for_checked(self.labels, self.columns) if curves else None
        self.checksum = self.scoring.checksum if self.scoring else ""

    def _beside(self, given: Column, name: str) -> Any:
        values = as_alongside(given, name, self._left_out)
        if values.shape != self.shape:
            raise ValueError(
                f"{name} has shape {values.shape}, but must have that of probs: {self.shape}"
            )
        return values

    def alongside(self, given: Column, name: str, check: Callable[[Array], None]) -> Floats:
        """A number for each candidate of the chunks."""
        values = self._beside(given, name)
        return np.concatenate([np.empty(0), *(own.checked(values, check) for own in self._layout)])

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

    def chunks(self, k: int = 0, also: Indices | None = None) -> Iterator[Chunk]:
        """They hold whole pools. `FactorSample` needs the arguments."""
        for piece in self._layout.pieces(
            max(1, min(2048, _MOST_CELLS // max(1, len(self.labels))))
        ):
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
                if self.attention is not None:
                    outcomes /= piece.of(self.attention)
            yield Chunk(
                piece.queries.start,
                offsets,
                values,
                codes,
                probs,
                outcomes,
                self.scoring,
                piece.kept,
            )


AnySample: TypeAlias = Sample | FactorSample


def as_sample(
    probs: Any,
    groups: Column,
    offsets: Column | None,
    outcomes: Column | None,
    exclude: Column | None,
    calibrator: Calibrator | Curves | None,
) -> AnySample:
    if not isinstance(probs, FactorScores):
        return Sample(probs, groups, offsets, outcomes, exclude, calibrator)
    if offsets is not None:
        raise ValueError("offsets cannot be used with FactorScores, whose users are the queries")
    return FactorSample(probs, groups, outcomes, exclude, calibrator)
