"""Which rows and steps to trust, given a robust fit: the reweighting step of robust regression."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, chdtri

from pyuima_robust.arrays import Flags, Floats, Positions, quietly
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.noise_filter import noise_in
from pyuima_robust.likelihood.residuals import loadings_at, raw_residuals, volatilities_at, whitened
from pyuima_robust.likelihood.surface import Surface
from pyuima_robust.objects.data import CLEANED, Data, take_rows
from pyuima_robust.objects.sampling import Sampling, from_grid
from pyuima_robust.residuals import checks
from pyuima_robust.residuals.local_scale import local_variance
from pyuima_robust.residuals.runs import Runs, find_runs
from pyuima_robust.residuals.screening import usual_distance

# The chance that a clean path has any flag.
FALSE_FLAGS = 0.01
# Q's stand-in where a step starts at a bad value: beyond every cut, and safe to sum.
MEANINGLESS = 1e30


class Faults(NamedTuple):
    """``spikes`` is by row of the data, and ``jumps`` by step. No jump touches a spike."""

    spikes: Flags
    jumps: Flags

    def sound(self, increments: Increments) -> Flags:
        return ~(touching(increments, self.spikes) | self.jumps[increments.starts])


def touching(increments: Increments, rows: Flags) -> Flags:
    """The increments that start or end at one of ``rows``."""
    return (rows[:-1] | rows[1:])[increments.starts]


@quietly
def distances_at(increments: Increments, values: Mapping[str, float]) -> Floats:
    """Each increment's Q, with the drift allowed for."""
    return np.fmin(
        Surface(increments, (), values, with_drift=True).distances(np.empty(0)), MEANINGLESS
    )


@quietly
def find_faults(
    increments: Increments, values: Mapping[str, float], distances: Floats, with_drift: bool = True
) -> Faults:
    """The bad values and the jumps, given each increment's Q."""
    data = increments.data
    steps = outlying_steps(increments, values, np.fmin(distances, MEANINGLESS), with_drift)
    spikes, jumps = np.zeros(len(data), bool), np.zeros(data.sampling.n, bool)
    if len(steps):
        spikes = runs_from(increments, values, steps).bad
        spikes[increments.rows[~(distances < MEANINGLESS)]] = True
        jumps[increments.rows[steps]] = True
        jumps &= ~(spikes[:-1] | spikes[1:])
    return Faults(spikes, jumps)


def runs_from(increments: Increments, values: Mapping[str, float], outlying: Positions) -> Runs:
    """The runs of bad values that the increments ``outlying`` begin or end."""

    def scale_at(rows: Positions) -> Floats:
        scales = volatilities_at(model, increments.at(rows) | {**values}, len(rows))
        if noise := noise_in(model, values):
            return np.sqrt(np.nan_to_num(scales) ** 2 + 2 * noise**2 / np.median(increments.steps))
        return scales

    model, data = increments.model, increments.data
    return find_runs(data, data.values, increments.rows[outlying], scale_at)


def outlying_steps(
    increments: Increments, values: Mapping[str, float], distances: Floats, with_drift: bool
) -> Positions:
    """A move must stand out in every sense: from the model's normal step, from its skewed one,
    and, where the volatility wanders, from the moves nearby.
    """
    dimension, count = increments.model.equation_number, increments.count
    if not distances.max() > largest_by_chance(count, dimension):
        return np.empty(0, np.intp)
    large = distances > usual_distance(dimension)
    found, sizes = np.flatnonzero(large), distances[large]
    sizes = np.fmin(
        sizes, _allowing_for_skew(increments.where(large), values, sizes, with_drift, count)
    )
    if checks.clustering(distances, dimension).pvalue < checks.LEVEL:
        sizes /= np.fmax(local_variance(increments, distances)[0][found], 1)
    sizes[distances[large] >= MEANINGLESS] = MEANINGLESS
    return found[sizes > _balanced_cut(sizes, count, dimension)]


@lru_cache(maxsize=64)
def largest_by_chance(count: int, dimension: int) -> float:
    """The Q that a clean path passes with the chance FALSE_FLAGS."""
    return float(chdtri(dimension, FALSE_FLAGS / count))


def _balanced_cut(sizes: Floats, count: int, dimension: int) -> float:
    """The Q at which the variance lost with the normal's tail equals that of the outliers let in.

    Small outliers cannot be told from ordinary moves. They are taken to lie as densely as those
    just beyond the reach of chance, so with none there, the cut is that reach.
    """
    reach = largest_by_chance(count, dimension)
    density = np.count_nonzero((sizes > reach) & (sizes < 4 * reach)) / count / math.sqrt(reach)
    cuts = np.linspace(usual_distance(dimension), reach, 50)
    lost = dimension * (chdtrc(dimension + 2, cuts) - chdtrc(dimension, cuts))
    gained = density * np.sqrt(cuts) * (cuts / 3 - 1)
    return float(cuts[gained >= lost].min(initial=reach))


def _allowing_for_skew(
    steps: Increments, values: Mapping[str, float], distances: Floats, with_drift: bool, count: int
) -> Floats:
    """Q by the variance that the path meets on its way, and not by that at its start.

    A step reaches further in the direction in which the volatility grows. Cutting that tail off
    would shift the step's mean by about h, which is the size of the drift itself.
    """
    model = steps.model
    residuals = raw_residuals(steps, values) if with_drift else steps.scaled.T.copy()
    # Half of the way from the mean to the reach of chance, since a spike's own end means nothing.
    shares = np.sqrt(largest_by_chance(count, model.equation_number) / distances).clip(max=1) / 2
    on_the_way = (
        steps.data.values[steps.rows + 1]
        - residuals * ((1 - shares) * np.sqrt(steps.steps))[:, None]
    )
    inputs = steps.observed | dict(zip(model.state_variable, on_the_way.T, strict=True))
    sigma = loadings_at(model, inputs | {**values}, steps.count)
    return np.square(whitened(residuals, np.einsum("nik,njk->nij", sigma, sigma))).sum(axis=1)


def without(data: Data, faults: Faults) -> Data:
    """The data with no spikes, so that a step spans each, and with the jumps' steps left out."""
    if faults.jumps.any():
        skipped = faults.jumps if data.skipped is None else faults.jumps | data.skipped
        data = replace(data, skipped=skipped, clock=data.clock.removesuffix(CLEANED) + CLEANED)
    if not faults.spikes.any():
        return data
    rows = np.flatnonzero(~faults.spikes)
    if data.panel is None:
        return take_rows(data, rows, from_grid(data.sampling.grid[rows]))
    taken = take_rows(replace(data, panel=None), rows, Sampling(data.sampling.grid[rows], None))
    firsts = np.searchsorted(rows, data.panel.firsts).tolist()
    return replace(taken, panel=replace(data.panel, firsts=tuple(firsts)))
