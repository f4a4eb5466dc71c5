"""From interactions to served lists and their audit.

    pip install ".[pandas,calibration,search,plot]" implicit
    python examples/recommend.py plays.csv --item artist

The file has a row for each interaction, with the columns `user`, the item, the item's `group`, and
`held_out`: 1 for an interaction that the model may not see, and else 0.
"""

import argparse
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from implicit.als import AlternatingLeastSquares
from scipy.sparse import csr_matrix
from threadpoolctl import threadpool_limits

import eorank
from eorank.calibration import GroupCalibrator
from eorank.search import GroupIndex

MOST_USERS = 10_000  # to fit on, and as many others to measure on


class Interactions(NamedTuple):
    users: Any
    items: Any
    groups: Any  # of each item
    seen: Any  # users x items, sparse
    held_out: Any  # the same


def read(path: str, item: str | None) -> Interactions:
    rows = pd.read_csv(path, dtype=str, keep_default_na=False)
    others = [name for name in rows if name not in ("user", "group", "held_out")]
    item = item or (others[0] if len(others) == 1 else "item")
    if missing := {"user", item, "group", "held_out"} - set(rows):
        raise SystemExit(f"{path} lacks the columns {sorted(missing)}; it has {list(rows)}")
    if not rows["held_out"].isin(["0", "1"]).all():
        raise SystemExit(f"{path}: held_out must be 0 or 1")
    (row, users), (column, items) = pd.factorize(rows["user"]), pd.factorize(rows[item])
    groups = rows["group"].groupby(column)
    if (counts := groups.nunique()).max() > 1:
        raise SystemExit(f"{path}: {item} {items[counts.argmax()]} is in more than one group")

    def matrix(chosen: Any) -> Any:
        places = row[chosen], column[chosen]
        return csr_matrix((np.ones(chosen.sum(), np.float32), places), (len(users), len(items)))

    hidden = (rows["held_out"] == "1").to_numpy()
    return Interactions(users, items, groups.first().to_numpy(str), matrix(~hidden), matrix(hidden))


def train(data: Interactions) -> tuple[Any, Any]:
    """Any model will do. This one scores an item by the product of two vectors of factors."""
    with threadpool_limits(1, "blas"):  # as implicit asks
        model = AlternatingLeastSquares(64, 10, 20, random_state=0, use_gpu=False)
        model.fit(data.seen, show_progress=False)
    return model.user_factors, model.item_factors


def on_one_scale(users: Any) -> Any:
    """ALS gives active users long vectors, so one score means less for them than for others, and no
    curve fits both. This keeps each user's order, and removes most of that difference."""
    return users / np.sqrt(np.linalg.norm(users, axis=1, keepdims=True)).clip(1e-9)


def traffic(data: Interactions, users: Any, items: Any, chosen: Any) -> dict[str, Any]:
    """Every item that these users could be shown, with its score and what came of it."""
    return {
        "probs": eorank.FactorScores(users[chosen], items),
        "groups": data.groups,
        "exclude": data.seen[chosen],
        "labels": data.held_out[chosen],
    }


def calibrated(data: Interactions, users: Any, items: Any, past: Any, live: Any, k: int) -> Any:
    """A calibrator, and how many hits it expects in the lists of other users for each true one."""
    own = traffic(data, users, items, past)
    calibrator = GroupCalibrator("spline", scores="raw").fit(
        own["probs"], own["labels"], data.groups, exclude=own["exclude"]
    )
    ranker = eorank.Ranker(
        data.groups, calibrator=calibrator, item_factors=items, method="stochastic"
    )
    served = ranker.recommend(users[live], k, exclude=data.seen[live], seed=0, details=True)
    rows, places = np.nonzero(served.items < len(items))
    hits = data.held_out[live[rows], served.items[rows, places]].sum()
    return calibrator, served.found.sum() / max(1, hits)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file")
    parser.add_argument("--item", help="the items' column; by default the only other one")
    parser.add_argument("-k", type=int, default=10, help="the length of a list")
    parser.add_argument("--strength", type=float, default=1.0, help="from 0, a plain sort, to 1")
    parser.add_argument("--method", default="stochastic", choices=["stochastic", "boosts"])
    parser.add_argument("--plot", metavar="FILE.png", help="draw what each strength costs")
    options = parser.parse_args()
    data, k = read(options.file, options.item), options.k

    # 1. Train a model.
    raw_users, items = train(data)
    everyone = np.random.default_rng(0).permutation(len(data.users))
    count = min(len(everyone) // 2, MOST_USERS)
    past, live = everyone[:count], everyone[count : 2 * count]

    # 2. Calibrate on some users, on all the items that they could have been shown. Check on other
    # users that the lists hold as many hits as the curves expect, and keep the scale that does
    # best.
    scales = {"as trained": raw_users, "over the root of their norm": on_one_scale(raw_users)}
    fits = {name: calibrated(data, own, items, past, live, k) for name, own in scales.items()}
    for name, (_, ratio) in fits.items():
        print(f"With users' factors {name}, expected over observed hits is {ratio:.2f}.")
    best = min(fits, key=lambda name: abs(fits[name][1] - 1))
    users, calibrator = scales[best], fits[best][0]

    # 3. See what fairness costs, on those other users' held-out interactions.
    measured = traffic(data, users, items, live) | {"calibrator": calibrator}
    costs = eorank.tradeoff(**measured, k=k)
    print(f"\n{costs}\n")
    if options.plot:
        eorank.plot.tradeoff(costs).figure.figure.savefig(options.plot, dpi=110)

    # 4. Serve everyone. A search finds each group's best, and the Ranker's own sample stands for
    # the rest of the catalogue, so no request reads all of it.
    method, strength = options.method, options.strength
    if method == "boosts":
        fitted_on = traffic(data, users, items, past)
        method = eorank.Boosts.fit(**fitted_on, k=k, calibrator=calibrator, strength=strength)
    ranker = eorank.Ranker(
        data.groups, calibrator=calibrator, item_factors=items, method=method, strength=strength
    )
    found = GroupIndex(items, data.groups).search(users, k, exclude=data.seen)
    lists = ranker.recommend(users, k, retrieved=found, exclude=data.seen, seed=0)
    for user, own in zip(data.users[:3], lists, strict=False):
        print(f"User {user} is served", *data.items[own[own < len(data.items)]])

    # 5. Audit what those other users were served, against the whole catalogue.
    print("\nThe audit of the served lists:\n")
    print(eorank.audit_batch(**measured, order=lists[live], method=method))


if __name__ == "__main__":
    main()
