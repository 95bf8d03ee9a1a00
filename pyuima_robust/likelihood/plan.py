"""What all surfaces of one shape share: the kernel, its NumPy code and its compiled loops."""

from collections.abc import Mapping
from functools import cached_property, lru_cache
from itertools import islice

from pyuima_robust.arrays import Values
from pyuima_robust.compiled.policy import Budget
from pyuima_robust.compiled.rows import LANES
from pyuima_robust.formula.algebra import multiplied_out
from pyuima_robust.formula.codegen import Program
from pyuima_robust.formula.shapes import shape_of
from pyuima_robust.formula.tree import Node, walk
from pyuima_robust.likelihood.fused import Loops
from pyuima_robust.likelihood.kernels.choice import kernel_for
from pyuima_robust.likelihood.transition import Cell, Step, step_of, with_factors
from pyuima_robust.objects.model import Model

# A plan with its loops takes about half a megabyte.
_KEPT = 64
# A climb and its covariance need about so many loops.
_LOOPS = 5
# NumPy's time for any pass, and in a step of a climb, to call one operation and to do it on one row.
_SECONDS_A_PASS, _SECONDS_A_CALL, _SECONDS_A_ROW = 7e-5, 5e-7, 3e-10
# A climb seldom takes fewer than four steps. Most other passes need no derivatives.
_STEPS_TO_FOLLOW, _SHARE_OF_A_STEP = 3, 0.15


class Plan:
    def __init__(self, step: Step, free: tuple[str, ...], series: frozenset[str]) -> None:
        self.kernel, self._free, self._series = kernel_for(step, free, series), free, series
        trees = (tree for group in self.kernel.groups for tree in group)
        self._nodes = len(walk(trees)) + self.kernel.operations
        self._budget = Budget(self._nodes, _LOOPS if free else 1)

    @cached_property
    def program(self) -> Program:
        return Program(self.kernel.groups, self._free)

    @cached_property
    def _loops(self) -> Loops:
        return Loops(self.kernel, self._free, self._series)

    def loops(self, rows: int, climbing: bool) -> Loops | None:
        """Compiled passes, if they are possible and one more pass over ``rows`` repays their making."""
        if rows < LANES:
            return None
        step = self._nodes * (_SECONDS_A_CALL + _SECONDS_A_ROW * rows)
        if climbing:
            repaid = self._budget.repaid_by(_SECONDS_A_PASS + step, _STEPS_TO_FOLLOW * step)
        else:
            repaid = self._budget.repaid_by(_SECONDS_A_PASS + _SHARE_OF_A_STEP * step)
        return self._loops if repaid and self._loops.possible else None


@lru_cache(maxsize=_KEPT)
def plan_of(
    model: Model, free: tuple[str, ...], with_drift: bool, substeps: int, series: frozenset[str]
) -> tuple[Plan, Mapping[str, Values]]:
    """The plan of the model's shape, and the model's own numbers."""
    step = with_factors(step_of(model, with_drift, substeps), model, series, free)
    loadings = [entry for row in step.loadings for entry in row]
    trees, numbers = shape_of(multiplied_out([*step.residuals, *step.variance.values(), *loadings]))
    return _plan_of_shape(trees, len(step.residuals), tuple(step.variance), free, series), numbers


@lru_cache(maxsize=_KEPT)
def _plan_of_shape(
    trees: tuple[Node, ...],
    dimension: int,
    cells: tuple[Cell, ...],
    free: tuple[str, ...],
    series: frozenset[str],
) -> Plan:
    waiting, noises = iter(trees), (len(trees) - len(cells)) // dimension - 1
    step = Step(
        residuals=tuple(islice(waiting, dimension)),
        variance={cell: next(waiting) for cell in cells},
        loadings=[tuple(islice(waiting, noises)) for _ in range(dimension)],
    )
    return Plan(step, free, series)
