"""What the numbers themselves show to be amiss: rows out of order, codes for missing, returns."""

import re

import numpy as np
import pandas as pd

from pyuima_robust.arrays import Flags, Floats, Positions
from pyuima_robust.errors import YuimaError, counted
from pyuima_robust.objects.doubt import advise


def smoother_order(values: Floats, times: pd.Index) -> Positions | None:
    """The order of the times, if the path is smoother in it than as the rows stand.

    It is where rows were shuffled, and is not where a time was mistyped or a clock was reset.
    """
    order = times.argsort(kind="stable")
    by_time, by_row = (np.sum(np.diff(v[np.isfinite(v)]) ** 2) for v in (values[order], values))
    return order if by_time < by_row / (1 if times.is_unique else 2) else None


def doubled_rows(numbers: pd.DataFrame, times: pd.Index) -> Flags | None:
    """The rows that copy the one before, where that is why bare dates repeat. Trades do so rightly."""
    if not isinstance(times, pd.DatetimeIndex) or times.is_unique or not times.is_normalized:
        return None
    values, repeats = numbers.to_numpy(), np.append(False, times[1:] == times[:-1])
    copies = repeats & np.append(False, (values[1:] == values[:-1]).all(axis=1))
    return copies if copies.sum() > 0.9 * repeats.sum() else None


def require_no_restart(values: Floats, times: pd.Index, lines: pd.Index) -> None:
    """Where the times start again and the level leaps, the rows' order is no way out."""
    forwards, backwards = times[1:] > times[:-1], times[1:] < times[:-1]
    restarts, moves = min(forwards, backwards, key=np.sum), np.nan_to_num(np.diff(values)) ** 2
    if times.duplicated().mean() > 0.1 and moves[restarts].mean() > 100 * moves[~restarts].mean():
        raise YuimaError(
            f"The times start again in row {lines[restarts.argmax() + 1]} and the level leaps, so the "
            "file holds several series, but no column tells them apart. Add one, or cut the file there."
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
    """A row of nines far from all other values, or a zero that the path leaps to and back from."""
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
    """Returns scatter about zero, and each tells nothing of the next."""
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
