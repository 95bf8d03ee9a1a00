"""The small studies behind the manual's figures on ties, and on the flags for outliers."""

import numpy as np
import pandas as pd

import pyuima_robust as pr
from comparisons.publish import markdown, publish
from pyuima_robust.errors import collected_warnings
from pyuima_robust.replication.designs import fitted_model

TRUTH = {"theta1": -2, "theta2": 3, "theta3": 0}


def ties() -> str:
    """A stale price repeats the last one, and the next increment makes up the move."""
    rng, count, rows = np.random.default_rng(1), 100_000, []
    prices, luck = pd.Series(rng.normal(size=count).cumsum()), rng.random(count)
    for share in (0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5):
        stale = prices.mask(luck < share).ffill().bfill()
        y, row = (
            pr.setYuima(pr.setData(stale), pr.setModel(0, "s")),
            {"zero increments": f"{share:.0%}"},
        )
        fits = {"Gaussian": pr.qmle(y)}
        for name, divergence in (("Hölder", "holder"), ("density-power", "density-power")):
            fits |= {
                f"{name} {lam}": pr.qmleRobust(y, divergence=divergence, lam=lam)
                for lam in (0.2, 0.5)
            }
        rows.append(
            row | {k: f"{f.coef['s']:.3f}" if f.converged else "collapses" for k, f in fits.items()}
        )
    return markdown(pd.DataFrame(rows))


def outliers() -> str:
    clean = pr.simulate(fitted_model(True), 1000, 1, 0, TRUTH, n=5000)
    clean_fits, rows = list(map(pr.qmleRobust, clean)), []
    for method in ("test", "kmeans"):
        hits = flagged = planted = 0
        for seed, y in enumerate(clean[:40]):
            spiked = pr.add_spikes(y, seed=seed)
            truth = np.flatnonzero(spiked.data.values != y.data.values)
            found = pr.qmleRobust(spiked).outliers("spike", method).rows
            hits, flagged, planted = (
                hits + np.isin(found, truth).sum(),
                flagged + len(found),
                planted + len(truth),
            )
        fits = clean_fits if method == "test" else clean_fits[:40]
        quiet = sum(len(fit.outliers("spike", method)) == 0 for fit in fits)
        rows.append(
            [method, f"{hits / planted:.1%}", f"{hits / flagged:.1%}", f"{quiet} of {len(fits)}"]
        )
    return markdown(
        pd.DataFrame(
            rows, columns=["method", "spikes found", "precision", "clean paths with no flag"]
        )
    )


if __name__ == "__main__":
    with collected_warnings():
        publish("data.md", "ties", ties())
        publish("outliers.md", "outliers", outliers())
