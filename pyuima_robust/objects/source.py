"""What was read from a file."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import pandas as pd

from pyuima_robust.errors import listed

MISSING_VALUE = "with a missing value"


@dataclass(frozen=True)
class Source:
    """Which columns and rows of a file became the data, and why the other rows did not.

    Attributes:
        first, last: The times of the rows used, as text.
        left_out: Reasons, each with its number of rows.
        time: The columns that gave the times.
        passed_over: The other columns of numbers, where the series was not asked for by name.
        newest_first: Whether the rows were read from the bottom up.
        logged: Whether the data are the logarithms of the file's values.
    """

    file: str
    columns: tuple[str, ...]
    first: str | None
    last: str | None
    rows_used: int
    rows_in_file: int
    left_out: tuple[tuple[str, int], ...] = ()
    time: tuple[str, ...] = ()
    passed_over: tuple[str, ...] = ()
    newest_first: bool = False
    logged: bool = False

    def leaving(self, count: int, reason: str) -> "Source":
        """A copy in which ``count`` more rows are left out, for this ``reason``."""
        if not count:
            return self
        reasons = dict(self.left_out)
        reasons[reason] = reasons.get(reason, 0) + int(count)
        return replace(self, rows_used=self.rows_used - int(count), left_out=tuple(reasons.items()))

    def spanning(self, first: Any, last: Any) -> "Source":
        return replace(self, first=_time_text(first), last=_time_text(last))

    def facts(self) -> list[tuple[str, str]]:
        """Labelled lines, for summaries and pages."""
        read = f"{listed(self.columns, 6)} of {self.file}"
        if self.logged:
            read += ", in logarithms"
        if self.first is not None:
            read += f", from {self.first} to {self.last}"
        if any(self.time):
            read += f" by {listed(self.time)}"
        facts = [("Read", read)]
        if self.passed_over:
            others = listed(self.passed_over, 4)
            facts.append(("Column", f"taken by its name, and not {others} (--column)"))
        rows = f"{self.rows_used:,} used of {self.rows_in_file:,}"
        if self.newest_first:
            rows += ", from the bottom up"
        if self.left_out:
            rows += "; " + ", ".join(f"{count:,} {reason}" for reason, count in self.left_out)
        return [*facts, ("Rows", rows)]

    def record(self) -> dict[str, Any]:
        """Plain values, for JSON."""
        plain = {k: list(v) if isinstance(v, tuple) else v for k, v in asdict(self).items()}
        return plain | {"left_out": dict(self.left_out)}

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "Source":
        held: dict[str, Any] = {k: tuple(v) for k, v in record.items() if isinstance(v, list)}
        held["left_out"] = tuple(record["left_out"].items())
        return cls(**(record | held))


def _time_text(time: Any) -> str:
    if isinstance(time, pd.Timedelta):
        return str(time).removeprefix("0 days ")
    return f"{time:.15g}" if isinstance(time, float) else str(time).removesuffix(" 00:00:00")
