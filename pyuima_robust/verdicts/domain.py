"""Observations at which the model is undefined, such as a price of zero under ``s*x``."""

from functools import lru_cache
from itertools import islice

import numpy as np

from pyuima_robust.arrays import Flags, Floats
from pyuima_robust.formula.tree import depending_on, names_in
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.parameters import Parameters
from pyuima_robust.likelihood.residuals import table_of, volatilities_at
from pyuima_robust.objects.model import Model, coefficients
from pyuima_robust.verdicts.record import touching

_TRIES = 12


@lru_cache(maxsize=256)
def may_be_undefined(model: Model) -> bool:
    """Whether the data enter the diffusion, or enter the drift by more than sums and products."""
    trees, series = coefficients(model), {*model.state_variable, *model.covariates}
    if not series.isdisjoint(names_in(sum(trees.diffusion, ()))):
        return True
    operations = {node.op for node in depending_on(series, trees.drift) if node.args}
    return not operations <= {"+", "-", "*", "neg"}


def undefined_rows(increments: Increments, parameters: Parameters) -> Flags:
    """The values that no parameters can cover. Where they spoil most steps, it is the model that is wrong."""
    model, data = increments.model, increments.data
    none = np.zeros(len(data), bool)
    if not may_be_undefined(model):
        return none
    free, inputs = parameters.free(model.parameter.all), increments.at(slice(None))

    def undefined_at(point: Floats) -> Flags:
        # Away from whole numbers, where a negative base to a free power is defined by accident.
        nudged = dict(zip(free, point * (1 + 1e-9) + 1e-12, strict=True))
        known = {**inputs, **parameters.fixed, **nudged}
        logs = np.log(volatilities_at(model, known, len(data)))
        drifts = table_of(coefficients(model).drift, known, len(data))
        return np.any(~np.isfinite(logs + drifts), axis=1)

    outside = undefined_at(parameters.first_start(free))
    for point in islice(parameters.other_starts(free, ()), _TRIES if outside.any() else 0):
        # An exponent of zero would cover any value.
        outside &= undefined_at(np.where(np.abs(point) < 1e-6, 0.5, point))
    return outside if touching(increments, outside).mean() < 1 / 2 else none
