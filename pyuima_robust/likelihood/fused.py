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
from pyuima_robust.formula.codegen import Evaluator, evaluate
from pyuima_robust.formula.tracing import Traced, tree_of
from pyuima_robust.formula.tree import Node, depending_on, frontier, names_in, renamed, symbol
from pyuima_robust.likelihood.contrasts import CONSTANTS
from pyuima_robust.likelihood.kernels.base import Kernel

# Values summed over a block, and values by increment.
Parts = tuple[Iterable[Values], Iterable[Values]]
# It takes a block, a point and a contrast.
Pass = Callable[[Any, Floats, Any], Parts]


class Loops:
    """The compiled passes of one kernel. Costly values that no free parameter moves are precomputed."""

    def __init__(self, kernel: Kernel, free: tuple[str, ...], series: frozenset[str]) -> None:
        self._kernel, self._free = kernel, free
        trees = [tree for group in kernel.groups for tree in group]
        moving, by_row = depending_on(free, trees), depending_on(series, trees)

        def costly(node: Node) -> bool:
            if not node.args or node.op in CHEAP or node not in by_row or node in moving:
                return False
            # With nothing free there is one pass, which gains only if NumPy must do this part.
            return bool(free) or not can_compile([node])

        self._costly = frontier(trees, costly)
        stand_ins = {node: symbol(f"column {k}") for k, node in enumerate(self._costly)}
        self._renamed = dict(zip(trees, renamed(trees, stand_ins), strict=True))
        self.possible = can_compile(self._renamed.values())
        precomputed = names_in(stand_ins.values())
        self._series, self.held = _inputs(self._renamed.values(), series, {*free, *precomputed})
        self._columns = [*self._series, *precomputed]
        self._costly_inputs = _inputs(self._costly, series, set())
        self._costly_loop = None
        if self.possible and self._costly and can_compile(self._costly):
            self._costly_loop = RowLoop([], self._costly, *self._costly_inputs)
        self._compiled: dict[Hashable, tuple[RowLoop, int]] = {}

    def columns(self, values: Mapping[str, Values], count: int) -> list[Floats]:
        columns = [_doubles(values[name]) for name in self._series]
        if self._costly_loop is None:
            costly = evaluate(self._costly, values) if self._costly else ()
            return [*columns, *(_doubles(np.broadcast_to(one, count)) for one in costly)]
        (series, held), stores = self._costly_inputs, [np.empty(count) for _ in self._costly]
        arrays = [*(_doubles(values[name]) for name in series), *stores]
        addresses = (address(array, count) for array in arrays)
        self._costly_loop(count, *addresses, *(values[name] for name in held))
        return columns + stores

    def of(self, work: Pass, form: Hashable) -> tuple[RowLoop, int]:
        """The loop, and the number of columns that it fills."""
        if (found := self._compiled.get((work, form))) is None:
            block = self._kernel.block(list(map(self._traced, self._kernel.groups)))
            sums, stores = map(_trees, work(block, np.empty(0), form))
            loop = RowLoop(sums, stores, self._columns, [*self._free, *self.held, *CONSTANTS])
            found = self._compiled[work, form] = loop, len(stores)
        return found

    def _traced(self, group: Sequence[Node]) -> Evaluator:
        return lambda: tuple(np.array([Traced(self._renamed[tree])]) for tree in group)


def _doubles(column: Values) -> Floats:
    """Data that were built by hand may hold single precision, or another machine's byte order."""
    return np.ascontiguousarray(column, float)


def _inputs(
    trees: Iterable[Node], series: frozenset[str], others: set[str]
) -> tuple[list[str], list[str]]:
    """The names of the columns that the trees read, and of the scalars."""
    names = [name for name in names_in(trees) if name not in others]
    scalars = [name for name in names if name not in series]
    return [name for name in names if name in series], scalars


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
        # Kept, since the loops have only their addresses.
        self._columns = loops.columns(values, count)
        self._addresses = [address(column, count) for column in self._columns]
        self._held = [values[name] for name in loops.held]

    def run(
        self, work: Pass, point: Floats, form: Hashable, constants: Sequence[float]
    ) -> tuple[Floats, list[Floats]]:
        """The sums, one after another, and the columns kept."""
        loop, kept = self._loops.of(work, form)
        count, addresses, stores = self._count, self._addresses, []
        if kept:
            stores = [np.empty(count) for _ in range(kept)]
            addresses = addresses + [address(store, count) for store in stores]
        return loop(count, *addresses, *point.tolist(), *self._held, *constants), stores
