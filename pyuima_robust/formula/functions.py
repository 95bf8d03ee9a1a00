"""The closed set of operations, and how each is computed on arrays and on plain floats."""

import math
import operator
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from pyuima_robust.arrays import Values

Implementation = Callable[..., Values]


class Function(NamedTuple):
    """``on_floats`` is many times quicker on one number, but may raise where NumPy gives NaN."""

    on_arrays: Implementation
    on_floats: Implementation


def _truth(test: Implementation) -> Function:
    """A test as 0 or 1. As in R, an undefined operand leaves the answer undefined."""

    def on_arrays(a: Values, b: Values) -> Values:
        return np.where(np.isnan(a) | np.isnan(b), np.nan, test(a, b))[()]

    return Function(on_arrays, lambda a, b: float(test(a, b)) if a == a and b == b else math.nan)


def _connective(settled_by: bool) -> Function:
    """R's ``|`` (settled by one true side) or ``&`` (by one false side), NaN or not."""

    def settles(a: Values) -> Values:
        return (a == a) & ((a != 0) == settled_by)

    def on_arrays(a: Values, b: Values) -> Values:
        otherwise = np.where(np.isnan(a) | np.isnan(b), np.nan, not settled_by)
        return np.where(settles(a) | settles(b), settled_by, otherwise)[()]

    def on_floats(a: float, b: float) -> float:
        if settles(a) or settles(b):
            return float(settled_by)
        return float(not settled_by) if a == a and b == b else math.nan

    return Function(on_arrays, on_floats)


def _ifelse(test: Values, yes: Values, no: Values) -> Values:
    return np.where(np.isnan(test), np.nan, np.where(test != 0, yes, no))[()]


def _log_abs(x: Values) -> Values:
    return np.log(np.abs(x))


def _log_of_base(x: Values) -> Values:
    """The logarithm in d(x^g)/dg, where 0^g log 0 tends to 0."""
    return np.log(np.where(x == 0, 1.0, x))[()]


def _power_domain(base: Values, exponent: Values) -> Values:
    """0 where ``base^exponent`` is defined, NaN elsewhere."""
    negative = base < 0
    if not np.any(negative):
        return np.float64(0)
    return np.where(negative & (exponent != np.floor(exponent)), np.nan, 0.0)[()]


def _polygamma(x: Values, order: Values) -> Values:
    # SciPy walks up from a negative x in steps of 1, which far out would never end.
    return special.polygamma(int(order), np.where(x < -1000, np.nan, x))[()]


def _for_both(implementation: Implementation) -> Function:
    """One implementation that serves arrays and floats."""
    return Function(implementation, lambda *args: float(implementation(*args)))


OPERATORS = {
    "+": _for_both(operator.add),
    "-": _for_both(operator.sub),
    "*": _for_both(operator.mul),
    "/": _for_both(operator.truediv),
    "neg": _for_both(operator.neg),
    "^": Function(operator.pow, math.pow),
    "%%": Function(np.mod, operator.mod),
    "%/%": Function(np.floor_divide, operator.floordiv),
    "<": _truth(operator.lt),
    "<=": _truth(operator.le),
    ">": _truth(operator.gt),
    ">=": _truth(operator.ge),
    "==": _truth(operator.eq),
    "!=": _truth(operator.ne),
    "&": _connective(settled_by=False),
    "|": _connective(settled_by=True),
}

ONE_ARGUMENT = {
    "abs": Function(np.abs, abs),
    "sign": _for_both(np.sign),
    "sqrt": Function(np.sqrt, math.sqrt),
    "exp": Function(np.exp, math.exp),
    "expm1": Function(np.expm1, math.expm1),
    "log": Function(np.log, math.log),
    "log1p": Function(np.log1p, math.log1p),
    "log2": Function(np.log2, math.log2),
    "log10": Function(np.log10, math.log10),
    "sin": Function(np.sin, math.sin),
    "cos": Function(np.cos, math.cos),
    "tan": Function(np.tan, math.tan),
    "asin": Function(np.arcsin, math.asin),
    "acos": Function(np.arccos, math.acos),
    "atan": Function(np.arctan, math.atan),
    "sinh": Function(np.sinh, math.sinh),
    "cosh": Function(np.cosh, math.cosh),
    "tanh": Function(np.tanh, math.tanh),
    "asinh": Function(np.arcsinh, math.asinh),
    "acosh": Function(np.arccosh, math.acosh),
    "atanh": Function(np.arctanh, math.atanh),
    "floor": _for_both(np.floor),
    "ceiling": _for_both(np.ceil),
    "trunc": _for_both(np.trunc),
    "round": _for_both(np.rint),
    "gamma": Function(special.gamma, math.gamma),
    "lgamma": Function(special.gammaln, math.lgamma),
    "digamma": _for_both(special.digamma),
    "trigamma": _for_both(lambda x: _polygamma(x, 1)),
    "pnorm": _for_both(special.ndtr),
    "dnorm": _for_both(lambda x: np.exp(-0.5 * x * x) / math.sqrt(2 * math.pi)),
    "plogis": _for_both(special.expit),
}

FUNCTIONS = {
    **OPERATORS,
    **ONE_ARGUMENT,
    "atan2": Function(np.arctan2, math.atan2),
    "besselK": _for_both(lambda x, nu: special.kv(nu, x)),
    "pmax": Function(np.maximum, lambda a, b: a if a > b or a != a else b),
    "pmin": Function(np.minimum, lambda a, b: a if a < b or a != a else b),
    "ifelse": Function(_ifelse, lambda test, a, b: (a if test else b) if test == test else test),
    # These arise in derivatives only. The parser does not admit them.
    "log_abs": _for_both(_log_abs),
    "log_of_base": _for_both(_log_of_base),
    "power_domain": _for_both(_power_domain),
    "polygamma": _for_both(_polygamma),
}
