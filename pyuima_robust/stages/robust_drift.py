"""Our extension: the drift by the same divergence, with the diffusion held at its estimate."""

from dataclasses import replace

import numpy as np

from pyuima_robust.arrays import Floats
from pyuima_robust.likelihood.contrasts import Divergence, Gaussian
from pyuima_robust.likelihood.jets import gram
from pyuima_robust.likelihood.surface import ContrastSum, Surface
from pyuima_robust.objects.model import coefficients
from pyuima_robust.optimise.health import inverse
from pyuima_robust.residuals import screening
from pyuima_robust.stages.estimate import Estimate
from pyuima_robust.stages.stage import Stage


def fit_drift(
    diffusion: Stage,
    distances: Floats,
    free: tuple[str, ...],
    first: Estimate | None,
    divergence: Divergence,
) -> tuple[Estimate, float]:
    """Both stages' estimates and the objective, given the first stage and its ``distances``.

    The covariance is the empirical sandwich. One built from the model's moments would count a
    spiked input as a valuable point of leverage, though the fit gives it no weight.
    """
    increments, parameters = diffusion.surface.increments, diffusion.parameters
    model = increments.model
    if first and not first.converged:
        return Estimate.joined([first, Estimate.failed(free)]), np.nan

    held = {**parameters.fixed, **(first.values if first else {})}
    whole = Stage(increments, parameters, free, held, True, Gaussian())
    ordinary = distances <= max(
        screening.usual_distance(model.equation_number), np.median(distances)
    )
    suspects = screening.suspects(increments, coefficients(model).drift)
    # A step from one spike to the next can fit the drift by chance, and would then rule it.
    sound = ~(suspects & np.append(False, ~ordinary[:-1]))
    # The start is least squares on the increments that the first stage found ordinary.
    start = whole.on(ordinary & sound).maximise().point
    if (ordinary & sound & suspects).any():
        screened = whole.on(ordinary & ~suspects)
        if screened.rejects(start, rival := screened.maximise().point):
            start, sound = rival, ~suspects
    stage = whole.on(sound)
    summit = stage.refine_widely(start, divergence)

    bread = inverse(-summit.at.hessian, summit.at.information)
    objective = ContrastSum(stage.surface, divergence)
    scores = objective.scores(summit.point)
    second = Estimate.of(free, summit, stage.box, objective, bread @ gram(scores, scores) @ bread)
    both = Estimate.joined([first, second]) if first else second
    if first and parameters.free(model.parameter.common):
        surface = Surface(stage.surface.increments, both.names, parameters.fixed, with_drift=True)
        both = _carry_over(both, bread, ContrastSum(surface, divergence))
    return both, ContrastSum(whole.surface, divergence).value(summit.point)


def _carry_over(both: Estimate, bread: Floats, objective: ContrastSum) -> Estimate:
    """Pass the error in a parameter that the drift shares on to the drift's own."""
    split = len(both.names) - len(bread)
    common = objective.surface.increments.model.parameter.common
    shared = [name in common for name in both.names[:split]]
    transfer = np.eye(len(both.names))
    transfer[split:, :split] = (
        bread @ objective.quadratic(both.point).hessian[split:, :split] * shared
    )
    of_first, of_second = both.influences
    influences = of_first, lambda: of_second() + transfer[split:, :split] @ of_first()
    return replace(both, covariance=transfer @ both.covariance @ transfer.T, influences=influences)
