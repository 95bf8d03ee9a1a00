"""The kernel for one state, where L = log S and Q = r^2 exp(-L)."""

from collections.abc import Mapping, Sequence

import numpy as np

from pyuima_robust.arrays import Floats, Values
from pyuima_robust.estimation.contrasts import Slopes
from pyuima_robust.estimation.jets import Jet
from pyuima_robust.estimation.newton import Quadratic
from pyuima_robust.formula.algebra import add, apply, log_abs, mul
from pyuima_robust.formula.codegen import Program
from pyuima_robust.formula.tree import TWO, ZERO, Node, number


class ScalarKernel:
    def __init__(
        self, diffusion: Sequence[Sequence[Node]], residuals: Sequence[Node], free: Sequence[str]
    ) -> None:
        (residual,) = residuals
        loadings = [entry for entry in diffusion[0] if entry is not ZERO]
        if len(loadings) == 1:
            log_det = mul(TWO, log_abs(loadings[0]))
        else:
            log_det = apply("log", add(*(mul(entry, entry) for entry in loadings)))
        precision = apply("exp", mul(number(-1), log_det))
        measures = [log_det, mul(mul(residual, residual), precision)]

        self.parameters = len(free)
        self.variance_jet, self.residual_jet = Jet([log_det], free), Jet([residual], free)
        derivatives = [*self.variance_jet.trees, *self.residual_jet.trees]
        self.program = Program([measures, [*measures, residual, precision, *derivatives]], free)

    def bind(self, values: Mapping[str, Values]) -> "ScalarBlock":
        return ScalarBlock(self, values)


class ScalarBlock:
    def __init__(self, kernel: ScalarKernel, values: Mapping[str, Values]) -> None:
        self._kernel = kernel
        self._measures, self._everything = kernel.program.bind(values)

    def measure(self, point: Floats) -> tuple[Values, ...]:
        return self._measures(*point)

    def expand(self, point: Floats) -> "ScalarTerms":
        return ScalarTerms(self._kernel, self._everything(*point))


class ScalarTerms:
    def __init__(self, kernel: ScalarKernel, outputs: tuple[Values, ...]) -> None:
        self.log_det, self.distance, self._residual, self._precision = outputs[:4]
        derivatives = iter(outputs[4:])
        self._variance = kernel.variance_jet.read(derivatives)
        self._mean = kernel.residual_jet.read(derivatives)
        self._shape = kernel.parameters, len(self.distance)

    @property
    def traces(self) -> Floats:
        return self._variance.jacobian(*self._shape)

    def trace_products(self, weights: Values) -> Floats:
        traces = self.traces
        return (traces * weights) @ traces.T

    @property
    def distance_gradient(self) -> Floats:
        by_mean = 2 * self._residual * self._precision * self._mean.jacobian(*self._shape)
        return by_mean - self.distance * self.traces

    def quadratic(self, slopes: Slopes) -> Quadratic:
        """The chain rule through L and r, skipping whichever no free parameter moves."""
        value, by_log_det, by_distance, a, decay = slopes
        size = self._shape[0]
        gradient, hessian = np.zeros(size), np.zeros((size, size))
        information = np.zeros((size, size))
        gaussian = isinstance(decay, float) and decay == 0
        damping = 0.0 if gaussian else decay * self.distance

        if self._variance.first:
            of_variance, pull = self.traces, by_distance * self.distance
            slope = by_log_det - pull
            bend = pull if gaussian else pull * (1 + 2 * a - damping) - a * by_log_det
            gradient += of_variance @ slope
            hessian += (of_variance * bend) @ of_variance.T
            information += (of_variance * 0.5) @ of_variance.T
            self._variance.add_curvature(hessian, [slope])
        if self._mean.first:
            of_mean, pull = self._mean.jacobian(*self._shape), 2 * by_distance * self._precision
            slope = pull * self._residual
            gradient += of_mean @ slope
            hessian += (of_mean * (pull * (1 - 2 * damping))) @ of_mean.T
            information += (of_mean * self._precision) @ of_mean.T
            self._mean.add_curvature(hessian, [slope])
            if self._variance.first:
                mixed = (of_variance * (slope * (damping - 1 - a))) @ of_mean.T
                hessian += mixed + mixed.T
        return Quadratic(value, gradient, hessian, information)
