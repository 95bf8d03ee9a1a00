"""Each fast path against the plain objective and finite differences."""

import numpy as np
import pytest

import pyuima_robust as pr
from pyuima_robust.likelihood import surface as surfaces
from pyuima_robust.likelihood.contrasts import DensityPower, Gaussian, Holder, Pilot
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.kernels.matrix import invert
from tests.likelihood import plain

XY = {"solve_variable": ["x", "y"]}
MODELS = {
    "constant": pr.setModel("a - b*x", "c"),
    "log-linear": pr.setModel("c", "exp(a*t + b*x)"),
    "power": pr.setModel("a*(b - x)", "c*(1 + x^2)^b"),
    "rational": pr.setModel("sin(c*x)", "(a + b*x^2)/(1 + x^2)"),
    "two noises": pr.setModel("-c*x", [["a", "b*x"]]),
    "constant matrix": pr.setModel(["c*c", "-c*x"], [["a", 0], ["a*b", 1]], **XY),
    "held matrix": pr.setModel(["a*b", "-c*x"], [["1 + t", 0], ["x", 1]], **XY),
    "2 by 3": pr.setModel(["-a*x", "c*y"], [["a*exp(b*t)", "c", 0], ["cos(x)", "b^2", 1]], **XY),
    "seven parameters": pr.setModel("d + e*t + f*x + g*t*t", "a + b*t + c*t*t"),
}


@pytest.fixture(params=[64, 8192], ids=["blocks", "whole"], autouse=True)
def _block_rows(request, monkeypatch):
    monkeypatch.setattr(surfaces, "_BLOCK_ROWS", request.param)


@pytest.mark.parametrize("kind", [Gaussian, Holder, DensityPower, Pilot])
@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_value_gradient_and_hessian(model, kind):
    names, d = model.parameter.all, model.equation_number
    point = np.linspace(0.5, 0.9, len(names))
    truth = dict(zip(names, point * 0.9, strict=True))
    # 129 rows leave a last block of one.
    y = pr.simulate(model, grid=np.linspace(0, 1, 130) ** 1.2, true_parameter=truth, seed=1)
    contrast = (
        Gaussian() if kind is Gaussian else Pilot(d, False) if kind is Pilot else kind(0.4, d, 0.3)
    )
    objective = surfaces.ContrastSum(
        surfaces.Surface(Increments.of(model, y.data), names, {}, True), contrast
    )
    at = objective.quadratic(point)

    values = dict(zip(names, point, strict=True))
    assert objective.value(point) == pytest.approx(at.value, rel=1e-13)
    if kind is Gaussian:
        assert at.value == pytest.approx(plain.objective(y, values, "gaussian"), rel=1e-12)
    elif kind is not Pilot:
        expected = plain.objective(y, values, kind.name, 0.4) - 129 / 0.4
        assert contrast.in_paper_units(at.value, 129) == pytest.approx(expected, rel=1e-12)
    np.testing.assert_allclose(at.gradient, plain.jacobian(objective.value, point), 1e-6, 1e-7)
    bends = plain.jacobian(lambda p: objective.quadratic(p).gradient, point)
    np.testing.assert_allclose(at.hessian, bends, 1e-6, 1e-7)


def sweep(matrices):
    size = matrices.shape[1]
    return invert({(i, j): matrices[:, i, j] for i in range(size) for j in range(i + 1)}, size)


def test_sweeps_match_lapack_and_mark_singular_matrices():
    roots = np.random.default_rng(0).normal(size=(20, 5, 7))
    matrices = roots @ roots.transpose(0, 2, 1)
    inverses, log_dets = sweep(matrices)
    np.testing.assert_allclose(inverses.transpose(2, 0, 1), np.linalg.inv(matrices), 1e-9, 1e-12)
    np.testing.assert_allclose(log_dets, np.linalg.slogdet(matrices)[1])
    assert np.isnan(sweep(np.outer([0.3, 0.7], [0.3, 0.7])[None])[1]).all()
