"""The shape of some trees, which all that differ only in their numbers share, and so their code."""

from collections.abc import Sequence

import numpy as np

from pyuima_robust.arrays import Values
from pyuima_robust.formula.tree import Node, renamed, symbol, walk

# These are part of a shape, since derivatives simplify by them, as those of x^3 and u/2 do.
_PLAIN_NUMBERS = frozenset(k / 2 for k in range(-8, 9))


def shape_of(trees: Sequence[Node]) -> tuple[tuple[Node, ...], dict[str, Values]]:
    """The trees with names in place of their numbers, and the values of those names."""
    numbers = [node for node in walk(trees) if node.is_number and node.value not in _PLAIN_NUMBERS]
    # The space keeps these apart from any name that a user can write.
    names = {node: symbol(f"number {k}") for k, node in enumerate(numbers)}
    values = {name.name: np.float64(node.value) for node, name in names.items()}
    return tuple(renamed(trees, names) if names else trees), values
