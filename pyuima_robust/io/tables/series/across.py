"""Tables whose series run along the rows."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pyuima_robust.errors import YuimaError
from pyuima_robust.io.cells import is_date, is_number
from pyuima_robust.io.tables.columns import named, rough_numbers
from pyuima_robust.io.tables.formats.frames import frame_table
from pyuima_robust.io.tables.series.labels import as_labels, not_a_label, rows_with
from pyuima_robust.io.tables.table import Plan, Table

_FEWEST_TIMES = 4


def runs_across(table: Table) -> bool:
    """Whether the headers are dates, or the values move far less along a row than down a column."""
    along = _time_positions(table)
    if len(along) < _FEWEST_TIMES:
        return False
    headers = [_time_in(table.names[k]) for k in along]
    if all(is_date(name) or re.fullmatch(r"(1[6-9]|20)\d\d", name) for name in headers):
        return True
    values = pd.concat([rough_numbers(table.columns[k]) for k in along[:200]], axis=1)
    by_row, by_column = (values.diff(axis=axis).abs().mean(axis=None) for axis in (1, 0))
    return len(along) >= 20 and not by_row > by_column / 2


def transposed(table: Table, reading: Plan, where: Mapping[str, Any], by: list[str]) -> Table:
    """The table turned on its side: the times, then a column for each row that ``where`` keeps.

    Each is named by its row's label. ``reading`` gives the decimal mark and the marks for missing.
    """
    along = _time_positions(table)
    if len(along) < 2:
        raise YuimaError(
            "across=True (--across) needs headers that are times, or are numbered as V1, V2, ..."
        )
    others = [k for k, kind in enumerate(table.kinds) if k not in along and kind != "nothing"]
    loaded = table.load(reading._replace(numbers=along, labels=others))
    labels = {k: as_labels(loaded[k]) for k in others}
    values = np.column_stack([np.asarray(loaded[k]) for k in along])

    def labels_in(name: str) -> pd.Categorical:
        if (k := named(table, name)) not in labels:
            raise not_a_label(name)
        return labels[k]

    keep = np.ones(len(values), bool)
    for name, wanted in where.items():
        keep &= rows_with(labels_in(name), name, wanted)
    names = _row_names(list(map(labels_in, by) if by else labels.values()), keep)
    frame = pd.DataFrame(values[keep].T, columns=names)
    times = [_time_in(table.names[k]) for k in along]
    if all(is_date(time) or is_number(time) for time in times):
        frame.index = pd.Index(times, object, name="time")
    return frame_table(frame)


def _time_in(header: str) -> str:
    """The year in a header such as R's "X1960" or "1960 [YR1960]", or else the header itself."""
    year = re.fullmatch(r"X?(\d{4})( \[.*\])?", header)
    return year[1] if year else header


def _time_positions(table: Table) -> list[int]:
    """The columns of numbers whose headers have the commonest form, if most have it."""
    forms = {
        k: "date" if is_date(name) else "0" if is_number(name) else re.sub(r"\d+", "0", name)
        for k, name in enumerate(table.names)
        if table.kinds[k] in ("number", "nothing")
    }
    for form, count in Counter(forms.values()).most_common(1):
        if count > len(forms) / 2:
            return [k for k in forms if forms[k] == form]
    return []


def _row_names(labels: list[pd.Categorical], keep: Any) -> list[str]:
    """Names that tell the rows apart: one column's labels, several joined, or else numbers from 1."""
    texts = [list(column[keep]) for column in labels]
    varying = [column for column in texts if len(set(column)) > 1]
    for names in (*texts, list(map(" ".join, zip(*varying, strict=True)))):
        if len(set(names) - {""}) == keep.sum():
            return names
    return [str(k + 1) for k in np.flatnonzero(keep)]
