"""Sandwich covariances of the robust estimates."""

import math

import numpy as np

from pyuima_robust.arrays import Floats
from pyuima_robust.likelihood.contrasts import Divergence
from pyuima_robust.likelihood.surface import Surface
from pyuima_robust.optimise.health import inverse


def diffusion_sandwich(
    surface: Surface, point: Floats, divergence: Divergence
) -> tuple[Floats, Floats]:
    """Gamma^-1 Sigma Gamma^-1 / n of Eguchi and Masuda, with its two misprints corrected.

    Each increment's Q comes with it, since this pass has them at hand.
    """
    lam, (c, e) = divergence.lam, divergence.trace_factors
    of_gamma, of_sigma = divergence.k(1) / (2 + 2 * lam), divergence.k(2) / (2 + 4 * lam)
    gamma, sigma = np.zeros((2, len(point), len(point)))
    distances = []
    for terms in surface.terms(point):
        weight = np.exp(divergence.a * (divergence.centre - terms.log_det))
        gamma += of_gamma * terms.trace_products(weight, c)
        sigma += of_sigma * terms.trace_products(weight * weight, e / of_sigma)
        distances.append(terms.distance)
    bread = inverse(gamma, gamma)
    return bread @ sigma @ bread, np.concatenate(distances)


def standard_errors(covariance: Floats) -> Floats:
    return np.array([math.sqrt(v) if v >= 0 else math.nan for v in covariance.diagonal().tolist()])
