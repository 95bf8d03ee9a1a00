"""Our extension of the paper's stage: the drift, by least squares on the sound steps.

The divergence itself cannot fit a drift. A step of a state-dependent diffusion is skewed by about
sqrt(h), and its weights turn that into a shift of about h, however small h is.
"""

from dataclasses import replace

import numpy as np

from pyuima_robust.likelihood.contrasts import Gaussian
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.surface import ContrastSum, Surface
from pyuima_robust.optimise.health import inverse
from pyuima_robust.stages.estimate import Estimate, Staged
from pyuima_robust.stages.paper import Paper
from pyuima_robust.stages.recipe import Recipe
from pyuima_robust.stages.stage import Stage

_GAUSSIAN = Gaussian()


def fit_drift(recipe: Recipe, steps: Increments, paper: Paper, before: Staged | None) -> Staged:
    """The covariance is the sandwich, since the sound steps may vary more than the robust S."""
    parameters, held, names = recipe.parameters, paper.values, steps.model.parameter
    free = tuple(name for name in names.drift if name not in held)
    parts = [paper.estimate] if paper.estimate else []
    if free and not all(part.converged for part in parts):
        parts.append(Estimate.failed(free))
    elif free:
        steps.require_enough_for(len(free))
        from_before = parameters.starting_at(before.values if before else {})
        stage = Stage(steps, from_before, free, held, True, _GAUSSIAN)
        parts.append(Estimate.of(free, stage.maximise(), stage.box, stage.objective))
    rough = Estimate.joined(parts)

    def finish(fit: Staged) -> Staged:
        both = Estimate.joined([*parts[:-1], parts[-1].observed("sandwich")])
        shared = len(parts) == 2 and parameters.free(names.common)
        return replace(
            fit, estimate=_carry_over(both, len(parts[0].names), stage) if shared else both
        )

    # Until the paper's stage has run, the diffusion is held at the pilot.
    fixed = parameters.fixed if paper.estimate else held
    return Staged(rough, steps, fixed, finish=finish if free and rough.converged else None)


def _carry_over(both: Estimate, split: int, stage: Stage) -> Estimate:
    """Pass the error in a parameter that the drift shares on to the drift's own."""
    increments = stage.surface.increments
    surface = Surface(increments, both.names, stage.parameters.fixed, with_drift=True)
    at, own = ContrastSum(surface, _GAUSSIAN).quadratic(both.point), np.s_[split:, split:]
    shared = [name in increments.model.parameter.common for name in both.names[:split]]
    transfer = np.eye(len(both.names))
    bread = inverse(-at.hessian[own], at.information[own])
    transfer[split:, :split] = bread @ at.hessian[split:, :split] * shared
    of_first, of_second = both.influences
    influences = of_first, lambda: of_second() + transfer[split:, :split] @ of_first()
    return replace(both, covariance=transfer @ both.covariance @ transfer.T, influences=influences)
