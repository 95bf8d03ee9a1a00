"""The fitted variance and the standardised residuals."""

from collections.abc import Mapping

import numpy as np

from pyuima_robust.arrays import Floats
from pyuima_robust.formula.codegen import evaluate
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.transition import step_of
from pyuima_robust.objects.model import coefficients


def variances(increments: Increments, parameters: Mapping[str, float]) -> Floats:
    """S = sigma sigma', by increment, row and column."""
    model = increments.model
    entries = evaluate(sum(coefficients(model).diffusion, ()), increments.columns | {**parameters})
    sigma = np.empty((increments.count, len(entries)))
    for k, entry in enumerate(entries):
        sigma[:, k] = entry
    stack = sigma.reshape(-1, model.equation_number, model.noise_number)
    return np.einsum("nik,njk->nij", stack, stack)


def volatilities(increments: Increments, parameters: Mapping[str, float]) -> Floats:
    """The square root of S's diagonal, by increment and state."""
    return np.sqrt(np.einsum("nii->ni", variances(increments, parameters)))


def standardised(increments: Increments, parameters: Mapping[str, float]) -> Floats:
    """C^-1 (dY - drift h)/sqrt(h) for the Cholesky factor C of S, by increment and state."""
    trees = step_of(increments.model, True, increments.substeps).residuals
    residuals = np.array(evaluate(trees, increments.columns | {**parameters})).T
    remaining = variances(increments, parameters)
    # By hand, since LAPACK refuses the whole stack if S vanishes at one excluded jump.
    with np.errstate(all="ignore"):
        for k in range(residuals.shape[1]):
            root = np.sqrt(remaining[:, k, k])
            column = remaining[:, k + 1 :, k] / root[:, None]
            residuals[:, k] /= root
            residuals[:, k + 1 :] -= column * residuals[:, k, None]
            remaining[:, k + 1 :, k + 1 :] -= column[:, :, None] * column[:, None, :]
    return residuals
