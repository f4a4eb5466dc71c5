"""What the paper's experiments share."""

from functools import partial
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from eorank import Comparison, baselines, plot

RESULTS = Path(__file__).parent.parent / "results"

#: The paper's eight policies, under its names, and the stochastic method. The paper protects group
#: B, with a proportion of one half.
POLICIES: dict[str, Any] = {
    "EOR": "eor",
    "DP": "demographic_parity",
    "PRP": "prp",
    "TS": "thompson",
    "Uniform": "uniform",
    "EXP": "exposure",
    "RA": "rank_aggregation",
    "FA*IR": partial(baselines.fair_star, protected="B", proportion=0.5),
    "EOR, stochastic": "eor_stochastic",
}


def unfairness(name: str, result: Comparison) -> float:
    """The paper measures EXP by the gap of its expected shares, and the rest by expected gap."""
    audit: Any = result[name]
    return float(audit.delta_of_mean.sum() if name == "EXP" else audit.unfairness)


def save(figure: Figure, name: str) -> None:
    RESULTS.mkdir(exist_ok=True)
    figure.savefig(RESULTS / name, dpi=90)
    print(f"wrote bench/results/{name}")


def save_panels(rows: dict[str, Comparison], name: str) -> None:
    figure = Figure(figsize=(15, 5.5 * len(rows)), layout="constrained")
    parts = figure.subfigures(len(rows), squeeze=False).ravel()
    for part, (title, result) in zip(parts, rows.items(), strict=True):
        part.suptitle(title, fontweight="bold")
        plot.panels(result, ax=part.subplots(1, 3))
    save(figure, name)
