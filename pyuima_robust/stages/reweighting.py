"""Our extension: the Gaussian fit to the steps that a robust fit found sound.

The divergence itself cannot fit a drift. A step of a state-dependent diffusion is skewed by about
sqrt(h), and its weights turn that into a shift of about h, however small h is.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyuima_robust.arrays import Flags, Floats
from pyuima_robust.formula.tree import names_in
from pyuima_robust.likelihood.contrasts import Gaussian
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.surface import ContrastSum, Surface
from pyuima_robust.objects.model import coefficients
from pyuima_robust.optimise.health import inverse
from pyuima_robust.residuals.cleaning import MEANINGLESS, distances_at, find_faults
from pyuima_robust.residuals.runs import in_runs, runs_without_model
from pyuima_robust.stages.estimate import Estimate
from pyuima_robust.stages.moments import fit_moments
from pyuima_robust.stages.parameters import Parameters
from pyuima_robust.stages.stage import Stage

_GAUSSIAN = Gaussian()


class Reweighted(NamedTuple):
    """``distances`` is for all the increments, and ``stage`` holds those that were kept."""

    estimate: Estimate
    stage: Stage
    distances: Floats
    sound: Flags


def fit_drift(
    increments: Increments, parameters: Parameters, first: Estimate | None, distances: Floats
) -> Reweighted:
    """Weighted least squares for the drift, given the first stage and its ``distances``.

    The covariance is the sandwich, since the steps that are kept may vary more than the robust S.
    """
    names, held = (
        increments.model.parameter,
        {**parameters.fixed, **(first.values if first else {})},
    )
    free = tuple(name for name in names.drift if name not in held)
    whole = Stage(increments, parameters, free, held, True, _GAUSSIAN)

    def fit(sound: Flags) -> tuple[Estimate, Stage]:
        stage = whole.on(sound)
        return Estimate.of(free, stage.maximise(), stage.box, stage.objective), stage

    sound = find_faults(increments, held, distances, with_drift=False).sound(increments)
    found = _refitted(fit, increments, sound, _spiked_covariates(whole, sound))
    both = found.estimate.observed("sandwich")
    if first:
        both = Estimate.joined([first, both])
        if parameters.free(names.common):
            both = _carry_over(both, len(first.names), found.stage)
    return found._replace(estimate=both)


def refit_by_moments(
    increments: Increments, parameters: Parameters, values: Mapping[str, float], sound: Flags
) -> Reweighted:
    """All the parameters at once, from the robust ``values`` and the steps that they found sound."""

    def fit(sound: Flags) -> tuple[Estimate, Stage]:
        nonlocal values
        estimate, stage, _ = fit_moments(increments.where(sound), parameters, values)
        values = {**values, **estimate.values}
        return estimate, stage

    return _refitted(fit, increments, sound, np.zeros_like(sound))


def _refitted(
    fit: Callable[[Flags], tuple[Estimate, Stage]],
    increments: Increments,
    sound: Flags,
    barred: Flags,
) -> Reweighted:
    """Fit, judge every step again by that fit, and fit once more if any verdict changed."""

    def attempt(kept: Flags) -> Reweighted:
        estimate, stage = fit(kept)
        alike = increments.with_substeps(stage.surface.increments.substeps)
        distances = distances_at(alike, {**stage.surface.held, **estimate.values})
        return Reweighted(estimate, stage, distances, kept)

    found = attempt(sound & ~barred)
    values = {**found.stage.surface.held, **found.estimate.values}
    alike = increments.with_substeps(found.stage.surface.increments.substeps)
    faults = find_faults(alike, values, found.distances)
    sound = faults.sound(increments) & ~barred
    if found.estimate.unidentified:
        sound |= _informing(found, increments)
    if (sound != found.sound).any():
        found = attempt(sound)
    found.distances[in_runs(faults.spikes)[increments.rows] & ~sound] = MEANINGLESS
    return found


def _informing(found: Reweighted, increments: Increments) -> Flags:
    """The steps that alone tell of some parameter, as an event's tell of its effect, however large."""
    stage, estimate = found.stage, found.estimate
    surface = Surface(increments, estimate.names, stage.surface.held, with_drift=True)
    scores = ContrastSum(surface, _GAUSSIAN).scores(estimate.point)
    return np.any(scores[~scores[:, found.sound].any(axis=1)], axis=0)


def _spiked_covariates(whole: Stage, sound: Flags) -> Flags:
    """The steps at which a covariate of the drift is spiked, which would rule least squares.

    A real pulse looks the same, so they are barred only if the other steps reject their fit.
    """
    increments, suspects = whole.surface.increments, np.zeros_like(sound)
    data, model = increments.data, increments.model
    for name in set(model.covariates).intersection(names_in(coefficients(model).drift)):
        suspects |= runs_without_model(data, data.covariates[name])[increments.rows]
    if not (suspects & sound).any():
        return suspects & sound
    others = whole.on(sound & ~suspects)
    rejected = others.rejects(whole.on(sound).maximise().point, others.maximise().point)
    return suspects if rejected else np.zeros_like(sound)


def _carry_over(both: Estimate, split: int, stage: Stage) -> Estimate:
    """Pass the error in a parameter that the drift shares on to the drift's own."""
    increments = stage.surface.increments
    surface = Surface(increments, both.names, stage.parameters.fixed, with_drift=True)
    at, own = ContrastSum(surface, _GAUSSIAN).quadratic(both.point), np.s_[split:, split:]
    shared = [name in increments.model.parameter.common for name in both.names[:split]]
    transfer = np.eye(len(both.names))
    bread = inverse(-at.hessian[own], at.information[own])
    transfer[split:, :split] = bread @ at.hessian[split:, :split] * shared
    of_first, of_second = both.influences
    influences = of_first, lambda: of_second() + transfer[split:, :split] @ of_first()
    return replace(both, covariance=transfer @ both.covariance @ transfer.T, influences=influences)
