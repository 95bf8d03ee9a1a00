"""Carry many paths forward by the fit's own transition, each with its own error in the parameters.

The transition is the one that defined the residuals, so an Euler fit of long steps still forecasts
well: the error in its estimates undoes that in its steps.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyuima_robust.arrays import Floats, Values, quietly
from pyuima_robust.likelihood.increments import ROOT_STEP, scaled_name
from pyuima_robust.likelihood.noise_filter import NOISE
from pyuima_robust.likelihood.residuals import table_of
from pyuima_robust.likelihood.transition import step_of
from pyuima_robust.prediction.estimates import Estimates
from pyuima_robust.prediction.shocks import Shocks, moves_by
from pyuima_robust.prediction.taming import Ceiling

# The share of a path's error by which the parameters are moved, to find the slope along it.
NUDGE = 1e-4


class Step(NamedTuple):
    """Across a close time has ``elapsed``, but the ``length`` over which the model runs is 0."""

    inputs: Mapping[str, Values]
    length: float
    elapsed: float


class Transition:
    """A step's mean and spread on each path, to first order in that path's error.

    The error moves the mean and the logarithm of the scale linearly. Drawn parameters would not
    do: with an uncertain rate ``a``, a draw of ``a*(mu - x)`` multiplies two large errors, which
    the data rule out. To first order it makes no difference how a model is written.
    """

    def __init__(self, estimates: Estimates, substeps: int, errors: Floats) -> None:
        self.model, self.substeps, self.count = estimates.model, substeps, errors.shape[1]
        self._values, self._nudged = estimates.values, estimates.moved(NUDGE * errors)
        self._step = step_of(self.model, True, substeps)

    @quietly
    def __call__(self, inputs: Mapping[str, Values], step: float) -> tuple[Floats, Floats]:
        """The mean move, by path and state, and the Cholesky factor of its variance over h."""
        fitted = self._parts({**inputs, **self._values}, step)
        nudged = self._parts({**inputs, **self._nudged}, step)
        mean, logs, unit = (
            part + np.nan_to_num((moved - part) / NUDGE, posinf=0, neginf=0)
            for part, moved in zip(fitted, nudged, strict=True)
        )
        return mean, np.exp(logs)[:, :, None] * unit

    @quietly
    def noise(self) -> Values:
        """The standard deviation of the noise on each path's values."""
        fitted = self._values[NOISE]
        # The error of a slight noise may be many times its size, so the factor is capped at e.
        return fitted * np.exp(np.minimum((self._nudged[NOISE] / fitted - 1) / NUDGE, 1))

    def _parts(self, inputs: dict[str, Values], step: float) -> tuple[Floats, Floats, Floats]:
        """The mean move, the logarithm of the Cholesky factor's diagonal, and its rows over that."""
        states, width = self.model.state_variable, self.model.equation_number
        inputs |= {ROOT_STEP: np.sqrt(step), **dict.fromkeys(map(scaled_name, states), 0.0)}
        cells = self._step.variance
        table = table_of([*self._step.residuals, *cells.values()], inputs, self.count)
        # By hand, since LAPACK refuses the whole stack if one variance vanishes.
        root = np.zeros((self.count, width, width))
        for (i, j), variance in zip(cells, table.T[width:], strict=True):
            left = variance - np.einsum("nk,nk->n", root[:, i, :j], root[:, j, :j])
            root[:, i, j] = np.sqrt(left) if i == j else left / root[:, j, j]
        diagonal = np.einsum("nii->ni", root)
        unit = np.nan_to_num(root / diagonal[:, :, None])
        return -table[:, :width] * np.sqrt(step), np.log(diagonal), unit


@dataclass
class Cloud:
    """Where the paths are, and how they move on."""

    states: Floats
    transition: Transition
    ceiling: Ceiling

    def advance(self, step: Step, shocks: Shocks) -> Floats:
        """Take the step, and give the values that are then observed."""
        mean, root = self.transition(step.inputs, step.length)
        root = self.ceiling.capped(root, self.states, step.length)
        self.states = self.states + mean + moves_by(root, shocks, step.length)
        return self.states


@dataclass
class NoisyCloud(Cloud):
    """Paths that are observed with noise, whose ``states`` are those of Kalman's filter.

    Attributes:
        noise: The fitted standard deviation of the noise.
        state_variance: The variance of each true state about the filter's.
    """

    noise: float
    state_variance: Values

    def advance(self, step: Step, shocks: Shocks) -> Floats:
        """Run the filter with the shocks for its innovations. After a jump it starts afresh."""
        mean, root = self.transition(step.inputs, step.length)
        volatility = self.ceiling.capped(root, self.states, step.length)[:, 0, 0]
        (state,), nudge = self.transition.model.state_variable, 1e-3 * self.noise
        nudged, _ = self.transition({**step.inputs, state: self.states[:, 0] + nudge}, step.length)
        slope, noise, jumped = (nudged - mean)[:, 0] / nudge, self.transition.noise(), shocks.jumped
        variance = (1 + slope) ** 2 * self.state_variance + volatility**2 * step.length + noise**2
        innovations = shocks.residuals[:, 0] * np.sqrt(variance)
        innovations[jumped] = shocks.sizes[:, 0] * volatility[jumped]
        observed = self.states + mean + innovations[:, None]
        share_of_noise = np.where(jumped, 0, noise**2 / variance)
        self.states = observed - (share_of_noise * innovations)[:, None]
        self.state_variance = noise**2 * (1 - share_of_noise)
        return observed
