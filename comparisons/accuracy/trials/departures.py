"""Data that depart from the model, fitted as a user would: following each remedy that a fit names.

python -m comparisons.accuracy.trials.departures              all the trials, for the manual
python -m comparisons.accuracy.trials.departures KIND SEED    one of them, in full
"""

import sys
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import pyuima_robust as pr
from comparisons.accuracy.trials.drawing import between, pick, sampled, with_recursion
from comparisons.accuracy.trials.families import ADDITIVE, FAMILIES, Family
from comparisons.publish import markdown, publish
from pyuima_robust.errors import collected_warnings

# The method was designed on seeds below 110,000.
SEEDS = range(110_000, 110_300)
_MOST_REMEDIES = 4
_OF_DATA = ("delta", "every", "max_gap", "time_unit")
_ONE_STATE = [k for k, one in FAMILIES.items() if len(one.start) == 1 and not one.covariate]
_STEADY = [name for name in _ONE_STATE if "season" not in name]
_LEVELLED = ["OU", "seasonal mean"]


@dataclass(frozen=True)
class Case:
    """All that a user gives: the paths, and the arguments for the data, the model and the fit."""

    family: Family
    paths: list[pd.DataFrame]
    covariates: list
    of_fit: dict
    of_data: dict = field(default_factory=dict)
    of_model: dict = field(default_factory=dict)

    def fit(self) -> pr.Fit:
        pairs = zip(self.paths, self.covariates, strict=True)
        paths = [pr.setData(path, covariates=one, **self.of_data) for path, one in pairs]
        model = pr.setModel(**self.family.formulas | self.of_model)
        options = dict(self.of_fit)
        estimator = pr.qmle if options.pop("estimator") == "gaussian" else pr.qmleRobust
        return estimator(
            pr.setYuima(paths[0] if len(paths) == 1 else pr.pool(paths), model), **options
        )

    def following(self, remedy: dict) -> "Case":
        remedy = dict(remedy)
        paths = [np.log(path) for path in self.paths] if remedy.pop("log", False) else self.paths
        of_data = {name: remedy.pop(name) for name in _OF_DATA if name in remedy}
        of_model = {name: remedy.pop(name) for name in ("drift", "diffusion") if name in remedy}
        changed = self.of_fit | remedy, self.of_data | of_data, self.of_model | of_model
        return Case(self.family, paths, self.covariates, *changed)


def _case(rng, names, n, step, count=1, uneven=False, transition=None, moving=False) -> Case:
    """The transition suits the steps, unless it is given. A path that does not revert spans at most 40."""
    family = FAMILIES[pick(rng, names)]
    step = step if family.reverts else min(step, 40 / n)
    family = with_recursion(family, step, rng) if moving else family
    drawn = [sampled(family, n, step, rng, uneven) for _ in range(count)]
    suited = "moments" if step * np.sqrt(n * count) > 0.3 else "euler"
    return Case(
        family,
        [pd.DataFrame(path.values, pd.Index(path.times, name="time")) for path in drawn],
        [{"X": path.covariate} if family.covariate else None for path in drawn],
        {"estimator": pick(rng, ["gaussian", "holder"]), "transition": transition or suited},
    )


def _length(rng) -> int:
    return int(between(rng, 250, 5000))


def _ample(rng, n: int) -> float:
    """A step with which the path spans 60 relaxation times or more."""
    return between(rng, 60 / n, max(0.3, 60 / n))


def none(rng) -> Case:
    n = _length(rng)
    return _case(rng, list(FAMILIES), n, _ample(rng, n), uneven=rng.random() < 0.3)


def long_steps(rng) -> Case:
    return _case(rng, list(FAMILIES), _length(rng), between(rng, 0.2, 1.5), transition="euler")


def noise(rng) -> Case:
    n = _length(rng)
    case = _case(rng, _ONE_STATE, n, _ample(rng, n))
    (path,) = case.paths
    errors = between(rng, 0.3, 3) * path.diff().std().item() * rng.normal(size=path.shape)
    return replace(case, paths=[path + errors])


def averages(rng) -> Case:
    """Of ten values each."""
    n = _length(rng)
    case = _case(rng, _STEADY, 10 * n, _ample(rng, n) / 10, transition="moments")
    return replace(case, paths=[case.paths[0].rolling(10).mean().iloc[10::10]])


def short_span(rng) -> Case:
    n, names = _length(rng), [name for name in _STEADY if FAMILIES[name].reverts]
    return _case(rng, names, n, between(rng, 1, 15) / n)


def weekends(rng) -> Case:
    """The market moves for 1/252 of a year on each trading day, and is fitted by the calendar."""
    n, name = int(between(rng, 500, 5000)), pick(rng, _STEADY)
    case = _case(rng, [name], n, FAMILIES[name].rate / 252)
    dated = case.paths[0].set_axis(pd.bdate_range("2000", periods=n + 1))
    return replace(case, paths=[dated], of_data={"time_unit": "year"})


def sparse_visits(rng) -> Case:
    """A few visits to each of many subjects, at uneven times."""
    count, visits = int(between(rng, 30, 300)), int(rng.integers(3, 10))
    names = [name for name in _ONE_STATE if FAMILIES[name].reverts]
    return _case(rng, names, visits, between(rng, 0.3, 3), count, uneven=True, transition="euler")


def own_levels(rng) -> Case:
    count, n = int(between(rng, 5, 200)), int(between(rng, 10, 200))
    case = _case(rng, _LEVELLED, n, between(rng, 0.05, 0.5), count)
    spread = between(rng, 0.5, 5) * (2 * case.family.truth["a"]) ** -0.5
    return replace(case, paths=[path + spread * rng.normal() for path in case.paths])


def shift_of_level(rng) -> Case:
    n = _length(rng)
    case = _case(rng, _LEVELLED, n, _ample(rng, n))
    (path,), rate = case.paths, case.family.truth["a"]
    since = (path.index - path.index[int(rng.uniform(0.2, 0.8) * n)]).to_numpy().clip(0)[:, None]
    # The path leaps to its new level, or drifts there.
    share = since > 0 if rng.random() < 0.5 else -np.expm1(-rate * since)
    return replace(case, paths=[path + between(rng, 1, 10) * (2 * rate) ** -0.5 * share])


def moving_volatility(rng) -> Case:
    n = _length(rng)
    return _case(rng, ADDITIVE, n, _ample(rng, n), moving=True)


KINDS = {
    kind.__name__.replace("_", " "): kind
    for kind in (
        none,
        long_steps,
        noise,
        averages,
        short_span,
        weekends,
        sparse_visits,
        own_levels,
        shift_of_level,
        moving_volatility,
    )
}


def fits_in_turn(kind: str, seed: int) -> tuple[Case, list[pr.Fit]]:
    case = KINDS[kind](np.random.default_rng([seed, list(KINDS).index(kind)]))
    with collected_warnings():
        fits = [case.fit()]
        while len(fits) <= _MOST_REMEDIES:
            remedies = [note.remedy for note in fits[-1].warnings if hasattr(note, "remedy")]
            if not remedies:
                break
            for remedy in remedies:
                case = case.following(remedy)
            fits.append(case.fit())
    return case, fits


def judge(kind: str, seed: int) -> dict:
    """By the interval of the diffusion's first parameter, and by that of the drift's."""
    try:
        case, fits = fits_in_turn(kind, seed)
    except pr.YuimaError:  # A refusal is not silent.
        return {"kind": kind, "seed": seed} | dict.fromkeys(
            ["warns", "still warns", "diffusion", "drift"], True
        )
    except Exception as error:  # A traceback is a failing trial too.
        return {
            "kind": kind,
            "seed": seed,
            "diffusion": False,
            "drift": False,
            "error": repr(error),
        }
    names, last = pr.setModel(**case.family.formulas).parameter, fits[-1]
    found = {
        "kind": kind,
        "seed": seed,
        "warns": bool(fits[0].warnings),
        "still warns": bool(last.warnings),
    }
    for part, own in (("diffusion", names.diffusion), ("drift", names.drift or names.diffusion)):
        low, high = last.confint().loc[own[0]]
        found[part] = bool(low < case.family.truth[own[0]] < high or last.warnings)
    return found


def run(kinds, seeds, jobs: int = -1) -> pd.DataFrame:
    return pd.DataFrame(Parallel(jobs)(delayed(judge)(*pair) for pair in product(kinds, seeds)))


def failures(table: pd.DataFrame) -> str:
    """A line for each trial that misses in silence, which reproduces it."""
    failed = table[~(table["diffusion"] & table["drift"])]
    return "\n".join(
        f"python -m comparisons.accuracy.trials.departures '{row.kind}' {row.seed}"
        for row in failed.itertuples()
    )


def summary(table: pd.DataFrame) -> pd.DataFrame:
    columns = {
        "warns": "warns at first",
        "still warns": "warns after the remedies",
        "diffusion": "covers or warns: diffusion",
        "drift": "covers or warns: drift",
    }
    shares = (
        table[list(columns)]
        .astype(float)
        .groupby(table["kind"].rename("departure"), sort=False)
        .mean()
    )
    return shares.map("{:.1%}".format).rename(columns=columns).reset_index()


if __name__ == "__main__":
    if sys.argv[1:]:
        print(*fits_in_turn(sys.argv[1], int(sys.argv[2]))[1], sep="\n\n")
    else:
        found = run(KINDS, SEEDS)
        print(failures(found))
        publish("measurements.md", "remedies", markdown(summary(found)))
