"""Rows that share a time."""

import numpy as np
import pandas as pd

from pyuima_robust.arrays import Flags, Floats
from pyuima_robust.errors import YuimaError, counted
from pyuima_robust.objects.doubt import Doubt, advise


def _repeated(stamps: pd.Index) -> Flags:
    """Which of the increasing ``stamps`` are followed by their equal."""
    ticks = stamps.asi8 if stamps.dtype.kind in "mM" else stamps.to_numpy()
    return np.append(ticks[1:] == ticks[:-1], False)


def last_at_each_time(stamps: pd.Index, complete: Flags) -> Flags:
    """One row for each time: the last complete one, or the last where none is."""
    repeated = _repeated(stamps)
    moments = np.append(0, np.cumsum(~repeated[:-1]))
    kept = np.zeros(len(stamps), bool)
    kept[np.lexsort((complete, moments))[~repeated]] = True
    return kept


def lacks_time_of_day(stamps: pd.Index) -> bool:
    """Whether these are bare dates, many of them with several rows."""
    return isinstance(stamps, pd.DatetimeIndex) and _often_repeated(stamps) and stamps.is_normalized


def no_time_of_day(stamps: pd.Index) -> str:
    """The message for stamps of which ``lacks_time_of_day`` is true."""
    return (
        f"The times hold no time of day, and a date has {len(stamps) / stamps.nunique():,.0f} rows. "
        "If other columns hold it, join them with time= (--time DATE,HOUR). If the rows are one "
        "series and equally spaced, give their step with delta= (--delta), and no time_unit."
    )


def _often_repeated(stamps: pd.Index) -> bool:
    return bool(_repeated(stamps).mean() > 1 / 3)


def _of_several_series(stamps: pd.Index, values: Floats) -> str | None:
    """A message if the rows seem to mix several series, and otherwise None.

    Along one path the mean squared step is far below the variance of the values. Among unrelated
    values it is twice that variance. The line is drawn at half of it.
    """
    if not _often_repeated(stamps) or np.mean(np.diff(values) ** 2) <= np.var(values) / 2:
        return None
    return (
        f"A time has {len(stamps) / stamps.nunique():,.0f} rows, whose values lie far apart, so they "
        "seem to be of different series. No column is seen to tell those apart, and a fit needs one."
    )


def refuse_repeats(stamps: pd.Index, values: Floats) -> None:
    """Refuse repeated times, for data whose steps are the time that passed.

    Keeping the last row of each time is the remedy only if the rows are ticks of one series.
    """
    if not (repeated := _repeated(stamps)).any():
        return
    message = (
        f"The time {stamps[int(repeated.argmax())]} is repeated "
        f"({counted(int(repeated.sum()), 'repeat')} in all), which makes a step of length 0."
    )
    if several := _of_several_series(stamps, values):
        raise YuimaError(f"{message} {several}")
    keep_last = "Keep the last row of each time with repeats='last' (--repeats last)"
    if lacks_time_of_day(stamps):
        raise YuimaError(f"{message} {no_time_of_day(stamps)} {keep_last}, if one a day will do.")
    raise Doubt(
        f"{message} {keep_last}, or of each step of a grid with every= (--every).", repeats="last"
    )


def warn_of_repeats(stamps: pd.Index, values: Floats, step_is_given: bool) -> None:
    """Warn if repeated times suggest several series, or dates that have lost their time of day.

    This is for data in which they make no step of length 0, and so need not be refused.
    """
    if several := _of_several_series(stamps, values):
        advise(several)
    elif not step_is_given and lacks_time_of_day(stamps):
        advise(no_time_of_day(stamps))
