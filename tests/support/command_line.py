"""What the tests of the command line share."""

import csv
import html
import io
import re
import sys
import zipfile

COLUMNS = ["--prob", "prob", "--group", "group"]
COMMAND = [sys.executable, "-m", "eorank"]

SMALL = {"name": ["w", "x", "y"], "group": ["a", "b", "a"], "prob": [0.9, 0.5, 0.1]}
SMALL_CSV = b"name,group,prob\nw,a,0.9\nx,b,0.5\ny,a,0.1\n"
SMALL_RANKED = "name,group,prob,rank\nw,a,0.9,1\nx,b,0.5,2\ny,a,0.1,3\n"


def rows(text, **options):
    return list(csv.reader(io.StringIO(text, newline=""), **options))


def pages(queries):
    """A log in which every query shows two of group a, and none of group b."""
    return "q,group,prob,at\n" + "".join(
        f"{q},{'aaabb'[i]},{0.9 - i / 10:.1f},{i + 1 if i < 2 else ' ' * (q % 2)}\n"
        for q in range(queries)
        for i in range(5)
    )


def commands_in(page):
    """Those that a report says to run next."""
    found = re.findall("<code>(.*?)</code>", page)
    return [html.unescape(re.sub("<[^>]*>", "", command)) for command in found]


def as_bytes(write):
    stream = io.BytesIO()
    write(stream)
    return stream.getvalue()


def zipped(members):
    def write(stream):
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in members.items():
                archive.writestr(name, content)

    return as_bytes(write)


def ods(table):
    """A workbook whose one sheet holds this XML."""
    kind, prefix = (
        "application/vnd.oasis.opendocument.spreadsheet",
        "urn:oasis:names:tc:opendocument",
    )
    spaces = " ".join(f'xmlns:{n}="{prefix}:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="s">{table}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<m/>", "content.xml": content})


def ods_row(*values, more=""):
    """None is a cell that a merged one covers. `more` has attributes for the first cell."""
    cells = []
    for value in values:
        kind = "string" if isinstance(value, str) else f'float" office:value="{value}'
        cell = f'<table:table-cell {more} office:value-type="{kind}"><text:p>{value}</text:p>'
        cells.append(
            "<table:covered-table-cell/>" if value is None else f"{cell}</table:table-cell>"
        )
        more = ""
    return f"<table:table-row>{''.join(cells)}</table:table-row>"
