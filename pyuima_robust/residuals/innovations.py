"""Residuals and faults of a fit that allows for noise on every value."""

from collections.abc import Mapping

import numpy as np

from pyuima_robust.arrays import Flags, Floats
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.noise_filter import NOISE, VARIANCE, Filtered, NoiseFilter
from pyuima_robust.residuals.cleaning import Faults, find_faults, touching
from pyuima_robust.residuals.runs import runs_without_model
from pyuima_robust.residuals.screening import large_moves

_NOTHING = np.empty(0)


def plainly_sound(increments: Increments) -> Flags:
    """A first screen, with no model: the divergences mistake noise, and collapse on rounded prices."""
    series = increments.data.values[:, 0]
    bad = runs_without_model(increments.data, series)
    return ~(large_moves(series)[0][increments.starts] | touching(increments, bad))


def faults_under_noise(
    increments: Increments, values: Mapping[str, float], found: Filtered
) -> Faults:
    """Each move is judged alone, since an outlier would linger in the innovations after it."""
    sizes = np.abs(increments.changes[0])
    # Where most moves are zero, one tick is many standard deviations, and still no outlier.
    ticks = sizes <= 1.5 * np.min(sizes, where=sizes > 0, initial=np.inf)
    return find_faults(increments, values, np.where(ticks, 0, found.moves**2 / found.variances))


def filter_at(increments: Increments, values: Mapping[str, float], robust: bool) -> NoiseFilter:
    """The filter at a fit's ``values``. If ``robust``, it passes over the outliers."""
    held = {**values, VARIANCE: values[NOISE] ** 2}

    def settled(kept: Flags) -> NoiseFilter:
        found = NoiseFilter(increments, kept, (), held)
        for filtered in (False, True, True):
            found.follow(_NOTHING, filtered)
        return found

    if not robust:
        return settled(np.ones(increments.count, bool))
    first = settled(plainly_sound(increments)).run(_NOTHING)
    return settled(faults_under_noise(increments, values, first).sound(increments))


def standardised_innovations(found: Filtered) -> Floats:
    return (found.innovations / np.sqrt(found.pivots))[:, None]
