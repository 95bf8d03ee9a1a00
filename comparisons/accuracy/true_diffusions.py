"""How often an interval misses with no warning, on true diffusions with few steps and with many."""

from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import pyuima_robust as pr
from comparisons.accuracy.diffusions import DIFFUSIONS
from comparisons.publish import markdown, publish
from pyuima_robust.errors import collected_warnings

STEPS = {"daily": 1 / 252, "weekly": 1 / 52, "monthly": 1 / 12}
# The longest span about 80 and 200 years.
LENGTHS = {"daily": (250, 20_000), "monthly": (250, 2500)}
FITS = {
    "robust": pr.qmleRobust,
    "robust, moments": partial(pr.qmleRobust, transition="moments"),
    "Gaussian": pr.qmle,
    "Gaussian, moments": partial(pr.qmle, transition="moments"),
}
MOST_SILENT = 0.12
# The methods were designed on other seeds.
SEED, PATHS = 29, 200


def cell(name: str, paths: np.ndarray, h: float, estimator: str) -> pd.DataFrame:
    """A row for each parameter. A fit that fails has missed, and has said so."""
    diffusion = DIFFUSIONS[name]
    model, truth = pr.setModel(**diffusion.formulas), pd.Series(diffusion.truth)
    estimates, missed, warned = [], [], []
    for path in paths:
        with collected_warnings() as notes:
            fit = FITS[estimator](pr.setYuima(pr.setData(path, h), model))
        low, high = fit.confint().loc[truth.index].to_numpy().T
        estimates.append(fit.coef[truth.index])
        missed.append(~((low < truth.to_numpy()) & (truth.to_numpy() < high)))
        warned.append(bool(notes))
    silent = np.array(missed) & ~np.array(warned)[:, None]
    shares = {
        "covered": 1 - np.mean(missed, 0),
        "silent": silent.mean(0),
        "warned": np.mean(warned),
    }
    medians = np.nanmedian(estimates, 0)
    return pd.DataFrame({"parameter": truth.index, "truth": truth, "median": medians, **shares})


def cells(name: str, sampling: str, seed: int, count: int, lengths=None) -> pd.DataFrame:
    """The shorter paths are the beginnings of the longest, of which half are fitted in full."""
    diffusion, h, found = DIFFUSIONS[name], STEPS[sampling], {}
    lengths = lengths or LENGTHS[sampling]
    rng = np.random.default_rng([seed, list(DIFFUSIONS).index(name), round(1 / h)])
    clean = diffusion.paths(rng, count, max(lengths), h)
    kinds = {
        "clean": clean,
        "spiked": diffusion.spiked(clean, rng, h),
        "jumps": diffusion.paths(rng, count, max(lengths), h, jumps=0.01),
    }
    for (kind, paths), n, estimator in product(kinds.items(), lengths, FITS):
        if kind == "clean" or estimator.startswith("robust"):
            used = paths[: count // 2 if n > 10_000 else count, : n + 1]
            found[name, sampling, n, kind, estimator] = cell(name, used, h, estimator)
    keys = ["model", "sampling", "n", "data", "fit"]
    return pd.concat(found, names=keys).reset_index(keys).reset_index(drop=True)


def worst_silent_misses(table: pd.DataFrame) -> str:
    worst = table.pivot_table("silent", "model", ["fit", "data"], "max", sort=False)
    worst.columns = [f"{fit}: {data}" for fit, data in worst.columns]
    settings = table.groupby(["model", "sampling", "n", "data", "fit"])["silent"].max()
    return (
        f"{markdown(worst.map('{:.1%}'.format).reset_index())}\n\nThat share is at most "
        f"{MOST_SILENT:.0%} in {(settings <= MOST_SILENT).sum()} of the {len(settings)} settings."
    )


if __name__ == "__main__":
    jobs = (delayed(cells)(*key, SEED, PATHS) for key in product(reversed(DIFFUSIONS), LENGTHS))
    found = pd.concat(Parallel(-1)(jobs)[::-1])
    print(found[found["silent"] > MOST_SILENT].to_string())
    publish("measurements.md", "silent", worst_silent_misses(found))
