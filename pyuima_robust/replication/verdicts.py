"""Judge each published figure against ours. docs/errata.md gives the rule and its reasons."""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from pyuima_robust.arrays import Floats
from pyuima_robust.likelihood.contrasts import DIVERGENCES
from pyuima_robust.replication.designs import RIGHT_END, label
from pyuima_robust.replication.paper import PAPER_REPS, setting_of
from pyuima_robust.replication.study import FAILED, MonteCarlo

Z_LIMIT = 4.5
VERDICTS = ("match", "erratum", "mismatch")
_ROUNDING = {"mean": 1e-4, "sd": 1e-4, "coverage": 1e-2}

# Estimates and standard errors, by scenario, estimator and parameter.
Draws = dict[tuple[str, str, str], tuple[Floats, Floats]]


def draws_of(result: MonteCarlo) -> Draws:
    good = result.estimates[~result.estimates["status"].isin(FAILED)]
    groups = good.groupby(["scenario", "estimator", "parameter"], observed=True)
    return {key: (group["estimate"].to_numpy(), group["se"].to_numpy()) for key, group in groups}


def printed_variance_ratio(estimator: str, lam: float) -> float:
    """The variance as the paper prints it over the correct one. With one state it is a constant."""
    divergence = DIVERGENCES[estimator](lam, 1)
    k2, e = divergence.k(2), divergence.trace_factors[1]
    if estimator == "density-power":
        printed = e + (1 / (2 * (1 + lam)) - 1 / (1 + 2 * lam)) * k2 / 4
    else:
        printed = e * k2 * (2 * math.pi) ** -lam
    return (k2 / (2 + 4 * lam) + printed) / (k2 / (2 + 4 * lam) + e)


def judge(figures: pd.DataFrame, draws: Draws) -> pd.DataFrame:
    """``figures`` with our value, its z and its verdict, and the same done the paper's way."""
    return figures.join(pd.DataFrame([_judge_one(row, draws) for row in figures.itertuples()]))


def _judge_one(row: Any, draws: Draws) -> dict[str, Any]:
    def scored(estimator: str, variance_ratio: float = 1.0) -> tuple[float, float]:
        estimates, errors = draws.get((row.scenario, estimator, row.parameter), (np.empty(0),) * 2)
        return _score(row, estimates, errors * math.sqrt(variance_ratio))

    own = label(row.estimator, row.lam)
    ours, z = scored(own)
    cause, as_paper, paper_z = "", math.nan, math.nan
    if row.statistic == "coverage":
        cause = "misprinted variance"
        as_paper, paper_z = scored(own, printed_variance_ratio(row.estimator, row.lam))
    elif row.estimator == "density-power" and row.spike_var == 1 and row.n == 1000:
        cause = "Hölder cells repeated"
        as_paper, paper_z = scored(label("holder", row.lam))
    elif row.estimator == "gaussian" and row.design == "clean":
        cause = "covariates at the right end"
        as_paper, paper_z = scored(RIGHT_END)
    verdict = "match" if abs(z) <= Z_LIMIT else "erratum" if abs(paper_z) <= Z_LIMIT else "mismatch"
    judged = {"ours": ours, "z": z, "verdict": verdict}
    return {**judged, "cause": cause, "as_paper": as_paper, "as_paper_z": paper_z}


def _score(row: Any, estimates: Floats, errors: Floats) -> tuple[float, float]:
    """Our figure, and its distance from the paper's in standard errors of the difference.

    Where both runs sample one distribution they share its moments, so those are pooled.
    """
    count = len(estimates)
    if count < 2:
        return math.nan, math.nan

    def pooled(ours: float, theirs: float) -> float:
        return (count * ours + PAPER_REPS * theirs) / (count + PAPER_REPS)

    if row.statistic == "coverage":
        misses = np.abs(estimates - setting_of(row).truth[row.parameter])
        value = float(np.mean(misses <= ndtri(0.975) * errors))
        variance = pooled(value, row.published) * (1 - pooled(value, row.published))
    else:
        spread = float(estimates.std(ddof=1))
        value = float(estimates.mean()) if row.statistic == "mean" else spread
        variance = pooled(spread**2, row.published_sd**2)
        if row.statistic == "sd":
            fourth_moment = _kurtosis(estimates) * pooled(spread**4, row.published_sd**4)
            variance = (fourth_moment / variance - variance) / 4 if variance else 0.0
    error = math.sqrt(variance * (1 / count + 1 / PAPER_REPS) + _ROUNDING[row.statistic] ** 2 / 12)
    return value, (value - row.published) / error


def _kurtosis(estimates: Floats) -> float:
    """The estimates' kurtosis, but at least that of a normal law.

    If they are all equal, as on a bound, it is what it would be if a single one differed.
    """
    squares = (estimates - estimates.mean()) ** 2
    return max(3.0, np.mean(squares**2) / squares.mean() ** 2) if squares.any() else len(squares)
