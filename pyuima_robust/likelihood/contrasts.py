"""The term that each estimator sums, as a function of L = log det S and Q = r' S^-1 r."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar, NamedTuple

import numpy as np
from scipy.special import gammaincinv

from pyuima_robust.arrays import Values
from pyuima_robust.formula.tracing import Traced, if_at_most
from pyuima_robust.formula.tree import symbol
from pyuima_robust.objects.frozen import remembered

LOG_TWO_PI = math.log(2 * math.pi)
# What a compiled loop is told on each call, so that one loop serves every lambda.
CONSTANTS = ("contrast lam", "contrast centre")
_TRACED_CONSTANTS: list[Any] = [Traced(symbol(name)) for name in CONSTANTS]


class Slopes(NamedTuple):
    """Each increment's term, and its first derivatives.

    Every contrast here has second derivatives of one form, which two factors describe:
    f_LL = -a f_L, f_LQ = -a f_Q and f_QQ = -decay f_Q.
    """

    terms: Values
    by_log_det: Values
    by_distance: Values
    a: float = 0.0
    decay: Values = 0.0


@dataclass(frozen=True)
class Contrast:
    """``slopes`` is its one definition. NumPy runs it, and compiled loops are traced from it."""

    def slopes(self, log_det: Values, distance: Values) -> Slopes:
        raise NotImplementedError

    @property
    def traceable(self) -> "tuple[Contrast, tuple[float, float]] | None":
        """The contrast with names in place of CONSTANTS, and their values."""
        return self, (0.0, 0.0)


def total(values: Values, count: int) -> float:
    """The sum over ``count`` increments of an array, or of one number that holds for all."""
    return values.sum() if isinstance(values, np.ndarray) and values.ndim else values * count


@dataclass(frozen=True)
class Gaussian(Contrast):
    """-(L + Q)/2: the quasi-log-likelihood without its constant."""

    def slopes(self, log_det: Values, distance: Values) -> Slopes:
        return Slopes(-0.5 * (log_det + distance), -0.5, -0.5)


@dataclass(frozen=True)
class Pilot(Contrast):
    """-(L + c log(nu + Q))/2, a heavy-tailed likelihood that leads a robust fit to its start.

    The robust terms are flat far from the data's scale and unbounded at repeated values. This
    one has a slope everywhere, withstands about 45% of outliers, and leaves exact ties out.
    """

    dimension: int
    has_ties: bool

    def slopes(self, log_det: Values, distance: Values) -> Slopes:
        nu, c = _pilot_constants(self.dimension)
        shifted = distance + nu
        inverse = 1 / shifted
        by_log_det = if_at_most(distance, 0.0, 0.0, -0.5) if self.has_ties else -0.5
        terms = by_log_det * log_det - c / 2 * np.log(shifted)
        return Slopes(terms, by_log_det, -c / 2 * inverse, decay=inverse)


@cache
def _pilot_constants(dimension: int) -> tuple[float, float]:
    """nu, and the c that makes the pilot right on average for Gaussian increments."""
    nu = dimension / 2
    chi_square = 2 * gammaincinv(dimension / 2, (np.arange(1000) + 0.5) / 1000)
    return nu, dimension / float(np.mean(chi_square / (nu + chi_square)))


@dataclass(frozen=True)
class Divergence(Contrast):
    """D^-a (phi^lam / lam - K), for D = det S and the standard normal density phi of Q.

    It is computed in units where (2 pi)^(-d lam/2) exp(-a centre) is 1. With ``centre`` near
    the mean of L, the sum is then on the scale of a log-likelihood whatever the data's units.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    lam: float
    dimension: int
    centre: float = 0.0

    @property
    def a(self) -> float:
        raise NotImplementedError

    @property
    def offset(self) -> float:
        """The K in the term."""
        raise NotImplementedError

    @property
    def trace_factors(self) -> tuple[float, float]:
        """The factors c and e of t t' in the covariance's Gamma and Sigma."""
        raise NotImplementedError

    def k(self, multiple: int) -> float:
        """K(multiple * lam), in the same units."""
        return (1 + multiple * self.lam) ** (-1 - self.dimension / 2)

    @property
    def moment_factors(self) -> tuple[float, float]:
        """The factors of tr(X X) in Gamma and Sigma."""
        return self.k(1) / (2 + 2 * self.lam), self.k(2) / (2 + 4 * self.lam)

    @property
    def efficiency(self) -> float:
        """The Gaussian estimate's variance over this one's, for a parameter that scales S."""
        (of_gamma, of_sigma), (c, e), d = self.moment_factors, self.trace_factors, self.dimension
        return 2 * (of_gamma * (1 + c * d)) ** 2 / (of_sigma + e * d)

    @property
    def _slight(self) -> bool:
        """Whether the term needs expm1, which costs a second pass."""
        return not isinstance(self.lam, Traced) and self.lam < 0.01

    @remembered
    def traceable(self) -> tuple[Contrast, tuple[float, float]] | None:
        lam, centre = _TRACED_CONSTANTS
        form = type(self)(lam, self.dimension, centre)
        return None if self._slight else (form, (self.lam, self.centre))

    def slopes(self, log_det: Values, distance: Values) -> Slopes:
        a, lam = self.a, self.lam
        log_factor = a * (self.centre - log_det)
        exponent = log_factor - lam / 2 * distance
        weight = np.exp(exponent)
        # The constant 1/lam is dropped.
        terms = (np.expm1(exponent) if self._slight else weight - 1) * (1 / lam)
        by_log_det = -a / lam * weight
        if self.offset:
            penalty = self.offset * np.exp(log_factor)
            terms -= penalty
            by_log_det += a * penalty
        return Slopes(terms, by_log_det, -0.5 * weight, a, lam / 2)

    def cost_of_a_parameter(self, log_dets: Values) -> float:
        """Sigma / Gamma for a parameter that scales S, where the model is right. It tends to 1 with lam."""
        factor = np.exp(self.a * (self.centre - log_dets))
        (of_gamma, of_sigma), (c, e) = self.moment_factors, self.trace_factors
        gamma = of_gamma * (1 + c * self.dimension) * np.mean(factor)
        return float((of_sigma + e * self.dimension) * np.mean(factor**2) / gamma)

    def in_paper_units(self, value: float, count: int) -> float:
        """The sum of the paper's terms, each less 1/lam."""
        log_unit = -self.dimension * self.lam / 2 * LOG_TWO_PI - self.a * self.centre
        return float(np.exp(log_unit) * value + count * np.expm1(log_unit) / self.lam)


class DensityPower(Divergence):
    name, title = "density-power", "Density-power"

    @property
    def a(self) -> float:
        return self.lam / 2

    @property
    def offset(self) -> float:
        return self.k(1)

    @property
    def trace_factors(self) -> tuple[float, float]:
        lam = self.lam
        e = (1 / (1 + 2 * lam) + 2 * lam - 1) * self.k(2) - (lam * self.k(1)) ** 2
        return lam**2 / 2, e / 4


class Holder(Divergence):
    name, title = "holder", "Hölder"

    @property
    def a(self) -> float:
        return self.lam / (2 * (1 + self.lam))

    @property
    def offset(self) -> float:
        return 0.0

    @property
    def trace_factors(self) -> tuple[float, float]:
        lam = self.lam
        return 0.0, (1 / (1 + 2 * lam) - 1 / (1 + lam) ** 2) * self.k(2) / 4


# The one list of divergences. The calls, the command and the summaries all read it.
DIVERGENCES: dict[str, type[Divergence]] = {kind.name: kind for kind in (Holder, DensityPower)}
ESTIMATOR_TITLES = {name: kind.title for name, kind in DIVERGENCES.items()} | {
    "gaussian": "Gaussian"
}
