"""The bad values that mislead even the paper's fit.

The divergence gives no weight to the moves into and out of a run. But it trusts the small moves
within one, and it takes the diffusion at a bad value as it comes.
"""

from collections.abc import Mapping

import numpy as np

from pyuima_robust.arrays import Flags, Floats, Positions
from pyuima_robust.formula.tree import names_in
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.residuals import volatilities_at
from pyuima_robust.objects.model import coefficients
from pyuima_robust.residuals.cleaning import largest_by_chance, outlying_steps, runs_from
from pyuima_robust.residuals.runs import Runs

# The Q of three moves in a row within a run of stuck values. Sound ones go below it once in 4000.
_SLIGHT, _EITHER_SIDE = 0.01, np.array([[-3, -2, -1], [1, 2, 3]])[:, :, None]


def misleading_runs(
    increments: Increments, values: Mapping[str, float], distances: Floats
) -> Runs | None:
    """The runs to leave out if they are stuck or remote, or None where plainly there are none.

    Where the diffusion does not use the state, only a stuck run can matter.
    """
    model = increments.model
    outlying = np.flatnonzero(
        distances > largest_by_chance(increments.count, model.equation_number)
    )
    if not len(outlying):
        return None
    beside = np.take(distances, outlying + _EITHER_SIDE, mode="clip").sum(axis=1)
    slight = outlying[beside.min(axis=0) < _SLIGHT]
    uses_state = set(model.state_variable) & set(names_in(sum(coefficients(model).diffusion, ())))
    if uses_state and (len(slight) or _any_leaps(increments, values, increments.rows[outlying])):
        runs = runs_from(increments, values, outlying_steps(increments, values, distances, False))
        # Nothing shows a lone first value to be bad and not the start of a jump, so it stays.
        runs.bad[0] &= runs.bad[1]
        return runs
    if not len(slight):
        return None
    stuck = runs_from(increments, values, slight).stuck
    return Runs(stuck, stuck)


def _any_leaps(increments: Increments, values: Mapping[str, float], rows: Positions) -> bool:
    """Whether any step from ``rows`` could reach a remote value."""
    series, ends = increments.data.values, np.concatenate([rows, rows + 1])
    inputs = increments.at(ends) | {**values}
    before, after = np.split(np.log2(volatilities_at(increments.model, inputs, len(ends))), 2)
    sample = np.sort(series[:: 1 + len(series) // 200], axis=0)
    spread = sample[-1 - len(sample) // 10] - sample[len(sample) // 10]
    far = np.abs(series[rows + 1] - series[rows]) > spread
    return bool(np.any(far | ~(np.abs(after - before) < 1)))


def remote(increments: Increments, values: Mapping[str, float], bad: Flags) -> Flags:
    """The ``bad`` rows with leverage: beyond the others' range by as much again, or twofold in volatility."""
    series = increments.data.values
    inputs = increments.at(slice(None)) | {**values}
    logs = np.log2(volatilities_at(increments.model, inputs, len(series)))
    found = np.zeros(len(series), bool)
    for measure, margin in ((series, np.ptp(series[~bad], axis=0)), (logs, 1.0)):
        others = measure[~bad & np.isfinite(measure).all(axis=1)]
        low, high = others.min(axis=0) - margin, others.max(axis=0) + margin
        found |= np.any((measure < low) | (measure > high), axis=1)
    return found & bad
