"""The files are what r_scripts/record_saved_objects.R saved."""

import gzip

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pyuima_robust as pr
from pyuima_robust.errors import collected_warnings
from tests.examples import DATA


def saved(name):
    return pr.read_rds(DATA / f"r/{name}.rds")


def test_a_yuima_object_is_the_one_that_we_simulate():
    y = saved("yuima")
    assert y.model == pr.setModel("a*(mu - x)", "s*(1 + x^2)^g", xinit=1)
    truth = {"a": 2, "mu": 1, "s": 0.5, "g": 0.3}
    ours = pr.simulate(y.model, 1, 1, 1, truth, sampling=saved("sampling"))
    np.testing.assert_allclose(y.data.values, ours.data.values, atol=1e-12)
    assert (y.sampling.n, y.sampling.delta) == (200, pytest.approx(0.05))


def test_a_fit_is_the_one_that_we_make():
    theirs, ours = saved("fit"), pr.qmle(saved("yuima"), fixed={"g": 0.3})
    assert dict(theirs.fullcoef) == pytest.approx(dict(ours.fullcoef), rel=1e-4)
    assert dict(theirs.se) == pytest.approx(dict(ours.se), rel=0.01)
    assert pytest.approx(ours.BIC, rel=1e-4) == theirs.BIC
    with pytest.raises(pr.YuimaError, match="without its data"):
        _ = theirs.residuals


def test_a_model_with_jumps_and_only_solve_variable():
    assert saved("model") == pr.setModel(
        ["-a*u", "u - v"], [["s", 0.5, 0], [0, "max(v, 1)", 0.5]], jump_coeff=["u", 0],
        measure={"intensity": "lambda", "df": "dexp(z, r)"}, solve_variable=["u", "v"], xinit=[1, "v0"],
    )  # fmt: skip


def test_series_keep_their_times():
    data = saved("data_xts")
    assert (data.sampling.delta, data.dates[-1]) == (
        pytest.approx(1 / 252),
        pd.Timestamp("2024-01-07"),
    )
    assert list(saved("ts").sampling.grid) == [2000, 2000.25, 2000.5, 2000.75]
    assert list(saved("xts_zoned").dates.hour) == [0, 1, 3, 4]


def test_a_workspace_gives_what_can_be_converted():
    with pytest.warns(pr.YuimaWarning, match="'note'"):
        found = pr.read_rds(DATA / "r/workspace.RData")
    assert found == {"y": saved("yuima"), "model": pr.setModel("a*(mu - x)", "s*(1 + x^2)^g")}


@pytest.mark.parametrize(
    ("name", "cause"),
    [("fractional", "hurst = 0.7"), ("foreign_call", "'system'"), ("absent", "Cannot read")],
)
def test_refusals(name, cause):
    with pytest.raises(pr.YuimaError, match=cause):
        saved(name)


@pytest.mark.r
def test_a_vast_sequence_is_refused_before_memory_is_taken(r, tmp_path):
    r("function(file) saveRDS(1:2e9, file)")(str(tmp_path / "long.rds"))
    with pytest.raises(pr.YuimaError, match="2,000,000,000 values in a sequence"):
        pr.read_rds(tmp_path / "long.rds")


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "object.rds"


@given(
    st.sampled_from(["data_xts", "frame", "fractional"]),
    st.integers(0, 1200),
    st.binary(max_size=4),
)
def test_a_damaged_file_gives_an_object_or_our_error(scratch, name, at, patch):
    content = gzip.decompress((DATA / f"r/{name}.rds").read_bytes())
    scratch.write_bytes(content[:at] + patch + content[at + max(1, len(patch)) :])
    try:
        with collected_warnings():
            result = pr.read_rds(scratch)
    except pr.YuimaError as error:
        result = error
    assert result is None or isinstance(result, pr.YuimaError | pr.Data | pr.Model | dict | list)
