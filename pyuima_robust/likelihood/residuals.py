"""The fitted variance and the standardised residuals."""

from collections.abc import Iterable, Mapping

import numpy as np

from pyuima_robust.arrays import Floats, Values, quietly
from pyuima_robust.formula.codegen import evaluate
from pyuima_robust.formula.tree import Node
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.surface import Surface
from pyuima_robust.likelihood.transition import factor_name, step_of, with_factors
from pyuima_robust.objects.model import Model, coefficients


def table_of(trees: Iterable[Node], inputs: Mapping[str, Values], count: int) -> Floats:
    """The trees' values, by row and tree."""
    entries = evaluate(trees, inputs)
    table = np.empty((len(entries), count))
    for row, entry in zip(table, entries, strict=True):
        row[:] = entry
    return table.T


def loadings_at(model: Model, inputs: Mapping[str, Values], count: int) -> Floats:
    """sigma, by row, state and noise, with any factors that the ``inputs`` hold."""
    sigma = table_of(sum(coefficients(model).diffusion, ()), inputs, count)
    sigma = sigma.reshape(count, model.equation_number, model.noise_number)
    for k, name in enumerate(map(factor_name, model.state_variable)):
        if name in inputs:
            sigma[:, k] *= np.exp(inputs[name])[:, None]
    return sigma


def volatilities_at(model: Model, inputs: Mapping[str, Values], count: int) -> Floats:
    """The square root of S's diagonal, by row and state."""
    sigma = loadings_at(model, inputs, count)
    if model.noise_number == 1:
        return np.abs(sigma[:, :, 0])
    return np.sqrt(np.einsum("nik,nik->ni", sigma, sigma))


def volatilities(increments: Increments, parameters: Mapping[str, float]) -> Floats:
    return volatilities_at(increments.model, increments.columns | {**parameters}, increments.count)


def step_variances(increments: Increments, parameters: Mapping[str, float]) -> Floats:
    """Each step's variance over its length, by increment, row and column. Euler's is S."""
    model, inputs = increments.model, increments.columns | {**parameters}
    if not increments.substeps:
        sigma = loadings_at(model, inputs, increments.count)
        return np.einsum("nik,njk->nij", sigma, sigma)
    step = with_factors(step_of(model, True, increments.substeps), model, inputs, ())
    lower, states = step.variance, range(model.equation_number)
    cells = (lower[max(i, j), min(i, j)] for i in states for j in states)
    return table_of(cells, inputs, increments.count).reshape(-1, len(states), len(states))


def raw_residuals(increments: Increments, parameters: Mapping[str, float]) -> Floats:
    """Each increment less its mean, over sqrt(h), by increment and state."""
    trees = step_of(increments.model, True, increments.substeps).residuals
    return table_of(trees, increments.columns | {**parameters}, increments.count)


@quietly
def whitened(residuals: Floats, variances: Floats) -> Floats:
    """C^-1 r for the Cholesky factor C of each variance. Both arguments are overwritten.

    By hand, since LAPACK refuses the whole stack if one variance vanishes.
    """
    for k in range(residuals.shape[1]):
        root = np.sqrt(variances[:, k, k])
        column = variances[:, k + 1 :, k] / root[:, None]
        residuals[:, k] /= root
        residuals[:, k + 1 :] -= column * residuals[:, k, None]
        variances[:, k + 1 :, k + 1 :] -= column[:, :, None] * column[:, None, :]
    return residuals


@quietly
def distances_at(increments: Increments, values: Mapping[str, float]) -> Floats:
    """Each increment's Q, with the drift allowed for. It is infinite where the model is undefined."""
    return np.fmin(Surface(increments, (), values, with_drift=True).distances(np.empty(0)), np.inf)


def standardised(increments: Increments, parameters: Mapping[str, float]) -> Floats:
    """The whitened residuals, by increment and state. NaN where the model is undefined."""
    residuals = whitened(
        raw_residuals(increments, parameters), step_variances(increments, parameters)
    )
    residuals[np.isinf(residuals)] = np.nan
    return residuals


def marginal_residuals(
    increments: Increments, values: Mapping[str, float]
) -> tuple[Floats, Floats]:
    """Each state's residuals over their own standard deviations, and one over those. 0 where undefined."""
    if increments.model.equation_number == 1:
        raw, precisions = Surface(increments, (), values, with_drift=True).scalar_residuals()
        raw, units = raw[:, None], np.sqrt(precisions, out=precisions)[:, None]
    else:
        raw = raw_residuals(increments, values)
        units = np.einsum("nii->ni", step_variances(increments, values)) ** -0.5
    raw *= units
    raw[~np.isfinite(raw)] = 0
    return raw, units
