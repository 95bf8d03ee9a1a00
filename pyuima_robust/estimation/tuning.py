"""Fit a grid of lambda, and choose one by its estimated mean squared error."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pyuima_robust.arrays import Floats
from pyuima_robust.errors import YuimaError, listed, warn
from pyuima_robust.estimation.fit import Fit, estimates_of
from pyuima_robust.estimation.robust import RobustProblem, checked_lam
from pyuima_robust.objects.arguments import NamedNumbers, checks_keywords
from pyuima_robust.objects.yuima import Yuima

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DEFAULT_GRID = (0.01, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
_PILOT_LAM = 0.5


@dataclass(frozen=True, repr=False)
class LambdaPath:
    """Fits over a grid of lambda. Made by ``lambda_path``.

    Attributes:
        fits: One for each lambda, in increasing order.
        best: The one that ``lam="auto"`` takes.
    """

    fits: tuple[Fit, ...]
    best: Fit
    _mse: tuple[float, ...]

    @property
    def _index(self) -> pd.Index:
        return pd.Index([fit.lam for fit in self.fits], name="lam")

    @property
    def coef(self) -> pd.DataFrame:
        """The estimates, with a row for each lambda. A fit that did not converge has NaN."""
        rows = [fit.coef * (1 if fit.converged else np.nan) for fit in self.fits]
        return pd.DataFrame(rows, index=self._index)

    @property
    def se(self) -> pd.DataFrame:
        return pd.DataFrame([fit.se for fit in self.fits], index=self._index)

    @property
    def mse(self) -> pd.Series:
        """The estimated mean squared error, in units of the pilot's variance."""
        return pd.Series(self._mse, index=self._index, name="mse")

    def plot(self) -> "Figure":
        """Draw each estimate with its 95% band against lambda, and the criterion."""
        from pyuima_robust.report.plots import plot_lambda_path

        return plot_lambda_path(self.coef, self.se, self.mse, self.best.lam)

    def __repr__(self) -> str:
        table = pd.concat([self.coef, self.mse], axis=1)
        return f"{table.to_string(float_format='{:.5g}'.format)}\nchosen: lam = {self.best.lam:g}"


@checks_keywords
def lambda_path(
    yuima: Yuima,
    start: NamedNumbers | None = None,
    *,
    fixed: NamedNumbers | None = None,
    lower: NamedNumbers | None = None,
    upper: NamedNumbers | None = None,
    divergence: str = "holder",
    lams: Sequence[float] = DEFAULT_GRID,
) -> LambdaPath:
    """``qmleRobust`` at each of ``lams``, each fit starting from its neighbour."""
    grid = sorted({checked_lam(lam) for lam in np.ravel(np.array(lams, dtype=object))})
    if not grid:
        raise YuimaError("lams is empty. Give at least one value, or leave it out.")
    with np.errstate(all="ignore"):
        path = fit_grid(RobustProblem(yuima, start, fixed, lower, upper, divergence), grid)
    for note in path.best.warnings:
        warn(note)
    if failed := [fit.lam for fit in path.fits if not fit.converged]:
        warn(f"The fits at lam = {listed(failed)} did not converge and were not considered.")
    return path


def fit_grid(problem: RobustProblem, grid: Sequence[float]) -> LambdaPath:
    # Downwards, so that each small lambda starts from a fit that outliers have not moved.
    fits: list[Fit] = []
    for lam in reversed(grid):
        sound = fits and fits[0].converged and not fits[0].on_bound
        fits.insert(0, problem.fit(lam, near=fits[0] if sound else None))
    best, mse = _choose(fits)
    return LambdaPath(tuple(fits), fits[best], tuple(mse.tolist()))


def _choose(fits: Sequence[Fit]) -> tuple[int, Floats]:
    """Warwick and Jones' criterion: the squared bias against a robust pilot, plus the variance.

    Two estimates differ by chance too, with about the difference of their variances. Left in the
    bias, that keeps the choice near the pilot; taken out whole, it lets real bias through. Half
    is taken out. Each parameter is measured in the pilot's standard errors, so units do not matter.
    """
    first = fits[0]
    # The diffusion's parameters come first. Without any, the drift's are judged.
    judged = len(set(first.model.parameter.diffusion) - set(first.fixed)) or None
    estimates, errors = np.array([estimates_of(fit) for fit in fits])[:, :, :judged].swapaxes(0, 1)
    variances = errors**2
    known = np.isfinite(variances).any(axis=0)
    estimates, variances = estimates[:, known], variances[:, known]
    usable = np.isfinite(variances).all(axis=1) & [fit.converged for fit in fits]
    if not usable.any() or not known.any():
        return 0, np.full(len(fits), np.nan)

    lams = np.array([fit.lam for fit in fits], dtype=float)
    pilot = int(np.argmin(np.where(usable, np.abs(lams - _PILOT_LAM), np.inf)))
    unit = variances[pilot]
    excess = (estimates - estimates[pilot]) ** 2 - np.abs(variances - unit) / 2
    mse = np.maximum((excess / unit).mean(axis=1), 0) + (variances / unit).mean(axis=1)
    mse[~usable] = np.nan
    return int(np.nanargmin(mse)), mse
