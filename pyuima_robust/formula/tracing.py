"""Record NumPy arithmetic as a tree, by running it on arrays of ``Traced`` objects."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pyuima_robust.arrays import Values
from pyuima_robust.formula.algebra import apply
from pyuima_robust.formula.tree import Node, number


def tree_of(value: Any) -> Node:
    return value.tree if isinstance(value, Traced) else number(value)


def _method(op: str, reflected: bool = False) -> Callable[..., Any]:
    def method(*operands: Any) -> Any:
        if isinstance(operands[-1], np.ndarray):
            return NotImplemented  # The array then calls this for each of its elements.
        return Traced(apply(op, *map(tree_of, operands[::-1] if reflected else operands)))

    return method


class Traced:
    """A number not yet known, which records the arithmetic done on it.

    On an array of objects, NumPy's ``exp`` and ``log`` call each element's method of that name.
    """

    def __init__(self, tree: Node) -> None:
        self.tree = tree

    __add__, __sub__, __mul__, __truediv__, __pow__ = map(_method, "+-*/^")
    __radd__, __rsub__, __rmul__, __rtruediv__ = (_method(op, reflected=True) for op in "+-*/")
    __neg__, exp, log = map(_method, ("neg", "exp", "log"))


def if_at_most(value: Values, limit: Values, yes: Values, no: Values) -> Values:
    """``np.where(value <= limit, yes, no)``, which on objects would not be recorded."""
    if value.dtype == object:
        return np.frompyfunc(_if_at_most, 4, 1)(value, limit, yes, no)
    within = value <= limit
    return np.where(within, yes, no) if within.any() else no


def _if_at_most(*operands: Any) -> Traced:
    value, limit, yes, no = map(tree_of, operands)
    return Traced(apply("ifelse", apply("<=", value, limit), yes, no))
