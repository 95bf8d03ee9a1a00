"""Information criteria for fits to the same increments. docs/selection.md defines the robust ones."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyuima_robust.arrays import Flags, Floats, quietly
from pyuima_robust.likelihood.contrasts import Divergence, total
from pyuima_robust.likelihood.covariance import diffusion_moments
from pyuima_robust.likelihood.factor_slopes import Expansion
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.noise_filter import NOISE, filter_at
from pyuima_robust.likelihood.surface import ContrastSum, Surface
from pyuima_robust.objects.model import only_in_drift
from pyuima_robust.optimise.health import inverse
from pyuima_robust.optimise.steps import Quadratic
from pyuima_robust.stages.gaussian import gaussian_constant
from pyuima_robust.stages.outcome import Outcome
from pyuima_robust.stages.recipe import Recipe
from pyuima_robust.stages.units import scales_of
from pyuima_robust.verdicts.record import Verdicts

CRITERIA = ["AIC", "BIC", "QBIC"]


class Account(NamedTuple):
    """Minus twice the objective, and each block's penalties in the order of CRITERIA."""

    misfit: float
    of_diffusion: Floats
    of_drift: Floats


@quietly
def accounts(outcomes: Sequence[Outcome], recipe: Recipe) -> list[Account]:
    """All in the same units, and scaled so that a parameter of the closest fit costs 1."""
    if recipe.filters:
        return _under_noise(outcomes)
    shared, outcomes = _shared_steps(outcomes), list(map(_as_a_surface_needs, outcomes))
    surfaces = [
        Surface(one.increments.where(shared), one.estimate.names, one.staged.fixed, True)
        for one in outcomes
    ]
    points, increments = [one.estimate.point for one in outcomes], surfaces[0].increments
    centres = [surface.mean_log_det(point) for surface, point in zip(surfaces, points, strict=True)]
    centre = float(np.median(centres))
    contrast = recipe.contrast(increments.model.equation_number, centre)
    tops = [
        ContrastSum(s, contrast).quadratic(point) for s, point in zip(surfaces, points, strict=True)
    ]

    unit, level, shift = 1.0, -2 * gaussian_constant(increments), 0.0
    if isinstance(contrast, Divergence):
        closest = int(np.argmax([top.value for top in tops]))
        unit = contrast.cost_of_a_parameter(surfaces[closest].measures(points[closest])[0])
        level, shift = level + increments.count * centre, increments.count * contrast.offset

    found = []
    for outcome, surface, top in zip(outcomes, surfaces, tops, strict=True):
        counts = None
        if isinstance(contrast, Divergence):
            # The curvature in each scale's logarithm. Off the maximum, any other depends on the unit.
            scales = scales_of(outcome.increments.model, outcome.estimate.names)
            bend = np.diag(np.where(scales, top.gradient / outcome.estimate.point, 0))
            top = top._replace(hessian=(top.hessian + bend) / unit)
            counts = [one / unit for one in _expected_counts(outcome, surface.increments, contrast)]
        penalties = _penalties(outcome, increments, top, counts)
        found.append(Account(level - 2 * (top.value + shift) / unit, *penalties))
    return found


def _as_a_surface_needs(outcome: Outcome) -> Outcome:
    """With no idle parameter, and with the slopes of any factor."""
    estimate, increments = outcome.estimate, outcome.increments
    estimate = estimate.of_only(tuple(name for name in estimate.names if name not in estimate.idle))
    if factor := outcome.staged.factor:
        increments = increments.with_factors(Expansion(factor, estimate.names).columns)
    return replace(outcome, estimate=estimate, increments=increments)


def _under_noise(outcomes: Sequence[Outcome]) -> list[Account]:
    """The filter's likelihood, on the steps that every candidate found sound."""
    reasons = [one.verdicts.reasons for one in outcomes if one.verdicts is not None]
    shared = Verdicts(np.max(reasons, axis=0)) if reasons else None
    # A step that spans a bad value must do for every candidate, and so for the most changeable.
    steps = outcomes[0].increments
    if shared is not None:
        steps = min((shared.sound_steps(one.increments) for one in outcomes), key=lambda s: s.count)
    found = []
    for outcome in outcomes:
        own = outcome.increments.between(steps.rows, steps.end_rows)
        kalman, point = filter_at(own, outcome.values, outcome.estimate.names)
        top = kalman.quadratic(point)
        found.append(Account(-2 * top.value, *_penalties(outcome, steps, top, None)))
    return found


def _penalties(
    outcome: Outcome, steps: Increments, top: Quadratic, counts: list[float] | None
) -> list[Floats]:
    """For the diffusion's parameters, with any noise, and for the drift's. Each counts as 1 by default."""
    recipe = outcome.recipe
    of_drift = np.isin(outcome.estimate.names, list(only_in_drift(outcome.increments.model)))
    found = []
    for k, block in enumerate((~of_drift, of_drift)):
        cells = np.ix_(block, block)
        curvature, count = -top.hessian[cells], float(block.sum()) if counts is None else counts[k]
        if recipe.cov_type != "model":
            count = _observed_count(curvature, _as_curved(outcome)[cells])
        size, log_det = (steps.count, total(steps.steps, steps.count))[k], _log_det(curvature)
        if recipe.robust:
            # yuima's horizon and curvature carry units, which these do without.
            size, log_det = steps.count, log_det - _log_det(top.information[cells] / steps.count)
        found.append(np.array([2 * count, math.log(size) * count, log_det]))
    return found


def _as_curved(outcome: Outcome) -> Floats:
    """The covariance, with none for the noise, whose curvature is that of its variance."""
    covariance = outcome.estimate.covariance.copy()
    if outcome.recipe.filters and NOISE in outcome.estimate.names:
        covariance[-1, -1] = np.nan
    return covariance


def _shared_steps(outcomes: Sequence[Outcome]) -> Flags:
    """The increments that no candidate found to lie among bad values."""
    rows = outcomes[0].increments.rows
    return np.all([np.isin(rows, one.continuous.rows) for one in outcomes], axis=0)


def _log_det(curvature: Floats) -> float:
    sign, log_det = np.linalg.slogdet(curvature)
    return float(log_det) if sign > 0 else math.nan


def _expected_counts(
    outcome: Outcome, increments: Increments, divergence: Divergence
) -> tuple[float, float]:
    """tr(Gamma^-1 Sigma) by the model's moments, for the diffusion's parameters and for the drift's."""
    estimate, of_drift_alone = outcome.estimate, only_in_drift(increments.model)
    own = estimate.of_only(tuple(name for name in estimate.names if name not in of_drift_alone))
    split, point = len(own.names), own.point
    surface = Surface(increments.with_substeps(0), own.names, outcome.values, False)
    factor = np.exp(divergence.a * (divergence.centre - surface.measures(point)[0]))
    each = divergence.k(2) / divergence.k(1) * np.mean(factor**2) / np.mean(factor)
    of_drift = (len(estimate.names) - split) * each
    if not split:
        return 0.0, of_drift
    gamma, sigma, _ = diffusion_moments(surface, point, divergence)
    return float(np.sum(inverse(gamma, gamma) * sigma)), of_drift


def _observed_count(curvature: Floats, covariance: Floats) -> float:
    """tr(Gamma^-1 Sigma) from the observed scores. A parameter with no standard error counts in full."""
    known = np.isfinite(covariance.diagonal())
    cells = np.ix_(known, known)
    return float(np.sum(curvature[cells] * covariance[cells]) + np.sum(~known))
