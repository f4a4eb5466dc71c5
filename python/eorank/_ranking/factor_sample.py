"""Traffic from a factor model. The core finds each group's best and its total for every user, so
no score but those is ever held."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import _core
from .._curves.curves import Calibrator, Curves, as_curves
from .._curves.reading import source_names
from .._errors import BadValue
from .._factor_scores import FactorScores
from .._input.factors import add_item_factors
from .._input.labels import Groups
from .._input.settings import as_settings
from .._types import Array, Column, Indices
from .chunks import Chunk, Pools
from .factor_batch import FactorBatch, are_among

_ROWS, _MOST_USERS = 1 << 18, 1024  # of a chunk


class FactorSample:
    """As `Sample`, but each chunk holds only its groups' best."""

    def __init__(
        self,
        scores: FactorScores,
        groups: Column,
        outcomes: Column | None,
        exclude: Column | None,
        calibrator: Calibrator | Curves | None,
    ) -> None:
        batch = self._batch = FactorBatch(scores, groups, outcomes, exclude)
        self.shape, self.queries, self.on_labels = scores.shape, batch.users, outcomes is not None
        self.offsets = np.arange(batch.users + 1, dtype=np.int64) * batch.n
        self.columns, self._in_pool = source_names(groups), batch.in_every_pool()
        self._kept: list[Chunk] | None = None
        self.curves = None if calibrator is None else as_curves(calibrator)
        members = [
            (label, own[self._in_pool[own]])
            for label, own in Groups(batch.codes, batch.labels).members()
        ]
        self.labels = [label for label, own in members if len(own) and batch.users]
        self._members = [own for _, own in members if len(own) and batch.users]
        self._codes = np.zeros(batch.n, np.min_scalar_type(len(self.labels)))
        for code, own in enumerate(self._members):
            self._codes[own] = code
        self.scoring = self.curves._for_checked(self.labels, self.columns) if self.curves else None
        self.checksum = self.scoring.checksum if self.scoring else ""
        if self.labels:
            self._ranker = self._prepared(scores)

    def _prepared(self, scores: FactorScores) -> _core.Ranker:
        scoring = self.curves._for_labels(self.labels, self.columns) if self.curves else None
        if scoring and any(lacking := list(map(scoring.lacks_curve, scoring.labels or []))):
            scoring.refuse_label(self._codes, int(self._members[lacking.index(True)][0]))
        draft = _core.RankerDraft(self._codes.astype(np.uint32))
        add_item_factors(draft, scores._items, len(self._codes))
        ranker = draft.build(scoring, as_settings(), scores._biases, None, 1, 0.0)
        ranker.set_wording(scoring, None)
        _core.recommend(
            scores._users[:: 1 + self.queries // 256], ranker=ranker, k=0, items=[]
        )  # warns of their scale
        ranker.set_wording(self.scoring, None)
        return ranker

    def keep_chunks(self, k: int, also: Indices | None = None) -> None:
        """For a caller that reads them twice, since each reading multiplies all the factors."""
        self._kept = list(self.chunks(k, also))

    def chunks(self, k: int, also: Indices | None = None) -> Iterator[Chunk]:
        """With the best k of each group, and any items in `also`, which has a row for each user."""
        if self._kept is not None:
            yield from self._kept
            return
        rows = sum(min(k, len(own)) for own in self._members)
        step = max(1, min(_MOST_USERS, _ROWS // max(1, rows)))
        for first in range(0, self.queries, step):
            users = slice(first, min(first + step, self.queries))
            try:
                yield self._chunk(users, max(k, 1), None if also is None else also[users])
            except BadValue as error:
                raise BadValue(
                    error.name, (first + error.at[0], *error.at[1:]), error.problem
                ) from None

    def _chunk(self, users: slice, k: int, also: Indices | None) -> Chunk:
        batch, n, groups, count = (
            self._batch,
            self._batch.n,
            len(self.labels),
            users.stop - users.start,
        )
        excluded, expected = batch.excluded(users), np.zeros((count, groups))
        options: dict[str, Any] = {
            "ranker": getattr(self, "_ranker", None),
            "exclude": batch.exclusion_of(users),
            "details": np.empty(0),
        }
        pairs, values = [np.empty(0, np.int64)], [np.empty(0)]
        for code, members in enumerate(self._members):
            seeds = np.arange(users.start, users.stop)  # which shuffle ties, as serving does
            items, scores, probs, *_, totals = _core.recommend(
                batch.scores._users[users], k=k, items=members, seed=seeds, **options
            )
            expected[:, code] = np.maximum(totals[:, code], probs.sum(1))
            pairs.append((np.arange(count)[:, None] * n + items)[items < n])
            values.append(scores[items < n])
        best = np.sort(np.concatenate(pairs))
        if also is not None:
            is_item = (also >= 0) & (also < n)
            more = np.unique((np.arange(count)[:, None] * n + also)[is_item])
            pairs.append(
                more[~are_among(more, best) & ~are_among(more, excluded) & self._in_pool[more % n]]
            )
            values.append(batch.scores._pairs(users.start + pairs[-1] // n, pairs[-1] % n))
        in_order = np.argsort(kept := np.concatenate(pairs))
        kept, scores = kept[in_order], np.concatenate(values)[in_order]

        def by_cell(own: Indices) -> Array:
            cells = own // max(1, n) * groups + self._codes[own % max(1, n)]
            return np.bincount(cells, minlength=count * groups).reshape(count, groups)

        codes, outcomes, relevant = self._codes[kept % max(1, n)], None, None
        if self.on_labels:
            found = batch.relevant(users, self._in_pool, excluded)
            outcomes, relevant = (
                are_among(kept, found).astype(np.float64),
                by_cell(found).astype(np.float64),
            )
        probs = (
            _core.predict_for_ranking(scores, codes=codes, curves=self.scoring)
            if self.scoring
            else scores
        )
        own_sums = np.bincount(kept // max(1, n) * groups + codes, probs, count * groups).reshape(
            count, groups
        )
        size = np.array(list(map(len, self._members)), np.int64) - by_cell(excluded)
        pools = Pools(size, np.maximum(expected, own_sums), relevant, are_among(kept, best))
        offsets = np.searchsorted(kept, np.arange(count + 1) * n)
        return Chunk(
            users.start, offsets, scores, codes, probs, outcomes, self.scoring, kept, pools
        )
