"""Turn trees into Python functions.

The generated source holds only names made here (v0, f1, ...), operators and printed floats, so
nothing that a user wrote is ever executed.
"""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from pyuima_robust.arrays import Values
from pyuima_robust.formula.functions import FUNCTIONS
from pyuima_robust.formula.shapes import shape_of
from pyuima_robust.formula.tree import Node, depending_on, names_in, symbol, walk

Evaluator = Callable[..., tuple[Values, ...]]

_INLINE = {"+": "{} + {}", "-": "{} - {}", "*": "{} * {}", "/": "{} / {}", "neg": "-{}"}
# The most characters of an expression that is nested in another. Python's parser limits nesting.
_LONGEST_IN_PLACE = 200


class _Source:
    """Lines of one generated function, with a variable for each node."""

    def __init__(self, on_floats: bool = False) -> None:
        self.on_floats = on_floats
        self.lines: list[str] = []
        self.labels: dict[Node, str] = {}
        self.namespace: dict[str, Any] = {"__builtins__": {}}
        self._unused = map("v{}".format, itertools.count())

    def label(self, node: Node) -> str:
        if node not in self.labels:
            self.labels[node] = next(self._unused)
            if node.is_number and self.on_floats and math.isfinite(node.value):
                self.labels[node] = f"({node.value!r})"
            elif node.is_number:
                self.namespace[self.labels[node]] = np.float64(node.value)
        return self.labels[node]

    def listing(self, nodes: Iterable[Node]) -> str:
        """The labels, each followed by a comma, so that even one makes a tuple."""
        return "".join(f"{self.label(node)}, " for node in nodes)

    def write(self, depth: int, line: str) -> None:
        self.lines.append("    " * depth + line)

    def compute(self, depth: int, nodes: Iterable[Node], results: Iterable[Node]) -> int:
        """Write a line for each node, and give the number of variables that they need.

        A variable is used again after its value's last use, which frees that array.
        """
        operations = dict.fromkeys(node for node in nodes if node.args)
        uses = Counter([*results, *(arg for node in operations for arg in node.args)])
        spare: list[str] = []
        for node in operations:
            expression = self._expression(node)
            for arg in node.args:
                uses[arg] -= 1
                if not uses[arg] and arg in operations:
                    spare.append(self.labels[arg])
            self.labels[node] = spare.pop() if spare else next(self._unused)
            self.write(depth, f"{self.labels[node]} = {expression}")
        return len({self.labels[node] for node in operations})

    def compute_in_place(self, depth: int, nodes: Iterable[Node], results: Sequence[Node]) -> None:
        """As ``compute``, but a value that is used once is nested where it is used, and not stored."""
        nodes = [node for node in nodes if node.args]
        # The results count twice, so that each gets a variable.
        uses = Counter([*results, *results, *(arg for node in nodes for arg in node.args)])
        for node in nodes:
            expression = self._expression(node)
            if uses[node] == 1 and len(expression) < _LONGEST_IN_PLACE:
                self.labels[node] = f"({expression})"
            else:
                self.write(depth, f"{self.label(node)} = {expression}")

    def _expression(self, node: Node) -> str:
        if node.op in _INLINE:
            return _INLINE[node.op].format(*map(self.label, node.args))
        function, name = FUNCTIONS[node.op], f"f{list(FUNCTIONS).index(node.op)}"
        self.namespace[name] = function.on_floats if self.on_floats else function.on_arrays
        return f"{name}({self.listing(node.args)})"

    def build(self) -> Any:
        exec(compile("\n".join(self.lines), "<formula>", "exec"), self.namespace)
        return self.namespace["main"]


class Program:
    """Groups of trees, compiled in two stages.

    ``bind`` computes, once, all that does not depend on the ``varying`` names, and returns a
    function of those names for each group. An optimiser then pays only for what it changes.

    Attributes:
        width: The most values that a group holds at once.
    """

    def __init__(self, groups: Sequence[Sequence[Node]], varying: Sequence[str] = ()) -> None:
        roots = [root for group in groups for root in group]
        moving = depending_on(varying, roots)
        self.held = [name for name in names_in(roots) if name not in varying]

        source = _Source()
        source.write(0, f"def main({source.listing(map(symbol, self.held))}):")
        read_later = [*roots, *(arg for node in moving for arg in node.args)]
        source.compute(1, (node for node in walk(roots) if node not in moving), read_later)
        self.width = 0
        for index, group in enumerate(groups):
            source.write(1, f"def group{index}({source.listing(map(symbol, varying))}):")
            width = source.compute(2, (node for node in walk(group) if node in moving), group)
            self.width = max(self.width, width)
            source.write(2, f"return ({source.listing(group)})")
        source.write(1, f"return [{', '.join(f'group{k}' for k in range(len(groups)))}]")
        self._bind = source.build()

    def bind(self, values: Mapping[str, Values]) -> list[Evaluator]:
        """Values must be NumPy's, which give NaN where Python's floats would raise."""
        return self._bind(*[values[name] for name in self.held])


@lru_cache(maxsize=256)
def _program_of_shape(shape: tuple[Node, ...]) -> Program:
    return Program([shape])


@lru_cache(maxsize=512)
def _plain_program(roots: tuple[Node, ...]) -> tuple[Program, dict[str, Values], list[str]]:
    """The program, the trees' own numbers, and the other names that it reads."""
    shape, numbers = shape_of(roots)
    program = _program_of_shape(shape)
    return program, numbers, [name for name in program.held if name not in numbers]


def evaluate(roots: Iterable[Node], values: Mapping[str, Values]) -> tuple[Values, ...]:
    """The value of each tree. It is NaN, with no warning, outside the tree's domain."""
    program, numbers, names = _plain_program(tuple(roots))
    with np.errstate(all="ignore"):
        (run,) = program.bind(
            {name: np.asarray(values[name], float)[()] for name in names} | numbers
        )
        return run()


@lru_cache(maxsize=256)
def compile_recursion(
    updates: tuple[Node, ...],
    states: tuple[str, ...],
    constants: tuple[Node, ...],
    series: tuple[Node, ...],
    on_floats: bool,
) -> Callable[..., list[Values]]:
    """A loop that replaces the states by ``updates`` once for each row of ``series``.

    It is called as ``loop(rows, *states, *constants)`` and returns the states after every step,
    one after another in a flat list.
    """
    source = _Source(on_floats)
    current = [symbol(name) for name in states]
    moving = depending_on(states, updates)
    source.write(0, f"def main(rows, {source.listing([*current, *constants])}):")
    source.write(1, "path = []")
    source.write(1, f"for {source.listing(series) or '_'} in rows:")
    source.compute_in_place(2, (node for node in walk(updates) if node in moving), updates)
    targets, results = (", ".join(map(source.label, nodes)) for nodes in (current, updates))
    source.write(2, f"{targets} = {results}")
    for state in current:
        source.write(2, f"path.append({source.label(state)})")
    source.write(1, "return path")
    return source.build()
