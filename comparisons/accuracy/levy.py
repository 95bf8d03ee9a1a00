"""How the estimators fare under Lévy jumps, which the paper's theory does not cover."""

import numpy as np
import pandas as pd

import pyuima_robust as pr
from comparisons.accuracy.intervals import ESTIMATORS, SEED
from comparisons.publish import markdown, publish
from pyuima_robust.errors import collected_warnings

LAWS = [
    "rgamma(z, 5, 2)", "rbgamma(z, 5, 2, 5, 2)", "rvgamma(z, 5, 3, 1, 0)", "rIG(z, 1, 1)",
    "rpts(z, 0.5, 0.5, 1)", "rnts(z, 0.25, 0.5, 1, 0, 0)", "rNIG(z, 1, 0, 1, 0)",
    "rstable(z, 0.5, 0, 0.5, 0)", "rstable(z, 1.5, 0, 0.5, 0)",
]  # fmt: skip


def table() -> str:
    rng, rows = np.random.default_rng(SEED), []
    for law in LAWS:
        row, model = {"law": f"`{law}`"}, pr.setModel(0, "s", 1, {"df": law})
        for n in (1000, 20_000):
            paths = pr.simulate(model, 300, rng, 0, {"s": 1}, n=n)
            for name, estimator in ESTIMATORS.items():
                if name != "density-power" and (name != "Gaussian" or n == 1000):
                    fits = [estimator(pr.setYuima(y.data, pr.setModel(0, "s"))) for y in paths]
                    estimates, errors = np.array([(fit.coef["s"], fit.se["s"]) for fit in fits]).T
                    covered = np.mean(np.abs(estimates - 1) < 1.96 * errors)
                    row[f"{name}, n = {n}"] = f"{np.median(estimates):.3f} ({covered:.2f})"
        rows.append(row)
    return markdown(pd.DataFrame(rows))


if __name__ == "__main__":
    with collected_warnings():
        publish("measurements.md", "levy", table())
