"""The paper's census experiment, from a raw ACSIncome CSV: train, calibrate, rank and audit."""

import argparse
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from common import POLICIES, save, save_panels, unfairness
from matplotlib.figure import Figure
from sklearn.compose import make_column_transformer
from sklearn.ensemble import GradientBoostingClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from tqdm import tqdm

from eorank import baselines, compare, plot
from eorank.calibration import GroupCalibrator, calibration_error, sharpness

NUMERIC = ["AGEP", "WKHP"]
CATEGORICAL = ["COW", "SCHL", "MAR", "OCCP", "POBP", "RELP", "SEX", "RAC1P"]
RACES = {1: "White", 2: "Black", 6: "Asian"}


def score(people: pd.DataFrame, groups: list[str], seed: int) -> pd.DataFrame:
    """The test fifth, with probabilities calibrated on another fifth."""
    rows = np.random.default_rng(seed).permutation(len(people))
    train, held_out, test = (
        people.iloc[part] for part in np.split(rows, [len(rows) * 3 // 5, len(rows) * 4 // 5])
    )
    encode = make_column_transformer(
        (StandardScaler(), NUMERIC), (OneHotEncoder(handle_unknown="ignore"), CATEGORICAL)
    )
    boost = GradientBoostingClassifier(loss="exponential", max_depth=5, random_state=seed)
    with tqdm(total=boost.n_estimators, desc="training") as bar:
        model = make_pipeline(encode, boost).fit(
            train,
            train.label,
            gradientboostingclassifier__monitor=lambda *_: bar.update() and False,
        )
    held_out, test = (part[part.race.isin(groups)] for part in (held_out, test))
    calibrator = GroupCalibrator().fit(
        model.predict_proba(held_out)[:, 1], held_out.label, held_out.race
    )
    return test.assign(prob=calibrator.predict(model.predict_proba(test)[:, 1], test.race))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("csv", type=Path, help="ACSIncome features, and PINCP: over $50,000 or not")
    parser.add_argument("--groups", type=int, choices=(2, 4), default=2)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()

    people = pd.read_csv(options.csv)
    if missing := {*NUMERIC, *CATEGORICAL, "PINCP"} - set(people.columns):
        parser.error(f"{options.csv} lacks the columns {', '.join(sorted(missing))}")
    people["label"] = (50_000 if people.PINCP.max() > 1 else 0) < people.PINCP
    people["race"] = people.RAC1P.map(RACES).fillna("Other")
    test = score(people, ["White", "Black", "Asian", "Other"][: options.groups], options.seed)
    pool = test.prob, test.race

    policies = dict(POLICIES)
    del policies["FA*IR"]
    if options.groups == 2:  # these two know only a protected group and the rest
        policies |= {"FA*IR": partial(baselines.fair_star, protected="Black"), "Rooney": "rooney"}
    else:
        policies["EOR, pairwise"] = "eor_pairwise"
    with tqdm(total=2 * len(policies), desc="ranking") as bar:
        on_labels, on_probs = (
            compare(
                *pool,
                policies=policies,
                labels=labels,
                protected="Black",
                progress=lambda _: bar.update(),
            )
            for labels in (test.label, None)
        )

    errors, sharp = calibration_error(*pool, test.label), sharpness(*pool)
    print("\n| group | size | calibration error | sharpness |\n|---|---|---|---|")
    for race, size in test.race.value_counts().items():
        print(f"| {race} | {size:,} | {errors[race]:.3f} | {sharp[race]:.2f} |")
    print(
        "\n| policy | unfairness | effectiveness | unfairness on probabilities |\n|---|---|---|---|"
    )
    for name, result in on_labels.items():
        print(
            f"| {name} | {unfairness(name, on_labels):,.1f} | {result.effectiveness:,.1f} | "
            f"{unfairness(name, on_probs):,.1f} |"
        )
    print(*on_labels.notes, sep="\n")

    save_panels(
        {"On true labels": on_labels, "On probabilities": on_probs}, f"{options.csv.stem}.png"
    )
    figure = Figure(figsize=(6, 4.5), layout="constrained")
    plot.calibration(*pool, test.label, ax=figure.subplots())
    save(figure, f"{options.csv.stem}-calibration.png")


if __name__ == "__main__":
    main()
