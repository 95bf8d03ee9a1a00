"""The files are what r_scripts/record_saved_objects.R saved."""

import gzip

import numpy as np
import pandas as pd
import pytest
import zstandard
from hypothesis import given
from hypothesis import strategies as st

import pyuima_robust as pr
from pyuima_robust.errors import collected_warnings
from tests.examples import DATA, quiet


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
    theirs, ours = saved("fit"), quiet(pr.qmle, saved("yuima"), fixed={"g": 0.3})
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
    [("foreign_call", "'system'"), ("absent", "Cannot read")],
)
def test_refusals(name, cause):
    with pytest.raises(pr.YuimaError, match=cause):
        saved(name)


@pytest.mark.r
def test_a_vast_sequence_is_refused_before_memory_is_taken(r, tmp_path):
    r("function(file) saveRDS(1:2e9, file)")(str(tmp_path / "long.rds"))
    with pytest.raises(pr.YuimaError, match="2,000,000,000 values in a sequence"):
        pr.read_rds(tmp_path / "long.rds")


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
    assert result is None or isinstance(
        result, pr.YuimaError | pr.Data | pr.Model | dict | list | float
    )


def test_minutes_with_a_night_have_yuimas_step():
    with pytest.warns(pr.YuimaWarning, match="counts as 60 seconds.*max_gap"):
        assert saved("night").sampling.delta == 60


def test_rs_columns_go_by_position():
    with pytest.warns(pr.YuimaWarning, match="by position"):
        fit = pr.qmle(saved("swapped"))
    assert fit.coef["b"] == pytest.approx(3 * fit.coef["a"], rel=0.02)


def test_months_quarters_lists_and_a_shared_parameter():
    assert [data.sampling.delta for data in saved("periods")] == pytest.approx([1 / 12, 1 / 4])
    assert list(saved("shared_fit").fullcoef.index) == ["s", "m"]
    found = pr.read_rds(DATA / "faults/list.rda")
    assert (found["allObs"].sampling.n, found["obsinday"]) == (59, 20)


@pytest.fixture
def save(r, tmp_path):
    def from_code(code):
        r(f"function(file) {{ {code} }}")(str(tmp_path / "saved"))
        return tmp_path / "saved"

    return from_code


@pytest.mark.r
@pytest.mark.parametrize("how", ["compress = FALSE", "ascii = TRUE", "ascii = NA", "version = 2"])
@pytest.mark.parametrize(
    ("code", "values"),
    [("10:1", range(10, 0, -1)), ("as.numeric(3:1)", [3, 2, 1]), ("sort(c(pi, 1))", [1, np.pi])],
)
def test_vectors_however_r_stores_them(save, how, code, values):
    assert list(pr.read_rds(save(f"saveRDS({code}, file, {how})")).values[:, 0]) == list(values)


@pytest.mark.r
@pytest.mark.parametrize("ascii", ["FALSE", "TRUE"])
def test_one_odd_object_costs_only_itself(save, ascii):
    file = save(f"""
        e <- new.env(); for (k in 1:1100) assign(paste0("n", k), k, e)
        e$glm <- glm(am ~ wt, binomial, mtcars); e$f <- compiler::cmpfun(function(x) sapply(x, function(y) y))
        e$raw <- as.raw(1:5); e$env <- as.environment("package:stats"); e$lm <- lm; e$sum <- sum
        e$both <- list(x = c(1, 2, 4), f = e$f); e$prices <- data.frame(P = c(1, 3, 2))
        suppressWarnings(save(list = ls(e), envir = e, file = file, ascii = {ascii}))""")
    with pytest.warns(pr.YuimaWarning, match="'glm'") as caught:
        found = pr.read_rds(file)
    assert "damaged" not in str(caught[0].message)
    assert (found["n1100"], list(found["both"]), found["prices"].names) == (1100, ["x"], ("P",))
    assert list(pr.read_data(file, "P").values[:, 0]) == [1, 3, 2]
    assert list(pr.read_data(file, table="x").values[:, 0]) == [1, 2, 4]


@pytest.mark.r
def test_a_frame_with_odd_columns(save):
    file = save("""
        f <- data.frame(P = c(1, 3, 2)); f$M <- cbind(a = 4:6, b = 7:9); f$L <- list(1, "x", NULL)
        f$N <- structure(readBin(writeBin(c(5L, 0L, 6L, 0L, 9L, 0L), raw()), "double", 3), class = "integer64")
        saveRDS(f, file)""")
    assert pr.read_data(file, ["P", "M.b", "N"]).values.T.tolist() == [
        [1, 3, 2],
        [7, 8, 9],
        [5, 6, 9],
    ]
    file.write_bytes(zstandard.compress(gzip.decompress(file.read_bytes())))
    assert pr.read_data(file, "P").sampling.n == 2


@pytest.mark.r
@pytest.mark.parametrize(
    ("times", "tz"),
    [
        ("t", None),
        ("as.POSIXlt(t)", None),
        ("`attr<-`(t, 'tzone', 'JST-9')", None),
        ("`attr<-`(t, 'tzone', '')", "Asia/Tokyo"),
    ],
)
def test_tokyos_dates_stay_its_own(save, times, tz):
    file = save(
        f"t <- as.POSIXct('2024-01-04', 'Asia/Tokyo') + 86400*0:2; "
        f"f <- data.frame(P = 1:3); f$t <- {times}; saveRDS(f, file)"
    )
    for reader in (pr.read_rds, pr.read_data):
        assert str(reader(file, tz=tz).dates[0]) == "2024-01-04 00:00:00+09:00"
        if tz:
            with pytest.warns(pr.YuimaWarning, match="tz="):
                reader(file)


@pytest.mark.r
@pytest.mark.parametrize(("name", "encoding"), [("終値", "CP932"), ("Clôture €", "CP1252")])
def test_names_in_the_encoding_that_the_header_states(save, name, encoding):
    raw = name.encode(encoding)
    file = save(f"saveRDS(data.frame({'Z' * len(raw)} = 1:3), file, compress = FALSE)")
    content = file.read_bytes()
    rest = content[18 + content[17] :].replace(b"Z" * len(raw), raw)
    file.write_bytes(content[:17] + bytes([len(encoding)]) + encoding.encode() + rest)
    assert pr.read_rds(file).names == (name,)


def test_only_a_damaged_file_is_called_so(tmp_path):
    (tmp_path / "cut.rds").write_bytes(gzip.decompress((DATA / "r/frame.rds").read_bytes())[:-40])
    with pytest.raises(pr.YuimaError, match="damaged"):
        pr.read_rds(tmp_path / "cut.rds")
    with pytest.raises(pr.YuimaError, match="not what R's saveRDS"):
        pr.read_rds(DATA / "faults/returns.csv")
