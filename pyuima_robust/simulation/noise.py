"""Draw all that is random in a path: its increments, and then its start."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pyuima_robust import limits
from pyuima_robust.arrays import Floats
from pyuima_robust.errors import YuimaError
from pyuima_robust.laws.streams import Stream
from pyuima_robust.objects.model import Model, sizes_in_coefficient
from pyuima_robust.objects.sampling import step_lengths
from pyuima_robust.simulation.fractional import fractional_noise
from pyuima_robust.simulation.jumps import Jumps, jump_sampler
from pyuima_robust.simulation.request import Request


class Noise(NamedTuple):
    """``increments`` is by path, driver and step, and ``starts`` by path and state.

    ``draw``, if there is one, must be called for each stretch of steps in turn, before it is used.
    """

    increments: Floats
    starts: Floats
    draw: Callable[[slice], None] | None = None


def draw_noise(request: Request, stream: Stream, increment_W: Any, increment_L: Any) -> Noise:
    """The noise of every path.

    Paths are drawn one after another, so the first is the same however many follow.
    """
    model, sampling = request.model, request.sampling
    increments = np.empty((request.paths, model.noise_number, sampling.n))
    one_wiener = increments.shape[:2] == (1, 1) and request.hurst == 0.5 and increment_W is None
    if one_wiener and not model.measure and isinstance(request.xinit, np.ndarray):
        root_step = np.sqrt(step_lengths(sampling))

        # Nothing else is drawn, so one core can draw these while another steps through them.
        def draw(steps: slice) -> None:
            drawn = stream.fill_with_normals(increments[0, 0, steps])
            drawn *= root_step[steps] if root_step.ndim else root_step

        return Noise(increments, request.xinit[None], draw)

    fill_wiener = wiener_filler(request, increment_W)
    sampler, jumps = None, []
    if increment_L is not None:
        given = supplied(increment_L, "increment_L", 1, sampling.n)[0]
        jumps = [given_jumps(model, given)] * request.paths
    elif model.measure:
        sampler = jump_sampler(model, request.parameters, sampling.grid)

    starts = np.empty((request.paths, model.equation_number))
    for path, start in zip(increments, starts, strict=True):
        fill_wiener(path, stream)
        if sampler:
            jumps.append(sampler(stream.generator))
        start[:] = request.start(stream)
    return Noise(with_jumps(model, increments, jumps), starts)


def wiener_filler(request: Request, increment_W: Any) -> Callable[[Floats, Stream], None]:
    """A function that fills in one path's Wiener or fractional increments, by noise and step."""
    sampling, noises = request.sampling, request.model.noise_number
    if increment_W is not None:
        given = supplied(increment_W, "increment_W", noises, sampling.n)

        def fill(path: Floats, stream: Stream) -> None:
            path[:] = given

    elif request.hurst != 0.5:
        fractional = fractional_noise(sampling, request.hurst, request.method)

        def fill(path: Floats, stream: Stream) -> None:
            path[:] = [fractional(stream) for _ in range(noises)]

    else:
        root_step = np.sqrt(step_lengths(sampling))

        def fill(path: Floats, stream: Stream) -> None:
            stream.fill_with_normals(path)
            path *= root_step

    return fill


def given_jumps(model: Model, increments: Floats) -> Jumps:
    steps = np.flatnonzero(increments) if model.measure_type == "CP" else np.arange(len(increments))
    return steps, increments[steps]


def with_jumps(model: Model, wiener: Floats, jumps: list[Jumps]) -> Floats:
    """All the drivers, given the Wiener increments and each path's jumps.

    A driver is a series of increments that a coefficient multiplies. The Wiener processes come first.
    Then one driver holds the sum of each step's jumps. If ``jump_coeff`` needs each size, there is
    instead a pair for the k-th jump of a step: 1 where there is such a jump, and its size.
    """
    if not jumps:
        return wiener
    count, noises, n = wiener.shape
    if sizes_in_coefficient(model):
        return np.concatenate([wiener, _in_pairs(jumps, n)], axis=1)
    drivers = np.empty((count, noises + 1, n))
    drivers[:, :noises] = wiener
    for path, (steps, sizes) in zip(drivers, jumps, strict=True):
        path[noises] = np.bincount(steps, sizes, n)
    return drivers


def _in_pairs(paths: list[Jumps], n: int) -> Floats:
    most = max(1, *(np.bincount(steps, minlength=1).max() for steps, _ in paths))
    remedy = "Use shorter steps, or a jump_coeff that does not hold the jump variable."
    limits.refuse_above(limits.NOISES, most, "jumps in one step", remedy)
    limits.refuse_above(
        limits.PATH_VALUES, 2 * most * n * len(paths), "path values", "Simulate fewer paths."
    )
    drivers = np.zeros((len(paths), most, 2, n))
    for own, (steps, sizes) in zip(drivers, paths, strict=True):
        order = np.argsort(steps, kind="stable")
        steps = steps[order]
        rank = np.arange(len(steps)) - np.searchsorted(steps, steps)
        own[rank, 0, steps], own[rank, 1, steps] = 1, sizes[order]
    return drivers.reshape(len(paths), 2 * most, n)


def supplied(given: Any, what: str, rows: int, n: int) -> Floats:
    try:
        increments = np.atleast_2d(np.asarray(given, dtype=float))
    except (TypeError, ValueError) as error:
        raise YuimaError(f"{what} must be an array of numbers: {error}") from None
    if increments.shape != (rows, n):
        raise YuimaError(
            f"{what} has shape {increments.shape}, but must be {rows} by {n}: "
            "a row for each noise and a column for each step of the sampling, or each substep."
        )
    if not np.isfinite(increments).all():
        step = int(np.argmin(np.isfinite(increments).all(axis=0))) + 1
        raise YuimaError(f"{what} is missing or infinite at step {step}.")
    return increments
