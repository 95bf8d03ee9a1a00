"""Choose the kernel that makes the most of the form of S."""

from collections.abc import Collection, Sequence

import numpy as np

from pyuima_robust.formula.algebra import apply, mul
from pyuima_robust.formula.tree import ONE, ZERO, Node, depending_on, fold, names_in
from pyuima_robust.likelihood.kernels.base import Kernel
from pyuima_robust.likelihood.kernels.constant import ConstantKernel
from pyuima_robust.likelihood.kernels.matrix import MatrixKernel
from pyuima_robust.likelihood.kernels.scalar import ScalarKernel
from pyuima_robust.likelihood.kernels.sum import SumKernel
from pyuima_robust.likelihood.transition import Step

# With fewer states the general kernel is the better, since it can be compiled.
_MANY_STATES = 4


def kernel_for(step: Step, free: Sequence[str], series: Collection[str]) -> Kernel:
    """``series`` are the names whose values differ between increments."""
    if len(step.residuals) == 1:
        return ScalarKernel(step, free)
    if len(sets := _uncorrelated_sets(step)) > 1:
        parts, places = [], []
        for states in sets:
            own = _restricted(step, states)
            used = set(names_in([*own.residuals, *own.variance.values()]))
            places.append(np.flatnonzero([name in used for name in free]))
            parts.append(kernel_for(own, [name for name in free if name in used], series))
        return SumKernel(parts, places, len(free))
    if len(step.residuals) >= _MANY_STATES and (constant := _constant_kernel(step, free, series)):
        return constant
    return MatrixKernel(step, free)


def _uncorrelated_sets(step: Step) -> list[list[int]]:
    """The states in each block of S, which need not be neighbours."""
    labels = list(range(len(step.residuals)))
    for (i, j), entry in step.variance.items():
        if entry is not ZERO and labels[i] != labels[j]:
            labels = [labels[j] if label == labels[i] else label for label in labels]
    return [[i for i, own in enumerate(labels) if own == label] for label in dict.fromkeys(labels)]


def _restricted(step: Step, states: Sequence[int]) -> Step:
    return step._replace(
        residuals=tuple(step.residuals[i] for i in states),
        variance={
            (a, b): step.variance[i, j]
            for a, i in enumerate(states)
            for b, j in enumerate(states[: a + 1])
        },
        loadings=[step.loadings[i] for i in states],
    )


def _constant_kernel(step: Step, free: Sequence[str], series: Collection[str]) -> Kernel | None:
    """It suits a constant S, and correlated prices, whose rows of sigma are x_i times constants."""
    entries = {cell: entry for cell, entry in step.variance.items() if entry is not ZERO}
    by_row = depending_on(series, entries.values())

    def split(node: Node, of_args: list[tuple[Node, Node]]) -> tuple[Node, Node]:
        """A part that differs between increments, times one that does not."""
        if node not in by_row:
            return ONE, node
        varying, constant = [pair[0] for pair in of_args], [pair[1] for pair in of_args]
        if node.op in ("*", "/"):
            return apply(node.op, *varying), apply(node.op, *constant)
        if node.op in ("+", "-", "neg") and varying[0] is varying[-1]:
            return varying[0], apply(node.op, *constant)
        return node, ONE

    parts = dict(zip(entries, fold(entries.values(), split), strict=True))
    squares = [parts[i, i][0] for i in range(len(step.residuals))]
    factors = [square.args[0] if square.args else square for square in squares]
    if any(varying is not mul(factors[i], factors[j]) for (i, j), (varying, _) in parts.items()):
        return None
    if not set(free).isdisjoint(names_in(factors)):
        return None
    constant = {cell: pair[1] for cell, pair in parts.items()}
    return ConstantKernel(step.residuals, factors, constant, free)
