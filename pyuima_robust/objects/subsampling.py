"""``subsampling``: observe a path at other times."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyuima_robust.arguments import checks_keywords
from pyuima_robust.arrays import Flags, Floats
from pyuima_robust.errors import YuimaError, listed
from pyuima_robust.laws.draws import random_times
from pyuima_robust.laws.streams import Seed, Stream
from pyuima_robust.objects.data import Data, require_one_path, take_rows
from pyuima_robust.objects.frozen import FrozenDict
from pyuima_robust.objects.sampling import Sampling, from_grid, setSampling
from pyuima_robust.objects.yuima import Yuima, data_of, get_zoo_data, require_type, with_data


@checks_keywords
def subsampling(
    x: Yuima | Data,
    sampling: Sampling | None = None,
    *,
    Initial: float | None = None,
    Terminal: float | None = None,
    n: int | None = None,
    delta: float | None = None,
    grid: ArrayLike | None = None,
    random: Any = None,
    interpolation: str | None = None,
    seed: Seed = None,
) -> Any:
    """Observe ``x`` at the times of ``sampling``, by default the last observation at or before each.

    With a random law for each state, the result is a list of Series, each with its own times.

    Args:
        x: The data, or a model with data.
        sampling: The times at which to observe.
        Initial, Terminal, n, delta, grid, random, interpolation: Build the sampling in place, as
            ``setSampling`` does. What is left open is taken from the data's own span.
        seed: For random times.
    """
    data = data_of(x, "subsampling")
    require_one_path(data, "subsampling")
    require_type(sampling, Sampling, "sampling")
    options = {"Initial": Initial, "Terminal": Terminal, "n": n, "delta": delta, "grid": grid}
    options |= {"random": random, "interpolation": interpolation}
    given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    if bool(given) == (sampling is not None):
        raise YuimaError(f"Give subsampling either a sampling or some of {listed(options)}.")
    if sampling is None:
        if grid is None:
            given.setdefault("Initial", data.sampling.Initial)
            if n is None or delta is None:
                given.setdefault("Terminal", data.sampling.Terminal)
        sampling = setSampling(**given)
    if seed is not None and not sampling.random:
        raise YuimaError("seed belongs to a random sampling, and these times are fixed.")
    return observed_at(x, sampling, Stream(seed) if sampling.random else None)


def observed_at(x: Yuima | Data, sampling: Sampling, stream: Stream | None) -> Any:
    data = data_of(x, "subsampling")
    if not sampling.random:
        return with_data(x, _at(data, sampling, may_repeat=sampling.interpolation == "linear"))
    assert stream is not None
    if len(sampling.random) not in (1, data.values.shape[1]):
        raise YuimaError(
            f"random has {len(sampling.random)} laws for {data.values.shape[1]} series."
        )
    span, parts = (data.sampling.Initial, data.sampling.Terminal), []
    for law in sampling.random:
        times = from_grid(random_times(law, *span, stream))
        times = replace(times, interpolation=sampling.interpolation)
        parts.append(with_data(x, _at(data, times, may_repeat=True)))
    if len(parts) == 1:
        return parts[0]
    return [get_zoo_data(part).iloc[:, k] for k, part in enumerate(parts)]


def _at(data: Data, sampling: Sampling, may_repeat: bool) -> Data:
    """The data at these times. With ``may_repeat``, two of them may share an observation."""
    times = data.sampling.grid
    # Two grids seldom agree to the last bit where they are meant to coincide.
    slack = 1e-6 * (times[-1] - times[0]) / len(times)
    if sampling.Initial < times[0] - slack or sampling.Terminal > times[-1] + slack:
        raise YuimaError(
            f"The subsampling runs from {sampling.Initial:g} to {sampling.Terminal:g}, outside "
            f"the data's {times[0]:g} to {times[-1]:g}. Set its Initial and Terminal within them."
        )
    if sampling.interpolation == "nt":
        rows = np.searchsorted(times, sampling.grid - slack)
    else:
        rows = np.searchsorted(times, sampling.grid + slack, side="right") - 1
    if not may_repeat and (rows[1:] == rows[:-1]).any():
        raise YuimaError(
            "The subsampling is finer than the data, so it would repeat observations and "
            "invent increments of zero. Use a longer step, or resample for data with sessions."
        )
    taken = take_rows(data, rows, sampling)
    if may_repeat and data.skipped is not None:
        # These times may lie within a close, where their values were never observed.
        taken = replace(taken, skipped=_overlapping_skipped(data, sampling.grid, slack))
    if sampling.interpolation != "linear":
        return taken
    values = np.column_stack([np.interp(sampling.grid, times, series) for series in data.values.T])
    covariates = {
        name: np.interp(sampling.grid, times, series) for name, series in data.covariates.items()
    }
    return replace(taken, values=values, covariates=FrozenDict(covariates))


def _overlapping_skipped(data: Data, new_times: Floats, slack: float) -> Flags:
    """Which steps between ``new_times`` overlap a step that the data leave out."""
    assert data.skipped is not None
    times, skipped_before = data.sampling.grid, np.append(0, np.cumsum(data.skipped))
    first_rows = np.searchsorted(times, new_times[:-1] + slack, side="right") - 1
    last_rows = np.searchsorted(times, new_times[1:] - slack)
    return skipped_before[last_rows] > skipped_before[first_rows]
