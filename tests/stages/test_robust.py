import re

import numpy as np
import pytest
from scipy.optimize import brentq, minimize

import pyuima_robust as pr
from pyuima_robust.errors import collected_warnings
from pyuima_robust.likelihood.contrasts import DIVERGENCES
from tests.examples import (
    ESTIMATORS,
    OU_TRUTH,
    PAIR_TRUTH,
    PAPER_TRUTH,
    observed,
    ou_path,
    pair_path,
    paper_path,
    quiet,
    walk,
)  # fmt: skip
from tests.likelihood import plain

each_divergence = pytest.mark.parametrize("divergence", DIVERGENCES)


@each_divergence
def test_brownian_fit_solves_the_estimating_equation(divergence):
    series, lam = pr.add_spikes(pr.setData(walk()), 0.03, 20, 1).values[:, 0], 0.3

    def score(sigma):
        q = np.diff(series) ** 2 / sigma**2
        if divergence == "holder":
            return np.mean(np.exp(-lam * q / 2) * (q - 1 / (1 + lam)))
        return np.mean(np.exp(-lam * q / 2) * (q - 1)) + lam / (1 + lam) ** 1.5

    fit = pr.qmleRobust(observed(series), divergence=divergence, lam=lam)
    assert fit.coef["sigma"] == pytest.approx(brentq(score, 0.5, 2), rel=1e-9)
    np.testing.assert_allclose(fit.residuals, np.diff(series) / fit.coef["sigma"])
    apart = fit.weights > 0  # Within a run of bad values there is no weight.
    assert apart.sum() > 900
    np.testing.assert_allclose(fit.weights[apart], np.exp(-lam * fit.residuals[apart] ** 2 / 2))


@each_divergence
def test_the_diffusion_maximises_the_plain_objective_in_two_dimensions(divergence):
    y, names = pr.add_spikes(pair_path(n=1000), seed=2), ["s1", "r", "s2"]
    fit = quiet(pr.qmleRobust, y, divergence=divergence, lam=0.5)

    def loss(point, with_drift=False):
        values = {**fit.coef, **dict(zip(names, point, strict=True))}
        return -plain.objective(y, values, divergence, 0.5, with_drift)

    found = minimize(loss, [PAIR_TRUTH[name] for name in names], tol=1e-7)
    assert ((found.x - fit.coef[names]) / fit.se[names]).abs().max() < 1e-3
    assert fit.min == pytest.approx(loss(fit.coef[names], with_drift=True) + 1000 / 0.5)


@each_divergence
@pytest.mark.parametrize("lam", [0.1, 0.5])
@pytest.mark.parametrize(
    ("S", "dS"), [([[2]], [[1]]), ([[2, 0.6], [0.6, 1]], [[1, 0.3], [0.3, 0.2]])]
)
def test_the_variance_matches_simulated_scores(divergence, lam, S, dS):
    S, dS, d = np.array(S, float), np.array(dS, float), len(S)
    draws = np.random.default_rng(0).multivariate_normal(np.zeros(d), S, 1_000_000)
    down, mid, up = (plain.terms(draws, S + s * dS, divergence, lam) for s in (-1e-3, 0, 1e-3))
    simulated = np.var((up - down) / 2e-3) / np.mean((up - 2 * mid + down) / 1e-6) ** 2

    cell = [[f"({S[i, j]} + p*{dS[i, j]})" for j in range(d)] for i in range(d)]
    root = [[f"sqrt{cell[0][0]}"] + [0] * (d - 1)]
    if d == 2:
        root.append(
            [f"{cell[1][0]}/sqrt{cell[0][0]}", f"sqrt({cell[1][1]} - {cell[1][0]}^2/{cell[0][0]})"]
        )
    model = pr.setModel(diffusion=root, solve_variable=["x", "y"][:d])
    fit = pr.qmleRobust(observed(draws.cumsum(0), model), {"p": 0}, divergence=divergence, lam=lam)
    assert fit.vcov.iloc[0, 0] * fit.nobs == pytest.approx(simulated, rel=0.02)


@each_divergence
@pytest.mark.parametrize("lam", [1e-7, 1e-13])
def test_small_lam_gives_the_gaussian_fit(divergence, lam):
    y = pair_path()
    robust, gaussian = quiet(pr.qmleRobust, y, divergence=divergence, lam=lam), quiet(pr.qmle, y)
    assert list(robust.coef.index) == list(gaussian.coef.index)
    np.testing.assert_allclose(robust.coef, gaussian.coef, rtol=1e-5)
    np.testing.assert_allclose(robust.se, gaussian.se, rtol=0.1)


def coverage(fits, truth):
    return np.mean(
        [(fit.coef - [truth[k] for k in fit.coef.index]).abs() <= 1.96 * fit.se for fit in fits], 0
    )


# With 600 paths, 0.03 is 3.4 standard errors of a coverage.
@pytest.mark.parametrize("estimator", ESTIMATORS.values(), ids=ESTIMATORS)
def test_intervals_cover_95_percent(estimator):
    fits = map(estimator, paper_path(n=1000, nsim=600))
    np.testing.assert_allclose(coverage(fits, PAPER_TRUTH), 0.95, atol=0.03)


@each_divergence
def test_drift_intervals_cover_95_percent_despite_spiked_states(divergence):
    paths = ou_path(n=5000, Terminal=50, nsim=600)
    fits = (
        quiet(pr.qmleRobust, pr.add_spikes(y, 0.01, 10, k), divergence=divergence)
        for k, y in enumerate(paths)
    )
    np.testing.assert_allclose(coverage(fits, OU_TRUTH)[1:], 0.95, atol=0.03)


def test_a_shared_parameter_passes_its_error_on_to_the_drift():
    truth = {"s": 1, "m": 0}
    paths = pr.simulate(pr.setModel("m + 30*(s - 1)", "s"), 600, 1, 0, truth, Terminal=10, n=1000)
    np.testing.assert_allclose(
        coverage((quiet(pr.qmleRobust, y) for y in paths), truth), 0.95, atol=0.03
    )


def with_spiked_covariates(prob, sd):
    model = pr.setModel(diffusion="exp((a*X1 + b*X2)/2)", covariates=["X1", "X2"])
    angle = np.linspace(0, 2 * np.pi, 5001)
    covariates = {"X1": np.cos(angle), "X2": np.sin(angle)}
    y = pr.simulate(model, n=5000, true_parameter={"a": -2, "b": 3}, covariates=covariates, seed=1)
    return pr.add_spikes(y, prob, sd, seed=2, on="covariates")


@each_divergence
def test_spikes_in_the_covariates_are_withstood(divergence):
    y = with_spiked_covariates(0.003, 2)
    with collected_warnings():
        fit = pr.qmleRobust(y, divergence=divergence, lam=0.5)
    np.testing.assert_allclose(fit.coef, [-2, 3], atol=0.15)
    assert np.abs(quiet(pr.qmle, y).coef - [-2, 3]).max() > 0.5


@each_divergence
def test_large_covariate_spikes_are_left_out(divergence):
    fit = quiet(pr.qmleRobust, with_spiked_covariates(0.01, 10), divergence=divergence)
    np.testing.assert_allclose(fit.coef, [-2, 3], atol=0.15)
    assert set(fit.outliers("spike", "fit").to_frame()["reason"]) == {"bad covariate"}


@pytest.mark.parametrize("sd", [10, 100, 1e4])
def test_spiked_states_change_neither_the_estimate_nor_its_error(sd):
    model, truth = pr.setModel("a*(mu - x)", "s*(1 + x^2)^g"), {**OU_TRUTH, "g": 0.3}
    for k, y in enumerate(pr.simulate(model, 10, 1, 0, truth, Terminal=10, n=5000)):
        clean, spiked = (quiet(pr.qmleRobust, one) for one in (y, pr.add_spikes(y, 0.01, sd, k)))
        assert ((spiked.coef - clean.coef) / clean.se).abs().max() < 1
        np.testing.assert_allclose(spiked.se, clean.se, rtol=0.12)


def test_a_drift_that_spoils_the_first_stage_is_warned_of():
    y = pr.simulate(pr.setModel("m", "s"), true_parameter={"m": 100, "s": 1}, n=2000, seed=1)
    with pytest.warns(pr.YuimaWarning, match="transition='moments'"):
        assert pr.qmleRobust(y).coef["s"] > 2
    assert pr.qmleRobust(y, transition="moments").coef["s"] == pytest.approx(1, abs=0.05)


def with_ties(share):
    changes = np.diff(walk(4000)) * (np.random.default_rng(1).random(4000) >= share)
    return observed(np.append(0, changes.cumsum()))


@each_divergence
@pytest.mark.parametrize("options", [{}, {"lower": {"sigma": 0}}, {"start": {"sigma": 1e-4}}])
def test_ties_leave_the_interior_maximum(divergence, options):
    assert 0.93 < pr.qmleRobust(with_ties(0.04), divergence=divergence, **options).coef["sigma"] < 1
    fit = quiet(pr.qmleRobust, with_ties(0.25), divergence=divergence, **options)
    assert re.match(r"2\d\.\d% of the increments are zero.*resample", fit.warnings[0])
    assert "qmle" not in fit.warnings[0]
    assert fit.converged
    assert 0.7 < fit.coef["sigma"] < 0.85


@each_divergence
@pytest.mark.parametrize("lower", [None, {"sigma": 0}, {"sigma": 1e-3}])
def test_a_collapsed_fit_is_never_good(divergence, lower):
    with pytest.warns(pr.YuimaWarning) as caught:
        fit = pr.qmleRobust(with_ties(0.7), divergence=divergence, lower=lower)
    assert "collapsed" in str(caught[0].message)
    assert not fit.converged
    assert np.isnan(fit.se["sigma"])


def test_ties_blurred_by_rounding_are_ties():
    prices = 1000 + with_ties(0.62).data.values[:, 0]
    blurred = prices * (1 + np.random.default_rng(2).uniform(-1e-7, 1e-7, len(prices)))
    with collected_warnings() as notes:
        assert not pr.qmleRobust(observed(blurred)).converged
    assert "collapsed onto them" in notes[0]
    assert pr.qmleRobust(observed(1e9 + walk())).coef["sigma"] == pytest.approx(1, abs=0.1)


def test_stale_prices_under_a_trend_are_warned_of():
    excess = with_ties(0.62).data.values[:, 0] - 0.005 * np.arange(4001)
    with pytest.warns(pr.YuimaWarning, match=r"takes 3\d% of the moves for outliers"):
        pr.qmleRobust(observed(excess))


def test_jump_parameters_are_not_fitted_and_a_start_for_them_warns():
    model = pr.setModel("-x", "s", jump_coeff=1, measure={"intensity": "lambda", "df": "dnorm(z)"})
    y = pr.simulate(model, n=5000, true_parameter={"s": 1, "lambda": 50}, seed=1)
    with pytest.warns(pr.YuimaWarning, match="does not estimate 'lambda'"):
        assert dict(pr.qmleRobust(y, {"lambda": 1}).coef) == pytest.approx({"s": 1}, abs=0.04)


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"lam": 0}, "qmle"), ({"lam": "best"}, "'auto'"), ({"divergence": "hölder"}, "'holder'")],
)
def test_refusals(options, cause):
    with pytest.raises(pr.YuimaError, match=cause):
        pr.qmleRobust(ou_path(), **options)


@each_divergence
@pytest.mark.parametrize(("drift", "diffusion"), [(0, "exp(a + b*X)"), ("30*b*X", "exp(a)")])
def test_real_pulses_in_a_covariate_are_information(divergence, drift, diffusion):
    rows = np.arange(5001)
    pulses = {"X": (rows % 20 == 0) + 1e-3 * np.sin(rows / 50)}
    model = pr.setModel(drift, diffusion, covariates="X")
    y = pr.simulate(model, 1, 1, 0, {"a": 0, "b": 1}, covariates=pulses, Terminal=20, n=5000)
    robust, gaussian = quiet(pr.qmleRobust, y, divergence=divergence), quiet(pr.qmle, y)
    assert ((robust.coef - gaussian.coef) / gaussian.se).abs()["b"] < 1
    np.testing.assert_allclose(robust.se, gaussian.se, rtol=0.2)


@pytest.mark.parametrize("seed", [3, 85])
def test_two_spikes_in_a_row_do_not_rule_the_drift(seed):
    y = ou_path(seed, n=10_000, Terminal=40)
    clean, spiked = pr.qmleRobust(y), pr.qmleRobust(pr.add_spikes(y, 0.1, 300, seed))
    np.testing.assert_allclose(spiked.se, clean.se, rtol=0.3)
    assert ((spiked.coef - clean.coef) / clean.se).abs().max() < 1.5


def test_the_drift_stage_crosses_a_rate_of_zero():
    y = ou_path(58, n=50, Terminal=50 / 252)
    robust, gaussian = quiet(pr.qmleRobust, y, lam=0.5), quiet(pr.qmle, y)
    assert robust.coef["a"] < 0
    np.testing.assert_allclose(robust.coef[1:], gaussian.coef[1:], rtol=1e-5)


def test_wide_ranges_and_short_steps_raise_no_alarm():
    model, truth = pr.setModel("m*x", "s*x"), {"m": 0.1, "s": 0.4}
    steps = np.where(np.random.default_rng(0).random(3000) < 0.3, 1e-4, 10) / 2e7
    for times in ({"Terminal": 40, "n": 10_000}, {"grid": steps.cumsum()}):
        assert not pr.qmleRobust(pr.simulate(model, 1, 27, 100, truth, **times)).warnings


def test_spikes_in_a_covariate_of_the_drift_are_withstood():
    model = pr.setModel("b*X", "s", covariates="X")
    wave = {"X": np.sin(np.arange(5001) / 200)}
    y = pr.simulate(model, 1, 1, 0, {"b": 2, "s": 1}, covariates=wave, Terminal=50, n=5000)
    clean, spiked = (
        quiet(pr.qmleRobust, one) for one in (y, pr.add_spikes(y, 0.01, 50, 1, on="X"))
    )
    assert ((spiked.coef - clean.coef) / clean.se).abs().max() < 0.5
    np.testing.assert_allclose(spiked.se, clean.se, rtol=0.05)


@pytest.mark.parametrize("ratio", [0.03, 30])
@pytest.mark.parametrize("diffusion", ["a*(1 - z) + b*z", "a*(1 - z + b*z)"])
def test_a_parameter_that_rests_on_a_few_steps_is_found_from_a_far_start(diffusion, ratio):
    model = pr.setModel(diffusion=diffusion, covariates="z")
    for seed in range(100, 130):
        rng = np.random.default_rng(seed)
        holidays = rng.permutation(1000) < 15
        moves = rng.normal(size=1000) * np.where(holidays, ratio, 1)
        data = pr.setData(np.append(0, moves.cumsum()), 1, covariates={"z": np.append(holidays, 0)})
        fit = quiet(pr.qmleRobust, pr.setYuima(data, model), lam=0.9)
        near = quiet(pr.qmleRobust, pr.setYuima(data, model), lam=0.9, start={"a": 1, "b": ratio})
        assert fit.coef["b"] == pytest.approx(near.coef["b"], rel=1e-4), seed
