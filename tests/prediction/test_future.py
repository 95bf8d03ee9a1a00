import numpy as np
import pandas as pd
import pytest

import pyuima_robust as pr
from pyuima_robust.prediction.dates import following_dates
from pyuima_robust.prediction.future import read_horizon
from tests.examples import walk


def trading_hours(zone=None):
    stamps = pd.date_range("2024-01-01", "2024-04-20", freq="15min")
    hours = stamps.hour + stamps.minute / 60
    lunch = (hours > 11.5) & (hours < 13)
    return stamps[(stamps.day_of_week < 5) & (hours >= 9) & (hours <= 15) & ~lunch].tz_localize(
        zone
    )


CALENDARS = {
    **{
        freq: pd.date_range("2001-01-01", periods=150, freq=freq)
        for freq in ("s", "7min", "D", "B", "5D", "W-FRI", "28D", "91D")
    },
    **{
        freq: pd.date_range("1950-01-01", periods=150, freq=freq)
        for freq in ("ME", "MS", "BME", "BMS", "QE", "QS", "YE", "YS")
    },
    "mid-month": pd.date_range("2001-01-01", periods=150, freq="MS") + pd.Timedelta(days=14),
    "Sunday to Thursday": pd.bdate_range("2020-01-01", periods=150, freq="C", weekmask="1111001"),
    "days with a zone": pd.date_range("2024-01-01", periods=120, tz="Europe/Paris"),
    "hours with a zone": pd.date_range("2024-10-22", periods=150, freq="h", tz="Europe/Paris"),
    "sessions": trading_hours(),
    "sessions with a zone": trading_hours("America/New_York")[:1130],
    "three sessions": trading_hours()[40:160],
}


@pytest.mark.parametrize("name", CALENDARS)
@pytest.mark.parametrize("count", [1, 37, 60])
def test_a_calendar_goes_on(name, count):
    dates = CALENDARS[name]
    assert list(following_dates(dates[:-count], count)) == list(dates[-count:])


def test_a_holiday_is_not_repeated():
    dates = pd.bdate_range("2023-06-01", "2024-01-03").drop(["2023-12-25", "2024-01-01"])
    assert list(following_dates(dates, 20)) == list(pd.bdate_range("2024-01-04", periods=20))


@pytest.mark.parametrize("seed", range(20))
def test_irregular_dates_go_on_at_about_their_pace(seed):
    rng = np.random.default_rng(seed)
    gaps = pd.to_timedelta(rng.exponential(10 ** rng.uniform(0, 6), 500) + 1e-3, "s")
    dates = pd.DatetimeIndex(pd.Timestamp("1990-01-06") + pd.Series(gaps).cumsum())
    found = following_dates(dates, 200)
    assert dates.append(found).is_monotonic_increasing
    assert 0.3 < (found[-1] - dates[-1]) / gaps.mean() / 200 < 3


def dated(freq, **options):
    return pr.setData(
        pd.Series(walk(99), pd.date_range(end="2023-12-29", periods=100, freq=freq)), **options
    )


@pytest.mark.parametrize(
    ("freq", "horizon", "steps"),
    [
        ("D", "30D", 30),
        ("B", "30D", 20),
        ("B", "week", 5),
        ("B", "2024-01-09", 7),
        ("D", pd.Timestamp("2024-01-01"), 3),
        ("MS", "1 year", 12),
        ("QE", "5 years", 20),
        ("h", pd.Timedelta("1D"), 24),
    ],
)
def test_a_length_of_time_holds_the_steps_that_fall_in_it(freq, horizon, steps):
    assert len(read_horizon(horizon, dated(freq)).times) == steps


def test_the_clock_goes_on_as_it_went():
    for options, steps in [({"delta": 0.5}, [0.5, 0.5]), ({"time_unit": "day"}, [3, 1])]:
        data = dated("B", **options)
        times = read_horizon(2, data).times
        np.testing.assert_allclose(np.diff(times, prepend=data.sampling.Terminal), steps)


def test_a_horizon_that_holds_no_step_is_refused():
    with pytest.raises(pr.YuimaError, match="next observation is due, on 2024-01-01"):
        read_horizon("1D", dated("B"))


def test_dates_beyond_reach_are_refused():
    with pytest.raises(pr.YuimaError, match="shorter horizon"):
        read_horizon(500_000, dated("YS"))
