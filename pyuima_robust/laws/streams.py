"""Random streams, R's default one among them."""

import math
from bisect import bisect_left
from functools import cache
from itertools import accumulate
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from pyuima_robust.arguments import whole
from pyuima_robust.arrays import Floats
from pyuima_robust.errors import YuimaError

Seed: TypeAlias = int | np.random.Generator | None

_LARGEST_SEED = 2**31 - 1
# R moves a uniform of exactly 0 to half the smallest step.
_LEAST_UNIFORM = 0.5 / (2**32 - 1)
_LOG_TWO_SERIES = list(accumulate(math.log(2) ** k / math.factorial(k) for k in range(1, 17)))


def is_numpy_seed(seed: Seed) -> bool:
    """Whether it is a Generator or None, neither of which R could take."""
    return seed is None or isinstance(seed, np.random.Generator)


def integer_seed(seed: object) -> int:
    """A seed that R's ``set.seed`` would take."""
    value = whole(seed, "A seed that is not a NumPy Generator", least=-_LARGEST_SEED)
    if value > _LARGEST_SEED:
        raise YuimaError(
            f"seed={value} is beyond R's integers (at most {_LARGEST_SEED}). "
            "Use a smaller one, or pass numpy.random.default_rng(seed)."
        )
    return value


@cache
def _seeding_steps() -> tuple[NDArray[np.uint32], NDArray[np.uint32]]:
    """R's state is steps 52 to 675 of s -> 69069 s + 1 (mod 2^32), each an affine map of the seed."""
    powers = np.cumprod(np.full(675, 69069, dtype=np.uint32), dtype=np.uint32)
    return powers[51:], (np.cumsum(powers, dtype=np.uint32) + np.uint32(1))[50:-1]


def r_generator(seed: int) -> np.random.Generator:
    """A Mersenne Twister in the state that R's has after ``set.seed(seed)``."""
    multipliers, offsets = _seeding_steps()
    key = multipliers * np.uint32(seed % 2**32) + offsets
    twister = np.random.MT19937(0)
    twister.state = {"bit_generator": "MT19937", "state": {"key": key, "pos": 624}}
    return np.random.Generator(twister)


def r_normals(generator: np.random.Generator, count: int) -> Floats:
    """What R's ``rnorm(count)`` gives: the inverse CDF of a uniform made from two words."""
    words = generator.bit_generator.random_raw(2 * count)
    assert isinstance(words, np.ndarray)
    fine = np.maximum(words[1::2] * 2.0**-32, _LEAST_UNIFORM)
    fine += words[::2] >> np.uint64(5)
    fine *= 2.0**-27
    return ndtri(fine, out=fine)


class Stream:
    """A source of random numbers. After a whole-number seed, it follows R draw for draw."""

    def __init__(self, seed: Seed, follow_r: bool = True) -> None:
        if is_numpy_seed(seed):
            self.generator, self._follows_r = np.random.default_rng(seed), False
        else:
            self.generator, self._follows_r = r_generator(integer_seed(seed)), follow_r

    def fill_with_normals(self, out: Floats) -> Floats:
        if self._follows_r:
            out[...] = r_normals(self.generator, out.size).reshape(out.shape)
            return out
        return self.generator.standard_normal(out=out)

    def skip_normals(self, count: int) -> None:
        if self._follows_r:
            self.generator.bit_generator.random_raw(2 * count, output=False)
        else:
            self.generator.standard_normal(count)

    def normals(self, *shape: int) -> Floats:
        return self.fill_with_normals(np.empty(shape))

    def uniforms(self, count: int) -> Floats:
        if not self._follows_r:
            return self.generator.random(count)
        return np.maximum(self.generator.bit_generator.random_raw(count) * 2.0**-32, _LEAST_UNIFORM)

    def exponentials(self, count: int) -> Floats:
        if not self._follows_r:
            return self.generator.standard_exponential(count)
        return np.array([self.exponential() for _ in range(count)])

    # The methods below draw one number at a time. They use R's algorithms whatever the seed was.

    def uniform(self) -> float:
        return self.generator.bit_generator.random_raw() * 2.0**-32 or _LEAST_UNIFORM

    def normal(self) -> float:
        return float(ndtri((int(self.uniform() * 2**27) + self.uniform()) * 2.0**-27))

    def exponential(self) -> float:
        """Ahrens and Dieter's algorithm SA (1972), which R's manual names as its own."""
        mantissa, exponent = math.frexp(self.uniform())
        whole_part, rest = -exponent * math.log(2), 2 * mantissa - 1
        terms = bisect_left(_LOG_TWO_SERIES, rest) + 1
        if terms == 1:
            return whole_part + rest
        return whole_part + min(self.uniform() for _ in range(terms)) * math.log(2)


def r_seed(seed: Seed) -> int:
    """The seed itself if R can take it, and otherwise one drawn from it."""
    if is_numpy_seed(seed):
        return int(np.random.default_rng(seed).integers(2**31))
    return integer_seed(seed)
