"""Check what is asked of a fit, and hand it to ``prediction`` as plain records."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pyuima_robust.errors import YuimaError, listed, warn
from pyuima_robust.estimation.on_data import fitted_of, verdicts_of
from pyuima_robust.estimation.record import FitRecord, recipe_of
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.parameters import Parameters
from pyuima_robust.objects.data import Data
from pyuima_robust.objects.model import is_pure_jump
from pyuima_robust.prediction.delta import errors_lacking, interval, linearise, read_formula
from pyuima_robust.prediction.estimates import Estimates
from pyuima_robust.prediction.forecasting import Forecaster
from pyuima_robust.prediction.replicas import Replicator
from pyuima_robust.prediction.wald import WaldTest, wald_test
from pyuima_robust.stages.intervals import interval_table
from pyuima_robust.stages.recipe import Recipe
from pyuima_robust.verdicts.record import Verdicts


def estimates_for(fit: FitRecord, tool: str) -> Estimates:
    if not fit.converged:
        raise YuimaError(
            f"The fit did not converge, so {tool} has no estimates to go on. Mend what it warned of."
        )
    count = len(fit._names)
    return Estimates(
        model=fit.model,
        names=fit._names,
        point=fit._estimates,
        covariance=fit._covariance,
        fixed=fit.fixed,
        freedom=np.fmin(np.array(fit._freedom or [np.inf] * count, float), np.inf),
        cov_type=fit.cov_type,
        on_bound=fit.on_bound,
    )


def _data_for(fit: FitRecord, tool: str) -> Data:
    if fit.data is None:
        raise YuimaError(
            f"This fit was stored without its data, as R's fits and --json output are, and {tool} "
            "needs them. Fit the data again, with start=fit.coef, and store that with save_fit."
        )
    return fit.data


def _verdicts_or_none_bad(fit: FitRecord, data: Data) -> Verdicts:
    """Where a robust refit fails, as on stale prices, a Gaussian fit's data are taken as they are."""
    with suppress(YuimaError):
        return verdicts_of(fit)
    return Verdicts.all_sound(data)


def replicator_of(fit: FitRecord, tool: str) -> Replicator:
    values, data = estimates_for(fit, tool).values, _data_for(fit, tool)
    steps, bad = Increments.of(fit.model, data), _verdicts_or_none_bad(fit, data).bad
    return Replicator.of(steps if fit.lam is None else steps.where(~bad[steps.rows]), values, bad)


def forecaster_of(fit: FitRecord) -> Forecaster:
    estimates, data = estimates_for(fit, "forecast"), _data_for(fit, "forecast")
    if is_pure_jump(fit.model):
        raise YuimaError(
            "A model with only jumps has no residuals to forecast from. Draw its futures with "
            "simulate(fit.model, true_parameter=fit.fullcoef, xinit=...)."
        )
    return Forecaster(
        estimates, fitted_of(fit), _verdicts_or_none_bad(fit, data), fit.threshold, fit._moving
    )


def recipe_for_refits(fit: FitRecord, lower: Any, upper: Any) -> Recipe:
    """The fit's own, with any other bounds. Paths of the model need no other covariance than its own."""
    if fit.unidentified:
        raise YuimaError(
            f"{listed(fit.unidentified)} not identified, so refits would give them any values. "
            "Fix or remove a parameter."
        )
    recipe = recipe_of(fit)
    given = Parameters.read(fit.model, None, None, lower, upper, recipe.extra_names)
    lower, upper = {**fit._lower, **given.lower}, {**fit._upper, **given.upper}
    if unbounded := [name for name in fit.on_bound if name not in lower | upper]:
        raise YuimaError(
            f"The estimate of {listed(unbounded)} sits on a bound, and this fit was stored without "
            "its bounds. Give them again, as lower= and upper=."
        )
    parameters = Parameters.read(
        fit.model, recipe.parameters.start, fit.fixed, lower, upper, recipe.extra_names
    )
    return replace(recipe, parameters=parameters, cov_type="model")


def warn_of_short_intervals(fit: FitRecord) -> None:
    if fit._honest is not None:
        warn(
            "The model does not hold for these data, so the fit's standard errors are too small, "
            'and so are these. Fit with cov_type="hac".'
        )


def derived(fit: FitRecord, formulas: Any, level: float) -> pd.DataFrame:
    estimates = estimates_for(fit, "derive")
    if isinstance(formulas, str):
        formulas = [formulas]
    if isinstance(formulas, list | tuple):
        formulas = {str(text): text for text in formulas}
    if not isinstance(formulas, Mapping) or not formulas:
        raise YuimaError(
            f'derive takes formulas by name, as in {{"half-life": "log(2)/a"}}, not {formulas!r}.'
        )
    trees = [read_formula(text, estimates) for text in formulas.values()]
    found = linearise(trees, list(formulas.values()), estimates)
    errors, ends = np.sqrt(found.covariance.diagonal()), np.empty((2, len(trees)))
    for k, (label, tree) in enumerate(zip(formulas, trees, strict=True)):
        ends[:, k] = interval(tree, found.slopes[k], found.freedom[k], level, estimates)
        if lacking := errors_lacking(tree, estimates):
            errors[k] = ends[:, k] = np.nan
            warn(
                f"{label!r} has no standard error: the estimate of {listed(lacking)} is on a bound, "
                "or has none itself. Mend what the fit warned of."
            )
    warn_of_short_intervals(fit)
    table = interval_table((ends[0], ends[1]), pd.Index(list(formulas)), level)
    table.insert(0, "estimate", found.values)
    table.insert(1, "se", errors)
    return table


def tested(fit: FitRecord, restrictions: Sequence[Any]) -> WaldTest:
    if len(restrictions) == 1 and isinstance(restrictions[0], list | tuple):
        restrictions = restrictions[0]
    increments = None if fit.data is None else Increments.of(fit.model, fit.data)
    found = wald_test(restrictions, estimates_for(fit, "test"), fit.cov_type, increments)
    warn_of_short_intervals(fit)
    return found
