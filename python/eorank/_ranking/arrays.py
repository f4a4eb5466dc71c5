"""Ranking of arrays: one pool, a matrix of queries, or ragged queries."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._boosts.boosts import Boosts
from .._curves.curves import Calibrator, Curves, as_curves
from .._errors import in_context
from .._floats import standard_floats
from .._input.numbers import as_offsets
from .._input.totals import LowTotal
from .._types import Column, Indices, Method
from .rounded_totals import raised_to_own_sums


class RaggedRanking(NamedTuple):
    """The rankings of many queries, as `rank_ragged` returns them.

    Attributes:
        order: All the rankings, one after another, as indices into the flat input.
        offsets: Where each starts. Query j's ranking is ``order[offsets[j]:offsets[j + 1]]``.
    """

    order: Indices
    offsets: Indices


def rank(
    probs: Column,
    groups: Column,
    k: int | None = None,
    *,
    method: Method | Boosts = "greedy",
    totals: Mapping[Any, Any] | None = None,
    seed: int | Column | None = None,
    threads: int | None = None,
    exclude: Column | None = None,
    shown: Column | None = None,
    calibrator: Calibrator | Curves | None = None,
    strength: float = 1.0,
) -> Indices:
    """Rank candidates so that every top k reaches about the same share of each group's relevance.

    A group's share is the sum of its probabilities in the top k, divided by their sum over all its
    candidates. Equal shares find less relevance than a plain sort; `strength` chooses how much
    less.

    Args:
        probs: Each candidate's probability of being relevant, calibrated within its group. The
            shape is (n,) for one list, or (queries, n) for a batch.
        groups: Each candidate's group label, of shape (n,) or (queries, n).
        k: Return only the first k of the ranking. By default, all of it.
        method: How the groups are merged. "greedy" takes whichever group's next candidate keeps the
            shares closest. "pairwise" is similar, but does not hold tiny groups back. "stochastic"
            suits short lists that are served many times: it draws a random ranking in which the
            groups' expected shares are equal. A `Boosts` object makes shares equal over all
            traffic, rather than within each query.
        totals: A mapping from each label to the sum of that group's probabilities over all its
            candidates. Pass it when `probs` holds only each group's best. In a batch, each total is
            one number, or one for each query.
        seed: An integer, which may be negative, or in a batch, one for each query. It shuffles
            equal probabilities, which otherwise keep their input order. It also fixes the random
            draws of "stochastic" and of boosts, which otherwise differ on every call.
        threads: The most threads to use. By default, every core that the process may use.
        exclude: Candidates to leave out altogether, such as padding. Their probabilities and labels
            are not checked. Give a boolean mask, shaped like `probs` or (n,); a sparse array of
            either shape; or `np.where` of a mask. Or give indices: one list for 1-D input, and a
            list for each query in a batch.
        shown: The indices of candidates that are already on the screen. They count toward their
            groups' shares, and are not returned. In a batch, give a list for each query, or a
            (queries, m) array. Entries equal to n are ignored there.
        calibrator: A fitted `~eorank.calibration.GroupCalibrator`, or its
            `~eorank.calibration.Curves`. `probs` then holds the model's raw scores. Where two
            scores in a group get the same probability, the better score goes first.
        strength: From 0, a plain sort, to 1, the method's own ranking. Each top k holds the
            method's first ceil(strength * k) picks, and the most probable candidates among the
            rest.

    Returns:
        int64 indices into the input, best first. A batch gives a row for each query, and a row that
        runs out of candidates is filled with n.

    More on the arguments:

    - `exclude`: a sparse matrix excludes its nonzero entries. A tuple of two integer arrays is read
      as rows and columns, so put the indices of two queries in a list. Dense integers are always
      indices, so for counts pass ``counts > 0``. An earlier result, padded with n, works as it is.
      A probability of 0 does not exclude: it is ranked last.
    - `shown`: an index that is repeated, excluded or out of range is refused. Under boosts, shown
      candidates are only left out. Below full strength, k counts only the new places, so a second
      page can differ from the same places of one long ranking.
    - `totals`: one that is below its group's own sum is refused, unless only by rounding: one part
      in 10**9 for float64, 10**5 for float32, 0.2% for float16 and 1.6% for bfloat16. Boosts refuse
      totals.
    - `seed`: one integer gives each query of a batch independent draws. With one for each, query j
      ranks as it would alone with ``seed[j]``. Consecutive seeds are independent.
    - `strength` is rounded down to a multiple of 2**-32, so that 0.7 of 10 is exactly 7. Boosts
      refuse any but their own.
    - `threads`: the default allows for CPU affinity and for a container's quota, which is read
      once.

    >>> rank([0.9, 0.8, 0.1, 0.5, 0.4, 0.4], ["a", "a", "a", "b", "b", "b"])
    array([3, 0, 4, 1, 5, 2])
    """
    curves = None if calibrator is None else as_curves(calibrator)
    may_be_rounded = True
    while True:
        try:
            return _core.rank(
                probs,
                groups=groups,
                k=k,
                method=method,
                seed=seed,
                threads=threads,
                strength=strength,
                totals=totals,
                exclude=exclude,
                shown=shown,
                curves=curves,
            )
        except LowTotal:
            if not may_be_rounded:
                raise
            totals, may_be_rounded = (
                raised_to_own_sums(totals, probs, groups, exclude, curves),
                False,
            )
            if totals is None:
                raise


@standard_floats
def rank_ragged(
    probs: Column,
    groups: Column,
    offsets: Column,
    k: int | None = None,
    *,
    method: Method | Boosts = "greedy",
    seed: int | Column | None = None,
    threads: int | None = None,
    exclude: Column | None = None,
    shown: Column | None = None,
    calibrator: Calibrator | Curves | None = None,
    strength: float = 1.0,
) -> RaggedRanking:
    """Rank many queries of different lengths in one call, each as `rank` would alone.

    Args:
        probs, groups: All the queries' candidates, one query after another, in flat arrays.
        offsets: Where each query starts: query j is ``probs[offsets[j]:offsets[j + 1]]``. They
            start at 0, never decrease, and end at ``len(probs)``.
        exclude, shown: As for `rank`. Indices refer to the flat input, and may come as one list or
            as a list for each query.
        k, method, seed, threads, calibrator, strength: As for `rank`. `seed` may be one integer for
            each query.

    Returns:
        A `RaggedRanking`.

    >>> rank_ragged([0.2, 0.9, 0.3, 0.5, 0.4], [0, 0, 0, 0, 1], [0, 2, 2, 5], k=2)
    RaggedRanking(order=array([1, 0, 3, 4]), offsets=array([0, 2, 2, 4]))
    """
    starts = as_offsets(offsets)
    with in_context(
        lambda at: f"query {np.searchsorted(starts, at, side='right') - 1}",
        but=("exclude", "shown"),
    ):
        ranked = _core.rank(
            probs,
            groups=groups,
            offsets=starts,
            k=k,
            method=method,
            seed=seed,
            threads=threads,
            strength=strength,
            exclude=exclude,
            shown=shown,
            curves=None if calibrator is None else as_curves(calibrator),
            name="probs" if calibrator is None else "scores",
        )
    return RaggedRanking(*ranked)
