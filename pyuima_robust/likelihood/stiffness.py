"""How long each step is beside the time in which the drift relaxes."""

from collections.abc import Mapping

import numpy as np

from pyuima_robust.arrays import Flags, Floats, known
from pyuima_robust.likelihood.generator import drift_slopes
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.residuals import table_of

# In relaxation times. Over a longer Runge-Kutta step, the error in a variance grows without bound.
_STABLE = 1.39


def relaxations(steps: Increments, values: Mapping[str, float]) -> Floats:
    """Each step's length in relaxation times, by the fastest rate at its start."""
    model, size = steps.model, steps.model.equation_number
    trees = drift_slopes(model, model.state_variable)
    slopes = known(table_of(trees, steps.observed | {**values}, steps.count))
    if (slopes == slopes[0]).all():
        slopes = slopes[:1]
    rates = slopes if size == 1 else np.linalg.eigvals(slopes.reshape(-1, size, size))
    return np.broadcast_to(np.abs(rates).max(axis=1) * steps.steps, steps.count)


def followed(steps: Increments, values: Mapping[str, float]) -> Flags:
    """The steps whose moments their Runge-Kutta steps can follow. The others' mean nothing."""
    if not steps.substeps:
        return np.ones(steps.count, bool)
    return relaxations(steps, values) < _STABLE * steps.substeps
