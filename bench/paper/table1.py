"""The paper's Table 1: its policies and the stochastic method, at three levels of uncertainty."""

import argparse

import numpy as np
from common import POLICIES, unfairness
from tqdm import tqdm

from eorank import compare, datasets

LEVELS = ["high", "medium", "low"]

# Rastogi and Joachims (2024), Table 1: unfairness, then effectiveness, each high, medium, low.
PAPER = {
    "EOR": [1.07, 1.02, 1.02, 10.44, 11.89, 14.58],
    "DP": [11.09, 6.02, 2.42, 10.07, 11.33, 14.49],
    "PRP": [15.41, 7.68, 2.63, 12.11, 12.00, 14.62],
    "TS": [11.77, 4.96, 4.49, 7.66, 9.62, 12.81],
    "Uniform": [5.96, 5.80, 6.49, 0.00, 0.00, 0.00],
    "EXP": [9.23, 5.62, 3.26, 11.59, 11.97, 14.62],
    "RA": [13.97, 6.57, 2.40, 12.02, 12.00, 14.60],
    "FA*IR": [13.33, 7.04, 2.95, 11.98, 12.00, 14.62],
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    runs = parser.parse_args().runs

    # The paper fixes one unpublished sample of group A. Each run here draws its own.
    results = np.empty((2, len(POLICIES), len(LEVELS), runs))
    for level, run in tqdm(list(np.ndindex(len(LEVELS), runs)), unit="pool"):
        pool = datasets.synthetic(60, LEVELS[level], match_totals=True, seed=run)
        result = compare(*pool, policies=POLICIES, samples=100, seed=runs + run)
        for i, name in enumerate(POLICIES):
            results[:, i, level, run] = unfairness(name, result), result[name].effectiveness

    mean, error = results.mean(-1), results.std(-1, ddof=1) / runs**0.5
    for m, measure in enumerate(["unfairness", "effectiveness"]):
        print(f"\n| {measure} | " + " | ".join(f"{level} | paper" for level in LEVELS) + " |")
        print("|---" * 7 + "|")
        for i, name in enumerate(POLICIES):
            cells = (
                f"{mean[m, i, j]:.2f} ± {error[m, i, j]:.2f} | "
                + (f"{PAPER[name][3 * m + j]:.2f}" if name in PAPER else "")
                for j in range(3)
            )
            print(f"| {name} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
