"""Paths whose volatility moves.

The factor depends only on the standardised shocks. So it is made from the noise beforehand, and
enters the equation as a covariate.
"""

from dataclasses import replace

import numpy as np

from pyuima_robust.arrays import Floats, Positions, quietly
from pyuima_robust.laws.streams import Stream
from pyuima_robust.likelihood.factor import NAMES, accumulated, advanced
from pyuima_robust.likelihood.residuals import loadings_at
from pyuima_robust.objects.frozen import FrozenDict
from pyuima_robust.objects.model import Model
from pyuima_robust.simulation.request import Request
from pyuima_robust.simulation.substeps import draw_paths


@quietly
def draw_moving(request: Request, rows: Positions | slice, count: int, stream: Stream) -> Floats:
    """By path, time and state, at the ``rows`` of the request's times. The factor changes only there."""
    grid, substeps = request.sampling.grid, request.substeps
    model, names = _with_factors(request.model)
    half_life, reaction, leverage = (request.parameters[name] for name in NAMES)
    kept, directions = np.arange(len(grid))[rows], _directions(request)
    lengths, fine = np.diff(grid[kept]), np.repeat(np.diff(grid) / substeps, substeps)
    decays, paths = np.exp2(-lengths / half_life), []
    for _ in range(count):
        wiener = stream.normals(model.noise_number, len(fine)) * np.sqrt(fine)
        shocks = (
            directions @ np.add.reduceat(wiener, kept[:-1] * substeps, axis=1) / np.sqrt(lengths)
        )
        factors = np.exp(accumulated(decays, advanced(0, shocks, 0, reaction, leverage)))
        held = dict(zip(names, factors.repeat([*np.diff(kept), 1], axis=1), strict=True))
        own = replace(request, model=model, covariates=FrozenDict({**request.covariates, **held}))
        paths.append(draw_paths(own, stream, wiener)[0, rows])
    return np.array(paths)


def _with_factors(model: Model) -> tuple[Model, list[str]]:
    """The model with a new covariate before each state's diffusion, and their names."""
    # Longer than any formula, and so than any name in one.
    formulas = (*model.drift, *model.jump_coeff, *sum(model.diffusion, ()))
    stem = "factor".ljust(max(map(len, formulas)) + 1, "_")
    names = [f"{stem}{k}" for k in range(model.equation_number)]
    rows = zip(names, model.diffusion, strict=True)
    diffusion = tuple(tuple(f"{name}*({entry})" for entry in row) for name, row in rows)
    return replace(model, diffusion=diffusion, covariates=(*model.covariates, *names)), names


def _directions(request: Request) -> Floats:
    """The mixture of the noises that drives each state, as it is at the start."""
    model, assumed = request.model, {name: one[0] for name, one in request.covariates.items()}
    inputs = dict(zip(model.state_variable, request.xinit, strict=True))
    inputs |= {**request.parameters, **assumed, model.time_variable: request.sampling.grid[0]}
    (loadings,) = loadings_at(model, inputs, 1)
    return loadings / np.linalg.norm(loadings, axis=1, keepdims=True)
