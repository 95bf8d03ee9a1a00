"""What one stage found, and the health of a fit made of several."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress
from typing import Protocol

import numpy as np

from pyuima_robust.arrays import Floats, known
from pyuima_robust.errors import listed
from pyuima_robust.likelihood.covariance import standard_errors
from pyuima_robust.likelihood.factor import Factor
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.long_run import long_run_covariance, pooled_covariance
from pyuima_robust.objects.data import Data, Panel
from pyuima_robust.optimise.health import examine, inverse
from pyuima_robust.optimise.newton import Summit
from pyuima_robust.optimise.steps import Box, Quadratic


class Scored(Protocol):
    def step_scores(self, point: Floats) -> Floats:
        """The gradient's terms, by parameter and step of the data."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """
    Attributes:
        influences: For each stage, a function that gives every step's pull on its estimates.
        freedom: Degrees of freedom for each interval; empty where the quantiles are normal.
        idle: The parameters that play no part in the fit, and so have no standard error.
    """

    names: tuple[str, ...]
    point: Floats
    covariance: Floats
    converged: bool
    on_bound: tuple[str, ...]
    unidentified: tuple[str, ...]
    influences: tuple[Callable[[], Floats], ...] = ()
    freedom: tuple[float, ...] = ()
    idle: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        names: tuple[str, ...],
        summit: Summit,
        box: Box,
        objective: Scored,
        covariance: Floats | None = None,
    ) -> "Estimate":
        """The covariance is the inverse of minus the Hessian, unless another is given."""
        bound, loose = examine(summit, box)
        if covariance is None:
            covariance = _inverse_hessian(summit.at, bound)
        if loose:
            covariance[loose] = covariance[:, loose] = np.nan

        def influence() -> Floats:
            bread = known(_inverse_hessian(summit.at, bound))
            return bread @ objective.step_scores(summit.point)

        flagged = tuple(names[k] for k in bound), tuple(names[k] for k in loose)
        return cls(names, summit.point, covariance, summit.converged, *flagged, (influence,))

    @classmethod
    def failed(cls, names: tuple[str, ...]) -> "Estimate":
        blank = np.full((len(names), len(names)), np.nan)
        return cls(names, blank.diagonal().copy(), blank, False, (), ())

    @classmethod
    def idle_at_zero(cls, names: tuple[str, ...], data: Data) -> "Estimate":
        none = partial(np.zeros, (len(names), data.sampling.n))
        zeros = np.zeros(len(names))
        return replace(
            cls.failed(names), point=zeros, converged=True, influences=(none,), idle=names
        )

    @classmethod
    def joined(cls, parts: Sequence["Estimate"]) -> "Estimate":
        """Stages side by side. Their estimates are asymptotically independent."""
        if len(parts) == 1:
            return parts[0]
        names = sum((part.names for part in parts), ())
        covariance, first = np.zeros((len(names), len(names))), 0
        for part in parts:
            block = slice(first, first := first + len(part.names))
            covariance[block, block] = part.covariance
        return cls(
            names,
            np.concatenate([(), *(part.point for part in parts)]),
            covariance,
            all(part.converged for part in parts),
            sum((part.on_bound for part in parts), ()),
            sum((part.unidentified for part in parts), ()),
            sum((part.influences for part in parts), ()),
            idle=sum((part.idle for part in parts), ()),
        )

    def of_only(self, names: tuple[str, ...]) -> "Estimate":
        """Some of the parameters, in the order of ``names``."""
        if names == self.names:
            return self
        places = [self.names.index(name) for name in names]
        return Estimate(
            names,
            self.point[places],
            self.covariance[np.ix_(places, places)],
            self.converged,
            tuple(name for name in self.on_bound if name in names),
            tuple(name for name in self.unidentified if name in names),
            (lambda: np.vstack([influence() for influence in self.influences])[places],),
        )

    @property
    def values(self) -> Mapping[str, float]:
        return dict(zip(self.names, self.point.tolist(), strict=True))

    @property
    def errors(self) -> Floats:
        return standard_errors(self.covariance)

    def distance_from(self, other: "Estimate") -> float:
        """The largest gap between the two, in this one's standard errors."""
        return float(np.fmax.reduce(np.abs(self.point - other.point) / self.errors, initial=0))

    def observed(
        self, cov_type: str, mixing: Floats | None = None, panel: Panel | None = None
    ) -> "Estimate":
        """With the covariance from the observed scores: ``"sandwich"`` or ``"hac"``.

        ``mixing`` gives the combinations of the parameters that choose the HAC bandwidth.
        """
        if not (self.converged and self.influences):
            return self
        groups = [influence() for influence in self.influences]
        if cov_type == "sandwich":
            stacked, freedom = np.vstack(groups), np.empty(0)
            covariance = stacked @ stacked.T
        elif panel is None:
            covariance, freedom = long_run_covariance(groups, mixing)
        else:
            covariance, freedom = pooled_covariance(groups, mixing, panel.firsts)
        if self.freedom:
            freedom = np.fmin(freedom if len(freedom) else np.inf, self.freedom)
        unknown = np.isnan(self.errors) | ~(covariance.diagonal() > 0)
        covariance[unknown] = covariance[:, unknown] = np.nan
        return replace(self, covariance=covariance, freedom=tuple(freedom.tolist()))

    def problems(self) -> list[str]:
        """What a user must know before trusting the numbers."""
        found = []
        # A fit with no estimate at all has said why already.
        if not self.converged and not np.isnan(self.point).all():
            found.append(
                "The fit did not converge, so do not rely on its numbers. "
                "Give a start or bounds nearer the answer, or simplify the model."
            )
        if self.on_bound:
            places = ", ".join(f"{name} = {self.values[name]:.6g}" for name in self.on_bound)
            found.append(
                f"The estimate sits on a bound ({places}), where standard errors and intervals "
                "do not hold. Widen the bound, or fix the parameter."
            )
        if self.unidentified:
            found.append(
                f"{listed(self.unidentified)} not identified: other values fit the data just as "
                "well, so there is no standard error. Fix or remove a parameter."
            )
        unexplained = [
            name
            for name in compress(self.names, map(math.isnan, self.covariance.diagonal().tolist()))
            if name not in self.on_bound + self.unidentified + self.idle
        ]
        if unexplained and self.converged:
            found.append(
                f"The objective is not curved like a maximum in {listed(unexplained)}, so there "
                "is no standard error. Try another start, or simplify the model."
            )
        return found


def _inverse_hessian(at: Quadratic, on_bound: list[int]) -> Floats:
    """Past a bound the objective need not be concave; the other parameters still have variances."""
    covariance = inverse(-at.hessian, at.information)
    if 0 < len(on_bound) < len(covariance) and np.isnan(covariance[0, 0]):
        others = np.setdiff1d(np.arange(len(covariance)), on_bound)
        inner = np.ix_(others, others)
        covariance[inner] = inverse(-at.hessian[inner], at.information[inner])
    return covariance


@dataclass(frozen=True, eq=False)
class Staged:
    """What a fit's stages found on some ``steps``, which have the transition that they used.

    Attributes:
        value: The quasi-log-likelihood at the estimate, if all the stages were Gaussian.
        notes: Warnings.
        as_yuima: The estimate with yuima's covariance, where that differs.
        factor: That of a volatility which moves. The ``steps`` hold its columns.
        finish: Adds what only a fit's last round needs, such as the final covariance.
    """

    estimate: Estimate
    steps: Increments
    fixed: Mapping[str, float]
    value: float = math.nan
    notes: Sequence[str] = ()
    joint: bool = False
    as_yuima: Estimate | None = None
    factor: Factor | None = None
    finish: Callable[["Staged"], "Staged"] | None = None

    def finished(self) -> "Staged":
        return self.finish(replace(self, finish=None)) if self.finish else self

    @property
    def values(self) -> dict[str, float]:
        """The estimates and the fixed parameters."""
        return {**self.estimate.values, **self.fixed}
