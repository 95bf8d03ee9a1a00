"""Unix times, the dates of SAS and Stata, and the hour 24."""

import io

import numpy as np
import pandas as pd
import pytest

import pyuima_robust as pr
from tests.examples import BROWNIAN, DATA, quiet, walk

FAULTS = DATA / "faults"


def unix_table(start, unit, header="time", freq="B"):
    dates = pd.date_range(f"{start} 14:30", periods=300, freq=freq, tz="UTC")
    return dates, pd.DataFrame({header: dates.as_unit(unit).asi8, "close": 100 + walk(299)})


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
@pytest.mark.parametrize(
    "start", ["1928-01-03", "1962-01-02", "1969-06-02", "1972-06-01", "2014-06-02"]
)
def test_unix_times_are_dates_and_stay_numbers(read, start, unit):
    dates, frame = unix_table(start, unit)
    content, year = frame.to_csv(index=False), dates[-1].year
    for options in ({}, {"delta": 1 / 252}, {"time_unit": "year"}):
        assert list(read(content, **options).dates) == list(dates)
        for first in (year, f"{year}-01", f"{year}0101"):
            assert list(read(content, first=first, **options).dates) == list(
                dates[dates.year == year]
            )
        assert list(read(content, last=frame["time"][9], **options).dates) == list(dates[:10])
    data = read(content)
    assert list(data.sampling.grid) == list(frame["time"].astype(float))
    assert data.source.first == str(dates[0])
    assert list(read(content.replace("time", "stamp"), "close").dates) == list(dates)


def test_numbers_still_serve_for_unix_times(read):
    dates, frame = unix_table("2024-01-02", "s", freq="min")
    content = frame.to_csv(index=False)
    for coarse in (read(content, every=300), pr.resample(read(content), 300)):
        assert (coarse.sampling.delta, list(coarse.dates)) == (300, list(dates[::5]))
    assert read(frame.drop([5, 6]).to_csv(index=False), max_gap=100).skipped.sum() == 1
    fit, last = quiet(pr.qmle, pr.setYuima(read(content), BROWNIAN)), frame["time"].iloc[-1]
    by_number, by_count = (fit.forecast(h, nsim=50, seed=1) for h in ([last + 60, last + 120], 2))
    np.testing.assert_allclose(by_number.to_frame(), by_count.to_frame())


@pytest.mark.parametrize(
    "times", [np.arange(400) * 86400, np.arange(1, 401) * 3600, np.arange(-200, 200) * 60]
)
def test_a_count_of_seconds_is_no_date(read, times):
    assert read(pd.DataFrame({"time": times, "x": walk(399)}).to_csv(index=False)).dates is None


def test_a_forecast_of_unix_times_has_dates_and_skips_the_weekend():
    data = pr.read_data(FAULTS / "unix_first.csv", log=True, delta=1 / 252, first=2015)
    fit = quiet(pr.qmle, pr.setYuima(data, BROWNIAN))
    for horizon in (4, "2015-03-03"):
        found = fit.forecast(horizon, nsim=50, seed=1).to_frame().index
        assert list(found) == list(pd.date_range("2015-02-26 14:30Z", periods=4, freq="B"))


@pytest.mark.parametrize(
    "spelling", ["%Y-%m-%d {:02}:00:00", "%d.%m.%Y {}:00", "%Y-%m-%dT{:02}:00Z"]
)
def test_the_hour_24_ends_its_day(read, spelling):
    starts = pd.date_range("2023-12-30", periods=72, freq="h")
    rows = [f"{t.strftime(spelling).format(t.hour + 1)},{k % 7}.5" for k, t in enumerate(starts)]
    found = read("\n".join(["time,x", *rows])).dates.tz_localize(None)
    assert list(found) == list(starts + pd.Timedelta(hours=1))


def transport(form):
    """prices.xpt has the days from 2024-01-01, which are the numbers from 23376."""
    content = (FAULTS / "prices.xpt").read_bytes()
    start = content.index(b"NAMESTR") + 60 + 56
    return content[:start] + form.ljust(8).encode() + content[start + 8 :]


@pytest.mark.parametrize("form", ["IS8601DA", "WEEKDATE", "yymmdd", "EURDFDD", "", "BEST"])
def test_sas_days_count_from_1960(read, form):
    assert list(read(transport(form)).dates) == list(pd.date_range("2024-01-01", periods=20))


def test_a_format_of_the_users_own_is_no_date(read):
    content = transport("WEEKFMT").replace(b"date    ", b"t       ", 1)
    assert read(content).sampling.Initial == 23376


@pytest.mark.parametrize("form", ["TIME", "HHMM", "E8601TM", "DATETIME", "IS8601DT"])
def test_sas_times_count_seconds(read, form):
    data = read(transport(form), time_unit="s")
    assert list(data.sampling.grid) == list(range(20))
    assert data.source.first == (
        "1960-01-01 06:29:36" if "DT" in form or "DATE" in form else "06:29:36"
    )


@pytest.mark.parametrize(
    ("kind", "form"),
    [("td", "%-td"), ("td", "%9.0g"), ("tc", "%-tc"), ("tc", "%tC"), ("tm", "%-tm")],
)
def test_stata_dates_count_from_1960(read, kind, form):
    dates = pd.date_range("2020", periods=30, freq="MS")
    frame = pd.DataFrame({"date": dates, "x": walk(29)})
    frame.to_stata(stream := io.BytesIO(), write_index=False, convert_dates={"date": kind})
    content = stream.getvalue().replace(f"%{kind}\0\0\0".encode(), form.ljust(6, "\0").encode(), 1)
    assert content != stream.getvalue()
    assert list(read(content).dates) == list(dates)


def test_version_8_of_sas_transport_is_not_called_damaged(read):
    with pytest.raises(pr.YuimaError, match="^Only version 5"):
        read((FAULTS / "prices.xpt").read_bytes().replace(b"LIBRARY ", b"LIBV8   ", 1))


@pytest.mark.r
@pytest.mark.parametrize("header", ["date", "Dates", "Datum"])
@pytest.mark.parametrize(
    "days", ["as.numeric(as.Date('2024-01-01') + 0:2)", "45292 + 0:2"], ids=["R", "spreadsheet"]
)
def test_days_that_have_lost_their_class_in_r(r, tmp_path, header, days):
    file = tmp_path / "frame.rds"
    r(f"function(file) saveRDS(data.frame({header} = {days}, p = c(1, 4, 2)), file)")(str(file))
    assert list(pr.read_data(file).dates) == list(pd.date_range("2024-01-01", periods=3))


def test_stata_days_under_any_header_count_from_1960(read):
    frame = pd.DataFrame({"day": [23376, 23377, 23378], "x": [1.5, 4.5, 2.5]})
    frame.to_stata(stream := io.BytesIO(), write_index=False)
    with pytest.warns(pr.YuimaWarning, match="day numbers, from 2024-01-01"):
        data = read(stream.getvalue(), time_unit="day")
    assert list(data.dates) == list(pd.date_range("2024-01-01", periods=3))


def two_digit_rows(dates, label="a"):
    return "".join(f"{label},{date:%d-%b-%y},{k % 7}.5\n" for k, date in enumerate(dates))


def test_two_digit_years_start_again_with_each_series(read):
    dates = pd.date_range("1960", "2020", freq="QS")
    content = "id,date,x\n" + "".join(two_digit_rows(dates, label) for label in "abc")
    for label in "abc":
        assert list(read(content, where={"id": label}).dates) == list(dates)


def test_two_digit_years_run_on_for_over_a_century(read):
    dates = pd.date_range("1880", "2020", freq="YS")
    assert list(read("id,date,x\n" + two_digit_rows(dates)).dates) == list(dates)


def test_first_and_last_with_an_offset_are_instants_in_the_zone_given(read):
    content = "date,x\n" + "".join(f"2024-01-02 {hour:02}:00,{hour}\n" for hour in range(24))
    data = read(content, tz="Asia/Tokyo", first="2024-01-02 03:00Z", last="2024-01-02 05:00Z")
    assert list(data.values[:, 0]) == [12, 13, 14]
