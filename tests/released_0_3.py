"""What release 0.3.0 was asked for when tests/data/released-0.3.0 was made. Keep its inputs."""

from functools import partial

import numpy as np
import pandas as pd

import pyuima_robust as pr
from pyuima_robust.errors import collected_warnings
from tests import released_0_2
from tests.examples import OU, OU_TRUTH, exact, observed, ou_path, overwritten, walk

MOMENTS = {"transition": "moments"}


def spiked(rng):
    return pr.add_spikes(ou_path(rng, n=200), 0.05, 2, rng)


def scenario():
    """Its fits hold the whole diffusion fixed, so every estimate rests on the verdicts."""
    estimators = {"drift only": partial(pr.qmleRobust, fixed={"s": 0.5})}
    return pr.Scenario("spiked", spiked, estimators, OU_TRUTH)


def study(checkpoints=None):
    return pr.monte_carlo(scenario(), 30, 5, jobs=1, progress=False, checkpoints=checkpoints)


def stored_fits():
    noisy = observed(walk(400) + np.random.default_rng(1).normal(0, 1, 401))
    tracks = pr.setYuima(pr.pool(dict(zip("abc", exact("OU", 100, 0.1, count=3), strict=True))), OU)
    coded = overwritten(exact("OU", 400, 0.05), [100, 101, 102], -999)
    with collected_warnings():
        return {
            "noise fit": pr.qmleRobust(noisy, observation_noise=True),
            "nil noise fit": pr.qmle(observed(walk(400)), observation_noise=True),
            "pooled fit": pr.qmle(tracks, cov_type="hac", **MOMENTS),
            "coded fit": pr.qmleRobust(coded, **MOMENTS),
            "bounded fit": pr.qmle(ou_path(n=400), upper={"a": 1}),
        }


def objects():
    ou = ou_path(n=400)
    stamps = pd.date_range("2024-03-04 09:30", periods=301, freq="s")
    ticks = pr.setData(
        pd.DataFrame({"a": walk(300), "b": walk(300, seed=1)}, stamps), time_unit="s"
    )
    with collected_warnings():
        fit = pr.qmle(ou)
        return released_0_2.objects() | stored_fits() | {
            "pool": pr.pool([walk(20), walk(30, seed=1)], delta=0.1),
            "forecast": fit.forecast(5, nsim=200, seed=1),
            "wald test": fit.test("a = 2"),
            "bootstrap": fit.bootstrap(20, seed=1, jobs=1, progress=False),
            "covariation": pr.cce(ticks),
            "lead lag": pr.llag(ticks),
            "jump test": pr.bns_test(ticks),
        }  # fmt: skip


def results():
    """Those of the earlier inputs, and paths of the kinds that 0.3.0 added."""
    jumpy = pr.setModel("-a*x", "s", jump_coeff=1, measure={"intensity": 3, "df": "dnorm(z)"})
    with collected_warnings():
        fit = pr.qmle(ou_path(n=400))
        paths = {
            "substeps": ou_path(substeps=5),
            "as yuima": pr.simulate(jumpy, 1, 1, 0, {"a": 1, "s": 1}, n=500, as_yuima=True),
            "fitted": fit.simulate(seed=1),
        }
        futures = fit.forecast(10, nsim=3, seed=1).paths.to_numpy().ravel().tolist()
    added = {f"{name}: path": y.data.values[::25].ravel().tolist() for name, y in paths.items()}
    return released_0_2.results() | added | {"forecast: path": futures}
