"""Times in several columns, series along rows, obvious columns, and other programs' files."""

import io
import json
import pickle

import numpy as np
import pandas as pd
import pytest

import pyuima_robust as pr
from pyuima_robust.io.read_data import read_series
from tests.examples import DATA, quiet, walk

FAULTS = DATA / "faults"
PRICES = (100 + walk(59)).round(3)
DAYS = pd.bdate_range("1999-11-15", periods=60)
TICKS = pd.date_range("2023-12-31 21:00", periods=60, freq="317s")
FRAME = pd.DataFrame({"date": DAYS, "open": PRICES[::-1], "close": PRICES})


def table(header, times, spelling, order=1):
    lines = [
        f"{time},{price}" for time, price in zip(times.strftime(spelling), PRICES, strict=True)
    ]
    return "\n".join([header, *lines[::order]])


def assert_read(data, times=DAYS):
    assert list(data.values[:, 0]) == list(PRICES)
    assert list(data.dates) == list(times)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("header", "times", "spelling"),
    [
        ("Day,Month,Year", DAYS, "%d,%m,%Y"),
        ("yr,mon,day", DAYS, "%y,%b,%d"),
        ("Year,DOY", DAYS, "%Y,%j"),
        ("year,month", pd.date_range("2001", periods=60, freq="MS"), "%Y,%m"),
        ("YY,MM,DD,hh,mm,ss", TICKS, "%Y,%m,%d,%H,%M,%S"),
        ("year,month,day,clock", TICKS, "%Y,%m,%d,%H:%M:%S"),
        ("<DATE>,<TIME>", TICKS, "%Y%m%d,%H%M%S"),
        ("date,time", pd.date_range("2024", periods=60, freq="50min"), "%Y-%m-%d,%H%M"),
        ("Datum,Stunde", pd.date_range("2024", periods=60, freq="h"), "%d.%m.%Y,%H"),
        ("date", DAYS, "%y%m%d"),
        ("date", DAYS + pd.DateOffset(years=4), "%y%m%d"),
        ("date", DAYS, "%Y %m %d"),
        ("date", DAYS, "%d %m %Y"),
        ("date", DAYS, "%Y. %m. %d."),
        ("date", DAYS, "%Y %b %d"),
        ("date", TICKS, "%Y %m %d %H:%M:%S"),
        ("date", pd.date_range("1990-01", periods=60, freq="MS"), "%Y %m"),
        ("Serie", pd.date_range("1990-01", periods=60, freq="MS"), "%Y%m"),
        ("", pd.date_range("1926-07", periods=60, freq="MS"), "%Y%m"),
    ],
)
def test_times_are_joined_and_read_unasked(read, header, times, spelling, order):
    content = table(f"{header},level", times, spelling, order)
    assert_read(read(content), times)
    assert list(read(content, time=False).values[:, 0]) == list(PRICES)


def test_parts_with_no_plain_headers_are_taken_in_order(read):
    content = table("a,b,c,level", DAYS, "%Y,%m,%d")
    assert_read(read(content, time=["a", "b", "c"]))
    with pytest.raises(pr.YuimaError, match=r"column='level', time=\['a', 'b', 'c'\]"):
        read(content)
    with pytest.raises(pr.YuimaError, match="'level' does not fit"):
        read(content, "c", ["a", "b", "level"])
    with pytest.raises(pr.YuimaError, match="Row 13 has no valid 'c'"):
        read(content.replace("1999,11,30", "1999,11,31"), time=["a", "b", "c"])


def test_a_misspelt_month_is_named_by_its_line(read):
    content = table("year,month,day,level", DAYS, "%Y,%b,%d")
    with pytest.raises(pr.YuimaError, match="Row 13 has no valid 'month'"):
        read(content.replace("1999,Nov,30", "1999,Nvo,30"))


@pytest.mark.parametrize("header", ["date,hour", "date,year,month"])
def test_parts_that_only_repeat_a_stamp_are_not_added_to_it(read, header):
    spelling = "%Y-%m-%d %H:%M:%S," + ("%H" if "hour" in header else "%Y,%m")
    times = TICKS[::2].repeat(2)
    assert_read(read(table(f"{header},price", times, spelling)), times)


def test_days_that_were_written_twice_count_once(read):
    with pytest.warns(pr.YuimaWarning, match="40 rows with the date and value"):
        assert_read(read(pd.concat([FRAME, FRAME[:40]]).sort_index().to_csv(index=False)))


def test_a_comment_is_no_header_unless_its_words_match_the_columns(read):
    content = table("# date of reading", DAYS, "%Y %m %d").replace(",", " ")
    with pytest.raises(pr.YuimaError, match=r"column='V4', time=\['V1', 'V2', 'V3'\]"):
        read(content)


def test_shuffled_rows_are_sorted(read):
    shuffled = FRAME.sample(frac=1, random_state=1).to_csv(index=False)
    with pytest.warns(pr.YuimaWarning, match="have been sorted"):
        assert_read(read(shuffled))


@pytest.mark.parametrize(
    ("others", "obvious"),
    [
        (["Open", "Close", "Volume"], "Adj Close"),
        (["AAPL.Close", "AAPL.Volume"], "AAPL.Adjusted"),
        (["close", "adjOpen"], "adjClose"),
        (["Prev Close", "Last", "Close time"], "Close/Last"),
        (["Open Price", "Price", "pre_close"], "Closing Price"),
        (["Last", "Change %", "Oil price"], "Price"),
        (["PX_OPEN", "slot"], "PX_LAST"),
        (["Eröffnung", "Volumen"], "Schlusskurs"),
        (["Ouverture"], "Clôture"),
        (["Apertura"], "Último"),
        (["Otwarcie"], "Zamknięcie"),
        (["前收盘", "开盘价"], "收盘价"),
        (["終値", "始値"], "調整後終値"),
        (["시가"], "종가"),
        (["Объём"], "Цена"),
    ],
)
def test_the_obvious_column_is_taken_and_said_to_be(read, others, obvious):
    frame = pd.DataFrame({**dict.fromkeys(others, PRICES[::-1]), obvious: PRICES}, DAYS)
    assert_read(data := read(frame.to_csv()))
    assert (data.source.columns, data.source.passed_over) == ((obvious,), tuple(others))
    assert "taken by its name" in repr(data)


@pytest.mark.parametrize("names", [["Close A", "Close B"], ["Bid price", "Size"], ["Closet", "x"]])
def test_where_none_is_obvious_it_is_asked(read, names):
    with pytest.raises(pr.YuimaError, match="all hold numbers"):
        read(pd.DataFrame(dict.fromkeys(names, PRICES), DAYS).to_csv())


def test_a_part_of_a_name_serves_if_it_fits_only_one(read):
    content = pd.DataFrame({"Brent (USD)": PRICES, "WTI (USD)": 1.5, "V12": 2.5}, DAYS).to_csv()
    assert_read(read(content, "brent"))
    for name, cause in (("usd", "a part of 'Brent"), ("V1", "no column")):
        with pytest.raises(pr.YuimaError, match=cause):
            read(content, name)
    assert_read(read(FRAME.set_axis(["date", "p", "p"], axis=1).to_csv(index=False), "p#2"))


def test_a_month_like_name_over_an_empty_column(read):
    assert_read(read(pd.DataFrame({"Dec25": PRICES, "Mar26": np.nan}, DAYS).to_csv()))


def test_a_heading_of_several_lines_on_each_page_parts_no_tables(read):
    heading, *lines = table("date level", DAYS, "%Y-%m-%d").replace(",", " ").splitlines()
    pages = [["% a comment", "in USD", heading, *lines[k : k + 20], ""] for k in (0, 20, 40)]
    assert_read(read("\n".join(line for page in pages for line in page)))


def test_one_name_over_a_date_and_its_clock(read):
    assert_read(read(table("date,level", TICKS, "%Y-%m-%d,%H:%M:%S")), TICKS)


WIDE = pd.DataFrame([PRICES[::-1], PRICES, PRICES * 2], columns=range(1960, 2020))
WIDE.insert(0, "Indicator", "GDP")
WIDE.insert(0, "Code", ["004", "604", "008"])
WIDE.insert(0, "Country", ["Afghanistan", "Peru", "Albania"])


@pytest.mark.parametrize("choice", [{"column": "peru"}, {"where": {"Code": "604"}}])
def test_years_across_with_several_labels(read, choice):
    content = "Data source,A bank\n\n" + WIDE.to_csv(index=False)
    data = read(content, across=True, **choice)
    assert list(data.values[:, 0]) == list(PRICES)
    assert list(data.sampling.grid) == list(range(1960, 2020))
    with pytest.raises(pr.YuimaError, match="(?s)across=True.*'Afghanistan', 'Peru'.*--column"):
        read(content)


def test_every_series_of_a_file(tmp_path):
    WIDE.to_csv(file := tmp_path / "wide.csv", index=False)
    assert list(read_series(file, across=True)) == ["Afghanistan", "Peru", "Albania"]
    assert list(read_series(file, "Code", across=True)["604"].values[:, 0]) == list(PRICES)
    np.savetxt(file, paths := WIDE.iloc[:, 3:].to_numpy())
    found = read_series(file, across=True, delta=0.1)
    np.testing.assert_array_equal([data.values[:, 0] for data in found.values()], paths)
    firms = read_series(FAULTS / "stacked-numeric-id.csv", "Firmcd")
    assert {label: len(data) for label, data in firms.items()} == {f"70010{k}": 60 for k in "123"}


def test_across_needs_headers_that_are_times(read):
    with pytest.raises(pr.YuimaError, match="needs headers that are times"):
        read(FRAME.to_csv(index=False), across=True)


TEXT = FRAME.assign(date=DAYS.strftime("%Y-%m-%d"))
UNIX = [int(day.timestamp()) for day in DAYS]
DOCUMENTS = {
    **{form: TEXT.to_json(orient=form) for form in ("records", "split", "table")},
    **{form: TEXT.set_index("date").to_json(orient=form) for form in ("index", "columns")},
    "UTF-16": TEXT.to_json(orient="records").encode("utf-16"),
    "lines": TEXT.to_json(orient="records", lines=True),
    "lists": json.dumps(TEXT.to_dict("list")),
    "nested, as text": json.dumps(
        {"meta": {"a": "b"}, "chart": [{"rows": TEXT.astype(str).to_dict("records")[::-1]}]}
    ),
    "split, with Unix times": json.dumps(
        {
            "columns": ["level"],
            "index": [t * 1000 for t in UNIX[::-1]],
            "data": [[price] for price in PRICES[::-1]],
        }
    ),
    "pairs": json.dumps({"prices": [[t * 1000, p] for t, p in zip(UNIX, PRICES, strict=True)]}),
}


@pytest.mark.parametrize("content", DOCUMENTS.values(), ids=DOCUMENTS)
def test_json(read, content):
    data = read(content)
    assert list(data.values[:, 0]) == list(PRICES)
    assert list(data.dates.tz_localize(None)) == list(DAYS)
    with pytest.raises(pr.YuimaError, match="damaged"):
        read(content[:-9])


def test_json_with_several_tables(read):
    content = json.dumps(
        {"caps": TEXT.assign(close=1).to_dict("records"), "p": TEXT.to_dict("list")}
    )
    assert_read(read(content, table="p"))
    with pytest.raises(pr.YuimaError, match="1. 'caps'; 2. 'p'.*--table"):
        read(content)


@pytest.mark.parametrize("form", [114, 117, 118, "feather"])
def test_stata_and_feather(read, form):
    stream = io.BytesIO()
    if form == "feather":
        pytest.importorskip("pyarrow")
        FRAME.to_feather(stream)
    else:
        FRAME.to_stata(stream, write_index=False, convert_dates={"date": "td"}, version=form)
    assert_read(read(stream.getvalue()))
    with pytest.raises(pr.YuimaError, match="damaged"):
        read(stream.getvalue()[:-300])


def test_files_that_pandas_reads():
    stata = pd.read_stata(FAULTS / "prices.dta")["close"]
    assert list(pr.read_data(FAULTS / "prices.dta").values[:, 0]) == list(stata)
    records = json.loads((FAULTS / "prices.json").read_text())["values"]
    assert list(pr.read_data(FAULTS / "prices.json").values[:, 0]) == [r["y"] for r in records]


def test_sas_dates_and_zeros():
    """The file holds close = 0, 0.5, 1, ... on the days from 2024-01-01. pyreadstat wrote it."""
    data = pr.read_data(FAULTS / "prices.xpt")
    assert list(data.values[:, 0]) == list(np.arange(20) / 2)
    assert list(data.dates) == list(pd.date_range("2024-01-01", periods=20))


def test_an_empty_parquet_file_says_so(read):
    pytest.importorskip("pyarrow")
    with pytest.raises(pr.YuimaError, match="no rows"):
        read(FRAME[:0].to_parquet())


@pytest.mark.r
def test_the_dates_of_a_time_series_object(r, tmp_path):
    r(
        """function(file) {
        setClass("timeSeries", contains = "matrix", representation(positions = "numeric"),
                 where = environment())
        saveRDS(new("timeSeries", cbind(p = c(4, 2, 1)), positions = 86400 * (19725:19723)), file)
    }"""
    )(str(file := tmp_path / "x.rds"))
    data = pr.read_data(file)
    assert (list(data.values[:, 0]), data.dates[0]) == ([1, 2, 4], pd.Timestamp("2024-01-01"))


@pytest.mark.parametrize(
    ("options", "used", "left_out"),
    [
        ({}, 58, {"with a missing value": 2}),
        ({"returns": True, "column": "close"}, 58, {"with a missing value": 2}),
        ({"last": "1999"}, 33, {"after 1999": 25, "with a missing value": 2}),
        ({"every": "week"}, 11, {"with a missing value": 2, "between marks": 47}),
    ],
)
def test_every_row_is_accounted_for(read, options, used, left_out):
    holed = FRAME.assign(close=FRAME["close"].mask(FRAME.index.isin([0, 7])))[::-1]
    source = quiet(read, holed.to_csv(index=False), **options).source
    assert (source.rows_used, source.rows_in_file, dict(source.left_out)) == (used, 60, left_out)
    assert source.newest_first
    assert source.first == ("1999-11-21" if "every" in options else "1999-11-16")


def test_what_was_read_is_stored_with_a_fit(read, tmp_path):
    data = pr.resample(read(FRAME.to_csv(index=False)), "week")
    assert data.source.rows_used == len(data) == 11
    fit = quiet(pr.qmle, pr.setYuima(data, pr.setModel(diffusion="s")))
    pr.save_fit(fit, tmp_path / "fit.json")
    assert pr.load_fit(tmp_path / "fit.json").data.source == data.source


def test_an_error_with_doubts_crosses_processes(read):
    with pytest.raises(pr.YuimaError) as caught:
        read(pd.concat([FRAME, FRAME[-1:].assign(close=1)]).to_csv(index=False), time_unit="day")
    assert str(pickle.loads(pickle.dumps(caught.value))).endswith("repeats='last'.")


@pytest.mark.parametrize("header", ["t_s", "time_ms", "elapsed", "POSITION_T"])
def test_frames_are_not_taken_in_silence_over_a_column_of_times(read, header):
    content = pd.DataFrame({"frame": range(60), header: np.arange(60) / 25, "x": PRICES}).to_csv(
        index=False
    )
    with pytest.warns(pr.YuimaWarning, match=f"rates are per frame. If '{header}' holds the times"):
        assert read(content, "x").sampling.grid[1] == 1
    assert read(content, "x", time=header).sampling.grid[1] == pytest.approx(0.04)
    assert read(content, "x", delta=0.04).sampling.grid[1] == pytest.approx(0.04)
