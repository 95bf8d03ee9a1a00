"""The Gaussian likelihood of one state that is observed with independent noise.

Around a reference x, a step takes the true state X to m(x) + F (X - x), with the variance P(x).
So u = Y' - m(x) - F (Y - x) is that step's shock plus e' - F e, for the noise e of variance q on
each value. The covariance of the u is tridiagonal, and its LDL' factors are the Kalman filter.

The reference is the filtered state. It rests on the past alone, so the noise that is left in it
is independent of it, and biases no coefficient.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpttrf

from pyuima_robust.arrays import Floats, Values
from pyuima_robust.formula.algebra import mul, neg, simplify, square
from pyuima_robust.formula.codegen import Program
from pyuima_robust.formula.derivatives import gradients
from pyuima_robust.formula.tree import ZERO, Node, names_in, symbol
from pyuima_robust.likelihood.contrasts import LOG_TWO_PI
from pyuima_robust.likelihood.increments import ROOT_STEP, Increments, scaled_name
from pyuima_robust.likelihood.jets import gram
from pyuima_robust.likelihood.linear_recursion import filtered_rows
from pyuima_robust.likelihood.transition import step_of
from pyuima_robust.objects.model import Model
from pyuima_robust.optimise.steps import Quadratic

NOISE = "noise_sd"
# The filter's own parameter, in which the likelihood is regular at zero.
VARIANCE = "noise variance"


def noise_in(model: Model, values: Mapping[str, float]) -> float:
    """The noise's standard deviation among a fit's ``values``, or 0."""
    return 0.0 if NOISE in model.parameter.all else values.get(NOISE, 0.0)


class _Plan(NamedTuple):
    """The mean move, its slope in the state and the variance; then those by each parameter."""

    program: Program
    uses_state: bool


@lru_cache(maxsize=64)
def _plan(model: Model, free: tuple[str, ...], substeps: int) -> _Plan:
    (state,), step, root = model.state_variable, step_of(model, True, substeps), symbol(ROOT_STEP)
    move = mul(neg(simplify(step.residuals, {scaled_name(state): ZERO})[0]), root)
    slope = gradients([move], [state])[0].get(0, ZERO)
    trees: list[Node] = [move, slope, mul(step.variance[0, 0], square(root))]
    by_tree = gradients(trees, free)
    slopes = [gradient.get(k, ZERO) for k in range(len(free)) for gradient in by_tree]
    return _Plan(Program([trees, [*trees, *slopes]], free), state in names_in(trees[1:]))


class Filtered(NamedTuple):
    """By increment: u with its variance and its covariance with the next, and the innovations."""

    moves: Floats
    variances: Floats
    covariances: Floats
    innovations: Floats
    pivots: Floats
    gains: Floats

    @property
    def residuals(self) -> Floats:
        return self.innovations / np.sqrt(self.pivots)

    @property
    def terms(self) -> Floats:
        """Each increment's part of the log-likelihood."""
        return -(LOG_TWO_PI + np.log(self.pivots) + self.innovations**2 / self.pivots) / 2


class NoiseFilter:
    """An objective in the ``free`` parameters, which may include VARIANCE.

    It starts afresh at any step that does not follow the one before. The values at such starts share
    a law, whose mean and variance v are their own. So the noise in each is expected to be q/v of its
    distance from that mean. With a flat law, the noise in a start would pass for reversion.
    """

    def __init__(
        self, increments: Increments, free: tuple[str, ...], held: Mapping[str, float]
    ) -> None:
        self.increments, self.free = increments, free
        self.held = {name: np.float64(value) for name, value in held.items() if name not in free}
        self._plan = _plan(increments.model, free, increments.substeps)
        self._observed = increments.observed[increments.model.state_variable[0]]
        self._changes, self._linked = increments.changes[0], increments.follows[1:]
        self._starts = np.flatnonzero(~increments.follows)
        self._offsets = self._observed[self._starts] - self._observed[self._starts].mean()
        # Stein's estimate of 1/v, which is zero for up to three. Equal starts were made so, and tell nothing.
        squares = float(self._offsets @ self._offsets)
        self._precision = max(len(self._starts) - 3, 0) / squares if np.ptp(self._offsets) else 0.0
        self.use(self._observed)

    @property
    def uses_state(self) -> bool:
        return self._plan.uses_state

    def use(self, reference: Floats) -> None:
        """Take the coefficients at these states."""
        self.reference, self._gaps = reference, self._observed - reference
        state = self.increments.model.state_variable[0]
        inputs = {**self.increments.columns, **self.held, state: reference}
        self._values, self._everything = self._plan.program.bind(inputs)

    def follow(self, point: Floats, filtered: bool = True) -> None:
        """Take the state for the reference. Where the model is undefined, the last sound one stays."""
        if not self.uses_state:
            return
        reference = self._observed.copy()
        if filtered:
            reference[1:] -= np.where(self._linked, self.noise_left(point)[:-1], 0)
        reference[self._starts] -= self._share(self._variance(point)) * self._offsets
        self.use(reference)
        move, slope, variance = self._values(*point)
        if not (trusted := np.isfinite(move + slope + np.log(variance) + reference)).all():
            last = np.maximum.accumulate(
                np.where(trusted, np.arange(len(trusted)), trusted.argmax())
            )
            self.use(reference[last])

    def noise_left(self, point: Floats) -> Floats:
        """The expected noise in each increment's last value, given the data up to it."""
        found = self.run(point)
        return self._variance(point) * found.innovations / found.pivots

    def _variance(self, point: Floats) -> float:
        return point[self.free.index(VARIANCE)] if VARIANCE in self.free else self.held[VARIANCE]

    def _share(self, q: float) -> float:
        """The share of the starts' variance that is noise."""
        return min(q * self._precision, 1.0)

    def run(self, point: Floats) -> Filtered:
        return self._filter(self._variance(point), *self._values(*point))

    def _filter(self, q: float, move: Values, slope: Values, variance: Values) -> Filtered:
        carried = np.broadcast_to(1 + slope, self.increments.count)
        moves = self._changes - move - slope * self._gaps
        variances = variance + q * (1 + carried * carried)
        covariances = -q * carried[1:] * self._linked
        share, first = self._share(q), carried[self._starts]
        moves[self._starts] += first * share * self._offsets
        variances[self._starts] -= first * first * q * share
        pivots, gains, failed = dpttrf(variances, covariances)
        if failed or not np.min(variance) >= 0:
            pivots[:] = np.nan
        innovations = filtered_rows(gains, moves[None].copy())[0]
        return Filtered(moves, variances, covariances, innovations, pivots, gains)

    def value(self, point: Floats) -> float:
        return float(self.run(point).terms.sum() + self._of_starts(point)[0].sum())

    def _of_starts(self, point: Floats) -> tuple[Floats, Floats, Floats]:
        """The starts' own terms, their scores, and the root of the information in each.

        They say only that the noise's variance is no more than their own.
        """
        q, count = self._variance(point), len(self._starts)
        if not (excess := q * self._precision) > 1:
            return np.zeros(count), np.zeros((len(point), count)), np.zeros(len(point))
        squares = self._offsets**2 / np.mean(self._offsets**2)
        of_log = np.array([name == VARIANCE for name in self.free]) / q
        terms = -(np.log(excess) + squares / excess - squares) / 2
        return terms, np.outer(of_log, squares / excess - 1) / 2, of_log / np.sqrt(2)

    def slopes(self, point: Floats) -> tuple[Filtered, Floats, Floats]:
        """The derivatives of log d, and of v over sqrt(d), for the pivots d and the innovations v."""
        q, outputs = self._variance(point), self._everything(*point)
        found, carried = self._filter(q, *outputs[:3]), 1 + outputs[1]
        of_moves, of_pivots, of_next = np.empty((3, len(point), self.increments.count))
        starts, share = self._starts, self._share(q)
        first = carried[starts] if np.ndim(carried) else carried
        share_slope = self._precision * (share < 1)
        for k, name in enumerate(self.free):
            move, slope, variance = outputs[3 * k + 3 : 3 * k + 6]
            of_q = float(name == VARIANCE)
            of_moves[k] = -move - slope * self._gaps if np.any(slope) else -move
            of_pivots[k] = variance + 2 * q * carried * slope + of_q * (1 + carried * carried)
            of_next[k] = -q * slope - of_q * carried
            of_first, of_share = slope[starts] if np.ndim(slope) else slope, of_q * share_slope
            of_moves[k, starts] += (of_first * share + first * of_share) * self._offsets
            of_pivots[k, starts] -= first * (
                2 * of_first * q * share + first * (of_q * share + q * of_share)
            )
        gains, of_next = found.gains, of_next[:, 1:] * self._linked
        of_pivots[:, 1:] -= 2 * gains * of_next
        of_pivots = filtered_rows(-gains * gains, of_pivots)
        of_next -= gains * of_pivots[:, :-1]
        of_moves[:, 1:] -= of_next * (found.innovations / found.pivots)[:-1]
        of_pivots /= found.pivots
        return found, of_pivots, filtered_rows(gains, of_moves) / np.sqrt(found.pivots)

    def quadratic(self, point: Floats) -> Quadratic:
        """With the information for the curvature, so that a climb is Fisher's scoring."""
        found, of_logs, of_residuals = self.slopes(point)
        residuals = found.residuals
        gradient = of_logs @ (residuals * residuals - 1) / 2 - of_residuals @ residuals
        information = gram(of_logs, of_logs) / 2 + gram(of_residuals, of_residuals)
        terms, scores, root = self._of_starts(point)
        information += len(terms) * np.outer(root, root)
        value = float(found.terms.sum() + terms.sum())
        return Quadratic(value, gradient + scores.sum(axis=1), -information, information)

    def step_scores(self, point: Floats) -> Floats:
        found, of_logs, of_residuals = self.slopes(point)
        residuals = found.residuals
        scores = of_logs * (residuals * residuals - 1) / 2 - of_residuals * residuals
        scores[:, self._starts] += self._of_starts(point)[1]
        return self.increments.placed(scores)


def filter_at(
    increments: Increments, values: Mapping[str, float], free: tuple[str, ...] = ()
) -> tuple[NoiseFilter, Floats]:
    """The filter that has settled at a fit's ``values``, and the point of those that are ``free``."""
    held = {**values, VARIANCE: values[NOISE] ** 2}
    found = NoiseFilter(increments, in_variance(free), held)
    point = np.array([held[name] for name in found.free])
    for filtered in (False, True, True):
        found.follow(point, filtered)
    return found, point


def in_variance(names: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(VARIANCE if name == NOISE else name for name in names)
