"""``transition="moments"``: the joint Gaussian fit with each step's own mean and variance."""

from dataclasses import replace

from pyuima_robust.likelihood.contrasts import Gaussian
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.moments import substeps_for
from pyuima_robust.stages.estimate import Estimate, Staged
from pyuima_robust.stages.gaussian import gaussian_constant, log_likelihood
from pyuima_robust.stages.recipe import Recipe
from pyuima_robust.stages.stage import Stage


def fit_moments(recipe: Recipe, steps: Increments, before: Staged) -> Staged:
    """The covariance is the sandwich: a long step has the right two moments, but is not normal."""
    free, fixed = recipe.free(steps.model), recipe.parameters.fixed
    values, steps = before.values, steps.with_substeps(0)
    while steps.substeps < (needed := substeps_for(steps, values)):
        steps = steps.with_substeps(needed)
        if not free:
            continue
        stage = Stage(steps, recipe.parameters.starting_at(values), free, fixed, True, Gaussian())
        summit = stage.maximise(recipe.method)
        values = {**fixed, **dict(zip(free, summit.point.tolist(), strict=True))}
    if not free:
        return Staged(before.estimate, steps, fixed, log_likelihood(steps, fixed))
    estimate = Estimate.of(free, summit, stage.box, stage.objective)
    value = summit.at.value + gaussian_constant(steps)
    return Staged(estimate, steps, fixed, value, joint=True, finish=_with_sandwich)


def _with_sandwich(fit: Staged) -> Staged:
    return replace(fit, estimate=fit.estimate.observed("sandwich"))
