"""``volatility="moving"``: fit the factor's recursion, and the model again beside it."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from pyuima_robust.arrays import Flags, known
from pyuima_robust.likelihood.contrasts import Contrast, Gaussian
from pyuima_robust.likelihood.factor import (
    HALF_LIFE,
    LEVERAGE,
    NAMES,
    REACTION,
    USUAL_REACTION,
    Factor,
)
from pyuima_robust.likelihood.factor_slopes import MovingSum
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.parameters import Parameters
from pyuima_robust.objects.model import Model, only_in_drift
from pyuima_robust.optimise.log_scale import climb_in_logs
from pyuima_robust.optimise.newton import Pace
from pyuima_robust.stages.estimate import Estimate, Staged
from pyuima_robust.stages.gaussian import log_likelihood
from pyuima_robust.stages.moving_start import bounded, first_recursion, span_of
from pyuima_robust.stages.recipe import Recipe
from pyuima_robust.stages.stage import Stage
from pyuima_robust.stages.units import scales_of

# The data must span so many half-lives to show the level that the volatility returns to.
_HALF_LIVES = 4
# Squared distances to the top, in standard errors, from which a climb takes its last step.
_ROUGHLY, _CLOSELY = 3.0, 1e-2
_GAUSSIAN = Gaussian()
_STILL = (
    "The volatility does not move in these data, by more than chance would give. So this is the "
    "fit of a constant one, and the vol_ parameters are 0."
)
_UNENDING = (
    "The volatility does not return to a level within these data. Its latest value and near "
    "forecasts hold, but its long-run value, the diffusion's scale and vol_half_life are not known."
)


def with_moving_volatility(
    recipe: Recipe,
    constant: Staged,
    heard: Increments,
    divergence: Contrast | None = None,
    before: Staged | None = None,
) -> Staged:
    """From the ``constant`` fit, or from one ``before`` that had a factor already.

    A ``divergence`` weighs all the steps that are ``heard``, jumps too. The Gaussian objective has
    only the constant fit's.
    """
    heard, parameters = heard.with_substeps(constant.steps.substeps), recipe.parameters
    if not constant.estimate.converged:
        return _beside(constant, Estimate.failed(parameters.free(NAMES)))
    if before and before.factor and before.estimate.converged:
        start = before.values
    elif recursion := first_recursion(Factor(heard, constant.values), parameters):
        start = constant.values | recursion
    else:
        still = _beside(constant, Estimate.idle_at_zero(parameters.free(NAMES), heard.data))
        tested = parameters.free((REACTION, LEVERAGE))
        return replace(still, notes=[*still.notes, _STILL]) if tested else still
    summed = heard if divergence else constant.steps
    objective = MovingSum(summed, heard, (), start, divergence or _GAUSSIAN)
    return _in_turn(recipe, objective, constant.steps)


def _beside(fit: Staged, more: Estimate) -> Staged:
    fit = fit.finished()
    return replace(
        fit,
        estimate=Estimate.joined([fit.estimate, more]),
        as_yuima=fit.as_yuima and Estimate.joined([fit.as_yuima, more]),
    )


def _in_turn(recipe: Recipe, objective: MovingSum, sound: Increments) -> Staged:
    """All but the drift by the objective, and then the drift by least squares, weighted by the factor.

    A joint fit would let the recursion bend the drift wherever it describes the volatility badly.
    The first climb is rough, which is enough to judge by. The fit's last round makes a close one.
    """
    model, heard = sound.model, objective.heard
    names, apart = recipe.free(model), () if recipe.joint else only_in_drift(model)
    objective = replace(objective, free=tuple(name for name in names if name not in apart))
    rough, _ = _fit_recursion(recipe, objective, _ROUGHLY)
    values, drift = {**objective.held, **rough.values}, Estimate.joined([])
    # The drift hardly moves the factor, so this one also serves to judge by.
    factor = Factor(heard, values)
    steps = sound.with_factors(factor.columns)
    if of_drift := tuple(name for name in names if name in apart):
        drift = _fit_drift(steps, recipe.parameters, of_drift, values)

    def finish(fit: Staged) -> Staged:
        own, unending = _fit_recursion(recipe, replace(objective, held=fit.values), _CLOSELY)
        factor = Factor(heard, values := fit.values | dict(own.values))
        steps = sound.with_factors(factor.columns)
        both = _together(own, drift, replace(objective, held=values)).of_only(names)
        return replace(
            fit,
            estimate=_with_freedom(both.observed("sandwich"), model),
            steps=steps,
            value=log_likelihood(steps, values)
            if both.converged and not recipe.robust
            else math.nan,
            notes=[_UNENDING] if unending else [],
            factor=factor,
        )

    estimate, fixed = Estimate.joined([rough, drift]).of_only(names), recipe.parameters.fixed
    return Staged(estimate, steps, fixed, joint=recipe.joint, factor=factor, finish=finish)


def _fit_recursion(recipe: Recipe, objective: MovingSum, tolerance: float) -> tuple[Estimate, bool]:
    """With it comes whether the volatility fails to return to a level within the data."""
    given, parameters = recipe.parameters, bounded(recipe.parameters, objective.heard)
    own = _climb(objective, parameters, tolerance)
    unending = _HALF_LIVES * own.values.get(HALF_LIFE, 0) > span_of(objective.heard)
    if unending and REACTION in own.names and REACTION not in given.lower:
        # A few lasting shifts cannot tell how quickly to follow one, and a longer calm would slow it.
        least = min(USUAL_REACTION, parameters.upper[REACTION] / 2)
        parameters = replace(parameters, lower={**parameters.lower, REACTION: least})
        own = _climb(
            replace(objective, held={**objective.held, **own.values}), parameters, tolerance
        )
    # The bounds that the user did not set are part of the model, and no cause for a warning.
    unasked = [k for k in own.on_bound if k in NAMES and own.values[k] not in given.bounds(k)]
    return replace(own, on_bound=tuple(k for k in own.on_bound if k not in unasked)), unending


def _fit_drift(
    steps: Increments, parameters: Parameters, names: tuple[str, ...], values: Mapping[str, float]
) -> Estimate:
    """A long step's variance depends on the drift, so there the diffusion is fitted beside it."""
    beside = parameters.free(steps.model.parameter.diffusion) if steps.substeps else ()
    stage = Stage(steps, parameters, names + beside, values, True, _GAUSSIAN)
    start = np.array([values[name] for name in stage.free])
    return Estimate.of(stage.free, stage.climb(start), stage.box, stage.objective).of_only(names)


def _climb(objective: MovingSum, parameters: Parameters, tolerance: float) -> Estimate:
    if not (free := objective.free):
        return Estimate.joined([])
    box = parameters.box(free)
    start = box.clip(np.array([objective.held[name] for name in free]))
    pace = Pace(math.sqrt(objective.steps.count / 2), tolerance, far_share=0.5, bold=False)
    in_logs = tuple(np.flatnonzero(_in_logs(objective.steps.model, free)).tolist())
    return Estimate.of(free, climb_in_logs(objective, start, box, pace, in_logs), box, objective)


def _together(own: Estimate, drift: Estimate, objective: MovingSum) -> Estimate:
    """An error in the drift moves every residual, and through them the factor's parameters."""
    both = Estimate.joined([own, drift])
    if not (own.names and drift.names and both.converged):
        return both
    at, split = replace(objective, free=both.names).quadratic(both.point), len(own.names)
    of_own, of_drift = (influence() for influence in both.influences)
    carried = known(own.covariance) @ at.hessian[:split, split:] @ of_drift
    pulls = np.vstack([of_own + carried, of_drift])
    return replace(both, influences=(lambda: pulls,))


def _with_freedom(estimate: Estimate, model: Model) -> Estimate:
    """A half-life H that is fitted too short makes its own error and a scale's too small as well.

    Their variances grow as H does. So by Satterthwaite's rule they have 2 H^2 / var(H) degrees of
    freedom, which is about the number of relaxation times that the data span. Below
    _HALF_LIVES of them the fit warns instead.
    """
    names = estimate.names
    if HALF_LIFE not in names or not (error := estimate.errors[names.index(HALF_LIFE)]) > 0:
        return estimate
    freedom = max(2 * (estimate.values[HALF_LIFE] / error) ** 2, _HALF_LIVES)
    return replace(
        estimate, freedom=tuple(np.where(_in_logs(model, names), freedom, np.inf).tolist())
    )


def _in_logs(model: Model, names: tuple[str, ...]) -> Flags:
    """The half-life and the diffusion's scales."""
    return np.logical_or(scales_of(model, names), np.equal(names, HALF_LIFE))
