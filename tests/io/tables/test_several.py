"""Tables drawn at random: several series are never joined in silence, and one is never parted."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import pyuima_robust as pr
from pyuima_robust.errors import collected_warnings
from pyuima_robust.io.read_data import read_series


def panel(rng, times, order):
    """Random walks with levels of their own. The header of their labels does not give them away."""
    count, parts, end = rng.choice([2, 3, 8, 40]), [], 0
    names = rng.permutation(900)[:count]
    for k, name in enumerate(names):
        steps = rng.integers(1, 4, rng.integers(12, 80)) if times == "uneven" else np.ones(40)
        stamps = steps.cumsum() + {"follow on": end, "take turns": k / count}.get(times, 0)
        values = 100 * k + rng.normal(size=len(stamps)).cumsum()
        parts.append(pd.DataFrame({"bird": name, "time": stamps, "x": values}))
        end = stamps[-1]
    frame = pd.concat(parts)
    if order != "stacked":
        frame = frame.sort_values("time", kind="stable")
    if order == "shuffled":
        frame = frame.sample(frac=1, random_state=rng)
    if rng.random() < 0.5:
        frame["bird"] = "b" + frame["bird"].astype(str)
    sexes = np.where(pd.factorize(frame["bird"])[0] % 2, "f", "m")
    return frame.assign(sex=sexes if count > 2 else "f", count=rng.poisson(3, len(frame)))


def all_that_is_said(read, content, **options):
    with collected_warnings() as notes:
        try:
            read(content, "x", **options)
        except pr.YuimaError as error:
            notes.append(str(error))
    return " ".join(notes)


TIMES = ["start again", "uneven", "follow on", "take turns"]
LAYOUTS = [*product([*TIMES, "absent"], ["stacked", "interleaved"]), *product(TIMES, ["shuffled"])]


@pytest.mark.parametrize(("times", "order"), LAYOUTS)
def test_the_column_that_names_the_series_is_found(read, tmp_path, times, order):
    for seed in range(6):
        frame = panel(np.random.default_rng(seed), times, order)
        content = frame.drop(columns=["time"] * (times == "absent")).to_csv(index=False)
        assert "--by bird --pool" in all_that_is_said(read, content)
        with collected_warnings():
            found = read_series(tmp_path / "data", "bird", column="x")
        for label, rows in frame.sort_values("time").groupby("bird"):
            np.testing.assert_allclose(found[str(label)].values[:, 0], rows["x"])


@pytest.mark.parametrize("seed", range(12))
def test_columns_that_vary_along_one_path_name_no_series(read, seed):
    rng = np.random.default_rng(seed)
    count = rng.choice([60, 400, 3000])
    dates = pd.bdate_range("2015", periods=count)
    spikes = rng.random(count) < 0.02
    x = 100 + rng.standard_t(4, count).cumsum() + 40 * spikes * (seed % 2)
    columns = {
        "x": x,
        "year": dates.year,
        "weekday": dates.day_name(),
        "regime": np.repeat(["calm", "wild"], count // 2),
        "direction": np.where(np.diff(x, prepend=0) > 0, "up", "down"),
        "rounded": x.round(),
        "spike": spikes,
        "venue_id": rng.integers(4, size=count),
        "volume": rng.poisson(20, count),
    }
    assert all_that_is_said(read, pd.DataFrame(columns, dates).to_csv()) == ""


def test_the_clocks_going_back_part_no_series(read):
    times = pd.date_range("2024-10-25", periods=2000, freq="15min", tz="America/New_York")
    x = np.random.default_rng(0).normal(size=2000).cumsum()
    frame = pd.DataFrame({"zone": times.strftime("%Z"), "x": x}, times.tz_localize(None))
    assert read(frame.to_csv(), tz="America/New_York", time_unit="hour").sampling.delta == 0.25


@pytest.mark.parametrize("spelling", ["year %Y", "batch %Y", "month %b"])
def test_pieces_of_one_series_in_the_wrong_order_are_sorted(read, spelling):
    dates, (name, form) = pd.date_range("2020", periods=1200), spelling.split()
    x = np.random.default_rng(0).normal(size=1200).cumsum()
    frame = pd.DataFrame({name: dates.strftime(form), "x": x}, dates)
    with pytest.warns(pr.YuimaWarning, match="have been sorted"):
        data = read(frame.sort_values(name, ascending=False, kind="stable").to_csv(), "x")
    np.testing.assert_allclose(data.values[:, 0], x)


def test_labels_in_several_columns_one_of_them_a_dose(read, tmp_path):
    levels = [["ann", "bob"], [0.5, 2.5], range(20)]
    index = pd.MultiIndex.from_product(levels, names=["who", "dose", "time"])
    frame = pd.DataFrame({"x": np.random.default_rng(0).normal(size=80).cumsum()}, index)
    assert "--by who --by dose --pool" in all_that_is_said(read, frame.to_csv())
    found = read_series(tmp_path / "data", ["who", "dose"], column="x")
    np.testing.assert_allclose(found["bob, 0.5"].values[:, 0], frame["x"]["bob", 0.5])


def test_labels_that_read_the_same_name_one_series(tmp_path):
    pytest.importorskip("pyarrow")
    labels = pd.Categorical(["A"] * 5 + ["A "] * 5 + [None] * 10)
    frame = pd.DataFrame({"id": labels, "t": [*range(10)] * 2, "x": np.arange(20.0)})
    frame.to_parquet(file := tmp_path / "padded.parquet")
    found = read_series(file, "id", column="x")
    assert {label: list(data.values[:, 0]) for label, data in found.items()} == {
        "A": list(range(10)),
        "": list(range(10, 20)),
    }
