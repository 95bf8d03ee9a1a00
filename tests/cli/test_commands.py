import json
import re

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy.signal import lfilter

import pyuima_robust as pr
from pyuima_robust.cli import main
from tests.examples import DATA, ESTIMATORS, OU, observed, quiet, walk

NAME = "<script>alert(1)</script>$"
SERIES = 100 + walk(400, 0.5) + 20 * (np.arange(401) == 200)


def pyuima(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def file(tmp_path):
    frame = pd.DataFrame({"Date": pd.bdate_range("2020-01-01", periods=401), NAME: SERIES})
    frame.to_csv(tmp_path / "prices.csv", index=False)
    return tmp_path / "prices.csv"


def test_the_demo_recovers_the_truth_only_robustly():
    lines = {line.split()[0]: line for line in pyuima("demo").stdout.splitlines() if line}

    def error(name):
        return np.abs(
            np.array(re.findall(r" (-?[\d.]+) \(", lines[name]), float) - [-2, 3, 0]
        ).max()

    assert error("Hölder") < 0.1 > error("density-power")
    assert error("Gaussian") > 1


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_json_is_the_fit_alone(file, estimator):
    result = pyuima("fit", file, "--delta", "1/252", "--estimator", estimator, "--json")
    assert json.loads(result.stdout)["coef"] == dict(
        quiet(ESTIMATORS[estimator], observed(SERIES, delta=1 / 252)).coef
    )


def test_model_options_reach_the_fit_and_warnings_go_to_standard_error(file):
    result = pyuima(
        "fit", file, "--log", "--drift", "a*(mu - x)", "--diffusion", "s", "--fixed", "mu=log(100)",
        "--start", "a=.5", "--upper", "s=1e-3*4", "--lam", "0.5", "--json",
    )  # fmt: skip
    with pytest.warns(pr.YuimaWarning):
        expected = pr.qmleRobust(
            observed(np.log(SERIES), OU), fixed={"mu": np.log(100)}, upper={"s": 0.004}, lam=0.5
        )
    assert json.loads(result.stdout)["coef"] == pytest.approx(dict(expected.coef))
    assert result.stderr.startswith("Warning: The estimate sits on a bound")


def test_outputs(file):
    page, table, stored = (file.with_name(name) for name in ("r.html", "o.csv", "f.json"))
    result = pyuima(
        "fit",
        file,
        "--lam",
        "auto",
        "--report",
        page,
        "--outliers",
        table,
        "--save",
        stored,
        "--outlier-kind",
        "spike",
    )
    assert result.stdout.strip() == pr.load_fit(stored).summary()
    assert "one unit a row" in result.stdout
    assert list(pd.read_csv(table)["time"]) == ["2020-10-07"]
    html = page.read_text()
    assert "<script" not in html
    assert "&lt;script&gt;" in html
    assert html.count('src="data:image/png') == html.count("src=") == 4


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--delta", "1/0"], "finite"), (["--delta", "day"], "--delta must be a number"),
        (["--diffusion", "s*(x"], "never closed"), (["--start", "sigma"], "each name once"),
        (["--estimator", "gaussian", "--lam", "1"], "--lam belongs"), (["--joint"], "--joint belongs"),
        (["--column", "Close"], "no column 'Close'"), (["--lam", "big"], "--lam, unless it is auto, must be a number"),
        (["--report", "no/such/folder.html"], "does not exist"), (["--outlier-kind", "jump"], "needs --outliers"),
        (["--local"], "--local needs --outliers"), (["--origin", "own"], "--origin needs --pool"),
        (["--pool"], "--pool needs --by COLUMN or --across"), (["--pool", "--by", "year"], "no window or period"),
        (["--pool", "--by", "id", "--window", "9"], "no window or period"),
        (["--by", "id", "--window", "9"], "either --by or --window"),
        (["--by", "year", "--step", "9"], "either --by or --window"),
        (["--by", "year", "--save", "f.json"], "for one fit"), (["--window", "9", "--report", "r.html"], "for one fit"),
        (["--save", "out", "--report", "out"], "Two outputs are both out"),
    ],
)  # fmt: skip
def test_bad_input_exits_2_with_a_message(file, arguments, cause):
    result = pyuima("fit", file, *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr


@pytest.mark.parametrize("option", ["--report", "--outliers", "--save"])
def test_the_input_is_never_overwritten(file, option):
    before, link = file.read_bytes(), file.with_name("link")
    link.symlink_to(file)
    result = pyuima("fit", file, option, link)
    assert result.exit_code == 2
    assert "would overwrite the input" in result.stderr
    assert file.read_bytes() == before


def test_replicate_runs_and_refuses_other_settings(tmp_path):
    arguments = [
        "replicate",
        "--scenarios",
        "jump-diffusion-0.01-n1000",
        "--reps",
        25,
        "--jobs",
        1,
        "--out",
        tmp_path,
    ]
    assert pyuima(*arguments).stdout.startswith("28 published figures")
    assert "seed = 1" in pyuima(*arguments, "--seed", 2).stderr
    assert "tables 1 to 11" in pyuima("replicate", "--tables", 12, "--out", tmp_path).stderr


@pytest.mark.yuima
def test_compare_exits_1_on_disagreement(file):
    assert pyuima("compare").exit_code == pyuima("compare", file).exit_code == 0
    coarse = pyuima("compare", file, "--log", "--lower", "sigma=0.002", "--upper", "sigma=1")
    assert coarse.exit_code == 1
    assert "DISAGREE" in coarse.stdout


def test_replicate_spares_a_folder_that_is_not_its_own(tmp_path):
    (tmp_path / "report.html").write_text("mine")
    result = pyuima("replicate", "--out", tmp_path, "--tables", 9, "--reps", 2)
    assert result.exit_code == 2
    assert "report.html" in result.stderr
    assert (tmp_path / "report.html").read_text() == "mine"


def test_a_replaced_file_stays_private(file):
    (table := file.with_name("o.csv")).touch(0o600)
    pyuima("fit", file, "--outliers", table)
    assert (table.stat().st_mode & 0o777, table.read_text()[:4]) == (0o600, "time")


def test_what_goes_unused_is_warned_of(file):
    pd.DataFrame({"P": SERIES, "VIX": 1.5}).to_csv(file, index=False)
    assert "No formula uses" in pyuima("fit", file, "--covariates", "VIX").stderr
    assert "not its model" in pyuima("fit", DATA / "r/yuima.rds").stderr


def test_windows_and_periods(file):
    rows = json.loads(pyuima("fit", file, "--window", 200, "--step", 100, "--json").stdout)
    assert [row["end"][:10] for row in rows] == ["2020-10-07", "2021-02-24", "2021-07-14"]
    assert rows[0]["sigma"] == pytest.approx(pr.qmleRobust(observed(SERIES[:201])).coef["sigma"])
    assert "2020-12-31" in pyuima("fit", file, "--by", "year").stdout


def test_the_honest_interval_is_printed_and_reported(tmp_path):
    stamps = pd.date_range("2024-01-02 09:30", periods=2000, freq="10s", name="DT")
    moves = np.diff(walk(2000)) * np.repeat([1, 3, 1, 2], 500)
    pd.Series(moves.cumsum(), stamps, name="P").to_csv(file := tmp_path / "p.csv")
    result = pyuima("fit", file, "--time-unit", "hour", "--report", page := tmp_path / "r.html")
    honest = json.loads(
        pyuima("fit", file, "--time-unit", "hour", "--cov-type", "hac", "--json").stdout
    )
    chosen = pyuima("select", file, "--time-unit", "hour", "--diffusion", "s")
    for text in (result.output, chosen.output, page.read_text()):
        assert text.count("by a factor") == text.count("HAC columns") == 1
        assert "--cov-type" not in text
    for text in (result.stdout, page.read_text()):
        assert f"{honest['se']['sigma']:.5g}" in text
    for phrase in (
        "Calm and wild",
        "through time",
        "sampling interval",
        "change in P over one hour",
    ):
        assert phrase in page.read_text()


@pytest.mark.parametrize("estimator", ["gaussian", "holder"])
def test_the_transition_reaches_every_fit(tmp_path, estimator):
    """Exact steps with a h = 0.5, over which Euler's approximation gives s = 0.89 or less."""
    path = lfilter([np.sqrt(1 - np.exp(-1))], [1, -np.exp(-0.5)], np.diff(walk(4000, 1)))
    pd.Series(path, name="x").to_csv(file := tmp_path / "ou.csv", index=False)
    model = ["--drift", "-a*x", "--diffusion", "s", "--estimator", estimator]

    def run(command, *options):
        result = pyuima(command, file, *model, "--transition", "moments", "--json", *options)
        return json.loads(result.stdout)

    estimates = [
        run("fit", "--report", tmp_path / "r.html")["coef"],
        run("fit", "--window", 3999)[0],
        run("select")["best"]["coef"],
        run("changes")["segments"][0],
    ]
    assert [one["s"] for one in estimates] == pytest.approx([1] * 4, abs=0.04)
    shown = re.findall(r"<td>s</td>\s*<td>([\d.]+)", (tmp_path / "r.html").read_text())
    assert list(map(float, shown)) == pytest.approx([1, 1], abs=0.04)


@pytest.mark.parametrize("command", main.commands)
def test_short_help_lists_every_option(command):
    text = pyuima(command, "-h").stdout
    assert text.startswith(f"Usage: main {command} [OPTIONS]")
    flags = [flag for one in main.commands[command].params for flag in one.opts if flag[0] == "-"]
    assert [flag for flag in flags if f"\n  {flag} " not in text] == []


def test_the_advice_to_fit_the_noise_can_be_followed(tmp_path):
    noisy = walk(3000, 1) + np.random.default_rng(9).normal(0, 0.7, 3001)
    pd.Series(noisy, name="x").to_csv(file := tmp_path / "noisy.csv", index=False)
    assert "--observation-noise" in pyuima("fit", file).stderr
    truth = pytest.approx([1, 0.7], abs=0.1)
    flags = ["--observation-noise", "--json"]
    one = json.loads(pyuima("fit", file, *flags, "--report", tmp_path / "r.html").stdout)["coef"]
    window = json.loads(pyuima("fit", file, *flags, "--window", 3000).stdout)[0]
    assert [one["sigma"], one["noise_sd"]] == truth == [window["sigma"], window["noise_sd"]]
    assert (tmp_path / "r.html").read_text().count("<td>noise_sd</td>") == 2


def test_the_outliers_file_can_list_just_what_the_fit_left_out(tmp_path):
    series = np.random.default_rng(0).normal(size=500).cumsum()
    series[[0, 200]] += 50
    pd.DataFrame({"x": series}).to_csv(file := tmp_path / "x.csv", index=False)
    options = "--outlier-kind", "spike", "--outlier-method", "fit"
    pyuima("fit", file, "--delta", "1", "--outliers", table := tmp_path / "out.csv", *options)
    assert pd.read_csv(table)[["time", "reason"]].to_numpy().tolist() == [
        [0, "spike"],
        [200, "spike"],
    ]
