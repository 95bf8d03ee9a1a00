"""A model bound to its increments: L and Q as functions of the free parameters."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyuima_robust.arrays import Floats, Values
from pyuima_robust.likelihood.contrasts import Contrast, total
from pyuima_robust.likelihood.fused import Fused, Parts, Pass
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.kernels.base import Block as Block
from pyuima_robust.likelihood.kernels.base import Terms as Terms
from pyuima_robust.likelihood.kernels.scalar import ScalarBlock
from pyuima_robust.likelihood.plan import plan_of
from pyuima_robust.optimise.steps import Quadratic

# Passes go block by block, so their temporaries stay in cache and do not grow with n.
_BLOCK_ROWS = 8192
_BLOCK_VALUES = 2**19
# The trees' values may take more room: in shorter blocks, the calls would outweigh the arithmetic.
_TREE_VALUES = 2**21
_NO_CONTRAST = Contrast()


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
        self._plan, self._numbers = plan_of(
            increments.model, free, with_drift, increments.substeps, increments.series
        )
        self._fused: Fused | None = None

    @cached_property
    def _blocks(self) -> list[Block]:
        return self._split(_BLOCK_ROWS)

    def _split(self, most_rows: int) -> list[Block]:
        kernel, program = self._plan.kernel, self._plan.program
        room = min(_BLOCK_VALUES // kernel.width, max(_TREE_VALUES // (1 + program.width), 1024))
        return [
            kernel.block(program.bind({**block, **self.held, **self._numbers}))
            for block in self.increments.blocks(min(most_rows, _BLOCK_ROWS, max(room, 8)))
        ]

    def _compiled(self, work: Pass) -> Fused | None:
        """A search goes over to compiled loops at the pass that repays them."""
        if loops := self._plan.loops(self.increments.count, climbing=work is _quadratic):
            values = {**self.increments.columns, **self.held, **self._numbers}
            self._fused = Fused(loops, values, self.increments.count)
            vars(self).pop("_blocks", None)
        return self._fused

    def sweep(
        self, work: Pass, point: Floats, contrast: Contrast = _NO_CONTRAST
    ) -> tuple[Floats, list[Floats]]:
        """``work`` on all the increments: its sums, one after another, and its columns."""
        if (traceable := contrast.traceable) and (fused := self._fused or self._compiled(work)):
            return fused.run(work, point, *traceable)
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

    def measures(self, point: Floats) -> list[Floats]:
        """L and Q, in one pass."""
        return self.sweep(_measures, point)[1]

    def scalar_residuals(self) -> list[Floats]:
        """r and 1/S, for a model of one state with no free parameter."""
        return self.sweep(_scalar_residuals, np.empty(0))[1]

    def mean_log_det(self, point: Floats) -> float:
        return self.sweep(_sum_of_log_dets, point)[0][0] / self.increments.count


def _distances(block: Block, point: Floats, _: Contrast) -> Parts:
    return (), block.measure(point)[1:]


def _measures(block: Block, point: Floats, _: Contrast) -> Parts:
    log_det, distance = block.measure(point)
    return (), [np.broadcast_to(log_det, len(distance)), distance]


def _scalar_residuals(block: ScalarBlock, point: Floats, _: Contrast) -> Parts:
    terms = block.expand(point)
    return (), [terms.residual, np.broadcast_to(terms.precision, len(terms.residual))]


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


def _scores(block: Block, point: Floats, contrast: Contrast) -> Parts:
    terms = block.expand(point)
    slopes = contrast.slopes(terms.log_det, terms.distance)
    return (), terms.traces * slopes.by_log_det + terms.distance_gradient * slopes.by_distance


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
        rows = self.surface.sweep(_scores, point, self.contrast)[1]
        return np.reshape(rows, (len(point), self.surface.increments.count))

    def step_scores(self, point: Floats) -> Floats:
        return self.surface.increments.placed(self.scores(point))
