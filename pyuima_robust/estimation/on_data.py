"""A fit's values set against its data, and the verdicts that go with them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pyuima_robust.arrays import Flags, Floats, quietly
from pyuima_robust.errors import MissingFeature, YuimaError
from pyuima_robust.estimation.record import FitRecord, recipe_of, values_of
from pyuima_robust.likelihood.contrasts import Holder
from pyuima_robust.likelihood.factor import Factor, moves
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.objects.data import row_labels
from pyuima_robust.objects.model import is_pure_jump
from pyuima_robust.stages.fitted import Fitted
from pyuima_robust.stages.run import run
from pyuima_robust.verdicts.misleading import misleading_rows
from pyuima_robust.verdicts.record import Verdicts, touching


def increments_of(fit: FitRecord) -> Increments:
    if is_pure_jump(fit.model):
        raise MissingFeature("A model with only jumps has no residuals, volatility or outliers.")
    if fit.data is None:
        raise YuimaError(
            "This fit was stored without its data, as R's fits and --json output are. "
            "Fit the data again, with start=fit.coef, to see residuals, plots and outliers."
        )
    return Increments.of(fit.model, fit.data).with_substeps(fit._substeps)


def path_of(fit: FitRecord) -> pd.DataFrame:
    data = increments_of(fit).data
    return pd.DataFrame(data.values, row_labels(data), list(data.names or fit.model.state_variable))


def fitted_of(fit: FitRecord) -> Fitted:
    verdicts = fit._verdicts
    if verdicts is None and fit.lam is not None and fit.converged:
        verdicts = _robust_refit(fit).verdicts
    increments, values = increments_of(fit), values_of(fit)
    if not (fit.converged and moves(fit.model, values)):
        return Fitted(increments, values, verdicts)
    heard = increments.where(_below_threshold(increments, fit.threshold))
    factor = Factor(verdicts.clear_of_bad_values(heard) if verdicts else heard, values)
    return Fitted(increments.with_factors(factor.columns), values, verdicts, factor)


def for_residuals(fit: FitRecord) -> Fitted:
    """Enough for the residuals and the volatility. They need verdicts only where a filter makes them."""
    if fit._moving or fit.observation_noise:
        return fitted_of(fit)
    return Fitted(increments_of(fit), values_of(fit), None)


def _below_threshold(increments: Increments, threshold: float | None) -> Flags:
    return increments.sizes <= (threshold or np.inf)


def robustly_fitted(fit: FitRecord) -> Fitted:
    """Outliers hide in a Gaussian fit's residuals, so such a fit is made again, robustly."""
    if fit.lam is None:
        return _robust_refit(fit)
    if not fit.converged:
        raise _unjudged()
    return fitted_of(fit)


def verdicts_of(fit: FitRecord) -> Verdicts:
    verdicts = robustly_fitted(fit).verdicts
    assert verdicts is not None
    return verdicts


@quietly
def weights_of(fit: FitRecord) -> Floats:
    fitted, recipe = fitted_of(fit), recipe_of(fit)
    increments, verdicts = fitted.increments, fitted.verdicts
    if not recipe.robust:
        return _below_threshold(increments, fit.threshold).astype(float)
    if verdicts is None or not fit.converged:
        return np.exp(-recipe.lam / 2 * fitted.distances)
    if not recipe.by_divergence:
        return verdicts.sound(increments).astype(float)
    unheard = verdicts.in_runs | misleading_rows(increments, fitted.values, verdicts)
    weights = np.nan_to_num(np.exp(-recipe.lam / 2 * fitted.distances))
    return np.where(touching(increments, unheard), 0, weights)


def _robust_refit(fit: FitRecord) -> Fitted:
    """Made once, for a Gaussian fit or one that has no verdicts yet."""
    if "_refit" not in vars(fit):
        recipe = recipe_of(fit)
        # Outliers may have ruined the estimates, which are then no start.
        parameters = replace(recipe.parameters, start={})
        robust = replace(
            recipe, parameters=parameters, kind=recipe.kind or Holder, cov_type="model", joint=False
        )
        outcome = run(robust, increments_of(fit).with_substeps(0), always_judge=True)
        vars(fit)["_refit"] = outcome.fitted if outcome.estimate.converged else None
    if (found := vars(fit)["_refit"]) is None:
        raise _unjudged()
    return found


def _unjudged() -> YuimaError:
    return YuimaError("The fit did not converge, so its residuals cannot be judged.")
