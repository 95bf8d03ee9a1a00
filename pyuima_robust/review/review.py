"""Warn of whatever spoils a fit's intervals.

One rule decides: a departure is warned of if a 95% interval would cover under 90% of the time.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

from pyuima_robust.arrays import known, quietly
from pyuima_robust.likelihood.covariance import standard_errors
from pyuima_robust.objects.model import is_pure_jump
from pyuima_robust.review.clock import of_memory, of_origin, of_step_lengths
from pyuima_robust.review.covariates import of_moving_covariates
from pyuima_robust.review.dependent_noise import of_dependence
from pyuima_robust.review.euler import of_euler
from pyuima_robust.review.findings import SPOILT, Finding, Kind, unexplained
from pyuima_robust.review.outliers import of_outliers, of_ties, outliers_may_matter
from pyuima_robust.review.regression import Regression, regressions_of
from pyuima_robust.review.reversion import of_reversion
from pyuima_robust.review.spread import spread_of
from pyuima_robust.review.transition import of_closure, of_integration
from pyuima_robust.stages.outcome import Outcome
from pyuima_robust.stages.run import run
from pyuima_robust.stages.units import scales_of, unit_free


@quietly
def reviewed(outcome: Outcome) -> Outcome:
    if outcome.recipe.robust and outcome.verdicts is None and outliers_may_matter(outcome):
        outcome = run(outcome.recipe, outcome.increments, always_judge=True)
    own, hac = outcome.staged.estimate, None
    findings = [*of_origin(outcome), *(ties := list(of_ties(outcome)))]
    # Of a fit that failed, or sits on a bound, the residuals and the intervals say nothing.
    if (
        own.converged
        and own.names
        and not own.on_bound
        and not is_pure_jump(outcome.increments.model)
    ):
        spread, regressions = spread_of(outcome, bool(ties)), regressions_of(outcome)
        # A shift is judged against the widest interval that the user is shown.
        least = SPOILT * spread.widening
        shifts = [one for one in _shifts(outcome, regressions, least) if one.size > least]
        spans = [one for one in of_reversion(outcome, regressions) if one.size > SPOILT]
        findings += [*of_outliers(outcome), *spread.findings, *shifts, *spans]
        hac = spread.hac
    findings = unexplained(findings)
    if not any(one.kind is Kind.SHORT_INTERVALS for one in findings):
        hac = None  # A wider interval around a wrong estimate would mislead.
    return replace(outcome, notes=[*outcome.notes, *(one.advice() for one in findings)], hac=hac)


def _shifts(outcome: Outcome, regressions: list[Regression], least: float) -> Iterator[Finding]:
    """A remedy on another grid is costly to find, so it is sought only above the ``least`` size."""
    yield from of_euler(outcome)
    # Where the moments are not followed at all, the error of closing them cannot be told.
    yield from list(of_integration(outcome)) or of_closure(outcome)
    yield from of_moving_covariates(outcome)
    if outcome.recipe.filters:
        yield from of_dependence(outcome, least)
    else:
        slack = _slack_in_the_level(outcome)
        memory = of_memory(regressions, outcome.recipe.moving, least * slack)
        for one in (*of_step_lengths(outcome, least * slack), *memory):
            yield one._replace(size=one.size / slack)


def _slack_in_the_level(outcome: Outcome) -> float:
    """How many times less surely the level of a moving volatility is known than a constant one."""
    estimate, model = outcome.staged.estimate, outcome.increments.model
    if not outcome.staged.factor or not any(scales := scales_of(model, estimate.names)):
        return 1.0
    change = unit_free(model, estimate)
    errors = standard_errors(change @ known(estimate.covariance) @ change.T) / abs(estimate.point)
    return max(errors[scales].min() * math.sqrt(2 * outcome.continuous.count), 1.0)
