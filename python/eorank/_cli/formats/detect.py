"""Tells a file's format by its contents, and names the ones that cannot be read."""

import io
import re
import zipfile

from ..messages import Refusal, reading

READABLE = "save the table as CSV, Parquet or xlsx"

_KNOWN = {
    rb"PAR1(?![\w,;\t|.-]| \w+[,;\t|])": "parquet",
    rb"ARROW1\0\0|FEA1\0|\xff\xff\xff\xff": "arrow",
}
_UNREADABLE = {
    rb"%PDF-": "a PDF",
    rb"\x28\xb5\x2f\xfd": "compressed with Zstandard",
    rb"\x04\x22\x4d\x18": "compressed with LZ4",
    rb"\xff\x06\0\0sNaPpY": "compressed with Snappy",
    rb"\x1f\x9d": "compressed with Unix compress",
    rb"7z\xbc\xaf\x27\x1c": "a 7-Zip archive",
    rb"Rar!\x1a\x07": "a RAR archive",
    rb".{257}ustar(\x0000|  \0)": "a tar archive",
    rb"PARE[\0-\x08\x0e-\x1f\x80-\xff]": "encrypted Parquet",
    rb"SQLite format 3\0": "an SQLite database",
    rb".{8}DUCK[\0-\xff]\0": "a DuckDB database",
    rb"\0\x01\0\0Standard (Jet|ACE) DB": "an Access database",
    rb"Obj\x01": "Avro",
    rb"\x89HDF\r\n": "HDF5",
    rb"\x93NUMPY": "a NumPy array",
    rb"\x80[\x02\x03][c(\]}]|\x80[\x04\x05]\x95": "a Python pickle",
    rb"\$FL[23]@": "an SPSS file",
    rb"<stata_dta>|[\x71-\x73][\x01\x02]\x01\0": "a Stata file",
    rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}": "a SAS file",
    rb"(RD[XA][23]\n)?X\n\0\0\0": "an R data file",
    rb"MATLAB \d\.\d MAT-file": "a MATLAB file",
    rb"\x89PNG": "a PNG image",
    rb"\xff\xd8\xff": "a JPEG image",
    rb"GIF8[79]a": "a GIF image",
    rb"\{\\rtf": "an RTF document",
}
_IN_A_ZIP = {
    "xl/workbook.bin": "a binary .xlsb workbook",
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint presentation",
    "Index/Document.iwa": "an Apple Numbers or Pages document",
}
_IN_AN_OLE_FILE = {
    "EncryptedPackage": "a password-protected workbook",
    "WordDocument": "a Word document",
    "PowerPoint Document": "a PowerPoint presentation",
}
_MARKUP = {
    rb"urn:schemas-microsoft-com:office:spreadsheet": "an Excel 2003 XML workbook",
    rb"urn:oasis:names:tc:opendocument": "a flat OpenDocument XML file",
    rb"(?i)<(!doctype html|html|table)[\s>]": "an HTML page",
    rb"<\?xml": "XML",
}


def unreadable(what: str) -> Refusal:
    packed = "compressed" in what or "archive" in what
    return Refusal(f"the file is {what}; {'unpack it first' if packed else READABLE}")


def zipped_format(data: bytes) -> str | None:
    """Of a zip file that is one document, and not an archive."""
    with reading("the file is not a readable xlsx workbook or zip archive"):
        archive = zipfile.ZipFile(io.BytesIO(data))
        names = set(archive.namelist())
        mimetype = archive.open("mimetype").read(100) if "mimetype" in names else b""
    for name in names & _IN_A_ZIP.keys():
        raise unreadable(_IN_A_ZIP[name])
    if b"opendocument" in mimetype and b"spreadsheet" not in mimetype:
        raise unreadable("an OpenDocument text, drawing or presentation")
    if names and all(name.endswith(".npy") for name in names):
        raise unreadable("a NumPy .npz file")
    return (
        "xlsx" if "[Content_Types].xml" in names else "ods" if b"opendocument" in mimetype else None
    )


def binary_format(data: bytes, told: bool = False) -> str | None:
    """None for text. If the user has `told` the format, a mere resemblance is not refused."""
    if data.startswith(b"PK\x03\x04"):
        return zipped_format(data)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        if "Workbook\0".encode("utf-16-le") not in data:
            for stream, what in _IN_AN_OLE_FILE.items():
                if f"{stream}\0".encode("utf-16-le") in data:
                    raise unreadable(what)
        return "xls"
    if data.startswith(b"ORC") and data[-4:-1] == b"ORC":
        raise unreadable("ORC")
    for pattern, kind in _KNOWN.items():
        if re.match(pattern, data) and not (told and kind == "parquet" and data[-4:] != b"PAR1"):
            return kind
    for pattern, what in _UNREADABLE.items():
        if re.match(pattern, data, re.DOTALL):
            raise unreadable(what)
    return None


def text_format(data: bytes, name: str) -> str | None:
    """None for delimited text."""
    head = data[:4096].lstrip()
    if head.startswith(b"<"):
        for pattern, what in _MARKUP.items():
            if re.search(pattern, head):
                raise unreadable(what)
    looks_like_json = re.match(rb'(\[\s*)?\{\s*["}]|\[\s*(\[|\]\s*$)', head)
    return "json" if looks_like_json or name.lower().endswith((".jsonl", ".ndjson")) else None
