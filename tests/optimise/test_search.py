"""The optimiser reaches the maximum that a start at the truth finds, or says that it has not."""

import numpy as np
import pytest

import pyuima_robust as pr
from pyuima_robust.optimise import newton, search
from tests.examples import ESTIMATORS, PAPER, observed, paper_path, walk

CORRELATED = [["s1", 0], ["s2*r", "s2*sqrt(1 - r^2)"]]
# The model, and the truth on data of scale k.
CASES = {
    "Brownian": (pr.setModel(0, "s"), lambda k: {"s": 0.3 * k}),
    "variance": (pr.setModel(0, "sqrt(v)"), lambda k: {"v": 0.09 * k * k}),
    "OU": (pr.setModel("a*(mu - x)", "s"), lambda k: {"a": 2, "mu": k, "s": 0.5 * k}),
    "CIR": (pr.setModel("a*(mu - x)", "s*sqrt(x)"), lambda k: {"a": 2, "mu": k, "s": 0.3 * k**0.5}),
    "CEV": (pr.setModel(0, "s*x^g"), lambda k: {"s": 0.1 * k**0.3, "g": 0.7}),
    "affine": (pr.setModel(0, "a + b*t"), lambda k: {"a": 2 * k, "b": -0.15 * k}),
    "quadratic": (pr.setModel(0, "s*sqrt(1 + b*x^2)"), lambda k: {"s": k, "b": 0.5 / k / k}),
    "paper": (
        pr.setModel(0, f"s*{PAPER.diffusion[0][0]}"),
        lambda k: {"s": k, "a": -2, "b": 3, "c": 0.5},
    ),
    "correlated": (
        pr.setModel(None, CORRELATED, solve_variable=["x", "y"]),
        lambda k: {"s1": k, "s2": 2 * k, "r": -0.6},
    ),
}
each_estimator = pytest.mark.parametrize("estimator", ESTIMATORS.values(), ids=ESTIMATORS)


@pytest.mark.filterwarnings("ignore:The steps are too long for Euler")
@each_estimator
@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
@pytest.mark.parametrize("case", CASES)
def test_any_start_any_scale(case, scale, estimator):
    model, truth = CASES[case][0], CASES[case][1](scale)
    y = pr.simulate(model, Terminal=10, n=1000, xinit=scale, true_parameter=truth, seed=3)
    expected = estimator(y, start=truth)
    at_zero = {name: 0 for name, value in truth.items() if value > 0}
    for factor in (None, 1e4, 1e-4):
        start = factor and {name: value * factor for name, value in truth.items()}
        for lower in (None, at_zero):
            fit = estimator(y, start=start, lower=lower)
            assert ((fit.coef - expected.coef) / expected.se).abs().max() < 1e-3, (factor, lower)


@each_estimator
def test_among_mirror_images_the_start_chooses(estimator):
    y = observed(walk(), pr.setModel(0, "(a + b*x^2)/(1 + x^2)"))
    np.testing.assert_allclose(
        estimator(y, start={"a": -9, "b": -9}).coef, -estimator(y).coef, 1e-6
    )
    assert (estimator(y).coef > 0).all()


@each_estimator
def test_a_scale_changes_sign_where_the_sign_matters(estimator):
    model = pr.setModel(None, [["s", 0], [0.8, 0.6]], solve_variable=["x", "y"])
    y = pr.simulate(model, n=2000, true_parameter={"s": -2}, seed=1)
    assert estimator(y).coef["s"] == pytest.approx(-2, abs=0.15)


@each_estimator
def test_a_parameter_at_a_kink_is_found(estimator):
    model = pr.setModel("-x", "s*(1 + 2*abs(x - k))")
    y = pr.simulate(model, Terminal=10, n=3000, true_parameter={"s": 0.4, "k": 0.2}, seed=1)
    fit = estimator(y)
    assert fit.converged
    np.testing.assert_allclose(fit.coef, [0.4, 0.2], atol=0.04)


@each_estimator
def test_a_bound_warns_and_shows(estimator):
    with pytest.warns(pr.YuimaWarning, match=r"on a bound \(b = 2.9\)"):
        fit = estimator(paper_path(), upper={"b": 2.9})
    assert (fit.on_bound, fit.coef["b"], fit.converged) == (("b",), 2.9, True)
    np.testing.assert_allclose(
        fit.fullcoef[["a", "c"]], estimator(paper_path(), fixed={"b": 2.9}).coef, 1e-6
    )
    assert "on a bound" in fit._repr_html_()


@each_estimator
@pytest.mark.parametrize(
    ("diffusion", "loose"),
    [
        ("a*b*exp(c*t/999)", ("a", "b")),
        ("(a + b)*exp(c*t/999)", ("a", "b")),
        ("c + 0*a", ("a",)),
        ("1.2 + exp(a)", ("a",)),
    ],
)
def test_what_is_not_identified_warns_and_has_no_standard_error(estimator, diffusion, loose):
    with pytest.warns(pr.YuimaWarning, match="not identified"):
        fit = estimator(observed(walk(), pr.setModel(0, diffusion)))
    assert fit.unidentified == loose
    assert tuple(fit.se.index[fit.se.isna()]) == loose


@each_estimator
def test_a_fit_that_runs_out_of_steps_warns_and_shows(estimator, monkeypatch):
    monkeypatch.setattr(newton, "_MAX_STEPS", 1)
    monkeypatch.setattr(search, "run_scipy", lambda objective, start, *_: (start, False))
    with pytest.warns(pr.YuimaWarning, match="did not converge"):
        fit = estimator(paper_path())
    assert not fit.converged
    assert "Converged   NO" in fit.summary()


@pytest.mark.filterwarnings("ignore:The data span too little time")
def test_twenty_parameters_and_ten_states():
    states = [f"x{i}" for i in range(10)]
    rows = [
        [f"s{i}" if j == i else f"r{i}" if j == i - 1 else 0 for j in range(10)] for i in range(10)
    ]
    truth = (
        {f"s{i}": 1 + i / 10 for i in range(10)} | {f"r{i}": 0.3 for i in range(1, 10)} | {"a": 1}
    )
    y = pr.simulate(
        pr.setModel([f"-a*{x}" for x in states], rows, solve_variable=states),
        n=2000,
        true_parameter=truth,
        seed=1,
    )
    fit = pr.qmleRobust(y)
    assert max(abs(fit.coef[name] - value) / fit.se[name] for name, value in truth.items()) < 4


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("lower", [None, {"sigma": -10}])
def test_a_small_upper_bound_is_not_evaded_by_a_negative_volatility(estimator, lower):
    with pytest.warns(pr.YuimaWarning, match="on a bound"):
        fit = ESTIMATORS[estimator](
            observed(walk(sigma=0.005)), lower=lower, upper={"sigma": 0.004}
        )
    assert fit.coef["sigma"] == 0.004


@pytest.mark.parametrize("estimator", ESTIMATORS.values(), ids=ESTIMATORS)
def test_a_cholesky_factor_keeps_a_positive_diagonal(estimator):
    rows = [["s1", 0, 0], ["b", "s2", 0], ["c", "d", "s3"]]
    model = pr.setModel(diffusion=rows, solve_variable=["x", "y", "w"])
    truth = {"s1": 0.2, "s2": 0.01, "s3": 15, "b": 0.005, "c": -3, "d": 4}
    for y in pr.simulate(model, 5, 0, 0, truth, Terminal=4, n=1000):
        assert (estimator(y).coef[["s1", "s2", "s3", "d"]] > 0).all()


@pytest.mark.parametrize("estimator", [pr.qmle, pr.qmleRobust])
def test_a_long_series_gets_the_fit_that_a_search_on_all_its_steps_gives(estimator, monkeypatch):
    # The pulse falls on none of the steps that the search begins on.
    pulse = (np.arange(200_001) % 1000 == 3) * 1.0
    moves = np.random.default_rng(0).normal(size=200_000) * 3 * np.exp(pulse[:-1]) + 0.1
    data = pr.setData(np.append(0, moves.cumsum()), delta=1, covariates={"u": pulse})
    y = pr.setYuima(data, pr.setModel("m", "s*exp(k*u)", covariates="u"))
    fit = estimator(y)
    monkeypatch.setattr("pyuima_robust.stages.stage._LONG", np.inf)
    assert (np.abs(fit.coef - estimator(y).coef) < 1e-5 * fit.se).all()
    assert (np.abs(fit.coef - [3, 1, 0.1]) < 3 * fit.se).all()
