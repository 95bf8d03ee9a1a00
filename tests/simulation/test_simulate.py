import numpy as np
import pandas as pd
import pytest

import pyuima_robust as pr
from pyuima_robust.simulation import euler
from tests.examples import OU, OU_TRUTH, ou_path, pair_path, paper_path


def ends(paths):
    return np.array([y.data.values[-1, 0] for y in paths])


def jump_model(df, intensity=50, coefficient=1):
    return pr.setModel(jump_coeff=coefficient, measure={"intensity": intensity, "df": df})


def test_the_papers_path_ends_where_rs_does():
    assert paper_path(seed=1).data.values[-1, 0] == pytest.approx(-1.42351002, abs=5e-9)


@pytest.mark.parametrize("paths", [1, 20])
def test_the_scheme_matches_a_plain_loop(paths, monkeypatch):
    monkeypatch.setattr(euler, "_BLOCK_VALUES", 64)
    model = pr.setModel(
        ["-x + t", "X*x"], [["cos(y)", 0], ["t", "ifelse(x > 0, sqrt(x), 1)"]],
        jump_coeff=["y", 1], measure={"intensity": 0, "df": "dnorm(z)"},
        solve_variable=["x", "y"], covariates="X",
    )  # fmt: skip
    rng = np.random.default_rng(0)
    times, dW, X = rng.uniform(0, 0.02, 151).cumsum(), rng.normal(0, 0.1, (2, 150)), rng.random(151)
    dL = rng.normal(size=150) * (rng.random(150) < 0.05) * (paths == 1)
    state, expected = np.array([0.1, 1]), []
    for j, t in enumerate(times[:-1]):
        x, y = state
        sigma = np.array([[np.cos(y), 0], [t, np.sqrt(x) if x > 0 else 1]])
        drift = np.array([-x + t, X[j] * x]) * (times[j + 1] - t)
        expected.append(state := state + drift + sigma @ dW[:, j] + np.array([y, 1]) * dL[j])
    result = pr.simulate(
        model, paths, xinit=[0.1, 1], grid=times, covariates={"X": X},
        increment_W=dW, increment_L=dL if paths == 1 else None,
    )  # fmt: skip
    last = result if paths == 1 else result[-1]
    np.testing.assert_allclose(last.data.values[1:], expected, atol=1e-12)


@pytest.mark.parametrize("make", [ou_path, pair_path, paper_path])
def test_many_paths_continue_one_stream(make):
    few, many = make(n=200, nsim=2), make(n=200, nsim=30)
    np.testing.assert_allclose(many[0].data.values, make(n=200).data.values, atol=1e-12)
    np.testing.assert_allclose(many[1].data.values, few[1].data.values, atol=1e-12)
    assert len(set(ends(many))) == 30


def test_strong_order_is_one_half():
    model, sizes = pr.setModel("0.5*x", "x"), [16, 64, 256, 1024]
    errors = []
    for dW in np.random.default_rng(0).normal(0, 1 / 32, (300, 1024)):
        paths = [
            pr.simulate(model, xinit=1, n=n, increment_W=dW.reshape(n, -1).sum(1)) for n in sizes
        ]
        errors.append(abs(ends(paths) - np.exp(dW.sum())))
    assert -np.polyfit(np.log(sizes), np.log(np.mean(errors, 0)), 1)[0] == pytest.approx(
        0.5, abs=0.07
    )


def test_order_is_one_without_noise():
    errors = [np.e - ends([pr.simulate(pr.setModel("x"), xinit=1, n=n)])[0] for n in (100, 1000)]
    assert np.log10(errors[0] / errors[1]) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    ("df", "mean", "square"),
    [
        ("dnorm(z, 1, 2)", 1, 5), ("dnorm(z, sd = 2)", 0, 4), ("dexp(z, 2)", 0.5, 0.5),
        ("dgamma(z, 3, 2)", 1.5, 3), ("dgamma(z, scale = 2, shape = 3)", 6, 48), ("dconst(z, 2)", 2, 4),
    ],
)  # fmt: skip
def test_compound_poisson_moments_with_many_jumps_a_step(df, mean, square):
    totals = ends(pr.simulate(jump_model(df), 2000, seed=1, n=5))
    assert totals.mean() == pytest.approx(50 * mean, abs=4 * np.sqrt(50 * square / 2000))
    assert totals.var() == pytest.approx(50 * square, rel=0.13)


def test_jumps_fall_evenly_in_time():
    y = pr.simulate(jump_model("dconst(z, 1)", 100_000), grid=[0, 0.1, 0.4, 1], seed=1)
    np.testing.assert_allclose(np.diff(y.data.values[:, 0]), [10_000, 30_000, 60_000], rtol=0.04)


def test_a_generator_is_drawn_from():
    rng = np.random.default_rng(5)
    first, second = ou_path(rng), ou_path(rng)
    assert first == ou_path(np.random.default_rng(5)) != second


def test_a_yuima_object_lends_its_sampling_and_subsampling_thins():
    fine, coarse = pr.setSampling(Terminal=20, n=2000), pr.setSampling(Terminal=20, n=200)
    y = pr.simulate(pr.setYuima(None, OU, fine), 1, 1, 1, OU_TRUTH, subsampling=coarse)
    np.testing.assert_array_equal(y.data.values, ou_path().data.values[::10])
    assert y.sampling.delta == 0.1


def test_a_bad_path_says_where():
    with pytest.raises(pr.YuimaError, match=r"step 3 \(t = 0.02, x = -0.5\).*'sqrt\(x\)'"):
        pr.simulate(pr.setModel("-100", "sqrt(x)"), xinit=1.5, increment_W=np.zeros(100))
    with pytest.raises(pr.YuimaError, match="Path 1 blows up at step"):
        pr.simulate(pr.setModel("x^3", 1), 20, xinit=50, seed=1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"true_parameter": {"a": 1, "s": 1}}, "no value for 'mu'"),
        ({"true_parameter": {"a": 1, "s": 1, "m": 1}}, "'m', which is not"),
        ({"true_par": {}}, "Did you mean 'true_parameter'"),
        ({"increment_W": np.zeros((100, 1))}, "must be 1 by 100"),
        ({"increment_L": np.zeros(100)}, "no jump_coeff"),
        ({"sampling": pr.setSampling(), "n": 5}, "not both"),
        ({"xinit": [1, 2]}, "2 values"),
        ({"seed": 1.5}, "whole number"),
        ({"nsim": 10**6, "n": 10**4}, "limit"),
        ({"covariates": {"X": np.zeros(101)}}, "no covariate 'X'"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(pr.YuimaError, match=cause):
        pr.simulate(OU, **{"true_parameter": OU_TRUTH, **options})


def test_a_gamma_law_has_a_rate_or_a_scale():
    with pytest.raises(pr.FormulaError, match="Give rgamma a rate or a scale, not both"):
        pr.simulate(pr.setModel(0, 1), xinit="rgamma(1, 4, rate = 100, scale = 2)")
    with pytest.raises(pr.FormulaError, match="Give dgamma a rate or a scale, not both"):
        jump_model("dgamma(z, 4, rate = 100, scale = 2)")


def test_a_jump_law_is_checked():
    with pytest.raises(pr.YuimaError, match="sd is -1"):
        pr.simulate(jump_model("dnorm(z, 0, -1)"))


def test_spikes_have_their_rate_and_size_and_touch_only_their_target():
    data = pr.setData(np.zeros(100_000), covariates={"X": np.zeros(100_000)})
    spiked = pr.add_spikes(data, prob=0.05, sd=3, seed=1)
    sizes = spiked.values[spiked.values != 0]
    assert len(sizes) == pytest.approx(5000, rel=0.06)
    assert sizes.std() == pytest.approx(3, rel=0.04)
    assert not spiked.covariates["X"].any()
    other = pr.add_spikes(data, seed=1, on="covariates")
    assert other.covariates["X"].any()
    assert not other.values.any()
    with pytest.raises(pr.YuimaError, match="on must be one of"):
        pr.add_spikes(ou_path(), on="covariates")


def test_a_labelled_xinit_goes_by_its_labels():
    model = pr.setModel([0, 0], ["1", "1"], solve_variable=["u", "v"])
    for xinit in ({"v": 10, "u": 0}, pd.Series({"v": 10, "u": 0})):
        assert list(pr.simulate(model, xinit=xinit).data.values[0]) == [0, 10]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda y: pr.subsampling(y, np.arange(5)), "Sampling, not a ndarray"),
        (lambda y: pr.add_spikes(y, on=None), "on must be one of"),
        (lambda y: pr.simulate(y.model, xinit={"w": 1}), "xinit names 'w'"),
        (lambda y: pr.setSampling(grid=pd.date_range("2020", periods=5)), "not dates"),
        (lambda y: pr.setModel(0, "rnorm(1)"), "rnorm is random"),
    ],
)
def test_arguments_of_the_wrong_kind(call, cause):
    with pytest.raises(pr.YuimaError, match=cause):
        call(pr.simulate(pr.setModel(0, 1), seed=1))
