"""Lévy laws, compound Poisson jumps and fractional noise, against their closed forms."""

import numpy as np
import pytest
from scipy import special, stats

import pyuima_robust as pr
from tests.examples import quiet


def tempered(s, alpha=0.6, a=1, b=2):
    return a * special.gamma(-alpha) * ((b - s) ** alpha - b**alpha)


# The logarithm of each characteristic function at time 1.
EXPONENTS = {
    "rIG(z, 1, 2)": lambda u: 2 - np.sqrt(4 - 2j * u),
    "rNIG(z, 2, -1, 0.5, 1)": lambda u: (
        1j * u + 0.5 * (np.sqrt(3) - np.sqrt(4 - (1j * u - 1) ** 2))
    ),
    "rgamma(z, shape = 3, scale = 0.5)": lambda u: -3 * np.log(1 - 0.5j * u),
    "rbgamma(z, 3, 2, 4, 1)": lambda u: -3 * np.log(1 - 0.5j * u) - 4 * np.log(1 + 1j * u),
    "rvgamma(z, 3, 2, 1, -1)": lambda u: -1j * u + 3 * np.log(3 / (4 - (1 + 1j * u) ** 2)),
    "rstable(z, 1.4, 0.5, 2, 1)": lambda u: (
        1j * u - (2 * u) ** 1.4 * (1 - 0.5j * np.tan(0.7 * np.pi))
    ),
    "rstable(z, 0.5, -1, 1, 0)": lambda u: -(u**0.5) * (1 + 1j),
    "rstable(z, 1, -0.5, 2, 1)": lambda u: 1j * u - 2 * u * (1 - 1j / np.pi * np.log(u)),
    "rpts(z, 0.6, 1, 2)": lambda u: tempered(1j * u),
    "rnts(z, 0.6, 1, 2, -1, 1, matrix(1, 1, 1))": lambda u: 1j * u + tempered(-1j * u - u**2 / 2),
}


@pytest.mark.parametrize("step", [3, 0.1, 1e-9])
@pytest.mark.parametrize("law", EXPONENTS)
def test_levy_increments_have_their_characteristic_function(law, step):
    model, count = pr.setModel(jump_coeff=1, measure_type="code", measure={"df": law}), 40_000
    request = {"seed": 1, "delta": step, "n": count}
    draws = np.diff(pr.simulate(model, **request).data.values[:, 0])
    # The frequencies at which the law shows, however short the step.
    candidates = np.geomspace(1e-3, 1e12, 300)
    sizes = step * np.abs(EXPONENTS[law](candidates))
    for u in candidates[[np.abs(np.log(sizes / target)).argmin() for target in (0.3, 1)]]:
        expected = np.exp(step * EXPONENTS[law](u))
        assert abs(np.exp(1j * u * draws).mean() - expected) < 4 / np.sqrt(count)


def test_levy_noise_beside_a_wiener_term_and_its_fits():
    model = pr.setModel(0, "s", 1, {"df": "rbgamma(z, 5, 1, 5, 1)"})
    y = pr.simulate(model, true_parameter={"s": 2}, seed=1, Terminal=5, n=5000)
    for fit in (pr.qmleRobust(y), quiet(pr.qmle, y, threshold=0.25)):
        assert fit.coef["s"] == pytest.approx(2, abs=0.07)
    with pytest.raises(pr.YuimaError, match="Lévy noise for Wiener's.*qmleLevy"):
        pr.qmle(y)
    with pytest.raises(pr.YuimaError, match=r"needs abs\(beta\) < alpha"):
        pr.simulate(pr.setModel(0, 1, 1, {"df": "rNIG(z, 1, 2, 1, 0)"}))


SIZES = {
    "dunif(z, -1, 3)": (stats.uniform(-1, 4), {}),
    "dlnorm(z, a, b)": (stats.lognorm(0.5, scale=np.e), {"a": 1, "b": 0.5}),
    "dweibull(z, a, b)": (stats.weibull_min(2, scale=3), {"a": 2, "b": 3}),
    "dchisq(z, a)": (stats.chi2(4), {"a": 4}),
    "dbeta(z, a, b)": (stats.beta(2, 3), {"a": 2, "b": 3}),
    "dt(z, a)": (stats.t(4), {"a": 4}),
    "dcauchy(z, a, b)": (stats.cauchy(1, 2), {"a": 1, "b": 2}),
    "dlogis(z, a, b)": (stats.logistic(1, 2), {"a": 1, "b": 2}),
    "dIG(z, a, b)": (stats.invgauss(1 / 6, scale=4), {"a": 2, "b": 3}),
    "dNIG(z, a, b, c, m)": (stats.norminvgauss(3, 1.5, 1, 1.5), {"a": 2, "b": 1, "c": 1.5, "m": 1}),
}


@pytest.mark.parametrize("df", SIZES)
def test_sizes_have_their_law_and_its_likelihood(df):
    law, truth = SIZES[df]
    model = pr.setPoisson(1, df)
    y = pr.simulate(model, 1, 1, 0, truth, Terminal=1500, n=300_000)
    changes = np.diff(y.data.values[:, 0])
    sizes = changes[changes != 0]
    assert stats.kstest(sizes[:150], law.cdf).pvalue > 0.001
    if truth:
        fit = quiet(pr.qmle, y)
        assert ((fit.coef - [truth[name] for name in fit.coef.index]).abs() < 4 * fit.se).all()
        held = quiet(pr.qmle, pr.setYuima(y.data, pr.setPoisson("k", df)), fixed=truth)
        inside = sizes[law.pdf(sizes) > 0]
        expected = law.logpdf(inside).sum() + len(inside) * (np.log(len(inside) / 1500) - 1)
        assert held.logLik == pytest.approx(expected)


def test_an_intensity_that_depends_on_time():
    model, truth = pr.setPoisson("k*g*t^(g - 1)", "dconst(z, 1)", scale=2), {"k": 300, "g": 0.6}
    coarse = np.array(
        [y.data.values[:, 0] for y in pr.simulate(model, 400, 1, 0, truth, Terminal=4, n=4)]
    )
    np.testing.assert_allclose(coarse.mean(axis=0) / 2, 300 * np.arange(5) ** 0.6, rtol=0.015)
    fit = pr.qmle(pr.simulate(model, 1, 1, 0, truth, Terminal=4, n=200))
    assert ((fit.coef - list(truth.values())).abs() < 3 * fit.se).all()
    with pytest.raises(pr.YuimaError, match="intensity is -.* at time 1"):
        pr.simulate(pr.setPoisson("1 - t", "dnorm(z)"), Terminal=2)


def test_a_poisson_rate_has_its_closed_form():
    y = pr.simulate(pr.setPoisson("k", "dconst(z, 1)"), 1, 1, 0, {"k": 50}, Terminal=4, n=20)
    fit, count = pr.qmle(y), y.data.values[-1, 0]
    assert (fit.coef["k"], fit.se["k"]) == pytest.approx((count / 4, np.sqrt(count) / 4))
    (path,) = fit.plot().axes[0].get_lines()
    np.testing.assert_array_equal(path.get_ydata(), y.data.values[:, 0])


def test_mertons_model():
    jumps = {"jump_coeff": "x*(exp(z) - 1)", "measure": {"intensity": "k", "df": "dnorm(z, m, v)"}}
    model, truth = (
        pr.setModel(0, "s*x", xinit=1, **jumps),
        {"s": 0.05, "k": 30, "m": -0.01, "v": 0.02},
    )
    # With several jumps in a step, each still adds its own exp(z) - 1.
    ends = [
        y.data.values[-1, 0] for y in pr.simulate(model, 4000, 1, None, truth | {"v": 0.2}, n=10)
    ]
    assert np.mean(ends) == pytest.approx((1 + 3 * np.expm1(0.01)) ** 10, rel=0.08)
    sizes = np.zeros(4000)
    sizes[50::100] = np.resize([0.3, -0.2, -0.4, 0.25], 40)
    y = pr.simulate(model, 1, 1, None, {"s": 1e-4}, increment_L=sizes, Terminal=4, n=4000)
    fit = pr.qmle(y, threshold=1e-3)
    assert list(fit.coef[["k", "m", "v"]]) == pytest.approx(
        [10, -0.0125, sizes[50::100].std()], rel=1e-3
    )


@pytest.mark.parametrize("times", [{"n": 8}, {"n": 2}, {"grid": [0, 0.1, 0.15, 0.6, 1]}])
@pytest.mark.parametrize("hurst", [0.2, 0.8])
def test_fractional_paths_have_their_covariance(hurst, times):
    paths = pr.simulate(pr.setModel(0, 1, hurst=hurst), 6000, np.random.default_rng(1), **times)
    t, values = paths[0].sampling.grid, np.array([y.data.values[:, 0] for y in paths])
    expected = (
        np.add.outer(t ** (2 * hurst), t ** (2 * hurst)) - abs(t - t[:, None]) ** (2 * hurst)
    ) / 2
    np.testing.assert_allclose(values.T @ values / 6000, expected, atol=0.06)


def test_fractional_estimates_and_refusals():
    model = pr.setModel("-2*k*x", "s", hurst=None)
    y = pr.simulate(model, 1, 1, 0, {"k": 1, "s": 3}, hurst=0.65, Terminal=200, n=40_000)
    fit = pr.mmfrac(y)
    assert list(fit.coef.index) == ["hurst", "s", "k"]
    assert ((fit.coef - [0.65, 3, 1]).abs() < 3 * fit.se).all()
    slope, points = (np.log(line.get_xydata()) for line in fit.plot().axes[0].get_lines())
    assert np.polyfit(*slope.T, 1)[0] == pytest.approx(2 * fit.coef["hurst"])
    assert np.polyfit(*points.T, 1)[0] == pytest.approx(2 * 0.65, abs=0.05)
    for refused in (
        pr.qmle,
        pr.qmleRobust,
        lambda y: pr.fit_windows(y, 500),
        lambda y: pr.quasilogl(y, {}),
    ):
        with pytest.raises(pr.YuimaError, match="fractional.*qgv"):
            refused(y)
    with pytest.raises(pr.YuimaError, match="give hurst="):
        pr.simulate(model, true_parameter={"k": 1, "s": 1})
    with pytest.raises(pr.YuimaError, match="drift such as"):
        pr.mmfrac(pr.setYuima(y.data, pr.setModel("k*(1 - x)", "s", hurst=None)))
