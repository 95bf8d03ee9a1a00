"""Climb with the scale parameters in logarithms.

A start that is 1e4 times off is then a few steps away, a bound at 0 is never met, and the
curved ridge of s*x^g on data far from 1 becomes straight.
"""

import math
import sys

import numpy as np

from pyuima_robust.arrays import Floats
from pyuima_robust.optimise.newton import Objective, Pace, Summit, climb
from pyuima_robust.optimise.steps import Box, Quadratic

_LARGEST_LOG = math.log(sys.float_info.max)


class _InLogs:
    """``objective`` in other coordinates. Each scale keeps the sign that it has in ``start``.

    On so few numbers, lists are quicker than arrays.
    """

    def __init__(self, objective: Objective, scales: tuple[int, ...], start: Floats) -> None:
        self.objective = objective
        self.signs = {k: -1.0 if start.item(k) < 0 else 1.0 for k in scales}

    def to_logs(self, point: Floats) -> list[float]:
        logs = point.tolist()
        for k, sign in self.signs.items():
            logs[k] = math.log(size) if (size := sign * logs[k]) > 0 else -math.inf
        return logs

    def from_logs(self, logs: Floats) -> Floats:
        point = logs.copy()
        for k, sign in self.signs.items():
            point[k] = sign * (math.inf if (log := logs.item(k)) > _LARGEST_LOG else math.exp(log))
        return point

    def value(self, point: Floats) -> float:
        return self.objective.value(self.from_logs(point))

    def quadratic(self, point: Floats) -> Quadratic:
        natural = self.from_logs(point)
        return self.rescaled(self.objective.quadratic(natural), natural, into_logs=True)

    def rescaled(self, at: Quadratic, natural: Floats, into_logs: bool) -> Quadratic:
        """The chain rule, in either direction."""
        factors = [1.0] * len(natural)
        for k in self.signs:
            factors[k] = natural[k] if into_logs else 1 / natural[k]
        factor = np.array(factors)
        both, gradient = factor * factor[:, None], factor * at.gradient
        hessian = both * at.hessian
        for k in self.signs:
            hessian[k, k] += gradient.item(k) * (1.0 if into_logs else -factors[k])
        return Quadratic(at.value, gradient, hessian, both * at.information)


def climb_in_logs(
    objective: Objective, start: Floats, box: Box, pace: Pace, scales: tuple[int, ...]
) -> Summit:
    if not scales:
        return climb(objective, start, box, pace)
    logs = _InLogs(objective, scales, start)
    low, high = logs.to_logs(box.lower), logs.to_logs(box.upper)
    walls = Box(np.array([*map(min, low, high)]), np.array([*map(max, low, high)]))
    summit = climb(logs, np.array(logs.to_logs(start)), walls, pace)
    point = logs.from_logs(summit.point)
    for k in scales:
        if (log := summit.point.item(k)) in (low[k], high[k]):
            point[k] = box.lower[k] if log == low[k] else box.upper[k]
    return Summit(point, logs.rescaled(summit.at, point, into_logs=False), *summit[2:])
