"""The arguments of ``bridge.call``, as what ``session`` can pass to R."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pyuima_robust.bridge import session
from pyuima_robust.bridge.originals import original, source
from pyuima_robust.bridge.transfer import build
from pyuima_robust.bridge.translate import origin_spec
from pyuima_robust.errors import BridgeError
from pyuima_robust.estimation.fit import Fit
from pyuima_robust.objects.data import Data
from pyuima_robust.objects.model import Model
from pyuima_robust.objects.sampling import Sampling
from pyuima_robust.objects.yuima import Yuima

# Where yuima wants a list of vectors, and would misread a matrix in silence.
_LISTS_OF_VECTORS = {"r", "grid", "threshold"}
# Where it wants a function or an expression, and not its text.
_CODE = {
    "cce": {"g", "kernel"},
    "phi.test": {"phi"},
    "setFunctional": {"f", "F"},
    "setLaw": {"rng", "density", "cdf", "quant", "characteristic"},
}
_LOOKS_LIKE_CODE = re.compile(r"\s*(function|expression|\\)\s*\(")
_USE_R_CODE = 'Mark R code as such, as in bridge.r_code("function(x) x^2") or bridge.r_code("expression(x/2)").'


def argument(function: str, name: str, value: Any) -> Any:
    """``value`` as the argument ``name`` of yuima's ``function``."""
    if name in _CODE.get(function, ()) and _holds_text(value):
        raise BridgeError(
            f"{function} needs R code for {name}, and text is never run. {_USE_R_CODE}"
        )
    if name in _LISTS_OF_VECTORS and _is_nested(value) and original(value) is None:
        return tuple(map(sent, value))
    return sent(value, name)


def as_data(value: Any) -> Any:
    """yuima's data object if ``value`` is one or more series, and otherwise None."""
    if isinstance(value, pd.DataFrame) and _is_timed(value) and value.isna().any(axis=None):
        value = {name: column.dropna() for name, column in value.items()}
    items = list(value.values()) if isinstance(value, Mapping) else value
    if isinstance(items, list | tuple):
        timed = bool(items) and all(isinstance(v, pd.Series) and _is_timed(v) for v in items)
    else:
        timed = isinstance(value, pd.Series | pd.DataFrame) and _is_timed(value)
    return session.call("make_series_data", series=sent(value)) if timed else None


def sent(value: Any, name: str = "") -> Any:
    """Any value in a form that ``session`` passes to R. ``name`` is its keyword or its key."""
    if (in_r := original(value)) is not None:
        return in_r
    if isinstance(value, Yuima) and value._origin and not (value.model and value.model.functions):
        return session.call("observed", model=None, data=origin_spec(value._origin, value.model))
    if isinstance(value, Yuima | Model | Sampling | Data | Fit):
        return build(value)
    if isinstance(value, str) and _LOOKS_LIKE_CODE.match(value):
        raise BridgeError(f"{value[:40]!r} is text, and text is never run. {_USE_R_CODE}")
    if value is None or isinstance(value, str) or session.is_r_object(value):
        return value
    if isinstance(value, pd.Series | pd.DataFrame):
        return _zoo(value) if _is_timed(value) else _labelled(value)
    if isinstance(value, Mapping):
        return _named_list(value)
    return tuple(map(sent, value)) if _is_r_list(value, name) else _array(value)


def _is_r_list(value: Any, name: str) -> bool:
    """A tuple is always an R list. A Python list is one if it holds series, or a law of jumps."""
    if isinstance(value, list):
        return name == "df" or any(isinstance(item, pd.Series) for item in value)
    return isinstance(value, tuple)


def _holds_text(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return any(map(_holds_text, value))
    return isinstance(value, str)


def _is_nested(value: Any) -> bool:
    several = isinstance(value, list) or (isinstance(value, np.ndarray) and value.ndim == 2)
    return several and any(isinstance(row, list | tuple | np.ndarray | range) for row in value)


def _is_timed(table: pd.Series | pd.DataFrame) -> bool:
    return table.index.inferred_type != "string"


def _named_list(given: Mapping[Any, Any]) -> Any:
    # Keys may be the user's own parameters, so only this one of yuima's is respelt.
    spelling = {"measure_type": "measure.type"} if "df" in given else {}
    found = {spelling.get(key, str(key)): sent(item, str(key)) for key, item in given.items()}
    if (earlier := source(given)) is not None:
        return session.call("with_class_of", value=found, other=earlier)
    return found


def _labelled(table: pd.Series | pd.DataFrame) -> Any:
    if isinstance(table, pd.Series):
        return _named_list(table.to_dict())
    labels = {"rows": list(map(str, table.index)), "columns": list(map(str, table.columns))}
    return session.call("make_labelled_matrix", values=_array(table.to_numpy()), **labels)


def _array(value: Any) -> Any:
    """A vector or matrix of truth values, numbers or text. Anything else goes as a list."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "fiu":
        entries, kinds = value, {float}
    else:
        entries = np.array(value, dtype=object)
        kinds = {type(entry) for entry in entries.flat}
    if kinds and kinds <= {bool, np.bool_}:
        return session.call("make_flags", values=entries.astype(float))
    if all(issubclass(kind, int | float | np.number) for kind in kinds):
        return entries.astype(float)
    if entries.ndim <= 2 and all(issubclass(kind, str | int | float | np.number) for kind in kinds):
        texts = [str(entry) for entry in entries.flat]
        if entries.ndim == 1:
            return texts
        return session.call("make_text_matrix", entries=texts, rows=len(entries))
    if callable(value):
        raise BridgeError(f"R cannot call a Python function. {_USE_R_CODE}")
    if entries.ndim == 0:
        raise BridgeError(
            f"A {type(value).__name__} cannot be sent to R. An rpy2 object passes as it is."
        )
    return tuple(map(sent, value))


def _zoo(series: pd.Series | pd.DataFrame) -> Any:
    times, zone = series.index, None
    if isinstance(times, pd.DatetimeIndex):
        zone = "" if times.tz is None and times.is_normalized else str(times.tz or "UTC")
        times = (times - pd.Timestamp(0, tz=times.tz and "UTC")).total_seconds()
    try:
        numbers, times = series.to_numpy(float), np.asarray(times, float)
    except (TypeError, ValueError) as error:
        raise BridgeError(
            f"A series for R needs numbers, indexed by dates or numbers: {error}."
        ) from None
    names = list(map(str, series.columns)) if isinstance(series, pd.DataFrame) else []
    return session.call("make_zoo", values=numbers, names=names, times=times, zone=zone)
