"""Check the arguments that every fit shares."""

from typing import Any

from pyuima_robust.errors import YuimaError
from pyuima_robust.likelihood.contrasts import DIVERGENCES, Divergence
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.objects.arguments import choice, real
from pyuima_robust.objects.yuima import model_and_data
from pyuima_robust.stages.parameters import Parameters
from pyuima_robust.stages.stage import require_regular_diffusion

_LARGEST_LAM = 5


def prepare(
    yuima: Any, caller: str, start: Any, fixed: Any, lower: Any, upper: Any
) -> tuple[Increments, Parameters]:
    model, data = model_and_data(yuima, caller)
    require_regular_diffusion(model)
    return Increments.of(model, data), Parameters.read(model, start, fixed, lower, upper)


def checked_divergence(divergence: Any) -> type[Divergence]:
    return DIVERGENCES[choice(divergence, "divergence", DIVERGENCES)]


def checked_lam(lam: Any) -> float:
    value = real(lam, "A lam other than 'auto'")
    if not 0 < value <= _LARGEST_LAM:
        raise YuimaError(
            f"lam must be above 0 and at most {_LARGEST_LAM}, not {value:g}. "
            "Values from 0.1 to 1 are usual, and the limit at 0 is qmle."
        )
    return value
