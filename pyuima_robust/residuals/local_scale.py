"""The variance of residuals near each increment, and at its time of day."""

from functools import partial

import numpy as np
import pandas as pd
from scipy.special import chdtr, chdtrc, chdtri

from pyuima_robust.arrays import Floats, Positions
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.residuals.checks import usual_distance

# The kernel's standard deviation, in increments.
_NEARBY = 10
# For the half of a kernel that looks only back, and must be wider to hold as many.
_BEFORE = 15
# Along the time of day, where every day gives its own increments.
_SAME_HOUR = 30


def by_time_of_day(increments: Increments) -> Positions | None:
    """The increments in the order of the clock on the wall, or None unless they are intraday."""
    if increments.data.dates is None:
        return None
    ends = increments.data.dates[increments.rows + 1].tz_localize(None)
    days = ends.normalize()
    if not 1 < days.nunique() <= len(ends) / 4:
        return None
    return np.argsort((ends - days).to_numpy(), kind="stable")


def local_variance(
    increments: Increments, distances: Floats, past: bool = False
) -> tuple[Floats, Floats]:
    """The factor by which the fitted variance is off at each increment, and its freedom."""
    dimension = increments.model.equation_number
    near = _trailing if past else partial(_smoothed, width=_NEARBY)
    if (order := by_time_of_day(increments)) is None:
        return near(distances, dimension)
    days = increments.data.dates[increments.rows + 1].tz_localize(None).normalize()  # type: ignore[index]
    moves = pd.Series(np.where(distances > 0, distances, np.nan))
    within_day = (moves / moves.groupby(days).transform("median")).fillna(0).to_numpy()
    daily, daily_freedom = np.empty((2, len(distances)))
    daily[order], daily_freedom[order] = _smoothed(within_day[order], dimension, _SAME_HOUR)
    nearby, freedom = near(distances / daily, dimension)
    return daily * nearby, 1 / (1 / freedom + 1 / daily_freedom)


def _smoothed(distances: Floats, dimension: int, width: int) -> tuple[Floats, Floats]:
    """A kernel mean of the ordinary Q around each one, itself left out, as a share of d.

    Ties are passed over, so that a quiet spell of stale prices does not make every move a jump.
    """
    moved = distances > 0
    sizes, cut = distances[moved], usual_distance(dimension)
    if len(sizes) < 3:
        return np.ones(len(distances)), np.full(len(distances), float(len(distances)))
    kernel = np.exp(-0.5 * (np.arange(-4 * width, 4 * width + 1) / width) ** 2)
    kernel[4 * width] = 0

    def around(values: Floats, weights: Floats) -> Floats:
        return np.convolve(values, weights)[4 * width : -4 * width]

    median = pd.Series(sizes).rolling(4 * width + 1, center=True, min_periods=1).median()
    variance = median.to_numpy() / chdtri(dimension, 0.5)
    trimmed_mean = dimension * chdtr(dimension + 2, cut) / chdtr(dimension, cut)
    for _ in range(3):
        ordinary = (sizes < cut * variance) * 1.0
        weight = around(ordinary, kernel)
        variance = around(sizes * ordinary, kernel) / weight / trimmed_mean
    freedom = dimension * weight**2 / around(ordinary, kernel**2)
    nearest = np.maximum(np.cumsum(moved) - 1, 0)
    return variance[nearest], freedom[nearest]


def _trailing(distances: Floats, dimension: int) -> tuple[Floats, Floats]:
    """A kernel mean of the Q before each one, as a share of d.

    Large Q are capped and not dropped: the first moves of a turmoil tell that more will follow.
    """
    moved = distances > 0
    sizes, cut = distances[moved], usual_distance(dimension)
    kernel = np.exp(-0.5 * (np.arange(4 * _BEFORE + 1) / _BEFORE) ** 2)
    kernel[0] = 0

    def before(values: Floats, weights: Floats) -> Floats:
        """With one more entry than ``values``, for what follows the last."""
        return np.convolve(np.append(values, 0), weights)[: len(values) + 1]

    weight, of_squares = (before(np.ones(len(sizes)), one) for one in (kernel, kernel**2))
    capped_mean = dimension * chdtr(dimension + 2, cut) + cut * chdtrc(dimension, cut)
    median = pd.Series(sizes).rolling(2 * _BEFORE, min_periods=1).median().shift(1)
    variance = np.append(median.fillna(1.0).to_numpy() / chdtri(dimension, 0.5), 1.0)
    for _ in range(5):
        variance = before(np.minimum(sizes, cut * variance[:-1]), kernel) / weight / capped_mean
        variance[0] = 1  # The first move has no past but the fit.
    freedom = np.nan_to_num(dimension * weight**2 / of_squares, nan=len(sizes))
    earlier: Positions = np.cumsum(moved) - moved
    return variance[earlier], freedom[earlier]
