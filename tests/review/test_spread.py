"""cov_type, and the warnings that the model does not hold."""

import numpy as np
import pandas as pd
import pytest

import pyuima_robust as pr
from comparisons.accuracy.processes import PROCESSES, summed
from tests import released
from tests.examples import ESTIMATORS, exact, observed, ou_path, pair_path, paper_path, quiet, walk
from tests.likelihood import plain

each_estimator = pytest.mark.parametrize("estimator", ESTIMATORS.values(), ids=ESTIMATORS)


def drawn(process, n=2000, seed=0):
    return summed(PROCESSES[process](np.random.default_rng(seed), n))


def test_the_gaussian_sandwich_has_its_closed_form():
    y = drawn("t(8)")
    squares = np.diff(y.data.values[:, 0]) ** 2
    expected = squares.std() / np.sqrt(2000) / 2 / np.sqrt(squares.mean())
    assert pr.qmle(y, cov_type="sandwich").se["sigma"] == pytest.approx(expected)


def test_the_drift_stage_has_statsmodels_errors():
    api = pytest.importorskip("statsmodels.api")
    y = pr.setYuima(ou_path().data, pr.setModel("a + b*x", "s"))
    x, h = y.data.values[:, 0], y.sampling.delta
    theirs = api.OLS(np.diff(x) / h, api.add_constant(x[:-1])).fit(cov_type="HC0").cov_params()
    np.testing.assert_allclose(pr.qmle(y, cov_type="sandwich").vcov.iloc[1:, 1:], theirs, 1e-6)


@pytest.mark.parametrize("name", ESTIMATORS)
def test_the_sandwich_in_two_dimensions_is_that_of_the_plain_terms(name):
    y = pair_path(n=500)
    fit, names = quiet(ESTIMATORS[name], y, cov_type="sandwich"), ["s1", "r", "s2"]

    def terms(point):
        scaled, _, S = plain.moments(y, {**fit.coef, **dict(zip(names, point, strict=True))})
        return plain.terms(scaled, S, name, 0.2)

    point = fit.coef[names].to_numpy()
    hessian = plain.jacobian(lambda p: plain.jacobian(terms, p, 1e-4).sum(axis=1), point, 1e-4)
    pulls = np.linalg.solve(hessian, plain.jacobian(terms, point))
    np.testing.assert_allclose(fit.vcov.loc[names, names], pulls @ pulls.T, 1e-4)


@pytest.mark.parametrize("cov_type", ["sandwich", "hac"])
def test_a_right_model_gets_about_its_own_errors(cov_type):
    jumpy = pr.simulate(released.JUMPY, 1, 1, 0, released.JUMPY_TRUTH, Terminal=100, n=400_000)
    shared = pr.simulate(pr.setModel("m + 30*(s - 1)", "s"), 1, 1, 0, {"s": 1, "m": 0}, n=5000)
    cases = [(pr.qmle, jumpy, {"threshold": 0.03}), (pr.qmleRobust, shared, {})]
    cases += [(estimator, pair_path(n=20_000), {}) for estimator in ESTIMATORS.values()]
    for estimator, y, options in cases:
        fit, usual = (quiet(estimator, y, cov_type=kind, **options) for kind in (cov_type, "model"))
        assert (fit.cov_type, list(fit.coef)) == (cov_type, list(usual.coef))
        np.testing.assert_allclose(fit.se, usual.se, rtol=0.12)


@pytest.mark.parametrize(
    ("process", "cov_type", "least"),
    [("t(3)", "sandwich", 0.93), ("t(3)", "hac", 0.93), ("stochastic volatility", "hac", 0.9), ("GARCH", "hac", 0.9)],
)  # fmt: skip
def test_coverage_where_the_model_is_wrong(process, cov_type, least):
    limit = quiet(pr.qmleRobust, drawn(process, 10**6, seed=1000)).coef["sigma"]
    fits = (quiet(pr.qmleRobust, drawn(process, seed=k), cov_type=cov_type) for k in range(800))
    low, high = np.array([fit.confint().iloc[0] for fit in fits]).T
    assert least <= np.mean((low < limit) & (limit < high)) <= 0.97


def test_a_night_adds_nothing_to_the_hac_error():
    days = [pd.date_range(f"2024-01-0{day} 09:30", periods=300, freq="min") for day in (2, 3)]

    def error(overnight):
        series = pd.Series(walk(599) + overnight * (np.arange(600) >= 300), days[0].append(days[1]))
        return pr.qmle(observed(series, time_unit="min", max_gap="1h"), cov_type="hac").se["sigma"]

    assert error(0) == pytest.approx(error(500))


@each_estimator
def test_short_intervals_are_warned_of_and_the_honest_one_is_shown(estimator, tmp_path):
    y = drawn("stochastic volatility")
    honest = estimator(y, cov_type="hac")
    with pytest.warns(pr.YuimaWarning, match="too short.*cov_type='hac'") as caught:
        fit = estimator(y)
    assert len(caught) == 1
    assert f"factor of {honest.se['sigma'] / fit.se['sigma']:.1f}" in fit.warnings[0]
    assert f"{honest.confint().iloc[0, 1]:.5g}" in fit.summary()
    assert "too short" in quiet(estimator, y, cov_type="sandwich").warnings[0]
    for one in (fit, honest):
        pr.save_fit(one, tmp_path / "fit.json")
        assert pr.load_fit(tmp_path / "fit.json") == one
        assert pr.load_fit(tmp_path / "fit.json").summary() == one.summary()


@pytest.mark.parametrize(
    ("name", "prob"), [("gaussian", 0), ("holder", 0), ("holder", 0.05), ("density-power", 0.01)]
)
def test_right_and_contaminated_models_seldom_warn(name, prob):
    paths = (pr.add_spikes(y, prob, 1, k) for k, y in enumerate(paper_path(n=1000, nsim=500)))
    assert sum(bool(quiet(ESTIMATORS[name], y).warnings) for y in paths) <= 5


def test_a_gaussian_fit_ruled_by_outliers_points_to_the_robust_one():
    for cov_type in ("model", "hac"):
        note, *_ = quiet(pr.qmle, pr.add_spikes(paper_path(), seed=1), cov_type=cov_type).warnings
        assert note.startswith("Outliers rule")
        assert note.remedy == {"estimator": "holder"}


@each_estimator
def test_bounce_and_short_steps_are_warned_of_once(estimator):
    rng = np.random.default_rng(0)
    bounce = rng.normal(0, 3, 2001)
    (note,) = quiet(estimator, observed(walk(2000) + bounce)).warnings
    assert "bounce" in note
    steps = rng.lognormal(0, 3, 2001)
    prices = pd.Series((rng.normal(size=2001) * np.sqrt(steps)).cumsum(), steps.cumsum())
    assert not estimator(observed(prices)).warnings
    (note,) = quiet(estimator, observed(prices + bounce / 3)).warnings
    assert "shortest steps" in note
    assert "--every" in note


def test_a_modelled_mean_reversion_is_no_bounce():
    y = exact("OU", 3000, 0.4)
    assert not pr.qmle(y, transition="moments").warnings


@pytest.mark.parametrize("unit", [1e-4, 1, 1e4])
def test_two_stage_errors_stay_near_their_own_stages_in_any_unit(unit):
    model, truth = pr.setModel("mu*x", "s*x^g"), {"mu": 0.1, "s": 0.2, "g": 1}
    for y in pr.simulate(model, 30, 1, 50, truth, Terminal=2, n=504):
        data = pr.setData(y.data.values * unit, 1 / 252)
        fit, own = (quiet(pr.qmle, pr.setYuima(data, m)) for m in (model, pr.setModel(0, "s*x^g")))
        assert (fit.se[["s", "g"]] / own.se - 1).abs().max() <= 0.1


def test_auto_says_where_the_estimates_never_level_off():
    y = drawn("stochastic volatility", 5000)
    assert "never level off" in quiet(pr.qmleRobust, y, lam="auto").warnings[-1]
    assert not quiet(pr.lambda_path, y).levels_off
    assert pr.lambda_path(pr.add_spikes(paper_path(), seed=1)).levels_off


@pytest.mark.parametrize("estimator", [pr.qmle, pr.qmleRobust])
def test_diagnostics_see_each_fault_and_not_a_few_outliers(estimator):
    def failed(y):
        frame = quiet(estimator, y).diagnostics().to_frame()
        return set(frame.index[frame["pvalue"] < 0.001])

    noise = np.random.default_rng(1).normal(size=5001)
    assert failed(drawn("t(3)", 5000)) == {"tails"}
    assert "clustering" in failed(drawn("GARCH", 5000))
    assert failed(summed(noise[1:] + 0.2 * noise[:-1])) == {"autocorrelation"}
    assert failed(pr.add_spikes(paper_path(), seed=1)) == set()
    assert failed(pr.add_spikes(pair_path(), sd=5, seed=1)) == set()


def test_diagnostics_hold_their_level():
    frames = [
        quiet(pr.qmleRobust, drawn("normal", 500, k)).diagnostics().to_frame() for k in range(400)
    ]
    assert (np.mean([frame["pvalue"] < 0.05 for frame in frames], axis=0) < 0.08).all()


def test_an_unknown_cov_type_is_refused():
    with pytest.raises(pr.YuimaError, match="Did you mean 'hac'"):
        pr.qmle(ou_path(), cov_type="HAC")


@pytest.mark.parametrize("drift", [0, "m"])
def test_a_frozen_spell_is_not_blamed_on_a_moving_volatility(drift):
    moves = np.random.default_rng(3).normal(size=1000)
    moves[400:600] = 0
    series, model = moves.cumsum(), pr.setModel(drift, "s")
    frozen = quiet(pr.qmleRobust, pr.setYuima(pr.setData(series, delta=1), model))
    assert frozen.coef["s"] < 0.9
    assert "mark them as missing" in frozen.warnings[0]
    assert "moving" not in " ".join(frozen.warnings)
    fit = pr.qmleRobust(pr.setYuima(pr.setData(series[moves != 0], delta=1), model))
    assert abs(fit.coef["s"] - 1) < 3 * fit.se["s"]
