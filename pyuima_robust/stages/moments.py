"""``transition="moments"``: the joint Gaussian fit with each step's own mean and variance."""

import math
from collections.abc import Mapping

import numpy as np

from pyuima_robust.errors import collected_warnings, warn
from pyuima_robust.likelihood.contrasts import Gaussian
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.stiffness import relaxations
from pyuima_robust.stages.estimate import Estimate, Staged
from pyuima_robust.stages.gaussian import gaussian_constant, log_likelihood
from pyuima_robust.stages.recipe import Recipe
from pyuima_robust.stages.stage import Stage

# In relaxation times. A Runge-Kutta step of the first length gets the variance right to 0.15%,
# and one of the second is still stable.
_ACCURATE, _STABLE = 0.3, 1.0
_MOST_SUBSTEPS = 12


def fit_moments(recipe: Recipe, steps: Increments, before: Staged) -> Staged:
    """The covariance is the sandwich: a long step has the right two moments, but is not normal."""
    free, fixed = recipe.free(steps.model), recipe.parameters.fixed
    values, steps = before.values, steps.with_substeps(0)
    with collected_warnings() as notes:
        while steps.substeps < (needed := substeps_for(steps, values, first=not steps.substeps)):
            steps = steps.with_substeps(needed)
            if not free:
                return Staged(before.estimate, steps, fixed, log_likelihood(steps, fixed))
            stage = Stage(
                steps, recipe.parameters.starting_at(values), free, fixed, True, Gaussian()
            )
            summit = stage.maximise(recipe.method)
            values = {**fixed, **dict(zip(free, summit.point.tolist(), strict=True))}
    estimate = Estimate.of(free, summit, stage.box, stage.objective).observed("sandwich")
    value = summit.at.value + gaussian_constant(steps)
    return Staged(estimate, steps, fixed, value, list(dict.fromkeys(notes)), joint=True)


def substeps_for(increments: Increments, values: Mapping[str, float], first: bool = False) -> int:
    """Enough to be accurate on nine steps in ten, and stable on all.

    If too many are needed there is a warning, unless the ``values`` are only the ``first`` guess.
    """
    lengths = relaxations(increments, values)
    usual = np.partition(lengths, rank := int(0.9 * len(lengths)))[rank]
    needed = math.ceil(max(usual / _ACCURATE, lengths.max() / _STABLE))
    if needed > _MOST_SUBSTEPS and not first:
        warn(
            "Some steps are so long that the path forgets where they began, and their moments "
            "cannot be followed. Leave the long gaps out with max_gap (--max-gap), or observe more often."
        )
    return min(max(needed, 1), _MOST_SUBSTEPS)
