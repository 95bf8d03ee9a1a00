"""The result of a fit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from pyuima_robust.arguments import checks_keywords, choice, fraction
from pyuima_robust.arrays import Floats
from pyuima_robust.errors import MissingFeature, YuimaError, warn
from pyuima_robust.estimation.diagnostics import Diagnostics
from pyuima_robust.estimation.intervals import interval_ends, interval_table, logged
from pyuima_robust.estimation.outliers import Outliers, make_outliers
from pyuima_robust.estimation.request import Estimator
from pyuima_robust.likelihood.contrasts import ESTIMATOR_TITLES, Holder
from pyuima_robust.likelihood.covariance import standard_errors
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.noise_filter import NOISE
from pyuima_robust.objects.data import Data, row_labels, time_text
from pyuima_robust.objects.display import equations
from pyuima_robust.objects.frozen import ArrayRecord, FrozenDict
from pyuima_robust.objects.model import Model, is_pure_jump, model_arguments
from pyuima_robust.objects.yuima import Yuima
from pyuima_robust.report.summary import Summary, facts, summarise
from pyuima_robust.residuals.cleaning import without
from pyuima_robust.residuals.outliers import Rule, find_outliers
from pyuima_robust.stages.checks import diagnose
from pyuima_robust.stages.estimate import Outcome
from pyuima_robust.stages.fitted import Fitted
from pyuima_robust.stages.parameters import Parameters
from pyuima_robust.stages.remedies import USE_HAC
from pyuima_robust.stages.robust import DEFAULT_LAM

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT, FORMAT_VERSION = "pyuima-fit", 3


@lru_cache(maxsize=256)
def _index(names: tuple[str, ...]) -> pd.Index:
    # Building an index of strings costs as much as a pass over 5000 increments.
    return pd.Index(names)


@dataclass(frozen=True, eq=False, repr=False)
class Fit(ArrayRecord):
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
    _honest: Floats | None = None
    # The Runge-Kutta steps behind the transition's moments, or 0 for Euler's.
    _substeps: int = 0
    observation_noise: bool = False

    @property
    def transition(self) -> str:
        """``"euler"`` or ``"moments"``."""
        return "moments" if self._substeps else "euler"

    @property
    def coef(self) -> pd.Series:
        """The estimates, in yuima's order: diffusion, drift, measure."""
        return pd.Series(
            self._estimates.copy(), _index(self._names).view(), name="coef", copy=False
        )

    @property
    def se(self) -> pd.Series:
        return pd.Series(
            standard_errors(self._covariance), _index(self._names).view(), name="se", copy=False
        )

    @property
    def vcov(self) -> pd.DataFrame:
        return pd.DataFrame(self._covariance, list(self._names), list(self._names), copy=True)

    @property
    def fullcoef(self) -> pd.Series:
        """The estimates, followed by the fixed parameters."""
        return pd.Series({**self.coef, **self.fixed}, name="fullcoef")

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
        errors, level = standard_errors(self._covariance), fraction(level, "level")
        table = _intervals(self, errors, self._freedom, level, self.cov_type)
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

        by_name = partial(_by_name, self._names)
        return {
            "format": FORMAT,
            "version": FORMAT_VERSION,
            "estimator": self.estimator,
            "lam": self.lam,
            "lam_auto": self.lam_auto,
            **estimates_of(self),
            "vcov": dict(zip(self._names, map(by_name, self._covariance), strict=True)),
            "cov_type": self.cov_type,
            "df": by_name(np.array(self._freedom)) if self._freedom else None,
            "hac": None
            if self._honest is None
            else dict(zip(("se", "df"), map(by_name, self._honest), strict=True)),
            "fixed": dict(self.fixed),
            "min": _plain(self.min),
            "nobs": self.nobs,
            "converged": self.converged,
            "on_bound": list(self.on_bound),
            "unidentified": list(self.unidentified),
            "warnings": list(self.warnings),
            "joint": self.joint,
            "threshold": self.threshold,
            "transition": self.transition,
            "substeps": self._substeps,
            "observation_noise": self.observation_noise,
            "time_step": self.time_step,
            "model": model_arguments(self.model),
            "source": self.data.source.record() if self.data and self.data.source else None,
        }

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


def _plain(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _by_name(names: Sequence[str], values: Floats) -> dict[str, float | None]:
    return dict(zip(names, map(_plain, values.tolist()), strict=True))


def estimates_of(fit: Fit) -> dict[str, dict[str, float | None]]:
    return {
        "coef": _by_name(fit._names, fit._estimates),
        "se": _by_name(fit._names, standard_errors(fit._covariance)),
    }


def _intervals(
    fit: Fit, errors: Floats, freedom: Sequence[float] | Floats, level: float, cov_type: str
) -> pd.DataFrame:
    in_logs = logged(fit.model, fit._names, cov_type)
    ends = interval_ends(fit._estimates, errors, freedom, level, in_logs)
    if fit.observation_noise and NOISE in fit._names:
        ends[0][-1] = max(ends[0][-1], 0)
    return interval_table(ends, _index(fit._names).view(), level)


def honest_intervals(fit: Fit) -> pd.DataFrame | None:
    """The HAC standard errors and 95% intervals of a fit whose own are too short."""
    if fit._honest is None:
        return None
    errors, freedom = fit._honest
    table = _intervals(fit, errors, freedom, 0.95, "hac")
    table.insert(0, "s.e.", errors)
    return table.add_prefix("HAC ")


def warnings_beside_table(fit: Fit) -> list[str]:
    """The warnings as they read under a table that shows the HAC intervals already."""
    return [note.replace(USE_HAC, "Read the table's HAC columns.") for note in fit.warnings]


def summary_of(fit: Fit, warnings: Sequence[str]) -> Summary:
    intervals = pd.concat([fit.confint(), honest_intervals(fit)], axis=1)
    record = fit.to_dict() | {"warnings": warnings}
    return summarise(title_of(fit), record, facts_of(fit), intervals)


def facts_of(fit: Fit) -> list[tuple[str, str]]:
    """The labelled lines above a fit's table."""
    read = fit.data.source.facts() if fit.data and fit.data.source else []
    found = [*read, *facts(fit.to_dict(), equations(fit.model))]
    if fit.observation_noise:
        nil = "nil: the data show none, so this is the ordinary fit"
        found.insert(-1, ("Noise", "independent, on every value" if fit.fullcoef[NOISE] else nil))
    return found


def title_of(fit: Fit) -> str:
    text = f"{ESTIMATOR_TITLES[fit.estimator]} quasi-likelihood fit"
    if fit.lam is not None:
        text += f", lam = {fit.lam:g}"
    if fit.lam_auto:
        text += " (chosen from the data)"
    if fit.threshold is not None:
        text += f", threshold = {fit.threshold:g}"
    if fit.transition == "moments":
        return f"{text}, by the steps' moments"
    return f"{text}, joint" if fit.joint and not fit.observation_noise else text


def increments_of(fit: Fit) -> Increments:
    if is_pure_jump(fit.model):
        raise MissingFeature("A model with only jumps has no residuals, volatility or outliers.")
    if fit.data is None:
        raise YuimaError(
            "This fit was stored without its data, as R's fits and --json output are. "
            "Fit the data again, with start=fit.coef, to see residuals, plots and outliers."
        )
    return Increments.of(fit.model, fit.data).with_substeps(fit._substeps)


def path_of(fit: Fit) -> pd.DataFrame:
    data = increments_of(fit).data
    return pd.DataFrame(data.values, row_labels(data), list(data.names or fit.model.state_variable))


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


def fitted_of(fit: Fit) -> Fitted:
    return Fitted(increments_of(fit), dict(fit.fullcoef), fit.lam)


def robustly_fitted(fit: Fit) -> Fitted:
    """Outliers hide in a Gaussian fit's residuals, so such a fit is made again, robustly."""
    names, increments = fit.model.parameter, increments_of(fit)
    start = {name: x for name, x in fit.coef.items() if name in names.diffusion + names.drift}
    values, converged = dict(fit.fullcoef), fit.converged
    if fit.lam is None and start:
        estimator = Estimator(
            Holder,
            DEFAULT_LAM,
            None,
            transition=fit.transition,
            observation_noise=fit.observation_noise,
        )
        outcome = estimator.fit(increments.with_substeps(0), Parameters(start, fit.fixed, {}, {}))
        increments, values, converged = (
            outcome.increments,
            outcome.values,
            outcome.estimate.converged,
        )
    if not converged:
        raise YuimaError("The fit did not converge, so its residuals cannot be judged.")
    return Fitted(increments, values, fit.lam or DEFAULT_LAM)


def announce(fit: Fit) -> Fit:
    for message in fit.warnings:
        warn(message)
    return fit
