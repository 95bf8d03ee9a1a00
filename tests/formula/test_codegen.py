import numpy as np

from pyuima_robust.formula.algebra import add, apply, mul
from pyuima_robust.formula.codegen import Program, evaluate
from pyuima_robust.formula.parser import parse
from pyuima_robust.formula.shapes import shape_of
from pyuima_robust.formula.tree import number, symbol


def test_a_long_program_holds_few_arrays_and_keeps_those_still_to_be_read():
    a, x = symbol("a"), symbol("x")
    held = apply("cos", apply("sin", x))
    early = chain = mul(a, held)
    for _ in range(500):
        chain = add(apply("sin", mul(chain, chain)), held)
    program, column = Program([[early, add(chain, early)]], ["a"]), np.linspace(0, 1, 5)

    expected = first = 2 * np.cos(np.sin(column))
    for _ in range(500):
        expected = np.sin(expected * expected) + first / 2
    (run,) = program.bind({"x": column})
    np.testing.assert_array_equal(run(np.float64(2)), [first, expected + first])
    assert program.width == 2


def test_trees_that_differ_only_in_their_numbers_have_one_shape():
    formulas = ["0.3*x^3 + 7", "1.7*x^3 + 0.01", "0.3*x^4 + 7"]
    first, second, other = (shape_of([parse(formula)])[0] for formula in formulas)
    assert first == second != other


def test_a_tree_that_is_built_on_a_shape_keeps_the_numbers_of_both():
    (shape,), numbers = shape_of([parse("7*x")])
    assert evaluate([add(shape, number(100))], {"x": 2.0, **numbers}) == (114,)
