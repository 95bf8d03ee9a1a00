"""The stretches of values that might be bad, and the best choice among them.

Only an outlying step, or the edge of a session, can open or close one. Each has a few partners,
so the work is linear.
"""

from typing import NamedTuple

import numpy as np

from pyuima_robust.arrays import Flags, Floats, Positions
from pyuima_robust.likelihood.increments import Increments

# So many spikes in a row are tried, whatever the sizes of the moves between them.
MOST_SPIKES = 4


class Stretches(NamedTuple):
    """Each covers the steps from position ``first`` to ``last``, and calls the values between them bad.

    ``opened`` says that the first step leads in from a sound value, and ``closed`` that the last
    leads out to one. Otherwise the stretch reaches the edge of its session, whose value is bad too.
    """

    first: Positions
    last: Positions
    opened: Flags
    closed: Flags

    @property
    def lengths(self) -> Positions:
        """The numbers of bad values."""
        return self.last - self.first + 2 - self.opened - self.closed

    @property
    def within(self) -> tuple[Positions, Positions]:
        """The first and the last step from one bad value to another."""
        return self.first + self.opened, self.last - self.closed

    @property
    def whole(self) -> Flags:
        """Those that are a whole session, or a whole pooled path."""
        return ~(self.opened | self.closed)

    def where(self, keep: Flags | Positions) -> "Stretches":
        return Stretches._make(part[keep] for part in self)

    def joined(self, other: "Stretches") -> "Stretches":
        return Stretches._make(map(np.append, self, other))

    def cover(self, positions: Positions) -> Flags:
        """Whether each of these steps lies in a stretch. The stretches must be apart and in order."""
        return np.append(self.first, np.inf)[self.last.searchsorted(positions)] <= positions

    def rows(self, steps: Increments) -> tuple[Positions, Positions]:
        """The rows of the first bad value and of the last."""
        starts, ends = steps.rows, steps.end_rows
        return (
            np.where(self.opened, ends[self.first], starts[self.first]),
            np.where(self.closed, starts[self.last], ends[self.last]),
        )

    def bad_rows(self, steps: Increments) -> tuple[Positions, Positions]:
        """Every bad value's row, and the stretch that it belongs to."""
        first, last = self.rows(steps)
        owners = np.repeat(np.arange(len(first)), counts := last - first + 1)
        return np.arange(len(owners)) + (last + 1 - counts.cumsum())[owners], owners


class Totals:
    """Sums of ``terms`` over ranges of their last axis, each in constant time."""

    def __init__(self, terms: Floats) -> None:
        self._sums = np.zeros((*terms.shape[:-1], terms.shape[-1] + 1))
        np.cumsum(terms, axis=-1, out=self._sums[..., 1:])

    def over(self, first: Positions, last: Positions) -> Floats:
        return self._sums.take(last + 1, axis=-1) - self._sums.take(first, axis=-1)


def short_stretches(follows: Flags, outlying: Positions) -> Stretches:
    """Up to MOST_SPIKES values between two outlying steps, or one beside a step that is alone."""
    places, _ = _with_edges(follows, outlying)
    left, right = np.hstack([(places[:-k], places[k:]) for k in range(1, MOST_SPIKES + 1)])
    near = (right - left <= 2 * MOST_SPIKES) & ((left | right) % 2 == 1)
    # Of a small spike's two steps, only one need be outlying.
    apart = np.diff(np.concatenate([[-2], outlying, [len(follows) + 1]])) > 1
    lone = 2 * outlying[apart[:-1] & apart[1:]] + 1
    lone = np.append(lone[lone > 1] - 2, lone[lone < 2 * len(follows) - 1])
    return _between(np.append(left[near], lone), np.append(right[near], lone + 2), follows)


def long_stretches(follows: Flags, outlying: Positions, moves: Floats) -> Stretches:
    """Two values or more, between outlying steps whose ``moves`` are larger than any between them."""
    places, order = _with_edges(follows, outlying)
    sizes = np.append(moves, np.full(len(places) - len(moves), np.inf))[order].tolist()
    pairs: list[int] = []
    waiting = [0]
    for right in range(1, len(sizes)):
        while sizes[waiting[-1]] < sizes[right]:
            pairs += waiting.pop(), right
        pairs += waiting[-1], right
        waiting.append(right)
    found = _between(places[pairs[::2]], places[pairs[1::2]], follows)
    return found.where(found.lengths > 1)


def _with_edges(follows: Flags, outlying: Positions) -> tuple[Positions, Positions]:
    """Put the steps at the odd places of one line, and the sessions' edges at the even ones.

    With the places comes the order that sorted them, in which the steps come before the edges.
    """
    edges = np.append(np.flatnonzero(~follows), len(follows))
    order = np.argsort(places := np.append(2 * outlying + 1, 2 * edges), kind="stable")
    return places[order], order


def _between(left: Positions, right: Positions, follows: Flags) -> Stretches:
    found = Stretches(left // 2, (right - 1) // 2, left % 2 == 1, right % 2 == 1)
    starts = np.flatnonzero(~follows)
    opening, closing = starts.searchsorted([found.first, found.last], "right")
    # Bad values are the exception, so they cannot be most of the data.
    return found.where((opening == closing) & (2 * found.lengths < len(follows)))


def best_apart(stretches: Stretches, savings: Floats) -> Positions:
    """In order, those that save most together and share no step."""
    order = np.argsort(stretches.last, kind="stable")
    first, last = stretches.first[order], stretches.last[order]
    # One that overlaps no other has no rival, and needs no search.
    parted = last[:-1] < np.minimum.accumulate(first[:0:-1])[::-1]
    chosen = np.ones(len(order), bool)
    chosen[1:] &= parted
    chosen[:-1] &= parted
    rivals = np.flatnonzero(~chosen)
    chosen[rivals[_schedule(first[rivals], last[rivals], savings[order[rivals]])]] = True
    return order[chosen]


def _schedule(first: Positions, last: Positions, savings: Floats) -> list[int]:
    """Weighted interval scheduling, for intervals in the order of their ends."""
    before = last.searchsorted(first).tolist()
    best, most = [0.0], 0.0
    for saving, earlier in zip(savings.tolist(), before, strict=True):
        if (with_it := best[earlier] + saving) > most:
            most = with_it
        best.append(most)
    chosen, k = [], len(before)
    while k:
        k -= 1
        if best[k + 1] > best[k]:
            chosen.append(k)
            k = before[k]
    return chosen
