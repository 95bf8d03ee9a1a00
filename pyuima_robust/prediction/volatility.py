"""The volatility to come: a moving one carried forward, and the doubt about a constant one."""

import math

import numpy as np

from pyuima_robust.arrays import Flags, Floats, known, quietly
from pyuima_robust.errors import warn
from pyuima_robust.likelihood.factor import HALF_LIFE, NAMES, REACTION, Factor, advanced
from pyuima_robust.likelihood.factor_slopes import Expansion
from pyuima_robust.prediction.estimates import Estimates
from pyuima_robust.prediction.shocks import Shocks, moves_by
from pyuima_robust.prediction.stepping import Cloud, Step, Transition
from pyuima_robust.residuals.checks import usual_distance
from pyuima_robust.review.findings import USE_MOVING
from pyuima_robust.stages.fitted import Fitted

# The present is the latest steps, with weights that halve over so many.
_PRESENT = 12
# A 95% band covers 81% of the time at this many times its volatility.
_FAR = 1.5


class MovingCloud(Cloud):
    """Paths that each carry their own factor, from its value at ``row``. With none it stays at 1.

    Each path has its own ``errors`` in the parameters, and starts from the f that they would have
    given. So the doubt about the long-run volatility, which is large, leaves the present one alone.

    Attributes:
        volatilities: For each step taken, the root mean square over the paths.
    """

    def __init__(
        self, plain: Cloud, factor: Factor | None, row: int, estimates: Estimates, errors: Floats
    ) -> None:
        super().__init__(plain.states, plain.transition, plain.ceiling)
        self.volatilities: list[Floats] = []
        self._instant = Transition(estimates, 0, errors)
        self._logs, self._recursion = np.zeros_like(self.states), None
        if factor:
            slopes = [one.slopes[:, row] for one in Expansion(factor, estimates.names).states]
            self._logs += factor.logs[:, row] + known(np.array(slopes) @ errors).T
            own = estimates.moved(errors)
            own[HALF_LIFE] = (half_life := factor.values[HALF_LIFE]) * np.exp(
                own[HALF_LIFE] / half_life - 1
            )
            own[REACTION] = np.maximum(own[REACTION], 0)
            self._recursion = [np.reshape(own[name], (-1, 1)) for name in NAMES]

    def advance(self, step: Step, shocks: Shocks) -> Floats:
        mean, root = self._law(self.transition, step)
        now = self._law(self._instant, step)[1] if self.transition.substeps else root
        self.volatilities.append(np.sqrt(np.nanmean(np.square(now).sum(axis=2), axis=0)))
        moves = moves_by(root, shocks, step.length)
        self.states = self.states + mean + moves
        if self._recursion:
            half_life, reaction, leverage = self._recursion
            decay, spreads = np.exp2(-step.elapsed / half_life), np.linalg.norm(root, axis=2)
            if step.length:
                residuals = moves / spreads / np.sqrt(step.length)
                self._logs = advanced(self._logs, residuals, decay, reaction, leverage)
            else:  # The fit did not hear the moves across a close either.
                self._logs = decay * self._logs
        return self.states

    def _law(self, transition: Transition, step: Step) -> tuple[Floats, Floats]:
        mean, root = transition(step.inputs, step.length)
        return mean, self.ceiling.capped(
            root * np.exp(self._logs)[:, :, None], self.states, step.length
        )


@quietly
def warn_if_the_present_differs(fitted: Fitted, usable: Flags, latest: Flags) -> None:
    """For a constant volatility. ``latest`` are the steps of the path that is continued.

    Sizes are capped, so that one jump makes no turmoil, and the difference must be beyond chance.
    """
    residuals = np.abs(fitted.residuals).clip(max=math.sqrt(usual_distance(1)))
    usable = usable & np.isfinite(residuals).all(axis=1)
    if not len(recent := residuals[usable & latest][-8 * _PRESENT :]):
        return
    weights = np.exp2(np.arange(len(recent)) / _PRESENT)
    weights /= weights.sum()
    usual, spread = residuals[usable].mean(axis=0), residuals[usable].std(axis=0)
    gaps = np.log(weights @ recent / usual)
    chance = 3 * spread / usual * math.sqrt(weights @ weights)
    if (far := np.abs(gaps) > np.maximum(math.log(_FAR), chance)).any():
        ratio = math.exp(gap := gaps[far][np.abs(gaps[far]).argmax()])
        advice = "" if fitted.noise else f" Fit with {USE_MOVING}."
        warn(
            f"The latest moves are {ratio:.2g} times the size that the band assumes, so it starts too "
            f"{'narrow' if gap > 0 else 'wide'}.{advice}"
        )
