import numpy as np

from pyuima_robust.formula.algebra import add, apply, mul
from pyuima_robust.formula.codegen import Program
from pyuima_robust.formula.tree import symbol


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
