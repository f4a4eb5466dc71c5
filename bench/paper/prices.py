"""What equal recall costs, on files of interactions as for examples/recommend.py.

Curves and boosts are fitted on some users, and recall is measured on others' held-out interactions.
"""

import sys
import warnings
from pathlib import Path

import numpy as np

from eorank import Boosts, FactorScores, Ranker, audit_batch
from eorank.calibration import GroupCalibrator

sys.path.append(str(Path(__file__).parents[2] / "examples"))
from recommend import on_one_scale, read, train


def report(path: str) -> None:
    data, rng = read(path, None), np.random.default_rng(0)
    users, items = train(data)
    users = on_one_scale(users)
    past, live = np.array_split(rng.permutation(len(users))[:20_000], 2)
    scores, known = FactorScores(users[past], items), {"exclude": data.seen[past]}
    unrelated = rng.integers(len(set(data.groups)), size=len(items))
    for name, groups in ("the file's groups", data.groups), ("random groups", unrelated):
        curves = GroupCalibrator("spline", scores="raw").fit(
            scores, data.held_out[past], groups, **known
        )
        print(f"{Path(path).name}, {name} {curves.groups_}: true recall in the top 10, in %")
        overall = []
        for budget in {"strength": 0}, {"max_loss": 0.05}, {"strength": 1}:
            boosts = Boosts.fit(
                scores, groups, 10, labels=data.held_out[past], calibrator=curves, **known, **budget
            )
            ranker = Ranker(groups, item_factors=items, calibrator=curves, method=boosts)
            order = ranker.recommend(users[live], 10, exclude=data.seen[live], seed=0)
            rows = audit_batch(
                FactorScores(users[live], items),
                groups,
                order,
                labels=data.held_out[live],
                exclude=data.seen[live],
                calibrator=curves,
            ).pooled_by_group()
            recall, relevant = np.array([(row["logged"], row["relevant"]) for row in rows]).T
            overall.append(recall @ relevant / relevant.sum())
            print(
                f"  {budget}: {(100 * recall).round(2)}, overall {overall[-1]:.2%}, which loses "
                f"{1 - overall[-1] / overall[0]:.1%}"
            )


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".*rests on too few")
    for file in sys.argv[1:]:
        report(file)
