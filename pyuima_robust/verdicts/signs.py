"""Quick signs, from the paper's stage alone, that the verdicts could change a fit."""

import math

import numpy as np

from pyuima_robust.arrays import Floats
from pyuima_robust.verdicts.prices import Prices
from pyuima_robust.verdicts.runs import SLIGHTEST, STILL

# The moves of a run in another unit are this many times too large, or more.
_RESCALED = 3
# In standard deviations. A larger move counts as no larger, so that a few spikes make no run.
_LARGEST = 10


def may_hold_a_run(distances: Floats) -> bool:
    """Whether the moves of some stretch of one state are far too small, or too large, for chance.

    These are the runs that would mislead the paper's stage. Each is sought by a cumulative sum.
    """
    logs = np.log(np.fmin(np.fmax(distances, SLIGHTEST**2), _LARGEST**2)) / 2
    logs -= np.add.reduce(logs) / len(logs)
    rarity = Prices.of_none(len(logs), 1).rarities[0]
    stuck, rescaled = _largest_sum(math.log(STILL) - logs), _largest_sum(logs - math.log(_RESCALED))
    return bool(max(stuck, rescaled) > rarity)


def _largest_sum(terms: Floats) -> float:
    """Over any stretch of them. They are overwritten."""
    sums = np.cumsum(terms, out=terms)
    whole = sums.max()
    sums -= np.minimum.accumulate(sums)
    return float(max(whole, sums.max()))


def may_hold_an_event(distances: Floats) -> bool:
    """Whether one step, or two in a row, are too large for chance. It takes that to make a jump or a spike."""
    pairs = distances[1:] + distances[:-1]
    return not pairs.max(initial=0) / 2 < Prices.of_none(len(distances), 1).rarities[0]
