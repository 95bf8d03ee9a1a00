"""Each warning comes where it should, and its advice works."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import pyuima_robust as pr
from tests.examples import BROWNIAN, exact, observed, quiet, walk

each_estimator = pytest.mark.parametrize("estimator", [pr.qmle, pr.qmleRobust])


def only_warning(estimator, y, **options):
    (note,) = quiet(estimator, y, **options).warnings
    return note


def covers(fit, name, truth):
    low, high = fit.confint(0.99).loc[name]
    return low < truth < high


def advised_step(note):
    step = re.search(r"--every (\S+?)\)", note)[1]
    return step if step[-1].isalpha() else float(step)


@each_estimator
@pytest.mark.parametrize(
    ("name", "h", "parameter", "truth"),
    [("OU", 0.02, "s", 1), ("OU", 0.1, "s", 1), ("double well", 0.1, "b", 1), ("CKLS", 1 / 52, "g", 0.75)],
)  # fmt: skip
def test_eulers_bias(estimator, name, h, parameter, truth):
    y = exact(name, 4000, h)
    assert "transition='moments'" in only_warning(estimator, y)
    assert covers(estimator(y, transition="moments"), parameter, truth)


def test_a_joint_fit_does_not_silence_eulers_bias():
    assert "transition='moments'" in only_warning(pr.qmle, exact("OU", 2000, 0.1), joint=True)


@each_estimator
@pytest.mark.parametrize(
    ("name", "n", "truth"), [("OU", 2500, {}), ("GBM", 500, {}), ("CIR", 2500, {"s": 0.3})]
)
def test_a_model_that_holds_on_enough_data_seldom_warns(estimator, name, n, truth):
    fits = [quiet(estimator, y) for y in exact(name, n, count=200, **truth)]
    assert np.mean([bool(fit.warnings) for fit in fits]) <= 0.05


@each_estimator
@pytest.mark.parametrize("a", [1e-6, 0.3])
def test_a_short_span(estimator, a):
    fits = [quiet(estimator, y) for y in exact("OU", 504, count=100, a=a)]
    assert np.mean(["too little time" in " ".join(fit.warnings) for fit in fits]) >= 0.9


def test_a_longer_span_or_a_far_start_tells_the_rate():
    assert covers(pr.qmle(exact("OU", 5000, 1 / 30, a=0.3)), "a", 0.3)
    decay = pr.simulate(pr.setModel("-a*x", "s"), 1, 1, 3, {"a": 1, "s": 0.2}, n=20_000)
    assert not pr.qmle(decay, joint=True).warnings


@each_estimator
@pytest.mark.parametrize("share", [0.1, 0.3])
def test_slight_noise(estimator, share):
    y = observed(walk(5000) + np.random.default_rng(1).normal(0, share**0.5, 5001))
    note = only_warning(estimator, y)
    assert "partly undoes" in note
    assert covers(estimator(pr.resample(y, advised_step(note))), "sigma", 1)


@each_estimator
def test_monthly_averages(estimator):
    days = pd.Series(walk(365 * 50), pd.date_range("1970", periods=365 * 50 + 1))
    months = days.resample("ME")
    note = only_warning(estimator, observed(months.mean()[:-1], time_unit="day"))
    assert "last value and not its average" in note
    assert covers(estimator(observed(months.last()[:-1], time_unit="day")), "sigma", 1)
    coarser = observed(months.mean()[:-1], time_unit="day", every=advised_step(note))
    assert covers(estimator(coarser), "sigma", 1)


@each_estimator
def test_slow_weekends(estimator):
    prices = pd.Series(walk(1500, 0.01), pd.bdate_range("2015", periods=1501))
    note = only_warning(estimator, observed(prices, time_unit="year"))
    assert re.match("Weekends.*delta=1/252", note)
    assert covers(estimator(observed(prices, delta=1 / 252)), "sigma", 0.01 * 252**0.5)


def test_the_advice_fits_the_data():
    noisy = walk(3000) + np.random.default_rng(1).normal(0, 1, 3001)
    for frequency, step in (("s", "5min"), ("h", "300min"), ("D", "week")):
        series = pd.Series(noisy, pd.date_range("2015", periods=3001, freq=frequency))
        assert advised_step(only_warning(pr.qmle, observed(series, BROWNIAN))) == step


def test_a_scale_has_a_positive_interval_and_the_plots_draw_it():
    y = observed((np.diff(walk(400)) * np.where(np.arange(400) < 30, 30, 1)).cumsum())
    fit = quiet(pr.qmle, y, cov_type="hac")
    low, high = fit.confint().iloc[0]
    assert 0 < low < fit.coef["sigma"] < high
    assert low * high == pytest.approx(fit.coef["sigma"] ** 2)
    windows = quiet(pr.fit_windows, y, 399, divergence=None, cov_type="hac")
    (bar,) = windows.plot().axes[0].collections[0].get_segments()
    assert bar[:, 1] == pytest.approx([low, high])


def test_values_that_have_forgotten_the_last_do_not_give_a_rate_in_silence():
    """A correlation of 0.08 among 400 values could as well be none."""
    values = lfilter([1], [1, -0.08], np.random.default_rng(0).normal(size=400))
    y = pr.setYuima(pr.setData(values, delta=5), pr.setModel("-a*x", "s"))
    (note,) = quiet(pr.qmle, y, transition="moments").warnings
    assert "too long to tell how fast" in note


@pytest.mark.parametrize("seed", range(30))
def test_the_quick_bound_on_eulers_error_hides_no_warning(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    n, turns, swing = rng.choice([300, 3000]), 10 ** rng.uniform(0, 2), rng.uniform(0.1, 1.5)
    fine = np.exp(swing * np.cos(2 * np.pi * turns * np.arange(20 * n) / (20 * n)))
    series = np.append(0, (fine * rng.normal(size=20 * n)).cumsum()[19::20])
    model = pr.setModel(0, f"s*exp(a*cos({2 * np.pi * turns}*t) + b*sin({2 * np.pi * turns}*t))")
    y = pr.setYuima(pr.setData(series, delta=1 / n), model)
    with_the_bound = quiet(pr.qmle, y).warnings
    monkeypatch.setattr("pyuima_robust.review.euler._hardly_changes", lambda _: False)
    assert quiet(pr.qmle, y).warnings == with_the_bound
