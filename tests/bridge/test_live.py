"""Parity with real yuima, through the bridge."""

import multiprocessing
import subprocess
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import pyuima_robust as pr
from comparisons.parity.drawn_models import compared, drawn_case
from comparisons.parity.fits import CASES, our_path, simulation_arguments
from pyuima_robust import bridge
from pyuima_robust.errors import collected_warnings
from tests.examples import (
    BROWNIAN,
    OU,
    OU_TRUTH,
    ROOT,
    observed,
    ou_path,
    pair_path,
    paper_path,
    quiet,
    walk,
)

pytestmark = pytest.mark.yuima


def assert_same_path(ours, theirs):
    np.testing.assert_allclose(ours.data.values, theirs.data.values, rtol=0, atol=1e-10)
    assert ours.sampling == theirs.sampling


@pytest.mark.parametrize("name", CASES)
def test_the_recorded_cases(name):
    y = our_path(name)
    assert_same_path(y, bridge.simulate(y.model, **simulation_arguments(name)))
    with collected_warnings():
        result = pr.compare(y, **CASES[name]["fit"])
    assert result.agree == (name != "small volatility"), result


@pytest.mark.parametrize("seed", range(12))
def test_random_models(seed):
    rng = np.random.default_rng(seed)
    drift = rng.choice(
        ["-a*x + b", "a*(b - x)", "-a*tanh(x) + b*cos(t)", "-a*x^3 + b", "b - a*x*exp(-t/20)"]
    )
    diffusion = rng.choice(
        ["s + g*abs(x)", "s*exp(g*sin(x))", "sqrt(s + g*x^2)", "s*(1 + t)^g", "s + g*pnorm(x)"]
    )
    truth = dict(zip("absg", rng.uniform([1, 0.5, 0.6, 0.2], [2, 1, 1.2, 0.5]), strict=True))
    model = pr.setModel(drift, diffusion)
    ours, theirs = (
        side.simulate(model, 1, seed, 0.5, truth, Terminal=10, n=1000) for side in (pr, bridge)
    )
    assert_same_path(ours, theirs)
    with collected_warnings():
        result = pr.compare(ours, truth, lower={"s": 0.05, "g": 0.01}, joint=bool(seed % 2))
    assert result.agree, result


@pytest.mark.parametrize("seed", range(40))
def test_each_difference_on_a_drawn_model_is_put_down_to_what_was_drawn(seed):
    result, model = compared(seed), drawn_case(seed).path.model
    if model.jump_coeff == ("-1",):
        assert "jump.coeff is negative" in result.cause
    elif model.diffusion[0][0].startswith("100"):
        assert result.agree or "too coarse" in result.cause
    else:
        assert result.agree, result
        if result.cause:
            assert (model.jump_coeff, "log|jump.coeff|" in result.cause) == (("0.5",), True)
        elif model.jump_coeff and np.isnan(result.yuima.min):
            assert "wrong names" in repr(result).replace("\n", " ")
        else:
            assert result.yuima.min == pytest.approx(result.python.min, abs=0.1)


def test_a_shared_parameter_keeps_yuimas_wrong_min_out_of_sight(r, tmp_path):
    model = pr.setModel("-s^2*x+b-a*x^3", "s")
    y = quiet(
        pr.simulate, model, true_parameter={"a": 1, "s": 0.5, "b": 2}, Terminal=5, n=100, seed=1
    )
    ours, theirs = quiet(pr.qmle, y), quiet(bridge.qmle, y)
    assert [theirs.min, theirs.AIC] == pytest.approx([ours.min, ours.AIC])
    assert "share a parameter" in repr(quiet(pr.compare, y))
    fit_in_r = "function(y, file) saveRDS(suppressWarnings(yuima::qmle(y, list(s = 1, a = 1, b = 1))), file)"
    r(fit_in_r)(bridge.to_r(y), str(file := tmp_path / "fit.rds"))
    with pytest.warns(pr.YuimaWarning, match="min and AIC are left out"):
        saved = pr.read_rds(file)
    assert np.isnan([saved.min, saved.AIC]).all()
    assert dict(saved.coef.abs()) == pytest.approx(dict(ours.coef), rel=1e-2)


def test_a_negative_jump_coeff_is_named_and_not_the_optimisers():
    model = pr.setModel("-a*x", "s", "-1", {"intensity": "k", "df": "dnorm(z,0,v)"})
    truth = {"a": 1, "s": 0.2, "k": 4, "v": 1}
    y = pr.simulate(model, true_parameter=truth, Terminal=3, n=300, seed=1)
    result = quiet(pr.compare, y, threshold=0.1)
    assert result.python.coef["k"] == pytest.approx(
        np.sum(abs(np.diff(y.data.values[:, 0])) > 0.1) / 3
    )
    assert result.cause in result.yuima.warnings
    assert "jump.coeff is negative" in result.cause


def test_the_advice_to_rescale_works():
    small, rescaled = (quiet(pr.compare, observed(walk(400) * k, BROWNIAN)) for k in (0.004, 1))
    assert "too coarse for 'sigma'" in small.cause
    assert (rescaled.agree, rescaled.cause) == (True, "")


def test_an_optimiser_is_blamed_only_if_a_better_start_mends_it():
    assert "stopped short" in compared(69).cause
    assert "not known" in compared(92).cause


def test_names_that_clash_in_r_constants_covariates_and_fixed_with_time():
    model = pr.setModel(
        "-h*env + k*pi",
        "T*exp(c*X)*(1 + s)",
        solve_variable="env",
        time_variable="s",
        covariates="X",
        constants={"k": -0.5},
    )
    options = {
        "true_parameter": {"h": 9, "T": 1, "c": 0.5},
        "covariates": {"X": np.diff(walk(501))},
        "n": 500,
    }
    ours, theirs = (side.simulate(model, seed=1, **options) for side in (pr, bridge))
    assert_same_path(ours, theirs)
    assert pr.compare(ours, fixed={"c": 0.5}).agree


def test_many_paths_and_subsampling():
    options = {"true_parameter": OU_TRUTH, "n": 200, "subsampling": pr.setSampling(n=20)}
    for ours, theirs in zip(
        *(side.simulate(OU, 3, 7, **options) for side in (pr, bridge)), strict=True
    ):
        assert_same_path(ours, theirs)


def test_jumps_from_yuima_have_the_named_law():
    model = pr.setModel(
        0, 0, jump_coeff=1, measure={"intensity": "q", "df": "dgamma(z, scale = 2, shape = 3)"}
    )
    changes = np.diff(bridge.simulate(model, 1, 1, 0, {"q": 400}, n=8000).data.values[:, 0])
    assert changes[changes > 0].mean() == pytest.approx(6, abs=0.7)
    assert (changes > 0).sum() == pytest.approx(390, abs=80)


def test_objects_cross_both_ways_and_through_a_file(r, tmp_path):
    dated = pr.setData(
        pd.Series(walk(50), pd.bdate_range("2024-01-01", periods=51), name="P"), delta=1 / 252
    )
    jumps = pr.setModel(
        "k*pi",
        "max(x,1)",
        jump_coeff="x",
        measure={"intensity": 3, "df": "dnorm(z, sd=b)"},
        constants={"k": 2},
    )
    objects = [
        jumps, dated, pair_path(n=200), paper_path(n=50), pr.setSampling(1, 3, 7), pr.setSampling(grid=[0, 0.1, 1]),
        pr.setYuima(None, OU, pr.setSampling()), pr.setYuima(dated), pr.setData(pd.Series([1, 2, 4], [0, 0.1, 1])),
        quiet(pr.qmle, ou_path(n=200), fixed={"mu": 1}), pr.qmleRobust(pr.setYuima(dated, BROWNIAN)),
    ]  # fmt: skip
    for original in objects:
        assert bridge.from_r(bridge.to_r(original)) == original
        r["saveRDS"](bridge.to_r(original), str(tmp_path / "object.rds"))
        assert pr.read_rds(tmp_path / "object.rds") == original


def test_what_to_r_makes_works_in_r_and_changes_made_there_come_back(r):
    y = ou_path(n=300)
    fit = bridge.from_r(
        r("function(y) yuima::qmle(y, start = list(a = 1, mu = 1, s = 1), rcpp = TRUE)")(
            bridge.to_r(y)
        )
    )
    np.testing.assert_allclose(fit.coef, quiet(pr.qmle, y).coef, rtol=1e-3)
    edited = r("function(m) { m@drift <- expression(-a*x); m }")(bridge.to_r(OU))
    assert bridge.from_r(edited).drift == ("-a*x",)


@pytest.mark.parametrize(
    "seeding", ["set.seed(9, kind = 'Wichmann-Hill')", "rm(list = ls(all.names = TRUE))"]
)
def test_the_workspace_and_the_random_state_are_left_alone(r, seeding):
    r(f"{seeding}; a <- 5")
    state = "deparse(list(a, get0('.Random.seed'), ls(all.names = TRUE), search(), RNGkind()))"
    before = list(r(state))
    y = bridge.simulate(OU, 1, 1, 1, OU_TRUTH, Terminal=20, n=200)
    bridge.qmle(y)
    after = list(r(state))
    r("RNGkind('default')")
    assert after == before
    assert_same_path(y, ou_path(n=200))


def end_in_r(seed):
    return bridge.simulate(OU, 1, seed, 1, OU_TRUTH, Terminal=20, n=200).data.values[-1, 0]


@pytest.mark.parametrize(
    "pool",
    [ThreadPoolExecutor, lambda n: ProcessPoolExecutor(n, multiprocessing.get_context("spawn"))],
)
def test_threads_and_spawned_workers(pool):
    with pool(2) as workers:
        ends = list(workers.map(end_in_r, range(6)))
    assert ends == pytest.approx([ou_path(seed, 200).data.values[-1, 0] for seed in range(6)])


def test_rs_errors_and_warnings_are_ours():
    with collected_warnings(), pytest.raises(pr.BridgeError, match="R stopped: .*one-dimensional"):
        bridge.qmle(paper_path(n=100), method="Brent")
    with pytest.warns(pr.YuimaWarning, match="^R: .*joint"):
        bridge.qmle(observed(walk(100), pr.setModel("m - s*x/100", "s")))


def test_a_lone_shared_parameter_is_compared_as_far_as_yuima_goes():
    with collected_warnings():
        result = pr.compare(observed(walk(100), pr.setModel("-s*x/100", "s")))
    assert result.agree
    assert "yuima gives none for 's'" in result.verdict


def test_yuima_stuck_where_the_model_is_undefined_has_not_converged():
    with collected_warnings() as notes:
        fit = bridge.qmle(observed(walk(100), pr.setModel(0, "sqrt(a + b*t)")), {"a": -1, "b": -1})
    assert not fit.converged
    assert "yuima's optimiser did not converge. Try another start." in notes


def test_the_scripts_run_alone(tmp_path):
    def run(script, *arguments):
        return subprocess.check_output(
            ["Rscript", ROOT / "r_scripts" / script, *arguments], text=True
        )

    run("paper_paths.R", tmp_path, "1000", "4")
    np.testing.assert_allclose(
        pr.read_data(tmp_path / "clean.csv").values, paper_path(4, 1000).data.values, atol=1e-10
    )
    printed = run(
        "robust_qmle.R", ROOT / "tests/data/r/yuima.rds", "holder", "0.3", "s=0.6", "g=0.2"
    ).split()
    ours = quiet(pr.qmleRobust, pr.read_rds(ROOT / "tests/data/r/yuima.rds"), lam=0.3)
    assert [float(printed[k]) for k in (3, 6)] == pytest.approx(list(ours.coef[:2]), rel=1e-4)


@pytest.mark.parametrize("diffusion", ["ifelse(t < 4, 1, 2)", "1 + floor(t)", "1 + (t > 0.3)"])
def test_a_switch_at_a_grid_time_falls_on_the_same_step(diffusion):
    ours, theirs = (
        side.simulate(pr.setModel(0, diffusion), Terminal=10, n=1000, seed=1).data.values
        for side in (pr, bridge)
    )
    np.testing.assert_allclose(ours, theirs, atol=1e-10)


def test_an_equal_maximum_of_the_other_sign_is_no_disagreement():
    y = pr.simulate(OU, true_parameter=OU_TRUTH, Terminal=10, n=1000, seed=4)
    native = pr.qmle(y)
    start = {"s": (native.coef + native.se)["s"]}
    assert bridge.qmle(y, start).coef["s"] < 0 < bridge.qmle(y).coef["s"]
    assert pr.compare(y, start).agree


def test_ifelse_on_a_constant_acts_along_the_path():
    model = pr.setModel("-x", "s*ifelse(b > 0, 1 + x^2, 1)", constants={"b": 1})
    y = pr.simulate(model, true_parameter={"s": 0.5}, Terminal=10, n=500, seed=1)
    assert pr.compare(y, lower={"s": 0.1}).agree


def test_the_plain_r_estimator_reads_states_and_dates_as_we_do(r):
    r["source"](str(ROOT / "r_scripts/robust_qmle.R"), local=(scripts := r["new.env"]()))
    y = r("""local({
      days <- as.Date("2024-01-01") + cumsum(rep(c(1, 1, 1, 1, 3), 30))
      model <- yuima::setModel(drift = "0", diffusion = "s*sqrt(1 + y^2)", solve.variable = "y")
      yuima::setYuima(data = yuima::setData(zoo::zoo(sin((1:150)^2), days)), model = model)
    })""")
    theirs = scripts["robust_qmle"](y, r("list(s = 1)")).rx2("coef")[0]
    assert theirs == pytest.approx(quiet(pr.qmleRobust, bridge.from_r(y)).coef["s"], rel=1e-5)


def test_a_threshold_fit_needs_no_bounds():
    jumps = {"jump_coeff": 1, "measure": {"intensity": "l", "df": "dnorm(z, m, v)"}}
    truth = {"a": 1, "s": 0.2, "l": 1, "m": 1, "v": 0.2}
    y = pr.simulate(pr.setModel("-a*x", "s", **jumps), 1, 1, 0, truth, Terminal=20, n=1000)
    assert quiet(pr.compare, y, threshold=0.2).agree


@pytest.mark.parametrize("name", ["night", "swapped", "yuima"])
def test_compare_gives_yuima_the_saved_object_itself(name):
    with collected_warnings():
        y = pr.read_rds(ROOT / f"tests/data/r/{name}.rds")
        assert pr.compare(y, lower=dict.fromkeys(y.model.parameter.diffusion, 0.01)).agree


def test_compare_says_when_the_errors_are_the_stages_own():
    y = pr.read_rds(ROOT / "tests/data/r/yuima.rds")
    result = quiet(pr.compare, y, lower={"s": 0.01, "g": 0.01})
    assert result.table["s.e. gap"].abs().max() > 0.09
    assert result.agree
    assert "the stage's own" in repr(result)


def test_compare_shows_where_our_reading_of_an_object_differs(r, tmp_path):
    r("""function(file) {
      series <- zoo::zoo(cumsum(sin((1:90)^2)), cumsum(rep(c(0.5, 1, 2), 30)))
      other <- 1
      y <- list(1, yuima::setYuima(yuima::setData(series), yuima::setModel(drift = "0", diffusion = "s")))
      save(other, y, file = file)
    }""")(str(tmp_path / "work.RData"))
    result = quiet(pr.compare, pr.read_rds(tmp_path / "work.RData")["y"][1], lower={"s": 0.1})
    assert not result.agree
    assert "one step for uneven times" in repr(result)


def test_a_fit_made_by_do_call_is_read(r):
    fit = r("function(y) do.call(yuima::qmle, list(y, start = list(sigma = 1), method = 'BFGS'))")
    y = observed(walk(100))
    assert bridge.from_r(fit(bridge.to_r(y))).coef["sigma"] == pytest.approx(
        pr.qmle(y).coef["sigma"], rel=1e-4
    )


def test_yuima_gives_a_jump_the_intensity_at_the_start_of_its_step():
    sizes = np.array([0, 1, 0, 2, 0, 0, 0.5, 1.5, 0, 1])
    y = observed(np.append(0, sizes).cumsum(), pr.setPoisson("a + b*t^2", "dexp(z, 1)"), delta=0.5)
    theirs = quiet(bridge.qmle, y, lower={"a": 0.01, "b": 0.001})
    (a, b), starts = theirs.coef, np.flatnonzero(sizes) / 2
    expected_count = 5 * a + 125 / 3 * b
    assert -theirs.min == pytest.approx(
        np.log(a + b * starts**2).sum() - sizes.sum() - expected_count
    )
