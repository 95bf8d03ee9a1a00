"""``lam="auto"`` against the best fixed lambda and a threshold, on the paper's scenarios with n = 5000."""

import sys
from functools import partial

import numpy as np
import pandas as pd

import pyuima_robust as pr
from comparisons.publish import markdown, publish
from pyuima_robust.errors import collected_warnings
from pyuima_robust.replication import designs, paper
from pyuima_robust.stages.lambda_choice import DEFAULT_GRID

FIXED = tuple(f"{lam:g}" for lam in DEFAULT_GRID)
# The criterion was designed on seed 1's paths, so it is judged on others.
SEED = 2


def grid_and_choice(setting: designs.Setting, y: pr.Yuima) -> list[pr.Fit]:
    path = pr.lambda_path(y, **setting.search)
    return [*path.fits, path.best]


def scenario(setting: designs.Setting) -> pr.Scenario:
    largest_volatility = np.exp(np.hypot(2, 3) / 2) if setting.wiener else 3
    threshold = 4 * largest_volatility / np.sqrt(setting.n)
    estimators = {
        (*FIXED, "auto"): partial(grid_and_choice, setting),
        "threshold": partial(pr.qmle, threshold=threshold, **setting.search),
    }
    generate = partial(designs.generate, setting, "python")
    return pr.Scenario(setting.name, generate, estimators, setting.truth)


def main(reps: int) -> None:
    settings = [one for one in paper.settings(paper.published()) if one.n == 5000]
    with collected_warnings():
        result = pr.monte_carlo(list(map(scenario, settings)), reps, SEED)
    rows = []
    for name, table in result.summary().groupby("scenario", sort=False):
        by_estimator = table.assign(mse=table["rmse"] ** 2).groupby("estimator")
        rmse, coverage = by_estimator["mse"].mean() ** 0.5, by_estimator["coverage"].mean()
        best = rmse[list(FIXED)].idxmin()
        rows.append(
            {
                "scenario": name.removesuffix("-n5000"),
                "best λ": best,
                "its RMSE": f"{rmse[best]:.4f}",
                "auto RMSE": f"{rmse['auto']:.4f}",
                "ratio": f"{rmse['auto'] / rmse[best]:.2f}",
                "auto coverage": f"{coverage['auto']:.2f}",
                "threshold RMSE": f"{rmse['threshold']:.4f}",
                "threshold coverage": f"{coverage['threshold']:.2f}",
            }
        )
    failed = result.failures["estimator"]
    note = f"{reps} paths a scenario. Failed fits: {len(failed)}, of which auto: {(failed == 'auto').sum()}."
    publish("measurements.md", "auto", f"{note}\n\n{markdown(pd.DataFrame(rows))}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000)
