"""A parameter's interval. Every table, plot, derived quantity and study takes it from here."""

from collections.abc import Sequence
from enum import IntEnum

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from pyuima_robust.arrays import Floats, Positions, Values, quietly
from pyuima_robust.likelihood.factor import HALF_LIFE
from pyuima_robust.likelihood.noise_filter import NOISE
from pyuima_robust.objects.model import Model
from pyuima_robust.stages.units import scales_of

# The 95% interval of a noise of zero ends at so many of its standard errors.
NOISE_REACH = float(ndtri(0.975))


class Scale(IntEnum):
    """What an interval is symmetric in. Stored studies hold these numbers."""

    PLAIN = 0
    LOGARITHM = 1
    SQUARE = 2


def scales_for(model: Model, names: tuple[str, ...], cov_type: str) -> Positions:
    """The model's own intervals are yuima's and the paper's. Wider ones could pass zero for a scale.

    The likelihood of a noise is regular in its variance, which may be zero.
    """
    found, noisy = (
        np.zeros(len(names), np.intp),
        NOISE in names and NOISE not in model.parameter.all,
    )
    moving = HALF_LIFE in names and HALF_LIFE not in model.parameter.all
    if cov_type != "model" or noisy or moving:
        found[scales_of(model, names)] = Scale.LOGARITHM
    if moving:
        found[names.index(HALF_LIFE)] = Scale.LOGARITHM
    if noisy:
        found[names.index(NOISE)] = Scale.SQUARE
    return found


@quietly
def moved(estimates: Values, errors: Values, scales: Values, shifts: Values) -> Floats:
    """The estimates after ``shifts``, which are made on their scales and so stay where they may be."""
    in_logs = estimates * np.exp(shifts / estimates)
    squared = estimates**2 + shifts * np.maximum(2 * estimates, NOISE_REACH * errors)
    return np.choose(scales, [estimates + shifts, in_logs, np.sqrt(np.maximum(squared, 0))])


def interval_ends(
    estimates: Floats,
    errors: Floats,
    freedom: Sequence[float] | Floats,
    level: float,
    scales: Positions,
) -> tuple[Floats, Floats]:
    """Wald intervals, with t quantiles where there is ``freedom``."""
    tail = (1 - level) / 2
    margins = -errors * (stdtrit(freedom, tail) if len(freedom) else ndtri(tail))
    return moved(estimates, errors, scales, -margins), moved(estimates, errors, scales, margins)


def interval_table(ends: tuple[Floats, Floats], names: pd.Index, level: float) -> pd.DataFrame:
    """With R's names for the columns, such as ``2.5 %``."""
    tail = 50 * (1 - level)
    return pd.DataFrame({f"{tail:.6g} %": ends[0], f"{100 - tail:.6g} %": ends[1]}, names)
