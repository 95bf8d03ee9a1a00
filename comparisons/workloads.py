"""The work that is timed. It uses only calls that every release has, but for ``fit_windows``."""

import itertools
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

import pyuima_robust as pr

PAPER = "exp((theta1*cos(2*pi*t) + theta2*sin(2*pi*t) + theta3*cos(4*pi*t))/2)"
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
    warnings.simplefilter("ignore", pr.YuimaWarning)
    problem, fit = PROBLEMS[name], getattr(pr, estimator)
    paths, search = problem.paths(30 if n <= 5000 else 1, n), problem.search
    if estimator == "qmleRobust":
        paths = [pr.add_spikes(y, seed=k) for k, y in enumerate(paths)]
    turns = itertools.cycle(paths)
    return lambda: fit(next(turns), **search).se


def stepping(paths: int, n: int) -> Action:
    return partial(pr.simulate, pr.setModel(**STEPPED), paths, np.random.default_rng(0), n=n)


def windows(count: int, length: int) -> Action:
    series = np.random.default_rng(0).normal(size=count * length + 1).cumsum()
    model = pr.setModel(diffusion="sigma")

    def joined(values: Any) -> pr.Yuima:
        return pr.setYuima(pr.setData(values), model)

    if hasattr(pr, "fit_windows"):
        return lambda: pr.fit_windows(joined(series), length, length, progress=False)
    starts = range(0, count * length, length)
    return lambda: [pr.qmleRobust(joined(series[k : k + length + 1])).se for k in starts]
