"""What the command tells a newcomer, and the lines that it gives to paste."""

import json
import shlex
from itertools import chain

import pandas as pd
import pytest

from pyuima_robust.cli.fit import fit
from pyuima_robust.cli.quoting import command_line
from tests.cli.test_commands import pyuima
from tests.examples import DATA, walk

FAULTS = DATA / "faults"


def test_help_opens_with_three_examples_that_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    days = pd.bdate_range("2020", periods=300)
    for name in ("prices", "rates"):
        pd.Series(50 + walk(299), days, name="close").to_csv(f"{name}.csv")
    pd.read_csv(FAULTS / "trackpy_linked.csv").to_csv("tracks.csv", index=False)
    lines = pyuima("fit", "--help").stdout.splitlines()
    examples = [line for line in lines[:8] if line.lstrip().startswith("pyuima fit")]
    assert [pyuima(*shlex.split(line)[1:]).exit_code for line in examples] == [0, 0, 0]


def test_each_option_of_fit_is_listed_once_under_its_purpose():
    sections = pyuima("fit", "--help").stdout.split("\n\n")
    listed = {
        part.partition(":")[0]: [
            line.split()[0] for line in part.splitlines() if line.startswith("  -")
        ]
        for part in sections
        if not part.startswith((" ", "Usage"))
    }
    assert listed.pop("Options") == ["-h,"]
    assert sorted(chain(*listed.values())) == sorted(one.opts[0] for one in fit.params[1:])
    assert max(map(len, listed.values())) <= 10
    assert "--repeats" in listed["Its times"]


@pytest.mark.parametrize(
    ("options", "unit", "advises_log"),
    [
        ("", "change in close over one row, in the data's own units", True),
        (
            "--log --delta 1/252",
            "log close over 252 rows (a year, if rows are trading days)",
            False,
        ),
        ("--time-unit day", "over one day", True),
    ],
)
def test_a_fit_of_a_price_says_its_unit_and_what_is_usual(options, unit, advises_log):
    text = pyuima("fit", FAULTS / "every_delta.csv", *options.split()).stdout
    assert unit in text
    assert ("--log is usual" in text) == advises_log


@pytest.mark.parametrize(
    "horizon",
    ["2021Q2", "2021-Q2", "2021-04", "2021M04", "Apr-21", "04/2021", "30.06.2021", "20210630"],
)
def test_a_horizon_in_a_files_own_spelling(horizon):
    result = pyuima(
        "forecast", FAULTS / "quarters.csv", "--horizon", horizon, "--nsim", 50, "--json"
    )
    found = pd.to_datetime([row["time"] for row in json.loads(result.stdout)["forecast"]])
    assert list(found) == list(pd.date_range("2020", periods=6, freq="QS"))


def test_a_horizon_that_could_be_two_dates_is_refused():
    options = ["forecast", FAULTS / "quarters.csv", "--horizon", "01/04/2021", "--nsim", 50]
    assert "Write it as 2024-01-31" in pyuima(*options).stderr
    assert "6 steps" in pyuima(*options, "--dayfirst").stdout


@pytest.mark.parametrize(
    ("word", "written"),
    [
        ("s*x^2", '"s*x^2"'),
        ("x^2", '"x^2"'),
        ("S&P", '"S&P"'),
        ("a,b", '"a,b"'),
        ("", '""'),
        (r"C:\my data\a.csv", r'"C:\my data\a.csv"'),
        (r"data\a.csv", r"data\a.csv"),
        ("--na=-9999", "--na=-9999"),
    ],
)
def test_one_line_serves_both_of_windows_shells(word, written):
    assert command_line(["pyuima", word], windows=True) == f"pyuima {written}"


def test_where_windows_shells_differ_each_gets_its_line():
    lines = command_line(["pyuima", "a$b's", "%PATH%", 'say "x"'], windows=True).splitlines()
    assert lines[0].endswith('''pyuima "a$b's" ^%"PATH"^% "say ""x"""''')
    assert lines[1].endswith("""pyuima 'a$b''s' '%PATH%' 'say "x"'""")
