"""What groups are called."""

from typing import Any, NamedTuple

from .text import label_text

_MOST_LISTED = 5


class Naming(NamedTuple):
    """Groups as a programmer knows them; or, given their columns, as a report does."""

    columns: tuple[str, ...] = ()

    def cell(self, label: Any, is_small: bool = False) -> str:
        """A group, in a table."""
        if is_small:
            return f"{self.cell(label)} (too small)"
        if not self.columns:
            return label_text(label)
        parts = label if len(self.columns) > 1 else [label]
        return ", ".join(
            f"{label_text(column)} = {label_text(part)}"
            for column, part in zip(self.columns, parts, strict=True)
        )

    def group(self, label: Any) -> str:
        """A group, in a sentence."""
        return f"“{self.cell(label)}”" if self.columns else f"group {self.cell(label)}"

    def groups(self, labels: list[Any]) -> str:
        names = [self.group(label) for label in labels[:_MOST_LISTED]]
        more = len(labels) - len(names)
        return listed(names + [f"{more:,} more"] * (more > 0))


AS_IN_CODE = Naming()


def listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
