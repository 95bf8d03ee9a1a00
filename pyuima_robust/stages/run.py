"""The whole of a fit."""

from collections.abc import Sequence

from pyuima_robust.arrays import Flags, quietly
from pyuima_robust.likelihood.degenerate import roughened
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.stages.drift import fit_drift
from pyuima_robust.stages.estimate import Staged
from pyuima_robust.stages.gaussian import fit_in_two_stages
from pyuima_robust.stages.moments import fit_moments
from pyuima_robust.stages.moving import with_moving_volatility
from pyuima_robust.stages.noise import fit_with_noise
from pyuima_robust.stages.outcome import Outcome
from pyuima_robust.stages.paper import Paper, find_pilot, fit_diffusion
from pyuima_robust.stages.recipe import Recipe
from pyuima_robust.stages.start import Signs, in_the_bulk, needs_no_verdicts, screen, signs_in
from pyuima_robust.stages.threshold import fit_beside_jumps
from pyuima_robust.verdicts.judge import judge
from pyuima_robust.verdicts.misleading import without_misleading
from pyuima_robust.verdicts.record import Verdicts
from pyuima_robust.verdicts.yardstick import Yardstick

# Steps on the very edge of the cut may come and go for ever. So the rounds also end once they move
# no estimate by this share of its standard error. The next would move it by a fraction of that.
_SETTLED, _MOST_ROUNDS = 0.25, 8


@quietly
def run(recipe: Recipe, increments: Increments, always_judge: bool = False) -> Outcome:
    """The Gaussian stages on all the steps, or a robust fit on those that its verdicts leave.

    Where the verdicts could not change the estimate, they are left until they are asked for.
    """
    if not recipe.robust:
        return Outcome.of(recipe, increments, fit_beside_jumps(recipe, increments, _on_all_steps))

    screened, clear = screen(recipe, roughened(increments))
    steps, paper = screened.sound_steps(increments), find_pilot(recipe, clear)
    if recipe.by_divergence:
        # Bad values may make it collapse. The pilot then serves to find them.
        climbed = fit_diffusion(recipe, clear, paper)
        paper = climbed if climbed.estimate is None or climbed.estimate.converged else paper
    signs = signs_in(paper, screened)
    if not always_judge and needs_no_verdicts(recipe, paper, signs):
        return Outcome.of(recipe, increments, fit_drift(recipe, steps, paper, None), None, paper)

    verdicts: Verdicts | None
    if signs is Signs.NONE:
        verdicts, trusted = screened, screened.sound(steps)
        paper, fit = _on_sound_steps(recipe, increments, screened, paper, None)
    else:
        verdicts, trusted = None, in_the_bulk(recipe, steps, paper)
        fit = _gaussian_stages(recipe, steps.where(trusted), paper)
    for _ in range(_MOST_ROUNDS):
        latest = judge(_yardstick(recipe, fit, steps, trusted, verdicts), screened)
        if latest == verdicts:
            break
        # A fit to the bulk alone is too rough to start another from.
        before = None if verdicts is None else fit
        paper, fit = _on_sound_steps(recipe, increments, latest, paper, before)
        settled = before and fit.estimate.distance_from(before.estimate) < _SETTLED
        verdicts, trusted = latest, latest.sound(steps)
        if settled or not fit.estimate.converged:
            break
    return Outcome.of(recipe, increments, fit, verdicts, paper)


@quietly
def run_each(recipes: Sequence[Recipe], increments: Increments) -> list[Outcome]:
    """Robust recipes that differ only in their divergence and lambda, and so share their verdicts."""
    found = [run(recipes[0], increments)]
    for recipe in recipes[1:]:
        last = found[-1]
        assert last.paper is not None
        verdicts = last.verdicts or Verdicts.all_sound(increments.data)
        paper, fit = _on_sound_steps(recipe, increments, verdicts, last.paper, last.staged)
        found.append(Outcome.of(recipe, increments, fit, last.verdicts, paper))
    return found


def _on_all_steps(recipe: Recipe, steps: Increments) -> Staged:
    fit = _gaussian_stages(recipe, steps)
    return with_moving_volatility(recipe, fit, steps) if recipe.moving else fit


def _on_sound_steps(
    recipe: Recipe, increments: Increments, verdicts: Verdicts, paper: Paper, before: Staged | None
) -> tuple[Paper, Staged]:
    """The paper's stage withstands most outliers, so it leaves out only those that would mislead it."""
    if recipe.by_divergence:
        paper = fit_diffusion(recipe, without_misleading(increments, paper.values, verdicts), paper)
    fit = _gaussian_stages(recipe, verdicts.sound_steps(increments), paper, before)
    if recipe.moving:
        heard = verdicts.clear_of_bad_values(increments)
        fit = with_moving_volatility(recipe, fit, heard, paper.divergence, before)
    return paper, fit


def _gaussian_stages(
    recipe: Recipe, steps: Increments, paper: Paper | None = None, before: Staged | None = None
) -> Staged:
    """Those that the recipe asks for. They start from the fit ``before``, or else from Euler's."""
    if recipe.by_divergence and paper is not None:
        return fit_drift(recipe, steps, paper, before)
    if recipe.filters:
        return fit_with_noise(recipe, steps, before)
    if recipe.transition == "moments":
        return fit_moments(recipe, steps, before or fit_in_two_stages(recipe, roughened(steps)))
    return fit_in_two_stages(recipe, steps)


def _yardstick(
    recipe: Recipe, fit: Staged, steps: Increments, trusted: Flags, verdicts: Verdicts | None
) -> Yardstick:
    of_drift = recipe.parameters.free(steps.model.parameter.drift)
    return Yardstick(steps.like(fit.steps), fit.values, of_drift, trusted, verdicts)
