"""Climb with the scale parameters in logarithms.

A start that is 1e4 times off is then a few steps away, a bound at 0 is never met, and the
curved ridge of s*x^g on data far from 1 becomes straight.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pyuima_robust.arrays import Flags, Floats
from pyuima_robust.estimation.newton import Box, Objective, Quadratic, Summit, climb


@dataclass(frozen=True)
class _InLogs:
    objective: Objective
    scales: Flags
    signs: Floats

    def to_logs(self, point: Floats) -> Floats:
        return np.where(self.scales, np.log(np.maximum(self.signs * point, 0)), point)

    def from_logs(self, logs: Floats) -> Floats:
        return np.where(self.scales, self.signs * np.exp(logs), logs)

    def value(self, point: Floats) -> float:
        return self.objective.value(self.from_logs(point))

    def quadratic(self, point: Floats) -> Quadratic:
        natural = self.from_logs(point)
        return self.rescaled(self.objective.quadratic(natural), natural, 1)

    def rescaled(self, at: Quadratic, natural: Floats, power: int) -> Quadratic:
        """The chain rule into logarithms (``power`` 1) or back out of them (-1)."""
        factor = np.where(self.scales, natural**power, 1.0)
        both, gradient = factor * factor[:, None], factor * at.gradient
        bend = self.scales * (gradient if power > 0 else -gradient * factor)
        hessian = both * at.hessian + np.diag(bend)
        return Quadratic(at.value, gradient, hessian, both * at.information)


def climb_in_logs(
    objective: Objective, start: Floats, box: Box, scales: Flags, **options: Any
) -> Summit:
    """``climb``, with each of ``scales`` keeping the sign that it starts with."""
    if not scales.any():
        return climb(objective, start, box, **options)
    logs = _InLogs(objective, scales, np.where(start < 0, -1.0, 1.0))
    low, high = logs.to_logs(box.lower), logs.to_logs(box.upper)
    log_box = Box(np.minimum(low, high), np.maximum(low, high))
    summit = climb(logs, logs.to_logs(start), log_box, **options)
    point = np.where(summit.point == low, box.lower, logs.from_logs(summit.point))
    point = np.where(summit.point == high, box.upper, point)
    return summit._replace(point=point, at=logs.rescaled(summit.at, point, -1))
