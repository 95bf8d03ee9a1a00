"""The kernels that use the form of S, against the general one."""

import numpy as np
import pytest

import pyuima_robust as pr
from pyuima_robust.likelihood import plan
from pyuima_robust.likelihood.contrasts import DensityPower, Gaussian, Holder, Pilot
from pyuima_robust.likelihood.covariance import diffusion_moments
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.kernels.constant import ConstantKernel
from pyuima_robust.likelihood.kernels.matrix import MatrixKernel
from pyuima_robust.likelihood.kernels.sum import SumKernel
from pyuima_robust.likelihood.surface import ContrastSum, Surface
from tests.examples import quiet

STATES = ["u", "v", "w", "x"]
DRIFT = ["a*b*(1 - u)", "-c*v + u", "0", "d - a*x"]
ROOT = [["a", 0, 0, 0], ["b*c", "exp(c)", 0, 0], [0, 0.3, "d", 0], ["a/3", 0, "b^2", 1]]


def by_row(*factors):
    return [[f"({entry})*{f}" for entry in row] for row, f in zip(ROOT, factors, strict=True)]


CASES = {
    "diagonal": (["a", "b*(1 + v^2)^c", "2 + t", "a*exp(d*t)"], SumKernel),
    "interleaved blocks": (
        [["a", 0, 0, 0], [0, "b", 0, "c*t"], ["d*cos(u)", 0, "a", 0], [0, 0.2, 0, "c"]],
        SumKernel,
    ),
    "constant": (ROOT, ConstantKernel),
    "prices": (by_row("u", "sqrt(1 + v^2)", "1", "-x/(1 + t)"), ConstantKernel),
    "factors with a parameter": (by_row("u", "(1 + v^2)^a", "1", "x"), MatrixKernel),
    "a row with no common factor": ([*ROOT[:3], ["a*x", 0, "b", 1]], MatrixKernel),
}


def passes(y, free, truth, contrast):
    surface = Surface(Increments.of(y.model, y.data), free, truth, with_drift=True)
    point, objective = (
        np.array([1.1 * truth[name] for name in free]),
        ContrastSum(surface, contrast),
    )
    found = [*objective.quadratic(point), objective.scores(point), objective.each(point)]
    found += [
        surface.measures(point)[0],
        *diffusion_moments(surface, point, DensityPower(0.3, 4, 0.5)),
    ]
    return type(surface._plan.kernel), found


@pytest.mark.parametrize(
    "contrast",
    [Gaussian(), Pilot(4, True), Holder(0.3, 4, 0.5), DensityPower(0.3, 4, 0.5)],
    ids=repr,
)
@pytest.mark.parametrize(("diffusion", "kind"), CASES.values(), ids=CASES)
def test_each_gives_what_the_general_kernel_does(diffusion, kind, contrast, monkeypatch):
    model = pr.setModel([*DRIFT[:2], "e", DRIFT[3]], diffusion, solve_variable=STATES)
    truth = {"a": 0.5, "b": 0.7, "c": 0.4, "d": 0.6, "e": 0.8}
    y = pr.simulate(model, 1, 1, 1, truth, grid=np.linspace(0, 1, 60) ** 1.2)
    for free in [tuple("abcde"), ("e", "a")]:
        chosen, found = passes(y, free, truth, contrast)
        with monkeypatch.context() as patch:
            patch.setattr(plan, "kernel_for", lambda step, free, _: MatrixKernel(step, free))
            patch.setattr(plan, "_plan_of_shape", plan._plan_of_shape.__wrapped__)
            patch.setattr("pyuima_robust.likelihood.surface.plan_of", plan.plan_of.__wrapped__)
            general, expected = passes(y, free, truth, contrast)
        assert (chosen, general) == (kind, MatrixKernel)
        for one, other in zip(found, expected, strict=True):
            np.testing.assert_allclose(one, other, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("a", [0.0, np.nan])
def test_a_singular_constant_variance_is_outside_the_domain(a):
    model, truth = pr.setModel(DRIFT, ROOT, solve_variable=STATES), dict.fromkeys("abcd", 0.5)
    y = pr.simulate(model, true_parameter=truth, seed=1)
    objective = ContrastSum(Surface(Increments.of(model, y.data), ("a",), truth, True), Gaussian())
    with np.errstate(all="ignore"):
        assert np.isnan(objective.value(np.array([a])))
        assert not objective.quadratic(np.array([a])).finite


def test_a_full_covariance_of_many_prices_is_that_of_their_returns():
    size, n = 21, 400
    states = [f"x{i}" for i in range(size)]
    root = [[f"s{i}_{j}*x{i}" if j <= i else 0 for j in range(size)] for i in range(size)]
    rng = np.random.default_rng(0)
    returns = 0.01 * (rng.normal(size=(n, size)) + rng.normal(size=(n, 1)))
    prices = np.vstack([np.ones(size), 1 + returns]).cumprod(axis=0)
    model = pr.setModel([0] * size, root, solve_variable=states)
    fit = quiet(pr.qmle, pr.setYuima(pr.setData(prices, delta=1), model))
    found = np.zeros((size, size))
    found[np.tril_indices(size)] = fit.coef[list(model.parameter.all)]
    np.testing.assert_allclose(found @ found.T, returns.T @ returns / n, rtol=1e-7)
