"""Sandwich covariances of the robust estimates."""

import math

import numpy as np

from pyuima_robust.arrays import Floats, Values
from pyuima_robust.likelihood.contrasts import Divergence
from pyuima_robust.likelihood.fused import Parts
from pyuima_robust.likelihood.surface import Block, Surface, Terms
from pyuima_robust.optimise.health import inverse


def expected_moments(
    terms: Terms, divergence: Divergence, counted: Values = 1.0
) -> tuple[Floats, Floats]:
    """Sums of Gamma and Sigma of Eguchi and Masuda over a block, with their two misprints corrected."""
    (of_gamma, of_sigma), (c, e) = divergence.moment_factors, divergence.trace_factors
    weight = counted * np.exp(divergence.a * (divergence.centre - terms.log_det))
    return of_gamma * terms.trace_products(weight, c), of_sigma * terms.trace_products(
        weight * weight, e / of_sigma
    )


def _moments(block: Block, point: Floats, divergence: Divergence) -> Parts:
    terms = block.expand(point)
    return expected_moments(terms, divergence), [terms.distance]


def diffusion_moments(
    surface: Surface, point: Floats, divergence: Divergence
) -> tuple[Floats, Floats, Floats]:
    """n Gamma and n Sigma. Each increment's Q comes with them, since this pass has them at hand."""
    sums, (distances,) = surface.sweep(_moments, point, divergence)
    moments = sums.reshape(2, len(point), len(point))
    return moments[0], moments[1], distances


def diffusion_sandwich(
    surface: Surface, point: Floats, divergence: Divergence
) -> tuple[Floats, Floats]:
    """Gamma^-1 Sigma Gamma^-1 / n, and each increment's Q."""
    gamma, sigma, distances = diffusion_moments(surface, point, divergence)
    bread = inverse(gamma, gamma)
    return bread @ sigma @ bread, distances


def standard_errors(covariance: Floats) -> Floats:
    return np.array([math.sqrt(v) if v >= 0 else math.nan for v in covariance.diagonal().tolist()])
