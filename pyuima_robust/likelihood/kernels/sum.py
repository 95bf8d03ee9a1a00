"""The kernel for a block-diagonal S, where L and Q are sums over sets of uncorrelated states."""

from collections.abc import Iterable, Sequence
from functools import cached_property, reduce

import numpy as np

from pyuima_robust.arrays import Floats, Positions, Values
from pyuima_robust.formula.codegen import Evaluator
from pyuima_robust.formula.tree import Node
from pyuima_robust.likelihood.contrasts import Slopes
from pyuima_robust.likelihood.jets import weighted_gram
from pyuima_robust.likelihood.kernels.base import Block, Kernel, Terms, bend_of_contrast
from pyuima_robust.optimise.steps import Quadratic

_NO_TERMS = np.zeros(1)


class SumKernel:
    """Each part works on its own states and parameters, whose positions are in ``places``."""

    def __init__(
        self, parts: Sequence[Kernel], places: Sequence[Positions], parameters: int
    ) -> None:
        self.parts, self.places, self.parameters = parts, places, parameters
        self.groups: Sequence[Sequence[Node]] = [group for part in parts for group in part.groups]
        self.width = parameters + max(part.width for part in parts)
        self.operations = 4 * parameters**2 + sum(part.operations for part in parts)

    def block(self, evaluators: Sequence[Evaluator]) -> "SumBlock":
        waiting = iter(evaluators)
        return SumBlock(
            self, [part.block([next(waiting) for _ in part.groups]) for part in self.parts]
        )


def _sum(values: Iterable[Values]) -> Values:
    return reduce(np.add, values)


class SumBlock:
    def __init__(self, kernel: SumKernel, parts: Sequence[Block]) -> None:
        self._kernel, self._parts = kernel, parts

    def measure(self, point: Floats) -> tuple[Values, ...]:
        return tuple(map(_sum, zip(*(part.measure(point) for part in self._parts), strict=True)))

    def expand(self, point: Floats) -> "SumTerms":
        return SumTerms(self._kernel, [part.expand(point) for part in self._parts])


class SumTerms:
    def __init__(self, kernel: SumKernel, parts: Sequence[Terms]) -> None:
        self.log_det = _sum(part.log_det for part in parts)
        self.distance = _sum(part.distance for part in parts)
        self._parameters = kernel.parameters
        self._moving = [pair for pair in zip(parts, kernel.places, strict=True) if len(pair[1])]

    def _zeros(self, *shape: int) -> Floats:
        return np.zeros((self._parameters, *shape), self.distance.dtype)

    @cached_property
    def traces(self) -> Floats:
        rows = self._zeros(len(self.distance))
        for part, own in self._moving:
            rows[own] += part.traces
        return rows

    @cached_property
    def distance_gradient(self) -> Floats:
        rows = self._zeros(len(self.distance))
        for part, own in self._moving:
            rows[own] += part.distance_gradient
        return rows

    def trace_products(self, weights: Values, c: float) -> Floats:
        products = self._zeros(self._parameters)
        for part, own in self._moving:
            products[own[:, None], own] += part.trace_products(weights, 0.0)
        return products + c * weighted_gram(self.traces, self.traces, weights) if c else products

    def quadratic(self, slopes: Slopes) -> Quadratic:
        """Only the contrast's own bend ties one part's parameters to another's."""
        gradient, (hessian, information) = self._zeros(), map(self._zeros, [self._parameters] * 2)
        straight = Slopes(_NO_TERMS, slopes.by_log_det, slopes.by_distance)
        for part, own in self._moving:
            at = part.quadratic(straight)
            gradient[own] += at.gradient
            hessian[own[:, None], own] += at.hessian
            information[own[:, None], own] += at.information
        hessian += bend_of_contrast(self, slopes)
        return Quadratic(slopes.terms.sum(), gradient, hessian, information)
