"""The names of the policies that `compare` knows."""

from collections.abc import Mapping

POLICIES = (
    "eor",
    "prp",
    "demographic_parity",
    "thompson",
    "uniform",
    "exposure",
    "rank_aggregation",
    "fair_star",
    "rooney",
    "eor_pairwise",
    "eor_stochastic",
    "det_const_sort",
    "det_greedy",
)
TAKE_PROPORTIONS = ("det_const_sort", "det_greedy")
NEED_PROTECTED = ("fair_star", "rooney")

#: What readers see, in the terminal, the page and the plots. A log's columns and the trade-off's
#: rows go by the names of `rank`'s methods.
PLAIN_SORT, LOTTERY = "plain sort", "lottery"
PLAIN_NAMES = {
    "eor": "EOR",
    "prp": PLAIN_SORT,
    "demographic_parity": "equal selection rates",
    "thompson": "weighted lottery",
    "uniform": LOTTERY,
    "exposure": "proportional attention",
    "rank_aggregation": "equal attention",
    "fair_star": "FA*IR quota",
    "rooney": "Rooney quota",
    "eor_pairwise": "pairwise EOR",
    "eor_stochastic": "stochastic EOR",
    "det_const_sort": "DetConstSort quota",
    "det_greedy": "DetGreedy quota",
    "logged": "as logged",
    "greedy": "EOR",
    "pairwise": "pairwise EOR",
    "stochastic": "stochastic EOR",
}


def plain_name(policy: str) -> str:
    return PLAIN_NAMES.get(policy, policy)


def shown_names(policies: Mapping[str, str | None]) -> dict[str, str]:
    """For rankings by their keys, each with the policy that made it, if any did.

    A name that the user chose stays as it is, and no two rankings get the same.
    """
    plain = {key: plain_name(key) for key, policy in policies.items() if key == policy}
    return {key: key if plain.get(key, key) in policies else plain[key] for key in policies}
