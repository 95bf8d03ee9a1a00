"""Where a robust fit begins: with rows and steps that bad values cannot have reached."""

from dataclasses import replace
from enum import Enum, auto
from functools import partial

import numpy as np

from pyuima_robust.arrays import Flags, ranked
from pyuima_robust.errors import YuimaError
from pyuima_robust.likelihood.contrasts import Pilot
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.parameters import Parameters
from pyuima_robust.likelihood.surface import Surface
from pyuima_robust.objects.model import diffusion_uses_state, has_drift, inputs_of
from pyuima_robust.residuals.checks import usual_distance
from pyuima_robust.stages.paper import Paper
from pyuima_robust.stages.recipe import Recipe
from pyuima_robust.stages.stage import Stage
from pyuima_robust.verdicts.covariates import spiked_covariates
from pyuima_robust.verdicts.domain import may_be_undefined, undefined_rows
from pyuima_robust.verdicts.record import Reason, Verdicts, touching
from pyuima_robust.verdicts.signs import may_hold_a_run, may_hold_an_event
from pyuima_robust.verdicts.yardstick import median_variance

# The share of the values, nearest to their median, that is taken to be sound at first.
_BULK = 0.75
# Evenly spaced steps, enough to find that bulk.
_SAMPLE = 2000


def screen(recipe: Recipe, increments: Increments) -> tuple[Verdicts, Increments]:
    """The rows at which the model cannot be judged: it is undefined, or a covariate is bad.

    With them come the steps that touch none. Noise may carry a sound value out of the model's
    domain, so there such a value is kept from the start alone.
    """
    model = increments.model
    if not (model.covariates or may_be_undefined(model)):
        return Verdicts.all_sound(increments.data), increments
    undefined = undefined_rows(increments, recipe.parameters)
    steps = increments.where(~touching(increments, undefined))
    spiked = spiked_covariates(steps, partial(_heavy_tailed_maximum, recipe.parameters))
    verdicts = Verdicts.all_sound(increments.data).marking(spiked, Reason.COVARIATE)
    if not recipe.filters:
        verdicts = verdicts.marking(undefined, Reason.UNDEFINED)
    return verdicts, steps.where(~touching(steps, spiked))


def _heavy_tailed_maximum(parameters: Parameters, steps: Increments) -> float:
    names = steps.model.parameter
    free = parameters.free(names.diffusion + names.drift)
    contrast = Pilot(steps.model.equation_number, has_ties=False)
    stage = Stage(steps, parameters, free, parameters.fixed, True, contrast)
    try:
        return stage.maximise().at.value if free else stage.objective.value(np.empty(0))
    except YuimaError:
        return -np.inf


class Signs(Enum):
    """What the paper's stage shows of bad values, before any verdict."""

    NONE = auto()
    EVENTS = auto()  # Jumps or spikes, but no run that would mislead it.
    ANY = auto()


def signs_in(paper: Paper, screened: Verdicts) -> Signs:
    """One state's Q tells, on one path. A whole path or one state of several may be bad without showing there."""
    steps = paper.steps
    if steps.model.equation_number > 1 or steps.data.skipped is not None or screened.bad.any():
        return Signs.ANY
    distances = paper.distances if paper.estimate else paper.stage.surface.distances(paper.pilot)
    if distances is None or may_hold_a_run(distances):
        return Signs.ANY
    return Signs.EVENTS if may_hold_an_event(distances) else Signs.NONE


def needs_no_verdicts(recipe: Recipe, paper: Paper, signs: Signs) -> bool:
    """Whether the paper's stage is the whole fit, and withstands whatever the data hold.

    A spike has leverage where the diffusion depends on the state.
    """
    model = paper.steps.model
    if paper.estimate is None or recipe.moving or has_drift(model):
        return False
    return signs is Signs.NONE or (signs is Signs.EVENTS and not diffusion_uses_state(model))


def in_the_bulk(recipe: Recipe, steps: Increments, paper: Paper) -> Flags:
    """The ordinary moves that start among the bulk of the values, since far ones have leverage."""
    model, moved = steps.model, steps.scaled.any(axis=0)
    as_piloted = steps if paper.steps.model is model else replace(steps, model=paper.steps.model)
    distances = Surface(as_piloted, (), paper.values, with_drift=False).distances(np.empty(0))
    usual = median_variance(distances[moved], model.equation_number)
    ordinary = distances < usual * usual_distance(model.equation_number)
    used = [steps.observed[name] for name in model.state_variable if name in inputs_of(model)]
    trusted = ordinary
    if len(states := np.array(used)):
        sample = np.flatnonzero(moved)[:: 1 + steps.count // _SAMPLE]
        away = np.abs(states - ranked(states[:, sample], 0.5)[:, None])
        furthest = np.fmax.reduce(away / ranked(away[:, sample], 0.5)[:, None], initial=0)
        trusted = ordinary & (furthest <= ranked(furthest[sample], _BULK))
    return trusted if trusted.sum() > len(recipe.free(model)) else ordinary
