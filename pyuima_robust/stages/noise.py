"""``observation_noise=True``: fit the model and the noise on its values together."""

import math
from dataclasses import replace

import numpy as np

from pyuima_robust.errors import YuimaError
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.moments import substeps_for
from pyuima_robust.likelihood.noise_filter import NOISE, VARIANCE, NoiseFilter, in_variance
from pyuima_robust.likelihood.parameters import Parameters
from pyuima_robust.optimise.log_scale import climb_in_logs
from pyuima_robust.optimise.newton import Pace
from pyuima_robust.stages.estimate import Estimate, Staged
from pyuima_robust.stages.gaussian import fit_in_two_stages
from pyuima_robust.stages.intervals import NOISE_REACH
from pyuima_robust.stages.recipe import Recipe
from pyuima_robust.stages.units import scales_of
from pyuima_robust.verdicts.domain import undefined_rows
from pyuima_robust.verdicts.record import touching

_MOST_CLIMBS = 8
# The squared distance, in standard errors, within which a climb has settled.
_SETTLED = 1e-6


def fit_with_noise(recipe: Recipe, steps: Increments, before: Staged | None) -> Staged:
    """A robust fit's covariance is the sandwich, since the steps that it keeps need not be normal."""
    free, parameters = in_variance(recipe.free(steps.model)), _in_variance(recipe.parameters)
    steps.require_enough_for(len(free) + 1)
    values = dict(before.values) if before else _start(recipe, steps)
    values[VARIANCE] = values.pop(NOISE) ** 2
    steps = steps.with_substeps(
        substeps_for(steps, values) if recipe.transition == "moments" else 0
    )
    while True:
        estimate, value = _climb(NoiseFilter(steps, free, values), parameters, values)
        values |= estimate.values
        if not steps.substeps or (needed := substeps_for(steps, values)) == steps.substeps:
            break
        steps = steps.with_substeps(needed)
    if recipe.robust:
        estimate = estimate.observed("sandwich")
    fixed = recipe.parameters.fixed
    return Staged(_as_deviation(estimate), steps, fixed, value, joint=True)


def _in_variance(parameters: Parameters) -> Parameters:
    def squared(part: dict[str, float]) -> dict[str, float]:
        if NOISE in part:
            part[VARIANCE] = max(part.pop(NOISE), 0) ** 2
        return part

    parts = parameters.start, parameters.fixed, {NOISE: 0.0, **parameters.lower}, parameters.upper
    return Parameters(*(squared(dict(part)) for part in parts))


def _start(recipe: Recipe, steps: Increments) -> dict[str, float]:
    """The fit that ignores the noise, and the noise that the moves' covariance shows."""
    parameters = recipe.parameters
    defined = steps.where(~touching(steps, undefined_rows(steps, parameters)))
    moves = steps.changes[0]
    variance = max(-moves[1:] @ (moves[:-1] * steps.follows[1:]), moves @ moves / 100) / steps.count
    noise = np.clip(parameters.start.get(NOISE, math.sqrt(variance)), *parameters.bounds(NOISE))
    return {NOISE: float(noise), **fit_in_two_stages(recipe, defined).values}


def _climb(
    objective: NoiseFilter, parameters: Parameters, values: dict[str, float]
) -> tuple[Estimate, float]:
    """Climb with the reference held, move that to the filtered state, and repeat until both rest."""
    free, increments = objective.free, objective.increments
    point, box = np.array([values[name] for name in free]), parameters.box(free)
    pace = Pace(reach=math.sqrt(2 * increments.count), tolerance=_SETTLED, far_share=0.0)
    scales = tuple(np.flatnonzero(scales_of(increments.model, free)).tolist())
    objective.follow(point, filtered=False)
    for _ in range(_MOST_CLIMBS):
        objective.follow(point)
        summit = climb_in_logs(objective, point, box, pace, scales)
        moved, point = summit.point - point, summit.point
        if not objective.uses_state or not moved @ summit.at.information @ moved > 1e3 * _SETTLED:
            break
    if not summit.at.finite:
        raise YuimaError(
            "The model is undefined at the filtered state. Use coefficients that cover the data, "
            "or give a start."
        )
    return Estimate.of(free, summit, box, objective), summit.at.value


def _as_deviation(estimate: Estimate) -> Estimate:
    """With the noise's standard deviation in place of its variance.

    The delta method's error grows without bound as the noise nears zero. So it is capped at that
    which the upper end of the 95% interval implies there.
    """
    if VARIANCE not in estimate.names:
        return estimate
    point, slopes = estimate.point.copy(), np.ones(len(estimate.point))
    point[-1] = math.sqrt(point[-1])
    slopes[-1] = 1 / np.fmax(2 * point[-1], np.sqrt(NOISE_REACH * estimate.errors[-1]))
    (influence,) = estimate.influences

    def renamed(names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(NOISE if name == VARIANCE else name for name in names)

    # No noise at all is an answer like any other, and the intervals allow for it.
    on_bound = [name for name in estimate.on_bound if name != VARIANCE or point[-1] > 0]
    return replace(
        estimate,
        names=renamed(estimate.names),
        point=point,
        covariance=estimate.covariance * np.outer(slopes, slopes),
        on_bound=renamed(tuple(on_bound)),
        unidentified=renamed(estimate.unidentified),
        influences=(lambda: influence() * slopes[:, None],),
    )
