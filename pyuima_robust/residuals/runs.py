"""Find bad values: rows that leave the path by an outlying move, and return to it within 20."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from pyuima_robust.arrays import Flags, Floats, Positions
from pyuima_robust.objects.data import Data
from pyuima_robust.objects.sampling import step_lengths
from pyuima_robust.residuals.screening import large_moves, usual_distance

LONGEST_RUN = 20
_OFFSETS = np.arange(LONGEST_RUN + 2)
# Wide enough that sound values outnumber those of two runs.
_NEIGHBOURS = np.arange(-3 * LONGEST_RUN, 3 * LONGEST_RUN + 1)


class Runs(NamedTuple):
    """By row of the data. ``stuck`` are the bad values that barely move, as a code for missing."""

    bad: Flags
    stuck: Flags


def find_runs(
    data: Data, series: Floats, outlying: Positions, scale_at: Callable[[Positions], Floats]
) -> Runs:
    """The runs in ``series`` that begin or end with one of the steps ``outlying``.

    Each such step is followed forwards from its start and backwards from its end. All moves are
    measured by the volatility at that base, which ``scale_at`` gives by row and state, since the
    model's at a bad value means nothing.
    """
    bases = np.concatenate([outlying, outlying + 1])
    rows = bases[:, None] + np.repeat([1, -1], len(outlying))[:, None] * _OFFSETS
    first, last = _sessions(data, bases)
    inside = (rows >= first[:, None]) & (rows <= last[:, None])
    rows = np.where(inside, rows, bases[:, None])
    away = (series[rows] - series[bases, None]) / scale_at(bases)[:, None]
    elapsed = np.abs(data.sampling.grid[rows] - data.sampling.grid[bases, None])

    # Column k below is about a run of k + 1 values.
    usual, moves = usual_distance(series.shape[1]), _squares(np.diff(away, axis=1))
    distances = moves / np.diff(elapsed, axis=1)
    net = _squares(away[:, 2:]) / elapsed[:, 2:]
    within = np.cumsum(distances[:, 1:], axis=1) - distances[:, 1:]
    sizes = np.minimum(moves[:, :1], moves[:, 1:]) / elapsed[:, 2:]
    # Two jumps may cancel by chance. Bad values lie further off than the path wanders meanwhile,
    # or they move too little themselves.
    undone = sizes > usual
    undone |= (within < _stillness(series.shape[1], 0.01)) & (distances[:, 1:] > usual)
    undone[:, 0] = net[:, 0] < distances[:, :2].min(axis=1)
    # The path is back if it is where it could have wandered, or within a twentieth of the way.
    ends = undone & (net < np.maximum(2 * usual, sizes / 20**2)) & inside[:, 2:]
    returned = ends.any(axis=1)

    lengths = np.where(returned, ends.argmax(axis=1) + 1, inside.sum(axis=1) - 1)
    stuck = within < _stillness(series.shape[1], 1e-6)
    stuck = stuck[np.arange(len(bases)), np.clip(lengths, 1, LONGEST_RUN) - 1]
    found = returned.copy()
    if (cut_off := ~returned & ~inside[:, -1]).any():
        # At the edge of the data nothing can return, so a jump is the likelier unless it is absurd.
        found |= cut_off & ((lengths == 1) | stuck | _absurd(series, rows[:, 0], rows[:, 1]))
    members = (_OFFSETS > 0) & (lengths[:, None] >= _OFFSETS)

    def marked(chosen: Flags) -> Flags:
        flags = np.zeros(len(series), bool)
        flags[rows[members & chosen[:, None]]] = True
        return flags

    # Seen from a bad value, the sound ones before the next look like a run themselves.
    if len(contested := np.flatnonzero(found & marked(found)[bases])):
        found[contested] = _further_out(series, rows[contested, 1], bases[contested])
    return Runs(marked(found), marked(found & stuck))


def in_runs(bad: Flags) -> Flags:
    """The bad values that have another beside them."""
    return bad & (np.append(bad[1:], False) | np.append(False, bad[:-1]))


def runs_without_model(data: Data, series: Floats) -> Flags:
    """The bad values of a series that has no model yet, with its median move for the measure."""
    large, median = large_moves(series)
    scale = 2 * median / np.sqrt(np.median(np.abs(step_lengths(data.sampling))))
    return find_runs(
        data, series[:, None], np.flatnonzero(large), lambda rows: np.full((len(rows), 1), scale)
    ).bad


def _squares(moves: Floats) -> Floats:
    return np.einsum("nki,nki->nk", moves, moves)


@cache
def _stillness(dimension: int, chance: float) -> Floats:
    """For each length of run, the sum of Q within it that a sound path goes below by that ``chance``."""
    return np.append(0, chdtri(dimension * np.arange(1, LONGEST_RUN), 1 - chance))


def _sessions(data: Data, rows: Positions) -> tuple[Positions, Positions]:
    """The first and last rows that no skipped step parts from each of ``rows``."""
    closes = () if data.skipped is None else np.flatnonzero(data.skipped)
    edges = np.concatenate([[-1], closes, [data.sampling.n]]).astype(np.intp)
    session = np.searchsorted(edges, rows)
    return edges[session - 1] + 1, edges[session]


def _absurd(series: Floats, bases: Positions, firsts: Positions) -> Flags:
    """Whether each move is longer than twice the range of nearly all the values."""
    low, high = np.quantile(series, [0.1, 0.9], axis=0)
    return (np.abs(series[firsts] - series[bases]) > 2 * (high - low)).any(axis=1)


def _further_out(series: Floats, rows: Positions, others: Positions) -> Flags:
    """Whether each of ``rows`` lies further than its other from the median around them."""
    around = np.take(series, others[:, None] + _NEIGHBOURS, axis=0, mode="wrap")
    centres, gaps = np.median(around, axis=1), np.abs(series[rows] - series[others])
    nearer = np.abs(series[rows] - centres) - np.abs(series[others] - centres)
    return np.nansum(nearer / gaps, axis=1) > 0
