"""``simulate``."""

from typing import Any

from numpy.typing import ArrayLike

from pyuima_robust.arguments import NamedNumbers, checks_keywords
from pyuima_robust.laws.streams import Seed
from pyuima_robust.objects.model import Model
from pyuima_robust.objects.sampling import Sampling
from pyuima_robust.objects.yuima import Yuima
from pyuima_robust.simulation.euler import euler_paths
from pyuima_robust.simulation.noise import draw_noise
from pyuima_robust.simulation.request import read_request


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
) -> Any:
    """Simulate by the Euler scheme. Gives a Yuima object, or a list of ``nsim`` of them.

    Args:
        seed: An int follows R: a model without jumps gives the path of
            ``set.seed(seed); simulate(...)``. A NumPy ``Generator`` is drawn from as it is.
        xinit: The starting state, in place of the model's. It may be random: ``"rnorm(1)"``.
        true_parameter: A value for every parameter.
        increment_W: Wiener increments to use, with a row a noise and a column a step.
        increment_L: The jump process's increments to use, one for each step.
        sampling: The times to step through. ``Initial``, ``Terminal``, ``n``, ``delta`` and
            ``grid`` build it in place, as ``setSampling`` does.
        subsampling: The coarser times at which to observe the path.
        covariates: A frame or dict with the model's covariates at each time of the sampling.
        hurst: In place of the model's.
        methodfGn: For fractional noise, ``"WoodChan"`` or ``"Cholesky"``, which uneven grids need.
    """
    request, stream = read_request(locals())
    noise = draw_noise(request, stream, increment_W, increment_L)
    return request.result(euler_paths(request, noise), stream)
