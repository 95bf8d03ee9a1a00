"""Check and complete the arguments of ``simulate``, for our scheme and for R's."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyuima_robust import limits
from pyuima_robust.arguments import (
    choice,
    flag,
    fraction,
    named_numbers,
    real,
    require_names,
    whole,
)
from pyuima_robust.arrays import Floats
from pyuima_robust.errors import YuimaError, listed, warn
from pyuima_robust.formula.codegen import evaluate
from pyuima_robust.formula.inlining import parse_with
from pyuima_robust.formula.tree import Node, names_in, number
from pyuima_robust.laws.draws import drawn, is_random, random_times
from pyuima_robust.laws.streams import Stream
from pyuima_robust.objects.data import Data, require_one_path
from pyuima_robust.objects.frozen import FrozenDict
from pyuima_robust.objects.model import Model, known_numbers
from pyuima_robust.objects.sampling import Sampling, from_grid, setSampling
from pyuima_robust.objects.set_data import covariate_columns
from pyuima_robust.objects.set_model import in_order_of_states
from pyuima_robust.objects.subsampling import observed_at
from pyuima_robust.objects.yuima import Yuima, require_type
from pyuima_robust.simulation.fractional import METHODS


@dataclass(frozen=True)
class Request:
    """The checked arguments of ``simulate``.

    Attributes:
        xinit: The start's numbers, or its formulas if they are random.
        observed_at: The subsampling, if there is one.
        method: That for fractional noise.
    """

    model: Model
    paths: int
    parameters: dict[str, float]
    xinit: Floats | tuple[Node, ...]
    sampling: Sampling
    observed_at: Sampling | None
    covariates: FrozenDict[Floats]
    hurst: float
    method: str
    substeps: int = 1

    def start(self, stream: Stream) -> Floats:
        if not isinstance(self.xinit, tuple):
            return self.xinit
        values = known_numbers(self.model) | self.parameters
        # yuima keeps the last of several evaluations, so as many are made here to follow its stream.
        if len(set(self.xinit)) == 1:
            drawn(self.xinit[0], values, stream)
            found = drawn(self.xinit[0], values, stream)
        else:
            for tree in self.xinit:
                drawn(tree, values, stream)
                drawn(tree, values, stream)
            found = np.concatenate([drawn(tree, values, stream) for tree in self.xinit])
        return _one_for_each_state(found, self.model)

    def result(self, paths: Floats, stream: Stream) -> Any:
        """One Yuima object, or a list of them where several paths were asked for."""
        objects = []
        for values in paths:
            data = Data(values, self.sampling, self.model.state_variable, self.covariates)
            path = Yuima(data, self.model, self.sampling)
            if self.observed_at is not None:
                path = observed_at(path, self.observed_at, stream)
            objects.append(path)
        return objects if self.paths > 1 else objects[0]


def read_request(given: Mapping[str, Any]) -> tuple[Request, Stream]:
    """``given`` are the arguments of ``simulate``, by name."""
    holder = given["object"]
    if not isinstance(holder, Yuima):
        holder = Yuima(None, holder, None)
    model = holder.model
    if not isinstance(model, Model):
        raise YuimaError("simulate needs a Model from setModel, or a Yuima object that holds one.")
    # With jumps the path is not yuima's unless that is asked for, so the quicker samplers serve.
    as_yuima = flag(given.get("as_yuima", False), "as_yuima")
    stream = Stream(given["seed"], follow_r=as_yuima or not model.measure)
    sampling, paths = _sampling(given, holder.sampling, stream), whole(given["nsim"], "nsim")
    if holder.data is not None and sampling is holder.sampling:
        require_one_path(holder.data, "simulate at the data's own times")
    require_type(given["subsampling"], Sampling, "subsampling")
    limits.refuse_above(limits.PATHS, paths, "paths", "Simulate them in batches.")
    size = paths * sampling.n * max(model.equation_number, model.noise_number)
    limits.refuse_above(limits.PATH_VALUES, size, "path values", "Simulate fewer paths or steps.")
    has_w, has_l = (given[name] is not None for name in ("increment_W", "increment_L"))
    if has_l and not model.measure:
        raise YuimaError("increment_L was given, but the model has no jump_coeff to apply it to.")

    start = _start(model, given["xinit"])
    of_start = [name for name in names_in(start) if name not in known_numbers(model)]
    names = model.parameter
    of_measure = () if has_l else names.measure
    needed = [*names.drift, *names.diffusion, *names.jump, *of_measure, *of_start]
    parameters = _parameters(given["true_parameter"], needed, names.all)
    xinit: Floats | tuple[Node, ...] = start
    if not any(map(is_random, start)):
        xinit = _one_for_each_state(evaluate(start, known_numbers(model) | parameters), model)
        if paths > 1 and has_w and (has_l or not model.measure):
            raise YuimaError(
                f"With every increment supplied, all nsim={paths} paths would be equal."
            )

    hurst = model.hurst if given["hurst"] is None else fraction(given["hurst"], "hurst")
    if hurst is None and not has_w:
        raise YuimaError("The model leaves hurst to be estimated. To simulate it, give hurst=.")
    covariates = given["covariates"]
    if covariates is None and holder.data is not None:
        covariates = {k: v for k, v in holder.data.covariates.items() if k in model.covariates}
    substeps = whole(given.get("substeps", 1), "substeps")
    # Fractional noise is held in memory at every substep. For any other, substeps only take time.
    most = limits.PATH_VALUES * (100 if hurst == 0.5 else 1)
    limits.refuse_above(most, size * substeps, "values at all substeps", "Use fewer substeps.")
    request = Request(
        model=model,
        paths=paths,
        parameters=parameters,
        xinit=xinit,
        sampling=sampling,
        observed_at=given["subsampling"],
        covariates=_covariates(model, covariates, sampling),
        hurst=hurst or 0.5,
        method=choice(given["methodfGn"], "methodfGn", METHODS),
        substeps=substeps,
    )
    return request, stream


def _sampling(given: Mapping[str, Any], held: Sampling | None, stream: Stream) -> Sampling:
    sampling = given["sampling"]
    require_type(sampling, Sampling, "sampling")
    options = ("Initial", "Terminal", "n", "delta", "grid")
    times = {name: given[name] for name in options if given[name] is not None}
    if times and sampling is not None:
        raise YuimaError(f"Give either sampling or {listed(times)}, not both.")
    if sampling is None:
        sampling = setSampling(**times) if times or held is None else held
    if not sampling.random:
        return sampling
    if len(sampling.random) > 1:
        raise YuimaError(
            "A path is simulated at one set of times. Give these laws as subsampling=."
        )
    return from_grid(random_times(sampling.random[0], sampling.Initial, sampling.Terminal, stream))


def _parameters(given: Any, needed: list[str], known: tuple[str, ...]) -> dict[str, float]:
    names = [*known, *needed]
    keys = list(given.keys()) if hasattr(given, "keys") else []
    spare = [name for name in keys if name not in names]
    # If a value is missing too, the spare name is probably misspelt, and is refused with a hint.
    if spare and set(needed) <= set(keys):
        warn(f"true_parameter names {listed(spare)}, which the model does not use.")
        given = {name: value for name, value in given.items() if name in names}
    parameters = named_numbers(given, "true_parameter", dict.fromkeys(names))
    require_names(parameters, dict.fromkeys(needed), "true_parameter")
    return parameters


def _start(model: Model, given: Any) -> tuple[Node, ...]:
    given = in_order_of_states(given, model.state_variable)
    functions = tuple(model.functions.items())
    entries = model.xinit if given is None else np.ravel(np.array(given, dtype=object))

    def tree(entry: Any) -> Node:
        if isinstance(entry, str):
            return parse_with(entry, functions, random=True)
        return number(real(entry, "xinit"))

    return tuple(map(tree, entries))


def _one_for_each_state(values: Any, model: Model) -> Floats:
    start = [real(value, "xinit") for value in values]
    if len(start) not in (1, model.equation_number):
        raise YuimaError(f"xinit has {len(start)} values for {model.equation_number} state(s).")
    return np.array(start * (model.equation_number // len(start)))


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
