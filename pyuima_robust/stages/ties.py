"""Repeated values, which pull the paper's estimators down and at last make them collapse."""

import numpy as np

from pyuima_robust.arrays import Flags, Floats
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.residuals.checks import usual_distance

# Single precision and adjusted prices blur a repeat by less than this share of its level.
_BLUR = 1e-6
# Evenly spaced moves, enough to know their usual size.
_SAMPLE = 1000
# The share of zero increments from which they lower a volatility by 2% or more.
_MANY_TIES = 0.05
_REMEDY = (
    "Sample less often (resample, subsampling or --every), mark stale repeats as missing, "
    "or use a smaller lam."
)


def stale(increments: Increments) -> Flags:
    """For each state and increment, whether the value is repeated, exactly or but for rounding."""
    sizes = np.abs(increments.scaled)
    sample = sizes[:, :: 1 + increments.count // _SAMPLE]
    large = np.partition(sample, rank := int(0.9 * sample.shape[1]))[:, rank, None]
    # On a very high level, real moves are as slight as a blur. They are then not small among moves.
    found = sizes <= 1e-3 * large
    states, places = np.divmod(found.ravel().nonzero()[0], increments.count)
    if len(places):
        steps, levels = increments.steps, increments.data.values[increments.rows[places], states]
        blur = _BLUR / np.sqrt(steps[places] if np.ndim(steps) else steps)
        found[states, places] = sizes[states, places] <= np.abs(levels) * blur
    return found


def collapse(repeated: Flags, distances: Floats) -> tuple[bool, list[str]]:
    """Whether a fit takes most real moves for outliers, and so describes nothing; and its warnings."""
    ties = int(np.count_nonzero(repeated, axis=1).max()) / len(distances)
    moves = distances[~repeated.any(axis=0)] if ties else distances
    collapsed = not 2 * np.count_nonzero(moves < usual_distance(len(repeated))) >= max(
        len(moves), 1
    )
    if ties < _MANY_TIES:
        said = "The fit takes most of the moves for outliers, so there is no estimate. Check the model and the bounds."
        return collapsed, [said] if collapsed else []
    effect = (
        "and the fit collapsed onto them: there is no estimate"
        if collapsed
        else "which pulls a robust volatility down"
    )
    share = f"{ties:.1%} of the increments are zero, exactly or but for rounding"
    return collapsed, [f"{share}, {effect}. {_REMEDY}"]
