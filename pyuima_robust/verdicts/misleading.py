"""The bad values that mislead even the paper's fit.

The divergence gives no weight to the moves into and out of a spike. But it trusts the smaller moves
within a run, and it takes the diffusion at a bad value as it comes.
"""

from collections.abc import Mapping

import numpy as np

from pyuima_robust.arrays import Flags, Floats, Values
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.residuals import volatilities_at
from pyuima_robust.objects.model import diffusion_uses_state
from pyuima_robust.verdicts.record import Reason, Verdicts, touching


def without_misleading(
    increments: Increments, values: Mapping[str, float], verdicts: Verdicts
) -> Increments:
    if not verdicts.bad.any():
        return increments
    return increments.where(~touching(increments, misleading_rows(increments, values, verdicts)))


def misleading_rows(
    increments: Increments, values: Mapping[str, float], verdicts: Verdicts
) -> Flags:
    """Runs that do not move as the path does, values at which the model cannot be judged, and those with leverage.

    A bad value has leverage if it lies beyond the sound ones' range by as much again, or twofold
    beyond their volatilities.
    """
    reasons, bad = verdicts.reasons, verdicts.bad
    certain = (reasons >= Reason.STUCK) & (reasons != Reason.RESCALED)
    by_the_fit = reasons == Reason.RESCALED
    if diffusion_uses_state(increments.model) and (bad & ~certain).any():
        series = increments.data.values
        inputs = increments.at(slice(None)) | {**values}
        logs = np.log2(volatilities_at(increments.model, inputs, len(series)))
        by_the_fit |= _beyond(logs, bad, margin=1.0)
        far = _beyond(series, bad, margin=np.ptp(series.compress(~bad, axis=0), axis=0))
        # Nothing shows a lone first value to be bad and not the start of a jump.
        far[0] &= bad[1]
        certain |= far
        # The first values may be the path before a jump, and all that tells the fit of their level.
        by_the_fit[: bad.argmin()] = False
    return certain | by_the_fit


def _beyond(measure: Floats, bad: Flags, margin: Values) -> Flags:
    """The ``bad`` rows at which ``measure`` lies more than ``margin`` outside its range on the others."""
    others = measure.compress(~bad, axis=0)
    low, high = np.fmin.reduce(others), np.fmax.reduce(others)
    return bad & np.any((measure < low - margin) | (measure > high + margin), axis=1)
