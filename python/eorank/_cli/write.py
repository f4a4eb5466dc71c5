"""Writes the ranked rows."""

import sys
from argparse import Namespace
from collections import Counter
from contextlib import nullcontext
from pathlib import Path

from .._errors import show
from .._files import replacing
from .arguments import FORMATS
from .formats.delimited import write_delimited
from .formats.json_records import write_json_lines
from .streams import end_at_once_on_signals
from .table import Ranked

_EXTENSIONS = {f".{name}": name for name in FORMATS} | {
    "": "csv",
    ".txt": "csv",
    ".tab": "tsv",
    ".ndjson": "jsonl",
    ".pq": "parquet",
}


def output_format(options: Namespace) -> str:
    extension = Path(options.output or "").suffix.lower()
    if not options.to and extension not in _EXTENSIONS:
        raise ValueError(
            f"cannot tell the format of {options.output}; end it in .{', .'.join(FORMATS)}, or "
            "give --to"
        )
    return str(options.to or _EXTENSIONS[extension])


def write_ranked(ranked: Ranked, kind: str, options: Namespace) -> None:
    to_file = options.output not in (None, "-")
    if kind in ("parquet", "jsonl"):
        name, count = Counter(ranked.names).most_common(1)[0]
        if count > 1:
            raise ValueError(
                f"several columns are called {show(name)}, which {kind} does not allow; rename them"
            )
    if not to_file and options.own_process:
        # A blocked pipe keeps Python's handlers from running, and there is no draft to remove.
        end_at_once_on_signals()
    with replacing(options.output) if to_file else nullcontext(sys.stdout.buffer) as stream:
        if kind == "xlsx":
            from .formats.xlsx_writing import write_xlsx

            write_xlsx(stream, ranked)
        elif kind == "parquet":
            from .formats.parquet_writing import write_parquet

            write_parquet(stream, ranked)
        elif kind == "jsonl":
            write_json_lines(stream, ranked)
        else:
            write_delimited(stream, ranked, kind, to_file and ranked.table.wants_bom)
    ranked.table.note_losses(kind)
