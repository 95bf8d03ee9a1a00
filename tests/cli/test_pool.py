import json

import pandas as pd
import pytest

import pyuima_robust as pr
from tests.cli.test_commands import pyuima
from tests.examples import BROWNIAN, walk

PATHS = {name: walk(150, 2, seed) + 100 * seed for seed, name in enumerate(["a", "b", "<c>"])}
PATHS["b"][70:] += 50


def expected():
    return pr.qmleRobust(pr.setYuima(pr.pool(PATHS), BROWNIAN)).coef["sigma"]


def test_series_with_an_id_are_pooled(tmp_path):
    rows = [(name, t, x) for name, path in PATHS.items() for t, x in enumerate(path)]
    table = pd.DataFrame([*rows, ("lone", 0, 1.0)], columns=["id", "time", "price"])
    table.to_csv(file := tmp_path / "tracks.csv", index=False)
    flags, page = tmp_path / "flags.csv", tmp_path / "page.html"
    result = pyuima(
        "fit", file, "--by", "id", "--pool", "--json", "--outliers", flags, "--report", page
    )
    record = json.loads(result.stdout)
    assert record["coef"]["sigma"] == pytest.approx(expected())
    assert (record["source"]["rows_used"], record["source"]["rows_in_file"]) == (453, 454)
    assert "'lone'" in result.stderr
    assert pd.read_csv(flags)[["path", "time"]].to_numpy().tolist() == [["b", 70]]
    assert "b, 70" in page.read_text(encoding="utf-8")


def test_rows_are_pooled(tmp_path):
    pd.DataFrame(PATHS).T.rename_axis("id").to_csv(file := tmp_path / "rows.csv")
    result = pyuima("fit", file, "--across", "--pool", "--json")
    assert json.loads(result.stdout)["coef"]["sigma"] == pytest.approx(expected())
