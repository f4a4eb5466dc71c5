"""Writes the tables of the README and the performance page, from measured.json.

`bench/run --publish` fills that file, and then calls this. It has an entry for each benchmark: its
`figure` and `target`, and the seconds that each side took.
"""

import json
import re
from collections.abc import Mapping
from pathlib import Path

FILE = Path(__file__).with_name("measured.json")
PAGES = [FILE.parents[1] / "README.md", FILE.parents[1] / "docs" / "performance.md"]
Figures = Mapping[str, Mapping[str, float]]


def rounded(value: float) -> str:
    return (
        f"{value:,.0f}" if value >= 9.95 else f"{value:.1f}" if value >= 0.995 else f"{value:.2g}"
    )


def tables(measured: Figures) -> dict[str, list[list[str]]]:
    def own(cell: str, name: str = "figure") -> float:
        (found,) = (
            figures
            for known, figures in measured.items()
            if re.fullmatch(re.escape(f"bench_{cell}").replace(r"\*", r"[\d.]+"), known)
        )
        return found[name]

    def faster(cell: str) -> str:
        return rounded(own(cell)) if own(cell) >= 0.995 else f"**{own(cell):.2f}**"

    def each(cell: str, groups: tuple[int, ...] = (4, 20)) -> list[str]:
        return [faster(cell.replace("{G}", str(count))) for count in groups]

    def span(test: str) -> str:
        found = [
            figures["figure"]
            for cell, figures in measured.items()
            if cell.startswith(f"bench_{test}[")
        ]
        return " to ".join(dict.fromkeys(f"{value:.2f}" for value in (min(found), max(found))))

    def seconds(cell: str, name: str = "eorank") -> str:
        value = own(cell, name)
        return f"{rounded(value)} s" if value >= 1 else f"{rounded(1e3 * value)} ms"

    def search(shape: str, kind: str) -> list[str]:
        method = "boosts" if kind == "boosts" else "stochastic"
        return each(f"recommend::test_search[{shape}-{kind}-{method}-{{G}}]")

    def top(layout: str, shape: str, labels: str = "uint8") -> list[str]:
        return each(f"top::test_batch[{layout}-{shape}-{{G}}-float32-{labels}]")

    def million(labels: str) -> list[str]:
        return each(f"top::test_million[{{G}}-*-float32-{labels}]")

    def index(groups: int) -> str:
        cell = f"catalogue::test_a_request_through_an_index[{groups}]"
        rivals = {"an unfair index": "one unfair index of its kind"}
        rivals |= {"faiss's usual index": "one as faiss builds it"} if groups == 4 else {}
        times = (
            f"{rounded(own(cell, 'eorank') / own(cell, rival))} times {name}"
            for rival, name in rivals.items()
        )
        return f"{1 / own(cell):.2f}; " + ", and ".join(times)

    def lazily(job: str) -> str:
        cell = f"catalogue::test_factor_scores[{job}]"
        return f"{seconds(cell)}, {own(cell, 'megabytes'):.0f} MB"

    def against(cell: str, rival: str) -> str:
        return f"{seconds(cell)}, or {rounded(own(cell))} times {rival}"

    request, rows = (
        each("scores::test_one_request[{G}-greedy]"),
        "scores::test_rows[{}-*-{{G}}-greedy]",
    )
    return {
        "headline": [
            ["job", "rival", "4 groups", "20 groups"],
            [
                "top 10 by factors and splines, 200 users × 50,000 items",
                "ScaNN's exact search",
                *search("200-50000-32", "spline"),
            ],
            ["the same for one user", "the same", *search("1-50000-32", "spline")],
            [
                "top 10 of 100 probabilities, in batches",
                "NumPy, PyTorch or faiss",
                *top("each row", "100-10"),
            ],
            ["top 10 of 10,000, with shared labels", "the same", *top("shared", "10000-10")],
            [
                "all of 1,000, in batches",
                "the same",
                *each("short::test_batch[1000-None-{G}-float32]"),
            ],
        ],
        "factors": [
            ["users × items × factors", "curves", "G = 4", "G = 20"],
            ["200 × 50,000 × 32", "splines", *search("200-50000-32", "spline")],
            ["", "Platt's", *search("200-50000-32", "platt")],
            ["", "splines, under boosts", *search("200-50000-32", "boosts")],
            ["200 × 50,000 × 128", "splines", *search("200-50000-128", "spline")],
            ["1 × 50,000 × 32", "splines", *search("1-50000-32", "spline")],
            ["1 × 1,000,000 × 64", "splines", *search("1-1000000-64", "spline")],
            ["64 × 1,000,000 × 64", "splines", *search("64-1000000-64", "spline")],
        ],
        "variants": [
            ["`recommend`", "times as fast"],
            ["on two threads, against one", span("recommend::test_a_second_thread")],
            [
                "on 384 to 3,072 factors, against NumPy's product alone",
                span("recommend::test_text_embeddings"),
            ],
            ["from C, against Python, and `rank` too", span("deployed::test_from_c")],
        ],
        "service": [
            ["option", "time"],
            ["`items`, with 1% of the catalogue", span("deployed::test_a_category")],
            ["`details=True`", span("deployed::test_details")],
            ["`explore=0.05`", span("deployed::test_exploring")],
            [
                "the same after a retrieval, under a mask of 1 to 4 million items",
                span("deployed::test_exploring_under_a_mask"),
            ],
            [
                "200 `retrieved`, against a whole catalogue of 2,248",
                span("deployed::test_retrieved"),
            ],
            ["`GroupIndex` and `retrieved`, G = 4", index(4)],
            ["the same, G = 20", index(20)],
            ["`Ranker.load`", seconds("deployed::test_loading")],
            [
                "a further worker's private memory",
                f"{own('deployed::test_a_further_worker'):.0%} of the file",
            ],
        ],
        "top": [
            ["k of n", "shared: G = 4", "20", "own uint8: 4", "20", "own int64: 4", "20"],
            *(
                [
                    f"{k:,} of {n:,}",
                    *top("shared", f"{n}-{k}"),
                    *top("each row", f"{n}-{k}"),
                    *top("each row", f"{n}-{k}", "int64"),
                ]
                for n, k in [(100, 10), (1000, 10), (10_000, 10), (10_000, 100), (100_000, 10)]
            ),
            ["100 of one million", "", "", *million("uint8"), *million("int64")],
        ],
        "scores": [
            ["`Ranker.rank`", "G = 4", "G = 20"],
            ["200 × 50,000", *each(rows.format("200-50000"))],
            ["5,000 × 1,000", *each(rows.format("5000-1000"))],
            ["one request of 500", *request],
        ],
        "full": [
            ["n", "G = 2", "4", "20"],
            *(
                [
                    f"{n:,}, in batches",
                    *each(f"short::test_batch[{n}-None-{{G}}-float32]", (2, 4, 20)),
                ]
                for n in (10, 100, 1000, 10_000)
            ),
            [
                "one million",
                faster("core::test_quickest_rival[2-None-float32]"),
                "",
                faster("core::test_quickest_rival[16-None-float32]") + " (G = 16)",
            ],
        ],
        "fits": [
            ["job", "takes"],
            ["a spline's fit on 10^7 rows", seconds("scores::test_fit[10000000-4-*-spline]")],
            ["`Boosts.fit` on 20,000 queries of 1,000, G = 20", seconds("dial::test_fitting[1]")],
            ["`FactorScores` of 10,000 users × 10^6 items: calibrating", lazily("calibrate")],
            ["the same: `Boosts.fit`", lazily("boosts")],
            ["the same: `tradeoff`", lazily("tradeoff")],
            ["the same: `audit_batch`", lazily("audit")],
            [
                "`eorank rank` on a CSV file of 10^7 rows",
                against("cli::test_rank_a_file[10000000-csv]", "Polars' sort"),
            ],
            [
                "Spark, 10^7 rows in 10^5 queries",
                against("spark::test_queries", "a `row_number` window"),
            ],
            ["Spark, one pool of 10^7", against("spark::test_whole_pool", "its own sort")],
            [
                "Spark, nightly lists from a Ranker",
                f"{seconds('spark::test_nightly_lists')}, or "
                f"{rounded(own('spark::test_nightly_lists'))} times as fast as "
                "`recommendForAllUsers`",
            ],
        ],
    }


def with_figures(text: str, measured: Figures) -> str:
    def filled(found: re.Match[str]) -> str:
        header, *rows = (f"| {' | '.join(row)} |" for row in tables(measured)[found[1]])
        table = "\n".join([header, "|---" * header.count(" |") + "|", *rows])
        return f"<!-- figures: {found[1]} -->\n\n{table}\n\n<!-- end -->"

    return re.sub(r"<!-- figures: (\w+) -->.*?<!-- end -->", filled, text, flags=re.DOTALL)


def publish(figures: Figures, whole: bool) -> None:
    """A run of only some benchmarks replaces only their figures."""
    measured = dict(figures) if whole else json.loads(FILE.read_text("utf-8")) | dict(figures)
    lines = (f"{json.dumps(cell)}: {json.dumps(measured[cell])}" for cell in sorted(measured))
    FILE.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
    write_pages()


def write_pages() -> None:
    measured = json.loads(FILE.read_text("utf-8"))
    for page in PAGES:
        page.write_text(with_figures(page.read_text("utf-8"), measured), "utf-8")


if __name__ == "__main__":
    write_pages()
