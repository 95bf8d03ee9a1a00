"""The minimum of a quadratic plus weighted absolute values, within a box. Its zeros are exact."""

import numpy as np

from pyuima_robust.arrays import Floats
from pyuima_robust.optimise.steps import Box

_MOST_SWEEPS = 1000


def shrink(centre: Floats, precision: Floats, weights: Floats, box: Box, start: Floats) -> Floats:
    """Minimise (x - centre)' precision (x - centre) + sum(weights |x|).

    A sweep over the coordinates finds which are held at zero or at a bound. The others then take
    one exact step together, since sweeps alone would creep where they are strongly correlated.
    """
    point, diagonal = box.clip(start), precision.diagonal()
    for _ in range(_MOST_SWEEPS):
        before = point.copy()
        for k in range(len(point)):
            alone = point[k] - precision[k] @ (point - centre) / diagonal[k]
            size = max(abs(alone) - weights[k] / 2 / diagonal[k], 0.0)
            point[k] = min(max(np.copysign(size, alone) + 0.0, box.lower[k]), box.upper[k])
        if (np.abs(point - before) * np.sqrt(diagonal) < 1e-9).all():
            break
        free = np.flatnonzero((point != 0) & (box.lower < point) & (point < box.upper))
        slope = precision[free] @ (point - centre) + weights[free] * np.sign(point[free]) / 2
        step = -np.linalg.solve(precision[np.ix_(free, free)], slope)
        low = np.where(point > 0, np.maximum(box.lower, 0), box.lower)[free]
        high = np.where(point < 0, np.minimum(box.upper, 0), box.upper)[free]
        room = np.where(step == 0, 1.0, (np.where(step < 0, low, high) - point[free]) / step)
        point[free] = np.clip(point[free] + room.min(initial=1.0) * step, low, high)
    return point
