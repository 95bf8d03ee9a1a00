import numpy as np
import pandas as pd
import pytest

import pyuima_robust as pr
from pyuima_robust.report import progress
from tests.examples import OU, observed, ou_path, quiet, walk

PRICES = pd.Series(walk(299), pd.bdate_range("2023-01-02", periods=300))


@pytest.mark.parametrize("divergence", ["holder", "density-power", None])
def test_each_window_gets_the_fit_that_it_would_get_alone(divergence):
    y = ou_path(n=1000, Terminal=10)
    found = quiet(
        pr.fit_windows, y, 400, 300, divergence=divergence, cov_type="sandwich", fixed={"mu": 1}
    )
    assert list(found.coef.index) == pytest.approx([4, 7, 10])
    alone = observed(y.data.values[300:701], OU, delta=0.01)
    options = {"cov_type": "sandwich", "fixed": {"mu": 1}}
    fit = (
        quiet(pr.qmleRobust, alone, divergence=divergence, **options)
        if divergence
        else quiet(pr.qmle, alone, **options)
    )
    np.testing.assert_allclose([found.coef.iloc[1], found.se.iloc[1]], [fit.coef, fit.se], 1e-6)


def test_periods_and_lengths_of_time_are_pandas():
    squares = PRICES.diff().dropna() ** 2
    monthly = quiet(pr.fit_windows, observed(PRICES), by="month", divergence=None)
    np.testing.assert_allclose(monthly.coef["sigma"] ** 2, squares.resample("ME").mean())
    assert monthly.coef.index[0] == pd.Timestamp("2023-01-31")
    rolling = quiet(pr.fit_windows, observed(PRICES), "30D", divergence=None).coef["sigma"]
    np.testing.assert_allclose(rolling**2, squares.rolling("30D").mean()["2023-02-01":])
    weekly = quiet(pr.fit_windows, observed(PRICES), "30D", "7D", divergence=None).coef["sigma"]
    assert list(weekly) == list(rolling[::5])


def test_nights_are_in_no_window():
    days = [pd.date_range(f"2024-01-0{day} 09:30", periods=101, freq="min") for day in (2, 3)]
    series = pd.Series(walk(201) + 500 * (np.arange(202) > 100), days[0].append(days[1]))
    y = observed(series, time_unit="min", max_gap="1h")
    assert list(pr.fit_windows(y, by="day").nobs) == [100, 100]
    rolling = pr.fit_windows(y, 60, 20, divergence=None)
    assert set(rolling.nobs) == {60}
    assert rolling.coef["sigma"].max() < 1.3


def test_a_window_that_fails_costs_no_other():
    series = walk(300)
    series[100:201] = series[100]
    series[201:] += series[200] - series[201]
    with pytest.warns(pr.YuimaWarning, match="1 of 3 fits failed.*constant"):
        found = pr.fit_windows(observed(series), 100, 100, divergence=None)
    assert list(found.converged) == list(found.coef["sigma"].notna()) == [True, False, True]
    assert "1 failed" in repr(found)
    (panel,) = found.plot().axes
    np.testing.assert_array_equal(panel.get_lines()[0].get_ydata().tolist(), found.coef["sigma"])


def test_a_fit_for_each_series():
    found = pr.fit_windows({"A": observed(walk()), "B$": observed(2 * walk())})
    assert found.coef.loc["B$", "sigma"] == pytest.approx(2 * found.coef.loc["A", "sigma"])
    found.plot().canvas.draw()


def test_a_long_run_shows_progress(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_PATIENCE_SECONDS", -1)
    assert len(pr.fit_windows(observed(walk()), 500, 250)) == 3
    assert "100%" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "either window"),
        ({"window": 50, "by": "day"}, "either window"),
        ({"window": 5000}, "longer than the data"),
        ({"window": "30D"}, "needs dates"),
        ({"by": "fortnight"}, "must be one of"),
        ({"window": 50, "step": 0}, "whole number"),
        ({"window": 50, "divergence": None, "lam": 0.5}, "belongs to a robust fit"),
        ({"window": 500, "fixed": {"sigma": 1}}, "no free parameter"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(pr.YuimaError, match=cause):
        pr.fit_windows(observed(walk()), **options)
