"""Whether a fit's intervals are wide enough. Only if a cheap test rejects is the HAC covariance made."""

import math
from typing import NamedTuple

import numpy as np

from pyuima_robust.arrays import Floats, known
from pyuima_robust.likelihood.degenerate import is_degenerate
from pyuima_robust.residuals import checks
from pyuima_robust.residuals.checks import usual_distance
from pyuima_robust.review.findings import USE_HAC, USE_MOVING, USE_ROBUST, Finding, Kind
from pyuima_robust.stages.estimate import Estimate
from pyuima_robust.stages.outcome import Outcome, with_observed_covariance
from pyuima_robust.stages.units import unit_free

# An interval that is this many times too narrow covers 90% of the time, in place of 95%.
_TOO_SHORT = 1.19


class Spread(NamedTuple):
    """
    Attributes:
        hac: The estimate with its HAC covariance, if the fit's own is too small.
        widening: The widest standard error that is shown, over the stages' own.
    """

    findings: list[Finding]
    hac: Estimate | None
    widening: float


def spread_of(outcome: Outcome, ties_told: bool) -> Spread:
    """Repeated values that have their own warning are not also taken for a calm spell."""
    own, recipe, distances = outcome.staged.estimate, outcome.recipe, outcome.distances
    shown = own if recipe.cov_type == "model" else outcome.estimate
    dimension, findings, hac = outcome.increments.model.equation_number, [], None
    heavy = outcome.tails
    if not recipe.robust and heavy.pvalue < checks.LEVEL and heavy.effect > 0.5:
        findings.append(_of_ruling_outliers(distances, dimension, heavy.effect))
    moved = outcome.continuous.scaled.any(axis=0) if ties_told else slice(None)
    clustered = checks.clustering(distances[moved], dimension).pvalue < checks.LEVEL
    if recipe.cov_type != "hac" and (heavy.pvalue < checks.LEVEL or clustered):
        observed = with_observed_covariance(own, "hac", outcome.increments)
        if (factors := _widening(outcome, observed, shown)).max() > _TOO_SHORT:
            hac = observed
            too_short = (
                f"its intervals are too short: by a factor of {factors.max():.1f} for "
                f"{hac.names[factors.argmax()]!r}."
            )
            if clustered and _may_move(outcome):
                findings.append(_of_spells(too_short))
            else:
                findings.append(_of_short_intervals(too_short, not (recipe.robust or findings)))
    widest = hac or shown
    return Spread(
        findings, hac, 1.0 if widest is own else max(_widening(outcome, widest, own).max(), 1)
    )


def _widening(outcome: Outcome, wide: Estimate, narrow: Estimate) -> Floats:
    """Each parameter's standard error under ``wide``, over that under ``narrow``."""
    change = unit_free(outcome.increments.model, outcome.staged.estimate)
    wider, narrower = (
        np.einsum("ij,jk,ik->i", change, known(one.covariance), change) for one in (wide, narrow)
    )
    return known(np.sqrt(wider / narrower))


def _may_move(outcome: Outcome) -> bool:
    return not outcome.recipe.extra_names and not is_degenerate(outcome.increments.model)


def _of_spells(too_short: str) -> Finding:
    return Finding(
        Kind.SHORT_INTERVALS,
        math.inf,
        f"Calm and wild spells alternate, so the model does not hold for these data, and {too_short} "
        f"Let the volatility move, with {{remedy}}. Its average needs wider intervals. Use {USE_HAC}.",
        USE_MOVING,
    )


def _of_short_intervals(too_short: str, outliers_may_be_why: bool) -> Finding:
    robust = " If jumps or spikes are the cause, use qmleRobust." if outliers_may_be_why else ""
    text = f"The model does not hold for these data, and {too_short}{robust} Use {{remedy}}."
    return Finding(Kind.SHORT_INTERVALS, math.inf, text, USE_HAC)


def _of_ruling_outliers(distances: Floats, dimension: int, share: float) -> Finding:
    count = np.count_nonzero(distances > usual_distance(dimension))
    return Finding(
        Kind.RULING_OUTLIERS,
        math.inf,
        f"Outliers rule this fit: {count} of the {len(distances)} increments make up {share:.0%} of "
        "the variance. Use {remedy} for that of the other moves.",
        USE_ROBUST,
    )
