"""Unpacks gzip, bz2, xz, and a zip archive of one file."""

import io
import re
import zipfile
from importlib import import_module
from pathlib import PurePosixPath
from typing import IO

from ..._errors import show
from ..limits import check_unpacked
from ..messages import Refusal, reading
from .detect import zipped_format

_MODULES = {rb"\x1f\x8b": "gzip", rb"BZh[1-9](1AY&SY|\x17rE8P)": "bz2", rb"\xfd7zXZ\0": "lzma"}
_MOST_LAYERS = 3
_AT_ONCE = 2**22


def unpacked(data: bytes, name: str) -> tuple[bytes, str]:
    """The innermost file, and its name."""
    size = len(data)
    for _ in range(_MOST_LAYERS + 1):
        source = io.BytesIO(data)
        module = next((own for start, own in _MODULES.items() if re.match(start, data)), None)
        if module:
            with reading(f"the file is not readable {module.replace('lzma', 'xz')}"):
                data = _read(import_module(module).open(source), source, size / len(data))
            name = re.sub(r"(?i)\.(gz|bz2|xz)$", "", name)
        elif data.startswith(b"PK\x05\x06"):
            raise Refusal("the file is an empty zip archive")
        elif data.startswith(b"PK\x03\x04"):
            is_document = zipped_format(data) is not None
            with reading("the file is not a readable zip archive"):
                archive = zipfile.ZipFile(source)
                # The reader stops at the size that a member declares.
                parts = archive.infolist()
                check_unpacked(sum(part.file_size for part in parts), size, "the file")
                if is_document:
                    return data, name
                member = _only_member(parts)
                data, name = _read(archive.open(member), source, size / len(data)), member.filename
        else:
            return data, name
    raise Refusal(f"the file is packed too many times over: the limit is {_MOST_LAYERS} layers")


def _read(stream: IO[bytes], source: io.BytesIO, scale: float) -> bytes:
    """`scale` turns bytes of `source` into bytes of the outermost file."""
    result = io.BytesIO()
    while block := stream.read(_AT_ONCE):
        result.write(block)
        check_unpacked(result.tell(), int(source.tell() * scale), "the file")
    return result.getvalue()


def _only_member(parts: list[zipfile.ZipInfo]) -> zipfile.ZipInfo:
    def is_litter(path: PurePosixPath) -> bool:
        return path.name.startswith((".", "Thumbs.db")) or "__MACOSX" in path.parts

    files = [p for p in parts if not p.is_dir() and not is_litter(PurePosixPath(p.filename))]
    if len(files) != 1:
        names = ", ".join(show(part.filename) for part in files[:5])
        raise Refusal(
            f"the file is a zip archive of {len(files):,} files ({names or 'none'}"
            f"{', ...' * (len(files) > 5)}); unpack it, and name one file or a folder of "
            "Parquet parts"
        )
    if files[0].flag_bits & 1:
        raise Refusal("the file is a password-protected zip archive; unpack it first")
    return files[0]
