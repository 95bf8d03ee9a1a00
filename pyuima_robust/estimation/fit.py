"""The result of a fit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from pyuima_robust.arguments import checks_keywords, choice, fraction
from pyuima_robust.arrays import Floats
from pyuima_robust.errors import MissingFeature, warn
from pyuima_robust.estimation.diagnostics import Diagnostics
from pyuima_robust.estimation.on_data import fitted_of, increments_of, path_of, robustly_fitted
from pyuima_robust.estimation.outliers import Outliers, make_outliers
from pyuima_robust.estimation.record import (
    FORMAT,
    FORMAT_VERSION,
    FitRecord,
    estimates_of,
    honest_intervals,
    intervals_of,
    name_index,
    plain_record,
    transition_of,
    values_of,
)
from pyuima_robust.estimation.wording import facts_of, summary_of, title_of, warnings_beside_table
from pyuima_robust.likelihood.covariance import standard_errors
from pyuima_robust.objects.data import row_labels, time_text
from pyuima_robust.objects.frozen import FrozenDict
from pyuima_robust.objects.model import is_pure_jump
from pyuima_robust.objects.yuima import Yuima
from pyuima_robust.report.summary import Summary
from pyuima_robust.residuals.cleaning import without
from pyuima_robust.residuals.outliers import Rule, find_outliers
from pyuima_robust.stages.checks import diagnose
from pyuima_robust.stages.estimate import Outcome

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
    "honest_intervals",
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
        on_bound, unidentified: The parameters that are so.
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
        return pd.Series(
            standard_errors(self._covariance), name_index(self._names).view(), name="se", copy=False
        )

    @property
    def vcov(self) -> pd.DataFrame:
        return pd.DataFrame(self._covariance, list(self._names), list(self._names), copy=True)

    @property
    def fullcoef(self) -> pd.Series:
        """The estimates, followed by the fixed parameters."""
        return pd.Series(values_of(self), name="fullcoef")

    @property
    def logLik(self) -> float:
        if self.lam is not None:
            raise MissingFeature(
                f"A {self.estimator} fit maximises a divergence, so it has no logLik, AIC or BIC. "
                "They exist for qmle."
            )
        return -self.min

    @property
    def AIC(self) -> float:
        return -2 * self.logLik + 2 * len(self._names)

    @property
    def BIC(self) -> float:
        return -2 * self.logLik + math.log(self.nobs) * len(self._names)

    @checks_keywords
    def confint(self, level: float = 0.95, parm: str | Sequence[str] | None = None) -> pd.DataFrame:
        """Wald intervals, with a column for each end. Under ``"hac"`` they use t quantiles.

        Under ``"sandwich"`` and ``"hac"``, a parameter that scales the diffusion gets its interval
        from its logarithm, so that it stays positive.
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
        return self._labelled(fitted_of(self).residuals, "residual")

    @property
    def volatility(self) -> pd.Series | pd.DataFrame:
        """Each state's fitted volatility over each increment, labelled as ``residuals`` is."""
        return self._labelled(fitted_of(self).volatility, "volatility")

    @property
    def weights(self) -> pd.Series:
        """How much each increment counts, from 0 to 1: exp(-lam |residual|^2 / 2).

        It is 0 into and out of a run of bad values. In a Gaussian fit it is 1, or 0 above the threshold.
        """
        increments = increments_of(self)
        if self.lam is None:
            weights = np.linalg.norm(increments.changes, axis=0) <= (self.threshold or np.inf)
        else:
            weights = fitted_of(self).robust_weights()
        return self._labelled(weights.astype(float)[:, None], "weight")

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
            alpha: For the test, the chance of flagging anything on a clean path; 0.01 if not given.
            K: For K-means, the number of clusters; chosen from the data if not given.
            local: Judge each move against the volatility nearby and at that time of day.
                ``"past"`` uses only the moves before it, and so finds what was a surprise at the time.
        """
        rule = Rule.read(kind, method, alpha, K, local)
        robust = robustly_fitted(self)
        found = find_outliers(robust.increments, robust.values, robust.residuals, rule)
        return make_outliers(rule, found, path_of(self), increments_of(self).data.skipped)

    def cleaned(self) -> Yuima:
        """The model with the data that a robust fit trusts.

        Bad values are dropped, so that a step spans each run of them. The steps that jumped stay
        in the data, and fits leave them out. A Gaussian fit is first refitted robustly.
        """
        robust = robustly_fitted(self)
        data = without(robust.increments.data, robust.faults)
        return Yuima(data, self.model, data.sampling)

    def diagnostics(self) -> Diagnostics:
        """Test the model: the residuals' tails, their clustering, and their autocorrelation.

        A Gaussian fit is first refitted robustly, so that a few outliers set off no test.
        """
        robust = robustly_fitted(self)
        residuals = self._labelled(robust.residuals, "residual")
        return Diagnostics(diagnose(robust.increments, robust.residuals), residuals)

    def summary(self) -> Summary:
        """The estimates, their intervals and the fit's health, to print or show in a notebook."""
        return summary_of(self, warnings_beside_table(self))

    def plot(self) -> "Figure":
        """Draw the path, the fitted volatility, the residuals and their Q-Q plot."""
        from pyuima_robust.report.fit_plots import plot_fit
        from pyuima_robust.report.plots import figure_of

        if is_pure_jump(self.model) and self.data is not None:
            return figure_of(self.data.plot())
        skipped = increments_of(self).data.skipped
        return plot_fit(path_of(self), skipped, self.volatility, self.residuals, self.weights)

    def to_dict(self) -> dict[str, Any]:
        """Everything but the data, as plain values for JSON. A missing number is None."""
        return plain_record(self)

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


def make_fit(outcome: Outcome) -> Fit:
    estimate, increments, hac = outcome.estimate, outcome.increments, outcome.hac
    return Fit(
        estimate.names,
        estimate.point,
        (estimate.covariance + estimate.covariance.T) / 2,
        estimator=outcome.estimator,
        min=float(outcome.loss),
        nobs=increments.count,
        converged=estimate.converged,
        model=increments.model,
        data=increments.data,
        fixed=FrozenDict(outcome.fixed),
        on_bound=estimate.on_bound,
        unidentified=estimate.unidentified,
        warnings=(*outcome.notes, *estimate.problems()),
        time_step=time_text(increments.data),
        lam=outcome.lam,
        lam_auto=outcome.lam_auto,
        joint=outcome.joint,
        threshold=outcome.threshold,
        cov_type=outcome.cov_type,
        _freedom=estimate.freedom,
        _honest=None if hac is None else np.array([hac.errors, hac.freedom]),
        _substeps=increments.substeps,
        observation_noise=outcome.observation_noise,
    )


def announce(fit: Fit) -> Fit:
    for message in fit.warnings:
        warn(message)
    return fit
