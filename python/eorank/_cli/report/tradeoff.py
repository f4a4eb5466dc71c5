"""What a comparison opens with: how much each strength gains, and what it costs."""

from ..._auditing import tradeoff_wording
from ..._plotting.tradeoff import by_strength
from . import page


def section(facts: tradeoff_wording.Facts) -> str:
    caption = (
        "Each mark is a strength, and the numbers name those of one method. Further right is "
        "fairer, and higher finds more. Methods that do equally well lie on top of each other."
    )
    return (
        page.terms(tradeoff_wording.dials(facts))
        + page.finding(tradeoff_wording.findings(facts))
        + page.figure(lambda ax: by_strength(facts, ax), caption, 4.2)
        + page.paragraphs(*tradeoff_wording.key(facts))
        + page.folded("Every method and strength", page.table(tradeoff_wording.table(facts)))
        + page.heading("The policies at full strength")
    )
