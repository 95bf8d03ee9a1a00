"""Repeated values, which pull the paper's estimators down and at last make them collapse."""

import numpy as np

from pyuima_robust.arrays import Flags, Floats, ranked
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.residuals.checks import usual_distance

# Single precision and adjusted prices blur a repeat by less than this share of its level.
_BLUR = 1e-6
# Evenly spaced moves, enough to know their usual size.
_SAMPLE = 1000


def stale(increments: Increments) -> Flags:
    """For each state and increment, whether the value is repeated, exactly or but for rounding."""
    sizes = np.abs(increments.scaled)
    large = ranked(sizes[:, :: 1 + increments.count // _SAMPLE], 0.9)[:, None]
    # On a very high level, real moves are as slight as a blur. They are then not small among moves.
    found = sizes <= 1e-3 * large
    states, places = np.divmod(found.ravel().nonzero()[0], increments.count)
    if len(places):
        steps, levels = increments.steps, increments.data.values[increments.rows[places], states]
        blur = _BLUR / np.sqrt(steps[places] if np.ndim(steps) else steps)
        found[states, places] = sizes[states, places] <= np.abs(levels) * blur
    return found


def has_collapsed(repeated: Flags, distances: Floats) -> bool:
    """Whether a fit takes most of the real moves for outliers, and so describes nothing."""
    moves = distances[~repeated.any(axis=0)] if repeated.any() else distances
    return not 2 * np.count_nonzero(moves < usual_distance(len(repeated))) >= max(len(moves), 1)
