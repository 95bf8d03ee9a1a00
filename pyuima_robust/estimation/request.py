"""Check the arguments that every fit shares."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from pyuima_robust.arguments import choice, flag, positive, real
from pyuima_robust.errors import YuimaError
from pyuima_robust.likelihood.contrasts import DIVERGENCES, Divergence, Gaussian
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.noise_filter import NOISE
from pyuima_robust.objects.model import is_pure_jump
from pyuima_robust.objects.yuima import model_and_data
from pyuima_robust.optimise.search import SCIPY_METHODS
from pyuima_robust.stages.estimate import Outcome
from pyuima_robust.stages.gaussian import fit_gaussian
from pyuima_robust.stages.lambda_choice import DEFAULT_GRID, choose, fit_grid
from pyuima_robust.stages.moments import TRANSITIONS
from pyuima_robust.stages.noise import fit_with_noise, require_one_state
from pyuima_robust.stages.parameters import Parameters
from pyuima_robust.stages.review import COV_TYPES
from pyuima_robust.stages.robust import DEFAULT_LAM, RobustProblem
from pyuima_robust.stages.stage import require_regular_diffusion

_LARGEST_LAM = 5


class Estimator(NamedTuple):
    """Any of the estimators, for the tools that take ``divergence=``. No ``kind`` is Gaussian."""

    kind: type[Divergence] | None
    lam: float | None  # None to choose it from the data.
    cov_type: str | None
    joint: bool = False
    threshold: float | None = None
    method: str | None = None
    transition: str = "euler"
    observation_noise: bool = False

    @classmethod
    def read(
        cls,
        divergence: Any,
        lam: Any,
        cov_type: Any,
        joint: Any = False,
        threshold: Any = None,
        method: Any = None,
        *,
        transition: Any = "euler",
        observation_noise: Any = False,
    ) -> "Estimator":
        choice(cov_type, "cov_type", COV_TYPES)
        choice(transition, "transition", TRANSITIONS)
        noisy = flag(observation_noise, "observation_noise")
        automatic = isinstance(lam, str) and lam == "auto"
        value = None if automatic else checked_lam(lam)
        if divergence is not None:
            if joint is not False or threshold is not None or method is not None:
                raise YuimaError(
                    "joint, threshold and method belong to the Gaussian fit. Leave them out."
                )
            return cls(
                checked_divergence(divergence),
                value,
                cov_type,
                transition=transition,
                observation_noise=noisy,
            )
        if value != DEFAULT_LAM:
            raise YuimaError("lam belongs to a robust fit. Give divergence='holder' with it.")
        threshold = None if threshold is None else positive(threshold, "threshold")
        method = None if method is None else choice(method, "method", SCIPY_METHODS)
        return cls(
            None, value, cov_type, flag(joint, "joint"), threshold, method, transition, noisy
        )

    def contrast(self, dimension: int, centre: float) -> Gaussian | Divergence:
        if self.kind is None:
            return Gaussian()
        if self.lam is None:
            raise YuimaError(
                "lam='auto' chooses for one fit, and these must all share a lam. Give a number."
            )
        return self.kind(self.lam, dimension, centre)

    def fit(self, increments: Increments, parameters: Parameters) -> Outcome:
        if self.observation_noise:
            require_one_state(increments.model, self.threshold)
            return fit_with_noise(
                increments,
                parameters,
                partial(self._replace(observation_noise=False).fit, increments),
                estimator="gaussian" if self.kind is None else self.kind.name,
                lam=None if self.kind is None else self.lam or DEFAULT_LAM,
                cov_type=self.cov_type,
                transition=self.transition,
            )
        if self.kind is None:
            return fit_gaussian(
                increments,
                parameters,
                self.joint,
                self.threshold,
                self.method,
                self.cov_type,
                self.transition,
            )
        problem = RobustProblem(increments, parameters, self.kind, self.cov_type)
        if self.lam is not None:
            return problem.fit(self.lam, transition=self.transition)
        fits = fit_grid(problem, DEFAULT_GRID)
        chosen = choose(fits)
        best = fits[chosen.position]
        if self.transition != "euler":
            best = problem.fit(DEFAULT_GRID[chosen.position], best, self.transition)
        return replace(best, notes=[*best.notes, *chosen.notes], lam_auto=True)


def prepare(
    yuima: Any, caller: str, start: Any, fixed: Any, lower: Any, upper: Any, noisy: bool = False
) -> tuple[Increments, Parameters]:
    model, data = model_and_data(yuima, caller)
    if not (caller == "qmle" and is_pure_jump(model)):
        require_regular_diffusion(model)
    also = (NOISE,) if noisy else ()
    return Increments.of(model, data), Parameters.read(model, start, fixed, lower, upper, also)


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
