import numpy as np
import pandas as pd
import pytest

import pyuima_robust as pr
from tests.examples import observed, ou_path, walk


def trades(days=("2024-03-08", "2024-03-11"), count=2000):
    rng, sessions = np.random.default_rng(0), []
    for day in days:
        offsets = pd.to_timedelta(np.sort(rng.integers(0, 6 * 3600_000, count)), "ms")
        sessions.append(pd.Timestamp(f"{day} 09:30", tz="America/New_York") + offsets)
    stamps = sessions[0].append(sessions[1:]).unique()
    return pd.Series(walk(len(stamps) - 1), stamps)


def test_each_mark_has_the_last_observation_of_its_own_session():
    series = trades()
    data = pr.resample(pr.setData(series, time_unit="hour", max_gap="1h"), "5min")
    np.testing.assert_array_equal(data.values[:, 0], series.asof(data.dates))
    assert list(data.dates.strftime("%H:%M")[[0, 70, 71, -1]]) == ["09:35", "15:25"] * 2
    assert list(np.flatnonzero(data.skipped)) == [70]
    np.testing.assert_allclose(np.diff(data.sampling.grid)[~data.skipped], 1 / 12)
    assert "step 0.0833333 " in repr(data)


def test_sessions_stay_apart_when_the_marks_are_wider_than_max_gap():
    data = pr.setData(trades(), time_unit="hour", max_gap="30min", every="2h")
    assert list(data.skipped) == [False, False, True, False, False]


def test_of_trades_at_one_time_the_last_counts():
    stamps = pd.to_datetime(["2024-01-02 10:00"] * 2 + ["2024-01-02 10:01"] * 3)
    data = pr.setData(pd.Series([1, 2, 3, 4, 5], stamps), delta=0.5, every="1min")
    assert (list(data.values[:, 0]), data.sampling.delta) == ([2, 5], 0.5)


def test_numeric_times_and_the_model_are_kept():
    y = ou_path(n=1000, Terminal=10)
    coarse = pr.resample(y, 0.1)
    assert coarse.model == y.model
    np.testing.assert_array_equal(coarse.data.values, y.data.values[::10])


def test_months_are_the_calendars():
    series = pd.Series(walk(299), pd.bdate_range("2023-01-02", periods=300))
    monthly = pr.resample(pr.setData(series), "month")
    np.testing.assert_array_equal(monthly.values[:, 0], series.resample("ME").last()[:-1])


def test_marks_through_the_night_are_warned_of():
    with pytest.warns(pr.YuimaWarning, match="no new observation.*max_gap"):
        pr.resample(pr.setData(trades(), time_unit="hour"), "5min")


@pytest.mark.parametrize(
    ("x", "every", "cause"),
    [
        (observed(walk()), "5min", "needs dates"),
        (pr.setData(trades()), 5, "length of time"),
        (pr.setData(trades()), "30D", "two marks"),
        (pr.setData(trades()), "1us", "limit"),
        (trades(), "5min", "setData"),
    ],
)
def test_refusals(x, every, cause):
    with pytest.raises(pr.YuimaError, match=cause):
        pr.resample(x, every)
