import json
import re

import numpy as np
import pandas as pd
import pytest

import pyuima_robust as pr
from comparisons.accuracy.volatility import by_the_recursion
from tests.cli.test_commands import pyuima
from tests.examples import BROWNIAN, observed, walk


@pytest.fixture(autouse=True)
def prices(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    dates = pd.bdate_range(end="2024-03-08", periods=501, name="Date")
    table = pd.DataFrame({"Price": 100 + walk(500), "u": np.tile([1, 2, 3], 167)}, dates)
    table.to_csv("prices.csv")
    return table


def run(line):
    return pyuima(*line.split())


def rows(line):
    result = run(f"{line} --json")
    assert result.exit_code == 0, result.output
    return pd.DataFrame(json.loads(result.stdout)["forecast"]).set_index("time")


def test_it_gives_the_librarys_forecast(prices):
    fit = pr.qmle(pr.setYuima(pr.setData(prices["Price"]), pr.setModel("m", "sigma")))
    expected = fit.forecast(5, 0.8, nsim=500, seed=3, residuals="normal").to_frame()
    options = "--level 0.8 --nsim 500 --seed 3 --residuals normal --drift m --estimator gaussian"
    found = rows(f"forecast prices.csv --horizon week {options}")
    np.testing.assert_allclose(found, expected)
    assert found.index[0] == "2024-03-11T00:00:00"


@pytest.mark.parametrize(
    ("horizon", "last"),
    [
        *((quarter, "2024-06-28") for quarter in ("2024Q2", "2024q2", "2024 Q2")),
        *((month, "2024-04-30") for month in ("2024-04", "2024M4", "04/2024", "Apr-24", "2024 April")),
        *((day, "2024-04-10") for day in ("2024-04-10", "10.04.2024", "10Apr2024", "20240410")),
        ("2024-W15", "2024-04-12"),
    ],
)  # fmt: skip
def test_a_horizon_runs_to_the_last_weekday_of_its_period(horizon, last):
    result = pyuima("forecast", "prices.csv", "--horizon", horizon, "--nsim", 50, "--json")
    assert json.loads(result.stdout)["forecast"][-1]["time"] == f"{last}T00:00:00"


def test_it_prints_every_step_and_draws(tmp_path):
    result = run("forecast prices.csv --horizon 40 --plot fan.png")
    assert len(re.findall(r"^2024-\d\d-\d\d ", result.stdout, re.MULTILINE)) == 40
    assert "sigma = " in result.stdout
    assert (tmp_path / "fan.png").read_bytes().startswith(b"\x89PNG")


def test_exp_undoes_log():
    logs, levels = (rows(f"forecast prices.csv --horizon 3 --log {flag}") for flag in ("", "--exp"))
    np.testing.assert_allclose(levels.iloc[:, 1:], np.exp(logs.iloc[:, 1:]), 1e-6)


def test_a_stored_fit_serves_as_the_file():
    run("fit prices.csv --save fit.json")
    found = rows("forecast fit.json --horizon 3")
    pd.testing.assert_frame_equal(found, rows("forecast prices.csv --horizon 3"))
    assert "leave out '--drift'" in run("forecast fit.json --horizon 3 --drift m").stderr


def test_a_stored_pool_takes_a_path():
    pr.save_fit(pr.qmle(pr.setYuima(pr.pool([walk(), 500 + walk(seed=1)]), BROWNIAN)), "pool.json")
    assert "--path" in run("forecast pool.json --horizon 1").stderr
    assert rows("forecast pool.json --horizon 1 --path 1")["mean"].item() > 400


def test_future_covariates_are_steady_or_from_a_file(tmp_path):
    line = "forecast prices.csv --horizon 3 --drift b*u --covariates u"
    assert "future of 'u'" in run(line).stderr
    (tmp_path / "ahead.csv").write_text("day, u\n1, 2\n2, 2\n3, 2\n")
    pd.testing.assert_frame_equal(rows(f"{line} --future u=2"), rows(f"{line} --future ahead.csv"))
    assert "--future takes each name once" in run(f"{line} --future u=1,u=2").stderr
    assert "Cannot read --future" in run(f"{line} --future nowhere.csv").stderr


def test_the_advice_on_a_last_outlier_works(prices):
    prices.iloc[-1, 0] = 300
    prices.to_csv("prices.csv")
    assert "xinit=300 (--xinit)" in run("forecast prices.csv --horizon 1").stderr
    found = rows("forecast prices.csv --horizon 1 --xinit 300")
    assert found["median"].item() == pytest.approx(300, abs=0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "Missing option '--horizon'"),
        ("--horizon soon", "length of time"),
        ("--horizon 10:30", "--horizon 10:30 is not a date"),
        ("--horizon 2024-13", "--horizon 2024-13 is not a date"),
        ("--horizon 01/04/2024", "--horizon 01/04/2024 could be two dates"),
        ("--horizon 3 --plot prices.csv", "ends in one of"),
        ("--horizon 3 --plot nowhere/fan.png", "does not exist"),
        ("--horizon 3 --exp", "undoes --log"),
        ("--horizon 3 --future u=1", "no covariates"),
        ("--horizon 3 --joint", "belongs to --estimator gaussian"),
    ],
)
def test_slips(options, message):
    result = run(f"forecast prices.csv {options}")
    assert result.exit_code == 2
    assert message in result.stderr


def test_the_advised_moving_volatility_reaches_the_report_and_the_forecast(tmp_path):
    series = by_the_recursion(2000, np.random.default_rng(0)).cumsum()
    pd.DataFrame({"x": series}).to_csv("spells.csv", index=False)
    advised = run("fit spells.csv").stderr.splitlines()[-1].strip().removeprefix("pyuima ")
    assert advised == "fit spells.csv --volatility moving"
    result = run(f"{advised} --save fit.json --report page.html")
    assert result.stderr == ""
    page, (latest,) = (tmp_path / "page.html").read_text(), re.findall("latest .*", result.stdout)
    assert latest in page
    assert "as it was known at that step" in page
    fit = pr.qmleRobust(observed(series), volatility="moving")
    np.testing.assert_allclose(
        rows("forecast fit.json --horizon 3 --seed 1"), fit.forecast(3, seed=1).to_frame(), 1e-6
    )
