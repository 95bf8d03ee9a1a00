"""From an error in each step's mean and variance to the shift that it gives the estimates.

A shift is measured in standard errors, along the combination of parameters that moves most. So it
depends on no unit, and one bound serves every departure.
"""

import math

import numpy as np

from pyuima_robust.arrays import Floats, known
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.moments import Moments, moments_of
from pyuima_robust.optimise.health import inverse
from pyuima_robust.residuals.checks import usual_distance
from pyuima_robust.review.findings import SPOILT
from pyuima_robust.stages.estimate import Estimate
from pyuima_robust.stages.outcome import Outcome

# Evenly spaced steps, enough to average a smooth function of the state over the path.
SAMPLE = 250
# In standard errors.
_NUDGE = 1e-4


def ordinary_sample(outcome: Outcome, size: int = SAMPLE) -> Increments:
    steps = outcome.continuous
    sample = np.arange(0, steps.count, 1 + steps.count // size)
    return steps.where(
        sample[outcome.distances[sample] < usual_distance(steps.model.equation_number)]
    )


def may_spoil(outcome: Outcome, sample: Increments, gaps: Floats) -> bool:
    """A quick bound, which needs no slopes: a shift is at most the whole distance between the laws."""
    terms = known(gaps).ravel()
    return float(terms @ terms) * outcome.continuous.count / sample.count > SPOILT**2


def slopes_of(outcome: Outcome, steps: Increments, fitted: Moments) -> Floats:
    """How the steps' laws move with each parameter, for each standard error: by term and parameter."""
    values, estimate = outcome.values, outcome.staged.estimate
    nudged = (
        moments_of(steps, values | {name: values[name] + _NUDGE * error})
        for name, error in zip(estimate.names, known(estimate.errors), strict=True)
    )
    return known(np.column_stack([fitted.gaps_to(one).ravel() / _NUDGE for one in nudged]))


def shift_by(slopes: Floats, gaps: Floats, estimate: Estimate) -> tuple[float, Floats]:
    """The size and the shift that bring the fitted laws nearest to ones that are ``gaps`` away."""
    shift = np.linalg.lstsq(slopes, known(gaps).ravel(), rcond=1e-7)[0] * known(estimate.errors)
    return size_of(shift, estimate), shift


def size_of(shift: Floats, estimate: Estimate) -> float:
    covariance = known(estimate.covariance)
    return math.sqrt(abs(shift @ known(inverse(covariance, covariance)) @ shift))


def most_moved(estimate: Estimate, shift: Floats) -> str:
    return estimate.names[np.nan_to_num(np.abs(shift) / estimate.errors).argmax()]
