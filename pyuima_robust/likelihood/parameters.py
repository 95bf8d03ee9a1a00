"""The user's starts, bounds and fixed values, checked against one another."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import filterfalse
from typing import Any

import numpy as np

from pyuima_robust.arguments import named_numbers
from pyuima_robust.arrays import Floats
from pyuima_robust.errors import YuimaError, listed, warn
from pyuima_robust.objects.model import Model
from pyuima_robust.optimise.steps import Box


@dataclass(frozen=True)
class Parameters:
    start: Mapping[str, float]
    fixed: Mapping[str, float]
    lower: Mapping[str, float]
    upper: Mapping[str, float]

    @classmethod
    def read(
        cls,
        model: Model,
        start: Any,
        fixed: Any,
        lower: Any,
        upper: Any,
        also: tuple[str, ...] = (),
    ) -> "Parameters":
        """``also`` names parameters that are not the model's own."""
        known = (*model.parameter.all, *also)
        given = cls(
            named_numbers(start, "start", known),
            named_numbers(fixed, "fixed", known),
            named_numbers(lower, "lower", known, infinite_ok=True),
            named_numbers(upper, "upper", known, infinite_ok=True),
        )
        start = dict(given.start)
        for name in known if given.lower or given.upper else ():
            low, high = given.bounds(name)
            if low >= high and name not in given.fixed:
                raise YuimaError(
                    f"The lower bound of {name!r} ({low:g}) is not below its upper bound "
                    f"({high:g}). To hold a parameter at one value, use fixed."
                )
            what, values = ("fixed", given.fixed) if name in given.fixed else ("start", given.start)
            if name in values and not low <= values[name] <= high:
                problem = f"{what}[{name!r}] = {values[name]:g} lies outside its bounds [{low:g}, {high:g}]"
                if name in given.fixed:
                    raise YuimaError(f"{problem}. Move it inside them, or widen them.")
                warn(f"{problem}, so the search starts at the nearer one.")
                start[name] = min(max(start[name], low), high)
        return cls(start, given.fixed, given.lower, given.upper)

    def only(self, names: Collection[str]) -> "Parameters":
        parts = (self.start, self.fixed, self.lower, self.upper)
        return Parameters(*({k: v for k, v in part.items() if k in names} for part in parts))

    def starting_at(self, values: Mapping[str, float]) -> "Parameters":
        """With an earlier fit's ``values`` for the start, where it has any."""
        known = {name: value for name, value in values.items() if math.isfinite(value)}
        return replace(self, start={**self.start, **known})

    def bounds(self, name: str) -> tuple[float, float]:
        return self.lower.get(name, -math.inf), self.upper.get(name, math.inf)

    def free(self, names: Iterable[str]) -> tuple[str, ...]:
        return tuple(filterfalse(self.fixed.__contains__, dict.fromkeys(names)))

    def box(self, names: tuple[str, ...]) -> Box:
        lower = [self.lower.get(name, -math.inf) for name in names]
        return Box(np.array(lower), np.array([self.upper.get(name, math.inf) for name in names]))

    def expect_to_estimate(self, names: tuple[str, ...]) -> None:
        if not names:
            raise YuimaError(
                "The model has no free parameter that this estimator can fit. Write the "
                "coefficients with names, as in diffusion='sigma', or fix fewer of them."
            )
        mentioned = self.free([*self.start, *self.lower, *self.upper])
        if unused := [name for name in mentioned if name not in names]:
            warn(
                f"This fit does not estimate {listed(unused)}, so the start or bounds given for "
                "them have no effect. Jump parameters are fitted by qmle with a threshold."
            )

    def first_start(self, names: tuple[str, ...]) -> Floats:
        """The user's start, completed near 1/2: inside most domains, and unequal to break ties."""
        if all(name in self.start for name in names):
            return np.array([self.start[name] for name in names])
        guess = _staggered(len(names))
        if self.lower or self.upper:
            guess = _inside(guess, self.box(names))
        return np.array([self.start.get(name, guess[k]) for k, name in enumerate(names)])

    def other_starts(self, names: tuple[str, ...], magnitudes: Iterable[float]) -> Iterator[Floats]:
        """Starts of many sizes and signs, the same on every call."""
        box, count = self.box(names), len(names)
        sizes = [1.0, *magnitudes]
        for size in (*sizes, 0.0, 0.1, 10.0, -1.0):
            yield _inside(size * _staggered(count), box)
        for size in sizes:
            for lone in np.eye(count)[:8]:
                yield _inside(size * (lone + 1e-9), box)
        rng = np.random.default_rng(0)
        for _ in range(40):
            signs = rng.choice([1, -1], count, p=[0.75, 0.25])
            yield _inside(signs * rng.choice(sizes, count) * 10 ** rng.uniform(-2, 1, count), box)


def _staggered(count: int) -> Floats:
    return np.array([0.5 - 0.2 * (k * 0.618 % 1) for k in range(count)])


def _inside(point: Floats, box: Box) -> Floats:
    """Move what lies outside the box to a point well inside it, keeping its sign if possible."""
    lower, upper = box
    inside = (lower < point) & (point < upper)
    if inside.all():
        return point
    lower = np.where((point > 0) & (upper > 0), np.maximum(lower, 0), lower)
    upper = np.where((point < 0) & (lower < 0), np.minimum(upper, 0), upper)
    size = np.maximum(np.abs(point), 1e-3)
    moved = np.where(np.isfinite(lower), lower + size * np.maximum(1, np.abs(lower)), np.nan)
    moved = np.where(np.isfinite(lower), moved, upper - size * np.maximum(1, np.abs(upper)))
    between = lower + (upper - lower) * size / (1 + size)
    return np.where(inside, point, np.where(np.isfinite(between), between, moved))
