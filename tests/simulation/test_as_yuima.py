import numpy as np
import pytest

import pyuima_robust as pr
from pyuima_robust.errors import collected_warnings
from pyuima_robust.replication import designs


def jumpy(df="dnorm(z, 0, 1)", intensity=8, drift="-x", diffusion="0.5", coefficient=1, **others):
    return pr.setModel(drift, diffusion, coefficient, {"intensity": intensity, "df": df}, **others)


LAWS = ["dnorm(z, 1, 2)", "dexp(z, 3)", "dgamma(z, 2.5, 3)", "dunif(z, -1, 2)", "dlnorm(z, 0, 0.5)"]
MODELS = {
    **{f"{df}, {k}": jumpy(df, k) for df in LAWS for k in (0.5, 4.9, 5, 300)},
    "no jumps at all": jumpy(intensity=0),
    "gamma by scale": jumpy("dgamma(z, 20, scale = 0.1)"),
    "Merton": jumpy("dnorm(z, 0, 0.3)", 8, "x", "0.2*x", "x*(exp(z) - 1)", xinit=1),
    "timed coefficient": jumpy(coefficient="t*cos(x)"),
    "jumps alone": jumpy(drift=0, diffusion=0),
    "random start": jumpy(xinit="rnorm(1) + rexp(1)"),
    "fractional": jumpy(hurst=0.7),
    "pair": jumpy(
        drift=["-u", "u"], diffusion=["1", "2"], coefficient=[1, "u/9"], solve_variable=["u", "v"]
    ),
    **{
        design: designs.true_model(designs.Setting(design, 0.05, None, 1000))
        for design in ("jump-normal", "jump-gamma", "jump-diffusion")
    },
}


@pytest.mark.yuima
@pytest.mark.parametrize("name", MODELS)
def test_the_paths_are_yuimas(name):
    model = MODELS[name]
    options = {
        "nsim": 2,
        "seed": len(name),
        "Initial": int(name != "fractional"),
        "delta": 0.005,
        "n": 400,
    }
    options["true_parameter"] = dict.fromkeys(model.parameter.all, 1)
    with collected_warnings():
        sides = pr.simulate(model, as_yuima=True, **options), pr.bridge.simulate(model, **options)
    for ours, theirs in zip(*sides, strict=True):
        np.testing.assert_allclose(ours.data.values, theirs.data.values, rtol=1e-6, atol=1e-6)


def test_the_lost_jumps_are_counted():
    """yuima's own path for this seed, in which two of six jumps share a step."""
    with pytest.warns(pr.YuimaWarning, match="1 of 6 jumps is lost"):
        y = pr.simulate(
            jumpy(intensity=4, drift=0, diffusion=0), seed=3, Terminal=2, n=10, as_yuima=True
        )
    moves = np.diff(y.data.values[:, 0])
    assert list(np.flatnonzero(moves)) == [0, 1, 2, 5, 7]
    assert moves.sum() == pytest.approx(1.17105627, abs=1e-8)


def test_without_jumps_it_changes_nothing():
    model = pr.setModel("-x", 1, xinit="rexp(1)")
    assert pr.simulate(model, 2, 1, as_yuima=True) == pr.simulate(model, 2, 1)


def test_a_narrow_law_keeps_its_sizes():
    y = pr.simulate(jumpy("dnorm(z, 5, 0.1)", 3, 0, 0), seed=1, n=1000, as_yuima=True)
    assert np.diff(y.data.values[:, 0]).max() == pytest.approx(5, abs=0.4)


@pytest.mark.parametrize(
    ("model", "options", "cause"),
    [
        (jumpy("dt(z, 3)"), {}, "sizes from dt.*bridge.simulate"),
        (jumpy(intensity="t"), {}, "depends on time.*bridge.simulate"),
        (pr.setPoisson(3, "dnorm(z)"), {}, "setPoisson.*bridge.simulate"),
        (pr.setModel(0, 1, 1, {"df": "rIG(z, 1, 1)"}), {}, "Lévy.*bridge.simulate"),
        (pr.setModel(0, 1, xinit="rbeta(1, 1, 1)"), {}, "'rbeta'.*bridge.simulate"),
        (jumpy(), {"increment_L": np.zeros(100)}, "increment_L.*bridge.simulate"),
        (jumpy(hurst=0.7), {"Initial": 0.5}, "Initial.*bridge.simulate"),
        (jumpy(), {"grid": [0, 1, 3]}, "uneven"),
        (jumpy(), {"substeps": 2}, "no substeps"),
        (jumpy(), {"seed": None}, "set.seed"),
        (jumpy(), {"seed": np.random.default_rng(1)}, "set.seed"),
        (jumpy(), {"as_yuima": "yes"}, "True or False"),
        (jumpy(intensity=-1), {}, "0 or more"),
        (jumpy("dgamma(z, 0, 1)"), {}, "shape is 0"),
    ],
)
def test_refusals(model, options, cause):
    with pytest.raises(pr.YuimaError, match=cause):
        pr.simulate(model, **{"seed": 1, "as_yuima": True} | options)
