"""Draw a model's jumps, as the step that each falls in and its size."""

from collections.abc import Callable, Mapping

import numpy as np

from pyuima_robust import limits
from pyuima_robust.arrays import Floats, Positions
from pyuima_robust.errors import YuimaError
from pyuima_robust.formula.codegen import evaluate
from pyuima_robust.formula.tree import names_in
from pyuima_robust.laws.intensity import quadrature
from pyuima_robust.objects.model import Model, coefficients

Jumps = tuple[Positions, Floats]


def jump_sampler(
    model: Model, parameters: Mapping[str, float], grid: Floats
) -> Callable[[np.random.Generator], Jumps]:
    """A function that draws one path's jumps. A Lévy process has one a step: its whole increment."""
    trees, every_step = coefficients(model), np.arange(len(grid) - 1)
    assert trees.law is not None
    family = trees.law.family
    expected = None if trees.intensity is None else expected_jumps(model, parameters, grid)
    arguments = trees.law.checked_values(parameters, model.measure["df"])
    if expected is None:
        return lambda rng: (every_step, family.draw(rng, np.diff(grid), **arguments))

    def draw(rng: np.random.Generator) -> Jumps:
        counts = rng.poisson(expected)
        if np.ndim(expected):
            where = np.repeat(every_step, counts)
        else:
            where = np.searchsorted(grid[1:-1], rng.uniform(grid[0], grid[-1], counts))
        return where, family.draw(rng, len(where), **arguments)

    return draw


def expected_jumps(model: Model, parameters: Mapping[str, float], grid: Floats) -> Floats:
    """Their mean number over the whole grid, or in each step if the intensity depends on time."""
    rates = _rates(model, parameters, grid)
    expected = rates * (np.diff(grid) if np.ndim(rates) else grid[-1] - grid[0])
    limits.refuse_above(
        limits.PATH_VALUES, np.sum(expected), "expected jumps", "Lower the intensity."
    )
    return expected


def _rates(model: Model, parameters: Mapping[str, float], grid: Floats) -> Floats:
    """The intensity, or if it depends on time, its mean over each step."""
    tree = coefficients(model).intensity
    assert tree is not None
    if model.time_variable not in names_in([tree]):
        (rate,) = evaluate([tree], parameters)
        if not 0 <= rate < np.inf:
            raise YuimaError(f"The jump intensity is {rate:g}. It must be 0 or more.")
        return rate
    times, weights = quadrature(grid[:-1], np.diff(grid))
    (rates,) = evaluate([tree], {**parameters, model.time_variable: times})
    if (bad := ~((rates >= -1e-12 * np.abs(rates).max()) & (rates < np.inf))).any():
        raise YuimaError(
            f"The jump intensity is {rates[bad][0]:g} at time {times[bad][0]:g}. It must be 0 or more."
        )
    return np.maximum(rates @ weights, 0)
