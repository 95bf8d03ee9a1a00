"""What a fit's values say of each of its increments, with or without noise on the data."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pyuima_robust.arrays import Floats, quietly
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.noise_filter import NoiseFilter, noise_in
from pyuima_robust.likelihood.residuals import standardised, volatilities_at
from pyuima_robust.objects.frozen import remembered
from pyuima_robust.residuals.cleaning import Faults, find_faults, touching
from pyuima_robust.residuals.innovations import (
    faults_under_noise,
    filter_at,
    standardised_innovations,
)
from pyuima_robust.residuals.runs import in_runs

_NOTHING = np.empty(0)


@dataclass(frozen=True, eq=False)
class Fitted:
    """``lam`` is that of a robust fit, and None for a Gaussian one."""

    increments: Increments
    values: Mapping[str, float]
    lam: float | None

    @property
    def noise(self) -> float:
        """The standard deviation of the noise on each value."""
        return noise_in(self.increments.model, self.values)

    @remembered
    @quietly
    def filter(self) -> NoiseFilter:
        return filter_at(self.increments, self.values, robust=self.lam is not None)

    @remembered
    @quietly
    def residuals(self) -> Floats:
        """By increment and state. Under noise they are the filter's innovations."""
        if self.noise:
            return standardised_innovations(self.filter.run(_NOTHING))
        return standardised(self.increments, self.values)

    @property
    def distances(self) -> Floats:
        return np.square(self.residuals).sum(axis=1)

    @property
    def volatility(self) -> Floats:
        """By increment and state. Under noise it is taken at the filtered state."""
        model, inputs = self.increments.model, self.increments.columns | {**self.values}
        if self.noise:
            inputs[model.state_variable[0]] = self.filter.reference
        return volatilities_at(model, inputs, self.increments.count)

    @remembered
    @quietly
    def faults(self) -> Faults:
        """The bad values and the jumps. They mean something only for a robust fit's values."""
        if self.noise:
            return faults_under_noise(self.increments, self.values, self.filter.run(_NOTHING))
        return find_faults(self.increments, self.values, self.distances)

    def robust_weights(self) -> Floats:
        assert self.lam is not None
        weights = np.exp(-self.lam / 2 * self.distances)
        if not np.isnan(weights).all():
            weights[touching(self.increments, in_runs(self.faults.spikes)) | np.isnan(weights)] = 0
        return weights
