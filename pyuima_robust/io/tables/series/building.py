"""A file's selected rows as a Data."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pyuima_robust.arguments import real
from pyuima_robust.arrays import quietly
from pyuima_robust.errors import YuimaError, counted, warn
from pyuima_robust.io.cells import is_number
from pyuima_robust.io.tables.series import checks
from pyuima_robust.io.tables.series.selection import Selection, readable_times
from pyuima_robust.io.tables.series.several import require_one_path, require_one_row_a_time
from pyuima_robust.io.tables.times.dates import in_order
from pyuima_robust.objects.clock import in_zone, unix_dates
from pyuima_robust.objects.data import Data, with_timescale
from pyuima_robust.objects.doubt import Doubt
from pyuima_robust.objects.resample import resample
from pyuima_robust.objects.set_data import Timing, timed_data
from pyuima_robust.objects.source import MISSING_VALUE, Source


def between(selection: Selection, first: Any, last: Any, tz: str | None) -> Selection:
    """The rows from ``first`` to ``last``. A date such as "2020-03" stands for its whole period."""
    if first is None and last is None:
        return selection
    times = readable_times(selection.times, selection.unix)
    if times is None or isinstance(times, pd.TimedeltaIndex):
        raise YuimaError(
            "first and last need a column of dates or numeric times. Name it with time= (--time)."
        )
    if isinstance(times, pd.DatetimeIndex) and times.tz is not None and tz is not None:
        times = in_zone(times, tz)
    inside = selection
    for given, what, side in ((first, "first", "before"), (last, "last", "after")):
        if given is not None:
            edge = _edge(given, what, times, selection.unix, tz)
            is_local = isinstance(edge, pd.Timestamp) and edge.tz is None
            compared = times.tz_localize(None) if is_local else times
            keep = np.asarray(compared >= edge if what == "first" else compared <= edge)
            inside, times = inside.rows(keep, f"{side} {given}"), times[keep]
    if not len(times):
        times = readable_times(selection.times, selection.unix)
        raise YuimaError(
            f"No row lies between first and last. The file runs from {times.min()} to {times.max()}."
        )
    return inside


def _edge(given: Any, what: str, times: pd.Index, unix: str | None, tz: str | None) -> Any:
    """The argument ``first`` or ``last``, as a value that the ``times`` can be compared with."""
    dated = isinstance(times, pd.DatetimeIndex)
    try:
        if not dated:
            return real(float(given), what)
        if unix and is_number(str(given)) and not re.fullmatch(r"[12]\d{3}(\d{4})?", str(given)):
            return unix_dates(pd.Index([float(given)]), unix)[0]
        if not str(given)[:4].isdigit():
            raise ValueError("the year must come first")
        if (stamp := pd.Timestamp(str(given))).tz is None:
            period = pd.Period(str(given))
            return period.start_time if what == "first" else period.end_time
    except (ValueError, TypeError):
        example = "a date such as 2024-01-31" if dated else "a number, as the times are"
        raise YuimaError(f"{what} must be {example}, not {given!r}.") from None
    if tz is not None:
        stamp = in_zone(pd.DatetimeIndex([stamp]), tz)[0]
    return stamp if times.tz else stamp.tz_localize(None)


@quietly
def as_data(selection: Selection, log: bool, returns: bool, timing: Timing) -> Data:
    selection = _one_series_in_order(selection, returns)
    numbers, times, width = selection.numbers, selection.times, selection.width
    for k, (name, column) in enumerate(numbers.items()):
        if (infinite := np.isinf(column)).any():
            raise Doubt(
                f"Column {name!r} is infinite in row {infinite.idxmax()}. Correct it, or name it as "
                "missing with na= (--na).",
                na=[str(column[infinite].iloc[0])],
            )
        checks.warn_of_codes(name, column.to_numpy())
        if k < width and log:
            _require_positive(name, column, readable_times(times, selection.unix))
        if k < width and not (log or returns):
            checks.warn_of_returns(name, column.to_numpy())
    if times is not None and timing.delta is None:
        checks.warn_of_clock_digits(times)
    source = _with_unread_times(selection)
    frame = numbers.set_axis(pd.RangeIndex(len(numbers)) if times is None else times)
    if returns:
        return _path_from_returns(frame, width, timing, source, selection.unix)
    series = np.log(frame.iloc[:, :width]) if log else frame.iloc[:, :width]
    return timed_data(series, frame.iloc[:, width:], timing, source, selection.unix)


def _one_series_in_order(selection: Selection, returns: bool) -> Selection:
    """Refuse rows of several series, sort shuffled rows, and drop those that were written twice."""
    times, values = selection.times, selection.numbers.iloc[:, 0].to_numpy()
    require_one_row_a_time(selection.labels, values, times)
    if times is not None and not in_order(times):
        if returns or (order := checks.smoother_order(values, times)) is None:
            return selection  # A time zone may yet put them in order.
        warn("The rows were not in the order of their times, and have been sorted.")
        return _one_series_in_order(selection.rows(order), returns)
    require_one_path(selection.labels, values)
    if times is None or (copies := checks.doubled_rows(selection.numbers, times)) is None:
        return selection
    warn(f"Left out {counted(int(copies.sum()), 'row')} with the date and value of the row before.")
    return selection.rows(~copies, "copying the row before")


def _with_unread_times(selection: Selection) -> Source:
    """Where the times are not used, the source's span is the text of their first and last cells."""
    if selection.unread is None or not len(lines := selection.numbers.dropna().index):
        return selection.source
    first, last = (selection.unread.text_at(line) for line in lines[[0, -1]])
    return selection.source.spanning(first, last) if first and last else selection.source


def _require_positive(name: str, column: pd.Series, times: pd.Index | None) -> None:
    if not (bad := column.to_numpy() <= 0).any():
        return
    at, codes = int(bad.argmax()), column[bad].unique()
    when = "" if times is None else f" ({str(times[at]).removesuffix(' 00:00:00')})"
    message = (
        f"Column {name!r} is {column.iloc[at]:g} in row {column.index[at]}{when}, which has no "
        f"logarithm ({counted(int(bad.sum()), 'such row')}). Fit without log, name it as missing "
        "with na= (--na), or leave it out with first= or last= (--first, --last)."
    )
    raise Doubt(message, na=[f"{codes[0]:.15g}"]) if len(codes) == 1 else YuimaError(message)


def _path_from_returns(
    frame: pd.DataFrame, width: int, timing: Timing, source: Source, unix: str | None
) -> Data:
    """The path that starts at 0 and has these increments. A missing one is left out of fits."""
    timed = not isinstance(frame.index, pd.RangeIndex)
    if frame.index[0] > frame.index[-1]:
        frame, source = frame[::-1], replace(source, newest_first=True)
    present = np.flatnonzero(frame.notna().all(axis=1))
    if len(present) < 2:
        raise YuimaError(
            f"The data have {counted(len(present), 'complete row')}, which is too few."
        )
    source = source.leaving(len(frame) - len(present), MISSING_VALUE)
    frame = frame.iloc[present if timing.gaps == "close" else slice(present[0], present[-1] + 1)]
    if timed:
        source = source.spanning(*readable_times(frame.index[[0, -1]], unix))
    else:
        frame = frame.reset_index(drop=True)
    # The path needs a row before its first return. With covariates, the file's own first row
    # serves, since it gives their starting values. Otherwise one is added, a usual step earlier.
    if frame.shape[1] == width:
        times = frame.index
        before = times[:1] - (times[1:] - times[:-1]).to_series().median()
        index = before.append(times) if timed else pd.RangeIndex(len(frame) + 1)
        frame = pd.concat([frame.iloc[:1], frame]).set_axis(index)
    changes, others = frame.iloc[:, :width].copy(), frame.iloc[:, width:]
    changes.iloc[0] = 0.0
    unknown = changes.isna().any(axis=1).to_numpy()[1:] | others.isna().any(axis=1).to_numpy()[:-1]
    path = changes.fillna(0).cumsum()
    data = timed_data(path, others.ffill(), timing._replace(every=None), unix=unix)
    if unknown.any():
        warn(f"{unknown.sum()} of {len(unknown)} returns have a missing value and are left out.")
        data = replace(data, skipped=unknown if data.skipped is None else unknown | data.skipped)
    data = with_timescale(data, from_returns=True)
    return replace(data if timing.every is None else resample(data, timing.every), source=source)
