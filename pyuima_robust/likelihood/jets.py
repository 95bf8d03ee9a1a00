"""Trees together with their first and second derivatives in the free parameters."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from pyuima_robust.arrays import Floats, Values
from pyuima_robust.formula.derivatives import gradients
from pyuima_robust.formula.tree import Node


def gram(left: Floats, right: Floats) -> Floats:
    """For each pair of parameters, the sum over all other axes of ``left * right``."""
    if len(left) > 6:
        return left.reshape(len(left), -1) @ right.reshape(len(right), -1).T
    # For a few long rows, dot products are three times quicker than BLAS's matrix product. They
    # stay one block long, because BLAS would start threads for longer ones and lose by it.
    products = (left[:, None, ..., None, :] @ right[..., None])[..., 0, 0]
    return products if left.ndim == 2 else products.reshape(len(left), len(right), -1).sum(axis=2)


def weighted_gram(left: Floats, right: Floats, weights: Values) -> Floats:
    """``gram`` with a weight for each increment, or one weight for them all."""
    if isinstance(weights, np.ndarray) and weights.ndim:
        return gram(np.multiply(left, weights, order="C"), right)
    return weights * gram(left, right)


def weighted_sums(rows: Floats, weights: Values) -> Floats:
    """Each row's sum, with a weight for each increment or one weight for them all."""
    return rows @ weights if isinstance(weights, np.ndarray) else rows.sum(axis=1) * weights


class JetValues(NamedTuple):
    """Non-zero derivatives as (entry, k, value) and (entry, k, m, value), with k <= m."""

    first: list[tuple[int, int, Values]]
    second: list[tuple[int, int, int, Values]]

    def jacobian(self, parameters: int, count: int, dtype: DTypeLike = float) -> Floats:
        """The first derivatives of a single entry, by parameter and increment."""
        rows = (np.empty if len(self.first) == parameters else np.zeros)((parameters, count), dtype)
        for _, k, value in self.first:
            rows[k] = value
        return rows

    def add_curvature(self, hessian: Floats, weights: Mapping[int, Floats]) -> None:
        """Add the sum over increments of each entry's weight times its second derivatives."""
        for entry, k, m, value in self.second:
            weight = weights[entry]
            term = weight @ value if value.ndim else weight.sum() * value
            hessian[k, m] += term
            if k != m:
                hessian[m, k] += term


class Jet:
    """The layout of some entries' derivatives within the outputs of a compiled program."""

    def __init__(self, entries: Sequence[Node], free: Sequence[str]) -> None:
        first = {
            (entry, k): slope
            for entry, gradient in enumerate(gradients(entries, free))
            for k, slope in gradient.items()
        }
        second = {
            (entry, k, m): bend
            for (entry, k), gradient in zip(first, gradients([*first.values()], free), strict=True)
            for m, bend in gradient.items()
            if k <= m
        }
        self._first, self._second = list(first), list(second)
        # Whether the first derivatives are the same at every point, as in a linear model.
        self.steady = not second
        self.trees = [*first.values(), *second.values()]

    def read(self, outputs: Iterator[Values]) -> JetValues:
        return JetValues(
            [(entry, k, next(outputs)) for entry, k in self._first],
            [(entry, k, m, next(outputs)) for entry, k, m in self._second],
        )
