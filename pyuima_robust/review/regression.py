"""A state's residuals beside its drift's slopes, so that a test can allow for what was fitted."""

from typing import NamedTuple

import numpy as np

from pyuima_robust.arrays import Floats, known
from pyuima_robust.likelihood.generator import drift_slopes
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.residuals import table_of
from pyuima_robust.optimise.health import whitening
from pyuima_robust.stages.outcome import Outcome


class Regression(NamedTuple):
    """By sound step, in units of its standard deviation.

    Attributes:
        slopes: Orthonormal columns that span the ways in which the parameters move the drift.
        basis: The change in each parameter for a unit of each of those columns.
        level: The slope that a constant added to the drift would have.
    """

    steps: Increments
    residuals: Floats
    slopes: Floats
    basis: Floats
    level: Floats


def regressions_of(outcome: Outcome) -> list[Regression]:
    """One for each state. There are none under noise, whose residuals are the filter's."""
    steps, names, values = outcome.staged.steps, outcome.staged.estimate.names, outcome.values
    if outcome.fitted.noise:
        return []
    residuals, units = outcome.residuals
    moving = tuple(name for name in names if name in steps.model.parameter.drift)
    if not moving:
        none = np.empty((steps.count, 0)), np.empty((len(names), 0))
        return [Regression(steps, own, *none, np.empty(0)) for own in residuals.T]
    table = table_of(drift_slopes(steps.model, moving), steps.observed | values, steps.count)
    found = []
    for k, slopes in enumerate(np.split(table, steps.model.equation_number, axis=1)):
        level = known(units[:, k] * np.sqrt(steps.steps))
        slopes = known(slopes) * level[:, None]
        basis = whitening(slopes.T @ slopes, least=1e-12)
        by_name = np.zeros((len(names), basis.shape[1]))
        by_name[[names.index(name) for name in moving]] = basis
        found.append(Regression(steps, residuals[:, k], slopes @ basis, by_name, level))
    return found
