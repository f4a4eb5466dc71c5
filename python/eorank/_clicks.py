"""Notices labels that are clicks, and not true outcomes.

A click needs both relevance and a look. So clicks on what a ranking showed would certify that very
ranking, whatever it leaves out. They give themselves away in three ways.
"""

from collections.abc import Iterable

import numpy as np

from ._types import Array, Floats, Indices

REMEDY = (
    "To measure from clicks, serve with exploration (`explore`), log each row's weight, and give "
    "`attention`, the chance that each place is looked at"
)
BELOW_THE_BEST = "candidates below their group's best few"
BELOW_THE_MEAN = "candidates below their group's mean probability"
ALL_IN_THE_TOP = (
    "The top that is measured holds every relevant row of the log, so every share is 100%, and "
    "nothing follows from it. If these are only the rows that were shown, serve with "
    "exploration (`explore`), and give each row's `weight`."
)
ON_PROBABILITIES = "So they are left out, and shares are measured on the probabilities"
_MANY, _NEXT_TO_NONE = 20, 0.02
_TOO_MANY = 1 / 3  # of the expected; fewer may be clicks on lists that were logged only in part
_FIRST_PLACES = 10
_ENOUGH = 5000  # relevant rows, to see where they end
_DEEPEST = 200  # place of a list that is shown
#: Of the test of positions: its standard errors, the least fall that matters, and what it needs.
_ERRORS, _LEAST_FALL, _FEWEST_QUERIES, _ROWS_IN_STRATUM = 3.5, 1.5, 20, 200


def none_outside(inside: tuple[float, float], outside: tuple[float, float], rows: str) -> str:
    """Each is the expected and the observed number of relevant rows, where a ranking shows them and
    elsewhere. Says what is wrong with those `rows` outside, or nothing."""
    (expected_in, found_in), (expected, found) = inside, outside
    # If p is too high everywhere, that is only miscalibration.
    at_least = expected * (found_in / expected_in if found_in < expected_in else found_in > 0)
    if at_least < _MANY or found > _NEXT_TO_NONE * at_least:
        return ""
    count = f"only {found:,.0f}" if found else "none"
    verb = "are" if found > 1 else "is"
    return f"{count} of the {rows} {verb} relevant, though the probabilities expect {expected:,.0f}"


def many_outside(expected: float, found: float) -> bool:
    """Whether the rows that were not shown are relevant too often for the labels to be clicks. A
    fall with position then only shows that the ranking knew more than the probabilities."""
    return found > max(2, _TOO_MANY * expected)


def fall_with_position(
    probs: Floats, outcomes: Floats, codes: Array, queries: Indices, places: Indices
) -> str:
    """Of shown rows. Says so if those lower down are relevant less often than others like them.

    Rows are alike if they have one group and nearly one p. So neither an order by p nor a
    miscalibrated p can account for a fall. Its error is by query, since a query's rows go together.
    Attention falls most in the first places, so only those are looked at.
    """
    first = places < _FIRST_PLACES
    probs, outcomes, codes = probs[first], outcomes[first], codes[first]
    queries, places = queries[first], places[first]
    if len(probs) == 0 or np.count_nonzero(np.diff(queries)) < _FEWEST_QUERIES:
        return ""
    in_order = np.lexsort((probs, codes))
    size = max(_ROWS_IN_STRATUM, len(probs) // 2000)
    starts_group = np.append(True, np.diff(codes[in_order].astype(np.int64)) != 0)
    # Equal p stay together, or the order of the rows would sort them by position.
    starts_value = starts_group | np.append(True, np.diff(probs[in_order]) != 0)
    first_equal = np.maximum.accumulate(np.where(starts_value, np.arange(len(probs)), 0))
    strata = np.empty(len(probs), np.int64)
    strata[in_order] = np.cumsum(starts_group | (np.diff(first_equal // size, prepend=0) != 0))

    def less_means(values: Floats) -> Floats:
        return np.asarray(values - (np.bincount(strata, values) / sizes)[strata])

    # What p, and then the level of p in the whole query, could account for is taken out.
    sizes, depth = np.bincount(strata).clip(1), np.log1p(places)
    logs = np.log(probs.clip(1e-12))
    own = less_means(logs)
    squares = np.bincount(strata, own**2).clip(1e-18)
    of_query = (np.bincount(queries, logs) / np.bincount(queries).clip(1))[queries]
    lever, level = (
        values - own * (np.bincount(strata, values * own) / squares)[strata]
        for values in (less_means(depth), less_means(of_query))
    )
    expected = outcomes - less_means(outcomes)
    lever -= level * ((expected * level) @ lever / max((expected * level) @ level, 1e-18))
    by_query = np.bincount(queries, lever * (outcomes - expected))
    if -by_query.sum() <= _ERRORS * np.sqrt(by_query @ by_query) + 1e-6:
        return ""
    # The fall from the first place to the last, if it is a power of the place.
    power = -by_query.sum() / max(expected @ lever**2, 1e-18)
    if power * depth.max() < np.log(_LEAST_FALL) or power < 0.25:
        return ""
    return (
        "among rows of the same group and probability, those shown lower down are relevant less "
        "often, by far more than chance, which is position bias, unless the ranking knew more than "
        "the probabilities do (if so, give an attention of 1 for every place)"
    )


def end_at_a_rank(batches: Iterable[tuple[Array, Array]]) -> str:
    """From some queries' scores and labels at a time. Says so if the labels stop dead at a rank.

    True outcomes thin out with the rank, so the deepest of them stands alone. Clicks on a sorted
    list are still many in its last place, and in the next there are only those of exploration.
    """
    counts, queries = np.zeros(_DEEPEST + 2, np.int64), 0  # the last is for all that are deeper
    for scores, labels in batches:
        deepest = min(_DEEPEST, scores.shape[1] // 2)
        owners, columns = np.nonzero(labels)
        parts = 1 + len(owners) * scores.shape[1] // 2**18
        for part in np.array_split(np.arange(len(owners)), parts):
            clicked = scores[owners[part], columns[part], None]
            ranks = np.count_nonzero(scores[owners[part]] >= clicked, axis=1)
            counts += np.bincount(
                np.where(ranks > deepest, _DEEPEST + 1, ranks), minlength=len(counts)
            )
            if counts[-1] > 2 + _NEXT_TO_NONE * counts.sum():
                return ""
        queries += len(scores)
        if counts.sum() > _ENOUGH:
            break
    further = counts.sum() - counts.cumsum()
    for last in range(3, _DEEPEST - 1):
        is_full = max(_MANY, counts[last - 1] / 2) <= counts[last] < queries / 2
        is_cliff = counts[last + 1 : last + 3].sum() <= counts[last] / _MANY
        if is_full and is_cliff and further[last] <= _NEXT_TO_NONE * counts.sum():
            return (
                f"{counts[last]:,} queries have a relevant candidate at rank {last} of their "
                f"scores, and {'next to ' * bool(further[last])}none has one further down"
            )
    return ""


def looks_like_clicks(sign: str, instead: str) -> str:
    """`instead` says what was done without them."""
    return f"The labels look like clicks, and not like true outcomes: {sign}. {instead}. {REMEDY}."
