"""What outliers and repeated values may still do to a robust fit."""

import math
from collections.abc import Iterator

import numpy as np

from pyuima_robust.arrays import known
from pyuima_robust.errors import counted
from pyuima_robust.likelihood.residuals import distances_at
from pyuima_robust.objects.model import diffusion_uses_state
from pyuima_robust.residuals import checks
from pyuima_robust.residuals.checks import usual_distance
from pyuima_robust.review.findings import USE_MOMENTS, Finding, Kind
from pyuima_robust.review.grids import coarser_grid
from pyuima_robust.stages.outcome import Outcome
from pyuima_robust.stages.units import unit_free
from pyuima_robust.verdicts.record import Reason, Verdicts

# In standard errors. The paper's own scenarios have pulls of one, and now and then of two.
_STRONG_PULL = 2.5
# More than a fit's start can withstand.
_TOO_MANY = 0.25
# The share of zero increments from which they lower a volatility by 2% or more.
_MANY_TIES = 0.05


def of_ties(outcome: Outcome) -> Iterator[Finding]:
    if (paper := outcome.paper) is None or paper.estimate is None:
        return
    ties = max(map(np.count_nonzero, paper.repeated)) / paper.steps.count
    collapsed = np.isnan(paper.estimate.point).all()
    if ties >= _MANY_TIES:
        effect = "which pulls a robust volatility down"
        if collapsed:
            effect = "and the fit collapsed onto them: there is no estimate"
        remedy = coarser_grid(paper.steps.data)
        yield Finding(
            Kind.TIES,
            math.inf,
            f"{ties:.1%} of the increments are zero, exactly or but for rounding, {effect}. Sample less "
            f"often{', with {remedy}' if remedy else ''}. If the repeats are stale, mark them as missing.",
            remedy,
        )
    elif collapsed:
        text = "The fit takes most of the moves for outliers, so there is no estimate. Check the model and the bounds."
        yield Finding(Kind.OUTLIERS, math.inf, text)


def of_outliers(outcome: Outcome) -> Iterator[Finding]:
    if (verdicts := outcome.verdicts) is None or not verdicts.reasons.any():
        return
    if (share := np.count_nonzero(verdicts.reasons) / len(verdicts.reasons)) > _TOO_MANY:
        yield Finding(
            Kind.OUTLIERS,
            math.inf,
            f"The fit takes {share:.0%} of the moves for outliers, so it may have collapsed onto "
            "stale prices or a calm spell. Compare it with qmle, and check the model and the bounds.",
        )
    yield from _of_their_pull(outcome, verdicts)
    yield from _of_the_domain(outcome, verdicts)


def outliers_may_matter(outcome: Outcome) -> bool:
    """Whether the clear ones come within half of a warning. Each pulls a scale by about w Q.

    So many that they have inflated the scale are not clear, but show as heavy tails.
    """
    if outcome.tails.pvalue < checks.LEVEL:
        return True
    distances = outcome.distances
    large = distances[distances > 1.5 * usual_distance(1)]
    pull = large @ np.exp(-outcome.recipe.lam / 2 * large) / math.sqrt(2 * len(distances))
    return len(large) > _TOO_MANY / 2 * len(distances) or not pull < _STRONG_PULL / 2


def _of_their_pull(outcome: Outcome, verdicts: Verdicts) -> Iterator[Finding]:
    """The divergence gives an outlier little weight, but many small ones add up."""
    if (paper := outcome.paper) is None or paper.estimate is None or outcome.staged.factor:
        return
    model = outcome.increments.model
    # The quick bound is for one state, and knows nothing of a spike's leverage.
    if not (
        model.equation_number > 1 or diffusion_uses_state(model) or outliers_may_matter(outcome)
    ):
        return
    (influence,) = paper.estimate.influences
    shifts = influence()[:, paper.steps.rows[~verdicts.sound(paper.steps)]].sum(axis=1)
    own, change = slice(len(shifts)), unit_free(model, paper.estimate)
    variances = (change @ known(outcome.estimate.covariance[own, own]) * change).sum(axis=1)
    pulls = known(np.abs(change @ shifts) / np.sqrt(variances))
    if pulls.max() > _STRONG_PULL:
        yield Finding(
            Kind.OUTLIERS,
            pulls.max(),
            f"The outliers are many and small, and still move {paper.estimate.names[pulls.argmax()]!r} "
            f"by about {pulls.max():.0f} standard errors. To leave them out altogether, use {{remedy}}.",
            USE_MOMENTS,
        )


def _of_the_domain(outcome: Outcome, verdicts: Verdicts) -> Iterator[Finding]:
    """A path that leaves the model's domain by an ordinary move may hold no bad value at all."""
    increments, outside = outcome.increments, verdicts.reasons == Reason.UNDEFINED
    if not outside.any():
        return
    leaving = ~verdicts.bad[increments.rows] & outside[increments.end_rows]
    if not (steps := increments.where(leaving).with_substeps(0)).count:
        return
    ordinary = distances_at(steps, outcome.values) < usual_distance(steps.model.equation_number)
    if ordinary.any():
        yield Finding(
            Kind.OUTLIERS,
            math.inf,
            f"The model is undefined at {counted(int(outside.sum()), 'observation')}, which were left out. "
            f"The path gets there by a move of the usual size, from {steps.describe(int(ordinary.argmax()))}. "
            "If they are no errors, use coefficients that cover them.",
        )
