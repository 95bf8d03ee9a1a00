"""``setData``: check a user's series and make a Data of them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from pyuima_robust import limits
from pyuima_robust.arguments import checks_keywords, choice, positive
from pyuima_robust.arrays import Flags, Floats, Positions
from pyuima_robust.errors import YuimaError, warn
from pyuima_robust.objects.clock import (
    Clock,
    Duration,
    long_gaps,
    model_times,
    never_shown,
    read_clock,
    stamps_of,
    unix_dates,
)
from pyuima_robust.objects.data import Data
from pyuima_robust.objects.doubt import advise
from pyuima_robust.objects.frozen import FrozenDict
from pyuima_robust.objects.marks import marks_of
from pyuima_robust.objects.repeats import last_at_each_time, refuse_repeats, warn_of_repeats
from pyuima_robust.objects.source import MISSING_VALUE, Source

MISSING_MARKS = frozenset(
    {"", ".", "na", "n/a", "nan", "null", "none", "<na>", "#n/a", "#n/a n/a", "#nv"}
)


class Timing(NamedTuple):
    """The arguments of ``setData`` that settle the times."""

    delta: float | None
    t0: float | None
    time_unit: Duration | None
    max_gap: Duration | float | None
    tz: str | None
    every: Duration | float | None
    gaps: str
    repeats: str


@checks_keywords
def setData(
    original_data: Any,
    delta: float | None = None,
    t0: float | None = None,
    covariates: Any = None,
    time_unit: Duration | None = None,
    *,
    max_gap: Duration | float | None = None,
    tz: str | None = None,
    every: Duration | float | None = None,
    gaps: Literal["span", "close"] = "span",
    repeats: Literal["refuse", "last"] = "refuse",
) -> Data:
    """Hold observed series: a list, an array, a Series, or a DataFrame with a column a state.

    Args:
        original_data: The series. A pandas index gives their dates or times.
        delta: Space the rows equally by this step. Without it a numeric index gives the times,
            and otherwise each row counts one unit.
        t0: The time of the first row. The default is 0, or a numeric index's own first time.
        covariates: A frame or dict of further columns that the coefficients may use.
        time_unit: Measure the time elapsed between dates in this unit, such as ``"year"``.
        max_gap: Leave out the increments that last longer, such as ``"30min"`` for those
            that cross a market close.
        tz: The time zone of dates that state none, so that clock changes are measured right.
        every: Keep the last observation at or before each mark, as ``resample`` does. Times may
            then repeat, as those of trades do, and ``delta`` is the step between marks. With no
            times at all, it counts rows.
        gaps: A missing value drops its row. Under ``"span"`` the increment across the gap has
            its longer step. Under ``"close"`` the row counts for no time, as a day with no trading.
        repeats: Rows that share a time are refused where they would make a step of length 0.
            Under ``"last"`` only the last of them is kept.
    """
    timing = Timing(delta, t0, time_unit, max_gap, tz, every, gaps, repeats)
    return timed_data(_copied(original_data), covariates, timing)


def timed_data(
    original: Any,
    covariates: Any,
    timing: Timing,
    source: Source | None = None,
    unix: str | None = None,
) -> Data:
    """Put the rows in order, drop those that are incomplete or repeated, and give the rest times.

    Args:
        original: The series. It is kept, not copied.
        source: For data from a file. The rows that are left out here are counted in it.
        unix: If the index holds Unix times, their unit. They are used as numbers, and give dates too.
    """
    index = original.index if isinstance(original, pd.Series | pd.DataFrame) else None
    names, values = _table(original)
    extra = covariate_columns(covariates, len(values), index)
    complete = np.asarray(~np.isnan(values).any(axis=1))
    for series in extra.values():
        complete &= ~np.isnan(series)
    _require_rows(count := int(np.count_nonzero(complete)))
    source = source and source.leaving(len(values) - count, MISSING_VALUE)

    def keep(rows: Any) -> None:
        nonlocal values, extra
        values, extra = values[rows], {name: series[rows] for name, series in extra.items()}

    stamps = None if index is None else stamps_of(index, has_delta=timing.delta is not None)
    if count < len(values):
        keep(complete)
        if timing.tz is not None and stamps is not None:
            # A blank row in an hour that the clocks skipped is not a gap in the data.
            exists = complete | ~never_shown(stamps, timing.tz)
            stamps, complete = stamps[exists], complete[exists]
    clock = read_clock(stamps, timing.tz)
    if clock.reversed:
        keep(slice(None, None, -1))
        complete = complete[::-1]
    if (kept := _without_repeats(clock, complete, values[:, 0], timing)) is not None:
        keep(kept[complete])
        clock, complete = Clock(clock.at(np.flatnonzero(kept)), clock.reversed), complete[kept]
        source = source and source.leaving(count - len(values), "before another of the same time")
        _require_rows(count := len(values))
    rows = np.flatnonzero(complete)
    if _closes_gaps(clock, timing):
        clock = Clock(None if stamps is None else clock.at(rows), clock.reversed)
        rows = np.arange(count)
    elif count < len(complete):
        _warn_of_gaps(clock, complete, timing)
    if source and clock.stamps is not None:
        source = replace(source.spanning(*clock.stamps[rows[[0, -1]]]), newest_first=clock.reversed)

    skipped = None if timing.max_gap is None else long_gaps(clock, rows, timing.max_gap)
    if timing.every is not None:
        marks = marks_of(_stamps_to_mark(clock, rows, timing.every), skipped, timing.every)
        keep(marks.rows)
        clock, rows, skipped = Clock(marks.stamps), np.arange(len(marks.rows)), marks.skipped
        source = source and marks.noted_in(source, count)
    sampling, timescale = model_times(clock, rows, timing.delta, timing.t0, timing.time_unit)
    dates = None if clock.dates is None else clock.at(rows)
    if unix and not clock.calendar:
        dates, timescale = unix_dates(clock.at(rows), unix), replace(timescale, unix=unix)
        source = source and source.spanning(*dates[[0, -1]])
    return Data(
        values,
        sampling,
        names=names,
        covariates=FrozenDict(extra),
        dates=dates,
        skipped=skipped,
        clock=str(timescale),
        _original=original,
        source=source,
        _timescale=timescale,
    )


def _without_repeats(clock: Clock, complete: Flags, values: Floats, timing: Timing) -> Flags | None:
    """The rows to keep, or None for all. ``values`` are those of the ``complete`` rows."""
    keeps_last = choice(timing.repeats, "repeats", ("refuse", "last")) == "last"
    if clock.stamps is None:
        if keeps_last:
            raise YuimaError(
                "repeats='last' needs dates or times, and these data have none. "
                "An index of whole numbers that repeat counts as times only if it has a name."
            )
        return None
    stamps, thinned = clock.at(np.flatnonzero(complete)), keeps_last or timing.every is not None
    if thinned or _counts_rows(clock, timing):
        warn_of_repeats(stamps, values, step_is_given=thinned or timing.delta is not None)
    else:
        refuse_repeats(stamps, values)
    return last_at_each_time(clock.stamps, complete) if keeps_last else None


def _stamps_to_mark(clock: Clock, rows: Positions, every: Duration | float) -> pd.Index:
    if clock.stamps is not None:
        return clock.at(rows)
    if isinstance(every, Duration):
        raise YuimaError(f"every={every!r} needs dates or times, and these data have none.")
    return pd.Index(rows.astype(float))


def _counts_rows(clock: Clock, timing: Timing) -> bool:
    """Whether a step's length is a number of rows, and not the time that passed."""
    numeric = clock.stamps is not None and not clock.calendar
    return timing.delta is not None or not (numeric or timing.time_unit is not None)


def _closes_gaps(clock: Clock, timing: Timing) -> bool:
    closes = choice(timing.gaps, "gaps", ("span", "close")) == "close"
    if closes and not _counts_rows(clock, timing):
        raise YuimaError(
            "gaps='close' needs rows that are equally spaced, and here each step is the time that "
            "passed. Give delta= (--delta), or leave it out."
        )
    return closes


def _warn_of_gaps(clock: Clock, complete: Flags, timing: Timing) -> None:
    rows = np.flatnonzero(complete)
    has_gap = rows[-1] - rows[0] >= len(rows)  # Rows that are missing at either end make none.
    message = f"{np.sum(~complete)} of {len(complete)} rows have a missing value and were dropped."
    if has_gap:
        message += " Each increment across a gap is fitted with its longer step."
    if has_gap and _counts_blank_weekends(clock, complete, timing):
        advise(
            f"{message} But they include the weekends, so the volatility is for a calendar day, which "
            "is less than for a trading day. To count only the rows with a value, give gaps='close' "
            "(--gaps close).",
            gaps="close",
        )
    else:
        warn(message)


def _counts_blank_weekends(clock: Clock, complete: Flags, timing: Timing) -> bool:
    """Whether some day of the week is nearly always blank and counts as time, perhaps by mistake."""
    if clock.dates is None or timing.every is not None or not _counts_rows(clock, timing):
        return False
    if timing.delta is not None and round(1 / positive(timing.delta, "delta")) in (365, 366):
        return False  # The user means calendar days.
    rows = np.bincount(clock.dates.day_of_week, minlength=7)
    blank = np.bincount(clock.dates.day_of_week, weights=~complete, minlength=7)
    return bool(((rows > 2) & (blank >= 0.95 * rows)).any())


def _require_rows(count: int) -> None:
    if count < 2:
        raise YuimaError(f"The data have {count} complete row(s), too few for even one increment.")


def _copied(given: Any) -> Any:
    if isinstance(given, pd.Series | pd.DataFrame):
        return given.copy()
    if isinstance(given, np.ma.MaskedArray):
        return np.ma.filled(given.astype(float), np.nan)
    try:
        copy = pd.DataFrame(given, copy=True) if isinstance(given, Mapping) else np.array(given)
    except ValueError as error:
        raise YuimaError(f"The data must be a table with columns of one length: {error}") from None
    if copy.ndim not in (1, 2):
        raise YuimaError(
            "The data must be a list, an array, a Series or a DataFrame with a row for each time, "
            f"not a {type(given).__name__} of {copy.ndim} dimensions. For a file use read_data."
        )
    return copy


def _table(original: Any) -> tuple[tuple[str, ...], Floats]:
    _require_rows(len(original))
    width = 1 if original.ndim == 1 else original.shape[1]
    limits.refuse_above(
        limits.STATES,
        width,
        "columns",
        "Give a row for each time: transpose? A list of series is for pool, cce or llag.",
    )
    if width == 0:
        raise YuimaError("The data have no column.")
    if isinstance(original, pd.DataFrame):
        titles, columns = list(original.columns), [column for _, column in original.items()]
    else:
        titles = [getattr(original, "name", None)] * width
        columns = [original] if original.ndim == 1 else list(original.T)
    names = tuple(titles) if all(isinstance(title, str) for title in titles) else ()
    labels = [f"Column {name!r}" for name in names or range(1, width + 1)]
    floats = [_floats(column, label) for column, label in zip(columns, labels, strict=True)]
    return names, floats[0][:, None] if width == 1 else np.column_stack(floats)


def _floats(column: Any, label: str) -> Floats:
    """The column as numbers, with NaN for what is missing."""

    def place(position: int) -> str:
        named = isinstance(column, pd.Series) and not isinstance(column.index, pd.RangeIndex)
        return f"row {position + 1}" + (f" ({column.index[position]})" if named else "")

    if column.dtype.kind in "mMc":
        raise YuimaError(
            f"{label} holds {column.dtype} values, not real numbers. "
            "If these are the times, make them the index (set_index)."
        )
    if column.dtype.kind in "fiub" and isinstance(column.dtype, np.dtype):
        numbers = np.asarray(column, dtype=float)
    else:
        cells = pd.Series(np.asarray(column, dtype=object))
        blank = cells.isna() | cells.astype(str).str.strip().str.lower().isin(MISSING_MARKS)
        numbers = pd.to_numeric(cells.mask(blank), errors="coerce").to_numpy(dtype=float)
        if len(text := np.flatnonzero(np.isnan(numbers) & ~blank.to_numpy())):
            cell = cells[text[0]]
            raise YuimaError(f"{label} holds {cell!r} in {place(text[0])}, which is not a number.")
    if len(infinite := np.flatnonzero(np.isinf(numbers))):
        raise YuimaError(
            f"{label} is infinite in {place(infinite[0])}. Correct it, or mark it as missing."
        )
    return numbers


def covariate_columns(given: Any, length: int, index: pd.Index | None) -> dict[str, Floats]:
    """Covariates by name, each with a value for every row of the data."""
    if given is None:
        return {}
    if isinstance(given, pd.Series) and isinstance(given.name, str):
        given = given.to_frame()
    if not isinstance(given, Mapping | pd.DataFrame):
        raise YuimaError(
            "covariates must be a DataFrame or a dict of named columns, "
            f"not a {type(given).__name__}."
        )
    columns = {}
    for name, column in given.items():
        if name in columns:
            raise YuimaError(f"Two covariates are called {name!r}. Rename one.")
        column = _aligned(_copied(column), index, name)
        if column.shape != (length,):
            raise YuimaError(
                f"The covariate {name!r} has shape {column.shape}. "
                f"It needs one value for each of the {length} times."
            )
        columns[str(name)] = _floats(column, f"The covariate {name!r}")
    return columns


def _aligned(column: Any, index: pd.Index | None, name: str) -> Any:
    """Where both sides carry labels, rows are paired by label and not by position."""
    if index is None or not isinstance(column, pd.Series) or column.index.equals(index):
        return column
    # An index of 0, 1, 2, ... counts as labels only beside another of whole numbers.
    one_is_numbered = any(side.equals(pd.RangeIndex(len(side))) for side in (index, column.index))
    if one_is_numbered and not (index.dtype.kind == column.index.dtype.kind == "i"):
        return column
    if not column.index.is_unique or not index.isin(column.index).any():
        raise YuimaError(
            f"The index of the covariate {name!r} cannot be matched to the data's. "
            "Give both the same index, or pass a plain array to pair the rows in order."
        )
    return column.reindex(index)
