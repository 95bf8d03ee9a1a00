"""Keep simulated states where the model is defined, by reflecting them at its edges.

A diffusion such as ``s*sqrt(x)`` never crosses zero, but a step of finite length may.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyuima_robust.arrays import Floats, quietly
from pyuima_robust.formula.algebra import mul, simplify
from pyuima_robust.formula.codegen import evaluate
from pyuima_robust.formula.parser import parse
from pyuima_robust.formula.printing import to_r_text
from pyuima_robust.formula.tree import ONE, Node, number, symbol
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.residuals import table_of
from pyuima_robust.objects.model import Model, coefficients

# Distances from the data at which to look for an edge, in units of the data's range.
_PROBES = np.append(0, 2.0 ** np.arange(-4, 21))
# The gap in which an edge lies is then cut at these fractions, so many times over.
_FRACTIONS, _ROUNDS = np.linspace(0, 1, 257), 7


class Domain(NamedTuple):
    """Each state's edges, which are infinite where it has none."""

    lower: Floats
    upper: Floats

    def reflect(self, states: Floats) -> Floats:
        """In place. The last axis runs over the states."""
        for k, (low, high) in enumerate(zip(self.lower, self.upper, strict=True)):
            own = states[..., k]
            if (outside := (own < low) | (own > high)).any():
                image, _ = _mirror("x", low, high)
                (own[outside],) = evaluate([image], {"x": own[outside]})
        return states

    def mirrored(self, model: Model) -> Model:
        """The model with its mirror image beyond each edge. Its paths are then to be reflected."""
        if np.isinf(self).all():
            return model
        mirrors = list(map(_mirror, model.state_variable, self.lower, self.upper))
        images = dict(zip(model.state_variable, (image for image, _ in mirrors), strict=True))
        signs = [sign for _, sign in mirrors]

        def texts(trees: Iterable[Node], signs: Iterable[Node]) -> tuple[str, ...]:
            return tuple(map(to_r_text, map(mul, signs, simplify(trees, images))))

        trees = coefficients(model)
        rows = zip(trees.diffusion, signs, strict=True)
        return replace(
            model,
            drift=texts(trees.drift, signs),
            diffusion=tuple(texts(row, [sign] * len(row)) for row, sign in rows),
            jump_coeff=texts(trees.jump, signs),
        )


def _mirror(state: str, low: float, high: float) -> tuple[Node, Node]:
    """A state's image between the edges, and -1 or 1 as that moves against it or with it."""
    if np.isinf(low) and np.isinf(high):
        return symbol(state), ONE
    if np.isinf(high):
        texts = "low + abs(x - low)", "1 - 2*(x < low)"
    elif np.isinf(low):
        texts = "high - abs(high - x)", "1 - 2*(x > high)"
    else:  # Two mirrors face each other, so the images repeat.
        away = "(x - low - 2*(high - low)*floor((x - low)/(high - low)/2 + 0.5))"
        texts = f"min(low + abs({away}), high)", f"1 - 2*({away} < 0)"
    edges = {"low": number(low), "high": number(high)}
    image, sign = simplify(map(parse, texts), {"x": symbol(state), **edges})
    return image, sign


@quietly
def domain_of(increments: Increments, values: Mapping[str, float]) -> Domain:
    """Each state's edges are sought with all else held at one observation."""
    model, rows = increments.model, increments.rows[:: 1 + increments.count // 200]
    trees = coefficients(model).drift_and_diffusion
    observed = increments.at(rows)
    inside = np.isfinite(table_of(trees, observed | {**values}, len(rows))).all(axis=1)
    held = {name: series[inside.argmax()] for name, series in observed.items()} | {**values}

    def edge(state: str, unit: float) -> float:
        points = held[state] + unit * _PROBES
        for _ in range(1 + _ROUNDS):
            outside = np.isnan(table_of(trees, held | {state: points}, len(points))).sum(axis=1) > 0
            if outside[0] or not outside.any():
                return float(np.copysign(np.inf, unit))
            last, first = points[outside.argmax() - 1], points[outside.argmax()]
            points = np.append(last + (first - last) * _FRACTIONS[:-1], first)
        # Nearly every edge is 0. Giving it exactly lets all fits of a model share a compiled loop.
        return 0.0 if abs(last) < 1e-12 * abs(unit) else float(last)

    units = {state: np.ptp(observed[state]) or 1.0 for state in model.state_variable}
    lower = [edge(state, -unit) for state, unit in units.items()]
    return Domain(np.array(lower), np.array([edge(state, unit) for state, unit in units.items()]))
