"""The colour and the marker of each policy, which are the same in every picture."""

from collections.abc import Iterable
from itertools import chain, count

from .._auditing.policies import plain_name

#: Policies in the order of the styles in `marks`.
_IN_ORDER = (
    "eor",
    "prp",
    "demographic_parity",
    "eor_stochastic",
    "boosts",
    "eor_pairwise",
    "logged",
    "thompson",
    "exposure",
    "rank_aggregation",
    "det_const_sort",
    "rooney",
    "det_greedy",
    "fair_star",
    "uniform",
)
_NUMBERS = {plain_name(policy): number for number, policy in enumerate(_IN_ORDER)}
#: For groups that are drawn beside policies. None is a policy's.
GROUP_COLOURS = (
    "#004488",
    "#EE3377",
    "#33BBBB",
    "#997700",
    "#77AA22",
    "#9966DD",
    "#994455",
    "#444444",
)


def look(policy: str) -> int:
    """The number of its style."""
    return _NUMBERS[plain_name(policy)]


def looks(policies: Iterable[str]) -> list[int]:
    """For the rankings of one picture. Any that is not a known policy gets a style that is free."""
    numbers = [_NUMBERS.get(plain_name(policy)) for policy in policies]
    # The user's own ranking looks like a logged one, and the usual policies' styles go last.
    own = look("logged")
    spare = chain(range(own, len(_IN_ORDER)), range(own - 1, -1, -1), count(len(_IN_ORDER)))
    free = (number for number in spare if number not in numbers)
    return [
        next(free) if number is None or number in numbers[:i] else number
        for i, number in enumerate(numbers)
    ]
