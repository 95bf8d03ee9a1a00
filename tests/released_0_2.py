"""What release 0.2.0 was asked for when tests/data/released-0.2.0 was made. Keep its inputs."""

import numpy as np
import pandas as pd

import pyuima_robust as pr
from pyuima_robust.errors import collected_warnings
from tests import released
from tests.examples import ESTIMATORS, OU, OU_TRUTH, observed, ou_path, walk

FRACTIONAL = pr.setModel("-a*x", "s", hurst=0.7)
WITH_FUNCTION = pr.setModel("-a*x", "s*f(x)", functions={"f": "function(u) sqrt(1 + u^2)"})


def wandering():
    """Dated prices whose volatility moves, so that a fit warns and keeps its HAC errors."""
    moves = np.diff(walk(1500, seed=4)) * np.exp(np.sin(np.arange(1500) / 60))
    dates = pd.bdate_range("2015-01-01", periods=1501)
    return observed(pd.Series(np.append(0, moves).cumsum(), dates, name="P"), delta=1 / 252)


def scenario():
    return pr.Scenario("ou", lambda rng: ou_path(rng, n=200), ESTIMATORS, OU_TRUTH)


def study(checkpoints=None):
    return pr.monte_carlo(scenario(), 30, 5, jobs=1, progress=False, checkpoints=checkpoints)


def objects():
    moving, ou = wandering(), ou_path(n=400)
    shifted = observed(np.append(walk(150), walk(150)[-1] + walk(150, 3, seed=1)[1:]))
    fractional = pr.simulate(FRACTIONAL, 1, 1, 0, {"a": 1, "s": 1}, n=300)
    unknown_hurst = pr.setModel("-a*x", "s", hurst=None)
    with collected_warnings():
        warned = pr.qmleRobust(moving)
        return released.objects() | {
            "model with a function": WITH_FUNCTION,
            "poisson model": pr.setPoisson("nu", "dnorm(z, 0, 1)"),
            "random sampling": pr.setSampling(random="rexp(x, rate=10)", interpolation="nt"),
            "resampled": pr.resample(moving, "week"),
            "warned fit": warned,
            "hac fit": pr.qmle(moving, cov_type="hac"),
            "robust drift fit": pr.qmleRobust(ou),
            "local outliers": warned.outliers(local=True, alpha=0.5),
            "diagnostics": warned.diagnostics(),
            "windows": pr.fit_windows(moving, by="year", progress=False),
            "selection": pr.IC(["0", "a*(mu - x)"], ["s", "s*(1 + x^2)^g"], ou),
            "lasso": pr.lasso(ou),
            "change points": pr.change_points(shifted),
            "split": pr.CPoint(shifted, {"sigma": 1}, {"sigma": 3}),
            "fractional fit": pr.qgv(pr.setYuima(fractional.data, unknown_hurst)),
        }


def results():
    """Those of 0.1.0's inputs, and paths of the kinds that 0.2.0 added."""

    def jumpy(coefficient, **measure):
        model = pr.setModel("-a*x", "s", jump_coeff=coefficient, measure=measure)
        return pr.simulate(model, 1, 7, 0, {"a": 1, "s": 0.4}, Terminal=10, n=1000)

    paths = {
        "fractional": pr.simulate(FRACTIONAL, 1, 1, 0, {"a": 1, "s": 1}, n=1000),
        "function": pr.simulate(WITH_FUNCTION, 1, 2, 0, {"a": 1, "s": 1}, n=1000),
        "random start": pr.simulate(OU, 1, 3, "rnorm(1)", OU_TRUTH, n=1000),
        "subsampled": ou_path(subsampling=pr.setSampling(0, 20, 500)),
        "poisson": pr.simulate(pr.setPoisson("20 + 10*t", "dnorm(z, 0, 1)"), seed=4, n=1000),
        "size in the coefficient": jumpy("x*z/4", intensity=30, df="dunif(z, -1, 1)"),
        "log-normal sizes": jumpy(1, intensity=3, df="dlnorm(z, 0, 0.5)"),
        "levy": jumpy(1, df="rIG(z, 1, 1)"),
    }
    added = {f"{name}: path": y.data.values[::25].ravel().tolist() for name, y in paths.items()}
    return released.results() | added
