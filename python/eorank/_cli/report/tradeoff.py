"""What a comparison opens with: how much each strength gains, and what it costs."""

import numpy as np

from ..._auditing import tradeoff_wording
from ..._auditing.tradeoff_wording import Facts
from ..._plotting.tradeoff import by_strength
from . import page

_UNSEEN = 0.02  # of an axis: marks that are so close cannot be told apart


def section(facts: Facts) -> str:
    others = (
        "Another method is drawn only if it differs from boosts."
        if facts.queries > 1
        else "EOR's two variants, pairwise and stochastic, are drawn only if they differ from it."
    )
    caption = (
        "Each mark on a line is a strength. Further right is fairer, and higher finds more. "
        f"{others}"
    )
    return (
        page.terms(tradeoff_wording.dials(facts))
        + page.finding(tradeoff_wording.findings(facts))
        + page.figure(lambda ax: by_strength(_visible(facts), ax), caption, 4.2)
        + page.paragraphs(*tradeoff_wording.key(facts))
        + page.folded("Every method and strength", page.table(tradeoff_wording.table(facts)))
        + page.heading("The policies at full strength")
    )


def _visible(facts: Facts) -> Facts:
    """Without the methods whose line would lie under the usual method's."""
    plain, *points, lottery = facts.judged
    usual = {point.strength: point for point in points if point.method == facts.suited[0]}
    wide, high = _UNSEEN * np.ptp([[p.lowest_share, p.found] for p in [plain, *points]], 0)
    seen = {facts.suited[0]} | {
        point.method
        for point in points
        if abs(point.lowest_share - usual[point.strength].lowest_share) > wide
        or abs(point.found - usual[point.strength].found) > high
    }
    kept = [point for point in points if point.method in seen]
    return facts._replace(points=[plain, *kept, lottery], among_large=None)
