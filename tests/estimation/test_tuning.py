import numpy as np
import pytest

import pyuima_robust as pr
from tests.examples import observed, ou_path, paper_path, quiet, walk


@pytest.mark.parametrize("divergence", ["holder", "density-power"])
def test_warm_starts_give_the_cold_fits(divergence):
    y = pr.add_spikes(ou_path(), seed=1)
    path = pr.lambda_path(y, divergence=divergence, lams=[0.9, 0.1, 0.5])
    for lam in (0.1, 0.5, 0.9):
        cold = pr.qmleRobust(y, divergence=divergence, lam=lam)
        np.testing.assert_allclose(
            [path.coef.loc[lam], path.se.loc[lam]], [cold.coef, cold.se], 1e-5
        )


@pytest.mark.parametrize("prob", [0, 0.05])
def test_auto_is_within_15_percent_of_the_best_fixed_lam(prob):
    paths = [
        quiet(pr.lambda_path, pr.add_spikes(y, prob, 1, k))
        for k, y in enumerate(paper_path(n=1000, nsim=150))
    ]
    fixed = np.mean([(path.coef - [-2, 3, 0]) ** 2 for path in paths], axis=(0, 2))
    auto = np.mean([(path.best.coef - [-2, 3, 0]) ** 2 for path in paths])
    assert np.sqrt(auto / fixed.min()) < 1.15
    assert (np.median([path.best.lam for path in paths]) > 0.12) == (prob > 0)


def test_auto_says_so_and_ignores_units():
    series = pr.add_spikes(pr.setData(walk()), 0.05, 8, 1).values
    fit = pr.qmleRobust(observed(series), lam="auto")
    assert (
        fit.lam
        == pr.qmleRobust(observed(series * 1e6), lam="auto").lam
        == pr.lambda_path(observed(series)).best.lam
    )
    assert "chosen from the data" in fit.summary()


def test_a_collapsed_lam_is_not_chosen():
    changes = np.diff(walk(4000)) * (np.arange(4000) % 3 > 0)
    with pytest.warns(pr.YuimaWarning):
        path = pr.lambda_path(observed(changes.cumsum()))
    assert np.isnan(path.coef["sigma"][1.0])
    assert path.best.converged
