"""``bridge.call``: any function that yuima exports."""

import keyword
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from pyuima_robust.arguments import HeldByR, fraction
from pyuima_robust.bridge import sending, session
from pyuima_robust.bridge.originals import RDict, RList, remember
from pyuima_robust.bridge.paths import warn_of_narrow_law
from pyuima_robust.bridge.plain import plain
from pyuima_robust.bridge.transfer import converted
from pyuima_robust.errors import BridgeError, YuimaError, collected_warnings, listed, suggestion
from pyuima_robust.io.r.values import unserialise
from pyuima_robust.laws.streams import Seed, r_seed
from pyuima_robust.objects.data import Data
from pyuima_robust.objects.model import Model
from pyuima_robust.objects.set_model import in_order_of_states
from pyuima_robust.objects.yuima import Yuima
from pyuima_robust.realised.ticks import warn_of_dropped_ticks

# The first argument of these is a series or a matrix as it stands, and not yuima's data object.
_TAKE_BARE_SERIES = {"setData", "setModel", "wllag", "fitCIR"}
# These take each series at its own times.
_OF_TICKS = {
    *("bns.test", "cce", "cce.factor", "hyavar", "llag", "llag.test", "lm.jumptest", "lmm"),
    *("medrv", "medrv.test", "minrv", "minrv.test", "mllag", "mpv", "pz.test"),
}
# In R these are functions of a fit, and a user may look for them among its slots.
_GENERICS = ("coef", "vcov", "logLik", "AIC", "BIC", "toLatex")


class Handle(HeldByR):
    """An R value with no counterpart here. It can be passed to ``call``, and prints as R prints it.

    Its slots are attributes, with underscores for dots, and also items under their own names.
    A fit also has ``se``, ``confint()`` and ``summary()``.
    """

    def __init__(self, value: Any) -> None:
        self._value = value
        remember(self, value)

    @property
    def slots(self) -> list[str]:
        """The names of its parts."""
        return list(session.call("parts_of", value=self._value)[0])

    def __getitem__(self, name: str) -> Any:
        names, parts = session.call("parts_of", value=self._value)
        for slot, part in zip(names, parts, strict=True):
            if name in _spellings(slot):
                return _from_r(part)
        route = f' Try bridge.call("{name}", x).' if name in _GENERICS else ""
        raise MissingSlot(f"The R object has no slot {name!r}. It has {listed(names, 30)}.{route}")

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name in ("summary", "se", "confint") and name not in self.slots:
            if name == "summary":
                return self._summary
            if {"coef", "vcov"} <= set(self.slots):
                return self._se() if name == "se" else self._confint
        return self[name]

    def _se(self) -> pd.Series:
        covariance, names = self["vcov"], self["coef"].index
        variances = pd.Series(np.diag(covariance), getattr(covariance, "index", None))
        if not isinstance(covariance, pd.DataFrame) and len(variances) == len(names):
            variances.index = names
        # yuima writes 0 for unknown, and may list a shared parameter twice.
        known = variances[variances > 0].groupby(level=0).max()
        return np.sqrt(known.reindex(names))

    def _confint(self, level: float = 0.95) -> pd.DataFrame:
        """Wald intervals."""
        tail = (1 - fraction(level, "level")) / 2
        reach, estimates = -ndtri(tail) * self._se().to_numpy(), self["coef"]
        labels = (f"{100 * side:g} %" for side in (tail, 1 - tail))
        return pd.DataFrame(dict(zip(labels, (estimates - reach, estimates + reach), strict=True)))

    def _summary(self) -> Any:
        return call("summary", self)

    def _zoo_data(self) -> pd.DataFrame:
        if not {"data", "Data", "zoo.data"} & set(self.slots):
            raise BridgeError(
                f"This R object holds no data. Its slots are {listed(self.slots, 30)}."
            )
        found = call("get.zoo.data", self["Data"] if "Data" in self.slots else self)
        if not found:
            raise BridgeError('This R object holds no data yet. Try bridge.call("simulate", x).')
        if not isinstance(found, dict):
            found = {f"Series {k}": series for k, series in enumerate(found, 1)}
        return pd.DataFrame(
            {name: pd.DataFrame(series).iloc[:, 0] for name, series in found.items()}
        )

    def __dir__(self) -> list[str]:
        return ["slots", *(slot.replace(".", "_") for slot in self.slots)]

    def __repr__(self) -> str:
        return str(session.call("printed", value=self._value)[0])


class MissingSlot(BridgeError, AttributeError):
    """An AttributeError too, so that ``hasattr`` keeps working."""


def r_code(text: str) -> Handle:
    """Run R code that you trust, to make an argument for ``call``: a function, say, or an expression.

    This is the only way in which the bridge runs text. Names that the code assigns stay its own.

    Args:
        text: Such as ``"function(x) 1 - x + x*log(x)"`` or ``"expression(x/2)"``.
    """
    if not isinstance(text, str):
        raise BridgeError(f"r_code needs R code as text, not a {type(text).__name__}.")
    return Handle(session.call("run_code", text=text))


def call(name: str, /, *args: Any, seed: Seed = None, **kwargs: Any) -> Any:
    """Run one of yuima's functions, as in ``call("cce", y, method="PHY")``.

    Results come back as our objects, numbers, frames and dicts, or else as a ``Handle``. Any of
    them, passed back unchanged, is the very value that R made. yuima itself evaluates any formula
    that it is given as text, so pass none that you do not trust.

    Args:
        name: The function, with underscores or dots.
        *args: They travel as R values. A dict is a named list, a tuple a list, and a list of rows a
            matrix. Series, as the first argument, are one data object in which each has its own
            times. R functions and expressions come from ``r_code``.
        seed: Given to R's ``set.seed`` before the call.
        **kwargs: The same, with underscores for dots, and ``from_`` and ``lambda_`` for Python's words.
    """
    spellings = {
        one: known for known in session.call("callable_names") for one in _spellings(known)
    }
    if not isinstance(name, str) or name not in spellings:
        raise BridgeError(f"yuima exports no function {name!r}.{suggestion(str(name), spellings)}")
    function = spellings[name]
    formals = list(session.call("argument_names", name=function))
    keywords = [_r_keyword(given, formals) for given in kwargs]
    # As in R, the arguments with no keyword fill the places that the keywords leave.
    unnamed = [formal for formal in formals if formal not in keywords] + [""] * len(args)
    names, given = [*unnamed[: len(args)], *keywords], [*args, *kwargs.values()]
    subject = dict(zip(names, given, strict=True)).get(formals[0]) if formals else None
    _warn_of_silent_faults(function, subject, dict(zip(names, given, strict=True)))
    if function == "simulate" and (model := _model_of(subject)) and "xinit" in names:
        at = names.index("xinit")
        given[at] = in_order_of_states(given[at], model.state_variable)

    values = []
    for k, (formal, value) in enumerate(zip(names, given, strict=True)):
        first = (k == 0 or value is subject) and function not in _TAKE_BARE_SERIES
        data = sending.as_data(value) if first else None
        values.append(sending.argument(function, formal, value) if data is None else data)
    return _from_r(
        session.call(
            "call_named",
            name=function,
            arguments=tuple(values),
            keywords=[""] * len(args) + keywords,
            seed=r_seed(seed),
        )
    )


def _spellings(name: str) -> tuple[str, ...]:
    """An R name as it is, and as Python can spell it: ``bns_test``, or ``from_``."""
    return name, name.replace(".", "_") + ("_" if keyword.iskeyword(name) else "")


def _r_keyword(given: str, formals: list[str]) -> str:
    """R's own spelling of a keyword argument."""
    if given in formals:
        return given
    if given.endswith("_") and keyword.iskeyword(given[:-1]):
        return given[:-1]
    return given.replace("_", ".")


def _model_of(subject: Any) -> Model | None:
    model = subject.model if isinstance(subject, Yuima) else subject
    return model if isinstance(model, Model) else None


def _warn_of_silent_faults(function: str, subject: Any, arguments: dict[str, Any]) -> None:
    """Warn of what yuima would get wrong in silence. ``subject`` is the function's first argument."""
    data = subject.data if isinstance(subject, Yuima) else subject
    if function in _OF_TICKS and isinstance(data, Data):
        warn_of_dropped_ticks(data, function)
    draws_jumps = function == "simulate" and arguments.get("increment.L") is None
    if draws_jumps and (model := _model_of(subject)):
        warn_of_narrow_law(model, dict(arguments.get("true.parameter", {})))


def _from_r(value: Any) -> Any:
    """R's value as our object, as plain Python, or else as a Handle."""
    (kind,) = session.call("kind_of", value=value)
    if kind == "NULL":
        return None
    if kind == "list":
        names, parts = session.call("parts_of", value=value)
        items = [_from_r(part) for part in parts]
        keys = [  # An item with no name of its own goes by its position.
            name if name and list(names).count(name) == 1 else k for k, name in enumerate(names)
        ]
        return remember(RDict(zip(keys, items, strict=True)) if any(names) else RList(items), value)
    try:
        if kind == "plain":
            return remember(plain(unserialise(session.serialised(value))), value)
        if kind == "S4":
            with collected_warnings() as notes:
                found = converted(value, whole=True)
            if found is not None and not notes:
                return remember(found, value)
    except YuimaError:
        pass  # It has no counterpart here, and R still has it whole.
    return Handle(value)
