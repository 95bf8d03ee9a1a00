"""Remedies that change the data's times, in the terms in which those were given."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pandas as pd

from pyuima_robust.arrays import Floats
from pyuima_robust.errors import YuimaError, collected_warnings
from pyuima_robust.objects.clock import stamps_of
from pyuima_robust.objects.data import Data, timescale_of, used_increments
from pyuima_robust.objects.resample import resample
from pyuima_robust.review.findings import Remedy

INTERVALS = ("1s", "2s", "5s", "10s", "30s", "1min", "2min", "5min", "10min", "30min", "1h")
_MINUTE, _DAY, _YEAR = pd.Timedelta(minutes=1), pd.Timedelta(days=1), pd.Timedelta(days=365.25)
_TRADING_DAYS = 252
# In minutes. A shorter pause is no close.
_SHORTEST_CLOSE = 30
# The rows that a year is commonly cut into.
_PER_YEAR = (12, 52, 250, _TRADING_DAYS, 260, 360, 365)


def step_lengths(data: Data) -> Floats:
    return np.diff(data.sampling.grid)[used_increments(data)]


def _durations(data: Data) -> pd.TimedeltaIndex:
    assert data.dates is not None
    return (data.dates[1:] - data.dates[:-1])[used_increments(data)]


def usual_step(data: Data) -> pd.Timedelta | None:
    return None if data.dates is None else _durations(data).median()


def is_intraday(data: Data) -> bool:
    return (step := usual_step(data)) is not None and step < 0.9 * _DAY


def coarser_steps(data: Data) -> list[str] | list[float]:
    """Regular grids to try, each coarser than the last, as ``resample`` takes them."""
    if (step := usual_step(data)) is None:
        return [_rounded(k * step_lengths(data).mean()) for k in (2, 5, 10, 30, 100)]
    return [every for every in (*INTERVALS, "1D", "7D") if pd.Timedelta(every) > 1.5 * step]


def coarser_grid(data: Data, least: float = 1) -> Remedy | None:
    """A customary grid of five rows or more, or the first multiple of it with at ``least`` so many."""
    if (step := usual_step(data)) is None:
        return on_grid(data, _rounded(max(10, math.ceil(least)) * step_lengths(data).mean()))
    fives = math.ceil(least / 5)
    if is_intraday(data):
        minutes = round(5 * fives * step / _MINUTE)
        return on_grid(data, f"{max(minutes, 5)}min")
    if step < 2 * _DAY:
        return on_grid(data, "week" if fives == 1 else f"{7 * fives}D")
    return on_grid(data, f"{round(5 * fives * _durations(data).mean() / _DAY)}D")


def tried_on_grid(data: Data, every: str | float) -> tuple[Data, dict[str, str]]:
    """The data on a grid, and the ``max_gap`` that it needs if its marks would run through the nights."""
    with collected_warnings() as stale:
        coarser = resample(data, every)
        if stale and is_intraday(data) and data.skipped is None:
            minutes = max(2 * pd.Timedelta(every) // _MINUTE, _SHORTEST_CLOSE)
            if (closes := np.asarray(_durations(data) > minutes * _MINUTE)).any():
                return resample(replace(data, skipped=closes), every), {"max_gap": f"{minutes}min"}
    return coarser, {}


def on_grid(data: Data, every: str | float) -> Remedy | None:
    """``every`` is as ``resample`` takes it, which keeps the unit of time.

    As an argument of ``setData`` it is in the unit of the rows' own labels, and each mark then
    counts as a row. So where rows are counted, a coarser grid brings its own ``delta``.
    """
    try:
        coarser, gap = tried_on_grid(data, every)
    except YuimaError:  # A pool, or too few rows.
        return None
    call = "" if gap else f"resample(data, {every!r})"
    if not _counts_rows(data):
        return Remedy({"every": every, **gap, **_same_unit(data)}, call)
    rows = step_lengths(coarser).mean() / (row := step_lengths(data).min())
    if rows > 1 and abs(rows - round(rows)) < 0.2:  # As for a week, which holidays shorten.
        rows = round(rows)
    if not isinstance(every, str):
        every = _rounded(float(f"{rows:.5g}") * _labels_apart(data))
    return Remedy({"delta": _as_delta(rows * row), "every": every, **gap}, call)


def equal_steps(data: Data) -> Remedy:
    """Each row as one step, in the same unit of time. Trading days are 252 to the year."""
    step = step_lengths(data).mean()
    if 240 < (a_year := _YEAR / _durations(data).mean()) < 265:
        step *= a_year / _TRADING_DAYS
    return Remedy({"delta": _as_delta(step), "time_unit": None})


def without_steps_over(data: Data, longest: float) -> Remedy:
    """``longest`` is in the model's time."""
    lengths = step_lengths(data)
    if data.dates is None:
        unit = _labels_apart(data) / lengths.min() if _counts_rows(data) else 1.0
        return Remedy({"max_gap": _rounded(longest * unit)})
    lasting = _durations(data).total_seconds()
    seconds = longest * np.sum(lasting) / lengths.sum()
    unit, size = next(
        (u, s) for u, s in (("D", 86400), ("h", 3600), ("min", 60), ("s", 1e-9)) if seconds > s
    )
    same = {} if _counts_rows(data) else _same_unit(data)
    return Remedy({"max_gap": f"{seconds / (1 if unit == 's' else size):.3g}{unit}", **same})


def _same_unit(data: Data) -> dict[str, str]:
    """Unix times keep their unit only until a length of time makes dates of them."""
    return {"time_unit": unix} if (unix := timescale_of(data).unix) else {}


def _counts_rows(data: Data) -> bool:
    return timescale_of(data).kind == "rows"


def _labels_apart(data: Data) -> float:
    """The mean distance between the numbers that labelled the rows, or 1 where none did."""
    given = data._original
    stamps = stamps_of(given.index, True) if isinstance(given, pd.Series | pd.DataFrame) else None
    if stamps is None or stamps.dtype != float:
        return 1.0
    return float(np.ptp(stamps)) / (len(data) - 1)


def _as_delta(step: float) -> Fraction | float:
    """As a person would write it, such as 5/252."""
    simple = Fraction(step).limit_denominator(max(_PER_YEAR))
    customary = any(count % simple.denominator == 0 for count in _PER_YEAR)
    return simple if customary and abs(simple - step) < 1e-5 * step else _rounded(step)


def _rounded(value: float) -> float:
    rounded = float(f"{value:.6g}")
    return int(rounded) if rounded.is_integer() else rounded
