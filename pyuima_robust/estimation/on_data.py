"""A fit's values set against its data, as they are or after a robust refit."""

import pandas as pd

from pyuima_robust.errors import MissingFeature, YuimaError
from pyuima_robust.estimation.record import FitRecord, transition_of, values_of
from pyuima_robust.estimation.request import Estimator
from pyuima_robust.likelihood.contrasts import Holder
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.objects.data import row_labels
from pyuima_robust.objects.model import is_pure_jump
from pyuima_robust.stages.fitted import Fitted
from pyuima_robust.stages.parameters import Parameters
from pyuima_robust.stages.robust import DEFAULT_LAM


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
    return Fitted(increments_of(fit), values_of(fit), fit.lam)


def robustly_fitted(fit: FitRecord) -> Fitted:
    """Outliers hide in a Gaussian fit's residuals, so such a fit is made again, robustly."""
    names, increments = fit.model.parameter, increments_of(fit)
    values, converged = values_of(fit), fit.converged
    start = {name: values[name] for name in fit._names if name in names.diffusion + names.drift}
    if fit.lam is None and start:
        estimator = Estimator(
            Holder,
            DEFAULT_LAM,
            None,
            transition=transition_of(fit),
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
