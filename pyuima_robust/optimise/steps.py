"""One step of a bounded Newton method."""

import math
from operator import add, gt, le, mul
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dposv

from pyuima_robust.arrays import Floats


class Quadratic(NamedTuple):
    """An objective to second order.

    ``information`` is a positive semi-definite stand-in for minus the Hessian. It measures steps
    by how much they change the model, so a climb does not depend on any parameter's units.
    """

    value: float
    gradient: Floats
    hessian: Floats
    information: Floats

    def plus(self, other: "Quadratic") -> "Quadratic":
        return Quadratic._make(map(add, self, other))

    @property
    def finite(self) -> bool:
        return math.isfinite(sum(self.hessian.ravel().tolist(), self.value))


class Box(NamedTuple):
    lower: Floats
    upper: Floats

    def clip(self, point: Floats) -> Floats:
        return np.minimum(np.maximum(point, self.lower), self.upper)

    def holds(self, point: Floats) -> bool:
        # On a few numbers, lists are several times quicker than arrays.
        values = point.tolist()
        return all(map(le, self.lower.tolist(), values)) and all(
            map(le, values, self.upper.tolist())
        )


def target(here: Quadratic, point: Floats, box: Box, newton_share: float) -> Floats:
    """The top of the quadratic, holding each parameter at the first bound that it meets.

    The curvature is minus the Hessian where ``newton_share`` is 1, and the information (Fisher
    scoring) where it is 0 or the objective is not concave.
    """
    step, _ = _solve(here.hessian, here.information, here.gradient, newton_share)
    if box.holds(top := point + step):
        return top

    top, slope = point.copy(), here.gradient.copy()
    free = ~(((point == box.lower) & (slope <= 0)) | ((point == box.upper) & (slope >= 0)))
    while free.any():
        cells = np.ix_(free, free)
        step, curvature = _solve(
            here.hessian[cells], here.information[cells], slope[free], newton_share
        )
        wall = np.where(step < 0, box.lower[free], box.upper[free])
        room = np.where(step == 0, math.inf, (wall - top[free]) / step)
        nearest = room.argmin()
        top[free] += min(1.0, room[nearest]) * step
        if not room[nearest] < 1:
            break
        slope[free] -= room[nearest] * curvature @ step
        blocked = np.flatnonzero(free)[nearest]
        top[blocked], free[blocked] = wall[nearest], False
    return box.clip(top)


def is_regular(factor: Floats, matrix: Floats, share: float) -> bool:
    """Whether each pivot of the Cholesky ``factor`` keeps that share of its diagonal entry."""
    pivots, entries = factor.diagonal().tolist(), matrix.diagonal().tolist()
    return all(map(gt, map(mul, pivots, pivots), map(share.__mul__, entries)))


def _solve(
    hessian: Floats, information: Floats, slope: Floats, newton_share: float
) -> tuple[Floats, Floats]:
    diagonal = information.diagonal().tolist()
    if 0 < newton_share < 1 and -sum(hessian.diagonal().tolist()) < sum(diagonal) / 2:
        newton_share = 0.0  # So flat a Hessian would overshoot, even when averaged.
    if newton_share:
        curvature = hessian * -newton_share
        if newton_share < 1:
            curvature += information * (1 - newton_share)
        factor, step, failed = dposv(curvature, slope)
        if not failed and is_regular(factor, curvature, 1e-14):
            return step, curvature
    for ridge in (1e-14, 1e-10, 1e-6):
        curvature = information.copy()
        curvature.flat[:: len(slope) + 1] = [entry + (ridge * entry or 1.0) for entry in diagonal]
        _, step, failed = dposv(curvature, slope)
        if not failed:
            return step, curvature
    return np.zeros(len(slope)), curvature
