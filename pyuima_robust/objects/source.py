"""What was read from a file."""

from dataclasses import asdict, dataclass
from typing import Any

from pyuima_robust.errors import listed


@dataclass(frozen=True)
class Source:
    """``first`` and ``last`` are times as text. ``left_out`` holds reasons, each with its rows."""

    file: str
    columns: tuple[str, ...]
    first: str | None
    last: str | None
    rows_used: int
    rows_in_file: int
    left_out: tuple[tuple[str, int], ...] = ()

    def facts(self) -> list[tuple[str, str]]:
        """Labelled lines, for summaries and pages."""
        read = f"{listed(self.columns)} of {self.file}"
        if self.first is not None:
            read += f", from {self.first} to {self.last}"
        rows = f"{self.rows_used:,} used of {self.rows_in_file:,}"
        if self.left_out:
            rows += "; " + ", ".join(f"{count:,} {reason}" for reason, count in self.left_out)
        return [("Read", read), ("Rows", rows)]

    def record(self) -> dict[str, Any]:
        """Plain values, for JSON."""
        return asdict(self) | {"columns": list(self.columns), "left_out": dict(self.left_out)}

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "Source":
        held: dict[str, Any] = {
            "columns": tuple(record["columns"]),
            "left_out": tuple(record["left_out"].items()),
        }
        return cls(**(record | held))
