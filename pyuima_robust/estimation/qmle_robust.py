"""``qmleRobust``."""

from typing import Literal

from pyuima_robust.arguments import NamedNumbers, checks_keywords
from pyuima_robust.estimation.fit import Fit, announce, make_fit
from pyuima_robust.estimation.request import checked_divergence, prepare, reviewed_run
from pyuima_robust.objects.yuima import Yuima
from pyuima_robust.stages.recipe import DEFAULT_LAM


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
    volatility: str = "model",
) -> Fit:
    r"""Fit by a divergence that withstands jumps and spikes (Eguchi and Masuda).

    For a step of length h in d dimensions, with the variance matrix S at its left end, let

    .. math:: D = \det S, \quad \phi = (2 \pi)^{-d/2} \exp(-\Delta Y^\top S^{-1} \Delta Y / 2h).

    The diffusion's parameters maximise the sum of

    - ``"holder"``: :math:`D^{-\lambda / (2 + 2 \lambda)} \phi^\lambda / \lambda`, or
    - ``"density-power"``:
      :math:`D^{-\lambda/2} (\phi^\lambda / \lambda - (2 \pi)^{-d \lambda/2} / (1 + \lambda)^{1 + d/2})`.

    The drift's parameters follow by least squares on the steps that hold no jump or bad value, as
    ``Fit.cleaned`` shows them. Jumps are a nuisance and are not fitted.

    Args:
        yuima: A model with data, from ``setYuima`` or ``simulate``.
        start, lower, upper: Optional values for any of the parameters.
        fixed: Parameters to hold at given values.
        divergence: ``"holder"`` or ``"density-power"``. Prefer the first where a coefficient uses a
            series that holds spikes.
        lam: Larger is more robust and less efficient. ``"auto"`` chooses it from the data.
        cov_type: ``"model"`` trusts the model. ``"sandwich"`` allows for other tails, and
            ``"hac"`` also for dependence, such as a volatility that moves.
        transition: ``"euler"`` is yuima's approximation of a step. ``"moments"`` solves for the
            step's mean and variance, which long steps need, and fits all the parameters at once.
        observation_noise: Allow for independent noise on every value of one state, such as bid-ask
            bounce, and fit its standard deviation as ``noise_sd``.
        volatility: ``"moving"`` multiplies the diffusion by a factor that follows the past residuals,
            as daily prices need. It adds ``vol_half_life``, ``vol_reaction`` and ``vol_leverage``.
    """
    checked_divergence(divergence)
    return announce(make_fit(reviewed_run(*prepare("qmleRobust", locals()))))
