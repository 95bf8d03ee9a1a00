"""What a robust fit's outliers may still do to it."""

import numpy as np

from pyuima_robust.errors import counted
from pyuima_robust.likelihood.residuals import distances_at
from pyuima_robust.residuals.checks import usual_distance
from pyuima_robust.stages.outcome import Outcome
from pyuima_robust.stages.units import unit_free
from pyuima_robust.verdicts.record import Reason

# In standard errors. The paper's own scenarios have pulls of one, and now and then of two.
_STRONG_PULL = 2.5
# More than a fit's start can withstand.
_TOO_MANY = 0.25


def of_outliers(outcome: Outcome) -> list[str]:
    if outcome.verdicts is None:
        return []
    return [*_of_their_number(outcome), *_of_their_pull(outcome), *_of_the_domain(outcome)]


def _of_their_number(outcome: Outcome) -> list[str]:
    assert outcome.verdicts is not None
    share = np.count_nonzero(outcome.verdicts.reasons) / len(outcome.verdicts.reasons)
    if share <= _TOO_MANY:
        return []
    return [
        f"The fit takes {share:.0%} of the moves for outliers, so it may have collapsed onto "
        "stale prices or a calm spell. Compare it with qmle, and check the model and the bounds."
    ]


def _of_their_pull(outcome: Outcome) -> list[str]:
    """The divergence gives an outlier little weight, but many small ones add up."""
    paper, verdicts = outcome.paper, outcome.verdicts
    if not (paper and paper.estimate and verdicts and verdicts.reasons.any()):
        return []
    (influence,) = paper.estimate.influences
    shifts = influence()[:, paper.steps.rows[~verdicts.sound(paper.steps)]].sum(axis=1)
    own = slice(len(shifts))
    change = unit_free(outcome.increments.model, paper.estimate)
    variances = (change @ np.nan_to_num(outcome.estimate.covariance[own, own]) * change).sum(axis=1)
    pulls = np.nan_to_num(np.abs(change @ shifts) / np.sqrt(variances), posinf=0)
    if not pulls.max() > _STRONG_PULL:
        return []
    return [
        f"The outliers are many and small, and still move {paper.estimate.names[pulls.argmax()]!r} "
        f"by about {pulls.max():.2g} standard errors. To leave them out altogether, use "
        "transition='moments' (--transition moments)."
    ]


def _of_the_domain(outcome: Outcome) -> list[str]:
    """A path that leaves the model's domain by an ordinary move may hold no bad value at all."""
    assert outcome.verdicts is not None
    increments, outside = outcome.increments, outcome.verdicts.reasons == Reason.UNDEFINED
    leaving = ~outcome.verdicts.bad[increments.rows] & outside[increments.end_rows]
    if not leaving.any():
        return []
    steps = increments.where(leaving).with_substeps(0)
    ordinary = distances_at(steps, outcome.values) < usual_distance(steps.model.equation_number)
    if not ordinary.any():
        return []
    return [
        f"The model is undefined at {counted(int(outside.sum()), 'observation')}, which were left out. "
        f"The path gets there by an ordinary move, from {steps.describe(int(ordinary.argmax()))}. "
        "If they are no errors, use coefficients that cover them."
    ]
