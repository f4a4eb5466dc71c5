"""The meaning of the words that results use. Each comes before its first use."""

SHARE = (
    "A relevant candidate is one whom a careful review would find qualified. A group's share is "
    "the part of its relevant candidates that a ranking shows."
)
GAP = "The gap is the highest share minus the lowest, in percentage points, so 0 is fairest."
EOR = "Equal-Opportunity Ranking (EOR) keeps the shares close wherever a reader stops."
OPENING = f"{SHARE} {GAP} {EOR}"
OPENING_ON_QUERIES = (
    f"{OPENING} Pairwise and stochastic EOR are two variants of it. A pooled share is a group's "
    "share with all queries added together."
)

IMPACT_RATIO = (
    "The impact ratio is the lowest group's selection rate (the part of its members who are shown, "
    "relevant or not) over the highest group's. Higher is better, and 1 means equal rates."
)
RATES = (
    "A selection rate is the part of a group's members who are shown, relevant or not. A group's "
    "impact ratio is its rate over the highest group's: higher is better, and 1 means equal rates. "
    "EOR does not make these rates equal, and hiring law may look at them."
)
#: Qualifies a figure that leaves out the groups which are too small to measure.
AMONG_LARGE = " among the groups large enough to measure"
