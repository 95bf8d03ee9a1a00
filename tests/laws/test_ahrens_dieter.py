"""Each range of an algorithm, and both sides of each point where it switches."""

import numpy as np
import pytest
from scipy import stats

from pyuima_robust.laws.ahrens_dieter import gamma, poisson
from pyuima_robust.laws.streams import Stream

SHAPES = [0.01, 0.5, 0.999, 1, 1.001, 2, 3.686, 3.687, 8, 13.022, 13.023, 100, 1e5]
MEANS = [0, 0.01, 1, 5, 9.999, 10, 10.001, 20, 100, 250, 1e4, 1e7]


def draws(sampler, argument, count=20_000):
    stream = Stream(1)
    return np.array([*(sampler(stream, argument) for _ in range(count)), stream.uniform()])


@pytest.mark.r
@pytest.mark.parametrize(
    ("sampler", "in_r", "argument"),
    [(gamma, "rgamma", shape) for shape in SHAPES]
    + [(poisson, "rpois", mean) for mean in MEANS]
    + [(lambda stream, rate: stream.exponential() / rate, "rexp", 2)]
    + [(lambda stream, mean: stream.normal() + mean, "rnorm", 9)],
)
def test_the_draws_are_rs_and_use_as_much_of_the_stream(r, sampler, in_r, argument):
    theirs = np.array(r(f"set.seed(1); c({in_r}(20000, {argument}), runif(1))"))
    np.testing.assert_allclose(draws(sampler, argument), theirs, rtol=1e-11, atol=1e-300)


@pytest.mark.parametrize("shape", [0.3, 1, 5, 40])
def test_the_gamma_law(shape):
    assert stats.kstest(draws(gamma, shape)[:-1], stats.gamma(shape).cdf).pvalue > 1e-3


@pytest.mark.parametrize("mean", [3, 10, 150])
def test_the_poisson_law(mean):
    counts, points = draws(poisson, mean)[:-1], np.arange(2 * mean)
    found = np.searchsorted(np.sort(counts), points, "right") / len(counts)
    assert np.abs(found - stats.poisson(mean).cdf(points)).max() < 2 / np.sqrt(len(counts))
