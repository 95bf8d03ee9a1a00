import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pyuima_robust as pr
from tests.examples import DATA, walk
from tests.io.tables.test_any_file import assert_read_or_refused

DATES = pd.bdate_range("2024-01-08", periods=12)
PRICES = [
    1200.5,
    1210.25,
    995.75,
    1001.0,
    1022.5,
    1030.1,
    1019.9,
    1044.0,
    1040.4,
    1051.2,
    1049.0,
    1060.6,
]
FRAME = pd.DataFrame({"Date": DATES, "Price": PRICES})


def text(header="Date,Price", line="{date:%Y-%m-%d},{price}", number=str, order=1, end="\n"):
    rows = enumerate(zip(DATES[::order], PRICES[::order], strict=True), 1)
    lines = [line.format(k=k, date=date, price=number(price)) for k, (date, price) in rows]
    return end.join([*filter(None, [header]), *lines]) + end


def german(price):
    return f"{price:,.2f}".translate(str.maketrans(",.", ".,"))


DATED = {
    "clean": text(),
    "byte-order mark": text().encode("utf-8-sig"),
    "UTF-16 with tabs": text(end="\r\n").replace(",", "\t").encode("utf-16"),
    "UTF-16 unmarked": text().encode("utf-16-be"),
    "code page": text("Prix du pétrole, en €\nDate,Price").encode("cp1252"),
    "carriage returns": text(end="\r"),
    "German": text("Datum;Price", "{date:%d.%m.%Y};{price}", german),
    "quoted decimal commas": text(line='{date:%Y-%m-%d},"{price}"', number=german),
    "thousands": text(line='{date:%Y-%m-%d},"{price}"', number="${:,.2f}".format),
    "spaces in numbers": text("Date;Price", "{date:%Y-%m-%d};{price}", lambda p: german(p).replace(".", "\xa0")),
    "titles and notes": text("Daily prices\nExported,2024-02-01\n\nDate,Price") + "\nSource: an agency\n",
    "units row": text("Date,Price\n,USD"),
    "comments": text("# prices\n# in USD\nDate,Price"),
    "blank rows": text(end="\n\n,\n"),
    "header case and spaces": text(" DATE , price "),
    "separator line": "sep=|\n" + text().replace(",", "|"),
    "write.csv": text('"","Date","Price"', '"{k}",{date:%Y-%m-%d},{price}'),
    "write.table": text('"Date" "Price"', '"{k}" {date:%Y-%m-%d} {price}'),
    "dates as row names": text('"","Price"'),
    "trailing separators": text("Date,Price,", "{date:%Y-%m-%d},{price},"),
    "day first": text(line="{date:%d/%m/%Y},{price}"),
    "month first": text(line="{date.month}/{date.day}/{date:%y},{price}"),
    "month names": text(line='"{date:%b %d, %Y}",{price}'),
    "short month names": text(line="{date:%d-%b-%y},{price}"),
    "compact dates": text(line="{date:%Y%m%d},{price}"),
    "midnight": text(line="{date:%Y/%m/%d %I:%M %p},{price}"),
    "date and time apart": text("Date,Time,Price", "{date:%Y-%m-%d},00:00:00,{price}"),
    "full-width digits": text().translate(str.maketrans("0123456789.", "０１２３４５６７８９．")),
    "NumPy's header": text("# Date Price", "{date:%Y-%m-%d} {price}"),
    "NumPy's header with commas": text("# Date,Price"),
    "compact dates, unnamed and newest first": text(",Price", "{date:%Y%m%d},{price}", order=-1),
    "compact dates and times": text("<DATE>,<TIME>,<PRICE>", "{date:%Y%m%d},00:00:00,{price}"),
    "a broker's stamps": text(line="{date:%Y%m%d}  00:00:00,{price}"),
    "three header rows": text("Field,Price\nTicker,ABC\nDate,"),
    "a month beside the date": text("Month,Date,Price", "{date:%m/%Y},{date:%Y-%m-%d},{price}"),
    "newest first": text(order=-1),
    "text column": text("Ticker,Date,Price", "WTI,{date:%Y-%m-%d},{price}"),
}  # fmt: skip


@pytest.mark.parametrize("column", [None, "Price"])
@pytest.mark.parametrize("content", DATED.values(), ids=DATED)
def test_files_as_people_save_them(read, content, column):
    data = read(content, column)
    assert list(data.values[:, 0]) == PRICES
    assert list(data.dates) == list(DATES)


@pytest.mark.parametrize(
    "content",
    [
        text("Price", "{price}"), text(None, "{price}"), text(None), text("Price", "{price}", german),
        text("Price", "{k},{price}"), text(",0", "{k},{price}"), text('"","x"', '"{k}",{price}'),
    ],
)  # fmt: skip
def test_files_with_less_to_go_on(read, content):
    assert list(read(content).values[:, 0]) == PRICES


@pytest.mark.parametrize(
    ("name", "encoding"), [("Цена", "cp1251"), ("Clôture", "mac_roman"), ("終値", "cp932")]
)
def test_the_name_asked_for_settles_the_code_page(read, name, encoding):
    assert read(
        text(f"Date,{name},Other", "{date:%Y-%m-%d},{price},1").encode(encoding), name
    ).names == (name,)


def test_excel(read):
    pytest.importorskip("python_calamine")
    pytest.importorskip("openpyxl")
    with pd.ExcelWriter(stream := io.BytesIO()) as book:
        pd.DataFrame({"About": ["these data"]}).to_excel(book, sheet_name="Notes", index=False)
        FRAME[::-1].to_excel(book, sheet_name="Data", index=False, startrow=3, startcol=2)
        FRAME.rename(columns={"Price": "Other"}).to_excel(book, sheet_name="More")
    assert read(stream.getvalue(), "price") == read(text()) == read(stream.getvalue(), sheet="data")
    with pytest.raises(pr.YuimaError, match="'Data', 'More'.*--sheet"):
        read(stream.getvalue())


@pytest.mark.parametrize("frame", [FRAME, FRAME.set_index("Date"), FRAME.astype(str)])
def test_parquet(read, frame):
    pytest.importorskip("pyarrow")
    assert read(frame.to_parquet()) == read(text())


@pytest.mark.parametrize("name", ["frame", "zoo"])
def test_rds_tables(name):
    with pytest.warns(pr.YuimaWarning, match="1 of 5"):
        data = pr.read_data(DATA / f"r/{name}.rds", time_unit="day")
    assert (list(data.values[:, 0]), list(data.sampling.grid)) == (
        [10, 10.5, 10.25, 11],
        [0, 1, 3, 6],
    )


def test_numeric_times_covariates_and_logs(read):
    data = read("time,y,Vol Index\n0,1,5\n0.5,2,6\n2,4,7\n", covariates="vol_index", log=True)
    assert list(data.sampling.grid) == [0, 0.5, 2]
    assert list(data.covariates["vol_index"]) == [5, 6, 7]
    np.testing.assert_allclose(data.values[:, 0], np.log([1, 2, 4]))


def test_offsets_that_change_are_elapsed_time(read):
    content = "t,y\n2024-03-10 01:00-05:00,1\n2024-03-10 03:00-04:00,2\n2024-03-10 04:00-04:00,4\n"
    assert read(content, time_unit="hour").sampling.delta == 1


@pytest.mark.parametrize("mark", ["", "NA", ".", "#N/A", '""'])
def test_missing_marks_leave_a_gap(read, mark):
    with pytest.warns(pr.YuimaWarning, match="1 of 12 rows"):
        assert list(read(text().replace("1210.25", mark), delta=1).sampling.grid[:3]) == [0, 2, 3]


MONTHLY = "Date,Price\n01/03/2024,3\n01/02/2024,2\n01/01/2024,1\n"


def test_day_or_month_first_is_asked_only_where_it_matters(read):
    data = read(MONTHLY, delta=1)
    assert (list(data.values[:, 0]), data.dates) == ([1, 2, 3], None)
    with pytest.raises(pr.YuimaError, match="'01/03/2024'.*--dayfirst"):
        read(MONTHLY, time_unit="day")
    assert list(read(MONTHLY, time_unit="day", dayfirst=True).sampling.grid) == [0, 31, 60]
    assert list(read(MONTHLY, time_unit="day", dayfirst=False).sampling.grid) == [0, 1, 2]


def test_a_mark_that_could_be_either_is_asked(read):
    content = 'Date,Price\n2024-01-01,"1,250"\n2024-01-02,"1,500"\n'
    with pytest.raises(pr.YuimaError, match="'1,250' in row 2.*--decimal"):
        read(content)
    assert [read(content, decimal=mark).values[0, 0] for mark in ".,"] == [1250, 1.25]


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (text().replace("995.75", "oops"), {}, "'oops' in row 4"),
        (text().replace("1200.5", "oops"), {}, "'oops' in row 2"),
        (text().replace("1060.6", "oops"), {}, "'oops' in row 13"),
        (
            text("Price", "{price}").replace("1200.5", "oops"),
            {"column": "Price"},
            "'oops' in row 2",
        ),
        (text().replace("995.75", "Inf"), {}, "infinite in row 4"),
        (text().replace("995.75", "-3"), {"log": True}, r"-3 in row 4 \(2024-01-10\)"),
        (text().replace("2024-01-10", "2024-02-30"), {}, "'2024-02-30' in row 4"),
        (text().replace("2024-01-10", "2023-01-10"), {}, "out of order"),
        (text().replace("1210.25", "1,210.25"), {}, "Line 3 has 3 cells"),
        (text(number=lambda price: f"{price + 1000:,.2f}"), {"column": "Price"}, "has 3 cells"),
        (
            text("Date,Bid,Ask", "{date:%Y-%m-%d},{price},{price}"),
            {},
            "'Bid', 'Ask'.*--column",
        ),
        (text("A,B,Price", "{date:%Y-%m-%d},{date:%Y-%m-%d},{price}"), {}, "'A', 'B'.*--time"),
        (text().replace("2024-01-10", "########"), {}, "'########' in row 4"),
        (text("Date Adj Close", "{date:%Y-%m-%d} {price}"), {}, "3 words"),
        (text("Date;Price", "{date:%Y-%m-%d};{price}", "{:,.0f}".format), {}, "--decimal"),
        (text(line="{date:%y/%m/%d},{price}"), {"time_unit": "day"}, "year first"),
        (
            text("Date,Ticker,Price", "{date:%Y-%m-%d},A,{price}\n{date:%Y-%m-%d},B,1"),
            {},
            "2 series",
        ),
        (text(), {"time_unit": "M"}, "'month'"),
        (text(), {"log": "no"}, "True or False"),
        (text(), {"column": "Prize"}, "Did you mean 'Price'"),
        (text(), {"sheet": "a"}, "not a workbook"),
        ("Date,Price\n", {}, "no rows of numbers"),
        ("Date,Price\n2024-01-01,1\n", {}, "too few"),
        ("", {}, "empty"),
        (b"\x89PNG\0\0\1\2\xff" * 9, {}, "not text"),
    ],
)
def test_refusals_name_the_row_or_the_option(read, content, options, cause):
    with pytest.raises(pr.YuimaError, match=cause):
        read(content, **options)


def stamped(stamps, header="Date"):
    return f"{header},Price\n" + "".join(f"{stamp},{k % 7}.5\n" for k, stamp in enumerate(stamps))


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("spelling", "step"),
    [
        *((spelling, "MS") for spelling in ("%Y%m", "%Y.%m", "%Y/%m", "%m/%Y", "%b-%y")),
        *((spelling, "W-MON") for spelling in ("%G-W%V", "%m/%d/%y", "%y/%m/%d", "%d-%b-%y")),
    ],
)
def test_periods_and_short_years(read, spelling, step, order):
    dates = pd.date_range("1960-01-01", "1984-12-31", freq=step)
    assert list(read(stamped(dates.strftime(spelling)[::order])).dates) == list(dates)


@pytest.mark.parametrize(
    "spelling", ["%d.%m.%Y %H:%M:%S.000 GMT%z", "%Y-%m-%d %H:%M %Z", "%Y%m%d %H:%M:%S US/Eastern"]
)
def test_zones_in_the_stamps_across_a_clock_change(read, spelling):
    times = pd.date_range("2024-11-02", periods=48, freq="h", tz="America/New_York")
    assert list(read(stamped(times.strftime(spelling)), time_unit="hour").dates) == list(times)


@pytest.mark.parametrize("per_second", [1, 1000])
def test_unix_times_are_dates_once_a_unit_is_asked_for(read, per_second):
    content = stamped([(1_700_000_000 + 60 * k) * per_second for k in range(9)], "timestamp")
    assert read(content).sampling.delta == 60 * per_second
    assert read(content, time_unit="min").dates[1] == pd.Timestamp("2023-11-14 22:14:20Z")


def test_the_clock_is_named_truly(read):
    assert read(text("Price", "{price}")).clock == "one unit a row"
    assert read(stamped([0, 0.5, 1], "Time (s)")).sampling.delta == 0.5


@pytest.mark.parametrize(
    ("header", "line", "step"),
    [
        ("t,expiry,Price", "{t},20200619,{x}", 0.5),
        ("t,T (K),Price", "{t},{k},{x}", 0.5),
        ("T (K),Price", "{t},{x}", 1),
        ("Contract,Price", "Brent 2024,{x}", 1),
    ],
)
def test_columns_that_only_resemble_times(read, header, line, step):
    lines = [line.format(t=k / 2, k=k, x="-998" if k == 5 else f"1.{k:03}") for k in range(30)]
    assert read("\n".join([header, *lines]), "Price").sampling.delta == step


def test_round_times_with_a_gap_are_no_clock(read):
    assert read(stamped(np.delete(np.arange(60) * 100, 7), "time")).sampling.Terminal == 5900


def test_a_header_of_numbers_is_not_data(read):
    prices = pd.Series(100 + walk(50))
    for name in (None, 2023):
        with pytest.warns(pr.YuimaWarning, match="taken for a header"):
            assert read(prices.rename(name).to_csv(index=False)).sampling.n == 50
    assert read(prices.to_csv(index=False), "V1").sampling.n == 51
    tickers = pd.DataFrame({7203: PRICES, 6758: 1.5}, DATES)
    assert list(read(tickers.to_csv(), "7203").values[:, 0]) == PRICES
    assert read("0\n" + (prices[1:] - 100).to_csv(index=False, header=False)).sampling.n == 50


MINUTES = pd.date_range("09:30", "10:30", freq="min")


@pytest.mark.parametrize(
    ("content", "note", "values"),
    [
        (text("Name,Price", "day {k},{price}") + "Total,12845.2\n", "'Total'.*left out", PRICES),
        (text("Jour;Price", "{date.day} févr. 2024;{price}"), "looks like dates", PRICES),
        (stamped(MINUTES.strftime("%H%M%S"), "Time"), "look like a clock's digits", [k % 7 + 0.5 for k in range(61)]),
    ],
)  # fmt: skip
def test_what_might_be_misread_is_warned_of(read, content, note, values):
    with pytest.warns(pr.YuimaWarning, match=note):
        assert list(read(content).values[:, 0]) == values


def test_a_sheet_may_mix_numbers_with_decimal_commas(read):
    pytest.importorskip("python_calamine")
    pytest.importorskip("openpyxl")
    FRAME.assign(Price=["1200,5", *PRICES[1:]]).to_excel(stream := io.BytesIO(), index=False)
    assert read(stream.getvalue()) == read(stream.getvalue(), decimal=",") == read(text())


def test_parquet_with_two_levels_of_names(read):
    pytest.importorskip("pyarrow")
    frame = pd.DataFrame({("Price", "ABC"): PRICES, ("Open", "ABC"): 1.0}, DATES.rename("Date"))
    assert read(frame.to_parquet(), "Price") == read(text())


@pytest.mark.r
@pytest.mark.parametrize(
    "value",
    [
        "c('2024-01-03' = 4, '2024-01-02' = 2, '2024-01-01' = 1)",
        "as.matrix(c('2024-01-03' = 4, '2024-01-02' = 2, '2024-01-01' = 1))",
        "{f <- data.frame(p = c(4, 2, 1)); f$d <- as.POSIXlt(as.Date('2024-01-03') - 0:2); f}",
    ],
)
def test_dates_as_r_may_hold_them(r, tmp_path, value):
    r(f"function(file) saveRDS({value}, file)")(str(file := tmp_path / "x.rds"))
    for data in (pr.read_data(file), pr.read_rds(file)):
        assert (list(data.values[:, 0]), data.dates[0]) == ([1, 2, 4], pd.Timestamp("2024-01-01"))


PIECES = [
    *',;\t "\n\n\r.-/:#%(',
    "Date",
    "time",
    "1",
    "25",
    "2024",
    "1.5",
    "2024-01-02",
    "01/02/03",
    "9:30",
    "NA",
    "Jan",
    "e99",
    "Z",
]


@given(
    st.lists(st.sampled_from(PIECES), max_size=40).map(lambda parts: "".join(parts).encode())
    | st.binary()
)
def test_any_file_gives_data_or_our_error(scratch, content):
    assert_read_or_refused(scratch, content, {})


@given(
    st.sampled_from([c for c in DATED.values() if isinstance(c, str)]),
    st.integers(0, 300),
    st.integers(0, 12),
    st.sampled_from(PIECES),
)
def test_a_damaged_file_gives_data_or_our_error(scratch, content, at, cut, piece):
    assert_read_or_refused(scratch, content[:at] + piece + content[at + cut :], {})
