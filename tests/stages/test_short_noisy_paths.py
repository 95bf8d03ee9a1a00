"""Noise on every value, where a filter has little time to settle or little noise to find."""

import numpy as np
import pytest
from scipy.optimize import minimize

import pyuima_robust as pr
from tests.examples import OU, observed, quiet, walk
from tests.review.test_remedies import near, stationary

FILTERED = {"transition": "moments", "observation_noise": True}


@pytest.mark.parametrize("start", [None, 2.0])
def test_a_pool_of_short_paths_has_the_exact_likelihoods_estimates(start):
    """The exact likelihood gives the first states a normal law of their own."""

    def cost(point):
        s, a, mu, noise, first, spread = point
        keep = np.exp(-a * times)
        lags = np.exp(-a * np.abs(np.subtract.outer(times, times)))
        variance = s**2 / (2 * a) * (lags - np.outer(keep, keep)) + spread**2 * np.outer(keep, keep)
        variance += noise**2 * np.eye(5)
        misses = seen - mu - (first - mu) * keep
        return 4000 * np.linalg.slogdet(variance)[1] + np.sum(
            misses @ np.linalg.inv(variance) * misses
        )

    rng, times = np.random.default_rng(1), np.arange(5) / 2
    paths = stationary(rng, 1, 1, 0.5, (4000, 5))
    if start:
        paths += (start - paths[:, :1]) * np.exp(-times)
    seen = paths + rng.normal(0, 0.5, paths.shape)
    best = minimize(cost, [1, 1, 0, 0.5, start or 0, 0.5], method="Powell", tol=1e-10).x
    fit = pr.qmle(pr.setYuima(pr.pool(list(seen), delta=0.5), OU), **FILTERED)
    names = ["s", "a", "mu", "noise_sd"]
    assert ((fit.coef[names] - best[:4]) / fit.se[names]).abs().max() < 0.2


@pytest.mark.parametrize("spike", [30, np.nan])
def test_the_filter_goes_on_past_a_bad_or_missing_value(spike):
    rng = np.random.default_rng(1)
    seen = stationary(rng, 1, 1, 0.2, (20_001,)) + rng.normal(0, 0.5, 20_001)
    seen += np.where(rng.random(20_001) < 0.05, spike * rng.choice([-1, 1], 20_001), 0)
    y = quiet(observed, seen, OU, delta=0.2)
    assert near(quiet(pr.qmleRobust, y, **FILTERED), a=1, s=1, noise_sd=0.5)


def noisy(size, seed, n=250):
    return observed(walk(n, seed=seed) + np.random.default_rng([seed, 1]).normal(0, size, n + 1))


@pytest.mark.parametrize("size", [0, 0.4, 1, 3])
def test_the_volatilitys_interval_allows_for_any_noise(size):
    fits = (quiet(pr.qmle, noisy(size, seed), observation_noise=True) for seed in range(300))
    ends = np.array([fit.confint().loc["sigma"] for fit in fits])
    assert np.mean((ends[:, 0] < 1) & (ends[:, 1] > 1)) >= 0.91


@pytest.mark.parametrize("seed", range(4))
def test_every_tool_has_the_same_interval_for_the_noise(seed):
    y, options = noisy(0.2, seed), {"observation_noise": True}
    fit = quiet(pr.qmle, y, **options)
    low, high = fit.confint().loc["noise_sd"]
    assert 0 <= low < high
    assert list(fit.derive("noise_sd").iloc[0, -2:]) == pytest.approx([low, high])
    assert fit.derive("noise_sd^2").iloc[0, -1] == pytest.approx(high**2, rel=1e-3)
    windows = quiet(pr.fit_windows, y, 250, divergence=None, **options)
    (bar,) = windows.plot().axes[-1].collections[0].get_segments()
    assert bar[:, 1] == pytest.approx([low, high], abs=1e-3)
    low, high = quiet(fit.bootstrap, 50, seed=1, jobs=1).confint().loc["noise_sd"]
    assert 0 <= low < high
