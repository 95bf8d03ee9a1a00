"""Measure steps against a fit: how far each lies from its mean, and how wide its law is."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from pyuima_robust.arrays import Flags, Floats, Positions, Values, known, ranked
from pyuima_robust.likelihood.factor import in_hindsight
from pyuima_robust.likelihood.generator import drift_slopes
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.noise_filter import noise_in
from pyuima_robust.likelihood.residuals import (
    loadings_at,
    raw_residuals,
    table_of,
    volatilities,
    whitened,
)
from pyuima_robust.likelihood.stiffness import followed
from pyuima_robust.likelihood.surface import Surface
from pyuima_robust.objects.frozen import remembered
from pyuima_robust.objects.model import diffusion_uses_state
from pyuima_robust.residuals import checks
from pyuima_robust.residuals.checks import usual_distance
from pyuima_robust.verdicts.record import Verdicts, touching

# Where the model is undefined, or its transition breaks down, a step counts as this far out.
_FURTHEST = 1e16
# A volatility may wander to ten times its usual size. Moves beyond that are events.
_WILDEST = 10
# In standard deviations, about the furthest that an ordinary step reaches.
_REACH = 5
_MOST_LEVERAGE = 10
# Evenly spaced steps, enough for a median or for the information in them all.
_SAMPLE = 2000


class Measured(NamedTuple):
    """By step: its Q, and half the log-determinant of its variance. Their cost is Q/2 + width."""

    distances: Floats
    widths: Floats

    def widened(self, factors: Values, dimension: int) -> "Measured":
        """With each variance multiplied by its factor."""
        return Measured(self.distances / factors, self.widths + dimension / 2 * np.log(factors))


@dataclass(frozen=True, eq=False)
class Yardstick:
    """A fit, as far as judging needs it.

    Attributes:
        steps: Those to judge, with the fit's transition.
        values: The parameters. ``estimated`` names those of the drift that are not fixed.
        trusted: The ``steps`` on which the fit rests.
        verdicts: Those that it went by. With none, some of the trusted steps may well be outliers.
    """

    steps: Increments
    values: Mapping[str, float]
    estimated: tuple[str, ...]
    trusted: Flags
    verdicts: Verdicts | None

    @property
    def dimension(self) -> int:
        return self.steps.model.equation_number

    @remembered
    def own(self) -> Measured:
        """The ``steps`` themselves, on the ``scale`` of their residuals."""
        return self._as_fitted.widened(self.scale, self.dimension)

    @remembered
    def _as_fitted(self) -> Measured:
        return self._by_the_model(self.steps, with_drift=True)

    @remembered
    def scale(self) -> Values:
        """The residuals' variance over the model's: one number, or one by step where it wanders.

        So the verdicts do not depend on lambda, and a turmoil is no string of jumps. Repeated
        values are passed over, or any move of a price that seldom moves would be outlying.
        """
        moved, dimension = self.steps.scaled.any(axis=0), self.dimension
        distances = self._as_fitted.distances
        trusted = distances[moved & self.trusted]
        usual = trusted.mean() / dimension
        if self.verdicts is None:
            usual = median_variance(distances[moved], dimension)
        # Small spikes also make large moves cluster, by a little that a long series would show.
        wandering = checks.clustering(trusted / usual, dimension)
        if not (self.steps.factors or (wandering.pvalue < checks.LEVEL and wandering.effect > 2)):
            return usual
        # A move that the next undoes may be a spike's, and many of those would pass for a turmoil.
        moves = self.steps.changes.T
        undone = self.lengths(moves[:-1] + moves[1:]) < self.lengths(moves[:-1]) / 4
        moved &= ~(np.append(undone, False) | np.append(False, undone))
        if self.verdicts:
            moved &= ~touching(self.steps, self.verdicts.bad)
        factors = np.exp(in_hindsight(np.sqrt(distances * moved / usual / dimension)))
        return usual * factors.clip(max=_WILDEST) ** 2

    @remembered
    def outlying(self) -> Positions:
        """The steps that could open or close a stretch of bad values."""
        return np.flatnonzero((self.own.distances > usual_distance(self.dimension)) | self.falls)

    @remembered
    def falls(self) -> Flags:
        """The steps across which the volatility falls threefold.

        Where it grows with the state, the fall from a high value may be an ordinary move by the
        volatility up there.
        """
        found = np.zeros(self.steps.count, bool)
        if diffusion_uses_state(self.steps.model):
            levels = self._as_fitted.widths - self.dimension / 2 * np.log(self.steps.steps)
            found[:-1] = (np.diff(levels) < -np.log(3)) & self.steps.follows[1:]
        return found

    def lengths(self, moves: Floats) -> Floats:
        """Of ``moves``, which are by move and state, with all the states on one scale."""
        return (
            np.abs(moves[:, 0])
            if self.dimension == 1
            else np.linalg.norm(moves / self._units, axis=1)
        )

    @remembered
    def _units(self) -> Floats:
        return np.array([np.median(row[row > 0]) for row in np.abs(self.steps.scaled)])

    def scale_at(self, positions: Positions | slice) -> Values:
        return self.scale[positions] if np.ndim(self.scale) else self.scale

    def measure(self, steps: Increments, near: Positions | slice, with_drift: bool) -> Measured:
        """Other steps, each on the scale that holds at its position ``near``."""
        return self._by_the_model(steps, with_drift).widened(self.scale_at(near), self.dimension)

    def _by_the_model(self, steps: Increments, with_drift: bool) -> Measured:
        steps = steps if with_drift else steps.with_substeps(0)
        logs, distances = Surface(steps, (), self.values, with_drift).measures(np.empty(0))
        if noise := noise_in(steps.model, self.values):
            # Noise may carry a value out of the model's domain, and then only the noise is known.
            squares = np.where(np.isnan(distances), steps.scaled[0] ** 2, distances * np.exp(logs))
            variances = np.nan_to_num(np.exp(logs)) + 2 * noise**2 / steps.steps
            logs, distances = np.log(variances), squares / variances
        if not (defined := np.isfinite(logs + distances)).all():
            distances = np.where(defined, distances, _FURTHEST)
            logs = np.where(defined, logs, np.median(logs[defined]) if defined.any() else 0)
        widths = (logs + self.dimension * np.log(steps.steps)) / 2
        return Measured(np.minimum(distances, _FURTHEST), widths)

    def bounce(self, positions: Positions) -> Values:
        """Minus the correlation that noise on each value gives a step with the next."""
        noise = noise_in(self.steps.model, self.values)
        return noise**2 / np.exp(2 * self._as_fitted.widths[positions]) if noise else 0.0

    def with_allowances(self, steps: Increments, measured: Measured) -> Measured:
        """Widen the law of each outlying step for its skew, and for the doubt in its mean."""
        outlying = measured.distances > usual_distance(self.dimension)
        if not outlying.any() or not (self.estimated or diffusion_uses_state(steps.model)):
            return measured
        steps, distances = steps.where(outlying), measured.distances[outlying]
        factors = np.ones(len(outlying))
        # Where the transition breaks down, its mean and variance say nothing of either.
        allowed = self._skew(steps, distances) + self._leverage(steps)
        allowed = np.where(followed(steps, self.values), allowed, 1)
        factors[outlying] = np.minimum(np.fmax(allowed, 1), distances)
        return measured.widened(factors, self.dimension)

    def _skew(self, steps: Increments, distances: Floats) -> Values:
        """The variance that a step meets on its way, over that at its start.

        A step reaches further in the direction in which the volatility grows. To cut that tail off
        would shift its mean by about h, which is the size of the drift itself.
        """
        if not diffusion_uses_state(model := steps.model):
            return 1.0
        residuals = raw_residuals(steps, self.values)
        # Halfway from the mean to the furthest reach, since a spike's own end means nothing.
        shares = (_REACH / np.sqrt(distances)).clip(max=1) / 2
        ends = steps.data.values[steps.end_rows]
        on_the_way = ends - residuals * ((1 - shares) * np.sqrt(steps.steps))[:, None]
        inputs = steps.observed | dict(zip(model.state_variable, on_the_way.T, strict=True))
        sigma = loadings_at(model, inputs | {**self.values}, steps.count)
        met = np.square(whitened(residuals, np.einsum("nik,njk->nij", sigma, sigma))).sum(axis=1)
        return np.fmax(self._by_the_model(steps, with_drift=True).distances / met, 1)

    def _leverage(self, steps: Increments) -> Values:
        """The variance of a step's fitted mean over its own. It is large beyond the trusted steps.

        A rare event in a covariate may have any effect. But a state far from all the others would
        rule the drift, and gets only so much benefit of the doubt.
        """
        if not self.estimated:
            return 0.0
        found = np.square(self._drift_slopes(steps) @ self._whitener).sum(axis=(1, 2))
        states, (low, high) = steps.data.values[steps.rows], self._range
        beyond = ((states < low) | (states > high)).any(axis=1)
        return np.where(beyond, np.minimum(found, _MOST_LEVERAGE), found)

    @remembered
    def _sample(self) -> Increments:
        trusted = np.flatnonzero(self.trusted)
        return self.steps.where(trusted[:: 1 + len(trusted) // _SAMPLE])

    @remembered
    def _range(self) -> tuple[Floats, Floats]:
        """Of each state, on the trusted steps."""
        seen = self.steps.data.values.take(self._sample.rows, axis=0)
        return seen.min(axis=0), seen.max(axis=0)

    @remembered
    def _whitener(self) -> Floats:
        """A root of the drift's covariance. It is vast where the trusted steps tell nothing."""
        slopes = self._drift_slopes(self._sample).reshape(-1, len(self.estimated))
        information = slopes.T @ slopes * (np.count_nonzero(self.trusted) / self._sample.count)
        units = np.sqrt(np.maximum(information.diagonal(), 1e-100))
        sizes, directions = np.linalg.eigh(information / units / units[:, None])
        return directions / np.sqrt(np.maximum(sizes, 1e-14)) / units[:, None]

    def _drift_slopes(self, steps: Increments) -> Floats:
        """Of each step's mean, in its standard deviations: by step, state and parameter."""
        trees = drift_slopes(steps.model, self.estimated)
        slopes = table_of(trees, steps.observed | {**self.values}, steps.count)
        units = np.reshape(np.sqrt(steps.steps), (-1, 1)) / volatilities(steps, self.values)
        slopes = slopes.reshape(steps.count, self.dimension, -1) * units[:, :, None]
        return known(slopes)


def median_variance(distances: Floats, dimension: int) -> float:
    """The factor by which the variance behind these Q is off, if over half of them are ordinary."""
    return float(ranked(distances[:: 1 + len(distances) // _SAMPLE], 0.5) / chdtri(dimension, 0.5))
