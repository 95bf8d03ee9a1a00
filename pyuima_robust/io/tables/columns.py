"""Choose the columns of a Table that hold the series and the times."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from pyuima_robust.errors import YuimaError, listed, suggestion, warn
from pyuima_robust.io.cells import header_key, is_date, is_missing, is_number
from pyuima_robust.io.tables.coded_times import coded_dates, compact_dates
from pyuima_robust.io.tables.dates import is_time_of_day
from pyuima_robust.io.tables.headers import is_time_header
from pyuima_robust.io.tables.table import SAMPLE_ROWS, Table

_ROW_NAME_HEADERS = ("", "x", "1", "#", "unnamed:0", "index", "row", "rownames", "no", "obs")


def named(table: Table, name: str) -> int:
    exact = [k for k, header in enumerate(table.names) if header == name]
    found = exact or [k for k, h in enumerate(table.names) if header_key(h) == header_key(name)]
    if len(found) > 1:
        raise YuimaError(f"{len(found)} columns are called {name!r}. Rename all but one.")
    if not found:
        raise YuimaError(
            f"The file has no column {name!r}.{suggestion(name, table.names)} "
            f"Its columns are {listed(table.names, 30)}."
        )
    return found[0]


def kind(column: pd.Series) -> str:
    """What most of a column's cells hold: "date", "number", "text" or "nothing"."""
    return "date" if _holds_compact_dates(column) else spelling(column)


def spelling(column: pd.Series) -> str:
    """``kind``, by the look of the cells alone: 20240131 is spelt as a number."""
    if column.dtype != object:
        return (
            "date"
            if column.dtype.kind in "mM"
            else "number"
            if column.count() or len(column) >= SAMPLE_ROWS
            else "nothing"
        )
    sample = [cell for cell in _sample(column) if not is_missing(cell)]
    for label, test in (("date", is_date), ("number", is_number)):
        if sum(map(test, sample)) > len(sample) / 2:
            return label
    return "text" if sample else "nothing"


def _sample(column: pd.Series) -> pd.Series:
    return column.iloc[:: len(column) // 500 + 1]


def _holds_compact_dates(column: pd.Series) -> bool:
    if column.dtype.kind in "mM" or len(column) < 5:
        return False
    return compact_dates(pd.to_numeric(_sample(column), errors="coerce")) is not None


def _first_column_role(table: Table) -> str | None:
    """R and pandas write their row labels first: "row names", or "times" if not whole numbers."""
    key, column = header_key(table.names[0]), table.columns[0].iloc[: table.unbroken]
    if len(table.names) == 1 or key not in _ROW_NAME_HEADERS or kind(column) != "number":
        return None
    numbers = _rough_numbers(column)
    steps = np.diff(numbers)
    if (np.abs(steps) == 1).all() and len(set(steps)) == 1 and (numbers % 1 == 0).all():
        return "row names"
    if key not in ("", "unnamed:0", "index"):
        return None
    if (numbers % 1 == 0).all() and key != "index":
        return "row names"
    return "times" if _runs_one_way(numbers) else None


def _runs_one_way(numbers: pd.Series) -> bool:
    steps = np.diff(numbers)
    return bool((steps > 0).all() or (steps < 0).all())


def _rough_numbers(column: pd.Series) -> pd.Series:
    return pd.to_numeric(column.astype(str).str.replace(",", "."), errors="coerce")


def time_columns(table: Table, taken: Collection[int], ask: bool = True) -> list[int]:
    """None, one, or a column of dates followed by a column of times of day.

    Unless it may ``ask`` which is meant, it gives all that could be.
    """
    kinds = {k: kind(column) for k, column in enumerate(table.columns) if k not in taken}
    dates = [k for k, found in kinds.items() if found == "date"]
    clocks = [k for k in dates if is_time_of_day(table.columns[k])]
    if len(dates) == 2 and len(clocks) == 1:
        return sorted(dates, key=clocks.__contains__)
    headed = [k for k in kinds if is_time_header(table.names[k])]
    headed = [k for k in headed if kinds[k] != "nothing" and len(table.names) > 1]
    # An expiry or a month may stand beside the time, and then repeats where the time does not.
    found = [k for k in dates if table.columns[k].iloc[: table.unbroken].is_unique]
    if dates and not found:
        numeric = (k for k in headed if kinds[k] == "number")
        found = [
            k
            for k in numeric
            if _runs_one_way(_rough_numbers(table.columns[k].iloc[: table.unbroken]))
        ]
    found = found or dates or headed
    if len(found) > 1 and ask:
        names = listed(table.names[k] for k in found)
        raise YuimaError(f"The columns {names} could each be the time. Choose with time= (--time).")
    return found or ([0] if 0 in kinds and _first_column_role(table) == "times" else [])


def coded_time_column(table: Table, taken: Collection[int]) -> list[int]:
    """Where dates are needed and no column looks like them: Unix times, or a spreadsheet's days."""
    coded = [
        k
        for k, column in enumerate(table.columns)
        if k not in taken
        and kind(column) == "number"
        and (numbers := _rough_numbers(column.iloc[: table.unbroken])).is_monotonic_increasing
        and coded_dates(numbers, called_dates=True, needs_dates=True) is not None
    ]
    headed = [
        k for k in coded if re.search("time|date|stamp|epoch|^ts$", header_key(table.names[k]))
    ]
    if coded and not headed:
        name = table.names[coded[0]]
        raise YuimaError(
            f"No column looks like dates. If {name!r} holds them, give time= (--time {name})."
        )
    return headed[:1]


def warn_of_unread_dates(table: Table, taken: Collection[int]) -> None:
    for k, column in enumerate(table.columns):
        if k in taken or kind(column) != "text" or column.nunique() <= len(column) / 2:
            continue
        if column.str.contains(r"\b(?:19|20)\d\d\b").mean() > 0.9:
            warn(
                f"Column {table.names[k]!r} looks like dates but cannot be read ({column.iloc[0]!r}), "
                "so the rows are taken to run from oldest to newest. If they do, say so with "
                "time=False (--no-time)."
            )


def only_series(table: Table, taken: Collection[int]) -> int:
    found = [k for k, c in enumerate(table.columns) if k not in taken and kind(c) == "number"]
    if 0 in found and len(found) > 1 and _first_column_role(table) == "row names":
        found.remove(0)
    if not found:
        raise YuimaError(
            f"None of the columns {listed(table.names)} is a series of numbers. "
            "Name it with column= (--column) to see what is wrong with it."
        )
    if len(found) > 1:
        names = listed((table.names[k] for k in found), 30)
        raise YuimaError(f"The columns {names} all hold numbers. Choose with column= (--column).")
    return found[0]
