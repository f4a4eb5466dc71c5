"""Draws the README's picture, images/problem.png. Needs the extra `plot`."""

from pathlib import Path

from matplotlib.figure import Figure

import eorank

K = 500
RANKINGS = {
    "Sorted by probability": 0,
    "eorank at half strength": 0.5,
    "eorank at full strength": 1,
}
ROWS = ["group A: model is sure", "group B: model is unsure", "both together"]

probs, groups = eorank.datasets.admissions()
figure = Figure(figsize=(9, 2.1), layout="constrained")
figure.suptitle(
    f"Share of the qualified who reach the top {K}, among {len(probs):,} simulated applicants",
    fontweight="bold",
)
for ax, (title, strength) in zip(figure.subplots(1, 3, sharey=True), RANKINGS.items(), strict=True):
    top = eorank.rank(probs, groups, K, strength=strength)
    shares = [probs[top][groups[top] == g].sum() / probs[groups == g].sum() for g in "AB"]
    shares.append(probs[top].sum() / probs.sum())
    bars = ax.barh(ROWS, shares, color=["#0072B2", "#E69F00", "#999999"])
    ax.bar_label(bars, fmt="{:.0%}", padding=3, fontsize=12)
    ax.set_title(title, loc="left")
    ax.set(xlim=(0, 0.55), xticks=[], ylim=(2.6, -0.6))
    ax.tick_params(left=False, labelsize=12)
    ax.spines[["top", "right", "bottom"]].set_visible(False)
figure.savefig(Path(__file__).parent / "images" / "problem.png", dpi=110)
