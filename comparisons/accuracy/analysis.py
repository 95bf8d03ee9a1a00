"""The manual's figures on IC, the lasso and change points, Gaussian beside robust."""

import itertools
import sys
from collections.abc import Callable

import numpy as np
import pandas as pd

import pyuima_robust as pr
from comparisons.accuracy.processes import PROCESSES, summed
from comparisons.publish import markdown, publish
from pyuima_robust.errors import collected_warnings
from pyuima_robust.replication import designs

DIVERGENCES = {"Gaussian": None, "Hölder": "holder", "density-power": "density-power"}
TERMS = ["a*cos(2*pi*t)", "b*sin(2*pi*t)", "c*cos(4*pi*t)", "d*sin(4*pi*t)"]
SUBSETS = [
    f"exp(({' + '.join(terms)})/2)"
    for k in range(1, 5)
    for terms in itertools.combinations(TERMS, k)
]
TRUE_SUBSET = f"exp(({TERMS[0]} + {TERMS[1]})/2)"
COVARIATES = [f"X{k}" for k in range(20)]
WIDE = pr.setModel(
    0, f"exp(({' + '.join(f'b{k}*X{k}' for k in range(20))})/2)", covariates=COVARIATES
)
LIVE = {"b0": 1.0, "b7": -0.5, "b13": 0.25}


def paper_path(rng: np.random.Generator, design: str, rate: float, n: int = 1000) -> pr.Yuima:
    return designs.generate(
        designs.Setting(design, rate, 1 if design == "spike" else None, n), "python", rng
    )


def covariate_path(rng: np.random.Generator, prob: float) -> pr.Yuima:
    columns = dict(zip(COVARIATES, rng.normal(size=(20, 5001)), strict=True))
    truth = dict.fromkeys(WIDE.parameter.all, 0.0) | LIVE
    return pr.add_spikes(
        pr.simulate(WIDE, 1, rng, 0, truth, covariates=columns, n=5000), prob, 1, rng
    )


def stepped(rng: np.random.Generator, levels: list[float], prob: float, n: int = 2000) -> pr.Yuima:
    return pr.add_spikes(
        summed(rng.normal(size=n) * np.repeat(levels, n // len(levels))), prob, n**0.5, rng
    )


def table(
    rows: dict[str, Callable[[], pr.Yuima]],
    judge: Callable[..., float],
    paths: int,
    text: Callable[..., str],
) -> str:
    found = []
    for label, make in rows.items():
        data = [make() for _ in range(paths)]
        found.append(
            {"data": label}
            | {name: text([judge(y, kind) for y in data]) for name, kind in DIVERGENCES.items()}
        )
    return markdown(pd.DataFrame(found))


def share(hits: list[float]) -> str:
    return f"{np.mean(hits):.1%}"


def selection(rng: np.random.Generator, paths: int) -> str:
    designs_ = {"clean": ("clean", 0), "1% spikes": ("spike", 0.01), "5% spikes": ("spike", 0.05)}
    designs_ |= {"1% normal jumps": ("jump-normal", 0.01), "5% gamma jumps": ("jump-gamma", 0.05)}
    rows = {
        label: lambda design=design: paper_path(rng, *design) for label, design in designs_.items()
    }
    return table(
        rows,
        lambda y, kind: (
            pr.IC(None, SUBSETS, y, divergence=kind).best.model.diffusion[0][0] == TRUE_SUBSET
        ),
        paths,
        share,
    )


def shrinkage(rng: np.random.Generator, paths: int) -> str:
    def exact(y: pr.Yuima, kind: str | None) -> bool:
        found = pr.lasso(y, "auto", divergence=kind).lasso
        return set(found.index[found != 0]) == set(LIVE)

    rows = {"clean": lambda: covariate_path(rng, 0), "1% spikes": lambda: covariate_path(rng, 0.01)}
    return table(rows, exact, paths, share)


def level(rng: np.random.Generator, paths: int) -> str:
    rows = {
        f"one σ, {prob:.0%} spikes": lambda prob=prob: stepped(rng, [1], prob)
        for prob in (0, 0.01, 0.05)
    }
    rows |= {
        f"the paper's design, {rate:.0%} spikes": lambda rate=rate: paper_path(
            rng, "spike" if rate else "clean", rate, 2000
        )
        for rate in (0, 0.01, 0.05)
    }
    return table(
        rows,
        lambda y, kind: pr.change_points(y, divergence=kind, max_changes=1).pvalue <= 0.05,
        paths,
        share,
    )


def place(rng: np.random.Generator, paths: int) -> str:
    def error(y: pr.Yuima, kind: str | None) -> float:
        return np.abs(pr.change_points(y, divergence=kind).rows - 1000).min(initial=2000)

    def text(errors: list[float]) -> str:
        found = [one for one in errors if one < 2000]
        return f"{len(found) / len(errors):.0%}, {np.median(found):.0f} steps"

    rows = {
        f"{prob:.0%} spikes": lambda prob=prob: stepped(rng, [1, 1.5], prob)
        for prob in (0, 0.01, 0.05)
    }
    return table(rows, error, paths, text)


def wandering(rng: np.random.Generator, paths: int) -> str:
    rows = []
    for name in ("stochastic volatility", "GARCH"):
        data = [summed(PROCESSES[name](rng, 2000)) for _ in range(paths)]
        usual, allowing = (
            [pr.change_points(y, cov_type=kind) for y in data] for kind in ("model", "hac")
        )
        warned = [any("stand still" in note for note in found.warnings) for found in usual]
        rows.append(
            [
                name,
                f"{np.median(list(map(len, usual))):.0f}",
                share(warned),
                share([len(one) > 0 for one in allowing]),
            ]
        )
    return markdown(
        pd.DataFrame(
            rows, columns=["increments", "median changes", "warns", 'any change under `"hac"`']
        )
    )


STUDIES = {
    "selection": ("selection.md", selection, 400),
    "lasso": ("selection.md", shrinkage, 300),
    "level": ("changes.md", level, 3000),
    "place": ("changes.md", place, 300),
    "wandering": ("changes.md", wandering, 200),
}

if __name__ == "__main__":
    with collected_warnings():
        for name in sys.argv[1:] or STUDIES:
            page, study, paths = STUDIES[name]
            publish(page, name, study(np.random.default_rng(2026), paths))
