"""Array types shared by every layer."""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]
Positions: TypeAlias = NDArray[np.intp]

# What a formula evaluates to: one number where it does not vary along the path, else an array.
Values: TypeAlias = Any

P = ParamSpec("P")
R = TypeVar("R")

# glibc returns freed memory to the system, to be faulted in again on the next pass, until it has
# once freed a large block. This untouched one costs nothing and spares a third of a pass.
np.empty(2**21)


def quietly(function: Callable[P, R]) -> Callable[P, R]:
    """Silence NumPy within ``function``: there NaN marks a point outside a model's domain."""

    @wraps(function)
    def quiet(*args: P.args, **kwargs: P.kwargs) -> R:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return quiet


def beside(rows: Flags) -> Flags:
    """The rows that have one of ``rows`` for a neighbour."""
    return np.append(rows[1:], False) | np.append(False, rows[:-1])


def known(values: Floats) -> Floats:
    """With zero in place of whatever is not finite."""
    return np.where(np.isfinite(values), values, 0.0)


def ranked(values: Floats, share: float) -> Floats:
    """Along the last axis, the value with this share of the others below it. NaN ranks highest.

    It is a quantile without NumPy's interpolation, which takes several times as long.
    """
    rank = int(share * values.shape[-1])
    return np.partition(values, rank)[..., rank]
