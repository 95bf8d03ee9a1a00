"""Measure volatility="moving" beside arch. Name some tables to measure only those.

The backtest takes about 15 minutes, and the others 1 to 3. It needs R, for its EuStockMarkets.
"""

import io
import subprocess
import sys
import tracemalloc
from functools import partial
from itertools import product
from math import exp, sqrt
from os import environ

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import pyuima_robust as pr
from comparisons.publish import machine, markdown, publish
from comparisons.speed.timing import least_seconds
from pyuima_robust.compiled.policy import SWITCH
from pyuima_robust.errors import collected_warnings

# The method was designed on seeds below 1000, and on the S&P 500, WTI and the DAX.
SEED, STEPS, DRIFT = 2700, np.array([1, 20]), 0.03
WALK = pr.setModel("m", "s")
OURS, GARCH, GJR = "moving", "GARCH(1,1)", "GJR-GARCH, t"


def by_the_recursion(n, rng, recursion=(30, 0.04, 0.05)):
    """Shocks whose volatility follows the manual's equation, with s = 1."""
    (half_life, reaction, leverage), f, found = recursion, 0.0, []
    for r in rng.standard_normal(n).tolist():
        found.append(exp(f) * r)
        w = exp(-0.1 * r * r / 2)
        f = 2 ** (-1 / half_life) * f + reaction * w * (r * r - 1 / 1.1) - leverage * w * r
    return np.array(found)


def by_garch(n, rng):
    """GJR-GARCH with t errors on 6 degrees of freedom."""
    variance, found = 1.0, []
    for r in (rng.standard_t(6, n) / sqrt(1.5)).tolist():
        found.append(shock := sqrt(variance) * r)
        variance = 0.02 + (0.03 + 0.1 * (r < 0)) * shock**2 + 0.9 * variance
    return np.array(found)


def by_stochastic_volatility(n, rng):
    """An autoregression in the logarithm, whose shocks have a correlation of -0.6 with the price's."""
    log, found = 0.0, []
    for r, own in rng.standard_normal((n, 2)).tolist():
        found.append(exp(log) * r)
        log = 0.98 * log + 0.08 * (0.8 * own - 0.6 * r)
    return np.array(found)


def walked(shocks, drift=DRIFT):
    return pr.setYuima(pr.setData(np.append(0, np.cumsum(drift + shocks)), delta=1), WALK)


def _covers(simulator, n, truth, seed):
    y, found = walked(simulator(n, np.random.default_rng([SEED, seed]))), []
    for estimator in (pr.qmleRobust, pr.qmle):
        with collected_warnings():
            low, high = estimator(y, volatility="moving").confint().loc[truth.index].T.to_numpy()
        found.append((low < truth) & (truth < high))
    return found


def volatility_intervals(count=1000):
    names, rows = ["s", "m", "vol_half_life", "vol_reaction", "vol_leverage"], []
    cases = [
        (f"the recursion {own}", partial(by_the_recursion, recursion=own), [1, DRIFT, *own])
        for own in ((30, 0.04, 0.08), (10, 0.06, 0.03), (80, 0.025, 0))
    ]
    cases = [(label, simulator, pd.Series(truth, names)) for label, simulator, truth in cases]
    for label, simulator in ((GJR, by_garch), ("stochastic volatility", by_stochastic_volatility)):
        cases.append((label, simulator, pd.Series({"m": DRIFT})))
    for (label, simulator, truth), n in product(cases, (1500, 5000)):
        found = Parallel(-1)(delayed(_covers)(simulator, n, truth, k) for k in range(count))
        shares = (
            f"{100 * robust:.1f}, {100 * gaussian:.1f}"
            for robust, gaussian in np.mean(found, axis=0).T
        )
        rows.append({"data": label, "n": n} | dict(zip(truth.index, shares, strict=True)))
    return markdown(pd.DataFrame(rows).fillna(""))


def daily_series():
    """100 times the logarithm of each price."""
    from arch.data import nasdaq, sp500, vix, wti

    script = "write.csv(EuStockMarkets, row.names = FALSE)"
    europe = subprocess.run(["Rscript", "-e", script], capture_output=True, check=True, text=True)
    prices = {
        "S&P 500": sp500.load()["Adj Close"],
        "WTI": wti.load().iloc[:, 0],
        **pd.read_csv(io.StringIO(europe.stdout)),
        "NASDAQ": nasdaq.load()["Adj Close"],
        "VIX": vix.load().iloc[:, 0],
    }
    return {name: 100 * np.log(one.dropna().to_numpy()) for name, one in prices.items()}


def peer(name, series):
    from arch import arch_model

    return arch_model(np.diff(series), **({"o": 1, "dist": "t"} if name == GJR else {}))


def bands(seen, seed, paths=4000):
    """By method, the lower and the upper end for the value at each of STEPS."""
    y = pr.setYuima(pr.setData(seen, delta=1), WALK)
    for label, volatility in ((OURS, "moving"), ("constant", "model")):
        with collected_warnings():
            band = pr.qmleRobust(y, volatility=volatility).forecast(20, nsim=paths, seed=seed)
        yield label, band.to_frame()[["lower", "upper"]].to_numpy()[STEPS - 1].T
    for name in (GARCH, GJR):
        fit, state = (
            peer(name, seen).fit(disp="off", show_warning=False),
            np.random.RandomState(seed),
        )
        drawn = fit.forecast(horizon=20, method="bootstrap", simulations=paths, random_state=state)
        changes = drawn.simulations.values[-1].cumsum(axis=1)[:, STEPS - 1]
        yield name, seen[-1] + np.quantile(changes, [0.025, 0.975], axis=0)


def _scores(name, data, seen, true, seed):
    """``true`` runs from 20 days before the forecast's start to 20 after."""
    actual, lately, rows = true[20 + STEPS], np.diff(true[:21]).std(), []
    for method, (low, high) in bands(seen, seed):
        miss = np.maximum(low - actual, 0) + np.maximum(actual - high, 0)
        scores = zip(STEPS, high - low + 40 * miss, miss == 0, strict=True)
        rows += [(name, data, method, lately, *score) for score in scores]
    return rows


def backtests(shortest=750, longest=1500):
    rng, jobs = np.random.default_rng(SEED), []
    for name, true in daily_series().items():
        spikes = (rng.random(len(true)) < 0.005) * rng.choice([-10, 10], len(true))
        versions = {"clean": true, "spiked": true + spikes * np.diff(true).std()}
        # Each series has about as many forecasts.
        days = range(shortest, len(true) - 20, max(1, round((len(true) - shortest) / 1000)))
        jobs += [
            delayed(_scores)(
                name, data, seen[max(now - longest, 0) : now + 1], true[now - 20 : now + 21], now
            )
            for (data, seen), now in product(versions.items(), days)
        ]
    columns = ["series", "data", "method", "lately", "steps", "score", "covered"]
    return pd.DataFrame([row for rows in Parallel(-1)(jobs) for row in rows], columns=columns)


def _in_pairs(by_steps, style):
    """One cell for the two horizons, which are the last level of the index."""
    return by_steps.map(style.format).unstack().agg(", ".join, axis=1)


def volatility_backtest(found=None):
    found = backtests() if found is None else found
    means = (
        found.groupby(["series", "data", "steps", "method"], sort=False)["score"].mean().unstack()
    )
    ratios = means[[OURS, GJR, "constant"]].div(means[GARCH], axis=0)
    ratios = pd.concat([ratios, pd.concat({"mean": ratios.groupby(["data", "steps"]).mean()})])
    cells = ratios.apply(_in_pairs, style="{:.2f}").unstack().swaplevel(axis=1)[["clean", "spiked"]]
    cells = cells.set_axis([f"{data}: {method}" for data, method in cells], axis=1)
    scores = cells.loc[[*found["series"].unique(), "mean"]].rename_axis("series").reset_index()

    clean = found[found["data"] == "clean"]
    ranks = clean.groupby("series")["lately"].rank(pct=True)
    days = {
        "all days": clean,
        "calmest fifth": clean[ranks <= 0.2],
        "wildest fifth": clean[ranks > 0.8],
    }
    shares = {
        label: _in_pairs(100 * part.groupby(["method", "steps"])["covered"].mean(), "{:.1f}")
        for label, part in days.items()
    }
    covered = pd.DataFrame(shares).loc[[OURS, GARCH, GJR, "constant"]].reset_index()
    return f"{markdown(scores)}\n\n{markdown(covered)}"


def volatility_speed():
    series = {name: one[-5001:] for name, one in daily_series().items() if len(one) > 5000}
    rows = []
    for name, one in series.items():
        y, row = pr.setYuima(pr.setData(one, delta=1), WALK), {"5000 days of": name}
        for backend, estimator in product(("compiled", "numpy"), (pr.qmleRobust, pr.qmle)):
            environ[SWITCH] = backend
            label = f"`{estimator.__name__}`, {'`fast`' if backend == 'compiled' else 'NumPy'}"
            row[label] = least_seconds(partial(estimator, y, volatility="moving"), 20)
        row[f"arch's {GJR}"] = least_seconds(partial(peer(GJR, one).fit, disp="off"), 20)
        rows.append({k: v if v is name else f"{1e3 * v:.0f} ms" for k, v in row.items()})
    environ[SWITCH], costs = "compiled", []
    for n in (10**5, 10**6):
        y = walked(by_the_recursion(n, np.random.default_rng(SEED)))
        seconds = least_seconds(work := partial(pr.qmleRobust, y, volatility="moving"), 3)
        tracemalloc.start()
        work()
        costs.append(
            f"{n:,} steps take {seconds:.2g} s and {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB"
        )
        tracemalloc.stop()
    del environ[SWITCH]
    return f"{markdown(pd.DataFrame(rows))}\n\nWith `fast`, {', and '.join(costs)}, on {machine()}."


if __name__ == "__main__":
    for measure in (volatility_backtest, volatility_intervals, volatility_speed):
        if measure.__name__ in sys.argv or len(sys.argv) == 1:
            with collected_warnings():
                publish("volatility.md", measure.__name__, measure())
