"""Exact K-means in one dimension, by dynamic programming over the sorted values."""

from collections.abc import Iterator

import numpy as np

from pyuima_robust.arrays import Floats, Positions


def clusterings(values: Floats) -> Iterator[Positions]:
    """Each value's cluster, from 0 for the lowest, for K = 1, 2, ... without end.

    Equal values share a cluster, so the clusters stop growing in number when each has one.
    """
    distinct, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    centred = distinct - np.median(values)
    sums = np.zeros((3, len(distinct) + 1))
    sums[:, 1:] = np.cumsum([counts, counts * centred, counts * centred**2], axis=1)
    costs = np.append(np.inf, _scatter(sums, np.zeros(1, np.intp), np.arange(1, len(distinct) + 1)))
    layers: list[Positions] = []
    while True:
        cuts = [len(distinct)]
        for starts in reversed(layers):
            cuts.insert(0, starts[cuts[0]])
        yield np.searchsorted(cuts, places, side="right")
        if len(cuts) < len(distinct):
            costs, starts = _with_one_more(costs, sums, len(cuts))
            layers.append(starts)


def _scatter(sums: Floats, starts: Positions, ends: Positions) -> Floats:
    """The sum of squares about their mean, of the values from each start up to its end."""
    count, total, squares = (running[ends] - running[starts] for running in sums)
    return squares - total**2 / count


def _with_one_more(costs: Floats, sums: Floats, clusters: int) -> tuple[Floats, Positions]:
    """For each number of leading values, the least cost with a cluster more, and where that starts.

    ``costs`` are those with ``clusters``. The best start never falls as the end rises. So the
    middle of a range of ends is solved first, and bounds the starts on either side of it.
    """
    best, starts = np.full(len(costs), np.inf), np.zeros(len(costs), np.intp)
    # Ranges of ends from first to last, each with its starts from low to high.
    first, last, low, high = np.array(
        [[clusters + 1], [len(costs) - 1], [clusters], [len(costs) - 2]]
    )
    while len(first):
        middle = (first + last) // 2
        sizes = np.minimum(high, middle - 1) - low + 1
        offsets = np.cumsum(sizes) - sizes
        tried = np.arange(sizes.sum()) + np.repeat(low - offsets, sizes)
        totals = costs[tried] + _scatter(sums, tried, np.repeat(middle, sizes))
        best[middle] = np.minimum.reduceat(totals, offsets)
        winners = np.flatnonzero(totals == np.repeat(best[middle], sizes))
        starts[middle] = found = tried[winners[np.searchsorted(winners, offsets)]]
        halves = np.hstack([[first, middle - 1, low, found], [middle + 1, last, found, high]])
        first, last, low, high = halves[:, halves[0] <= halves[1]]
    return best, starts
