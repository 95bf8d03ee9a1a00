"""Files in the forms that publishers use, with made-up numbers, and the options that settle them."""

import bz2
import datetime
import gzip
import io
import json
import lzma
import zipfile

import numpy as np
import pandas as pd
import pytest
import zstandard
from click.testing import CliRunner

import pyuima_robust as pr
from pyuima_robust import limits
from pyuima_robust.cli import main
from tests.examples import DATA, quiet, walk

FAULTS = DATA / "faults"


def fit(name, options, **run):
    file = name if name == "-" else str(FAULTS / name)
    arguments = ["fit", file, "--json", *options.split()]
    arguments += [] if "--estimator" in options else ["--estimator", "gaussian"]
    return CliRunner().invoke(main, arguments, catch_exceptions=False, **run)


@pytest.mark.parametrize(
    ("name", "options", "sigma"),
    [
        ("stacked-tables.csv", "--column Aaa --delta 1/12 --table 1", 17.6974),
        ("interleaved-symbols.csv", "--log --where SYMBOL=AAA", 0.000210942),
        ("code-for-missing.csv", "--column WSF5 --time-unit day --na=-9999", 7.45483),
        ("returns.csv", "--delta 1/252 --returns", 14.2617),
        ("two-sessions.csv", "--log --time-unit 6.5h --max-gap 30min --every 5min", 0.0147435),
        ("prices.csv.gz", "--log --delta 1/252", 0.175123),
        ("prices.zip", "--log --delta 1/252", 0.175123),
        ("list.rda", "--column allObs", 0.000858161),
        ("metadata-rows.csv", "--log --time-unit year", 0.101527),
        ("interval-times.csv", "--delta 1/24", 27.325),
        ("comments.txt", "--column V5 --delta 1/12", 3.1213),
        ("unix-milliseconds.csv", "--column close --log --time-unit day", 0.0361565),
        ("era-dates.csv", "--column 10年 --delta 1/252", 0.325858),
        ("clock-reset.csv", "--delta 1 --no-time", 1.03954),
        ("xts-with-na.rds", "--log", 0.00919972),
    ],
)
def test_the_right_value(name, options, sigma):
    assert json.loads(fit(name, options).stdout)["coef"]["sigma"] == pytest.approx(sigma, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "options", "code", "phrases"),
    [
        ("stacked-tables.csv", "--column Aaa --delta 1/12", 2, ["Monthly", "Annual", "Firm Size", "--table"]),
        ("stacked-tables.csv", "--column Aaa --table 4", 2, ["3. 'Average Firm Size"]),
        ("interleaved-symbols.csv", "--log", 2, ["'SYMBOL'", "3 series", "--where SYMBOL=AAA"]),
        ("interleaved-symbols.csv", "--where SYMBOL=AA", 2, ["Did you mean 'AAA'"]),
        ("code-for-missing.csv", "--column WSF5 --time-unit day", 0, ["--na=-9999"]),
        ("returns.csv", "--delta 1/252", 0, ["--returns"]),
        ("returns.csv", "--returns --log", 2, ["no log"]),
        ("ticks.csv", "--log --time-unit 6.5h", 0, ["bounce", "shortest steps", "--observation-noise"]),
        ("ticks.csv", "--log --time-unit 6.5h --estimator holder", 0, ["shortest steps", "--observation-noise"]),
        ("three-header-rows.csv", "--column o", 2, ["'Close', 'Low', 'Open', 'Volume'"]),
        ("clock-reset.csv", "--delta 1", 2, ["out of order", "--no-time"]),
        ("list.rda", "", 2, ["1. 'allObs'; 2. 'logdayprice'", "--table"]),
    ],
)  # fmt: skip
def test_each_doubt_names_its_option(name, options, code, phrases):
    result = fit(name, options)
    assert result.exit_code == code
    assert [phrase for phrase in phrases if phrase not in result.stderr] == []


def test_a_pegged_rate_has_no_estimate_and_one_warning():
    result = fit("pegged.csv", "--log --delta 1/252 --estimator holder")
    assert json.loads(result.stdout)["coef"] == {"sigma": None}
    assert result.output.count("Warning") == 1


def test_a_fit_for_each_symbol():
    rows = json.loads(fit("interleaved-symbols.csv", "--log --by SYMBOL").stdout)
    assert [row["SYMBOL"] for row in rows] == ["AAA", "BBB", "CCC"]
    assert rows[0]["sigma"] == pytest.approx(0.000210942, rel=1e-5)


def test_later_tables_and_eras():
    assert list(
        quiet(pr.read_data, FAULTS / "stacked-tables.csv", "Bbb", table=2).values[:, 0]
    ) == [2.53, 5.83, -12.05]
    assert quiet(pr.read_data, FAULTS / "era-dates.csv", "10年").dates[0] == pd.Timestamp(
        "2023-01-11"
    )


def zipped(content, names=("prices.csv", "__MACOSX/._prices.csv", "README.txt")):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, content)
    return stream.getvalue()


PLAIN = gzip.decompress((FAULTS / "prices.csv.gz").read_bytes())
PACKERS = [gzip.compress, bz2.compress, lzma.compress, zstandard.compress, zipped]


@pytest.mark.parametrize("pack", PACKERS)
def test_packed_files_and_standard_input(read, pack):
    assert read(pack(PLAIN)) == read(PLAIN)
    piped = fit("-", "", input=pack(PLAIN)).stdout
    assert piped == fit("prices.zip", "").stdout.replace("prices.zip", "standard input")


@pytest.mark.parametrize("pack", PACKERS)
def test_a_packed_file_cut_at_any_point_is_damaged(read, pack):
    content = pack(PLAIN[:400])
    for length in range(1, len(content)):
        with pytest.raises(pr.YuimaError, match="damaged"):
            read(content[:length])


def test_zstd_in_several_frames_some_of_them_skippable(read):
    skippable = b"\x50\x2a\x4d\x18\3\0\0\0abc"
    halves = [skippable + zstandard.compress(half) for half in (PLAIN[:333], PLAIN[333:])]
    assert read(b"".join(halves)) == read(PLAIN)
    with pytest.raises(pr.YuimaError, match="damaged"):
        read(b"".join(halves)[:-1])


@pytest.mark.parametrize("pack", PACKERS)
def test_the_limit_on_unpacked_size(read, pack, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 500)
    with pytest.raises(pr.YuimaError, match="unpacked bytes"):
        read(pack(PLAIN))


def test_a_file_that_unpacks_beyond_reason_or_to_several_tables(read):
    with pytest.raises(pr.YuimaError, match="200 times its size"):
        read(gzip.compress(bytes(10**7)) * 10_000)
    with pytest.raises(pr.YuimaError, match="'a.csv', 'b.csv'"):
        read(zipped(PLAIN, ["a.csv", "b.csv"]))


DAYS = "Date,P\n" + "".join(f"2024-0{m}-{d},{m}.{d}\n" for m in (1, 2, 3) for d in (10, 20))


def test_first_last_skip_and_na(read):
    assert list(read(DAYS, first="2024-02", last="2024-02").values[:, 0]) == [2.1, 2.2]
    assert (
        read(DAYS.replace("3.20", "-1"), log=True, last=datetime.date(2024, 3, 10)).sampling.n == 4
    )
    assert list(read("t,P\n0,1\n1,2\n2,4\n3,8", first=1, last="2").values[:, 0]) == [2, 4]
    assert read("2023-01-01,99\nx,y\n" + DAYS, skip=2) == read(DAYS)
    with pytest.warns(pr.YuimaWarning, match="2 of 6 rows"):
        assert (
            read(DAYS.replace("1.20", "closed").replace("2.10", "0.0"), na=["closed", 0]).sampling.n
            == 3
        )
    with pytest.raises(pr.YuimaError, match="runs from 2024-01-10"):
        read(DAYS, first="2025")


def test_returns_are_the_increments_and_a_missing_one_is_left_out(read):
    content = "Date,R,X\n2024-01-02,1,5\n2024-01-03,-2,6\n2024-01-04,NA,7\n2024-01-05,4,8\n"
    data = quiet(read, content, "R", returns=True, time_unit="day")
    assert (list(data.values[:, 0]), list(data.skipped)) == ([0, 1, -1, -1, 3], [0, 0, 1, 0])
    assert data.dates[0] == pd.Timestamp("2024-01-01")
    both = read(content.replace("NA", "3"), "R", covariates="X", returns=True)
    assert (list(np.diff(both.values[:, 0])), list(both.covariates["X"])) == (
        [-2, 3, 4],
        [5, 6, 7, 8],
    )


def test_venues_and_sides_are_no_series(read):
    rng = np.random.default_rng(0)
    side = rng.choice([-1, 1], 500)
    frame = pd.DataFrame(
        {"Venue": rng.choice(list("NQZ"), 500), "Side": np.where(side > 0, "B", "S")}
    )
    assert (
        read(frame.assign(P=100 + walk(499, 0.005) + side / 100).to_csv(index=False)).sampling.n
        == 499
    )


def test_spreadsheet_days_and_several_tickers(read):
    content = "Serial,P\n" + "".join(f"{45292 + k},{k}.5\n" for k in range(9))
    with pytest.raises(pr.YuimaError, match="'Serial' holds them, give time="):
        read(content, "P", time_unit="day")
    with pytest.warns(pr.YuimaWarning, match="day numbers, from 2024-01-01"):
        assert read(content, "P", "Serial", time_unit="day").sampling.delta == 1
    names = pd.MultiIndex.from_product([["Close", "Open"], ["A", "B"]], names=["Price", "Ticker"])
    frame = pd.DataFrame(
        np.arange(12.0).reshape(3, 4), pd.date_range("2024", periods=3, name="Date"), names
    )
    assert list(read(frame.to_csv(), "Close B").values[:, 0]) == [1, 5, 9]


def test_arrows_dates_and_an_unused_list(read):
    arrow = pytest.importorskip("pyarrow")
    dates = pd.date_range("2024-03-09", periods=4, freq="12h", tz="America/New_York", name="T")
    frame = pd.DataFrame(
        {"P": [1.0, 2, 4, 3]}, dates.astype(pd.ArrowDtype(arrow.timestamp("ms", dates.tz)))
    )
    for data in (
        pr.setData(frame, time_unit="day"),
        read(frame.assign(L=[[1], [], [2], [3]]).to_parquet(), time_unit="day"),
    ):
        assert (list(data.dates), data.sampling.delta) == (list(dates), 0.5)


def test_hours_past_24_beside_a_hidden_sheet(read):
    pytest.importorskip("python_calamine")
    book = pytest.importorskip("openpyxl").Workbook()
    for sheet in (book.active, book.create_sheet("Cache")):
        sheet.append(["Elapsed", "P"])
        for k in range(20):
            sheet.append([datetime.timedelta(hours=6.5 * k), k % 3])
    book["Cache"].sheet_state = "veryHidden"
    book.save(stream := io.BytesIO())
    assert read(stream.getvalue(), time_unit="hour").sampling.delta == 6.5


def test_zstd_with_a_long_window(read):
    settings = zstandard.ZstdCompressionParameters(window_log=30)
    packer = zstandard.ZstdCompressor(compression_params=settings).compressobj()
    content = packer.compress(PLAIN) + packer.flush()
    assert zstandard.get_frame_parameters(content).window_size == 2**30
    assert read(content) == read(PLAIN)


def test_returns_that_share_a_time_are_not_thinned(read):
    with pytest.raises(pr.YuimaError, match="add up"):
        read(DAYS, returns=True, repeats="last")


@pytest.mark.parametrize("count", [12, 3000], ids=["row by row", "in bulk"])
def test_a_mark_for_missing_with_a_decimal_comma(read, count):
    cells = ["-999,000" if k == 4 else f"{k},125" for k in range(count)]
    content = "t;x\n" + "".join(f"{k};{cell}\n" for k, cell in enumerate(cells))
    with pytest.warns(pr.YuimaWarning, match=f"^1 of {count} rows have a missing value"):
        data = read(content, na="-999,000")
    assert list(data.values[:, 0]) == [k + 0.125 for k in range(count) if k != 4]
