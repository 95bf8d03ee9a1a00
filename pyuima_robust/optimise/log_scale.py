"""Climb with the scale parameters in logarithms.

A start that is 1e4 times off is then a few steps away, a bound at 0 is never met, and the
curved ridge of s*x^g on data far from 1 becomes straight.
"""

import numpy as np

from pyuima_robust.arrays import Floats
from pyuima_robust.optimise.newton import Objective, Pace, Summit, climb
from pyuima_robust.optimise.steps import Box, Quadratic


class _InLogs:
    """``objective`` in other coordinates. Each scale keeps the sign that it has in ``start``."""

    def __init__(self, objective: Objective, scales: tuple[int, ...], start: Floats) -> None:
        self.objective = objective
        self.signs = {k: -1.0 if start[k] < 0 else 1.0 for k in scales}

    def to_logs(self, point: Floats) -> Floats:
        logs = point.copy()
        for k, sign in self.signs.items():
            logs[k] = np.log(max(sign * point[k], 0.0))
        return logs

    def from_logs(self, logs: Floats) -> Floats:
        point = logs.copy()
        for k, sign in self.signs.items():
            point[k] = sign * np.exp(logs[k])
        return point

    def value(self, point: Floats) -> float:
        return self.objective.value(self.from_logs(point))

    def quadratic(self, point: Floats) -> Quadratic:
        natural = self.from_logs(point)
        return self.rescaled(self.objective.quadratic(natural), natural, into_logs=True)

    def rescaled(self, at: Quadratic, natural: Floats, into_logs: bool) -> Quadratic:
        """The chain rule, in either direction."""
        factor = np.ones(len(natural))
        for k in self.signs:
            factor[k] = natural[k] if into_logs else 1 / natural[k]
        both, gradient = factor * factor[:, None], factor * at.gradient
        hessian = both * at.hessian
        for k in self.signs:
            hessian[k, k] += gradient[k] if into_logs else -gradient[k] * factor[k]
        return Quadratic(at.value, gradient, hessian, both * at.information)


def climb_in_logs(
    objective: Objective, start: Floats, box: Box, pace: Pace, scales: tuple[int, ...]
) -> Summit:
    if not scales:
        return climb(objective, start, box, pace)
    logs = _InLogs(objective, scales, start)
    low, high = logs.to_logs(box.lower), logs.to_logs(box.upper)
    summit = climb(
        logs, logs.to_logs(start), Box(np.minimum(low, high), np.maximum(low, high)), pace
    )
    point = logs.from_logs(summit.point)
    for k in scales:
        if summit.point[k] in (low[k], high[k]):
            point[k] = box.lower[k] if summit.point[k] == low[k] else box.upper[k]
    return summit._replace(point=point, at=logs.rescaled(summit.at, point, into_logs=False))
