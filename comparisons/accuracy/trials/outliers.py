"""Robust fits beside the oracle, which is the Gaussian fit that is told what is bad.

python -m comparisons.accuracy.trials.outliers         all the trials, for the manual
python -m comparisons.accuracy.trials.outliers SEED    one of them, in full. Add "moving" for one of those
"""

import re
import sys

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import pyuima_robust as pr
from comparisons.accuracy.trials.drawing import draw
from comparisons.publish import markdown, publish
from pyuima_robust.errors import collected_warnings

# The method was designed on seeds below 120,000.
SEEDS, CLEAN_SEEDS, MOVING_SEEDS = (
    range(120_000, 122_000),
    range(130_000, 131_000),
    range(140_000, 140_400),
)
NEAR, FAR = 1, 5
_TRUE_CAUSE = re.compile("bad values|outliers", re.IGNORECASE)


def fits(trial) -> tuple[pr.Fit, pr.Fit]:
    with collected_warnings():
        fit = pr.qmleRobust(trial.observed(), divergence=trial.divergence, **trial.options)
        return fit, pr.qmle(trial.told(), **trial.options)


def gap(fit: pr.Fit, other: pr.Fit) -> float:
    """Between the estimates that differ most, in the other's standard errors."""
    gaps = ((fit.coef - other.coef).abs().fillna(np.inf) / other.se).dropna()
    return float(gaps.max())


def judge(seed: int, contamination: str | None = None, moving: bool = False) -> dict:
    trial = draw(seed, contamination, moving)
    found = {
        "seed": seed,
        "moving": moving,
        **trial.facts(),
        "gap": np.inf,
        "warned": False,
        "error": "",
    }
    try:
        fit, oracle = fits(trial)
        found |= {"gap": gap(fit, oracle), "warned": any(map(_TRUE_CAUSE.search, fit.warnings))}
        with collected_warnings():
            cleaned = fit.cleaned()
            found["dropped"] = len(fit.data) - len(cleaned)
            if fit.transition == "moments" and not moving:
                found["cleaned gap"] = gap(pr.qmle(cleaned, transition="moments"), fit)
    except Exception as error:  # A traceback is a failing trial too.
        found["error"] = repr(error)
    return found


def run(seeds, contamination: str | None = None, jobs: int = -1, moving=False) -> pd.DataFrame:
    trials = (delayed(judge)(seed, contamination, moving) for seed in seeds)
    table = pd.DataFrame(Parallel(jobs)(trials))
    table["near"] = table["gap"] <= NEAR
    table["right"] = table["near"] | table["warned"]
    table["far in silence"] = ~(table["gap"] <= FAR) & ~table["warned"]
    return table


def failures(table: pd.DataFrame) -> str:
    """A line for each failing trial, which reproduces it."""
    lines = (
        f"python -m comparisons.accuracy.trials.outliers {row.seed}{' moving' * row.moving}  "
        f"# {row.gap:.3g} s.e. off: {row.family}, {row.contamination}, n = {row.n}, {row.transition} {row.error[:80]}"
        for row in table[~table["right"]].sort_values("gap").itertuples()
    )
    return "\n".join(lines)


def summary(table: pd.DataFrame) -> pd.DataFrame:
    both = pd.concat([table, table.assign(contamination="all")])
    groups = both.groupby("contamination", sort=False)
    shares = groups[["near", "right", "far in silence"]].mean().map("{:.1%}".format)
    shares.columns = ["within 1 s.e.", "within 1 s.e., or warned", "over 5 s.e. off in silence"]
    return pd.concat([groups.size().rename("trials"), shares], axis=1).reset_index()


def show(seed: int, moving: bool) -> None:
    trial = draw(seed, moving=moving)
    print(trial.facts(), *fits(trial), sep="\n\n")


def main() -> None:
    table, clean = run(SEEDS), run(CLEAN_SEEDS, "none")
    moving = run(MOVING_SEEDS, moving=True)
    print(failures(table), failures(moving), sep="\n")
    moving = moving.assign(contamination="all, with a moving volatility")
    rows = pd.concat([summary(table), summary(moving)[:1]])
    gaps = table["cleaned gap"].dropna()
    publish(
        "measurements.md",
        "trials",
        f"{markdown(rows)}\n\nOf {len(clean)} more trials with no contamination, "
        f"{(clean['dropped'] > 0).mean():.1%} lose a row. Over the {len(gaps)} fits by "
        f'`"moments"`, `qmle` of `cleaned()` is at most {gaps.max():.2g} s.e. from the robust fit.',
    )


if __name__ == "__main__":
    show(int(sys.argv[1]), "moving" in sys.argv) if sys.argv[1:] else main()
