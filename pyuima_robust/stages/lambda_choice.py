"""Fit a grid of lambda, and choose one by its estimated mean squared error."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyuima_robust.arrays import Floats, quietly
from pyuima_robust.likelihood.degenerate import is_degenerate
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.objects.model import diffusion_alone
from pyuima_robust.stages.outcome import Outcome
from pyuima_robust.stages.recipe import Recipe
from pyuima_robust.stages.run import run_each
from pyuima_robust.stages.units import unit_free

DEFAULT_GRID = (0.01, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
_PILOT_LAM = 0.5
# In standard errors of the difference between two fits.
_STILL_MOVING = 4


class Choice(NamedTuple):
    """``notes`` holds a warning if the estimates never level off."""

    position: int
    mse: Floats
    notes: list[str]


def fit_grid(recipe: Recipe, increments: Increments, grid: Sequence[float]) -> list[Outcome]:
    # Downwards, so that each small lambda starts from a fit that outliers have not moved.
    return run_each([replace(recipe, lam=lam) for lam in reversed(grid)], increments)[::-1]


def choose_lam(recipe: Recipe, increments: Increments) -> tuple[float, list[str]]:
    """By the paper's stage alone, since no other uses it. With it come any warnings."""
    model = diffusion_alone(increments.model)
    alone = replace(recipe, transition="euler", observation_noise=False).for_part(model)
    if not alone.free(model) or is_degenerate(model):
        return recipe.lam, []
    chosen = choose(fit_grid(alone, Increments.of(model, increments.data), DEFAULT_GRID))
    return DEFAULT_GRID[chosen.position], chosen.notes


@quietly
def choose(fits: Sequence[Outcome]) -> Choice:
    """Warwick and Jones' criterion: the squared bias against a robust pilot, plus the variance.

    Two estimates differ by chance too, with about the difference of their variances. Left in the
    bias, that keeps the choice near the pilot; taken out whole, it lets real bias through. Half
    is taken out. Each parameter is measured in the pilot's standard errors, and each scale at the
    centre of the data, so units do not matter.
    """
    first = fits[0]
    # The diffusion's parameters come first. Without any, the drift's are judged.
    judged = len(set(first.increments.model.parameter.diffusion) - set(first.staged.fixed)) or None
    estimates = np.array([fit.estimate.point[:judged] for fit in fits])
    variances = np.array([fit.estimate.errors[:judged] for fit in fits]) ** 2
    estimates, variances = _at_the_centre(fits, estimates, variances)
    known = np.isfinite(variances).any(axis=0)
    estimates, variances = estimates[:, known], variances[:, known]
    usable = np.isfinite(variances).all(axis=1) & np.array([f.estimate.converged for f in fits])
    if not usable.any() or not known.any():
        return Choice(0, np.full(len(fits), np.nan), [])

    lams = np.array([fit.recipe.lam for fit in fits], dtype=float)
    pilot = int(np.argmin(np.where(usable, np.abs(lams - _PILOT_LAM), np.inf)))
    unit = variances[pilot]
    excess = (estimates - estimates[pilot]) ** 2 - np.abs(variances - unit) / 2
    mse = np.maximum((excess / unit).mean(axis=1), 0) + (variances / unit).mean(axis=1)
    mse[~usable] = np.nan
    best, last = int(np.nanargmin(mse)), int(np.flatnonzero(usable)[-1])
    # The bias is measured from the pilot, so a steady slope through it puts the minimum there.
    # Where larger lambdas collapse, the slope is taken just below the pilot.
    first_of_slope = pilot - (0 < pilot == last < len(fits) - 1)
    gap, chance = (np.abs(part[last] - part[first_of_slope]) for part in (estimates, variances))
    slide = gap / np.sqrt(chance)
    if best < pilot - 1 or not slide.max() > _STILL_MOVING:
        return Choice(best, mse, [])
    note = (
        f"The estimates never level off: from lam = {lams[first_of_slope]:g} to {lams[last]:g} they still "
        f"move by {slide.max():.0f} times what chance would. So lam = {lams[best]:g} only echoes the "
        "reference fit that the bias is measured from. Heavy tails or a moving volatility do this: choose lam yourself."
    )
    return Choice(best, mse, [note])


def _at_the_centre(
    fits: Sequence[Outcome], estimates: Floats, variances: Floats
) -> tuple[Floats, Floats]:
    """The estimates and their variances, with each scale moved as ``unit_free`` moves it."""
    count, sound = estimates.shape[1], [fit for fit in fits if fit.estimate.converged]
    if not sound:
        return estimates, variances
    pilot = min(sound, key=lambda fit: abs(fit.recipe.lam - _PILOT_LAM))
    change = unit_free(pilot.increments.model, pilot.estimate)[:count, :count] - np.eye(count)
    if not change.any():
        return estimates, variances
    centre = pilot.estimate.point[:count]
    slopes = np.nan_to_num(change / centre[:, None])
    factors = np.exp((estimates - centre) @ slopes.T)
    jacobians = factors[:, :, None] * (np.eye(count) + estimates[:, :, None] * slopes)
    covariances = np.nan_to_num([fit.estimate.covariance[:count, :count] for fit in fits])
    moved = np.einsum("fij,fjk,fik->fi", jacobians, covariances, jacobians)
    return estimates * factors, np.where(np.isnan(variances), np.nan, moved)
