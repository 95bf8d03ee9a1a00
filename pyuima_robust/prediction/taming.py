"""Cap a volatility that grows faster than its state, far beyond the data.

Under ``s*x^1.5`` the equation's paths return from any height. Steps of finite length overshoot
further each time instead, until they overflow.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyuima_robust.arrays import Floats, quietly
from pyuima_robust.formula.algebra import add, apply, div, mul, square, sub
from pyuima_robust.formula.printing import to_r_text
from pyuima_robust.formula.tree import ONE, names_in, number, symbol
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.residuals import volatilities
from pyuima_robust.objects.model import Model, coefficients

_TIMES_THE_LARGEST = 10


class Ceiling(NamedTuple):
    """The cap on each state's volatility: ``base`` + |x - ``centre``|/(2 √h), over a step h.

    The second term lets a step's standard deviation be half of the distance from the data.

    Attributes:
        base: Ten times the largest volatility on the data. It is infinite for a state on which its
            own volatility does not depend.
        centre: The median of the data.
    """

    base: Floats
    centre: Floats

    @quietly
    def capped(self, roots: Floats, states: Floats, step: float) -> Floats:
        """``roots`` are Cholesky factors, by path, state and noise."""
        if np.isinf(self.base).all():
            return roots
        most = self.base + np.abs(states - self.centre) / (2 * np.sqrt(step))
        return roots * np.fmin(1, most / np.linalg.norm(roots, axis=2))[:, :, None]

    def imposed_on(self, model: Model, step: float) -> Model:
        """The model with the cap written into its diffusion."""
        rows = list(model.diffusion)
        for k in np.flatnonzero(np.isfinite(self.base)):
            loadings = coefficients(model).diffusion[k]
            away = apply("abs", sub(symbol(model.state_variable[k]), number(self.centre[k])))
            most = add(number(self.base[k]), mul(number(0.5 / math.sqrt(step)), away))
            volatility = apply("sqrt", add(*map(square, loadings)))
            share = apply("pmin", ONE, div(most, volatility))
            rows[k] = tuple(to_r_text(mul(loading, share)) for loading in loadings)
        return replace(model, diffusion=tuple(rows))


@quietly
def ceiling_of(increments: Increments, values: Mapping[str, float]) -> Ceiling:
    model = increments.model
    pairs = zip(model.state_variable, coefficients(model).diffusion, strict=True)
    feeds_back = [state in names_in(loadings) for state, loadings in pairs]
    largest = np.fmax.reduce(volatilities(increments, values), axis=0)
    centre = np.median(increments.data.values, axis=0)
    return Ceiling(np.where(feeds_back, _TIMES_THE_LARGEST * largest, np.inf), centre)
