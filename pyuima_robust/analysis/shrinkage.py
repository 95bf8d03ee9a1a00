"""``lasso``: the adaptive lasso around a fit (Wang and Leng's least-squares approximation)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from pyuima_robust.arguments import NamedNumbers, checks_keywords, named_numbers, real
from pyuima_robust.arrays import Floats, quietly
from pyuima_robust.errors import YuimaError, listed
from pyuima_robust.estimation.fit import Fit, announce, make_fit
from pyuima_robust.estimation.request import prepare, reviewed_run
from pyuima_robust.likelihood.factor import LEVERAGE
from pyuima_robust.objects.yuima import Yuima
from pyuima_robust.optimise.shrinkage import shrink
from pyuima_robust.optimise.steps import Box
from pyuima_robust.report.summary import Shown, Summary, titled_table
from pyuima_robust.stages.recipe import DEFAULT_LAM

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# yuima's cap on a weight. It depends on the parameters' units, so "auto" does without it.
_HEAVIEST = 1e4
_PATH_POINTS = 150


@dataclass(frozen=True, eq=False)
class _Problem:
    """``shares`` are the weights where lambda0 is 1."""

    centre: Floats
    precision: Floats
    shares: Floats
    heaviest: float
    box: Box

    @quietly
    def solve(self, lambda0: float, start: Floats) -> Floats:
        weights = np.minimum(lambda0 * self.shares, self.heaviest)
        return shrink(self.centre, self.precision, weights, self.box, start)

    def path(self) -> tuple[Floats, Floats]:
        """Values of lambda0, from a trifle up to the one that leaves nothing, and the solutions."""
        charged = self.shares > 0
        shares = self.shares[charged]
        all_zero = 2 * np.abs(self.precision @ self.centre)[charged] / shares
        one_zero = (2 * self.precision.diagonal() * np.abs(self.centre))[charged] / shares
        top = all_zero.max(initial=1e-300)
        bottom = max(one_zero.min(initial=top) / 100, top * 1e-12)
        grid = np.geomspace(bottom, top * 1.1, _PATH_POINTS)
        solutions = [self.centre]
        for lambda0 in grid:
            solutions.append(self.solve(lambda0, solutions[-1]))
        return grid, np.array(solutions[1:])

    def best_by_bic(self, count: int) -> float:
        """The lambda0 along the path, for a fit to ``count`` increments."""
        grid, solutions = self.path()
        gaps = solutions - self.centre
        misfits = np.einsum("ki,ij,kj->k", gaps, self.precision, gaps)
        return float(grid[np.argmin(misfits + math.log(count) * (solutions != 0).sum(axis=1))])


@dataclass(frozen=True, eq=False, repr=False)
class Lasso(Shown):
    """Estimates before and after shrinking. Made by ``lasso``.

    Attributes:
        lasso: The estimates after shrinking.
        sd_lasso: Standard errors given that the zeros are right; 0 for those.
        lambda0: The penalty used: a number, or a Series if it was given by parameter.
        fit: The fit that was shrunk.
    """

    lasso: pd.Series
    sd_lasso: pd.Series
    lambda0: Any
    fit: Fit
    _problem: _Problem

    @property
    def mle(self) -> pd.Series:
        """The estimates before shrinking."""
        return self.fit.coef.rename("mle")

    @property
    def sd_mle(self) -> pd.Series:
        """The standard errors before shrinking."""
        return self.fit.se.rename("sd_mle")

    def to_frame(self) -> pd.DataFrame:
        """A row for each parameter, before and after shrinking."""
        return pd.concat([self.mle, self.sd_mle, self.lasso, self.sd_lasso], axis=1)

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Draw each estimate, in its standard errors, against the penalty."""
        from pyuima_robust.report.series_plots import plot_lasso_path

        grid, solutions = self._problem.path()
        path = pd.DataFrame(solutions, grid, self.lasso.index) / self.sd_mle[self.lasso.index]
        return plot_lasso_path(
            path, self.lasso != 0, self.lambda0 if isinstance(self.lambda0, float) else 1.0, ax
        )

    def _summary(self) -> Summary:
        penalty = f", lambda0 = {self.lambda0:.4g}" if isinstance(self.lambda0, float) else ""
        kept = f"{np.count_nonzero(self.lasso)} of {len(self.lasso)} parameters are kept."
        return titled_table(f"Adaptive lasso{penalty}", self.to_frame(), [kept])


@checks_keywords
def lasso(
    yuima: Yuima,
    lambda0: float | NamedNumbers | Literal["auto"] = 1,
    start: NamedNumbers | None = None,
    delta: float = 1,
    *,
    lower: NamedNumbers | None = None,
    upper: NamedNumbers | None = None,
    fixed: NamedNumbers | None = None,
    method: str | None = None,
    joint: bool = False,
    divergence: str | None = None,
    lam: float | Literal["auto"] = DEFAULT_LAM,
    cov_type: str = "model",
    transition: str = "euler",
    observation_noise: bool = False,
    volatility: str = "model",
) -> Lasso:
    """Fit once, and then minimise (x - fit)' vcov^-1 (x - fit) + sum of lambda0 |x| / |fit|^delta.

    Args:
        yuima: A model with data, from ``setYuima`` or ``simulate``.
        lambda0: The penalty: a number, a number for some parameters (1 for the others), or
            ``"auto"`` for the one with the best BIC along the path.
        start, lower, upper, fixed, method, joint, cov_type: As for ``qmle``.
        delta: The power of the first estimate in each parameter's penalty.
        divergence: ``"holder"`` or ``"density-power"`` to shrink a robust fit.
        lam: As for ``qmleRobust``.
        transition, observation_noise, volatility: As for ``qmle``. Their own parameters are not shrunk.
    """
    recipe, increments = prepare("lasso", locals())
    if (delta := real(delta, "delta")) < 0:
        raise YuimaError(f"delta must be 0 or more, not {delta:g}.")
    fit = announce(make_fit(outcome := reviewed_run(recipe, increments)))
    names = fit.coef.index.drop(list(outcome.estimate.idle))
    centre, errors = fit.coef[names].to_numpy(), fit.se[names].to_numpy()
    if not fit.converged or not (errors > 0).all():
        lacking = listed(names[~(errors > 0)]) if fit.converged else "a fit that did not converge"
        raise YuimaError(
            f"The lasso rests on the fit's covariance, and there is none for {lacking}."
        )

    automatic = isinstance(lambda0, str) and lambda0 == "auto"
    by_name = isinstance(lambda0, Mapping | pd.Series)
    own = (
        pd.Series(named_numbers(lambda0, "lambda0", names) if by_name else {}, dtype=float)
        .reindex(names)
        .fillna(1)
    )
    scale = 1.0 if automatic or by_name else real(lambda0, "A lambda0 other than 'auto'")
    if scale < 0 or (own < 0).any():
        raise YuimaError("lambda0 must be 0 or more.")
    both = np.outer(errors, errors)
    precision = np.linalg.inv(fit.vcov.loc[names, names].to_numpy() / both) / both
    shares = own.to_numpy() / np.maximum(np.abs(centre), 1e-8 * errors) ** delta
    box = recipe.parameters.box(tuple(names))
    shares[names.isin(recipe.extra_names)] = 0
    never_negative = names.isin(recipe.extra_names) & (names != LEVERAGE)
    box.lower[never_negative] = box.lower[never_negative].clip(0)
    problem = _Problem(centre, precision, shares, math.inf if automatic else _HEAVIEST, box)
    if automatic:
        scale = problem.best_by_bic(fit.nobs)

    shrunk, spreads = problem.solve(scale, centre), np.zeros(len(names))
    kept = np.ix_(shrunk != 0, shrunk != 0)
    spreads[shrunk != 0] = np.sqrt(
        (np.linalg.inv((precision * both)[kept]) * both[kept]).diagonal()
    )
    estimates = pd.Series(shrunk, names, name="lasso"), pd.Series(spreads, names, name="sd_lasso")
    return Lasso(*estimates, own if by_name else scale, fit, problem)
