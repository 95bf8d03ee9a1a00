"""Rules that pick outliers out of standardised residuals."""

from itertools import islice

import numpy as np
from scipy.special import bdtrc, betaincinv

from pyuima_robust.arrays import Flags, Floats, Positions, Values
from pyuima_robust.residuals.kmeans import clusterings

_USUAL_K, _LARGEST_K = 15, 60
# Two-means puts 31% of absolute normals in the upper cluster. Past this the bulk has split.
_SPLIT_SHARE = 0.25


def bonferroni_cut(alpha: float, tests: int, dimension: int, freedom: Values) -> Values:
    """What the largest of ``tests`` squared residuals exceeds with chance ``alpha`` at most.

    It is the chi-square quantile, widened to an F quantile for the error in the fitted variance.
    """
    return freedom * (1 / betaincinv(freedom / 2, dimension / 2, alpha / tests) - 1)


def crowd(positions: Positions, count: int) -> int:
    """The most ``positions`` within a tenth of ``count``, if that is many and not by chance."""
    if not len(positions):
        return 0
    most = int(
        (np.searchsorted(positions, positions + count / 10) - np.arange(len(positions))).max()
    )
    chance = len(positions) * bdtrc(most - 2, len(positions) - 1, 0.1)
    return most if chance < 0.001 and most > len(positions) / 4 else 0


def spike_statistics(residuals: Floats, moves: Floats, into: Positions, out: Positions) -> Floats:
    """For each observation, a chi-square statistic for going out and coming straight back.

    ``into`` and ``out`` are its two increments, or -1 where it has only one. Half the squared
    difference of their residuals doubles a spike's signal and leaves the noise as it was.
    ``moves`` holds the two raw increments on one scale. It tells a spike from a jump, for which
    the statistic is 0.
    """
    both = (into >= 0) & (out >= 0)
    alone = np.square(residuals[np.maximum(into, out)]).sum(axis=1)
    paired = np.square(residuals[into] - residuals[out]).sum(axis=1) / 2
    there, back = moves
    unexplained_by_spike = np.square(there + back).sum(axis=1) / 2
    unexplained_by_jump = np.minimum(np.square(there).sum(axis=1), np.square(back).sum(axis=1))
    return np.where(both, paired * (unexplained_by_spike < unexplained_by_jump), alone)


def strongest_apart(statistics: Floats, cut: Values, rows: Positions) -> Positions:
    """Positions above ``cut``, less the neighbours that only echo a stronger spike."""
    above = np.flatnonzero(statistics > cut)
    chosen: dict[int, int] = {}
    for position in above[np.argsort(-statistics[above], kind="stable")]:
        if rows[position] - 1 not in chosen and rows[position] + 1 not in chosen:
            chosen[rows[position]] = position
    return np.array(sorted(chosen.values()), dtype=np.intp)


def outside_largest_cluster(sizes: Floats, clusters: int) -> Flags:
    """The paper's jump part: all but the most populous cluster of exact 1-D K-means."""
    labels = next(islice(clusterings(sizes), clusters - 1, None))
    return labels != np.bincount(labels).argmax()


def choose_clusters(sizes: Floats) -> tuple[int, dict[int, int]]:
    """The K just before the number flagged rises abruptly, and that number for each K tried.

    A rise is abrupt when the count at least doubles and gains 2% of the increments, or when the
    bulk splits. If that happens at K = 2, nothing stands out and the answer is 1.
    """
    counts, chosen, previous = {}, None, 0
    most = min(_LARGEST_K, len(np.unique(sizes)))
    for clusters, labels in enumerate(islice(clusterings(sizes), 1, most), 2):
        if chosen is not None and clusters > _USUAL_K:
            break
        count = counts[clusters] = len(sizes) - int(np.bincount(labels).max())
        doubled = clusters > 2 and count - previous >= max(previous, 0.02 * len(sizes))
        if chosen is None and (doubled or count > _SPLIT_SHARE * len(sizes)):
            chosen = clusters - 1
        previous = count
    return chosen or max(counts, default=1), counts
