"""The HTML reports."""

import base64
import html
import re
import shlex
from pathlib import Path

import pytest
from command_line import commands_in, pages

from eorank import datasets, tradeoff
from eorank._auditing.tradeoff import facts_of
from eorank._cli import main
from eorank._cli.report.tradeoff import section

LINES = [*pages(40).replace(",b,", ",<b>$,").splitlines(), "alone,a,0.5,1"]
LOG = "".join(f"{line},{i % 2 if i else 'won'}\n" for i, line in enumerate(LINES))
KINDS = {
    "audit": (["audit", "-k", "30"], "The top 30 reach"),
    "labels": (["audit", "--label", "won"], "The probabilities are miscalibrated in “group = a”"),
    "log": (["audit", "--query", "q", "--position", "at"], "1 query with nothing to measure"),
    "two columns": (["audit", "--query", "q", "--group", "won"], "group = a, won = 1"),
    "compare": (["compare", "-k", "30"], "equal selection rates"),
    "compare a log": (["compare", "--query", "q", "-k", "2"], "Under plain sort, pooled over 41"),
}


@pytest.mark.parametrize(("command", "expected"), KINDS.values(), ids=KINDS)
def test_report(run, command, expected):
    run(command[0], LOG, *command[1:], "--report", "out.html")
    page = Path("out.html").read_text("utf-8")
    assert "group = &lt;b&gt;$" in page
    assert "<b>" not in page
    assert page.count("src=") == page.count('src="data:') > 0
    for text in (expected, "The cut-off is where", "pool was taken to be", "A person makes the"):
        assert text in html.unescape(page)
    opening = page[page.index('class="finding"') : page.index("<img")]
    assert ("a strength of 0.8" in opening and "<h2>" not in opening) == (command[0] == "compare")
    text = page[page.index("<body>") :]
    assert text.index("EOR") == text.index("(EOR)") + 1
    assert text.index("gap") == text.index("gap is the highest share")
    last = shlex.split(commands_in(page)[-1])
    assert main(last[1:]) == 0, "what it says to run next"


def test_a_method_that_would_lie_under_eor_is_not_drawn():
    facts = facts_of(tradeoff(*datasets.admissions(), 500, strengths=[0.5, 1]))
    [picture] = pictures(section(facts))
    assert ">EOR<" in picture
    assert not re.search("pairwise|stochastic", picture)


def test_a_report_never_replaces_data(run):
    assert "ends in .html" in run("audit", LOG, "--report", "book.xlsx", status=1).err


@pytest.mark.usefixtures("unrendered")
def test_the_next_steps_keep_the_flags_and_spare_the_files(run):
    more = ["--label", "won", "--missing-group", "?", "-k", "999", "--report", "out.html"]
    run("audit", LOG.replace("alone,a", "alone,"), *more, name="ranked.csv")
    page = Path("out.html").read_text("utf-8")
    calibrate, compare, rank = commands_in(page)
    assert '<span class="flag">--missing-group</span>' in page, "no line ends inside it"
    assert "--missing-group '?'" in calibrate
    assert "--label won" in compare
    assert rank.endswith("-o new-ranked.csv")
    assert "the top 201, all that were shown" in page


def pool_with_tiny_groups():
    """Sorted by probability. The top 200 hold one tiny group whole, and none of another."""
    groups = [("few", 0.95, 2), ("a", 0.9, 1000), ("b", 0.45, 100), ("rare", 0.4, 1)]
    return "group,prob\n" + "".join(f"{name},{p}\n" * size for name, p, size in groups)


def boxes(page):
    found = re.findall('(?s)<div class="finding">(.*?)</div>', page)
    return [html.unescape(box) for box in found]


def pictures(markup):
    found = re.findall('base64,([^"]*)', markup)
    return [base64.b64decode(picture).decode() for picture in found]


def test_an_audits_box_holds_only_what_can_be_measured(run):
    run("audit", pool_with_tiny_groups(), "-k", "200", "--report", "out.html")
    page = Path("out.html").read_text("utf-8")
    [box] = boxes(page)
    assert "“group = a” and 0.0% of those in “group = b”: a gap of 19.8 points" in box
    assert "would have a gap of 0.2 points among the groups large enough" in box
    assert "EOR finds 18.1% of all relevant candidates, against 19.0% now" in box
    assert not re.search("few|rare", box + pictures(page)[1])
    assert "group = few (too small)" in page


def test_a_comparison_gives_the_price_and_folds_most_policies_away(run):
    run("compare", pool_with_tiny_groups(), "-k", "200", "--report", "out.html")
    page = Path("out.html").read_text("utf-8")
    by_strength, verdict = boxes(page)
    assert "A strength of 1 lifts the lowest share from 0.0% to 18.0%" in by_strength
    assert (
        "The price: DetGreedy quota finds 18.2% of all relevant candidates, against 19.0%"
        in verdict
    )
    assert (
        "Under EOR the gap is 0.2 points. It finds 18.1%, and its impact ratio is 0.989" in verdict
    )
    assert ">pairwise EOR<" in pictures(page)[0], "it differs from EOR here"
    assert "<th>among large groups" not in page
    assert "<summary>7 other policies" in page
    unfolded = re.sub("(?s)<details>.*?</details>", "", page)
    assert "DetConstSort" in page
    assert not any("DetConstSort" in picture for picture in pictures(unfolded))
    assert "DetConstSort" not in unfolded[: unfolded.index("<h2>By group")]


@pytest.mark.parametrize("query", [[], ["--query", "q"]])
@pytest.mark.usefixtures("unrendered")
def test_a_tiny_group_sets_no_impact_ratio(run, query):
    """The top 130 hold all of the tiny group, half of a, and 28% of b."""
    groups = [("few", 0.9, 2), ("a", 0.5, 100), ("b", 0.5, 28), ("a", 0.5, 100), ("b", 0.5, 72)]
    content = "q,group,prob\n" + "".join(f"1,{name},{p}\n" * size for name, p, size in groups)
    run("audit", content, *query, "-k", "130", "--report", "out.html")
    table = re.search("selection rate[^<]*</th>.*", Path("out.html").read_text("utf-8"))[0]
    ratios = re.findall("<td>group = ([^<]*)</td><td>[^<]*</td><td>([^<]*)", table)
    assert dict(ratios) == {"a": "1.000", "b": "0.560", "few (too small)": "-"}


def test_the_audit_of_eors_own_ranking_looks_fair(run):
    content = "group,prob\n" + "a,0.5\nb,0.5\n" * 500
    run("audit", content, "-k", "100", "--report", "out.html")
    page = Path("out.html").read_text("utf-8")
    assert "EOR would do the same at every cut-off. In all, this ranking finds 10.0%" in page
    gap = pictures(page)[0]
    assert "Gap between groups, in points" in gap
    assert ">\u22122<" in gap, "0.2 points do not fill the picture"
    assert ">EOR<" not in gap, "it would hide this ranking"
