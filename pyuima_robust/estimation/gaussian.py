"""``qmle`` and ``quasilogl``: yuima's Gaussian quasi-likelihood."""

from pyuima_robust.arguments import (
    NamedNumbers,
    checks_keywords,
    named_numbers,
    positive,
    require_names,
)
from pyuima_robust.errors import listed, warn
from pyuima_robust.estimation.fit import Fit, announce, make_fit
from pyuima_robust.estimation.request import prepare, reviewed_run
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.objects.yuima import Yuima, model_and_data
from pyuima_robust.stages.stage import require_regular_diffusion
from pyuima_robust.stages.threshold import quasi_log_likelihood


@checks_keywords
def qmle(
    yuima: Yuima,
    start: NamedNumbers | None = None,
    method: str | None = None,
    fixed: NamedNumbers | None = None,
    lower: NamedNumbers | None = None,
    upper: NamedNumbers | None = None,
    joint: bool = False,
    threshold: float | None = None,
    *,
    cov_type: str = "model",
    transition: str = "euler",
    observation_noise: bool = False,
    volatility: str = "model",
) -> Fit:
    r"""Maximise the Gaussian quasi-likelihood, as yuima's ``qmle`` does.

    For a step of length h in d dimensions, take the drift b and the variance matrix S at its left
    end. The function is the sum of

    .. math:: -\frac12 (d \log(2 \pi h) + \log \det S + r^\top S^{-1} r), \quad r = (\Delta Y - b h) / \sqrt h.

    The diffusion's parameters are fitted first, with the drift set to zero, and then the drift's.
    A model from ``setPoisson`` gets the likelihood of its jumps.

    Args:
        yuima: A model with data, from ``setYuima`` or ``simulate``.
        start, lower, upper: Optional values for any of the parameters.
        method: One of R's ``"L-BFGS-B"``, ``"BFGS"``, ``"CG"``, ``"Nelder-Mead"`` or ``"Brent"``
            runs SciPy's counterpart first. Newton's method, the quickest, always finishes.
        fixed: Parameters to hold at given values.
        joint: Fit drift and diffusion at once.
        threshold: Increments of larger norm are jumps: they fit the measure's parameters, and
            the others fit the drift and the diffusion.
        cov_type: ``"model"`` trusts the model. ``"sandwich"`` allows for other tails, and
            ``"hac"`` also for dependence, such as a volatility that moves.
        transition: ``"euler"`` is yuima's approximation of a step. ``"moments"`` solves for the
            step's mean and variance, which long steps need, and fits all the parameters at once.
        observation_noise: Allow for independent noise on every value of one state, such as bid-ask
            bounce, and fit its standard deviation as ``noise_sd``.
        volatility: ``"moving"`` multiplies the diffusion by a factor that follows the past residuals,
            as daily prices need. It adds ``vol_half_life``, ``vol_reaction`` and ``vol_leverage``.
    """
    return announce(make_fit(reviewed_run(*prepare("qmle", locals()))))


@checks_keywords
def quasilogl(yuima: Yuima, param: NamedNumbers, *, threshold: float | None = None) -> float:
    """The Gaussian quasi-log-likelihood at ``param``, constant included.

    With ``threshold`` it is the function that ``qmle`` maximises for a jump diffusion.

    Args:
        yuima: A model with data, from ``setYuima`` or ``simulate``.
        param: A value for each parameter of the drift and the diffusion.
        threshold: As for ``qmle``. The jumps' parameters then need values too.
    """
    model, data = model_and_data(yuima, "quasilogl")
    require_regular_diffusion(model)
    names, everything = model.parameter, Increments.of(model, data)
    values = named_numbers(param, "param", names.all)
    needed = names.diffusion + names.drift
    if threshold is not None:
        threshold = positive(threshold, "threshold")
        if model.measure_type == "CP":
            needed += names.measure + names.jump
    require_names(values, needed, "param")
    if unused := [name for name in values if name not in needed]:
        warn(f"The value does not depend on {listed(unused)}. Jumps count only with a threshold.")

    return quasi_log_likelihood(everything, values, threshold)
