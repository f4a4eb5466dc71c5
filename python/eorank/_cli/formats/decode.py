"""Text in any encoding, as UTF-8."""

import codecs
import re

from ..._errors import show
from ..messages import tell
from .detect import READABLE

_MARKS = [
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
]


def as_utf8(data: bytes, encoding: str | None) -> tuple[bytes, bool]:
    """The text without a byte-order mark, and whether it was anything but plain UTF-8."""
    encoding = encoding or _marked_encoding(data)
    if encoding is None and (data.isascii() or _is_utf8(data)):
        return data, False
    try:
        text = data.decode(encoding) if encoding else _western(data)
        return text.lstrip("\ufeff").encode(), True
    except LookupError:
        raise ValueError(f"--encoding {encoding} is not a known text encoding") from None
    except UnicodeError as error:
        start = error.start if isinstance(error, UnicodeDecodeError) else 0
        before = data[:start].decode(encoding or "ascii", "ignore") if start else ""
        line = before.count("\n") + 1
        raise ValueError(
            f"line {line} is not valid {encoding}; name the file's encoding with --encoding"
        ) from None


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # In UTF-16 every comma, digit and line end has a zero byte, always on the same side.
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > min(len(data), 400) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _western(data: bytes) -> str:
    """Windows-1252, if the text looks like it: accented letters among plain ones."""

    def line_of(found: re.Match[bytes]) -> int:
        return data.count(b"\n", 0, found.start()) + 1

    if b"\0" in data[:4096].rstrip(b"\0"):
        raise ValueError(f"the file is not text, nor any format that is known here; {READABLE}")
    # Bytes that it lacks or hardly uses, whole words of accents, a stretch of UTF-8, or a sign
    # in the middle of a word.
    odd = rb"[\x81\x8d\x8f\x90\x9d]|[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]"
    odd += rb"|[a-z][\x82-\x8c\xa1-\xa5\xb1\xb3\xb9\xbf][a-z]"
    if found := re.search(odd, data):
        raise ValueError(
            f"the file is not UTF-8, and line {line_of(found)} does not look like Windows-1252; "
            "name its encoding with --encoding (such as cp1250, cp1251 or cp932), or save it as "
            "UTF-8"
        )
    text = data.decode("cp1252")
    at = next(re.finditer("[^\0-\x7f]", text)).start()
    tell(
        "note: the file is not UTF-8, so it was read as Windows-1252: "
        f"{show(text[max(0, at - 12) : at + 12])}. If that looks wrong, give --encoding"
    )
    return text
