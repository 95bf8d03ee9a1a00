"""A model bound to its increments: L and Q as functions of the free parameters."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Protocol

import numpy as np

from pyuima_robust.arrays import Floats, Values
from pyuima_robust.compiled.policy import Budget
from pyuima_robust.compiled.rows import LANES
from pyuima_robust.formula.codegen import Program
from pyuima_robust.likelihood.contrasts import Contrast, Slopes, total
from pyuima_robust.likelihood.fused import Fused, Loops, Parts, Pass
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.matrix_kernel import MatrixKernel
from pyuima_robust.likelihood.scalar_kernel import ScalarKernel
from pyuima_robust.likelihood.transition import step_of
from pyuima_robust.objects.model import Model
from pyuima_robust.optimise.steps import Quadratic

# Passes go block by block, so their temporaries stay in cache and do not grow with n.
_BLOCK_ROWS = 8192
_BLOCK_VALUES = 2**19
# Larger models are slow to compile, and their matrix products suit BLAS.
_MOST_FREE, _WIDEST = 10, 100
# For each unit of a model's width: compiling its loops, and what they save in a search.
_SECONDS_TO_COMPILE, _SECONDS_A_ROW = 0.006, 2e-8
_NO_CONTRAST = Contrast()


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


class Block(Protocol):
    def measure(self, point: Floats) -> tuple[Values, ...]:
        """L and Q."""

    def expand(self, point: Floats) -> Terms: ...


class _Plan:
    """What every surface of one model, with the same free parameters, shares."""

    def __init__(
        self, model: Model, free: tuple[str, ...], with_drift: bool, substeps: int
    ) -> None:
        kind = ScalarKernel if model.equation_number == 1 else MatrixKernel
        self.kernel = kind(step_of(model, with_drift, substeps), free)
        self.width = max(len(free), 1) * model.equation_number**2
        self._free, self._loops = free, dict[frozenset[str], Loops]()
        self._budget = Budget(_SECONDS_TO_COMPILE * (3 + self.width))

    @cached_property
    def program(self) -> Program:
        return Program(self.kernel.groups, self._free)

    def loops(self, increments: Increments) -> Loops | None:
        """Compiled passes, where they are possible and worth their making."""
        if increments.count < LANES or len(self._free) > _MOST_FREE or self.width > _WIDEST:
            return None
        if not self._budget.repaid_by(
            _SECONDS_A_ROW * (3 + self.width) * (increments.count + 2000)
        ):
            return None
        if (series := increments.series) not in self._loops:
            self._loops[series] = Loops(self.kernel, self._free, series)
        return self._loops[series] if self._loops[series].possible else None


_plan = lru_cache(maxsize=256)(_Plan)


class Surface:
    """Use under ``numpy.errstate(all="ignore")``: NaN marks points outside the model's domain."""

    def __init__(
        self,
        increments: Increments,
        free: tuple[str, ...],
        held: Mapping[str, float],
        with_drift: bool,
    ) -> None:
        self.increments, self.free, self.with_drift = increments, free, with_drift
        self.held = {name: np.float64(value) for name, value in held.items() if name not in free}
        self._plan = _plan(increments.model, free, with_drift, increments.substeps)
        loops = self._plan.loops(increments)
        self._fused = loops and Fused(loops, increments.columns | self.held, increments.count)

    @cached_property
    def _blocks(self) -> list[Block]:
        return self._split(_BLOCK_ROWS)

    def _split(self, most_rows: int) -> list[Block]:
        plan = self._plan
        rows = min(most_rows, _BLOCK_ROWS, max(64, _BLOCK_VALUES // plan.width))
        return [
            plan.kernel.block(*plan.program.bind(block | self.held))
            for block in self.increments.blocks(rows)
        ]

    def sweep(
        self, work: Pass, point: Floats, contrast: Contrast = _NO_CONTRAST
    ) -> tuple[Floats, list[Floats]]:
        """``work`` on all the increments: its sums, one after another, and its columns."""
        if self._fused and (traceable := contrast.traceable):
            return self._fused.run(work, point, *traceable)
        sums: Values = 0.0
        columns = []
        for block in self._blocks:
            summed, kept = work(block, point, contrast)
            sums += np.concatenate([(), *summed], axis=None)
            columns.append(kept)
        return sums, [np.concatenate(parts) for parts in zip(*columns, strict=True)]

    def values_at(self, point: Floats) -> dict[str, Values]:
        """Every name that the formulas use."""
        return self.increments.columns | self.held | dict(zip(self.free, point, strict=True))

    def terms(self, point: Floats, most_rows: int | None = None) -> Iterator[Terms]:
        blocks = self._blocks if most_rows is None else self._split(most_rows)
        return (block.expand(point) for block in blocks)

    def distances(self, point: Floats) -> Floats:
        return self.sweep(_distances, point)[1][0]

    def log_dets(self, point: Floats) -> Floats:
        return self.sweep(_log_dets, point)[1][0]

    def mean_log_det(self, point: Floats) -> float:
        return self.sweep(_sum_of_log_dets, point)[0][0] / self.increments.count


def _distances(block: Block, point: Floats, _: Contrast) -> Parts:
    return (), block.measure(point)[1:]


def _log_dets(block: Block, point: Floats, _: Contrast) -> Parts:
    log_det, distance = block.measure(point)
    return (), [np.broadcast_to(log_det, len(distance))]


def _sum_of_log_dets(block: Block, point: Floats, _: Contrast) -> Parts:
    log_det, distance = block.measure(point)
    return [total(log_det, len(distance))], ()


def _each(block: Block, point: Floats, contrast: Contrast) -> Parts:
    return (), [contrast.slopes(*block.measure(point)).terms]


def _value(block: Block, point: Floats, contrast: Contrast) -> Parts:
    return [contrast.slopes(*block.measure(point)).terms.sum()], ()


def _quadratic(block: Block, point: Floats, contrast: Contrast) -> Parts:
    terms = block.expand(point)
    return terms.quadratic(contrast.slopes(terms.log_det, terms.distance)), ()


@dataclass(frozen=True)
class ContrastSum:
    """What the optimiser climbs: a contrast summed over a surface."""

    surface: Surface
    contrast: Contrast

    def value(self, point: Floats) -> float:
        return self.surface.sweep(_value, point, self.contrast)[0][0]

    def quadratic(self, point: Floats) -> Quadratic:
        sums, size = self.surface.sweep(_quadratic, point, self.contrast)[0], len(point)
        matrices = sums[size + 1 :].reshape(2, size, size)
        return Quadratic(sums.item(0), sums[1 : size + 1], matrices[0], matrices[1])

    def each(self, point: Floats) -> Floats:
        """Each increment's term."""
        return self.surface.sweep(_each, point, self.contrast)[1][0]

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
