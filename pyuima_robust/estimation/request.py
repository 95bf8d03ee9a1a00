"""From the arguments of a public call to a recipe, and from that to the outcome that a user sees."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pyuima_robust.arguments import choice, flag, positive, real
from pyuima_robust.errors import YuimaError, listed, warn
from pyuima_robust.likelihood import factor
from pyuima_robust.likelihood.contrasts import DIVERGENCES, Divergence
from pyuima_robust.likelihood.degenerate import is_degenerate
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.noise_filter import NOISE
from pyuima_robust.likelihood.parameters import Parameters
from pyuima_robust.objects.model import Model, is_pure_jump
from pyuima_robust.objects.yuima import model_and_data
from pyuima_robust.optimise.search import SCIPY_METHODS
from pyuima_robust.review.review import reviewed
from pyuima_robust.stages.lambda_choice import choose_lam
from pyuima_robust.stages.outcome import Outcome
from pyuima_robust.stages.recipe import COV_TYPES, DEFAULT_LAM, TRANSITIONS, VOLATILITIES, Recipe
from pyuima_robust.stages.run import run
from pyuima_robust.stages.stage import require_regular_diffusion
from pyuima_robust.stages.threshold import jump_parameters

# A public call's arguments by name, as ``locals()`` gives them. It need not take them all.
Arguments = Mapping[str, Any]
_LARGEST_LAM = 5


def reviewed_run(recipe: Recipe, increments: Increments) -> Outcome:
    """The fit that a user sees: with lambda chosen if it is to be, and with its warnings."""
    notes: list[str] = []
    if recipe.lam_auto:
        lam, notes = choose_lam(recipe, increments)
        recipe = replace(recipe, lam=lam)
    outcome = reviewed(run(recipe, increments))
    return replace(outcome, notes=[*outcome.notes, *notes]) if notes else outcome


def prepare(caller: str, arguments: Arguments) -> tuple[Recipe, Increments]:
    """The recipe, and the increments of the argument ``yuima``."""
    recipe = read_recipe(arguments)
    model, data = model_and_data(arguments["yuima"], caller)
    if not (caller == "qmle" and is_pure_jump(model)):
        require_regular_diffusion(model, recipe.transition)
    start, fixed, lower, upper = map(arguments.get, ("start", "fixed", "lower", "upper"))
    parameters = Parameters.read(model, start, fixed, lower, upper, recipe.extra_names)
    recipe = replace(recipe, parameters=parameters)
    check_against(recipe, model)
    parameters.expect_to_estimate(recipe.free(model) + jump_parameters(recipe, model))
    return recipe, Increments.of(model, data)


def read_recipe(arguments: Arguments) -> Recipe:
    """All of it that needs no model. Its parameters have no values yet."""
    divergence, lam = arguments.get("divergence"), arguments.get("lam", DEFAULT_LAM)
    threshold, method = arguments.get("threshold"), arguments.get("method")
    automatic = isinstance(lam, str) and lam == "auto"
    recipe = Recipe(
        Parameters({}, {}, {}, {}),
        cov_type=choice(arguments.get("cov_type", "model"), "cov_type", COV_TYPES),
        transition=choice(arguments.get("transition", "euler"), "transition", TRANSITIONS),
        observation_noise=flag(arguments.get("observation_noise", False), "observation_noise"),
        moving=choice(arguments.get("volatility", "model"), "volatility", VOLATILITIES) == "moving",
        lam=DEFAULT_LAM if automatic else checked_lam(lam),
        lam_auto=automatic,
        kind=None if divergence is None else checked_divergence(divergence),
        joint=flag(arguments.get("joint", False), "joint"),
        threshold=None if threshold is None else positive(threshold, "threshold"),
        method=None if method is None else choice(method, "method", SCIPY_METHODS),
    )
    if recipe.robust and (recipe.joint or recipe.threshold or recipe.method):
        raise YuimaError("joint, threshold and method belong to the Gaussian fit. Leave them out.")
    if recipe.moving and recipe.observation_noise:
        raise YuimaError(
            "volatility='moving' does not go with observation_noise: the noise's filter needs a "
            "volatility that is known beforehand. Sample on a grid coarse enough to have no noise, "
            "with resample (--every), and fit the moving volatility there."
        )
    if not recipe.robust and (automatic or recipe.lam != DEFAULT_LAM):
        raise YuimaError("lam belongs to a robust fit. Give divergence='holder' with it.")
    return recipe


def check_against(recipe: Recipe, model: Model) -> None:
    """Refuse what the recipe cannot do for this model, and say where it does otherwise than asked."""
    if recipe.observation_noise:
        _check_noise(recipe, model)
    if recipe.moving:
        _check_moving(recipe, model)
    if is_pure_jump(model) and recipe.transition != "euler":
        raise YuimaError("A model with only jumps has no diffusion's transition to choose.")
    in_two_stages = recipe.transition == "euler" and not (recipe.joint or recipe.filters)
    shared = recipe.parameters.free(model.parameter.common)
    if shared and in_two_stages and not recipe.robust:
        warn(f"{listed(shared)} occurs in both the drift and the diffusion, so the fit is joint.")


def _check_noise(recipe: Recipe, model: Model) -> None:
    if model.equation_number > 1:
        raise YuimaError(
            f"observation_noise is for one state, and the model has {listed(model.state_variable)}. "
            "Its filter takes linear time only because one state's moves have a tridiagonal "
            "covariance. Fit each series alone, or sample them on a coarser grid with resample."
        )
    if NOISE in model.parameter.all:
        raise YuimaError(f"observation_noise fits a parameter {NOISE!r}. Rename the model's own.")
    if recipe.threshold is not None or is_pure_jump(model):
        raise YuimaError("observation_noise fits no jumps. qmleRobust fits the rest despite them.")
    if any(part.get(NOISE, 0) < 0 for part in (recipe.parameters.fixed, recipe.parameters.upper)):
        raise YuimaError(f"{NOISE} is a standard deviation, and cannot be below 0.")


def _check_moving(recipe: Recipe, model: Model) -> None:
    if taken := [name for name in factor.NAMES if name in model.parameter.all]:
        raise YuimaError(f"volatility='moving' fits {listed(taken)}. Rename the model's own.")
    if is_pure_jump(model) or is_degenerate(model):
        raise YuimaError("volatility='moving' needs a diffusion of its own for every state.")
    given = recipe.parameters
    if any(part.get(factor.HALF_LIFE, 1) <= 0 for part in (given.fixed, given.upper)):
        raise YuimaError(f"{factor.HALF_LIFE} is a length of time, and must be above 0.")


def require_given_lam(recipe: Recipe) -> None:
    if recipe.lam_auto:
        raise YuimaError(
            "lam='auto' chooses for one fit, and these must all share a lam. Give a number."
        )


def checked_divergence(divergence: Any) -> type[Divergence]:
    return DIVERGENCES[choice(divergence, "divergence", DIVERGENCES)]


def checked_lam(lam: Any) -> float:
    value = real(lam, "A lam other than 'auto'")
    if not 0 < value <= _LARGEST_LAM:
        raise YuimaError(
            f"lam must be above 0 and at most {_LARGEST_LAM}, not {value:g}. "
            "Values from 0.1 to 1 are usual, and the limit at 0 is qmle."
        )
    return value
