"""Information criteria for fits to the same increments. docs/selection.md derives the robust ones."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyuima_robust.arrays import Flags, Floats, quietly
from pyuima_robust.estimation.request import Estimator
from pyuima_robust.likelihood.contrasts import Divergence, total
from pyuima_robust.likelihood.covariance import diffusion_moments
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.surface import ContrastSum, Surface
from pyuima_robust.optimise.health import inverse
from pyuima_robust.residuals.cleaning import MEANINGLESS
from pyuima_robust.stages.estimate import Outcome
from pyuima_robust.stages.gaussian import gaussian_constant
from pyuima_robust.stages.units import scales_of

CRITERIA = ["AIC", "BIC", "QBIC"]


class Account(NamedTuple):
    """Minus twice the objective, and each block's penalties in the order of CRITERIA."""

    misfit: float
    of_diffusion: Floats
    of_drift: Floats


@quietly
def accounts(outcomes: Sequence[Outcome], estimator: Estimator) -> list[Account]:
    """All in the same units, and scaled so that a parameter of the closest fit costs 1."""
    shared = _shared_steps(outcomes)
    surfaces = [
        Surface(one.increments.where(shared), one.estimate.names, one.fixed, True)
        for one in outcomes
    ]
    points, increments = [one.estimate.point for one in outcomes], surfaces[0].increments
    centres = [surface.mean_log_det(point) for surface, point in zip(surfaces, points, strict=True)]
    centre = float(np.median(centres))
    contrast = estimator.contrast(increments.model.equation_number, centre)
    tops = [
        ContrastSum(s, contrast).quadratic(point) for s, point in zip(surfaces, points, strict=True)
    ]

    unit, level, shift = 1.0, -2 * gaussian_constant(increments), 0.0
    if isinstance(contrast, Divergence):
        closest = int(np.argmax([top.value for top in tops]))
        unit = contrast.cost_of_a_parameter(surfaces[closest].log_dets(points[closest]))
        level, shift = level + increments.count * centre, increments.count * contrast.offset
    horizon = float(total(increments.steps, increments.count))

    found = []
    for outcome, surface, top in zip(outcomes, surfaces, tops, strict=True):
        of_diffusion = np.isin(outcome.estimate.names, outcome.increments.model.parameter.diffusion)
        blocks = [np.ix_(block, block) for block in (of_diffusion, ~of_diffusion)]
        hessian = top.hessian
        if isinstance(contrast, Divergence):
            # The curvature in each scale's logarithm. Off the maximum, any other depends on the unit.
            scales = scales_of(outcome.increments.model, outcome.estimate.names)
            hessian = hessian + np.diag(np.where(scales, top.gradient / outcome.estimate.point, 0))
        curvatures = [-hessian[block] / unit for block in blocks]
        counts = [float(len(curvature)) for curvature in curvatures]
        if estimator.cov_type != "model":
            covariances = (outcome.estimate.covariance[block] for block in blocks)
            counts = list(map(_observed_count, curvatures, covariances))
        elif isinstance(contrast, Divergence):
            expected = _expected_counts(outcome, surface.increments, contrast, len(curvatures[0]))
            counts = [count / unit for count in expected]
        sizes, log_dets = [increments.count, horizon], list(map(_log_det, curvatures))
        if isinstance(contrast, Divergence):
            # yuima's horizon and curvature carry units, which these do without.
            sizes[1] = increments.count
            for k, block in enumerate(blocks):
                log_dets[k] -= _log_det(top.information[block] / increments.count)
        penalties = (
            np.array([2 * count, math.log(size) * count, log_det])
            for count, size, log_det in zip(counts, sizes, log_dets, strict=True)
        )
        found.append(Account(level - 2 * (top.value + shift) / unit, *penalties))
    return found


def _shared_steps(outcomes: Sequence[Outcome]) -> Flags:
    """The increments that no candidate found to lie among bad values."""
    rows = outcomes[0].increments.rows
    shared = np.ones(len(rows), bool)
    for one in (one for one in outcomes if one.lam is not None):
        shared &= np.isin(rows, one.continuous.rows[one.distances < MEANINGLESS])
    return shared


def _log_det(curvature: Floats) -> float:
    sign, log_det = np.linalg.slogdet(curvature)
    return float(log_det) if sign > 0 else math.nan


def _expected_counts(
    outcome: Outcome, increments: Increments, divergence: Divergence, split: int
) -> tuple[float, float]:
    """tr(Gamma^-1 Sigma) by the model's moments, for the first ``split`` parameters and for the drift's."""
    names, point = outcome.estimate.names, outcome.estimate.point[:split]
    surface = Surface(increments.with_substeps(0), names[:split], outcome.values, False)
    factor = np.exp(divergence.a * (divergence.centre - surface.log_dets(point)))
    of_drift = (
        (len(names) - split)
        * divergence.k(2)
        / divergence.k(1)
        * np.mean(factor**2)
        / np.mean(factor)
    )
    if not split:
        return 0.0, of_drift
    gamma, sigma, _ = diffusion_moments(surface, point, divergence)
    return float(np.sum(inverse(gamma, gamma) * sigma)), of_drift


def _observed_count(curvature: Floats, covariance: Floats) -> float:
    """tr(Gamma^-1 Sigma) from the observed scores. A parameter with no standard error counts in full."""
    known = np.isfinite(covariance.diagonal())
    cells = np.ix_(known, known)
    return float(np.sum(curvature[cells] * covariance[cells]) + np.sum(~known))
