"""A step's mean and variance, as trees: by Euler's scheme, or from the equations of its moments."""

from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from pyuima_robust.formula.algebra import add, apply, div, mul, simplify, square, sub
from pyuima_robust.formula.derivatives import gradients
from pyuima_robust.formula.tree import TWO, ZERO, Node, number, symbol
from pyuima_robust.likelihood.increments import ROOT_STEP, scaled_name
from pyuima_robust.objects.model import Model, coefficients

Cell = tuple[int, int]


class Step(NamedTuple):
    """An increment over sqrt(h), less its mean, and the lower triangle of its variance.

    ``loadings`` has a row for each state. With one state, their squares sum to the variance.
    """

    residuals: tuple[Node, ...]
    variance: Mapping[Cell, Node]
    loadings: Sequence[Sequence[Node]]


@lru_cache(maxsize=256)
def step_of(model: Model, with_drift: bool, substeps: int) -> Step:
    """Euler's step where ``substeps`` is 0, and otherwise that of so many Runge-Kutta steps."""
    trees, root_step = coefficients(model), symbol(ROOT_STEP)
    drift = trees.drift if with_drift else (ZERO,) * model.equation_number
    loadings: Sequence[Sequence[Node]] = trees.diffusion
    if substeps:
        drift, variance = _moments(model, drift, substeps)
        loadings = [[apply("sqrt", variance[i, i])] for i in range(len(drift))]
    else:
        variance = {
            (i, j): add(*map(mul, loadings[i], loadings[j])) for i, j in cells_of(len(drift))
        }
    scaled = (symbol(scaled_name(state)) for state in model.state_variable)
    residuals = tuple(sub(y, mul(b, root_step)) for y, b in zip(scaled, drift, strict=True))
    return Step(residuals, variance, loadings)


# The spaces keep these apart from any name that a user can write.
def factor_name(state: str) -> str:
    return f"log factor of {state}"


def shift_name(state: str) -> str:
    return f"shift in log factor of {state}"


def slope_name(state: str, parameter: str) -> str:
    return f"log factor of {state} by {parameter}"


def origin_name(parameter: str) -> str:
    return f"origin of {parameter}"


def with_factors(step: Step, model: Model, series: Collection[str], free: Sequence[str]) -> Step:
    """Each state's shock times its factor, where the ``series`` hold one. Its logarithm is linear in ``free``."""
    if factor_name(model.state_variable[0]) not in series:
        return step

    def factor(state: str) -> Node:
        changes = (
            mul(symbol(slope_name(state, name)), sub(symbol(name), symbol(origin_name(name))))
            for name in free
            if slope_name(state, name) in series
        )
        shifts = [symbol(shift_name(state))] if shift_name(state) in free else []
        return apply("exp", add(symbol(factor_name(state)), *changes, *shifts))

    factors = list(map(factor, model.state_variable))
    rows = zip(step.loadings, factors, strict=True)
    return step._replace(
        variance={
            (i, j): mul(mul(v, factors[i]), factors[j]) for (i, j), v in step.variance.items()
        },
        loadings=[[mul(entry, own) for entry in row] for row, own in rows],
    )


def cells_of(dimension: int) -> list[Cell]:
    return [(i, j) for i in range(dimension) for j in range(i + 1)]


def variance_trees(model: Model) -> dict[Cell, Node]:
    """The lower triangle of S, in the form that is cheapest to differentiate in the state."""
    rows = coefficients(model).diffusion
    return {
        (i, j): add(*(map(square, rows[i]) if i == j else map(mul, rows[i], rows[j])))
        for i, j in cells_of(len(rows))
    }


def _moments(
    model: Model, drift: Sequence[Node], substeps: int
) -> tuple[tuple[Node, ...], dict[Cell, Node]]:
    """The step's mean and variance, each over h, by the classical Runge-Kutta method.

    With E[f] = f(m) + f''(m):P/2 for a state of mean m and variance P, they solve
    m' = E[b] and P' = E[b'] P + P E[b']' + E[S], from the observed state and P = 0. This is the
    Gaussian closure of the moments' equations, and is exact for a linear b and a quadratic S.
    Covariates stay as they were at the step's left end.
    """
    states, cells = model.state_variable, cells_of(model.equation_number)
    spread = _spread(model)
    slopes = _slopes(states, drift, variance_trees(model), spread)
    step = square(symbol(ROOT_STEP))

    def slopes_at(share: float, moments: Sequence[Node]) -> list[Node]:
        moved = [mul(step, moment) for moment in moments]
        at = {state: add(symbol(state), move) for state, move in zip(states, moved, strict=False)}
        at |= {spread[cell].name: p for cell, p in zip(cells, moved[len(states) :], strict=True)}
        at[model.time_variable] = add(symbol(model.time_variable), mul(number(share), step))
        return simplify(slopes, at)

    def advanced(moments: Sequence[Node], by: Sequence[Node], share: float) -> list[Node]:
        return [add(m, mul(number(share), k)) for m, k in zip(moments, by, strict=True)]

    moments, width = [ZERO] * len(slopes), 1 / substeps
    for start in (k * width for k in range(substeps)):
        k1 = slopes_at(start, moments)
        k2 = slopes_at(start + width / 2, advanced(moments, k1, width / 2))
        k3 = slopes_at(start + width / 2, advanced(moments, k2, width / 2))
        k4 = slopes_at(start + width, advanced(moments, k3, width))
        weighted = [
            add(a, d, mul(TWO, add(b, c))) for a, b, c, d in zip(k1, k2, k3, k4, strict=True)
        ]
        moments = advanced(moments, weighted, width / 6)
    return tuple(moments[: len(states)]), dict(zip(cells, moments[len(states) :], strict=True))


def _spread(model: Model) -> dict[Cell, Node]:
    return {cell: symbol(f"spread {cell}") for cell in cells_of(model.equation_number)}


@lru_cache(maxsize=256)
def rates_of(model: Model) -> tuple[tuple[str, ...], tuple[Node, ...]]:
    """The names of the moments, and their rates of change in those names."""
    states, spread = model.state_variable, _spread(model)
    rates = _slopes(states, coefficients(model).drift, variance_trees(model), spread)
    return (*states, *(node.name for node in spread.values())), tuple(rates)


def _slopes(
    states: Sequence[str],
    drift: Sequence[Node],
    variance: Mapping[Cell, Node],
    spread: Mapping[Cell, Node],
) -> list[Node]:
    """m' for each state, and then P' for each cell."""

    def p(i: int, j: int) -> Node:
        return spread[max(i, j), min(i, j)]

    def expected(tree: Node) -> Node:
        (first,) = gradients([tree], states)
        second = zip(first, gradients(list(first.values()), states), strict=True)
        bends = (mul(bend, p(i, j)) for i, row in second for j, bend in row.items())
        return add(tree, div(add(*bends), TWO))

    pulls = [{k: expected(slope) for k, slope in row.items()} for row in gradients(drift, states)]

    def pulled(i: int, j: int) -> Node:
        return add(*(mul(pull, p(k, j)) for k, pull in pulls[i].items()))

    of_spread = [add(expected(s), pulled(i, j), pulled(j, i)) for (i, j), s in variance.items()]
    return [*map(expected, drift), *of_spread]
