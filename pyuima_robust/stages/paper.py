"""The paper's stage: the diffusion by a divergence, with the drift left out."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from pyuima_robust.arrays import Flags, Floats
from pyuima_robust.likelihood.contrasts import Divergence, Pilot
from pyuima_robust.likelihood.covariance import diffusion_sandwich
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.surface import ContrastSum
from pyuima_robust.stages import ties
from pyuima_robust.stages.estimate import Estimate
from pyuima_robust.stages.recipe import Recipe
from pyuima_robust.stages.stage import Stage

# A climb from a good pilot takes no more steps than this.
_SHORT_CLIMB = 10


@dataclass(frozen=True, eq=False)
class Paper:
    """A pilot fit and, once it has been climbed from there, the divergence's own.

    Attributes:
        pilot: The maximum of a heavy-tailed likelihood, which finds the data's scale.
        centre: The mean of log det S there.
        thorough: Whether the pilot was sought from many starts.
        repeated: By state and step, whether the value stood still.
        value: The divergence at the estimate.
        distances: Each step's Q there.
    """

    stage: Stage
    pilot: Floats
    centre: float
    thorough: bool
    repeated: Flags
    divergence: Divergence | None = None
    estimate: Estimate | None = None
    value: float = np.nan
    distances: Floats | None = None

    @property
    def steps(self) -> Increments:
        return self.stage.surface.increments

    @property
    def values(self) -> Mapping[str, float]:
        """The best that there are so far, with the fixed ones."""
        point = self.estimate.point if self.estimate and self.estimate.converged else self.pilot
        return {**dict(zip(self.stage.free, point, strict=True)), **self.stage.parameters.fixed}


def find_pilot(recipe: Recipe, steps: Increments, thorough: bool = False) -> Paper:
    model, parameters = steps.model, recipe.parameters
    steps.require_enough_for(len(recipe.free(model)))
    free = parameters.free(model.parameter.diffusion)
    contrast = Pilot(model.equation_number, has_ties=max(steps.tie_shares) > 0)
    stage = Stage(steps, parameters, free, parameters.fixed, False, contrast)
    point = stage.approach(thorough) if free else np.empty(0)
    return Paper(stage, point, stage.surface.mean_log_det(point), thorough, ties.stale(steps))


def fit_diffusion(recipe: Recipe, steps: Increments, before: Paper) -> Paper:
    """The maximum nearest to the pilot. What was found ``before`` is used as far as it still holds."""
    if steps is not before.steps and not np.array_equal(steps.rows, before.steps.rows):
        before = find_pilot(recipe, steps)
    stage = before.stage
    divergence = recipe.contrast(steps.model.equation_number, before.centre)
    assert isinstance(divergence, Divergence)
    if divergence == before.divergence or not stage.free:
        return replace(before, divergence=divergence)

    # Along a grid of lambda, each fit starts from its neighbour.
    near = before.estimate if type(before.divergence) is recipe.kind else None
    start = near.point if near and near.converged and not near.on_bound else before.pilot
    summit = stage.refine(start, divergence)
    covariance, distances = diffusion_sandwich(stage.surface, summit.point, divergence)
    collapsed = ties.has_collapsed(before.repeated, distances)
    if (collapsed or not summit.converged or summit.steps > _SHORT_CLIMB) and not before.thorough:
        # The quick pilot may have stopped on a plateau, so search from other starts too.
        return fit_diffusion(recipe, steps, find_pilot(recipe, steps, thorough=True))
    if collapsed:
        estimate, value = Estimate.failed(stage.free), np.nan
    else:
        objective, value = ContrastSum(stage.surface, divergence), summit.at.value
        estimate = Estimate.of(stage.free, summit, stage.box, objective, covariance)
    return replace(
        before, divergence=divergence, estimate=estimate, value=value, distances=distances
    )
