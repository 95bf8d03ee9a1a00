"""Exact derivatives of trees."""

from collections.abc import Sequence
from functools import cache

from pyuima_robust.errors import YuimaError
from pyuima_robust.formula.algebra import add, apply, div, mul, neg, simplify, sub
from pyuima_robust.formula.parser import parse
from pyuima_robust.formula.tree import ONE, TWO, ZERO, Node, fold, number

# The slope of f = function(u).
_SLOPES = {
    "abs": "sign(u)",
    "sqrt": "0.5/f",
    "exp": "f",
    "expm1": "exp(u)",
    "log": "1/u",
    "log_abs": "1/u",
    "log_of_base": "1/u",
    "log1p": "1/(1 + u)",
    "log2": "1/(u*log(2))",
    "log10": "1/(u*log(10))",
    "sin": "cos(u)",
    "cos": "-sin(u)",
    "tan": "1 + f^2",
    "asin": "1/sqrt(1 - u^2)",
    "acos": "-1/sqrt(1 - u^2)",
    "atan": "1/(1 + u^2)",
    "sinh": "cosh(u)",
    "cosh": "sinh(u)",
    "tanh": "1 - f^2",
    "asinh": "1/sqrt(u^2 + 1)",
    "acosh": "1/sqrt(u^2 - 1)",
    "atanh": "1/(1 - u^2)",
    "gamma": "f*digamma(u)",
    "lgamma": "digamma(u)",
    "digamma": "trigamma(u)",
    "pnorm": "dnorm(u)",
    "dnorm": "-u*f",
    "plogis": "f*(1 - f)",
}
_PIECEWISE_CONSTANT = {"sign", "floor", "ceiling", "trunc", "round", "%/%"}
_TESTS = {"<", "<=", ">", ">=", "==", "!=", "&", "|"}

Gradient = dict[int, Node]


def gradients(roots: Sequence[Node], names: Sequence[str]) -> list[Gradient]:
    """For each root, its non-zero derivatives, keyed by position in ``names``."""
    position = {name: k for k, name in enumerate(names)}

    def rule(node: Node, of_args: list[Gradient]) -> Gradient:
        if node.name in position:
            return {position[node.name]: ONE}
        involved = sorted(set().union(*of_args))
        slopes = {k: _chain(node, [of.get(k, ZERO) for of in of_args]) for k in involved}
        return {k: slope for k, slope in slopes.items() if slope is not ZERO}

    return fold(roots, rule)


@cache
def _slope_template(op: str) -> Node:
    return parse(_SLOPES[op])


def _chain(f: Node, changes: list[Node]) -> Node:
    """The change in ``f``, given the change in each of its arguments."""
    u, v, du, dv = f.args[0], f.args[-1], changes[0], changes[-1]
    if f.op in _PIECEWISE_CONSTANT or f.op in _TESTS:
        return ZERO
    if f.op in _SLOPES:
        slope = simplify([_slope_template(f.op)], {"u": u, "f": f})[0]
        return mul(slope, du)
    match f.op:
        case "+" | "-" | "neg":
            return apply(f.op, *changes)
        case "*":
            return mul(TWO, mul(u, du)) if u is v else add(mul(du, v), mul(u, dv))
        case "/":
            return div(sub(du, mul(f, dv)), v)
        case "^":
            by_base = mul(mul(v, apply("^", u, sub(v, ONE))), du)
            return add(by_base, mul(mul(f, apply("log_of_base", u)), dv))
        case "power_domain":
            # A negative base allows only whole exponents, so there the slope in the exponent is NaN.
            return ZERO if dv is ZERO else apply(f.op, u, number(0.5))
        case "%%":
            return sub(du, mul(apply("%/%", u, v), dv))
        case "atan2":
            return div(add(mul(v, du), neg(mul(u, dv))), add(mul(u, u), mul(v, v)))
        case "pmax" | "pmin":
            return apply("ifelse", apply(">" if f.op == "pmax" else "<", u, v), du, dv)
        case "ifelse":
            return apply("ifelse", u, *changes[1:])
        case "besselK":
            if dv is not ZERO:
                raise YuimaError("The order of besselK cannot be estimated. Fix it.")
            return mul(sub(div(mul(v, f), u), apply("besselK", u, add(v, ONE))), du)
        case "trigamma":
            return mul(apply("polygamma", u, TWO), du)
        case "polygamma":
            return mul(apply("polygamma", u, add(v, ONE)), du)
    raise AssertionError(f"no derivative rule for {f.op}")
