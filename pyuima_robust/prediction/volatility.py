"""The volatility to come: a moving one carried forward, and the doubt about a constant one."""

import math
from collections.abc import Mapping

import numpy as np

from pyuima_robust.arrays import Flags, Floats, Values, known, quietly
from pyuima_robust.errors import warn
from pyuima_robust.likelihood.factor import HALF_LIFE, NAMES, Factor, advanced
from pyuima_robust.likelihood.factor_slopes import Expansion
from pyuima_robust.prediction.estimates import Estimates
from pyuima_robust.prediction.shocks import Shocks, moves_by
from pyuima_robust.prediction.stepping import NUDGE, Cloud, Step, Transition
from pyuima_robust.residuals.checks import usual_distance
from pyuima_robust.review.findings import USE_MOVING
from pyuima_robust.stages.fitted import Fitted

# The present is the latest steps, with weights that halve over so many.
_PRESENT = 12
# A 95% band covers 81% of the time at this many times its volatility.
_FAR = 1.5


class MovingCloud(Cloud):
    """Paths that each carry their own factor, from its value at ``row``. With none it stays at 1.

    Each path has its own ``errors`` in the parameters, and has the f that they would have given,
    to first order as in ``Transition``. So the error in the long-run volatility, which is large,
    leaves the present one alone.

    Attributes:
        volatilities: For each step taken, the root mean square over the paths.
    """

    def __init__(
        self, plain: Cloud, factor: Factor | None, row: int, estimates: Estimates, errors: Floats
    ) -> None:
        super().__init__(plain.states, plain.transition, plain.ceiling)
        self.volatilities: list[Floats] = []
        self._instant = Transition(estimates, 0, errors)
        self._values: list[Mapping[str, Values]] = (
            [estimates.values, estimates.moved(NUDGE * errors)] if factor else []
        )
        # By the fitted values and by the nudged ones, and then by path and state.
        self._logs = np.zeros((2, *self.states.shape))
        if factor:
            slopes = [one.slopes[:, row] for one in Expansion(factor, estimates.names).states]
            self._logs += factor.logs[:, row]
            self._logs[1] += NUDGE * known(np.array(slopes) @ errors).T

    def advance(self, step: Step, shocks: Shocks) -> Floats:
        mean, root = self._law(self.transition, step)
        now = self._law(self._instant, step)[1] if self.transition.substeps else root
        self.volatilities.append(np.sqrt(np.nanmean(np.square(now).sum(axis=2), axis=0)))
        moves = moves_by(root, shocks, step.length)
        self.states = self.states + mean + moves
        # The fit did not hear the moves across a close either, and only time passes there.
        residuals = moves / np.linalg.norm(root, axis=2) / np.sqrt(step.length)
        for logs, values in zip(self._logs, self._values, strict=False):
            half_life, reaction, leverage = (np.reshape(values[name], (-1, 1)) for name in NAMES)
            decay = np.exp2(-step.elapsed / half_life)
            logs[:] = (
                advanced(logs, residuals, decay, reaction, leverage)
                if step.length
                else decay * logs
            )
        return self.states

    def _law(self, transition: Transition, step: Step) -> tuple[Floats, Floats]:
        mean, root = transition(step.inputs, step.length)
        fitted, nudged = self._logs
        factors = np.exp(fitted + (nudged - fitted) / NUDGE)
        return mean, self.ceiling.capped(root * factors[:, :, None], self.states, step.length)


def within_first_order(errors: Floats, estimates: Estimates) -> Floats:
    """With the error in the half-life, and what follows from it, cut to about its own size.

    One that the data leave open may have a standard error of many times itself.
    """
    if HALF_LIFE not in estimates.names or HALF_LIFE in estimates.without_error:
        return errors
    k = estimates.names.index(HALF_LIFE)
    excess = max(1 - estimates.point[k] / estimates.errors[k], 0)
    covariances = estimates.known_covariance[k]
    return errors - excess * np.outer(covariances / covariances[k], errors[k])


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
