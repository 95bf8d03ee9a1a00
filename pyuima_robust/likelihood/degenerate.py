"""Diffusions with fewer noises than states, such as an oscillator with noise in its velocity only.

Euler's step has a singular variance there. That of a whole step has full rank wherever the drift
carries the noise to every state.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from pyuima_robust.formula.printing import number_text
from pyuima_robust.formula.tree import ZERO
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.objects.model import Model, coefficients


@lru_cache(maxsize=256)
def smooth_states(model: Model) -> tuple[str, ...]:
    """Those that have no diffusion of their own."""
    rows = zip(model.state_variable, coefficients(model).diffusion, strict=True)
    return tuple(state for state, row in rows if all(entry is ZERO for entry in row))


def is_degenerate(model: Model) -> bool:
    return bool(smooth_states(model)) or model.noise_number < model.equation_number


def roughened(steps: Increments) -> Increments:
    """The steps under a model that Euler's transition can fit, for a start.

    A smooth state gets a noise that covers its moves. If there are still too few, each state gets a slight one.
    """
    model = steps.model
    if not is_degenerate(model):
        return steps
    smooth = np.isin(model.state_variable, smooth_states(model))
    slight = 0.1 * (model.noise_number < np.count_nonzero(~smooth))
    sizes = np.median(np.abs(steps.scaled), axis=1) * np.where(smooth, 1.5, slight)
    added = [tuple(map(number_text, row)) for row in np.diag(sizes)[:, sizes > 0].tolist()]
    diffusion = tuple(row + more for row, more in zip(model.diffusion, added, strict=True))
    return replace(steps, model=replace(model, diffusion=diffusion), substeps=0)
