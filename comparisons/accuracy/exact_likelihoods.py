"""``transition="moments"`` beside the exact likelihoods, and beside pymle-diffusion's schemes."""

import time
from contextlib import redirect_stdout
from functools import partial
from io import StringIO

import numpy as np
import pandas as pd
from scipy import optimize, stats

import pyuima_robust as pr
from comparisons.accuracy.diffusions import DIFFUSIONS
from comparisons.publish import markdown, publish
from pyuima_robust.errors import collected_warnings

PATHS, STEPS, MONTH = 20, 1000, 1 / 12


def exact_fit(name: str, x: np.ndarray, h: float) -> pd.Series:
    """The maximum of the exact likelihood of OU, CIR or GBM."""
    if name == "GBM":
        moves = np.diff(np.log(x))
        return pd.Series({"mu": (moves.mean() + moves.var() / 2) / h, "s": moves.std() / h**0.5})
    (slope, intercept), (leftover,), *_ = np.polyfit(x[:-1], x[1:], 1, full=True)
    a, mu = -np.log(slope) / h, intercept / (1 - slope)
    s = np.sqrt(leftover / (len(x) - 1) * 2 * a / (1 - slope**2))
    if name == "OU":
        return pd.Series({"a": a, "mu": mu, "s": s})

    def loss(logs):
        a, mu, s = np.exp(logs)
        unit = s * s * -np.expm1(-a * h) / (4 * a)
        centres = x[:-1] * np.exp(-a * h) / unit
        return -stats.ncx2.logpdf(x[1:], 4 * a * mu / s**2, centres, scale=unit).sum()

    found = optimize.minimize(loss, np.log([a, mu, s / mu**0.5]), method="BFGS")
    return pd.Series(np.exp(found.x), ["a", "mu", "s"])


def ours(name: str, x: np.ndarray, transition: str) -> pd.Series:
    y = pr.setYuima(pr.setData(x, MONTH), pr.setModel(**DIFFUSIONS[name].formulas))
    return pr.qmle(y, transition=transition).coef


def theirs(name: str, x: np.ndarray, scheme: str) -> pd.Series:
    """Started from Euler's estimate, with wide bounds."""
    from pymle import models
    from pymle.core import TransitionDensity
    from pymle.fit.AnalyticalMLE import AnalyticalMLE

    kind = {"OU": "OrnsteinUhlenbeck", "CIR": "CIR", "GBM": "GeometricBM"}[name]
    density = getattr(TransitionDensity, f"{scheme}Density")(getattr(models, kind)())
    start = ours(name, x, "euler")[list(DIFFUSIONS[name].truth)]
    bounds = [(-5 if (name, key) == ("GBM", "mu") else 1e-3, 20) for key in start.index]
    with redirect_stdout(StringIO()):
        found = AnalyticalMLE(x, bounds, MONTH, density).estimate_params(start.to_numpy())
    return pd.Series(found.params, start.index)


def table() -> pd.DataFrame:
    rows = []
    for name in ("OU", "CIR", "GBM"):
        paths = DIFFUSIONS[name].paths(np.random.default_rng(17), PATHS, STEPS, MONTH)[:, :, 0]
        exact = pd.DataFrame([exact_fit(name, x, MONTH) for x in paths])

        def measured(fit, paths=paths, exact=exact) -> tuple[float, float]:
            estimates, seconds = [], []
            for x in paths:
                began = time.process_time()
                estimates.append(fit(x))
                seconds.append(time.process_time() - began)
            gaps = (pd.DataFrame(estimates).reset_index(drop=True) - exact) / exact.std()
            return float(np.sqrt((gaps**2).mean()).max()), float(np.median(seconds))

        schemes = ("Ozaki", "ShojiOzaki", "Elerian", "Kessler", "AitSahalia")
        rivals = {one: measured(partial(theirs, name, scheme=one)) for one in schemes}
        best = min(rivals, key=lambda one: np.nan_to_num(rivals[one][0], nan=np.inf))
        found = {one: measured(partial(ours, name, transition=one)) for one in ("euler", "moments")}
        for label, (gap, seconds) in (found | {f"pymle, {best}": rivals[best]}).items():
            rows.append([name, label, f"{gap:.3f}", f"{1000 * seconds:.3g} ms"])
    return pd.DataFrame(rows, columns=["model", "fit", "distance from the exact fit", "time"])


if __name__ == "__main__":
    with collected_warnings():
        publish("measurements.md", "exact", markdown(table()))
