"""What a comparison draws first: how much each strength gains, and what it costs."""

from ..._auditing import tradeoff_wording
from ..._plotting.tradeoff import by_strength
from . import page


def added_to(parts: page.Parts, facts: tradeoff_wording.Facts) -> page.Parts:
    usual, *more = tradeoff_wording.findings(facts)
    advice = "You can choose a middle way: a method's strength runs from 0, a plain sort, to 1."
    if facts.queries > 1:
        advice += " One method is boosts, which multiply each group's probabilities by a factor."
    caption = (
        "Each mark is a strength, and the numbers name those of one method. Further right is "
        "fairer, and higher finds more."
    )
    markup = (
        page.figure(lambda ax: by_strength(facts, ax), caption, 4.2)
        + page.paragraphs(" ".join(more))
        + page.folded(
            "Every method and strength",
            page.paragraphs(*tradeoff_wording.key(facts))
            + page.table(tradeoff_wording.table(facts)),
        )
    )
    return parts._replace(
        findings=[*parts.findings, f"{advice} {usual}"], markup=markup + parts.markup
    )
