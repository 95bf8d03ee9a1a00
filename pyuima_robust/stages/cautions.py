"""Warnings for a robust fit that found its maximum but may still mislead."""

from collections.abc import Mapping

import numpy as np

from pyuima_robust.arrays import Floats
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.surface import Surface
from pyuima_robust.objects.model import has_drift
from pyuima_robust.residuals.screening import usual_distance

# A fit that takes more than this share of the moves for outliers describes nothing.
LOST = 0.5
# The share of zero increments from which they lower a volatility by 2% or more (docs/data.md).
_MANY_TIES = 0.05
_MANY_OUTLIERS = 0.25
_TIE_REMEDY = (
    "Sample less often (resample, subsampling or --every), mark stale repeats as missing, "
    "or use a smaller lam."
)


def of_ties(ties: float, rejected: float) -> list[str]:
    share = f"{ties:.1%} of the increments are zero, exactly or but for rounding"
    if rejected > LOST and ties >= _MANY_TIES:
        return [f"{share}, and the fit collapsed onto them: there is no estimate. {_TIE_REMEDY}"]
    notes = [f"{share}, which pulls a robust volatility down. {_TIE_REMEDY}"] * (ties >= _MANY_TIES)
    if rejected > _MANY_OUTLIERS:
        notes.append(
            f"The fit takes {rejected:.0%} of the moves for outliers, so it may have collapsed onto "
            "stale prices or a calm spell. Compare it with qmle, and check the model and the bounds."
        )
    return notes


def of_spiked_inputs(pull: float) -> list[str]:
    if not pull > 3:
        return []
    return [
        f"Spikes in the diffusion's states or covariates move the estimate by about {pull:.0f} "
        "standard errors. Mark them as missing; Hölder withstands them best."
    ]


def of_drift(increments: Increments, values: Mapping[str, float], distances: Floats) -> list[str]:
    """The first stage, whose ``distances`` these are, takes the drift for noise."""
    if not has_drift(increments.model):
        return []
    cut = usual_distance(increments.model.equation_number)
    ordinary = distances < cut
    including = Surface(increments, (), values, with_drift=True).distances(np.empty(0))
    share = 1 - np.fmin(including[ordinary], cut).sum() / distances[ordinary].sum()
    # On few increments, a fitted drift takes a large share by chance.
    if not share > max(0.2, 20 / increments.count):
        return []
    return [
        f"The first stage ignores the drift, and on these data that matters: it is {share:.0%} "
        "of the fitted variance. Take the trend out of the data, or use qmle with joint=True."
    ]
