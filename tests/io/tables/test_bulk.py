"""Long files go to pandas in blocks. They must read as they would row by row."""

import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pyuima_robust as pr
from pyuima_robust.errors import collected_warnings
from pyuima_robust.io.tables.formats import delimited
from pyuima_robust.io.tables.formats.layout import Layout
from pyuima_robust.io.tables.table import Plan
from pyuima_robust.io.tables.times.dates import to_dates
from tests.examples import ROOT, quiet, walk

STAMPS = pd.date_range("2023-12-25 09:30", periods=30_000, freq="97250ms")
PRICES = 1500 + walk(29_999)


def lines(spelling="%Y-%m-%d %H:%M:%S.%f", number=repr, separator=",", count=30_000):
    cells = zip(STAMPS[:count].strftime(spelling), PRICES.tolist(), strict=False)
    return [
        separator.join(row)
        for row in [("DT", "Sym", "P"), *((t, "AAA", number(p)) for t, p in cells)]
    ]


@pytest.mark.parametrize(
    ("content", "count"),
    [
        ("\n".join(lines()), 30_000),
        ("\r\n".join(lines("%d.%m.%Y %H:%M:%S,%f", lambda p: repr(p).replace(".", ","), ";")), 30_000),
        ("\n".join(lines("%-m/%-d/%Y %-I:%M:%S.%f %p", lambda p: f'"${p:,}"')), 30_000),
        ("\r".join(lines("%d-%b-%y %-H:%M:%S.%f", separator="\t")).encode("utf-16"), 30_000),
        ("\n\n".join(lines("%Y%m%dT%H:%M:%S.%f", separator="  ", count=9000)), 9000),
    ],
    ids=["ISO", "German", "American", "UTF-16", "spaced"],
)  # fmt: skip
def test_every_value_and_stamp_is_exact(read, content, count):
    data = read(content)
    np.testing.assert_array_equal(data.values[:, 0], PRICES[:count])
    assert (data.dates == STAMPS[:count]).all()


def test_the_bulk_is_not_read_row_by_row(read, monkeypatch):
    seen, load = [], Layout.load

    def counting(layout, some, *others):
        seen.extend(some)
        return load(layout, some, *others)

    monkeypatch.setattr(Layout, "load", counting)
    text = lines()
    text[20_000:20_000] = ["# a comment", "", text[0]]
    assert read("\n".join(text)).sampling.n == 29_999
    assert 0 < len(seen) < 1000


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda row: row + "x", "in row 25001"),
        (lambda row: row.replace("AAA,1", "AAA,1,"), "Line 25001 has 4 cells"),
        (lambda row: row.replace("-01-", "-13-"), "in row 25001"),
        (lambda row: row[:14] + "61" + row[16:], "in row 25001"),
        (lambda row: row.rpartition(",")[0] + ",Inf", "infinite in row 25001"),
        (lambda row: "\nVolumes\nDT,Sym,V\n" + row, "Volumes, from line 25002"),
    ],
)
def test_a_fault_far_down_is_named(read, change, cause):
    text = lines()
    text[25_000] = change(text[25_000])
    with pytest.raises(pr.YuimaError, match=cause):
        read("\n".join(text))


def test_a_second_series_or_table_far_down(read):
    text = lines()
    both = "\n".join(text + [row.replace("AAA,1", "BBB,") for row in text[1:40]])
    with pytest.raises(pr.YuimaError, match="2 series.*'Sym'"):
        read(both)
    assert read(both, where={"Sym": "BBB"}).sampling.n == 38
    stacked = "\n".join([*text, "", "Other", *text[:5000]])
    assert [read(stacked, table=k).sampling.n for k in (1, 2)] == [29_999, 4998]


def test_only_the_columns_in_use_must_be_sound(read):
    text = [
        f"{row},{'V' if k == 0 else 'oops' if k == 20_000 else k}" for k, row in enumerate(lines())
    ]
    assert read("\n".join(text), "P").sampling.n == 29_999


def test_nanoseconds_and_long_parquet(read):
    pytest.importorskip("pyarrow")
    frame = pd.DataFrame(
        {"DT": STAMPS.as_unit("ns") + pd.Timedelta(7), "Sym": "A", "P": PRICES, "Q": 1}
    )
    for content in (frame.to_parquet(row_group_size=7000), frame.to_csv(index=False)):
        data = read(content, "P", where={"Sym": "A"})
        assert (data.dates == frame["DT"]).all()
        np.testing.assert_array_equal(data.values[:, 0], PRICES)


PIECES = [
    *',;\t "\n\r.-:#%',
    "NA",
    "x",
    "1",
    "e9",
    "\n\n",
    "\n,,\n",
    "\nDT,Sym,P\n",
    "\n#",
    "inf",
    "\0",
]
SHORT = "\n".join(lines(number="{:.2f}".format, count=700))


@given(st.integers(3000, len(SHORT)), st.integers(0, 30), st.sampled_from(PIECES), st.booleans())
def test_pandas_and_the_row_reader_agree_on_damaged_files(scratch, at, cut, piece, timed):
    scratch.write_bytes((SHORT[:at] + piece + SHORT[at + cut :]).encode())

    def outcome():
        try:
            return quiet(pr.read_data, scratch, "P", None if timed else False)
        except pr.YuimaError:
            return None

    in_bulk = outcome()
    with pytest.MonkeyPatch.context() as patch, collected_warnings():
        patch.setattr(delimited, "plain_rows", lambda *_: None)
        assert outcome() == in_bulk


LABELS = ["005930", "5930", "1.50", "1.5", "1e3", "True", "TRUE", "NA", "", " A ", "'007", "Ünï", '="01"',
          '"a,b"', ' "q"', "a label that is much longer than the first"]  # fmt: skip
NUMBERS = ["1", "0", "007", "+2.5", " 3.25 ", "1e3", ".5", "5.", "-0", "", "NA", "n/A", "-", "5%", '"1,200.5"',
           "(3)", "$4", "0.1000000000000000055511", "12345678901234567890"]  # fmt: skip
ODD_NUMBERS = ["True", "false", "1_000", "0x10", "1d3", "1e", "--1"]
CLOCKS = ["%H:%M:%S", "%H:%M", "%H:%M:%S.%f", "%I:%M:%S %p", "%H:%M:%S "]


def loaded(content, block, piece, bulk=True):
    """Each row's stamp, label and number, or the error."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited, "_BLOCK", block)
        patch.setattr(delimited, "_PIECE", piece)
        if not bulk:
            patch.setattr(delimited, "plain_rows", lambda *_: None)
        try:
            table, _ = delimited.TextFile(io.BytesIO(content.encode())).table(1, None, ["DT", "P"])
            found = table.load(Plan([2], [0], [1]))
        except pr.YuimaError as error:
            return str(error)
    return list(zip(to_dates(found[0], "DT", None), found[1], map(repr, found[2]), strict=True))


@given(
    st.lists(st.sampled_from(LABELS), min_size=1, max_size=3),
    st.lists(st.sampled_from(NUMBERS * 4 + ODD_NUMBERS), min_size=1, max_size=3),
    st.sampled_from(CLOCKS),
    st.tuples(st.integers(20, 60), st.integers(1, 30), st.sampled_from([0, 4])),
    st.tuples(st.sampled_from([300, 1500, 10**6]), st.sampled_from([16, 400])),
)
def test_a_cell_has_one_meaning_at_any_length_and_block_size(labels, numbers, clock, shape, sizes):
    length, run, unused = shape
    rows = ["DT,Id,P" + ",U" * unused]
    for k, stamp in enumerate(STAMPS[: 2 * length].strftime(f"%Y-%m-%d {clock}")):
        number = "1.5" if k < 20 or k % 100 > 39 else numbers[k // run % len(numbers)]
        rows.append(f"{stamp},{labels[k // run % len(labels)]},{number}" + ",u" * unused)
    long, short = ("\n".join(some) + "\n" for some in (rows, rows[: length + 1]))
    by_row = loaded(long, *sizes, bulk=False)
    assert loaded(long, *sizes) == by_row
    if isinstance(by_row, list):
        assert loaded(short, *sizes) == by_row[:length]


def test_a_column_of_truth_is_no_column_of_numbers():
    rows = [
        f"{stamp},A,{1.5 if k < 50 else True}" for k, stamp in enumerate(STAMPS[:60].floor("s"))
    ]
    assert "'True' in row 52" in loaded("\n".join(["DT,Id,P", *rows, *rows[:50]]), 1, 16)


def test_a_few_rows_of_another_series_far_down(read):
    text = lines()
    text[15_101:15_111] = [row.replace("AAA,1", "BBB,") for row in text[15_101:15_111]]
    with pytest.raises(pr.YuimaError, match="'AAA', 'BBB'"):
        read("\n".join(text))


def test_reading_in_a_thread_that_outlives_the_script(tmp_path):
    (file := tmp_path / "long.csv").write_text("\n".join(lines(count=2000)))
    program = f"""import threading, pyuima_robust as pr
pr.read_data
def later():
    threading.main_thread().join()
    print(len(pr.read_data({str(file)!r})))
threading.Thread(target=later).start()"""
    assert subprocess.check_output([sys.executable, "-c", program], cwd=ROOT).split() == [b"2000"]
