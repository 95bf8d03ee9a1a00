"""The manual's figures on cov_type, the screen and local flags.

An argument names the data folder of R's highfrequency package, which adds two intraday series.
"""

import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import pyuima_robust as pr
from comparisons.accuracy.processes import PROCESSES, moving_volatility, real_series, summed
from comparisons.publish import markdown, publish
from pyuima_robust.errors import collected_warnings
from pyuima_robust.replication import designs, paper

SEED, PATHS = 2026, 2000
ESTIMATORS = {
    "Hölder": pr.qmleRobust,
    "density-power": partial(pr.qmleRobust, divergence="density-power"),
    "Gaussian": pr.qmle,
}
KINDS = ("model", "sandwich", "hac")


def coverage() -> str:
    rng, rows = np.random.default_rng(SEED), []
    for process, draw in PROCESSES.items():
        paths, long = [summed(draw(rng, 2000)) for _ in range(PATHS)], summed(draw(rng, 4 * 10**6))
        for name, estimator in ESTIMATORS.items():
            limit = estimator(long).coef["sigma"]
            fits = {kind: [estimator(y, cov_type=kind) for y in paths] for kind in KINDS}
            ends = {k: np.array([fit.confint().to_numpy()[0] for fit in fits[k]]) for k in KINDS}
            covered = {k: np.mean((e[:, 0] < limit) & (limit < e[:, 1])) for k, e in ends.items()}
            wider = np.median(np.diff(ends["hac"]) / np.diff(ends["model"]))
            rows.append(
                {"increments": process, "estimator": name}
                | {kind: f"{share:.3f}" for kind, share in covered.items()}
                | {"hac's width / model's": f"{wider:.2f}"}
                | {"model warns": f"{np.mean([bool(fit.warnings) for fit in fits['model']]):.1%}"}
            )
    return markdown(pd.DataFrame(rows))


def against_bootstrap(highfrequency: Path | None = None) -> str:
    from arch.bootstrap import StationaryBootstrap, optimal_block_length

    rows = []
    for name, y in real_series(highfrequency).items():
        fit = pr.qmleRobust(y)
        moves = fit.residuals.to_numpy() * fit.coef["sigma"]
        block = optimal_block_length(np.abs(moves))["stationary"].iloc[0]
        draws = StationaryBootstrap(block, moves, seed=SEED).bootstrap(500)
        spread = np.std([pr.qmleRobust(summed(drawn[0])).coef["sigma"] for drawn, _ in draws])
        errors = {kind: pr.qmleRobust(y, cov_type=kind).se["sigma"] for kind in KINDS[1:]}
        ratios = {
            k: f"{se / fit.se['sigma']:.1f}" for k, se in (errors | {"bootstrap": spread}).items()
        }
        rows.append({"series": name, "n": fit.nobs, **ratios, "mean block": f"{block:.0f}"})
    return markdown(pd.DataFrame(rows))


def false_alarms() -> str:
    rng, paths, worst = np.random.default_rng(SEED), 500, 0
    alarms = fits = 0
    for setting in paper.settings(paper.published((), ())):
        data = [designs.generate(setting, "python", rng) for _ in range(paths)]
        for name, estimator in ESTIMATORS.items():
            if name != "Gaussian" or setting.design == "clean":
                found = (estimator(y, **setting.search) for y in data)
                count = sum(bool(fit.warnings) and not fit.on_bound for fit in found)
                alarms, fits, worst = alarms + count, fits + paths, max(worst, count)
    return (
        f"On the paper's 22 scenarios, {alarms} of {fits:,} fits gave one of these (robust fits at "
        f"λ = 0.2, and Gaussian ones on clean paths). The most for one scenario and estimator was "
        f"{worst} of {paths}."
    )


def local_flags() -> str:
    rng, paths, rows = np.random.default_rng(SEED), 300, []
    draws = [(moving_volatility(rng, 5000), rng.normal(size=5000)) for _ in range(paths)]
    for local in (False, True, "past"):
        false = found = 0
        for volatility, shocks in draws:
            false += len(pr.qmleRobust(summed(volatility * shocks)).outliers(local=local))
            jumps, at = np.zeros(5000), rng.choice(5000, 10, replace=False)
            jumps[at] = rng.choice([-10, 10], 10)
            flags = pr.qmleRobust(summed(volatility * (shocks + jumps))).outliers(local=local)
            found += np.isin(at + 1, flags.rows).sum()
        rows.append([f"`local={local!r}`", f"{false / paths:.2f}", f"{found / paths / 10:.1%}"])
    columns = ["test", "flags on a path with no jump", "jumps of 10 local s.d. found"]
    return markdown(pd.DataFrame(rows, columns=columns))


if __name__ == "__main__":
    with collected_warnings():
        publish("outliers.md", "local", local_flags())
        publish("intervals.md", "alarms", false_alarms())
        publish("intervals.md", "bootstrap", against_bootstrap(*map(Path, sys.argv[1:])))
        publish("measurements.md", "coverage", coverage())
