"""``simulate``."""

from typing import Any

from numpy.typing import ArrayLike

from pyuima_robust.arguments import NamedNumbers, checks_keywords
from pyuima_robust.errors import YuimaError, warn
from pyuima_robust.laws.streams import Seed
from pyuima_robust.objects.model import Model
from pyuima_robust.objects.sampling import Sampling
from pyuima_robust.objects.yuima import Yuima
from pyuima_robust.simulation.as_yuima import require_yuimas_path, yuima_noise
from pyuima_robust.simulation.cautions import coarse_steps, warn_of_default_start
from pyuima_robust.simulation.euler import euler_paths
from pyuima_robust.simulation.request import read_request
from pyuima_robust.simulation.substeps import draw_paths


@checks_keywords
def simulate(
    object: Model | Yuima,
    nsim: int = 1,
    seed: Seed = None,
    xinit: ArrayLike | None = None,
    true_parameter: NamedNumbers | None = None,
    increment_W: ArrayLike | None = None,
    increment_L: ArrayLike | None = None,
    sampling: Sampling | None = None,
    subsampling: Sampling | None = None,
    covariates: Any = None,
    Initial: float | None = None,
    Terminal: float | None = None,
    n: int | None = None,
    delta: float | None = None,
    grid: ArrayLike | None = None,
    *,
    hurst: float | None = None,
    methodfGn: str = "WoodChan",
    substeps: int = 1,
    as_yuima: bool = False,
) -> Any:
    """Simulate by the Euler scheme. Gives a Yuima object, or a list of ``nsim`` of them.

    Args:
        object: A model, or a Yuima object, which also lends its sampling and covariates.
        nsim: How many paths. The first is the same however many follow.
        seed: An int follows R: a model without jumps gives the path of
            ``set.seed(seed); simulate(...)``. A NumPy ``Generator`` is drawn from as it is.
        xinit: The starting state, in place of the model's. It may be random: ``"rnorm(1)"``.
        true_parameter: A value for every parameter.
        increment_W: Wiener increments to use, with a row a noise and a column a step.
        increment_L: The jump process's increments to use, one for each step.
        sampling: The times to step through.
        Initial, Terminal, n, delta, grid: Build the sampling in place, as ``setSampling`` does.
        subsampling: The coarser times at which to observe the path.
        covariates: A frame or dict with the model's covariates at each time of the sampling.
        hurst: In place of the model's.
        methodfGn: For fractional noise, ``"WoodChan"`` or ``"Cholesky"``, which uneven grids need.
        substeps: Split each step into this many, and keep only the times asked for. Without jumps a
            seed gives the path of that finer grid. Covariates hold their value through a step, and
            supplied increments need a column a substep. Memory does not grow with it, except under
            fractional noise.
        as_yuima: Give R's path for ``seed`` with compound Poisson jumps too, at a constant
            intensity and with normal, exponential, gamma, uniform or log-normal sizes. As in
            yuima a step then holds one jump at most, and a warning counts those that are lost.
    """
    request, stream = read_request(locals())
    if xinit is None and isinstance(object, Yuima):
        warn_of_default_start(object)
    if as_yuima:
        require_yuimas_path(request, seed, increment_L)
    # Whoever supplies the increments, or asks for R's, has chosen the steps and needs no advice.
    free_steps = increment_W is None and increment_L is None and not as_yuima
    try:
        if as_yuima:
            paths = euler_paths(request, yuima_noise(request, stream, increment_W))
        else:
            paths = draw_paths(request, stream, increment_W, increment_L)
    except YuimaError as error:
        start = request.start(stream)[None, None]
        if free_steps and (advice := coarse_steps(request, start)):
            raise YuimaError(f"{error} {advice}") from None
        raise
    if free_steps and (advice := coarse_steps(request, paths)):
        warn(advice)
    return request.result(paths, stream)
