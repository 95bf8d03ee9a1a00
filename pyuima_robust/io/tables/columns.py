"""Find a Table's columns by name, or by what they hold."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from pyuima_robust.errors import YuimaError, listed, suggestion
from pyuima_robust.io.cells import header_key
from pyuima_robust.io.tables.table import Table
from pyuima_robust.objects.doubt import Choice

_ROW_NAME_HEADERS = ("", "x", "1", "#", "unnamed:0", "index", "row", "rownames", "no", "obs")


def named(table: Table, name: str, argument: str | None = None) -> int:
    """The position of the column of that name. "p#2" is the second of those called "p".

    ``argument`` is the argument of ``read_data`` that gave the name. For "column", a part of a
    header serves too.
    """
    found = [k for k, header in enumerate(table.names) if header == name]
    # A table may have thousands of columns, so the headers are simplified only where that is needed.
    keys, key = [] if found else list(map(header_key, table.names)), header_key(name)
    found = found or [k for k, header in enumerate(keys) if header == key]
    if len(found) > 1:
        message = f"{len(found)} columns are called {name!r}. Write {name + '#2'!r} for the second."
        raise Choice(message, **{argument: f"{name}#1"}) if argument else YuimaError(message)
    if not found and (numbered := re.fullmatch(r"(.*)#([1-9]\d*)", name)):
        alike = [k for k, header in enumerate(keys) if header == header_key(numbered[1])]
        found = alike[int(numbered[2]) - 1 :][:1]
    if not found and argument == "column" and key:
        # A number is no part of a longer one: V1 is not V12.
        part = re.compile(rf"(?<!\d(?=\d)){re.escape(key)}(?!(?<=\d)\d)")
        found = [k for k, header in enumerate(keys) if part.search(header)]
        if len(found) > 1:
            names = [table.names[k] for k in found]
            message = f"{name!r} is a part of {listed(names)}. Give more of the name."
            raise Choice(message, column=names[0])
    if not found:
        raise YuimaError(
            f"The file has no column {name!r}.{suggestion(name, table.names)} "
            f"Its columns are {listed(table.names, 30)}."
        )
    return found[0]


def rough_numbers(column: pd.Series) -> pd.Series:
    """A sample's cells as numbers, quickly and with NaN for any that are not plain."""
    cells = column.str.replace(",", ".") if column.dtype == object else column
    numbers = pd.to_numeric(cells, errors="coerce")
    return numbers.where(numbers.abs() < 1e150)


def runs_one_way(table: Table, position: int) -> bool:
    """Whether the column's first numbers rise at every step, or fall at every step."""
    steps = np.diff(rough_numbers(table.columns[position].iloc[: table.unbroken]))
    return bool((steps > 0).all() or (steps < 0).all())


def first_column_role(table: Table) -> str | None:
    """Whether the first column is the index that R or pandas wrote: "row names", "times" or None."""
    key = header_key(table.names[0])
    if len(table.names) == 1 or key not in _ROW_NAME_HEADERS or table.kinds[0] != "number":
        return None
    numbers = rough_numbers(table.columns[0].iloc[: table.unbroken])
    steps = np.diff(numbers)
    if (np.abs(steps) == 1).all() and len(set(steps)) == 1 and (numbers % 1 == 0).all():
        return "row names"
    if key not in ("", "unnamed:0", "index"):
        return None
    if (numbers % 1 == 0).all() and key != "index":
        return "row names"
    return "times" if runs_one_way(table, 0) else None


def number_columns(table: Table, taken: Collection[int]) -> list[int]:
    """The columns of numbers that could be the series."""
    found = [k for k, kind in enumerate(table.kinds) if k not in taken and kind == "number"]
    if 0 in found and len(found) > 1 and first_column_role(table) == "row names":
        found.remove(0)
    return found
