"""Time this package and real yuima in one run, on the same data, starts and bounds.

Each of our timings is a whole public call with standard errors, on a model already used once and
on a path that it has not seen. yuima's is its ``qmle`` or ``simulate`` alone, timed within R.
The two sides take turns, so that a busy machine slows both. Medians are reported.
"""

import compileall
import json
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
from rpy2 import robjects

import pyuima_robust as pr
from comparisons.publish import ROOT, machine, markdown, publish
from pyuima_robust.bridge.diagnosis import diagnose
from pyuima_robust.likelihood.surface import ContrastSum

N, ROUNDS, CALLS = 5000, 5, 30
PAPER = "exp((theta1*cos(2*pi*t) + theta2*sin(2*pi*t) + theta3*cos(4*pi*t))/2)"
RATIONAL = "(theta1 + theta2*x^2)/(1 + x^2)"


@dataclass
class Work:
    title: str
    model: dict[str, Any]
    truth: dict[str, float]
    start: float
    bounds: tuple[float, float]
    Terminal: float = 1

    def paths(self, count: int, seed: int) -> list[pr.Yuima]:
        model = pr.setModel(**self.model)
        return pr.simulate(model, count, seed, None, self.truth, n=N, Terminal=self.Terminal)

    @property
    def search(self) -> dict[str, Any]:
        sides = zip(("start", "lower", "upper"), (self.start, *self.bounds), strict=True)
        return {side: dict.fromkeys(self.truth, value) for side, value in sides}


WORK = [
    Work("`qmle`, the paper's 3-parameter model in `t`", {"diffusion": PAPER},
         {"theta1": -2, "theta2": 3, "theta3": 0}, 0, (-10, 10)),
    Work(f"`qmle`, `{RATIONAL}`", {"diffusion": RATIONAL}, {"theta1": 2, "theta2": 3}, 5, (0.01, 10)),
    Work("`qmle`, OU with 3 parameters, two stages", {"drift": "a*(mu - x)", "diffusion": "s"},
         {"a": 2, "mu": 1, "s": 0.5}, 1.5, (0.01, 10), 50),
    Work("`qmle`, 2 states and 3 noises, 5 parameters",
         {"drift": ["-a*x", "-b*y - x"], "diffusion": [["s1*sqrt(1 + x^2)", "r", 0], [0, "s2", 0.5]],
          "solve_variable": ["x", "y"]},
         {"a": 2, "b": 1, "s1": 0.6, "r": 0.5, "s2": 0.8}, 1, (0.01, 10), 50),
]  # fmt: skip


def seconds(action: Callable[[], object]) -> float:
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def fit_times(estimator: Callable[..., pr.Fit], work: Work, paths: list[pr.Yuima]) -> list[float]:
    search = work.search
    return [seconds(lambda y=y: estimator(y, **search).se) for y in paths]


def row(title: str, theirs: list[float], ours: list[float]) -> dict[str, str]:
    yuima, python = statistics.median(theirs), statistics.median(ours)
    speed_up = yuima / python
    return {
        "work, n = 5000": title,
        "yuima": f"{yuima:.2f} s",
        "here": f"{1000 * python:.2f} ms",
        "times faster": f"{speed_up:.0f}",
    }


def time_fits(work: Work) -> tuple[dict[str, str], float]:
    theirs, ours = [], []
    for seed in range(ROUNDS):
        first, *others = work.paths(CALLS + 1, seed)
        comparison = pr.compare(first, **work.search)
        if not comparison.agree:
            raise SystemExit(f"{work.title}\n{comparison}")
        theirs.append(comparison.seconds[1])
        ours += fit_times(pr.qmle, work, others)
    return row(work.title, theirs, ours), statistics.median(theirs)


def time_simulation() -> list[dict[str, str]]:
    jumps = {"jump_coeff": 1, "measure": {"intensity": 50, "df": "dnorm(z, 0, 1.7320508)"}}
    model = pr.setModel("x", "(2 + 3*x^2)/(1 + x^2)", **jumps)
    timed = robjects.r('function(m, s) system.time(yuima::simulate(m, sampling = s))[["elapsed"]]')
    in_r = partial(timed, pr.bridge.to_r(model), pr.bridge.to_r(pr.setSampling(n=N)))
    rng = np.random.default_rng(0)
    given = {"increment_W": rng.normal(0, N**-0.5, N), "increment_L": rng.random(N) < 0.01}
    both = [side.simulate(model, n=N, **given).data.values for side in (pr, pr.bridge)]
    np.testing.assert_allclose(*both, atol=1e-10)
    theirs, one, many = [], [], []
    for seed in range(ROUNDS):
        theirs += [in_r()[0] for _ in range(3)]
        one += [seconds(partial(pr.simulate, model, n=N, seed=k)) for k in range(CALLS)]
        many.append(seconds(partial(pr.simulate, model, 1000, seed, n=N)) / 1000)
    return [
        row("`simulate`, the paper's jump diffusion", theirs, one),
        row("the same, for each of 1000 paths", theirs, many),
    ]


def robust_cost() -> str:
    work, times = WORK[0], {"gaussian": [], "holder": [], "density-power": []}
    for seed in range(ROUNDS):
        clean = work.paths(CALLS, seed)
        spiked = [pr.add_spikes(y, seed=k) for k, y in enumerate(clean)]
        times["gaussian"] += fit_times(pr.qmle, work, clean)
        for name in ("holder", "density-power"):
            times[name] += fit_times(partial(pr.qmleRobust, divergence=name), work, spiked)
    base, holder, power = (statistics.median(values) for values in times.values())
    return f"{holder / base:.2f} (Hölder) and {power / base:.2f} (density-power) times `qmle` on the clean path"


def distance_from_floor() -> str:
    """The floor is a fit's passes, each done by one compiled loop for value, gradient and Hessian."""
    import numba

    @numba.njit(fastmath=True)
    def fused(theta: Any, basis: Any, squares: Any) -> Any:
        value, gradient, hessian = 0.0, np.zeros(3), np.zeros((3, 3))
        for x, square in zip(basis, squares):  # noqa: B905
            log_variance = theta[0] * x[0] + theta[1] * x[1] + theta[2] * x[2]
            distance = square * np.exp(-log_variance)
            value += log_variance + distance
            for k in range(3):
                gradient[k] += (1 - distance) * x[k]
                for m in range(k + 1):
                    hessian[k, m] += distance * x[k] * x[m]
        return value, gradient, hessian

    rng, work = np.random.default_rng(0), WORK[0]
    one_pass = partial(fused, rng.random(3), rng.random((N, 3)), rng.random(N))
    compiling = seconds(one_pass)
    each = statistics.median(seconds(one_pass) for _ in range(500))
    paths = work.paths(100, 0)
    whole = statistics.median(fit_times(pr.qmle, work, paths))
    with mock.patch.object(
        ContrastSum, "quadratic", autospec=True, side_effect=ContrastSum.quadratic
    ) as spy:
        fit_times(pr.qmle, work, paths)
    passes = spy.call_count / len(paths)
    return (
        f"{whole / (passes * each):.1f} times the floor of {passes:.1f} passes at {1e6 * each:.0f} µs "
        f"(a numba loop, which takes {compiling:.1f} s to compile)"
    )


def in_new_process(setup: str, statement: str, repeats: int = 5) -> tuple[float, float]:
    """Seconds for ``statement``, and the process's peak memory in GB."""
    program = (
        f"import re, time\n{setup}\nbegan = time.perf_counter()\n{statement}\n"
        "took = time.perf_counter() - began\n"
        r"print([took, int(re.search(r'VmHWM:\s*(\d+)', open('/proc/self/status').read())[1]) * 1024e-9])"
    )
    command = [sys.executable, "-c", program]
    runs = [json.loads(subprocess.check_output(command, cwd=ROOT)) for _ in range(repeats)]
    return statistics.median(run[0] for run in runs), max(run[1] for run in runs)


def other_costs(yuima_rational: float) -> dict[str, str]:
    ours = (
        "import pyuima_robust as pr; pr.qmle, pr.qmleRobust, pr.simulate, pr.setModel, pr.setData"
    )
    walk = (
        "import numpy as np; x = np.random.default_rng(0).normal(0, 1, {n} + 1).cumsum()/{n}**0.5"
    )
    fit = "pr.qmle(pr.setYuima(pr.setData(x, 1/{n}), pr.setModel(diffusion={formula!r}))).se"
    first, _ = in_new_process(f"{ours}; {walk.format(n=N)}", fit.format(n=N, formula=RATIONAL))
    libraries = "import pandas, scipy.linalg, scipy.special"
    baseline, importing = in_new_process("", libraries)[0], in_new_process(libraries, ours)[0]
    command = [sys.executable, "-m", "pyuima_robust", "--help"]
    asking = statistics.median(seconds(partial(subprocess.check_output, command)) for _ in range(5))
    found = {
        "first fit of the second model, compiling included": f"{first:.3f} s (yuima: {yuima_rational:.2f} s)",
        "importing the package and its estimators": f"{importing:.2f} s on top of pandas' and SciPy's {baseline:.2f} s",
        "`pyuima --help`": f"{asking:.2f} s",
    }
    for power in (5, 6, 7):
        setup = f"{ours}; y = pr.simulate(pr.setModel(diffusion={PAPER!r}), 1, 1, 0, {WORK[0].truth}, n=10**{power})"
        runs = [in_new_process(setup, f"pr.{name}(y).se", 3) for name in ("qmle", "qmleRobust")]
        text = (
            f"{runs[0][0]:.2f} s and {runs[1][0]:.2f} s; peak {max(run[1] for run in runs):.2f} GB"
        )
        found[f"`qmle` and `qmleRobust`, 3 parameters, n = 1e{power}"] = text
    return found


def large_models() -> dict[str, str]:
    series = "exp(" + " + ".join(f"b{k}*cos({k}*pi*t)" for k in range(20)) + ")"
    states = [f"x{i}" for i in range(10)]
    rows = [
        [f"s{i}*sqrt(1 + x{i}^2)" if j == i else 0.2 * (j < i) for j in range(10)]
        for i in range(10)
    ]
    specs = {
        "first fit, 20 parameters": {"diffusion": series},
        "first fit, 10 states and 20 parameters": {
            "drift": [f"-a{i}*x{i}" for i in range(10)], "diffusion": rows, "solve_variable": states,
        },
    }  # fmt: skip
    found = {}
    for title, spec in specs.items():
        model = pr.setModel(**spec)
        y = pr.simulate(model, n=N, true_parameter=dict.fromkeys(model.parameter.all, 0.3), seed=1)
        found[title] = f"{seconds(partial(pr.qmle, y)):.2f} s"
    return found


def main() -> None:
    compileall.compile_dir(ROOT / "pyuima_robust", quiet=1)  # As installing a wheel does.
    rows, yuima_seconds = zip(*map(time_fits, WORK), strict=True)
    table = pd.DataFrame([*rows, *time_simulation()])
    others = {"`qmleRobust` on the first model with spikes": robust_cost()}
    others["`qmle` on the first model"] = distance_from_floor()
    others |= other_costs(yuima_seconds[1]) | large_models()
    versions = ", ".join(f"{finding.name} {finding.state}" for finding in diagnose())
    setting = f"Measured on {machine()}, with NumPy {np.__version__}, {versions}."
    costs = pd.DataFrame(others.items(), columns=["also", "measured"])
    publish("speed.md", "speed", "\n\n".join([setting, markdown(table), markdown(costs)]))


if __name__ == "__main__":
    main()
