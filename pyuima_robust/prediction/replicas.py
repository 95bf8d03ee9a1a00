"""Paths of the fitted model at the data's own times, from the data's start."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from pyuima_robust import limits
from pyuima_robust.arrays import Flags, Floats, Positions, quietly
from pyuima_robust.errors import YuimaError, listed, warn
from pyuima_robust.formula.derivatives import gradients
from pyuima_robust.formula.tree import ZERO
from pyuima_robust.laws.streams import Stream
from pyuima_robust.likelihood.factor import moves
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.noise_filter import noise_in
from pyuima_robust.likelihood.residuals import table_of
from pyuima_robust.objects.data import Data, paths_of
from pyuima_robust.objects.frozen import FrozenDict
from pyuima_robust.objects.model import Model, coefficients, without_jumps
from pyuima_robust.objects.sampling import Sampling, step_lengths
from pyuima_robust.prediction.domain import Domain, domain_of
from pyuima_robust.prediction.moving_paths import draw_moving
from pyuima_robust.prediction.taming import ceiling_of
from pyuima_robust.simulation.coarseness import TOLERANCE, euler_error
from pyuima_robust.simulation.request import Request
from pyuima_robust.simulation.substeps import draw_paths

_MOST_SUBSTEPS = 1000


@dataclass(frozen=True, eq=False)
class Replicator:
    """Draws data like ``data``.

    Attributes:
        parts: For each pooled path, what to simulate, and which of those times are the data's.
        noise: The standard deviation of the noise on each value.
        moving: Whether the volatility moves.
    """

    data: Data
    parts: list[tuple[Request, Positions | slice]]
    domain: Domain
    noise: float
    moving: bool

    @classmethod
    def of(cls, sound: Increments, values: Mapping[str, float], spikes: Flags) -> "Replicator":
        """``sound`` are the steps that the fit trusted, and ``spikes`` the rows from which no path may start."""
        data, noise = sound.data, noise_in(sound.model, values)
        domain, longest = domain_of(sound, values), _longest_substep(sound, values)
        model = _with_known_jumps(sound.model, values)
        model = ceiling_of(sound, values).imposed_on(model, min(longest, np.max(sound.steps)))
        model, parts, first = domain.mirrored(model), [], 0
        for path in paths_of(data):
            own = ~spikes[first : first + len(path)]
            # A path with no sound value at all starts where the first sound one does.
            start = path.values[own.argmax()] if own.any() else data.values[spikes.argmin()]
            parts.append(_request(model, values, path, start, longest))
            first += len(path)
        return cls(data, parts, domain, noise, moves(sound.model, values))

    def draw(self, count: int, stream: Stream) -> list[Data]:
        limits.refuse_above(limits.PATHS, count, "paths", "Simulate them in batches.")
        size = count * self.data.values.size
        limits.refuse_above(limits.PATH_VALUES, size, "path values", "Simulate fewer paths.")
        try:
            pieces = [
                draw_moving(request, rows, count, stream)
                if self.moving
                else draw_paths(replace(request, paths=count), stream)[:, rows]
                for request, rows in self.parts
            ]
        except YuimaError as error:
            # The scheme's own advice is about arguments, and formulas, that the user did not give.
            place = re.split(r"(?<=\))[:.] ", str(error))[0].removesuffix(".")
            raise YuimaError(
                f"The fitted model cannot be simulated. {place}. Check that its drift is stable, "
                "and that it is defined wherever a path may go."
            ) from None
        paths = self.domain.reflect(np.concatenate(pieces, axis=1))
        if self.noise:
            paths += self.noise * stream.normals(*paths.shape)
        return [replace(self.data, values=path, _original=None, source=None) for path in paths]


def _with_known_jumps(model: Model, values: Mapping[str, float]) -> Model:
    names = model.parameter
    unknown = [name for name in names.jump + names.measure if name not in values]
    if not unknown:
        return model
    warn(
        f"The fit did not estimate the jumps' {listed(unknown)}, so these paths have no jumps. "
        "Give those values to the fit with fixed=."
    )
    return without_jumps(model)


def _request(
    model: Model, values: Mapping[str, float], path: Data, start: Floats, longest: float
) -> tuple[Request, Positions | slice]:
    """Every step gets the substeps that the shortest needs, and longer ones are cut up first."""
    sampling = path.sampling
    covariates = {name: path.covariates[name] for name in model.covariates}
    needed = np.ceil(np.round(step_lengths(sampling) / longest, 4)).clip(1, _MOST_SUBSTEPS)
    substeps = int(needed.min())
    kept: Positions | slice = slice(None)
    if needed.max() > substeps:
        pieces = np.ceil(needed / substeps).astype(np.intp)
        kept = np.append(0, pieces.cumsum())
        limits.refuse_above(limits.PATH_VALUES, kept[-1], "substeps", "Fit a shorter stretch.")
        sampling = Sampling(np.interp(np.arange(kept[-1] + 1), kept, sampling.grid), None)
        covariates = {name: one.repeat([*pieces, 1]) for name, one in covariates.items()}
    request = Request(
        model=model,
        paths=1,
        parameters=dict(values),
        xinit=start,
        sampling=sampling,
        observed_at=None,
        covariates=FrozenDict(covariates),
        hurst=0.5,
        method="WoodChan",
        substeps=substeps,
    )
    return request, kept


@quietly
def _longest_substep(increments: Increments, values: Mapping[str, float]) -> float:
    """The step at which Euler's error in a variance is 1%, and under a quarter of its standard error.

    The error grows in proportion to the step. It comes from the drift's slope, from the
    diffusion's (a step of ``s*x`` lacks s^2 h/2 of its variance), and from change in time.
    """
    model, trees = increments.model, coefficients(increments.model)
    # At golden intervals, so as not to fall in step with a season.
    places = (np.arange(1, 52) * 0.6180339887 % 1 * increments.count).astype(np.intp)
    rows, step = increments.rows[places], float(np.median(increments.steps))
    inputs = increments.at(rows) | {**values}
    span = float(np.mean(increments.steps)) * increments.count
    errors = [euler_error(model, inputs, increments.data.values[rows], step, span)]

    later = inputs | {model.time_variable: inputs[model.time_variable] + step}
    for state, drift, loadings in zip(
        model.state_variable, trees.drift, trees.diffusion, strict=True
    ):
        slopes = [one.get(0, ZERO) for one in gradients(loadings, [state])]
        errors.append(np.median(np.square(table_of(slopes, inputs, len(rows))).sum(1)) * step / 2)
        for part, share in (([drift], 0.5), (loadings, 1.0)):
            now, then = (table_of(part, at, len(rows)) for at in (inputs, later))
            errors.append(share * np.median(np.linalg.norm(then - now, axis=1)) / _typical(now))
    error = max((error for error in errors if np.isfinite(error)), default=0.0)
    tolerance = min(TOLERANCE, math.sqrt(2 / increments.count) / 4)
    return step * tolerance / error if error else math.inf


def _typical(table: Floats) -> float:
    return np.sqrt(np.square(table).sum(axis=1).mean())
