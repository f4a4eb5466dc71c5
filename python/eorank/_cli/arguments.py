"""The commands and their flags."""

import argparse
from collections.abc import Sequence
from contextlib import suppress

from .._auditing.policies import POLICIES
from .._core import __version__
from .._errors import BadValue
from .._input.attention import as_attention
from .._input.settings import METHODS, generator_seed

FORMATS = ("csv", "tsv", "parquet", "jsonl", "xlsx")
BY_POSITION = "1/position"
READ_ONLY_FORMATS = ("json", "arrow", "xls", "ods")


def _whole_number(text: str) -> int:
    if not (text.isascii() and text.isdigit()):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number, 0 or more")
    return int(text)


def _seed(text: str) -> int:
    digits = text.removeprefix("-")
    if not (digits.isascii() and digits.isdigit()):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number")
    return generator_seed(int(text))


def _length(text: str) -> int:
    if not _whole_number(text):
        raise argparse.ArgumentTypeError("a list must hold 1 or more")
    return int(text)


def _strength(text: str) -> float:
    with suppress(ValueError):
        if 0 <= float(text) <= 1:
            return float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a number from 0 to 1, such as 0.8")


def _part(text: str) -> float:
    with suppress(ValueError):
        number = float(text[:-1]) / 100 if text.endswith("%") else float(text)
        if 0 <= number <= 1:
            return number
    raise argparse.ArgumentTypeError(f"{text!r} is not a part from 0 to 1, such as 0.05 or 5%")


def _cap(text: str) -> tuple[str, float]:
    group, sign, part = text.rpartition("=")
    if not (group and sign):
        raise argparse.ArgumentTypeError(f"{text!r} is not GROUP=PART, such as new=0.1")
    return group, _part(part)


def _attention(text: str) -> list[float] | str:
    if "".join(text.lower().split()) == BY_POSITION:
        return BY_POSITION
    try:
        return list(
            map(
                float, as_attention([float(part) for part in text.replace(",", " ").split()], 1, "")
            )
        )
    except BadValue as error:
        problem = f"number {error.at[0] + 1} {error.problem.partition(';')[0]}"
    except ValueError:
        problem = f"{text!r} is neither {BY_POSITION} nor a number for each place, as in 1,0.6,0.4"
    raise argparse.ArgumentTypeError(problem)


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    options = make_parser().parse_args(argv, argparse.Namespace(boosts=None))
    if options.command not in ("demo", "calibrate") and bool(options.score) != bool(
        options.calibrator
    ):
        options.refuse("--score and --calibrator go together, in place of --prob")
    if options.boosts and (options.method != "greedy" or options.strength != 1):
        options.refuse(
            "--boosts take the place of --method and --strength; give --strength to `eorank boosts`"
        )
    if options.command not in ("demo", "rank"):
        _check_clicks(options)
    return options


def _check_clicks(options: argparse.Namespace) -> None:
    command, has_attention = options.command, options.attention is not None
    if command == "calibrate" and has_attention != (options.position is not None):
        options.refuse("--attention and --position go together, for a --label of clicks")
    if command != "calibrate" and has_attention and not options.query:
        options.refuse("--attention is for many queries, so it needs --query")
    if command == "compare" and options.position and not options.query:
        options.refuse("--position is for a log of many queries, so it needs --query")
    if command == "audit" and options.weight and not (options.label and has_attention):
        options.refuse("--weight is for a log of clicks, so it needs --label and --attention")


def _label(text: str) -> str:
    if not text.strip():
        raise argparse.ArgumentTypeError("the label must not be blank")
    return text


def _add_input(sub: argparse.ArgumentParser, calibrates: bool) -> None:
    unused = ["prob", "calibrator", "position", "label", "weight", "output", "report", "attention"]
    sub.set_defaults(query=[], refuse=sub.error, **dict.fromkeys(unused))
    sub.add_argument(
        "file",
        metavar="PAST" if calibrates else "FILE",
        help="CSV, TSV, JSON, Parquet (a file or a folder), Arrow or a workbook, which may be "
        "compressed; - is standard input",
    )
    if calibrates:
        sub.add_argument("--score", required=True, metavar="COL", help="the model's raw score")
    else:
        either = sub.add_mutually_exclusive_group(required=True)
        either.add_argument(
            "--prob", metavar="COL", help="the calibrated probability that a row is relevant"
        )
        either.add_argument("--score", metavar="COL", help="a raw score, for --calibrator")
        sub.add_argument(
            "--calibrator", metavar="FILE.json", help="from `eorank calibrate`, for --score"
        )
    sub.add_argument(
        "--group",
        required=True,
        metavar="COL",
        action="append",
        help="the group; repeat to combine columns",
    )
    reading = sub.add_argument_group("reading the file")
    reading.add_argument(
        "--from",
        dest="source",
        choices=FORMATS + READ_ONLY_FORMATS,
        help="its format (default: by its contents)",
    )
    reading.add_argument("--encoding", metavar="NAME", help="of a text file, such as cp1251")
    reading.add_argument(
        "--sheet", metavar="NAME", help="of a workbook (default: the one with these columns)"
    )
    reading.add_argument(
        "--decimal-mark",
        choices=("point", "comma"),
        help="settles a number such as 1,250, where its column does not show the decimal mark",
    )
    reading.add_argument(
        "--exact-labels",
        action="store_true",
        help="keep apart labels that differ only by case or spaces",
    )
    reading.add_argument(
        "--missing-group",
        metavar="LABEL",
        type=_label,
        help="the group of rows whose group is blank (default: refuse them)",
    )


def _add_calibration(sub: argparse.ArgumentParser) -> None:
    sub.add_argument(
        "--label",
        required=True,
        metavar="COL",
        help="true relevance, 0 or 1; with --attention, clicks",
    )
    sub.add_argument(
        "--position",
        metavar="COL",
        help="for --attention: the place at which a row was shown, from 1",
    )
    sub.add_argument("-o", "--output", required=True, metavar="FILE.json", help="the file to write")
    sub.add_argument(
        "--weight",
        metavar="COL",
        help=(
            "how many rows each row counts as; if only a part of the rows that are not relevant "
            "were kept, 1 / that part for those; for clicks, the weights of exploration"
        ),
    )
    for flag, choices, purpose in [
        (
            "--method",
            ("platt", "spline", "isotonic"),
            "spline bends in up to 8 pieces; isotonic needs a thousand rows or so in each group",
        ),
        ("--scale", ("auto", "probability", "raw"), "probability fits on the scores' log-odds"),
        ("--fallback", ("error", "pooled"), "pooled gives a small or new group the curve of all"),
    ]:
        sub.add_argument(
            flag, choices=choices, default=choices[0], help=f"{purpose} (default: {choices[0]})"
        )
    sub.add_argument(
        "--min-samples",
        type=_whole_number,
        metavar="N",
        default=20,
        help="the fewest rows for a group's own curve (default: 20)",
    )
    sub.add_argument("--json", action="store_true", help="print JSON in place of text")


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="eorank",
        description="Equal-Opportunity Ranking: at every cut-off, each group has had the same "
        "share of its expected relevant candidates shown.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"eorank {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str, more: str = "") -> argparse.ArgumentParser:
        sub = commands.add_parser(
            name, help=purpose, description=f"{purpose.capitalize()}. {more}", allow_abbrev=False
        )
        _add_input(sub, name == "calibrate")
        return sub

    rank = command(
        "rank",
        "rank the rows of a file",
        "Writes every input column, then the rank. CSV cells are written unchanged, so a "
        "spreadsheet may run one that starts with '='; in .xlsx output it stays text.",
    )
    audit = command("audit", "measure how fair an existing ranking is")
    compare = command("compare", "rank under several policies, and audit each")
    calibrate = command(
        "calibrate",
        "learn probabilities from past scores and outcomes",
        "PAST must stand for the whole pool. If it holds only the rows that were shown and their "
        "clicks, give --attention, --position and --weight. Prints each group's calibration on "
        "held-out rows.",
    )
    _add_calibration(calibrate)
    boosts = command(
        "boosts",
        "fit one factor for each group, for equal shares over many queries",
        "FILE is a log that holds each query's whole pool. `eorank rank --boosts` then sorts by "
        "probability times the factor.",
    )
    commands.add_parser("demo", help="rank an example, and race NumPy's quickest sort")

    for sub in (rank, audit, compare, boosts):
        sub.add_argument(
            "--query",
            required=sub is boosts,
            metavar="COL",
            action="append",
            help="which ranking a row is in; repeat to combine columns",
        )
    rank.add_argument("-k", type=_whole_number, metavar="N", help="keep the best N of each ranking")
    rank.add_argument(
        "--keep-all",
        action="store_true",
        help="with -k: keep the other rows too, with a blank rank, so that the file can be audited",
    )
    rank.add_argument(
        "--method",
        choices=METHODS,
        default="greedy",
        help="default: greedy; stochastic is for short lists that are served many times",
    )
    dial = boosts.add_mutually_exclusive_group()
    for holder in (rank, dial):
        holder.add_argument(
            "--strength",
            type=_strength,
            metavar="S",
            default=1.0,
            help="from 0, a plain sort, to 1, the most equal shares (default: 1)",
        )
    dial.add_argument(
        "--max-loss",
        type=_part,
        metavar="PART",
        help="take the highest strength that loses at most this part of what a plain sort finds",
    )
    boosts.add_argument(
        "--max-places",
        type=_cap,
        metavar="GROUP=PART",
        action="append",
        help="give this group at most that part of all places; repeat for more",
    )
    rank.add_argument(
        "--boosts", metavar="FILE.json", help="from `eorank boosts`, in place of --method"
    )
    boosts.add_argument(
        "-k", type=_length, metavar="N", required=True, help="the length of the lists to be served"
    )
    boosts.add_argument(
        "-o", "--output", required=True, metavar="FILE.json", help="the file to write"
    )
    rank.add_argument(
        "--seed",
        type=_seed,
        metavar="S",
        help="shuffles equal probabilities and decides the draws of stochastic and of boosts "
        "(default: file order, and fresh draws)",
    )
    rank.add_argument(
        "--rank-column", metavar="NAME", default="rank", help="the new column (default: rank)"
    )
    rank.add_argument(
        "--prob-column",
        metavar="NAME",
        help="also add this column, which holds the calibrated probability behind each rank",
    )
    rank.add_argument(
        "--score-column",
        metavar="NAME",
        help="also add this column, which holds minus the rank, for tools that sort by a score",
    )
    rank.add_argument(
        "-o", "--output", metavar="OUT", help="the file to write (default: standard output)"
    )
    rank.add_argument(
        "--to", choices=FORMATS, help="the format to write (default: by OUT's extension, or csv)"
    )

    audit.add_argument(
        "--position",
        metavar="COL",
        help="the ranking, lowest first; blank if a row was not shown (default: file order)",
    )
    audit.add_argument(
        "--method",
        choices=METHODS,
        default="greedy",
        help="with --query: the method whose gaps stand beside the log's (default: greedy)",
    )
    compare.add_argument(
        "--protected",
        metavar="GROUP",
        action="append",
        help="adds fair_star and rooney, which favour this group",
    )
    compare.add_argument(
        "--policy",
        metavar="NAME",
        action="append",
        choices=POLICIES,
        help="only this one; repeat for more: %(choices)s",
    )
    compare.add_argument(
        "--seed",
        type=_seed,
        metavar="S",
        default=0,
        help="of the random policies, and of the order of ties (default: 0)",
    )
    audit.add_argument(
        "-k",
        type=_whole_number,
        metavar="N",
        help="the cut-off of the table by group; with --query, only the first N count as shown",
    )
    compare.add_argument("-k", type=_whole_number, metavar="N", help="compare the top N")
    for sub in (audit, compare, boosts):
        sub.add_argument("--label", metavar="COL", help="true relevance (0 or 1) to measure on")
        sub.add_argument("--json", action="store_true", help="print JSON in place of text")
    for sub in (calibrate, audit, compare, boosts):
        sub.add_argument(
            "--attention",
            type=_attention,
            metavar="A",
            help=f"the chance that each place is looked at: {BY_POSITION}, or as in 1,0.6,0.4",
        )
    for sub in (compare, boosts):
        sub.add_argument(
            "--position",
            metavar="COL",
            help="where each row was shown; if all were, --attention makes --label clicks",
        )
    audit.add_argument(
        "--weight",
        metavar="COL",
        help="the weights of exploration, for a log of only the shown rows and their clicks",
    )
    for sub in (audit, compare):
        sub.add_argument("--report", metavar="OUT.html", help="also write a self-contained page")
    return parser
