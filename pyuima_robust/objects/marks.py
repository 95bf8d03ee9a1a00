"""The times of a regular grid, called marks, and the last observation at or before each.

A session is a stretch of data between two gaps that are left out, such as a trading day. Marks lie
only within sessions.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pyuima_robust import limits
from pyuima_robust.arguments import positive
from pyuima_robust.arrays import Flags, Positions
from pyuima_robust.errors import YuimaError, warn
from pyuima_robust.objects.clock import duration
from pyuima_robust.objects.repeats import lacks_time_of_day, no_time_of_day
from pyuima_robust.objects.source import Source

_CALENDAR = {"week": "W", "month": "ME", "year": "YE"}
_DAY = pd.Timedelta(days=1)


class Marks(NamedTuple):
    """``skipped`` tells which steps between the marks cross from one session to the next."""

    stamps: pd.Index
    rows: Positions
    skipped: Flags | None

    def noted_in(self, source: Source, count: int) -> Source:
        """``source``, with a note of how many of the ``count`` rows were taken for no mark."""
        taken = 1 + int(np.count_nonzero(np.diff(self.rows)))
        return source.leaving(count - taken, "between marks").spanning(*self.stamps[[0, -1]])


def marks_of(stamps: pd.Index, closes: Flags | None, every: Any) -> Marks:
    """``closes`` tells which steps between the increasing ``stamps`` end a session."""
    ends = np.empty(0, int) if closes is None else np.flatnonzero(closes)
    firsts, lasts = stamps[np.append(0, ends + 1)], stamps[np.append(ends, len(stamps) - 1)]
    timed = isinstance(stamps, pd.DatetimeIndex | pd.TimedeltaIndex)
    if not timed and isinstance(every, str):
        raise YuimaError(f"every={every!r} needs dates, and these data have none. Give a number.")
    step = duration(every, "every") if timed else positive(every, "With numeric times, every")
    if lacks_time_of_day(stamps) and step < _DAY:
        raise YuimaError(f"every={every!r} cannot be used. {no_time_of_day(stamps)}")
    size = np.sum((lasts - firsts).to_numpy()) / step
    limits.refuse_above(limits.MARKS, size, "marks", "Resample less often.")
    sessions = [_session_marks(*span, step, every) for span in zip(firsts, lasts, strict=True)]
    marks = sessions[0].append(sessions[1:]).rename(stamps.name)
    crossing = np.diff(np.repeat(np.arange(len(sessions)), list(map(len, sessions)))) > 0
    if crossing.all():
        raise YuimaError(
            f"No session of the data holds two marks {every!r} apart. Use a shorter step."
        )
    if timed:
        # In the finer of the two units, since neither may be rounded.
        unit = max(stamps.unit, marks.unit, key=["s", "ms", "us", "ns"].index)
        rows = stamps.as_unit(unit).searchsorted(marks.as_unit(unit), side="right") - 1
    else:
        rows = stamps.searchsorted(marks + 1e-9 * step, side="right") - 1
    if (stale := np.mean(np.diff(rows) == 0)) > 0.2:
        warn(
            f"{stale:.0%} of the marks have no new observation, and repeat the last one. Resample "
            "less often, or leave out the hours when the market is shut with max_gap (--max-gap)."
        )
    return Marks(marks, rows, crossing if crossing.any() else None)


def _session_marks(first: Any, last: Any, step: Any, every: Any) -> pd.Index:
    """Marks count from midnight, or from 0, so that they fall on round times."""
    if isinstance(first, pd.Timestamp):
        origin = first.normalize()
        calendar = _CALENDAR.get(every) if isinstance(every, str) else None
        if calendar or not step % _DAY:  # Days of the calendar, whatever the clocks do.
            days = pd.date_range(origin, last, freq=calendar or pd.DateOffset(days=step.days))
            return days[days >= first]
    else:
        origin = 0 * step  # A number or a duration, as the step is.
    counts = np.arange(np.ceil((first - origin) / step - 1e-9), (last - origin) / step + 1e-9)
    return origin + pd.Index(counts.astype(int)) * step
