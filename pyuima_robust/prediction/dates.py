"""Continue a series' dates, with its months' ends, its weekends and its trading hours."""

import math

import numpy as np
import pandas as pd

_DAY, _WEEK, _MONTH = pd.Timedelta(days=1), pd.Timedelta(days=7), pd.Timedelta(days=365.25 / 12)
_ANCHORS = (pd.offsets.MonthEnd, pd.offsets.BMonthEnd, pd.offsets.BMonthBegin)
_RECENT_PERIODS = 26


def following_dates(dates: pd.DatetimeIndex, count: int) -> pd.DatetimeIndex:
    """The ``count`` dates after ``dates``, which must increase. Holidays are not foreseen."""
    gaps = dates[1:] - dates[:-1]
    if gaps.min() == gaps.max() < _DAY:
        return _evenly(dates[-1], gaps[0], count).rename(dates.name)
    # By the clock on the wall, which markets follow through its changes. An hour may be lost there.
    on_wall = _on_the_wall(dates.tz_localize(None).unique().sort_values(), 2 * count + 1)
    found = on_wall.tz_localize(dates.tz, ambiguous=np.ones(len(on_wall), bool), nonexistent="NaT")
    return found[found > dates[-1]][:count].rename(dates.name)


def _evenly(last: pd.Timestamp, gap: pd.Timedelta, count: int) -> pd.DatetimeIndex:
    return last + pd.TimedeltaIndex(gap.to_timedelta64() * np.arange(1, count + 1))


def _on_the_wall(dates: pd.DatetimeIndex, count: int) -> pd.DatetimeIndex:
    gaps = (dates[1:] - dates[:-1]).sort_values()
    usual = gaps[(len(gaps) - 1) // 2]
    months = round(usual / _MONTH)
    if months and abs(usual - months * _MONTH) < 2 * _DAY and (months < 3 or gaps[0] < gaps[-1]):
        return _monthly(dates, months, count)
    span = dates[-1] - dates[0]
    if gaps[0] == gaps[-1] or usual > _WEEK or span < _DAY:
        return _evenly(dates[-1], usual, count)
    if span >= _WEEK:
        return _repeated(dates, _WEEK, count)
    found = _repeated(dates, _DAY, 4 * count + 2 * len(dates))
    return found if (dates.day_of_week >= 5).any() else found[found.day_of_week < 5]


def _monthly(dates: pd.DatetimeIndex, months: int, count: int) -> pd.DatetimeIndex:
    last, recent, steps = dates[-1], dates[-_RECENT_PERIODS:], range(1, count + 1)
    for anchor in _ANCHORS:
        if np.mean([anchor().is_on_offset(date) for date in recent]) > 0.85:
            own = anchor().rollforward(last.replace(day=1))
            return pd.DatetimeIndex([own + anchor(months * k) for k in steps])
    return pd.DatetimeIndex([last + pd.DateOffset(months=months * k) for k in steps])


def _repeated(dates: pd.DatetimeIndex, period: pd.Timedelta, count: int) -> pd.DatetimeIndex:
    """Repeat the latest period that was a full one, with no holiday and no rows missing."""
    ages = np.asarray((dates[-1] - dates) // period)
    sizes = np.bincount(ages[ages < _RECENT_PERIODS])
    age = int(np.argmax(sizes == np.quantile(sizes[sizes > 0], 0.75, method="higher")))
    pattern = dates[ages == age] + age * period
    rounds = np.arange(1, math.ceil(count / len(pattern)) + 1) * period.to_timedelta64()
    return pd.DatetimeIndex(np.add.outer(rounds, pattern.to_numpy()).ravel())
