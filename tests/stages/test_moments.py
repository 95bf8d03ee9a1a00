"""``transition="moments"``, against exact likelihoods and closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm, solve_continuous_lyapunov

import pyuima_robust as pr
from comparisons.accuracy.exact_likelihoods import exact_fit
from comparisons.accuracy.true_diffusions import cells
from tests.examples import exact, observed, quiet

MOMENTS = {"transition": "moments"}


@pytest.mark.parametrize("estimator", [pr.qmle, pr.qmleRobust])
@pytest.mark.parametrize("h", [0.02, 0.1, 0.3])
def test_ou_gets_the_exact_maximum_likelihood(estimator, h):
    y = exact("OU", 2000, h)
    fit = estimator(y, **MOMENTS)
    assert ((fit.coef - exact_fit("OU", y.data.values[:, 0], h)) / fit.se).abs().max() < 0.05
    assert fit.residuals.std(ddof=0) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(("name", "truth"), [("CIR", {"s": 0.25}), ("GBM", {})])
def test_skewed_steps_stay_near_the_exact_maximum_likelihood(name, truth):
    """Two moments are not the whole law, so the two differ by chance, but by less than either errs."""
    gaps = []
    for y in exact(name, 1000, 1 / 12, count=20, **truth):
        fit = quiet(pr.qmle, y, **MOMENTS)
        gaps.append((fit.coef - exact_fit(name, y.data.values[:, 0], 1 / 12)) / fit.se)
    assert np.sqrt(np.mean(np.square(gaps), axis=0)).max() < 0.6
    assert np.abs(np.mean(gaps, axis=0)).max() < 0.3


def test_two_coupled_states_have_the_moments_of_the_matrix_exponential():
    model = pr.setModel(["-a*x + y", "-2*y - x"], [["s", 0], [0.5, 1]], solve_variable=["x", "y"])
    series = np.random.default_rng(0).normal(size=(200, 2))
    fit = quiet(pr.qmle, observed(series, model, delta=0.4), fixed={"a": 1}, **MOMENTS)
    slope, sigma = np.array([[-1, 1], [-1, -2]]), np.array([[fit.coef["s"], 0], [0.5, 1]])
    decay, steady = expm(0.4 * slope), solve_continuous_lyapunov(slope, -sigma @ sigma.T)
    root = np.linalg.cholesky(steady - decay @ steady @ decay.T)
    expected = np.linalg.solve(root, (series[1:] - series[:-1] @ decay.T).T).T
    np.testing.assert_allclose(fit.residuals, expected, atol=0.005 * np.abs(expected).max())


def test_time_runs_within_a_step_and_covariates_stay():
    rng, times = np.random.default_rng(0), np.sort(np.random.default_rng(1).uniform(0, 60, 400))
    model, X = pr.setModel("c*cos(t) + b*X", "s*sqrt(1 + t)", covariates="X"), rng.normal(size=400)
    data = pr.setData(pd.Series(rng.normal(size=400), times), covariates={"X": X})
    fit = quiet(pr.qmle, pr.setYuima(data, model), **MOMENTS)
    s, c, b = fit.coef[["s", "c", "b"]]
    means = c * np.diff(np.sin(times)) + b * X[:-1] * np.diff(times)
    expected = (np.diff(data.values[:, 0]) - means) / s / np.sqrt(np.diff(times + times**2 / 2))
    np.testing.assert_allclose(fit.residuals, expected, atol=1e-3)


def test_every_tool_that_fits_takes_it(tmp_path):
    y = exact("OU", 1500, 0.1)
    fit = pr.qmleRobust(y, **MOMENTS)
    others = [
        pr.qmleRobust(y, lam="auto", **MOMENTS),
        pr.lambda_path(y, lams=[0.1, 0.2], **MOMENTS).best,
        pr.IC(["a*(mu - x)"], ["s"], y, divergence="holder", **MOMENTS).best,
        pr.IC(["a*(mu - x)"], ["s"], y, **MOMENTS).best,
        pr.lasso(y, **MOMENTS).fit,
        pr.qmleL(y, 150, **MOMENTS),
        pr.qmleR(y, 0, **MOMENTS),
        *pr.change_points(y, **MOMENTS).fits,
    ]
    for other in others:
        assert other.transition == "moments"
        np.testing.assert_allclose(other.coef, fit.coef, 1e-4)
    np.testing.assert_allclose(pr.fit_windows(y, 1500, **MOMENTS).coef.iloc[0], fit.coef, 1e-4)
    pr.save_fit(fit, tmp_path / "fit.json")
    assert pr.load_fit(tmp_path / "fit.json").residuals.equals(fit.residuals)
    with pytest.raises(pr.YuimaError, match="Did you mean 'moments'"):
        pr.qmle(y, transition="moment")


def test_a_gap_too_long_to_follow_is_warned_of():
    series = pd.Series(exact("OU", 2000, 0.05).data.values[:, 0], 0.05 * np.arange(2001))
    gapped, model = series.drop(series.index[500:600]), pr.setModel("a*(mu - x)", "s")
    assert "max_gap" in quiet(pr.qmle, observed(gapped, model), **MOMENTS).warnings[0]
    fit = pr.qmle(observed(gapped, model, max_gap=1), **MOMENTS)
    assert fit.coef["a"] == pytest.approx(5, abs=3 * fit.se["a"])


@pytest.mark.parametrize(
    ("name", "sampling"), [("CIR", "weekly"), ("OU", "monthly"), ("GBM", "daily")]
)
def test_a_part_of_the_published_measure(name, sampling):
    """With 60 paths, a cell that misses in silence on 12% passes 22% once in 50."""
    table = cells(name, sampling, seed=1, count=60, lengths=[1000])
    assert table["silent"].max() <= 0.22
    assert table["silent"].mean() <= 0.08
    moments = table[(table["data"] == "clean") & table["fit"].str.endswith("moments")]
    assert moments["covered"].mean() >= 0.9
