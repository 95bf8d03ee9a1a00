"""Columns of text to dates."""

import datetime
import re

import numpy as np
import pandas as pd

from pyuima_robust.errors import YuimaError
from pyuima_robust.io.cells import INTERVAL_END, ZONE_NAME, is_date, tidy
from pyuima_robust.io.tables.coded_times import full_years
from pyuima_robust.io.tables.stamps import Stamps
from pyuima_robust.io.tables.table import thinned
from pyuima_robust.objects.clock import in_zone
from pyuima_robust.objects.doubt import Choice, Doubt

# Three numbers in any order, and whatever follows them.
_THREE_NUMBERS = r"^(\d{1,4})[-/.年년\s]+(\d{1,2})[-/.月월\s]+(\d{1,4})[.日일]?(?:[ T,]+(.*))?$"
_ZONE = r"\d:\d\d(?::\d\d(?:\.\d+)?)?\s?(?:Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)$"
_TIME_OF_DAY = r"\d+:\d\d(?::\d\d(?:[.,]\d+)?)?(?:\s?[APap][Mm])?"

# How a quarter, a week and a month are written, each with pandas' letter for that period.
_PERIODS = [
    ("Q", re.compile(r"(?P<year>\d{4})[- ]?Q(?P<number>\d\d?)", re.I)),
    ("W", re.compile(r"(?P<year>\d{4})-?W(?P<number>\d\d)", re.I)),
    ("M", re.compile(r"(?P<year>\d{4})[- ]?[-M/ ](?P<number>\d\d?)", re.I)),
    ("M", re.compile(r"(?P<number>\d\d?)/(?P<year>\d{4})")),
]
_NAMED_MONTH = re.compile(r"[a-z]{3,9}\.?[- /]?(\d\d|\d{4})|\d{4}[- ][a-z]{3,9}", re.I)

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
# The year before each Japanese era's first.
_ERAS = {"M": 1867, "T": 1911, "S": 1925, "H": 1988, "R": 2018}
_ERAS |= dict(zip(["明治", "大正", "昭和", "平成", "令和"], _ERAS.values(), strict=True))
_ERA_YEAR = re.compile(rf"^({'|'.join(_ERAS)})(\d\d?)(?=[.年/-])")
MEND_OR_COUNT_ROWS = (
    "Mend it, or if the rows are equally spaced, use only their order with time=False (--no-time)."
)


class UnsettledDates(Choice):
    """Several readings give dates in order. ``newest_first`` is set if it holds for all."""

    newest_first: bool | None = None


def is_time_of_day(column: pd.Series) -> bool:
    sample = thinned(column, 100)
    return column.dtype == object and bool(sample.str.fullmatch(_TIME_OF_DAY).mean() > 0.5)


def to_dates(stamps: Stamps, name: str, dayfirst: bool | None) -> pd.Index:
    """Dates, or lengths of time where the cells hold only a clock."""
    days = stamps.days.map(lambda cell: _ERA_YEAR.sub(_western_year, tidy(cell)))
    days = days.astype(object).replace(INTERVAL_END, r"\1", regex=True)
    zones = set(days.str.extract(ZONE_NAME)[0].dropna())
    if len(zones) == 1:
        days = days.replace(ZONE_NAME, "", regex=True)
    starts = _days(days, stamps.cells.rename(name), dayfirst)
    unit = "ns" if starts.unit == "ns" or (stamps.clock % 1000).any() else "us"
    ticks = np.repeat(starts.as_unit(unit).asi8, stamps.lengths)
    ticks += stamps.clock if unit == "ns" else stamps.clock // 1000
    found = pd.Index(ticks.view(f"{starts.dtype.kind}8[{unit}]"), copy=False)
    if (zone := getattr(starts, "tz", None)) is not None:
        found = found.tz_localize("UTC").tz_convert(zone)
    return in_zone(found, *zones) if len(zones) == 1 else found


def last_moment(text: str, dayfirst: bool | None) -> pd.Timestamp:
    """One date, spelt in any way that a file's may be. A quarter, a month or a week gives its end."""
    (start,) = to_dates(Stamps.of([text], [1]), "date", dayfirst)
    if not isinstance(start, pd.Timestamp):
        raise YuimaError(f"{text!r} is a time of day, with no date.")
    for period, pattern in [*_PERIODS, ("M", _NAMED_MONTH)]:
        if pattern.fullmatch(text):
            return start.to_period(period).end_time.floor("s")
    return start


def _western_year(match: re.Match[str]) -> str:
    return str(_ERAS[match[1]] + int(match[2]))


def _days(column: pd.Series, cells: pd.Series, dayfirst: bool | None) -> pd.Index:
    """The dates in ``column``. Its ``cells`` are as the file has them, for messages."""
    if is_time_of_day(column):
        return _times_of_day(column, cells)
    parts = column.str.extract(_THREE_NUMBERS)
    if parts[0].isna().mean() > 0.5:
        return _complete(_names_or_periods(column), cells)

    first, second, third, clock = (parts[k].astype(object) for k in range(4))
    clock = (" " + clock).fillna("")

    def reading(year: pd.Series, month: pd.Series, day: pd.Series) -> pd.Index:
        return _parsed(
            _full_years(year) + "-" + month.str.zfill(2) + "-" + day.str.zfill(2) + clock
        )

    if (first.str.len() == 4).mean() > 0.5:
        return _complete(reading(first, second, third), cells)
    by_day, by_month = reading(third, second, first), reading(third, first, second)
    if dayfirst is not None:
        return _complete(by_day if dayfirst else by_month, cells)
    # In 24/01/05 the year may come first too.
    if (third.str.len() == 2).all() and in_order(by_year := reading(first, second, third)):
        spans = [dates.max() - dates.min() for dates in (by_day, by_month) if in_order(dates)]
        if not spans:
            return by_year
        if by_year.max() - by_year.min() < min(spans):
            raise _unsettled(
                f"Dates such as {cells.iloc[0]!r} in column {cells.name!r} may have the year first. "
                "Write the years in full, or give dayfirst= (--dayfirst) if they come last.",
                [by_year, by_day, by_month],
            )
    if column.str.match(r"\d+\.").all():  # Nobody writes the month first with dots.
        return _complete(by_day, cells)
    return _day_or_month_first(by_day, by_month, cells)


def _times_of_day(column: pd.Series, cells: pd.Series) -> pd.Index:
    """The times since midnight. The hours are read apart, since they may pass 24."""
    parts = column.str.extract(r"^(\d+)(:[\d:.,]+)$")
    hours = pd.to_timedelta(parts[0].astype(float).fillna(0).to_numpy(), "h").as_unit("s")
    rest = _complete(_parsed("1970-01-01 " + ("0" + parts[1]).fillna(column)), cells)
    return rest - pd.Timestamp("1970-01-01") + hours


def _names_or_periods(column: pd.Series) -> pd.Index:
    """Dates that are not three numbers, such as 31-Jan-60 or 1986Q2."""
    texts = column.where(column.map(is_date), "").map(_first_day)
    short = texts.str.extract(r"^(.*[A-Za-z][- /])(\d\d)$")
    if short[1].notna().all():
        texts = short[0] + _full_years(short[1])
    return _parsed(texts)


def _full_years(years: pd.Series) -> pd.Series:
    if not (years.str.len() == 2).all():  # Each short year among full ones is read on its own.
        return years.replace(
            {r"^(69|[7-9]\d)$": r"19\1", r"^([0-5]\d|6[0-8])$": r"20\1"}, regex=True
        )
    return pd.Series(full_years(years.astype(int)).astype(int).astype(str), years.index, object)


def in_order(times: pd.Index) -> bool:
    """Whether they run forwards throughout, or backwards. None may be missing."""
    return times.is_monotonic_increasing or times.is_monotonic_decreasing


def _unsettled(message: str, readings: list[pd.Index]) -> UnsettledDates:
    error = UnsettledDates(message, dayfirst=True)
    directions = {bool(dates[0] > dates[-1]) for dates in readings if in_order(dates)}
    if len(directions) == 1:
        (error.newest_first,) = directions
    return error


def _day_or_month_first(by_day: pd.Index, by_month: pd.Index, cells: pd.Series) -> pd.Index:
    """The reading in which every date exists, or else the only one that is in order."""
    if by_day.hasnans or by_month.hasnans or by_day.equals(by_month):
        return _complete(min(by_day, by_month, key=lambda dates: dates.isna().sum()), cells)
    ordered = list(filter(in_order, (by_day, by_month)))
    if len(ordered) == 1:
        return ordered[0]
    example = cells.iloc[int(np.argmax(by_day != by_month))]
    raise _unsettled(
        f"Dates such as {example!r} in column {cells.name!r} may have the day or the month first. "
        "Say which: dayfirst=True or False (--dayfirst or --monthfirst).",
        ordered,
    )


def _first_day(cell: str) -> str:
    """1986Q2, 1986M04, 04/1986, Apr-86 and 1986-W14 as the first day of the period.

    Any other date is only put in an order that pandas reads.
    """
    for period, pattern in _PERIODS:
        if match := pattern.fullmatch(cell):
            return _start_of(period, int(match["year"]), int(match["number"]))
    cell = re.sub(r"^(\d{4})[- ]([A-Za-z]+)[- ](\d\d?)\b", r"\3 \2 \1", cell)
    return re.sub(r"^([A-Za-z]{3})-(\d\d)$", r"1 \1 \2", cell)


def _start_of(period: str, year: int, number: int) -> str:
    """The first day of the year's quarter, week or month of that number, or "" if it has none."""
    try:
        if period == "W":
            return str(datetime.date.fromisocalendar(year, number, 1))
        return str(datetime.date(year, 3 * number - 2 if period == "Q" else number, 1))
    except ValueError:
        return ""


def _with_offsets(texts: pd.Series) -> pd.Series:
    """Write GMT+1 as +1, and a pair of zones such as EST and EDT as their offsets from UTC."""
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
    """Read dates whose order of parts is settled, with NaT for any that cannot be read.

    Their UTC offsets may differ from row to row.
    """
    texts = (
        texts.astype(object).fillna("").replace({r"(:\d\d),(\d)": r"\1.\2", " +": " "}, regex=True)
    )
    texts = _with_offsets(texts)
    zoned = texts.str.contains(_ZONE)
    # A time with no offset among times that have one could be anywhere.
    texts = texts.where(zoned == (utc := bool(zoned.mean() > 0.5)), "")
    if not utc:  # A zone's abbreviation is taken for local time, and pandas would warn of it.
        texts = texts.replace(
            r"(:\d\d(?:\.\d+)?(?: ?[AP]M)?) (?!UTC|GMT)[A-Z]{3,5}\b", r"\1", regex=True
        )
    try:
        dates = pd.to_datetime(texts, format="ISO8601", utc=utc, errors="coerce")
        if dates.isna().any():
            dates = pd.to_datetime(texts, format="mixed", utc=utc, errors="coerce")
        dates = pd.DatetimeIndex(dates)
    except (ValueError, OverflowError, TypeError):
        return pd.DatetimeIndex([pd.NaT] * len(texts))
    return dates.where((dates.year >= 1000) & (dates.year < 2262))


def _complete(dates: pd.Index, cells: pd.Series) -> pd.Index:
    """The dates if all could be read, and otherwise an error that names the first that could not."""
    if not dates.hasnans:
        return dates
    at = int(np.argmax(dates.isna()))
    message = (
        f"Column {cells.name!r} holds {cells.iloc[at][:60]!r} in row {cells.index[at]}, which "
        "cannot be read as a date like the others."
    )
    forms = cells.replace({r"\d+": "0", r"[^\W\d]+": "a"}, regex=True)
    starts = np.flatnonzero(forms != forms.shift())
    if 1 < len(starts) < 5 and np.diff([*starts, len(cells)]).min() > 3:
        line = int(cells.index[starts[-1]])
        raise Doubt(
            f"{message} The times change their form in row {line}, as where years stand above "
            f"months. To read from there, give skip={line - 1} (--skip).",
            skip=line - 1,
        )
    raise YuimaError(f"{message} {MEND_OR_COUNT_ROWS}")
