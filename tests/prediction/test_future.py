import numpy as np
import pandas as pd
import pytest

import pyuima_robust as pr
from pyuima_robust.prediction.dates import following_dates
from pyuima_robust.prediction.future import read_horizon
from tests.examples import BROWNIAN, quiet, walk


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
        ("QE", "2024Q2", 3),
        ("B", "2024-01", 23),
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


def hourly(zone=None):
    hours = pd.date_range(end="2024-03-09 23:00", periods=100, freq="h", tz=zone)
    return pd.Series(walk(99), hours)


@pytest.mark.parametrize("horizon", ["2024-03-09 19:00-05:00", ["2024-03-09 19:00-05:00"]])
def test_a_zone_on_the_horizon_alone_is_warned_of_and_the_advice_mends_it(horizon):
    with pytest.warns(pr.YuimaWarning, match="data's times are taken to be in UTC.*tz="):
        future = read_horizon(horizon, pr.setData(hourly()))
    assert list(future.labels) == [pd.Timestamp("2024-03-10 00:00")]
    future = read_horizon(horizon, pr.setData(hourly(), tz="Europe/London"))
    assert list(future.labels) == [pd.Timestamp("2024-03-10 00:00Z")]


def test_a_horizon_in_an_hour_that_the_clocks_skip_is_refused():
    hours = pd.date_range("2024-03-10", periods=4, freq="h")
    with pytest.raises(pr.YuimaError, match="2024-03-10 02:00:00, which the clocks.*skip"):
        read_horizon(hours, pr.setData(hourly("America/New_York")))


def test_a_list_of_durations_is_refused():
    data = pr.setData(pd.Series(walk(9), pd.to_timedelta(range(10), "s")), time_unit="s")
    with pytest.raises(pr.YuimaError, match="must hold times as numbers"):
        read_horizon(pd.to_timedelta([10, 11], "s"), data)
    assert list(read_horizon([10, 11], data).times) == [10, 11]


def test_dates_beyond_reach_are_refused():
    with pytest.raises(pr.YuimaError, match="shorter horizon"):
        read_horizon(500_000, dated("YS"))


ZONES = [
    None,
    "UTC",
    "America/New_York",
    "Europe/London",
    "Australia/Lord_Howe",
    "Africa/Cairo",
    "America/Santiago",
]
FREQUENCIES = [
    *("s", "min", "7min", "30min", "h", "5h", "36h", "D", "2D", "15D", "30D", "31D", "B", "W-WED", "2W-MON"),
    *("SMS", "SME", "SMS-16", "MS", "ME", "2MS", "BME", "BMS", "QS", "QE", "BQE", "YS", "BYE", "WOM-3FRI"),
    pd.offsets.LastWeekOfMonth(weekday=3),
]  # fmt: skip


def drawn_calendar(rng):
    """Dates by pandas, and the number of them that lie ahead. Short steps end near a change of the clocks."""
    zone, frequency = rng.choice(ZONES), FREQUENCIES[rng.integers(len(FREQUENCIES))]
    hours = pd.date_range(str(rng.integers(2015, 2026)), periods=9000, freq="h", tz=zone)
    changes = np.flatnonzero(np.diff(hours.tz_localize(None)) != np.timedelta64(1, "h"))
    near = hours[rng.choice(changes) + 1 if len(changes) else rng.integers(9000)]
    past, ahead = rng.integers(30, 3000), rng.integers(1, 60)
    if isinstance(frequency, str) and frequency[-1] in "snh":
        step = pd.Timedelta(pd.tseries.frequencies.to_offset(frequency))
        first = near - (past + rng.integers(-60, 60)) * step
        dates = pd.date_range(first, periods=past + ahead, freq=frequency)
        return dates.delete(rng.integers(1, 9)) if past > 200 else dates, ahead
    end = near.tz_localize(None).normalize() + pd.Timedelta(
        days=rng.integers(30), hours=rng.choice([0, 2, 16])
    )
    dates = pd.date_range(end=end, periods=30 + past % 100 + ahead, freq=frequency)
    return dates.tz_localize(zone, np.ones(len(dates), bool), nonexistent="shift_forward"), ahead


@pytest.mark.parametrize("seed", range(10))
def test_zones_and_frequencies_drawn_at_random_go_on_as_in_pandas(seed):
    rng = np.random.default_rng(seed)
    for _ in range(30):
        dates, ahead = drawn_calendar(rng)
        assert list(following_dates(dates[:-ahead], ahead)) == list(dates[-ahead:])


@pytest.mark.parametrize("seed", range(10))
def test_any_dates_get_as_many_as_were_asked_for(seed):
    rng = np.random.default_rng(seed)
    for _ in range(20):
        dates, ahead = drawn_calendar(rng)
        dates = dates[np.sort(rng.choice(30, rng.integers(2, 30), replace=False)) - 30]
        found = following_dates(dates, ahead)
        assert len(found) == ahead
        assert (np.diff(dates.append(found).asi8) > 0).all()


def minutes(first, last):
    return pd.date_range(first, last, freq="min", tz="UTC").tz_convert("America/New_York").delete(5)


@pytest.mark.parametrize(
    ("dates", "following"),
    [
        (minutes("2024-11-01", "2024-11-03 06:10"), ["2024-11-03 01:11-05:00"]),
        (
            minutes("2024-03-10 01:00", "2024-03-10 06:59"),
            [f"2024-03-10 03:0{k}-04:00" for k in range(5)],
        ),
        (
            minutes("2024-03-10 01:00", "2024-03-10 06:57"),
            ["2024-03-10 01:58-05:00", "2024-03-10 01:59-05:00", "2024-03-10 03:00-04:00"],
        ),
        (
            pd.bdate_range("2024-01-01", "2024-04-24", tz="Africa/Cairo"),
            ["2024-04-25 00:00+02:00", "2024-04-26 01:00+03:00", "2024-04-29 00:00+03:00"],
        ),
        (
            pd.date_range("2021-01-04", periods=62, freq="30D"),
            ["2026-02-07", "2026-03-09", "2026-04-08"],
        ),
        (
            pd.date_range("2021-01-01", periods=62, freq="SMS"),
            ["2023-08-01", "2023-08-15", "2023-09-01"],
        ),
    ],
)
def test_a_forecast_has_the_next_instants(dates, following):
    data = pr.setData(pd.Series(walk(len(dates) - 1), dates))
    found = quiet(pr.qmle, pr.setYuima(data, BROWNIAN)).forecast(len(following), nsim=100, seed=1)
    assert list(found.to_frame().index) == list(map(pd.Timestamp, following))


def test_a_minute_lasts_a_minute_when_the_clocks_go_back():
    dates = minutes("2024-11-01", "2024-11-03 06:10")
    data = pr.setData(pd.Series(walk(len(dates) - 1), dates), time_unit="1min")
    assert read_horizon(1, data).times[0] - data.sampling.Terminal == pytest.approx(1)
    earlier = pr.setData(pd.Series(walk(len(dates) - 61), dates[:-60]))
    assert len(read_horizon("2h", earlier).times) == 120


def test_trading_hours_that_span_the_hour_shown_twice():
    stamps = pd.date_range("2024-09-01", "2024-11-04", freq="30min", tz="America/New_York")
    dates = stamps[stamps.hour < 12]
    for ahead in range(15, 30):
        assert list(following_dates(dates[:-ahead], ahead)) == list(dates[-ahead:])
