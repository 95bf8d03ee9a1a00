import numpy as np
import pytest
from hypothesis import assume, given

from pyuima_robust.formula.algebra import log_abs, simplify
from pyuima_robust.formula.codegen import Program, evaluate
from pyuima_robust.formula.derivatives import gradients
from pyuima_robust.formula.functions import FUNCTIONS, ONE_ARGUMENT
from pyuima_robust.formula.parser import parse
from pyuima_robust.formula.tree import ZERO
from tests.formula.strategies import formulas

POINT = {"a": 0.37, "b": 0.61, "x": 0.83}


def slope(tree, name):
    return gradients([tree], [name])[0].get(0, ZERO)


def difference(tree, name, step=1e-6):
    up, down = (evaluate([tree], {**POINT, name: POINT[name] + s})[0] for s in (step, -step))
    return (up - down) / (2 * step)


@pytest.mark.parametrize(
    "text",
    [f"{name}({'1 + ' * (name == 'acosh')}a*b + a*x)" for name in ONE_ARGUMENT]
    + ["a^b", "x^(a*b)", "(a*b)^2", "a/(b + a)", "atan2(a*a, b*a)", "(5*a*b) %% (b*a*a)"]
    + ["max(a*a, b*a)", "min(a*a, b*a)", "ifelse(a > b, a, a*b*b)", "log(a, b)", "dnorm(x, a, b)"],
)
def test_first_and_second_derivatives_match_finite_differences(text):
    tree = parse(text)
    for function, name in (
        (tree, "a"),
        (tree, "b"),
        (slope(tree, "a"), "a"),
        (slope(tree, "a"), "b"),
    ):
        (exact,) = evaluate([slope(function, name)], POINT)
        assert exact == pytest.approx(difference(function, name), rel=1e-6, abs=1e-8)


def test_a_second_derivative_matches_sympy():
    sympy = pytest.importorskip("sympy")
    a, b, x = sympy.symbols("a b x")
    theirs = (a * (1 + x**2) ** b / sympy.sqrt(a + sympy.exp(b * x))).diff(a, b).subs(POINT)
    ours = slope(slope(parse("a*(1 + x^2)^b/sqrt(a + exp(b*x))"), "a"), "b")
    assert evaluate([ours], POINT)[0] == pytest.approx(float(theirs), rel=1e-13)


def test_the_slope_of_a_power_of_zero_in_its_exponent_is_zero():
    assert evaluate([slope(parse("x^b"), "b")], {"x": 0.0, "b": 0.5}) == (0,)


def test_trigamma_far_below_zero_does_not_hang():
    assert np.isnan(evaluate([parse("trigamma(x)")], {"x": -1e15 - 0.5})[0])


@given(formulas())
def test_simplifying_and_staging_keep_the_value(text):
    tree = parse(text)
    (plain,) = evaluate([tree], POINT)
    assume(np.isfinite(plain))
    with np.errstate(all="ignore"):
        (staged,) = Program([simplify([tree], {})], ["a"]).bind(
            {k: np.float64(v) for k, v in POINT.items()}
        )
        assert staged(np.float64(POINT["a"]))[0] == pytest.approx(plain, rel=1e-9, abs=1e-12)


@pytest.mark.parametrize(
    "text", ["a*x^b", "-a*sqrt(x)/b", "exp(a*x)*x^3", "sqrt(a*x*x)", "abs(x)^b"]
)
def test_log_abs_keeps_values_and_domains(text):
    values = {**POINT, "x": np.array([-2.0, 0.5, 3.0])}
    plain, pushed = evaluate([parse(text), log_abs(parse(text))], values)
    np.testing.assert_allclose(pushed, np.log(np.abs(plain)), rtol=1e-13)


@pytest.mark.parametrize("name", [name for name in FUNCTIONS if name != "polygamma"])
def test_functions_on_floats_match_those_on_arrays(name):
    arity = (
        1 if name in (*ONE_ARGUMENT, "neg", "log_abs", "log_of_base") else 2 + (name == "ifelse")
    )
    compared = 0
    for arguments in np.random.default_rng(0).choice([-1.5, 0, 0.3, 2, np.nan], (60, arity)):
        with np.errstate(all="ignore"):
            expected = FUNCTIONS[name].on_arrays(*arguments)
            try:
                value = FUNCTIONS[name].on_floats(*arguments.tolist())
            except (ArithmeticError, ValueError):
                continue
        compared += 1
        assert value == pytest.approx(expected, rel=1e-13, abs=1e-15, nan_ok=True)
    assert compared > 10
