"""The shape of some trees: the same trees with names in place of their numbers.

Formulas such as 0.3*x and 1.7*x have one shape, so they can share their generated code.
"""

from collections.abc import Sequence
from itertools import count

import numpy as np

from pyuima_robust.arrays import Values
from pyuima_robust.formula.tree import Node, renamed, symbol, walk

# These numbers stay in a shape, since they let derivatives simplify, as those of x^3 and u/2 do.
_PLAIN_NUMBERS = frozenset(k / 2 for k in range(-8, 9))


def shape_of(trees: Sequence[Node]) -> tuple[tuple[Node, ...], dict[str, Values]]:
    """The trees with names in place of their numbers, and the values of those names."""
    nodes = walk(trees)
    numbers = [node for node in nodes if node.is_number and node.value not in _PLAIN_NUMBERS]
    # The trees may be built on another shape, whose names are then taken.
    taken = {node.name for node in nodes}
    # The space keeps these apart from any name that a user can write.
    unused = (name for k in count() if (name := f"number {k}") not in taken)
    names = {node: symbol(next(unused)) for node in numbers}
    values = {name.name: np.float64(node.value) for node, name in names.items()}
    return tuple(renamed(trees, names) if names else trees), values
