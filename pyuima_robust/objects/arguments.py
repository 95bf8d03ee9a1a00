"""Checks on the arguments of public calls."""

import inspect
import math
from collections.abc import Callable, Collection, Mapping
from functools import wraps
from numbers import Real
from typing import Any, ParamSpec, TypeVar

import numpy as np
import pandas as pd

from pyuima_robust.errors import YuimaError, listed, suggestion

P = ParamSpec("P")
R = TypeVar("R")

NamedNumbers = Mapping[str, float]

_OUT_OF_SCOPE = {
    "hurst": "fractional noise is not supported; the noise is always Wiener (hurst = 0.5)",
    "methodfGn": "fractional noise is not supported",
    "model_class": "state-space models are not supported",
    "observed_variable": "state-space models are not supported",
    "unobserved_variable": "state-space models are not supported",
    "space_discretized": "only the Euler scheme in time is supported",
    "Est_Incr": "it belongs to CARMA and COGARCH models, which are not supported",
    "aggregation": "it belongs to CARMA and COGARCH models, which are not supported",
    "random": "random sampling is not supported; draw the times and pass them as grid=",
    "sdelta": "sampling in space is not supported",
    "sgrid": "sampling in space is not supported",
    "interpolation": "subsampling always takes the previous observation",
    "characteristic": "it is not supported",
    "functional": "asymptotic expansion is not supported",
    "rcpp": "there is one engine here, and it is the fast one; leave the argument out",
    "print": "the optimiser prints nothing; leave the argument out",
    "envir": "give outside numbers to setModel as constants=",
}


def checks_keywords(function: Callable[P, R]) -> Callable[P, R]:
    """Answer an unknown keyword with its full name, or with why yuima's is not taken."""
    known = inspect.signature(function).parameters.keys()

    @wraps(function)
    def checked(*args: P.args, **kwargs: P.kwargs) -> R:
        for name in sorted(kwargs.keys() - known):
            if name == "hurst" and isinstance(kwargs[name], float) and kwargs[name] == 0.5:
                del kwargs[name]
                continue
            opening = f"{function.__name__} has no argument {name!r}"
            if reason := _OUT_OF_SCOPE.get(name.replace(".", "_")):
                raise YuimaError(f"{opening}: {reason}.")
            raise YuimaError(f"{opening}.{suggestion(name, known)} It takes {listed(known, 20)}.")
        return function(*args, **kwargs)

    return checked


def real(value: Any, what: str, infinite_ok: bool = False) -> float:
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real):
        raise YuimaError(f"{what} must be a number, not {value!r}.")
    result = float(value)
    if math.isnan(result) or (math.isinf(result) and not infinite_ok):
        raise YuimaError(f"{what} must be a finite number, not {result}.")
    return result


def positive(value: Any, what: str) -> float:
    result = real(value, what)
    if result <= 0:
        raise YuimaError(f"{what} must be above 0, not {result:g}.")
    return result


def whole(value: Any, what: str, least: int = 1) -> int:
    if not real(value, what).is_integer() or value < least:
        raise YuimaError(f"{what} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def fraction(value: Any, what: str) -> float:
    result = real(value, what)
    if not 0 < result < 1:
        raise YuimaError(f"{what} must lie strictly between 0 and 1, not {result:g}.")
    return result


def flag(value: Any, what: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise YuimaError(f"{what} must be True or False, not {value!r}.")
    return bool(value)


def choice(value: Any, what: str, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        hint = suggestion(str(value), options)
        raise YuimaError(f"{what} must be one of {listed(options)}, not {value!r}.{hint}")
    return value


def named_numbers(
    given: Any, what: str, known: Collection[str] | None = None, infinite_ok: bool = False
) -> dict[str, float]:
    """A dict or Series of numbers. With ``known``, any other name is refused."""
    if given is None:
        return {}
    if not isinstance(given, Mapping | pd.Series):
        raise YuimaError(f"{what} must map names to numbers, as in dict(sigma=1), not {given!r}.")
    numbers = {}
    for name, value in given.items():
        if known is not None and name not in known:
            hint = " pi is the constant here." if name == "pi" else suggestion(str(name), known)
            raise YuimaError(
                f"{what} names {name!r}, which is not a parameter of the model.{hint} "
                f"The parameters are: {listed(known)}."
            )
        numbers[name] = real(value, f"{what}[{name!r}]", infinite_ok)
    return numbers


def require_names(given: Collection[str], needed: Collection[str], what: str) -> None:
    if missing := [name for name in needed if name not in given]:
        raise YuimaError(f"{what} has no value for {listed(missing)}. Give one for each.")
