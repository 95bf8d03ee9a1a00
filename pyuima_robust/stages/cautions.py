"""Warnings for a robust fit that found its maximum but may still mislead."""

from collections.abc import Mapping

import numpy as np

from pyuima_robust.arrays import Flags
from pyuima_robust.errors import counted
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.residuals.cleaning import distances_at
from pyuima_robust.residuals.screening import usual_distance

# A fit that takes more than this share of the moves for outliers describes nothing.
COLLAPSED = 0.5
# The share of zero increments from which they lower a volatility by 2% or more.
_MANY_TIES = 0.05
_MANY_OUTLIERS = 0.25
_TIE_REMEDY = (
    "Sample less often (resample, subsampling or --every), mark stale repeats as missing, "
    "or use a smaller lam."
)


def of_ties(ties: float, rejected: float) -> list[str]:
    share = f"{ties:.1%} of the increments are zero, exactly or but for rounding"
    notes = []
    if ties >= _MANY_TIES:
        if rejected > COLLAPSED:
            return [
                f"{share}, and the fit collapsed onto them: there is no estimate. {_TIE_REMEDY}"
            ]
        notes.append(f"{share}, which pulls a robust volatility down. {_TIE_REMEDY}")
    if rejected > _MANY_OUTLIERS:
        notes.append(
            f"The fit takes {rejected:.0%} of the moves for outliers, so it may have collapsed onto "
            "stale prices or a calm spell. Compare it with qmle, and check the model and the bounds."
        )
    return notes


def of_spiked_inputs(pull: float) -> list[str]:
    if not pull > 3:
        return []
    size = f"about {pull:.0f}" if pull < np.inf else "many"
    return [
        f"Spikes in the diffusion's states or covariates move the estimate by {size} "
        "standard errors. Mark them as missing; Hölder withstands them best."
    ]


def of_domain(increments: Increments, values: Mapping[str, float], outside: Flags) -> list[str]:
    """A path that leaves the model's domain by an ordinary move may hold no bad value at all."""
    leaving = (~outside[:-1] & outside[1:])[increments.starts]
    if not leaving.any():
        return []
    steps = increments.where(leaving).with_substeps(0)
    ordinary = distances_at(steps, values) < usual_distance(increments.model.equation_number)
    if not ordinary.any():
        return []
    return [
        f"The model is undefined at {counted(int(outside.sum()), 'observation')}, which were left out. "
        f"The path gets there by an ordinary move, from {steps.describe(int(ordinary.argmax()))}. "
        "If they are no errors, use coefficients that cover them."
    ]
