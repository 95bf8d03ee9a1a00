"""The lags at which ``llag`` looks, and times as whole multiples of its tolerance."""

import datetime
import math
from typing import Any

import numpy as np
import pandas as pd

from pyuima_robust.arguments import positive, real, whole
from pyuima_robust.arrays import Flags, Floats, Values
from pyuima_robust.errors import YuimaError, warn
from pyuima_robust.objects.clock import duration
from pyuima_robust.realised.overlaps import LARGEST_TIME, Integers, Times
from pyuima_robust.realised.ticks import Series

# The most lags times ticks that the default grid may need. So many take a minute or two.
_MOST_WORK_BY_DEFAULT = 10**10
_MOST_LAGS = 10**7


def lag_number(given: Any, what: str, unit: pd.Timedelta | None) -> float:
    """A number, or between dates a length of time such as "-5s"."""
    if not isinstance(given, str | datetime.timedelta | np.timedelta64):
        return real(given, what, infinite_ok=True)
    if unit is None:
        raise YuimaError(f"{what} must be a number, since the times are, and not {given!r}.")
    if isinstance(given, str):
        sign = -1 if given.lstrip().startswith("-") else 1
        return sign * duration(given.strip().lstrip("+-"), what) / unit
    return pd.Timedelta(given) / unit


def for_each_pair(given: Any, what: str, pairs: int) -> list[Any]:
    """An entry for each pair of series. It is None for those that are left to the default."""
    entries = list(given) if isinstance(given, list | tuple | np.ndarray | pd.Series) else [given]
    if len(entries) > pairs:
        raise YuimaError(f"{what} has {len(entries)} entries for {pairs} pair(s) of series.")
    return entries + [None] * (pairs - len(entries))


def given_grids(grid: Any, pairs: int, unit: pd.Timedelta | None) -> list[Floats]:
    nested = isinstance(grid, list | tuple) and any(map(np.ndim, grid))
    if nested and len(grid) != pairs:
        raise YuimaError(f"grid has {len(grid)} lists of lags for {pairs} pair(s) of series.")
    grids = []
    for entries in grid if nested else [grid] * pairs:
        if np.ndim(entries) > 1:
            raise YuimaError("grid must be one list of lags, or a list of such lists.")
        entries = entries if np.ndim(entries) else [entries]
        lags = np.array([lag_number(lag, "A lag of grid", unit) for lag in entries])
        if not len(lags) or not np.isfinite(lags).all():
            raise YuimaError("grid must hold at least one lag, and only finite ones.")
        grids.append(lags)
    return grids


def even_grid(
    x: Series, y: Series, from_: Any, to: Any, division: Any, unit: pd.Timedelta | None
) -> Floats:
    """yuima's grid: even lags within those at which the series overlap, without the two ends."""
    per_unit = 1 if unit is None else unit.value
    earliest = -float(y.times[-1].item() - x.times[0].item()) / per_unit
    latest = float(x.times[-1].item() - y.times[0].item()) / per_unit
    first = earliest if from_ is None else max(earliest, lag_number(from_, "from_", unit))
    last = latest if to is None else min(latest, lag_number(to, "to", unit))
    if not first < last:
        raise YuimaError(
            f"There is no lag from {from_} to {to} at which {x.name!r} and {y.name!r} overlap. "
            f"from_ must be below to, and they must meet {earliest:g} to {latest:g}."
        )
    if division is None or division is False:
        count = 2 * max(len(x.times), len(y.times)) + 1
        if count * len(x.times) > _MOST_WORK_BY_DEFAULT:
            raise YuimaError(
                f"By default llag tries two lags for each tick, which here are {count:,} and would "
                "take too long. Give from_, to and division, or grid."
            )
    elif (count := whole(division, "division", least=3)) > _MOST_LAGS:
        raise YuimaError(f"division={count:,} is more than the limit of {_MOST_LAGS:,}.")
    return first + np.arange(1, count - 1) * ((last - first) / (count - 1))


def tolerance(tol: Any, unit: pd.Timedelta | None) -> float:
    if tol is None:
        return 1e-6
    return positive(lag_number(tol, "tol", unit), "tol")


def rounded_times(series: Series, tol: float, unit: pd.Timedelta | None) -> Integers:
    if unit is not None and not math.isclose(max(round(tol * unit.value), 1), tol * unit.value):
        raise YuimaError(f"Between dates, tol must be whole nanoseconds, not {tol * unit.value:g}.")
    if unit is None and np.abs(series.times[[0, -1]]).max() / tol > LARGEST_TIME:
        raise YuimaError(
            f"The times of {series.name!r} are too large for tol={tol:g}. Give their least step."
        )
    times = shifted_times(series.times, 0, tol, unit)
    merged = np.count_nonzero(np.diff(series.times)) - np.count_nonzero(np.diff(times))
    if merged > len(times) / 100:
        warn(
            f"tol={tol:g} rounds {merged:,} of the {len(times):,} times of {series.name!r} on to "
            "their neighbours. Give a smaller tol."
        )
    return times


def shifted_times(times: Times, shift: Values, tol: float, unit: pd.Timedelta | None) -> Integers:
    """The times plus ``shift``, in whole multiples of ``tol``."""
    if unit is None:
        shifted = np.add(times, shift, dtype=float)
        shifted /= tol
        return np.rint(shifted, out=shifted).astype(np.int64)
    step = round(tol * unit.value)  # In integers, since a float cannot hold a date's nanoseconds.
    return (times + (np.rint(shift * unit.value).astype(np.int64) + step // 2)) // step


def rounding_depends_on(
    shifts: Floats, series: Series, tol: float, unit: pd.Timedelta | None
) -> Flags:
    """For which shifts it matters that yuima shifts the times first, and then rounds them.

    It does where neither the shift nor the times are multiples of ``tol``.
    """
    if unit is None:
        ragged_times = _between_wholes(series.times / tol).any()
    else:
        ragged_times = (series.times % round(tol * unit.value)).any()
    return _between_wholes(shifts / tol) & ragged_times


def _between_wholes(numbers: Floats) -> Flags:
    return np.abs(numbers - np.rint(numbers)) > 1e-6 + 1e-15 * np.abs(numbers)
