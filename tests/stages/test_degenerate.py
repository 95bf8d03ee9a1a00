"""An oscillator with noise in its velocity only, against the exact linear likelihood."""

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import minimize

import pyuima_robust as pr
from tests.examples import observed

SPRING = pr.setModel(["v", "-k*x - g*v"], [[0], ["s"]], solve_variable=["x", "v"])
TRUTH = {"s": 1, "k": 4, "g": 0.1}


def step_law(s, k, g, h):
    """The matrix of the mean, and the variance, by Van Loan's exponential."""
    slope = np.array([[0, 1], [-k, -g]])
    whole = expm(np.block([[-slope, np.diag([0, s**2])], [0 * slope, slope.T]]) * h)
    return whole[2:, 2:].T, whole[2:, 2:].T @ whole[:2, 2:]


def swings(h, n=5000):
    mean, variance = step_law(**TRUTH, h=h)
    path = np.random.default_rng(1).multivariate_normal([0, 0], variance, n + 1, method="cholesky")
    for k in range(n):
        path[k + 1] += mean @ path[k]
    return path


@pytest.mark.parametrize("h", [0.05, 0.5])
def test_the_fit_is_the_exact_likelihoods(h):
    def cost(point):
        mean, variance = step_law(*point, h)
        misses = path[1:] - path[:-1] @ mean.T
        squares = np.sum(misses @ np.linalg.inv(variance) * misses)
        return len(misses) * np.linalg.slogdet(variance)[1] + squares

    path = swings(h)
    best = minimize(cost, list(TRUTH.values()), method="Nelder-Mead", options={"xatol": 1e-6}).x
    fit = pr.qmle(observed(path, SPRING, delta=h), transition="moments")
    assert ((fit.coef - best) / fit.se).abs().max() < 0.1


def test_a_robust_fit_passes_over_spikes_in_either_state():
    path, options = swings(0.05), {"transition": "moments"}
    clean = pr.qmle(observed(path, SPRING, delta=0.05), **options)
    path[100::200, 0] += 1
    path[200:5000:200, 1] -= 5
    fit = pr.qmleRobust(observed(path, SPRING, delta=0.05), **options)
    assert list(fit.outliers("spike", "fit").rows) == list(range(100, 5000, 100))
    assert ((fit.coef - clean.coef) / clean.se).abs().max() < 0.5


@pytest.mark.parametrize("estimator", [pr.qmle, pr.qmleRobust])
def test_eulers_refusal_and_yuimas_name_give_the_route(estimator):
    with pytest.raises(pr.YuimaError, match="transition='moments'"):
        estimator(observed(swings(0.05, 100), SPRING, delta=0.05))
    with pytest.raises(AttributeError, match="transition='moments'"):
        pr.qmleDegenerate()
