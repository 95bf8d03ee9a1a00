import json

import numpy as np
import pandas as pd
import pytest

import pyuima_robust as pr
from tests.examples import OU, exact, observed, quiet, walk


@pytest.fixture(scope="module", params=["model", "sandwich", "hac"])
def fit(request):
    return pr.qmleRobust(exact("OU", 5000), cov_type=request.param)


def test_a_parameter_alone_has_its_own_error_and_interval(fit):
    found = fit.derive(["s", "a", "mu"], level=0.9)
    expected = pd.concat([fit.coef.rename("estimate"), fit.se, fit.confint(0.9)], axis=1)
    pd.testing.assert_frame_equal(found, expected)


def test_a_half_life_has_the_image_of_its_rates_interval(fit):
    found, a = fit.derive({"half-life": "log(2)/a"}).loc["half-life"], fit.coef["a"]
    ends = np.log(2) / fit.confint().loc["a"].to_numpy()[::-1]
    np.testing.assert_allclose(found, [np.log(2) / a, np.log(2) * fit.se["a"] / a**2, *ends], 1e-12)


def test_the_error_of_several_parameters_uses_their_covariance(fit):
    s, a, mu = fit.coef
    slopes = np.array([s / a, mu - s * s / 2 / a**2, a])
    error = fit.derive("a*mu + s^2/(2*a)")["se"].item()
    assert error == pytest.approx(np.sqrt(slopes @ fit.vcov @ slopes), rel=1e-12)


def test_a_rate_that_may_be_zero_has_no_longest_half_life():
    fit = quiet(pr.qmle, exact("OU", 2500, a=0.01, seed=1))
    low, high = fit.confint(0.999).loc["a"]
    assert low < 0 < fit.coef["a"]
    found = fit.derive(["log(2)/a", "-1/a^2", "log(a)", "a^2"], 0.999).iloc[:, 2:]
    expected = [
        [np.log(2) / high, np.inf],
        [-np.inf, -1 / high**2],
        [np.nan, np.log(high)],
        [0, high**2],
    ]
    np.testing.assert_allclose(found, expected, atol=1e-4)


@pytest.mark.parametrize("formula", ["1/(a^2/2)", "(a^2/2)^-1", "-2/(-a^2)"])
def test_a_pole_is_found_however_it_is_written(formula):
    fit = quiet(pr.qmle, exact("OU", 2500, a=0.01, seed=1))
    highest = fit.confint(0.999).loc["a"].iloc[1]
    ends = fit.derive(formula, 0.999).iloc[0, 2:]
    np.testing.assert_allclose(ends, [2 / highest**2, np.inf])


def test_fixed_values_constants_and_functions_may_be_used():
    model = pr.setModel("m", "k*s", constants={"k": 2}, functions={"twice": "function(u) 2*u"})
    fit = pr.qmle(observed(walk(), model), fixed={"m": 0.01})
    found = fit.derive({"all": "twice(s)*k + m", "held": "m*pi"})
    np.testing.assert_allclose(found.iloc[0, :2], [4 * fit.coef["s"] + 0.01, 4 * fit.se["s"]])
    np.testing.assert_allclose(found.loc["held"], np.array([1, 0, 1, 1]) * 0.01 * np.pi)


@pytest.mark.parametrize(("cov_type", "theirs"), [("model", "nonrobust"), ("sandwich", "HC0")])
def test_a_regression_is_tested_as_by_statsmodels(cov_type, theirs):
    formula = pytest.importorskip("statsmodels.formula.api")
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(801, 2)), columns=["u", "w"])
    frame["y"] = 0.3 * frame["u"] + 0.2 * frame["w"] + rng.normal(size=801)
    model = pr.setModel("c + a*u + b*w", "s", covariates=["u", "w"])
    y = observed(frame["y"].cumsum().shift(fill_value=0), model, covariates=frame[["u", "w"]])
    found = pr.qmle(y, joint=True, cov_type=cov_type).test("a = b", "c == 0.02")
    ols = formula.ols("y ~ u + w", frame[:-1]).fit(cov_type=theirs)
    expected = ols.wald_test("u = w, Intercept = 0.02", use_f=False, scalar=True)
    # Least squares divides the variance by n - 3, and the likelihood by n.
    factor = 800 / 797 if cov_type == "model" else 1
    assert found.statistic == pytest.approx(expected.statistic * factor, rel=1e-6)
    assert found.pvalue == pytest.approx(expected.pvalue, rel=0.02 if factor > 1 else 1e-6)


def test_a_test_rejects_at_the_end_of_the_interval(fit):
    assert fit.test(f"a = {fit.confint().loc['a'].iloc[0]:.17g}").pvalue == pytest.approx(0.05)


def test_a_true_restriction_is_rejected_one_time_in_twenty():
    paths = exact("CKLS", 1000, count=400, a=20)
    fits = [quiet(pr.qmle, y, joint=True, fixed={"a": 20}) for y in paths]
    assert 0.025 < np.mean([fit.test("g = 0.75", "mu = 0.06").pvalue < 0.05 for fit in fits]) < 0.08


def test_a_chain_is_several_restrictions_and_the_result_shows(fit):
    found = fit.test("s = mu = 1")
    assert found.statistic == pytest.approx(fit.test(["s = 1", "mu = 1"]).statistic)
    assert list(found.to_frame().index) == ["s = mu", "mu = 1"]
    assert "2 restrictions" in repr(found)
    assert "<table" in found._repr_html_()
    assert "p-value" in found.plot().axes[0].get_title()


def test_no_reversion_is_no_ordinary_restriction(fit):
    with pytest.warns(pr.YuimaWarning, match="unit-root test"):
        fit.test("a = 0")


def test_no_growth_is_an_ordinary_restriction():
    for y in exact("GBM", 500, count=20):
        fit = quiet(pr.qmle, y)
        assert fit.test("mu = 0").statistic == pytest.approx((fit.coef / fit.se)["mu"] ** 2)


def test_intervals_that_are_too_short_stay_so_and_the_advice_mends_it():
    rng = np.random.default_rng(1)
    y = observed((rng.normal(size=4000) * np.repeat(rng.lognormal(0, 0.4, 40), 100)).cumsum())
    for ask in (lambda fit: fit.derive("sigma^2"), lambda fit: fit.test("sigma = 1")):
        with pytest.warns(pr.YuimaWarning, match='cov_type="hac"'):
            ask(quiet(pr.qmleRobust, y))
        ask(pr.qmleRobust(y, cov_type="hac"))


def test_a_parameter_on_its_bound_spoils_only_its_own_formulas():
    fit = quiet(pr.qmle, exact("OU", 5000), upper={"a": 2})
    with pytest.warns(pr.YuimaWarning, match="'1/a' has no standard error"):
        assert list(fit.derive(["1/a", "s^2"])["se"].isna()) == [True, False]
    with pytest.raises(pr.YuimaError, match="cannot be tested.*'a' is on a bound"):
        fit.test("a = 1")


def test_they_need_no_data(fit, tmp_path):
    (tmp_path / "fit.json").write_text(json.dumps(fit.to_dict()))
    loaded = pr.load_fit(tmp_path / "fit.json")
    pd.testing.assert_frame_equal(loaded.derive("s/sqrt(2*a)"), fit.derive("s/sqrt(2*a)"))
    assert loaded.test("a = 5").pvalue == fit.test("a = 5").pvalue


@pytest.mark.parametrize(
    ("restrictions", "message"),
    [
        ([], "needs a restriction"),
        (["a"], "has no '='"),
        (["a > 1"], "is an equation"),
        (["a = 1, s = 1"], "separate arguments"),
        (["a = muu"], r"no value for 'muu'. Did you mean 'mu'.*character 5"),
        (["a = x"], "no value for 'x'"),
        (["a = "], r"the formula ends \(character 5\)"),
        (["1 = 2"], "does not vary"),
        (["a = 1", "2*a = 3"], "contradicts"),
        (["log(-a) = 0"], "no finite value"),
        ([{"a": 1}], "must be text"),
    ],
)
def test_bad_restrictions(restrictions, message):
    with pytest.raises(pr.YuimaError, match=message):
        quiet(pr.qmle, observed(exact("OU", 500).data.values, OU)).test(*restrictions)


@pytest.mark.parametrize(
    ("formulas", "message"),
    [
        ({}, "takes formulas by name.*not {}"),
        (3, "takes formulas by name.*not 3"),
        ({"one": 1}, "A formula must be text.*not 1"),
        ("__import__('os')", "A name starts with a letter"),
    ],
)
def test_bad_formulas(formulas, message):
    with pytest.raises(pr.YuimaError, match=message):
        pr.qmle(observed(walk())).derive(formulas)
