"""Type aliases that the modules share."""

from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

#: A list, an array, a CPU tensor, or a pandas, Polars or Arrow column.
Column: TypeAlias = Any
Array: TypeAlias = NDArray[Any]
Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]
Method: TypeAlias = Literal["greedy", "pairwise", "stochastic"]
