"""How far Euler's steps are from the drift's own flow, and how many substeps close the gap."""

import math
from collections.abc import Mapping

import numpy as np

from pyuima_robust.arrays import Floats, Values, quietly
from pyuima_robust.formula.codegen import evaluate
from pyuima_robust.objects.model import Model, coefficients

TOLERANCE = 0.01


def substeps_needed(error: float) -> int:
    """The fewest substeps that bring an ``euler_error`` within the tolerance."""
    return max(1, math.ceil(round(error / TOLERANCE, 4)))


@quietly
def euler_error(
    model: Model, values: Mapping[str, Values], states: Floats, step: Values, horizon: float
) -> float:
    """The relative error that Euler's steps leave in the drift's rates, and so in a variance.

    Along an eigenvector of the drift's Jacobian a step multiplies by 1 + λh in place of exp(λh).
    The gap of |λh|²/2 builds up for as long as the path remembers, which is 1/|Re λ| or the whole
    horizon. So it is ah/2 for the drift -ax, and far more for an oscillation that is barely damped.
    The median over the states is taken, since a slope may be infinite at an edge of the domain.

    Args:
        values: The parameters, and any time or covariates that the drift uses. Each is a number,
            or has an entry for each row of ``states``.
        states: A row for each point that the paths are likely to visit. A dozen are enough.
        step: The step's length, or one for each row.
        horizon: How long the paths run.
    """
    slopes = _jacobians(model, values, np.atleast_2d(states))
    slopes[~np.isfinite(slopes)] = 0
    rates = slopes[:, 0] if model.equation_number == 1 else np.linalg.eigvals(slopes)
    gaps = np.abs(rates) ** 2 / np.maximum(np.abs(rates.real), 1 / horizon)
    errors = np.sort(gaps.max(axis=1) * step / 2)
    return min(float(errors[len(errors) // 2]), 1e15)


def _jacobians(model: Model, values: Mapping[str, Values], states: Floats) -> Floats:
    """By point, equation and state. Differences take one evaluation however many states there are."""
    width = model.equation_number
    nudges = 1e-7 * np.abs(states)
    nudges[nudges == 0] = 1e-7
    # By state, by which state is nudged (none at first), and by point.
    points = states.T[:, None] + np.eye(width, width + 1, 1)[:, :, None] * nudges.T[:, None]
    at_points = {**values, **dict(zip(model.state_variable, points, strict=True))}
    drifts = np.empty_like(points)
    for row, drift in zip(drifts, evaluate(coefficients(model).drift, at_points), strict=True):
        row[...] = drift
    return ((drifts[:, 1:] - drifts[:, :1]) / nudges.T).transpose(2, 0, 1)
