"""Build trees with the simplifications that keep derivatives small."""

from collections.abc import Iterable, Mapping
from functools import reduce

import numpy as np

from pyuima_robust.formula.functions import FUNCTIONS
from pyuima_robust.formula.tree import ONE, TWO, ZERO, Node, fold, number, operation


def apply(op: str, *args: Node) -> Node:
    """The operation, with numbers folded and neutral operands dropped."""
    if all(arg.is_number for arg in args):
        with np.errstate(all="ignore"):
            return number(FUNCTIONS[op].on_arrays(*(np.float64(arg.value) for arg in args)))
    return _shortcut(op, *args) or operation(op, *args)


def _shortcut(op: str, a: Node, b: Node | None = None, c: Node | None = None) -> Node | None:
    """A simpler tree for the operation, or None if there is none."""
    if b is None:
        return a.args[0] if op == "neg" and a.op == "neg" else None
    if op == "*" and a.is_number:
        return _scaled(b, a)
    if op == "*":
        return _scaled(a, b) if b.is_number else None
    if op in ("+", "-") and a is ZERO:
        return b if op == "+" else neg(b)
    if (op in ("+", "-") and b is ZERO) or (op in ("/", "^") and b is ONE):
        return a
    if (op == "/" and a is ZERO) or (op == "ifelse" and b is c is ZERO):
        return ZERO
    if op == "^" and b is TWO:
        return operation("*", a, a)
    return ONE if op == "^" and b is ZERO else None


def _scaled(node: Node, factor: Node) -> Node:
    """Merge numeric factors, so that 2*(u/2) is u and costs no pass over the data."""
    if factor is ZERO or factor is ONE:
        return node if factor is ONE else ZERO
    if node.op == "*" and node.args[0].is_number:
        return mul(mul(factor, node.args[0]), node.args[1])
    if node.op == "/" and node.args[1].is_number:
        return mul(div(factor, node.args[1]), node.args[0])
    return operation("*", factor, node)


def add(*terms: Node) -> Node:
    return reduce(lambda a, b: apply("+", a, b), terms, ZERO)


def sub(a: Node, b: Node) -> Node:
    return apply("-", a, b)


def mul(a: Node, b: Node) -> Node:
    return apply("*", a, b)


def div(a: Node, b: Node) -> Node:
    return apply("/", a, b)


def neg(a: Node) -> Node:
    return apply("neg", a)


def square(root: Node) -> Node:
    """root^2, with the square pushed through products, so that a root or a power absorbs it."""

    def rule(node: Node, squares: list[Node]) -> Node:
        match node.op:
            case "*" | "/":
                return apply(node.op, *squares)
            case "neg" | "abs":
                return squares[0]
            case "sqrt":
                return node.args[0]
            case "exp":
                return apply("exp", mul(TWO, node.args[0]))
            case "^":
                return apply("^", node.args[0], mul(TWO, node.args[1]))
        return mul(node, node)

    return fold([root], rule)[0]


def multiplied_out(roots: Iterable[Node]) -> list[Node]:
    """Cubes and fourth powers as products, which take a fiftieth of the time of ``pow``."""

    def rule(node: Node, args: list[Node]) -> Node:
        if node.op == "^" and args[1].is_number and args[1].value in (3, 4):
            squared = mul(args[0], args[0])
            return mul(squared, args[0] if args[1].value == 3 else squared)
        return operation(node.op, *args) if args else node

    return fold(roots, rule)


def simplify(roots: Iterable[Node], replacements: Mapping[str, Node]) -> list[Node]:
    """Replace names, then fold what can be folded."""

    def rule(node: Node, args: list[Node]) -> Node:
        return apply(node.op, *args) if args else replacements.get(node.name, node)

    return fold(roots, rule)


def log_abs(root: Node) -> Node:
    """log|root|, with the logarithm pushed through products, powers and exp.

    Most volatility models are linear in their parameters on this scale, so their derivatives
    do not change between passes. It also cannot overflow where the coefficient itself would.
    """

    def rule(node: Node, logs: list[Node]) -> Node:
        match node.op:
            case "exp":
                return node.args[0]
            case "*":
                return mul(TWO, logs[0]) if logs[0] is logs[1] else add(*logs)
            case "/":
                return sub(*logs)
            case "neg" | "abs":
                return logs[0]
            case "sqrt":
                return add(div(logs[0], TWO), _domain(node.args[0], number(0.5)))
            case "^":
                return add(mul(node.args[1], logs[0]), _domain(*node.args))
        return apply("log_abs", node)

    return fold([root], rule)[0]


def _domain(base: Node, exponent: Node) -> Node:
    """A term that is 0, or NaN where the power is undefined, which log|base| alone would hide."""
    if base.op in ("exp", "abs") or (exponent.is_number and exponent.value.is_integer()):
        return ZERO
    return apply("power_domain", base, exponent)
