"""Warn of paths that are not what their model means: a stray start, or steps that are too long."""

from functools import lru_cache

import numpy as np

from pyuima_robust.arrays import Floats, Values
from pyuima_robust.errors import warn
from pyuima_robust.formula.tree import names_in
from pyuima_robust.objects.model import Model, coefficients
from pyuima_robust.objects.yuima import Yuima
from pyuima_robust.simulation.coarseness import euler_error, substeps_needed
from pyuima_robust.simulation.request import Request

# The ``euler_error`` above which there is a warning. An OU process with the rate a reaches it at
# steps of 0.25/a, where its standard deviation is 7% too high.
_NOTABLE_ERROR = 0.125
# Where along the paths to look. Uneven, so as not to fall in step with a season.
_PLACES = np.arange(1, 12) * 0.6180339887 % 1


def warn_of_default_start(holder: Yuima) -> None:
    """Warn if a start of 0 lies outside the data's range, and several moves from their first row."""
    model, data = holder.model, holder.data
    if model is None or data is None or set(model.xinit) != {"0"}:
        return
    values = data.values
    one_sided = (values.min(axis=0) > 0) | (values.max(axis=0) < 0)
    first_moves = np.median(np.abs(np.diff(values[:21], axis=0)), axis=0)
    if (one_sided & (np.abs(values[0]) > 3 * first_moves)).any():
        first = ", ".join(f"{value:.6g}" for value in values[0])
        xinit = first if values.shape[1] == 1 else f"[{first}]"
        warn(
            f"As in yuima, the path starts at the model's default of 0, far from the data's {first}. "
            f"Give xinit={xinit}, or use fit.simulate() for paths like the data."
        )


def coarse_steps(request: Request, paths: Floats) -> str:
    """Advice where the steps are too long for the drift along ``paths``, and otherwise nothing."""
    model, grid = request.model, request.sampling.grid
    if not _drift_feeds_back(model):
        return ""
    rows = (_PLACES * (paths.shape[1] - 1)).astype(int)
    states = paths[np.arange(len(rows)) % len(paths), rows]
    values: dict[str, Values] = {name: series[rows] for name, series in request.covariates.items()}
    values[model.time_variable] = grid[rows]
    values |= request.parameters
    steps, horizon = grid[rows + 1] - grid[rows], grid[-1] - grid[0]
    error = euler_error(model, values, states, steps, horizon)
    if error <= _NOTABLE_ERROR * request.substeps * (1 + 1e-6):
        return ""
    return (
        "Euler's steps are too long for this drift, so the path does not have the model's law. "
        f"Give substeps={substeps_needed(error)}, which keeps the same times."
    )


@lru_cache(maxsize=128)
def _drift_feeds_back(model: Model) -> bool:
    return not set(model.state_variable).isdisjoint(names_in(coefficients(model).drift))
