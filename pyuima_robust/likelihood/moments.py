"""Steps' means and variances as numbers, and how many Runge-Kutta steps they need."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pyuima_robust.arrays import Floats, Values
from pyuima_robust.likelihood.increments import ROOT_STEP, Increments, scaled_name
from pyuima_robust.likelihood.residuals import table_of, whitened
from pyuima_robust.likelihood.stiffness import relaxations
from pyuima_robust.likelihood.transition import cells_of, rates_of, step_of

MOST_SUBSTEPS = 12
# In standard errors: how far the error of integration may move the estimates.
_TOLERANCE = 0.05
# The steps on which that error is found: some evenly spaced, and those likeliest to be worst.
_SAMPLE, _WORST = 200, 20


class Moments(NamedTuple):
    """The mean move by step and state, and its variance by step and two states."""

    means: Floats
    variances: Floats

    @classmethod
    def from_table(cls, table: Floats, dimension: int) -> "Moments":
        """``table`` has a column for each mean, and then for each cell of the lower triangle."""
        rows, columns = np.array(cells_of(dimension)).T
        variances = np.empty((len(table), dimension, dimension))
        variances[:, rows, columns] = variances[:, columns, rows] = table[:, dimension:]
        return cls(table[:, :dimension], variances)

    def gaps_to(self, other: "Moments") -> Floats:
        """By step, terms whose squares sum to Fisher's distance between the two normal laws."""
        return self.standardised(other.means - self.means, other.variances - self.variances)

    def standardised(self, of_means: Floats, of_variances: Floats) -> Floats:
        """Changes in the means and variances, as ``gaps_to`` gives them."""

        def over_root(columns: Floats) -> Floats:
            parts = (whitened(one.copy(), self.variances.copy()) for one in columns.swapaxes(0, 1))
            return np.stack(list(parts), axis=2)

        of_variances = over_root(over_root(of_variances)).reshape(len(of_means), -1) / math.sqrt(2)
        return np.hstack([over_root(of_means[:, None])[:, :, 0], of_variances])


def moments_of(steps: Increments, inputs: Mapping[str, Values], share: float = 1.0) -> Moments:
    """Over a ``share`` of each step, by the steps' own transition. ``inputs`` may move their starts."""
    model, lengths = steps.model, np.broadcast_to(share * steps.steps, steps.count)
    step, size = step_of(model, True, steps.substeps), model.equation_number
    at_rest = dict.fromkeys(map(scaled_name, model.state_variable), 0.0)
    at = {**steps.observed, **inputs, **at_rest, ROOT_STEP: np.sqrt(lengths)}
    table = table_of([*step.residuals, *step.variance.values()], at, steps.count)
    found = Moments.from_table(table, size)
    return Moments(
        -found.means * np.sqrt(lengths)[:, None], found.variances * lengths[:, None, None]
    )


def substeps_for(steps: Increments, values: Mapping[str, float]) -> int:
    """The fewest, from those that ``steps`` have, whose error leaves the estimates alone."""
    substeps, (sample, weights) = max(steps.substeps, 1), _sample_of(steps, values)
    while substeps < MOST_SUBSTEPS:
        error = math.sqrt(weights @ squared_errors(sample, values, substeps))
        if error <= _TOLERANCE:
            break
        # The error falls as the fourth power, once the steps are short enough to be stable.
        substeps = math.ceil(substeps * min((error / _TOLERANCE) ** 0.25, 2))
    return min(substeps, MOST_SUBSTEPS)


def _sample_of(steps: Increments, values: Mapping[str, float]) -> tuple[Increments, Floats]:
    """Some of the steps, and how many each stands for."""
    weights, stride = np.zeros(steps.count), 1 + steps.count // _SAMPLE
    weights[::stride] = stride
    for lengths in (relaxations(steps, values), steps.steps) if stride > 1 else ():
        if np.ndim(lengths) and lengths.max() > lengths.min():
            weights[np.argpartition(lengths, -_WORST)[-_WORST:]] = 1
    return steps.where(weights > 0), weights[weights > 0]


def squared_errors(steps: Increments, values: Mapping[str, float], substeps: int) -> Floats:
    """Each step's squared distance from its law under twice the substeps.

    Their sum bounds the square of the shift in the estimates, in standard errors.
    """
    coarse, fine = (_integrated(steps, values, count) for count in (substeps, 2 * substeps))
    return np.fmin(np.square(fine.gaps_to(coarse)).sum(axis=1), 1e6)


def _integrated(steps: Increments, values: Mapping[str, float], substeps: int) -> Moments:
    """As the trees of ``step_of`` would give them, which take far longer to make than this to run."""
    model, width = steps.model, steps.steps / substeps
    names, rates = rates_of(model)
    inputs = {**steps.observed, **values}
    start = np.zeros((len(names), steps.count))
    start[: model.equation_number] = steps.data.values[steps.rows].T

    def slopes(moments: Floats, elapsed: Values) -> Floats:
        time = {model.time_variable: inputs[model.time_variable] + elapsed * width}
        return table_of(
            rates, inputs | dict(zip(names, start + moments, strict=True)) | time, steps.count
        ).T

    moments = np.zeros_like(start)
    for k in range(substeps):
        k1 = slopes(moments, k)
        k2 = slopes(moments + width / 2 * k1, k + 0.5)
        k3 = slopes(moments + width / 2 * k2, k + 0.5)
        moments = moments + width / 6 * (k1 + 2 * (k2 + k3) + slopes(moments + width * k3, k + 1))
    return Moments.from_table(moments.T, model.equation_number)
