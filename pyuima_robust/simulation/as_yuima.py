"""Draw the noise in yuima's order and by R's samplers, so that a seed gives its path with jumps too."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pyuima_robust.arrays import Floats
from pyuima_robust.errors import YuimaError, listed, warn
from pyuima_robust.formula.parser import DRAWS
from pyuima_robust.formula.tree import names_in, walk
from pyuima_robust.laws import ahrens_dieter
from pyuima_robust.laws.streams import Seed, Stream, is_numpy_seed
from pyuima_robust.objects.model import coefficients
from pyuima_robust.simulation.jumps import expected_jumps
from pyuima_robust.simulation.noise import Noise, draw_noise, wiener_filler, with_jumps
from pyuima_robust.simulation.request import Request

# The laws of jump sizes, and below them those of a start, whose draws are R's.
SIZES: dict[str, Callable[..., Floats]] = {
    "dnorm": lambda stream, n, mean, sd: mean + sd * stream.normals(n),
    "dlnorm": lambda stream, n, meanlog, sdlog: np.exp(meanlog + sdlog * stream.normals(n)),
    "dunif": lambda stream, n, min, max: min + (max - min) * stream.uniforms(n),
    "dexp": lambda stream, n, rate: stream.exponentials(n) / rate,
    "dgamma": lambda stream, n, shape, rate: (
        np.array([ahrens_dieter.gamma(stream, shape) for _ in range(n)]) / rate
    ),
}
_STARTS = {"rnorm", "rlnorm", "runif", "rexp"}


def require_yuimas_path(request: Request, seed: Seed, increment_L: Any) -> None:
    if is_numpy_seed(seed):
        raise YuimaError(
            "as_yuima=True needs the whole number that R's set.seed was given, as seed=."
        )
    if request.substeps > 1:
        raise YuimaError(
            "yuima has no substeps. With as_yuima=True, give a finer sampling and subsampling=."
        )
    if request.sampling.delta is None:
        raise YuimaError(
            "yuima has no path on uneven times, nor has bridge.simulate. Leave out as_yuima."
        )
    if obstacle := _obstacle(request, increment_L):
        raise YuimaError(
            f"as_yuima=True cannot give R's path for {obstacle}. bridge.simulate runs yuima itself."
        )


def _obstacle(request: Request, increment_L: Any) -> str | None:
    model, trees = request.model, coefficients(request.model)
    if isinstance(request.xinit, tuple):
        laws = {node.op for node in walk(request.xinit) if node.op in DRAWS}
        if others := laws - _STARTS:
            return f"a start that draws from {listed(sorted(others))}"
    if request.hurst != 0.5 and request.sampling.Initial != 0:
        return (
            "fractional noise from an Initial other than 0, where yuima's steps have the wrong size"
        )
    if trees.law is None:
        return None
    if increment_L is not None:
        return "a supplied increment_L"
    if trees.intensity is None:
        return "Lévy noise"
    if model.from_set_poisson:
        return "a model from setPoisson, which yuima draws in another way than one from setModel"
    if model.time_variable in names_in([trees.intensity]):
        return "an intensity that depends on time"
    if trees.law.name not in SIZES:
        return f"sizes from {trees.law.name}, but only for {listed(SIZES)}"
    return None


def yuima_noise(request: Request, stream: Stream, increment_W: Any) -> Noise:
    """For each path: the Wiener increments, the start, the number of jumps, their times, their sizes.

    In time order, each step that holds a jump takes the next size, and the other sizes go unused.
    """
    model, sampling, trees = request.model, request.sampling, coefficients(request.model)
    if trees.law is None or trees.intensity is None:
        return draw_noise(request, stream, increment_W, None)
    expected = float(expected_jumps(model, request.parameters, sampling.grid))
    arguments = trees.law.checked_values(request.parameters, model.measure["df"])
    fill_wiener = wiener_filler(request, increment_W)

    wiener = np.empty((request.paths, model.noise_number, sampling.n))
    starts = np.empty((request.paths, model.equation_number))
    jumps, drawn = [], 0
    for path, start in zip(wiener, starts, strict=True):
        fill_wiener(path, stream)
        start[:] = request.start(stream)
        count = ahrens_dieter.poisson(stream, expected)
        steps = np.unique((stream.uniforms(count) * sampling.n).astype(int))
        # yuima draws a set of sizes for each state, and gives all states the first.
        sizes = SIZES[trees.law.name](stream, count * model.equation_number, **arguments)
        jumps.append((steps, sizes[: len(steps)]))
        drawn += count
    if lost := drawn - sum(len(steps) for steps, _ in jumps):
        warn(
            f"As in yuima, {lost:,} of {drawn:,} jumps {'is' if lost == 1 else 'are'} lost, since a "
            "step holds only one. Without as_yuima every jump is kept."
        )
    return Noise(with_jumps(model, wiener, jumps), starts)
