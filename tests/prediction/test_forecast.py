import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pyuima_robust as pr
from tests.examples import BROWNIAN, OU, exact, observed, overwritten, quiet, walk

Z = stats.norm.ppf(0.975)
MANY = 40_000


def spread(forecast):
    return (forecast.upper - forecast.lower).to_numpy() / 2 / Z


@pytest.mark.parametrize("residuals", ["resample", "normal"])
@pytest.mark.parametrize("estimator", [pr.qmle, pr.qmleRobust])
def test_ou_has_its_closed_form(estimator, residuals):
    y = exact("OU", 20_000, h=1 / 12)
    fit = estimator(y, transition="moments")
    found = fit.forecast(12, nsim=MANY, seed=1, residuals=residuals)
    (s, a, mu), times = fit.coef, np.arange(1, 13) / 12
    sd = s * np.sqrt(-np.expm1(-2 * a * times) / 2 / a)
    mean = mu + (y.data.values[-1, 0] - mu) * np.exp(-a * times)
    assert (np.abs(found.mean - mean) < 0.02 * sd).all()
    np.testing.assert_allclose(spread(found), sd, 0.025)
    np.testing.assert_allclose(found.to_frame().index, y.sampling.Terminal + times)


def test_gbm_has_its_closed_form():
    y = exact("GBM", 20_000)
    fit = pr.qmle(y)
    found = fit.forecast(250, nsim=MANY, seed=1, residuals="normal").to_frame().iloc[-1]
    (s, mu), time = fit.coef, 250 / 252
    sd = np.hypot(s * time**0.5, fit.se["mu"] * time)
    law = stats.lognorm(sd, scale=y.data.values[-1, 0] * np.exp((mu - s * s / 2) * time))
    np.testing.assert_allclose(found, [law.mean(), *law.ppf([0.5, 0.025, 0.975])], 0.012)


def test_an_euler_fit_of_long_steps_forecasts_the_true_law():
    fit = quiet(pr.qmle, exact("OU", 20_000, h=0.2))
    assert fit.coef["a"] < 3.5  # For 5.
    found, times = fit.forecast(4, nsim=MANY, seed=1, xinit=2), 0.2 * np.arange(1, 5)
    np.testing.assert_allclose(found.mean, 1 + np.exp(-5 * times), atol=0.02)
    np.testing.assert_allclose(spread(found), np.sqrt(-np.expm1(-10 * times) / 10), 0.03)


def test_the_band_holds_the_error_in_the_drift():
    fit = pr.qmle(observed(walk(100), pr.setModel("m", "s")), fixed={"s": 1})
    found = fit.forecast(200, nsim=MANY, seed=1, residuals="normal")
    steps = np.arange(1, 201)
    np.testing.assert_allclose(spread(found), np.sqrt(steps + steps**2 / 100), 0.025)


def test_the_band_is_the_same_however_a_doubtful_drift_is_written():
    series = exact("OU", 500, a=0.01, seed=3).data.values
    bands = [
        spread(quiet(pr.qmle, observed(series, model, delta=1 / 252)).forecast(100, seed=1))
        for model in (OU, pr.setModel("b - a*x", "exp(v)"))
    ]
    np.testing.assert_allclose(*bands, 0.05)


def jumpy(n=4000, times=None):
    rng = np.random.default_rng(0)
    steps = np.ones(n) if times is None else np.diff(times)
    moves = rng.normal(size=n) * np.sqrt(steps) - 30 * (rng.random(n) < 0.01 * steps)
    return pd.Series(np.append(0, moves.cumsum()), times)


def test_jumps_are_resampled_and_spikes_are_not():
    series = jumpy()
    spiked = series.copy()
    calm = series.diff().rolling(5, center=True).min() > -20
    spiked[calm & (series.index % 100 == 0)] += 500
    fit = quiet(pr.qmleRobust, observed(spiked))
    moves = fit.forecast(1, nsim=MANY, seed=1).paths.iloc[0] - series.iloc[-1]
    assert (moves < -20).mean() == pytest.approx((series.diff() < -20).mean(), rel=0.15)
    assert moves.abs().max() < 70
    normal = fit.forecast(1, nsim=MANY, seed=1, residuals="normal")
    assert (normal.paths.iloc[0] - series.iloc[-1]).min() > -6


def test_on_uneven_steps_a_jump_keeps_its_size_and_its_rate():
    times = np.append(0, np.random.default_rng(1).choice([0.05, 1, 2], 6000).cumsum())
    series = jumpy(6000, times)
    moves = quiet(pr.qmleRobust, observed(series)).forecast(1, nsim=MANY, seed=1).paths.iloc[0]
    jumps = (moves - series.iloc[-1]).loc[lambda move: move < -15]
    assert jumps.between(-40, -22).all()
    assert len(jumps) / MANY == pytest.approx((series.diff() < -15).sum() / times[-1], rel=0.15)


def test_a_bad_last_value_is_passed_over_and_the_advice_undoes_that():
    clean = observed(walk(), delta=1)
    fit = pr.qmleRobust(overwritten(clean, -1, 80.0))
    with pytest.warns(pr.YuimaWarning, match="taken for an error.*xinit=80 "):
        found = fit.forecast(3, seed=1)
    assert list(found.mean.index) == [1001, 1002, 1003]
    np.testing.assert_allclose(found.median, clean.data.values[-2, 0], atol=0.15)
    np.testing.assert_allclose(spread(found), np.sqrt([2, 3, 4]), 0.08)
    np.testing.assert_allclose(fit.forecast(3, seed=1, xinit=80).median, 80, atol=0.15)


@pytest.mark.parametrize(("move", "verdict", "row"), [(-30, "a jump", -1), (-999, "an error", -2)])
def test_a_last_move_like_the_earlier_jumps_is_one(move, verdict, row):
    series = jumpy()
    series.iloc[-1] = series.iloc[-2] + move
    with pytest.warns(pr.YuimaWarning, match=f"taken for {verdict}"):
        found = quiet(pr.qmleRobust, observed(series)).forecast(1, seed=1)
    assert found.median.item() == pytest.approx(series.iloc[row], abs=0.2)


def test_spikes_in_a_gaussian_fit_are_warned_of_and_the_advice_mends_the_band():
    y = overwritten(exact("OU", 5000), slice(50, None, 100), lambda values: values + 3)
    with pytest.warns(pr.YuimaWarning, match="50 bad values.*Use qmleRobust"):
        quiet(pr.qmle, y).forecast(20)
    true = np.sqrt(-np.expm1(-10 * 20 / 252) / 10)
    assert spread(pr.qmleRobust(y).forecast(20, seed=1))[-1] == pytest.approx(true, rel=0.06)


def test_several_states_keep_their_correlation_and_their_domain():
    fit = pr.qmleRobust(exact("Heston", 5000))
    found = fit.forecast(100, seed=1, xinit={"v": 0.0005, "p": 0})
    first = [found.paths[state].iloc[0] for state in "pv"]
    assert np.corrcoef(first)[0, 1] == pytest.approx(-0.6, abs=0.05)
    assert found.paths["v"].min(axis=None) > 0
    assert list(found.lower.columns) == ["p", "v"]
    for state, panel in zip("pv", found.plot().axes, strict=True):
        assert panel.get_ylabel() == state
        np.testing.assert_allclose(panel.get_lines()[-1].get_ydata()[1:], found.median[state])


@pytest.fixture(scope="module")
def driven():
    rng, dates = np.random.default_rng(0), pd.bdate_range(end="2024-03-28", periods=2001)
    u = rng.normal(size=2001)
    series = pd.Series(np.append(0, (2 * u[:-1] + rng.normal(0, 0.1, 2000)).cumsum()), dates)
    return pr.qmle(
        observed(series, pr.setModel("b*u", "s", covariates=["u"]), covariates={"u": u}), joint=True
    )


def test_each_covariate_acts_on_the_step_after_it(driven):
    last = driven.data.values[-1, 0] + 2 * driven.data.covariates["u"][-1]
    found = driven.forecast(3, covariates={"u": [1, -3, 100]}, seed=1)
    np.testing.assert_allclose(found.mean - last, [0, 2, -4], atol=0.03)
    steady = driven.forecast(3, covariates={"u": 1}, seed=1)
    np.testing.assert_allclose(steady.mean - last, [0, 2, 4], atol=0.03)


def test_covariates_are_matched_by_date_and_a_holiday_has_a_way_out(driven):
    future = pd.DataFrame({"u": [1.0, 2.0]}, pd.to_datetime(["2024-04-01", "2024-04-02"]))
    with pytest.raises(pr.YuimaError, match="no value at 2024-03-29.*own dates as the horizon"):
        driven.forecast(2, covariates=future)
    found = driven.forecast(future.index, covariates=future, seed=1)
    assert list(found.mean.index) == list(future.index)
    assert found.mean.diff().iloc[-1] == pytest.approx(2, abs=0.02)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "needs the future of 'u'"),
        ({"covariates": {"u": [1, 2]}}, "one value for each of the 3"),
        ({"covariates": {"u": 1, "w": 1}}, "no covariate 'w'"),
    ],
)
def test_future_covariates_are_checked(driven, options, message):
    with pytest.raises(pr.YuimaError, match=message):
        driven.forecast(3, **options)


def test_time_goes_on_from_the_end_of_the_data():
    model = pr.setModel(diffusion="s*ifelse(t < 1002, 1, 10)")
    found = pr.qmle(observed(walk(), model)).forecast(3, seed=1, residuals="normal")
    np.testing.assert_allclose(spread(found), np.sqrt([1, 2, 102]), 0.06)


@pytest.mark.parametrize("residuals", ["resample", "normal"])
@pytest.mark.parametrize("jump_coeff", ["1", "z"])
def test_a_fitted_measure_gives_its_jumps(jump_coeff, residuals):
    measure = {"intensity": "rate", "df": "dnorm(z, m, v)"}
    model = pr.setModel("0", "s", jump_coeff=jump_coeff, measure=measure)
    series = jumpy()
    fit = quiet(pr.qmle, observed(series, model), threshold=10, fixed={"v": 1})
    moves = fit.forecast(10, nsim=MANY, seed=1, residuals=residuals).mean - series.iloc[-1]
    assert moves.iloc[-1] == pytest.approx(10 * fit.coef["rate"] * fit.coef["m"], rel=0.05)


@pytest.mark.parametrize("residuals", ["resample", "normal"])
@pytest.mark.parametrize("estimator", [pr.qmle, pr.qmleRobust])
def test_under_noise_it_is_the_kalman_forecast(estimator, residuals):
    api = pytest.importorskip("statsmodels.api")
    series = walk(20_000) + np.random.default_rng(1).normal(0, 2, 20_001)
    series[-1] = series[-2] + 4
    fit = estimator(observed(series), observation_noise=True)
    theirs = api.tsa.UnobservedComponents(series, "llevel").filter(fit.coef.to_numpy()[::-1] ** 2)
    expected, found = (
        theirs.get_forecast(10),
        fit.forecast(10, nsim=MANY, seed=1, residuals=residuals),
    )
    np.testing.assert_allclose(found.mean, expected.predicted_mean, atol=0.06)
    np.testing.assert_allclose(spread(found), expected.se_mean, 0.025)


def test_nil_noise_gives_the_ordinary_forecast():
    y = observed(walk())
    fits = pr.qmle(y), pr.qmle(y, observation_noise=True)
    assert fits[1].coef["noise_sd"] == 0
    np.testing.assert_allclose(*(spread(fit.forecast(3, nsim=MANY, seed=1)) for fit in fits), 0.03)


def sessions(days):
    opens = pd.bdate_range(end="2024-03-08", periods=days) + pd.Timedelta("9h30min")
    stamps = np.add.outer(opens.to_numpy(), np.arange(14) * np.timedelta64(30, "m")).ravel()
    moves = np.random.default_rng(0).normal(size=(days, 14)) * np.append(6, np.ones(13))
    series = pd.Series(moves.cumsum(), pd.DatetimeIndex(stamps).tz_localize("America/New_York"))
    return pr.qmleRobust(observed(series, time_unit="30min", max_gap="1h"))


@pytest.mark.parametrize("residuals", ["resample", "normal"])
def test_a_close_is_crossed_as_the_data_crossed_theirs(residuals):
    found = sessions(400).forecast(15, seed=1, residuals=residuals)
    assert str(found.mean.index[0]) == "2024-03-11 09:30:00-04:00"
    np.testing.assert_allclose(
        found.paths.std(axis=1).iloc[[0, 13, 14]], np.sqrt([36, 49, 85]), 0.08
    )


def test_a_few_residuals_are_too_few_and_the_advice_widens_the_band():
    fit = pr.qmle(observed(np.tile([0.0, 1, 2, 1], 3)))
    with pytest.warns(pr.YuimaWarning, match='only 11 residuals.*residuals="normal"'):
        narrow = fit.forecast(1, seed=1)
    assert spread(narrow) < 0.9 < 1 < spread(fit.forecast(1, seed=1, residuals="normal"))


def test_jumps_follow_an_intensity_that_moves():
    measure = {"intensity": "1 + sin(t)", "df": "dnorm(z, 5, 1)"}
    fit = pr.qmleRobust(observed(walk(), pr.setModel("0", "s", jump_coeff="1", measure=measure)))
    found, times = fit.forecast(6, nsim=MANY, seed=1, residuals="normal", xinit=0), np.arange(1, 7)
    np.testing.assert_allclose(found.mean, 5 * (times + np.cos(1000) - np.cos(1000 + times)), 0.02)


def test_a_few_closes_are_too_few():
    with pytest.warns(pr.YuimaWarning, match="only 9 moves across"):
        sessions(10).forecast(1)


def test_a_pool_forecasts_the_path_that_is_named():
    paths = {"a": walk(300), "b": 50 + walk(200, seed=1)}
    fit = pr.qmle(pr.setYuima(pr.pool(paths), BROWNIAN))
    with pytest.raises(pr.YuimaError, match="no one future.*path=.*: one of 'a', 'b'"):
        fit.forecast(2)
    for label, series in paths.items():
        found = fit.forecast(2, path=label, seed=1)
        assert list(found.mean.index) == [len(series), len(series) + 1]
        np.testing.assert_allclose(found.mean, series[-1], atol=0.05)


def test_a_stored_fit_and_a_pickled_forecast_are_the_same(tmp_path):
    fit = sessions(50)
    pr.save_fit(fit, tmp_path / "fit.json")
    found, loaded = (one.forecast(20, seed=1) for one in (fit, pr.load_fit(tmp_path / "fit.json")))
    pd.testing.assert_frame_equal(found.to_frame(), pickle.loads(pickle.dumps(loaded)).to_frame())
    assert found.paths.shape == (20, 10_000)
    assert "95% band" in repr(found)
    assert "<table" in found._repr_html_()
    assert [text.get_text() for text in found.plot().axes[0].get_legend().texts] == [
        "observed",
        "95%",
        "80%",
        "50%",
        "median",
    ]


def test_paths_that_blow_up_are_refused():
    fit = quiet(pr.qmle, exact("double well", 5000, h=0.02))
    with pytest.raises(pr.YuimaError, match="10,000 of 10,000 paths blow up"):
        fit.forecast(20, xinit=100)


def test_an_error_that_is_not_known_is_said_to_be_left_out():
    fit = quiet(pr.qmle, observed(walk()), lower={"sigma": 2})
    with pytest.warns(pr.YuimaWarning, match="leaves out the uncertainty of 'sigma'"):
        assert spread(fit.forecast(1, seed=1, residuals="normal")) == pytest.approx(2, rel=0.03)


@pytest.mark.parametrize(
    ("horizon", "options", "message"),
    [
        (0, {}, "whole number of at least 1"),
        (2.5, {}, "whole number"),
        ("30D", {}, "needs a date"),
        ([], {}, "must hold times"),
        ([999, 1001], {}, "follow the last observation"),
        ([1001, 1050], {}, "far longer than any"),
        (10**5, {}, "more than the limit"),
        (3, {"level": 95}, "between 0 and 1"),
        (3, {"residuals": "norm"}, "Did you mean 'normal'"),
        (3, {"covariates": {"u": 1}}, "no covariates"),
        (3, {"path": 0}, "one path"),
        (3, {"xinit": [1, 2]}, "xinit has 2"),
        (3, {"nsims": 5}, "Did you mean 'nsim'"),
    ],
)
def test_bad_arguments(horizon, options, message):
    with pytest.raises(pr.YuimaError, match=message):
        pr.qmle(observed(walk())).forecast(horizon, **options)


def test_the_forecast_of_a_price_from_its_logarithms_is_lognormal():
    fit = pr.qmle(observed(walk(5000, sigma=0.2)))
    logs = fit.forecast(4, nsim=100_000, seed=1, residuals="normal")
    price, start = logs.exp(), fit.data.values[-1, 0]
    variances = fit.coef.item() ** 2 * np.arange(1, 5)
    np.testing.assert_allclose(price.mean, np.exp(start + variances / 2), 0.005)
    np.testing.assert_allclose(price.upper, np.exp(logs.upper), 1e-6)
