import json
from pathlib import Path

import pandas as pd
import pytest

import pyuima_robust as pr
from pyuima_robust.io.files import csv_text, write_atomically
from tests.examples import DATA, observed, ou_path, pair_path, quiet, walk


def intraday_fit():
    stamps = pd.date_range(
        "2024-03-09 09:30", periods=60, freq="37min", tz="America/New_York"
    ).delete(20)
    model = pr.setModel("m", "s*exp(k*X)", covariates="X", constants={"k": 0.1})
    y = observed(
        pd.Series(walk(58), stamps, name="P"),
        model,
        covariates={"X": walk(58, seed=1)},
        time_unit="h",
        max_gap="1h",
    )
    return quiet(pr.qmleRobust, y, lam="auto", fixed={"m": 0})


@pytest.mark.parametrize("make", [intraday_fit, lambda: quiet(pr.qmle, pair_path(n=200))])
def test_a_fit_comes_back_whole(make, tmp_path):
    fit = make()
    pr.save_fit(fit, tmp_path / "fit.json")
    loaded = pr.load_fit(tmp_path / "fit.json")
    assert loaded == fit
    assert loaded.residuals.equals(fit.residuals)


def test_missing_numbers_come_back(tmp_path):
    with pytest.warns(pr.YuimaWarning, match="not identified"):
        fit = pr.qmle(observed(walk(), pr.setModel(0, "a*b")))
    pr.save_fit(fit, tmp_path / "fit.json")
    assert pr.load_fit(tmp_path / "fit.json") == fit


def test_version_1_still_opens():
    """Never regenerate this file: it stands for what users have stored."""
    loaded, stored = (
        pr.load_fit(DATA / "fit-v1.json"),
        json.loads((DATA / "fit-v1.json").read_text()),
    )
    assert (dict(loaded.coef), dict(loaded.se), loaded.lam) == (
        stored["coef"],
        stored["se"],
        stored["lam"],
    )
    assert loaded.data == intraday_fit().data
    assert loaded.model == intraday_fit().model


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 99}, "version 99.*Upgrade"),
        ({"format": "x"}, "not a pyuima-fit"),
        ({"vcov": 1}, "damaged"),
    ],
)
def test_what_is_not_a_fit_is_refused(change, cause, tmp_path):
    (tmp_path / "fit.json").write_text(json.dumps(pr.qmle(ou_path()).to_dict() | change))
    with pytest.raises(pr.YuimaError, match=cause):
        pr.load_fit(tmp_path / "fit.json")


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    write_atomically(tmp_path / "out", "old")
    monkeypatch.setattr(Path, "replace", full_disk)
    with pytest.raises(pr.YuimaError, match="No space"):
        write_atomically(tmp_path / "out", "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_csv_text_cannot_run_as_a_formula():
    table = pd.DataFrame({"=cmd": ["@SUM(1)", "fine"], "n": [-1.5, 2]})
    assert csv_text(table) == "'=cmd,n\n'@SUM(1),-1.5\nfine,2.0\n"
