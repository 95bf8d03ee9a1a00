import numpy as np
import pandas as pd
import pytest

import pyuima_robust as pr
from comparisons.accuracy.processes import moving_volatility, summed
from tests.examples import observed, pair_path, quiet, walk


def test_under_moving_volatility_jumps_are_found_and_little_else():
    rng, false, found = np.random.default_rng(5), 0, 0
    for _ in range(30):
        volatility, shocks = moving_volatility(rng, 5000), rng.normal(size=5000)
        false += len(quiet(pr.qmleRobust, summed(volatility * shocks)).outliers(local=True))
        shocks[250::500] += 10
        flags = quiet(pr.qmleRobust, summed(volatility * shocks)).outliers(local=True)
        found += np.sum(flags.rows % 500 == 251)
    assert false / 30 <= 0.5
    assert found / 300 >= 0.9


def test_the_open_is_judged_as_an_open():
    minutes = pd.to_timedelta(np.arange(570, 961), "min")
    stamps = pd.DatetimeIndex(
        [day + m for day in pd.bdate_range("2024-03-01", periods=30) for m in minutes]
    )
    pattern = np.tile(1 + 6 * np.exp(-np.arange(391) / 4), 30)
    moves = np.random.default_rng(0).normal(size=len(stamps)) * pattern
    moves[2200] = 12
    y = observed(pd.Series(moves.cumsum(), stamps), time_unit="min", max_gap="1h")
    fit = quiet(pr.qmleRobust, y)
    with pytest.warns(pr.YuimaWarning, match="cluster.*of the day.*local=True"):
        assert len(fit.outliers()) > 10
    assert list(fit.outliers(local=True).rows) == [2200]


def test_the_plain_test_says_when_its_flags_cluster_in_time():
    moves = np.random.default_rng(0).normal(size=3000)
    moves[1000:1150] *= 5
    with pytest.warns(pr.YuimaWarning, match="cluster.*of the data"):
        quiet(pr.qmleRobust, summed(moves)).outliers()


def test_local_spikes_in_two_states():
    y = pair_path()
    values = y.data.values.copy()
    values[700, 1] += 2
    fit = pr.qmleRobust(observed(values, y.model, delta=y.sampling.delta))
    assert list(fit.outliers("spike", local=True).rows) == [700]


def test_the_past_alone_finds_the_surprises_of_the_sp500():
    logs = np.log(pytest.importorskip("arch.data.sp500").load()["Adj Close"])
    found = quiet(pr.qmleRobust, observed(logs)).outliers(local="past")
    assert {"2007-02-27", "2016-06-24", "2018-10-10"} <= set(found.times.strftime("%F"))
    assert len(found) < 8


def test_flags_by_the_past_do_not_change_with_what_follows():
    moves = np.diff(walk(1000))
    moves[500] = 9
    wild = moves * np.where((np.arange(1000) > 500) & (np.arange(1000) < 540), 6, 1)
    calm, turmoil = (
        quiet(pr.qmleRobust, observed(np.append(0, m).cumsum())) for m in (moves, wild)
    )
    first, second = (fit.outliers(local="past").residuals[501] for fit in (calm, turmoil))
    assert first == pytest.approx(second, rel=1e-6)
    assert 501 not in turmoil.outliers(local=True).rows
    with pytest.raises(pr.YuimaError, match="'past'"):
        calm.outliers(local="before")
