"""Turn scores into probabilities that are calibrated within each group, and check the result."""

from typing import TYPE_CHECKING, Any

from .._curves.curves import Curves
from ._measures import calibration_curve, calibration_error, sharpness

if TYPE_CHECKING:
    from ._calibrator import GroupCalibrator

__all__ = ["Curves", "GroupCalibrator", "calibration_curve", "calibration_error", "sharpness"]


def __getattr__(name: str) -> Any:
    if name != "GroupCalibrator":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from .._extras import require

    require("sklearn", "calibration")
    from ._calibrator import GroupCalibrator

    return GroupCalibrator
