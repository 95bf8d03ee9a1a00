"""The paper's simulation designs (its Section 4), as scenarios."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np

from pyuima_robust import bridge
from pyuima_robust.estimation.fit import Fit, make_fit
from pyuima_robust.estimation.request import prepare
from pyuima_robust.likelihood.contrasts import DIVERGENCES
from pyuima_robust.objects.model import Model
from pyuima_robust.objects.sampling import Sampling, setSampling
from pyuima_robust.objects.set_model import setModel
from pyuima_robust.objects.yuima import Yuima, setYuima
from pyuima_robust.replication.study import Scenario
from pyuima_robust.simulation.simulate import simulate
from pyuima_robust.simulation.spikes import add_spikes
from pyuima_robust.stages.run import run, run_each

ENGINES: dict[str, Callable[..., Yuima]] = {"python": simulate, "yuima": bridge.simulate}
PAPER_DIVERGENCES = ("density-power", "holder")
RIGHT_END = "gaussian, right end"

_WIENER = "exp((theta1*cos(2*pi*{t}) + theta2*sin(2*pi*{t}) + theta3*cos(4*pi*{t}))/2)"
_RATIONAL = "(theta1 + theta2*x^2)/(1 + x^2)"
_NORMAL, _GAMMA = "dnorm(z, 0, sqrt(3))", "dgamma(z, 1, 1)"
_LAWS = {"jump-normal": _NORMAL, "jump-gamma": _GAMMA, "jump-diffusion": _NORMAL}
# The published clean means are those of paths observed at every tenth step (docs/errata.md).
_REFINEMENT = 10


@dataclass(frozen=True)
class Setting:
    """One of the paper's 22 scenarios. ``rate`` is the spikes or jumps for each observation."""

    design: str
    rate: float
    spike_var: float | None
    n: int

    @property
    def name(self) -> str:
        variance = f"-var{self.spike_var:g}" if self.spike_var else ""
        return f"{self.design}{f'-{self.rate:g}' if self.rate else ''}{variance}-n{self.n}"

    @property
    def wiener(self) -> bool:
        return self.design != "jump-diffusion"

    @property
    def truth(self) -> dict[str, float]:
        values = (-2.0, 3.0, 0.0) if self.wiener else (2.0, 3.0)
        return {f"theta{k}": value for k, value in enumerate(values, 1)}

    @property
    def search(self) -> dict[str, Any]:
        """The paper's start and bounds."""
        start, lower = (0, -10) if self.wiener else (5, 0)
        sides = {"start": start, "lower": lower, "upper": 10}
        return {side: dict.fromkeys(self.truth, value) for side, value in sides.items()}


@cache
def fitted_model(wiener: bool, lead: float = 0.0) -> Model:
    time = f"(t + {lead!r})" if lead else "t"
    return setModel(diffusion=_WIENER.format(t=time) if wiener else _RATIONAL)


@cache
def true_model(setting: Setting) -> Model:
    jumps: dict[str, Any] = {}
    if law := _LAWS.get(setting.design):
        jumps = {"jump_coeff": 1, "measure": {"intensity": setting.rate * setting.n, "df": law}}
    return setModel(0 if setting.wiener else "x", fitted_model(setting.wiener).diffusion, **jumps)


@cache
def _sampling(n: int) -> Sampling:
    return setSampling(n=n)


def generate(setting: Setting, engine: str, rng: np.random.Generator) -> Yuima:
    """One data set, joined to the model that the paper fits: no drift and no jumps."""
    path = ENGINES[engine](
        true_model(setting),
        seed=rng,
        true_parameter=setting.truth,
        sampling=_sampling(setting.n * (_REFINEMENT if setting.wiener else 1)),
        subsampling=_sampling(setting.n) if setting.wiener else None,
    )
    if setting.spike_var:
        path = add_spikes(path, setting.rate, math.sqrt(setting.spike_var), rng)
    return setYuima(path.data, fitted_model(setting.wiener))


def label(estimator: str, lam: float | None) -> str:
    return estimator if estimator == "gaussian" else f"{estimator} {lam:g}"


# The designs are known, so their fits are not reviewed for a wrong model.
def _gaussian_fit(setting: Setting, y: Yuima) -> Fit:
    return make_fit(run(*prepare("qmle", {"yuima": y, **setting.search})))


def _robust_fits(
    setting: Setting, first: str, second: str, lams: list[float], y: Yuima
) -> list[Fit]:
    """What ``lambda_path`` gives for two divergences. They share a start, which is found once."""
    recipe, increments = prepare("qmleRobust", {"yuima": y, **setting.search})
    # Downwards, so that each small lambda starts from a fit that outliers have not moved.
    pairs = [(DIVERGENCES[name], lam) for name in (second, first) for lam in reversed(lams)]
    recipes = [replace(recipe, kind=kind, lam=lam) for kind, lam in pairs]
    return [make_fit(outcome) for outcome in reversed(run_each(recipes, increments))]


def _right_end_fit(setting: Setting, y: Yuima) -> Fit:
    return _gaussian_fit(setting, setYuima(y.data, fitted_model(True, lead=1 / setting.n)))


def scenario(setting: Setting, lams: list[float], engine: str) -> Scenario:
    names = tuple(label(divergence, lam) for divergence in PAPER_DIVERGENCES for lam in lams)
    estimators: dict[Any, Any] = {
        "gaussian": partial(_gaussian_fit, setting),
        names: partial(_robust_fits, setting, *PAPER_DIVERGENCES, lams),
    }
    if setting.design == "clean":
        estimators[RIGHT_END] = partial(_right_end_fit, setting)
    return Scenario(setting.name, partial(generate, setting, engine), estimators, setting.truth)
