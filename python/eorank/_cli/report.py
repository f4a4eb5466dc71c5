"""The self-contained HTML report."""

import base64
import io
import warnings
from argparse import Namespace
from collections.abc import Callable, Mapping
from html import escape
from pathlib import Path
from typing import Any

from .. import plot
from .._auditing import logged_wording, pooled_wording
from .._auditing.audit import Audit
from .._auditing.audit_wording import findings, group_table, scope
from .._auditing.compare import Comparison
from .._auditing.logged import LoggedAudit
from .._auditing.pooled import Pooled
from .._auditing.text import Table, percent, points
from .._core import __version__
from .._extras import require
from .._files import replacing

_MOST_ROWS = 100

_STYLE = """
body { font: 17px/1.5 system-ui, sans-serif; color: #1c1c1c; background: #fff;
       max-width: 54rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { margin-bottom: 0 } h2 { margin-top: 2.2rem; font-size: 1.25rem }
.source, figcaption, footer { color: #555; font-size: .9rem }
.finding { border-left: 5px solid #0072b2; background: #f1f7fb; padding: .2rem 1.1rem }
.finding p:first-child { font-weight: 600 }
.table { overflow-x: auto; overflow-wrap: normal }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { padding: .35rem .6rem; border-bottom: 1px solid #ddd; text-align: right }
th:first-child, td:first-child { text-align: left }
figure { margin: 1.5rem 0; break-inside: avoid } img { width: 100% }
"""

_TERMS = (
    "A candidate is relevant if a careful review would find them qualified. A group's share is the "
    "part of its relevant candidates who are above the cut-off. The gap is the highest share minus "
    "the lowest, in percentage points: at zero, a qualified person has the same chance of being "
    "seen in every group. Equal-Opportunity Ranking (EOR) keeps the gap small at every cut-off."
)

_ASSUMPTIONS = [
    "The probabilities are calibrated within each group: of those given 30%, about 30% are "
    "relevant, in every group. This report does not check that.",
    "The file holds the whole pool. Candidates who were filtered out earlier are not counted.",
    "Only fairness between groups is measured. EOR does not change the order inside a group.",
    "A ranking only sets the order of review. A person makes the decision, and is assumed to judge "
    "each candidate fairly.",
]

_POLICIES = {
    "eor": "shows each group the same share of its expected relevant candidates",
    "eor_pairwise": "is EOR, balancing each pair of groups",
    "eor_stochastic": "is EOR drawn at random, so that shares are equal on average over many lists",
    "prp": "sorts by probability and ignores groups",
    "demographic_parity": "shows each group the same part of its members",
    "thompson": "draws who is relevant from the probabilities, and shows them first",
    "uniform": "is a lottery",
    "exposure": "gives groups attention in proportion to their relevance, over the whole list",
    "rank_aggregation": "sorts, then moves groups up until their average attention is nearly equal",
    "fair_star": "sorts, with a statistical minimum for the protected group",
    "rooney": "sorts, with a proportional minimum for the protected group",
}


def write_report(options: Namespace, result: Mapping[str, Audit] | LoggedAudit | Pooled) -> None:
    if isinstance(result, LoggedAudit):
        title, body = "How fair are these rankings?", _logged(result)
    elif isinstance(result, Pooled):
        title = "Which ranking policy is fairest over all queries?"
        body = _finding(pooled_wording.verdict(result))
        if pooled_wording.has_gap(result):
            body += _pooled(result) + _list(
                [f"“{name}” {_POLICIES[name]}." for name in result.rankings]
            )
    elif isinstance(result, Comparison):
        title, body = "Which ranking policy is fairest?", _comparison(result)
    else:
        title, body = "How fair is this ranking?", _single(result, options.k)
    name = "standard input" if options.file == "-" else Path(options.file).name
    basis = (
        f"true labels in “{options.label}”"
        if options.label
        else f"probabilities in “{options.prob}”"
    )
    source = f"From {name}, by “{'” and “'.join(options.group)}”, measured on the {basis}."
    page = (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{title}</title><style>{_STYLE}</style></head><body>\n"
        f'<h1>{title}</h1><p class="source">{escape(source)}</p>\n{body}\n'
        f"<h2>What this assumes</h2>{_list(_ASSUMPTIONS)}\n"
        f"<footer>Made by eorank {__version__}. Method: Rastogi and Joachims, “Fairness in Ranking "
        "under Disparate Uncertainty”, EAAMO 2024.</footer></body></html>\n"
    )
    with replacing(options.report) as stream:
        stream.write(page.encode(errors="replace"))


def _single(audits: Mapping[str, Audit], k: int | None) -> str:
    fair, own = audits.values()
    facts = own._facts(k)
    k, sentences = facts.k, findings(facts)
    if k and own.delta_bound:
        sentences.append(
            f"Ranked by EOR, the top {k:,} would have a gap of {points(fair.delta[k - 1])} points "
            f"and hold {percent(1 - fair.total_cost[k - 1])} of all relevant candidates, against "
            f"{percent(1 - own.total_cost[k - 1])} now."
        )
    by_group = f"<h2>By group</h2><p>{escape(scope(facts))}.</p>"
    return _finding(sentences) + by_group + _table(group_table(facts, _MOST_ROWS)) + _curves(audits)


def _comparison(result: Comparison) -> str:
    k = result._cutoff()
    fairest = min(result, key=lambda name: result[name].unfairness)
    if result[fairest].delta_bound and k:
        verdict = f"Of these policies, “{fairest}” has the smallest gap over all cut-offs."
        sentences = [verdict] * (len(result) > 1) + [
            f"Under “{name}”, which {_POLICIES[name]}, the top {k:,} have a gap of "
            f"{points(result[name].delta[k - 1])} points and hold "
            f"{percent(1 - result[name].total_cost[k - 1])} of all relevant candidates."
            for name in dict.fromkeys([fairest, "prp"])
            if name in result
        ]
    else:
        sentences = findings(result[fairest]._facts(k))
    by_group = "".join(
        f"<h2>By group, under “{name}”</h2>"
        + _table(group_table(result[name]._facts(k), _MOST_ROWS))
        for name in dict.fromkeys([fairest, "prp"])
        if name in result
    )
    key = [f"“{name}” {_POLICIES[name]}." for name in result]
    return (
        f"{_finding(sentences)}<h2>By policy</h2>{_table(result._table())}"
        f"<p>{escape(result._KEY)}</p>{_list(key + result.notes)}{by_group}{_curves(result)}"
    )


def _logged(result: LoggedAudit) -> str:
    caption = "The average gap at each position. The band is one standard error. Lower is fairer."
    shown = (
        f"The {_MOST_ROWS} worst, of {result.queries:,}."
        if result.queries > _MOST_ROWS
        else "Worst first."
    )
    return (
        _finding(result._findings())
        + (_pooled(result._pooled) if result._has_pooled_gap() else "")
        + "<h2>By group, within a query</h2>"
        f"{_table(logged_wording.group_table(result.by_group, _MOST_ROWS))}"
        f"<h2>At every position</h2>{_figure(plot.logged, result, caption)}"
        f"<h2>By query</h2><p>{shown} Gaps are in points.</p>{_table(result._table(_MOST_ROWS))}"
    )


def _pooled(pooled: Pooled) -> str:
    caption = "Each group's pooled share. A ranking is fair over traffic if its marks are level."
    return (
        f"<h2>Over all queries, in the top {pooled.k:,}</h2><p>{escape(pooled_wording.KEY)}</p>"
        + _figure(plot._pooled, pooled, caption)
        + _table(pooled_wording.ranking_table(pooled))
        + "<h2>By group, over all queries</h2>"
        + _table(pooled_wording.group_table(pooled, _MOST_ROWS))
    )


def _curves(audits: Mapping[str, Audit]) -> str:
    captions = {
        plot.gap: "The gap between groups; 0.1 is 10 points. Nearer zero is fairer.",
        plot.group_costs: "The part of each group's relevant candidates not yet shown. In a fair "
        "ranking, the lines of one colour lie together.",
        plot.total_cost: "The part of all relevant candidates not yet shown. Lower is better.",
    }
    return "<h2>At every cut-off</h2>" + "".join(
        _figure(draw, audits, text) for draw, text in captions.items()
    )


def _finding(sentences: list[str]) -> str:
    text = "".join(f"<p>{escape(sentence)}</p>" for sentence in sentences)
    return f'<div class="finding">{text}</div><p>{escape(_TERMS)}</p>\n'


def _list(items: list[str]) -> str:
    return "<ul>" + "".join(f"<li>{escape(item)}</li>" for item in items) + "</ul>\n"


def _table(table: Table) -> str:
    rows = (
        "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) + "</tr>\n"
        for tag, row in zip(["th"] + ["td"] * len(table), table, strict=False)
    )
    return f'<div class="table"><table>{"".join(rows)}</table></div>\n'


def _figure(draw: Callable[..., Any], data: Any, caption: str) -> str:
    figure = require("matplotlib.figure", "cli").Figure(figsize=(8.5, 4), layout="constrained")
    image = io.BytesIO()
    # Text stays text, so the browser's fonts draw the scripts that matplotlib's lack.
    style = {"svg.fonttype": "none", "svg.hashsalt": "eorank"}
    with warnings.catch_warnings(), require("matplotlib", "cli").rc_context(style):
        warnings.simplefilter("ignore")
        draw(data, ax=figure.subplots())
        figure.savefig(image, format="svg", metadata={"Date": None})
    source = "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()
    text = escape(caption)
    return f'<figure><img alt="{text}" src="{source}"><figcaption>{text}</figcaption></figure>\n'
