"""The kernel for many states whose S is one matrix, but for a known factor of each state.

Sums over the increments are then taken first, and the parameters meet only in small matrices.
The equations are those of ``MatrixTerms``.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs

from pyuima_robust.arrays import Floats, Values
from pyuima_robust.formula.algebra import add, div, log_abs, mul
from pyuima_robust.formula.codegen import Evaluator
from pyuima_robust.formula.tree import TWO, Node
from pyuima_robust.likelihood.contrasts import Slopes, total
from pyuima_robust.likelihood.jets import Jet, weighted_sums
from pyuima_robust.likelihood.kernels.base import bend_of_contrast
from pyuima_robust.likelihood.kernels.matrix import SINGULAR
from pyuima_robust.likelihood.transition import Cell
from pyuima_robust.optimise.steps import Quadratic, is_regular


class ConstantKernel:
    """For S_ij = f_i f_j C_ij, where the ``factors`` f hold no free parameter, and C no series."""

    def __init__(
        self,
        residuals: Sequence[Node],
        factors: Sequence[Node],
        constant: dict[Cell, Node],
        free: Sequence[str],
    ) -> None:
        self.dimension, self.parameters = len(residuals), len(free)
        self.rows, self.columns = np.array(list(constant)).T
        residuals, entries = list(map(div, residuals, factors)), list(constant.values())
        self.variance_jet, self.residual_jet = Jet(entries, free), Jet(residuals, free)
        values = [mul(TWO, add(*map(log_abs, factors))), *residuals, *entries]
        derivatives = [*self.variance_jet.trees, *self.residual_jet.trees]
        self.groups: Sequence[Sequence[Node]] = [values, [*values, *derivatives]]
        # Each block pays for the small matrices again, so blocks are long.
        self.width, self.operations = self.dimension, math.inf

    def block(self, evaluators: Sequence[Evaluator]) -> "ConstantBlock":
        return ConstantBlock(self, *evaluators)


class ConstantBlock:
    def __init__(self, kernel: ConstantKernel, values: Evaluator, everything: Evaluator) -> None:
        self._kernel, self._values, self._everything = kernel, values, everything

    def measure(self, point: Floats) -> tuple[Values, ...]:
        terms = ConstantTerms(self._kernel, iter(self._values(*point)))
        return terms.log_det, terms.distance

    def expand(self, point: Floats) -> "ExpandedTerms":
        return ExpandedTerms(self._kernel, iter(self._everything(*point)))


class ConstantTerms:
    """L and Q, with P = C^-1 and v = P r."""

    def __init__(self, kernel: ConstantKernel, outputs: Iterator[Values]) -> None:
        of_factors = next(outputs)
        residuals = np.array([next(outputs) for _ in range(kernel.dimension)])
        lower = np.zeros((kernel.dimension, kernel.dimension))
        lower[kernel.rows, kernel.columns] = [next(outputs) for _ in kernel.rows]
        root, failed = dpotrf(lower, lower=True)
        if failed or not is_regular(root, lower, SINGULAR):
            root = np.full_like(root, np.nan)
        self._precision = dpotrs(root, np.eye(len(root)), lower=True)[0]
        self._solved = self._precision @ residuals
        self.log_det = of_factors + 2 * np.log(root.diagonal()).sum()
        self.distance = np.einsum("in,in->n", residuals, self._solved)


class ExpandedTerms(ConstantTerms):
    def __init__(self, kernel: ConstantKernel, outputs: Iterator[Values]) -> None:
        super().__init__(kernel, outputs)
        self._kernel, size, count = kernel, kernel.dimension, len(self.distance)
        self._variance = kernel.variance_jet.read(outputs)
        self._mean = kernel.residual_jet.read(outputs)

        # dC_k, by parameter and cell, and as matrices.
        self._by_cell = np.zeros((kernel.parameters, len(kernel.rows)))
        for cell, k, slope in self._variance.first:
            self._by_cell[k, cell] = slope
        self._slopes = np.zeros((kernel.parameters, size, size))
        self._slopes[:, kernel.rows, kernel.columns] = self._by_cell
        self._slopes[:, kernel.columns, kernel.rows] = self._by_cell
        self._relative = self._precision @ self._slopes
        self._traces = np.einsum("kii->k", self._relative)

        # A row for each dr_k of a state that is not zero, with that state and its parameter.
        first = self._mean.first
        self._moves, self._moved = np.empty((len(first), count)), [i for i, _, _ in first]
        self._owners = np.zeros((kernel.parameters, len(first)))
        for row, (_, k, slope) in enumerate(first):
            self._moves[row], self._owners[k, row] = slope, 1

    @property
    def traces(self) -> Floats:
        return np.broadcast_to(self._traces[:, None], (len(self._traces), len(self.distance)))

    def _pairs(self, left: Floats, right: Floats) -> Floats:
        """tr(left_k right_m)."""
        shape = len(left), self._kernel.dimension**2
        return left.reshape(shape) @ right.swapaxes(1, 2).reshape(shape).T

    @cached_property
    def _products(self) -> Floats:
        return self._pairs(self._relative, self._relative)

    def trace_products(self, weights: Values, c: float) -> Floats:
        both = self._products + c * np.outer(self._traces, self._traces)
        return total(weights, len(self.distance)) * both

    @cached_property
    def _mean_pulls(self) -> Floats:
        """The terms of 2 v' dr."""
        return 2 * self._moves * self._solved[self._moved]

    @property
    def _multiplicity(self) -> Floats:
        return np.where(self._kernel.rows == self._kernel.columns, 1.0, 2.0)

    @cached_property
    def distance_gradient(self) -> Floats:
        kernel, solved = self._kernel, self._solved
        gradient = self._owners @ self._mean_pulls
        if self._variance.first:
            squares = solved[kernel.rows] * solved[kernel.columns]
            gradient -= (self._by_cell * self._multiplicity) @ squares
        return gradient

    def _of_means(self, weights: Values) -> Floats:
        """The weighted sum of dr_k' P dr_m."""
        products = (self._moves * weights) @ self._moves.T
        products *= self._precision[np.ix_(self._moved, self._moved)]
        return self._owners @ products @ self._owners.T

    def quadratic(self, slopes: Slopes) -> Quadratic:
        kernel, count, by_distance = self._kernel, len(self.distance), slopes.by_distance
        pulled, of_log_det = self._solved * by_distance, total(slopes.by_log_det, count)
        gradient = self._owners @ weighted_sums(self._mean_pulls, by_distance)
        hessian, information = self._of_means(2 * by_distance), self._of_means(1.0)
        self._mean.add_curvature(hessian, dict(enumerate(2 * pulled)))

        if self._variance.first:
            scatter = pulled @ self._solved.T
            by_entry = of_log_det * self._precision - scatter
            by_cell = by_entry[kernel.rows, kernel.columns] * self._multiplicity
            gradient += self._by_cell @ by_cell
            information += count / 2 * self._products
            hessian += 2 * self._pairs(self._relative, scatter @ self._slopes)
            hessian -= of_log_det * self._products
            self._variance.add_curvature(hessian, dict(enumerate(by_cell)))
            mixed = np.einsum("kej,ej->ke", self._relative[:, self._moved], self._moves @ pulled.T)
            mixed = mixed @ self._owners.T
            hessian -= 2 * (mixed + mixed.T)
        hessian += bend_of_contrast(self, slopes)
        return Quadratic(slopes.terms.sum(), gradient, hessian, information)
