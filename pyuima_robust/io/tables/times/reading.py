"""Make the rows' times of the columns that hold them, or at least tell which way they run."""

from collections.abc import Collection
from contextlib import suppress

import numpy as np
import pandas as pd

from pyuima_robust.errors import YuimaError, collected_warnings, warn
from pyuima_robust.io.cells import header_key
from pyuima_robust.io.tables.coded_times import (
    clock_seconds,
    coded_dates,
    could_count_days,
    counted_dates,
    full_years,
)
from pyuima_robust.io.tables.stamps import Stamps
from pyuima_robust.io.tables.table import Columns, Plan, Table, apparent_kind, converted
from pyuima_robust.io.tables.times.dates import MEND_OR_COUNT_ROWS, UnsettledDates, to_dates
from pyuima_robust.io.tables.times.parts import RANGES, Parts, month_numbers

_SECONDS = {"hour": 3600, "minute": 60, "second": 1}


def time_plan(table: Table, parts: Parts, decimal: str) -> Plan:
    """How to load the ``parts``."""
    numbers = [k for k in parts.values() if apparent_kind(table.columns[k]) == "number"]
    month_names = [k for part, k in parts.items() if part == "month" and k not in numbers]
    stamps = [k for k in parts.values() if k not in numbers + month_names]
    return Plan(numbers, stamps, month_names, decimal)


def times_of(
    table: Table, loaded: Columns, parts: Parts, dayfirst: bool | None, needs_dates: bool
) -> pd.Index:
    """Join the ``parts`` into each row's time. They are taken out of ``loaded``, to free their memory."""
    names = {part: table.names[k] for part, k in parts.items()}
    cells = {part: _checked(loaded.pop(k), part, names[part]) for part, k in parts.items()}
    lead = next(iter(parts))
    if lead == "year":
        times = _calendar(cells, names)
    elif lead == "hour":
        times = pd.TimedeltaIndex(np.zeros(len(cells["hour"]), "m8[s]"))
    elif isinstance(column := cells.pop(lead), Stamps):
        times = to_dates(column, names[lead], dayfirst)
    elif column.dtype == float:
        times = _coded(column, names[lead], lead == "date", needs_dates, table.origin)
    else:
        times = pd.Index(column, copy=False)
    if lead == "date" and times.dtype.kind != "M":
        raise YuimaError(
            f"Column {names[lead]!r} does not hold dates throughout. {MEND_OR_COUNT_ROWS}"
        )
    for part in cells.keys() & {"clock", *_SECONDS}:
        times = times + _since_midnight(cells[part], part, names[part])
    return times.rename(names[lead] or "time")


def _checked(column: pd.Series | Stamps, part: str, name: str) -> pd.Series | Stamps:
    """Refuse a part that is missing or out of its range. Months' names become their numbers."""
    if isinstance(column, Stamps):
        return column
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = month_numbers(column)
    unknown = column.isna()
    if column.dtype == float:
        unknown |= ~column.between(*RANGES[part]) if part in RANGES else np.isinf(column)
    if unknown.any():
        raise _invalid(unknown.idxmax(), name)
    return column


def _invalid(row: int, name: str) -> YuimaError:
    return YuimaError(f"Row {row} has no valid {name!r}. {MEND_OR_COUNT_ROWS}")


def _calendar(cells: dict[str, pd.Series], names: dict[str, str]) -> pd.Index:
    """The dates of a year with its quarter, month or day. A day past the month's end is refused."""
    years = cells["year"].to_numpy()
    months = 12 * ((full_years(years) if years.max() < 100 else years) - 1970)
    if "month" in cells:
        months += cells["month"].to_numpy() - 1
    if "quarter" in cells:
        months += 3 * (cells["quarter"].to_numpy() - 1)
    starts = months.astype(int).astype("M8[M]")
    dates = starts.astype("M8[D]")
    for part, unit in (("day", "M8[M]"), ("day of the year", "M8[Y]")):
        if part in cells:
            dates += cells[part].to_numpy().astype(int) - 1
            if (beyond := dates.astype(unit) != starts.astype(unit)).any():
                raise _invalid(cells[part].index[beyond.argmax()], names[part])
    return pd.DatetimeIndex(dates.astype("M8[us]"))


def _since_midnight(column: pd.Series | Stamps, part: str, name: str) -> pd.Index:
    if isinstance(column, Stamps):
        return to_dates(column, name, None)
    if column.dtype.kind == "m":
        return pd.Index(column)
    numbers = column.to_numpy()
    if part == "clock":
        has_no_seconds = numbers.max() <= 2400  # 0930, and not 093000
        seconds = clock_seconds(numbers * 100 if has_no_seconds else numbers)
    else:
        seconds = numbers * _SECONDS[part]
    return pd.Index(np.rint(seconds * 1e6).astype(np.int64).view("m8[us]"))


def _coded(
    numbers: pd.Series, name: str, are_dates: bool, needs_dates: bool, origin: str
) -> pd.Index:
    """The dates that a column of numbers stands for, or else the numbers themselves."""
    called_dates = are_dates or header_key(name).endswith(("date", "dates", "datum"))
    if (dates := coded_dates(numbers, called_dates, origin)) is not None:
        return dates
    if needs_dates and could_count_days(numbers) and "sec" not in name.lower():
        dates = counted_dates(numbers, origin)
        warn(
            f"Column {name!r} is taken for day numbers, from {dates[0]}. If it counts "
            "something else, leave out time_unit, and its numbers are used as they are."
        )
        return dates
    return pd.Index(numbers)


def runs_backwards(table: Table, parts: Parts, decimal: str, dayfirst: bool | None) -> bool:
    """Whether most steps in the sample go back in time. Stretches that cannot be read have no say."""
    plan = time_plan(table, parts, decimal)

    def forwards(rows: slice) -> int:
        """By how many the steps forwards outnumber the steps back."""
        sample = {
            k: converted(table.columns[k].iloc[rows], k, table.names[k], plan)
            for k in plan.positions
        }
        try:
            times = times_of(table, sample, parts, dayfirst, needs_dates=False)
        except UnsettledDates as doubt:
            return {None: 0, True: -1, False: 1}[doubt.newest_first]
        return int(np.sum(times[1:] > times[:-1]) - np.sum(times[1:] < times[:-1]))

    count, votes = len(table.columns[0]), 0
    with collected_warnings():
        with suppress(YuimaError):
            return forwards(slice(None)) < 0
        for start in range(0, count, length := max(3, count // 16)):
            with suppress(YuimaError):
                votes += forwards(slice(start, start + length))
    return votes < 0


def unread_dates(table: Table, taken: Collection[int]) -> tuple[int, bool] | None:
    """A column of text with a year in each cell, and whether the years run backwards."""
    for k, column in enumerate(table.columns):
        if k not in taken and table.kinds[k] == "text" and column.nunique() > len(column) / 2:
            years = column.str.extract(r"\b((?:19|20)\d\d)\b")[0].dropna()
            if len(years) > 0.9 * len(column):
                return k, years.iloc[0] > years.iloc[-1]
    return None
