"""The work that is timed."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

import pyuima_robust as pr
from comparisons.speed import rates

PAPER = "exp((theta1*cos(2*pi*t) + theta2*sin(2*pi*t) + theta3*cos(4*pi*t))/2)"
FIRST_FITS = 30
Action = Callable[[], object]


@dataclass
class Problem:
    model: dict[str, Any]
    truth: dict[str, float]
    start: float
    bounds: tuple[float, float]
    Terminal: float = 1

    def paths(self, count: int, n: int) -> list[pr.Yuima]:
        model = pr.setModel(**self.model)
        return [
            pr.simulate(model, 1, k, None, self.truth, n=n, Terminal=self.Terminal)
            for k in range(count)
        ]

    @property
    def search(self) -> dict[str, Any]:
        sides = zip(("start", "lower", "upper"), (self.start, *self.bounds), strict=True)
        return {side: dict.fromkeys(self.truth, value) for side, value in sides}


PROBLEMS = {
    "the paper's model": Problem({"diffusion": PAPER}, {"theta1": -2, "theta2": 3, "theta3": 0}, 0, (-10, 10)),
    "OU": Problem({"drift": "a*(mu - x)", "diffusion": "s"}, {"a": 2, "mu": 1, "s": 0.5}, 1.5, (0.01, 10), 50),
    "2 states and 3 noises": Problem(
        {"drift": ["-a*x", "-b*y - x"], "diffusion": [["s1*sqrt(1 + x^2)", "r", 0], [0, "s2", 0.5]],
         "solve_variable": ["x", "y"]},
        {"a": 2, "b": 1, "s1": 0.6, "r": 0.5, "s2": 0.8}, 1, (0.01, 10), 50),
}  # fmt: skip
STEPPED = {"drift": "-x", "diffusion": "(2 + 3*x^2)/(1 + x^2)"}


def fitting(estimator: str, name: str, n: int = 5000) -> Action:
    """Robust fits get 1% of spikes."""
    problem, fit = PROBLEMS[name], getattr(pr, estimator)
    paths, search = problem.paths(30 if n <= 5000 else 1, n), problem.search
    if estimator == "qmleRobust":
        paths = [pr.add_spikes(y, seed=k) for k, y in enumerate(paths)]
    turns = itertools.cycle(paths)
    return lambda: fit(next(turns), **search).se


def first_fits(name: str) -> Action:
    """As in a new script, where nothing has been compiled yet."""
    fit = fitting("qmle", name)
    return lambda: [fit() for _ in range(FIRST_FITS)]


def stepping(paths: int, n: int) -> Action:
    return partial(pr.simulate, pr.setModel(**STEPPED), paths, np.random.default_rng(0), n=n)


def windows(count: int, length: int, step: int) -> Action:
    series = np.random.default_rng(0).normal(size=(count - 1) * step + length + 1).cumsum()
    model = pr.setModel(diffusion="sigma")
    return lambda: pr.fit_windows(
        pr.setYuima(pr.setData(series), model), length, step, progress=False
    )


def many_states(estimator: str, size: int, block: int, moving: bool = False) -> Action:
    """The diffusion has triangular blocks, with a parameter for each entry."""
    rng, diffusion, truth = np.random.default_rng(0), [["0"] * size for _ in range(size)], {}
    for i in range(size):
        for j in range(i - i % block, i + 1):
            diffusion[i][j] = f"s{i}_{j}*sqrt(1 + x{i}^2)" if moving else f"s{i}_{j}"
            truth[f"s{i}_{j}"] = rng.uniform(0.3, 0.6) if i == j else rng.uniform(-0.1, 0.1)
    model = pr.setModel([0] * size, diffusion, solve_variable=[f"x{i}" for i in range(size)])
    y = pr.simulate(model, 1, 1, None, truth, n=5000)
    if estimator == "qmleRobust":
        y = pr.add_spikes(y, 0.001, seed=1)
    return lambda: getattr(pr, estimator)(y).se


def by_moments(name: str) -> Action:
    """From the same start, and within the same bounds, as ``peers.with_shoji_ozaki``."""
    diffusion = {"OU": "s", "CIR": "s*sqrt(x)", "CKLS": "s*x^g"}[name]
    model = pr.setModel("b - a*x" if name == "CKLS" else "a*(b - x)", diffusion)
    y = pr.setYuima(pr.setData(rates.monthly(name), rates.STEP), model)
    names = model.parameter.all
    search = {
        "start": {k: {"a": 1.5, "b": 1.5, "s": 1.0, "g": 0.5}[k] for k in names},
        "lower": dict.fromkeys(names, 0.01),
        "upper": {k: 2 if k == "g" else 10 for k in names},
    }
    return lambda: pr.qmle(y, **search, transition="moments").se
