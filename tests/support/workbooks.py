"""Workbooks made from their XML, in forms that no library writes."""

from command_line import zipped

_MAIN = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
_SCHEMAS = "http://schemas.openxmlformats.org"
_RELATIONS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_KIND = "application/vnd.openxmlformats-officedocument.spreadsheetml"


def _relations(**targets):
    listed = "".join(
        f'<Relationship Id="{kind}" Type="{_RELATIONS}/{kind}" Target="{target}"/>'
        for kind, target in targets.items()
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{listed}</Relationships>'


def xlsx(rows, *, formats=(0,), strings=(), after="", name="s"):
    """One sheet. `formats` has each style's built-in format, and `after` follows the rows."""
    kinds = {"workbook": "sheet.main", "sharedStrings": "sharedStrings"}
    types = "".join(
        f'<Override PartName="/xl/{part}.xml" ContentType="{_KIND}.{kind}+xml"/>'
        for part, kind in kinds.items()
    )
    styles = "".join(f'<xf numFmtId="{number}"/>' for number in formats)
    return zipped(
        {
            "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
            f"{types}</Types>",
            "_rels/.rels": _relations(officeDocument="xl/workbook.xml"),
            "xl/_rels/workbook.xml.rels": _relations(
                worksheet="worksheets/s.xml", styles="styles.xml", sharedStrings="sharedStrings.xml"
            ),
            "xl/workbook.xml": f'<workbook {_MAIN} xmlns:r="{_RELATIONS}"><sheets>'
            f'<sheet name="{name}" sheetId="1" r:id="worksheet"/></sheets></workbook>',
            "xl/styles.xml": f"<styleSheet {_MAIN}><fonts><font/></fonts><fills><fill>"
            "<patternFill/></fill></fills><borders><border/></borders><cellStyleXfs><xf/>"
            f'</cellStyleXfs><cellXfs>{styles}</cellXfs><cellStyles><cellStyle name="Normal" '
            'xfId="0"/></cellStyles></styleSheet>',
            "xl/sharedStrings.xml": f"<sst {_MAIN}>"
            f"{''.join(f'<si>{own}</si>' for own in strings)}</sst>",
            "xl/worksheets/s.xml": f"<worksheet {_MAIN}><sheetData>{rows}</sheetData>{after}"
            "</worksheet>",
        }
    )


def text_cells(*texts):
    return "".join(f'<c t="inlineStr"><is><t>{text}</t></is></c>' for text in texts)
