"""Read series that each have their own times."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from pyuima_robust.arrays import Flags, Floats
from pyuima_robust.errors import YuimaError, listed, warn
from pyuima_robust.objects.clock import is_default_index, with_dates_read
from pyuima_robust.objects.data import Data, require_one_path
from pyuima_robust.objects.yuima import Yuima, data_of, get_zoo_data

Observed: TypeAlias = Yuima | Data | pd.DataFrame | pd.Series | Mapping[Any, Any] | ArrayLike


@dataclass(frozen=True)
class Series:
    """``times`` are numbers, or nanoseconds for dates. ``skipped`` marks moves that are left out."""

    name: Hashable
    times: NDArray[Any]
    values: Floats
    skipped: Flags | None = None

    @property
    def moves(self) -> Floats:
        moves = np.diff(self.values)
        return moves if self.skipped is None else moves[~self.skipped]

    @property
    def levels(self) -> Floats:
        """The values, with no change over a move that is left out."""
        if self.skipped is None:
            return self.values
        return np.append(0, np.where(self.skipped, 0, np.diff(self.values)).cumsum())


@dataclass(frozen=True)
class Ticks:
    """``unit`` is what a lag of 1 means between dates, and None where the times are numbers."""

    series: list[Series]
    unit: pd.Timedelta | None = None

    @property
    def names(self) -> pd.Index:
        return pd.Index([series.name for series in self.series])


def read_ticks(x: Observed, caller: str, one_clock: bool) -> Ticks:
    """With ``one_clock``, the series' times must be comparable with each other's."""
    if isinstance(x, Yuima | Data):
        data = data_of(x, caller)
        require_one_path(data, caller)
        warn_of_dropped_ticks(data, caller)
        columns = zip(get_zoo_data(x).columns, data.values.T, strict=True)
        return Ticks([Series(k, data.sampling.grid, column, data.skipped) for k, column in columns])
    named = _named_series(x, caller)
    indexes = [_stamps(series.index, name) for name, series in named]
    found = [
        _checked(name, series, index) for (name, series), index in zip(named, indexes, strict=True)
    ]
    return Ticks(found, _shared_unit(indexes, [name for name, _ in named]) if one_clock else None)


def warn_of_dropped_ticks(data: Data, caller: str) -> None:
    """``setData`` keeps only complete rows, and series with their own times have few of those."""
    original = data._original
    if getattr(original, "ndim", 1) != 2 or len(original) == len(data):
        return
    present = pd.notna(np.asarray(original))
    if (present.any(axis=1) & ~present.all(axis=1)).any():
        warn(
            f"setData kept the {len(data):,} of {len(original):,} rows in which every series has a "
            f"value. To use each series at its own times, pass the frame itself to {caller}."
        )


def _named_series(x: Any, caller: str) -> list[tuple[Hashable, pd.Series]]:
    if isinstance(x, Mapping | pd.DataFrame):
        pairs = list(x.items())
    elif isinstance(x, list | tuple) and any(isinstance(item, pd.Series) for item in x):
        pairs = [(getattr(item, "name", None), item) for item in x]
        if len({name for name, _ in pairs}) < len(pairs):  # Such as two that are called "price".
            pairs = [(None, item) for item in x]
    elif isinstance(x, np.ndarray) and x.ndim == 2:
        pairs = [(None, column) for column in x.T]
    elif isinstance(x, pd.Series | np.ndarray | list | tuple):
        pairs = [(getattr(x, "name", None), x)]
    else:
        raise YuimaError(
            f"{caller} needs a Yuima or Data object, a frame, or a list or dict of Series, "
            f"not a {type(x).__name__}. For a file use read_data or pandas."
        )
    if not pairs:
        raise YuimaError(f"{caller} was given no series.")
    named = []
    for k, (label, item) in enumerate(pairs, 1):
        name = f"Series {k}" if label is None else label
        listed_numbers = isinstance(item, list | tuple) and not any(map(np.ndim, item))
        if not listed_numbers and getattr(item, "ndim", 0) != 1:
            raise YuimaError(f"{name!r} must be one series of numbers, indexed by its times.")
        named.append((name, pd.Series(item, copy=False)))
    return named


def _stamps(index: pd.Index, name: Hashable) -> pd.Index:
    index = with_dates_read(index)
    if len(index) and index.dtype.kind not in "iufmM":
        raise YuimaError(
            f"The index of {name!r} holds {index[0]!r}, which is neither a number nor a date. "
            "Convert it (pandas.to_datetime)."
        )
    if index.hasnans or (index.dtype.kind == "f" and np.isinf(index).any()):
        raise YuimaError(f"A row of {name!r} has no time. Give it one, or remove it.")
    return index


def _checked(name: Hashable, series: pd.Series, index: pd.Index) -> Series:
    if series.dtype.kind in "mMc":
        raise YuimaError(
            f"{name!r} holds {series.dtype} values, not real numbers. "
            "If these are the times, make them the index (set_index)."
        )
    try:
        values = series.to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise YuimaError(f"{name!r} must hold numbers: {error}.") from None
    if not np.isfinite(values).all():
        if np.isinf(values).any():
            at = index[np.argmax(np.isinf(values))]
            raise YuimaError(f"{name!r} is infinite at {at}. Correct it, or mark it as missing.")
        index, values = index[~np.isnan(values)], values[~np.isnan(values)]
    if len(values) < 2:
        raise YuimaError(f"{name!r} has {len(values)} value(s), too few for even one increment.")
    if index.dtype.kind in "mM":
        times = index.as_unit("ns").asi8
    else:
        times = index.to_numpy(float if index.dtype.kind == "f" else np.int64)
    if times[0] > times[-1]:
        index, times, values = index[::-1], times[::-1], values[::-1]
    if (backwards := times[1:] < times[:-1]).any():
        at = np.argmax(backwards)
        raise YuimaError(
            f"The times of {name!r} are out of order at {index[at]} and {index[at + 1]}. "
            "Sort them (sort_index(kind='stable'))."
        )
    return Series(name, times, values)


def _shared_unit(indexes: list[pd.Index], names: list[Hashable]) -> pd.Timedelta | None:
    """The unit of a lag. As in R, it is a day between plain dates and a second between times of day."""
    kinds = [_kind(index) for index in indexes]
    if len(set(kinds)) > 1:
        found = ", ".join(f"{name!r} by {kind}" for name, kind in zip(names, kinds, strict=True))
        raise YuimaError(f"The series must share a clock, but they are indexed: {found}.")
    if all(map(is_default_index, indexes)) and len(set(map(len, indexes))) > 1:
        raise YuimaError(
            f"{listed(names)} differ in length and have no times. Index each by its own times."
        )
    if kinds[0] == "numbers":
        return None
    days = kinds[0] == "dates with no zone" and all(index.is_normalized for index in indexes)
    return pd.Timedelta(days=1) if days else pd.Timedelta(seconds=1)


def _kind(index: pd.Index) -> str:
    if isinstance(index, pd.DatetimeIndex):
        return "dates with no zone" if index.tz is None else "dates in a zone"
    return "durations" if index.dtype.kind == "m" else "numbers"
