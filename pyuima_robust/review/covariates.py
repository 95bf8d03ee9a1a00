"""The error of holding a covariate still within a step."""

from collections.abc import Iterator

import numpy as np

from pyuima_robust.arrays import Floats, known
from pyuima_robust.errors import listed
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.moments import Moments, moments_of
from pyuima_robust.objects.model import inputs_of
from pyuima_robust.review.findings import SPOILT, Finding, Kind
from pyuima_robust.review.shifts import may_spoil, most_moved, ordinary_sample, shift_by, slopes_of
from pyuima_robust.stages.outcome import Outcome

# A covariate may be rough, and then its error averages out only over many steps.
_SAMPLE = 20_000


def of_moving_covariates(outcome: Outcome) -> Iterator[Finding]:
    """A covariate that moves steadily from one row to the next acts as it does halfway."""
    model, estimate = outcome.increments.model, outcome.staged.estimate
    names = [name for name in model.covariates if name in inputs_of(model)]
    if not names or not (steps := ordinary_sample(outcome, _SAMPLE)).count:
        return
    series = steps.data.covariates
    halfway = {
        name: (series[name][steps.rows] + series[name][steps.end_rows]) / 2 for name in names
    }
    held = moments_of(steps, outcome.values)
    gaps = known(held.gaps_to(moments_of(steps, outcome.values | halfway))).ravel()
    if not may_spoil(outcome, steps, gaps):
        return
    slopes = slopes_of(outcome, steps, held)
    size, shift = shift_by(slopes, gaps, estimate)
    if size > SPOILT and not _shown_to_be_held(steps, held, slopes, gaps):
        yield Finding(
            Kind.LONG_STEPS,
            size,
            f"The fit holds {listed(names)} still within each step. If it moves meanwhile, that puts "
            f"{most_moved(estimate, shift)!r} off by enough to spoil its interval. Give each row the "
            "covariate's mean over the step that follows. If it obeys an equation, make it a state, "
            "which needs no diffusion under transition='moments'.",
        )


def _shown_to_be_held(steps: Increments, held: Moments, slopes: Floats, gaps: Floats) -> bool:
    """Whether the residuals can tell the two apart, and side with a covariate that stands still."""
    moves = steps.changes.T - held.means
    residuals = held.standardised(moves, moves[:, :, None] * moves[:, None, :] - held.variances)
    beyond_the_parameters = gaps - slopes @ np.linalg.lstsq(slopes, gaps, rcond=1e-7)[0]
    expected = beyond_the_parameters @ beyond_the_parameters
    return bool(expected > 1 and known(residuals).ravel() @ beyond_the_parameters < expected / 2)
