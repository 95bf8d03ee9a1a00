"""The times, dates and covariates that a forecast steps through."""

import datetime
import re
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pyuima_robust import limits
from pyuima_robust.arguments import real, whole
from pyuima_robust.arrays import Flags, Floats
from pyuima_robust.errors import YuimaError, listed, warn
from pyuima_robust.objects.clock import duration, stamps_of
from pyuima_robust.objects.data import Data, timescale_of, used_increments
from pyuima_robust.objects.model import Model
from pyuima_robust.objects.set_data import covariate_columns
from pyuima_robust.prediction.dates import DAY, following_dates

# Every date in text starts with one of these, such as 2024-01 or 2024Q2.
_MONTH_OR_QUARTER = r"\d{4}(-\d\d|-?Q\d)"
_DATE_TYPES = datetime.date | np.datetime64
_SHORTER = "Use a shorter horizon."


class Future(NamedTuple):
    """The steps of a forecast.

    Attributes:
        times: The model's time at the end of each step.
        labels: The dates there, or the times again where the data have no dates.
        closed: Which steps cross a market close, so that ``max_gap`` would have left them out.
    """

    times: Floats
    labels: pd.Index
    closed: Flags


def read_horizon(horizon: Any, data: Data) -> Future:
    """``horizon`` is a number of steps, a length of time, a last date, or the dates or times themselves."""
    dates = data.dates if data.dates is not None and data.dates.is_unique else None
    if isinstance(horizon, str | _DATE_TYPES | datetime.timedelta | np.timedelta64):
        return _on_dates(_dates_within(horizon, dates), data)
    if np.ndim(horizon):
        if timescale_of(data).unix and np.asarray(horizon).dtype.kind in "fiu":
            data = replace(data, dates=None)  # Unix times serve as numbers too.
        labels = _given_labels(horizon, data)
        future = _on_times(labels.to_numpy()) if data.dates is None else _on_dates(labels, data)
        _require_usual_steps(future, data)
        return future
    count = whole(horizon, "A horizon in steps")
    limits.refuse_above(limits.PATHS, count, "steps", _SHORTER)
    if dates is None:
        return _on_times(data.sampling.Terminal + _usual_step(data) * np.arange(1, count + 1))
    return _on_dates(_following(dates, count), data)


def closes_of(data: Data) -> Flags:
    """The steps that were left out for their length, and not as jumps or as missing."""
    if data.skipped is None:
        return np.zeros(data.sampling.n, bool)
    return data.skipped & (_durations(data) > _longest_in_use(data))


def _durations(data: Data) -> Any:
    if data.dates is None:
        return np.diff(data.sampling.grid)
    return (data.dates[1:] - data.dates[:-1]).to_numpy()


def _longest_in_use(data: Data) -> Any:
    return _durations(data)[used_increments(data)].max() * (1 + 1e-6)


def _usual_step(data: Data) -> float:
    steps = np.diff(data.sampling.grid)[used_increments(data)]
    return data.sampling.delta or float(np.quantile(steps, 0.5, method="lower"))


def _on_times(times: Floats) -> Future:
    return Future(times, pd.Index(times, name="time"), np.zeros(len(times), bool))


def _on_dates(future: pd.DatetimeIndex, data: Data) -> Future:
    """The model's clock goes on as it went: with the time that passes, or by a step a row."""
    assert data.dates is not None
    grid, dates = data.sampling.grid, data.dates
    span = dates[-1] - dates[0]
    shares = np.asarray((dates - dates[0]) / span)
    length, step = grid[-1] - grid[0], _usual_step(data)
    follows_the_dates = np.abs(grid[0] + shares * length - grid).max() < 1e-4 * step
    if follows_the_dates:
        times = grid[-1] + np.asarray((future - dates[-1]) / span) * length
    else:
        times = grid[-1] + step * np.arange(1, len(future) + 1)
    closed = np.zeros(len(future), bool)
    if (closes := closes_of(data)).any():
        shortest_close = _durations(data)[closes].min()
        # Halfway, since a change of the clocks shortens a close.
        closed = _gaps(future, data) > (_longest_in_use(data) + shortest_close) / 2
    return Future(times, future, closed)


def _gaps(labels: pd.Index, data: Data) -> Any:
    """How long each step of the future lasts, starting from the last observation."""
    if data.dates is None:
        return np.diff(labels, prepend=data.sampling.Terminal)
    stamps = data.dates[-1:].append(labels)
    return (stamps[1:] - stamps[:-1]).to_numpy()


def _following(dates: pd.DatetimeIndex, count: int) -> pd.DatetimeIndex:
    try:
        return following_dates(dates, count)
    except (OverflowError, ValueError):
        raise YuimaError(
            f"{count:,} steps go beyond the dates that pandas holds. {_SHORTER}"
        ) from None


def _dates_within(horizon: Any, dates: pd.DatetimeIndex | None) -> pd.DatetimeIndex:
    if dates is None:
        raise YuimaError(
            f"horizon={horizon!r} needs a date for each row, and these data have none. "
            "Give a number of steps."
        )
    count, end = 16, _end_of(horizon, dates)
    while (future := _following(dates, count))[-1] <= end:
        count *= 2
        limits.refuse_above(limits.PATHS, count, "steps", _SHORTER)
    within = future[future <= end]
    if not len(within):
        raise YuimaError(
            f"horizon={horizon!r} ends before the next observation is due, on {future[0]}."
        )
    return within


def _end_of(horizon: Any, dates: pd.DatetimeIndex) -> pd.Timestamp:
    """The last instant within the horizon. Days, and dates that state no zone, are in local time."""
    usual = (dates[1:] - dates[:-1]).median()
    if isinstance(horizon, _DATE_TYPES) or re.match(_MONTH_OR_QUARTER, str(horizon)):
        end = _last_date(horizon, whole_days=usual > 0.9 * DAY)
        if end.tz:
            return _in_zone_of(dates, end)
    else:
        length = duration(horizon, "A horizon that is neither a number of steps nor a date")
        if length % DAY and length < 7 * DAY:
            return dates[-1] + length
        if usual > 28 * DAY:
            length += 2 * DAY  # Months vary, and "1 year" is to hold 12 of them.
        end = dates[-1].tz_localize(None) + length
    return end.tz_localize(dates.tz, ambiguous=False, nonexistent="shift_forward")


def _last_date(horizon: Any, whole_days: bool) -> pd.Timestamp:
    """A month or a quarter stands for its end. So does a day, unless it has many rows."""
    try:
        if re.fullmatch(_MONTH_OR_QUARTER, str(horizon)):
            return pd.Period(horizon).end_time.floor("s")
        end = pd.Timestamp(horizon)
    except ValueError:
        raise YuimaError(f"horizon={horizon!r} is not a valid date.") from None
    is_a_day = end.tz is None and end == end.normalize()
    return end.replace(hour=23, minute=59, second=59) if whole_days and is_a_day else end


def _given_labels(horizon: Any, data: Data) -> pd.Index:
    labels = pd.Index(horizon)
    stamps = stamps_of(labels.rename("time"), has_delta=True) if len(labels) else None
    if data.dates is None:
        if stamps is None or stamps.dtype.kind != "f":
            raise YuimaError(
                "A horizon that is a list must hold times as numbers, since the data have no dates."
            )
        return stamps
    if not isinstance(stamps, pd.DatetimeIndex):
        raise YuimaError("A horizon that is a list must hold dates, as the data do.")
    if stamps.tz is None and data.dates.tz is None:
        return stamps
    if stamps.tz is None:
        local = stamps.tz_localize(data.dates.tz, ambiguous="NaT", nonexistent="NaT")
        if local.hasnans:
            raise YuimaError(
                f"The horizon holds {stamps[local.isna()][0]}, which the clocks in {data.dates.tz} "
                "skip or show twice. Write the horizon's times with their UTC offsets."
            )
        stamps = local
    return _in_zone_of(data.dates, stamps).rename(data.dates.name)


def _in_zone_of(dates: pd.DatetimeIndex, zoned: Any) -> Any:
    """A time or times that state their zone, in that of the data's ``dates``."""
    if dates.tz is None:
        warn(
            "The horizon states a time zone and the data do not, so the data's times are taken to "
            "be in UTC. If they are not, name their zone with tz= (--tz)."
        )
    return zoned.tz_convert(dates.tz)


def _require_usual_steps(future: Future, data: Data) -> None:
    gaps = _gaps(future.labels, data)
    if not (gaps > 0 * gaps).all():
        raise YuimaError("The horizon's times must increase, and follow the last observation.")
    # Where rows are counted, a long gap would pass for one usual step. Where time is measured, the
    # fit says nothing of steps far longer than its own.
    if (long := (gaps > 2 * _longest_in_use(data)) & ~future.closed).any():
        raise YuimaError(
            f"The step to {future.labels[long.argmax()]} is far longer than any that was fitted. "
            "List the times in between too, and pick the rows that you want from the result."
        )


def read_covariates(given: Any, model: Model, labels: pd.Index) -> dict[str, Floats]:
    """Each covariate at each of the future's times."""
    if not model.covariates:
        if given is not None:
            raise YuimaError("The model has no covariates, so leave covariates= out.")
        return {}
    if isinstance(given, Mapping):
        given = dict(given)
        for name, value in given.items():
            if isinstance(value, Real):
                given[name] = np.full(len(labels), real(value, f"The covariate {name!r}"))
    dated = isinstance(labels, pd.DatetimeIndex)
    if not dated and isinstance(given, pd.DataFrame | pd.Series):
        given = given.reset_index(drop=True)  # Times that are floats cannot be matched.
    columns = covariate_columns(given, len(labels), labels if dated else None)
    if missing := [name for name in model.covariates if name not in columns]:
        raise YuimaError(
            f"The forecast needs the future of {listed(missing)}. Give covariates= with a value for "
            f"each of the {len(labels)} steps, or one number for them all."
        )
    for name, series in columns.items():
        if name not in model.covariates:
            raise YuimaError(
                f"The model has no covariate {name!r}, only {listed(model.covariates)}."
            )
        if np.isnan(series).any():
            raise YuimaError(
                f"The covariate {name!r} has no value at {labels[np.isnan(series).argmax()]}. "
                "Give one, or give the covariates' own dates as the horizon."
            )
    return columns
