"""True diffusions, exact or on a fine grid. Nothing here is shared with the package.

Each ``advance`` takes states, by path and state, over one step of length h.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

# The longest step of a scheme that is not exact, in years.
_FINE = 1 / 500


def ou(x, h, rng, a, mu, s):
    spread = s * np.sqrt(-np.expm1(-2 * a * h) / (2 * a))
    return mu + (x - mu) * np.exp(-a * h) + spread * rng.standard_normal(x.shape)


def cir(x, h, rng, a, mu, s):
    unit = s * s * -math.expm1(-a * h) / (4 * a)
    return unit * rng.noncentral_chisquare(4 * a * mu / s**2, x * math.exp(-a * h) / unit)


def gbm(x, h, rng, mu, s):
    return x * np.exp((mu - s * s / 2) * h + s * math.sqrt(h) * rng.standard_normal(x.shape))


def _heun(y, h, rng, drift, s):
    """Of weak order 2, since the noise is additive."""
    count = max(2, math.ceil(h / _FINE))
    for shock in s * math.sqrt(h / count) * rng.standard_normal((count, *y.shape)):
        slope = drift(y)
        y = y + shock + (slope + drift(y + shock + slope * h / count)) * h / count / 2
    return y


def ckls(x, h, rng, a, mu, s, g):
    """In y = x^(1 - g)/(1 - g), whose volatility is steady."""

    def state(y):
        return np.abs((1 - g) * y) ** (1 / (1 - g))

    def drift(y):
        return (a * (mu / state(y) - 1) * (1 - g) * y) - g * s * s / (2 * (1 - g) * y)

    return state(_heun(x ** (1 - g) / (1 - g), h, rng, drift, s))


def double_well(x, h, rng, a, b, s):
    return _heun(x, h, rng, lambda y: y * (a - b * y * y), s)


def heston(x, h, rng, m, a, mu, s, r):
    """The variance is exact, and its path gives the price's share of the noise (Broadie and Kaya)."""
    count = max(2, math.ceil(h / _FINE / 2))
    variance, integral = x[:, 1], 0.0
    for _ in range(count):
        variance, before = cir(variance, h / count, rng, a, mu, s), variance
        integral = integral + (variance + before) * h / count / 2
    shared = (variance - x[:, 1] - a * mu * h + a * integral) / s
    own = np.sqrt((1 - r * r) * integral) * rng.standard_normal(len(x))
    return np.column_stack([x[:, 0] + m * h + r * shared + own, variance])


@dataclass(frozen=True)
class Diffusion:
    """``volatility`` is the first state's. ``rate`` is that of its slowest return to the mean."""

    advance: Callable
    truth: dict[str, float]
    formulas: dict
    start: tuple[float, ...]
    volatility: Callable
    rate: float = math.inf
    positive: bool = field(default=False, kw_only=True)

    def paths(self, rng, count: int, n: int, h: float, jumps: float = 0.0) -> np.ndarray:
        """By path, time and state. A share ``jumps`` of the steps end in a jump of s.d. 10 steps'."""
        x = np.tile(np.array(self.start, float), (count, 1))
        for _ in range(20 if self.rate < math.inf else 0):
            x = self.advance(x, 0.2 / self.rate, rng, **self.truth)
        found = np.empty((n + 1, *x.shape))
        for row in found:
            row[:] = x
            x = self.advance(x, h, rng, **self.truth)
            if jumps:
                x = self._disturbed(x, rng, jumps, 10 * math.sqrt(h))
        return found.swapaxes(0, 1)

    def spiked(self, paths: np.ndarray, rng, h: float, share: float = 0.01) -> np.ndarray:
        """A share of the values are off by an error of s.d. 20 steps'."""
        flat = paths.reshape(-1, paths.shape[-1])
        return self._disturbed(flat, rng, share, 20 * math.sqrt(h)).reshape(paths.shape)

    def _disturbed(self, x, rng, share: float, size: float):
        hit, x = np.flatnonzero(rng.random(len(x)) < share), x.copy()
        moved = x[hit, 0] + size * self.volatility(x[hit]) * rng.standard_normal(len(hit))
        x[hit, 0] = np.abs(moved) if self.positive else moved
        return x


DIFFUSIONS = {
    "OU": Diffusion(
        ou,
        {"a": 5, "mu": 1, "s": 1},
        {"drift": "a*(mu - x)", "diffusion": "s"},
        (1,),
        lambda x: 1,
        5,
    ),
    "CIR": Diffusion(
        cir,
        {"a": 4, "mu": 0.04, "s": 0.5},
        {"drift": "a*(mu - x)", "diffusion": "s*sqrt(x)"},
        (0.04,),
        lambda x: 0.5 * np.sqrt(x[:, 0]),
        4,
        positive=True,
    ),
    "GBM": Diffusion(
        gbm,
        {"mu": 0.08, "s": 0.25},
        {"drift": "mu*x", "diffusion": "s*x"},
        (100,),
        lambda x: 0.25 * x[:, 0],
        positive=True,
    ),
    "CKLS": Diffusion(
        ckls,
        {"a": 2, "mu": 0.06, "s": 0.5, "g": 0.75},
        {"drift": "a*(mu - x)", "diffusion": "s*x^g"},
        (0.06,),
        lambda x: 0.5 * x[:, 0] ** 0.75,
        2,
        positive=True,
    ),
    "double well": Diffusion(
        double_well,
        {"a": 1, "b": 1, "s": 1},
        {"drift": "a*x - b*x^3", "diffusion": "s"},
        (1,),
        lambda x: 1,
        0.4,
    ),
    "Heston": Diffusion(
        heston,
        {"m": 0.05, "a": 4, "mu": 0.04, "s": 0.3, "r": -0.6},
        {
            "drift": ["m", "a*(mu - v)"],
            "diffusion": [["sqrt(v)", 0], ["s*r*sqrt(v)", "s*sqrt(1 - r^2)*sqrt(v)"]],
            "solve_variable": ["p", "v"],
        },
        (0, 0.04),
        lambda x: np.sqrt(x[:, 1]),
        4,
    ),
}
