"""The promises to users of earlier releases. Their fixtures are never regenerated."""

import json
import pickle
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from pandas.testing import assert_frame_equal

import pyuima_robust as pr
from pyuima_robust.errors import collected_warnings
from pyuima_robust.replication.replicate import replicate
from tests import released, released_0_2, released_0_3
from tests.examples import DATA, ou_path

INPUTS = {"0.1.0": released, "0.2.0": released_0_2, "0.3.0": released_0_3}
# Until 0.2.0 the robust drift was biased wherever the diffusion depends on the state. So these are
# exempt: the drift's estimates and errors in a robust fit, and the objective, which includes them.
DRIFT_PARAMETERS = ("a", "mu", "b")
# Fits of these kinds have changed since 0.3.0. A stored one must hold what it held.
CORRECTED = ("noise fit", "nil noise fit", "coded fit")


def uncorrected(name, numbers):
    """Of a fit's estimates, errors and objective, those that must be as they were."""
    if name.endswith(("path", "gaussian")) or name.startswith(("paper", "spiked")):
        return numbers
    count, of_diffusion = len(numbers) // 2, 3 if name.startswith("pair") else 1
    return numbers[:of_diffusion] + numbers[count : count + of_diffusion]


def without_robust_drifts(estimates):
    exempt = (estimates["estimator"] != "gaussian") & estimates["parameter"].isin(DRIFT_PARAMETERS)
    return estimates.loc[~exempt, ["path", "estimate", "se"]].to_numpy()


@pytest.fixture(params=INPUTS)
def release(request):
    return request.param


def folder(release):
    return DATA / f"released-{release}"


def stored(release, name):
    return json.loads((folder(release) / f"{name}.json").read_text())


def test_seeded_paths_and_their_fits_are_unchanged(release):
    now = INPUTS[release].results()
    for name, then in stored(release, "results").items():
        tolerance = 1e-10 if name.endswith("path") else 1e-7
        both = uncorrected(name, now[name]), uncorrected(name, then)
        np.testing.assert_allclose(*both, tolerance, tolerance, err_msg=name)


def test_every_released_call_still_binds(release):
    now = released.surface()["calls"]
    for name, arguments in stored(release, "signatures")["calls"].items():
        positional = [argument for argument in arguments if "POSITIONAL" in argument[1]]
        places = [argument[:2] for argument in now[name][: len(positional)]]
        assert places == [argument[:2] for argument in positional], name
        defaults, then = ({row[0]: row[2] for row in rows} for rows in (now[name], arguments))
        # An argument that was required may have gained a default. No other may change.
        assert all(default in (None, defaults[key]) for key, default in then.items()), name
        assert all(key in then or default is not None for key, default in defaults.items()), name


@pytest.mark.parametrize("part", ["attributes", "flags"])
def test_every_released_name_is_still_there(release, part):
    now = released.surface()[part]
    for name, names in stored(release, "signatures")[part].items():
        assert set(names) <= set(now[name]), name


@pytest.fixture(params=[2, 3], ids="pandas {}".format)
def pickled(request, release):
    if request.param > int(pd.__version__[0]):
        pytest.skip("pandas opens only its own and earlier versions' pickles")
    if request.param == 3:
        pytest.importorskip("pyarrow")  # It holds that version's text.
    return pickle.loads((folder(release) / f"objects-pandas{request.param}.pickle").read_bytes())


def test_pickles_open_whole(release, pickled):
    attributes = stored(release, "signatures")["attributes"]
    for name, fresh in INPUTS[release].objects().items():
        old = pickled[name]
        assert type(old) is type(fresh)
        if name == "robust drift fit":
            np.testing.assert_allclose(
                [old.coef["s"], old.se["s"]], [fresh.coef["s"], fresh.se["s"]]
            )
        elif name in CORRECTED:
            then = pr.load_fit(folder(release) / f"{name.replace(' ', '-')}.json")
            np.testing.assert_allclose([old.coef, old.se], [then.coef, then.se], 1e-7)
            np.testing.assert_allclose(old.residuals, then.residuals, atol=1e-6)
        elif isinstance(old, pr.Fit):
            np.testing.assert_allclose([old.coef, old.se], [fresh.coef, fresh.se], 1e-7)
            np.testing.assert_allclose(old.residuals, fresh.residuals, atol=1e-6)
        elif isinstance(old, pr.MonteCarlo):
            estimates = (without_robust_drifts(one.estimates) for one in (old, fresh))
            np.testing.assert_allclose(*estimates, 1e-6)
        elif isinstance(old, pr.LambdaPath | pr.Comparison):
            assert repr(old) == repr(fresh)
        elif hasattr(old, "to_frame"):
            numbers = (one.to_frame().select_dtypes("number") for one in (old, fresh))
            np.testing.assert_allclose(*numbers, 1e-7, 1e-10, err_msg=name)
        elif name in ("path", "resampled"):
            assert_frame_equal(old.data.zoo_data, fresh.data.zoo_data, rtol=1e-10, atol=1e-10)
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
    for result in pickled.values():
        if hasattr(result, "plot"):
            assert all(ax.has_data() for ax in result.plot().figure.axes)
            pyplot.close("all")


@pytest.mark.parametrize("file", sorted(DATA.glob("released-*/*-fit.json")), ids=lambda f: f.stem)
def test_stored_fits_open_as_they_were(file):
    then, now = json.loads(file.read_text()), pr.load_fit(file)
    assert now.data.values.tolist() == then.pop("data")["values"]
    del then["version"]
    assert {key: now.to_dict()[key] for key in then} == then


def test_a_released_study_resumes_and_says_that_its_drifts_are_old(tmp_path):
    copy = shutil.copytree(folder("0.2.0") / "study", tmp_path / "run")
    with pytest.warns(pr.YuimaWarning, match="have since been corrected"):
        resumed = released_0_2.study(copy).estimates
    fresh = released_0_2.study().estimates
    np.testing.assert_allclose(without_robust_drifts(resumed), without_robust_drifts(fresh), 1e-5)
    *_, numbers = stored("0.2.0", "study/fc74181ece96ac0d-0000000")["outcomes"][1]
    assert numbers["a"][0] in resumed["estimate"].to_list()


def test_a_finished_study_opens_whole_though_its_fits_differ_and_takes_no_new_paths(tmp_path):
    copy = shutil.copytree(folder("0.3.0") / "study", tmp_path / "run")
    with pytest.warns(pr.YuimaWarning, match="have since been corrected"):
        opened = released_0_3.study(copy).estimates
    batches = sorted(copy.glob("*-*.json"))
    then = [row[4]["a"][0] for file in batches for row in json.loads(file.read_text())["outcomes"]]
    assert opened.loc[opened["parameter"] == "a", "estimate"].to_list() == then
    batches[-1].unlink()
    with pytest.raises(pr.YuimaError, match="other paths or fits"):
        released_0_3.study(copy)


@pytest.mark.parametrize("name", ["coded-fit", "noise-fit"])
def test_a_fit_that_was_stored_with_no_verdicts_makes_them(name):
    old = pr.load_fit(folder("0.3.0") / f"{name}.json")
    bad = [100, 101, 102] if name == "coded-fit" else []
    assert list(old.outliers("spike", "fit").rows) == bad
    assert len(old.cleaned()) == 401 - len(bad)
    assert (old.weights > 0).sum() == (396 if bad else 400)


def test_a_released_study_is_still_refused_for_other_paths(tmp_path):
    copy = shutil.copytree(folder("0.2.0") / "study", tmp_path / "run")
    other = replace(released_0_2.scenario(), generate=lambda rng: ou_path(rng, n=201))
    with pytest.raises(pr.YuimaError, match="other paths or fits"):
        pr.monte_carlo(other, 30, 5, jobs=1, progress=False, checkpoints=copy)


def test_a_released_replication_resumes(tmp_path):
    shutil.copytree(folder("0.1.0") / "replication", tmp_path / "checkpoints")
    summary = replicate(
        tmp_path, scenarios=["jump-diffusion-0.05-n1000"], reps=27, jobs=1, progress=False
    )
    assert (summary["fits"], summary["failed_fits"]) == (27 * 7, 0)
