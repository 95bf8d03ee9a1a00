"""yuima's S4 objects as ours."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from pyuima_robust.errors import YuimaError, collected_warnings, listed, warn
from pyuima_robust.estimation.fit import Fit
from pyuima_robust.formula.parser import variables
from pyuima_robust.io.r.series import is_table, to_frame
from pyuima_robust.io.r.source import formulas, function_text, functions_called
from pyuima_robust.io.r.values import RValue
from pyuima_robust.io.records import data_from_record, fit_from_record
from pyuima_robust.objects.data import Data
from pyuima_robust.objects.frozen import FrozenDict
from pyuima_robust.objects.model import Model
from pyuima_robust.objects.sampling import Sampling, setSampling
from pyuima_robust.objects.set_data import setData
from pyuima_robust.objects.set_model import setModel
from pyuima_robust.objects.yuima import Origin, Yuima, setYuima

# What yuima reports where its quasi-likelihood is undefined. R's optimiser then stops, content.
_UNDEFINED_LOSS = 1e10
_TYPES = {
    "CLO": "function",
    "STR": "character",
    "RAW": "raw",
    "ENV": "environment",
    "NILVALUE": "NULL",
}


@dataclass(frozen=True)
class Context:
    """What the conversion of an object needs from outside it.

    Attributes:
        tz: The zone of times that R saved as local.
        workspace: The objects that were saved with it, whose functions a model may call.
        functions_used: Gathers the names of those that models do call.
        whole: Raise an error where a model cannot be read, in place of keeping only the data.
    """

    tz: str | None = None
    workspace: Mapping[str, RValue] = field(default_factory=dict)
    functions_used: set[str] = field(default_factory=set)
    whole: bool = False


def from_r_value(value: RValue, context: Context | None = None) -> Any:
    """A Yuima, Model, Sampling, Data or Fit. A bare series becomes a Data."""
    context = context or Context()
    if value.is_scalar:
        return float(value.numbers.item())
    if is_table(value):
        frame = to_frame(value, context.tz)
        dated = [name for name, column in frame.items() if column.dtype.kind == "M"]
        return setData(frame.set_index(dated[0]) if len(dated) == 1 else frame)
    kind = value.classes[0] if value.classes else _TYPES.get(value.kind, value.kind)
    if kind not in _READERS:
        raise YuimaError(
            f"An R object of class {kind!r} is not supported. These are: {listed(_READERS)}, "
            "and zoo, xts, ts, data.frame, matrix and numeric series."
        )
    read, restore = _READERS[kind]
    result = read(value, context)
    # ``to_r`` attaches what yuima has no slot for. It holds until the object is changed in R.
    if restore and (extra := value.attributes.get("pyuima")):
        with collected_warnings():
            if read(extra["as_sent"], context) == result:
                return restore(json.loads(extra["record"].strings[0]))
    return result


def with_origin(found: Any, value: RValue, origin: Origin) -> Any:
    """Let a Yuima remember the bytes that it was read from, so that R can be given the original.

    One that ``to_r`` made does not: its meaning is ours, and its names may clash in R.
    """
    if isinstance(found, Yuima) and not all(
        "pyuima" in value[slot].attributes for slot in ("data", "model")
    ):
        return replace(found, _origin=origin)
    return found


def _model(value: RValue, context: Context) -> Model | None:
    drift = formulas(value["drift"]) if value["drift"].items else []
    if not drift:
        return None
    diffusion, jumps = (
        [formulas(row) for row in value[slot].items] for slot in ("diffusion", "jump.coeff")
    )
    xinit, measure = formulas(value["xinit"]), {}
    if kind := next(iter(value["measure.type"].strings), None):
        parts = value["measure"].named
        measure = {"df": formulas(parts["df"].named.get("expr", parts["df"]))[0]}
        measure |= {"intensity": formulas(parts["intensity"])[0]} if kind == "CP" else {}
    along_path = [text for row in (drift, *diffusion, *jumps) for text in row]
    functions = functions_called([*along_path, *xinit, *measure.values()], context.workspace)
    context.functions_used.update(functions)
    states, solved = value["state.variable"].strings, value["solve.variable"].strings
    # yuima leaves state.variable at "x" where only solve.variable was given.
    uses_x = len(drift) == 1 and any("x" in variables(text) for text in along_path)
    return setModel(
        drift,
        diffusion,
        jump_coeff=jumps if kind else None,
        measure=measure,
        measure_type=kind,
        state_variable=solved if states == ["x"] and not uses_x else states,
        time_variable=value["time.variable"].strings[0],
        jump_variable=value["jump.variable"].strings[0] if kind else "z",
        xinit=xinit,
        functions=functions,
        hurst=float(value["hurst"].numbers[0]),
    )


def _sampling(value: RValue, context: Context) -> Sampling | None:
    how: dict[str, Any] = {"interpolation": next(iter(value["interpolation"].strings), "pt")}
    grids = [grid.numbers for grid in value["grid"].items]
    if (laws := value["random"].named.get("rdist")) and not grids:
        texts = [function_text(law, context.workspace) for law in laws.items or [laws]]
        return setSampling(random=texts, **how)
    if not grids:
        return None
    if any(not np.array_equal(grid, grids[0]) for grid in grids):
        raise YuimaError("The series have different sampling grids, which is not supported.")
    sampling = setSampling(grid=grids[0], **how)
    stated = value["delta"].numbers[:1]
    exact = sampling.delta and len(stated) and abs(stated[0] / sampling.delta - 1) < 1e-9
    return replace(sampling, delta=float(stated[0])) if exact else sampling


def _data(value: RValue, context: Context) -> Data | None:
    series = [to_frame(item, context.tz) for item in value["zoo.data"].items]
    if not series:
        return None
    if any(not one.index.equals(series[0].index) for one in series):
        raise YuimaError("The series are observed at different times, which is not supported.")
    frame = pd.concat(series, axis=1)
    frame.columns = value["zoo.data"].attribute_strings("names") or range(len(series))
    if isinstance(frame.index, pd.DatetimeIndex):
        return _dated(frame)
    data = setData(frame)
    with collected_warnings():  # These dates are only labels.
        source = value["original.data"]
        original = to_frame(source, context.tz) if is_table(source) else frame
    if isinstance(original.index, pd.DatetimeIndex) and len(original) == len(frame):
        dates = original.index[frame.notna().all(axis=1).to_numpy()]
        return replace(data, dates=dates, _original=original)
    return data


def _dated(frame: pd.DataFrame) -> Data:
    """Dated series with the step that yuima gives all rows: their spacing, in days or seconds."""
    unit = "second" if frame.index.tz else "day"
    steps = ((frame.index[1:] - frame.index[:-1]) / pd.Timedelta(1, unit)).to_numpy()
    shortest = steps.min(initial=np.inf)
    if (steps == shortest).all():
        return setData(frame, time_unit=unit)
    on_a_grid = shortest > 0 and np.allclose(steps / shortest, np.round(steps / shortest), 0, 1e-6)
    if not on_a_grid and unit == "second":
        warn(
            "The times lie on no regular grid, as yuima's fits need. Each step has its own length here."
        )
        return setData(frame, time_unit=unit)
    step = shortest if on_a_grid else 1.0
    if unit == "second" or steps.max() > 4 * step:  # In daily data, a weekend needs no warning.
        warn(
            f"As in yuima, every step counts as {step:g} {unit}s, though the longest lasts {steps.max():g}. "
            "To leave such gaps out, use setData(y.data.original_data, time_unit=..., max_gap=...)."
        )
    return setData(frame, delta=step)


def _yuima(value: RValue, context: Context) -> Yuima:
    data = from_r_value(value["data"], context)
    try:
        model = from_r_value(value["model"], context)
    except YuimaError as error:
        if data is None or context.whole:
            raise
        warn(f"Only the data are read, since the model cannot be: {error}")
        model = None
    states = model.state_variable if model else ()
    if data is not None and data.names != states and sorted(data.names) == sorted(states):
        warn(
            f"As in yuima, the columns {listed(data.names)} stand for the states {listed(states)} "
            "by position, and not by name. They are renamed."
        )
        data = replace(data, names=states)
    return setYuima(data, model, _sampling(value["sampling"], context) if data is None else None)


def _fit(value: RValue, context: Context) -> Fit:
    model = from_r_value(value["model"], context)
    listed_names, estimates = zip(*value["coef"].named_numbers, strict=True)
    if "pi" in listed_names:
        warn("yuima estimated pi, which is the constant here. Rename it before fitting again.")
    covariance = value["vcov"].numbers
    if covariance.shape != (len(estimates),) * 2:
        covariance = np.zeros((len(estimates),) * 2)
    # yuima lists a shared parameter twice, once with variance 0. The other entry is kept.
    names, variances = tuple(dict.fromkeys(listed_names)), covariance.diagonal()
    places = ([k for k, other in enumerate(listed_names) if other == name] for name in names)
    kept = [max(entries, key=lambda k: variances[k]) for entries in places]
    covariance = covariance[np.ix_(kept, kept)]
    unknown = ~(covariance.diagonal() > 0)  # yuima writes 0 for a variance that it did not find.
    covariance[unknown] = covariance[:, unknown] = np.nan
    code = value["details"].named.get("convergence")
    threshold, loss = value.attributes.get("threshold"), float(value["min"].numbers[0])
    if listed_names[: len(names)] != names:
        warn(
            "yuima's min and AIC are left out: it muddles a parameter that both coefficients share."
        )
        loss = np.nan
    return Fit(
        names,
        np.array(estimates)[kept],
        covariance,
        estimator="gaussian",
        min=loss,
        nobs=int(value["nobs"].numbers[0]),
        converged=(code is None or not code.numbers.any()) and loss != _UNDEFINED_LOSS,
        model=model,
        fixed=FrozenDict(
            {k: v for k, v in value["fullcoef"].named_numbers if k and k not in names}
        ),
        threshold=threshold.numbers.item() if threshold and threshold.is_scalar else None,
    )


def _as_poisson(model: Model | None) -> Model | None:
    """R draws a ``setPoisson`` model's jumps in another way, so it must go back as one."""
    return model and replace(model, from_set_poisson=True)


_Restorer = Callable[[dict[str, Any]], Any]
# For each of yuima's classes: how to read its slots, and how to restore the record of ``to_r``.
_READERS: dict[str, tuple[Callable[[RValue, Context], Any], _Restorer | None]] = {
    "yuima": (_yuima, None),
    "yuima.model": (_model, lambda record: setModel(**record)),
    "yuima.poisson": (
        lambda value, context: _as_poisson(_model(value, context)),
        lambda record: _as_poisson(setModel(**record)),
    ),
    "yuima.sampling": (_sampling, None),
    "yuima.data": (_data, data_from_record),
    "yuima.qmle": (_fit, fit_from_record),
    "yuima.CP.qmle": (_fit, fit_from_record),
}
