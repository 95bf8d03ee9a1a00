"""Draw the increments that drive a path."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyuima_robust import limits
from pyuima_robust.arrays import Floats
from pyuima_robust.errors import YuimaError
from pyuima_robust.formula.codegen import evaluate
from pyuima_robust.objects.measure import Family
from pyuima_robust.objects.model import Model, coefficients
from pyuima_robust.objects.sampling import Sampling, step_lengths
from pyuima_robust.simulation.streams import Seed, integer_seed, r_generator, r_normals


@dataclass(frozen=True)
class CompoundPoisson:
    intensity: float
    family: Family
    arguments: Mapping[str, float]

    @classmethod
    def of(cls, model: Model, parameters: Mapping[str, float]) -> "CompoundPoisson":
        trees = coefficients(model)
        assert trees.intensity is not None
        assert trees.law is not None
        intensity, *values = evaluate([trees.intensity, *trees.law.arguments.values()], parameters)
        if not 0 <= intensity < np.inf:
            raise YuimaError(f"The jump intensity is {intensity:g}. It must be 0 or more.")
        arguments = dict(zip(trees.law.arguments, map(float, values), strict=True))
        for name, value in arguments.items():
            needs_sign = name in trees.law.family.positive
            if not np.isfinite(value) or (needs_sign and value <= 0):
                raise YuimaError(
                    f"In {model.measure['df']}, {name} is {value:g}. "
                    f"It must be {'above 0' if needs_sign else 'finite'}."
                )
        return cls(float(intensity), trees.law.family, arguments)

    def increments(self, generator: np.random.Generator, grid: Floats) -> Floats:
        """The sum of the jumps in each step. Every jump has its own time and size."""
        expected = self.intensity * (grid[-1] - grid[0])
        limits.refuse_above(limits.PATH_VALUES, expected, "expected jumps", "Lower the intensity.")
        count = generator.poisson(expected)
        steps = np.searchsorted(grid[1:-1], generator.uniform(grid[0], grid[-1], count))
        sizes = self.family.draw(generator, count, **self.arguments)
        return np.bincount(steps, weights=sizes, minlength=len(grid) - 1).astype(float, copy=False)


def draw_increments(
    model: Model,
    parameters: Mapping[str, float],
    sampling: Sampling,
    paths: int,
    seed: Seed,
    increment_W: Any,
    increment_L: Any,
) -> Floats:
    """Increments by path, driver and step. The jump process, if any, is the last driver.

    Paths are drawn one after another, so the first is the same however many follow.
    """
    noises, n = model.noise_number, sampling.n
    if seed is None or isinstance(seed, np.random.Generator):
        generator, follow_r = np.random.default_rng(seed), False
    else:
        # With jumps no path can equal yuima's, so the quicker normal sampler serves.
        generator, follow_r = r_generator(integer_seed(seed)), not model.measure

    increments = np.empty((paths, noises + bool(model.measure), n))
    if increment_W is not None:
        increments[:, :noises] = supplied(increment_W, "increment_W", noises, n)
    jumps = None
    if increment_L is not None:
        increments[:, noises:] = supplied(increment_L, "increment_L", 1, n)
    elif model.measure:
        jumps = CompoundPoisson.of(model, parameters)

    root_step = np.sqrt(step_lengths(sampling))
    for path in increments:
        if increment_W is None:
            if follow_r:
                path[:] = r_normals(generator, noises * n).reshape(noises, n)
            else:
                generator.standard_normal(out=path[:noises])
            path[:noises] *= root_step
        if jumps is not None:
            path[noises] = jumps.increments(generator, sampling.grid)
    return increments


def supplied(given: Any, what: str, rows: int, n: int) -> Floats:
    try:
        increments = np.atleast_2d(np.asarray(given, dtype=float))
    except (TypeError, ValueError) as error:
        raise YuimaError(f"{what} must be an array of numbers: {error}") from None
    if increments.shape != (rows, n):
        raise YuimaError(
            f"{what} has shape {increments.shape}, but must be {rows} by {n}: "
            "a row for each noise and a column for each step of the sampling."
        )
    if not np.isfinite(increments).all():
        step = int(np.argmin(np.isfinite(increments).all(axis=0))) + 1
        raise YuimaError(f"{what} is missing or infinite at step {step}.")
    return increments
