"""Fit a grid of lambda, and choose one by its estimated mean squared error."""

from collections.abc import Sequence

import numpy as np

from pyuima_robust.arrays import Floats, quietly
from pyuima_robust.stages.estimate import Outcome
from pyuima_robust.stages.robust import RobustProblem

DEFAULT_GRID = (0.01, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
_PILOT_LAM = 0.5


def fit_grid(problem: RobustProblem, grid: Sequence[float]) -> list[Outcome]:
    # Downwards, so that each small lambda starts from a fit that outliers have not moved.
    fits: list[Outcome] = []
    for lam in reversed(grid):
        sound = fits and fits[0].estimate.converged and not fits[0].estimate.on_bound
        fits.insert(0, problem.fit(lam, near=fits[0] if sound else None))
    return fits


@quietly
def choose(fits: Sequence[Outcome]) -> tuple[int, Floats]:
    """Warwick and Jones' criterion: the squared bias against a robust pilot, plus the variance.

    Two estimates differ by chance too, with about the difference of their variances. Left in the
    bias, that keeps the choice near the pilot; taken out whole, it lets real bias through. Half
    is taken out. Each parameter is measured in the pilot's standard errors, so units do not matter.
    """
    first = fits[0]
    # The diffusion's parameters come first. Without any, the drift's are judged.
    judged = len(set(first.increments.model.parameter.diffusion) - set(first.fixed)) or None
    estimates = np.array([fit.estimate.point[:judged] for fit in fits])
    variances = np.array([fit.estimate.errors[:judged] for fit in fits]) ** 2
    known = np.isfinite(variances).any(axis=0)
    estimates, variances = estimates[:, known], variances[:, known]
    usable = np.isfinite(variances).all(axis=1) & [fit.estimate.converged for fit in fits]
    if not usable.any() or not known.any():
        return 0, np.full(len(fits), np.nan)

    lams = np.array([fit.lam for fit in fits], dtype=float)
    pilot = int(np.argmin(np.where(usable, np.abs(lams - _PILOT_LAM), np.inf)))
    unit = variances[pilot]
    excess = (estimates - estimates[pilot]) ** 2 - np.abs(variances - unit) / 2
    mse = np.maximum((excess / unit).mean(axis=1), 0) + (variances / unit).mean(axis=1)
    mse[~usable] = np.nan
    return int(np.nanargmin(mse)), mse
