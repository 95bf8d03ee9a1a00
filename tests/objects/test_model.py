import dataclasses
import pickle

import numpy as np
import pytest

import pyuima_robust as pr
from tests.examples import OU, ou_path

JUMPS = {"jump_coeff": "g*x", "measure": {"intensity": "lambda", "df": "dnorm(z, m, b)"}}


def test_parameters_are_found_in_yuimas_order():
    model = pr.setModel(
        ["z1*(b - x) + k", "a*y*t + s2"],
        [["s2*q", 0, "w"], ["c1", "aa + B", "u*x"]],
        state_variable=["x", "y"],
    )
    assert model.parameter.drift == ("z1", "b", "k", "a", "s2")
    assert model.parameter.diffusion == ("s2", "q", "w", "c1", "aa", "B", "u")
    assert model.parameter.common == ("s2",)
    assert (model.equation_number, model.noise_number, model.solve_variable) == (2, 3, ("x", "y"))
    names = pr.setModel("mu*x", "sig", xinit="x0", **JUMPS).parameter
    assert names.all == ("mu", "sig", "g", "lambda", "m", "b", "x0")


def test_any_name_may_be_a_parameter_a_state_or_the_clock():
    model = pr.setModel(
        "lambda*E + I*N*s + mu.p + t", "gamma*beta*S*s.0*sigma*pi*k*X",
        solve_variable="sigma", time_variable="s", covariates="X", constants={"k": 2},
    )  # fmt: skip
    assert model.parameter.all == (
        "lambda",
        "E",
        "I",
        "N",
        "mu.p",
        "t",
        "gamma",
        "beta",
        "S",
        "s.0",
    )


def test_shapes_of_the_diffusion():
    def diffusion(given, states):
        return pr.setModel(diffusion=given, solve_variable=states).diffusion

    assert diffusion(["a", "b"], ["x", "y"]) == (("a", "0"), ("0", "b"))
    assert diffusion(["a", "b"], "x") == (("a", "b"),)
    assert diffusion([["a", ""], [1.5, 2]], ["x", "y"]) == (("a", "0"), ("1.5", "2"))
    assert np.shape(diffusion(np.ones((3, 18)), ["x", "y", "w"])) == (3, 18)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"hurst": 1.7}, "hurst must lie"),
        ({"observed_variable": "x"}, "state-space.*bridge.call"),
        ({"measure_type": "code"}, "'code' need measure"),
        ({"solve.variable": "y"}, "Did you mean 'solve_variable'"),
        ({"drift": ["0", "0"]}, "Name the 2 states"),
        ({"drift": ["0", "0"], "solve_variable": ["x", "y"]}, "2 row"),
        ({"state_variable": "x", "solve_variable": "y"}, "differ"),
        ({"solve_variable": "t"}, "two roles"),
        ({"covariates": "my price"}, "cannot use as a name"),
        ({"jump_coeff": "1"}, "need measure"),
        ({"measure": JUMPS["measure"]}, "needs a jump_coeff"),
        ({**JUMPS, "drift": "z"}, "jump variable"),
        ({**JUMPS, "measure": {"intensity": "x", "df": "dnorm(z)"}}, "intensity uses 'x'"),
        ({**JUMPS, "measure": {"intensity": 1, "df": "dGH(z, 3)"}}, "'dGH' is not supported"),
        ({**JUMPS, "measure": {"intensity": 1, "df": "dnorm(0, 1)"}}, "first argument"),
        ({"drift": float("nan")}, "finite"),
        ({"xinit": "x"}, "xinit uses 'x'"),
        ({**JUMPS, "xinit": "z"}, "xinit uses 'z'"),
        ({**JUMPS, "measure": {"intensity": 1, "df": "dnorm(z, t)"}}, "measure uses 't'"),
        ({**JUMPS, "measure": {"intensity": "z", "df": "dnorm(z)"}}, "only be the first argument"),
    ],
)
def test_refusals_name_the_cause(arguments, cause):
    with pytest.raises(pr.YuimaError, match=cause):
        pr.setModel(**{"diffusion": "s", **arguments})


def test_yuimas_other_tools_are_refused_by_name():
    with pytest.raises(pr.YuimaError, match="setCarma is outside.*bridge.call..setCarma"):
        pr.setCarma(p=2)
    assert not hasattr(pr, "setCarma")


def test_objects_are_frozen_and_pickle():
    y = ou_path()
    fit = pr.qmleRobust(y)
    for original in (y, y.model, y.data, y.sampling, fit):
        copy = pickle.loads(pickle.dumps(original))
        assert copy == original
        with pytest.raises(dataclasses.FrozenInstanceError):
            copy.model = None
    with pytest.raises(ValueError, match="read-only"):
        pickle.loads(pickle.dumps(y)).data.values[0] = 1
    coef = fit.coef
    coef["s"] = 99
    assert fit.coef["s"] != 99


def test_displays():
    assert "dx = a*(mu - x) dt + s dW" in repr(OU)
    latex = pr.toLatex(pr.setModel("-theta1*x", "my_long_name*sqrt(x)/2^g"))
    assert r"-\theta_{1} \, x\,dt" in latex
    assert r"\frac{\mathrm{my\_long\_name} \, \sqrt{x}}{{2}^{g}}\,dW" in latex
    assert r"\input" not in pr.toLatex(pr.setModel("input", "s"))
