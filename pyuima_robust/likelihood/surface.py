"""A model bound to its increments: L and Q as functions of the free parameters."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Protocol

import numpy as np

from pyuima_robust.arrays import Floats, Values
from pyuima_robust.likelihood.contrasts import Contrast, Slopes, total
from pyuima_robust.likelihood.increments import Increments, residual_trees
from pyuima_robust.likelihood.matrix_kernel import MatrixKernel
from pyuima_robust.likelihood.scalar_kernel import ScalarKernel
from pyuima_robust.objects.model import Model, coefficients
from pyuima_robust.optimise.steps import Quadratic

# Passes go block by block, so their temporaries stay in cache and do not grow with n.
_BLOCK_ROWS = 8192
_BLOCK_VALUES = 2**19

# glibc returns freed memory to the system, to be faulted in again on the next pass, until it has
# once freed a large block. This untouched one costs nothing and spares a third of a pass.
np.empty(2**21)


class Terms(Protocol):
    """One block at one point. X_k stands for S^-1 dS/dtheta_k."""

    @property
    def log_det(self) -> Values: ...

    @property
    def distance(self) -> Floats: ...

    @property
    def traces(self) -> Floats: ...

    @property
    def distance_gradient(self) -> Floats: ...

    def trace_products(self, weights: Values, c: float) -> Floats:
        """The weighted sum over increments of tr(X_k X_m) + c tr(X_k) tr(X_m)."""

    def quadratic(self, slopes: Slopes) -> Quadratic: ...


@lru_cache(maxsize=256)
def _kernel(model: Model, free: tuple[str, ...], with_drift: bool) -> ScalarKernel | MatrixKernel:
    kind = ScalarKernel if model.equation_number == 1 else MatrixKernel
    return kind(coefficients(model).diffusion, residual_trees(model, with_drift), free)


class Surface:
    """Use under ``numpy.errstate(all="ignore")``: NaN marks points outside the model's domain."""

    def __init__(
        self,
        increments: Increments,
        free: tuple[str, ...],
        held: Mapping[str, float],
        with_drift: bool,
        most_rows: int | None = None,
    ) -> None:
        self.increments, self.free, self.with_drift = increments, free, with_drift
        self.held = {name: np.float64(value) for name, value in held.items() if name not in free}
        kernel = _kernel(increments.model, free, with_drift)
        width = max(len(free), 1) * increments.model.equation_number**2
        rows = min(most_rows or _BLOCK_ROWS, _BLOCK_ROWS, max(64, _BLOCK_VALUES // width))
        self._blocks = [kernel.bind(block | self.held) for block in increments.blocks(rows)]

    def values_at(self, point: Floats) -> dict[str, Values]:
        """Every name that the formulas use."""
        return self.increments.columns | self.held | dict(zip(self.free, point, strict=True))

    def measures(self, point: Floats) -> Iterator[tuple[Values, ...]]:
        """L and Q, block by block."""
        return (block.measure(point) for block in self._blocks)

    def terms(self, point: Floats) -> Iterator[Terms]:
        return (block.expand(point) for block in self._blocks)

    def distances(self, point: Floats) -> Floats:
        return np.concatenate([distance for _, distance in self.measures(point)])

    def log_dets(self, point: Floats) -> Floats:
        return np.concatenate([np.broadcast_to(L, len(Q)) for L, Q in self.measures(point)])

    def mean_log_det(self, point: Floats) -> float:
        sums = (total(log_det, len(distance)) for log_det, distance in self.measures(point))
        return sum(sums) / self.increments.count


@dataclass(frozen=True)
class ContrastSum:
    """What the optimiser climbs: a contrast summed over a surface."""

    surface: Surface
    contrast: Contrast

    def value(self, point: Floats) -> float:
        return sum(self.contrast.slopes(*pair).total for pair in self.surface.measures(point))

    def quadratic(self, point: Floats) -> Quadratic:
        parts = (
            terms.quadratic(self.contrast.slopes(terms.log_det, terms.distance))
            for terms in self.surface.terms(point)
        )
        return reduce(Quadratic.plus, parts)

    def each(self, point: Floats) -> Floats:
        """Each increment's term."""
        return np.concatenate([self.contrast.terms(*pair) for pair in self.surface.measures(point)])  # type: ignore[attr-defined]

    def scores(self, point: Floats) -> Floats:
        """Each increment's part of the gradient, with a row for each parameter."""
        parts = []
        for terms in self.surface.terms(point):
            slopes = self.contrast.slopes(terms.log_det, terms.distance)
            of_distance = terms.distance_gradient * slopes.by_distance
            parts.append(terms.traces * slopes.by_log_det + of_distance)
        return np.hstack(parts)

    def step_scores(self, point: Floats) -> Floats:
        return self.surface.increments.placed(self.scores(point))
