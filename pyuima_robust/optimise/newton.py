"""Bounded Newton ascent on exact derivatives."""

import math
from typing import NamedTuple, Protocol

from pyuima_robust.arrays import Floats
from pyuima_robust.optimise.steps import Box, Quadratic, target

_MAX_STEPS = 200
_MAX_RESIZES = 40


class Objective(Protocol):
    def value(self, point: Floats) -> float: ...

    def quadratic(self, point: Floats) -> Quadratic: ...


class Pace(NamedTuple):
    """How to climb. Lengths are in the information metric, so in standard errors.

    Attributes:
        reach: The longest step.
        tolerance: The squared distance to the top at which to take one last step and stop.
        near: The squared step length below which steps are purely Newton's.
        far_share: Newton's share of the curvature until then; the rest is Fisher scoring's.
        bold: Allow moves beyond the step. They speed a climb from far away, but could leave
            the nearest maximum for a higher one, which a robust fit must not do.
    """

    reach: float = math.inf
    tolerance: float = 1e-10
    near: float = 10.0
    far_share: float = 1.0
    bold: bool = True


class Summit(NamedTuple):
    """Where a climb ended. The slopes ``at`` it are those from before its last step, within ``tolerance``."""

    point: Floats
    at: Quadratic
    converged: bool
    steps: int
    tolerance: float = 0.0


def climb(objective: Objective, start: Floats, box: Box, pace: Pace) -> Summit:
    """Climb from ``start`` to the nearest maximum within ``box``."""
    point, here, share = start, objective.quadratic(start), pace.far_share
    if not here.finite:
        return Summit(point, here, False, 0)
    for steps in range(_MAX_STEPS):
        top = target(here, point, box, share)
        step = top - point
        promise = float(here.gradient.dot(step))
        if promise <= pace.tolerance:
            at = Quadratic(here.value + promise / 2, *here[1:])
            return Summit(top, at, True, steps, pace.tolerance)

        length = math.sqrt(abs(step.dot(here.information).dot(step)))
        if length > pace.reach:
            top, promise = point + step * (pace.reach / length), promise * pace.reach / length
        line = _Line(objective, box, point, top, here.value, promise)
        move = line.advance(pace.bold, far=length > pace.reach / 4)
        if move is None:
            return Summit(point, here, promise < 1e4 * line.noise, steps)
        went_as_planned = move[1].value - here.value > 0.25 * promise
        share = pace.far_share if length**2 > pace.near and went_as_planned else 1.0
        point, here = move
    return Summit(point, here, False, _MAX_STEPS)


class _Line(NamedTuple):
    """A proposed step, whose slope promises a gain of ``promise``."""

    objective: Objective
    box: Box
    start: Floats
    end: Floats
    value: float
    promise: float

    @property
    def noise(self) -> float:
        """Rounding in the sum hides any gain smaller than this."""
        return 1e-13 * abs(self.value) + 1e-10

    def at(self, share: float) -> Floats:
        return self.box.clip(self.start + share * (self.end - self.start))

    def advance(self, bold: bool, far: bool) -> tuple[Floats, Quadratic] | None:
        """A better point, or None if there is none."""
        there = self.objective.quadratic(self.end)
        gain, finite = there.value - self.value, there.finite
        if finite and gain >= 1e-4 * self.promise - self.noise:
            # A quadratic gains half of what its slope promises. Much more means a distant top.
            further = bold and far and gain > 0.62 * self.promise and self._stride(there.value)
            return further or (self.end, there)

        if bold and finite:
            # On a curved ridge, such as a*mu = constant, the step lands beside the crest. A
            # second one from there regains it, where shrinking the first would creep along.
            move = self._if_better(target(there, self.end, self.box, 0.0), 1e-4 * self.promise)
            if move:
                return move
        # A bound where the objective is undefined may still be the top, so go nearly there.
        shares = [] if finite else [0.99]
        shares += [0.3**k for k in range(1, _MAX_RESIZES)]
        moves = (self._if_better(self.at(share), 1e-4 * share * self.promise) for share in shares)
        return next(filter(None, moves), None)

    def _if_better(self, point: Floats, by: float) -> tuple[Floats, Quadratic] | None:
        if not self.objective.value(point) > self.value + by:
            return None
        there = self.objective.quadratic(point)
        return (point, there) if there.finite else None

    def _stride(self, to_beat: float) -> tuple[Floats, Quadratic] | None:
        """Double the step for as long as that gains."""
        best = None
        for k in range(1, _MAX_RESIZES):
            value = self.objective.value(point := self.at(2.0**k))
            if not to_beat < value < math.inf:
                break
            best, to_beat = point, value
        if best is None:
            return None
        there = self.objective.quadratic(best)
        return (best, there) if there.finite else None
