"""Whole passes, fits and paths, compiled against NumPy."""

import multiprocessing
import subprocess
import sys
from functools import partial

import numpy as np
import pytest

import pyuima_robust as pr
from comparisons.accuracy.volatility import by_the_recursion, walked
from pyuima_robust.compiled import machine, policy, recursion, rows
from pyuima_robust.compiled.policy import SWITCH, Budget
from pyuima_robust.likelihood.contrasts import DensityPower, Gaussian, Holder, Pilot
from pyuima_robust.likelihood.covariance import diffusion_moments
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.surface import ContrastSum, Surface
from tests.examples import ESTIMATORS, ROOT, observed, ou_path, pair_path, paper_path, quiet, walk

SHAPES = [
    "({} + {})", "({} * {})", "({} - {})", "({}/(2 + {}^2))", "exp({}/3)", "sin({})", "tanh({})",
    "sqrt(1 + {}^2)", "log(1 + abs({}))", "(1 + {}^2)^b", "max({}, {})", "ifelse(t > 0.5, {}, {})",
]  # fmt: skip


def formula(rng, states, depth=2):
    if not depth:
        return rng.choice([*states, "t", "a", "b", "c"])
    return rng.choice(SHAPES).format(*(formula(rng, states, depth - 1) for _ in range(2)))


def random_path(seed, nsim=1):
    rng = np.random.default_rng(seed)
    states = ["x", "y", "z"][: rng.choice([1, 1, 2, 3])]
    noises = len(states) + rng.integers(2)
    diffusion = [
        [f"{2 * (i == j)} + s*cos({formula(rng, states)})/3" for j in range(noises)]
        for i in range(len(states))
    ]
    model = pr.setModel(
        [f"sin({formula(rng, states)})" for _ in states], diffusion, solve_variable=states
    )
    truth = dict(zip(model.parameter.all, rng.uniform(0.3, 1, 4), strict=False))
    grid = np.linspace(0, 1, 100 + seed) ** (1 + seed % 2)
    return pr.simulate(model, nsim, seed, 0.2, truth, grid=grid), truth


@pytest.mark.parametrize("seed", range(12))
def test_passes_agree_on_random_models(seed, both):
    y, truth = random_path(seed)
    free, d = y.model.parameter.all[: 1 + seed % 4], y.model.equation_number
    point = np.array([1.1 * truth[name] for name in free])
    robust = (Holder, DensityPower)[seed % 2](0.3, d, 0.5)

    def passes():
        surface = Surface(Increments.of(y.model, y.data), free, truth, with_drift=True)
        found = [surface.mean_log_det(point), *diffusion_moments(surface, point, robust)]
        for contrast in (Gaussian(), Pilot(d, seed % 3 == 0), robust):
            objective = ContrastSum(surface, contrast)
            found += [*objective.quadratic(point), objective.scores(point)]
        assert bool(surface._fused) == (policy.backend() == "compiled")
        return found

    for plain, compiled in zip(*both(passes), strict=True):
        np.testing.assert_allclose(compiled, plain, rtol=1e-10, atol=1e-10)


@pytest.mark.parametrize("point", [-800.0, -360.0, 400.0, 800.0, np.nan, np.inf])
@pytest.mark.parametrize("diffusion", ["exp(a)", "exp(a*t)*(1 + x^2)", "sqrt(a + x)", "a*x"])
def test_both_give_up_at_the_same_points(diffusion, point, both):
    y = observed(np.append(0, walk(99)), pr.setModel(0, diffusion))

    def passes():
        with np.errstate(all="ignore"):
            surface = Surface(Increments.of(y.model, y.data), ("a",), {}, with_drift=False)
            return [
                ContrastSum(surface, one).value(np.array([point]))
                for one in (Gaussian(), Holder(0.2, 1))
            ]

    np.testing.assert_allclose(*both(passes), rtol=1e-12)


@pytest.mark.parametrize("estimator", ESTIMATORS.values(), ids=ESTIMATORS)
@pytest.mark.parametrize("path", [paper_path, ou_path, pair_path])
def test_fits_agree(path, estimator, both):
    plain, compiled = both(partial(quiet, estimator, pr.add_spikes(path(), 0.002, 0.1, seed=1)))
    assert (np.abs(compiled.coef - plain.coef) < 1e-7 * plain.se).all()
    np.testing.assert_allclose(compiled.se, plain.se, rtol=1e-7)
    assert compiled.warnings == plain.warnings


@pytest.mark.parametrize("transition", ["euler", "moments"])
@pytest.mark.parametrize("estimator", [pr.qmle, pr.qmleRobust])
def test_fits_of_uncorrelated_blocks_agree(estimator, transition, both):
    rows = [["s", 0, 0], [0, "s*sqrt(1 + y^2)", 0], ["r", 0, "q"]]
    model = pr.setModel(["-a*x", "-y^3", "-a*w"], rows, solve_variable=["x", "y", "w"])
    truth = {"a": 1, "s": 0.5, "r": 0.3, "q": 0.8}
    y = pr.simulate(model, true_parameter=truth, Terminal=50, n=2000, seed=1)
    plain, compiled = both(partial(quiet, partial(estimator, transition=transition), y))
    assert (np.abs(compiled.coef - plain.coef) < 1e-7 * plain.se).all()
    np.testing.assert_allclose(compiled.se, plain.se, rtol=1e-7)


@pytest.mark.parametrize("diffusion", ["gamma(a + t)", "a*gamma(1 + t)"])
def test_a_function_with_no_compiled_form_is_left_to_numpy(diffusion, both):
    y = pr.simulate(pr.setModel(0, diffusion), true_parameter={"a": 3}, n=500, seed=1)
    plain, compiled = both(lambda: pr.qmle(y, {"a": 2.5}).coef["a"])
    assert compiled == pytest.approx(plain, rel=1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_a_seed_keeps_its_path_bit_for_bit(seed, both):
    plain, compiled = both(lambda: [y.data.values for y in random_path(seed, 2 + seed)[0]])
    np.testing.assert_array_equal(compiled, plain)


@pytest.mark.parametrize("threads", ["1", "3"])
@pytest.mark.parametrize(("nsim", "n"), [(1, 140_001), (203, 2000)])
def test_long_and_many_paths_do_not_depend_on_threads(nsim, n, threads, monkeypatch):
    monkeypatch.setenv(SWITCH, "compiled")
    monkeypatch.setenv("OMP_NUM_THREADS", threads)
    found = pr.simulate(pr.setModel(0, "x/4"), nsim, np.random.default_rng(1), 1, n=n)
    normals = np.random.default_rng(1).standard_normal((nsim, n))
    ends = [y.data.values[-1, 0] for y in (found if nsim > 1 else [found])]
    np.testing.assert_allclose(ends, np.prod(1 + normals / 4 / n**0.5, axis=1), rtol=1e-11)


def test_a_path_fails_in_the_same_words(both):
    def message():
        with pytest.raises(pr.YuimaError, match="stops at step") as caught:
            pr.simulate(pr.setModel(-5, "sqrt(x)"), xinit=1, seed=1)
        return str(caught.value)

    assert len(set(both(message))) == 1


def test_compiling_waits_until_it_is_repaid(monkeypatch):
    monkeypatch.setenv(SWITCH, "auto")
    small, large = Budget(100), Budget(4000)
    assert [small.repaid_by(0.006) for _ in range(4)] == [False, False, True, True]
    assert [large.repaid_by(0.3) for _ in range(4)] == [False, False, True, True]
    with policy.in_study():
        assert (Budget(100).repaid_by(0), policy.threads()) == (True, 1)


def test_the_switch_says_what_is_wrong(monkeypatch):
    monkeypatch.setenv(SWITCH, "turbo")
    with pytest.raises(pr.YuimaError, match="auto, numpy or compiled"):
        paper_path()
    monkeypatch.setenv(SWITCH, "compiled")
    monkeypatch.setattr(policy, "llvm", lambda: None)
    with pytest.raises(pr.YuimaError, match=r"\[fast\]"):
        paper_path()


def test_a_first_small_fit_does_not_load_llvm(monkeypatch):
    monkeypatch.delenv(SWITCH, raising=False)
    script = "from tests.examples import *; import sys; pr.qmleRobust(ou_path()); print('llvmlite' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True) == "False\n"


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_threads_start_again_in_a_forked_child(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    policy.share_out(abs, 4)
    child = multiprocessing.get_context("fork").Process(
        target=policy.share_out, args=(abs, 4), daemon=True
    )
    child.start()
    child.join(60)
    assert child.exitcode == 0


@pytest.fixture
def built(monkeypatch):
    """The options of each loop that is compiled."""
    calls = []

    def build(text, *options):
        calls.append(options)
        return machine.build(text, *options)

    for module in (recursion, rows):
        monkeypatch.setattr(module, "build", build)
    return calls


def test_models_of_one_shape_share_their_loops_and_keep_their_numbers(built, both):
    def fit(level, power):
        model = pr.setModel(f"{level} - a*x", f"s*({level / 3} + x^2)^{power}")
        y = pr.simulate(model, 1, 1, 1, {"a": 2, "s": 0.5}, Terminal=20, n=2000)
        named = pr.setModel("m - a*x", "s*(c + x^2)^g")
        fixed = {"m": level, "c": level / 3, "g": power}
        expected = quiet(partial(pr.qmle, fixed=fixed), pr.setYuima(y.data, named)).coef
        np.testing.assert_allclose(quiet(pr.qmle, y).coef[["s", "a"]], expected[["s", "a"]], 1e-9)

    both(partial(fit, 1.7, 0.21))
    assert built
    built.clear()
    both(partial(fit, 2.3, 0.13))
    assert not built


def test_a_loop_too_large_to_compile_in_a_second_is_left_to_numpy(monkeypatch):
    monkeypatch.setenv(SWITCH, "compiled")
    assert Budget(4000).repaid_by(0)
    assert not Budget(6000).repaid_by(1e9)
    assert not Budget(60_000, hasty=True).repaid_by(1e9)


def test_a_huge_step_is_compiled_in_haste_and_keeps_its_path(built, both):
    states, weights = (
        [f"x{i}" for i in range(60)],
        np.random.default_rng(0).normal(0, 0.01, (60, 60)),
    )
    drift = [" + ".join(f"{w}*{x}" for w, x in zip(row, states, strict=True)) for row in weights]
    model = pr.setModel(drift, solve_variable=states)
    plain, compiled = both(lambda: pr.simulate(model, xinit=1, n=10).data.values)
    expected = np.linalg.matrix_power(np.eye(60) + weights / 10, 10).sum(axis=1)
    np.testing.assert_allclose(plain[-1], expected, rtol=1e-9)
    np.testing.assert_array_equal(compiled, plain)
    assert built == [(True,)]


def test_one_pass_over_a_long_series_does_not_repay_compiling(built, monkeypatch):
    y = observed(walk(300_000), pr.setModel("tanh(x)", "s*(2 + cos(t))"))
    monkeypatch.setenv(SWITCH, "auto")
    assert np.isfinite(pr.quasilogl(y, {"s": 1}))
    assert not built


def test_a_moving_volatility_is_the_same_on_both(both):
    y = walked(by_the_recursion(1000, np.random.default_rng(0)))
    plain, compiled = both(lambda: pr.qmleRobust(y, volatility="moving"))
    np.testing.assert_allclose(compiled.to_frame(), plain.to_frame(), 1e-8)
