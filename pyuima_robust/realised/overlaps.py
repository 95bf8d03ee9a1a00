"""Hayashi and Yoshida's sum of the products of all moves whose intervals overlap."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from pyuima_robust.arrays import Floats
from pyuima_robust.errors import YuimaError

Integers: TypeAlias = NDArray[np.int64]
# Only whole numbers can be shifted exactly, so other times take no lag but 0.
Times: TypeAlias = NDArray[Any]
# The times of some rows of X at the k-th lag. Rows and k may both be arrays.
Clock: TypeAlias = Callable[[Any, Any], Times]

# Ticks handled at once, so that the work on them stays in cache for all the lags.
_BLOCK = 16_384
# Whole-number times and lags stay below this, so that their sums fit in 64 bits.
LARGEST_TIME = 2**61
# Marks a cell of the table in ``_Places`` that holds several ticks.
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

    starts = np.zeros((len(lags), 2), np.int64)
    if any((times[1:] == times[:-1]).any() for times in (x_times, y_times)):
        starts = _starts(_lagged(x_times, lags), len(x), y_times, len(lags))
        x_times, y_times, lags = _told_apart(x_times, y_times, lags)
    return _sums(_lagged(x_times, lags), x, y_times, y, starts)


def _lagged(times: Times, lags: Integers) -> Clock:
    return lambda rows, k: times[rows] + lags[k]


def overlap_sums_by(clock: Clock, count: int, x: Floats, y_times: Integers, y: Floats) -> Floats:
    """``overlap_sums`` for ``count`` lags, at each of which ``clock`` rounds X's times afresh.

    Which ticks share a stamp then differs from lag to lag, so they are told apart at each.
    """
    # Each stamp is split into this many. The ticks that share one at any lag lie on at most two
    # stamps at the first lag.
    room = 2 * int(max(_ranks(clock(slice(None), 0)).max(), _ranks(y_times).max()) + 1)
    origin, reach = y_times[0], y_times[-1] - y_times[0] + 1
    _require_room(int(reach), room)

    def finer(rows: slice, k: int) -> Times:
        earlier = min(room, rows.start)  # These rows may share the first one's stamp.
        times = clock(slice(rows.start - earlier, rows.stop), k)
        times -= origin
        if times[0] < -1 or times[-1] > reach:
            times = times.clip(-1, reach)
        (repeated,) = (times[1:] == times[:-1]).nonzero()
        times *= room
        if len(repeated):
            times[repeated + 1] += np.minimum(_ranks(times[repeated]) + 1, room - 1)
        return times[earlier:]

    y_finer = (y_times - origin) * room + _ranks(y_times)
    return _sums(finer, x, y_finer, y, _starts(clock, len(x), y_times, count))


def _sums(clock: Clock, x: Floats, y_times: Times, y: Floats, starts: Integers) -> Floats:
    """``starts`` has, for each lag, the first rows of X and of Y that count."""
    # For each place among Y's ticks: its last value at or before it, and its first at or after it.
    twice = np.concatenate([y[:1], y.repeat(2), y[-1:]])
    around = sliding_window_view(twice, 2).copy()
    ticks_of_y, sums = _Places(y_times, min(len(starts) + 1, 8)), np.zeros(len(starts))
    for first in range(0, len(x) - 1, _BLOCK):
        rows = slice(first, first + _BLOCK + 1)
        moves = np.diff(x[rows])
        for k, (x_start, y_start) in enumerate(starts.tolist()):
            places, skip = ticks_of_y.of(clock(rows, k)), max(x_start - first, 0)
            if y_start and places[0] <= 2 * y_start:
                places = np.maximum(places, 2 * y_start + 1)
            last, following = around.take(places[skip:], axis=0, mode="clip").T
            sums[k] += moves[skip:] @ (following[1:] - last[:-1])
    return sums


def _starts(clock: Clock, length: int, y_times: Times, count: int) -> Integers:
    """For each lag, the rows of X and of Y from which yuima starts its sum."""
    lags = np.arange(count)

    def last_x_until(limits: Times) -> Integers:
        """X's last row at or before each limit, or else its first: a bisection for all lags at once."""
        rows = np.zeros(count, np.int64)
        for power in reversed(range(length.bit_length())):
            later = np.minimum(rows + 2**power, length - 1)
            rows = np.where(clock(later, lags) <= limits, later, rows)
        return rows

    opening = clock(last_x_until(y_times[:1]), lags)
    y_starts = np.maximum(y_times.searchsorted(opening, "right") - 1, 0)
    return np.column_stack([last_x_until(y_times[y_starts]), y_starts])


def _told_apart(
    x_times: Times, y_times: Times, lags: Integers
) -> tuple[Integers, Integers, Integers]:
    """The times and lags on a finer clock, on which ticks that share a stamp follow one another."""
    times = np.concatenate([x_times, y_times])
    if not lags.any():
        times = np.unique(times, return_inverse=True)[1]
    times -= times.min()
    ranks = np.concatenate([_ranks(x_times), _ranks(y_times)])
    room, reach = int(ranks.max()) + 1, int(times.max()) + 1
    _require_room(reach, room)
    times = times * room + ranks
    return times[: len(x_times)], times[len(x_times) :], lags.clip(-reach, reach) * room


def _require_room(reach: int, room: int) -> None:
    if reach * room > LARGEST_TIME:
        raise YuimaError("The times span too many multiples of tol to be told apart. Raise tol.")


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
