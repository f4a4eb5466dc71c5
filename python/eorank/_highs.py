"""Runs HiGHS quietly, and so that Ctrl-C stops it. SciPy's copy of it can do neither."""

from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import numpy as np

from ._extras import require
from ._types import Array, Floats


class Program:
    """Maximises gain . x over 0 <= x <= 1, under the rows that are added."""

    def __init__(self, gain: Floats, whole: Array, **options: Any) -> None:
        self._highspy = require("highspy", "solvers")
        self._highs = highs = self._highspy.Highs()
        self._columns = columns = np.arange(len(gain), dtype=np.int32)
        for name, value in ({"output_flag": False} | options).items():
            highs.setOptionValue(name, value)
        highs.HandleUserInterrupt = True
        highs.addVars(len(gain), np.zeros(len(gain)), np.ones(len(gain)))
        highs.changeColsCost(len(gain), columns, -gain)
        if whole.any():
            highs.changeColsIntegrality(len(gain), columns, whole.astype(np.uint8))

    def add_row(self, columns: Array, weights: Floats, low: float, high: float) -> None:
        self._highs.addRow(low, high, len(columns), columns.astype(np.int32), weights)

    def solve(self, seconds: float, start: Floats | None = None) -> Floats | None:
        """None if nothing is feasible. `start` is a feasible x to improve on."""
        highs, status = self._highs, self._highspy.HighsModelStatus
        highs.setOptionValue("time_limit", max(seconds, 1e-9))
        if start is not None:
            highs.setSolution(len(start), self._columns, start)
        with ThreadPoolExecutor(1) as other_thread:  # only this one hears of a signal
            run = other_thread.submit(self._run)
            try:
                while not run.done():
                    wait([run], 0.1)
            except BaseException:
                highs.cancelSolve()
                raise
        run.result()
        outcome = highs.getModelStatus()
        if outcome == status.kTimeLimit:
            raise TimeoutError
        if outcome == status.kInfeasible:
            return None
        if outcome != status.kOptimal:
            raise RuntimeError(f"HiGHS failed: {highs.modelStatusToString(outcome)}")
        return np.array(highs.getSolution().col_value)

    def _run(self) -> None:
        self._highs.run()
        self._highs.resetGlobalScheduler(False)  # it belongs to this thread, which now ends
