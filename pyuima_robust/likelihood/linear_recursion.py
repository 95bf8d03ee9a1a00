"""A first-order linear recursion with changing coefficients, as one banded solve."""

import numpy as np
from scipy.linalg.lapack import dtbtrs

from pyuima_robust.arrays import Floats


def filtered_rows(gains: Floats, rows: Floats) -> Floats:
    """y[i] = row[i] - gains[i - 1] y[i - 1], for each of ``rows``, which are overwritten."""
    bands = np.empty((len(gains) + 1, 2))
    bands[:-1, 1] = gains
    return dtbtrs(bands.T, rows.T, uplo="L", diag="U", overwrite_b=True)[0].T
