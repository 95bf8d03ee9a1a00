"""``observation_noise=True`` on simulated and real ticks, beside yuima's noise-robust estimators.

Give the data folder of R's highfrequency as the argument, for the real trades.
"""

import re
import sys
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import pyuima_robust as pr
from comparisons.publish import markdown, publish
from comparisons.speed.timing import duration, least_seconds
from pyuima_robust.errors import collected_warnings

N, FIVE_MINUTES = 23_400, 300
# The method was designed on seed 0.
SEED, PATHS, PATHS_IN_R = 20, 200, 40
SMILE = pr.setModel(diffusion="exp((a + b*cos(2*pi*t))/2)")
TRUTH = pd.Series({"a": 0.0, "b": 1.0})
INTEGRATED = float(np.i0(1))
KINDS = ("clean", "1% spikes", "10 jumps", "rounded")
METHODS = ("QMLE", "RK", "MRC", "TSCV")
with_noise = partial(pr.qmleRobust, observation_noise=True)


def ticks(rng: np.random.Generator, noise: float, kind: str, n: int = N) -> np.ndarray:
    """A day of log prices. All sizes are in standard deviations of a step at a = b = 0.

    Spikes have the s.d. 20 and jumps 100. Rounding leaves half of the moves zero.
    """
    moves = np.exp(np.cos(2 * np.pi * np.arange(n) / n) / 2) * rng.standard_normal(n)
    if kind == "10 jumps":
        moves[rng.integers(n, size=10)] += rng.normal(0, 100, 10)
    prices = np.append(0, moves.cumsum()) + rng.normal(0, noise, n + 1)
    if kind == "1% spikes":
        prices += (rng.random(n + 1) < 0.01) * rng.normal(0, 20, n + 1)
    if kind == "rounded":
        tick = 1.4 * np.diff(prices).std()
        prices = tick * np.round(prices / tick)
    return prices / np.sqrt(n)


def day(prices: np.ndarray, every: int = 1) -> pr.Yuima:
    return pr.setYuima(pr.setData(prices[::every], every / (len(prices) - 1)), SMILE)


def integrated(fit: pr.Fit) -> float:
    return float(np.exp(fit.coef["a"]) * np.i0(fit.coef["b"]))


def by_yuima(data: pr.Data, method: str) -> float:
    return float(np.ravel(pr.bridge.call("cce", data, method=method)["covmat"])[0])


def simulated() -> dict[str, pd.DataFrame]:
    accuracy, rivals = [], []
    for noise in (0, 0.3, 1, 3):
        for kind in KINDS:
            rng = np.random.default_rng([SEED, round(10 * noise), KINDS.index(kind)])
            days = [ticks(rng, noise, kind) for _ in range(PATHS)]
            fits = {
                "robust": [with_noise(day(one)) for one in days],
                "Gaussian": [pr.qmle(day(one), observation_noise=True) for one in days],
                "five-minute": [pr.qmleRobust(day(one, FIVE_MINUTES)) for one in days],
            }
            row = {"noise": noise, "data": kind}
            errors = {
                f"{name} RMSE": f"{np.sqrt(np.mean([(f.coef[:2] - TRUTH) ** 2 for f in own])):.3f}"
                for name, own in fits.items()
            }
            low, high = np.array([fit.confint().iloc[:2] for fit in fits["robust"]]).transpose(
                2, 0, 1
            )
            covered = ((low < TRUTH.to_numpy()) & (TRUTH.to_numpy() < high)).mean(axis=0)
            warned = np.mean([bool(fit.warnings) for fit in fits["robust"]])
            shares = {
                "covers a, b": f"{covered[0]:.3f}, {covered[1]:.3f}",
                "warns": f"{warned:.1%}",
            }
            accuracy.append(row | errors | shares)
            totals = {
                k: [integrated(f) for f in fits[k][:PATHS_IN_R]] for k in ("robust", "five-minute")
            }
            totals |= {
                m: [by_yuima(day(one).data, m) for one in days[:PATHS_IN_R]] for m in METHODS
            }
            relative = pd.DataFrame(totals) / INTEGRATED - 1
            rivals.append(row | dict(((relative**2).mean() ** 0.5).map("{:.3f}".format)))
    return {"noise": pd.DataFrame(accuracy), "noise rivals": pd.DataFrame(rivals)}


def trading_days(folder: Path) -> dict[str, pd.Series]:
    """Log prices, with the last trade of each time stamp."""
    found = {}
    for name in ("sampleTData", "sampleTDataEurope"):
        data = pr.read_data(folder / f"{name}.rda", "PRICE", delta=1, log=True)
        prices = pd.Series(data.values[:, 0]).groupby(data.dates).last()
        found |= {f"{name}, {date}": one for date, one in prices.groupby(prices.index.date)}
    return found


def real(folder: Path) -> pd.DataFrame:
    rows, model = [], pr.setModel(diffusion="sigma")
    for label, prices in trading_days(folder).items():
        data = pr.setData(prices, time_unit=prices.index[-1] - prices.index[0])
        kernel = by_yuima(data, "RK") ** 0.5
        for name, estimator in (("Gaussian", pr.qmle), ("robust", pr.qmleRobust)):
            fit = estimator(pr.setYuima(data, model), observation_noise=True, cov_type="hac")
            advised = re.search(r"--every (\w+)", " ".join(fit.warnings))
            after = ""
            if advised:
                coarser = pr.setYuima(pr.resample(data, advised[1]), model)
                again = estimator(coarser, observation_noise=True, cov_type="hac")
                after = f"{again.coef['sigma'] / kernel:.2f}, at {advised[1]}"
            rows.append([label, len(prices), name, f"{fit.coef['sigma'] / kernel:.2f}", after])
    columns = ["day", "trades", "fit", "over the kernel's", "after the warning's advice"]
    return pd.DataFrame(rows, columns=columns)


def speed() -> pd.DataFrame:
    from statsmodels.tsa.api import UnobservedComponents

    seconds = partial(least_seconds, clock=time.process_time)
    rows, model = [], pr.setModel(diffusion="sigma")
    for n in (N, 100_000, 1_000_000):
        prices = ticks(np.random.default_rng(SEED), 1, "clean", n)
        y = pr.setYuima(pr.setData(prices, 1 / n), model)
        works = [partial(fit, y, observation_noise=True) for fit in (pr.qmle, pr.qmleRobust)]
        times = [duration(seconds(work, 5)) for work in works]
        tracemalloc.start()
        works[1]()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        level = partial(UnobservedComponents(prices, "llevel").fit, disp=False)
        theirs = duration(seconds(level, 2)) if n == N else ""
        rows.append([f"{n:,}", *times, f"{peak / 1e6:.3g} MB", theirs])
    return pd.DataFrame(
        rows, columns=["ticks", "`qmle`", "`qmleRobust`", "its memory", "statsmodels"]
    )


if __name__ == "__main__":
    with collected_warnings():
        tables = {"noise speed": speed(), "trades": real(Path(sys.argv[1])), **simulated()}
    for title, table in tables.items():
        publish("measurements.md", title, markdown(table))
