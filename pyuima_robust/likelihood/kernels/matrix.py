"""The kernel for several states.

Only the entries of S = sigma sigma' are differentiated symbolically. S is inverted numerically,
so compiling stays quick in any dimension. The increments lie along the last axis of each array,
and that axis has length 1 where a matrix is the same for them all.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from pyuima_robust.arrays import Floats, Values
from pyuima_robust.formula.codegen import Evaluator
from pyuima_robust.formula.tracing import if_at_most
from pyuima_robust.formula.tree import Node, names_in
from pyuima_robust.likelihood.contrasts import Slopes, total
from pyuima_robust.likelihood.jets import Jet, gram, weighted_gram, weighted_sums
from pyuima_robust.likelihood.kernels.base import bend_of_contrast
from pyuima_robust.likelihood.transition import Cell, Step
from pyuima_robust.optimise.steps import Quadratic

# A pivot this small beside its diagonal entry is rounding noise: the matrix is singular.
SINGULAR = 1e-14


def invert(lower: Mapping[Cell, Values], size: int) -> tuple[Floats, Values]:
    """Inverses and log-determinants of positive definite matrices, given their lower triangles.

    Gauss-Jordan sweeps over all increments at once are far quicker than LAPACK on each small
    matrix, and an entry that is one number for them all stays so for as long as it can.
    """
    work, pivots = dict(lower), []
    for k in range(size):
        pivot = if_at_most(work[k, k], SINGULAR * lower[k, k] if k else 0.0, np.nan, work[k, k])
        pivots.append(pivot)
        reciprocal = 1 / pivot
        column = {i: work[max(i, k), min(i, k)] for i in range(size) if i != k}
        for i, entry in column.items():
            work[max(i, k), min(i, k)] = ratio = entry * reciprocal
            for j in (j for j in column if j <= i):
                work[i, j] = work[i, j] - ratio * column[j]
        work[k, k] = -reciprocal
    inverses = np.empty((size, size, max(entry.size for entry in work.values())), pivot.dtype)
    for (i, j), entry in work.items():
        inverses[j, i] = np.negative(entry, out=inverses[i, j])
    # Logarithms are the dearest step, and a product of two pivots stays in range.
    logs = (np.log(reduce(np.multiply, pivots[k : k + 2])) for k in range(0, size, 2))
    return inverses, reduce(np.add, logs)


class MatrixKernel:
    def __init__(self, step: Step, free: Sequence[str]) -> None:
        residuals, variance = step.residuals, list(step.variance.values())
        self.dimension, self.parameters = len(residuals), len(free)
        self.cells = list(step.variance)
        self.variance_jet, self.residual_jet = Jet(variance, free), Jet(residuals, free)
        self.variance_moves = not set(free).isdisjoint(names_in(variance))
        values = [*residuals, *variance]
        derivatives = [*self.variance_jet.trees, *self.residual_jet.trees]
        self.groups: Sequence[Sequence[Node]] = [values, [*values, *derivatives]]
        self.width = max(self.parameters, 1) * self.dimension**2
        self.operations: float = 2 * self.dimension**3 + (4 + self.parameters) * self.width

    def block(self, evaluators: Sequence[Evaluator]) -> "MatrixBlock":
        return MatrixBlock(self, *evaluators)


class MatrixBlock:
    def __init__(self, kernel: MatrixKernel, values: Evaluator, everything: Evaluator) -> None:
        self._kernel, self._values, self._everything = kernel, values, everything
        self._held_inverse: tuple[Floats, Values] | None = None

    def _solve(self, outputs: tuple[Values, ...]) -> "_Solved":
        kernel = self._kernel
        entries = outputs[kernel.dimension : kernel.dimension + len(kernel.cells)]
        lower = dict(zip(kernel.cells, entries, strict=True))
        precision, log_det = self._held_inverse or invert(lower, kernel.dimension)
        if not kernel.variance_moves:
            self._held_inverse = precision, log_det
        residuals = np.array(outputs[: kernel.dimension])
        solved = _times(precision, residuals)
        distance = np.einsum("in,in->n", residuals, solved)
        return _Solved(log_det, distance, precision, solved)

    def measure(self, point: Floats) -> tuple[Values, ...]:
        return self._solve(self._values(*point))[:2]

    def expand(self, point: Floats) -> "MatrixTerms":
        kernel, outputs = self._kernel, self._everything(*point)
        derivatives = outputs[kernel.dimension + len(kernel.cells) :]
        return MatrixTerms(kernel, self._solve(outputs), iter(derivatives))


class _Solved(NamedTuple):
    log_det: Values
    distance: Floats
    precision: Floats
    solved: Floats


def _times(matrices: Floats, vectors: Floats) -> Floats:
    if matrices.shape[-1] == 1:
        return matrices[..., 0] @ vectors
    return np.einsum("ijn,...jn->...in", matrices, vectors)


class MatrixTerms:
    """With P = S^-1, v = P r and X_k = P dS_k:

    dL_k = tr X_k,             d2L_km = tr(P d2S_km) - tr(X_k X_m),
    dQ_k = v'(dr_k - u_k),     d2Q_km = 2 u_k' P u_m - v' d2S_km v + 2 v' d2r_km,

    where u_k = dS_k v - dr_k.
    """

    def __init__(self, kernel: MatrixKernel, at: _Solved, derivatives: Iterator[Values]) -> None:
        self._kernel = kernel
        self.log_det, self.distance, self._precision, self._solved = at
        self._variance = kernel.variance_jet.read(derivatives)
        self._mean = kernel.residual_jet.read(derivatives)

    @cached_property
    def _variance_slopes(self) -> dict[tuple[int, int], list[tuple[int, Values]]]:
        """The non-zero entries of each dS_k, as (row, value) by parameter and column."""
        columns = defaultdict(list)
        for cell, k, slope in self._variance.first:
            i, j = self._kernel.cells[cell]
            columns[k, j].append((i, slope))
            if i != j:
                columns[k, i].append((j, slope))
        return columns

    @cached_property
    def _relative_slopes(self) -> Floats:
        """X, by parameter, column, row and increment."""
        precision = self._precision
        length = max([precision.shape[-1], *(slope.size for *_, slope in self._variance.first)])
        return self._applied(precision, (len(precision), length))

    def _applied(self, operand: Floats, shape: tuple[int, ...]) -> Floats:
        """Each dS_k times ``operand``, with no work spent on its zeros."""
        product = np.empty((self._kernel.parameters, self._kernel.dimension, *shape), operand.dtype)
        for place in itertools.product(*map(range, product.shape[:2])):
            if place not in self._variance_slopes:
                product[place] = 0
                continue
            (row, slope), *others = self._variance_slopes[place]
            np.multiply(operand[row], slope, out=(target := product[place]))
            for row, slope in others:
                target += operand[row] * slope
        return product

    @cached_property
    def _mean_slopes(self) -> Floats:
        slopes = np.zeros((self._kernel.parameters, *self._solved.shape), self._solved.dtype)
        for i, k, slope in self._mean.first:
            slopes[k, i] = slope
        return slopes

    @cached_property
    def _shifts(self) -> Floats:
        """u, by parameter, state and increment."""
        if not self._variance.first:
            return -self._mean_slopes
        shifts = self._applied(self._solved, self._solved.shape[1:])
        return shifts - self._mean_slopes if self._mean.first else shifts

    @cached_property
    def traces(self) -> Floats:
        traces = np.einsum("kiin->kn", self._relative_slopes)
        return traces if traces.shape[1] > 1 else np.repeat(traces, len(self.distance), axis=1)

    def trace_products(self, weights: Values, c: float = 0.0) -> Floats:
        relative = self._relative_slopes
        shares = weights if relative.shape[-1] > 1 else total(weights, len(self.distance))
        products = weighted_gram(relative.swapaxes(1, 2), relative, shares)
        return products + c * gram(self.traces * weights, self.traces) if c else products

    @cached_property
    def distance_gradient(self) -> Floats:
        moves = self._shifts - self._mean_slopes if self._mean.first else self._shifts
        return -np.einsum("kin,in->kn", moves, self._solved)

    def quadratic(self, slopes: Slopes) -> Quadratic:
        terms, by_log_det, by_distance, *_ = slopes
        precision, solved, shifts = self._precision, self._solved, self._shifts
        gradient = weighted_sums(self.distance_gradient, by_distance)
        hessian = weighted_gram(shifts, _times(precision, shifts), 2 * by_distance)
        information = np.zeros_like(hessian)
        hessian += bend_of_contrast(self, slopes)

        if self._variance.first:
            traces, products = self.traces, self.trace_products(1.0)
            information += products / 2
            gradient += weighted_sums(traces, by_log_det)
            varies = isinstance(by_log_det, np.ndarray)
            hessian -= self.trace_products(by_log_det) if varies else products * by_log_det
            by_cell = {}
            for cell in {cell for cell, *_ in self._variance.second}:
                i, j = self._kernel.cells[cell]
                weight = by_log_det * precision[i, j] - by_distance * solved[i] * solved[j]
                by_cell[cell] = weight if i == j else 2 * weight
            self._variance.add_curvature(hessian, by_cell)
        if self._mean.first:
            information += gram(self._mean_slopes, _times(precision, self._mean_slopes))
            self._mean.add_curvature(hessian, dict(enumerate(2 * by_distance * solved)))
        return Quadratic(terms.sum(), gradient, hessian, information)
