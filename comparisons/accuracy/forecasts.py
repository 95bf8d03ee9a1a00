"""Measure forecasts, tests and the bootstrap. Name some tables to measure only those, at 1 to 3 minutes each."""

import sys
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

import pyuima_robust as pr
from comparisons.accuracy.diffusions import DIFFUSIONS
from comparisons.publish import markdown, publish
from pyuima_robust.errors import collected_warnings

# The methods were designed on seeds 0 and 1.
SEED, DAY, STEPS = 23, 1 / 252, [1, 20]
ENDS = [step - 1 for step in STEPS]


def joined(path, diffusion, h):
    return pr.setYuima(pr.setData(path, h), pr.setModel(**diffusion.formulas))


def covered(name, h, n, jumps, spikes, forecasters, count=100):
    """Each band is judged by 400 true futures from the true last state, for the first state."""
    diffusion, shares = DIFFUSIONS[name], {label: [] for label in forecasters}
    rng = np.random.default_rng([SEED, list(DIFFUSIONS).index(name), n, round(100 * jumps)])
    paths = diffusion.paths(rng, count, n, h, jumps)
    for path, seen in zip(paths, diffusion.spiked(paths, rng, h, spikes), strict=True):
        onwards = replace(diffusion, start=tuple(path[-1]), rate=np.inf)
        futures = onwards.paths(rng, 400, max(STEPS), h, jumps)[:, STEPS, 0]
        for label, (estimator, residuals) in forecasters.items():
            fit = estimator(joined(seen, diffusion, h))
            try:
                band = fit.forecast(max(STEPS), nsim=2000, seed=rng, residuals=residuals)
            except pr.YuimaError:  # As where the fitted drift is unstable. It then covers nothing.
                shares[label].append(np.zeros(len(STEPS)))
                continue
            low, high = (pd.DataFrame(end).to_numpy()[ENDS, 0] for end in (band.lower, band.upper))
            shares[label].append(((low < futures) & (futures < high)).mean(axis=0))
    return {
        label: ", ".join(f"{100 * share:.1f}" for share in np.mean(found, axis=0))
        for label, found in shares.items()
    }


def daily():
    forecasters = {
        "robust": (pr.qmleRobust, "resample"),
        "Gaussian": (pr.qmle, "resample"),
        "robust, normal": (pr.qmleRobust, "normal"),
    }
    kinds = {"clean": (0, 0), "jumps": (0.01, 0), "jumps and spikes": (0.01, 0.01)}
    rows = [
        {"model": name, "data": kind, **covered(name, DAY, 1000, *kinds[kind], forecasters)}
        for name, kind in product(DIFFUSIONS, kinds)
    ]
    return markdown(pd.DataFrame(rows))


def longer():
    robust = {"robust": (pr.qmleRobust, "resample")}
    cells = {name: covered(name, DAY, 2500, 0.01, 0, robust, 300)["robust"] for name in DIFFUSIONS}
    return markdown(pd.DataFrame([cells]))


def monthly():
    forecasters = {
        "robust": (pr.qmleRobust, "resample"),
        "robust, moments": (partial(pr.qmleRobust, transition="moments"), "resample"),
        "Gaussian": (pr.qmle, "resample"),
    }
    rows = [
        {"model": name, "data": kind, **covered(name, 1 / 12, 360, jumps, 0, forecasters)}
        for name in ("OU", "CIR", "GBM")
        for kind, jumps in {"clean": 0, "jumps": 0.01}.items()
    ]
    return markdown(pd.DataFrame(rows))


def level(count=1000):
    cases = {
        "CKLS": ["g = 0.75"],
        "OU": ["mu = s"],
        "CIR": ["a*mu = 0.16", "s = 0.5"],
        "Heston": ["r = -0.6", "m = 0.05"],
    }
    ways = {
        "Euler": {},
        "moments": {"transition": "moments"},
        "moments, HAC": {"transition": "moments", "cov_type": "hac"},
    }
    rows = []
    for k, (name, restrictions) in enumerate(cases.items()):
        diffusion = DIFFUSIONS[name]
        paths = diffusion.paths(np.random.default_rng([SEED, k]), count, 5000, DAY)
        row = {"model": name, "restrictions": ", ".join(f"`{text}`" for text in restrictions)}
        for label, options in ways.items():
            fits = (pr.qmleRobust(joined(path, diffusion, DAY), **options) for path in paths)
            row[label] = f"{np.mean([fit.test(*restrictions).pvalue < 0.05 for fit in fits]):.1%}"
        rows.append(row)
    return markdown(pd.DataFrame(rows))


def bootstrap(count=400, reps=200):
    truth = pd.Series({"s": 0.02, "a": 0.3, "mu": 0.05})
    vasicek = replace(DIFFUSIONS["OU"], truth=dict(truth), start=(0.05,), rate=0.3)
    rng, found = np.random.default_rng(SEED), {"fit": [], "bootstrap": []}
    for path in vasicek.paths(rng, count, 2520, DAY):
        fit = pr.qmle(joined(path, vasicek, DAY))
        results = fit, fit.bootstrap(reps, rng, jobs=1, progress=False)
        for rows, result in zip(found.values(), results, strict=True):
            low, high = result.confint().T.to_numpy()
            rows.append([result.coef["a"] - truth["a"], *((low < truth) & (truth < high))])
    table = []
    for label, rows in found.items():
        errors, *inside = np.array(rows, float).T
        row = {"": label, "bias in a": errors.mean(), "RMSE of a": np.sqrt(np.mean(errors**2))}
        row = {key: value if key == "" else f"{value:.3f}" for key, value in row.items()}
        shares = zip(truth.index, np.mean(inside, axis=1), strict=True)
        table.append(row | {f"covers {name}": f"{share:.1%}" for name, share in shares})
    return markdown(pd.DataFrame(table))


if __name__ == "__main__":
    for measure in (daily, longer, monthly, level, bootstrap):
        if measure.__name__ in sys.argv or len(sys.argv) == 1:
            with collected_warnings():
                page = "forecasts.md" if measure in (level, bootstrap) else "measurements.md"
                publish(page, measure.__name__, measure())
