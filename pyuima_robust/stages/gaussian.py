"""yuima's Gaussian fit by Euler's transition: the diffusion and then the drift, or both at once."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from pyuima_robust.arrays import Floats
from pyuima_robust.likelihood.contrasts import LOG_TWO_PI, Gaussian, total
from pyuima_robust.likelihood.covariance import standard_errors
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.surface import ContrastSum, Surface
from pyuima_robust.objects.model import Model, has_drift
from pyuima_robust.optimise.health import inverse
from pyuima_robust.optimise.steps import Quadratic
from pyuima_robust.stages.estimate import Estimate, Staged
from pyuima_robust.stages.recipe import Recipe
from pyuima_robust.stages.stage import Stage, undefined
from pyuima_robust.stages.units import scales_of

_GAUSSIAN = Gaussian()
_NOTHING = np.empty(0)


def fit_in_two_stages(recipe: Recipe, steps: Increments) -> Staged:
    """A parameter in both coefficients makes the fit joint, as ``joint`` does."""
    model, parameters = steps.model, recipe.parameters
    of_diffusion = parameters.free(model.parameter.diffusion)
    of_drift = parameters.free(model.parameter.drift)
    joint = recipe.joint or bool(parameters.free(model.parameter.common))
    held, constant = dict(parameters.fixed), gaussian_constant(steps)
    if not of_diffusion + of_drift:
        return Staged(Estimate.joined([]), steps, held, log_likelihood(steps, held), joint=joint)

    def fit(free: tuple[str, ...], with_drift: bool) -> tuple[Estimate, float]:
        stage = Stage(steps, parameters, free, held, with_drift, _GAUSSIAN)
        summit = stage.maximise(recipe.method)
        held.update(zip(free, summit.point, strict=True))
        return Estimate.of(free, summit, stage.box, stage.objective), summit.at.value

    if joint or not has_drift(model) or not of_diffusion:
        whole, value = fit(parameters.free(of_diffusion + of_drift), with_drift=True)
        return Staged(whole, steps, parameters.fixed, value + constant, joint=joint)
    first, _ = fit(of_diffusion, with_drift=False)
    rest = [fit(of_drift, with_drift=True)[0]] if of_drift else []
    surface = Surface(steps, first.names, held, with_drift=True)
    at = ContrastSum(surface, _GAUSSIAN).quadratic(first.point)
    if not at.finite:
        raise undefined(surface, first.point, "at the estimate")
    as_yuima = replace(first, covariance=_as_yuima(model, first, at))
    return Staged(
        Estimate.joined([first, *rest]),
        steps,
        parameters.fixed,
        at.value + constant,
        as_yuima=Estimate.joined([as_yuima, *rest]),
    )


def _as_yuima(model: Model, first: Estimate, full: Quadratic) -> Floats:
    """yuima takes the first stage's covariance from the full quasi-likelihood, drift and all.

    That function is not at its maximum. For a diffusion such as ``s*x^g``, its curvature there
    depends on the data's unit, so the stage's own errors stand where one is off by over a tenth.
    """
    covariance = inverse(-full.hessian, full.information)
    covariance[np.isnan(first.covariance)] = np.nan
    pairs = zip(standard_errors(covariance).tolist(), first.errors.tolist(), strict=True)
    if all(abs(full / own - 1) <= 0.1 for full, own in pairs if own > 0):
        return covariance
    scales = scales_of(model, first.names)
    unusable = np.isnan(covariance).all() or any(scales) != all(scales)
    return first.covariance if unusable else covariance


def gaussian_constant(increments: Increments) -> float:
    log_steps = total(np.log(increments.steps), increments.count)
    return -increments.model.equation_number / 2 * (increments.count * LOG_TWO_PI + log_steps)


def log_likelihood(increments: Increments, values: Mapping[str, float]) -> float:
    surface = Surface(increments, (), values, with_drift=True)
    value = ContrastSum(surface, _GAUSSIAN).value(_NOTHING)
    if not np.isfinite(value):
        raise undefined(surface, _NOTHING, "at these parameter values")
    return float(value + gaussian_constant(increments))
