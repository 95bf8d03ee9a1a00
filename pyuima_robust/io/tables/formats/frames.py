"""Typed tables: Parquet files, and the frames that other readers give."""

from collections.abc import Callable
from typing import IO

import numpy as np
import pandas as pd

from pyuima_robust.errors import YuimaError, import_extra
from pyuima_robust.io.tables.table import SAMPLE_ROWS, Columns, Plan, Table, converted
from pyuima_robust.objects.clock import numpy_backed


def frame_table(frame: pd.DataFrame) -> Table:
    if frame.empty:
        raise YuimaError("The table has no rows.")
    flat = _flat(frame)
    spread = np.linspace(0, len(flat) - 1, min(len(flat), SAMPLE_ROWS)).astype(int)
    rows = np.union1d(np.arange(min(len(flat), SAMPLE_ROWS)), spread)
    return _table(flat.iloc[rows], lambda positions: flat.iloc[:, positions])


def parquet_table(stream: IO[bytes]) -> Table:
    arrow = import_extra("pyarrow", "parquet", "Reading Parquet")
    parquet = import_extra("pyarrow.parquet", "parquet", "Reading Parquet")
    try:
        file = parquet.ParquetFile(stream)
        schema = file.schema_arrow
        indices = (schema.pandas_metadata or {}).get("index_columns", ())
        fields = [
            f.name for f in schema if not arrow.types.is_nested(f.type) and f.name not in indices
        ]
        if not file.metadata.num_rows:
            raise ValueError("it has no rows")
        head = next(file.iter_batches(SAMPLE_ROWS, columns=fields, use_pandas_metadata=True))
        sample = _flat(head.replace_schema_metadata(schema.metadata).to_pandas())
    except Exception as error:  # Arrow's errors share no base.
        raise YuimaError(f"The Parquet file is empty or damaged: {error}") from None
    of_index = sample.shape[1] - len(fields)

    def fetch(positions: list[int]) -> pd.DataFrame:
        names = [fields[k - of_index] for k in positions if k >= of_index]
        try:
            whole = _flat(
                file.read(names, use_pandas_metadata=True).to_pandas(date_as_object=False)
            )
        except (OSError, arrow.ArrowException) as error:
            raise YuimaError(f"The Parquet file cannot be read: {error}") from None
        own = range(whole.shape[1] - len(names), whole.shape[1])
        return whole.iloc[:, [*(k for k in positions if k < of_index), *own]]

    return _table(sample, fetch)


def _table(sample: pd.DataFrame, fetch: Callable[[list[int]], pd.DataFrame]) -> Table:
    levels = [name if isinstance(name, tuple) else (name,) for name in sample.columns]
    depth = 1 if len({parts[0] for parts in levels}) == len(levels) else None
    names = [" ".join(map(str, parts[:depth])).strip() for parts in levels]

    def load(plan: Plan) -> Columns:
        found = zip(plan.positions, fetch(plan.positions).items(), strict=True)
        return {
            k: converted(column if k in plan.labels else _typed(column), k, names[k], plan)
            for k, (_, column) in found
        }

    return Table(names, [_typed(column) for _, column in sample.items()], load, ",")


def _flat(frame: pd.DataFrame) -> pd.DataFrame:
    """With an index that means something as the first column, and the rows numbered from 1."""
    index = frame.index
    if index.name is not None or not pd.api.types.is_integer_dtype(index.dtype):
        timed = "time" if pd.api.types.is_float_dtype(index.dtype) else ""
        frame = frame.rename_axis(index.names if index.nlevels > 1 else index.name or timed)
        frame = frame.reset_index(allow_duplicates=True)
    frame.index = pd.RangeIndex(1, len(frame) + 1)
    return frame


def _typed(column: pd.Series) -> pd.Series:
    if column.dtype.kind in "mM":
        return pd.Series(numpy_backed(pd.Index(column, copy=False)), column.index, copy=False)
    if column.dtype.kind in "fiu":
        return column.astype(float)
    return column.astype(object).where(column.notna(), "").astype(str).str.strip().astype(object)
