"""Columns of text to dates."""

import datetime
import re
import warnings

import numpy as np
import pandas as pd

from pyuima_robust.errors import YuimaError
from pyuima_robust.io.cells import ZONE_NAME, is_date
from pyuima_robust.objects.clock import in_zone

_PARTS = r"^(\d{1,4})\s?[-/.年]\s?(\d{1,2})\s?[-/.月]\s?(\d{1,4})日?(?:[ T,]+(.*))?$"
_ZONE = r"\d:\d\d(?::\d\d(?:\.\d+)?)?\s?(?:Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)$"
_TIME_OF_DAY = r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?:\s?[APap][Mm])?"

# Winter and summer time, in hours from UTC. One abbreviation alone is taken for local time.
_CLOCK_CHANGES = [
    {"EST": -5, "EDT": -4},
    {"CST": -6, "CDT": -5},
    {"MST": -7, "MDT": -6},
    {"PST": -8, "PDT": -7},
    {"GMT": 0, "BST": 1},
    {"CET": 1, "CEST": 2},
    {"EET": 2, "EEST": 3},
    {"AEST": 10, "AEDT": 11},
]


class UnsettledDates(YuimaError):
    """Several readings give dates in order. ``newest_first`` is set if it holds for all."""

    newest_first: bool | None = None


def is_time_of_day(column: pd.Series) -> bool:
    return column.dtype == object and bool(column.str.fullmatch(_TIME_OF_DAY).mean() > 0.5)


def to_dates(column: pd.Series, name: str, dayfirst: bool | None) -> pd.Index:
    if is_time_of_day(column):
        stamps = _complete(_parsed("1970-01-01 " + column), column, name)
        return stamps - pd.Timestamp("1970-01-01")
    zones = set(column.str.extract(ZONE_NAME)[0].dropna())
    if len(zones) == 1:
        return in_zone(to_dates(column.replace(ZONE_NAME, "", regex=True), name, dayfirst), *zones)
    parts = column.str.extract(_PARTS)
    if parts[0].isna().mean() > 0.5:
        texts = column.where(column.map(is_date), "").map(_period)
        short = texts.str.extract(r"^(.*[A-Za-z][- /])(\d\d)$")
        if short[1].notna().all():  # 31-Jan-60
            texts = short[0] + _full_years(short[1])
        return _complete(_parsed(texts), column, name)

    first, second, third, clock = (parts[k].astype(object) for k in range(4))
    clock = (" " + clock).fillna("")

    def reading(year: pd.Series, month: pd.Series, day: pd.Series) -> pd.Index:
        return _parsed(
            _full_years(year) + "-" + month.str.zfill(2) + "-" + day.str.zfill(2) + clock
        )

    if (first.str.len() == 4).mean() > 0.5:
        return _complete(reading(first, second, third), column, name)
    by_day, by_month = reading(third, second, first), reading(third, first, second)
    if dayfirst is not None:
        return _complete(by_day if dayfirst else by_month, column, name)
    if (third.str.len() == 2).all() and _in_order(by_year := reading(first, second, third)):
        spans = [dates.max() - dates.min() for dates in (by_day, by_month) if _in_order(dates)]
        if not spans:
            return by_year
        if by_year.max() - by_year.min() < min(spans):
            remedy = "Write the years in full, or give dayfirst= (--dayfirst) if they come last."
            doubt = f"Dates such as {column.iloc[0]!r} in column {name!r} may have the year first."
            raise _unsettled(f"{doubt} {remedy}", [by_year, by_day, by_month])
    if column.str.match(r"\d+\.").all():  # Nobody writes the month first with dots.
        return _complete(by_day, column, name)
    return _settle(by_day, by_month, column, name)


def _full_years(years: pd.Series) -> pd.Series:
    """Two digits as a year up to 2068, as in R, but with no leap of a century between rows."""
    if not (years.str.len() == 2).all():
        return years.replace(
            {r"^(69|[7-9]\d)$": r"19\1", r"^([0-5]\d|6[0-8])$": r"20\1"}, regex=True
        )
    running = np.unwrap(years.astype(int), period=100)
    full = running + (2068 - running.max()) // 100 * 100
    return pd.Series(full.astype(int).astype(str), years.index, object)


def _in_order(dates: pd.Index) -> bool:
    return not dates.hasnans and (dates.is_monotonic_increasing or dates.is_monotonic_decreasing)


def _unsettled(message: str, readings: list[pd.Index]) -> UnsettledDates:
    error = UnsettledDates(message)
    directions = {bool(dates[0] > dates[-1]) for dates in readings if _in_order(dates)}
    if len(directions) == 1:
        (error.newest_first,) = directions
    return error


def _settle(by_day: pd.Index, by_month: pd.Index, column: pd.Series, name: str) -> pd.Index:
    if by_day.hasnans or by_month.hasnans or by_day.equals(by_month):
        return _complete(min(by_day, by_month, key=lambda dates: dates.isna().sum()), column, name)
    ordered = list(filter(_in_order, (by_day, by_month)))
    if len(ordered) == 1:
        return ordered[0]
    example = column.iloc[int(np.argmax(by_day != by_month))]
    raise _unsettled(
        f"Dates such as {example!r} in column {name!r} may have the day or the month first. "
        "Say which: dayfirst=True or False (--dayfirst or --monthfirst).",
        ordered,
    )


def _period(cell: str) -> str:
    """1986Q2, 1986M04, 04/1986, Apr-86 and 1986-W14 as the first day of the period."""
    if match := re.fullmatch(r"(\d{4})[- ]?([QqMm/])(\d\d?)", cell):
        return f"{match[1]}-{3 * int(match[3]) - 2 if match[2] in 'Qq' else int(match[3]):02}"
    if match := re.fullmatch(r"(\d\d?)/(\d{4})", cell):
        return f"{match[2]}-{int(match[1]):02}"
    if match := re.fullmatch(r"(\d{4})-?[Ww](\d\d)", cell):
        try:
            return str(datetime.date.fromisocalendar(int(match[1]), int(match[2]), 1))
        except ValueError:
            return ""
    return re.sub(r"^([A-Za-z]{3})-(\d\d)$", r"1 \1 \2", cell)


def _with_offsets(texts: pd.Series) -> pd.Series:
    # dateutil would read GMT+1 as POSIX does, an hour behind.
    texts = texts.replace(r"\s?(GMT|UTC)(?=[+-]\d)", "", regex=True)
    names = texts.str.extract(r" ([A-Z]{3,4})$")[0]
    if (seen := set(names.dropna())) not in map(set, _CLOCK_CHANGES):
        return texts
    (offsets,) = (pair for pair in _CLOCK_CHANGES if set(pair) == seen)
    return texts.replace(
        {f" {name}$": f"{hours:+03}:00" for name, hours in offsets.items()}, regex=True
    )


def _parsed(texts: pd.Series) -> pd.Index:
    """Text that has one meaning, with NaT where it has none. UTC offsets may differ by row."""
    texts = (
        texts.astype(object).fillna("").replace({r"(:\d\d),(\d)": r"\1.\2", " +": " "}, regex=True)
    )
    texts = _with_offsets(texts)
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
