"""Judge a maximum: which parameters sit on a bound, and which the data leave open."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dposv, dpotrf, dsyev

from pyuima_robust.arrays import Floats
from pyuima_robust.optimise.newton import Summit
from pyuima_robust.optimise.steps import Box, is_regular

# Eigenvalues of a correlation matrix below this are rounding noise around zero.
_NULL = 1e-13
_identity = cache(np.eye)


class Health(NamedTuple):
    """Positions of parameters."""

    on_bound: list[int]
    unidentified: list[int]


def examine(summit: Summit, box: Box) -> Health:
    information = summit.at.information
    columns = (summit.point, box.lower, box.upper, summit.at.gradient, information.diagonal())
    on_bound, sloping = [], False
    for k, (value, low, high, slope, precision) in enumerate(
        zip(*map(np.ndarray.tolist, columns), strict=True)
    ):
        gap = min(value - low, high - value)
        # A bound where the objective is undefined, such as a variance of 0, is only approached.
        if gap == 0 or 0 < gap * math.sqrt(abs(precision)) < 1e-5:
            on_bound.append(k)
        else:
            sloping |= slope * slope > max(1e-8, summit.tolerance) * precision
    loose = _null_space(information)[1]
    if summit.converged and sloping and not loose:
        loose = _receding(summit, on_bound)
    return Health(on_bound, loose)


def _receding(summit: Summit, on_bound: list[int]) -> list[int]:
    """Where Newton's steps vanish though the score does not, the maximum lies at infinity."""
    free = np.setdiff1d(np.arange(len(summit.point)), on_bound)
    information = summit.at.information[np.ix_(free, free)]
    covariance = inverse(information, information)
    remaining = (covariance @ summit.at.gradient[free]) ** 2 / covariance.diagonal()
    return free[remaining > max(0.1, 10 * summit.tolerance, remaining.max() / 2)].tolist()


def _null_space(information: Floats) -> tuple[Floats | None, list[int]]:
    """A basis of the directions that change the model, and the parameters in those that do not.

    The basis is None in the usual case, where every direction does.
    """
    factor, failed = dpotrf(information)
    if not failed and is_regular(factor, information, 1e-8):
        return None, []
    if not np.isfinite(information).all():
        return np.empty((len(information), 0)), []
    diagonal = information.diagonal()
    scale = np.where(diagonal > 0, diagonal, 1.0)[:, None] ** -0.5
    values, vectors, _ = dsyev(information * scale * scale.T)
    involved = (vectors[:, values <= _NULL] ** 2).sum(axis=1) > 1e-6
    return scale * vectors[:, values > _NULL], np.flatnonzero(involved).tolist()


def inverse(curvature: Floats, information: Floats) -> Floats:
    """The inverse of minus a Hessian, or NaN where that is not positive definite.

    Directions that the data do not identify are left out, so the others keep their variance.
    """
    basis, _ = _null_space(information)
    if basis is None:
        _, solution, failed = dposv(curvature, _identity(len(curvature)))
        if not failed:
            return solution
    elif basis.size:
        _, solution, failed = dposv(basis.T @ curvature @ basis, basis.T)
        if not failed:
            return basis @ solution
    return np.full(curvature.shape, np.nan)


def whitening(products: Floats, least: float) -> Floats:
    """Columns B for which B' products B is the identity.

    A direction whose eigenvalue, as a correlation matrix has it, is under ``least`` is left out.
    """
    lengths = np.sqrt(np.fmax(products.diagonal(), 1e-300))
    sizes, axes = np.linalg.eigh(products / lengths / lengths[:, None])
    return axes[:, sizes > least] / np.sqrt(sizes[sizes > least]) / lengths[:, None]
