"""Average an intensity that depends on time over each step."""

import numpy as np

from pyuima_robust.arrays import Floats

# A coarse grid gets more points in each step, so that there are about this many in all.
_POINTS = 8192


def quadrature(starts: Floats, lengths: Floats) -> tuple[Floats, Floats]:
    """Gauss-Legendre times, with a row for each step, and weights that sum to 1.

    No time falls on a step's edge, where an intensity such as t^-0.5 may be infinite.
    """
    nodes, weights = np.polynomial.legendre.leggauss(int(np.clip(_POINTS // len(starts), 2, 200)))
    return starts[:, None] + np.reshape(lengths, (-1, 1)) * (nodes + 1) / 2, weights / 2
