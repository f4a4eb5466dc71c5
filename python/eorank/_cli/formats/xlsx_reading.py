"""Reads xlsx, Strict Open XML included, in one pass with the standard library's XML parser.

openpyxl's own reader pads every row to the formatted area, needs a second pass to see formulas,
and takes three times as long for a cell. It serves for number formats, dates and addresses.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder, XMLParser, fromstring

from ..._extras import require
from ..messages import progress, reading
from .number_formats import DATE_OR_TIME, built_in_formats, date_or_time
from .sheets import FORMULA_LINKS, HIDDEN_ROWS, XLSX_COLUMNS, XLSX_ROWS, Area, Book, Cell, Sheet

_DAMAGED = "the file is not a readable xlsx workbook"
_ROWS_A_REPORT = 50_000
#: Cells and rows that have a style and no value. Cutting them out is far quicker than parsing them.
#: One must stay if the next has no address, since that is then placed by counting.
_EMPTY_CELLS = re.compile(rb'<c r="[^<>]*/>(?=<c r="[A-Z]|</row>)')
_EMPTY_ROWS = re.compile(rb'<row r="[^<>]*(?:/>|></row>)(?=<row r=")')
_CDATA = b"<![CDATA["
_ESCAPE = re.compile("_x([0-9a-fA-F]{4})_")
_LOST_PARTS = {
    "comments": "comments",
    "threadedComment": "comments",
    "drawing": "pictures and charts",
}
_LOST_LOOKS = {
    "conditionalFormatting": "conditional formats",
    "dataValidations": "validation rules",
    "autoFilter": "filters",
    "tablePart": "table styles",
    "sheetProtection": "protection",
    "headerFooter": "page set-up",
    "pivotTable": "pivot tables",
    "vbaProject": "macros",
    "definedName": "named ranges",
}


def open_book(data: bytes) -> Book:
    with reading(_DAMAGED):
        package = _Package(data)
        readers = {name: partial(package.read, part) for name, part in package.sheets.items()}
        return Book(readers, package.hidden)


def _local(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _relation_id(element: Element) -> str | None:
    return next((value for key, value in element.items() if key.endswith("}id")), None)


def _is_set(element: Element | None, name: str) -> bool:
    return element is not None and element.get(name) in ("1", "true")


def _area(address: str) -> Area:
    left, top, right, bottom = require("openpyxl.utils", "cli").range_boundaries(address)
    return (
        (top or 1) - 1,
        (left or 1) - 1,
        (bottom or XLSX_ROWS) - 1,
        (right or XLSX_COLUMNS) - 1,
    )


def _unescaped(*runs: str) -> str:
    """Joins runs of text. In each, _xHHHH_ stands for a unit of UTF-16, so an emoji takes two.
    Half of such a pair is no character, and stays as it was spelled."""
    text = "".join(runs)
    if "_x" not in text:
        return text
    text = "".join(_ESCAPE.sub(lambda found: chr(int(found[1], 16)), run) for run in runs)
    text = text.encode("utf-16-le", "surrogatepass").decode("utf-16-le", "surrogatepass")
    return re.sub("[\ud800-\udfff]", lambda found: f"_x{ord(found[0]):04X}_", text)


def _row_number(row: Element, last: int) -> int:
    """A row that has no number is where its cells say, or else below the last."""
    if number := row.get("r"):
        return int(number) - 1
    address = next((cell.get("r") for cell in row if cell.get("r")), None)
    return _area(address)[0] if address and address[-1].isdigit() else last + 1


class _Package:
    def __init__(self, data: bytes) -> None:
        self.zip = zipfile.ZipFile(io.BytesIO(data))
        self.names = {name.lower().replace("\\", "/"): name for name in self.zip.namelist()}
        main = dict(self.relations("").values()).get("officeDocument", "xl/workbook.xml")
        book, relations = self.tree(main), self.relations(main)
        self.parts = dict(relations.values())
        self.from_1904 = _is_set(book.find("{*}workbookPr"), "date1904")
        self.to_be_computed = _is_set(book.find("{*}calcPr"), "fullCalcOnLoad")
        listed = {_unescaped(s.attrib["name"]): s for s in book.iterfind(".//{*}sheet")}
        self.hidden = {name for name, s in listed.items() if s.get("state", "visible") != "visible"}
        found = {name: relations.get(_relation_id(s) or "") for name, s in listed.items()}
        self.sheets = {name: own[1] for name, own in found.items() if own and own[0] == "worksheet"}
        own = (part for part in book.iter() if not part.get("name", "").startswith("_xlnm."))
        features = {*self.parts, *map(_local, own)}
        self.looks = {_LOST_LOOKS[name] for name in features & _LOST_LOOKS.keys()}
        self.formats, self.styled = self._styles()

    def tree(self, part: str) -> Element:
        return fromstring(self.zip.read(self.names[part.lower()]))

    def relations(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the target of each, by its id."""
        folder, name = posixpath.split(part)
        path = posixpath.join(folder, "_rels", f"{name}.rels")
        found = {}
        for relation in self.tree(path) if path.lower() in self.names else []:
            kind, target = posixpath.basename(relation.attrib["Type"]), relation.attrib["Target"]
            if kind != "hyperlink":
                target = posixpath.normpath(posixpath.join(folder, target)).lstrip("/")
            found[relation.attrib["Id"]] = kind, target
        return found

    def stream(self, part: str, path: str) -> Iterator[Element]:
        """Each child of the element at `path` once it is whole, and then the root without them."""
        builder = TreeBuilder()
        holder, parser = builder.start("holder", {}), XMLParser(target=builder)
        block, has_cdata = b"", False  # inside which text may look like an empty cell
        with self.zip.open(self.names[part.lower()]) as stream:
            while True:
                before, block = block[-len(_CDATA) :], stream.read(2**16)
                has_cdata = has_cdata or _CDATA in before + block
                if block and has_cdata:
                    parser.feed(block)
                elif block:
                    parser.feed(_EMPTY_ROWS.sub(b"", _EMPTY_CELLS.sub(b"", block)))
                else:
                    parser.close()
                if (parent := holder.find(path)) is not None:
                    whole = slice(-1 if block else None)
                    yield from parent[whole]
                    del parent[whole]
                if not block:
                    yield holder[0]
                    return

    def _styles(self) -> tuple[dict[str, str], set[str]]:
        """The number format of each style that has one, and the styles that have more to them."""
        if "styles" not in self.parts:
            return {}, set()
        tree = self.tree(self.parts["styles"])
        codes = dict(built_in_formats())
        for own in tree.iterfind("{*}numFmts/{*}numFmt"):
            codes[int(own.attrib["numFmtId"])] = own.attrib["formatCode"]
        styles = {str(i): xf for i, xf in enumerate(tree.iterfind("{*}cellXfs/{*}xf"))}
        formats = {i: codes.get(int(xf.get("numFmtId", 0)), "General") for i, xf in styles.items()}
        plain = (
            [styles["0"].get(name) for name in ("fontId", "fillId", "borderId")] if styles else []
        )
        return (
            {i: code for i, code in formats.items() if code != "General"},
            {
                i
                for i, xf in styles.items()
                if [xf.get(n) for n in ("fontId", "fillId", "borderId")] != plain
            },
        )

    def text_of(self, string: Element) -> str:
        """Without the phonetic guides that Japanese text carries."""
        if len(string) == 1 and string[0].tag.endswith("}t"):
            return _unescaped(string[0].text or "")
        runs = [*string.iterfind("{*}t"), *string.iterfind("{*}r/{*}t")]
        return _unescaped(*(run.text or "" for run in runs))

    @cached_property
    def strings(self) -> list[str]:
        elements = self.stream(self.parts["sharedStrings"], "*")
        return [self.text_of(element) for element in elements if element.tag.endswith("}si")]

    def read(self, part: str, most_rows: int | None) -> Sheet:
        with reading(_DAMAGED):
            return _SheetReader(self, part).read(most_rows)


class _SheetReader:
    def __init__(self, package: _Package, part: str) -> None:
        self.package, self.part, self.relations = package, part, package.relations(part)
        self.sheet = Sheet(from_1904=package.from_1904, looks=set(package.looks))
        self.columns: dict[str, int] = {}
        self.styles: set[str] = set()
        self.sheet.formulas.to_be_computed = package.to_be_computed

    def read(self, most_rows: int | None) -> Sheet:
        sheet, number = self.sheet, -1
        for element in self.package.stream(self.part, "*/{*}sheetData"):
            if element.tag.endswith("}row"):
                number = _row_number(element, number)
                if most_rows is not None and number >= most_rows:
                    return sheet
                self._row(element, number)
            else:
                for feature in element.iter():
                    self._feature(_local(feature), feature)
        kinds = {kind for kind, _ in self.relations.values()}
        sheet.lost |= {_LOST_PARTS[kind] for kind in kinds & _LOST_PARTS.keys()}
        sheet.looks |= {_LOST_LOOKS[kind] for kind in kinds & _LOST_LOOKS.keys()}
        if self.styles & self.package.styled:
            sheet.looks.add("fonts, colours and borders")
        return sheet

    def _row(self, row: Element, number: int) -> None:
        cells: dict[int, Cell] = {}
        column, columns, formats = -1, self.columns, self.package.formats
        for cell in row:
            if address := cell.get("r"):
                letters = address.rstrip("0123456789")
                if letters not in columns:
                    columns[letters] = _area(f"{letters}1")[1]
                column = columns[letters]
            else:
                column += 1
            if len(cell) and (value := self._value(cell, number, column)) != "":
                self.styles.add(style := cell.get("s", "0"))
                code = formats.get(style)
                cells[column] = value, date_or_time(value) if code == DATE_OR_TIME else code
        if cells:
            self.sheet.rows.setdefault(number, {}).update(cells)
            if _is_set(row, "hidden"):
                self.sheet.lost.add(HIDDEN_ROWS)
            if len(self.sheet.rows) % _ROWS_A_REPORT == 0:
                progress(f"read {len(self.sheet.rows):,} rows")

    def _value(self, cell: Element, row: int, column: int) -> Any:
        kind, stored = cell.get("t", "n"), cell[0]
        if stored.tag[-1] == "f":
            result = cell.find("{*}v")
            self._formula(stored.text or "", cell, row, column)
            stored = Element("v") if result is None else result
        if kind == "inlineStr":
            string = stored if stored.tag.endswith("}is") else cell.find("{*}is")
            return _unescaped(stored.text or "") if string is None else self.package.text_of(string)
        if not (text := stored.text) or (kind != "str" and text.isspace()):
            return ""
        if kind == "n":
            return int(text) if text.lstrip("-").isdigit() else float(text)
        if kind == "s":
            return self.package.strings[int(text)]
        if kind == "d":
            return require("openpyxl.utils.datetime", "cli").from_ISO8601(text)
        return text in ("1", "true") if kind == "b" else _unescaped(text)

    def _formula(self, formula: str, cell: Element, row: int, column: int) -> None:
        self.sheet.looks.add("formulas (their results are kept)")
        if link := re.match(r'(?i)HYPERLINK\("((?:[^"]|"")*)"[,)]', formula):
            self.sheet.links.append(((row, column, row, column), link[1].replace('""', '"')))
        elif "HYPERLINK(" in formula.upper():
            self.sheet.lost.add(FORMULA_LINKS)
        result, kind = cell.findtext("{*}v"), cell.get("t", "n")
        if result or (result == "" and kind == "str") or cell.find("{*}is") is not None:
            is_zero = result in ("0", "0.0") and kind in ("n", "str")
            self.sheet.formulas.add_result(row, column, f"={formula}", is_zero)
        else:
            self.sheet.formulas.add_no_result(row, column, f"={formula}")

    def _feature(self, name: str, element: Element) -> None:
        sheet = self.sheet
        if name == "mergeCell":
            sheet.merged.append(_area(element.attrib["ref"]))
        elif name == "hyperlink":
            target = self.relations.get(_relation_id(element) or "", ("", ""))[1]
            place = _unescaped(element.get("location", ""))
            sheet.links.append(
                (_area(element.attrib["ref"]), f"{target}#{place}" if place else target)
            )
        elif name == "sheetCalcPr":
            sheet.formulas.to_be_computed |= _is_set(element, "fullCalcOnLoad")
        elif name == "col":
            columns = range(
                int(element.attrib["min"]) - 1, min(int(element.attrib["max"]), XLSX_COLUMNS)
            )
            if _is_set(element, "hidden") or float(element.get("width", 1)) == 0:
                sheet.hidden_columns.update(columns)
            elif _is_set(element, "customWidth"):
                sheet.widths |= dict.fromkeys(columns, float(element.get("width", 9)))
        elif name in _LOST_LOOKS and (name != "headerFooter" or len(element)):
            sheet.looks.add(_LOST_LOOKS[name])
