"""Each operation of a tree as code. A tree with any other operation is left to NumPy."""

import math
from collections.abc import Collection, Iterable

from pyuima_robust.compiled import elementary
from pyuima_robust.compiled.ir import Code
from pyuima_robust.formula.functions import FUNCTIONS
from pyuima_robust.formula.tree import Node, walk

_ARITHMETIC = {"+": "fadd", "-": "fsub", "*": "fmul", "/": "fdiv"}
_TESTS = {"<": "olt", "<=": "ole", ">": "ogt", ">=": "oge", "==": "oeq", "!=": "one"}
_INTRINSICS = {
    "abs": "fabs", "sqrt": "sqrt", "floor": "floor", "ceiling": "ceil", "trunc": "trunc", "round": "rint",
}  # fmt: skip
# Python's math module wraps the C library under C's own names, but for these two.
IN_C = {
    op: function.on_floats.__name__
    for op, function in FUNCTIONS.items()
    if function.on_floats.__module__ == "math" and op not in ("gamma", "lgamma")
}
# Quicker to compute again than to read from memory.
CHEAP = {*_ARITHMETIC, *_TESTS, "neg", "abs", "sign", "pmax", "pmin", "ifelse", "&", "|"}
_KNOWN = {*CHEAP, *_INTRINSICS, *IN_C, "log_abs", "log_of_base", "power_domain", "number", "name"}


def can_compile(roots: Iterable[Node], known: Collection[Node] = ()) -> bool:
    return all(node.op in _KNOWN for node in walk(roots, known))


def compute(code: Code, roots: Iterable[Node], known: dict[Node, str]) -> list[str]:
    """Write what ``known`` lacks, and give the names of the roots' values."""
    roots = list(roots)
    for node in walk(roots, known):
        if node.is_number:
            known[node] = code.operand(node.value)
        else:
            known[node] = _operation(code, node.op, *(known[arg] for arg in node.args))
    return [known[root] for root in roots]


def _operation(code: Code, op: str, *args: str) -> str:
    a, b = args[0], args[-1]

    def unless_undefined(value: str) -> str:
        return code.choose(code.do("fcmp uno", a, b), math.nan, value)

    if op in _ARITHMETIC:
        return code.do(_ARITHMETIC[op], a, b)
    if op in _INTRINSICS:
        return code.intrinsic(_INTRINSICS[op], a)
    if op in _TESTS:
        return unless_undefined(code.choose(code.do(f"fcmp {_TESTS[op]}", a, b), 1.0, 0.0))
    match op:
        case "neg":
            return code.let(f"fneg {code.real} {a}")
        case "sign":
            negative = code.choose(code.do("fcmp olt", a, 0.0), -1.0, a)
            return code.choose(code.do("fcmp ogt", a, 0.0), 1.0, negative)
        case "pmax" | "pmin":
            return unless_undefined(
                code.choose(code.do("fcmp ogt" if op == "pmax" else "fcmp olt", a, b), a, b)
            )
        case "ifelse":
            chosen = code.choose(code.do("fcmp one", a, 0.0), *args[1:])
            return code.choose(code.do("fcmp uno", a, a), math.nan, chosen)
        case "&" | "|":
            settles, value = ("fcmp one", 1.0) if op == "|" else ("fcmp oeq", 0.0)
            otherwise = code.choose(
                code.do(settles, b, 0.0), value, unless_undefined(code.operand(1 - value))
            )
            return code.choose(code.do(settles, a, 0.0), value, otherwise)
        case "log_abs":
            return _operation(code, "log", code.intrinsic("fabs", a))
        case "log_of_base":
            return _operation(code, "log", code.choose(code.do("fcmp oeq", a, 0.0), 1.0, a))
        case "power_domain":
            broken = code.choose(code.do("fcmp une", b, code.intrinsic("floor", b)), math.nan, 0.0)
            return code.choose(code.do("fcmp olt", a, 0.0), broken, 0.0)
        case "exp" | "log" if code.width > 1:
            return getattr(elementary, op)(code, a)
        case "^" if code.width > 1:
            return elementary.power(code, a, b)
        case "sin" | "cos" if code.width > 1:
            return elementary.wave(code, op, a)
    return code.from_c(IN_C[op], *args)
