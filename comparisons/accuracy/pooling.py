"""The coverage and the speed of fits to pooled paths."""

from functools import partial

import numpy as np
import pandas as pd

import pyuima_robust as pr
from comparisons.accuracy.diffusions import DIFFUSIONS, Diffusion, ou
from comparisons.publish import markdown, publish
from comparisons.speed.timing import least_seconds
from pyuima_robust.errors import collected_warnings

SLOW = Diffusion(ou, {"a": 1, "mu": 1, "s": 1}, DIFFUSIONS["OU"].formulas, (1,), np.ones_like, 1)
MODEL, STEP = pr.setModel(**SLOW.formulas), 0.02


def table() -> str:
    rng, rows = np.random.default_rng(19), []
    groups = [SLOW.paths(rng, 30, 100, STEP) for _ in range(1000)]
    pools = [pr.setYuima(pr.pool(paths, delta=STEP), MODEL) for paths in groups]
    many = pr.setYuima(pr.pool(SLOW.paths(rng, 10_000, 100, STEP), delta=STEP), MODEL)
    one = pr.simulate(MODEL, 1, rng, 1, SLOW.truth, delta=STEP, n=1_000_000)
    for estimator in (pr.qmle, pr.qmleRobust):
        ratio = least_seconds(partial(estimator, many), 6) / least_seconds(
            partial(estimator, one), 6
        )
        for cov_type in ("model", "hac"):
            fits = [estimator(y, cov_type=cov_type) for y in pools]
            low, high = np.array([fit.confint().loc[list(SLOW.truth)] for fit in fits]).T
            covered = (f"{share:.3f}" for share in ((low < 1) & (high > 1)).mean(axis=1))
            mean = np.mean([fit.coef["a"] for fit in fits])
            timed = f"{ratio:.1f}×" if cov_type == "model" else ""
            rows.append([f"`{estimator.__name__}`", cov_type, f"{mean:.2f}", *covered, timed])
    alone = [
        pr.qmle(pr.setYuima(pr.setData(x, STEP), MODEL)).coef["a"] for x in np.vstack(groups[:50])
    ]
    columns = ["fit", "covariance", "mean of a", "covers a", "mu", "s", "time"]
    return (
        f"{markdown(pd.DataFrame(rows, columns=columns))}\n\nFitted alone, the paths give a = "
        f"{np.mean(alone):.1f} on average. The time is that of 10,000 such paths, over one path of a million steps."
    )


if __name__ == "__main__":
    with collected_warnings():
        publish("measurements.md", "pooled", table())
