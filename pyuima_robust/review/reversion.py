"""What spoils a rate of reversion: too short a span, too long a step, and a level that is not one."""

import math
from collections.abc import Iterator

import numpy as np

from pyuima_robust.arrays import Values, known
from pyuima_robust.likelihood.generator import reversion_rates
from pyuima_robust.likelihood.residuals import table_of
from pyuima_robust.review.findings import SPOILT, Finding, Kind
from pyuima_robust.review.levels import of_a_shift, of_own_levels
from pyuima_robust.review.regression import Regression
from pyuima_robust.review.shifts import ordinary_sample
from pyuima_robust.stages.outcome import Outcome

# The span, in relaxation times, from which the bias in a rate leaves its interval sound.
_ENOUGH = 8 / SPOILT**2
# One correction leaves about bias^2 / rate, which is too much over a shorter span than this.
_CORRECTABLE = _ENOUGH / 2


def of_reversion(outcome: Outcome, regressions: list[Regression]) -> Iterator[Finding]:
    estimate, steps = outcome.staged.estimate, outcome.continuous
    rates = reversion_rates(steps.model, estimate.names)
    if not rates or not (sample := ordinary_sample(outcome)).count:
        return
    span, covariance = float(np.mean(steps.steps)) * steps.count, known(estimate.covariance)
    spans: list[Finding] = []
    levels: list[Finding] = []
    for state, trees in rates.items():
        rate, *slopes = table_of(trees, sample.observed | outcome.values, sample.count).mean(axis=0)
        own, rescaled = np.reshape(slopes, (2, -1))
        error = math.sqrt(abs(own @ covariance @ own))
        least = min(error, math.sqrt(abs(rescaled @ covariance @ rescaled)))
        spans.append(_of_span(state, 2 * least / max(abs(rate), 1 / span)))
        if rate < 0:
            spans.append(_of_forgetting(state, np.exp(rate * sample.steps), steps.count))
        # Growth such as mu*x under s*x has no level to return to.
        if regressions and least > 1e-6 * error:
            k = steps.model.state_variable.index(state)
            if steps.data.panel is None:
                levels += of_a_shift(regressions[k], k, own / error, abs(rate) * span < _ENOUGH)
            else:
                levels += of_own_levels(regressions[k], k, own / error)
    for findings in (spans, levels):
        yield from sorted(findings, key=lambda finding: finding.size)[-1:]


def _of_span(state: str, size: float) -> Finding:
    """A rate of reversion a is fitted too high by 4/T over a time T (Tang and Chen, 2009).

    Its standard error is sqrt(2a/T). So the bias is twice the rate's relative error, in standard
    errors, and in that form it also holds for a path that starts far from its mean.
    """
    # Rounding must not make the two look equal.
    spanned = min(8 / max(size, SPOILT) ** 2, math.floor(_ENOUGH))
    bootstrap = " fit.bootstrap() takes most of the bias off." if spanned > _CORRECTABLE else ""
    return Finding(
        Kind.SPAN,
        size,
        f"The data span too little time to tell how fast {state!r} reverts: about {spanned:.2g} "
        f"relaxation times, and {_ENOUGH:.0f} are needed. The rate is then too high, the drift's intervals "
        "are too short, and a random walk would look much the same. No option mends that: fit a longer "
        f"span, since more rows within this one do not help.{bootstrap}",
    )


def _of_forgetting(state: str, correlations: Values, count: int) -> Finding:
    """The rate is told by each value's correlation with the next, whose error is 1/sqrt(count).

    Within three such errors of zero, any faster rate would do as well.
    """
    correlation = math.sqrt(np.mean(np.square(correlations)))
    return Finding(
        Kind.SPAN,
        3 * SPOILT / max(correlation * math.sqrt(count), 1e-9),
        f"The steps are too long to tell how fast {state!r} reverts: a value's correlation with the "
        f"next is only {correlation:.2f}. A faster rate with a larger volatility would fit as well, so "
        "their intervals are too short. No option mends that: observe more often.",
    )
