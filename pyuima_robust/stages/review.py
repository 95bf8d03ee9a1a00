"""Give a fit the covariance asked for, and warn of whatever spoils its intervals.

One rule decides: a departure is warned of if a 95% interval would cover under 90% of the time.
Cheap tests come first, and only if one rejects the model is the HAC covariance computed.
"""

from dataclasses import replace

import numpy as np

from pyuima_robust.arrays import Floats, quietly
from pyuima_robust.residuals import checks
from pyuima_robust.residuals.screening import usual_distance
from pyuima_robust.stages import departures
from pyuima_robust.stages.departures import SPOILT, Departure
from pyuima_robust.stages.estimate import Estimate, Outcome
from pyuima_robust.stages.remedies import USE_HAC
from pyuima_robust.stages.units import unit_free

COV_TYPES = ("model", "sandwich", "hac")
# A 95% interval covers 90% of the time when it is short by this factor, as when off by SPOILT.
_TOO_SHORT = 1.19


@quietly
def reviewed(outcome: Outcome, cov_type: str | None, of_noise: Departure | None = None) -> Outcome:
    """No ``cov_type`` is for a fit that is only a step towards something else.

    A fit that allows for noise has its own test of that, and gives what it found as ``of_noise``.
    """
    if cov_type is None:
        return outcome
    own, model = outcome.estimate, outcome.increments.model
    if cov_type != "model":
        outcome = replace(outcome, estimate=_observed(outcome, own, cov_type), cov_type=cov_type)
    if not own.converged or own.on_bound:  # It has warned already.
        return outcome

    distances, dimension = outcome.distances, model.equation_number
    heavy = (checks.extremes if outcome.lam is None else checks.tails)(distances, dimension)
    ruled = outcome.lam is None and heavy.pvalue < checks.LEVEL and heavy.effect > 0.5
    hac = None
    if cov_type != "hac" and (
        heavy.pvalue < checks.LEVEL or checks.clustering(distances, dimension).pvalue < checks.LEVEL
    ):
        hac = _observed(outcome, own, "hac")
        if not (factors := _widening(outcome, own, hac, outcome.estimate)).max() > _TOO_SHORT:
            hac = None
    widest = hac or outcome.estimate
    widening = 1.0 if widest is own else max(_widening(outcome, own, widest, own).max(), 1.0)

    notes = list(outcome.notes)
    euler = Departure() if ruled else departures.of_euler(outcome, own)
    noise = of_noise
    if noise is None:
        steps = departures.of_steps(outcome)
        # Long steps of a reverting path also move less than their length says.
        clear = steps.size > max(2 * euler.size, SPOILT * widening)
        noise = steps if clear else departures.of_memory(outcome)
    if noise.size > SPOILT * widening:
        # The estimate itself is wrong then, so a wider interval around it would mislead. A robust
        # fit's notes, of ties and of moves taken for outliers, would only tell of its symptoms.
        return replace(outcome, notes=[*(notes if outcome.lam is None else ()), noise.message])

    if euler.size > SPOILT * widening:
        notes.append(euler.message)
    outliers = [_of_outliers(distances, dimension, heavy.effect)] if ruled else []
    if hac:
        outliers.append(_of_short_intervals(hac, factors, outcome.lam is None and not ruled))
    if outliers:
        notes.append(" ".join(outliers))
    if not ruled and (span := departures.of_span(outcome, own)).message:
        notes.append(span.message)
    return outcome if notes == outcome.notes else replace(outcome, notes=notes, hac=hac)


def _observed(outcome: Outcome, own: Estimate, cov_type: str) -> Estimate:
    increments = outcome.increments
    return own.observed(cov_type, unit_free(increments.model, own), increments.data.panel)


def _widening(outcome: Outcome, own: Estimate, wide: Estimate, narrow: Estimate) -> Floats:
    """Each parameter's standard error under ``wide``, over that under ``narrow``."""
    change = unit_free(outcome.increments.model, own)
    wider, narrower = (
        np.einsum("ij,jk,ik->i", change, np.nan_to_num(one.covariance), change)
        for one in (wide, narrow)
    )
    return np.nan_to_num(np.sqrt(wider / narrower), posinf=0)


def _of_short_intervals(hac: Estimate, factors: Floats, gaussian: bool) -> str:
    robust = " If jumps or spikes are the cause, use qmleRobust." if gaussian else ""
    return (
        "The model does not hold for these data, and its intervals are too short: by a factor of "
        f"{factors.max():.1f} for {hac.names[factors.argmax()]!r}.{robust} {USE_HAC}"
    )


def _of_outliers(distances: Floats, dimension: int, share: float) -> str:
    count = np.count_nonzero(distances > usual_distance(dimension))
    return (
        f"Outliers rule this fit: {count} of the {len(distances)} increments make up {share:.0%} of "
        "the variance. Use qmleRobust (--estimator holder) for that of the ordinary moves."
    )
