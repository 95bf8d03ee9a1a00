import math

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import pyuima_robust as pr
from pyuima_robust.formula.codegen import evaluate
from pyuima_robust.formula.latex import to_latex
from pyuima_robust.formula.parser import parse, variables
from pyuima_robust.formula.printing import to_r_text
from tests.examples import quiet
from tests.formula.strategies import formulas


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x^{0.5}", 2), ("-x^2", -16), ("2^-1", 0.5), ("2^3^2", 512), ("x**2", 16),
        ("1e-3", 0.001), (".5", 0.5), ("5L", 5), ("2^-1*3", 1.5), ("8/2/2", 2), ("1 - 2 - 3", -4),
        ("max(x, 0, 7)", 7), ("pmin(x, 1)", 1), ("abs(-x)", 4), ("ifelse(x > 0, 1, 2)", 1),
        ("ifelse(no = 1, yes = 2, x <= 0)", 1), ("xˆ2", 16), ("−x × 2", -8), ("x ∧ 2", 16),
        ("log(8, base = 2)", 3), ("-7 %% 3", 2), ("7 %/% 2", 3), ("!x > 5 & TRUE", 1),
        ("pnorm(1, 1, 2)", 0.5), ("dnorm(1, sd = 2, mean = 1)", 1 / math.sqrt(8 * math.pi)),
        ("gamma(x)", 6), ("+x", 4),
    ],
)  # fmt: skip
def test_values_follow_r(text, expected):
    assert evaluate([parse(text)], {"x": 4.0})[0] == pytest.approx(expected, rel=1e-15)


def test_an_undefined_test_leaves_ifelse_undefined():
    (value,) = evaluate([parse("ifelse(log(x) > 0, 1, 2)")], {"x": np.array([-1.0, 0.5, 2.0])})
    np.testing.assert_array_equal(value, [np.nan, 2, 1])


@pytest.mark.parametrize(
    ("text", "position", "hint"),
    [
        ("a*(b + x", 2, "never closed"), ("a + * x", 4, "Expected a number"), ("2x", 1, "missing"),
        ("a*sqr(x)", 2, "sqrt"), ("ln(x)", 0, "'log'"), ("x[1]", 1, "Indexing"), ("x²", 1, r"\^2"),
        ("a(b - x)", 0, r"a\*\("), ("x)", 1, "Unexpected"), ("x<-1", 1, "assigns"),
        ("0 < x < 1", 6, "chain"), ("exp(x, 2)", 7, "no place"), ("max(x)", 0, "two or more"),
        ("ifelse(x, 1)", 0, "'no'"), ("if (x) 1", 0, "needs an else"), ("1e999", 0, "too large"),
        ("__import__('os')", 0, "letter"), ("x; system(1)", 1, "Unexpected"), ("NA", 0, "reserved"),
        ("log_abs(x)", 0, "Unknown function"),
    ],
)  # fmt: skip
def test_an_error_points_at_the_character(text, position, hint):
    with pytest.raises(pr.FormulaError, match=hint) as caught:
        pr.setModel(diffusion=text)
    assert caught.value.position == position
    assert str(caught.value).splitlines()[-1] == " " * (4 + position) + "^"


def test_names_come_in_order_of_appearance():
    assert variables("gamma(lambda)*log(E, base = mu.p) + gamma*E") == [
        "lambda",
        "E",
        "mu.p",
        "gamma",
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("9^9^9^9", "infinite"),
        ("(" * 100_000 + "x" + ")" * 100_000, "longer than"),
        ("(" * 4000 + "x" + ")" * 4000, "nests deeper"),
        ("-" * 5000 + "x", "nests deeper"),
        ("x^" * 4000 + "x", "nests deeper"),
        ("exp(" * 1000 + "x" + ")" * 1000, "nests deeper"),
    ],
    ids=lambda value: value[:12],
)
def test_limits_refuse_clearly(text, cause):
    with pytest.raises(pr.YuimaError, match=cause):
        pr.setModel(diffusion=text)


def test_a_long_sum_needs_no_recursion():
    model = pr.setModel(diffusion="s*(1" + "+t" * 4000 + ")")
    y = pr.simulate(model, n=500, true_parameter={"s": 2}, seed=1)
    assert quiet(pr.qmle, y).coef["s"] == pytest.approx(2, rel=0.15)
    assert pr.toLatex(model).count("+ t") == 4000


@given(formulas())
def test_printed_text_parses_to_the_same_tree(text):
    assert parse(to_r_text(parse(text))) is parse(text)


@given(formulas())
def test_latex_has_balanced_brackets(text):
    latex = to_latex(parse(text))
    assert latex.count("{") == latex.count("}")
    assert latex.count(r"\left") == latex.count(r"\right")


PIECES = [*"x1.e+-*/^(){},=<>!&|% L_", "max(", "log(", "ifelse(", "%%", "ˆ", "θ", "\n", "TRUE", "٣"]


@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join) | st.text(max_size=12))
@example("a.٣")
def test_any_text_gives_a_model_or_our_error(text):
    try:
        model = pr.setModel(diffusion=text)
    except pr.YuimaError as error:
        assert str(error)  # noqa: PT017
    else:
        assert set(model.parameter.all) <= set(variables(text))
        assert repr(model).startswith("Model")
        assert pr.toLatex(model).startswith("$$")
