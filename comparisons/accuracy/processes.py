"""Increments that the constant-volatility model gets wrong, and real series, for the studies."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import pyuima_robust as pr

BROWNIAN = pr.setModel(diffusion="sigma")
_BURN_IN = 300


def moving_volatility(rng: np.random.Generator, n: int) -> np.ndarray:
    """Its logarithm is an AR(1) with coefficient 0.97 and shocks of s.d. 0.12."""
    return np.exp(lfilter([0.12], [1, -0.97], rng.normal(size=n + _BURN_IN))[_BURN_IN:])


def garch(rng: np.random.Generator, n: int) -> np.ndarray:
    variance, moves = 1.0, []
    for shock in rng.normal(size=n + _BURN_IN).tolist():
        moves.append(shock * variance**0.5)
        variance = 0.02 + 0.08 * moves[-1] ** 2 + 0.9 * variance
    return np.array(moves[_BURN_IN:])


PROCESSES = {
    "normal": lambda rng, n: rng.normal(size=n),
    "t(8)": lambda rng, n: rng.standard_t(8, n),
    "t(3)": lambda rng, n: rng.standard_t(3, n),
    "stochastic volatility": lambda rng, n: rng.normal(size=n) * moving_volatility(rng, n),
    "GARCH": garch,
}


def summed(moves: np.ndarray) -> pr.Yuima:
    return pr.setYuima(pr.setData(np.append(0, moves).cumsum()), BROWNIAN)


def real_series(highfrequency: Path | None) -> dict[str, pr.Yuima]:
    """Daily series from arch, and intraday ones from the data folder of R's highfrequency."""
    from arch.data import nasdaq, sp500, vix, wti

    daily = {
        "WTI, daily": wti.load().iloc[:, 0],
        "S&P 500, daily": sp500.load()["Adj Close"],
        "NASDAQ, daily": nasdaq.load()["Adj Close"],
        "VIX, daily": vix.load().iloc[:, 0],
    }
    found = {k: pr.setData(np.log(pd.to_numeric(x).dropna()), 1 / 252) for k, x in daily.items()}
    if highfrequency:
        clock = {"log": True, "time_unit": "6.5h", "max_gap": "30min"}
        minutes, trades = (
            highfrequency / f"sample{k}.rda" for k in ("OneMinuteData", "TDataEurope")
        )
        found["a stock, each minute"] = pr.read_data(minutes, "STOCK", **clock)
        found["trades, every 30 s"] = pr.read_data(trades, "PRICE", every="30s", **clock)
    return {name: pr.setYuima(data, BROWNIAN) for name, data in found.items()}
