"""Whether one level fits all of a path, or all the paths of a pool.

Each test is a likelihood ratio in the regression of a state's residuals. ``k`` is that state's
position, and ``rate`` is what each parameter adds to its rate of reversion, in standard errors.
"""

import math
from collections.abc import Iterator

import numpy as np

from pyuima_robust.arrays import Floats, Positions, known
from pyuima_robust.objects.data import row_labels
from pyuima_robust.report.summary import time_label
from pyuima_robust.review.findings import Finding, Kind, Remedy
from pyuima_robust.review.regression import Regression

# Twice the gain in log-likelihood that one level reaches on under 1 path in 200. A path that spans
# little time wanders like a random walk, which seems to shift its level far more often.
_OF_PATHS, _OF_A_SHIFT, _OF_A_SHORT_SPAN = 11, 16, 30
# The variances that are tried for the paths' levels, as multiples of a path's own mean's.
_VARIANCES = np.geomspace(1e-2, 1e4, 25)
# The places that are tried for a shift, before the best of them is refined.
_PLACES = 200


def _sums(fit: Regression, firsts: Positions) -> tuple[Floats, Floats, Floats]:
    """By block: the level's square, and its products with the residuals and with the slopes."""
    residuals = fit.residuals - fit.slopes @ (fit.residuals @ fit.slopes)
    residuals /= math.sqrt(residuals @ residuals / len(residuals))
    weights = np.add.reduceat(fit.level * fit.level, firsts)
    misses = np.add.reduceat(fit.level * residuals, firsts)
    return weights, misses, np.add.reduceat(fit.level[:, None] * fit.slopes, firsts)


def of_a_shift(fit: Regression, k: int, rate: Floats, short_span: bool) -> Iterator[Finding]:
    """For a constant added to the drift from the likeliest time on, away from the ends."""
    steps, model, stride = fit.steps, fit.steps.model, 1 + fit.steps.count // _PLACES
    near, gain, _ = _best_shift(fit, np.arange(steps.count // 10, 9 * steps.count // 10, stride))
    if not gain > (_OF_A_SHORT_SPAN if short_span else _OF_A_SHIFT):
        return
    place, gain, changes = _best_shift(fit, np.arange(max(near - stride, 1), near + stride))
    row, name = steps.rows[place], "shift"
    while name in model.parameter.all:
        name += ".next"
    time = steps.data.sampling.grid[row - 1 : row + 1].mean()
    drift = f"{model.drift[k]} + {name}*({model.time_variable} > {time:.10g})"
    remedy = Remedy({"drift": drift}) if model.equation_number == 1 else None
    text = (
        f"One level does not fit all of {model.state_variable[k]!r}: it shifts near "
        f"{time_label(row_labels(steps.data, np.array([row]))[0])}, which spoils the rate of reversion. "
        f"Let it shift, with {'{remedy}' if remedy else f'the drift {drift!r}'}."
    )
    yield Finding(Kind.LEVELS, abs(float(rate @ fit.basis @ changes)), text, remedy, gain)


def _best_shift(fit: Regression, firsts: Positions) -> tuple[int, float, Floats]:
    """The best of these steps to begin it at, its gain, and the change in the slopes' coefficients."""
    weights, misses, overlaps = (part[::-1].cumsum(axis=0)[::-1] for part in _sums(fit, firsts))
    information = weights - np.square(overlaps).sum(axis=1)
    shifts = np.where(information > 1e-9 * weights, misses / information, 0)
    best = (shifts * misses).argmax()
    return firsts[best], shifts[best] * misses[best], -shifts[best] * overlaps[best]


def of_own_levels(fit: Regression, k: int, rate: Floats) -> Iterator[Finding]:
    """The likelihood ratio for normal levels, whose means follow the paths' first values.

    Levels that were each fitted freely would bias the rate of short paths (Nickell, 1981).
    """
    steps = fit.steps
    assert steps.data.panel is not None
    firsts = np.unique(steps.rows.searchsorted(steps.data.panel.firsts).clip(max=steps.count - 1))
    weights, misses, overlaps = _sums(fit, firsts)
    starts = steps.data.values[steps.rows[firsts], k]
    starts = known((starts - starts.mean()) / starts.std() / math.sqrt(weights.sum()))
    # The products of the slopes, the first values and the residuals: in all, and with each level.
    by_path = np.column_stack([overlaps, starts * weights, misses])
    products = np.diag(np.append(np.ones(overlaps.shape[1] + 1), steps.count))
    products[-2] = products[:, -2] = starts @ by_path
    products[-2, -2] += 1e-9
    ratios = np.append(0, _VARIANCES)[:, None] / weights.mean()
    left = products - np.einsum("vn,ni,nj->vij", ratios / (1 + ratios * weights), by_path, by_path)
    changes = np.linalg.solve(left[:, :-1, :-1], left[:, :-1, -1:])[:, :, 0]
    squares = left[:, -1, -1] - np.einsum("vi,vi->v", changes, left[:, :-1, -1])
    gains = -steps.count * np.log(squares / steps.count) - np.log1p(ratios * weights).sum(axis=1)
    if not gains[best := known(gains).argmax()] > _OF_PATHS:
        return
    text = (
        f"One level does not fit all the paths of {steps.model.state_variable[k]!r}, which spoils the "
        "rate of reversion. No option mends that. If their levels are known, give them as a covariate. "
        "If the paths are long, fit each alone."
    )
    size = abs(float(rate @ fit.basis @ changes[best, :-1]))
    yield Finding(Kind.LEVELS, size, text, evidence=gains[best])
