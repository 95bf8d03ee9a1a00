"""Random streams, R's default one among them."""

from functools import cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from pyuima_robust.arrays import Floats
from pyuima_robust.errors import YuimaError
from pyuima_robust.objects.arguments import whole

Seed: TypeAlias = int | np.random.Generator | None

_LARGEST_SEED = 2**31 - 1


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
    # R moves a uniform of exactly 0 to half the smallest step.
    fine = np.maximum(words[1::2] * 2.0**-32, 0.5 / (2**32 - 1))
    fine += words[::2] >> np.uint64(5)
    fine *= 2.0**-27
    return ndtri(fine, out=fine)
