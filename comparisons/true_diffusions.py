"""How often an interval misses with no warning, on true diffusions. It takes about half an hour of one core."""

import sys
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import pyuima_robust as pr
from comparisons.diffusions import DIFFUSIONS
from comparisons.publish import ROOT, markdown, publish
from pyuima_robust.errors import collected_warnings

STEPS = {"daily": 1 / 252, "weekly": 1 / 52, "monthly": 1 / 12}
# The longest span about 80, 100 and 200 years.
LENGTHS = {"daily": (250, 2500, 20_000), "weekly": (250, 1000, 5000), "monthly": (250, 1000, 2500)}
FITS = {
    "robust": pr.qmleRobust,
    "robust, moments": partial(pr.qmleRobust, transition="moments"),
    "Gaussian": pr.qmle,
    "Gaussian, moments": partial(pr.qmle, transition="moments"),
}
MOST_SILENT, LEAST_COVERED, RELAXATIONS = 0.12, 0.90, 30
# The methods were designed on other seeds.
SEED, PATHS = 29, 200
TABLE = ROOT / "comparisons/true_diffusions.csv"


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


def tables(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    keys = ["model", "sampling", "n", "data", "fit"]
    rates = table["model"].map({name: one.rate for name, one in DIFFUSIONS.items()})
    long = table["n"] * table["sampling"].map(STEPS) * rates >= RELAXATIONS
    judged = table[long & (table["data"] == "clean") & table["fit"].str.endswith("moments")]
    silent = table.pivot_table("silent", "model", ["fit", "data"], "max", sort=False)
    silent.columns = [f"{fit}: {data}" for fit, data in silent.columns]
    covered = judged.groupby(["model", "fit"], sort=False).agg(
        **{"least coverage": ("covered", "min"), "mean coverage": ("covered", "mean")},
        **{"fits that warn": ("warned", "mean")},
    )
    short = pd.concat(
        [table[table["silent"] > MOST_SILENT], judged[judged["covered"] < LEAST_COVERED]]
    )
    short = short.drop_duplicates().sort_index().set_index([*keys, "parameter"])
    short[["truth", "median"]] = short[["truth", "median"]].map("{:.4g}".format)
    shares = {"silent": silent, "covered": covered, "short": short}
    return {
        name: one.map(lambda x: f"{x:.1%}" if isinstance(x, float) else x).reset_index()
        for name, one in shares.items()
    }


if __name__ == "__main__":
    if "--tables" not in sys.argv:
        jobs = (delayed(cells)(*key, SEED, PATHS) for key in product(reversed(DIFFUSIONS), STEPS))
        parts = Parallel(-1)(jobs)
        pd.concat(parts[::-1]).to_csv(TABLE, index=False, float_format="%.5g")
    for title, shown in tables(pd.read_csv(TABLE)).items():
        publish("measurements.md", title, markdown(shown))
