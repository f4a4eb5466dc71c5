"""What a report says around its figures: its source, its terms, and what to run next."""

import shlex
from argparse import Namespace
from collections.abc import Iterable, Mapping
from pathlib import Path

from ..._auditing.policies import plain_name
from . import page

_POLICIES = {
    "eor": "shows each group the same share of its expected relevant candidates",
    "eor_pairwise": "balances each pair of groups, which suits a pool with tiny groups",
    "eor_stochastic": "is drawn at random, so that each query's shares are equal on average",
    "prp": "sorts by probability and ignores groups",
    "demographic_parity": "shows each group the same part of its members",
    "thompson": "draws who is relevant from the probabilities, and shows them first",
    "uniform": "gives everyone the same chance",
    "exposure": "gives groups attention in proportion to their relevance, over the whole list",
    "rank_aggregation": "sorts, then moves groups up until their average attention is nearly equal",
    "fair_star": "sorts, with a statistical minimum for the protected group",
    "rooney": "sorts, with a proportional minimum for the protected group",
    "det_const_sort": "gives every group at least its part of the pool, and sorts within that",
    "det_greedy": "takes the best candidate from the groups that are behind their part of the pool",
}


def policies(names: Iterable[str]) -> str:
    key = [f"“{plain_name(name)}” {_POLICIES[name]} (--policy {name})." for name in names]
    return page.folded("What each policy does", page.bullets(key))


def _file(options: Namespace) -> str:
    return "standard input" if options.file == "-" else Path(options.file).name


def source(options: Namespace, are_clicks: bool) -> str:
    basis = (
        f"{'clicks' if are_clicks else 'true labels'} in “{options.label}”"
        if options.label
        else f"probabilities in “{options.prob}”"
        if options.score is None
        else f"scores in “{options.score}”, calibrated by {Path(options.calibrator).name}"
    )
    return f"From {_file(options)}, by “{'” and “'.join(options.group)}”, measured on the {basis}."


def cutoff(options: Namespace, k: int, everything_shown: bool) -> str:
    each, average = (" of each query", " of an average query") if options.query else ("", "")
    usual = f"about as many as the pool{average} has relevant candidates"
    usual += ", or a first page if those are very few" * bool(options.query)
    why = (
        "as you asked with -k"
        if options.k == k
        else f"{usual}; choose another with -k"
        if everything_shown and options.k is None
        else "all that were shown"
    )
    return f"The cut-off is where reviewers stop reading. Here it is the top {k:,}{each}, {why}."


def assumptions(options: Namespace, are_clicks: bool) -> str:
    of_pools = [
        "The probabilities are calibrated within each group: of those given 30%, about 30% are "
        "relevant, in every group. This report "
        + ("tests that against the labels." if options.label else "does not check that."),
        "The file holds the whole pool. Candidates who were filtered out earlier are not counted.",
    ]
    of_clicks = [
        "A click needs both relevance and a look, and the chance of a look is the given "
        "attention, which depends only on the place."
    ]
    if options.weight:
        of_pools = ["Each row stands for as many rows of the whole pool as its weight says."]
    return page.heading("What this assumes") + page.bullets(
        [
            *of_pools,
            *of_clicks * are_clicks,
            "Only fairness between groups is measured. EOR keeps the order inside a group.",
            "A ranking only sets the order of review. A person makes the decision, and is assumed "
            "to judge each candidate fairly.",
        ]
    )


def _command(options: Namespace, name: str, *more: str) -> str:
    """On the same file and columns."""
    flags = ["prob", "score", "calibrator", "group", "query", "missing_group"]
    words = ["eorank", name, "FILE" if options.file == "-" else _file(options)]
    for flag in [*flags, "source", "encoding", "sheet", "decimal_mark"]:
        given = getattr(options, flag)
        for value in given if isinstance(given, list) else [given] * (given is not None):
            words += ["--from" if flag == "source" else f"--{flag.replace('_', '-')}"]
            words += [Path(value).name if flag == "calibrator" else value]
    return shlex.join([*words, *["--exact-labels"] * options.exact_labels, *more])


def _attention(options: Namespace) -> list[str]:
    given = options.attention
    if given is None:
        return []
    return ["--attention", given if isinstance(given, str) else ",".join(map(str, given))]


def _other_than(name: str, in_use: str | None) -> str:
    return f"new-{name}" if in_use and Path(in_use).name == name else name


def next_steps(options: Namespace, parts: page.Parts, free: Mapping[str, str]) -> str:
    """`free` has a name that the file does not have yet for "rank" and for "probability"."""
    k, miscalibrated = parts.k, parts.is_miscalibrated
    attention = _attention(options)
    clicks = [
        *attention,
        *["--position", options.position] * bool(options.position),
    ] * parts.are_clicks
    groups = [word for name in options.group for word in ("--group", name)]
    score, label = options.prob or options.score, options.label or "OUTCOME"
    calibrate = ["eorank", "calibrate", "PAST", "--score", score, *groups, "--label", label]
    calibrate += clicks
    if options.missing_group:
        calibrate += ["--missing-group", options.missing_group, "--fallback", "pooled"]
    saved = _other_than("calibrator.json", options.calibrator)
    instead = (
        "this file as --calibrator" if options.score else "--score and --calibrator for --prob"
    )
    if options.weight:
        calibrate[2], why = (
            _file(options),
            (
                "Fit the curves again on these clicks. Then fit boosts with them on whole pools, "
                "which need no outcomes, and keep exploring:"
            ),
        )
        words = [
            *calibrate,
            "--weight",
            options.weight,
            *["--position", "POSITION"] * (not options.position),
        ]
        return page.heading("What to run next") + page.steps(
            [(why, shlex.join([*words, "-o", saved]))]
        )
    # Clicks say nothing without their positions.
    labelled = (
        ["--label", label, *clicks] if options.label and (options.position or not clicks) else []
    )
    labelled += attention * ("--attention" not in labelled)
    top, method = ["-k", str(k)], ["--method", "stochastic"] * bool(options.query)
    items = []
    if miscalibrated or not (options.label or options.calibrator):
        why = (
            "First calibrate the probabilities"
            if miscalibrated
            else "Unless the probabilities are known to be calibrated, check and mend them"
        )
        items.append(
            (
                f"{why} on a file of past candidates whose outcomes are known. Then give "
                f"{instead}:",
                shlex.join([*calibrate, "-o", saved]),
            )
        )
    if options.command == "audit":
        report = [*labelled, "--report", _other_than("compare.html", options.report)]
        items.append(
            ("See what other policies would do:", _command(options, "compare", *top, *report))
        )
    if options.query and k:
        fitted = [*labelled, "-o", "boosts.json"]
        why = (
            "Fit boosts, for equal shares over all queries; --max-loss sets a budget. Then give "
            "--boosts to the next command, in place of --method:"
        )
        items.append((why, _command(options, "boosts", *top, *fitted)))
    output = ["--rank-column", free["rank"]] * (free["rank"] != "rank")
    if options.score:
        output += ["--prob-column", free["probability"]]
    output += ["--keep-all", "-o", _other_than("ranked.csv", options.file)]
    items.append(
        (
            "Rank by EOR, keeping the rest of the pool in the file so that it can be audited. "
            "Add --strength to choose less than 1:",
            _command(options, "rank", *top, *method, *output),
        )
    )
    return page.heading("What to run next") + page.steps(items)
