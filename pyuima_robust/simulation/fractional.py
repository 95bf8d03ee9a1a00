"""Increments of fractional Brownian motion, exact on any grid."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import cholesky

from pyuima_robust import limits
from pyuima_robust.arrays import Floats
from pyuima_robust.errors import YuimaError
from pyuima_robust.laws.streams import Stream
from pyuima_robust.objects.sampling import Sampling

METHODS = ("WoodChan", "Cholesky")


def fractional_noise(sampling: Sampling, hurst: float, method: str) -> Callable[[Stream], Floats]:
    """A function that draws one process's increments. The covariance is factored only once."""
    if method == "WoodChan" and sampling.delta is not None and sampling.n > 2:
        return _by_embedding(sampling.n, sampling.delta, hurst)
    limits.refuse_above(
        limits.CHOLESKY_STEPS, sampling.n, "steps for Cholesky's method", "Use an even grid."
    )
    apart = np.abs(np.subtract.outer(sampling.grid, sampling.grid))
    apart **= 2 * hurst
    try:
        root = cholesky(np.diff(np.diff(apart, axis=0), axis=1) / -2, lower=True, overwrite_a=True)
    except np.linalg.LinAlgError:
        raise YuimaError(
            f"At hurst={hurst:g}, these times are too close for their covariance to be factored."
        ) from None
    return lambda stream: root @ stream.normals(sampling.n)


def _by_embedding(n: int, delta: float, hurst: float) -> Callable[[Stream], Floats]:
    """Wood and Chan's method: the covariance is a corner of a circulant, which an FFT factors."""
    # Differencing magnifies each power's last bit by n squared. float_power is C's pow, which R uses
    # too, where NumPy's own power rounds differently from one version and processor to the next.
    powers = np.float_power(np.abs(np.arange(-1.0, n + 1)), 2 * hurst)
    autocovariance = np.diff(powers, 2) / 2 * delta ** (2 * hurst)
    amplitudes = np.sqrt(np.maximum(np.fft.hfft(autocovariance)[:n], 0) * (n - 1))
    amplitudes[[0, -1]] *= np.sqrt(2)  # These two frequencies have no imaginary part.

    def increments(stream: Stream) -> Floats:
        spectrum = stream.normals(n) + 1j * np.pad(stream.normals(n - 2), 1)
        return np.fft.irfft(amplitudes * spectrum)[:n]

    return increments
