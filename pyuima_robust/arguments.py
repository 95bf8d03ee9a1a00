"""Checks on the arguments of public calls."""

import inspect
import math
from collections.abc import Callable, Collection, Mapping
from functools import wraps
from numbers import Real
from typing import Any, ParamSpec, TypeVar

import numpy as np
import pandas as pd

from pyuima_robust.errors import YuimaError, listed, suggestion, through_bridge

P = ParamSpec("P")
R = TypeVar("R")

NamedNumbers = Mapping[str, float]

# Arguments of yuima that are accepted and ignored, at the values that describe what we do anyway.
_IGNORED: dict[str, tuple[Any, ...]] = {
    "rcpp": (True, False),
    "print": (False,),
    "method": ("euler",),
    "space_discretized": (False,),
    "symmetrized": (False,),
    "weight": (True, False),
    "hurst": (0.5,),
    "Est_Incr": ("NoIncr",),
    "aggregation": (True,),
}
_IGNORED_BY_FUNCTION: dict[str, dict[str, tuple[Any, ...]]] = {
    "llag": {"verbose": (True, False), "ccor": (True, False), "ci": (False,)},
    "simulate": {"as_yuima": (True,)},  # For bridge.simulate, which always gives yuima's path.
}

# Arguments of yuima that are refused at any other value, each with the reason.
_UNSUPPORTED = {
    **dict.fromkeys(
        ["model_class", "observed_variable", "unobserved_variable", "variable_data_mapping"],
        "state-space models are not supported",
    ),
    **dict.fromkeys(["Est_Incr", "aggregation"], "it belongs to CARMA and COGARCH models"),
    **dict.fromkeys(["space_discretized", "sdelta", "sgrid"], "steps in space are not supported"),
    **dict.fromkeys(["characteristic", "functional"], "asymptotic expansion is not supported"),
    "jump_coeff": "candidates for the jumps are not supported",
    "method": "it has one method",
    "symmetrized": "the symmetrised contrast is not supported",
    "print": "the optimiser prints nothing",
    "envir": "give outside numbers and functions to setModel, as constants= and functions=",
}
_OTHER_CCE_ARGUMENTS = """
    theta kn g refreshing cwise delta adj K c_two J c_multi kernel H c_RK eta m ftregion vol_init
    covol_init nvar_init ncov_init mn alpha frequency avg threshold utime
"""
_UNSUPPORTED_BY_FUNCTION = {
    "llag": dict.fromkeys(["ci", "alpha", "fisher", "bw"], "it gives no intervals or p-values"),
    "cce": dict.fromkeys(_OTHER_CCE_ARGUMENTS.split(), "it belongs to a method other than 'HY'"),
}

# Our functions that yuima has too, so that a message can send a Handle to yuima's own.
_ALSO_IN_YUIMA = {
    "CPoint", "IC", "bns_test", "cce", "lasso", "llag", "mmfrac", "mpv", "qgv", "qmleL", "qmleR",
    "quasilogl", "setData", "setModel", "setSampling", "setYuima", "simulate", "subsampling", "toLatex",
}  # fmt: skip


class HeldByR:
    """Base of ``bridge.Handle``, so that code which may not import the bridge can recognise one."""

    def _zoo_data(self) -> pd.DataFrame:
        raise NotImplementedError


def refuse_handle(given: Any, caller: str) -> None:
    if isinstance(given, HeldByR):
        raise YuimaError(
            f"{caller} cannot take a Handle, which only R understands. yuima's own functions can, "
            f'as in bridge.call("{caller if caller in _ALSO_IN_YUIMA else "qmle"}", ...), and '
            "get_zoo_data gives any series that it holds."
        )


def checks_keywords(function: Callable[P, R]) -> Callable[P, R]:
    """Match arguments as R does, named ones first, and raise a ``YuimaError`` if they do not fit."""
    signature = inspect.signature(function)
    known = signature.parameters.keys() - {"self"}
    slots = [k for k, p in signature.parameters.items() if p.kind is p.POSITIONAL_OR_KEYWORD]
    required = [k for k, p in signature.parameters.items() if p.default is p.empty]
    title, offered = function.__name__, [name for name in signature.parameters if name in known]
    ignored = _IGNORED | _IGNORED_BY_FUNCTION.get(title, {})
    unsupported = _UNSUPPORTED | _UNSUPPORTED_BY_FUNCTION.get(title, {})

    @wraps(function)
    def checked(*args: P.args, **kwargs: P.kwargs) -> R:
        for name in sorted(kwargs.keys() - known):
            value = kwargs.pop(name)
            if np.isscalar(value) and value in ignored.get(name, ()):
                continue
            if reason := unsupported.get(name.replace(".", "_")):
                raise YuimaError(
                    f"{title} does not take {name}={value!r}: {reason}. {through_bridge(title)}"
                )
            raise YuimaError(
                f"{title} has no argument {name!r}.{suggestion(name, offered)} It takes {listed(offered, 24)}."
            )
        free = [slot for slot in slots if slot not in kwargs]
        if len(args) > len(free):
            raise YuimaError(
                f"{title} has too many arguments without names. It takes {listed(offered, 24)}."
            )
        kwargs.update(zip(free, args, strict=False))
        if missing := [name for name in required if name not in kwargs]:
            raise YuimaError(f"{title} needs its argument {missing[0]!r}.")
        for value in kwargs.values():
            refuse_handle(value, title)
        return function(**kwargs)  # type: ignore[call-arg]

    return checked


def real(value: Any, what: str, infinite_ok: bool = False) -> float:
    """``value`` as a float. As in all these checks, ``what`` is its name in the error message."""
    if type(value) is float and math.isfinite(value):
        return value
    if isinstance(value, np.ndarray | pd.Series | list) and np.size(value) == 1:
        value = np.ravel(value)[0].item() if np.ravel(value).dtype != object else value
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
    # A rounding error is forgiven, so that 0.3/0.1 counts as 3.
    nearest = round(number := real(value, what))
    if abs(number - nearest) > 1e-12 * abs(nearest) or nearest < least:
        raise YuimaError(f"{what} must be a whole number of at least {least}, not {value!r}.")
    return int(value) if isinstance(value, int | np.integer) else nearest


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
    if not isinstance(given, (dict, Mapping, pd.Series)):
        raise YuimaError(f"{what} must map names to numbers, as in dict(sigma=1), not {given!r}.")
    numbers = {}
    for name, value in given.items():
        if known is not None and name not in known:
            hint = " pi is the constant here." if name == "pi" else suggestion(str(name), known)
            raise YuimaError(
                f"{what} names {name!r}, which is not a parameter of the model.{hint} "
                f"The parameters are: {listed(known)}."
            )
        plain = type(value) in (float, int) and abs(value) < 1e300  # The usual case, done quickly.
        numbers[name] = float(value) if plain else real(value, f"{what}[{name!r}]", infinite_ok)
    return numbers


def require_names(given: Collection[str], needed: Collection[str], what: str) -> None:
    if missing := [name for name in needed if name not in given]:
        raise YuimaError(f"{what} has no value for {listed(missing)}. Give one for each.")
