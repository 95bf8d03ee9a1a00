"""Moves that do not keep to the clock: their memory, their steps' lengths, and a pool's origin."""

import math
from collections.abc import Iterator

import numpy as np

from pyuima_robust.objects.data import Data
from pyuima_robust.objects.model import inputs_of
from pyuima_robust.objects.pool import starts_may_mislead
from pyuima_robust.residuals import checks
from pyuima_robust.residuals.checks import usual_distance
from pyuima_robust.review import grids
from pyuima_robust.review.findings import SPOILT, USE_HAC, USE_NOISE, Finding, Kind, Remedy
from pyuima_robust.review.regression import Regression
from pyuima_robust.stages.outcome import Outcome

# A step so many times the usual one crosses a close.
_CLOSE = 30
# Noise spoils an interval long before it shows, so its test has a higher level than the others.
# It is higher still where a fitted drift takes up most of the evidence.
_MEMORY_LEVEL, _BESIDE_A_DRIFT = 0.004, 0.03
# Averages show plainly, so a positive correlation gets only this share of the level.
_IF_POSITIVE = 1 / 3


def of_origin(outcome: Outcome) -> Iterator[Finding]:
    model = outcome.increments.model
    if model.time_variable in inputs_of(model) and starts_may_mislead(outcome.increments.data):
        yield Finding(
            Kind.ORIGIN,
            math.inf,
            f"The paths begin on different dates, and {model.time_variable} starts again on each, so a season "
            "falls at other times on each. To give them one clock, pool them with {remedy}. If each is to "
            "count from its own start, say origin='own'.",
            Remedy({"origin": "common"}),
        )


def of_memory(regressions: list[Regression], moving: bool, least: float) -> Iterator[Finding]:
    """Moves with a correlation r add up to 1 + 2r times the variance that single steps show.

    Noise on each value makes r negative, and averaging over each period makes it 1/4.
    """
    steps = regressions[0].steps
    found = (
        checks.serial_correlation(
            one.residuals,
            (one.residuals**2 < usual_distance(1)) & steps.follows,
            moves != 0,
            one.slopes,
        )
        for one, moves in zip(regressions, steps.scaled, strict=True)
    )
    memory = min(found, key=lambda check: check.pvalue)
    level = _BESIDE_A_DRIFT if any(one.slopes.size for one in regressions) else _MEMORY_LEVEL
    level *= _IF_POSITIVE if memory.effect > 0 else 1
    correlation = min(max(memory.effect, -0.5), 0.5)
    size = abs(correlation) * math.sqrt(2 * steps.count)
    if size > least and memory.pvalue < level / len(regressions):
        if correlation > 0:
            words, remedy = _of_averages(steps.data, correlation)
        else:
            words, remedy = _of_noise(steps.data, correlation, moving)
        yield Finding(Kind.NOISE, size, words, remedy, evidence=memory.statistic**2)


def _of_averages(data: Data, correlation: float) -> tuple[str, Remedy | None]:
    # On every kth of n averages the volatility is 1/6k low, and its error is sqrt(k/2n). At this k
    # the shift is half of that which spoils an interval.
    remedy = grids.coarser_grid(data, (2 * len(data) / (3 * SPOILT) ** 2) ** (1 / 3))
    if remedy:  # Few rows are left, and a little of the correlation.
        remedy = Remedy({**USE_HAC.change, **remedy.change}, f"{remedy.call} with cov_type='hac'")
    return (
        f"Each move follows the last (correlation {correlation:.2f}), as those of averages or "
        f"stale prices do, so the volatility is about {1 - (1 + 2 * correlation) ** -0.5:.0%} too low. "
        "Use each period's last value and not its average."
        + (" Failing that, most of it goes on a coarser grid: {remedy}." if remedy else "")
    ), remedy


def _of_noise(data: Data, correlation: float, moving: bool) -> tuple[str, Remedy | None]:
    excess = 1 / math.sqrt(max(1 + 2 * correlation, 0.01)) - 1
    size = f"about {excess:.0%}" if excess < 1 else "far"
    cause = "bid-ask bounce" if grids.is_intraday(data) else "measurement error or bounce"
    advice, remedy = _against_noise(data, moving)
    return (
        f"Each move partly undoes the last (correlation {correlation:.2f}), as under {cause}, or a "
        f"mean reversion that the model lacks. The volatility is then {size} too high. {advice}"
    ), remedy


def _against_noise(data: Data, moving: bool) -> tuple[str, Remedy | None]:
    coarser = grids.coarser_grid(data)
    if data.values.shape[1] == 1 and not moving:
        other = f", or sample on a coarser grid with {coarser}" if coarser else ""
        return f"To mend that, fit the noise with {{remedy}}{other}.", USE_NOISE
    if coarser:
        return "To mend that, sample on a coarser grid with {remedy}.", coarser
    return "No option mends that here. Sample each path less often.", None


def of_step_lengths(outcome: Outcome, least: float) -> Iterator[Finding]:
    """A fit averages Q by increment. Averaged by time it is less, if short steps move too much."""
    increments, distances = outcome.continuous, outcome.distances
    steps, dimension, data = increments.steps, increments.model.equation_number, increments.data
    if not isinstance(steps, np.ndarray):
        return
    sizes = np.fmin(distances, usual_distance(dimension)) if outcome.recipe.robust else distances
    ratio = float(sizes.mean() * steps.sum() / (sizes @ steps))
    size = math.log(ratio) * math.sqrt(increments.count * dimension / 2) if ratio > 0 else 0.0
    if not (size > least and checks.step_length(distances, steps).pvalue < checks.LEVEL):
        return
    effect = f"so the volatility is {ratio**0.5:.2f} times what it is over the whole time."
    closes = steps > _CLOSE * np.median(steps)
    remedy: Remedy | None
    if data.dates is not None and not grids.is_intraday(data):
        remedy = grids.equal_steps(data)
        text = (
            f"Weekends and other long steps move less than their length says, {effect} "
            "Count each row as one step: {remedy}."
        )
    elif closes.any() and steps[closes].min() > 3 * steps[~closes].max():
        remedy = grids.without_steps_over(data, 2 * steps[~closes].max())
        text = (
            f"The longest steps move too little for their length, as where a market closes, {effect} "
            "Leave them out with {remedy}."
        )
    else:
        advice, remedy = _against_noise(data, outcome.recipe.moving)
        text = f"The shortest steps move too much for their length, as under bid-ask bounce, {effect} {advice}"
    yield Finding(Kind.STEP_LENGTHS, size, text, remedy)
