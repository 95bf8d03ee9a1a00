"""Confidence intervals, as every table and plot gives them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from pyuima_robust.arrays import Floats, quietly
from pyuima_robust.objects.model import Model
from pyuima_robust.stages.units import scales_of


@quietly
def interval_ends(
    estimates: Floats,
    errors: Floats,
    freedom: Sequence[float] | Floats,
    level: float,
    in_logs: Sequence[bool] | bool = False,
) -> tuple[Floats, Floats]:
    """Wald intervals, with t quantiles where there is ``freedom``.

    Those ``in_logs`` are symmetric in the logarithm, and so keep the estimate's sign.
    """
    tail = (1 - level) / 2
    margin = -errors * (stdtrit(freedom, tail) if len(freedom) else ndtri(tail))
    factor = np.exp(margin / estimates)
    return (
        np.where(in_logs, estimates / factor, estimates - margin),
        np.where(in_logs, estimates * factor, estimates + margin),
    )


def logged(model: Model, names: tuple[str, ...], cov_type: str) -> Sequence[bool] | bool:
    """The model's own intervals are yuima's and the paper's. Wider ones could pass zero for a scale."""
    return cov_type != "model" and scales_of(model, names)


def interval_table(ends: tuple[Floats, Floats], names: pd.Index, level: float) -> pd.DataFrame:
    """With R's names for the columns, such as ``2.5 %``."""
    tail = 50 * (1 - level)
    return pd.DataFrame({f"{tail:.6g} %": ends[0], f"{100 - tail:.6g} %": ends[1]}, names)
