"""Tests of the model on a fit's residuals. A few jumps or spikes do not set them off.

They take each increment's Q, which is chi-square on d degrees of freedom if the model is right.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, chdtri, chndtr, fdtrc, ndtr

from pyuima_robust.arrays import Flags, Floats, Values

# The level at which a fit acts on a test. Together they reject a right model on under 1 path in 100.
LEVEL = 0.0003


class Check(NamedTuple):
    """``effect`` is the size of the departure, which each test defines."""

    statistic: float
    pvalue: float
    effect: float


_UNKNOWN = Check(math.nan, math.nan, math.nan)


@cache
def usual_distance(dimension: int) -> float:
    """The Q that 99.9% of normal steps stay below. A step beyond it is called outlying."""
    return float(chdtri(dimension, 0.001))


@cache
def _bands(dimension: int) -> tuple[float, float, float, float]:
    """Q at the edges of two bands of equal width in the residual, and the first one's chance."""
    inner = math.sqrt(chdtri(dimension, 0.01))
    low, middle, high = ((inner + 2 * k) ** 2 for k in range(3))
    return low, middle, high, float(chdtrc(dimension, low) - chdtrc(dimension, middle))


def tails(distances: Floats, dimension: int) -> Check:
    """Whether too many residuals are fairly large. The effect is their number over that expected.

    Jumps and spikes fall about evenly over neighbouring bands, so the count in the next band
    out is taken off as their share.
    """
    *edges, chance = _bands(dimension)
    above = [np.count_nonzero(distances > edge) for edge in edges]
    shoulder, beyond = above[0] - above[1], above[1] - above[2]
    expected = chance * (len(distances) - above[1] - beyond)
    if expected <= 0:
        return _UNKNOWN
    # The square roots of counts are nearly normal, with a variance of 1/4.
    z = 2 * (math.sqrt(shoulder) - math.sqrt(expected + beyond))
    z /= math.sqrt(1 + beyond / (expected + beyond))
    return Check(z, float(ndtr(-z)), (shoulder - beyond) / expected)


def extremes(distances: Floats, dimension: int) -> Check:
    """Whether there are outliers: unlike the others, this test is meant to see even one.

    The effect is their share of all Q. The excesses over a high cut are about exponential and
    their number is Poisson, so their sum is a noncentral chi-square on no degrees of freedom.
    """
    cut, mean_excess = _excess(dimension)
    large = distances[distances > cut]
    if not len(large):
        return Check(0.0, 1.0, 0.0)
    held = float(np.add.reduce(large))
    excess = 2 * (held - cut * len(large)) / mean_excess
    pvalue = 1 - chndtr(min(excess, 1e8), 1e-9, 2 * len(distances) / 1000)
    return Check(excess, float(pvalue), held / float(np.add.reduce(distances)))


@cache
def _excess(dimension: int) -> tuple[float, float]:
    cut = usual_distance(dimension)
    return cut, float(dimension * chdtrc(dimension + 2, cut) / chdtrc(dimension, cut) - cut)


def clustering(distances: Floats, dimension: int, length: int | None = None) -> Check:
    """Whether ordinary residuals differ in size from one stretch to another: an F test.

    The statistic and the effect are both the factor by which that widens a mean's variance.
    """
    sizes = distances[distances < _bands(dimension)[1]]
    length = length or max(2, math.isqrt(len(sizes)) // 2)
    stretches = len(sizes) // length
    if stretches < 4:
        return _UNKNOWN
    sizes = sizes[: stretches * length]
    squares = float(np.add.reduce(sizes))
    sums = np.einsum("ij->i", np.sqrt(sizes, out=sizes).reshape(stretches, length))
    level, of_sums = float(np.add.reduce(sums)) ** 2 / len(sizes), float(sums.dot(sums)) / length
    within = (squares - of_sums) / (len(sizes) - stretches)
    if not within > 0:
        return _UNKNOWN
    ratio = max(of_sums - level, 0.0) / (stretches - 1) / within
    return Check(ratio, float(fdtrc(stretches - 1, len(sizes) - stretches, ratio)), ratio)


def autocorrelation(moves: Floats, counted: Flags | None = None) -> Check:
    """Whether a move's direction depends on the last one's. The effect is their correlation.

    ``moves`` has a row for each state. Zeros are passed over, since a price may rest between
    bounces, and so is any pair that holds a move which is not ``counted``.
    """
    pairs = reversals = 0
    for row in moves:
        moved = row != 0
        moved = slice(None) if np.count_nonzero(moved) == len(row) else moved
        rising = row[moved] > 0
        turned = rising[1:] != rising[:-1]
        if counted is not None:
            usable = counted[moved]
            turned = turned[usable[1:] & usable[:-1]]
        pairs, reversals = pairs + len(turned), reversals + int(np.count_nonzero(turned))
    if not pairs:
        return _UNKNOWN
    effect = 1 - 2 * reversals / pairs
    z = effect * math.sqrt(pairs)
    return Check(z, math.erfc(abs(z) / math.sqrt(2)), effect)


def serial_correlation(residuals: Floats, counted: Flags, moved: Flags, fitted: Floats) -> Check:
    """Whether ordinary residuals are correlated with the next. The effect is that correlation.

    A fitted rate of reversion takes up much of it, so the test is on what the orthonormal columns
    ``fitted`` leave (Breusch and Godfrey). Its z needs no steady variance. Steps that have not
    ``moved`` are passed over, and those not ``counted`` part their neighbours.
    """
    values = np.where(counted, residuals, 0.0)
    if np.count_nonzero(moved) < len(moved):
        values, counted, fitted = values[moved], counted[moved], fitted[moved]
    mean = np.add.reduce(values) / max(np.count_nonzero(counted), 1)
    np.subtract(values, mean, out=values, where=counted)
    before = np.append(0, values[:-1])
    if fitted.size:
        before -= fitted @ (before @ fitted)
    products = np.multiply(values, before, out=values)
    if not (spread := math.sqrt(products.dot(products))) > 0:
        return _UNKNOWN
    total = float(np.add.reduce(products))
    return Check(total / spread, 2 * float(ndtr(-abs(total) / spread)), total / before.dot(before))


def variance_ratio(moves: Floats, variances: Floats, covariances: Floats) -> Check:
    """Whether sums of many moves vary as a tridiagonal covariance says. The effect is their ratio.

    It is the clearest departure among sums of 8, 32, 128 and so on, while 30 fit in the data.
    """
    totals = [np.append(0, part.cumsum()) for part in (moves, variances, covariances)]
    found, length = [], 8
    while 30 * length <= len(moves):
        sums, expected, between = (
            part[length - k :] - part[: k - length]
            for part, k in zip(totals, (0, 0, 1), strict=True)
        )
        expected = expected + 2 * between
        ratio = float(sums @ sums / expected.sum())
        # Overlapping sums leave the ratio's logarithm the variance 4 length / 3 n (Lo and MacKinlay).
        z = math.log(ratio) / math.sqrt(4 * length / 3 * (expected @ expected)) * expected.sum()
        found.append(Check(z, 2 * float(ndtr(-abs(z))), ratio))
        length *= 4
    return min(found, key=lambda check: check.pvalue, default=_UNKNOWN)


def step_length(distances: Floats, steps: Floats) -> Check:
    """Whether residuals are larger on shorter steps. The effect is Spearman's correlation."""
    moved = distances > 0
    # Rounded, so that steps which differ only in their last bits are tied.
    ranks = [_ranks(values[moved]) for values in (distances, steps.astype(np.float32))]
    spread = math.sqrt((ranks[0] @ ranks[0]) * (ranks[1] @ ranks[1]))
    if not spread:
        return _UNKNOWN
    effect = float(ranks[0] @ ranks[1]) / spread
    z = effect * math.sqrt(len(ranks[0]) - 1)
    return Check(z, float(ndtr(z)), effect)


def _ranks(values: Values) -> Floats:
    """Mid-ranks, less their mean."""
    _, groups, sizes = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(sizes) - sizes / 2 - len(values) / 2)[groups]
