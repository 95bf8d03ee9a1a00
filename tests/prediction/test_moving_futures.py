"""Forecasts and simulations that carry a moving volatility forward."""

import numpy as np
import pandas as pd
import pytest

import pyuima_robust as pr
from comparisons.accuracy.volatility import WALK, by_the_recursion, walked
from tests.examples import OU, observed, overwritten, quiet, walk
from tests.stages.test_moving import (
    RECURSION,
    assert_near,
    moving,
    plain_volatility,
    shocks,
    summed,
)


def ending(size, n=3000):
    """Its last 40 moves have this standard deviation."""
    return walked(np.append(shocks(n), size * np.random.default_rng(1).normal(size=40)))


@pytest.mark.parametrize("size", [0.4, 3])
def test_a_forecast_follows_the_true_futures_from_the_latest_volatility(size):
    moves = np.diff(ending(size).data.values[:, 0])
    fit = moving(observed(summed(moves), pr.setModel(0, "s")), fixed=RECURSION)
    frame = fit.forecast(20, nsim=40_000, seed=1, residuals="normal").to_frame()
    rng, total = np.random.default_rng(2), moves.sum()
    f = np.full(40_000, np.log(plain_volatility([*moves, 0], fit.coef["s"], 30, 0.04, 0.05)[-1]))
    level, expected = np.log(fit.coef["s"]), []
    for r in rng.normal(size=(20, 40_000)):
        total = total + np.exp(f) * r
        expected.append([*np.quantile(total, [0.025, 0.975]), np.exp(2 * f).mean() ** 0.5])
        f = level + 2 ** (-1 / 30) * (f - level)
        f += np.exp(-0.05 * r**2) * (0.04 * (r**2 - 1 / 1.1) - 0.05 * r)
    centre = [moves.sum(), moves.sum(), 0]
    found = frame[["lower", "upper", "volatility"]] - centre
    np.testing.assert_allclose(found, np.array(expected) - centre, 0.04)


def test_the_doubt_about_the_long_run_level_does_not_widen_the_next_step():
    fit = quiet(moving, walked(np.random.default_rng(0).normal(size=600) * np.repeat([1, 3], 300)))
    paths = fit.forecast(1, nsim=40_000, seed=1, residuals="normal")
    latest = float(str(fit).split("latest ")[1].split(",")[0])
    # An error e in the logarithm of s alone would raise the root mean square by exp(var e).
    raised = np.log(paths.to_frame()["volatility"].item() / latest)
    assert 0 < raised < (fit.se["s"] / fit.coef["s"]) ** 2 / 2


def test_the_volatility_to_come_is_the_diffusions_own_over_long_steps():
    fit = quiet(moving, observed(shocks() + np.roll(shocks(), 1) / 2, OU), transition="moments")
    latest = float(str(fit).split("latest ")[1].split(",")[0])
    assert quiet(fit.forecast, 1, seed=1).to_frame()["volatility"].item() == pytest.approx(
        latest, 0.01
    )


def test_a_bad_last_price_moves_neither_the_start_nor_the_width():
    y = walked(shocks())
    clean = moving(observed(y.data.values[:-1], WALK)).forecast(2, seed=1).to_frame().iloc[-1]
    with pytest.warns(pr.YuimaWarning, match="taken for an error"):
        dirty = moving(overwritten(y, -1, lambda value: value + 20)).forecast(1, seed=1)
    pd.testing.assert_series_equal(dirty.to_frame().iloc[-1], clean, rtol=1e-3)


def test_a_last_move_that_is_not_far_beyond_the_others_is_a_crash_and_raises_the_volatility():
    y = walked(shocks())
    before = moving(y).forecast(1, seed=1).to_frame().iloc[0]
    series = np.append(y.data.values, y.data.values[-1] - 7 * before["volatility"])
    after = quiet(moving(observed(series, WALK)).forecast, 1, seed=1).to_frame().iloc[0]
    assert after["median"] == pytest.approx(series[-1], abs=0.2)
    assert after["volatility"] > 1.2 * before["volatility"]


def test_only_a_fit_that_may_move_has_the_column():
    y = observed(walk(1000), WALK)
    still = quiet(moving, y)
    assert still.forecast(3, seed=1).to_frame()["volatility"].tolist() == pytest.approx(
        [still.coef["s"]] * 3, rel=0.01
    )
    assert "volatility" not in pr.qmleRobust(y).forecast(3, seed=1).to_frame()


@pytest.mark.parametrize(("size", "word"), [(0.3, "wide"), (3, "narrow")])
def test_a_constant_forecast_warns_of_an_unusual_present_and_its_advice_mends_it(size, word):
    y = ending(size)
    with pytest.warns(pr.YuimaWarning, match=f"too {word}. Fit with volatility='moving'"):
        constant = quiet(pr.qmleRobust, y).forecast(1, seed=1)
    widths = [
        (one.upper - one.lower).item() / 3.92 for one in (constant, moving(y).forecast(1, seed=1))
    ]
    assert abs(np.log(widths[1] / size)) < abs(np.log(widths[0] / size)) / 2


def test_steady_data_seldom_get_that_warning():
    warned = 0
    for seed in range(100):
        moves = np.random.default_rng(seed).standard_t(5, 400)
        with pr.errors.collected_warnings() as notes:
            pr.qmleRobust(walked(moves)).forecast(1, nsim=2, seed=1)
        warned += any("latest moves" in note for note in notes)
    assert warned <= 2


def test_simulated_paths_obey_the_fitted_recursion():
    fit = moving(observed(summed(shocks()), pr.setModel(0, "s")))
    moves = np.diff(fit.simulate(seed=5).data.values[:, 0])
    noise = np.diff(pr.simulate(pr.setModel(0, 1), n=3000, Terminal=3000, seed=5).data.values[:, 0])
    np.testing.assert_allclose(moves / plain_volatility(moves, *fit.coef), noise, atol=1e-9)


def test_simulated_paths_with_substeps_and_a_state_in_the_diffusion_give_the_fit_back():
    model = pr.setModel("a*(mu - x)", "s*sqrt(x)")
    series = [4.0]
    for shock in shocks(4000):
        series.append(series[-1] + 0.05 * (4 - series[-1]) + 0.08 * series[-1] ** 0.5 * shock)
    fit = quiet(moving, observed(series, model), transition="moments")
    assert_near(quiet(moving, fit.simulate(seed=1), transition="moments"), fit.coef)


def test_the_bootstrap_spreads_as_fits_to_independent_paths_do():
    fit, rng = moving(walked(shocks(2000))), np.random.default_rng(3)
    s, m, *recursion = fit.coef
    paths = (walked(s * by_the_recursion(2000, rng, recursion), m) for _ in range(100))
    others = pd.DataFrame([quiet(moving, y).coef for y in paths])
    found = fit.bootstrap(100, seed=1, jobs=1, progress=False)
    assert found.failures == 0
    np.testing.assert_allclose(found.se, others.std(), 0.3)


def test_on_a_short_series_the_errors_in_the_recursion_do_not_compound():
    """Drawn in full, a half-life and a long-run level that are both doubtful give wild paths."""
    rng, ratios = np.random.default_rng(5), []
    for _ in range(20):
        fit = quiet(moving, y := walked(by_the_recursion(600, rng, (60, 0.04, 0.03))))
        known = quiet(moving, y, fixed=fit.coef.drop("m"))
        with_errors, without = (quiet(one.forecast, 20, seed=1).to_frame() for one in (fit, known))
        ratios.append(with_errors["volatility"].iloc[-1] / without["volatility"].iloc[-1])
    assert np.median(ratios) > 1
    assert max(ratios) < 1.1
