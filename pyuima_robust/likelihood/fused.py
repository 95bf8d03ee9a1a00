"""Passes over a surface as single compiled loops.

Nothing is derived twice: a loop is the record of the NumPy pass itself, run on one increment whose
values are trees.
"""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from pyuima_robust.arrays import Floats, Values
from pyuima_robust.compiled.machine import address
from pyuima_robust.compiled.operations import CHEAP, can_compile
from pyuima_robust.compiled.rows import RowLoop
from pyuima_robust.formula.codegen import evaluate
from pyuima_robust.formula.tracing import Traced, tree_of
from pyuima_robust.formula.tree import Node, depending_on, frontier, names_in, renamed, symbol
from pyuima_robust.likelihood.contrasts import CONSTANTS
from pyuima_robust.likelihood.matrix_kernel import MatrixKernel
from pyuima_robust.likelihood.scalar_kernel import ScalarKernel

# Values summed over a block, and values by increment.
Parts = tuple[Iterable[Values], Iterable[Values]]
# It takes a block, a point and a contrast.
Pass = Callable[[Any, Floats, Any], Parts]


class Loops:
    """The compiled passes of one kernel. Dear values that no free parameter moves become columns."""

    def __init__(
        self, kernel: ScalarKernel | MatrixKernel, free: tuple[str, ...], series: frozenset[str]
    ) -> None:
        self._kernel, self._free, trees = kernel, free, kernel.groups[-1]
        moving, by_row = depending_on(free, trees), depending_on(series, trees)
        self.ahead = frontier(
            trees,
            lambda node: (
                bool(node.args) and node in by_row and node not in moving and node.op not in CHEAP
            ),
        )
        stand_ins = {node: symbol(f"column {k}") for k, node in enumerate(self.ahead)}
        self._trees = renamed(trees, stand_ins)
        self.possible = can_compile(self._trees)
        self.series, self.held = _inputs(
            self._trees, series, {*free, *names_in(stand_ins.values())}
        )
        self._columns = [*self.series, *names_in(stand_ins.values())]
        self._ahead_inputs = _inputs(self.ahead, series, set())
        self._ahead_loop = None
        if self.possible and self.ahead and can_compile(self.ahead):
            self._ahead_loop = RowLoop([], self.ahead, *self._ahead_inputs)
        self._compiled: dict[Hashable, tuple[RowLoop, int]] = {}

    def columns(self, values: Mapping[str, Values], count: int) -> list[Floats]:
        columns = [np.ascontiguousarray(values[name], float) for name in self.series]
        if self._ahead_loop is None:
            dear = evaluate(self.ahead, values) if self.ahead else ()
            return [*columns, *(np.ascontiguousarray(np.broadcast_to(one, count)) for one in dear)]
        (series, held), stores = self._ahead_inputs, [np.empty(count) for _ in self.ahead]
        arrays = [*(np.ascontiguousarray(values[name], float) for name in series), *stores]
        self._ahead_loop(count, *(address(a, count) for a in arrays), *(values[name] for name in held))
        return columns + stores

    def of(self, work: Pass, form: Hashable) -> tuple[RowLoop, int]:
        """The loop, and the number of columns that it fills."""
        if (found := self._compiled.get((work, form))) is None:
            outputs = tuple(np.array([Traced(tree)]) for tree in self._trees)
            measured = outputs[: len(self._kernel.groups[0])]
            block = self._kernel.block(lambda: measured, lambda: outputs)
            sums, stores = map(_trees, work(block, np.empty(0), form))
            loop = RowLoop(sums, stores, self._columns, [*self._free, *self.held, *CONSTANTS])
            found = self._compiled[work, form] = loop, len(stores)
        return found


def _inputs(
    trees: Sequence[Node], series: frozenset[str], others: set[str]
) -> tuple[list[str], list[str]]:
    names = [name for name in names_in(trees) if name not in others]
    return [name for name in names if name in series], [
        name for name in names if name not in series
    ]


def _trees(arrays: Iterable[Values]) -> list[Node]:
    """Every square matrix here is symmetric, so its upper triangle serves for both."""
    trees: list[Node] = []
    for array in map(np.asarray, arrays):
        whole = (
            np.where(np.tri(len(array), dtype=bool), array.T, array) if array.ndim == 2 else array
        )
        trees += map(tree_of, whole.flat)
    return trees


class Fused:
    """Loops bound to their data."""

    def __init__(self, loops: Loops, values: Mapping[str, Values], count: int) -> None:
        self._loops, self._count = loops, count
        self._columns = loops.columns(
            values, count
        )  # Kept, since the loops have only their addresses.
        self._addresses = [address(column, count) for column in self._columns]
        self._held = [values[name] for name in loops.held]

    def run(
        self, work: Pass, point: Floats, form: Hashable, constants: Sequence[float]
    ) -> tuple[Floats, list[Floats]]:
        """The sums, one after another, and the columns kept."""
        loop, kept = self._loops.of(work, form)
        stores = [np.empty(self._count) for _ in range(kept)] if kept else []
        return loop(
            self._count,
            *self._addresses,
            *(address(store, self._count) for store in stores),
            *point.tolist(),
            *self._held,
            *constants,
        ), stores
