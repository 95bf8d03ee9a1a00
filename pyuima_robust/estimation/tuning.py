"""``lambda_path`` and its result."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pyuima_robust.arguments import NamedNumbers, checks_keywords
from pyuima_robust.errors import YuimaError, listed, warn
from pyuima_robust.estimation.fit import Fit, make_fit
from pyuima_robust.estimation.request import checked_divergence, checked_lam, prepare
from pyuima_robust.likelihood.degenerate import roughened
from pyuima_robust.objects.yuima import Yuima
from pyuima_robust.report.summary import Shown, Summary, titled_table
from pyuima_robust.review.review import reviewed
from pyuima_robust.stages.lambda_choice import DEFAULT_GRID, choose, fit_grid

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class LambdaPath(Shown):
    """Fits over a grid of lambda. Made by ``lambda_path``.

    Attributes:
        fits: One for each lambda, in increasing order.
        best: The one that ``lam="auto"`` takes.
        levels_off: False where the estimates keep sliding, so that ``best`` means nothing.
    """

    fits: tuple[Fit, ...]
    best: Fit
    _mse: tuple[float, ...]
    levels_off: bool = True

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
        """The standard errors, with a row for each lambda."""
        return pd.DataFrame([fit.se for fit in self.fits], index=self._index)

    @property
    def mse(self) -> pd.Series:
        """The estimated mean squared error, in units of the variance of the fit nearest to lam = 0.5."""
        return pd.Series(self._mse, index=self._index, name="mse")

    def to_frame(self) -> pd.DataFrame:
        """A row for each lambda, with the estimates, their standard errors and the criterion."""
        return pd.concat([self.coef, self.se.add_prefix("se_"), self.mse], axis=1)

    def plot(self) -> "Figure":
        """Draw each estimate with its 95% band against lambda, and the criterion."""
        from pyuima_robust.report.fit_plots import plot_lambda_path

        intervals = [fit.confint() for fit in self.fits]
        return plot_lambda_path(self.coef, intervals, self.mse, self.best.lam, self.levels_off)

    def _summary(self) -> Summary:
        caveat = "" if self.levels_off else ", but the estimates never level off"
        table = pd.concat([self.coef, self.mse], axis=1)
        return titled_table("Fits by lam", table, [f"chosen: lam = {self.best.lam:g}{caveat}"])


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
    cov_type: str = "model",
    transition: str = "euler",
    volatility: str = "model",
) -> LambdaPath:
    """``qmleRobust`` at each of ``lams``, each fit starting from its neighbour.

    Args:
        yuima: A model with data, from ``setYuima`` or ``simulate``.
        lams: The values to fit.
        start, fixed, lower, upper, divergence, cov_type, transition, volatility: As for ``qmleRobust``.
    """
    checked_divergence(divergence)
    recipe, increments = prepare("lambda_path", locals())
    grid = sorted({checked_lam(lam) for lam in np.ravel(np.array(lams, dtype=object))})
    if not grid:
        raise YuimaError("lams is empty. Give at least one value, or leave it out.")
    outcomes = fit_grid(recipe, increments, grid)
    by_paper = replace(recipe, transition="euler")
    best, mse, notes = choose(
        outcomes if recipe == by_paper else fit_grid(by_paper, roughened(increments), grid)
    )
    fits = tuple(make_fit(reviewed(outcome)) for outcome in outcomes)
    path = LambdaPath(fits, fits[best], tuple(mse.tolist()), levels_off=not notes)
    for note in (*path.best.warnings, *notes):
        warn(note)
    if failed := [fit.lam for fit in path.fits if not fit.converged]:
        warn(f"The fits at lam = {listed(failed)} did not converge and were not considered.")
    return path
