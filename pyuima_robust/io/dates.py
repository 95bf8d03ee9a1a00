"""Columns of text to dates."""

import re
import warnings

import numpy as np
import pandas as pd

from pyuima_robust.errors import YuimaError
from pyuima_robust.io.cells import is_date

_PARTS = r"^(\d{1,4})\s?[-/.年]\s?(\d{1,2})\s?[-/.月]\s?(\d{1,4})日?(?:[ T,]+(.*))?$"
_ZONE = r"\d:\d\d(?::\d\d(?:\.\d+)?)?\s?(?:Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)$"
_TIME_OF_DAY = r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?:\s?[APap][Mm])?"


class UnsettledDates(YuimaError):
    """Day first and month first both give dates in order. ``newest_first`` holds for both."""

    newest_first: bool | None = None


def is_time_of_day(column: pd.Series) -> bool:
    return column.dtype == object and bool(column.str.fullmatch(_TIME_OF_DAY).mean() > 0.5)


def coded_dates(numbers: pd.Series) -> pd.Index | None:
    """The numbers in a column of dates, if they are 20240131 or a spreadsheet's day counts."""
    if numbers.between(17000101, 22001231).all() and (numbers % 1 == 0).all():
        dates = pd.to_datetime(numbers.astype(int).astype(str), format="%Y%m%d", errors="coerce")
        return None if dates.isna().any() else pd.Index(dates)
    if numbers.between(10_000, 80_000).all():
        return pd.Index(pd.to_datetime(numbers, unit="D", origin="1899-12-30").dt.round("ms"))
    return None


def to_dates(column: pd.Series, name: str, dayfirst: bool | None) -> pd.Index:
    if is_time_of_day(column):
        stamps = _complete(_parsed("1970-01-01 " + column), column, name)
        return stamps - pd.Timestamp("1970-01-01")
    parts = column.str.extract(_PARTS)
    if parts[0].isna().mean() > 0.5:
        return _complete(_parsed(column.where(column.map(is_date)).map(_period)), column, name)

    first, second, third, clock = (parts[k].astype(object) for k in range(4))
    clock = (" " + clock).fillna("")

    def reading(year: pd.Series, month: pd.Series, day: pd.Series) -> pd.Index:
        century = year.map(lambda text: "" if len(str(text)) > 2 else "19" if text > "68" else "20")
        return _parsed(century + year + "-" + month.str.zfill(2) + "-" + day.str.zfill(2) + clock)

    if (first.str.len() == 4).mean() > 0.5:
        return _complete(reading(first, second, third), column, name)
    # Nobody writes the month first with dots.
    if dayfirst is None and column.str.match(r"\d+\.").all():
        dayfirst = True
    by_day, by_month = reading(third, second, first), reading(third, first, second)
    if dayfirst is not None:
        return _complete(by_day if dayfirst else by_month, column, name)
    return _settle(by_day, by_month, column, name)


def _settle(by_day: pd.Index, by_month: pd.Index, column: pd.Series, name: str) -> pd.Index:
    if by_day.hasnans or by_month.hasnans or by_day.equals(by_month):
        return _complete(min(by_day, by_month, key=lambda dates: dates.isna().sum()), column, name)
    ordered = [
        d for d in (by_day, by_month) if d.is_monotonic_increasing or d.is_monotonic_decreasing
    ]
    if len(ordered) == 1:
        return ordered[0]
    example = column.iloc[int(np.argmax(by_day != by_month))]
    error = UnsettledDates(
        f"Dates such as {example!r} in column {name!r} may have the day or the month first. "
        "Say which: dayfirst=True or False (--dayfirst or --monthfirst)."
    )
    if len({bool(dates[0] > dates[-1]) for dates in ordered}) == 1:
        error.newest_first = bool(by_day[0] > by_day[-1])
    raise error


def _period(cell: object) -> object:
    """1986Q2 and 1986M04 as the first day of the period."""
    match = re.fullmatch(r"(\d{4})[- ]?([QqMm])(\d\d?)", str(cell))
    if match is None:
        return (
            re.sub(r"^([A-Za-z]{3})-(\d\d)$", r"1 \1 \2", cell) if isinstance(cell, str) else cell
        )
    return f"{match[1]}-{3 * int(match[3]) - 2 if match[2] in 'Qq' else int(match[3]):02}"


def _parsed(texts: pd.Series) -> pd.Index:
    """Text that has one meaning, with NaT where it has none. UTC offsets may differ by row."""
    texts = (
        texts.astype(object).fillna("").map(lambda text: re.sub(r"(:\d\d),(\d)", r"\1.\2", text))
    )
    zoned = texts.str.contains(_ZONE)
    # A time with no offset among times that have one could be anywhere.
    texts = texts.where(zoned == (utc := bool(zoned.mean() > 0.5)), "")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            dates = pd.to_datetime(texts, format="ISO8601", utc=utc, errors="coerce")
            if dates.isna().any():
                dates = pd.to_datetime(texts, format="mixed", utc=utc, errors="coerce")
            return pd.DatetimeIndex(dates)
        except (ValueError, OverflowError, TypeError):
            return pd.DatetimeIndex([pd.NaT] * len(texts))


def _complete(dates: pd.Index, column: pd.Series, name: str) -> pd.Index:
    if dates.hasnans:
        at = int(np.argmax(dates.isna()))
        raise YuimaError(
            f"Column {name!r} holds {column.iloc[at][:60]!r} in row {column.index[at]}, which "
            "cannot be read as a date like the others. Write it as 2024-01-31, or remove the row."
        )
    return dates
