"""Step through a finer grid a stretch at a time, and keep only the times asked for."""

import math
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np

from pyuima_robust.arrays import Floats
from pyuima_robust.laws.streams import Stream
from pyuima_robust.objects.frozen import FrozenDict
from pyuima_robust.objects.sampling import Sampling, step_lengths
from pyuima_robust.simulation.euler import Numbering, euler_paths
from pyuima_robust.simulation.jumps import jump_sampler
from pyuima_robust.simulation.noise import Noise, draw_noise, given_jumps, supplied, with_jumps
from pyuima_robust.simulation.request import Request

# The most fine steps of one path, and the most values of all paths, that are held at once.
_STRETCH_STEPS, _GROUP_VALUES = 8192, 2**19


def draw_paths(
    request: Request, stream: Stream, increment_W: Any = None, increment_L: Any = None
) -> Floats:
    """Paths by path, time and state, at the request's times and with its substeps between them."""
    if request.substeps == 1:
        return euler_paths(request, draw_noise(request, stream, increment_W, increment_L))
    model, substeps = request.model, request.substeps
    total = request.sampling.n * substeps
    # Fractional noise remembers all its past, so a path of it cannot be drawn in parts.
    at_once = total <= _STRETCH_STEPS or request.hurst != 0.5
    draw_parts = _at_once if at_once else _in_stretches
    width = max(model.equation_number, model.noise_number)
    group_size = max(1, _GROUP_VALUES // ((total if at_once else _STRETCH_STEPS) * width))
    paths = np.empty((request.paths, request.sampling.n + 1, model.equation_number))
    for first_path in range(0, request.paths, group_size):
        kept = paths[first_path : first_path + group_size]
        group, done = replace(request, paths=len(kept)), 0
        for part, noise in draw_parts(group, stream, increment_W, increment_L):
            fine = euler_paths(part, noise, Numbering(request.paths, first_path, done, substeps))
            noise.starts[:] = fine[:, -1]  # For the next stretch.
            row = math.ceil(done / substeps)  # The first of the request's times in this stretch.
            observed = fine[:, row * substeps - done :: substeps]
            kept[:, row : row + observed.shape[1]] = observed
            done += part.sampling.n
    return paths


def finer(request: Request, first: int, last: int) -> Request:
    """The request for the substeps from ``first`` to ``last``. Covariates hold their last value."""
    grid, delta = request.sampling.grid, request.sampling.delta
    rows, within = np.divmod(np.arange(first, last + 1), request.substeps)
    lengths = grid[np.minimum(rows + 1, len(grid) - 1)] - grid[rows]
    times = grid[rows] + lengths * within / request.substeps
    return replace(
        request,
        sampling=Sampling(times, None if delta is None else delta / request.substeps),
        covariates=FrozenDict({name: series[rows] for name, series in request.covariates.items()}),
        substeps=1,
    )


def _at_once(
    request: Request, stream: Stream, increment_W: Any, increment_L: Any
) -> Iterator[tuple[Request, Noise]]:
    fine = finer(request, 0, request.sampling.n * request.substeps)
    noise = draw_noise(fine, stream, increment_W, increment_L)
    yield fine, noise._replace(starts=noise.starts.copy())


def _in_stretches(
    request: Request, stream: Stream, increment_W: Any, increment_L: Any
) -> Iterator[tuple[Request, Noise]]:
    """The stretches share one array of starts, which the caller moves on.

    Each Wiener process reads the stream from the place where it would begin on the whole fine grid.
    """
    model, total = request.model, request.sampling.n * request.substeps
    noises = model.noise_number
    if increment_W is not None:
        increment_W = supplied(increment_W, "increment_W", noises, total)
    if increment_L is not None:
        increment_L = supplied(increment_L, "increment_L", 1, total)
    starts = np.empty((request.paths, model.equation_number))
    wiener_streams, jump_generators = [], []
    for start in starts:
        if increment_W is None:
            wiener_streams += [_set_aside(stream, total) for _ in range(noises)]
        if model.measure:
            jump_generators.append(np.random.default_rng(stream.generator.integers(2**63, size=2)))
        start[:] = request.start(stream)

    for first in range(0, total, _STRETCH_STEPS):
        last = min(first + _STRETCH_STEPS, total)
        part = finer(request, first, last)
        wiener = np.empty((request.paths, noises, last - first))
        if increment_W is None:
            for own, row in zip(wiener_streams, wiener.reshape(-1, last - first), strict=True):
                own.fill_with_normals(row)
            wiener *= np.sqrt(step_lengths(part.sampling))
        else:
            wiener[:] = increment_W[:, first:last]
        jumps = []
        if increment_L is not None:
            jumps = [given_jumps(model, increment_L[0, first:last])] * request.paths
        elif model.measure:
            sampler = jump_sampler(model, request.parameters, part.sampling.grid)
            jumps = [sampler(generator) for generator in jump_generators]
        yield part, Noise(with_jumps(model, wiener, jumps), starts)


def _set_aside(stream: Stream, count: int) -> Stream:
    """A stream that will give the next ``count`` normals, which ``stream`` itself passes over."""
    own = deepcopy(stream)
    for first in range(0, count, _STRETCH_STEPS):
        stream.skip_normals(min(_STRETCH_STEPS, count - first))
    return own
