"""``transition="moments"``: the joint Gaussian fit with each step's own mean and variance."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np

from pyuima_robust.errors import warn
from pyuima_robust.formula.derivatives import gradients
from pyuima_robust.formula.tree import ZERO, Node
from pyuima_robust.likelihood.contrasts import Gaussian
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.residuals import table_of
from pyuima_robust.objects.model import Model, coefficients
from pyuima_robust.stages.estimate import Estimate
from pyuima_robust.stages.parameters import Parameters
from pyuima_robust.stages.stage import Stage

TRANSITIONS = ("euler", "moments")
# In relaxation times. A Runge-Kutta step of the first length gets the variance right to 0.15%,
# and one of the second is still stable.
_ACCURATE, _STABLE = 0.3, 1.0
_MOST_SUBSTEPS = 12


def fit_moments(
    increments: Increments,
    parameters: Parameters,
    start: Mapping[str, float],
    method: str | None = None,
) -> tuple[Estimate, Stage, float]:
    """The estimate, its stage and the objective there, from the values ``start`` of Euler's fit.

    The covariance is the sandwich: a long step has the right two moments, but is not normal.
    """
    names = increments.model.parameter
    free, substeps = parameters.free(names.diffusion + names.drift), 0
    while substeps < (needed := substeps_for(increments, start, first=not substeps)):
        substeps = needed
        from_start = replace(parameters, start={name: start[name] for name in free})
        stage = Stage(
            increments.with_substeps(substeps), from_start, free, parameters.fixed, True, Gaussian()
        )
        summit = stage.maximise(method)
        start = {**parameters.fixed, **dict(zip(free, summit.point.tolist(), strict=True))}
    estimate = Estimate.of(free, summit, stage.box, stage.objective)
    return estimate.observed("sandwich"), stage, summit.at.value


def substeps_for(increments: Increments, values: Mapping[str, float], first: bool = False) -> int:
    """Enough to be accurate on nine steps in ten, and stable on all.

    If too many are needed there is a warning, unless the ``values`` are only the ``first`` guess.
    """
    model, size = increments.model, increments.model.equation_number
    slopes = table_of(_jacobian(model), increments.columns | {**values}, increments.count)
    slopes[~np.isfinite(slopes)] = 0
    if (slopes == slopes[0]).all():
        slopes = slopes[:1]
    rates = slopes if size == 1 else np.linalg.eigvals(slopes.reshape(-1, size, size))
    lengths = np.abs(rates).max(axis=1) * increments.steps
    usual = np.partition(lengths, rank := int(0.9 * len(lengths)))[rank]
    needed = math.ceil(max(usual / _ACCURATE, lengths.max() / _STABLE))
    if needed > _MOST_SUBSTEPS and not first:
        warn(
            "Some steps are so long that the path forgets where they began, and their moments "
            "cannot be followed. Leave the long gaps out with max_gap (--max-gap), or observe more often."
        )
    return min(max(needed, 1), _MOST_SUBSTEPS)


@lru_cache(maxsize=64)
def _jacobian(model: Model) -> tuple[Node, ...]:
    rows = gradients(coefficients(model).drift, model.state_variable)
    return tuple(row.get(k, ZERO) for row in rows for k in range(len(rows)))
