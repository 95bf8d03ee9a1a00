"""Bounded Newton ascent on exact derivatives."""

import math
from typing import NamedTuple, Protocol

import numpy as np
from scipy.linalg.lapack import dposv

from pyuima_robust.arrays import Flags, Floats

# The squared distance to the maximum, in standard errors, at which to take one last step.
TOLERANCE = 1e-11
_MAX_STEPS = 200
_MAX_SHRINKS = 40


class Quadratic(NamedTuple):
    """An objective to second order.

    ``information`` is a positive semi-definite stand-in for minus the Hessian. It measures steps
    by how much they change the model, so the climb does not depend on any parameter's units.
    """

    value: float
    gradient: Floats
    hessian: Floats
    information: Floats

    def plus(self, other: "Quadratic") -> "Quadratic":
        return Quadratic(*map(np.add, self, other))  # type: ignore[arg-type]

    @property
    def finite(self) -> bool:
        return math.isfinite(self.value + self.gradient.sum() + self.hessian.sum())


class Objective(Protocol):
    def value(self, point: Floats) -> float: ...

    def quadratic(self, point: Floats) -> Quadratic: ...


class Box(NamedTuple):
    lower: Floats
    upper: Floats

    def clip(self, point: Floats) -> Floats:
        return np.minimum(np.maximum(point, self.lower), self.upper)


class Summit(NamedTuple):
    """Where a climb ended. ``receding`` marks parameters that head for a maximum at infinity."""

    point: Floats
    at: Quadratic
    converged: bool
    steps: int
    receding: Flags


def climb(
    objective: Objective,
    start: Floats,
    box: Box,
    reach: float = math.inf,
    tolerance: float = TOLERANCE,
    bold: bool = True,
) -> Summit:
    """Climb from ``start`` to the nearest maximum within ``box``.

    Args:
        reach: The longest step, as a length in the information metric.
        bold: Allow moves beyond the Newton step. They speed a climb from far away, but could
            leave the nearest maximum for a higher one, which a robust fit must not do.
    """
    point, here = start, objective.quadratic(start)
    before, settled = here, np.zeros(len(start), dtype=bool)
    for steps in range(_MAX_STEPS):
        if not here.finite:
            break
        step = _direction(here, point, box, newton=True)
        promise = here.gradient @ step
        # Rounding in the sum hides any gain smaller than this.
        noise = 1e-13 * abs(here.value) + 1e-10
        if promise <= tolerance:
            now, then = here.information.diagonal(), before.information.diagonal()
            receding = (now < 0.7 * then) & (promise > 1e-3 * tolerance)
            return Summit(_moved(point, step, box), _after(here, promise), True, steps, receding)
        length = math.sqrt(max(step @ here.information @ step, 0.0))
        if length > reach:
            step, promise = step * (reach / length), promise * (reach / length)
        move = _advance(objective, point, here, step, promise, noise, box, bold, length > reach / 4)
        if move is None:
            return Summit(point, here, bool(promise < 1e4 * noise), steps, settled)
        before, (point, here) = here, move
    return Summit(point, here, False, steps, settled)


def _after(here: Quadratic, promise: float) -> Quadratic:
    return here._replace(value=here.value + promise / 2)


def _moved(point: Floats, step: Floats, box: Box) -> Floats:
    """A step that was cut at a bound lands on it exactly."""
    target = np.where(step <= box.lower - point, box.lower, point + step)
    return np.where(step >= box.upper - point, box.upper, target)


def _advance(
    objective: Objective,
    point: Floats,
    here: Quadratic,
    step: Floats,
    promise: float,
    noise: float,
    box: Box,
    bold: bool,
    far: bool,
) -> tuple[Floats, Quadratic] | None:
    """A better point along ``step``, or None if there is none."""
    trial = _moved(point, step, box)
    there = objective.quadratic(trial)
    gain = there.value - here.value
    if there.finite and gain >= 1e-4 * promise - noise:
        # A quadratic gains half of what its slope promises. More means that the top is far off.
        if bold and far and gain > 0.6 * promise:
            return _stride(objective, point, step, box, trial, there)
        return trial, there

    if bold and there.finite:
        # On a curved ridge, such as a*mu = constant, the step lands beside the crest. A second
        # one from there regains it, where shrinking the first would creep along.
        second = _moved(trial, _direction(there, trial, box, newton=False), box)
        if objective.value(second) > here.value + 1e-4 * promise:
            beyond = objective.quadratic(second)
            if beyond.finite:
                return second, beyond

    for _ in range(_MAX_SHRINKS):
        step, promise = step * 0.3, promise * 0.3
        trial = _moved(point, step, box)
        if objective.value(trial) > here.value + 1e-4 * promise:
            there = objective.quadratic(trial)
            if there.finite:
                return trial, there
    return None


def _stride(
    objective: Objective, point: Floats, step: Floats, box: Box, first: Floats, at_first: Quadratic
) -> tuple[Floats, Quadratic]:
    """Double the step for as long as that gains."""
    best, best_value = first, at_first.value
    for _ in range(_MAX_SHRINKS):
        step = 2 * step
        trial = _moved(point, step, box)
        value = objective.value(trial)
        if not best_value < value < math.inf:
            break
        best, best_value = trial, value
    if best is not first and (there := objective.quadratic(best)).finite:
        return best, there
    return first, at_first


def _direction(here: Quadratic, point: Floats, box: Box, newton: bool) -> Floats:
    """The step to the top of the quadratic, holding each parameter at the bound that it meets."""
    down, up = box.lower - point, box.upper - point
    step, curvature = _solve(here, newton, here.gradient)
    if step is not None and ((down <= step) & (step <= up)).all():
        return step

    step = np.zeros(len(point))
    free = ~(((down == 0) & (here.gradient <= 0)) | ((up == 0) & (here.gradient >= 0)))
    slope = here.gradient
    while free.any():
        cells = np.ix_(free, free)
        part = here._replace(hessian=here.hessian[cells], information=here.information[cells])
        wanted, curvature = _solve(part, newton, slope[free])
        if wanted is None:
            break
        room = np.where(wanted < 0, (down - step)[free], (up - step)[free]) / wanted
        room[wanted == 0] = math.inf
        share = min(1.0, room.min())
        step[free] += share * wanted
        if share == 1:
            break
        slope = slope.copy()
        slope[free] -= share * curvature @ wanted
        blocked = np.flatnonzero(free)[room.argmin()]
        step[blocked] = (down if wanted[room.argmin()] < 0 else up)[blocked]
        free[blocked] = False
    return step


def _solve(here: Quadratic, newton: bool, slope: Floats) -> tuple[Floats | None, Floats]:
    """Newton's step where the objective is concave, and Fisher scoring's elsewhere."""
    if newton:
        curvature = -here.hessian
        factor, step, failed = dposv(curvature, slope)
        if not failed and (factor.diagonal() ** 2 > 1e-14 * curvature.diagonal()).all():
            return step, curvature
    diagonal = here.information.diagonal()
    for ridge in (1e-14, 1e-10, 1e-6):
        curvature = here.information + np.diag(np.where(diagonal > 0, ridge * diagonal, 1.0))
        _, step, failed = dposv(curvature, slope)
        if not failed:
            return step, curvature
    return None, curvature
