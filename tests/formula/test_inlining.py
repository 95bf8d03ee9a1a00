import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pyuima_robust as pr
from pyuima_robust.formula.codegen import evaluate
from pyuima_robust.formula.inlining import parse_with
from tests.examples import observed, walk

SOURCES = {
    "early": "function(x) { if (x < 0) return(-1); if (x > 1) return(x); 2*x }",
    "assigned": "function(x){y = 0;if(x>0){y = sqrt(x);};return(y);}",
    "chain": """function(x, k = 2*j, j = 1) {  # A comment, and a default that uses a later one.
        y <- k
        -x
        if (x > 1 && x < 2) {
          y <- y +
            1
        } else if (x < 0) k <- 7
        else { return(early(x) + j) }
        (y
         + k)
    }""",
    "nested": "\\(x) chain(j = x, x) * early(assigned(x))",
    "one.arm": "function(x) { if (x > 0) { if (x > 1) return(5); z <- 1 } else z <- 2; z + x }",
}
POINTS = np.array([-1.5, 0, 0.25, 1.5, 3])


def value(formula, **functions):
    return evaluate([parse_with(formula, tuple((SOURCES | functions).items()))], {"x": POINTS})[0]


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("early(x)", [-1, 0, 0.5, 1.5, 3]),
        ("assigned(x)^2", [0, 0, 0.25, 1.5, 3]),
        ("chain(x)", [9, 1, 1.5, 5, 4]),
        ("chain(k = 0, x)", [7, 1, 1.5, 1, 4]),
        ("one.arm(x)", [0.5, 2, 1.25, 5, 5]),
        ("if (x > 0) 1 else 2", [2, 2, 1, 1, 1]),
    ],
)
def test_values(formula, expected):
    np.testing.assert_allclose(value(formula), expected)


@pytest.mark.r
@pytest.mark.parametrize("name", SOURCES)
def test_r_runs_them_alike(r, name):
    definitions = "\n".join(f"{key} <- {text}" for key, text in SOURCES.items())
    theirs = r(f"local({{ {definitions}\n sapply(c({', '.join(map(str, POINTS))}), {name}) }})")
    np.testing.assert_allclose(value(f"{name}(x)"), theirs)


def test_a_fit_is_that_of_the_formula_written_out(tmp_path):
    functions = {"g": "function(x, p = g0) { if (x > 0) return((1 + x)^p); 1 }"}
    model = pr.setModel(0, "s*g(x)", functions=functions)
    plain = pr.setModel(0, "s*ifelse(x > 0, (1 + x)^g0, 1)")
    fit, same = (pr.qmle(observed(walk(seed=2), m)) for m in (model, plain))
    assert fit.vcov.equals(same.vcov)
    assert pr.toLatex(model) == pr.toLatex(plain)
    pr.save_fit(fit, tmp_path / "fit.json")
    assert pr.load_fit(tmp_path / "fit.json") == fit


DOUBLING = {f"f{k}": f"function(x) f{k + 1}(x) + f{k + 1}(x + {k})" for k in range(30)}


@pytest.mark.parametrize(
    ("functions", "cause"),
    [
        ({}, r'Unknown function .f0.*functions=\{"f0"'),
        ({"f0": "function(x) g(x)", "g": "function(x) f0(x)"}, "Recursion .f0 -> g -> f0"),
        ({"f0": "function(x) { for (i in x) x; x }"}, "'for' is not supported: loops"),
        ({"f0": "function(x) while (x) 1"}, "'while'"),
        ({"f0": "function(x) { y <<- 1; x }"}, "only its own names"),
        ({"f0": "function(x) system(x)"}, "In the function 'f0': Unknown function 'system'"),
        ({"f0": "function(x) if (x > 0) 1"}, "no value"),
        ({"f0": "function(x) { if (x > 0) y <- 1; y }"}, "no value"),
        ({"f0": "function(x, y) x + y"}, "'y' is missing"),
        ({"f0": "function(x, y = y) x + y"}, "'y' is missing"),
        ({"f0": "function() 1"}, "no place"),
        ({"f0": "x + 1"}, "Expected a function"),
        ({"f0": abs}, "R's text"),
        ({"f0": "function(x) {" + "x <- x*x + x;" * 40 + "}"}, "limit of 20,000"),
        ({**DOUBLING, "f30": "function(x) x"}, "limit of"),
    ],
)
def test_refusals(functions, cause):
    with pytest.raises(pr.YuimaError, match=cause):
        pr.setModel(0, "f0(x)", functions=functions)


PIECES = [*"{}();\n=,+x1", "<-", "if (x)", "else ", "return(", "y", "f(", "function", "#", "-"]


@given(st.lists(st.sampled_from(PIECES), max_size=14))
def test_any_source_gives_a_model_or_our_error(pieces):
    try:
        result = pr.setModel(0, "f(x)", functions={"f": "function(x, y = 1) " + "".join(pieces)})
    except pr.YuimaError as error:
        result = error
    assert "no value" not in repr(result) or isinstance(result, pr.FormulaError)
