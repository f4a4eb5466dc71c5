"""The self-contained HTML report."""

from argparse import Namespace
from collections.abc import Mapping
from typing import TypeAlias

from ..._auditing import terms
from ..._auditing.audit import Audit
from ..._auditing.click_audit import ClickAudit
from ..._auditing.comparison import Comparison
from ..._auditing.logged import LoggedAudit
from ..._auditing.naming import Naming
from ..._auditing.pooled import Pooled
from ..._auditing.tradeoff_wording import Facts
from ..._core import __version__
from ..._files import replacing
from . import context, one_pool, page, queries, tradeoff

#: One ranking comes with EOR's of the same pool.
Result: TypeAlias = tuple[Audit, Comparison] | Comparison | LoggedAudit | Pooled

_CREDIT = (
    f"Made by eorank {__version__}. Method: Rastogi and Joachims, “Fairness in Ranking under "
    "Disparate Uncertainty”, EAAMO 2024."
)


def write_report(
    options: Namespace, result: Result, free: Mapping[str, str], by_strength: Facts | None
) -> None:
    """`free` is as for `context.next_steps`."""
    naming = Naming(tuple(options.group))
    if isinstance(result, ClickAudit):
        title, parts = (
            "How fair are these rankings, by their clicks?",
            queries.clicks(options, result, naming),
        )
    elif isinstance(result, LoggedAudit):
        title, parts = "How fair are these rankings?", queries.logged(options, result, naming)
    elif isinstance(result, Pooled):
        title = "Which ranking policy is fairest over all queries?"
        parts = queries.comparison(options, result, naming)
    elif isinstance(result, Comparison):
        title = "Which ranking policy is fairest?"
        parts = one_pool.comparison(options, result, naming)
    else:
        title, parts = "How fair is this ranking?", one_pool.single(options, *result, naming)
    body = (
        page.terms(terms.OPENING_ON_QUERIES if options.query else terms.OPENING)
        + (tradeoff.section(by_strength) if by_strength and by_strength.compared > 1 else "")
        + page.finding(parts.findings)
        + page.warnings(parts.warnings)
        + parts.markup
        + context.next_steps(options, parts, free)
        + context.assumptions(options, parts.are_clicks)
    )
    text = page.document(title, context.source(options, parts.are_clicks), body, _CREDIT)
    with replacing(options.report) as stream:
        stream.write(text.encode(errors="replace"))
