"""Hayashi and Yoshida's sum of the products of all moves whose intervals overlap."""

from typing import Any, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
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
    # For each place among Y's ticks: its last value at or before it, and its first at or after it.
    twice = np.concatenate([y[:1], y.repeat(2), y[-1:]])
    around = sliding_window_view(twice, 2).copy()
    ticks_of_y, sums = _Places(y_times, min(len(lags) + 1, 8)), np.zeros(len(lags))
    for first in range(0, len(x) - 1, _BLOCK):
        rows = slice(first, first + _BLOCK + 1)
        moves = np.diff(x[rows])
        for k, lag in enumerate(lags):
            places = ticks_of_y.of(x_times[rows] + lag)
            skip = max(x_starts[k] - first, 0) if repeats else 0
            if repeats and places[0] <= 2 * y_starts[k]:
                places = np.maximum(places, 2 * y_starts[k] + 1)
            last, following = around.take(places[skip:], axis=0, mode="clip").T
            sums[k] += moves[skip:] @ (following[1:] - last[:-1])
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


class _Places:
    """Where times fall among ticks: 2k + 1 on the k-th, and 2k just before it.

    Faster than ``searchsorted``: a table gives the first tick from each of many equal cells on.
    Most cells hold one at most, so one comparison settles it, and only crowded ones are searched.
    """

    def __init__(self, ticks: Times, cells_a_tick: int) -> None:
        self._ticks, self._cell = ticks, float(ticks[-1] - ticks[0]) / (cells_a_tick * len(ticks))
        cells = self._cells(ticks)
        widths = np.diff(cells, prepend=-1)
        self._table = np.arange(len(ticks), dtype=np.int32).repeat(widths)
        self._table[cells[widths == 0]] = _CROWDED

    def _cells(self, times: Times) -> Integers:
        elapsed = times - self._ticks[0]
        if times.dtype.kind == "i":  # A shift is far quicker than a division.
            return np.right_shift(elapsed, int(self._cell).bit_length(), out=elapsed)
        return (elapsed / self._cell).clip(-1, 2**40).astype(np.int64)

    def of(self, times: Times) -> Integers:
        """For increasing times."""
        rows = self._table.take(self._cells(times), mode="clip")
        (crowded,) = (rows == _CROWDED).nonzero()
        places = rows.astype(np.int64)
        if len(crowded):
            sought = times[crowded]
            first, last = self._ticks[:-1].searchsorted(sought[[0, -1]])
            places[crowded] = first + self._ticks[first:last].searchsorted(sought)
        ticks = self._ticks.take(places, mode="clip")
        places += places
        places += np.add(ticks < times, ticks <= times, dtype=np.int8)
        return places
