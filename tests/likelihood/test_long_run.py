import numpy as np
import pytest
from scipy.signal import lfilter

from pyuima_robust.likelihood import long_run


def autoregression(phi, shape, seed=0):
    return lfilter([1], [1, -phi], np.random.default_rng(seed).normal(size=shape))


@pytest.mark.parametrize("width", [3.5, 40.0])
def test_the_kernel_sum_is_archs(width, monkeypatch):
    kernel = pytest.importorskip("arch.covariance.kernel")
    terms = autoregression(0.6, (3, 700))
    monkeypatch.setattr(long_run, "bandwidth", lambda _: width)
    theirs = kernel.QuadraticSpectral(terms.T, bandwidth=width, center=False).cov.long_run
    ours, _ = long_run.long_run_covariance([terms])
    np.testing.assert_allclose(ours * (1 - 1.25 * width / 700) / 700, theirs, 1e-3, 1e-3)


@pytest.mark.parametrize("count", [50_000, 400_000])
@pytest.mark.parametrize("phi", [-0.5, 0, 0.9])
def test_an_autoregression_has_its_closed_form(phi, count):
    covariance, _ = long_run.long_run_covariance([autoregression(phi, (1, count))])
    assert covariance[0, 0] / count == pytest.approx(1 / (1 - phi) ** 2, rel=0.15)


def test_groups_keep_their_own_bandwidths_and_the_whole_is_a_covariance():
    slow, quick = autoregression(0.95, (2, 3000)), autoregression(0, (1, 3000))
    covariance, freedom = long_run.long_run_covariance([slow, quick])
    assert covariance[2, 2] == pytest.approx(long_run.long_run_covariance([quick])[0][0, 0])
    assert freedom[2] > 10 * freedom[0]
    assert np.linalg.eigvalsh(covariance).min() > 0
