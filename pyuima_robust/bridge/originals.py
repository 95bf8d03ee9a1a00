"""Remember the R value behind each result, so that what comes out of R goes back in whole.

A frame cannot say whether it was a matrix or a zoo, nor a dict which class its list had.
"""

import weakref
from typing import Any, TypeVar

import numpy as np
import pandas as pd

T = TypeVar("T")


# Python's own dict, list and float cannot be weakly referenced.
class RDict(dict[Any, Any]):
    pass


class RList(list[Any]):
    pass


class RNumber(float):
    pass


# By the result's id: R's value, and a copy that shows whether the result has been changed since.
_known: dict[int, tuple[Any, Any]] = {}


def remember(result: T, in_r: Any) -> T:
    """Keep R's value for as long as ``result`` lives. A plain number or string needs none."""
    if not isinstance(result, bool | str) and type(result) is not float:
        mutable = isinstance(result, dict | list | np.ndarray | pd.Series | pd.DataFrame)
        _known[id(result)] = in_r, result.copy() if mutable else None  # type: ignore[attr-defined]
        weakref.finalize(result, _known.pop, id(result), None)
    return result


def original(result: Any) -> Any:
    """R's own value, or None if ``result`` did not come from R or has been changed."""
    return _known[id(result)][0] if id(result) in _known and _unchanged(result) else None


def source(result: Any) -> Any:
    """The value from R that ``result`` began as, changed or not."""
    return _known.get(id(result), (None,))[0]


def _unchanged(result: Any) -> bool:
    _, copy = _known.get(id(result), (None, None))
    if copy is None:
        return True
    if isinstance(copy, dict):
        same_keys = list(copy) == list(result)
        return same_keys and _same_items(list(copy.values()), list(result.values()))
    if isinstance(copy, list):
        return _same_items(copy, result)
    if isinstance(copy, np.ndarray):
        return np.array_equal(copy, result, equal_nan=copy.dtype.kind == "f")
    return bool(copy.equals(result))


def _same_items(before: list[Any], now: list[Any]) -> bool:
    return list(map(id, before)) == list(map(id, now)) and all(map(_unchanged, now))
