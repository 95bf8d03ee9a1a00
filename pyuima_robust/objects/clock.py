"""Turn the labels of rows into the times that a model sees."""

import datetime
import re
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pyuima_robust.arguments import positive, real
from pyuima_robust.arrays import Flags, Floats, Positions
from pyuima_robust.errors import YuimaError, warn
from pyuima_robust.objects.sampling import Sampling, from_grid
from pyuima_robust.objects.timescale import Timescale

Duration: TypeAlias = str | datetime.timedelta

# The days in each unit that pandas does not read, or reads differently from version to version.
_DAYS = {"year": 365.25, "y": 365.25, "month": 365.25 / 12, "week": 7.0, "w": 7.0, "d": 1.0}
PER_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}


@dataclass(frozen=True)
class Clock:
    """The rows' stamps in increasing order, and whether the rows came newest first."""

    stamps: pd.Index | None
    reversed: bool = False

    @property
    def dates(self) -> pd.DatetimeIndex | None:
        return self.stamps if isinstance(self.stamps, pd.DatetimeIndex) else None

    def at(self, rows: Positions) -> pd.Index:
        """The stamps of some ``rows`` in order, with no copy if they are all."""
        assert self.stamps is not None
        return self.stamps if len(rows) == len(self.stamps) else self.stamps[rows]

    @property
    def calendar(self) -> bool:
        """Whether the stamps are dates or durations, and not plain numbers."""
        return isinstance(self.stamps, pd.DatetimeIndex | pd.TimedeltaIndex)


def read_clock(stamps: pd.Index | None, tz: str | None) -> Clock:
    if tz is not None:
        stamps = in_zone(stamps, tz)
    if stamps is None or stamps.is_monotonic_increasing:
        return Clock(stamps)
    if stamps.is_monotonic_decreasing:
        return Clock(stamps[::-1], reversed=True)
    ascending = stamps if stamps[0] <= stamps[-1] else stamps[::-1]
    at = int(np.argmax(ascending[1:] < ascending[:-1]))
    message = f"The times are out of order: {ascending[at]} is followed by {ascending[at + 1]}. "
    if stamps.duplicated().mean() > 0.4:
        message += (
            "They start again, as those of several series do. Add a column that tells them apart."
        )
    else:
        message += (
            "Correct or sort them. If the rows are one series, in order and equally spaced, use "
            "only their order with time=False (--no-time)."
        )
    if _is_naive(stamps) and ascending[at] - ascending[at + 1] <= pd.Timedelta(hours=1):
        message += " If the clocks went back there, name the time zone with tz= (--tz)."
    raise YuimaError(message)


def _is_naive(stamps: pd.Index | None) -> bool:
    return isinstance(stamps, pd.DatetimeIndex) and stamps.tz is None


def numpy_backed(index: pd.Index) -> pd.Index:
    """Arrow's dates and times as pandas' own. Any other index stays as it is."""
    if not isinstance(index.dtype, pd.ArrowDtype) or index.dtype.kind not in "mM":
        return index
    return pd.Index(index.array.__arrow_array__().to_pandas(date_as_object=False), name=index.name)


def is_default_index(index: pd.Index) -> bool:
    """Whether it is the 0, 1, 2, ... that pandas gives to rows with no labels."""
    return isinstance(index, pd.RangeIndex) and index.equals(pd.RangeIndex(len(index)))


def stamps_of(index: pd.Index, has_delta: bool) -> pd.Index | None:
    """The index as dates or numbers, or None where it only numbers or names the rows."""
    index = with_dates_read(index)
    if index.name is None and is_default_index(index):
        return None
    if not isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
        if not pd.api.types.is_numeric_dtype(index.dtype):
            if not has_delta:
                raise YuimaError(
                    f"The index holds {index[0]!r}, which is neither a number nor a date. Convert it "
                    "(pandas.to_datetime), or give delta= to space the rows equally as they stand."
                )
            if re.match(r"\d+[-/.]\w+[-/.]\d+", str(index[0])):
                warn(
                    f"The index holds text such as {index[0]!r}, so the rows are taken to run from "
                    "oldest to newest. Convert it (pandas.to_datetime) to have that checked."
                )
            return None
        # Row numbers left over from reversing, sorting or joining frames are not times.
        row_numbers = pd.api.types.is_integer_dtype(index.dtype) and index.name is None
        if row_numbers and not (index.is_monotonic_increasing and index.is_unique):
            return None
        index = pd.Index(index.to_numpy(dtype=float, na_value=np.nan))
    unknown = index.isna() | (np.isinf(index) if index.dtype == float else False)
    if unknown.any():
        raise YuimaError(f"Row {np.argmax(unknown) + 1} has no time. Give it one, or remove it.")
    return index


def with_dates_read(index: pd.Index) -> pd.Index:
    """Periods, Python's dates and dates in text as a DatetimeIndex. Any other index stays as it is.

    Text is read only if the year comes first, since it then cannot mean anything else.
    """
    index = numpy_backed(index)
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if not len(index) or index.inferred_type not in ("date", "datetime", "string"):
        return index
    first = index[0]
    if isinstance(first, str) and not re.match(r"\d{4}(-\d\d|[/.]\d\d[/.]\d\d)", first):
        return index
    zoned = re.search(r":\d\d(\.\d+)?\s?(Z|[+-]\d\d(:?\d\d)?)$", str(first)) is not None
    try:
        return pd.to_datetime(index, format="ISO8601", utc=zoned)
    except ValueError:
        return index


def in_zone(stamps: pd.Index | None, tz: str) -> pd.DatetimeIndex:
    if not isinstance(stamps, pd.DatetimeIndex):
        raise YuimaError(f"tz={tz!r} needs dates, and these data have none.")
    if stamps.tz is not None:
        return stamps.tz_convert(_zone(tz))
    if (skipped := never_shown(stamps, tz)).any():
        raise YuimaError(
            f"The clocks in {tz!r} went forward past {stamps[skipped.argmax()]}, yet a value stands "
            "there. Name the right zone, or write NA for it."
        )
    order = 1 if stamps[0] <= stamps[-1] else -1
    try:
        return stamps[::order].tz_localize(tz, ambiguous="infer")[::order]
    except Exception:  # The type depends on pandas' time zone library.
        twice = stamps[stamps.tz_localize(tz, ambiguous="NaT").isna()][0]
        raise YuimaError(
            f"The clocks in {tz!r} showed {twice} twice, and the rows do not tell which is meant. "
            "Write the times with their UTC offsets, or leave out tz."
        ) from None


def never_shown(stamps: pd.Index, tz: str) -> Flags:
    """Which local times lie in an hour that the zone's clocks skipped."""
    if not _is_naive(stamps):
        return np.zeros(len(stamps), bool)
    summer = np.ones(len(stamps), bool)
    return stamps.tz_localize(_zone(tz), ambiguous=summer, nonexistent="NaT").isna()


def _zone(tz: str) -> Any:
    try:
        return pd.Timestamp(0, tz=tz).tz
    except Exception:  # The type depends on pandas' time zone library.
        raise YuimaError(
            f"The time zone {tz!r} is not known. Name one such as 'America/New_York'."
        ) from None


def instants(numbers: Any, unit: str = "s") -> pd.DatetimeIndex:
    """Unix times as dates, to the microsecond, which is about all that a float holds of them."""
    micro = np.rint(np.asarray(numbers, float) * (1e6 / PER_SECOND[unit]))
    unknown = ~(np.abs(micro) < 9e18)
    ticks = np.where(unknown, np.iinfo(np.int64).min, micro).astype(np.int64)
    return pd.DatetimeIndex(ticks.view("M8[us]"), copy=False)


def unix_dates(numbers: pd.Index, unit: str) -> pd.DatetimeIndex:
    return instants(numbers, unit).tz_localize("UTC").rename(numbers.name)


def duration(given: Any, what: str) -> pd.Timedelta:
    """A length of time such as "year", "day", "6.5h" or "30min"."""
    length = pd.NaT
    if isinstance(given, str) and re.fullmatch(r"[\d.\s]*M[SE]?", given):
        raise YuimaError(f"{what}={given!r} could be read two ways. Write 'month', 'min' or 'ms'.")
    try:
        if isinstance(given, datetime.timedelta | np.timedelta64):
            length = pd.Timedelta(given)
        elif match := re.fullmatch(r"([\d.]*)\s*([a-z]+)", str(given).strip().lower()):
            count, days = float(match[1] or 1), _DAYS.get(match[2].removesuffix("s"))
            length = count * (pd.Timedelta(days=days) if days else pd.Timedelta(f"1{match[2]}"))
    except (ValueError, OverflowError):
        pass
    if not length > pd.Timedelta(0):
        raise YuimaError(
            f"{what} must be a length of time such as 'year', 'day', '6.5h' or '30min', "
            f"not {given!r}."
        )
    return length


def model_times(
    clock: Clock, rows: Positions, delta: Any, t0: Any, time_unit: Duration | None
) -> tuple[Sampling, Timescale]:
    """The times of the kept ``rows``, and how they were measured."""
    start = 0.0 if t0 is None else real(t0, "t0")
    if time_unit is not None:
        if delta is not None:
            raise YuimaError("Give delta (equal steps) or time_unit (elapsed time), not both.")
        if clock.stamps is None or not clock.calendar:
            raise YuimaError(f"time_unit={time_unit!r} needs dates, and these data have none.")
        unit = duration(time_unit, "time_unit")
        stamps = clock.at(rows)
        ticks = unit / pd.Timedelta(1, stamps.unit)
        elapsed = (stamps.asi8 - stamps.asi8[0]) / ticks
        elapsed += start
        return from_grid(elapsed), Timescale("elapsed", unit=str(time_unit))
    if delta is None and clock.stamps is not None and not clock.calendar:
        times: Floats = clock.at(rows).to_numpy(copy=True)
        return from_grid(times if t0 is None else times - times[0] + start), Timescale("own")

    step = 1.0 if delta is None else positive(delta, "delta")
    none_dropped = rows[-1] < len(rows)
    rows_apart = np.ones(1) if none_dropped else np.diff(rows)
    even_step = float(step * rows_apart[0]) if (rows_apart == rows_apart[0]).all() else None
    sampling = Sampling(start + step * rows.astype(float), even_step)
    return sampling, Timescale("rows", None if delta is None else step)


def long_gaps(clock: Clock, rows: Positions, max_gap: Any) -> Flags | None:
    """Which increments last longer than ``max_gap``, as those across a market close do."""
    if clock.stamps is None:
        raise YuimaError(f"max_gap={max_gap!r} needs dates or times, and these data have none.")
    stamps = clock.at(rows)
    if clock.calendar:
        longest = duration(max_gap, "max_gap")
    else:
        longest = positive(max_gap, "With numeric times, max_gap") * (1 + 1e-9)
    skipped = np.asarray(stamps[1:] - stamps[:-1] > longest)
    if skipped.all():
        raise YuimaError(f"Every step is longer than max_gap={max_gap!r}. Raise it.")
    return skipped if skipped.any() else None
