"""``read_data``: a table file as a Data."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pyuima_robust.errors import YuimaError, warn
from pyuima_robust.io.cells import header_key
from pyuima_robust.io.files import PathLike
from pyuima_robust.io.tables import columns
from pyuima_robust.io.tables.coded_times import coded_dates, compact_dates, looks_like_a_clock
from pyuima_robust.io.tables.dates import UnsettledDates, to_dates
from pyuima_robust.io.tables.formats import open_table
from pyuima_robust.io.tables.numbers import decimal_mark, to_numbers
from pyuima_robust.io.tables.table import Table
from pyuima_robust.objects.arguments import checks_keywords, choice, flag
from pyuima_robust.objects.clock import Duration
from pyuima_robust.objects.data import Data
from pyuima_robust.objects.set_data import setData


@checks_keywords
def read_data(
    path: PathLike,
    column: str | Sequence[str] | None = None,
    time: str | None = None,
    covariates: str | Sequence[str] | None = None,
    delta: float | None = None,
    *,
    log: bool = False,
    time_unit: Duration | None = None,
    max_gap: Duration | float | None = None,
    tz: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    every: Duration | float | None = None,
) -> Data:
    """Read CSV, TSV, Excel, Parquet or .rds, as people save them.

    Args:
        column: The series, or one for each state. Needed where several columns hold numbers.
        time: The column of dates or times. Needed where it cannot be told.
        covariates: Further columns, which keep the names given here.
        log: Take the series' natural logarithm.
        delta, time_unit, max_gap, tz, every: As in ``setData``.
        decimal, dayfirst, encoding, sheet: Settle what the file leaves open. An error says
            when one is needed.
    """
    asked, extra, clock = (
        _names(column, "column"),
        _names(covariates, "covariates"),
        _names(time, "time"),
    )
    table = open_table(path, [*asked, *extra, *clock], encoding, sheet)
    series_at, extra_at, time_at = (
        [columns.named(table, name) for name in names] for names in (asked, extra, clock)
    )
    time_at = time_at or columns.time_columns(table, series_at + extra_at)
    series_at = series_at or [columns.only_series(table, time_at + extra_at)]

    if decimal is None:
        numeric = [k for k, cells in enumerate(table.columns) if columns.kind(cells) == "number"]
        evidence = dict.fromkeys(series_at + extra_at + numeric)
        decimal = decimal_mark(
            {table.names[k]: table.columns[k] for k in evidence}, table.separator
        )
    choice(decimal, "decimal", (".", ","))
    values = [to_numbers(table.columns[k], table.names[k], decimal) for k in series_at + extra_at]
    frame = pd.concat(values, axis=1).set_axis([table.names[k] for k in series_at] + extra, axis=1)
    series, others = frame.iloc[:, : len(series_at)], frame.iloc[:, len(series_at) :]
    if flag(log, "log"):
        series = _logarithm(series, table, time_at)

    dayfirst = None if dayfirst is None else flag(dayfirst, "dayfirst")
    needs_dates = time_unit is not None or tz is not None or isinstance(max_gap, Duration)
    try:
        index = _times(table, time_at, decimal, dayfirst, needs_dates)
    except UnsettledDates as doubt:
        if doubt.newest_first is None or needs_dates or max_gap is not None:
            raise YuimaError(str(doubt)) from None
        # Only the rows' order matters. No dates are kept, since they might be the wrong ones.
        order = -1 if doubt.newest_first else 1
        series, others, index = series[::order], others[::order], pd.RangeIndex(len(series))
    else:
        columns.warn_of_labels(table, time_at, index if time_at else None)
    if delta is None and index.dtype == float and looks_like_a_clock(index.to_series()):
        warn(
            f"The times in {index.name!r} are used as plain numbers, but look like a clock's digits. "
            "If they are, write them as 09:30:00, or give delta= (--delta)."
        )
    labelled = series.set_axis(index)
    by_name = {name: others[name].to_numpy() for name in extra}
    return setData(
        labelled,
        delta,
        covariates=by_name,
        time_unit=time_unit,
        max_gap=max_gap,
        tz=tz,
        every=every,
    )


def _names(given: Any, what: str) -> list[str]:
    names = [] if given is None else list(given) if isinstance(given, list | tuple) else [given]
    if not all(isinstance(name, str) for name in names) or len(set(names)) < len(names):
        raise YuimaError(
            f"{what} must be a column's name or a list of different ones, not {given!r}."
        )
    return names


def _logarithm(series: pd.DataFrame, table: Table, time_at: list[int]) -> pd.DataFrame:
    for name, values in series.items():
        if (bad := values <= 0).any():
            line = bad.idxmax()
            when = f" ({table.columns[time_at[0]][line]})" if time_at else ""
            raise YuimaError(
                f"Column {name!r} is {values[line]:g} in row {line}{when}, which has no logarithm "
                f"({bad.sum()} such row(s)). Fit without log, or write NA there."
            )
    return np.log(series)


def _times(
    table: Table, time_at: list[int], decimal: str, dayfirst: bool | None, needs_dates: bool
) -> pd.Index:
    if not time_at:
        return pd.RangeIndex(len(table.columns[0]))
    name, column = table.names[time_at[0]], table.columns[time_at[0]]
    if len(time_at) == 2:
        days = compact_dates(column) if column.dtype == float else column
        column = (
            pd.Series(days, column.index).astype(str).astype(object)
            + " "
            + table.columns[time_at[1]]
        )
    if column.dtype == object and columns.spelling(column) != "number":
        return to_dates(column, name, dayfirst).rename(name)
    if column.dtype.kind not in "mM":
        column = to_numbers(column, name, decimal)
    if column.hasnans:
        raise YuimaError(f"Row {column.isna().idxmax()} has no {name!r}. Fill it in, or remove it.")
    called_dates = header_key(name).endswith(("date", "dates", "datum"))
    dates = coded_dates(column, called_dates, needs_dates) if column.dtype == float else None
    return pd.Index(column if dates is None else dates, name=name or "time")
