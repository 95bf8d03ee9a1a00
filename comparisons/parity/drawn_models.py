"""Models drawn at random, fitted here and by yuima. It needs R: python -m comparisons.parity.drawn_models [COUNT]"""

import sys
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

import pyuima_robust as pr
from pyuima_robust.errors import collected_warnings

_REVERSIONS = ["-a*x", "-a*x^3", "-a*tanh(x)", "-a*x/sqrt(1 + x^2)"]
_LEVELS = ["b", "b*cos(x)", "b*exp(-x^2)", "b*cos(t)"]
_SHARED = ["-s^2*x", "s", "-g*x"]
_DIFFUSIONS = [
    "s + g*abs(x)",
    "s*exp(g*sin(x))",
    "sqrt(s + g*x^2)",
    "s*(1 + x^2)^(g/2)",
    "s*(1 + t)^g",
]


class Case(NamedTuple):
    path: pr.Yuima
    options: dict[str, Any]


def drawn_case(seed: int) -> Case:
    """Terms in any order, and sometimes a shared or fixed parameter, a bound, small units or jumps."""
    rng = np.random.default_rng(seed)
    shared, jumps, fixes, bounds, small = rng.random(5) < [0.3, 0.25, 0.2, 0.15, 0.1]
    # yuima cannot combine a threshold with time.
    level, diffusion = (str(rng.choice(f[:-1] if jumps else f)) for f in (_LEVELS, _DIFFUSIONS))
    terms = [rng.choice(_REVERSIONS), level, *rng.choice(_SHARED, int(shared))]
    truth = dict(zip("absg", rng.uniform([1, 0.5, 0.4, 0.2], [2, 1, 1, 0.5]), strict=True))
    lower, upper = {"a": -20, "b": -20, "s": 0.05, "g": -1}, dict.fromkeys("absg", 20)
    options: dict[str, Any] = {"joint": bool(rng.integers(2))}
    law: dict[str, Any] = {}
    if small and not (jumps or shared):
        diffusion, truth["s"], lower["s"] = f"100*({diffusion})", truth["s"] / 100, 1e-4
        truth["g"], lower["g"] = truth["g"] / 100, 1e-5
    if "sqrt" in diffusion or "abs" in diffusion:
        lower["g"] = min(0.01, truth["g"] / 10)
    if jumps:
        measure = {"intensity": "k", "df": "dnorm(z, 0, v)"}
        law = {"jump_coeff": str(rng.choice(["1", "0.5", "-1"])), "measure": measure}
        truth |= {"k": 2, "v": 1.5}
        lower, upper = lower | {"k": 0.01, "v": 0.05}, upper | {"k": 50, "v": 50}
        options["threshold"] = 0.45
    if bounds:
        upper["a"] = truth["a"] / 2
    if fixes:
        options["fixed"] = {"b": truth["b"]}
        del lower["b"], upper["b"]
    model = pr.setModel(" + ".join(rng.permutation(terms)), diffusion, **law)
    with collected_warnings():
        path = pr.simulate(model, 1, seed, 0.5, truth, Terminal=10, n=1000)
    return Case(path, options | {"lower": lower, "upper": upper})


def compared(seed: int) -> pr.Comparison:
    path, options = drawn_case(seed)
    with collected_warnings():
        return pr.compare(path, **options)


if __name__ == "__main__":
    causes: Counter[str] = Counter()
    for seed in range(int(sys.argv[1]) if sys.argv[1:] else 200):
        try:
            result = compared(seed)
            causes["agree" if result.agree else result.cause[:60]] += 1
        except pr.BridgeError as error:
            causes[str(error)[:60]] += 1
    for cause, count in causes.most_common():
        print(f"{count:4} {cause}")
