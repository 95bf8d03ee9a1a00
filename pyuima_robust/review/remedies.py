"""What to tell a user of each departure, in words that fit the data."""

import math

import numpy as np
import pandas as pd

from pyuima_robust.objects.data import Data, used_increments

USE_HAC = "Use cov_type='hac' (--cov-type hac)."
_DAY = pd.Timedelta(days=1)
_GRIDS = (
    "1s",
    "2s",
    "5s",
    "10s",
    "30s",
    "1min",
    "2min",
    "5min",
    "10min",
    "30min",
    "1h",
    "1D",
    "7D",
)


def for_euler(name: str) -> str:
    return (
        f"The steps are too long for Euler's approximation: it moves {name!r} "
        "by enough to spoil its interval. "
        "Use transition='moments' (--transition moments)."
    )


def for_span(state: str, spanned: float, needed: float) -> str:
    spanned = min(spanned, math.floor(needed))  # Rounding must not make the two look equal.
    return (
        f"The data span too little time to tell how fast {state!r} reverts: about {spanned:.2g} "
        f"relaxation times, where it takes {needed:.0f}. The rate is then too high, the drift's intervals "
        "are too short, and a random walk would look much the same. Fit a longer span, since more "
        "rows within this one do not help, or take most of the bias off with fit.bootstrap()."
    )


def for_memory(data: Data, correlation: float) -> str:
    if correlation > 0:
        return (
            f"Each move follows the last (correlation {correlation:.2f}), as those of averages or "
            f"stale prices do, so the volatility is about {1 - (1 + 2 * correlation) ** -0.5:.0%} too low. "
            f"Use each period's last value and not its average, or {_coarser(data)}."
        )
    excess = 1 / math.sqrt(max(1 + 2 * correlation, 0.01)) - 1
    size = f"about {excess:.0%}" if excess < 1 else "far"
    cause = "bid-ask bounce" if _intraday(data) else "measurement error or bounce"
    return (
        f"Each move partly undoes the last (correlation {correlation:.2f}), as under {cause}, or a "
        f"mean reversion that the model lacks. The volatility is then {size} too high. "
        f"To mend that, {_for_noise(data)}."
    )


def for_dependent_noise(ratio: float, every: str | float | None) -> str:
    grid = "a coarser grid" if every is None else f"a coarser grid (--every {every})"
    return (
        "The noise is not independent from one value to the next, or the moves do not keep to the "
        f"clock: over many steps the volatility is {ratio**0.5:.2f} times that of this fit. "
        f"Keep observation_noise, and resample on {grid}."
    )


def coarser_steps(data: Data) -> list[str] | list[float]:
    """Regular grids to try, each coarser than the last, as ``resample`` takes them."""
    if (step := _usual_step(data)) is None:
        mean = np.mean(np.diff(data.sampling.grid)[used_increments(data)])
        return [float(f"{k * mean:.6g}") for k in (2, 5, 10, 30, 100)]
    return [every for every in _GRIDS if pd.Timedelta(every) > 1.5 * step]


def _for_noise(data: Data) -> str:
    if data.values.shape[1] > 1:
        return _coarser(data)
    return f"fit the noise with observation_noise=True (--observation-noise), or {_coarser(data)}"


def for_steps(data: Data, ratio: float) -> str:
    size = f"{ratio**0.5:.2f} times what it is over the whole time"
    if data.dates is not None and not _intraday(data):
        return (
            "Weekends and other long steps move less than their length says, so the volatility is "
            f"{size}. Count each row as one step: delta=1/252 (--delta 1/252) for trading days."
        )
    return (
        "The shortest steps move too much for their length, as under bid-ask bounce or where a market "
        f"closes, so the volatility is {size}. Leave any closes out with max_gap (--max-gap), "
        f"and {_for_noise(data)}."
    )


def _usual_step(data: Data) -> pd.Timedelta | None:
    if data.dates is None:
        return None
    return (data.dates[1:] - data.dates[:-1])[used_increments(data)].median()


def _intraday(data: Data) -> bool:
    step = _usual_step(data)
    return step is not None and step < 0.9 * _DAY


def _coarser(data: Data) -> str:
    """Advice to keep about one row in ten, or in five where rows are scarce."""
    step = _usual_step(data)
    if step is None:
        every = f"{10 * np.mean(np.diff(data.sampling.grid)[used_increments(data)]):.6g}"
    elif step < pd.Timedelta(minutes=1.5):
        every = "5min"
    elif _intraday(data):
        every = f"{round(5 * step / pd.Timedelta(minutes=1))}min"
    else:
        every = "week" if step < 2 * _DAY else f"{5 * round(step / _DAY)}D"
    return f"sample on a coarser grid with resample (--every {every})"
