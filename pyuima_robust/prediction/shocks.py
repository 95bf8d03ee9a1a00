"""The shocks that drive a forecast: the fit's own residuals, or those that its model assumes.

A shock is in units of the volatility, so one with no jump has the variance h over a step h.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pyuima_robust.arrays import Flags, Floats, Values, quietly
from pyuima_robust.formula.codegen import evaluate
from pyuima_robust.formula.printing import number_text
from pyuima_robust.formula.tree import names_in
from pyuima_robust.laws.intensity import quadrature
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.residuals import standardised, table_of
from pyuima_robust.objects.frozen import FrozenDict
from pyuima_robust.objects.model import Model, coefficients, diffusion_alone, sizes_in_coefficient
from pyuima_robust.simulation.jumps import jump_sampler
from pyuima_robust.stages.fitted import Fitted
from pyuima_robust.verdicts.record import Verdicts, touching


class Shocks(NamedTuple):
    """One step's shocks. Each path has a standardised residual, which is not used if it ``jumped``.

    ``sizes`` has a row for each path that did.
    """

    residuals: Floats
    jumped: Flags
    sizes: Floats


@dataclass(frozen=True, eq=False)
class Residuals:
    """A fit's residuals from steps with no jump, and its jumps, which come at ``rate`` per unit time.

    They are kept apart because a jump does not grow with the step in which it falls.
    """

    diffusive: Floats
    jumps: Floats
    rate: float

    @classmethod
    @quietly
    def of(cls, fitted: Fitted, verdicts: Verdicts, threshold: float | None) -> "Residuals":
        increments, residuals = fitted.increments, fitted.residuals
        usable = ~touching(increments, verdicts.bad) & np.isfinite(residuals).all(axis=1)
        jumped = verdicts.jumped[increments.end_rows]
        if threshold is not None:
            jumped = increments.sizes > threshold
        # Jumps keep their mean where the drift was fitted without them.
        in_drift = usable if fitted.verdicts is None and threshold is None else usable & ~jumped
        residuals = residuals - residuals[in_drift].mean(axis=0)
        steps = np.broadcast_to(increments.steps, increments.count)
        scales = np.sqrt(steps)[:, None]
        if fitted.noise:
            scales = np.sqrt(fitted.innovations[1])[:, None] / fitted.volatility
        jumps = (residuals * scales)[usable & jumped]
        return cls(residuals[usable & ~jumped], jumps, len(jumps) / steps[usable].sum())

    def draw(self, rng: np.random.Generator, count: int, step: float) -> Shocks:
        jumped = rng.random(count) < self.rate * step
        residuals = _resampled(self.diffusive, rng, count)
        return Shocks(residuals, jumped, _resampled(self.jumps, rng, jumped.sum()))


def normal_shocks(rng: np.random.Generator, count: int, width: int) -> Shocks:
    return Shocks(rng.standard_normal((count, width)), np.zeros(count, bool), np.empty((0, width)))


def moves_by(root: Floats, shocks: Shocks, step: float) -> Floats:
    """By path and state, what the shocks add over a step whose variance has this Cholesky factor."""
    scaled = shocks.residuals * np.sqrt(step)
    scaled[shocks.jumped] = shocks.sizes
    return np.einsum("nij,nj->ni", root, scaled)


def _resampled(rows: Floats, rng: np.random.Generator, count: int) -> Floats:
    return rows[rng.integers(max(len(rows), 1), size=count)]


@quietly
def moves_across(fitted: Fitted, steps: Flags) -> Floats:
    """The data's moves over some ``steps`` that the fit left out, in units of the volatility."""
    model, data = fitted.increments.model, fitted.increments.data
    # The model's drift says nothing of these steps, so the moves are taken whole.
    across = Increments(diffusion_alone(model), data, np.flatnonzero(steps), int(steps.sum()))
    across = across.with_factors(fitted.increments.factors)
    sizes = standardised(across, fitted.values) * np.sqrt(np.reshape(across.steps, (-1, 1)))
    return sizes[np.isfinite(sizes).all(axis=1)]


def shocks_across(moves: Floats, rng: np.random.Generator, count: int, normal: bool) -> Shocks:
    """Every path jumps across a close, as the data did or by a normal law of the same spread."""
    sizes = _resampled(moves, rng, count)
    if normal:
        spread = moves.T @ moves / len(moves)
        sizes = rng.multivariate_normal(np.zeros(len(spread)), spread, count)
    return Shocks(np.zeros_like(sizes), np.ones(count, bool), sizes)


def has_known_jumps(model: Model, values: Mapping[str, float]) -> bool:
    names = model.parameter
    return bool(model.measure) and all(name in values for name in names.jump + names.measure)


def model_jumps(
    model: Model,
    values: Mapping[str, float],
    inputs: Mapping[str, Values],
    step: float,
    rng: np.random.Generator,
    count: int,
) -> Floats:
    """What the model's own measure adds over one step, by path and state."""
    trees, time = coefficients(model), inputs[model.time_variable]
    if trees.intensity is not None and model.time_variable in names_in([trees.intensity]):
        # The sampler runs along time, and here its steps stand for paths, all at one time.
        times, weights = quadrature(np.array([time]), np.array([step]))
        (rates,) = evaluate([trees.intensity], {**values, model.time_variable: times})
        rate = (rates @ weights).item()
        model = replace(
            model, measure=FrozenDict({**model.measure, "intensity": number_text(rate)})
        )
    paths, sizes = jump_sampler(model, values, step * np.arange(count + 1.0))(rng)
    at = {name: value[paths] if np.ndim(value) else value for name, value in inputs.items()}
    moves = table_of(trees.jump, {**values, **at, model.jump_variable: sizes}, len(paths))
    total = np.zeros((count, model.equation_number))
    np.add.at(total, paths, moves if sizes_in_coefficient(model) else moves * sizes[:, None])
    return total
