"""volatility="moving", against the recursion written out plainly and against arch."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.signal import lfilter

import pyuima_robust as pr
from comparisons.accuracy.trials import outliers
from comparisons.accuracy.volatility import DRIFT, WALK, by_garch, by_the_recursion, walked
from pyuima_robust.likelihood.contrasts import Holder
from pyuima_robust.likelihood.factor import NAMES
from pyuima_robust.likelihood.factor_slopes import MovingSum
from pyuima_robust.likelihood.increments import Increments
from tests.examples import ESTIMATORS, OU, observed, overwritten, quiet, walk

RECURSION = dict(zip(NAMES, (30, 0.04, 0.05), strict=True))
TRUTH = {"s": 1, "m": DRIFT, **RECURSION}
PAIR = pr.setModel(
    ["m", "-a*y"], [["s1", 0], ["s2*r", "s2*sqrt(1 - r^2)"]], solve_variable=["x", "y"]
)


def shocks(n=3000, seed=0):
    return by_the_recursion(n, np.random.default_rng(seed))


def summed(moves):
    return np.append(0, np.cumsum(moves))


def moving(y, estimator=pr.qmleRobust, **options):
    return estimator(y, volatility="moving", **options)


def assert_near(fit, truth):
    errors = (fit.coef - pd.Series(truth)) / fit.se
    assert (errors.abs() < 3).all(), errors


def plain_volatility(moves, s, half_life, reaction, leverage):
    f, found = 0.0, []
    for move in moves:
        found.append(s * np.exp(f))
        r = move / found[-1]
        w = np.exp(-0.1 * r**2 / 2)
        f = 2 ** (-1 / half_life) * f + reaction * w * (r**2 - 1 / 1.1) - leverage * w * r
    return np.array(found)


@pytest.mark.parametrize("name", ["gaussian", "holder"])
def test_the_estimate_is_the_maximum_of_the_objective_written_out(name):
    moves = shocks(800)

    def loss(point):
        sizes = plain_volatility(moves, *point)
        if name == "gaussian":
            return np.sum(np.log(sizes) + (moves / sizes) ** 2 / 2)
        return -np.sum(sizes ** (-0.2 / 1.2) * np.exp(-0.2 * (moves / sizes) ** 2 / 2)) / 0.2

    fit = moving(observed(summed(moves), pr.setModel(0, "s")), ESTIMATORS[name])
    best = minimize(loss, fit.coef + fit.se, method="Nelder-Mead", options={"fatol": 1e-7}).x
    assert (np.abs(fit.coef - best) < 0.01 * fit.se).all()
    np.testing.assert_allclose(fit.volatility, plain_volatility(moves, *fit.coef))
    np.testing.assert_allclose(fit.residuals, moves / fit.volatility)


@pytest.mark.parametrize("substeps", [0, 1])
def test_the_derivatives_are_those_of_the_value(substeps):
    y = observed(np.column_stack([summed(shocks(300, seed)) for seed in (0, 1)]), PAIR)
    steps = Increments.of(y.model, y.data).with_substeps(substeps).where(np.arange(300) % 7 > 0)
    objective = MovingSum(steps, steps, (*PAIR.parameter.all, *NAMES), {}, Holder(0.2, 2))
    values = {"s1": 1.1, "s2": 0.9, "r": 0.3, "m": 0.1, "a": 0.02, **RECURSION}
    point = np.array([values[name] for name in objective.free])
    at, nudges = objective.quadratic(point), 1e-6 * np.diag(point)
    sides = [(objective.quadratic(point + one), objective.quadratic(point - one)) for one in nudges]
    widths = 2 * nudges.diagonal()
    np.testing.assert_allclose([a.value - b.value for a, b in sides] / widths, at.gradient, 1e-4)
    bends = np.array([a.gradient - b.gradient for a, b in sides]) / widths[:, None]
    np.testing.assert_allclose(bends, at.hessian, 1e-4, 1e-6)


@pytest.mark.parametrize("name", ESTIMATORS)
def test_every_estimator_finds_the_truth_and_does_not_warn(name):
    assert_near(moving(walked(shocks()), ESTIMATORS[name]), TRUTH)


def test_long_steps_by_their_moments():
    series = 5 + lfilter([1], [1, -np.exp(-0.5)], shocks() * np.sqrt((1 - np.exp(-1)) / 2))
    fit = moving(y := observed(series, OU, delta=0.5), transition="moments")
    assert_near(fit, RECURSION | {"s": 1, "a": 1, "mu": 5, "vol_half_life": 15})
    with pytest.warns(pr.YuimaWarning, match="too long for Euler"):
        moving(y)


def test_each_state_has_its_own_factor():
    first, second = shocks(seed=1), shocks(seed=2)
    series = np.column_stack([summed(first), np.append(0, lfilter([1], [1, -0.98], second))])
    fit = quiet(moving, observed(series, PAIR))
    assert_near(fit, RECURSION | {"s1": 1, "s2": 1, "r": 0, "m": 0, "a": 0.02})
    for state, moves in (("x", first), ("y", second)):
        true = plain_volatility(moves, 1, *RECURSION.values())
        assert np.log(fit.volatility[state] / true).std() < 0.05


def test_covariates_in_both_coefficients():
    X = np.sin(np.arange(3001) / 5)
    series = summed(0.2 * X[:-1] + np.exp(0.5 * X[:-1]) * shocks())
    y = observed(series, pr.setModel("b*X", "s*exp(c*X)", covariates="X"), covariates={"X": X})
    assert_near(quiet(moving, y), RECURSION | {"s": 1, "b": 0.2, "c": 0.5})


def test_each_pooled_path_starts_afresh():
    paths = [pr.setData(summed(DRIFT + shocks(100, seed)), delta=1) for seed in range(60)]
    fit = moving(pr.setYuima(pr.pool(paths), WALK))
    assert_near(fit, TRUTH)
    np.testing.assert_allclose(fit.volatility.iloc[::100], fit.coef["s"])


def test_a_gap_ages_the_factor_by_its_length_and_tells_it_nothing():
    times = np.arange(2001.0) + 30 * (np.arange(2001) > 1000)
    y = observed(pd.Series(summed(shocks(2000)) + 4 * (times > 1000), times), WALK, max_gap=2)
    fit = moving(y, fixed=RECURSION)
    factors, r = np.log(fit.volatility / fit.coef["s"]).to_numpy(), fit.residuals.iloc[999]
    at_the_close = 2 ** (-1 / 30) * factors[999]
    at_the_close += np.exp(-0.05 * r**2) * (0.04 * (r**2 - 1 / 1.1) - 0.05 * r)
    assert factors[1000] == pytest.approx(at_the_close * 2 ** (-31 / 30))


def test_bad_prices_move_neither_the_estimates_nor_the_volatility():
    y = walked(shocks())
    dirty = overwritten(y, slice(50, None, 100), lambda values: values + 12)
    clean, fit = moving(y), moving(overwritten(dirty, slice(700, 730), -999))
    assert (np.abs(fit.coef - clean.coef) < 0.7 * clean.se).all()
    after = np.arange(51, 3000, 100)
    assert np.log(fit.volatility / clean.volatility).iloc[after].mean() == pytest.approx(
        0, abs=0.03
    )


def test_stale_prices_do_not_take_the_volatility_down():
    moves = shocks()
    moves[1000:1060] = 0
    fit = quiet(moving, observed(summed(moves), pr.setModel(0, "s")))
    assert fit.volatility.iloc[1060] > 0.7


@pytest.mark.parametrize("name", ["gaussian", "holder"])
@pytest.mark.parametrize("cov_type", ["model", "hac"])
def test_a_steady_volatility_gives_the_constant_fit_and_says_so(name, cov_type, tmp_path):
    y = observed(walk(2000), WALK)
    with pytest.warns(pr.YuimaWarning, match="does not move") as notes:
        fit = moving(y, ESTIMATORS[name], cov_type=cov_type)
    constant = ESTIMATORS[name](y, cov_type=cov_type)
    assert fit.converged
    assert len(notes) == 1
    assert fit.coef.to_dict() == constant.coef.to_dict() | dict.fromkeys(NAMES, 0)
    pd.testing.assert_series_equal(fit.se[:2], constant.se)
    pr.save_fit(fit, tmp_path / "fit.json")
    assert str(pr.load_fit(tmp_path / "fit.json")) == str(fit)


def test_a_steady_volatility_is_seldom_found_to_move():
    fits = (quiet(moving, observed(walk(500, seed=seed), WALK), pr.qmle) for seed in range(200))
    assert sum(fit.coef["vol_half_life"] > 0 for fit in fits) <= 6


@pytest.mark.parametrize("n", [500, 20_000])
def test_a_lasting_fivefold_rise_is_followed_within_40_steps_and_loses_no_value(n):
    reached, lost = [], 0
    for seed in range(7):
        moves = np.random.default_rng(seed).normal(size=n) * np.repeat([1, 5], n // 2)
        with pytest.warns(pr.YuimaWarning, match="does not return to a level|does not hold"):
            fit = moving(walked(moves))
        reached.append(fit.volatility.iloc[n // 2 + 40])
        lost += len(fit.outliers("spike", "fit")) + len(fit.outliers("jump", "fit"))
    assert 4 < np.median(reached) < 6
    assert lost <= 4


def test_no_result_depends_on_a_unit():
    series = summed(DRIFT + by_garch(1500, np.random.default_rng(0)))
    fit, other = moving(observed(series, WALK)), moving(observed(series * 1e4, WALK, delta=1e-3))
    units = [1e4 / 1e-3**0.5, 1e7, 1e-3, 1, 1]
    np.testing.assert_allclose(other.coef / units, fit.coef, 1e-6)
    np.testing.assert_allclose(other.se / units, fit.se, 1e-6)
    bands = (one.forecast(5, nsim=500, seed=1).upper.to_numpy() for one in (other, fit))
    np.testing.assert_allclose(next(bands) / 1e4, next(bands), 1e-6)


def test_the_warning_of_spells_names_the_remedy_which_ends_it():
    y = walked(shocks())
    with pytest.warns(pr.YuimaWarning, match="Calm and wild spells alternate"):
        (note,) = (constant := pr.qmleRobust(y)).warnings
    fit = pr.qmleRobust(y, **note.remedy)
    before, after = (one.diagnostics().to_frame().loc["clustering"] for one in (constant, fit))
    assert before["pvalue"] < 1e-6
    assert "volatility='moving'" in before["meaning"]
    assert after["pvalue"] > 0.01


def test_on_the_s_and_p_500_it_follows_archs_volatility_and_finds_no_string_of_jumps():
    arch = pytest.importorskip("arch")
    prices = np.log(pytest.importorskip("arch.data.sp500").load()["Adj Close"])
    fit = moving(observed(prices, WALK), cov_type="hac")
    peer = arch.arch_model(100 * prices.diff().dropna(), o=1, dist="t").fit(disp="off")
    assert np.log(fit.volatility).corr(np.log(peer.conditional_volatility)) > 0.95
    assert len(fit.outliers("spike", "fit")) == 0
    assert 2008 not in fit.outliers("jump", "fit").times.year


def test_a_stored_fit_keeps_it(tmp_path):
    fit = moving(overwritten(walked(shocks()), 100, 50))
    pr.save_fit(fit, tmp_path / "fit.json")
    for copy in (pr.load_fit(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        pd.testing.assert_series_equal(copy.volatility, fit.volatility)
        assert str(copy) == str(fit)


def test_the_summary_gives_the_latest_volatility_and_the_long_run_one():
    moves = shocks()
    fit = moving(observed(summed(moves), pr.setModel(0, "s")))
    sizes = plain_volatility([*moves, 0], *fit.coef)
    assert f"latest {sizes[-1]:.4g}, long-run {np.mean(sizes[:-1] ** 2) ** 0.5:.4g}" in str(fit)


@pytest.mark.parametrize("divergence", [None, "holder"])
def test_the_tools_take_it(divergence):
    y, options = walked(shocks(), drift=0.2), {"divergence": divergence, "volatility": "moving"}
    chosen = pr.IC(["0", "m", "m + a*sin(t)"], ["s", "s*exp(b*cos(t))"], y, **options)
    assert list(chosen.best.coef.index) == list(TRUTH)
    assert chosen.to_frame()[["AIC", "BIC", "QBIC"]].notna().all(axis=None)
    alone = moving(y, pr.qmleRobust if divergence else pr.qmle)
    pd.testing.assert_series_equal(
        pr.fit_windows(y, 3000, **options).coef.iloc[0], alone.coef, check_names=False
    )
    shrunk = pr.lasso(y, {"m": 1e4}, **options).lasso
    assert shrunk["m"] == 0
    assert shrunk["vol_reaction"] == pytest.approx(alone.coef["vol_reaction"], rel=0.3)
    assert alone.test("vol_leverage = 0").pvalue < 1e-6
    assert alone.derive("vol_half_life/5").iloc[0, 0] == alone.coef["vol_half_life"] / 5


def test_a_bound_that_the_user_set_is_kept_and_told():
    with pytest.warns(pr.YuimaWarning, match=r"on a bound \(vol_half_life = 10\)"):
        moving(walked(shocks()), upper={"vol_half_life": 10})


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda y: moving(y, observation_noise=True), "does not go with observation_noise"),
        (lambda y: moving(y, pr.change_points), "follows any change by itself"),
        (lambda y: moving(y, fixed={"vol_half_life": 0}), "must be above 0"),
        (lambda y: pr.qmle(y, volatility="garch"), "volatility must be"),
        (lambda y: moving(pr.setYuima(y.data, pr.setModel(0, "vol_reaction"))), "Rename"),
    ],
)
def test_what_it_cannot_do_is_refused(call, words):
    with pytest.raises(pr.YuimaError, match=words):
        call(walked(shocks(200)))


def test_a_slice_of_the_random_trials():
    table = outliers.run(range(4), jobs=1, moving=True)
    assert table["right"].all(), outliers.failures(table)


def test_noise_is_met_with_a_remedy_that_goes_with_it():
    series = summed(shocks(20_000)) + 0.5 * np.random.default_rng(1).normal(size=20_001)
    with pytest.warns(pr.YuimaWarning, match="partly undoes"):
        (note,) = moving(observed(series, WALK)).warnings
    coarser = moving(observed(series, WALK, **note.remedy))
    assert abs(coarser.coef["s"] - 1) < 3 * coarser.se["s"]


def test_each_part_of_the_recursion_may_be_held_at_zero():
    y = walked(by_the_recursion(3000, np.random.default_rng(0), (30, 0, 0.06)))
    fit = moving(y, fixed={"vol_reaction": 0})
    assert_near(fit, {"s": 1, "m": DRIFT, "vol_half_life": 30, "vol_leverage": 0.06})
    held = quiet(moving, y, fixed={"vol_reaction": 0, "vol_leverage": 0})
    assert held.coef["s"] == quiet(pr.qmleRobust, y).coef["s"]
    assert not any("does not move" in note for note in held.warnings)


def test_a_part_of_the_data_may_be_fitted_with_it():
    y = walked(shocks())
    first = pr.qmleL(y, 2000, volatility="moving")
    pd.testing.assert_series_equal(first.coef, moving(walked(shocks()[:2000]), pr.qmle).coef)


def test_the_intervals_hold_where_the_data_span_few_half_lives():
    truth, rng = pd.Series({"s": 1, "vol_half_life": 80}), np.random.default_rng(11)
    by_t = by_normal = 0
    for _ in range(150):
        fit = quiet(moving, walked(by_the_recursion(1500, rng, (80, 0.025, 0))), pr.qmle)
        low, high = fit.confint(parm=list(truth.index)).T.to_numpy()
        by_t += ((low < truth) & (truth < high)).mean() / 150
        misses = np.abs(np.log(fit.coef.clip(1e-9) / truth) * fit.coef / fit.se).dropna()
        by_normal += (misses < 1.96).sum() / 300
    assert by_t > max(0.88, by_normal + 0.02)


@pytest.mark.parametrize("cov_type", ["model", "hac"])
def test_a_stored_fit_and_a_derived_quantity_have_those_intervals_too(cov_type, tmp_path):
    fit = moving(walked(shocks(1000)), cov_type=cov_type)
    pr.save_fit(fit, tmp_path / "fit.json")
    pd.testing.assert_frame_equal(pr.load_fit(tmp_path / "fit.json").confint(), fit.confint())
    np.testing.assert_allclose(fit.derive("s").iloc[0, 2:], fit.confint().loc["s"])


def test_a_bad_values_residual_is_in_units_of_the_volatility_before_it():
    moves = shocks()
    row = int(plain_volatility(moves, 1, *RECURSION.values()).argmax())
    series = summed(moves)
    series[row] += 100
    fit = moving(observed(series, WALK))
    found = fit.outliers("spike", "fit")
    assert list(found.rows) == [row]
    assert fit.volatility.iloc[row - 1] > 1.5 * fit.coef["s"]
    assert found.residuals.item() == pytest.approx(
        found.sizes.item() / fit.volatility.iloc[row - 1]
    )
