"""yuima's fit of a model with jumps: a threshold parts them from the continuous steps."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from pyuima_robust.errors import YuimaError, collected_warnings, listed, through_bridge, warn
from pyuima_robust.formula.tree import ZERO, names_in
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.parameters import Parameters
from pyuima_robust.objects.model import Model, coefficients, is_pure_jump
from pyuima_robust.stages.estimate import Estimate, Staged
from pyuima_robust.stages.gaussian import log_likelihood
from pyuima_robust.stages.jumps import JumpLikelihood, free_jump_parameters
from pyuima_robust.stages.recipe import Recipe

_NOTHING = np.empty(0)


def fit_beside_jumps(
    recipe: Recipe, increments: Increments, fit_continuous: Callable[[Recipe, Increments], Staged]
) -> Staged:
    """With no threshold, every step is continuous."""
    model, parameters = increments.model, recipe.parameters
    if is_pure_jump(model):
        return _fit_poisson(recipe, increments)
    small, large = _split(increments, recipe.threshold)
    small.require_enough_for(len(recipe.free(model)))
    found = fit_continuous(recipe, small).finished()
    if large is None:
        return found
    free = free_jump_parameters(model, parameters)
    with collected_warnings() as notes:
        jumps = JumpLikelihood(large, increments, parameters, free, parameters.fixed)
        of_jumps = [jumps.estimate(recipe.method)] if free else []
    return replace(
        found,
        estimate=Estimate.joined([found.estimate, *of_jumps]),
        value=found.value + jumps.value(of_jumps[0].point if free else _NOTHING),
        notes=[*found.notes, *notes],
        as_yuima=found.as_yuima and Estimate.joined([found.as_yuima, *of_jumps]),
    )


def jump_parameters(recipe: Recipe, model: Model) -> tuple[str, ...]:
    """Those that the recipe estimates. It warns, or refuses, where it would mistake the jumps."""
    names, parameters = model.parameter, recipe.parameters
    if recipe.robust or not model.measure:
        return ()
    if recipe.threshold is None and not is_pure_jump(model):
        _without_threshold(model, parameters.free(names.measure + names.jump))
        return ()
    return free_jump_parameters(model, parameters) if model.measure_type == "CP" else ()


def _fit_poisson(recipe: Recipe, increments: Increments) -> Staged:
    """With no continuous part, every increment that is not zero is a jump."""
    parameters, trees = recipe.parameters, coefficients(increments.model)
    free = free_jump_parameters(increments.model, parameters)
    moved = increments.sizes > (recipe.threshold or 0)
    with collected_warnings() as notes:
        jumps = JumpLikelihood(
            increments.where(moved), increments, parameters, free, parameters.fixed
        )
        estimate = jumps.estimate(recipe.method)
    assert trees.law is not None
    if (
        moved.mean() > 0.2
        and trees.law.name != "dconst"
        and set(free) & set(names_in([trees.intensity or ZERO]))
    ):
        notes.append(
            f"{moved.mean():.0%} of the steps hold a jump, so many hold several, which are taken for "
            "one. The intensity is then too low, and the sizes too large. Observe more often."
        )
    return Staged(estimate, increments, parameters.fixed, jumps.value(estimate.point), notes)


def quasi_log_likelihood(
    everything: Increments, values: Mapping[str, float], threshold: float | None
) -> float:
    with np.errstate(all="ignore"):
        small, large = _split(everything, threshold)
        value = log_likelihood(small, values)
        if large is not None:
            held = Parameters({}, values, {}, {})
            value += JumpLikelihood(large, everything, held, (), values).value(_NOTHING)
    if np.isnan(value):
        raise YuimaError("The intensity or the jump law is undefined at param. Check their signs.")
    return value


def _without_threshold(model: Model, of_jumps: tuple[str, ...]) -> None:
    if model.measure_type == "code":
        raise YuimaError(
            "The Gaussian quasi-likelihood would take the model's Lévy noise for Wiener's. Use qmleRobust, "
            f"or give threshold=, to fit the rest. For the law itself: {through_bridge('qmleLevy')}"
        )
    if of_jumps:
        raise YuimaError(
            f"To estimate the jumps' {listed(of_jumps)}, qmle needs threshold=: the size above "
            "which an increment counts as a jump. qmleRobust fits the rest without one."
        )
    warn(
        "The model has jumps but no threshold was given, so they are fitted as diffusion and "
        "inflate it. Give threshold=, or use qmleRobust."
    )


def _split(increments: Increments, threshold: float | None) -> tuple[Increments, Increments | None]:
    """The increments that feed the continuous part, and those that feed the measure, if any."""
    if threshold is None:
        return increments, None
    norms = increments.sizes
    small = norms <= threshold
    if not small.any():
        raise YuimaError(
            f"Every increment exceeds threshold={threshold:g}; their median size is "
            f"{np.median(norms):.3g}. Set it to several times that."
        )
    large = increments.where(~small) if increments.model.measure_type == "CP" else None
    return increments.where(small), large
