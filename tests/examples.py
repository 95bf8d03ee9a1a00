"""Models and data that several test modules share."""

from dataclasses import replace
from pathlib import Path

import numpy as np

import pyuima_robust as pr
from comparisons.accuracy.diffusions import DIFFUSIONS
from pyuima_robust.errors import collected_warnings

ROOT = Path(__file__).resolve().parent.parent
DATA = ROOT / "tests/data"

PAPER = pr.setModel(diffusion="exp((a*cos(2*pi*t) + b*sin(2*pi*t) + c*cos(4*pi*t))/2)")
PAPER_TRUTH = {"a": -2, "b": 3, "c": 0}
BROWNIAN = pr.setModel(diffusion="sigma")
OU = pr.setModel("a*(mu - x)", "s")
OU_TRUTH = {"s": 0.5, "a": 2, "mu": 1}
PAIR = pr.setModel(
    ["-a*x", "x - b*y"],
    [["s1*sqrt(1 + x^2)", "r", 0], [0, "s2", 0.5]],
    solve_variable=["x", "y"],
)
PAIR_TRUTH = {"s1": 0.6, "r": 0.5, "s2": 0.8, "a": 2, "b": 1}

ESTIMATORS = {
    "gaussian": pr.qmle,
    "holder": pr.qmleRobust,
    "density-power": lambda y, **options: pr.qmleRobust(y, divergence="density-power", **options),
}


def paper_path(seed=1, n=5000, **options):
    return pr.simulate(PAPER, n=n, true_parameter=PAPER_TRUTH, seed=seed, **options)


def ou_path(seed=1, n=2000, Terminal=20, **options):
    return pr.simulate(
        OU, xinit=1, true_parameter=OU_TRUTH, seed=seed, n=n, Terminal=Terminal, **options
    )


def pair_path(seed=1, n=2000, **options):
    return pr.simulate(PAIR, true_parameter=PAIR_TRUTH, seed=seed, n=n, Terminal=10, **options)


def quiet(action, *arguments, **options):
    """The result alone, where the data break the model on purpose."""
    with collected_warnings():
        return action(*arguments, **options)


def walk(n=1000, sigma=1.0, seed=0):
    return np.append(0, np.random.default_rng(seed).normal(0, sigma, n)).cumsum()


def observed(series, model=BROWNIAN, **options):
    return pr.setYuima(pr.setData(series, **options), model)


def exact(name, n, h=1 / 252, seed=0, count=None, jumps=0.0, **truth):
    """A true diffusion, which our simulator had no part in; or a list of ``count``."""
    diffusion = replace(DIFFUSIONS[name], truth=DIFFUSIONS[name].truth | truth)
    model = pr.setModel(**diffusion.formulas)
    paths = diffusion.paths(np.random.default_rng(seed), count or 1, n, h, jumps)
    found = [observed(path, model, delta=h) for path in paths]
    return found if count else found[0]


def overwritten(y, rows, values):
    """A copy with other values of its first state in ``rows``."""
    series = y.data.values.copy()
    series[rows, 0] = values(series[rows, 0]) if callable(values) else values
    return observed(series, y.model, delta=y.sampling.delta)
