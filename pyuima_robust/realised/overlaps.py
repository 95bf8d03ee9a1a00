"""Hayashi and Yoshida's sum of the products of all moves whose intervals overlap."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pyuima_robust.arrays import Floats
from pyuima_robust.errors import YuimaError

Integers: TypeAlias = NDArray[np.int64]
# Only whole numbers can be shifted exactly, so other times take no lag but 0.
Times: TypeAlias = NDArray[Any]

# Ticks handled at once, so that the work on them stays in cache for all the lags.
_BLOCK = 16_384
LARGEST_TIME = 2**61
_CROWDED = -1


def overlap_sums(x_times: Times, x: Floats, y_times: Times, y: Floats, lags: Integers) -> Floats:
    """For each lag, Σ ΔX(I) ΔY(J) over the intervals for which I + lag and J overlap.

    The moves of Y that overlap I add up to one difference: from its last value at or before the
    start of I to its first at or after the end. Repeated stamps are treated as in yuima: the
    k-th tick that bears one is simultaneous with the other series' k-th, but if the later series
    opens on a stamp that they share, both start from their last tick there.
    """
    if x_times.dtype != y_times.dtype:
        x_times, y_times = x_times.astype(float), y_times.astype(float)
    if repeats := any((times[1:] == times[:-1]).any() for times in (x_times, y_times)):
        x_starts = _last_until(x_times, y_times[0] - lags)
        y_starts = _last_until(y_times, x_times[x_starts] + lags)
        x_starts = _last_until(x_times, y_times[y_starts] - lags)
        x_times, y_times, lags = _told_apart(x_times, y_times, lags)
    # By the number of ticks that have passed: the last one's value, and the next one's.
    last_value, next_value = np.append(y[0], y), np.append(y, y[-1])
    ticks_of_y, sums = _Counter(y_times, min(2 * len(lags), 8)), np.zeros(len(lags))
    for first in range(0, len(x) - 1, _BLOCK):
        rows = slice(first, first + _BLOCK + 1)
        moves = np.diff(x[rows])
        for k, lag in enumerate(lags):
            before, until = ticks_of_y.counts(x_times[rows] + lag)
            skip = max(x_starts[k] - first, 0) if repeats else 0
            if repeats and before[0] <= y_starts[k]:
                before, until = np.maximum(before, y_starts[k]), np.maximum(until, y_starts[k] + 1)
            overlapping = next_value.take(before[1:]) - last_value.take(until[:-1])
            sums[k] += moves[skip:] @ overlapping[skip:]
    return sums


def _last_until(times: Times, limits: Times) -> Integers:
    return np.maximum(times.searchsorted(limits, "right") - 1, 0)


def _told_apart(
    x_times: Times, y_times: Times, lags: Integers
) -> tuple[Integers, Integers, Integers]:
    """The same on a finer clock, on which the ticks that share a stamp follow one another."""
    times = np.concatenate([x_times, y_times])
    if not lags.any():
        times = np.unique(times, return_inverse=True)[1]
    times -= times.min()
    ranks = np.concatenate([_ranks(x_times), _ranks(y_times)])
    room, reach = int(ranks.max()) + 1, int(times.max()) + 1
    if reach * room > LARGEST_TIME:
        raise YuimaError("The times span too many multiples of tol to be told apart. Raise tol.")
    times = times * room + ranks
    return times[: len(x_times)], times[len(x_times) :], lags.clip(-reach, reach) * room


def _ranks(times: Times) -> Integers:
    """How many earlier ticks bear the same stamp."""
    rows = np.arange(len(times))
    return rows - np.maximum.accumulate(np.where(np.append(True, times[1:] != times[:-1]), rows, 0))


class _Counter:
    """``searchsorted`` on both sides, several times faster.

    A table counts the ticks before each of many equal cells. Most cells hold one tick at most, so
    one comparison finishes the count, and only the times in crowded cells are searched for.
    """

    def __init__(self, ticks: Times, cells_a_tick: int) -> None:
        self._ticks, self._cell = ticks, float(ticks[-1] - ticks[0]) / (cells_a_tick * len(ticks))
        cells = self._cells(ticks)
        widths = np.diff(cells, prepend=-1)
        self._table = np.arange(len(ticks), dtype=np.int32).repeat(widths)
        self._table[cells[widths == 0]] = _CROWDED

    def _cells(self, times: Times) -> Integers:
        if times.dtype.kind == "i":  # A shift is far quicker than a division.
            return (times - self._ticks[0]) >> int(self._cell).bit_length()
        return ((times - self._ticks[0]) / self._cell).clip(-1, 2**40).astype(np.int64)

    def counts(self, times: Times) -> tuple[Integers, Integers]:
        """How many ticks come before each time, and how many at or before it."""
        before = self._table.take(self._cells(times), mode="clip").astype(np.int64)
        crowded = np.flatnonzero(before == _CROWDED)
        before[crowded] = self._ticks[:-1].searchsorted(times[crowded])
        following = self._ticks.take(before)
        return before + (following < times), before + (following <= times)
