"""Choose the columns of a Table that hold the series and the times."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from pyuima_robust.errors import YuimaError, listed, suggestion
from pyuima_robust.io.cells import header_key, is_date, is_missing, is_number
from pyuima_robust.io.dates import is_time_of_day
from pyuima_robust.io.table import TIME_HEADERS, Table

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
    if column.dtype != object:
        return "date" if column.dtype.kind in "mM" else "number" if column.count() else "nothing"
    sample = [cell for cell in column.iloc[:: len(column) // 500 + 1] if not is_missing(cell)]
    for label, test in (("date", is_date), ("number", is_number)):
        if sum(map(test, sample)) > len(sample) / 2:
            return label
    return "text" if sample else "nothing"


def _first_column_role(table: Table) -> str | None:
    """R and pandas write their row labels first: "row names", or "times" if not whole numbers."""
    key, column = header_key(table.names[0]), table.columns[0]
    if len(table.names) == 1 or key not in _ROW_NAME_HEADERS or kind(column) != "number":
        return None
    numbers = pd.to_numeric(column.astype(str).str.replace(",", "."), errors="coerce")
    steps = np.diff(numbers)
    if (np.abs(steps) == 1).all() and len(set(steps)) == 1 and (numbers % 1 == 0).all():
        return "row names"
    if key not in ("", "unnamed:0", "index"):
        return None
    if (numbers % 1 == 0).all() and key != "index":
        return "row names"
    return "times" if (steps > 0).all() or (steps < 0).all() else None


def time_columns(table: Table, taken: Collection[int]) -> list[int]:
    """None, one, or a column of dates followed by a column of times of day."""
    kinds = {k: kind(column) for k, column in enumerate(table.columns) if k not in taken}
    dates = [k for k, found in kinds.items() if found == "date"]
    clocks = [k for k in dates if is_time_of_day(table.columns[k])]
    if len(dates) == 2 and len(clocks) == 1:
        return sorted(dates, key=clocks.__contains__)
    headed = [k for k in kinds if header_key(table.names[k]) in TIME_HEADERS]
    found = dates or [k for k in headed if kinds[k] != "nothing" and len(table.names) > 1]
    if len(found) > 1:
        names = listed(table.names[k] for k in found)
        raise YuimaError(f"The columns {names} could each be the time. Choose with time= (--time).")
    return found or ([0] if 0 in kinds and _first_column_role(table) == "times" else [])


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
