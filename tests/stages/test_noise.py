"""``observation_noise=True``."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from scipy.stats import multivariate_normal

import pyuima_robust as pr
from comparisons.accuracy.noise import KINDS, TRUTH, day, ticks
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.noise_filter import VARIANCE, NoiseFilter
from tests.examples import BROWNIAN, OU, exact, observed, overwritten, pair_path, quiet, walk
from tests.likelihood import plain

NOISY = {"observation_noise": True}
each_estimator = pytest.mark.parametrize("estimator", [pr.qmle, pr.qmleRobust])


def blurred(y, sd, seed=1):
    noise = np.random.default_rng(seed).normal(0, sd, len(y))
    return overwritten(y, slice(None), lambda x: x + noise)


def errors(fit, truth):
    return ((fit.coef - pd.Series(truth)) / fit.se).dropna().abs()


def test_the_likelihood_is_the_dense_normal_one_on_uneven_times_with_a_gap():
    rng = np.random.default_rng(0)
    times = rng.uniform(0.5, 1.5, 120).cumsum() + 50 * (np.arange(120) >= 70)
    series = pd.Series(walk(119) + rng.normal(0, 2, 120), times)
    fit = quiet(pr.qmle, observed(series, pr.setModel("m", "s"), max_gap=5), **NOISY)
    s, m, noise = fit.coef
    expected = 0
    for part in (series.iloc[:70], series.iloc[70:]):
        steps, differencing = np.diff(part.index), np.diff(np.eye(len(part)), axis=0)
        covariance = np.diag(s * s * steps) + noise**2 * differencing @ differencing.T
        expected += multivariate_normal(m * steps, covariance).logpdf(np.diff(part))
    assert noise > 1
    assert fit.logLik == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("substeps", [0, 2])
def test_the_gradient_is_the_likelihoods(substeps):
    model = pr.setModel("a*(1 - x^3) + t", "s*(1 + x^2)^g")
    y = pr.setYuima(blurred(exact("OU", 200), 0.05).data, model)
    increments, point = (
        Increments.of(model, y.data).with_substeps(substeps),
        np.array([0.8, 0.2, 2, 0.003]),
    )
    objective = NoiseFilter(increments.where(np.arange(200) != 50), ("s", "g", "a", VARIANCE), {})
    objective.follow(point)
    expected = plain.jacobian(objective.value, point, 1e-7)
    np.testing.assert_allclose(objective.quadratic(point).gradient, expected, 1e-5)
    np.testing.assert_allclose(objective.step_scores(point).sum(axis=1), expected, 1e-5)


@pytest.mark.parametrize("h", [0.004, 0.04])
def test_ou_has_statsmodels_state_space_estimate(h):
    api = pytest.importorskip("statsmodels.tsa.api")
    y = blurred(exact("OU", 8000, h), h**0.5)
    fit = pr.qmle(y, transition="moments", **NOISY)
    space = api.SARIMAX(y.data.values[:, 0], order=(1, 0, 0), trend="c", measurement_error=True)
    level, slope, noise, shock = space.fit(disp=False, method="nm", maxiter=3000, xtol=1e-7).params
    a = -np.log(slope) / h
    theirs = {"a": a, "mu": level / (1 - slope), "s": (shock * 2 * a / (1 - slope**2)) ** 0.5}
    assert errors(fit, theirs | {"noise_sd": noise**0.5}).max() < 0.1


@each_estimator
def test_noise_in_the_state_biases_no_coefficient(estimator):
    paths = exact("CKLS", 10_000, 1 / 1000, count=12, a=5, s=1, g=0.75)
    fits = [
        quiet(estimator, blurred(y, 0.005, k), transition="moments", **NOISY)
        for k, y in enumerate(paths)
    ]
    table = pd.DataFrame([fit.coef for fit in fits])
    gaps = (
        table.mean() - pd.Series({"s": 1, "g": 0.75, "mu": 0.06, "noise_sd": 0.005})
    ) / table.sem()
    assert gaps.abs().max() < 3.5
    assert (
        quiet(
            pr.qmle,
            overwritten(paths[0], slice(None), abs(blurred(paths[0], 0.005).data.values[:, 0])),
        ).coef["g"]
        < 0.4
    )


@pytest.mark.parametrize("kind", KINDS)
def test_the_robust_fit_withstands_jumps_spikes_and_rounding(kind):
    prices = ticks(np.random.default_rng(1), 1, kind)
    fit = pr.qmleRobust(day(prices), **NOISY)
    assert errors(fit, TRUTH).max() < 3
    assert fit.se["a"] < 0.03
    assert kind != "rounded" or np.mean(np.diff(prices) == 0) > 0.45


def test_a_tick_is_no_outlier_where_nearly_all_moves_are_zero():
    fit = quiet(pr.qmleRobust, observed(40 * np.round(walk(50_000) / 40)), **NOISY)
    assert len(fit.cleaned()) == 50_001
    assert fit.cleaned().data.skipped is None


def test_residuals_are_innovations_and_outliers_keep_their_meaning(tmp_path):
    y = blurred(observed(walk(5000) + 60 * (np.arange(5001) >= 3000)), 2)
    fit = pr.qmleRobust(overwritten(y, [1000, 2000, 2001], -999), **NOISY)
    assert errors(fit, {"sigma": 1, "noise_sd": 2}).max() < 3
    ordinary = fit.residuals.where(fit.residuals.abs() < 5)
    assert abs(ordinary.autocorr()) < 0.05
    assert ordinary.std() == pytest.approx(1, abs=0.01)
    assert list(fit.outliers("spike").rows) == [1000, 2000, 2001]
    assert 3000 in fit.outliers().rows
    assert (fit.diagnostics().to_frame()["pvalue"] > 0.001).all()
    assert len(fit.cleaned()) == 4998
    *_, left_out = fit.plot().axes[2].lines
    assert list(left_out.get_ydata()) == list(fit.residuals[fit.weights == 0])
    pr.save_fit(fit, tmp_path / "fit.json")
    assert pr.load_fit(tmp_path / "fit.json") == fit
    assert pr.load_fit(tmp_path / "fit.json").residuals.equals(fit.residuals)


@each_estimator
@pytest.mark.parametrize("cov_type", ["model", "hac"])
def test_with_no_noise_it_is_near_the_ordinary_fit_and_less_sure(estimator, cov_type):
    y, options = exact("OU", 2500), {"cov_type": cov_type, "transition": "moments"}
    fit, ordinary = estimator(y, **options, **NOISY), estimator(y, **options)
    assert errors(fit, ordinary.coef).max() < 1
    assert fit.se["s"] > 1.3 * ordinary.se["s"]
    low, high = fit.confint().loc["noise_sd"]
    assert low == 0 < high < 0.03


@each_estimator
@pytest.mark.parametrize("cov_type", ["sandwich", "hac"])
def test_a_right_model_gets_about_its_own_errors(estimator, cov_type):
    y = blurred(observed(walk(20_000)), 1)
    np.testing.assert_allclose(
        estimator(y, cov_type=cov_type, **NOISY).se, pr.qmle(y, **NOISY).se, 0.1
    )


@each_estimator
def test_the_warning_of_noise_names_it_and_it_mends_that(estimator):
    y = blurred(observed(walk(5000)), 0.5)
    assert "observation_noise=True" in quiet(estimator, y).warnings[0]
    assert errors(estimator(y, **NOISY), {"sigma": 1, "noise_sd": 0.5}).max() < 3


@each_estimator
def test_dependent_noise_is_warned_of_with_the_grid_that_mends_it(estimator):
    noise = lfilter([3], [1, -0.7], np.random.default_rng(1).normal(size=40_001))
    noise += np.random.default_rng(2).normal(0, 2, 40_001)
    y = observed(
        pd.Series(walk(40_000) + noise, pd.date_range("2024", periods=40_001, freq="s")),
        time_unit="s",
    )
    fit = quiet(estimator, y, **NOISY)
    assert errors(fit, {"sigma": 1}).max() > 10
    every = re.search(r"not independent.*--every (\w+)", fit.warnings[0])[1]
    assert errors(estimator(pr.resample(y, every), **NOISY), {"sigma": 1}).max() < 3


def test_pooled_tracks_and_windows():
    tracks = [blurred(y, 0.1, k) for k, y in enumerate(exact("OU", 60, 0.01, count=200))]
    fit = pr.qmleRobust(pr.setYuima(pr.pool(tracks), OU), transition="moments", **NOISY)
    assert errors(fit, {"s": 1, "a": 5, "mu": 1, "noise_sd": 0.1}).max() < 3
    y = blurred(observed(walk(4000)), 1)
    windows = pr.fit_windows(y, 2000, 2000, **NOISY)
    assert windows.coef.iloc[0].tolist() == pytest.approx(
        list(pr.qmleL(y, 2000, divergence="holder", **NOISY).coef)
    )


def test_a_known_noise_can_be_fixed():
    y = blurred(observed(walk(3000)), 2)
    known, free = pr.qmle(y, fixed={"noise_sd": 2}, **NOISY), pr.qmle(y, **NOISY)
    assert list(known.coef.index) == ["sigma"]
    assert known.se["sigma"] < free.se["sigma"]
    assert known.residuals.std() == pytest.approx(1, abs=0.05)
    assert quiet(pr.qmle, y, fixed={"noise_sd": 0}, **NOISY).coef.equals(quiet(pr.qmle, y).coef)


@pytest.mark.parametrize(
    ("make", "options", "cause"),
    [
        (pair_path, {}, "for one state.*tridiagonal"),
        (lambda: observed(walk(), pr.setModel(0, "noise_sd")), {}, "Rename"),
        (lambda: observed(walk(), BROWNIAN), {"threshold": 3}, "fits no jumps"),
        (lambda: observed(walk(), BROWNIAN), {"fixed": {"noise_sd": -1}}, "below 0"),
        (lambda: observed(walk(3), BROWNIAN), {}, "too few"),
    ],
)
def test_refusals(make, options, cause):
    with pytest.raises(pr.YuimaError, match=cause):
        pr.qmle(make(), **options, **NOISY)
