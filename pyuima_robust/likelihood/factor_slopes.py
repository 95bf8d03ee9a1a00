"""The derivatives of a moving volatility's f in the parameters, and a contrast summed beside it.

A step takes f to decay f + g(r), for r = u exp(-f) and the model's own residual u. So f's slopes obey
a linear recursion, and a weighted sum of its second derivatives needs one more, which runs backwards.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pyuima_robust.arrays import Floats, Values
from pyuima_robust.formula.codegen import evaluate
from pyuima_robust.formula.tree import Node
from pyuima_robust.likelihood.contrasts import Contrast
from pyuima_robust.likelihood.factor import (
    HALF_LIFE,
    LAM,
    LEVERAGE,
    NAMES,
    REACTION,
    Factor,
    accumulated,
    news,
    residual_trees,
)
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.jets import Jet, gram
from pyuima_robust.likelihood.surface import ContrastSum, Surface
from pyuima_robust.likelihood.transition import origin_name, shift_name, slope_name
from pyuima_robust.optimise.steps import Quadratic

_NOTHING = np.empty(0)


@lru_cache(maxsize=64)
def _jet(residual: Node, names: tuple[str, ...]) -> Jet:
    return Jet([residual], names)


class _OfOneState:
    """``slopes`` are those of f, by name and row."""

    def __init__(self, factor: Factor, state: int, names: tuple[str, ...]) -> None:
        self._heard, self._names, self._logs = factor.heard, names, factor.logs[state, :-1]
        self._half_life, self._reaction, self._leverage = (factor.values[name] for name in NAMES)
        heard, shrinking = factor.heard, np.exp(-self._logs)
        jet = _jet(residual_trees(heard.model, heard.substeps)[state], names)
        self._of_plain = jet.read(iter(evaluate(jet.trees, heard.columns | {**factor.values})))
        self._shrinking, self._r = shrinking, (r := factor.plain_residuals[state] * shrinking)
        self._size, self._sign = size, sign = news(r)
        self._size_slope, self._sign_slope = -2 * sign - LAM * r * size, sign / r - LAM * r * sign
        self._rise = self._reaction * self._size_slope + self._leverage * self._sign_slope
        self._rate = factor.lengths * (np.log(2) / self._half_life**2)
        self._ageing = factor.decays * self._rate
        self._carried = factor.decays - self._rise * r

        # The slopes of r with f held.
        self._direct = heard.placed(self._of_plain.jacobian(len(names), heard.count)) * shrinking
        additions = self._direct * self._rise
        own = {HALF_LIFE: self._ageing * self._logs, REACTION: size, LEVERAGE: sign}
        for name in own.keys() & names:
            additions[names.index(name)] = own[name]
        self.slopes = accumulated(self._carried, additions)

    def curvature(self, weights: Floats) -> Floats:
        """The sum over the steps of their ``weights`` times f's second derivatives."""
        # How much the sum gains from a unit that each step adds to f.
        gains = accumulated(self._carried[::-1], weights[None, ::-1])[0, -2::-1].copy()
        r, of_logs, names = self._r, self.slopes[:, :-1], self._names
        of_r, rise = self._direct - r * of_logs, gains * self._rise
        size_bend = -2 * self._sign_slope - LAM * (self._size + r * self._size_slope)
        sign_bend = -LAM * (2 * self._sign + r * self._sign_slope)
        bend = gains * (self._reaction * size_bend + self._leverage * sign_bend)
        half = gram(of_r * (bend / 2) - of_logs * rise, of_r) - gram(
            of_logs * (rise * r / 2), of_logs
        )
        for name, slopes, by_step in (
            (REACTION, of_r, self._size_slope),
            (LEVERAGE, of_r, self._sign_slope),
            (HALF_LIFE, of_logs, self._ageing),
        ):
            if name in names:
                half[names.index(name)] += slopes @ (gains * by_step)
        found = half + half.T
        if HALF_LIFE in names:
            of_ageing = self._ageing * (self._rate - 2 / self._half_life)
            found[names.index(HALF_LIFE), names.index(HALF_LIFE)] += gains @ (
                of_ageing * self._logs
            )
        self._of_plain.add_curvature(found, {0: (rise * self._shrinking)[self._heard.starts]})
        return found


class Expansion:
    """A factor with its derivatives in the ``free`` parameters."""

    def __init__(self, factor: Factor, free: tuple[str, ...]) -> None:
        self.factor, self.free = factor, free
        self.states = [_OfOneState(factor, k, free) for k in range(len(factor.logs))]

    @property
    def columns(self) -> dict[str, Values]:
        """For ``Increments``, so that a surface knows f to first order."""
        found, values = self.factor.columns, self.factor.values
        for state, own in zip(self.factor.heard.model.state_variable, self.states, strict=True):
            found |= {
                slope_name(state, k): row for k, row in zip(self.free, own.slopes, strict=True)
            }
        return found | {origin_name(name): np.float64(values[name]) for name in self.free}


@dataclass(frozen=True, eq=False)
class MovingSum:
    """A contrast summed over ``steps``, with the factor made anew at each point from those ``heard``."""

    steps: Increments
    heard: Increments
    free: tuple[str, ...]
    held: Mapping[str, float]
    contrast: Contrast

    def _factor(self, point: Floats) -> Factor:
        return Factor(
            self.heard, {**self.held, **dict(zip(self.free, point.tolist(), strict=True))}
        )

    def _sum(self, steps: Increments, free: tuple[str, ...], factor: Factor) -> ContrastSum:
        return ContrastSum(Surface(steps, free, factor.values, with_drift=True), self.contrast)

    def value(self, point: Floats) -> float:
        factor = self._factor(point)
        return self._sum(self.steps.with_factors(factor.columns), (), factor).value(_NOTHING)

    def quadratic(self, point: Floats) -> Quadratic:
        expansion = Expansion(factor := self._factor(point), self.free)
        steps = self.steps.with_factors(expansion.columns)
        at = self._sum(steps, self.free, factor).quadratic(point)
        shifts = tuple(map(shift_name, steps.model.state_variable))
        pulls = self._sum(steps, shifts, factor).step_scores(np.zeros(len(shifts)))
        bends = (state.curvature(own) for state, own in zip(expansion.states, pulls, strict=True))
        return at._replace(hessian=sum(bends, at.hessian))

    def step_scores(self, point: Floats) -> Floats:
        factor = self._factor(point)
        steps = self.steps.with_factors(Expansion(factor, self.free).columns)
        return self._sum(steps, self.free, factor).step_scores(point)
