"""Robust fits to bad data of each kind, beside the fit that never saw the bad values."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import pyuima_robust as pr
from comparisons.accuracy.trials import outliers
from tests.examples import OU, exact, observed, overwritten, quiet, walk

MOMENTS = {"transition": "moments"}
each_transition = pytest.mark.parametrize("transition", ["euler", "moments"])


def ou(n=2000, h=0.05, seed=0, count=None):
    return exact("OU", n, h, seed, count, a=1, mu=10, s=1)


def gap(fit, other):
    return ((fit.coef - other.coef) / other.se).abs().max()


def bad_rows(fit):
    return list(fit.outliers("spike", "fit").rows)


def without(y, rows, **options):
    series = pd.Series(y.data.values[:, 0], y.sampling.grid).drop(y.sampling.grid[rows])
    return observed(series, y.model, **options)


@each_transition
@pytest.mark.parametrize("first", [0, 500, None], ids=["at the start", "within", "at the end"])
@pytest.mark.parametrize(
    ("length", "values", "reason"),
    [
        (21, 0, "stuck run"),
        (21, -999, "stuck run"),
        (400, -999, "stuck run"),
        (60, lambda x: x + 273.15, "run at another level"),
        (400, lambda x: x + 20, "run at another level"),
        (200, lambda x: x * 100, "run in another unit"),
    ],
)
def test_a_run_of_any_length_moves_no_estimate(transition, first, length, values, reason):
    y, rows = ou(), np.arange(length) + (2001 - length if first is None else first)
    fit = quiet(pr.qmleRobust, overwritten(y, rows, values), transition=transition)
    assert bad_rows(fit) == list(rows)
    assert set(fit.outliers("spike", "fit").to_frame()["reason"]) == {reason}
    expected = quiet(pr.qmleRobust, without(y, rows, max_gap=0.06), transition=transition)
    gaps = ((fit.coef - expected.coef) / expected.se).abs()
    assert gaps[["a", "mu"]].max() < 0.01
    # The paper's stage may keep the true moves within a run that is only shifted.
    assert gaps["s"] < 0.1 or fit.coef["s"] == pytest.approx(
        quiet(pr.qmleRobust, y).coef["s"], 0.002
    )


@pytest.mark.parametrize("values", [lambda x: x + 273.15, -999, lambda x: x * 100])
def test_a_bad_path_is_left_out_of_a_pool_and_named(values):
    paths = {f"track {k}": y for k, y in enumerate(ou(49, 0.1, count=30))}
    paths["track 3"] = overwritten(paths["track 3"], slice(None), values)
    fit = pr.qmleRobust(pr.setYuima(pr.pool(paths), OU), **MOMENTS)
    del paths["track 3"]
    assert gap(fit, pr.qmle(pr.setYuima(pr.pool(paths), OU), **MOMENTS)) < 0.01
    assert "50 bad values and 0 jumps, with the whole of path 'track 3'" in fit.summary()
    assert fit.cleaned().data.panel.labels == tuple(paths)
    assert np.abs(fit.simulate(seed=1).data.values - 10).max() < 10
    with pytest.raises(pr.YuimaError, match="left this whole path out"):
        fit.forecast(1, path="track 3")


def test_spikes_are_found_under_a_season_that_dwarfs_them():
    rng, times, turn = np.random.default_rng(1), np.arange(601) / 12, 2 * np.pi
    season = 30 * (3 * np.cos(turn * times) + turn * np.sin(turn * times)) / (9 + turn**2)
    series = season + exact("OU", 600, 1 / 12, a=3, mu=5, s=1).data.values[:, 0]
    spikes = (rng.random(601) < 0.05) * rng.choice([-1, 1], 601) * rng.uniform(2, 8, 601)
    y = observed(series + spikes, pr.setModel("a*(mu + A*cos(2*pi*t) - x)", "s"), delta=1 / 12)
    fit = pr.qmleRobust(y, **MOMENTS)
    assert bad_rows(fit) == list(np.flatnonzero(spikes))
    assert fit.coef["s"] == pytest.approx(1, abs=2 * fit.se["s"])
    assert gap(pr.qmle(fit.cleaned(), **MOMENTS), fit) < 0.3


def test_jumps_that_decay_are_no_bad_values_and_stay_in_the_forecast():
    rng, n = np.random.default_rng(1), 200_000
    shocks = rng.normal(size=n) + (rng.random(n) < 0.04) * rng.exponential(15, n)
    series = lfilter([1], [1, -0.4], shocks)
    fit = pr.qmleRobust(observed(series[:10_000], OU), **MOMENTS)
    assert len(bad_rows(fit)) <= 5
    upper = fit.forecast(30, seed=1, xinit=0).upper.iloc[-1]
    assert upper == pytest.approx(np.quantile(series, 0.975), rel=0.15)


@pytest.mark.parametrize("options", [{}, MOMENTS, {"observation_noise": True}])
def test_spikes_in_a_covariate_are_left_out_by_every_route(options):
    model, wave = pr.setModel("b*X", "s", covariates="X"), {"X": np.sin(np.arange(5001) / 200)}
    y = pr.simulate(model, 1, 1, 0, {"b": 2, "s": 1}, covariates=wave, Terminal=50, n=5000)
    fit = quiet(pr.qmleRobust, pr.add_spikes(y, 0.01, 10, 1, on="X"), **options)
    expected = quiet(pr.qmle, y)
    for found in (fit, quiet(pr.qmle, fit.cleaned())):
        assert found.coef["b"] == pytest.approx(expected.coef["b"], abs=0.5 * expected.se["b"])


def test_many_spikes_on_one_side():
    rng, y = np.random.default_rng(1), ou()
    rows = np.flatnonzero(rng.random(2001) < 0.15)
    sizes = rng.uniform(6, 30, len(rows)) * 0.05**0.5
    fit = pr.qmleRobust(overwritten(y, rows, lambda x: x + sizes), **MOMENTS)
    assert len(set(bad_rows(fit)) ^ set(rows)) <= 5
    assert gap(fit, pr.qmle(without(y, rows), **MOMENTS)) < 0.5


def test_a_long_series_with_many_spikes_is_not_taken_for_one_whose_volatility_wanders():
    rng, y = np.random.default_rng(1), ou(400_000, 0.01)
    spikes = (rng.random(400_001) < 0.15) * rng.normal(0, 3, 400_001)
    fit = quiet(pr.qmleRobust, overwritten(y, slice(None), lambda x: x + spikes), **MOMENTS)
    # Spikes too small to find put both a little high.
    assert dict(fit.coef) == pytest.approx({"s": 1, "a": 1, "mu": 10}, rel=0.15)


def test_a_price_of_zero_does_not_move_a_change_point():
    moves = np.diff(walk(2000)) * np.where(np.arange(2000) < 1000, 0.01, 0.03)
    y = observed(100 * np.exp(np.append(0, moves.cumsum())), pr.setModel(0, "s*x"))
    zeroed, sides = overwritten(y, [300], 0), ({"s": 0.01}, {"s": 0.03})
    assert list(pr.change_points(zeroed).rows) == list(pr.change_points(y).rows)
    splits = (pr.CPoint(one, *sides, divergence="holder").row for one in (zeroed, y))
    assert next(splits) == next(splits) == pytest.approx(1000, abs=10)


@pytest.mark.parametrize("estimator", [pr.qmle, pr.qmleRobust])
def test_paths_start_at_the_first_sound_value(estimator):
    y = ou(h=0.01)
    path = quiet(estimator, overwritten(y, [0], -999)).simulate(seed=1)
    assert path.data.values[0] == y.data.values[1]


def test_the_fits_outliers_are_just_what_cleaned_leaves_out(tmp_path):
    series = walk() + 30 * np.searchsorted([300, 700, 800], np.arange(1001))
    series[[50, 100, 150, 300]] += 200, 200, 200, -200
    series[500:530] = -999
    fit = pr.qmleRobust(observed(series))
    spikes, jumps = (fit.outliers(kind, "fit") for kind in ("spike", "jump"))
    cleaned = fit.cleaned().data
    assert list(spikes.rows) == sorted(set(range(1001)) - set(cleaned.sampling.grid))
    assert list(spikes.to_frame()["reason"]) == ["spike"] * 4 + ["stuck run"] * 30
    assert list(jumps.rows) == list(cleaned.sampling.grid[1:][cleaned.skipped]) == [301, 701, 801]
    np.testing.assert_allclose(jumps.sizes, 30, atol=4)
    assert "Left out    34 bad values and 3 jumps" in fit.summary()
    pr.save_fit(fit, tmp_path / "fit.json")
    assert pr.load_fit(tmp_path / "fit.json") == fit


@pytest.mark.parametrize("options", [MOMENTS, {"observation_noise": True}])
def test_where_every_stage_is_gaussian_the_weights_are_the_verdicts(options):
    y = overwritten(observed(walk()), [100], 50)
    for lam in (0.1, 1):
        weights = pr.qmleRobust(y, lam=lam, **options).weights
        assert list(weights) == [float(row not in (100, 101)) for row in range(1, 1001)]


def test_outliers_that_pull_the_papers_estimate_are_warned_of_and_the_advice_works():
    rng = np.random.default_rng(1)
    spikes = (rng.random(10_001) < 0.05) * rng.choice([-1, 1], 10_001) * rng.uniform(6, 8, 10_001)
    y = observed(walk(10_000) + spikes)
    with pytest.warns(pr.YuimaWarning, match="many and small.*transition='moments'"):
        assert pr.qmleRobust(y).coef["sigma"] > 1.03
    assert pr.qmleRobust(y, **MOMENTS).coef["sigma"] == pytest.approx(1, abs=0.015)


def test_a_slice_of_the_random_trials():
    """If 5% of all trials failed, over 5 of these would in one slice of 70."""
    table = outliers.run(range(40), jobs=1)
    assert (~table["right"]).sum() <= 5, outliers.failures(table)
    assert table["far in silence"].sum() <= 1, outliers.failures(table)
    assert table["cleaned gap"].max() < 0.3
