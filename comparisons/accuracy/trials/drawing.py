"""What a seed draws: a family, a sampling, a contamination, and the options that suit them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

import pyuima_robust as pr
from comparisons.accuracy.trials.families import ADDITIVE, FAMILIES, Family

CONTAMINATIONS = (
    "none",
    "spikes",
    "one-sided spikes",
    "run of a code",
    "run in another unit",
    "jumps",
    "jumps and spikes",
    "spiked covariate",
    "bad path",
)
# In standard deviations of a step.
SMALLEST_OUTLIER = 6
CODES = (-999.0, 0.0, 9999.0)
UNITS = (lambda x: x + 273.15, lambda x: x * 100, lambda x: x / 100, lambda x: x * 1000)


@dataclass
class Path:
    """``spreads`` are the standard deviations of the step from each row. ``jumped`` is by step."""

    times: np.ndarray
    values: np.ndarray
    covariate: np.ndarray
    spreads: np.ndarray
    jumped: np.ndarray
    bad: np.ndarray


@dataclass(frozen=True)
class Trial:
    name: str
    contamination: str
    paths: list[Path]
    options: dict
    divergence: str = "holder"

    @property
    def family(self) -> Family:
        return FAMILIES[self.name]

    def observed(self) -> pr.Yuima:
        return self.joined([self.data_of(path, slice(None)) for path in self.paths])

    def told(self) -> pr.Yuima:
        """The data without their bad values, and with the steps that jumped left out."""
        found = []
        for path in (path for path in self.paths if not path.bad.all()):
            rows = np.flatnonzero(~path.bad)
            jumped = np.diff(np.append(0, path.jumped.cumsum())[rows]) > 0
            too_long = np.diff(rows) > self._longest_step()
            found.append(replace(self.data_of(path, rows), skipped=jumped | too_long))
        return self.joined(found)

    def _longest_step(self) -> float:
        """In rows. The oracle steps across bad values only where the coefficients hardly change."""
        if self.name in ("Brownian motion", "trend"):
            return np.inf
        return 1 if self.family.covariate else 3

    def data_of(self, path: Path, rows) -> pr.Data:
        frame = pd.DataFrame(path.values[rows], pd.Index(path.times[rows], name="time"))
        covariates = {"X": path.covariate[rows]} if self.family.covariate else None
        return pr.setData(frame, covariates=covariates)

    def joined(self, paths: list[pr.Data]) -> pr.Yuima:
        data = paths[0] if len(paths) == 1 else pr.pool(paths)
        return pr.setYuima(data, pr.setModel(**self.family.formulas))

    def facts(self) -> dict:
        steps = np.concatenate([np.diff(path.times) for path in self.paths])
        return {
            "family": self.name,
            "contamination": self.contamination,
            "paths": len(self.paths),
            "n": len(steps),
            "step": float(f"{steps.mean() * self.family.rate:.2g}"),
            "bad": int(sum(path.bad.sum() for path in self.paths)),
            "jumps": int(sum(path.jumped.sum() for path in self.paths)),
            "transition": self.options["transition"],
            "divergence": self.divergence,
        }


def between(rng, low, high, size=None):
    """Evenly in the logarithm."""
    return np.exp(rng.uniform(np.log(low), np.log(high), size))


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def draw(seed: int, contamination: str | None = None, moving: bool = False) -> Trial:
    rng = np.random.default_rng(seed)
    # A moving volatility answers a jump, which the oracle is made to leave out.
    drawn = pick(rng, [one for one in CONTAMINATIONS if not (moving and "jumps" in one)])
    contamination = contamination or drawn
    names = [k for k, one in FAMILIES.items() if one.covariate or "covariate" not in contamination]
    family = FAMILIES[name := pick(rng, [k for k in names if k in ADDITIVE or not moving])]

    n, count = int(between(rng, 1000 if moving else 50, 20_000)), 1
    if contamination == "bad path" or rng.random() < 0.2:
        count = int(between(rng, 6, 60))
    n = max(n // count, 10)
    # In relaxation times. A path that reverts spans ten or more, and one that does not at most 40.
    step = between(rng, min(max(0.003, 10 / n / count), 0.5), 0.8)
    if not family.reverts:
        step = min(between(rng, 2, 40) / n, 0.5)
    if moving:
        family = with_recursion(family, step, rng)
    share = between(rng, 0.002, 0.05) if "jumps" in contamination else 0.0
    uneven = rng.random() < 0.3
    paths = [sampled(family, n, step, rng, uneven, share) for _ in range(count)]
    _contaminate(paths, contamination, rng)

    # Euler's bias is about step * sqrt(n) standard errors.
    long_steps = step * np.sqrt(n * count) > 0.5
    options = {"transition": "moments" if long_steps or rng.random() < 0.25 else "euler"}
    options["volatility"] = "moving" if moving else "model"
    divergence = "density-power" if rng.random() < 0.2 else "holder"
    return Trial(name, contamination, paths, options, divergence)


def with_recursion(family: Family, step: float, rng) -> Family:
    """The range of daily prices: a half-life of 10 to 60 steps. ``step`` is in relaxation times."""
    half_life = between(rng, 10, 60) * step / family.rate
    return replace(family, recursion=(half_life, rng.uniform(0.02, 0.05), rng.uniform(0, 0.08)))


def sampled(family: Family, n: int, step: float, rng, uneven=False, share=0.0) -> Path:
    """A ``share`` of the steps end in a jump of one coordinate."""
    lengths = step / family.rate * (rng.uniform(0.3, 1.7, n) if uneven else np.ones(n))
    times, width = np.append(0, lengths.cumsum()), len(family.start)
    covariate = family.covariate(times, rng) if family.covariate else np.zeros(n + 1)
    jumped, jumps = rng.random(n) < share, np.zeros((n, width))
    sizes = between(rng, SMALLEST_OUTLIER, 15, n) * rng.choice([-1, 1], n)
    jumps[np.arange(n), rng.integers(width, size=n)] = jumped * sizes
    z, factors, jumped = family.path(times, covariate, jumps, rng)
    spreads = family.spreads(times, covariate)
    nudge = 1e-6 * np.vstack([spreads, spreads[-1:]]) * factors
    values = family.state(z)
    spreads = np.abs(family.state(z + nudge) - values) / 1e-6
    return Path(times, values, covariate, spreads, jumped, np.zeros(n + 1, bool))


def _contaminate(paths: list[Path], contamination: str, rng) -> None:
    if "spike" in contamination:
        share, largest = between(rng, 0.002, 0.15), between(rng, 10, 1000)
        signs = [pick(rng, [-1, 1])] if "one-sided" in contamination else [-1, 1]
        for path in paths:
            rows = np.flatnonzero(rng.random(len(path.bad)) < share)
            sizes = between(rng, SMALLEST_OUTLIER, largest, len(rows)) * rng.choice(
                signs, len(rows)
            )
            _spike(path, rows, sizes, "covariate" in contamination, rng)
    elif "run" in contamination or contamination == "bad path":
        path = pick(rng, paths)
        rows = slice(None) if contamination == "bad path" else _stretch(len(path.bad), rng)
        coded = "code" in contamination or (contamination == "bad path" and rng.random() < 0.5)
        _overwrite(path, rows, coded, rng)


def _spike(path: Path, rows, sizes, in_covariate: bool, rng) -> None:
    if in_covariate:
        path.covariate[rows] += sizes * path.covariate.std()
    else:
        columns = rng.integers(path.values.shape[1], size=len(rows))
        # By the longer of the two steps beside the value.
        spreads = np.maximum(path.spreads[rows, columns], path.spreads[rows - (rows > 0), columns])
        path.values[rows, columns] += sizes * spreads
    path.bad[rows] = True


def _stretch(count: int, rng) -> slice:
    length = int(between(rng, 1, count / 5 + 1))
    first = pick(rng, [0, count - length, *rng.integers(1, count - length, 3)])
    return slice(first, first + length)


def _overwrite(path: Path, rows: slice, coded: bool, rng) -> None:
    """With the first code or unit, in a random order, that lies far enough from the true values."""
    column = rng.integers(path.values.shape[1])
    true, spreads = path.values[rows, column], path.spreads[rows, column]
    changes = [lambda x, code=code: np.full_like(x, code) for code in CODES] if coded else UNITS
    for k in rng.permutation(len(changes)):
        if (abs(changes[k](true) - true) > SMALLEST_OUTLIER * spreads).all():
            path.values[rows, column], path.bad[rows] = changes[k](true), True
            return
