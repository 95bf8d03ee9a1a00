"""The kernel for one state, where L = log S and Q = r^2 exp(-L)."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from pyuima_robust.arrays import Floats, Values
from pyuima_robust.formula.algebra import apply, div, log_abs, mul
from pyuima_robust.formula.codegen import Evaluator
from pyuima_robust.formula.tree import ONE, TWO, ZERO, Node, number, walk
from pyuima_robust.likelihood.contrasts import Slopes
from pyuima_robust.likelihood.jets import Jet, JetValues, gram
from pyuima_robust.likelihood.transition import Step
from pyuima_robust.optimise.steps import Quadratic


class ScalarKernel:
    def __init__(self, step: Step, free: Sequence[str]) -> None:
        (residual,), variance = step.residuals, step.variance[0, 0]
        loadings = [entry for entry in step.loadings[0] if entry is not ZERO]
        log_det = mul(TWO, log_abs(*loadings)) if len(loadings) == 1 else apply("log", variance)
        # One exp of L replaces the model's own exps and powers. Without any, dividing is quicker.
        if any(node.op in ("exp", "^") for node in walk(loadings)):
            precision = apply("exp", mul(number(-1), log_det))
        else:
            precision = div(ONE, variance)
        measures = [log_det, mul(mul(residual, residual), precision)]

        self.parameters = len(free)
        self.variance_jet, self.residual_jet = Jet([log_det], free), Jet([residual], free)
        derivatives = [*self.variance_jet.trees, *self.residual_jet.trees]
        everything = [*measures, residual, precision, *derivatives]
        self.groups: Sequence[Sequence[Node]] = [measures, everything]
        self.width = max(self.parameters, 1)
        self.operations: float = 20 + 3 * self.parameters**2

    def block(self, evaluators: Sequence[Evaluator]) -> "ScalarBlock":
        return ScalarBlock(self, *evaluators)


class ScalarBlock:
    def __init__(self, kernel: ScalarKernel, measures: Evaluator, everything: Evaluator) -> None:
        self._kernel, self._measures, self._everything = kernel, measures, everything
        self._steady: _VarianceSlopes | None = None

    def measure(self, point: Floats) -> tuple[Values, ...]:
        return self._measures(*point)

    def expand(self, point: Floats) -> "ScalarTerms":
        kernel, outputs = self._kernel, self._everything(*point)
        derivatives = iter(outputs[4:])
        variance, mean = (
            kernel.variance_jet.read(derivatives),
            kernel.residual_jet.read(derivatives),
        )
        slopes = self._steady
        if slopes is None and variance.first:
            count = len(outputs[1])
            # Where S is the same at every increment, one column stands for them all.
            width = count if any(slope.ndim for *_, slope in variance.first) else 1
            traces = variance.jacobian(kernel.parameters, width, outputs[1].dtype)
            slopes = _VarianceSlopes(traces, 0.5 * count / width * gram(traces, traces))
            self._steady = slopes if kernel.variance_jet.steady else None
        return ScalarTerms._make((kernel.parameters, *outputs[:4], variance, mean, slopes))


class _VarianceSlopes(NamedTuple):
    traces: Floats
    information: Floats


class ScalarTerms(NamedTuple):
    parameters: int
    log_det: Values
    distance: Floats
    residual: Floats
    precision: Values
    variance: JetValues
    mean: JetValues
    of_variance: _VarianceSlopes | None

    @property
    def traces(self) -> Floats:
        if self.of_variance is None:
            return np.zeros((self.parameters, len(self.distance)))
        traces, count = self.of_variance.traces, len(self.distance)
        return traces if traces.shape[1] == count else np.repeat(traces, count, axis=1)

    def trace_products(self, weights: Values, c: float) -> Floats:
        traces = self.traces
        return (1 + c) * gram(traces * weights, traces)

    @property
    def distance_gradient(self) -> Floats:
        of_mean = self.mean.jacobian(self.parameters, len(self.distance), self.distance.dtype)
        return 2 * self.residual * self.precision * of_mean - self.distance * self.traces

    def quadratic(self, slopes: Slopes) -> Quadratic:
        """The chain rule through L and r, skipping whichever no free parameter moves."""
        terms, by_log_det, by_distance, a, decay = slopes
        value = terms.sum()
        straight = isinstance(decay, float) and decay == 0
        damping = 0.0 if straight else decay * self.distance
        parts = []
        if self.of_variance:
            traces, pull = self.of_variance.traces, by_distance * self.distance
            slope = by_log_det - pull
            bend = pull if straight else pull * (1 + 2 * a - damping) - a * by_log_det
            if traces.shape[1] == 1:
                slope, bend = slope.sum(keepdims=True), bend.sum()
            hessian = gram(traces * bend, traces)
            self.variance.add_curvature(hessian, {0: slope})
            parts.append(Quadratic(value, traces @ slope, hessian, self.of_variance.information))
        if self.mean.first or not parts:
            of_mean = self.mean.jacobian(self.parameters, len(self.distance), self.distance.dtype)
            pull = 2 * by_distance * self.precision
            slope, information = pull * self.residual, gram(of_mean * self.precision, of_mean)
            if isinstance(by_distance, float):
                hessian = 2 * by_distance * information
            else:
                hessian = gram(of_mean * (pull * (1 - 2 * damping)), of_mean)
            self.mean.add_curvature(hessian, {0: slope})
            if parts:
                mixed = gram(self.traces * (slope * (damping - 1 - a)), of_mean)
                hessian += mixed + mixed.T
            parts.append(Quadratic(0.0 if parts else value, of_mean @ slope, hessian, information))
        return reduce(Quadratic.plus, parts)
