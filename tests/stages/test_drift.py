"""The robust drift, and runs of bad values, on exact paths."""

import numpy as np
import pandas as pd
import pytest

import pyuima_robust as pr
from tests.examples import exact, observed, overwritten, quiet, walk
from tests.likelihood import plain


def test_the_long_run_mean_of_a_skewed_diffusion_is_right():
    paths = exact("CIR", 5000, count=60)
    robust, gaussian = (
        pd.DataFrame([quiet(estimator, y).coef for y in paths])
        for estimator in (pr.qmleRobust, pr.qmle)
    )
    assert robust["mu"].mean() == pytest.approx(0.04, abs=3 * robust["mu"].sem())
    assert np.isclose(robust[["a", "mu"]], gaussian[["a", "mu"]], 1e-6).mean() > 0.9


def test_the_drift_is_statsmodels_least_squares_on_the_steps_that_are_kept():
    api = pytest.importorskip("statsmodels.api")
    y = pr.setYuima(exact("OU", 2000, jumps=0.01).data, pr.setModel("c + b*x", "s"))
    fit, x = quiet(pr.qmleRobust, y), y.data.values[:, 0]
    cleaned = fit.cleaned().data
    sound = np.isin(y.sampling.grid, cleaned.sampling.grid)
    kept = sound[1:] & sound[:-1]
    kept[np.flatnonzero(sound)[:-1][cleaned.skipped]] = False
    assert (~kept).sum() > 5
    theirs = api.OLS(252 * np.diff(x)[kept], api.add_constant(x[:-1][kept])).fit(cov_type="HC0")
    np.testing.assert_allclose([fit.coef[1:], fit.se[1:]], [theirs.params, theirs.bse], 1e-6)


def test_the_drift_of_the_sp500_is_near_the_realised_one():
    logs = np.log(pytest.importorskip("arch.data.sp500").load()["Adj Close"])
    fit = pr.qmleRobust(observed(logs, pr.setModel("m", "s"), delta=1 / 252), cov_type="hac")
    assert fit.coef["m"] == pytest.approx(252 * logs.diff().mean(), abs=0.01)


def power_law():
    return pr.setYuima(exact("GBM", 1000).data, pr.setModel("mu*x", "s*x^g"))


RUNS = {
    "a code for missing": (lambda: exact("OU", 1000), -999),
    "a slip of the decimal point": (lambda: exact("CIR", 1000, s=0.3), lambda x: x / 100),
    "outside the domain": (lambda: exact("CIR", 1000, s=0.3), -999),
    "zeros": (lambda: exact("GBM", 1000), 0),
    "a high code": (power_law, 9999),
    "another unit": (power_law, lambda x: x * 1000),
}


@pytest.mark.parametrize(
    "options", [{}, {"divergence": "density-power"}, {"transition": "moments"}]
)
@pytest.mark.parametrize("length", [1, 2, 5, 20])
@pytest.mark.parametrize(("make", "values"), RUNS.values(), ids=RUNS)
def test_a_run_of_bad_values_moves_no_estimate_and_is_listed(make, values, length, options):
    y, rows = make(), np.arange(400, 400 + length)
    fit = quiet(pr.qmleRobust, overwritten(y, rows, values), **options)
    series = y.data.values[:, 0]
    missing = pd.Series(series, y.sampling.grid).drop(y.sampling.grid[rows])
    expected = quiet(pr.qmleRobust, observed(missing, y.model, max_gap=1.5 / 252), **options)
    assert ((fit.coef - expected.coef) / expected.se).abs().max() < 0.1
    assert list(fit.outliers("spike").rows) == list(rows)
    assert list(fit.cleaned().data.values[:, 0]) == list(missing)
    assert (fit.weights.iloc[399 : 400 + length] < 1e-3).all()
    _, left_out = fit.plot().axes[2].lines
    assert len(left_out.get_xdata()) == (fit.weights < 0.1).sum() > length


@pytest.mark.parametrize("rows", [[0, 1, 2], [998, 999, 1000], [300, 301, 305, 306, 307, 315]])
def test_runs_at_the_ends_and_close_together_are_found(rows):
    y = exact("OU", 1000)
    fit, clean = quiet(pr.qmleRobust, overwritten(y, rows, -999)), quiet(pr.qmleRobust, y)
    assert list(fit.outliers("spike").rows) == rows
    assert ((fit.coef - clean.coef) / clean.se).abs().max() < 0.5


def test_cleaned_data_span_the_spikes_and_leave_out_the_jumps():
    series = walk(1000) + 40 * (np.arange(1001) > 700)
    series[[100, 101]] = -999
    cleaned = pr.qmleRobust(observed(series)).cleaned()
    assert np.diff(cleaned.sampling.grid)[98:101].tolist() == [1, 3, 1]
    assert cleaned.sampling.grid[np.flatnonzero(cleaned.data.skipped)].tolist() == [700]
    assert "1 increment that jumped" in repr(cleaned)
    assert pr.qmle(cleaned).coef["sigma"] == pytest.approx(np.diff(walk(1000)).std(), rel=0.01)


def test_jumps_are_seldom_taken_for_runs():
    fits = [quiet(pr.qmleRobust, y) for y in exact("OU", 2000, count=20, jumps=0.01)]
    assert np.mean([2001 - len(fit.cleaned()) for fit in fits]) < 3


def test_a_path_that_wanders_out_of_the_domain_is_warned_of_or_refused():
    y = exact("CIR", 2000)
    lowest = int(y.data.values.argmin())
    with pytest.warns(pr.YuimaWarning) as caught:
        pr.qmleRobust(overwritten(y, [lowest], -1e-4), transition="moments")
    assert "undefined at 1 observation" in str(caught[0].message)
    with pytest.raises(pr.YuimaError, match="not a finite number at observation 101"):
        pr.qmleRobust(overwritten(y, slice(100, 1200), -1))


def test_an_event_with_a_large_effect_is_information():
    model, event = (
        pr.setModel("b*X", "s", covariates="X"),
        {"X": 1.0 * (np.arange(1001) % 100 == 50)},
    )
    y = pr.simulate(model, 1, 1, 0, {"b": 30, "s": 1}, covariates=event, delta=1, n=1000)
    assert quiet(pr.qmleRobust, y).coef["b"] == pytest.approx(30, abs=1)


def test_a_run_in_a_covariate_does_not_rule_the_drift():
    model, wave = pr.setModel("b*X", "s", covariates="X"), np.sin(np.arange(3001) / 100)
    y = pr.simulate(model, 1, 1, 0, {"b": 2, "s": 1}, covariates={"X": wave}, delta=0.01, n=3000)
    coded = np.where(np.isin(np.arange(3001), [500, 501, 502]), -999, wave)
    fit = quiet(pr.qmleRobust, observed(y.data.values, model, delta=0.01, covariates={"X": coded}))
    assert fit.coef["b"] == pytest.approx(quiet(pr.qmle, y).coef["b"], abs=0.2 * fit.se["b"])


def test_a_jump_from_the_first_value_stays_in_the_papers_objective():
    model = pr.setModel(0, "(a + b*x^2)/(1 + x^2)")
    series = np.append(0, 30 + walk(999, 0.1))
    y = observed(series, model, delta=0.001)
    fit = quiet(pr.qmleRobust, y, divergence="density-power", fixed={"a": 0.5})
    expected = -plain.objective(y, dict(fit.fullcoef), "density-power", 0.2, False) + 1000 / 0.2
    assert fit.min == pytest.approx(expected)
