import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pyuima_robust as pr
from comparisons.accuracy.diffusions import cir
from tests.examples import OU, exact, observed, overwritten, quiet, walk


def values(paths):
    return np.array([path.data.values[:, 0] for path in paths])


def test_gbm_starts_where_the_data_do_and_is_lognormal():
    fit = quiet(pr.qmle, exact("GBM", 200, h=0.25, s=0.6), transition="moments")
    paths = values(fit.simulate(200, seed=1))
    assert (paths[:, 0] == 100).all()
    s, mu = fit.coef
    logs = np.diff(np.log(paths)).ravel()
    assert stats.kstest(logs, stats.norm((mu - s * s / 2) / 4, s / 2).cdf).statistic < 0.015


def test_uneven_long_steps_each_get_their_own_law():
    times = np.append(0, np.tile([0.01, 0.3], 300).cumsum())
    fit = quiet(pr.qmle, observed(pd.Series(walk(600), times), OU), fixed={"a": 5, "s": 1})
    paths = fit.simulate(100, seed=1)
    np.testing.assert_array_equal(paths[0].sampling.grid, times)
    away, decay = values(paths) - fit.coef["mu"], np.exp(-5 * np.diff(times))
    shocks = (away[:, 1:] - decay * away[:, :-1]) / np.sqrt((1 - decay**2) / 10)
    np.testing.assert_allclose([shocks[:, 2::2].std(), shocks[:, 3::2].std()], 1, atol=0.02)


def test_a_season_within_the_step_is_followed():
    model = pr.setModel("b*cos(2*pi*t)", "s")
    fit = quiet(pr.qmle, observed(walk(200, 1e-3), model, delta=0.25), fixed={"b": 1})
    expected = np.sin(2 * np.pi * fit.data.sampling.grid) / 2 / np.pi
    np.testing.assert_allclose(
        values(fit.simulate(50, seed=1)).mean(0)[:5], expected[:5], atol=0.005
    )


def test_cir_stays_positive_and_has_its_stationary_law():
    fit = pr.qmle(exact("CIR", 5000), transition="moments")
    paths, (s, a, mu) = values(fit.simulate(200, seed=1)), fit.coef
    assert paths.min() > 0
    true = cir(np.full(100_000, mu), 50, np.random.default_rng(0), a, mu, s)
    assert stats.ks_2samp(paths[:, 500::50].ravel(), true).statistic < 0.02


def test_a_volatility_that_outgrows_its_state_makes_no_path_overflow():
    y = observed(np.exp(np.sin(walk(300, 0.1))), pr.setModel("a*(1 - x)", "s*x^2"))
    fit = quiet(pr.qmle, y, fixed={"a": 0.01})
    with pytest.raises(pr.YuimaError, match="blows up"):
        pr.simulate(y, 500, 1, xinit=1, true_parameter=fit.fullcoef)
    assert np.median(values(fit.simulate(500, seed=1))) == pytest.approx(0.8, abs=0.2)
    assert fit.forecast(300, nsim=2000, seed=1).paths.shape == (300, 2000)


def test_paths_stay_between_two_edges():
    model = pr.setModel("a*(3 - x)", "s*sqrt((x - 2)*(4 - x))")
    fit = quiet(pr.qmle, observed(3 + 0.9 * np.sin(walk(2000, 0.1)), model), fixed={"a": 0.004})
    paths = values(fit.simulate(20, seed=1))
    assert 2 < paths.min() < 2.001
    assert 3.999 < paths.max() < 4


def test_a_path_keeps_the_dates_covariates_and_gaps():
    dates = pd.bdate_range("2020-01-01", periods=501)
    u = np.repeat([1.0, 10.0], [250, 251])
    series = pd.Series(
        np.append(5, 5 + (np.diff(walk(500)) * u[:-1]).cumsum()), dates, name="price"
    )
    model = pr.setModel(diffusion="s*u", covariates=["u"])
    fit = pr.qmle(observed(series, model, covariates={"u": u}, max_gap="2D"))
    path = fit.simulate(seed=1)
    assert path.data.dates.equals(dates)
    assert pr.qmle(path).nobs == fit.nobs
    assert pr.qmle(path).coef["s"] == pytest.approx(1, abs=0.12)
    np.testing.assert_array_equal(path.data.original_data["price"], path.data.values[:, 0])


def test_a_robust_fit_does_not_start_from_a_spike():
    y = observed(walk(), delta=1)
    path = pr.qmleRobust(overwritten(y, 0, -999)).simulate(seed=1)
    assert path.data.values[0, 0] == y.data.values[1, 0]


def test_pooled_paths_have_their_own_times_and_starts():
    series = {
        "a": pd.Series(walk(300), np.arange(301.0)),
        "b": pd.Series(70 + walk(200, 3, seed=1), 9 * np.arange(201.0)),
    }
    fit = pr.qmle(pr.setYuima(pr.pool(series), pr.setModel(diffusion="s")))
    frame = pr.get_zoo_data(fit.simulate(3, seed=1)[2])["x"]
    assert [frame[label].iloc[0] for label in series] == [0, 70]
    np.testing.assert_allclose([frame[label].diff().std() for label in series], [1, 3], 0.15)


def test_the_noise_is_added():
    series = walk(5000) + np.random.default_rng(1).normal(0, 2, 5001)
    fit = pr.qmle(observed(series), observation_noise=True)
    refit = pr.qmle(fit.simulate(seed=1), observation_noise=True)
    assert ((refit.coef - fit.coef).abs() < 3 * fit.se).all()


def test_a_measure_gives_jumps_if_its_values_are_known():
    measure = {"intensity": "rate", "df": "dnorm(z, 50, 1)"}
    y = observed(walk(), pr.setModel("0", "s", jump_coeff="1", measure=measure))
    with pytest.warns(pr.YuimaWarning, match="'rate', so these paths have no jumps.*fixed="):
        assert np.diff(values(pr.qmleRobust(y).simulate(9, seed=1))).max() < 6
    paths = values(pr.qmleRobust(y, fixed={"rate": 0.02}).simulate(50, seed=1))
    assert (np.diff(paths) > 25).mean() == pytest.approx(0.02, rel=0.1)


def test_on_short_steps_a_seed_gives_the_path_of_simulate():
    y = exact("OU", 500, a=1)
    fit = quiet(pr.qmle, y, fixed={"a": 1})
    expected = pr.simulate(y, seed=7, xinit=y.data.values[0], true_parameter=fit.fullcoef)
    np.testing.assert_array_equal(fit.simulate(seed=7).data.values, expected.data.values)
