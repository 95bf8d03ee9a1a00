"""Warn of whatever spoils a fit's intervals.

One rule decides: a departure is warned of if a 95% interval would cover under 90% of the time.
Cheap tests come first, and only if one rejects the model is the HAC covariance computed.
"""

from dataclasses import replace

import numpy as np

from pyuima_robust.arrays import Floats, quietly
from pyuima_robust.objects.model import is_pure_jump
from pyuima_robust.residuals import checks
from pyuima_robust.residuals.checks import usual_distance
from pyuima_robust.review import departures
from pyuima_robust.review.departures import SPOILT, Departure
from pyuima_robust.review.dependent_noise import of_dependence
from pyuima_robust.review.outliers import of_outliers
from pyuima_robust.review.remedies import USE_HAC
from pyuima_robust.stages.estimate import Estimate
from pyuima_robust.stages.outcome import Outcome, with_observed_covariance
from pyuima_robust.stages.units import unit_free

# A 95% interval covers 90% of the time when it is short by this factor, as when off by SPOILT.
_TOO_SHORT = 1.19


@quietly
def reviewed(outcome: Outcome) -> Outcome:
    own, model, recipe = outcome.staged.estimate, outcome.increments.model, outcome.recipe
    # A fit that failed, or sits on a bound, has warned already.
    if not own.converged or own.on_bound or not own.names or is_pure_jump(model):
        return outcome

    gaussian, cov_type = not recipe.robust, recipe.cov_type
    shown = own if cov_type == "model" else outcome.estimate
    distances, dimension = outcome.distances, model.equation_number
    heavy = (checks.extremes if gaussian else checks.tails)(distances, dimension)
    ruled = gaussian and heavy.pvalue < checks.LEVEL and heavy.effect > 0.5
    hac = None
    if cov_type != "hac" and (
        heavy.pvalue < checks.LEVEL or checks.clustering(distances, dimension).pvalue < checks.LEVEL
    ):
        hac = with_observed_covariance(own, "hac", outcome.increments)
        if not (factors := _widening(outcome, own, hac, shown)).max() > _TOO_SHORT:
            hac = None
    widest = hac or shown
    widening = 1.0 if widest is own else max(_widening(outcome, own, widest, own).max(), 1.0)

    notes = [*outcome.notes, *of_outliers(outcome)]
    euler = Departure() if ruled else departures.of_euler(outcome, own)
    if outcome.fitted.noise:
        noise = of_dependence(outcome)
    else:
        steps = departures.of_steps(outcome)
        # Long steps of a reverting path also move less than their length says.
        clear = steps.size > max(2 * euler.size, SPOILT * widening)
        noise = steps if clear else departures.of_memory(outcome)
    if noise.size > SPOILT * widening:
        # The estimate itself is wrong then, so a wider interval around it would mislead. A robust
        # fit's notes, of ties and of moves taken for outliers, would only tell of its symptoms.
        return replace(outcome, notes=[*(notes if gaussian else ()), noise.message])

    if euler.size > SPOILT * widening:
        notes.append(euler.message)
    outliers = [_of_ruling_outliers(distances, dimension, heavy.effect)] if ruled else []
    if hac:
        outliers.append(_of_short_intervals(hac, factors, gaussian and not ruled))
    if outliers:
        notes.append(" ".join(outliers))
    if not ruled and (span := departures.of_span(outcome, own)).message:
        notes.append(span.message)
    return replace(outcome, notes=notes, hac=hac)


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


def _of_ruling_outliers(distances: Floats, dimension: int, share: float) -> str:
    count = np.count_nonzero(distances > usual_distance(dimension))
    return (
        f"Outliers rule this fit: {count} of the {len(distances)} increments make up {share:.0%} of "
        "the variance. Use qmleRobust (--estimator holder) for that of the ordinary moves."
    )
