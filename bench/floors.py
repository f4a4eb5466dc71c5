"""What each benchmark must at least reach. A target is an aim, and may be missed. A floor may not.

`bench/run --record-floors` sets each floor a quarter below what it measures, in floors.json. For a
figure that should be low, such as memory, the floor is a ceiling: the figure over three quarters.
"""

import json
import re
from pathlib import Path

FILE = Path(__file__).with_name("floors.json")
MARGIN = 0.75


def processor() -> str:
    info = Path("/proc/cpuinfo")
    found = info.exists() and re.search(r"model name\s*: (.*)", info.read_text())
    return found[1] if found else "unknown"


class Floors:
    def __init__(self, recording: bool) -> None:
        saved = json.loads(FILE.read_text()) if FILE.exists() else {}
        self.recording = recording
        self.processor: str = saved.get("processor", "")
        self.limits: dict[str, float] = saved.get("floors", {})

    def shortfall(self, cell: str, value: float, higher_is_better: bool, least: float = 0) -> str:
        """Why this figure fails, or nothing. No floor is recorded below `least`."""
        if self.recording:
            limit = max(least, value * MARGIN) if higher_is_better else value / MARGIN
            self.limits[cell] = float(f"{limit:.3g}")
            return ""
        if cell not in self.limits:
            return f"{cell} has no floor; run it with --record-floors on a quiet machine"
        limit = self.limits[cell]
        if value >= limit if higher_is_better else value <= limit:
            return ""
        return (
            f"{cell} is {value:.3g}, which is past its floor of {limit} (set on {self.processor})"
        )

    def save(self) -> None:
        saved = {"processor": processor(), "floors": dict(sorted(self.limits.items()))}
        FILE.write_text(json.dumps(saved, indent=0) + "\n")
