"""Other packages' rankers, called with our arrays. The tests and the benchmarks share them."""

import numpy as np
import pandas as pd


def fair_rank_tune(p, g, k, parts):
    """FairRankTune's DetConstSort, with `parts` by label."""
    from FairRankTune.Rankers import DETCONSTSORT

    order = np.argsort(-p)
    given = pd.DataFrame(order), dict(enumerate(g.tolist())), pd.DataFrame(p[order]), parts
    return DETCONSTSORT(*given, k)[0][0].tolist()
