"""What a fit's values say of each of its increments, with or without noise on the data."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pyuima_robust.arrays import Floats, Positions, quietly
from pyuima_robust.likelihood.factor import Factor
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.noise_filter import Filtered, NoiseFilter, filter_at, noise_in
from pyuima_robust.likelihood.residuals import standardised, volatilities_at
from pyuima_robust.objects.frozen import remembered
from pyuima_robust.verdicts.record import Verdicts

_NOTHING = np.empty(0)


@dataclass(frozen=True, eq=False)
class Fitted:
    """``verdicts`` are those that the fit went by, and None for a Gaussian one.

    Where the volatility moves, the ``increments`` hold the columns of its ``factor``.
    """

    increments: Increments
    values: Mapping[str, float]
    verdicts: Verdicts | None
    factor: Factor | None = None

    @property
    def noise(self) -> float:
        """The standard deviation of the noise on each value."""
        return noise_in(self.increments.model, self.values)

    @remembered
    @quietly
    def filter(self) -> NoiseFilter:
        """Over the sound steps."""
        steps = self.verdicts.sound_steps(self.increments) if self.verdicts else self.increments
        return filter_at(steps, self.values)[0]

    @remembered
    @quietly
    def filtered(self) -> Filtered:
        return self.filter.run(_NOTHING)

    @remembered
    @quietly
    def innovations(self) -> tuple[Floats, Floats]:
        """By increment, with their variances. One that the filter passes over stands alone."""
        alone = NoiseFilter(self.increments, (), self.filter.held)
        alone.use(self._states)
        lone, steps = alone.run(_NOTHING), self.filter.increments
        moves, variances = lone.moves, np.array(lone.variances)
        single = steps.end_rows == steps.rows + 1
        places = np.searchsorted(self.increments.rows, steps.rows[single])
        moves[places] = self.filtered.innovations[single]
        variances[places] = self.filtered.pivots[single]
        return moves, variances

    @property
    def _states(self) -> Floats:
        """At the start of each increment, the latest state that the filter has."""
        latest: Positions = np.searchsorted(
            self.filter.increments.rows, self.increments.rows, "right"
        )
        return self.filter.reference[np.maximum(latest - 1, 0)]

    @remembered
    @quietly
    def residuals(self) -> Floats:
        """By increment and state. Under noise they are the filter's innovations."""
        if not self.noise:
            return standardised(self.increments, self.values)
        moves, variances = self.innovations
        return (moves / np.sqrt(variances))[:, None]

    @property
    def distances(self) -> Floats:
        return np.square(self.residuals).sum(axis=1)

    @property
    def volatility(self) -> Floats:
        """By increment and state. Under noise it is taken at the filtered state."""
        model, inputs = self.increments.model, self.increments.columns | {**self.values}
        if self.noise:
            inputs[model.state_variable[0]] = self._states
        return volatilities_at(model, inputs, self.increments.count)

    @property
    @quietly
    def latest_volatility(self) -> tuple[Floats, Floats]:
        """By state, at the last sound value: with the factor then, and with its root mean square."""
        assert self.factor is not None
        last = self.factor.heard.end_rows[-1:]
        inputs = self.increments.at(last) | {**self.values}
        (own,) = volatilities_at(self.increments.model, inputs, 1)
        factors = np.exp(self.factor.logs)
        usual = np.sqrt(np.square(factors[:, self.factor.heard.rows]).mean(axis=1))
        return own * factors[:, -1], own * usual
