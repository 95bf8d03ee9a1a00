"""What the numbers themselves show to be amiss: rows out of order, codes for missing, returns."""

import re

import numpy as np
import pandas as pd

from pyuima_robust.arrays import Flags, Floats, Positions
from pyuima_robust.errors import counted, warn
from pyuima_robust.io.tables.coded_times import looks_like_a_clock
from pyuima_robust.objects.doubt import advise


def smoother_order(values: Floats, times: pd.Index) -> Positions | None:
    """The order of the times, if the rows are in none, or the path is smoother in it.

    That is so where rows were shuffled, and not where a time was mistyped or a clock was reset.
    """
    order = times.argsort(kind="stable")
    by_time, by_row = (np.sum(np.diff(v[np.isfinite(v)]) ** 2) for v in (values[order], values))
    shuffled = times.is_unique and len(times) > 15 and 0.35 < np.mean(times[1:] > times[:-1]) < 0.65
    return order if shuffled or by_time < by_row / (1 if times.is_unique else 2) else None


def doubled_rows(numbers: pd.DataFrame, times: pd.Index) -> Flags | None:
    """The rows that copy the one before, if that is why dates repeat.

    Only dates with no time of day count, since two trades can well share a time and a price.
    """
    if not isinstance(times, pd.DatetimeIndex) or times.is_unique or not times.is_normalized:
        return None
    values, repeats = numbers.to_numpy(), np.append(False, times[1:] == times[:-1])
    copies = repeats & np.append(False, (values[1:] == values[:-1]).all(axis=1))
    return copies if copies.sum() > 0.9 * repeats.sum() else None


def warn_of_clock_digits(times: pd.Index) -> None:
    if times.dtype == float and looks_like_a_clock(times.to_series()):
        warn(
            f"The times in {times.name!r} are used as plain numbers, but look like a clock's digits. "
            "If they are, write them as 09:30:00, or give delta= (--delta)."
        )


def warn_of_codes(name: str, values: Floats) -> None:
    for extreme in dict.fromkeys((np.fmin.reduce(values), np.fmax.reduce(values))):
        if _is_code(extreme, values):
            text, rows = f"{extreme:.10g}", counted(int(np.sum(values == extreme)), "row")
            advise(
                f"Column {name!r} is {text} in {rows}, far from its other values. "
                f"If that stands for missing, say so with na={text} (--na={text}).",
                na=[text],
            )


def _is_code(extreme: float, values: Floats) -> bool:
    """Whether the least or greatest value seems to stand for missing.

    It does if it is all nines, as -999.9 is, and far from every other value. A zero does if the
    path leaps to it and back.
    """
    if not re.fullmatch(r"0|-99|-?(?=(\.?9){3})[9.]+", f"{extreme:.10g}"):
        return False
    values = values[~np.isnan(values)]
    others = values[(kept := values != extreme)]
    if len(others) < 3:
        return False
    if extreme:
        return bool(np.abs(others - extreme).min() > np.ptp(others))
    leaps, moves = np.abs(np.diff(values))[kept[1:] != kept[:-1]], np.abs(np.diff(others))
    return len(leaps) > 1 and bool(np.median(leaps) > 2 * np.quantile(moves, 0.99) > 0)


def warn_of_returns(name: str, values: Floats) -> None:
    """Warn if the values scatter about zero with no memory, as returns do and levels do not."""
    sample = values[:20_000]
    sample = sample[~np.isnan(sample)]
    if len(sample) < 30 or not 0.25 < np.mean(sample < 0) < 0.75:
        return
    # The ratio is 1.41 for independent values, and near 0 for a path.
    if np.abs(np.diff(sample)).mean() > 1.1 * np.abs(sample - sample.mean()).mean():
        advise(
            f"Column {name!r} looks like returns, not levels, and differencing them again inflates "
            "the volatility. If they are returns, say so with returns=True (--returns).",
            returns=True,
        )
