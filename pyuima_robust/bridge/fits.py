"""``bridge.qmle``."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from pyuima_robust.arguments import NamedNumbers, checks_keywords, named_numbers
from pyuima_robust.arrays import Floats
from pyuima_robust.bridge import session
from pyuima_robust.bridge.translate import (
    AsSaved,
    Renamed,
    data_spec,
    is_set_poisson,
    origin_spec,
    refuse_constant_jumps,
    require_even_steps,
)
from pyuima_robust.errors import BridgeError, YuimaError, collected_warnings, through_bridge, warn
from pyuima_robust.estimation import gaussian
from pyuima_robust.estimation.fit import Fit
from pyuima_robust.formula.codegen import evaluate
from pyuima_robust.io.r.objects import from_r_value
from pyuima_robust.likelihood.parameters import Parameters
from pyuima_robust.objects.data import require_one_path
from pyuima_robust.objects.frozen import FrozenDict
from pyuima_robust.objects.model import coefficients
from pyuima_robust.objects.yuima import Yuima, model_and_data, setYuima
from pyuima_robust.optimise.steps import Box

NEGATIVE_JUMPS = (
    "yuima drops every jump whose jump.coeff is negative, so its intensity and sizes are wrong. "
    "Use the native fit."
)
MUDDLED_MIN = (
    "The drift and the diffusion share a parameter, and yuima computes its min and AIC with the "
    "estimates under the wrong names. Here they are from its quasilogl, or with a threshold are left out."
)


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
) -> Fit:
    """``qmle``, with the fit made by R's yuima.

    yuima needs a start for every parameter. One that is not given is set a standard error away
    from the native estimate, so that yuima still has to find the maximum itself. If it then ends
    at an equal maximum of the other sign, as -sigma is, that sign is undone.

    Args:
        yuima: A model with data, from ``setYuima`` or ``simulate``.
        start, method, fixed, lower, upper, joint, threshold: As for the native ``qmle``.
    """
    theirs, ours, _ = timed_qmle(yuima, start, method, fixed, lower, upper, joint, threshold)
    return with_signs_of(ours, theirs, set(ours.coef.index) - set(named_numbers(start, "start")))


def continuous_values(fit: Fit) -> dict[str, float]:
    """The drift's and the diffusion's parameters, which ``quasilogl`` takes."""
    names, values = fit.model.parameter, fit.fullcoef
    return {name: values[name] for name in names.diffusion + names.drift}


def with_signs_of(ours: Fit, theirs: Fit, names: Iterable[str]) -> Fit:
    """yuima's fit, with our sign for any of ``names`` whose sign the objective cannot tell."""
    named = ours.coef.index.isin(set(names) & set(ours.model.parameter.diffusion))
    crossed = named & (ours.coef * theirs.coef < 0)
    if not crossed.any():
        return theirs
    signs = np.where(crossed, -1.0, 1.0)
    covariance = theirs.vcov.to_numpy() * np.outer(signs, signs)
    flipped = replace(theirs, _estimates=theirs.coef.to_numpy() * signs, _covariance=covariance)
    yuima = setYuima(ours.data, ours.model)
    try:
        values = [gaussian.quasilogl(yuima, continuous_values(fit)) for fit in (flipped, theirs)]
    except YuimaError:
        return theirs
    return flipped if math.isclose(*values, rel_tol=1e-12) else theirs


def _fit_inputs(yuima: Any) -> tuple[Renamed, dict[str, Any]]:
    """The model's names in R, and the arguments that give R the data and the covariates."""
    model, data = model_and_data(yuima, "bridge.qmle")
    require_one_path(data, "R's yuima")
    if origin := yuima._origin:
        return AsSaved(model), {"data": origin_spec(origin, model), "covariates": {}}
    require_even_steps(data.sampling, "fits")
    if data.skipped is not None:
        raise BridgeError(
            "yuima cannot leave increments out, as max_gap asks. Use the native call."
        )
    # yuima fits jumps alone only as setPoisson's.
    renamed = Renamed(replace(model, from_set_poisson=True))
    return renamed, {"data": data_spec(data), "covariates": renamed.covariates(data.covariates)}


def timed_qmle(
    yuima: Any,
    start: Any,
    method: Any,
    fixed: Any,
    lower: Any,
    upper: Any,
    joint: Any,
    threshold: Any,
) -> tuple[Fit, Fit, float]:
    """yuima's fit, ours, and the seconds that yuima's ``qmle`` took within R."""
    renamed, data = _fit_inputs(yuima)
    model = renamed.model
    if model.measure_type == "code":
        raise BridgeError(f"yuima's qmle does not fit Lévy noise. {through_bridge('qmleLevy')}")
    if (bool(model.measure) and not is_set_poisson(model)) != (threshold is not None):
        raise BridgeError(
            "yuima needs a threshold for a model with jumps, and ignores it for others."
        )
    if threshold is not None and renamed.uses_time:
        raise BridgeError("yuima cannot combine a threshold with time or covariates in a formula.")
    refuse_constant_jumps(model)
    # The native fit checks the arguments, names the free parameters and fills in the start.
    with collected_warnings():
        native = gaussian.qmle(
            yuima, start, method, fixed, lower=lower, upper=upper, joint=joint, threshold=threshold
        )
    given = Parameters.read(model, start, fixed, lower, upper)
    names = tuple(native.coef.index)
    as_saved = isinstance(renamed, AsSaved)
    if renamed.uses_time and not as_saved:
        # yuima loses the time when it fixes a parameter, so it is sent the number instead.
        renamed = Renamed(replace(model, constants=FrozenDict({**model.constants, **given.fixed})))
    options = {
        "start": renamed.values(_full_start(native, given)),
        "method": method or "L-BFGS-B",
        "joint": bool(joint),
        "rcpp": renamed.rcpp,
    }
    # In full, because yuima fails where one side is missing.
    for side, bounds in zip(("lower", "upper"), _box(native, given), strict=True):
        options[side] = renamed.values(dict(zip(names, bounds, strict=True)))
    if given.fixed and (as_saved or not renamed.uses_time):
        options["fixed"] = renamed.values(given.fixed)
    if threshold is not None:
        options["threshold"] = native.threshold

    result = session.fetch("fit_qmle", model=renamed.spec, options=options, **data)
    theirs = _as_native(result["fit"], renamed, native, given)
    if math.isnan(theirs.min) and threshold is None:
        theirs = replace(theirs, min=-yuima_quasilogl(yuima, continuous_values(theirs)))
    return theirs, native, float(result["seconds"].numbers[0])


def yuima_quasilogl(yuima: Yuima, param: NamedNumbers) -> float:
    renamed, data = _fit_inputs(yuima)
    result = session.fetch(
        "quasi_log_likelihood",
        model=renamed.spec,
        param=renamed.values(param),
        rcpp=renamed.rcpp,
        **data,
    )
    return float(result.numbers[0])


def jump_coefficients(fit: Fit) -> Floats:
    """A threshold fit's ``jump_coeff`` along the path. Any other fit has none."""
    model, data = fit.model, fit.data
    if fit.threshold is None or data is None or not model.measure:
        return np.empty(0)
    along = dict(zip(model.state_variable, data.values.T, strict=True))
    values = {**fit.fullcoef, **along, model.jump_variable: 1.0}
    return np.hstack(evaluate(coefficients(model).jump, values))


def _box(native: Fit, given: Parameters) -> Box:
    """The user's bounds, narrowed where yuima would otherwise stop with an error."""
    lower, upper = given.box(tuple(native.coef.index))
    estimates = native.coef.to_numpy()
    trees = coefficients(native.model)
    if trees.law and trees.intensity:
        arguments = [trees.law.arguments[name] for name in trees.law.family.positive]
        positive = native.coef.index.isin([tree.name for tree in (trees.intensity, *arguments)])
        lower = np.where(positive & (lower <= 0), estimates / 100, lower)
    if native.joint and len(estimates) == 1:  # A line search, which needs two finite ends.
        reach = abs(estimates[0]) / 2 or 1.0
        lower = np.where(np.isinf(lower), estimates - reach, lower)
        upper = np.where(np.isinf(upper), estimates + reach, upper)
    return Box(lower, upper)


def _full_start(native: Fit, given: Parameters) -> dict[str, float]:
    """The user's start, or else a point within the bounds one standard error from our estimate."""
    start = {}
    for name, estimate in native.coef.items():
        low, high = given.bounds(name)
        shift = native.se[name] if native.se[name] > 0 else 0.0
        nearby = [point for point in (estimate + shift, estimate - shift) if low < point < high]
        start[name] = given.start.get(name, nearby[0] if nearby else estimate)
    return start


def _as_native(value: Any, renamed: Renamed, native: Fit, given: Parameters) -> Fit:
    """yuima's numbers under the user's names, with the model and the data attached."""
    with collected_warnings():  # A min that yuima muddled is mended below.
        theirs = from_r_value(value)
    names = tuple(native.coef.index)
    order = [renamed.parameters[name] for name in names]
    estimates = theirs.coef[order].to_numpy()
    on_bound = tuple(n for n, x in zip(names, estimates, strict=True) if x in given.bounds(n))
    covariance = theirs.vcov.loc[order, order].to_numpy()
    notes = [] if theirs.converged else ["yuima's optimiser did not converge. Try another start."]
    if np.isnan(covariance).any():
        notes.append("yuima found no standard error for some parameters.")
    if (jump_coefficients(native) < 0).any():
        notes.append(NEGATIVE_JUMPS)
    if math.isnan(theirs.min):
        notes.append(MUDDLED_MIN)
    for note in notes:
        warn(note)
    return replace(
        native,
        _estimates=estimates,
        _covariance=covariance,
        min=theirs.min,
        converged=theirs.converged,
        on_bound=on_bound,
        unidentified=(),
        warnings=tuple(notes),
        _honest=None,
    )
