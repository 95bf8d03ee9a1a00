"""The Gaussian fit: diffusion, drift and jumps in turn, as in yuima."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyuima_robust.arrays import Floats, quietly
from pyuima_robust.errors import YuimaError, collected_warnings, listed, through_bridge, warn
from pyuima_robust.formula.tree import ZERO, names_in
from pyuima_robust.likelihood.contrasts import LOG_TWO_PI, Gaussian, total
from pyuima_robust.likelihood.covariance import standard_errors
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.surface import ContrastSum, Surface
from pyuima_robust.objects.model import Model, coefficients, has_drift, is_pure_jump
from pyuima_robust.optimise.health import inverse
from pyuima_robust.optimise.steps import Quadratic
from pyuima_robust.stages.estimate import Estimate, Outcome
from pyuima_robust.stages.jumps import JumpLikelihood, free_jump_parameters
from pyuima_robust.stages.moments import fit_moments
from pyuima_robust.stages.parameters import Parameters
from pyuima_robust.stages.review import reviewed
from pyuima_robust.stages.stage import Stage, undefined
from pyuima_robust.stages.units import scales_of

_GAUSSIAN = Gaussian()
_NOTHING = np.empty(0)


class _Continuous(NamedTuple):
    """The stages' estimates, and the quasi-log-likelihood and each increment's Q at them.

    ``as_yuima`` is the first stage's covariance as yuima gives it, where that differs.
    """

    parts: list[Estimate]
    value: float
    distances: Floats
    substeps: int = 0
    as_yuima: Floats | None = None


@quietly
def fit_gaussian(
    everything: Increments,
    parameters: Parameters,
    joint: bool = False,
    threshold: float | None = None,
    method: str | None = None,
    cov_type: str | None = "model",
    transition: str = "euler",
) -> Outcome:
    model, names = everything.model, everything.model.parameter
    if is_pure_jump(model):
        if transition != "euler":
            raise YuimaError("A model with only jumps has no diffusion's transition to choose.")
        return _fit_poisson(everything, parameters, threshold, method, cov_type or "model")
    if threshold is None and model.measure:
        _without_threshold(model, parameters.free(names.measure + names.jump))
    counted = threshold is not None and model.measure_type == "CP"
    of_jumps = () if not counted else free_jump_parameters(model, parameters)
    continuous = parameters.free(names.diffusion + names.drift)
    parameters.expect_to_estimate(continuous + of_jumps)
    shared = parameters.free(names.common)
    if shared and not joint and transition == "euler":
        warn(f"{listed(shared)} occurs in both the drift and the diffusion, so the fit is joint.")
    joint = joint or bool(shared)

    with collected_warnings() as notes:
        small, large = _split(everything, threshold)
        small.require_enough_for(len(continuous))
        found = _fit_continuous(small, parameters, joint, method)
        if transition == "moments" and continuous:
            found, joint = _by_moments(small, parameters, found, method), True
        parts, value = found.parts, found.value
        if large is not None:
            jumps = JumpLikelihood(large, everything, parameters, of_jumps, parameters.fixed)
            if of_jumps:
                parts = [*parts, jumps.estimate(method)]
            value += jumps.value(parts[-1].point if of_jumps else _NOTHING)
    outcome = Outcome(
        Estimate.joined(parts),
        increments=everything.with_substeps(found.substeps),
        fixed=parameters.fixed,
        loss=-value,
        notes=list(dict.fromkeys(notes)),
        continuous=small.with_substeps(found.substeps),
        distances=found.distances,
        estimator="gaussian",
        joint=joint,
        threshold=threshold,
    )
    outcome = reviewed(outcome, cov_type)
    if found.as_yuima is None or outcome.cov_type != "model":
        return outcome
    first = replace(parts[0], covariance=found.as_yuima)
    return replace(outcome, estimate=Estimate.joined([first, *parts[1:]]))


@quietly
def _fit_poisson(
    everything: Increments,
    parameters: Parameters,
    threshold: float | None,
    method: str | None,
    cov_type: str,
) -> Outcome:
    """With no continuous part, every increment that is not zero is a jump."""
    free = free_jump_parameters(everything.model, parameters)
    parameters.expect_to_estimate(free)
    moved = np.linalg.norm(everything.changes, axis=0) > (threshold or 0)
    with collected_warnings() as notes:
        jumps = JumpLikelihood(
            everything.where(moved), everything, parameters, free, parameters.fixed
        )
        estimate = jumps.estimate(method)
    trees = coefficients(everything.model)
    assert trees.law is not None
    if (
        moved.mean() > 0.2
        and trees.law.name != "dconst"
        and set(free) & set(names_in([trees.intensity or ZERO]))
    ):
        notes.append(
            f"{moved.mean():.0%} of the steps hold a jump, so many hold several, which are taken for "
            "one. The intensity is then too low, and the sizes too large. Observe more often."
        )
    return Outcome(
        estimate
        if cov_type == "model"
        else estimate.observed(cov_type, panel=everything.data.panel),
        increments=everything,
        fixed=parameters.fixed,
        loss=-jumps.value(estimate.point),
        notes=notes,
        continuous=everything,
        distances=_NOTHING,
        estimator="gaussian",
        threshold=threshold,
        cov_type=cov_type,
    )


def quasi_log_likelihood(
    everything: Increments, values: Mapping[str, float], threshold: float | None
) -> float:
    with np.errstate(all="ignore"):
        small, large = _split(everything, threshold)
        value = _log_likelihood(small, values)
        if large is not None:
            held = Parameters({}, values, {}, {})
            value += JumpLikelihood(large, everything, held, (), values).value(_NOTHING)
    if np.isnan(value):
        raise YuimaError("The intensity or the jump law is undefined at param. Check their signs.")
    return value


def _without_threshold(model: Model, of_jumps: tuple[str, ...]) -> None:
    if model.measure_type == "code":
        raise YuimaError(
            "The Gaussian quasi-likelihood would take the model's Lévy noise for Wiener's. Use qmleRobust, "
            f"or give threshold=, to fit the rest. For the law itself: {through_bridge('qmleLevy')}"
        )
    if of_jumps:
        raise YuimaError(
            f"To estimate the jumps' {listed(of_jumps)}, qmle needs threshold=: the size above "
            "which an increment counts as a jump. qmleRobust fits the rest without one."
        )
    warn(
        "The model has jumps but no threshold was given, so they are fitted as diffusion and "
        "inflate it. Give threshold=, or use qmleRobust."
    )


def _split(increments: Increments, threshold: float | None) -> tuple[Increments, Increments | None]:
    """The increments that feed the continuous part, and those that feed the measure, if any."""
    if threshold is None:
        return increments, None
    norms = np.linalg.norm(increments.changes, axis=0)
    small = norms <= threshold
    if not small.any():
        raise YuimaError(
            f"Every increment exceeds threshold={threshold:g}; their median size is "
            f"{np.median(norms):.3g}. Set it to several times that."
        )
    large = increments.where(~small) if increments.model.measure_type == "CP" else None
    return increments.where(small), large


def gaussian_constant(increments: Increments) -> float:
    log_steps = total(np.log(increments.steps), increments.count)
    return -increments.model.equation_number / 2 * (increments.count * LOG_TWO_PI + log_steps)


def _log_likelihood(increments: Increments, values: Mapping[str, float]) -> float:
    surface = Surface(increments, (), values, with_drift=True)
    value = ContrastSum(surface, _GAUSSIAN).value(_NOTHING)
    if not np.isfinite(value):
        raise undefined(surface, _NOTHING, "at these parameter values")
    return float(value + gaussian_constant(increments))


def _fit_continuous(
    increments: Increments, parameters: Parameters, joint: bool, method: str | None
) -> _Continuous:
    model = increments.model
    of_diffusion = parameters.free(model.parameter.diffusion)
    of_drift = parameters.free(model.parameter.drift)
    held, constant = dict(parameters.fixed), gaussian_constant(increments)
    if not of_diffusion + of_drift:
        distances = Surface(increments, (), held, with_drift=True).distances(_NOTHING)
        return _Continuous([], _log_likelihood(increments, held), distances)

    def run(free: tuple[str, ...], with_drift: bool) -> tuple[Estimate, float, Surface]:
        stage = Stage(increments, parameters, free, held, with_drift, _GAUSSIAN)
        summit = stage.maximise(method)
        held.update(zip(free, summit.point, strict=True))
        return Estimate.of(free, summit, stage.box, stage.objective), summit.at.value, stage.surface

    if joint or not has_drift(model) or not of_diffusion:
        first, value, surface = run(parameters.free(of_diffusion + of_drift), with_drift=True)
        return _Continuous([first], value + constant, surface.distances(first.point))
    first, *_ = run(of_diffusion, with_drift=False)
    rest = [run(of_drift, with_drift=True)[0]] if of_drift else []
    surface = Surface(increments, first.names, held, with_drift=True)
    at = ContrastSum(surface, _GAUSSIAN).quadratic(first.point)
    if not at.finite:
        raise undefined(surface, first.point, "at the estimate")
    distances = surface.distances(first.point)
    return _Continuous(
        [first, *rest], at.value + constant, distances, as_yuima=_as_yuima(model, first, at)
    )


def _as_yuima(model: Model, first: Estimate, full: Quadratic) -> Floats | None:
    """yuima takes the first stage's covariance from the full quasi-likelihood, drift and all.

    That function is not at its maximum. For a diffusion such as ``s*x^g``, its curvature there
    depends on the data's unit, so the stage's own errors stand where one is off by over a tenth.
    """
    covariance = inverse(-full.hessian, full.information)
    covariance[np.isnan(first.covariance)] = np.nan
    pairs = zip(standard_errors(covariance).tolist(), first.errors.tolist(), strict=True)
    if all(abs(full / own - 1) <= 0.1 for full, own in pairs if own > 0):
        return covariance
    scales = scales_of(model, first.names)
    return None if np.isnan(covariance).all() or any(scales) != all(scales) else covariance


def _by_moments(
    increments: Increments, parameters: Parameters, euler: _Continuous, method: str | None
) -> _Continuous:
    start = {**parameters.fixed, **Estimate.joined(euler.parts).values}
    estimate, stage, value = fit_moments(increments, parameters, start, method)
    return _Continuous(
        [estimate],
        value + gaussian_constant(increments),
        stage.surface.distances(estimate.point),
        stage.surface.increments.substeps,
    )
