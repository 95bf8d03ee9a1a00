"""All that says how to fit. Every tool that refits runs a recipe on other data."""

from dataclasses import dataclass, replace

from pyuima_robust.likelihood import factor
from pyuima_robust.likelihood.contrasts import Divergence, Gaussian
from pyuima_robust.likelihood.noise_filter import NOISE
from pyuima_robust.likelihood.parameters import Parameters
from pyuima_robust.objects.model import Model

DEFAULT_LAM = 0.2
COV_TYPES = ("model", "sandwich", "hac")
TRANSITIONS = ("euler", "moments")
VOLATILITIES = ("model", "moving")


@dataclass(frozen=True)
class Recipe:
    """The arguments of ``qmle`` and ``qmleRobust``, once checked.

    Attributes:
        kind: The divergence, or None for the Gaussian fit.
        lam_auto: Whether ``lam`` is to be chosen from the data, or has been.
        moving: Whether the diffusion has a factor that follows the past residuals.
    """

    parameters: Parameters
    kind: type[Divergence] | None = None
    lam: float = DEFAULT_LAM
    lam_auto: bool = False
    transition: str = "euler"
    observation_noise: bool = False
    moving: bool = False
    cov_type: str = "model"
    joint: bool = False
    threshold: float | None = None
    method: str | None = None

    @property
    def robust(self) -> bool:
        return self.kind is not None

    @property
    def estimator(self) -> str:
        return "gaussian" if self.kind is None else self.kind.name

    @property
    def filters(self) -> bool:
        """Whether there may be noise on the values, so that the fit goes through Kalman's filter."""
        return self.observation_noise and self.parameters.fixed.get(NOISE) != 0

    @property
    def by_divergence(self) -> bool:
        """Whether the diffusion's estimate is the paper's. Otherwise a Gaussian stage makes it."""
        return self.robust and self.transition == "euler" and not self.filters

    @property
    def extra_names(self) -> tuple[str, ...]:
        """The parameters that it adds to a model's own."""
        return (NOISE,) if self.observation_noise else factor.NAMES if self.moving else ()

    def contrast(self, dimension: int, centre: float) -> Gaussian | Divergence:
        return Gaussian() if self.kind is None else self.kind(self.lam, dimension, centre)

    def free(self, model: Model) -> tuple[str, ...]:
        """The parameters to estimate, but for those of the jumps."""
        return self.parameters.free(
            model.parameter.diffusion + model.parameter.drift + self.extra_names
        )

    def for_part(self, model: Model) -> "Recipe":
        """For a ``model`` that has only some of the parameters."""
        return replace(
            self, parameters=self.parameters.only(model.parameter.all + self.extra_names)
        )
