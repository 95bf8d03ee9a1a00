import numpy as np
import pandas as pd
import pytest

import pyuima_robust as pr
from pyuima_robust.residuals import flagging
from tests.examples import observed, pair_path, paper_path, quiet, walk


def recall_and_precision(paths, **options):
    hits = flagged = planted = 0
    for seed, clean in enumerate(paths):
        spiked = pr.add_spikes(clean, seed=seed)
        truth = np.flatnonzero((spiked.data.values != clean.data.values).any(axis=1))
        rows = pr.qmleRobust(spiked).outliers("spike", **options).rows
        hits, flagged, planted = (
            hits + np.isin(rows, truth).sum(),
            flagged + len(rows),
            planted + len(truth),
        )
    return hits / planted, hits / flagged


def test_the_test_finds_the_papers_spikes():
    recall, precision = recall_and_precision(paper_path(nsim=40))
    assert recall >= 0.89
    assert precision >= 0.98


def test_kmeans_finds_about_what_the_paper_finds():
    recall, precision = recall_and_precision(paper_path(nsim=10), method="kmeans")
    assert recall == pytest.approx(0.76, abs=0.08)
    assert precision >= 0.96


@pytest.mark.parametrize("make", [paper_path, pair_path])
@pytest.mark.parametrize("kind", ["jump", "spike"])
def test_the_error_rate_is_controlled_on_clean_paths(make, kind):
    fits = [quiet(pr.qmleRobust, y) for y in make(n=1000, nsim=200)]
    assert np.mean([len(fit.outliers(kind)) == 0 for fit in fits]) >= 0.95
    assert 0.1 < np.mean([len(fit.outliers(kind, alpha=0.3)) > 0 for fit in fits]) < 0.35


@pytest.mark.parametrize("estimator", [pr.qmle, pr.qmleRobust])
def test_times_and_sizes_and_the_two_kinds(estimator):
    series = pd.Series(walk(), pd.date_range("2020-01-01", periods=1001))
    series.iloc[[0, 100, 102, 1000]] += [25, 400, 20, -30]
    series.iloc[500:] -= 15
    fit = quiet(estimator, observed(series))
    spikes = fit.outliers("spike")
    assert list(spikes.times) == list(series.index[[0, 100, 102, 1000]])
    np.testing.assert_allclose(spikes.sizes, [25, 400, 20, -30], atol=3)
    assert list(fit.outliers("jump").rows) == [1, 100, 101, 102, 103, 500, 1000]
    assert list(spikes.to_frame().columns) == ["time", "size", "residual"]
    assert list(fit.outliers("spike", "kmeans", K=2).rows) == [100]


def test_a_spike_in_one_of_two_states():
    y = pair_path()
    values = y.data.values.copy()
    values[700, 1] += 2
    found = pr.qmleRobust(observed(values, y.model, delta=0.005)).outliers("spike")
    assert list(found.rows) == [700]
    np.testing.assert_allclose(found.sizes.iloc[0], [0, 2], atol=0.2)


def test_kmeans_flags_nothing_where_nothing_stands_out():
    found = pr.qmleRobust(observed(walk())).outliers(method="kmeans")
    assert (len(found), found.K) == (0, 1)


def test_the_range_of_k_widens_until_the_rise_shows():
    sizes = np.append(np.abs(np.diff(walk(2000))), 1000 * np.arange(1.0, 21))
    chosen, counts = flagging.choose_clusters(sizes)
    assert (chosen, counts[chosen], max(counts)) == (21, 20, 22)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"kind": "spikes"}, "kind must be"),
        ({"K": 3}, "K to method='kmeans'"),
        ({"method": "kmeans", "alpha": 0.1}, "alpha belongs to method='test'"),
        ({"alpha": 5}, "alpha must"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(pr.YuimaError, match=words):
        pr.qmleRobust(observed(walk())).outliers(**options)


def test_k_means_warns_where_it_cuts_into_the_bulk():
    with pytest.warns(pr.YuimaWarning, match="no cluster stands apart"):
        pr.qmleRobust(pr.simulate(pr.setModel(0, "s"), 1, 1, 0, {"s": 1})).outliers(
            method="kmeans", K=2
        )
