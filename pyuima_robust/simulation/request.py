"""Check and complete the arguments of ``simulate``, for our scheme and for R's."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyuima_robust import limits
from pyuima_robust.arrays import Floats
from pyuima_robust.errors import YuimaError, listed
from pyuima_robust.formula.codegen import evaluate
from pyuima_robust.objects.arguments import named_numbers, real, require_names, whole
from pyuima_robust.objects.data import Data
from pyuima_robust.objects.frozen import FrozenDict
from pyuima_robust.objects.model import Model, coefficients
from pyuima_robust.objects.sampling import Sampling, setSampling
from pyuima_robust.objects.set_data import covariate_columns
from pyuima_robust.objects.yuima import Yuima, require_type, subsampling


@dataclass(frozen=True)
class Request:
    model: Model
    paths: int
    parameters: dict[str, float]
    xinit: Floats
    sampling: Sampling
    observed_at: Sampling | None
    covariates: FrozenDict[Floats]

    def result(self, paths: Floats) -> Any:
        """One Yuima object, or a list of them where several paths were asked for."""
        names, objects = self.model.state_variable, []
        for values in paths:
            data = Data(values, self.sampling, names, self.covariates)
            whole_path = Yuima(data, self.model, self.sampling)
            thinned = self.observed_at and subsampling(whole_path, self.observed_at)
            objects.append(thinned or whole_path)
        return objects if self.paths > 1 else objects[0]


def read_request(
    object: Any,
    nsim: Any,
    xinit: Any,
    true_parameter: Any,
    increment_W: Any,
    increment_L: Any,
    sampling: Any,
    observed_at: Any,
    covariates: Any,
    times: dict[str, Any],
) -> Request:
    holder = object if isinstance(object, Yuima) else Yuima(None, object, None)
    model = holder.model
    if not isinstance(model, Model):
        raise YuimaError("simulate needs a Model from setModel, or a Yuima object that holds one.")
    require_type(sampling, Sampling, "sampling")
    require_type(observed_at, Sampling, "subsampling")
    times = {name: value for name, value in times.items() if value is not None}
    if times and sampling is not None:
        raise YuimaError(f"Give either sampling or {listed(times)}, not both.")
    if sampling is None:
        sampling = setSampling(**times) if times or not holder.sampling else holder.sampling

    paths = whole(nsim, "nsim")
    limits.refuse_above(limits.PATHS, paths, "paths", "Simulate them in batches.")
    size = paths * sampling.n * max(model.equation_number, model.noise_number)
    limits.refuse_above(limits.PATH_VALUES, size, "path values", "Simulate fewer paths or steps.")
    if increment_L is not None and not model.measure:
        raise YuimaError("increment_L was given, but the model has no jump_coeff to apply it to.")
    if paths > 1 and increment_W is not None and (increment_L is not None or not model.measure):
        raise YuimaError(f"With every increment supplied, all nsim={paths} paths would be equal.")

    names = model.parameter
    parameters = named_numbers(true_parameter, "true_parameter", names.all)
    needed = names.drift + names.diffusion + names.jump
    needed += (names.measure if increment_L is None else ()) + (
        names.xinit if xinit is None else ()
    )
    require_names(parameters, dict.fromkeys(needed), "true_parameter")
    if covariates is None and holder.data is not None:
        covariates = {k: v for k, v in holder.data.covariates.items() if k in model.covariates}
    start = _start(model, xinit, parameters)
    columns = _covariates(model, covariates, sampling)
    return Request(model, paths, parameters, start, sampling, observed_at, columns)


def _start(model: Model, xinit: Any, parameters: dict[str, float]) -> Floats:
    given = evaluate(coefficients(model).xinit, parameters) if xinit is None else xinit
    if isinstance(given, Mapping) or (
        isinstance(given, pd.Series) and given.index.dtype.kind == "O"
    ):
        by_state = named_numbers(given, "xinit")
        if set(by_state) != set(model.state_variable):
            raise YuimaError(f"xinit names {listed(by_state)}, not {listed(model.state_variable)}.")
        given = [by_state[state] for state in model.state_variable]
    start = [real(value, "xinit") for value in np.ravel(np.array(given, dtype=object))]
    if len(start) not in (1, model.equation_number):
        raise YuimaError(f"xinit has {len(start)} values for {model.equation_number} state(s).")
    return np.broadcast_to(start, model.equation_number)


def _covariates(model: Model, given: Any, sampling: Sampling) -> FrozenDict[Floats]:
    columns = covariate_columns(given, sampling.n + 1, None)
    require_names(columns, model.covariates, "covariates")
    for name, series in columns.items():
        if name not in model.covariates:
            raise YuimaError(f"The model has no covariate {name!r}. Declare it in setModel.")
        if np.isnan(series).any():
            row = int(np.argmax(np.isnan(series))) + 1
            raise YuimaError(f"The covariate {name!r} is missing in row {row}.")
    return FrozenDict(columns)
