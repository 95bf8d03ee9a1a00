"""Covariances of the estimates."""

import numpy as np
from scipy.linalg.lapack import dposv, dsyev

from pyuima_robust.arrays import Flags, Floats
from pyuima_robust.estimation.contrasts import Divergence
from pyuima_robust.estimation.surface import Surface

# Eigenvalues of a correlation matrix below this are rounding noise around zero.
_NULL = 1e-13


def _correlation(matrix: Floats) -> tuple[Floats, Floats]:
    """The matrix scaled to a unit diagonal, and the factors that did it."""
    diagonal = matrix.diagonal()
    scale = np.where(diagonal > 0, diagonal, 1.0) ** -0.5
    factors = scale * scale[:, None]
    return matrix * factors, factors


def unidentified(information: Floats) -> Flags:
    """The parameters that take part in a change which leaves the model as it is."""
    values, vectors, _ = dsyev(_correlation(information)[0])
    return (vectors[:, ~(values > _NULL)] ** 2).sum(axis=1) > 1e-6


def inverse(curvature: Floats, information: Floats) -> Floats:
    """The inverse of minus a Hessian, or NaN where that is not positive definite.

    Directions that the data do not identify are left out, so the others keep their variance.
    """
    size = len(curvature)
    if not np.isfinite(curvature + information).all():
        return np.full((size, size), np.nan)
    correlation, factors = _correlation(information)
    values, vectors, _ = dsyev(correlation)
    basis = vectors[:, values > _NULL]
    if basis.size:
        _, solution, failed = dposv(basis.T @ (curvature * factors) @ basis, basis.T)
        if not failed:
            return basis @ solution * factors
    return np.full((size, size), np.nan)


def diffusion_sandwich(surface: Surface, point: Floats, divergence: Divergence) -> Floats:
    """Gamma^-1 Sigma Gamma^-1 / n of Eguchi and Masuda, with its two misprints corrected."""
    lam, (c, e) = divergence.lam, divergence.trace_factors
    gamma, sigma = np.zeros((2, len(point), len(point)))
    for terms in surface.terms(point):
        weight = np.exp(divergence.a * (divergence.centre - terms.log_det))
        traces = terms.traces
        weighted = traces * weight
        gamma += terms.trace_products(weight) + c * weighted @ traces.T
        sigma += divergence.k(2) / (2 + 4 * lam) * terms.trace_products(weight * weight)
        sigma += (e * weighted) @ weighted.T
    gamma *= divergence.k(1) / (2 + 2 * lam)
    bread = inverse(gamma, gamma)
    return bread @ sigma @ bread


def score_products(surface: Surface, point: Floats, divergence: Divergence) -> Floats:
    """The sum of the outer products of the increments' scores, for drift parameters."""
    products = np.zeros((len(point), len(point)))
    for terms in surface.terms(point):
        slopes = divergence.slopes(terms.log_det, terms.distance)
        scores = terms.distance_gradient * slopes.by_distance
        products += scores @ scores.T
    return products
