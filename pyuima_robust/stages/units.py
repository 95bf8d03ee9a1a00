"""Judge a fit's parameters in a way that no unit of the data or of time can change."""

import numpy as np

from pyuima_robust.arrays import Floats, known
from pyuima_robust.objects.model import Model
from pyuima_robust.optimise.health import inverse
from pyuima_robust.stages.estimate import Estimate
from pyuima_robust.stages.structure import structure


def scales_of(model: Model, names: tuple[str, ...]) -> list[bool]:
    """For each of ``names``, whether it only multiplies the diffusion."""
    free = tuple(name for name in names if name in model.parameter.diffusion)
    return [name in structure(model, free, True).scales for name in names]


def unit_free(model: Model, estimate: Estimate) -> Floats:
    """The linear map that takes each scale to its value at the centre of the data.

    In ``s*x^g``, s is the volatility at x = 1, which is another place in each unit. Less its
    regression on the diffusion's other parameters, it is the same quantity in them all.
    """
    scales = np.array(scales_of(model, estimate.names))
    of_diffusion = np.array([name in model.parameter.diffusion for name in estimate.names])
    shapes = of_diffusion & ~scales & np.isfinite(estimate.errors)
    change = np.eye(len(scales))
    if scales.any() and shapes.any():
        of_shapes = estimate.covariance[np.ix_(shapes, shapes)]
        slopes = estimate.covariance[np.ix_(scales, shapes)] @ inverse(of_shapes, of_shapes)
        change[np.ix_(scales, shapes)] = -known(slopes)
    return change
