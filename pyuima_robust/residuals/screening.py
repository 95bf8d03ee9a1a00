"""What a robust fit looks for in the raw series: stale repeats, and spikes among its inputs."""

from collections.abc import Iterable
from functools import cache

import numpy as np
from scipy.special import chdtri

from pyuima_robust.arrays import Flags, Floats
from pyuima_robust.formula.tree import Node, names_in
from pyuima_robust.likelihood.increments import Increments

# In median moves. For Gaussian moves that is 6.7 standard deviations.
_SPIKE = 10
# Single precision and adjusted prices blur a repeat by less than this share of its level.
_BLUR = 1e-6
# Evenly spaced moves, enough to know their usual size.
_SAMPLE = 1000


@cache
def usual_distance(dimension: int) -> float:
    """What 99.9% of Gaussian increments stay below."""
    return float(chdtri(dimension, 0.001))


def stale(increments: Increments) -> Flags:
    """For each state and increment, whether the value is repeated, exactly or but for rounding."""
    sizes = np.abs(increments.scaled)
    sample = sizes[:, :: 1 + increments.count // _SAMPLE]
    large = np.partition(sample, rank := int(0.9 * sample.shape[1]))[:, rank, None]
    # On a very high level, real moves are as slight as a blur. They are then not small among moves.
    found = sizes <= 1e-3 * large
    states, places = np.divmod(found.ravel().nonzero()[0], increments.count)
    if len(places):
        starts, steps = increments.starts, increments.steps
        levels = increments.data.values[
            places if isinstance(starts, slice) else starts[places], states
        ]
        blur = _BLUR / np.sqrt(steps[places] if np.ndim(steps) else steps)
        found[states, places] = sizes[states, places] <= np.abs(levels) * blur
    return found


def suspects(increments: Increments, trees: Iterable[Node]) -> Flags:
    """The increments at whose left end a state or covariate in ``trees`` may be spiked.

    A spike makes a coefficient wrong there, by any amount. A real pulse looks the same in the raw
    series, and only a fit can tell the two apart.
    """
    data, used = increments.data, set(names_in(trees))
    inputs = dict(zip(increments.model.state_variable, data.values.T, strict=True))
    inputs |= {name: data.covariates[name] for name in increments.model.covariates}
    found = np.zeros(data.sampling.n, bool)
    for name in used.intersection(inputs):
        large, _ = large_moves(inputs[name])
        found |= large & np.append(True, large[:-1])
    return found[increments.starts]


def large_moves(series: Floats) -> tuple[Flags, float]:
    """The steps that may lead into or out of a spike, and the median move."""
    moves = np.abs(np.diff(series))
    real = moves[moves > 0]
    median = np.partition(real, len(real) // 2)[len(real) // 2] if len(real) else np.inf
    return moves > _SPIKE * median, median
