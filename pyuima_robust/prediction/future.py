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
from pyuima_robust.errors import YuimaError, listed
from pyuima_robust.objects.clock import duration, stamps_of
from pyuima_robust.objects.data import Data, timescale_of, used_increments
from pyuima_robust.objects.model import Model
from pyuima_robust.objects.set_data import covariate_columns
from pyuima_robust.prediction.dates import DAY, following_dates

_DATE = r"\d{4}(-\d\d|-?Q\d)"
_SHORTER = "Use a shorter horizon."


class Future(NamedTuple):
    """By step, at its end. ``closed`` marks the steps that ``max_gap`` would have left out."""

    times: Floats
    labels: pd.Index
    closed: Flags


def read_horizon(horizon: Any, data: Data) -> Future:
    """``horizon`` is a number of steps, a length of time, a last date, or the dates or times themselves."""
    dates = data.dates if data.dates is not None and data.dates.is_unique else None
    if isinstance(
        horizon, str | datetime.date | datetime.timedelta | np.datetime64 | np.timedelta64
    ):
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
    if np.abs(grid[0] + shares * length - grid).max() < 1e-4 * step:
        times = grid[-1] + np.asarray((future - dates[-1]) / span) * length
    else:
        times = grid[-1] + step * np.arange(1, len(future) + 1)
    closed = np.zeros(len(future), bool)
    if closes_of(data).any():
        shortest_close = _durations(data)[closes_of(data)].min()
        # Halfway, since a change of the clocks shortens a close.
        closed = _gaps(future, data) > (_longest_in_use(data) + shortest_close) / 2
    return Future(times, future, closed)


def _gaps(labels: pd.Index, data: Data) -> Any:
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
        limits.refuse_above(limits.PATHS, count := 2 * count, "steps", _SHORTER)
    within = future[future <= end]
    if not len(within):
        raise YuimaError(
            f"horizon={horizon!r} ends before the next observation is due, on {future[0]}."
        )
    return within


def _end_of(horizon: Any, dates: pd.DatetimeIndex) -> pd.Timestamp:
    """Days, and dates that state no zone, go by the clock on the wall."""
    usual = (dates[1:] - dates[:-1]).median()
    if isinstance(horizon, datetime.date | np.datetime64) or re.match(_DATE, str(horizon)):
        end = _last_date(horizon, whole_days=usual > 0.9 * DAY)
        if end.tz:
            return end.tz_convert(dates.tz)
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
        if re.fullmatch(r"\d{4}(-\d\d|-?Q\d)", str(horizon)):
            return pd.Period(horizon).end_time.floor("s")
        end = pd.Timestamp(horizon)
    except ValueError:
        raise YuimaError(f"horizon={horizon!r} is no date.") from None
    is_a_day = end.tz is None and end == end.normalize()
    return end.replace(hour=23, minute=59, second=59) if whole_days and is_a_day else end


def _given_labels(horizon: Any, data: Data) -> pd.Index:
    labels = pd.Index(horizon)
    stamps = stamps_of(labels.rename("time"), has_delta=True) if len(labels) else None
    if stamps is None or isinstance(stamps, pd.DatetimeIndex) != (data.dates is not None):
        kind = "times" if data.dates is None else "dates"
        raise YuimaError(f"A horizon that is a list must hold {kind}, as the data do.")
    if data.dates is None:
        return stamps
    if stamps.tz is None:
        stamps = stamps.tz_localize(data.dates.tz)
    return stamps.tz_convert(data.dates.tz).rename(data.dates.name) if stamps.tz else stamps


def _require_usual_steps(future: Future, data: Data) -> None:
    gaps = _gaps(future.labels, data)
    if not (gaps > 0 * gaps).all():
        raise YuimaError("The horizon's times must increase, and follow the last observation.")
    # A row counts one step however long it lasts, and the fit vouches for no longer step either.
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
        given = {
            name: np.full(len(labels), real(one, f"The covariate {name!r}"))
            if isinstance(one, Real)
            else one
            for name, one in given.items()
        }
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
