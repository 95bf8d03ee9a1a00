import json
import pickle

import pandas as pd
import pytest

import pyuima_robust as pr
from pyuima_robust.objects.data import timescale_of
from pyuima_robust.objects.pool import starts_may_mislead
from pyuima_robust.objects.timescale import Timescale
from tests.examples import BROWNIAN, DATA, quiet, walk

PATHS = [pd.Series(walk(40, seed=k), pd.date_range(f"202{k}-0{k}", periods=41)) for k in (1, 7)]


@pytest.mark.parametrize("origin", [None, "own", "common"])
def test_a_pools_origin_is_kept_when_it_is_stored(origin, tmp_path):
    data = pr.pool(PATHS, time_unit="day", origin=origin)
    pr.save_fit(quiet(pr.qmle, pr.setYuima(data, BROWNIAN)), tmp_path / "fit.json")
    for stored in (pr.load_fit(tmp_path / "fit.json").data, pickle.loads(pickle.dumps(data))):
        assert timescale_of(stored) == Timescale("elapsed", unit="day", origin=origin)
        assert starts_may_mislead(stored) == (origin is None)


@pytest.mark.parametrize("file", sorted(DATA.glob("released-*/*-fit.json")), ids=lambda f: f.stem)
def test_the_facts_of_released_data_come_from_their_words(file):
    words = json.loads(file.read_text())["data"]["clock"]
    assert str(timescale_of(pr.load_fit(file).data)) == words
