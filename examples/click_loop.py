"""Stay fair from clicks alone: a simulation of several days of serving, auditing and fitting.

    pip install ".[pandas,calibration,search,plot]" implicit
    python examples/click_loop.py plays.csv --plot recall.png

The file is as for recommend.py. Its held-out interactions are the truth, which only the simulated
users know: one clicks an item that they hold out, if they look at its place.
"""

import argparse
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from recommend import Interactions, read, train

import eorank
from eorank.calibration import GroupCalibrator

K = 10
ATTENTION = np.arange(1, K + 1) ** -0.8
USERS_AT_ONCE, MOST_USERS = 50_000, 10_000  # to serve; to fit boosts on


def serve(ranker: eorank.Ranker, data: Interactions, users: Any, requests: int, rng: Any) -> Any:
    """A day's log, with a row for each shown item. Also each group's true recall on that day."""
    logs, found, relevant = [], pd.Series(dtype=float), np.zeros(len(data.items))
    for first in range(0, requests, USERS_AT_ONCE):
        who = rng.integers(len(users), size=min(USERS_AT_ONCE, requests - first))
        seed = int(rng.integers(2**32))
        served = ranker.recommend(users[who], K, exclude=data.seen[who], seed=seed, details=True)
        shown = request, place = np.nonzero(served.items < len(data.items))
        items = served.items[shown]
        is_relevant = np.asarray(data.held_out[who[request], items]).ravel() > 0
        log = {
            "request": first + request,
            "place": place,
            "group": pd.Categorical(data.groups)[items],
            "score": served.scores[shown],
            "p": served.probs[shown],
            "weight": served.weights[shown],
            "click": is_relevant & (rng.random(len(items)) < ATTENTION[place]),
        }
        logs.append(pd.DataFrame(log))
        found = found.add(pd.Series(is_relevant).groupby(data.groups[items]).sum(), fill_value=0)
        relevant += np.asarray((data.held_out[who] > 0).sum(0)).ravel()
    recall = found / pd.Series(relevant).groupby(data.groups).sum()
    return pd.concat(logs, ignore_index=True), recall.fillna(0), found.sum() / relevant.sum()


def audit(log: Any) -> Any:
    return eorank.audit_frame(
        log,
        prob="p",
        group="group",
        position="place",
        query="request",
        label="click",
        attention=ATTENTION,
        weight="weight",
    )


def condensed(log: Any, rng: Any) -> Any:
    """What a fit needs of a log: every click and explored row, and a tenth of the others."""
    is_needed = log["click"] | (log["weight"] > 2)
    kept = log.assign(weight=log["weight"] * np.where(is_needed, 1, 10))
    return kept[is_needed | (rng.random(len(log)) < 0.1)]


def draw(days: Any, path: str) -> None:
    _, ax = plt.subplots(figsize=(7, 4), layout="constrained")
    for group, own in days.groupby("group"):
        (line,) = ax.plot(own["day"], 100 * own["true"], label=f"{group}, true".replace("$", r"\$"))
        ax.errorbar(
            own["day"], 100 * own["estimated"], 200 * own["stderr"], fmt="o", color=line.get_color()
        )
    ax.set(
        xlabel="day",
        ylabel=f"recall in the top {K}, %",
        ylim=(0, None),
        xticks=days["day"].unique(),
    )
    ax.set_title(
        "Dots are estimated from the day's clicks, with two standard errors", size="medium"
    )
    ax.legend()
    plt.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file")
    parser.add_argument("--item", help="the items' column; by default the only other one")
    parser.add_argument("--days", type=int, default=5)
    parser.add_argument("--requests", type=int, default=400_000, help="on each day")
    parser.add_argument("--explore", type=float, default=0.1)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--plot", metavar="FILE.png", default="click_loop.png")
    options = parser.parse_args()
    data, rng = read(options.file, options.item), np.random.default_rng(options.seed)
    users, items = train(data)
    some = rng.permutation(len(users))[:MOST_USERS]
    scores = eorank.FactorScores(users[some], items)

    # Day 1 is a plain sort: any one rising curve for all groups keeps the scores' order.
    curves = GroupCalibrator(fallback="pooled").fit(
        scores, data.seen[some] > 0, ["all"] * len(items)
    )
    boosts, history, rows = eorank.Boosts(dict.fromkeys(data.groups, 1)), [], []
    for day in range(1, options.days + 1):
        ranker = eorank.Ranker(
            data.groups,
            item_factors=items,
            calibrator=curves,
            method=boosts,
            explore=options.explore,
        )
        log, recall, overall = serve(ranker, data, users, options.requests, rng)
        result = audit(log)
        figures = {"estimated": result.pooled_share[-1], "stderr": result.pooled_stderr[-1]}
        rows.append(
            pd.DataFrame(
                {
                    "day": day,
                    "group": result.groups,
                    "true": recall[result.groups].to_numpy(),
                    **figures,
                }
            )
        )
        said = [
            f"{own.group} {own.true:.1%} "
            + (
                "(too few clicks to measure)"
                if np.isnan(own.estimated)
                else f"(by clicks {own.estimated:.1%} ± {own.stderr:.1%})"
            )
            for own in rows[-1].itertuples()
        ]
        print(f"Day {day}, recall: {', '.join(said)}; all items {overall:.1%}", flush=True)

        # The weights make every day's log stand for whole pools, so all of them can be fitted on.
        history.append(condensed(log, rng))
        past = pd.concat(history, ignore_index=True)
        curves = GroupCalibrator("spline", scores="raw").fit(
            past["score"],
            past["click"],
            past["group"],
            past["weight"],
            attention=ATTENTION[past["place"]],
        )
        boosts = eorank.Boosts.fit(
            scores, data.groups, K, calibrator=curves, exclude=data.seen[some]
        )
    print(f"\n{result}")
    draw(pd.concat(rows), options.plot)


if __name__ == "__main__":
    main()
