"""The names of the policies that `compare` knows."""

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
)
NEED_PROTECTED = ("fair_star", "rooney")
