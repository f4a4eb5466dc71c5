"""The result of `compare`."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from .._floats import standard_floats_throughout
from .._input.frames import make_frame
from .._ranking.arrays import rank
from .._types import Floats
from . import compare_wording
from .audit import Audit, audit_one
from .stored import Stored
from .text import to_json


@standard_floats_throughout
class Comparison(Stored, Mapping[str, Audit]):
    """Each policy's audit, by name. Print it for a table, or pass it to `eorank.plot`.

    Attributes:
        notes: Where a policy fell short of its own constraint or was left out, and what in the
            pool makes the gaps hard to read.
    """

    def __init__(self, audits: dict[str, Audit], notes: list[str]) -> None:
        self._audits, self._policy_notes = audits, notes
        self.notes = notes + compare_wording.caveats(self._facts)

    def __getitem__(self, name: str) -> Audit:
        return self._audits[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._audits)

    def __len__(self) -> int:
        return len(self._audits)

    @cached_property
    def _facts(self) -> compare_wording.Facts:
        first = next(iter(self.values()))
        k, length = first._cutoff(None), len(first.delta)
        pool = first._pool_facts_at(k)
        rows = [{"policy": name} | _measures(a, k, pool.compared >= 2) for name, a in self.items()]
        judged = pool.large if pool.has_small_groups else pool.totals > 0
        empty = (
            {name for name, a in self.items() if a._finds_nothing(*own)}
            for own in ((k, judged), (length, pool.totals > 0))
        )
        return compare_wording.Facts(pool, k, length, rows, *empty)

    @cached_property
    def _luck(self) -> float:
        """How far chance takes the widest gap under EOR, among the groups that are judged."""
        first = next(iter(self.values()))
        pool = first._pool
        fair = audit_one(pool, rank(pool.probs, pool.codes, len(first.delta)))
        return fair._judged()._chance.reach

    def _findings(self) -> list[str]:
        facts = self._facts
        on_labels = facts.has_gap and facts.pool.on_labels
        luck = [compare_wording.luck(facts.pool, self._luck)] if on_labels else []
        return compare_wording.headline(facts) + luck

    def __repr__(self) -> str:
        # A pickle of the first release has no caveats among its notes.
        notes = dict.fromkeys(self.notes + compare_wording.caveats(self._facts))
        return compare_wording.summarise(self._facts, [*self._findings(), *notes])

    def _rows(self) -> list[dict[str, Any]]:
        return [
            row | {"ndkl": audit.ndkl, "exposure_ratio": _least_over_most(audit.exposure)}
            for row, audit in zip(self._facts.rows, self.values(), strict=True)
        ]

    def to_frame(self, backend: str = "pandas") -> Any:
        """A row for each policy, in "pandas", "polars" or "pyarrow"."""
        rows = self._rows()
        return make_frame({name: [row[name] for row in rows] for name in rows[0]}, backend)

    def to_json(self) -> str:
        """The rows of `to_frame`, the findings and the notes, as strict JSON."""
        return to_json(
            {"policies": self._rows(), "findings": self._findings(), "notes": self.notes}
        )


def _least_over_most(values: Floats) -> float:
    return float(values.min() / values.max()) if values.any() else np.nan


def _measures(audit: Audit, k: int, has_gap: bool) -> dict[str, Any]:
    def gap(value: float) -> float:
        return float(value) if has_gap else np.nan

    return {
        "unfairness": gap(audit.unfairness),
        "unfairness_of_mean": gap(getattr(audit, "delta_of_mean", audit.delta).sum()),
        "effectiveness": audit.effectiveness,
        "max_delta": gap(audit.max_delta),
        "delta_bound": audit.delta_bound,
        "k": k,
        "delta_at_k": gap(audit.delta[k - 1]) if k else np.nan,
        "total_cost_at_k": float(audit.total_cost[k - 1]) if k else np.nan,
        "large_delta_at_k": audit._gap_among_large(k),
        "impact_ratio_at_k": min((g["impact_ratio"] for g in audit.by_group(k)), default=np.nan),
    }
