"""The laws of jump sizes and of Lévy increments: their arguments, densities and draws."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import gamma as gamma_function

from pyuima_robust import limits
from pyuima_robust.arrays import Flags, Floats, Values


def _above_zero(sizes: Floats, **_: float) -> Flags:
    return sizes > 0


@dataclass(frozen=True)
class Family:
    """One law, such as dnorm or rNIG.

    Attributes:
        arguments: Each with its default, or None.
        draw: Called with a generator, a count and the arguments. A Lévy law takes the steps'
            lengths for the count, and the arguments of its increment over a time of 1.
        positive, conditions: The arguments that must be above 0, and further formulas that must hold.
        log_density: A formula in the size ``x`` and the arguments, where it can be fitted.
        supports: Called with some sizes and the arguments. It tells which of the sizes are possible.
        regular: False where the likelihood in the arguments has no smooth maximum.
    """

    arguments: Mapping[str, float | None]
    draw: Callable[..., Floats]
    positive: tuple[str, ...] = ()
    log_density: str | None = None
    supports: Callable[..., Flags] = field(default=lambda sizes, **_: np.isfinite(sizes))
    conditions: tuple[str, ...] = ()
    regular: bool = True


def _inverse_gaussian(rng: Generator, h: Floats, delta: float, gamma: float) -> Floats:
    """Michael, Schucany and Haas' method, in a form that does not cancel at tiny steps."""
    w = rng.standard_normal(len(h)) ** 2 / (2 * delta * h * gamma)
    ratio = 1 / (1 + w + np.sqrt(w) * np.sqrt(2 + w))
    return delta * h / gamma * np.where(rng.random(len(h)) * (1 + ratio) <= 1, ratio, 1 / ratio)


def _standard_stable(rng: Generator, alpha: float, beta: float, count: int) -> Floats:
    from scipy.stats import levy_stable

    law = levy_stable(alpha, beta)
    law.parameterization = "S1"
    return law.rvs(size=count, random_state=rng)


def _stable(
    rng: Generator, h: Floats, alpha: float, beta: float, sigma: float, gamma: float
) -> Floats:
    scale = sigma * h ** (1 / alpha)
    shift = 2 / np.pi * beta * scale * np.log(scale) if alpha == 1 else 0.0
    return scale * _standard_stable(rng, alpha, beta, len(h)) + shift + gamma * h


def _tempered_stable(rng: Generator, h: Floats, alpha: float, a: float, b: float) -> Floats:
    """Positive stable draws, kept with chance exp(-b x). A long step is split so that most are."""
    exponent = -a * h * gamma_function(-alpha)
    pieces = np.ceil(exponent * b**alpha)
    limits.refuse_above(
        limits.PATH_VALUES // 10, pieces.sum(), "tempered stable draws", "Lower a or b."
    )
    steps = np.repeat(np.arange(len(h)), pieces.astype(int))
    scales = (exponent / pieces * np.cos(np.pi * alpha / 2))[steps] ** (1 / alpha)
    total = np.zeros(len(h))
    while len(steps):
        draws = scales * _standard_stable(rng, alpha, 1, len(steps))
        kept = rng.standard_exponential(len(steps)) > b * draws
        total += np.bincount(steps[kept], draws[kept], len(h))
        steps, scales = steps[~kept], scales[~kept]
    return total


def _subordinated(rng: Generator, clock: Floats, beta: float, shift: Values) -> Floats:
    """Increments of Brownian motion with the drift ``beta``, over the random times ``clock``."""
    return shift + beta * clock + np.sqrt(clock) * rng.standard_normal(len(clock))


def _nig(
    rng: Generator, h: Floats, alpha: float, beta: float, delta: float, mu: float, **_: float
) -> Floats:
    clock = _inverse_gaussian(rng, h, delta, np.sqrt(alpha**2 - beta**2))
    return _subordinated(rng, clock, beta, mu * h)


def _variance_gamma(
    rng: Generator, h: Floats, alpha: float, beta: float, mu: float, **others: float
) -> Floats:
    clock = rng.gamma(others["lambda"] * h, 2 / (alpha**2 - beta**2))
    return _subordinated(rng, clock, beta, mu * h)


def _bilateral_gamma(rng: Generator, h: Floats, **given: float) -> Floats:
    up = rng.gamma(given["delta.plus"] * h, 1 / given["gamma.plus"])
    down = rng.gamma(given["delta.minus"] * h, 1 / given["gamma.minus"])
    return up - down


def _normal_tempered_stable(
    rng: Generator, h: Floats, alpha: float, a: float, b: float, beta: float, mu: float, **_: float
) -> Floats:
    return _subordinated(rng, _tempered_stable(rng, h, alpha, a, b), beta, mu * h)


def _required(names: str, **defaults: float) -> dict[str, float | None]:
    return {**dict.fromkeys(names.split()), **defaults}


# In one dimension, a Lambda of determinant 1 is 1.
_SKEWED = ("abs(beta) < alpha", "Lambda == 1")
_BILATERAL = "delta.plus gamma.plus delta.minus gamma.minus"

LEVY_LAWS = {
    "rIG": Family(_required("delta gamma"), _inverse_gaussian, ("delta", "gamma")),
    "rNIG": Family(
        _required("alpha beta delta mu", Lambda=1), _nig, ("alpha", "delta"), conditions=_SKEWED
    ),
    "rgamma": Family(
        _required("shape", rate=1),
        lambda rng, h, shape, rate: rng.gamma(shape * h, 1 / rate),
        ("shape", "rate"),
    ),
    "rbgamma": Family(_required(_BILATERAL), _bilateral_gamma, tuple(_BILATERAL.split())),
    "rvgamma": Family(
        _required("lambda alpha beta mu", Lambda=1),
        _variance_gamma,
        ("lambda", "alpha"),
        conditions=_SKEWED,
    ),
    "rstable": Family(
        _required("alpha beta sigma gamma"),
        _stable,
        ("alpha", "sigma"),
        conditions=("alpha <= 2", "abs(beta) <= 1"),
    ),
    "rpts": Family(
        _required("alpha a b"), _tempered_stable, ("alpha", "a", "b"), conditions=("alpha < 1",)
    ),
    "rnts": Family(
        _required("alpha a b beta mu", Lambda=1),
        _normal_tempered_stable,
        ("alpha", "a", "b"),
        conditions=("alpha < 1", "Lambda == 1"),
    ),
}


def _at_time_1(name: str, log_density: str | None = None, **others: Any) -> Family:
    """A law of jump sizes: that of a Lévy process's increment over a time of 1."""
    law = LEVY_LAWS[name]

    def draw(rng: Generator, count: int, **given: float) -> Floats:
        return law.draw(rng, np.ones(count), **given)

    return Family(
        law.arguments, draw, law.positive, log_density, conditions=law.conditions, **others
    )


# The name pi has a value only in a model's own formulas, so these write it as 4*atan(1).
_LOG_ROOT_TWO_PI = "log(8*atan(1))/2"

SIZE_LAWS = {
    "dnorm": Family(
        {"mean": 0, "sd": 1},
        lambda rng, count, mean, sd: rng.normal(mean, sd, count),
        ("sd",),
        f"-log(sd) - ((x - mean)/sd)^2/2 - {_LOG_ROOT_TWO_PI}",
    ),
    "dexp": Family(
        {"rate": 1},
        lambda rng, count, rate: rng.exponential(1 / rate, count),
        ("rate",),
        "log(rate) - rate*x",
        lambda sizes, **_: sizes >= 0,
    ),
    "dgamma": Family(
        _required("shape", rate=1),
        lambda rng, count, shape, rate: rng.gamma(shape, 1 / rate, count),
        ("shape", "rate"),
        # log(shape) keeps this undefined for a negative shape, as lgamma(shape) would not.
        "shape*log(rate) + log(shape) - lgamma(shape + 1) + (shape - 1)*log(x) - rate*x",
        _above_zero,
    ),
    "dconst": Family({"k": 1}, lambda rng, count, k: np.full(count, k)),
    "dunif": Family(
        {"min": 0, "max": 1},
        lambda rng, count, min, max: rng.uniform(min, max, count),
        log_density="-log(max - min)",
        supports=lambda sizes, min, max: (min <= sizes) & (sizes <= max),
        conditions=("min < max",),
        regular=False,
    ),
    "dlnorm": Family(
        {"meanlog": 0, "sdlog": 1},
        lambda rng, count, meanlog, sdlog: rng.lognormal(meanlog, sdlog, count),
        ("sdlog",),
        f"-log(sdlog) - log(x) - ((log(x) - meanlog)/sdlog)^2/2 - {_LOG_ROOT_TWO_PI}",
        _above_zero,
    ),
    "dweibull": Family(
        _required("shape", scale=1),
        lambda rng, count, shape, scale: scale * rng.weibull(shape, count),
        ("shape", "scale"),
        "log(shape) - log(scale) + (shape - 1)*log(x/scale) - (x/scale)^shape",
        _above_zero,
    ),
    "dchisq": Family(
        _required("df"),
        lambda rng, count, df: rng.chisquare(df, count),
        ("df",),
        "log(df/2) - lgamma(df/2 + 1) + df/2*log(x/2) - log(x) - x/2",
        _above_zero,
    ),
    "dbeta": Family(
        _required("shape1 shape2"),
        lambda rng, count, shape1, shape2: rng.beta(shape1, shape2, count),
        ("shape1", "shape2"),
        "log(shape1) + log(shape2) - lgamma(shape1 + 1) - lgamma(shape2 + 1) + lgamma(shape1 + shape2)"
        " + (shape1 - 1)*log(x) + (shape2 - 1)*log1p(-x)",
        lambda sizes, **_: (sizes > 0) & (sizes < 1),
    ),
    "dt": Family(
        _required("df"),
        lambda rng, count, df: rng.standard_t(df, count),
        ("df",),
        "lgamma((df + 1)/2) - lgamma(df/2) - log(4*atan(1)*df)/2 - (df + 1)/2*log1p(x^2/df)",
    ),
    "dcauchy": Family(
        {"location": 0, "scale": 1},
        lambda rng, count, location, scale: location + scale * rng.standard_cauchy(count),
        ("scale",),
        "-log(4*atan(1)*scale) - log1p(((x - location)/scale)^2)",
    ),
    "dlogis": Family(
        {"location": 0, "scale": 1},
        lambda rng, count, location, scale: rng.logistic(location, scale, count),
        ("scale",),
        "-log(4*scale) - 2*log(cosh((x - location)/scale/2))",
    ),
    "dpois": Family(
        _required("lambda"),
        lambda rng, count, **given: rng.poisson(given["lambda"], count) * 1.0,
        ("lambda",),
    ),
    # exp(log(gamma)) keeps this undefined for a negative gamma.
    "dIG": _at_time_1(
        "rIG",
        f"log(delta) - 1.5*log(x) - (delta - exp(log(gamma))*x)^2/x/2 - {_LOG_ROOT_TWO_PI}",
        supports=_above_zero,
    ),
    "dNIG": _at_time_1(
        "rNIG",
        "log(alpha) + log(delta/4/atan(1)) + delta*sqrt(alpha^2 - beta^2) + beta*(x - mu)"
        " + log(besselK(alpha*sqrt(delta^2 + (x - mu)^2), 1)) - log(delta^2 + (x - mu)^2)/2",
    ),
    "dvgamma": _at_time_1("rvgamma"),
    "dbgamma": _at_time_1("rbgamma"),
}
