"""The result of a fit."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyuima_robust.arguments import NamedNumbers, checks_keywords, choice, flag, fraction, whole
from pyuima_robust.arrays import Floats
from pyuima_robust.errors import MissingFeature, warn
from pyuima_robust.estimation.diagnostics import Diagnostics
from pyuima_robust.estimation.implied import (
    derived,
    estimates_for,
    forecaster_of,
    recipe_for_refits,
    replicator_of,
    tested,
    warn_of_short_intervals,
)
from pyuima_robust.estimation.on_data import (
    fitted_of,
    for_residuals,
    increments_of,
    path_of,
    robustly_fitted,
    verdicts_of,
    weights_of,
)
from pyuima_robust.estimation.outliers import Outliers, make_outliers
from pyuima_robust.estimation.record import (
    FORMAT,
    FORMAT_VERSION,
    FitRecord,
    estimates_of,
    hac_intervals,
    intervals_of,
    name_index,
    plain_record,
    transition_of,
    values_of,
)
from pyuima_robust.estimation.wording import facts_of, summary_of, title_of, warnings_beside_table
from pyuima_robust.laws.streams import Seed, Stream
from pyuima_robust.likelihood.covariance import standard_errors
from pyuima_robust.objects.clock import Duration
from pyuima_robust.objects.data import prefix_of, row_labels, time_text
from pyuima_robust.objects.frozen import FrozenDict
from pyuima_robust.objects.model import is_pure_jump
from pyuima_robust.objects.yuima import Yuima
from pyuima_robust.prediction.bootstrap import Bootstrap, bootstrap
from pyuima_robust.prediction.forecast import Forecast
from pyuima_robust.prediction.forecasting import RESIDUALS
from pyuima_robust.prediction.wald import WaldTest
from pyuima_robust.report.summary import Summary
from pyuima_robust.residuals.outliers import Rule
from pyuima_robust.stages.checks import diagnose
from pyuima_robust.stages.outcome import Outcome
from pyuima_robust.verdicts.record import Verdicts

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = [
    "FORMAT",
    "FORMAT_VERSION",
    "Fit",
    "announce",
    "estimates_of",
    "facts_of",
    "fitted_of",
    "hac_intervals",
    "make_fit",
    "path_of",
    "robustly_fitted",
    "summary_of",
    "title_of",
    "warnings_beside_table",
]


@dataclass(frozen=True, eq=False, repr=False)
class Fit(FitRecord):
    """Estimates with their covariance and their health. Made by ``qmle`` or ``qmleRobust``.

    Attributes:
        estimator: ``"gaussian"``, ``"density-power"`` or ``"holder"``.
        min: Minus the objective at the estimate.
        nobs: The number of increments.
        converged: Whether the search reached a maximum. If not, do not rely on the numbers.
        model, fixed, joint, threshold: As given to the fit.
        on_bound: The parameters that sit on a bound, where intervals do not hold.
        unidentified: The parameters that the data leave open. Their ``se`` is NaN.
        warnings: What the fit warned of.
        time_step: The step that the fit used and where it came from, in words.
        lam: The divergence's tuning constant; None for the Gaussian fit.
        lam_auto: Whether ``lam`` was chosen from the data.
        cov_type: The covariance behind ``se``, ``vcov`` and ``confint``.
        observation_noise: Whether the fit allowed for noise on every value, as ``noise_sd``.
        data: None for a fit from R, which does not keep its data.
    """

    @property
    def transition(self) -> str:
        """``"euler"`` or ``"moments"``."""
        return transition_of(self)

    @property
    def coef(self) -> pd.Series:
        """The estimates, in yuima's order: diffusion, drift, measure."""
        return pd.Series(
            self._estimates.copy(), name_index(self._names).view(), name="coef", copy=False
        )

    @property
    def se(self) -> pd.Series:
        """The standard errors, under ``cov_type``."""
        return pd.Series(
            standard_errors(self._covariance), name_index(self._names).view(), name="se", copy=False
        )

    @property
    def vcov(self) -> pd.DataFrame:
        """The estimates' covariance, under ``cov_type``."""
        return pd.DataFrame(self._covariance, list(self._names), list(self._names), copy=True)

    @property
    def fullcoef(self) -> pd.Series:
        """The estimates, followed by the fixed parameters."""
        return pd.Series(values_of(self), name="fullcoef")

    @property
    def logLik(self) -> float:
        """The quasi-log-likelihood at the estimate. Only a Gaussian fit has one."""
        if self.lam is not None:
            raise MissingFeature(
                f"A {self.estimator} fit maximises a divergence, so it has no logLik, AIC or BIC. "
                "They exist for qmle."
            )
        return -self.min

    @property
    def AIC(self) -> float:
        """Akaike's criterion, for a Gaussian fit. ``IC`` ranks robust ones.

        It is yuima's number. Compare it only among fits to the same increments that maximise their
        likelihood: joint ones, or those with no drift, and with the same ``threshold``.
        """
        return -2 * self.logLik + 2 * len(self._names)

    @property
    def BIC(self) -> float:
        """Schwarz's criterion, for a Gaussian fit. It compares as ``AIC`` does."""
        return -2 * self.logLik + math.log(self.nobs) * len(self._names)

    @checks_keywords
    def confint(self, level: float = 0.95, parm: str | Sequence[str] | None = None) -> pd.DataFrame:
        """Wald intervals, with a column for each end. Under ``"hac"`` they use t quantiles.

        So do a moving volatility's half-life and the diffusion's scale beside it.
        Under ``"sandwich"``, ``"hac"`` and ``observation_noise``, a parameter that scales the diffusion
        gets its interval from its logarithm, so that it stays positive. ``noise_sd`` gets that of its square.

        Args:
            level: The chance that an interval covers its parameter.
            parm: The parameters wanted; all if not given.
        """
        if isinstance(level, str | list | tuple) and parm is None:  # In R the names come first.
            level, parm = 0.95, level
        table = intervals_of(self, fraction(level, "level"))
        names = self._names if parm is None else parm if isinstance(parm, list | tuple) else [parm]
        return table.loc[[choice(name, "parm", self._names) for name in names]]

    @property
    def residuals(self) -> pd.Series | pd.DataFrame:
        """Standardised increments, labelled by where each ends. A frame for several states.

        Under ``observation_noise`` they are the filter's innovations.
        """
        return self._labelled(for_residuals(self).residuals, "residual")

    @property
    def volatility(self) -> pd.Series | pd.DataFrame:
        """Each state's fitted volatility over each increment, labelled as ``residuals`` is.

        It is known at the increment's start. Under ``volatility="moving"`` it includes the factor.
        """
        return self._labelled(for_residuals(self).volatility, "volatility")

    @property
    def weights(self) -> pd.Series:
        """How much each increment counts, from 0 to 1: exp(-lam |residual|^2 / 2).

        It is 0 into and out of a run of bad values. Where every stage is Gaussian it is 1, or 0 for
        an increment that is left out: by a threshold, or by a robust fit's verdicts.
        """
        return self._labelled(weights_of(self)[:, None], "weight")

    def _labelled(self, values: Floats, name: str) -> pd.Series | pd.DataFrame:
        increments = increments_of(self)
        index = row_labels(increments.data, increments.rows + 1)
        if values.shape[1] == 1:
            return pd.Series(values[:, 0], index, name=name)
        return pd.DataFrame(values, index, list(self.model.state_variable))

    def outliers(
        self,
        kind: str = "jump",
        method: str = "test",
        *,
        alpha: float | None = None,
        K: int | None = None,
        local: bool | Literal["past"] = False,
    ) -> Outliers:
        """Flag the increments that jumped, or the observations that spiked.

        A Gaussian fit is first refitted robustly, because outliers hide in its residuals.

        Args:
            kind: ``"jump"`` or ``"spike"``.
            method: ``"test"``, a chi-square test on the residuals, or the paper's ``"kmeans"``.
                ``"fit"`` gives the fit's own verdicts: just what ``cleaned`` leaves out, with reasons.
            alpha: For the test, the chance of flagging anything on a clean path; 0.01 if not given.
            K: For K-means, the number of clusters; chosen from the data if not given.
            local: Judge each move against the volatility nearby and at that time of day.
                ``"past"`` uses only the moves before it, and so finds what was a surprise at the time.
        """
        rule = Rule.read(kind, method, alpha, K, local)
        return make_outliers(rule, robustly_fitted(self), path_of(self))

    def cleaned(self) -> Yuima:
        """The model with the data that a robust fit trusts.

        Bad values are dropped, so that a step spans each run of them. Fits leave out the steps that
        jumped, and those that span more than the model's transition can. A Gaussian fit is first
        refitted robustly.
        """
        data = verdicts_of(self).cleaned(increments_of(self))
        return Yuima(data, self.model, data.sampling)

    def diagnostics(self) -> Diagnostics:
        """Test the model: the residuals' tails, their clustering, and their autocorrelation.

        A Gaussian fit is first refitted robustly, so that a few outliers set off no test.
        """
        robust = robustly_fitted(self)
        residuals = self._labelled(robust.residuals, "residual")
        return Diagnostics(diagnose(robust.increments, robust.residuals), residuals)

    @checks_keywords
    def simulate(self, nsim: int = 1, seed: Seed = None) -> Any:
        """Paths of the fitted model that are like the data. Gives a Yuima, or a list of ``nsim``.

        They have the data's times, dates, covariates and first value that is not bad.
        A pool gives pools.
        The substeps are chosen so that the paths have the equation's own law. They hold the jumps
        of the model's measure and the fitted observation noise, and no other outliers. A moving
        volatility starts from its level, as the fit's does, and follows each path's own shocks.

        Args:
            nsim: How many paths.
            seed: An int, or a NumPy ``Generator``.
        """
        count, stream = whole(nsim, "nsim"), Stream(seed, follow_r=not self.model.measure)
        drawn = replicator_of(self, "simulate").draw(count, stream)
        paths = [Yuima(data, self.model, data.sampling) for data in drawn]
        return paths if count > 1 else paths[0]

    @checks_keywords
    def forecast(
        self,
        horizon: int | Duration | date | ArrayLike,
        level: float = 0.95,
        *,
        nsim: int = 10_000,
        seed: Seed = None,
        covariates: Any = None,
        residuals: str = "resample",
        xinit: ArrayLike | None = None,
        path: str | float | None = None,
    ) -> Forecast:
        """Continue the data from their last value that is not bad, with a band around each step.

        The band allows for the shocks to come and for the error in the estimates, as ``vcov`` has it.
        A close that ``max_gap`` left out is crossed by a move like the data's own across such closes.

        Args:
            horizon: A number of steps, a length of time such as ``"30D"``, a last date, or a list of
                the future's dates or times. Dates go on as the data's do, and know no holidays.
            level: The chance that the band holds the value at any one step.
            nsim: How many futures to simulate.
            seed: An int, or a NumPy ``Generator``.
            covariates: A frame or dict with the model's covariates at each future time. One number
                stands for all times. As in the fit, each value acts on the step that follows it.
            residuals: ``"resample"`` draws the fit's own residuals, with the jumps and without the
                spikes. ``"normal"`` draws what the model assumes: normal shocks, and the jumps of
                its measure if that was fitted.
            xinit: The state at the last observation's time, in place of that last value.
            path: For a fit to a pool, the label of the path to continue.
        """
        return forecaster_of(self).forecast(
            horizon,
            level=fraction(level, "level"),
            nsim=whole(nsim, "nsim", least=2),
            rng=Stream(seed).generator,
            covariates=covariates,
            residuals=choice(residuals, "residuals", RESIDUALS),
            xinit=xinit,
            path=path,
        )

    @checks_keywords
    def derive(
        self, formulas: Mapping[str, str] | Sequence[str] | str, level: float = 0.95
    ) -> pd.DataFrame:
        """Functions of the parameters, each with its ``estimate``, its ``se`` and an interval.

        The standard error is the delta method's, from exact derivatives and ``vcov``. The interval
        follows the formula's curve: for one parameter it is the image of that one's ``confint``.

        Args:
            formulas: By name, as in ``{"half-life": "log(2)/a"}``, or only their text. They may also
                use fixed parameters, and the model's constants and functions.
            level: The chance that an interval covers its quantity.
        """
        return derived(self, formulas, fraction(level, "level"))

    def test(self, *restrictions: str) -> WaldTest:
        """Test that all the restrictions hold, by Wald's statistic with the fit's ``vcov``.

        Args:
            restrictions: Equations in the parameters, such as ``"g = 0.5"`` or ``"a = b"``.
        """
        return tested(self, restrictions)

    @checks_keywords
    def bootstrap(
        self,
        reps: int = 1000,
        seed: Seed = None,
        *,
        lower: NamedNumbers | None = None,
        upper: NamedNumbers | None = None,
        jobs: int | None = None,
        progress: bool = True,
    ) -> Bootstrap:
        """Refit paths from ``Fit.simulate``, to find the estimates' bias and their spread.

        Each refit has this fit's estimator, ``lam``, transition, fixed values and bounds, and starts
        at its estimates.

        Args:
            reps: How many paths to refit.
            seed: An int, or a NumPy ``Generator``. The result does not depend on ``jobs``.
            lower, upper: Bounds for the refits, in place of the fit's own.
            jobs: Worker processes. By default there is one for each core, if the run is long enough.
            progress: Show a bar on standard error, once the run has taken a few seconds.
        """
        warn_of_short_intervals(self)
        return bootstrap(
            estimates_for(self, "bootstrap"),
            replicator_of(self, "bootstrap"),
            recipe_for_refits(self, lower, upper),
            reps=whole(reps, "reps", least=2),
            stream=Stream(seed),
            jobs=jobs if jobs in (None, -1) else whole(jobs, "jobs"),
            progress=flag(progress, "progress"),
        )

    def to_frame(self) -> pd.DataFrame:
        """A row for each parameter, with ``coef``, ``se`` and the 95% interval."""
        return pd.concat([self.coef, self.se, self.confint()], axis=1)

    def summary(self) -> Summary:
        """The estimates, their intervals and the fit's health, to print or show in a notebook."""
        return summary_of(self, warnings_beside_table(self))

    def plot(self) -> "Figure":
        """Draw the path, the fitted volatility, the residuals and their Q-Q plot."""
        from pyuima_robust.report.fit_plots import plot_fit
        from pyuima_robust.report.plots import figure_of

        if is_pure_jump(self.model) and self.data is not None:
            return figure_of(self.data.plot())
        steps, verdicts = increments_of(self), fitted_of(self).verdicts
        bad = (verdicts or Verdicts.all_sound(steps.data)).bad
        path, volatility = path_of(self).add_prefix(prefix_of(steps.data)), self.volatility.copy()
        volatility.iloc[bad[steps.rows]] = np.nan  # At a bad value it means nothing.
        return plot_fit(path, steps.data.skipped, bad, volatility, self.residuals, self.weights)

    def to_dict(self) -> dict[str, Any]:
        """Everything but the data, as plain values for JSON. A missing number is None."""
        return plain_record(self)

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


def make_fit(outcome: Outcome) -> Fit:
    recipe, increments = outcome.recipe, outcome.increments
    estimate, hac = outcome.estimate, outcome.hac
    return Fit(
        estimate.names,
        estimate.point,
        (estimate.covariance + estimate.covariance.T) / 2,
        estimator=recipe.estimator,
        min=float(outcome.loss),
        nobs=increments.count,
        converged=estimate.converged,
        model=increments.model,
        data=increments.data,
        fixed=FrozenDict(recipe.parameters.fixed),
        on_bound=estimate.on_bound,
        unidentified=estimate.unidentified,
        warnings=outcome.warnings,
        time_step=time_text(increments.data),
        lam=recipe.lam if recipe.robust else None,
        lam_auto=recipe.lam_auto,
        joint=outcome.staged.joint,
        threshold=recipe.threshold,
        cov_type=recipe.cov_type,
        _freedom=estimate.freedom,
        _honest=None if hac is None else np.array([hac.errors, hac.freedom]),
        _substeps=increments.substeps,
        observation_noise=recipe.observation_noise,
        _lower=_finite(recipe.parameters.lower),
        _upper=_finite(recipe.parameters.upper),
        _verdicts=outcome.verdicts,
        _moving=recipe.moving,
    )


def _finite(bounds: Mapping[str, float]) -> FrozenDict[float]:
    return FrozenDict({name: bound for name, bound in bounds.items() if math.isfinite(bound)})


def announce(fit: Fit) -> Fit:
    for message in fit.warnings:
        warn(message)
    return fit
