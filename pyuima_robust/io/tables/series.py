"""A file's selected rows as a Data."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pyuima_robust.arguments import real
from pyuima_robust.errors import YuimaError, counted, warn
from pyuima_robust.io.tables import doubts
from pyuima_robust.io.tables.coded_times import looks_like_a_clock
from pyuima_robust.io.tables.selection import Selection
from pyuima_robust.objects.clock import in_zone
from pyuima_robust.objects.data import FROM_RETURNS, Data
from pyuima_robust.objects.resample import resample
from pyuima_robust.objects.set_data import setData


def between(selection: Selection, first: Any, last: Any, tz: str | None) -> Selection:
    """The rows from ``first`` to ``last``. A date such as "2020-03" stands for its whole period."""
    times = selection.times
    if first is None and last is None:
        return selection
    if times is None or isinstance(times, pd.TimedeltaIndex):
        raise YuimaError(
            "first and last need a column of dates or numeric times. Name it with time= (--time)."
        )
    if isinstance(times, pd.DatetimeIndex) and times.tz is not None and tz is not None:
        times = in_zone(times, tz)
    keep = np.ones(len(times), bool)
    for given, what in ((first, "first"), (last, "last")):
        if given is not None:
            edge = _edge(given, what, times)
            on_the_wall = isinstance(edge, pd.Timestamp) and edge.tz is None
            compared = times.tz_localize(None) if on_the_wall else times
            keep &= compared >= edge if what == "first" else compared <= edge
    if not keep.any():
        raise YuimaError(
            f"No row lies between first and last. The file runs from {times.min()} to {times.max()}."
        )
    return selection.rows(keep)


def _edge(given: Any, what: str, times: pd.Index) -> Any:
    dated = isinstance(times, pd.DatetimeIndex)
    try:
        if not dated:
            return real(float(given), what)
        if not str(given)[:4].isdigit():
            raise ValueError("the year must come first")
        if (stamp := pd.Timestamp(str(given))).tz is not None:
            return stamp if times.tz else stamp.tz_localize(None)
        period = pd.Period(str(given))
        return period.start_time if what == "first" else period.end_time
    except (ValueError, TypeError):
        example = "a date such as 2024-01-31" if dated else "a number, as the times are"
        raise YuimaError(f"{what} must be {example}, not {given!r}.") from None


def as_data(selection: Selection, log: bool, returns: bool, clock: dict[str, Any]) -> Data:
    """``clock`` holds the arguments of ``setData`` that settle the times."""
    numbers, times, width = selection.numbers, selection.times, selection.width
    for name, labels in selection.labels.items():
        doubts.require_one_series(name, labels, numbers.iloc[:, 0].to_numpy(), times)
    for k, (name, column) in enumerate(numbers.items()):
        if (infinite := np.isinf(column)).any():
            raise YuimaError(
                f"Column {name!r} is infinite in row {infinite.idxmax()}. Correct it, or write NA."
            )
        doubts.warn_of_codes(name, column.to_numpy())
        if k < width and log and (bad := column.to_numpy() <= 0).any():
            at = int(bad.argmax())
            when = "" if times is None else f" ({str(times[at]).removesuffix(' 00:00:00')})"
            raise YuimaError(
                f"Column {name!r} is {column.iloc[at]:g} in row {column.index[at]}{when}, which has no "
                f"logarithm ({counted(int(bad.sum()), 'such row')}). Fit without log, name it as missing "
                "with na= (--na), or leave it out with first= or last= (--first, --last)."
            )
        if k < width and not (log or returns):
            doubts.warn_of_returns(name, column.to_numpy())
    if (
        clock["delta"] is None
        and times is not None
        and times.dtype == float
        and looks_like_a_clock(times.to_series())
    ):
        warn(
            f"The times in {times.name!r} are used as plain numbers, but look like a clock's digits. "
            "If they are, write them as 09:30:00, or give delta= (--delta)."
        )
    frame = numbers.set_axis(pd.RangeIndex(len(numbers)) if times is None else times)
    if returns:
        return _summed(frame, width, clock)
    series = np.log(frame.iloc[:, :width]) if log else frame.iloc[:, :width]
    return setData(series, covariates=_covariates(frame, width), **clock)


def _covariates(frame: pd.DataFrame, width: int) -> dict[str, Any]:
    return {name: column.to_numpy() for name, column in frame.iloc[:, width:].items()}


def _summed(frame: pd.DataFrame, width: int, clock: dict[str, Any]) -> Data:
    """The path that starts at 0 and has these increments. A missing one is left out of fits."""
    if frame.index[0] > frame.index[-1]:
        frame = frame[::-1]
    present = np.flatnonzero(frame.notna().all(axis=1))
    if len(present) < 2:
        raise YuimaError(
            f"The data have {counted(len(present), 'complete row')}, which is too few."
        )
    frame = frame.iloc[present[0] : present[-1] + 1]
    if frame.shape[1] == width:  # With covariates, the first row only gives their starting values.
        times = frame.index
        before = times[:1] - (times[1:] - times[:-1]).to_series().median()
        index = (
            pd.RangeIndex(len(frame) + 1)
            if isinstance(times, pd.RangeIndex)
            else before.append(times)
        )
        frame = pd.concat([frame.iloc[:1], frame]).set_axis(index)
    changes, others = frame.iloc[:, :width].copy(), frame.iloc[:, width:]
    changes.iloc[0] = 0.0
    unknown = changes.isna().any(axis=1).to_numpy()[1:] | others.isna().any(axis=1).to_numpy()[:-1]
    data = setData(
        changes.fillna(0).cumsum(),
        covariates=_covariates(frame.ffill(), width),
        **clock | {"every": None},
    )
    if unknown.any():
        warn(f"{unknown.sum()} of {len(unknown)} returns have a missing value and are left out.")
        data = replace(data, skipped=unknown if data.skipped is None else unknown | data.skipped)
    data = replace(data, clock=data.clock + FROM_RETURNS)
    return data if clock["every"] is None else resample(data, clock["every"])
