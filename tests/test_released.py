"""The promises to users of release 0.1.0. Its fixtures are never regenerated."""

import json
import pickle
import shutil

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import pyuima_robust as pr
from pyuima_robust.errors import collected_warnings
from pyuima_robust.replication.replicate import replicate
from tests import released
from tests.examples import DATA

FOLDER = DATA / "released-0.1.0"


def stored(name):
    return json.loads((FOLDER / f"{name}.json").read_text())


def test_seeded_paths_and_their_fits_are_unchanged():
    now = released.results()
    for name, then in stored("results").items():
        tolerance = 1e-10 if name.endswith("path") else 1e-7
        np.testing.assert_allclose(now[name], then, tolerance, tolerance, err_msg=name)


def test_every_released_call_still_binds():
    now = released.surface()["calls"]
    for name, arguments in stored("signatures")["calls"].items():
        positional = [argument for argument in arguments if argument[1] != "KEYWORD_ONLY"]
        places = [argument[:2] for argument in now[name][: len(positional)]]
        assert places == [argument[:2] for argument in positional], name
        defaults, then = ({row[0]: row[2] for row in rows} for rows in (now[name], arguments))
        # An argument that was required may have gained a default. No other may change.
        assert all(default in (None, defaults[key]) for key, default in then.items()), name
        assert all(key in then or default is not None for key, default in defaults.items()), name


@pytest.mark.parametrize("part", ["attributes", "flags"])
def test_every_released_name_is_still_there(part):
    now = released.surface()[part]
    for name, names in stored("signatures")[part].items():
        assert set(names) <= set(now[name]), name


@pytest.fixture(params=[2, 3], ids="pandas {}".format)
def pickled(request):
    if request.param > int(pd.__version__[0]):
        pytest.skip("pandas opens only its own and earlier versions' pickles")
    if request.param == 3:
        pytest.importorskip("pyarrow")  # It holds that version's text.
    return pickle.loads((FOLDER / f"objects-pandas{request.param}.pickle").read_bytes())


def test_pickles_open_whole(pickled):
    attributes = stored("signatures")["attributes"]
    for name, fresh in released.objects().items():
        old = pickled[name]
        assert type(old) is type(fresh)
        if isinstance(old, pr.Fit):
            np.testing.assert_allclose([old.coef, old.se], [fresh.coef, fresh.se], 1e-7)
            np.testing.assert_allclose(old.residuals, fresh.residuals, atol=1e-6)
        elif isinstance(old, pr.Outliers):
            np.testing.assert_allclose(old.to_frame(), fresh.to_frame(), 1e-7)
        elif isinstance(old, pr.MonteCarlo):
            np.testing.assert_allclose(old.summary()["rmse"], fresh.summary()["rmse"], 1e-6)
        elif isinstance(old, pr.LambdaPath | pr.Comparison):
            assert repr(old) == repr(fresh)
        elif name == "path":
            np.testing.assert_allclose(old.data.values, fresh.data.values, atol=1e-10)
        else:
            assert old == fresh, name
        assert repr(pickle.loads(pickle.dumps(old))) == repr(old)
        lacking = {key for key in attributes[type(old).__name__] if not hasattr(old, key)}
        assert lacking == ({"AIC", "BIC", "logLik"} if getattr(old, "lam", None) else set())


def test_pickled_objects_still_work(pickled, tmp_path):
    with collected_warnings():
        refitted = pr.qmle(pickled["path"], threshold=0.2)
        assert dict(refitted.coef) == pytest.approx(dict(pickled["threshold fit"].coef))
        assert list(pickled["holder fit"].outliers("spike").rows) == list(pickled["outliers"].rows)
    pr.save_fit(pickled["dated fit"], tmp_path / "fit.json")
    assert pr.load_fit(tmp_path / "fit.json") == pickled["dated fit"]
    for name in ("holder fit", "lambda path", "outliers", "kmeans outliers"):
        assert pickled[name].plot().axes
    pyplot.close("all")


def test_a_released_replication_resumes(tmp_path):
    shutil.copytree(FOLDER / "replication", tmp_path / "checkpoints")
    summary = replicate(
        tmp_path, scenarios=["jump-diffusion-0.05-n1000"], reps=27, jobs=1, progress=False
    )
    assert (summary["fits"], summary["failed_fits"]) == (27 * 7, 0)
