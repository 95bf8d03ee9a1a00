"""``qmleRobust``."""

from typing import Literal

from pyuima_robust.arguments import NamedNumbers, checks_keywords
from pyuima_robust.estimation.fit import Fit, announce, make_fit
from pyuima_robust.estimation.request import Estimator, checked_divergence, prepare
from pyuima_robust.objects.yuima import Yuima
from pyuima_robust.stages.robust import DEFAULT_LAM


@checks_keywords
def qmleRobust(
    yuima: Yuima,
    start: NamedNumbers | None = None,
    fixed: NamedNumbers | None = None,
    lower: NamedNumbers | None = None,
    upper: NamedNumbers | None = None,
    divergence: str = "holder",
    lam: float | Literal["auto"] = DEFAULT_LAM,
    *,
    cov_type: str = "model",
    transition: str = "euler",
    observation_noise: bool = False,
) -> Fit:
    """Fit by a divergence that withstands jumps and spikes (Eguchi and Masuda).

    With y = dY/sqrt(h), S = diffusion diffusion', D = det S and
    phi = (2 pi)^(-d/2) exp(-y' S^-1 y / 2), the diffusion's parameters maximise the sum of

    - ``"holder"``: D^(-lam / (2 + 2 lam)) phi^lam / lam, or
    - ``"density-power"``: D^(-lam/2) (phi^lam / lam - (2 pi)^(-d lam/2) / (1 + lam)^(1 + d/2)).

    The drift's parameters follow by least squares on the steps that this fit finds sound, as
    ``Fit.cleaned`` shows them. Jumps are a nuisance and are not fitted.

    Args:
        start, lower, upper: Optional values for any of the parameters.
        fixed: Parameters to hold at given values.
        lam: Larger is more robust and less efficient. ``"auto"`` chooses it from the data.
        cov_type: ``"model"`` trusts the model. ``"sandwich"`` allows for other tails, and
            ``"hac"`` also for dependence, such as a volatility that moves.
        transition: ``"euler"`` is yuima's approximation of a step. ``"moments"`` solves for the
            step's mean and variance, which long steps need, and fits all the parameters at once.
        observation_noise: Allow for independent noise on every value of one state, such as bid-ask
            bounce, and fit its standard deviation as ``noise_sd``.
    """
    estimator = Estimator.read(
        checked_divergence(divergence).name,
        lam,
        cov_type,
        transition=transition,
        observation_noise=observation_noise,
    )
    increments, parameters = prepare(
        yuima, "qmleRobust", start, fixed, lower, upper, observation_noise
    )
    return announce(make_fit(estimator.fit(increments, parameters)))
