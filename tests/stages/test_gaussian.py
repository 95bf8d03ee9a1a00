import numpy as np
import pytest
from scipy import stats

import pyuima_robust as pr
from tests.examples import OU, OU_TRUTH, observed, ou_path, pair_path, quiet, walk
from tests.likelihood import plain


def test_brownian_closed_form():
    series = walk(sigma=0.0104)
    fit = pr.qmle(observed(series))
    sigma = np.sqrt(np.mean(np.diff(series) ** 2))
    assert fit.coef["sigma"] == pytest.approx(sigma, rel=1e-10)
    assert fit.se["sigma"] == pytest.approx(sigma / np.sqrt(2000), rel=1e-6)
    assert fit.logLik == pytest.approx(
        stats.norm.logpdf(np.diff(series), 0, sigma).sum(), rel=1e-12
    )
    assert pytest.approx((2 * fit.min + 2, 2 * fit.min + np.log(1000))) == (fit.AIC, fit.BIC)


@pytest.mark.parametrize("joint", [False, True])
def test_ou_is_least_squares_and_the_first_stage_has_no_drift(joint):
    y = ou_path()
    x, h = y.data.values[:, 0], y.sampling.delta
    (slope, intercept), (leftover,), *_ = np.polyfit(x[:-1], np.diff(x), 1, full=True)
    s = np.sqrt((leftover if joint else np.sum(np.diff(x) ** 2)) / 20)
    fit = quiet(pr.qmle, y, joint=joint)
    assert dict(fit.coef) == pytest.approx(
        {"s": s, "a": -slope / h, "mu": -intercept / slope}, rel=1e-8
    )
    assert list(fit.coef.index) == ["s", "a", "mu"]
    assert fit.min == pytest.approx(-pr.quasilogl(y, fit.coef), rel=1e-13)


def test_the_covariance_inverts_the_full_hessian_block_by_block():
    y = pair_path()
    fit = pr.qmle(y)

    def value(point):
        return plain.objective(y, dict(zip(fit.coef.index, point, strict=True)), "gaussian")

    hessian = plain.jacobian(lambda p: plain.jacobian(value, p, 1e-4), fit.coef.to_numpy(), 1e-4)
    hessian[:3, 3:] = hessian[3:, :3] = 0
    np.testing.assert_allclose(fit.vcov, np.linalg.inv(-hessian), rtol=1e-3, atol=1e-9)


def test_fixed_parameters_appear_in_fullcoef_only():
    fit = pr.qmle(ou_path(), fixed={"mu": 1})
    assert list(fit.coef.index) == ["s", "a"]
    assert dict(fit.fullcoef) == {**fit.coef, "mu": 1}


def test_a_shared_parameter_forces_a_joint_fit_and_is_listed_once():
    y = pr.simulate(pr.setModel("-s*x + m", "s"), n=1000, true_parameter={"s": 1, "m": 0}, seed=1)
    with pytest.warns(pr.YuimaWarning, match="'s' occurs in both"):
        fit = pr.qmle(y)
    assert fit == pr.qmle(y, joint=True)
    assert list(fit.coef.index) == ["s", "m"]


@pytest.mark.parametrize("method", ["L-BFGS-B", "BFGS", "CG", "Nelder-Mead", "Brent"])
def test_rs_methods_reach_the_same_maximum(method):
    fit = pr.qmle(ou_path(), {"s": 1, "a": 1, "mu": 0}, method, lower={"s": 0})
    np.testing.assert_allclose(fit.coef, pr.qmle(ou_path()).coef, rtol=1e-7)


def jump_path(df, truth, coefficient="1"):
    model = pr.setModel(0, "s", jump_coeff=coefficient, measure={"intensity": "lambda", "df": df})
    y = pr.simulate(
        model, Terminal=50, n=20_000, seed=1, true_parameter={"s": 0.2, "lambda": 2, **truth}
    )
    changes = np.diff(y.data.values[:, 0])
    return y, changes[abs(changes) <= 0.06], changes[abs(changes) > 0.06]


def test_threshold_closed_forms():
    y, small, large = jump_path("dnorm(z, m, b)", {"m": 0.5, "b": 1}, coefficient="2")
    fit = pr.qmle(y, threshold=0.06)
    s, rate = np.sqrt(np.mean(small**2) / 0.0025), len(large) / 50
    assert dict(fit.coef) == pytest.approx(
        {"s": s, "lambda": rate, "m": large.mean() / 2, "b": large.std() / 2}
    )
    assert fit.se["lambda"] == pytest.approx(np.sqrt(rate / 50))
    expected = stats.norm.logpdf(small, 0, s * 0.05).sum() + len(large) * (np.log(rate) - 1)
    expected += stats.norm.logpdf(large, large.mean(), large.std()).sum()
    assert -fit.min == pytest.approx(expected) == pr.quasilogl(y, fit.coef, threshold=0.06)
    assert fit.weights.sum() == len(small)


@pytest.mark.parametrize("start", [None, {"k": 3e4, "r": 1e-4, "lambda": 1e4}])
def test_gamma_jumps_match_scipy(start):
    y, _, large = jump_path("dgamma(z, k, scale = r)", {"k": 3, "r": 0.5})
    shape, _, scale = stats.gamma.fit(large, floc=0)
    assert list(pr.qmle(y, start, threshold=0.06).coef[["k", "r"]]) == pytest.approx([shape, scale])


def test_a_jump_coefficient_is_estimated():
    y, _, large = jump_path("dnorm(z)", {"g": 2}, coefficient="g")
    assert pr.qmle(y, threshold=0.06).coef["g"] == pytest.approx(np.sqrt(np.mean(large**2)))


def test_jumps_outside_the_laws_support_are_counted():
    y, _, large = jump_path("dnorm(z, 2, 1)", {})
    model = pr.setModel(0, "s", jump_coeff=1, measure={"intensity": "lambda", "df": "dexp(z, r)"})
    with pytest.warns(pr.YuimaWarning, match=f"{np.sum(large < 0)} of the {len(large)}"):
        fit = pr.qmle(pr.setYuima(y.data, model), threshold=0.06)
    assert fit.coef["r"] == pytest.approx(1 / large[large > 0].mean())


def test_threshold_refusals():
    y, *_ = jump_path("dnorm(z, 0, b)", {"b": 1})
    for threshold, cause in (
        (None, "needs threshold"),
        (99, "too few"),
        (1e-12, "Every increment"),
    ):
        with pytest.raises(pr.YuimaError, match=cause):
            pr.qmle(y, threshold=threshold)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"start": {"sigma": 1}}, "'sigma', which is not a parameter"),
        ({"start": [1, 2, 3]}, "map names to numbers"),
        ({"start": {"s": np.nan}}, "finite"),
        ({"fixed": {"s": 5}, "upper": {"s": 1}}, "outside its bounds"),
        ({"lower": {"s": 2}, "upper": {"s": 1}}, "not below"),
        ({"fixed": OU_TRUTH}, "no free parameter"),
        ({"fixed": {"s": 0}}, "variance is zero"),
        ({"method": "SANN"}, "method must be one of"),
        ({"print": True}, "prints nothing"),
    ],
)
def test_refused_arguments(options, cause):
    with pytest.raises(pr.YuimaError, match=cause):
        pr.qmle(ou_path(), **options)


@pytest.mark.parametrize(
    ("y", "cause"),
    [
        (pr.setYuima(pr.setData(walk())), "needs a model"),
        (pr.setYuima(model=OU), "with data"),
        (observed([3.0] * 50), "constant"),
        (observed([1, 2, 4], OU), "too few"),
        (observed(walk(), pr.setModel("a")), "diffusion of 'x' is 0"),
        (observed([1, 2, -1, 3, 4], pr.setModel(0, "s*sqrt(x)")), r"observation 3 \(x = -1"),
        (observed([1, 2, -1, 3, 4], pr.setModel(0, "s*x^g")), r"observation 3 \(x = -1"),
        (observed([1, 0, 2, 3, 4], pr.setModel(0, "s*x")), "zero or singular at observation 2"),
        (observed([1, 2, -1, 3, 4], pr.setModel("a*log(x)", "s")), "drift of x.*observation 3"),
    ],
)
@pytest.mark.parametrize("estimator", [pr.qmle, pr.qmleRobust])
def test_refused_data(estimator, y, cause):
    with pytest.raises(pr.YuimaError, match=cause):
        estimator(y)


@pytest.mark.parametrize("coefficient", [-4, 4])
@pytest.mark.parametrize("law", ["dnorm(z, 3, 1)", "dexp(z, 1)", "dgamma(z, 3, 1)"])
def test_a_jump_coefficient_of_either_sign_is_found(law, coefficient):
    model = pr.setModel(0, "s", jump_coeff="c", measure={"intensity": 5, "df": law})
    y = pr.simulate(model, true_parameter={"s": 0.1, "c": coefficient}, Terminal=20, n=8000, seed=1)
    fit = pr.qmle(y, threshold=0.03)
    assert abs(fit.coef["c"] - coefficient) < 3 * fit.se["c"] < 1.5
