"""The variance of a sum of dependent terms, by a kernel whose bandwidth comes from the data."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import fft

from pyuima_robust.arrays import Floats

# A longer series is first summed in runs, which keeps its sum and bounds the work.
_LONGEST = 2**16
# The largest of the scores over all rates of decay passes this by chance about once in 50.
_EVIDENT = 2.5
_MANY_PATHS = 8


def long_run_covariance(
    groups: Sequence[Floats], mixing: Floats | None = None
) -> tuple[Floats, Floats]:
    """The covariance of the rows' sums, and each row's degrees of freedom.

    The rows of one group share a bandwidth. Weighting each row's spectrum by the root of its own
    window keeps the whole matrix positive semi-definite, though the groups' bandwidths differ.
    With ``mixing``, each bandwidth is chosen for those combinations of its group's rows.
    """
    weighted: list[Floats] = []
    freedom: list[float] = []
    for terms in map(_in_runs, groups):
        count = terms.shape[1]
        size = 2 * fft.next_fast_len(count, real=True)
        spectra = fft.rfft(terms, size)
        own = slice(len(freedom), len(freedom) + len(terms))
        mixed = spectra if mixing is None else mixing[own, own] @ spectra
        width = bandwidth(fft.irfft(mixed.real**2 + mixed.imag**2, size)[:, :count])
        # Scores sum to zero at the estimate, which takes this share off the kernel's estimate.
        kept = 1 - 1.25 * width / count
        weighted.append(spectra * np.sqrt(spectral_window(width, count, size) / kept))
        # A few large terms leave the variance as uncertain as a wide kernel does (Satterthwaite).
        squares = terms * terms
        concentration = np.einsum("kn,kn->k", squares, squares) / squares.sum(axis=1) ** 2
        freedom += (1 / (width / count + concentration / 2)).tolist()
    stacked = np.vstack(weighted)
    return (stacked @ stacked.conj().T).real, np.array(freedom)


def pooled_covariance(
    groups: Sequence[Floats], mixing: Floats | None, firsts: Sequence[int]
) -> tuple[Floats, Floats]:
    """The same for independent paths, whose terms begin at ``firsts``.

    Many paths show by their own sums how much those vary, whatever happens within each. A few
    cannot, so each gets the kernel's estimate.
    """
    lengths = np.diff([*firsts, groups[0].shape[1]])
    # Satterthwaite's count, by which a few long paths among many short ones are still few.
    count = lengths.sum() ** 2 / (lengths @ lengths)
    if count >= _MANY_PATHS:
        sums = np.add.reduceat(np.vstack(groups), firsts, axis=1)
        return sums @ sums.T * count / (count - 1), np.full(len(sums), count - 1)
    parts = [
        long_run_covariance([terms[:, first : first + length] for terms in groups], mixing)
        for first, length in zip(firsts, lengths, strict=True)
    ]
    covariances = np.nan_to_num([covariance for covariance, _ in parts])
    freedoms = np.nan_to_num([freedom for _, freedom in parts], nan=1)
    variances = np.einsum("pkk->pk", covariances)
    freedom = variances.sum(axis=0) ** 2 / (variances**2 / freedoms).sum(axis=0)
    return covariances.sum(axis=0), freedom


def _in_runs(terms: Floats) -> Floats:
    run = -(-terms.shape[1] // _LONGEST)
    return terms if run == 1 else np.add.reduceat(terms, np.arange(0, terms.shape[1], run), axis=1)


@lru_cache(maxsize=8)
def spectral_window(width: float, count: int, size: int) -> Floats:
    """The quadratic-spectral kernel, as a weight for each frequency of a padded real FFT."""
    x = 6 * math.pi / 5 * np.arange(1, count) / width
    kernel = np.zeros(size)
    kernel[0], kernel[1:count] = 1, 6 * (np.sin(x) / x - np.cos(x)) / x**2
    window = np.maximum(fft.rfft(kernel).real, 0) * 2 / size
    window[[0, -1]] /= 2
    return window


def bandwidth(autocovariances: Floats) -> float:
    """Twice Andrews' plug-in bandwidth for an ARMA(1, 1), for the most persistent row.

    Under moving volatility, scores have small autocorrelations c phi^k that die slowly. An AR(1)
    fit would see too little of them, so c and phi are fitted by least squares over all lags.
    The plug-in itself balances the variance's bias and noise. Intervals suffer more from the bias,
    since t quantiles allow for the noise.
    """
    count = autocovariances.shape[1]
    least = count**0.2
    rates, shapes, norms = _decays(count)
    correlations = autocovariances[:, 1 : len(shapes) + 1] / autocovariances[:, :1]
    scores = np.nan_to_num(correlations @ shapes) / norms
    widths = [least]
    for row in scores:
        best = int(row.argmax())
        if row[best] * math.sqrt(count) > _EVIDENT:
            phi, c = rates[best], row[best] / norms[best]
            spread = 2 * c * phi * (1 + phi) / (1 - phi) ** 3 / (1 + 2 * c * phi / (1 - phi))
            widths.append(2 * 1.3221 * (spread**2 * count) ** 0.2)
    return min(max(widths), max(count / 4, 1.0))


@lru_cache(maxsize=4)
def _decays(count: int) -> tuple[Floats, Floats, Floats]:
    """Rates phi with memories of up to a tenth of the series, phi^k by lag, and its norms."""
    rates = np.exp(-1 / np.geomspace(0.5, max(count / 10, 1), 24))
    shapes = rates ** np.arange(1, count // 2 + 1)[:, None].astype(float)
    shapes[shapes < 1e-12] = 0  # Subnormal numbers are slow to multiply.
    return rates, shapes, np.linalg.norm(shapes, axis=0)
