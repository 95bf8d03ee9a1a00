"""What every kernel gives: L = log det S and Q = r' S^-1 r, with their derivatives."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from pyuima_robust.arrays import Floats, Values
from pyuima_robust.formula.codegen import Evaluator
from pyuima_robust.formula.tree import Node
from pyuima_robust.likelihood.contrasts import Slopes
from pyuima_robust.likelihood.jets import weighted_gram
from pyuima_robust.optimise.steps import Quadratic


class Terms(Protocol):
    """One block of increments at one point. X_k stands for S^-1 dS/dtheta_k."""

    @property
    def log_det(self) -> Values: ...

    @property
    def distance(self) -> Floats: ...

    @property
    def traces(self) -> Floats: ...

    @property
    def distance_gradient(self) -> Floats: ...

    def trace_products(self, weights: Values, c: float) -> Floats:
        """The weighted sum over increments of tr(X_k X_m) + c tr(X_k) tr(X_m)."""

    def quadratic(self, slopes: Slopes) -> Quadratic: ...


class Block(Protocol):
    def measure(self, point: Floats) -> tuple[Values, ...]:
        """L and Q."""

    def expand(self, point: Floats) -> Terms: ...


class Kernel(Protocol):
    """
    Attributes:
        groups: The trees that it reads. ``block`` takes an evaluator for each group.
        width: About how many values a pass holds for each increment, beside the trees'.
        operations: About how many a pass makes for each increment. Infinite if it cannot be traced.
    """

    groups: Sequence[Sequence[Node]]
    width: int
    operations: float

    def block(self, evaluators: Sequence[Evaluator]) -> Block: ...


def bend_of_contrast(terms: Terms, slopes: Slopes) -> Values:
    """The part of the Hessian that comes from the contrast's own second derivatives in L and Q."""
    _, by_log_det, by_distance, a, decay = slopes
    if not (isinstance(decay, np.ndarray) or decay):
        return 0.0
    of_distance = terms.distance_gradient
    bend = weighted_gram(of_distance, of_distance, -by_distance * decay)
    if a:
        traces = terms.traces
        half = weighted_gram(traces, traces * (by_log_det / 2) + of_distance * by_distance, -a)
        bend += half + half.T
    return bend
