"""The reports on one pool: the audit of a ranking, and the comparison of policies."""

from argparse import Namespace
from collections.abc import Mapping

import numpy as np

from ..._auditing import audit_wording, compare_wording, terms
from ..._auditing.audit import Audit, analysis_of
from ..._auditing.caveats import PoolFacts
from ..._auditing.compare_wording import Facts, Policy
from ..._auditing.comparison import Comparison, facts_of, luck_of, notes_on_policies
from ..._auditing.naming import Naming
from ..._auditing.price import Outcome, price
from ..._auditing.text import counted, points
from ..._plotting import curves, marks
from . import context, page

_MOST_ROWS = 100
_WITHOUT_SMALL = " Groups that are too small to measure are left out."


def single(options: Namespace, own: Audit, fair: Comparison, naming: Naming) -> page.Parts:
    """`fair` holds EOR's ranking of the same length."""
    analysis, eor = analysis_of(own), fair["eor"]
    facts = analysis.facts(options.k)
    k, pool = facts.k, facts.pool
    sentences = audit_wording.headline(facts, analysis.chance_on_labels(), naming)
    if k and pool.compared >= 2:
        if not pool.on_labels:
            sentences.append(_beside_luck(pool, facts.delta.max(), luck_of(fair)))
        sentences.append(_beside_eor(own, eor, k))
    markup = (
        page.paragraphs(context.cutoff(options, k, analysis.length == pool.candidates))
        + page.heading("By group")
        + page.paragraphs(f"{audit_wording.scope(facts)}.")
        + _group_tables(facts, naming)
        + page.paragraphs(terms.RATES)
    )
    if k and pool.compared:
        markup += page.heading("At every cut-off")
        beside = {} if _are_alike(own, eor) else {"eor": eor}
        markup += _curves(beside | {"this ranking": own}, naming)
    warnings = audit_wording.warnings(facts, naming)
    return page.Parts(sentences, warnings, markup, k, bool(pool.miscalibrated))


def _are_alike(own: Audit, eor: Audit) -> bool:
    """Whether each place has the same group and the same relevance. Ties may go either way."""
    pool, (order, fair) = analysis_of(own).pool, (analysis_of(a).orders for a in (own, eor))
    return all(np.array_equal(of[order], of[fair]) for of in (pool.codes, pool.relevance))


def _beside_eor(own: Audit, eor: Audit, k: int) -> str:
    if _are_alike(own, eor):
        alone = price(_outcome("this ranking", own, k), None)
        return f"EOR would do the same at every cut-off. {alone}"
    fair = analysis_of(eor)
    return (
        f"Ranked by EOR, the top {k:,} would have a gap of {points(fair.judged.shares.gap[k - 1])} "
        f"points{terms.AMONG_LARGE * fair.has_small_groups}. "
        + price(_outcome("EOR", eor, k), _outcome("now", own, k))
    )


def _outcome(name: str, audit: Audit, k: int) -> Outcome:
    return Outcome(name, 1 - audit.total_cost[k - 1], analysis_of(audit).impact_ratio(k))


def _beside_luck(pool: PoolFacts, widest: float, reach: float) -> str:
    size = (
        "within the reach of luck"
        if widest <= reach
        else "about as wide as luck can make it"
        if widest < 1.05 * reach
        else "wider than luck can make it"
    )
    if widest >= 1.05 * reach > 0:
        size = f"{widest / reach:,.1f} times as wide"
    return f"{compare_wording.luck(pool, reach)} This ranking's widest gap is {size}."


def comparison(options: Namespace, result: Comparison, naming: Naming) -> page.Parts:
    facts = facts_of(result)
    few, rest = compare_wording.split(facts)
    luck = [compare_wording.luck(facts.pool, luck_of(result))] if facts.has_gap else []
    notes = notes_on_policies(result)
    markup = (
        page.heading("At the cut-off")
        + page.paragraphs(context.cutoff(options, facts.k, facts.length == facts.pool.candidates))
        + _picture(facts, few)
        + page.table(compare_wording.table_at_cutoff(facts, few))
        + _others(rest, page.table(compare_wording.table_at_cutoff(facts, rest)))
        + page.paragraphs(*compare_wording.key(facts))
        + context.policies(result)
        + (page.folded("Notes on the policies", page.bullets(notes)) if notes else "")
        + page.heading("Over every cut-off")
        + page.paragraphs(*compare_wording.on_average(facts))
        + _over_cutoffs(result, few, naming)
        + (_others(rest, _over_cutoffs(result, rest, naming)) if rest else "")
        + page.heading("By group")
        + page.paragraphs(terms.RATES)
        + _by_group(result, few, naming)
        + _others(rest, _by_group(result, rest, naming))
    )
    warnings = [*luck, *compare_wording.warnings(facts, naming)]
    findings = compare_wording.at_cutoff(facts)
    return page.Parts(findings, warnings, markup, facts.k, bool(facts.pool.miscalibrated))


def _others(rest: list[Policy], markup: str) -> str:
    return page.folded(counted(len(rest), "other policy", "other policies"), markup) if rest else ""


def _picture(facts: Facts, policies: list[Policy]) -> str:
    if not facts.has_gap:
        return ""
    spots = {own.name: (own.gap, own.found) for own in policies}
    title = f"Fairness against relevance found, top {facts.k:,}"
    return page.figure(
        lambda ax: curves.trade_off(spots, ax, title, [own.kind or own.key for own in policies]),
        "Each mark is a policy. The best lie low and to the right."
        + _WITHOUT_SMALL * facts.pool.has_small_groups,
        3.6 + 0.1 * len(spots),
    )


def _over_cutoffs(result: Comparison, policies: list[Policy], naming: Naming) -> str:
    markup = page.table(compare_wording.table_on_average(policies))
    if facts_of(result).has_gap:
        markup += _curves({own.key: result[own.key] for own in policies}, naming)
    return markup


def _by_group(result: Comparison, policies: list[Policy], naming: Naming) -> str:
    facts = facts_of(result)
    return "".join(
        page.folded(
            f"Under {own.name}",
            _group_tables(analysis_of(result[own.key]).facts(facts.k, facts.pool), naming),
        )
        for own in policies
    )


def _group_tables(facts: audit_wording.Facts, naming: Naming) -> str:
    shares = page.table(audit_wording.group_table(facts, _MOST_ROWS, naming), main=4)
    return shares + page.table(audit_wording.rate_table(facts, _MOST_ROWS, naming))


def _curves(audits: Mapping[str, Audit], naming: Naming) -> str:
    drawn = curves.each(audits, judged=True)
    height, small = 3.8 + 0.1 * len(drawn), _WITHOUT_SMALL * drawn[0].omits_groups
    return (
        page.figure(
            lambda ax: marks.in_points(curves.gap(drawn, ax, naming, "below")),
            f"The gap at each cut-off. Nearer zero is fairer.{small}",
            height,
        )
        + page.figure(
            lambda ax: curves.costs_apart(drawn, ax, naming),
            "The part of each group's relevant candidates not yet shown. In a fair ranking, the "
            f"groups' lines lie together. The dotted line is a lottery.{small}",
            1.4 * curves.panel_grid(len(drawn))[0] + 2.2,
        )
        + page.figure(
            lambda ax: curves.total_cost(drawn, ax, "below"),
            "The part of all relevant candidates not yet shown. Lower is better.",
            height,
        )
    )
