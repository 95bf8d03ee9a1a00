"""Dates and times that are written as plain numbers."""

import numpy as np
import pandas as pd

from pyuima_robust.arrays import Floats
from pyuima_robust.objects.clock import PER_SECOND

# Below this many rows, ordinary numbers could follow a calendar's pattern by chance.
_CONVINCING = 20

# The day from which each program counts, where a date is saved as a number of days.
SPREADSHEET_ORIGIN, R_ORIGIN, SAS_AND_STATA_ORIGIN = "1899-12-30", "1970-01-01", "1960-01-01"
# A larger count would lie after 2050 in R, SAS and Stata, so it was imported from a spreadsheet.
MOST_DAYS_FROM_OWN_ORIGIN = 33_000


def compact_dates(numbers: pd.Series) -> pd.Index | None:
    """The dates, if every number is one in the form 20240131."""
    if not (numbers.between(17000101, 22001231) & (numbers % 1 == 0)).all():
        return None
    codes, days = pd.factorize(numbers)
    dates = pd.to_datetime(days.astype(int).astype(str), format="%Y%m%d", errors="coerce")
    return None if dates.hasnans else dates[codes]


def coded_dates(
    numbers: pd.Series, called_dates: bool, origin: str = SPREADSHEET_ORIGIN
) -> pd.Index | None:
    """The dates in a column of times, or None where its numbers are the times themselves.

    A column that is ``called_dates`` may also count the days from ``origin``.
    """
    if (dates := compact_dates(numbers)) is not None:
        return dates
    if called_dates or len(numbers) >= _CONVINCING:
        for months in (numbers, (numbers * 100).round(6)):  # 202401, or 2024.01
            if (dates := compact_dates(months * 100 + 1)) is not None and (months % 1 == 0).all():
                return dates
        if (dates := _short_dates(numbers)) is not None:
            return dates
    if called_dates and could_count_days(numbers):
        return counted_dates(numbers, origin)
    return None


def counted_dates(days: pd.Series, origin: str) -> pd.Index:
    """The dates that lie these numbers of days after ``origin``."""
    if days.max() > MOST_DAYS_FROM_OWN_ORIGIN:
        origin = SPREADSHEET_ORIGIN
    return pd.Index(pd.to_datetime(days, unit="D", origin=origin).dt.round("ms"))


def full_years(years: Floats) -> Floats:
    """Two-digit years in full. The latest is at most 2068, as in R, and 00 follows on from 99."""
    running = np.unwrap(years, period=100)
    distinct = np.unique(years)
    gaps = np.diff(distinct, prepend=distinct[-1] - 100)
    # Where each of several series runs from 60 to 20, the step back to 60 is no new century.
    # The file's years then begin after the decades that never occur.
    if np.ptp(running) >= 100 and gaps.max() > 10:
        earliest = distinct[gaps.argmax()]
        running = earliest + (np.asarray(years) - earliest) % 100
    return running + (2068 - running.max()) // 100 * 100


def _short_dates(numbers: pd.Series) -> pd.Index | None:
    """The dates, if every number is one in the form 240131."""
    if not numbers.between(101, 991231).all():
        return None
    # A counter passes for one month's days, but it does not leap from the 31st to the 1st.
    leaps = (numbers // 100).nunique() > 1 and (numbers % 100).nunique() > 1
    if not (leaps or numbers.min() >= 100_000):
        return None
    return compact_dates(full_years(numbers // 10_000) * 10_000 + numbers % 10_000)


def unix_unit(numbers: Floats, needs_dates: bool) -> str | None:
    """The unit of the times, such as "s" or "ms", if they seem to be counted from 1970.

    From 1973 on they are over 1e8 seconds, and their size tells. Earlier ones are as small as any
    other count, so they must move by whole hours. Unless dates were asked for, they must also
    reach outside 1970 to 1973, since a plain count of seconds would lie there.
    """
    low, high = numbers.min(), numbers.max()
    for unit, second in PER_SECOND.items():
        if 1e8 <= low / second <= high / second <= (5e9 if needs_dates else 2.2e9):
            return unit
    for unit, second in reversed(PER_SECOND.items()):
        outside = low < 0 or (low > 0 and high / second > 1e8)
        if (needs_dates or outside) and 1e6 < max(-low, high) / second < 5e9:
            steps = np.diff(np.unique(numbers)) / second
            if len(steps) and np.mean(steps % 3600 == 0) > 0.9:
                return unit
    return None


def could_count_days(numbers: pd.Series) -> bool:
    """Whether they lie where dates do that are counted in days."""
    return bool(numbers.between(10_000, 80_000).all())


def has_clock_digits(numbers: pd.Series) -> pd.Series:
    """Which of the numbers, written as HHMMSS, have minutes and seconds below 60."""
    return (numbers % 100 < 60) & (numbers // 100 % 100 < 60)


def clock_seconds(numbers: Floats) -> Floats:
    """The seconds since midnight of times that are written as HHMMSS."""
    return numbers // 10_000 * 3600 + numbers // 100 % 100 * 60 + numbers % 100


def looks_like_a_clock(numbers: pd.Series) -> bool:
    """Whether they run as 095900, 100000 do, with a leap at each hour or minute."""
    numbers = numbers.iloc[:100_000]
    readable = numbers.between(0, 235959) & has_clock_digits(numbers)
    if len(numbers) < _CONVINCING or not readable.all() or (numbers % 1).any():
        return False
    as_clock, as_numbers = (np.abs(np.diff(times)) for times in (clock_seconds(numbers), numbers))
    # Read as a clock, the steps must vary less about their mean than they do as plain numbers.
    return bool(as_clock.std() * as_numbers.mean() < 0.8 * as_numbers.std() * as_clock.mean())
