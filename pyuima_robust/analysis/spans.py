"""The first and last row of each window."""

from typing import Any

import numpy as np
import pandas as pd

from pyuima_robust.arguments import choice, whole
from pyuima_robust.arrays import Positions
from pyuima_robust.errors import YuimaError
from pyuima_robust.objects.clock import Duration, duration
from pyuima_robust.objects.data import Data, used_increments

PERIODS = {"day": "D", "week": "W", "month": "M", "year": "Y"}


def spans(data: Data, window: Any, step: Any, by: Any) -> list[tuple[int, int]]:
    if (window is None) == (by is None) or (by is not None and step is not None):
        raise YuimaError(
            "Give either window= (with step=, if you like) or by=, such as by='month'."
        )
    starts = np.arange(data.sampling.n)[used_increments(data)]
    firsts, lasts = (
        _rolling(data, starts, window, step) if by is None else _periods(data, starts, by)
    )
    if not len(firsts):
        raise YuimaError(f"window={window!r} is longer than the data's {len(starts)} increments.")
    return list(zip(firsts.tolist(), lasts.tolist(), strict=True))


def _dates(data: Data, what: str) -> pd.DatetimeIndex:
    if data.dates is None:
        raise YuimaError(f"{what} needs dates, and these data have none. Count in increments.")
    return data.dates


def _periods(data: Data, starts: Positions, by: Any) -> tuple[Positions, Positions]:
    """An increment belongs to the period in which it ends."""
    frequency = PERIODS[choice(by, "by", PERIODS)]
    periods = _dates(data, f"by={by!r}")[starts + 1].tz_localize(None).to_period(frequency).asi8
    changes = np.flatnonzero(np.diff(periods))
    return starts[np.append(0, changes + 1)], starts[np.append(changes, -1)] + 1


def _rolling(data: Data, starts: Positions, window: Any, step: Any) -> tuple[Positions, Positions]:
    """Counts are of the increments in use. A length of time holds those that end within it."""
    if isinstance(window, Duration):
        dates, length = _dates(data, f"window={window!r}"), duration(window, "window")
        ends = dates[starts + 1]
        lasts = np.flatnonzero(ends - dates[0] >= length)
        firsts = ends.searchsorted(ends[lasts] - length, side="right")
    else:
        lasts = np.arange(whole(window, "window", least=2) - 1, len(starts))
        firsts = lasts - lasts[:1]
    if isinstance(step, Duration) and len(lasts):
        ends = _dates(data, f"step={step!r}")[starts[lasts] + 1]
        kept: Any = np.unique((ends - ends[0]) // duration(step, "step"), return_index=True)[1]
    else:
        kept = slice(None, None, 1 if step is None or not len(lasts) else whole(step, "step"))
    return starts[firsts[kept]], starts[lasts[kept]] + 1
