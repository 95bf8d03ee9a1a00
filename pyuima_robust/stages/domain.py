"""Observations at which the model is undefined, such as a price of zero under ``s*x``."""

from itertools import islice

import numpy as np

from pyuima_robust.arrays import Flags, Floats
from pyuima_robust.formula.tree import names_in
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.residuals import table_of, volatilities_at
from pyuima_robust.objects.model import coefficients
from pyuima_robust.residuals.runs import LONGEST_RUN
from pyuima_robust.stages.parameters import Parameters

_TRIES = 12
# Where more of the data lie outside the model's domain, it is the model that is wrong.
_MOST = 0.1


def outside_domain(increments: Increments, parameters: Parameters) -> Flags | None:
    """By row, the values that no parameters can cover, if they are few and come in short runs."""
    model, data, trees = increments.model, increments.data, coefficients(increments.model)
    if set(model.state_variable).isdisjoint(names_in([*trees.drift, *sum(trees.diffusion, ())])):
        return None
    free, inputs = parameters.free(model.parameter.all), increments.at(slice(None))

    def undefined_at(point: Floats) -> Flags:
        # Away from whole numbers, where a negative base to a free power is defined by accident.
        nudged = dict(zip(free, point * (1 + 1e-9) + 1e-12, strict=True))
        known = {**inputs, **parameters.fixed, **nudged}
        defined = np.isfinite(np.log(volatilities_at(model, known, len(data))))
        return np.any(~defined | ~np.isfinite(table_of(trees.drift, known, len(data))), axis=1)

    outside = undefined_at(parameters.first_start(free))
    if not outside.any():
        return None
    for point in islice(parameters.other_starts(free, ()), _TRIES):
        # An exponent of zero would cover any value.
        outside &= undefined_at(np.where(np.abs(point) < 1e-6, 0.5, point))
    changes = np.flatnonzero(np.diff(outside, prepend=False, append=False))
    if not 0 < outside.mean() <= _MOST or (changes[1::2] - changes[::2]).max() > LONGEST_RUN:
        return None
    return outside
