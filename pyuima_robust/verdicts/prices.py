"""What a rare event costs. The data tell how rare events of each kind and size are."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from pyuima_robust.arrays import Flags, Floats, Positions
from pyuima_robust.residuals.checks import usual_distance

# The events of any one size that a path is expected to hold before it shows some. With so few,
# a clean path has a false jump or spike about once in a hundred.
_EXPECTED = 0.01
# Events are alike if their sizes are within this factor, and so their Q within its square.
_ALIKE = 1.5
# An outlier that stays in a fit harms it more than an ordinary move that is left out. At this
# discount the variance lost with the normal's tail equals that of the small outliers let in.
DISCOUNT = 1.0
# Events are counted in bins of log Q, with so many from one to the last that is like it.
_BINS = 8
_WIDTH = 2 * math.log(_ALIKE) / _BINS


class Prices(NamedTuple):
    """``rarities`` has, for each bin of Q, minus the log of the chance that a step holds such an event."""

    rarities: Floats
    dimension: int

    @classmethod
    def of_none(cls, steps: int, dimension: int) -> "Prices":
        """Those of a kind of event that is not known to occur among so many ``steps``."""
        return cls(np.full(1, math.log(steps / _EXPECTED) + _shell(dimension)), dimension)

    def learnt(self, distances: Floats) -> "Prices":
        """These, once events with the Q ``distances`` are known. One is no evidence for itself."""
        if len(distances) < 2:
            return self
        alike = np.convolve(np.bincount(_bin(distances)), np.ones(2 * _BINS + 1))[_BINS:]
        others = np.append(np.maximum(alike - 1, 0), 0)
        return self._replace(rarities=self.rarities - np.log1p(others / _EXPECTED))

    def rarity(self, distances: Floats) -> Floats:
        return self.rarities.take(_bin(distances), mode="clip")

    def of(self, distances: Floats) -> Floats:
        """The whole cost, on the scale on which an ordinary step costs Q/2."""
        return self.rarity(distances) + size_cost(distances, self.dimension)

    def of_steps(self, distances: Floats, widths: Floats) -> Floats:
        """What each step costs as an ordinary move, or as such an event if that is less."""
        costs = distances / 2
        outlying = np.flatnonzero(distances > usual_distance(self.dimension))
        costs[outlying] = np.minimum(costs[outlying], self.of(distances[outlying]))
        return costs + widths

    def beat_ordinary(self, distances: Floats) -> Flags:
        """Whether steps with these Q are better taken for events than for ordinary moves."""
        outlying = distances > usual_distance(self.dimension)
        return outlying & (self.of(distances) - DISCOUNT < distances / 2)


def size_cost(distances: Floats, dimension: int) -> Floats:
    """A large event is one among more that might have been."""
    return dimension / 2 * np.log1p(distances)


def _bin(distances: Floats) -> Positions:
    return (np.log1p(distances) / _WIDTH).astype(np.intp)


def _shell(dimension: int) -> float:
    """The log of the volume of the sizes that are alike, over the normal density's constant."""
    return (
        math.log(2 * math.log(_ALIKE)) + (1 - dimension / 2) * math.log(2) - gammaln(dimension / 2)
    )
