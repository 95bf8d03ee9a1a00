"""Why yuima's fit differs from ours. A cause is named only where a check has shown it."""

from collections.abc import Callable

import numpy as np

from pyuima_robust.bridge.fits import NEGATIVE_JUMPS, continuous_values, jump_coefficients
from pyuima_robust.errors import YuimaError, listed
from pyuima_robust.estimation.fit import Fit
from pyuima_robust.estimation.gaussian import quasilogl
from pyuima_robust.objects.yuima import Yuima

UNKNOWN = "The cause is not known. The manual's migration page lists the known differences."
# R differences its gradient by 0.001, and the gradient is itself a difference of 0.001.
_STEP_OF_HESSIAN = 0.002


def of_objectives(ours: Fit) -> str:
    """Why the two quasi-likelihoods differ at one and the same point."""
    if ours.data is not None and ours.data.sampling.delta is None:
        return "yuima takes one step for uneven times, as these are, and Python gives each its own."
    return f"The two sides have different objectives. {UNKNOWN}"


def of_minima(ours: Fit, theirs: Fit) -> str:
    """Why the two minima differ though the estimates agree, or "" if they do not differ."""
    if not abs(ours.min - theirs.min) > 0.1:
        return ""
    if (jump_coefficients(ours) != 1).any():
        return (
            "Their min and AIC differ, because yuima adds log|jump.coeff| for each jump where the "
            "change of variable subtracts it."
        )
    if ours.threshold is not None and not ours.model.parameter.measure:
        return (
            "Their min and AIC differ, because yuima leaves out jumps whose law has no parameter."
        )
    return f"Their min and AIC differ. {UNKNOWN}"


def of_estimates(
    yuima: Yuima, ours: Fit, theirs: Fit, ends_agree: Callable[[Fit, str], bool]
) -> str:
    """Why the estimates or their errors differ though the quasi-likelihoods agree.

    ``ends_agree(fit, side)`` tells whether that side, started at the fit's estimates, stays at them.
    """
    if (jump_coefficients(ours) < 0).any():
        return NEGATIVE_JUMPS
    if coarse := _too_small_for_differences(yuima, ours):
        return (
            f"yuima's differences take steps of 0.001, which are too coarse for {listed(coarse)}. "
            "Python's derivatives are exact. Rescale the data or the parameter, and try again."
        )
    if not ours.converged:
        return "Python's own fit did not converge. Its warnings say why."
    if not ends_agree(ours, "yuima"):
        return UNKNOWN
    if ends_agree(theirs, "python"):
        return "There are several maxima, and each side stays at the other's if it starts there. Give start=."
    return (
        "yuima's optimiser stopped short: started at Python's estimate it agrees, and Python does not "
        "stay at yuima's."
    )


def _too_small_for_differences(yuima: Yuima, fit: Fit) -> list[str]:
    """The parameters in which R's step misjudges the curvature by enough to move an error by 1%."""
    point = continuous_values(fit)

    def curvature(name: str, step: float) -> float:
        low, middle, high = (
            quasilogl(yuima, point | {name: point[name] + k * step}) for k in (-1, 0, 1)
        )
        return (low - 2 * middle + high) / step**2

    def is_misjudged(name: str) -> bool:
        try:
            fine = curvature(name, min(fit.se[name] / 50, _STEP_OF_HESSIAN / 10))
        except YuimaError:
            return False
        try:
            return not np.isclose(curvature(name, _STEP_OF_HESSIAN), fine, rtol=0.02, atol=0)
        except YuimaError:  # The step leaves the model's domain.
            return True

    return [name for name in point if fit.se.get(name, 0) > 0 and is_misjudged(name)]
