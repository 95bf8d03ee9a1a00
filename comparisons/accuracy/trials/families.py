"""Families of diffusions, and their simulator. Nothing here is shared with the package.

Each family is written twice: as formulas for the fit, and in coordinates z whose noise does not
depend on the state. In those, Heun's scheme has weak order 2.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import cos, exp, inf, pi, sin, sqrt, tanh

import numpy as np

# The longest substep, in relaxation times, and the furthest that the drift may carry z in one.
_FINE, _NEAR = 0.05, 0.1


@dataclass(frozen=True)
class Family:
    """
    Attributes:
        push: The drift of z, from z, the time and the covariate.
        loadings: The matrix of z's noise, by rows.
        rate: How fast the coefficients change, for each unit of time.
        state: The states, from z. Each depends on its own coordinate alone.
        volume: What multiplies the loadings, from the time and the covariate.
        reverts: Whether the path returns to a level, so that a jump decays.
        covariate: Draws the covariate X at given times.
        edges: For the last coordinate, the bounds at which it is reflected.
        recursion: The half-life, reaction and leverage of a factor on each coordinate's noise.
    """

    formulas: dict
    truth: dict[str, float]
    push: Callable
    loadings: tuple[tuple[float, ...], ...]
    start: tuple[float, ...]
    rate: float = 1.0
    state: Callable = np.array
    volume: Callable = lambda t, X: 1.0
    reverts: bool = True
    covariate: Callable | None = None
    edges: tuple[float, float] = (-inf, inf)
    recursion: tuple[float, float, float] | None = None

    def advance(self, z, time, length, X, rng, factors):
        """z at the step's end, and the sum of each coordinate's noise before its factor."""
        end, noise = time + length, [0.0] * len(z)
        while time < end:
            slope = self.push(*z, time, X)
            speed = max(self.rate / _FINE, *(abs(b) / _NEAR / self._scale for b in slope))
            h = min(max(1 / speed, _FINE / self.rate / 50), end - time)
            root = sqrt(h) * self.volume(time + h / 2, X)
            draws = [rng.standard_normal() * root for _ in self.loadings[0]]
            shocks = [sum(map(float.__mul__, draws, row)) for row in self.loadings]
            if self.recursion:
                noise = list(map(float.__add__, noise, shocks))
                shocks = list(map(float.__mul__, factors, shocks))
            guess = self._inside([x + e + b * h for x, e, b in zip(z, shocks, slope, strict=True)])
            parts = zip(z, shocks, slope, self.push(*guess, time + h, X), strict=True)
            z = self._inside([x + e + (b + c) * h / 2 for x, e, b, c in parts])
            time = time + h if h < end - time else end
        return z, noise

    def _factors_after(self, factors, residuals, length):
        half_life, reaction, leverage = self.recursion
        return [
            factor**2 ** (-length / half_life)
            * exp(exp(-0.1 * r * r / 2) * (reaction * (r * r - 1 / 1.1) - leverage * r))
            for factor, r in zip(factors, residuals, strict=True)
        ]

    @property
    def _scale(self):
        return max(1.0, *map(abs, self.start))

    def _inside(self, z):
        low, high = self.edges
        z[-1] = min(max(z[-1], 2 * low - z[-1]), 2 * high - z[-1])
        return z

    def path(self, times, X, jumps, rng):
        """z and its factors by time, and the steps that jumped.

        ``jumps`` is by step and coordinate, in standard deviations of that step. One that would go
        most of the way to an edge is not made.
        """
        z, factors = list(self.start), [[1.0] * len(self.start)]
        if self.reverts:
            z, _ = self.advance(z, times[0] - 4 / self.rate, 4 / self.rate, X[0], rng, factors[0])
        found, jumped, spreads = [z], [], self.spreads(times, X)
        steps = times.tolist(), np.diff(times).tolist(), X.tolist(), (jumps * spreads).tolist()
        for time, length, held, leap, spread in zip(*steps, spreads.tolist(), strict=False):
            z, noise = self.advance(z, time, length, held, rng, now := factors[-1])
            jumped.append(any(leap) and self.edges[0] < z[-1] + 1.5 * leap[-1] < self.edges[1])
            found.append(
                z := [x + j * f * jumped[-1] for x, j, f in zip(z, leap, now, strict=True)]
            )
            residuals = map(float.__truediv__, noise, spread)
            factors.append(self._factors_after(now, residuals, length) if self.recursion else now)
        return np.array(found), np.array(factors), np.array(jumped)

    def spreads(self, times, X):
        """Each step's standard deviation in z, by step and coordinate, were there no drift."""
        volumes = [self.volume(t, held) for t, held in zip(times[:-1], X, strict=False)]
        return np.outer(volumes * np.sqrt(np.diff(times)), np.linalg.norm(self.loadings, axis=1))


def _smooth(times, rng):
    span = times[-1] - times[0]
    cycles = rng.uniform(1, max(2, min(len(times) / 50, span / 3)))
    return np.sin(2 * pi * cycles * times / span + rng.uniform(0, 2 * pi))


def _rough(times, rng):
    found, memory = [rng.normal()], rng.uniform(0.5, 0.98)
    for shock in rng.normal(0, sqrt(1 - memory**2), len(times) - 1):
        found.append(memory * found[-1] + shock)
    return np.array(found)


def _one(drift, diffusion, **more):
    return {"drift": drift, "diffusion": diffusion, **more}


def _ckls(z, t, X):
    """For z = 4 x^(1/4)."""
    return ((z / 4) * (0.06 / (z / 4) ** 4 - 1) - 0.75 * 0.4**2 / (z / 2),)


def _price_and_variance(p, z, t, X):
    """For z = 2 sqrt(v). The price's own volatility is steady, so that its noise stays additive."""
    return 0.1 - z * z / 4, (2 * 0.04 - 0.12**2 / 2) / z - z / 2


FAMILIES = {
    "Brownian motion": Family(
        _one(0, "s"), {"s": 1}, lambda z, t, X: (0.0,), ((1.0,),), (100.0,), reverts=False
    ),
    "trend": Family(
        _one("m", "s"),
        {"s": 1, "m": 0.5},
        lambda z, t, X: (0.5,),
        ((1.0,),),
        (20.0,),
        reverts=False,
    ),
    "GBM": Family(
        _one("mu*x", "s*x"),
        {"s": 0.2, "mu": 0.07},
        lambda z, t, X: (0.05,),
        ((0.2,),),
        (4.0,),
        state=np.exp,
        reverts=False,
    ),
    "seasonal volatility": Family(
        _one(0, "exp(c + b*cos(2*pi*t/5))"),
        {"c": -1, "b": 0.7},
        lambda z, t, X: (0.0,),
        ((exp(-1),),),
        (50.0,),
        volume=lambda t, X: exp(0.7 * cos(2 * pi * t / 5)),
        reverts=False,
    ),
    "OU": Family(
        _one("a*(mu - x)", "s"),
        {"s": 1, "a": 1, "mu": 10},
        lambda z, t, X: (10 - z,),
        ((1.0,),),
        (10.0,),
    ),
    "OU about zero": Family(
        _one("-a*x", "s"), {"s": 0.3, "a": 2}, lambda z, t, X: (-2 * z,), ((0.3,),), (0.0,), 2
    ),
    "seasonal mean": Family(
        _one("a*(mu + A*cos(2*pi*t) - x)", "s"),
        {"s": 1, "a": 3, "mu": 15, "A": 6},
        lambda z, t, X: (3 * (15 + 6 * cos(2 * pi * t) - z),),
        ((1.0,),),
        (15.0,),
        2 * pi,
    ),
    "double well": Family(
        _one("a*x - b*x^3", "s"),
        {"s": 1, "a": 1, "b": 1},
        lambda z, t, X: (z - z**3,),
        ((1.0,),),
        (1.0,),
        2,
    ),
    "CIR": Family(
        _one("a*(mu - x)", "s*sqrt(x)"),
        {"s": 0.5, "a": 1, "mu": 1},
        lambda z, t, X: ((2 - 0.5**2 / 2) / z - z / 2,),
        ((0.5,),),
        (2.0,),
        state=lambda z: z * z / 4,
        edges=(0, inf),
    ),
    "CKLS": Family(
        _one("a*(mu - x)", "s*x^g"),
        {"s": 0.4, "g": 0.75, "a": 1, "mu": 0.06},
        _ckls,
        ((0.4,),),
        (2.0,),
        state=lambda z: (z / 4) ** 4,
        edges=(0, inf),
    ),
    "logistic": Family(
        _one("r*x*(1 - x/K)", "s*x"),
        {"s": 0.2, "r": 1, "K": 100},
        lambda z, t, X: (1 - exp(z) / 100 - 0.02,),
        ((0.2,),),
        (4.6,),
        state=np.exp,
    ),
    "Jacobi": Family(
        _one("a*(mu - x)", "s*sqrt(x*(1 - x))"),
        {"s": 0.3, "a": 1, "mu": 0.4},
        lambda z, t, X: ((2 * (0.4 - sin(z / 2) ** 2) - 0.3**2 / 2 * cos(z)) / sin(z),),
        ((0.3,),),
        (1.4,),
        state=lambda z: np.sin(z / 2) ** 2,
        edges=(0, pi),
    ),
    "Pearson": Family(
        _one("-a*x", "s*sqrt(1 + x^2)"),
        {"s": 0.5, "a": 1},
        lambda z, t, X: (-(1 + 0.5**2 / 2) * tanh(z),),
        ((0.5,),),
        (0.0,),
        state=np.sinh,
    ),
    "covariate in the drift": Family(
        _one("b*X", "s", covariates="X"),
        {"s": 1, "b": 2},
        lambda z, t, X: (2 * X,),
        ((1.0,),),
        (30.0,),
        reverts=False,
        covariate=_smooth,
    ),
    "covariate in the level": Family(
        _one("a*(mu + b*X - x)", "s", covariates="X"),
        {"s": 1, "a": 1, "mu": 10, "b": 1.5},
        lambda z, t, X: (10 + 1.5 * X - z,),
        ((1.0,),),
        (10.0,),
        covariate=_rough,
    ),
    "covariate in the diffusion": Family(
        _one("a*(mu - x)", "s*exp(b*X)", covariates="X"),
        {"s": 1, "b": 0.5, "a": 1, "mu": 10},
        lambda z, t, X: (10 - z,),
        ((1.0,),),
        (10.0,),
        volume=lambda t, X: exp(0.5 * X),
        covariate=_smooth,
    ),
    "price and variance": Family(
        _one(
            ["m - v", "a*(mu - v)"],
            [["s1", 0], ["s*r*sqrt(v)", "s*sqrt(1 - r^2)*sqrt(v)"]],
            solve_variable=["p", "v"],
        ),
        {"s1": 0.2, "s": 0.12, "r": -0.6, "m": 0.1, "a": 1, "mu": 0.04},
        _price_and_variance,
        ((0.2, 0.0), (-0.6 * 0.12, 0.8 * 0.12)),
        (5.0, 0.4),
        state=lambda z: np.column_stack([z[:, 0], z[:, 1] ** 2 / 4]),
        edges=(0, inf),
    ),
    "predator and prey": Family(
        _one(
            ["x*(r - x - c*y)", "y*(x - d - y/2)"],
            [["s1*x", 0], [0, "s2*y"]],
            solve_variable=["x", "y"],
        ),
        {"s1": 0.2, "s2": 0.15, "r": 2, "c": 1, "d": 0.5},
        lambda u, v, t, X: (2 - exp(u) - exp(v) - 0.02, exp(u) - 0.5 - exp(v) / 2 - 0.15**2 / 2),
        ((0.2, 0.0), (0.0, 0.15)),
        (0.0, 0.0),
        1.5,
        state=np.exp,
    ),
    "three compartments": Family(
        _one(
            ["q - a*x", "a*x - b*y", "b*y - w"],
            [["s1", 0, 0], [0, "s2", 0], [0, "r", "s3"]],
            solve_variable=["x", "y", "w"],
        ),
        {"s1": 1, "s2": 0.5, "r": 0.3, "s3": 0.6, "q": 10, "a": 1, "b": 2},
        lambda x, y, w, t, X: (10 - x, x - 2 * y, 2 * y - w),
        ((1.0, 0.0, 0.0), (0.0, 0.5, 0.0), (0.0, 0.3, 0.6)),
        (10.0, 5.0, 10.0),
        2,
    ),
}
# Those whose noise is additive in the states themselves, so that a factor may multiply it.
ADDITIVE = [name for name, one in FAMILIES.items() if one.state is np.array]
