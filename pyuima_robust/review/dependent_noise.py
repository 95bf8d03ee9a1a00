"""Noise that is not independent, and a coarser grid on which no trace of it is left."""

import math
from collections.abc import Iterator
from itertools import dropwhile, islice

import numpy as np

from pyuima_robust.errors import YuimaError
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.residuals import checks
from pyuima_robust.review.findings import Finding, Kind
from pyuima_robust.review.grids import coarser_steps, on_grid, tried_on_grid
from pyuima_robust.stages.outcome import Outcome
from pyuima_robust.stages.run import run


def of_dependence(outcome: Outcome, least: float) -> Iterator[Finding]:
    check = _persistence(outcome)
    if not check.pvalue < checks.LEVEL:
        return
    # A fit that allows for noise knows the variance about as well as sums of 1/(1 - gain) moves do.
    count = outcome.increments.count * (1 + float(np.mean(outcome.fitted.filtered.gains))) / 4
    size = abs(math.log(check.effect)) * math.sqrt(count / 2)
    if not size > least:
        return
    # A trace too slight for the test may still spoil an interval, so go one grid further.
    passing = dropwhile(lambda one: _persistence(one[1]).pvalue < 0.05, _coarser_fits(outcome))
    grids = [every for every, _ in islice(passing, 2)]
    remedy = on_grid(outcome.increments.data, grids[-1]) if grids else None
    yield Finding(
        Kind.NOISE,
        size,
        "The noise is not independent from one value to the next, or the moves do not keep to the "
        f"clock: over many steps the volatility is {check.effect**0.5:.2f} times that of this fit. "
        + (
            "Keep observation_noise, and use {remedy}."
            if remedy
            else "No coarser grid was found to mend that."
        ),
        remedy,
    )


def _persistence(outcome: Outcome) -> checks.Check:
    filtered = outcome.fitted.filtered
    return checks.variance_ratio(filtered.moves, filtered.variances, filtered.covariances)


def _coarser_fits(outcome: Outcome) -> Iterator[tuple[str | float, Outcome]]:
    model, data = outcome.increments.model, outcome.increments.data
    for every in coarser_steps(data):
        try:
            coarser, _ = tried_on_grid(data, every)
            yield every, run(outcome.recipe, Increments.of(model, coarser))
        except YuimaError:
            return
