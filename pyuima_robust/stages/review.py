"""Give a fit the covariance asked for, and say so where the model does not hold.

Cheap tests come first. Only if one rejects the model is the HAC covariance computed, and only if
that is clearly wider does the fit warn. So a harmless departure passes in silence.
"""

from dataclasses import replace

import numpy as np

from pyuima_robust.arrays import Floats, quietly
from pyuima_robust.likelihood.residuals import standardised
from pyuima_robust.objects.model import has_drift
from pyuima_robust.residuals import checks
from pyuima_robust.residuals.checks import Check
from pyuima_robust.residuals.screening import usual_distance
from pyuima_robust.stages.estimate import Outcome

COV_TYPES = ("model", "sandwich", "hac")
# Each test's level. Together they reject a right model on fewer than 1 path in 100.
_LEVEL = 0.0003
# A 95% interval that is short by this factor covers 88% of the time.
_TOO_SHORT = 1.25
# A correlation of signs this low nearly doubles the variance. 5% of spikes give -0.05.
_BOUNCE = -0.15
_RESAMPLE = "Sample on a coarser, regular grid with resample (--every 5min)."


@quietly
def reviewed(outcome: Outcome, cov_type: str | None) -> Outcome:
    """No ``cov_type`` is for a fit that is only a step towards something else."""
    if cov_type is None:
        return outcome
    if cov_type != "model":
        outcome = replace(outcome, estimate=outcome.estimate.observed(cov_type), cov_type=cov_type)
    if not outcome.estimate.converged or outcome.estimate.on_bound:  # It has warned already.
        return outcome
    direction = _direction(outcome)
    if noise := _of_microstructure(outcome, direction):
        # The estimate itself is wrong then, so a wider interval around it would mislead. A robust
        # fit's notes, of ties and of moves taken for outliers, would only tell of its symptoms.
        return replace(outcome, notes=[*(outcome.notes if outcome.lam is None else ()), noise])

    distances, dimension = outcome.distances, outcome.increments.model.equation_number
    gaussian = outcome.lam is None
    heavy = (checks.extremes if gaussian else checks.tails)(distances, dimension)
    ruled = gaussian and heavy.pvalue < _LEVEL and heavy.effect > 0.5
    notes = [_of_outliers(distances, dimension, heavy.effect)] if ruled else []
    honest = None
    if cov_type != "hac" and (
        heavy.pvalue < _LEVEL
        or (direction.pvalue < _LEVEL and direction.effect > 0)
        or checks.clustering(distances, dimension).pvalue < _LEVEL
    ):
        honest = outcome.estimate.observed("hac")
        factors = np.nan_to_num(honest.errors / outcome.estimate.errors)
        if (factor := factors.max()) > _TOO_SHORT:
            notes.append(
                "The model does not hold for these data, and its intervals are too short: by a "
                f"factor of {factor:.1f} for {honest.names[factors.argmax()]!r}. "
                "Use cov_type='hac' (--cov-type hac)."
                + " If jumps or spikes are the cause, use qmleRobust."
                * (gaussian and not ruled)
            )
        else:
            honest = None
    if not notes:
        return outcome
    return replace(outcome, notes=[*outcome.notes, " ".join(notes)], honest=honest)


def _direction(outcome: Outcome) -> Check:
    """The raw moves' autocorrelation, unless a drift might be its cause."""
    increments = outcome.continuous
    found = checks.autocorrelation(increments.scaled)
    if found.pvalue < _LEVEL and has_drift(increments.model):
        return checks.autocorrelation(standardised(increments, outcome.values).T)
    return found


def _of_microstructure(outcome: Outcome, direction: Check) -> str | None:
    distances, steps = outcome.distances, outcome.continuous.steps
    bounces = direction.pvalue < _LEVEL and direction.effect < _BOUNCE
    uneven = isinstance(steps, np.ndarray)
    if not (bounces or uneven):
        return None
    turns = f"{(1 - direction.effect) / 2:.0%} of the moves reverse the one before"
    # Q by increment against Q by time: equal, unless short steps move too much for their length.
    if uneven and (ratio := distances.mean() * steps.sum() / (distances @ steps)) > 2:
        length = checks.step_length(distances, steps)
        if length.pvalue < _LEVEL and length.effect < -0.3:
            return (
                "The shortest steps rule this fit or pass for jumps, as under bid-ask bounce: they "
                f"make the volatility look {ratio**0.5:.1f} times what it is over the whole time"
                + f", and {turns}" * bounces
                + f". {_RESAMPLE}"
            )
    if bounces:
        return (
            f"{turns}, where half should. Bid-ask bounce, or a fast mean reversion that the model "
            f"lacks, then inflates the volatility. {_RESAMPLE}"
        )
    return None


def _of_outliers(distances: Floats, dimension: int, share: float) -> str:
    count = np.count_nonzero(distances > usual_distance(dimension))
    return (
        f"Outliers rule this fit: {count} of the {len(distances)} increments make up {share:.0%} of "
        "the variance. Use qmleRobust (--estimator holder) for that of the ordinary moves."
    )
