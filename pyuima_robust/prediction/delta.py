"""Formulas in the parameters: their values, their covariance and their intervals."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from pyuima_robust.arrays import Floats, quietly
from pyuima_robust.errors import FormulaError, YuimaError, listed, suggestion
from pyuima_robust.formula.algebra import simplify
from pyuima_robust.formula.derivatives import gradients
from pyuima_robust.formula.inlining import parse_with
from pyuima_robust.formula.tokens import tokenize
from pyuima_robust.formula.tree import ZERO, Node, names_in, number, walk
from pyuima_robust.likelihood.residuals import table_of
from pyuima_robust.objects.model import known_numbers
from pyuima_robust.prediction.estimates import Estimates
from pyuima_robust.stages.intervals import NOISE_REACH, Scale, moved

# The points at which a formula is evaluated, as fractions of the way to an interval's end.
_FRACTIONS = np.linspace(0, 1, 201)


class Linearised(NamedTuple):
    """Formulas at the estimates. ``slopes`` is by formula and parameter."""

    values: Floats
    slopes: Floats
    covariance: Floats
    freedom: Floats


def read_formula(text: Any, estimates: Estimates) -> Node:
    """The tree, with the model's functions, its constants and the fixed parameters put in."""
    if not isinstance(text, str):
        raise YuimaError(f'A formula must be text, such as "log(2)/a", not {text!r}.')
    model = estimates.model
    held = known_numbers(model) | {**estimates.fixed}
    written = parse_with(text, tuple(model.functions.items()))
    for name in names_in([written]):
        if name not in held and name not in estimates.names:
            hint = suggestion(name, estimates.names)
            position = next((token.position for token in tokenize(text) if token.text == name), 0)
            problem = f"The fit has no value for {name!r}.{hint} It has {listed(estimates.values)}"
            raise FormulaError(problem, text, position)
    return simplify([written], {name: number(value) for name, value in held.items()})[0]


@quietly
def linearise(trees: Sequence[Node], labels: Sequence[str], estimates: Estimates) -> Linearised:
    """The delta method: G V G', for the exact gradients G and the estimates' covariance V.

    The degrees of freedom are the harmonic mean of the parameters', each weighted by its part in
    the variance.
    """
    columns, values = range(len(estimates.names)), estimates.values
    slopes = [row.get(k, ZERO) for row in gradients(trees, estimates.names) for k in columns]
    # A formula in the square of the observation noise has no slope at a noise of zero, and would get
    # no standard error. So the slopes are taken no nearer to zero than halfway along its interval.
    least = np.where(estimates.scales == Scale.SQUARE, NOISE_REACH * estimates.errors / 2, -np.inf)
    off_zero = values | dict(zip(estimates.names, np.fmax(estimates.point, least), strict=True))
    centres = table_of(trees, values, 1)[0]
    gradient = table_of(slopes, off_zero, 1).reshape(len(trees), -1)
    for label, centre, row in zip(labels, centres, gradient, strict=True):
        if not (np.isfinite(centre) and np.isfinite(row).all()):
            at = ", ".join(f"{name} = {value:.6g}" for name, value in values.items())
            raise YuimaError(f"{label!r} has no finite value and slope at the estimates ({at}).")
    known = estimates.known_covariance
    parts = gradient**2 * known.diagonal()
    freedom = np.fmin(parts.sum(axis=1) / (parts @ (1 / estimates.freedom)), np.inf)
    return Linearised(centres, gradient, gradient @ known @ gradient.T, freedom)


def errors_lacking(tree: Node, estimates: Estimates) -> list[str]:
    """The formula's parameters that have no valid standard error."""
    return [name for name in estimates.without_error if name in names_in([tree])]


@quietly
def interval(
    tree: Node, slopes: Floats, freedom: float, level: float, estimates: Estimates
) -> tuple[float, float]:
    """The formula's range along that diameter of the confidence ellipsoid on which it moves most.

    For a linear formula this is Wald's interval, and for a formula in one parameter it is the image
    of that parameter's. An end is infinite beyond a pole, and NaN outside the formula's domain.
    """
    direction = estimates.known_covariance @ slopes
    quantile = -stdtrit(freedom, (1 - level) / 2)
    radius = quantile * np.nan_to_num(direction / np.sqrt(slopes @ direction))
    falling = _values_along(tree, -radius, estimates)
    rising = _values_along(tree, radius, estimates)
    # A NaN spoils only the end towards which the formula was moving.
    reached = np.concatenate([falling, rising])
    low = np.nan if np.isnan(falling).any() else np.nanmin(reached)
    high = np.nan if np.isnan(rising).any() else np.nanmax(reached)
    return float(low), float(high)


def _values_along(tree: Node, radius: Floats, estimates: Estimates) -> Floats:
    """The formula's values as the estimates move out by ``radius``, each on its interval's scale.

    If it meets a pole on the way, they are its value at the estimates and then an infinity.
    """
    point, errors = estimates.point[:, None], np.nan_to_num(estimates.errors)[:, None]
    points = moved(point, errors, estimates.scales[:, None], np.outer(radius, _FRACTIONS))
    table = table_of([tree, *_divisors(tree)], estimates.moved(points - point), len(_FRACTIONS))
    values, signs = table[:, 0], np.sign(table[:, 1:])
    if (signs * signs[0] <= 0).any():
        first_move = np.sign(values[1] - values[0])
        return np.array([values[0], np.copysign(np.inf, first_move)])
    return values


def _divisors(tree: Node) -> list[Node]:
    """The parts at whose zeros the formula has a pole."""
    found = []
    for node in walk([tree]):
        if node.op == "/":
            found.append(node.args[1])
        elif node.op == "^" and node.args[1].is_number and node.args[1].value < 0:
            found.append(node.args[0])
    return [factor for divisor in found for factor in _factors(divisor)]


def _factors(tree: Node) -> list[Node]:
    """The parts whose zeros are those of ``tree``.

    A zero is found by a change of sign. A square has none, so it is its base that must be watched.
    """
    if tree.op == "*":
        return [factor for part in tree.args for factor in _factors(part)]
    if tree.op in ("^", "/", "neg", "sqrt", "abs"):
        return _factors(tree.args[0])
    return [tree]
