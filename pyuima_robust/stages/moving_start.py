"""Whether a volatility moves at all, and where the search for its recursion starts and is bounded."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import chdtrc

from pyuima_robust.arrays import known
from pyuima_robust.likelihood.factor import (
    HALF_LIFE,
    LEVERAGE,
    NAMES,
    REACTION,
    USUAL_REACTION,
    Factor,
    accumulated,
    decays_of,
    news,
)
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.parameters import Parameters
from pyuima_robust.optimise.health import inverse

# The chance of finding that a steady volatility moves.
_LEVEL = 0.01


def first_recursion(still: Factor, parameters: Parameters) -> dict[str, float] | None:
    """None, unless the past predicts the size of a move or the user's values say that it does.

    With no reaction the half-life has no effect, and cannot be estimated. So the question is
    settled first, by a score test at each of several half-lives.
    """
    step, fixed = float(np.median(still.heard.steps)), parameters.fixed
    half_lives = step * 4.0 ** np.arange(1, max(math.log(still.heard.count, 4) - 1, 2))
    evidence = np.array([_predictability(still, half_life) for half_life in half_lives])
    shown = evidence.size * chdtrc(2, evidence.max()) < _LEVEL
    if all(_may_be_zero(name, parameters) for name in (REACTION, LEVERAGE)) and not (
        shown and parameters.free((REACTION, LEVERAGE))
    ):
        return None
    guess = {
        # The factor corrects itself, so the memory that the test finds is shorter than its own.
        HALF_LIFE: 2 * half_lives[evidence.max(axis=1).argmax()],
        REACTION: USUAL_REACTION,
        LEVERAGE: USUAL_REACTION if fixed.get(REACTION) == 0 else 0.0,
    }
    # A start of 0, as from a fit that did not move, would leave the half-life nothing to go on.
    point = np.array([parameters.start.get(name) or guess[name] for name in NAMES])
    start = bounded(parameters, still.heard).box(NAMES).clip(point)
    return {**dict(zip(NAMES, start.tolist(), strict=True)), **fixed}


def _may_be_zero(name: str, parameters: Parameters) -> bool:
    low, high = parameters.bounds(name)
    return low <= 0 <= high and not parameters.fixed.get(name)


def _predictability(still: Factor, half_life: float) -> list[float]:
    """For each state, n R^2 of a step's news on the sums of all before it. It is chi-square on 2."""
    decays, found = decays_of(still.heard.data, half_life), []
    for residuals in still.plain_residuals:
        parts = np.array(news(residuals))
        told = parts[0] != 0
        parts -= told * parts.sum(axis=1, keepdims=True) / told.sum()
        sums = accumulated(decays, parts)[:, :-1] * told
        products, cross = sums @ sums.T, sums @ parts[0]
        explained = cross @ known(inverse(products, products)) @ cross
        found.append(float(known(told.sum() * explained / (parts[0] @ parts[0]))))
    return found


def span_of(heard: Increments) -> float:
    """The time that the data take, or all the paths of a pool together."""
    return float(np.diff(heard.data.sampling.grid).clip(0).sum())


def bounded(parameters: Parameters, heard: Increments) -> Parameters:
    """Unless the user says otherwise, the half-life lies between one step and all of them."""
    low, high = parameters.bounds(HALF_LIFE)
    shortest, longest = min(float(np.median(heard.steps)), high / 2), max(span_of(heard), 2 * low)
    lower = {HALF_LIFE: shortest, REACTION: 0.0, LEVERAGE: -1.0, **parameters.lower}
    upper = {HALF_LIFE: longest, REACTION: 1.0, LEVERAGE: 1.0, **parameters.upper}
    return replace(parameters, lower=lower, upper=upper)
