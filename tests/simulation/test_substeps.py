import re
import tracemalloc

import numpy as np
import pytest

import pyuima_robust as pr
from pyuima_robust.errors import collected_warnings
from pyuima_robust.replication import designs
from pyuima_robust.simulation import substeps
from pyuima_robust.simulation.coarseness import euler_error, substeps_needed

PAIR = {"solve_variable": ["u", "v"]}
MODELS = {
    "timed": pr.setModel("sin(t) - x", "1 + t"),
    "two noises": pr.setModel(["-u", "u - v"], [[1, "cos(v)"], [0, 2]], **PAIR),
    "random start": pr.setModel("-x", 1, xinit="rnorm(1)"),
    "fractional": pr.setModel("-x", 1, hurst=0.7),
}


def values(paths):
    return np.array([y.data.values for y in (paths if isinstance(paths, list) else [paths])])


@pytest.fixture(params=[3, 50, 8192])
def _stretches(request, monkeypatch):
    monkeypatch.setattr(substeps, "_STRETCH_STEPS", request.param)
    monkeypatch.setattr(substeps, "_GROUP_VALUES", 2 * request.param)


@pytest.mark.usefixtures("_stretches")
@pytest.mark.parametrize("seed", [int, np.random.default_rng])
@pytest.mark.parametrize("nsim", [1, 5])
@pytest.mark.parametrize("name", MODELS)
def test_a_seed_gives_the_path_of_the_finer_grid(name, nsim, seed):
    coarse = pr.simulate(MODELS[name], nsim, seed(1), n=20, substeps=7)
    fine = pr.simulate(MODELS[name], nsim, seed(1), n=140)
    np.testing.assert_allclose(values(coarse), values(fine)[:, ::7], atol=1e-12)


@pytest.mark.usefixtures("_stretches")
def test_uneven_times_covariates_and_supplied_increments():
    model = pr.setModel("X - x", 1, "x*z", {"intensity": 1, "df": "dnorm(z)"}, covariates="X")
    rng = np.random.default_rng(0)
    grid, X = rng.random(16).cumsum(), rng.random(16)
    given = {"increment_W": rng.normal(size=60), "increment_L": rng.poisson(0.2, 60) / 10}
    coarse = pr.simulate(model, grid=grid, covariates={"X": X}, substeps=4, **given)
    times = np.interp(np.arange(61) / 4, np.arange(16), grid)
    fine = pr.simulate(model, grid=times, covariates={"X": X.repeat(4)[:61]}, **given)
    np.testing.assert_allclose(values(coarse), values(fine)[:, ::4], atol=1e-12)
    np.testing.assert_array_equal(coarse.sampling.grid, grid)


@pytest.mark.parametrize("stretch", [7, 8192])
@pytest.mark.parametrize(
    ("measure", "mean", "variance"),
    [
        ({"intensity": 10, "df": "dexp(z, 2)"}, 5, 5),
        ({"intensity": "20*t", "df": "dconst(z, 1)"}, 10, 10),
        ({"df": "rgamma(z, 12, 2)"}, 6, 3),
    ],
)
def test_jumps_keep_their_law(measure, mean, variance, stretch, monkeypatch):
    monkeypatch.setattr(substeps, "_STRETCH_STEPS", stretch)
    model = pr.setModel(jump_coeff=1, measure=measure)
    paths = values(pr.simulate(model, 2000, seed=1, n=4, substeps=5))
    assert paths[:, -1].mean() == pytest.approx(mean, abs=4 * np.sqrt(variance / 2000))
    assert paths[:, -1].var() == pytest.approx(variance, rel=0.15)
    np.testing.assert_array_equal(paths[:1], values(pr.simulate(model, seed=1, n=4, substeps=5)))


def test_memory_does_not_grow():
    def peak(count):
        tracemalloc.start()
        pr.simulate(pr.setModel("cos(t)", 1), n=100, substeps=count, seed=1)
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(20_000) < 1.2 * peak(300)


@pytest.mark.usefixtures("_stretches")
def test_a_failure_counts_the_users_paths_and_steps():
    falling = pr.setModel("-1", "0*x + 1e-9*sqrt(x)", xinit="runif(1, 0.5, 5)")
    with pytest.raises(pr.YuimaError, match="Path") as fine:
        pr.simulate(falling, 20, seed=2, n=100)
    path, step = map(int, re.findall(r"\d+", str(fine.value))[:2])
    with pytest.raises(pr.YuimaError, match=f"Path {path} stops at step {-(-step // 10)} "):
        pr.simulate(falling, path + 1, seed=2, n=10, substeps=10)


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (0, "substeps must be a whole number of at least 1, not 0"),
        (1.5, "substeps must be a whole number of at least 1, not 1.5"),
        ("auto", "substeps must be a number, not 'auto'"),
        (10**12, "more than the limit.*Use fewer substeps"),
    ],
)
def test_bad_substeps(bad, cause):
    with pytest.raises(pr.YuimaError, match=cause):
        pr.simulate(MODELS["timed"], substeps=bad)


def advised(message):
    return int(re.search(r"substeps=(\d+)", str(message))[1])


@pytest.mark.parametrize(("a", "n"), [(6, 100), (18, 100), (30, 100)])
def test_the_advice_for_coarse_steps_gives_the_stationary_law(a, n):
    model, times = pr.setModel(f"-{a}*x", 1), {"delta": 1 / 12, "n": n}
    with pytest.warns(pr.YuimaWarning, match="substeps") as caught:
        pr.simulate(model, seed=1, substeps=1, **times)
    paths = pr.simulate(model, 200, seed=1, substeps=advised(caught[0].message), **times)
    assert values(paths)[:, 10:].std() == pytest.approx((2 * a) ** -0.5, rel=0.03)


def test_a_path_that_overflows_gets_the_advice_too():
    with pytest.raises(pr.YuimaError, match=r"blows up.*substeps=125"):
        pr.simulate(pr.setModel("-30*x", 1), delta=1 / 12, n=5000, seed=1)


def test_an_undamped_oscillation_is_judged_over_the_horizon():
    spring = pr.setModel(["v", "-u"], xinit=[1, 0], **PAIR)
    pr.simulate(spring, delta=0.05, n=20)
    with pytest.warns(pr.YuimaWarning, match="substeps") as caught:
        assert np.hypot(*values(pr.simulate(spring, delta=0.05, n=1000))[0, -1]) > 3
    mended = pr.simulate(spring, delta=0.05, n=1000, substeps=advised(caught[0].message))
    assert np.hypot(*values(mended)[0, -1]) == pytest.approx(1, abs=0.011)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_the_substeps_needed_are_the_same_in_any_unit(unit):
    well = pr.setModel("x - x^3/c^2", 1)
    in_the_wells = euler_error(well, {"c": unit}, np.array([[unit], [-unit]]), 0.095, 100)
    assert substeps_needed(in_the_wells) == 10
    of_a_trend = euler_error(pr.setModel("c", 1), {"c": unit}, np.zeros((1, 1)), 1, 100)
    assert substeps_needed(of_a_trend) == 1


@pytest.mark.parametrize("design", ["clean", "jump-normal", "jump-diffusion"])
def test_the_papers_designs_are_quiet(design):
    with collected_warnings() as said:
        designs.generate(designs.Setting(design, 0.05, None, 1000), "python", 1)
    assert said == []


def test_the_default_start_far_from_the_data():
    gbm, truth = pr.setModel("m*x", "s*x"), {"m": 2, "s": 0.2}
    y = pr.simulate(gbm, xinit=100, true_parameter=truth, Terminal=3, n=750, seed=1)
    with pytest.warns(pr.YuimaWarning, match=r"xinit=100, or use fit\.simulate"):
        assert not values(pr.simulate(y, true_parameter=truth)).any()
    assert pr.simulate(y, xinit=100, true_parameter=truth, seed=1) == y
    about_zero = pr.simulate(pr.setModel("-x", 1), xinit=1, Terminal=20, n=500, seed=1)
    assert values(pr.simulate(about_zero))[0, 0] == 0
