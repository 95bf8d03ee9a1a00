"""What a robust fit looks for in the raw series: stale repeats, and spikes among its inputs."""

from collections.abc import Iterable

import numpy as np

from pyuima_robust.arrays import Flags, Floats
from pyuima_robust.estimation.increments import Increments
from pyuima_robust.formula.tree import Node, names_in

# In median moves. For Gaussian moves that is 6.7 standard deviations.
_SPIKE = 10
# Single precision and adjusted prices blur a repeat by less than this share of its level.
_BLUR = 1e-6


def stale(increments: Increments) -> Flags:
    """For each state and increment, whether the value is repeated, exactly or but for rounding."""
    levels = np.abs(increments.data.values[:-1].T[:, increments.starts])
    moves = np.abs(increments.changes)
    found = moves <= _BLUR * levels
    if found.any():
        # On a very high level, real moves are as slight. They are then not small among moves.
        found &= moves <= 1e-3 * np.quantile(moves, 0.9, axis=1, keepdims=True)
    return found


def spiked_starts(increments: Increments, trees: Iterable[Node]) -> Flags:
    """The increments at whose left end a state or covariate in ``trees`` is spiked.

    A coefficient is wrong there, by any amount. The divergences give such an increment next to
    no weight, but it would rule a pilot fit and pass for information in the covariance.
    """
    data, used = increments.data, set(names_in(trees))
    inputs = dict(zip(increments.model.state_variable, data.values.T, strict=True))
    inputs |= {name: data.covariates[name] for name in increments.model.covariates}
    found = np.zeros(data.sampling.n, bool)
    for name in used.intersection(inputs):
        found |= _between_large_moves(inputs[name])
    return found[increments.starts]


def _between_large_moves(series: Floats) -> Flags:
    moves = np.abs(np.diff(series))
    real = moves[moves > 0]
    if not len(real):
        return np.zeros(len(moves), bool)
    large = moves > _SPIKE * np.partition(real, len(real) // 2)[len(real) // 2]
    return large & np.append(True, large[:-1])
