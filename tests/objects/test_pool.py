"""Many independent paths with shared parameters."""

import pickle

import numpy as np
import pandas as pd
import pytest

import pyuima_robust as pr
from tests.examples import BROWNIAN, OU, exact, quiet, walk


def short_paths(seed=0, count=30):
    return exact("OU", 100, 0.02, seed, count, a=1)


def basket():
    """Paths of different lengths, dates and levels, with a spike in one and a jump in another."""
    series = {
        "A": pd.Series(walk(300, seed=1), pd.bdate_range("2020", periods=301)),
        "B": pd.Series(500 + walk(200, seed=2), pd.bdate_range("2019", periods=201)),
    }
    series["A"].iloc[100] += 30
    series["B"].iloc[50:] -= 30
    return series, pr.setYuima(pr.pool(series, delta=1), BROWNIAN)


def test_the_likelihood_is_the_sum_of_the_paths_own():
    rng, model = np.random.default_rng(0), pr.setModel("b*X - a*x*t", "s", covariates="X")
    paths = [
        pr.setData(pd.Series(walk(n, seed=n), rng.random(n + 1).cumsum()), covariates={"X": rng.random(n + 1)})
        for n in (30, 50, 70)
    ]  # fmt: skip
    values = {"a": 0.01, "b": 0.5, "s": 1.2}
    each = [pr.quasilogl(pr.setYuima(data, model), values) for data in paths]
    assert pr.quasilogl(pr.setYuima(pr.pool(paths), model), values) == pytest.approx(sum(each))


def test_hac_has_statsmodels_errors_clustered_by_path():
    api = pytest.importorskip("statsmodels.api")
    paths = short_paths()
    fit = quiet(pr.qmle, pr.setYuima(pr.pool(paths), pr.setModel("c + b*x", "s")), cov_type="hac")
    x = np.array([y.data.values[:, 0] for y in paths])
    theirs = api.OLS(np.diff(x).ravel() / 0.02, api.add_constant(x[:, :-1].ravel())).fit(
        cov_type="cluster", cov_kwds={"groups": np.repeat(np.arange(30), 100)}
    )
    np.testing.assert_allclose([fit.coef[1:], fit.se[1:]], [theirs.params, theirs.bse], 1e-3)


def test_hac_on_a_few_paths_adds_their_own_variances():
    y = pr.setYuima(pr.pool([walk(2000, seed=k) for k in range(3)]), BROWNIAN)
    assert pr.qmle(y, cov_type="hac").se["sigma"] == pytest.approx(12_000**-0.5, rel=0.1)


@pytest.mark.parametrize("estimator", [pr.qmle, pr.qmleRobust])
def test_short_paths_together_tell_what_none_tells_alone(estimator):
    assert np.mean([quiet(estimator, y).coef["a"] for y in short_paths()]) > 2.5
    pools = (pr.setYuima(pr.pool(short_paths(seed)), OU) for seed in range(300))
    low, high = np.array([quiet(estimator, y).confint().loc[["a", "mu", "s"]] for y in pools]).T
    # With 300 paths, 0.04 is three standard errors of a coverage.
    np.testing.assert_allclose(np.mean((low < 1) & (high > 1), axis=1), 0.95, atol=0.04)


def test_results_keep_each_paths_label(tmp_path):
    series, y = basket()
    fit = pr.qmleRobust(y)
    assert fit.nobs == 500
    assert "2 paths" in fit.time_step
    assert fit.residuals["B"].index.equals(series["B"].index[1:])
    spikes = fit.outliers("spike").to_frame()
    assert spikes[["path", "time"]].to_numpy().tolist() == [["A", series["A"].index[100]]]
    assert ("B", series["B"].index[50]) in fit.outliers().times
    assert pr.get_zoo_data(fit.cleaned()).groupby("path").size().to_dict() == {"A": 300, "B": 201}
    assert pr.qmle(fit.cleaned()).nobs == 498
    pr.save_fit(fit, tmp_path / "fit.json")
    for stored in (pr.load_fit(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        assert stored == fit
        assert stored.residuals.equals(fit.residuals)
    assert [text.get_text() for text in fit.plot().axes[0].get_legend().texts] == ["A", "B"]


def test_plots_mark_each_paths_outliers_and_hold_all_the_residuals():
    series, y = basket()
    fit = pr.qmleRobust(y)
    crosses = fit.outliers("spike").plot().axes[0].get_lines()[-1]
    assert list(crosses.get_xdata()) == [series["A"].index[100]]
    assert list(crosses.get_ydata()) == [series["A"].iloc[100]]
    points = fit.diagnostics().plot().axes[0].get_lines()[-1].get_ydata()
    assert np.isin(points, fit.residuals).all()
    assert len(points) > max(map(len, series.values()))


def test_paths_in_different_units_of_time_are_warned_of():
    series, _ = basket()
    paths = [pr.setData(series["A"], time_unit="day"), pr.setData(series["B"], time_unit="year")]
    with pytest.warns(pr.YuimaWarning, match="the units 'day', 'year'.*one time_unit"):
        pr.pool(paths)
    pr.pool(series, time_unit="day")


@pytest.mark.parametrize(
    "tool",
    [
        lambda y: pr.fit_windows(y, 50),
        pr.change_points,
        lambda y: pr.CPoint(y, {"sigma": 1}, {"sigma": 2}),
        lambda y: pr.qmleL(y, 100),
        lambda y: pr.resample(y, "week"),
        lambda y: pr.subsampling(y, delta=5),
        lambda y: pr.simulate(y, true_parameter={"sigma": 1}),
        lambda y: pr.qgv(pr.setYuima(y.data, pr.setModel("-a*x", "s", hurst=None))),
        pr.mpv,
        pr.cce,
        pr.bridge.qmle,
    ],
)
def test_a_tool_with_no_meaning_on_a_pool_says_so(tool):
    with pytest.raises(pr.YuimaError, match="no meaning on a pool of 2 paths"):
        tool(basket()[1])


@pytest.mark.parametrize(
    ("series", "options", "cause"),
    [
        ([], {}, "at least one"),
        (pd.DataFrame({"a": [1, 2]}), {}, "dict.frame.items"),
        ({"a": [1, 2], "b": [1]}, {}, "Path 'b'.*too few"),
        ([np.ones((3, 2)), np.ones(3)], {}, "Path 1 has 1 column"),
        (
            [pr.setData([1, 2], covariates={"X": [1, 2]}), [1, 2]],
            {},
            "Path 1 has the covariates none, where path 0 has 'X'",
        ),
        (
            [{"x": [1, 2], "y": [3, 4]}, {"y": [3, 4], "x": [1, 2]}],
            {},
            "the columns 'y', 'x', where path 0 has 'x', 'y'",
        ),
        ({(1, 2): [1, 2], "(1, 2)": [3, 4]}, {}, "labels read the same"),
        ([pr.setData([1, 2])], {"delta": 1}, "leave out 'delta'"),
    ],
)
def test_refusals(series, options, cause):
    with pytest.raises(pr.YuimaError, match=cause):
        pr.pool(series, **options)


def test_a_groupby_gives_a_path_for_each_label():
    table = pd.DataFrame({"id": list("abab"), "x": [1.0, 5, 2, 7]}, index=[0.0, 0, 1, 2])
    paths = {
        "a": pd.Series([1.0, 2], [0.0, 1], name="x"),
        "b": pd.Series([5.0, 7], [0.0, 2], name="x"),
    }
    assert pr.pool(table.groupby("id")["x"]) == pr.pool(paths)
