"""What retrieval keeps of the exact lists, on a file of interactions as for examples/recommend.py.

It prints a table of ways to retrieve. Then it times a request through a GroupIndex on catalogues
of 10^4 to 10^7 mixtures of the file's items, which takes about 9 GB.
"""

import argparse
import sys
import timeit
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from common import save
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from eorank import FactorScores, Ranker, audit_batch
from eorank.calibration import GroupCalibrator
from eorank.search import GroupIndex

sys.path += [str(Path(__file__).parents[1]), str(Path(__file__).parents[2] / "examples")]
from recommend import read, train
from searches import by_norm, kept, mixtures, requests, unfair_index


def ways_to_retrieve(data: Any, users: Any, items: Any, past: Any, live: Any) -> None:
    curves = GroupCalibrator("spline", scores="raw").fit(
        FactorScores(users[past], items), data.held_out[past], data.groups, exclude=data.seen[past]
    )
    ranker = Ranker(data.groups, item_factors=items, calibrator=curves, method="stochastic")
    own, seen = users[live], data.seen[live]

    def best(groups: Any, k: int) -> Any:
        return GroupIndex(items, groups, factory="Flat").search(own, k, exclude=seen)

    ways = {
        "the whole catalogue": {},
        "one search for 200, as the pool": {"items": best(np.zeros(len(items), int), 200)},
        "each group's best 50, as the pool": {"items": best(data.groups, 50)},
        "each group's best 10, retrieved": {"retrieved": best(data.groups, 10)},
        "each group's best 50, retrieved": {"retrieved": best(data.groups, 50)},
        "the same, from a GroupIndex": {
            "retrieved": GroupIndex(items, data.groups).search(own, 50, exclude=seen)
        },
    }
    lists = {
        name: ranker.recommend(own, 10, exclude=seen, seed=0, **way) for name, way in ways.items()
    }
    print(f"Of the groups {curves.groups_}: shares of p and true recalls, in %")
    for name, order in lists.items():
        shares = (
            audit_batch(
                FactorScores(own, items),
                data.groups,
                order,
                labels=labels,
                exclude=seen,
                calibrator=curves,
            ).pooled_share[-1]
            for labels in (None, data.held_out[live])
        )
        print(
            f"{name:35}",
            *((100 * own).round(2) for own in shares),
            f"keeps {kept(order, lists['the whole catalogue']):.1%}",
        )


def scaling(users: Any, items: Any, curves: Any, largest: int) -> None:
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    times, parts = figure.subplots(1, 2, subplot_kw={"xscale": "log", "xlabel": "items"})
    sizes, lines = [10**power for power in range(4, largest + 1)], {}
    for n in sizes:
        catalogue = mixtures(items, n)
        for groups in (4, 20):
            calls = requests(users, catalogue, by_norm(catalogue, groups), curves)
            with threadpool_limits(1):
                part = kept(calls["eorank"](), calls["exact"]())
            calls = {f"{groups} indexes": calls["eorank"], "exact": calls["exact"]}
            if groups == 4:
                calls["one unfair index"] = unfair_index(users, catalogue, part)
            with threadpool_limits(1):
                own = {
                    name: 1e3
                    * min(timeit.repeat(call, number=1, repeat=1 + 2 * (name != "exact")))
                    / len(users)
                    for name, call in calls.items()
                }
            print(
                f"{n:,} items, {groups} groups: keeps {part:.1%};",
                *(f"{name} {ms:.3g} ms;" for name, ms in own.items()),
            )
            for name, value in {**own, groups: 100 * part}.items():
                if name != "exact" or groups == 4:
                    lines.setdefault(name, []).append(value)
            del calls
    for groups in (4, 20):
        times.plot(
            sizes, lines[f"{groups} indexes"], "o-", label=f"GroupIndex and Ranker, {groups} groups"
        )
        parts.plot(sizes, lines[groups], "o-")
    for name, colour in ("exact", "black"), ("one unfair index", "grey"):
        times.plot(sizes, lines[name], "o--", color=colour, label=name)
    times.set(yscale="log", ylabel="ms for one request")
    parts.set(ylim=(80, 100), ylabel="part of the exact list that is kept, %")
    times.legend(fontsize="small")
    save(figure, "retrieval.png")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    parser.add_argument("--largest", type=int, default=7, help="the power of ten to go up to")
    options = parser.parse_args()
    data = read(options.file, None)
    users, items = train(data)
    past, live = np.array_split(np.random.default_rng(0).permutation(len(users))[:20_000], 2)
    ways_to_retrieve(data, users, items, past, live)

    # The larger catalogues have other groups, so all get one curve.
    warnings.filterwarnings("ignore", "the scores seem to be on another scale")
    curves = GroupCalibrator("spline", scores="raw", fallback="pooled").fit(
        FactorScores(users[past], items),
        data.held_out[past],
        np.full(len(items), -1),
        exclude=data.seen[past],
    )
    some = users[live][users[live].any(1)][:100]
    scaling(some, items[items.any(1)], curves, options.largest)


if __name__ == "__main__":
    main()
