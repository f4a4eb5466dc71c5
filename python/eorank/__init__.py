"""Equal-Opportunity Ranking: a relevant candidate has the same chance of being seen in any group.

A group's *total* is the sum of its probabilities, which is how many relevant candidates it is
expected to have. Its *share* is the part of that total in the top k. eorank keeps the groups'
shares nearly equal for every k. The price is a top k with less relevance than a plain sort's.

**Input.** Every function takes the same containers, and leaves them unchanged: lists, NumPy arrays
(with the types of ``ml_dtypes``), pandas, Polars and Arrow columns, and CPU tensors with DLPack or
``__array__``. Contiguous float32, float64 and integers are read without a copy. Factors may be a
column of vectors. A tensor on another device is refused, unless ``np.asarray`` can copy it.

**Labels** may be integers, which are the fastest, booleans, strings, bytes, whole floats,
categoricals, Enum members, or tuples of these. They sort by value, a plain Enum by definition, and
a tuple part by part. A frame of several columns gives a group for each combination, unless it has
exactly the shape of 2-D probabilities.

**Inputs are matched by position.** An index or column names only serve to catch mistakes: two
pandas objects with a value for each candidate must have the same index, and any two inputs with the
same names in different orders are refused. A `Ranker` checks each request against the index of its
groups.

**Bad input** raises ValueError or TypeError, which names the argument, the first bad position, its
value and the remedy. That includes a probability that is missing or outside [0, 1], unless it is
excluded, and labels that are missing, fractional or of mixed types. If memory runs out, a call
raises MemoryError, and later calls work as usual.

**Ties and edges:**

- If two heads tie, the one whose group then has the smaller share goes first, then the higher
  probability, then the label that sorts first. Gaps within 1e-10 may count as tied.
- Equal probabilities in a group keep their input order, or are shuffled if there is a seed or the
  method is stochastic.
- Probabilities of 0 come after all others, in the same way. A group whose total is 0 does not count
  toward the gap.
- One ranking holds at most 2**31 - 1 candidates. Each one's step is rounded to a multiple of
  2**-62, so past 4e8 candidates a share can be off by up to 5e-10.

**The same input gives the same order**, with a seed where the method is random. It does not depend
on threads, the processor, its floating-point mode or the container. A narrow float ranks as it
would after conversion to float64, and a top k is the start of the full ranking.

**In a server:**

- Forking is safe, since no thread or scratch memory outlives a call. If a thread cannot start, the
  calling thread does its work.
- A call on 500 candidates or more releases the GIL. On free-threaded Python the GIL stays off;
  avoid object arrays as labels there, whose first reading by another thread can pause all.
- Ctrl-C stops a long call, also inside a gevent greenlet.
- Python can exit while a daemon thread is inside a call. PyTorch's own operations can then abort
  the process, and eorank runs one to read a sparse, nested, empty or float8 tensor, or a tensor
  given as a setting.
- If another thread changes the input during a call, the call returns some order or raises an error.
  It never reads or writes out of bounds.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from . import _old_pickles
from ._boosts.boosts import Boosts
from ._core import __version__ as __version__
from ._core import instruction_set
from ._factor_scores import FactorScores
from ._paths import get_cmake_dir, get_include, get_library
from ._ranking.arrays import RaggedRanking, rank, rank_ragged
from ._ranking.frames import rank_frame
from ._ranking.ranker import Ranker
from ._ranking.served import Served

if _TYPE_CHECKING:
    from . import baselines as baselines
    from . import calibration as calibration
    from . import datasets as datasets
    from . import optimal as optimal
    from . import plot as plot
    from . import reference as reference
    from . import search as search
    from . import spark as spark
    from ._auditing.audit import Audit, PolicyAudit, audit
    from ._auditing.batch import audit_batch
    from ._auditing.compare import compare
    from ._auditing.comparison import Comparison
    from ._auditing.frame import audit_frame
    from ._auditing.logged import LoggedAudit
    from ._auditing.tradeoff import Tradeoff, tradeoff

__all__ = [
    "Audit",
    "Boosts",
    "Comparison",
    "FactorScores",
    "LoggedAudit",
    "PolicyAudit",
    "RaggedRanking",
    "Ranker",
    "Served",
    "Tradeoff",
    "audit",
    "audit_batch",
    "audit_frame",
    "compare",
    "get_cmake_dir",
    "get_include",
    "get_library",
    "instruction_set",
    "rank",
    "rank_frame",
    "rank_ragged",
    "tradeoff",
]

_old_pickles.register()

# A service that only ranks never loads these.
_SUBMODULES = (
    "baselines",
    "calibration",
    "datasets",
    "optimal",
    "plot",
    "reference",
    "search",
    "spark",
)
_AUDITING = {
    "Audit": "audit",
    "PolicyAudit": "audit",
    "audit": "audit",
    "Comparison": "comparison",
    "compare": "compare",
    "LoggedAudit": "logged",
    "audit_frame": "frame",
    "audit_batch": "batch",
    "Tradeoff": "tradeoff",
    "tradeoff": "tradeoff",
}


def __getattr__(name: str) -> object:
    if name in _SUBMODULES:
        return _import_module(f"{__name__}.{name}")
    if name in _AUDITING:
        globals()[name] = getattr(_import_module(f"{__name__}._auditing.{_AUDITING[name]}"), name)
        return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *_SUBMODULES, *_AUDITING})
