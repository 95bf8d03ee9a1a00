"""Continue a series' dates by the rule that best accounts for its recent steps.

The rule is an even step, one of pandas' calendar offsets, or a week of trading hours. "Wall" times
are those that a local clock shows, with no zone. They differ from elapsed time when the clocks change.
"""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

DAY = pd.Timedelta(days=1)
_WEEK, _MONTH = 7 * DAY, 365.25 / 12 * DAY
_RECENT_PERIODS = 26
# Longer than a year, so that it shows what the data do when the clocks change.
_RECENT = 400 * DAY
# An even step holds if it accounts for this share of the time, which leaves room for lost rows.
_NEARLY_ALL = 0.97


def following_dates(dates: pd.DatetimeIndex, count: int) -> pd.DatetimeIndex:
    """The ``count`` dates after ``dates``, which must increase. Holidays are not foreseen."""
    dates = dates[-max(_RECENT_PERIODS + 1, np.sum(dates[-1] - dates < _RECENT)) :]
    wall = dates.tz_localize(None)
    (step, share), (wall_step, wall_share) = _usual_step(dates), _usual_step(wall)
    # Where the data have seen no change of the clocks, hours go on evenly and days by the wall.
    by_the_hour = share > wall_share or (share == wall_share and wall_step % DAY)
    if (by_the_hour and share > _NEARLY_ALL) or wall[-1] - wall[0] < DAY:
        return _evenly(dates[-1], step, count).rename(dates.name)
    found, wanted = dates[:0], count
    while len(found) < count:  # The clocks may skip some.
        on_wall = _on_the_wall(wall.unique().sort_values(), wanted)
        found = _instants(on_wall, dates.tz, hourly=step <= pd.Timedelta(hours=1))
        found, wanted = found[found > dates[-1]], 2 * wanted
    return found[:count].rename(dates.name)


def _usual_step(dates: pd.DatetimeIndex) -> tuple[pd.Timedelta, float]:
    """The median step, and the share of the time that passes in steps of just that length."""
    steps = abs(dates[1:] - dates[:-1])
    ticks = steps.asi8
    usual = np.quantile(ticks, 0.5, method="lower")
    share = ticks[ticks == usual].sum() / max(ticks.sum(), 1)
    return steps[np.argmax(ticks == usual)], float(share)


def _evenly(last: pd.Timestamp, step: pd.Timedelta, count: int) -> pd.DatetimeIndex:
    return last + pd.TimedeltaIndex(step.to_timedelta64() * np.arange(1, count + 1))


def _instants(on_wall: pd.DatetimeIndex, zone: object, hourly: bool) -> pd.DatetimeIndex:
    """Wall times as instants in a zone.

    A time that the clocks skip comes when they resume. One that they show twice counts once, unless
    the data are ``hourly`` or finer.
    """
    first, second = (
        on_wall.tz_localize(zone, np.full(len(on_wall), summer), nonexistent="shift_forward")
        for summer in (True, False)
    )
    return (first.append(second) if hourly else first).unique().sort_values()


def _on_the_wall(wall: pd.DatetimeIndex, count: int) -> pd.DatetimeIndex:
    """At least ``count`` wall times after ``wall``, perhaps preceded by some of its own."""
    (step, share), days = _usual_step(wall), wall.normalize()
    if share > _NEARLY_ALL and step % DAY:
        return _evenly(wall[-1], step, count)
    if days.nunique() > 0.9 * len(days) and step > DAY / 2:  # At most about one row a day.
        times_of_day = (wall - days)[-5:].sort_values()
        return _days_after(days.unique(), count) + times_of_day[len(times_of_day) // 2]
    if step > _WEEK:
        return _evenly(wall[-1], step, count)
    if wall[-1] - wall[0] >= _WEEK:
        return _repeated(wall, _WEEK, count)
    # Less than a week of sessions. Weekends are taken to be closed, unless the data hold one.
    found = _repeated(wall, DAY, 4 * count + 2 * len(wall))
    return found if (wall.day_of_week >= 5).any() else found[found.day_of_week < 5]


def _days_after(days: pd.DatetimeIndex, count: int) -> pd.DatetimeIndex:
    recent = days[-_RECENT_PERIODS - 1 :]

    def foreseen(offset: pd.DateOffset) -> int:
        return sum(day + offset == following for day, following in pairwise(recent))

    offset = max(_offsets(recent), key=foreseen)
    # A holiday may have moved the last date off its place in the calendar.
    day = min(
        offset.rollback(days[-1]), offset.rollforward(days[-1]), key=lambda d: abs(d - days[-1])
    )
    if (day + count * offset).year > 9999:
        raise OverflowError
    return pd.DatetimeIndex([day := day + offset for _ in range(count)]).as_unit(days.unit)


def _offsets(days: pd.DatetimeIndex) -> Iterator[pd.DateOffset]:
    """The calendars that have about the days' pace. Of two that do as well, the first is the likelier."""
    step, offsets = _usual_step(days)[0], pd.offsets
    months = round(step / _MONTH)
    usual_day, weekday = (int(np.bincount(part).argmax()) for part in (days.day, days.day_of_week))
    if months and abs(step - months * _MONTH) < 5 * DAY:
        yield pd.DateOffset(months=months, day=31 if days.is_month_end.all() else usual_day)
        yield from (
            offsets.MonthEnd(months),
            offsets.BMonthEnd(months),
            offsets.BMonthBegin(months),
        )
    yield pd.DateOffset(days=step.days)
    if months:
        yield from (offsets.WeekOfMonth(months, week=k, weekday=weekday) for k in range(4))
        yield offsets.LastWeekOfMonth(months, weekday=weekday)
    if 10 * DAY < step < 20 * DAY:
        for middle in sorted({day for day in days.day if 1 < day < 28}):
            yield offsets.SemiMonthBegin(day_of_month=middle)
            yield offsets.SemiMonthEnd(day_of_month=middle)
    if (weeks := (days[-1] - days[0]) / _WEEK) >= 1:
        working = np.bincount(days.day_of_week, minlength=7) > weeks / 3
        if working.any():
            yield offsets.CustomBusinessDay(weekmask=working.astype(int).tolist())


def _repeated(dates: pd.DatetimeIndex, period: pd.Timedelta, count: int) -> pd.DatetimeIndex:
    """Repeat the latest period that was a full one, with no holiday and no rows missing."""
    ages = np.asarray((dates[-1] - dates) // period)
    sizes = np.bincount(ages[ages < _RECENT_PERIODS])
    age = int(np.argmax(sizes == np.quantile(sizes[sizes > 0], 0.75, method="higher")))
    pattern = dates[ages == age] + age * period
    # From the present period, since an hour of it may be about to come again.
    rounds = np.arange(math.ceil(count / len(pattern)) + 1) * period.to_timedelta64()
    return pd.DatetimeIndex(np.add.outer(rounds, pattern.to_numpy()).ravel())
