"""Ahrens and Dieter's gamma and Poisson samplers, which R's manual names as its own.

On R's stream they give R's draws. The papers approximate logarithms and factorials by polynomials,
and exact values stand in for those here. That can change about one decision in ten million.
"""

import math

from pyuima_robust.laws.streams import Stream

_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


def gamma(stream: Stream, shape: float) -> float:
    """One draw of rate 1."""
    return _small_gamma(stream, shape) if shape < 1 else _large_gamma(stream, shape)


def _small_gamma(stream: Stream, shape: float) -> float:
    """Algorithm GS (1974): rejection from a power on [0, 1] and an exponential beyond it."""
    mass = 1 + shape / math.e
    while True:
        place = mass * stream.uniform()
        if place < 1:
            draw = cost = place ** (1 / shape)
        else:
            draw = -math.log((mass - place) / shape)
            cost = (1 - shape) * math.log(draw)
        if stream.exponential() >= cost:
            return draw


def _large_gamma(stream: Stream, shape: float) -> float:
    """Algorithm GD (1982). The draw is (s + t/2)², where t is nearly normal.

    A normal t is kept unless it falls where its density is too high. Then it is replaced from
    where that is too low, by rejection under a Laplace hat.
    """
    s = math.sqrt(shape - 0.5)
    t = stream.normal()
    if t >= 0:
        return (s + t / 2) ** 2
    at_zero = _LOG_ROOT_TWO_PI - math.lgamma(shape) + s**2 * (2 * math.log(s) - 1)

    def log_ratio(t: float) -> float:
        """Of the density of t to the normal one."""
        return at_zero - s * t + t**2 / 4 + 2 * s**2 * math.log1p(t / (2 * s))

    u = stream.uniform()
    squeezed = (math.sqrt(32) - 12 * s) * u <= t**3
    if squeezed or (t > -2 * s and math.log1p(-u) <= log_ratio(t)):
        return (s + t / 2) ** 2

    if shape <= 3.686:
        centre, width, height = 0.463 + s + 0.178 * s**2, 1.235, 0.195 / s - 0.079 + 0.16 * s
    elif shape <= 13.022:
        centre, width, height = 1.654 + 0.0076 * s**2, 1.68 / s + 0.275, 0.062 / s + 0.024
    else:
        centre, width, height = 1.77, 0.75, 0.1515 / s
    while True:
        t, level = _under_laplace_hat(stream, centre, width, height)
        if t >= -0.71874483771719 and level <= math.expm1(log_ratio(t)) * math.exp(-(t**2) / 2):
            return (s + t / 2) ** 2


def poisson(stream: Stream, mean: float) -> int:
    """Algorithm PD (1982): by inversion for a mean below 10, and else by mending a normal draw."""
    if mean == 0:
        return 0
    if mean < 10:
        rest, count = stream.uniform(), 0
        while (rest := rest - _poisson_mass(count, mean)) > 0:
            count += 1
        return count

    spread = math.sqrt(mean)
    if (count := math.floor(mean + spread * stream.normal())) >= 0:
        if count >= math.floor(mean - 1.1484):
            return count
        u = stream.uniform()
        squeezed = 6 * mean**2 * u >= (mean - count) ** 3
        if squeezed or _normal_mass(count, mean) * (1 - u) <= _poisson_mass(count, mean):
            return count
    while True:
        t, level = _under_laplace_hat(stream, 1.8, 1, 0.1069 / mean)
        count = math.floor(mean + spread * t)
        if t > -0.6744 and level <= _poisson_mass(count, mean) - _normal_mass(count, mean):
            return count


def _under_laplace_hat(
    stream: Stream, centre: float, width: float, height: float
) -> tuple[float, float]:
    """A uniform point under height * exp(-|t - centre|/width)."""
    distance, side = stream.exponential(), 2 * stream.uniform() - 1
    return centre + math.copysign(width * distance, side), height * abs(side) * math.exp(-distance)


def _poisson_mass(count: int, mean: float) -> float:
    if count < 100:
        return math.exp(count * math.log(mean) - mean - math.lgamma(count + 1))
    # Stirling's form, since the terms above would cancel.
    exponent = count * math.log1p((mean - count) / count) - (mean - count) - 1 / (12 * count)
    return math.exp(exponent - _LOG_ROOT_TWO_PI) / math.sqrt(count)


def _normal_mass(count: int, mean: float) -> float:
    """The chance that a normal of this mean and variance rounds down to ``count``.

    It is the density's Taylor series about the cell's middle, in Hermite polynomials.
    """
    y = (count + 0.5 - mean) ** 2 / mean
    series = (
        1
        + (y - 1) / (24 * mean)
        + (y**2 - 6 * y + 3) / (1920 * mean**2)
        + (y**3 - 15 * y**2 + 45 * y - 15) / (322_560 * mean**3)
    )
    return series * math.exp(-y / 2 - _LOG_ROOT_TWO_PI) / math.sqrt(mean)
