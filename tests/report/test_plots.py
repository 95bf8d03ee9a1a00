import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import pyuima_robust as pr
from tests.examples import PAIR_TRUTH, observed, ou_path, pair_path, quiet, walk


def test_a_path_is_drawn_state_by_state():
    y = pair_path(n=100)
    lines = y.plot().get_lines()
    assert [line.get_label() for line in lines] == ["x", "y"]
    np.testing.assert_array_equal(
        lines[1].get_xydata(), np.column_stack([y.sampling.grid, y.data.values[:, 1]])
    )


@pytest.mark.parametrize("make", [ou_path, pair_path])
def test_a_fit_and_its_outliers_are_drawn(make):
    fit = quiet(pr.qmleRobust, pr.add_spikes(make(n=500), 0.02, 5, seed=1))
    figure = fit.plot()
    figure.canvas.draw()
    assert [ax.get_title().split()[0] for ax in figure.axes] == [
        "Path",
        "Fitted",
        "Residuals",
        "Residual",
    ]
    found = fit.outliers("spike", "kmeans")
    path, counts = found.plot().axes
    np.testing.assert_array_equal(path.get_lines()[-1].get_xdata(), found.times)
    np.testing.assert_array_equal(counts.get_lines()[0].get_ydata(), found.counts)


def test_the_lambda_path_has_a_panel_for_each_parameter():
    assert [ax.get_title() for ax in pr.lambda_path(ou_path()).plot().axes] == [
        "s",
        "a",
        "mu",
        "estimated MSE",
    ]


def test_a_last_row_that_is_not_full_has_no_empty_panels():
    titles = [ax.get_title() for ax in quiet(pr.lambda_path, pair_path(n=300)).plot().axes]
    assert titles[:-1] == list(PAIR_TRUTH)
    assert titles[-1].startswith("estimated MSE")


def test_dollars_in_a_name_are_not_mathematics():
    series = pd.Series(
        walk(99), pd.date_range("2024", periods=100, tz="Asia/Tokyo"), name=r"$\bad{ in US$"
    )
    figure = pr.qmle(observed(series)).plot()
    figure.canvas.draw()
    assert figure.axes[0].get_ylabel() == r"\$\bad{ in US\$"


def test_the_notebook_display_escapes_formulas():
    html = pr.qmle(
        observed(walk(), pr.setModel(0, "ifelse(x <b, s, s)", constants={"b": 0}))
    )._repr_html_()
    assert "x &lt; b" in html


def test_no_line_crosses_a_night_and_flags_do_not_crowd_the_path():
    days = [pd.date_range(f"2024-01-0{day} 09:30", periods=1000, freq="10s") for day in (2, 3)]
    y = observed(pd.Series(walk(1999), days[0].append(days[1])), time_unit="min", max_gap="1h")
    found, ax = pr.qmleRobust(pr.add_spikes(y, 0.03, 50, seed=1)).outliers(), pyplot.gca()
    assert found.plot(ax) is ax.figure
    path, ticks, crosses = ax.get_lines()
    assert list(np.flatnonzero(np.isnan(path.get_ydata()))) == [1000]
    assert (len(ticks.get_xdata()), len(crosses.get_xdata())) == (len(found), 25)
    assert ax.get_title().startswith(f"{len(found)} jumps flagged")


def test_a_code_for_missing_does_not_flatten_a_fits_plot():
    values = 50 * np.exp(walk(400) / 100)
    sound = values.copy()
    values[[100, 250]] = 9999
    path, volatility, *_ = (
        quiet(pr.qmleRobust, observed(values, pr.setModel(diffusion="s*x"))).plot().axes
    )
    assert path.get_title() == "Path (2 bad values beyond the axis)"
    low, high = path.get_ylim()
    assert low < sound.min() < sound.max() < high < low + 1.3 * np.ptp(sound)
    assert volatility.get_ylim()[1] < 2 * sound.max() / 100


def test_a_series_that_was_read_in_logarithms_says_so(tmp_path):
    pd.DataFrame({"close": 50 * np.exp(walk(400) / 100)}).to_csv(tmp_path / "p.csv", index=False)
    y = pr.setYuima(pr.read_data(tmp_path / "p.csv", log=True), pr.setModel(diffusion="s"))
    pr.save_fit(pr.qmleRobust(y), tmp_path / "fit.json")
    fit = pr.load_fit(tmp_path / "fit.json")
    assert "'close' of p.csv, in logarithms" in str(fit.summary())
    forecast = fit.forecast(5, seed=1, nsim=100)
    drawn = [fit, fit.outliers(), forecast, pr.change_points(y), forecast.exp()]
    assert [one.plot().axes[0].get_ylabel() for one in drawn] == [*["log close"] * 4, "close"]
    assert y.data.plot().get_ylabel() == "log close"
