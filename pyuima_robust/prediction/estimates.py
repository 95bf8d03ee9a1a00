"""Fitted values with their uncertainty, which is all that this package knows of a fit."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pyuima_robust.arrays import Floats, Positions
from pyuima_robust.likelihood.covariance import standard_errors
from pyuima_robust.objects.model import Model
from pyuima_robust.stages.intervals import scales_for


@dataclass(frozen=True, eq=False)
class Estimates:
    """The estimates, as ``point``, and their covariance, both in the order of ``names``.

    Attributes:
        freedom: The degrees of freedom of each standard error. Infinite where the quantiles are normal.
        on_bound: The parameters whose standard errors do not hold, even where they have one.
    """

    model: Model
    names: tuple[str, ...]
    point: Floats
    covariance: Floats
    fixed: Mapping[str, float]
    freedom: Floats
    on_bound: tuple[str, ...]
    # Released pickles have none, and take the default.
    cov_type: str = "model"

    @property
    def values(self) -> dict[str, float]:
        """The estimates and the fixed parameters."""
        return {**dict(zip(self.names, self.point.tolist(), strict=True)), **self.fixed}

    @property
    def errors(self) -> Floats:
        return standard_errors(self.covariance)

    @property
    def scales(self) -> Positions:
        return scales_for(self.model, self.names, self.cov_type)

    @property
    def without_error(self) -> list[str]:
        """The parameters that are on a bound, or have no standard error."""
        pairs = zip(self.names, self.errors, strict=True)
        return [name for name, error in pairs if name in self.on_bound or not error > 0]

    @property
    def known_covariance(self) -> Floats:
        """The covariance, with zeros for the parameters that are ``without_error``."""
        known = ~np.isin(self.names, self.without_error)
        return np.where(np.outer(known, known), np.nan_to_num(self.covariance), 0)

    def moved(self, shifts: Floats) -> dict[str, Floats | float]:
        """The values, with a row of ``shifts`` added to each estimate."""
        return {**dict(zip(self.names, self.point[:, None] + shifts, strict=True)), **self.fixed}

    def draw_errors(self, rng: np.random.Generator, count: int) -> Floats:
        """Normal errors with the estimates' covariance, by parameter and draw."""
        covariance = self.known_covariance
        # Through the correlations, since parameters may differ in size by many powers of ten.
        scales = np.sqrt(covariance.diagonal())
        units = np.where(scales > 0, scales, 1)
        variances, axes = np.linalg.eigh(covariance / np.outer(units, units))
        root = (axes * np.sqrt(variances.clip(0))) @ axes.T
        return scales[:, None] * (root @ rng.standard_normal((len(scales), count)))
