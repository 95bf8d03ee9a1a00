"""The array types, and the few operations on arrays, that every layer shares."""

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

# Until glibc has once freed a large block, it returns freed arrays to the system, and each pass over
# the data must fault their pages in again. Freeing this block, which is never touched, ends that and
# saves a third of the time of a pass.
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
    """The values, with zero in place of any that is not finite."""
    return np.where(np.isfinite(values), values, 0.0)


def ranked(values: Floats, share: float) -> Floats:
    """Along the last axis, the value with this share of the others below it. NaN ranks highest.

    It is a quantile without NumPy's interpolation, which takes several times as long.
    """
    rank = int(share * values.shape[-1])
    return np.partition(values, rank)[..., rank]
