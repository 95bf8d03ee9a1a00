"""``simulate``."""

from typing import Any

from numpy.typing import ArrayLike

from pyuima_robust.objects.arguments import NamedNumbers, checks_keywords
from pyuima_robust.objects.model import Model
from pyuima_robust.objects.sampling import Sampling
from pyuima_robust.objects.yuima import Yuima
from pyuima_robust.simulation.euler import euler_paths
from pyuima_robust.simulation.noise import draw_increments
from pyuima_robust.simulation.request import read_request
from pyuima_robust.simulation.streams import Seed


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
) -> Any:
    """Simulate by the Euler scheme. Gives a Yuima object, or a list of ``nsim`` of them.

    Args:
        seed: An int follows R: a model without jumps gives the path of
            ``set.seed(seed); simulate(...)``. A NumPy ``Generator`` is drawn from as it is.
        xinit: The starting state, in place of the model's.
        true_parameter: A value for every parameter.
        increment_W: Wiener increments to use, with a row a noise and a column a step.
        increment_L: The jump process's increments to use, one for each step.
        sampling: The times to step through. ``Initial``, ``Terminal``, ``n``, ``delta`` and
            ``grid`` build it in place, as ``setSampling`` does.
        subsampling: The coarser times at which to observe the path.
        covariates: A frame or dict with the model's covariates at each time of the sampling.
    """
    times = {"Initial": Initial, "Terminal": Terminal, "n": n, "delta": delta, "grid": grid}
    request = read_request(
        object, nsim, xinit, true_parameter, increment_W, increment_L,
        sampling, subsampling, covariates, times,
    )  # fmt: skip
    model, parameters, steps = request.model, request.parameters, request.sampling
    increments = draw_increments(
        model, parameters, steps, request.paths, seed, increment_W, increment_L
    )
    return request.result(
        euler_paths(model, parameters, request.xinit, steps, request.covariates, increments)
    )
