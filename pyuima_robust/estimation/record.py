"""What a fit holds, and the same as plain values. ``Fit`` adds what can be asked of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd

from pyuima_robust.arrays import Floats
from pyuima_robust.likelihood.contrasts import DIVERGENCES
from pyuima_robust.likelihood.covariance import standard_errors
from pyuima_robust.likelihood.parameters import Parameters
from pyuima_robust.objects.data import Data
from pyuima_robust.objects.frozen import ArrayRecord, FrozenDict
from pyuima_robust.objects.model import Model, model_arguments
from pyuima_robust.stages.intervals import interval_ends, interval_table, scales_for
from pyuima_robust.stages.recipe import DEFAULT_LAM, Recipe
from pyuima_robust.verdicts.record import Verdicts

FORMAT, FORMAT_VERSION = "pyuima-fit", 4


@dataclass(frozen=True, eq=False, repr=False)
class FitRecord(ArrayRecord):
    """The fields of a ``Fit``, which describes them. Pickles hold them by position."""

    _names: tuple[str, ...]
    _estimates: Floats
    _covariance: Floats
    estimator: str
    min: float
    nobs: int
    converged: bool
    model: Model
    data: Data | None = None
    fixed: FrozenDict[float] = field(default_factory=FrozenDict)
    on_bound: tuple[str, ...] = ()
    unidentified: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    time_step: str = "not recorded"
    lam: float | None = None
    lam_auto: bool = False
    joint: bool = False
    threshold: float | None = None
    cov_type: str = "model"
    _freedom: tuple[float, ...] = ()
    # The HAC errors and their degrees of freedom, where the fit warned that its own are too small.
    # The name is in the released signature.
    _honest: Floats | None = None
    # The Runge-Kutta steps behind the transition's moments, or 0 for Euler's.
    _substeps: int = 0
    observation_noise: bool = False
    _lower: FrozenDict[float] = field(default_factory=FrozenDict)
    _upper: FrozenDict[float] = field(default_factory=FrozenDict)
    # A robust fit's own. One that needed none, or was stored with none, makes them when they are first asked for.
    _verdicts: Verdicts | None = None
    _moving: bool = False


@lru_cache(maxsize=256)
def name_index(names: tuple[str, ...]) -> pd.Index:
    # Building an index of strings costs as much as a pass over 5000 increments.
    return pd.Index(names)


def transition_of(fit: FitRecord) -> str:
    return "moments" if fit._substeps else "euler"


def recipe_of(fit: FitRecord) -> Recipe:
    """The recipe that made the fit, with its estimates for the start and its lambda as given."""
    parameters = Parameters({}, fit.fixed, fit._lower, fit._upper)
    return Recipe(
        parameters.starting_at(dict(zip(fit._names, fit._estimates.tolist(), strict=True))),
        kind=DIVERGENCES.get(fit.estimator),
        lam=fit.lam or DEFAULT_LAM,
        transition=transition_of(fit),
        observation_noise=fit.observation_noise,
        moving=fit._moving,
        cov_type=fit.cov_type,
        joint=fit.joint,
        threshold=fit.threshold,
    )


def values_of(fit: FitRecord) -> dict[str, float]:
    """The estimates, followed by the fixed parameters."""
    return {**dict(zip(fit._names, fit._estimates.tolist(), strict=True)), **fit.fixed}


def intervals_of(fit: FitRecord, level: float) -> pd.DataFrame:
    return _intervals(fit, standard_errors(fit._covariance), fit._freedom, level, fit.cov_type)


def hac_intervals(fit: FitRecord) -> pd.DataFrame | None:
    """The HAC standard errors and 95% intervals of a fit whose own are too short."""
    if fit._honest is None:
        return None
    errors, freedom = fit._honest
    table = _intervals(fit, errors, freedom, 0.95, "hac")
    table.insert(0, "s.e.", errors)
    return table.add_prefix("HAC ")


def _intervals(
    fit: FitRecord, errors: Floats, freedom: Sequence[float] | Floats, level: float, cov_type: str
) -> pd.DataFrame:
    scales = scales_for(fit.model, fit._names, cov_type)
    ends = interval_ends(fit._estimates, errors, freedom, level, scales)
    return interval_table(ends, name_index(fit._names).view(), level)


def _plain(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _by_name(names: Sequence[str], values: Floats) -> dict[str, float | None]:
    return dict(zip(names, map(_plain, values.tolist()), strict=True))


def estimates_of(fit: FitRecord) -> dict[str, dict[str, float | None]]:
    return {
        "coef": _by_name(fit._names, fit._estimates),
        "se": _by_name(fit._names, standard_errors(fit._covariance)),
    }


def plain_record(fit: FitRecord) -> dict[str, Any]:
    by_name = partial(_by_name, fit._names)
    return {
        "format": FORMAT,
        "version": FORMAT_VERSION,
        "estimator": fit.estimator,
        "lam": fit.lam,
        "lam_auto": fit.lam_auto,
        **estimates_of(fit),
        "vcov": dict(zip(fit._names, map(by_name, fit._covariance), strict=True)),
        "cov_type": fit.cov_type,
        "df": by_name(np.array(fit._freedom)) if fit._freedom else None,
        "hac": None
        if fit._honest is None
        else dict(zip(("se", "df"), map(by_name, fit._honest), strict=True)),
        "fixed": dict(fit.fixed),
        "lower": dict(fit._lower),
        "upper": dict(fit._upper),
        "min": _plain(fit.min),
        "nobs": fit.nobs,
        "converged": fit.converged,
        "on_bound": list(fit.on_bound),
        "unidentified": list(fit.unidentified),
        "warnings": list(fit.warnings),
        "joint": fit.joint,
        "threshold": fit.threshold,
        "transition": transition_of(fit),
        "substeps": fit._substeps,
        "observation_noise": fit.observation_noise,
        "volatility": "moving" if fit._moving else "model",
        "time_step": fit.time_step,
        "model": model_arguments(fit.model),
        "source": fit.data.source.record() if fit.data and fit.data.source else None,
    }
