"""The parts of a page. Everything that is passed in is text, never markup, unless it says so."""

import base64
import io
import re
from collections.abc import Callable
from html import escape
from typing import Any, NamedTuple
from warnings import catch_warnings, simplefilter

from ..._auditing.text import Table
from ..._extras import require

_STYLE = """
body { font: 17px/1.5 system-ui, sans-serif; color: #1c1c1c; background: #fff;
       max-width: 50rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { margin-bottom: 0; line-height: 1.2 } h2 { margin-top: 2.2rem; font-size: 1.25rem }
.terms { font-size: .95rem }
.source, figcaption, footer { color: #555; font-size: .9rem }
.finding { border-left: 5px solid #0072b2; background: #f1f7fb; padding: .2rem 1.1rem }
.finding p:first-child, summary { font-weight: 600 }
.warnings { border-left: 5px solid #999; background: #f6f6f6; padding: .2rem 1.1rem;
            margin: 1rem 0; font-size: .9rem }
details { margin: 1rem 0 } summary { cursor: pointer }
code { background: #f0f0f0; padding: 0 .2em; font-size: .9em } .flag { white-space: nowrap }
.table { overflow-x: auto; margin: 1rem 0 }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { padding: .35rem .6rem; border-bottom: 1px solid #ddd; text-align: right;
         overflow-wrap: normal; vertical-align: bottom }
td:first-child, th:first-child { text-align: left; overflow-wrap: anywhere; min-width: 6em }
td:nth-child(2) { font-weight: 600 }
figure { margin: 1.5rem auto; max-width: 38rem; break-inside: avoid } img { width: 100% }
@media (max-width: 600px) {
  body { font-size: 16px; padding: 0 .7rem; margin-top: 1rem } h1 { font-size: 1.6rem }
  .finding, .warnings { padding: .1rem .7rem } ul { padding-left: 1.2rem }
  table { font-size: 13px } th { font-size: 11px } th, td { padding: .3rem .2rem }
}
"""
_WIDTH = 5.2  # inches: the text of a figure can still be read on a phone


class Parts(NamedTuple):
    """What one kind of report has of its own."""

    findings: list[str]
    warnings: list[str]
    markup: str
    k: int
    is_miscalibrated: bool
    are_clicks: bool = False  # whether the labels were taken as those


def document(title: str, source: str, markup: str, footer: str) -> str:
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head><body>\n"
        f'<h1>{escape(title)}</h1><p class="source">{escape(source)}</p>\n{markup}\n'
        f"<footer>{escape(footer)}</footer></body></html>\n"
    )


def heading(text: str) -> str:
    return f"<h2>{escape(text)}</h2>"


def paragraphs(*sentences: str) -> str:
    return "".join(f"<p>{escape(sentence)}</p>\n" for sentence in sentences)


def finding(sentences: list[str]) -> str:
    return f'<div class="finding">{paragraphs(*sentences)}</div>'


def terms(text: str) -> str:
    return f'<p class="terms">{escape(text)}</p>\n'


def warnings(sentences: list[str]) -> str:
    return f'<div class="warnings">{paragraphs(*sentences)}</div>' if sentences else ""


def bullets(items: list[str]) -> str:
    return "<ul>" + "".join(f"<li>{escape(item)}</li>" for item in items) + "</ul>\n"


def steps(items: list[tuple[str, str]]) -> str:
    """Each is a sentence and a command."""
    lines = (f"<li>{_unbroken(why)}<br><code>{_unbroken(what)}</code></li>" for why, what in items)
    return f"<ul>{''.join(lines)}</ul>\n"


def _unbroken(text: str) -> str:
    """As markup in which no line ends inside a flag."""
    return re.sub(r"(?<= )-[-a-z]+", r'<span class="flag">\g<0></span>', escape(text))


def folded(summary: str, markup: str) -> str:
    return f"<details><summary>{escape(summary)}</summary>{markup}</details>\n"


def table(rows: Table, main: int = 1) -> str:
    """Column `main` goes beside the names, where no screen is too narrow for it."""
    lines = (
        "".join(
            f"<{tag}>{escape(c)}</{tag}>"
            for c in [row[0], row[main], *row[1:main], *row[main + 1 :]]
        )
        for tag, row in zip(["th"] + ["td"] * len(rows), rows, strict=False)
    )
    return (
        f'<div class="table"><table>{"".join(f"<tr>{line}</tr>" for line in lines)}</table></div>\n'
    )


def figure(draw: Callable[[Any], object], caption: str, height: float = 3.8) -> str:
    """`draw` takes the axes."""
    canvas = require("matplotlib.figure", "cli").Figure((_WIDTH, height), layout="constrained")
    image = io.BytesIO()
    # Text stays text, so the browser's fonts draw the scripts that matplotlib's lack.
    style = {"svg.fonttype": "none", "svg.hashsalt": "eorank"}
    with catch_warnings(), require("matplotlib", "cli").rc_context(style):
        simplefilter("ignore")
        draw(canvas.subplots())
        canvas.savefig(image, format="svg", metadata={"Date": None}, bbox_inches="tight")
    source = "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()
    text = escape(caption)
    return f'<figure><img alt="{text}" src="{source}"><figcaption>{text}</figcaption></figure>\n'
