"""Files in the forms that publishers use. Each message's advice is followed, to the right answer."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest

from tests.cli.test_commands import pyuima
from tests.examples import DATA, walk

FAULTS = DATA / "faults"


def fit(file, options=""):
    return pyuima("fit", FAULTS / file, "--estimator", "gaussian", "--json", *options.split())


def pasted(result):
    """Run the command that a message ends with. It must leave no doubt about the file."""
    program, *arguments = shlex.split(result.stderr.splitlines()[-1])
    assert program == "pyuima"
    second = pyuima(*arguments)
    assert second.exit_code == 0
    assert "To follow this advice" not in second.stderr
    return json.loads(second.stdout)


def gaussian(values, step=1):
    return np.sqrt(np.mean(np.diff(values) ** 2) / step)


@pytest.mark.parametrize(
    ("name", "options", "sigma"),
    [
        ("zero-padded-code.csv", "--column close --log --where ticker=001234", 0.020844),
        ("yymmdd.csv", "--log", 0.0097321),
        ("weekend-rows.csv", "--log --delta 1/252 --gaps close", 0.17038),
        ("split-clock.txt", "--log --every 5min", 0.0030491),
        ("split-clock.txt", "--log --every 5min --time date,hour,minute,second", 0.0030491),
        ("split-date.txt", "--log", 0.011426),
        ("dates-across.tsv", "--across --column AA", 0.18683),
        ("paths-in-rows.rds", "--across --column 1", 0.90265),
        ("month-like-header.csv", "--column Dec25 --log", 0.010969),
        ("blank-skipped-hour.csv", "--time-unit hour --tz Europe/Berlin", 3.6874),
        ("prose-and-two-tables.txt", "--table 1 --time Age", 0.89792),
        ("gbk.csv", "--log", 0.009417),
        ("unix_first.csv", "--log --delta 1/252 --first 2015", 0.13704),
        ("unix_old.csv", "--log --time-unit year", 0.10899),
        ("gauge_nested.json", "--table 1", 0.018662),
        ("labview.lvm", "", 0.08479),
        ("hour24.csv", "--time-unit hour", 0.00094274),
        ("s4-frames.rds", "--table one --column x", 1.1246),
    ],
)
def test_right_at_the_first_command(name, options, sigma):
    result = fit(name, options)
    assert json.loads(result.stdout)["coef"]["sigma"] == pytest.approx(sigma, rel=5e-5)
    assert "To follow this advice" not in result.stderr


@pytest.mark.parametrize(
    ("name", "options", "code", "phrases", "sigma"),
    [
        ("weekend-rows.csv", "--log --delta 1/252", 0, ["weekends"], 0.17038),
        ("stacked-numeric-id.csv", "--log", 2, ["'Firmcd'", "--by Firmcd"], 0.0087677),
        ("stacked-numeric-id.csv", "--log --no-time", 0, ["'Firmcd'"], 0.0087677),
        ("stacked-tables.csv", "--column Aaa --delta 1/12 --table 1", 0, ["like returns"], 12.6446),
        ("prose-and-two-tables.txt", "--table 1", 2, ["'Age' may be"], 0.89792),
        ("interleaved-symbols.csv", "--log", 2, ["3 series"], 0.000210942),
        ("code-for-missing.csv", "--column WSF5 --time-unit day", 0, ["-9999"], 7.45483),
        ("returns.csv", "--delta 1/252", 0, ["like returns"], 14.2617),
        ("gps_repeat.csv", "--time-unit hour", 2, ["--repeats last"], 86.111),
        ("nonmem.csv", "--column DV --by ID --pool", 2, ["EVID=0"], 3.1753),
    ],
)
def test_right_at_the_second(name, options, code, phrases, sigma):
    result = fit(name, options)
    assert result.exit_code == code
    assert [phrase for phrase in phrases if phrase not in result.stderr] == []
    assert pasted(result)["coef"]["sigma"] == pytest.approx(sigma, rel=5e-5)


@pytest.mark.parametrize(
    ("name", "options", "phrases"),
    [
        ("dates-across.tsv", "", ["2 things", "along the rows", "'PC,EE'"]),
        ("paths-in-rows.rds", "", ["3 things", "--table", "--across"]),
        ("prose-and-two-tables.txt", "", ["Warmth", "Snow", "'Age' may be"]),
        ("stacked-tables.csv", "--column Aaa --delta 1/12", ["Annual", "like returns"]),
        ("clock-reset.csv", "--delta 1", ["out of order", "--no-time"]),
        ("live-row.csv", "--log", ["'15:30'", "--no-time"]),
        ("two_animals.csv", "", ["'battery.voltage', 'utm.easting'", "--by trackId --pool"]),
        ("trackpy_unlinked.csv", "", ["'y', 'x'", "different series"]),
        ("trackpy_unlinked.csv", "--column x", ["different series"]),
        ("trackpy_unlinked.csv", "--column y", ["different series"]),
        ("gauge_nested.json", "", ["1. 'value$timeSeries$1", "2. 'value$timeSeries$2", "--table"]),
        ("roc_dates.csv", "", ["'113/01/02' in row 2"]),
    ],
)
def test_where_no_reading_is_clearly_right_none_is_proposed(name, options, phrases):
    result = fit(name, options)
    assert result.exit_code == 2
    assert [phrase for phrase in phrases if phrase not in result.stderr] == []
    assert "pyuima fit" not in result.stderr


def test_unlinked_particles_are_not_fitted_in_silence_or_blamed_on_noise():
    message = fit("trackpy_unlinked.csv", "--column x --delta 1").stderr
    assert "different series" in message
    assert "pyuima fit" not in message


@pytest.mark.parametrize(
    ("name", "options", "label", "count", "sigma"),
    [
        ("trackpy_linked.csv", "--column x", "particle", 4, 0.51566),
        ("nonmem.csv", "", "ID", 6, 3.1753),
        ("nonmem.csv", "--column DV", "ID", 6, 3.1753),
        ("two_animals.csv", "--column utm.easting", "trackId", 2, 310.05),
    ],
)
def test_several_series_can_be_fitted_each_together_or_singly(name, options, label, count, sigma):
    lines = fit(name, options).stderr.splitlines()[-3:]
    each, pooled, one = (json.loads(pyuima(*shlex.split(line)[1:]).stdout) for line in lines)
    assert len({row[label] for row in each}) == count
    assert pooled["coef"]["sigma"] == pytest.approx(sigma, rel=5e-5)
    assert one["coef"]["sigma"] == pytest.approx(each[0]["sigma"])


def test_people_are_not_joined_in_silence_when_their_times_are_dropped():
    assert "--by ID --pool" in fit("nonmem.csv", "--column DV --no-time --where EVID=0").stderr


def test_a_command_with_no_pool_is_offered_one_series():
    result = pyuima(
        "select", FAULTS / "trackpy_linked.csv", "--column=x", "--diffusion=s", "--json"
    )
    assert result.stderr.count("pyuima select") == 1
    others = int((pd.read_csv(FAULTS / "trackpy_linked.csv")["particle"] != 0).sum())
    assert pasted(result)["source"]["left_out"] == {"where particle is not 0": others}


def test_rolling_fits_are_offered_one_series_since_they_take_no_pool():
    result = fit("trackpy_linked.csv", "--column x --window 20")
    assert result.stderr.count("pyuima fit") == 1
    frame = pd.read_csv(FAULTS / "trackpy_linked.csv")
    assert pasted(result)[0]["source"]["rows_used"] == (frame["particle"] == 0).sum()


def test_a_label_that_is_called_day_is_not_the_calendars(tmp_path):
    paths = [walk(30, seed=k) for k in range(3)]
    rows = [(day, t, x) for day, path in zip("abc", paths, strict=True) for t, x in enumerate(path)]
    pd.DataFrame(rows, columns=["day", "t", "x"]).to_csv(file := tmp_path / "days.csv", index=False)
    pooled = pyuima(*shlex.split(fit(file, "--time t").stderr.splitlines()[-2])[1:])
    by_hand = np.sqrt(np.mean(np.diff(paths) ** 2))
    assert json.loads(pooled.stdout)["coef"]["sigma"] == pytest.approx(by_hand)


def test_a_series_that_a_pool_leaves_out_can_be_had_back(tmp_path):
    frame = pd.read_csv(FAULTS / "trackpy_linked.csv")
    frame.loc[frame.index.insert(9, 9)].to_csv(file := tmp_path / "tracks.csv", index=False)
    result = fit(file, "--column x --by particle --pool")
    assert "1 of 4 series" in result.stderr
    assert pasted(result)["coef"]["sigma"] == pytest.approx(0.51566, rel=5e-5)


def test_a_column_that_may_be_the_time_is_named(tmp_path):
    ages = np.cumsum(np.resize([1, 3], 41))
    pd.DataFrame({"height": walk(40), "age": ages}).to_csv(file := tmp_path / "a.csv", index=False)
    sigma = pasted(fit(file, "--column height"))["coef"]["sigma"]
    assert sigma == pytest.approx(np.sqrt(np.mean(np.diff(walk(40)) ** 2 / np.diff(ages))))
    assert "'age'" not in fit(file, "--column height --delta 1").stderr


def test_a_file_keeps_its_direction_without_its_times():
    record = json.loads(fit("live-row.csv", "--log --drift mu --no-time").stdout)
    assert record["coef"]["mu"] == pytest.approx(0.008275, rel=1e-4)
    assert (record["source"]["first"], record["source"]["last"]) == ("2021/01/04", "15:30")


@pytest.mark.parametrize("options", ["", "--time-unit day", "--every 1h"])
def test_slots_are_no_time_of_day_and_no_series(options):
    result = fit("date-and-slot.csv", options)
    assert "no time of day" in result.stderr
    prices = pd.read_csv(FAULTS / "date-and-slot.csv")["price"]
    assert "pyuima fit" not in result.stderr
    spaced = fit("date-and-slot.csv", "--delta 1/48")
    assert "no time of day" not in spaced.stderr
    assert json.loads(spaced.stdout)["coef"]["sigma"] == pytest.approx(gaussian(prices, 1 / 48))


def test_an_id_is_named_where_there_is_no_time(tmp_path):
    frame = pd.read_csv(FAULTS / "stacked-numeric-id.csv").drop(columns="date")
    frame.to_csv(file := tmp_path / "firms.csv", index=False)
    assert pasted(fit(file, "--log"))["coef"]["sigma"] == pytest.approx(0.0087677, rel=1e-5)
    rows = json.loads(fit(file, "--log --by Firmcd").stdout)
    assert [row["sigma"] for row in rows] == pytest.approx([0.0087677, 0.0093514, 0.0091667], 1e-5)


def test_stacked_series_with_no_id_are_not_offered_as_one(tmp_path):
    frame = pd.read_csv(FAULTS / "stacked-numeric-id.csv").drop(columns="Firmcd")
    frame.to_csv(file := tmp_path / "firms.csv", index=False)
    message = fit(file).stderr
    assert "start again" in message
    assert "--no-time" not in message


@pytest.mark.parametrize("order", [["country", "what", "year"], ["year", "what", "country"]])
def test_every_doubt_of_a_hard_file_at_once(tmp_path, order):
    index = pd.MultiIndex.from_product(
        [["Côte d'Ivoire", "Peru"], ["gdp", "debt"], range(1960, 2020)],
        names=["country", "what", "year"],
    )
    levels = np.repeat([50, 300, 900, 2000], 60) + walk(239, 1)
    frame = pd.DataFrame({"the value": levels.astype(object), "error": walk(239)}, index)
    frame.iloc[59, 0] = "withheld"
    frame.iloc[0, 0] = -9999
    frame = frame.reset_index().sort_values(order, key=lambda c: pd.factorize(c)[0], kind="stable")
    frame.to_csv(file := tmp_path / "a panel.csv", index=False)
    result = fit(file)
    assert "4 things open" in result.stderr
    assert "--by country --by what --pool" in result.stderr
    result = fit(file, "--column value")
    assert pasted(result)["coef"]["sigma"] == pytest.approx(gaussian(levels[1:59]))


def test_zeros_for_the_days_with_no_trading(tmp_path):
    days = pd.date_range("2024-01-01", periods=140)
    prices = pd.Series(100 + walk(139), days).mask(days.day_of_week > 4, 0)
    pd.DataFrame({"a": prices, "b": prices}).to_csv(file := tmp_path / "zeros.csv")
    assert "--na=0" in fit(file, "--column a").stderr
    sigma = pasted(fit(file, "--column a --na=0"))["coef"]["sigma"]
    assert sigma == pytest.approx(gaussian(prices[prices > 0]))


def test_years_above_months_are_not_offered_as_one_series(tmp_path):
    months = pd.Series(100 + walk(119), pd.date_range("2010", periods=120, freq="MS"))
    years = months.groupby(months.index.year).mean()
    both = pd.concat([years, months.set_axis(months.index.strftime("%Y %b"))])
    both.rename_axis("period").rename("index").to_csv(file := tmp_path / "both.csv")
    assert pasted(fit(file))["coef"]["sigma"] == pytest.approx(gaussian(months))


def test_trades_that_share_a_time_keep_the_last_or_go_on_a_grid(tmp_path):
    day = pd.date_range("2024-01-02 09:30", "2024-01-02 16:00", freq="30s").repeat(2)
    stamps = day.append(day + pd.Timedelta(days=1))
    prices = pd.Series(100 + walk(len(stamps) - 1), stamps.rename("time"), name="price")
    prices.to_csv(file := tmp_path / "trades.csv")
    marks = prices.groupby(level=0).last().pipe(lambda p: p[p.index.floor("5min") == p.index])
    moves = marks.groupby(marks.index.date).diff().dropna()
    on_grid = fit(file, "--time-unit hour --every 5min --max-gap 2h")
    assert json.loads(on_grid.stdout)["coef"]["sigma"] == pytest.approx(
        np.sqrt(np.mean(moves**2) * 12)
    )
    moves = prices.groupby(level=0).last().groupby(lambda time: time.date()).diff().dropna()
    sigma = pasted(fit(file, "--time-unit hour --max-gap 2h"))["coef"]["sigma"]
    assert sigma == pytest.approx(np.sqrt(np.mean(moves**2) * 120))


@pytest.mark.parametrize(
    "repeated", ["--column a --column b", "--delta 1 --delta=2", "--dayfirst --monthfirst"]
)
def test_an_option_that_takes_one_value_is_not_given_twice(repeated):
    result = fit("split.csv", repeated)
    assert (result.exit_code, result.stdout) == (2, "")
    assert "2 times" in result.stderr


def test_a_guessed_code_page_is_said_to_be_one():
    assert "--encoding" in fit("gbk.csv", "--column close").stderr


@pytest.fixture
def firms(tmp_path):
    levels = [[700101, 700102], pd.bdate_range("2021-01-04", periods=100)]
    index = pd.MultiIndex.from_product(levels, names=["Firmcd", "date"])
    pd.Series(100 + walk(199), index, name="close").to_csv(tmp_path / "firms.csv")
    return tmp_path / "firms.csv"


SOURCE = {
    "file": "firms.csv",
    "columns": ["close"],
    "first": "2021-01-11",
    "last": "2021-05-21",
    "rows_used": 95,
    "rows_in_file": 200,
    "left_out": {"where Firmcd is not 700102": 100, "before 2021-01-10": 5},
    "time": ["date"],
    "passed_over": [],
    "newest_first": False,
    "logged": False,
}


@pytest.mark.parametrize(
    "command",
    ["fit", "fit --window 30 --step 10", "fit --by month", "changes", "select --diffusion s"],
)
def test_every_command_says_what_was_read(firms, command):
    chosen = [firms, "--where", "Firmcd=700102", "--first", "2021-01-10"]
    record = json.loads(pyuima(*command.split(), *chosen, "--json").stdout)
    assert (record[-1] if isinstance(record, list) else record)["source"] == SOURCE
    text = pyuima(*command.split(), *chosen).stdout
    assert "'close' of firms.csv, from 2021-01-11 to 2021-05-21" in text
    assert "95 used of 200; 100 where Firmcd is not 700102, 5 before 2021-01-10" in text


def test_a_fit_for_each_label_or_row_says_what_was_read(firms):
    options = ["fit", firms, "--by", "Firmcd", "--first", "2021-01-10"]
    assert "190 used of 200; 10 before 2021-01-10" in pyuima(*options).stdout
    left_out = {"before 2021-01-10": 10, "where Firmcd is not 700102": 95}
    rows = json.loads(pyuima(*options, "--json").stdout)
    assert rows[1]["source"] == SOURCE | {"left_out": left_out}
    rows = json.loads(fit("dates-across.tsv", "--across").stdout)
    assert [row["source"]["columns"] for row in rows] == [[f"PC,{c}{c}"] for c in "ABCDE"]
    assert rows[0]["sigma"] == pytest.approx(0.18683, rel=5e-5)


def test_a_series_that_cannot_be_read_costs_no_other(tmp_path):
    frame = pd.read_csv(FAULTS / "stacked-numeric-id.csv")
    frame.loc[70, "close"] = 0
    frame.to_csv(file := tmp_path / "firms.csv", index=False)
    rows = json.loads(fit(file, "--log --by Firmcd").stdout)
    assert [row["converged"] for row in rows] == [True, False, True]
    assert "no logarithm" in rows[1]["message"]


def test_advice_on_unix_times_keeps_the_unit_of_time(tmp_path):
    minutes = 1_700_000_040 + 60 * (np.arange(50) + 1440 * np.arange(40)[:, None])
    prices = 100 + walk(1999)
    pd.DataFrame({"time": minutes.ravel(), "p": prices}).to_csv(
        file := tmp_path / "u.csv", index=False
    )
    result = fit(file)
    assert "--max-gap" in result.stderr
    assert pasted(result)["coef"]["sigma"] == pytest.approx(gaussian(prices.reshape(40, -1), 60))
    coarser = pasted(fit("unix_old.csv", "--log"))
    assert "in units of s" in coarser["time_step"]
