"""``bridge.call``: any function that yuima exports."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pyuima_robust.bridge import session
from pyuima_robust.bridge.transfer import build, converted
from pyuima_robust.bridge.translate import origin_spec
from pyuima_robust.errors import BridgeError, YuimaError, collected_warnings, listed, suggestion
from pyuima_robust.estimation.fit import Fit
from pyuima_robust.io.r.series import to_frame
from pyuima_robust.io.r.values import RValue, unserialise
from pyuima_robust.laws.streams import Seed, r_seed
from pyuima_robust.objects.data import Data
from pyuima_robust.objects.model import Model
from pyuima_robust.objects.sampling import Sampling
from pyuima_robust.objects.yuima import Yuima

# Arguments that yuima wants as a list, though they hold one entry.
_LISTS = ("df",)


class Handle:
    """An R value with no counterpart here. It can be passed to ``call``, and prints as R prints it.

    Its slots are attributes, with underscores for dots, and also items under their own names.
    """

    def __init__(self, value: Any) -> None:
        self._value = value

    @property
    def slots(self) -> list[str]:
        return list(session.call("parts_of", value=self._value)[0])

    def __getitem__(self, name: str) -> Any:
        names, parts = session.call("parts_of", value=self._value)
        for slot, part in zip(names, parts, strict=True):
            if name in (slot, slot.replace(".", "_")):
                return _from_r(part)
        raise MissingSlot(f"The R object has no slot {name!r}. It has {listed(names, 30)}.")

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return self[name]

    def __dir__(self) -> list[str]:
        return ["slots", *(slot.replace(".", "_") for slot in self.slots)]

    def __repr__(self) -> str:
        return str(session.call("printed", value=self._value)[0])


class MissingSlot(BridgeError, AttributeError):
    """An AttributeError too, so that ``hasattr`` keeps working."""


def call(name: str, /, *args: Any, seed: Seed = None, **kwargs: Any) -> Any:
    """Run one of yuima's functions, as in ``call("cce", y, method="HY")``.

    Arguments travel as R values, and underscores in their names stand for dots. A dict is a named
    list, a list of rows a matrix, and a list of Series one data object in which each series has its
    own times. yuima itself evaluates any formula that it is given as text, so pass none that you do
    not trust. Results come back as our objects, numbers, frames and dicts, or else as a ``Handle``.

    Args:
        seed: Given to R's ``set.seed`` before the call.
    """
    spellings = {
        one: known
        for known in session.call("callable_names")
        for one in (known, known.replace(".", "_"))
    }
    if not isinstance(name, str) or name not in spellings:
        raise BridgeError(f"yuima exports no function {name!r}.{suggestion(str(name), spellings)}")
    pairs = [*(("", value) for value in args), *kwargs.items()]
    as_data = name not in ("setData", "setModel")
    values = tuple(
        _to_r(value, keyword, as_data and k == 0) for k, (keyword, value) in enumerate(pairs)
    )
    keywords = [keyword for keyword, _ in pairs]
    return _from_r(
        session.call(
            "call_named",
            name=spellings[name],
            arguments=values,
            keywords=keywords,
            seed=r_seed(seed),
        )
    )


def _to_r(value: Any, keyword: str, as_data: bool = False) -> Any:
    """What ``session`` can pass. With ``as_data``, series stand for yuima's data object."""
    if isinstance(value, Handle):
        return value._value
    if isinstance(value, Yuima) and value._origin and not (value.model and value.model.functions):
        return session.call("observed", model=None, data=origin_spec(value._origin, value.model))
    if isinstance(value, Yuima | Model | Sampling | Data | Fit):
        return build(value)
    if value is None or isinstance(value, str) or session.is_r_object(value):
        return value
    if isinstance(value, pd.Series) and value.index.inferred_type == "string":
        value = value.to_dict()
    if isinstance(value, pd.Series | pd.DataFrame):
        return session.call("make_series_data", series=_zoo(value)) if as_data else _zoo(value)
    items = list(value.values()) if isinstance(value, Mapping) else value
    several = (
        isinstance(items, list | tuple) and items and all(isinstance(v, pd.Series) for v in items)
    )
    if isinstance(value, Mapping):
        found: Any = {str(key): _to_r(item, str(key)) for key, item in value.items()}
    elif several or (keyword in _LISTS and isinstance(value, list)) or isinstance(value, tuple):
        found = tuple(_to_r(item, "") for item in value)
    else:
        return _array(value)
    return session.call("make_series_data", series=found) if several and as_data else found


def _array(value: Any) -> Any:
    entries = np.array(value, dtype=object)
    kinds = {type(entry) for entry in entries.flat}
    if kinds and kinds <= {bool, np.bool_}:
        return session.call("make_flags", values=entries.astype(float))
    if entries.ndim <= 2 and all(issubclass(kind, int | float | np.number) for kind in kinds):
        return entries.astype(float)
    if entries.ndim <= 2 and all(issubclass(kind, str | int | float | np.number) for kind in kinds):
        texts = [str(entry) for entry in entries.flat]
        return (
            texts
            if entries.ndim == 1
            else session.call("make_text_matrix", entries=texts, rows=len(entries))
        )
    if entries.ndim == 0:
        raise BridgeError(
            f"A {type(value).__name__} cannot be sent to R. An rpy2 object passes as it is."
        )
    return tuple(_to_r(item, "") for item in value)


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


def _from_r(value: Any) -> Any:
    kind, *_ = session.call("kind_of", value=value)
    if kind == "NULL":
        return None
    if kind == "list":
        names, parts = session.call("parts_of", value=value)
        items = [_from_r(part) for part in parts]
        keys = [
            name if name and list(names).count(name) == 1 else k for k, name in enumerate(names)
        ]
        return dict(zip(keys, items, strict=True)) if any(names) else items
    try:
        if kind == "plain":
            return _plain(unserialise(session.serialised(value)))
        if kind == "S4":
            with collected_warnings() as doubts:
                found = converted(value, whole=True)
            if found is not None and not doubts:
                return found
    except YuimaError:
        pass  # It has no counterpart here, and R still has it whole.
    return Handle(value)


def _plain(value: RValue) -> Any:
    if {"data.frame", "zoo", "ts"} & set(value.classes):
        frame = to_frame(value)
        return (
            frame
            if "dim" in value.attributes or value.kind == "VEC"
            else frame.iloc[:, 0].rename(None)
        )
    if value.classes and not {"Latex", "table", "logLik"} & set(value.classes):
        raise YuimaError("Only R knows what it means.")
    entries: Any = np.array(value.strings, object) if value.kind == "STR" else value.numbers
    if value.kind == "LGL" and not np.isnan(entries).any():
        entries = entries.astype(bool)
    if "dim" in value.attributes:
        entries = entries.reshape(value.attributes["dim"].numbers.astype(int), order="F")
        labels = (
            [part.strings or None for part in value.attributes["dimnames"].items]
            if "dimnames" in value.attributes
            else []
        )
        return pd.DataFrame(entries, *labels) if len(labels) == 2 else entries
    if names := value.attribute_strings("names"):
        return pd.Series(entries, names)
    return (
        entries.item()
        if len(entries) == 1
        else entries.tolist()
        if value.kind == "STR"
        else entries
    )
