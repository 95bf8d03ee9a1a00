"""A DataFrame as a Table."""

import numpy as np
import pandas as pd

from pyuima_robust.errors import YuimaError
from pyuima_robust.io.tables.coded_times import SPREADSHEET_ORIGIN
from pyuima_robust.io.tables.table import SAMPLE_ROWS, Columns, Plan, Table, converted
from pyuima_robust.objects.clock import numpy_backed


def frame_table(frame: pd.DataFrame, origin: str = SPREADSHEET_ORIGIN) -> Table:
    if frame.empty:
        raise YuimaError("The table has no rows.")
    frame = _flat(frame)
    levels = [name if isinstance(name, tuple) else (name,) for name in frame.columns]
    # Of names in several levels, the first serves alone if it tells the columns apart.
    depth = 1 if len({parts[0] for parts in levels}) == len(levels) else None
    names = [" ".join(map(str, parts[:depth])).strip() for parts in levels]

    def whole(k: int, plan: Plan) -> pd.Series:
        """The whole column. Labels keep their type, since a float would round a long identifier."""
        column = frame.iloc[:, k]
        return column if k in plan.labels and column.dtype != object else _typed(column)

    def load(plan: Plan) -> Columns:
        return {k: converted(whole(k, plan), k, names[k], plan) for k in plan.positions}

    spread = np.linspace(0, len(frame) - 1, min(len(frame), SAMPLE_ROWS)).astype(int)
    sample = frame.iloc[np.union1d(np.arange(len(spread)), spread)]
    return Table(names, [_typed(column) for _, column in sample.items()], load, ",", origin=origin)


def _flat(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with its rows numbered from 1. An index that is no mere count becomes a column."""
    index = frame.index
    if index.name is not None or not pd.api.types.is_integer_dtype(index.dtype):
        timed = "time" if pd.api.types.is_float_dtype(index.dtype) else ""
        frame = frame.rename_axis(index.names if index.nlevels > 1 else index.name or timed)
        frame = frame.reset_index(allow_duplicates=True)
    frame.index = pd.RangeIndex(1, len(frame) + 1)
    return frame


def _typed(column: pd.Series) -> pd.Series:
    """The column as dates, floats or text, which are all that a Table holds."""
    if column.dtype.kind in "mM":
        return pd.Series(numpy_backed(pd.Index(column, copy=False)), column.index, copy=False)
    if column.dtype.kind in "fiu":
        return column.astype(float)
    return column.astype(object).where(column.notna(), "").astype(str).str.strip().astype(object)
