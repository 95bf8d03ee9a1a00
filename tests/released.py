"""What release 0.1.0 was asked for when tests/data/released-0.1.0 was made. Keep its inputs."""

import inspect

import numpy as np
import pandas as pd

import pyuima_robust as pr
from pyuima_robust.cli import main
from pyuima_robust.errors import collected_warnings
from tests.examples import ESTIMATORS, OU, OU_TRUTH, observed, ou_path, pair_path, paper_path, walk

JUMPS = {"intensity": "nu", "df": "dnorm(z, m, 1)"}
JUMPY = pr.setModel("-a*x", "s", jump_coeff=1, measure=JUMPS)
JUMPY_TRUTH = {"a": 1, "s": 0.4, "nu": 3, "m": 0.5}


def study():
    def generate(rng):
        return ou_path(rng, n=200)

    scenario = pr.Scenario("ou", generate, ESTIMATORS, OU_TRUTH)
    return pr.monte_carlo(scenario, 3, jobs=1, progress=False)


def objects():
    stamps = pd.date_range("2024-03-09 09:30", periods=81, freq="37min", tz="Europe/Paris")
    model = pr.setModel("m", "s*exp(k*X)", covariates="X", constants={"k": 0.1})
    prices = pd.Series(walk(79), stamps.delete(20), name="P")
    dated = observed(prices, model, covariates={"X": walk(79, seed=1)}, time_unit="h", max_gap="1h")
    jumpy = pr.simulate(JUMPY, true_parameter=JUMPY_TRUTH, seed=3, Terminal=4, n=400)
    spiked = pr.add_spikes(paper_path(n=300), 0.02, seed=1)
    with collected_warnings():
        robust, gaussian = pr.qmleRobust(spiked), pr.qmle(pair_path(n=200))
        return {
            "model": model,
            "jump model": JUMPY,
            "sampling": pr.setSampling(1, 3, 10),
            "uneven sampling": pr.setSampling(grid=[0, 1, 3]),
            "data": dated.data,
            "yuima": dated,
            "path": jumpy,
            "gaussian fit": gaussian,
            "threshold fit": pr.qmle(jumpy, threshold=0.2),
            "holder fit": robust,
            "dated fit": pr.qmleRobust(dated, fixed={"m": 0}, divergence="density-power"),
            "lambda path": pr.lambda_path(spiked, lams=[0.1, 0.5]),
            "outliers": robust.outliers("spike"),
            "kmeans outliers": robust.outliers(method="kmeans"),
            "monte carlo": study(),
            "scenario": pr.Scenario("named", pr.simulate, {"g": pr.qmle, "r": pr.qmleRobust}),
            "comparison": pr.Comparison(gaussian, gaussian, (1.0, 1.0), (0.1, 0.2)),
        }


def surface():
    """Each public call's arguments, each class's attributes, and each command's flags."""

    def arguments(function):
        return [
            [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
            for p in inspect.signature(function).parameters.values()
        ]

    named = {name: getattr(pr, name) for name in pr.__all__ if name != "bridge"}
    named |= {f"bridge.{name}": getattr(pr.bridge, name) for name in pr.bridge.__all__}
    calls, attributes = {}, {}
    for name, item in named.items():
        if inspect.isclass(item) and issubclass(item, Exception):
            attributes[name] = [base.__name__ for base in item.__mro__]
            continue
        calls[name] = arguments(item)
        if inspect.isclass(item):
            public = sorted(
                k for k in {*dir(item), *getattr(item, "__dataclass_fields__", ())} if k[0] != "_"
            )
            attributes[name] = public
            methods = (k for k in public if inspect.isfunction(getattr(item, k, None)))
            calls |= {f"{name}.{k}": arguments(getattr(item, k)) for k in methods}
    flags = {
        name: [flag for p in command.params for flag in (*p.opts, *p.secondary_opts)]
        for name, command in main.commands.items()
    }
    return {"calls": calls, "attributes": attributes, "flags": flags}


def results():
    """Every 50th point of seeded paths, and the estimates and errors of fits to them."""
    paths = {
        "paper": paper_path(),
        "spiked": pr.add_spikes(paper_path(2), seed=2),
        "ou": ou_path(),
        "ou, generator": ou_path(np.random.default_rng(1)),
        "ou, last of 20": ou_path(nsim=20)[-1],
        "ou, uneven": pr.simulate(OU, 1, 1, 0, OU_TRUTH, grid=np.linspace(0, 4, 1001) ** 2),
        "pair": pair_path(),
        "jumps": pr.simulate(JUMPY, 1, 1, 0, JUMPY_TRUTH, Terminal=10, n=2000),
    }
    for law in ("dexp(z, 2)", "dgamma(z, 2, 3)", "dconst(z, 1)"):
        model = pr.setModel("-a*x", "s", jump_coeff=1, measure={"intensity": 2, "df": law})
        truth, rng = {"a": 1, "s": 0.4}, np.random.default_rng(2)
        paths[law] = pr.simulate(model, 2, rng, 0, truth, Terminal=10, n=2000)[1]
    found = {}
    with collected_warnings():
        for name, y in paths.items():
            found[f"{name}: path"] = y.data.values[::50].ravel().tolist()
            for label, estimator in ESTIMATORS.items():
                options = {"threshold": 0.15} if y.model.measure and label == "gaussian" else {}
                fit = estimator(y, **options)
                found[f"{name}: {label}"] = [*fit.coef, *fit.se, fit.min]
    return found
