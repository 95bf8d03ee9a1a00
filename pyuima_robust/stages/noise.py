"""``observation_noise=True``: fit the model and the noise on its values together."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import dropwhile, islice
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from pyuima_robust.arrays import Flags, quietly
from pyuima_robust.errors import YuimaError, collected_warnings, listed
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.noise_filter import NOISE, VARIANCE, Filtered, NoiseFilter
from pyuima_robust.objects.frozen import FrozenDict
from pyuima_robust.objects.model import Model, is_pure_jump
from pyuima_robust.objects.resample import resample
from pyuima_robust.optimise.log_scale import climb_in_logs
from pyuima_robust.optimise.newton import Pace
from pyuima_robust.residuals import checks
from pyuima_robust.residuals.cleaning import touching
from pyuima_robust.residuals.innovations import faults_under_noise, plainly_sound
from pyuima_robust.stages import remedies
from pyuima_robust.stages.departures import Departure
from pyuima_robust.stages.domain import outside_domain
from pyuima_robust.stages.estimate import Estimate, Outcome
from pyuima_robust.stages.gaussian import fit_gaussian
from pyuima_robust.stages.moments import substeps_for
from pyuima_robust.stages.parameters import Parameters
from pyuima_robust.stages.review import reviewed
from pyuima_robust.stages.units import scales_of

# Noise that chance would show on more than 1 clean path in 100 is taken to be nil.
_EVIDENT = float(ndtri(0.99))
_ROUNDS = 8
# The squared distance, in standard errors, within which a climb or a round has settled.
_SETTLED = 1e-6


def require_one_state(model: Model, threshold: float | None) -> None:
    if model.equation_number > 1:
        raise YuimaError(
            f"observation_noise is for one state, and the model has {listed(model.state_variable)}. "
            "Its filter takes linear time only because one state's moves have a tridiagonal "
            "covariance. Fit each series alone, or sample them on a coarser grid with resample."
        )
    if NOISE in model.parameter.all:
        raise YuimaError(f"observation_noise fits a parameter {NOISE!r}. Rename the model's own.")
    if threshold is not None or is_pure_jump(model):
        raise YuimaError("observation_noise fits no jumps. qmleRobust fits the rest despite them.")


class _Found(NamedTuple):
    """The estimate is of the noise's variance."""

    estimate: Estimate
    filter: NoiseFilter
    filtered: Filtered
    value: float


@quietly
def fit_with_noise(
    increments: Increments,
    parameters: Parameters,
    ordinary: Callable[[Parameters], Outcome],
    *,
    estimator: str,
    lam: float | None,
    cov_type: str | None,
    transition: str,
) -> Outcome:
    """``ordinary`` makes the fit with no noise, which stands where the data show none."""
    robust, own = lam is not None, parameters.only(increments.model.parameter.all)
    if any(part.get(NOISE, 0) < 0 for part in (parameters.fixed, parameters.upper)):
        raise YuimaError(f"{NOISE} is a standard deviation, and cannot be below 0.")
    if parameters.fixed.get(NOISE) == 0:
        return replace(ordinary(own), fixed=parameters.fixed, observation_noise=True)
    with collected_warnings() as notes:
        found = _fit(increments, parameters, robust, transition)
    estimate = found.estimate.observed("sandwich") if robust else found.estimate
    if VARIANCE in estimate.names and estimate.converged and parameters.lower.get(NOISE, 0) <= 0:
        variance, error = estimate.point[-1], max(estimate.errors[-1], found.estimate.errors[-1])
        if not variance > _EVIDENT * error:
            return _with_nil_noise(ordinary(own), variance, error)

    kept, filtered = found.filter.kept, found.filtered
    outcome = Outcome(
        _as_deviation(estimate),
        increments=found.filter.increments,
        fixed=parameters.fixed,
        loss=-found.value,
        notes=list(dict.fromkeys(notes)),
        continuous=found.filter.increments.where(kept),
        distances=(filtered.innovations**2 / filtered.pivots)[kept],
        estimator=estimator,
        lam=lam,
        joint=True,
        observation_noise=True,
    )
    if cov_type is None or not estimate.converged:
        return outcome
    return reviewed(outcome, cov_type, _of_dependence(found, parameters, robust, transition))


def _fit(increments: Increments, parameters: Parameters, robust: bool, transition: str) -> _Found:
    names = increments.model.parameter
    free = parameters.free((*names.diffusion, *names.drift, NOISE))
    parameters.expect_to_estimate(free)
    kept = plainly_sound(increments) if robust else np.ones(increments.count, bool)
    increments.where(kept).require_enough_for(len(free) + 1)
    parameters = _in_variance(parameters)
    free = tuple(VARIANCE if name == NOISE else name for name in free)
    values = _start(increments, parameters, kept)

    for _ in range(_ROUNDS):
        if transition == "moments":
            needed = substeps_for(increments.where(kept), values, first=not increments.substeps)
            increments = increments.with_substeps(max(needed, increments.substeps))
        found = _climb(NoiseFilter(increments, kept, free, values), parameters, values)
        values |= found.estimate.values
        if robust and found.estimate.converged:
            judged = {**values, NOISE: math.sqrt(values[VARIANCE])}
            kept = faults_under_noise(increments, judged, found.filtered).sound(increments)
        finer = (
            transition == "moments"
            and substeps_for(increments.where(kept), values) > increments.substeps
        )
        # A few steps on the very edge of the cut may come and go for ever.
        if np.count_nonzero(kept != found.filter.kept) <= increments.count // 10_000 and not finer:
            break
    return found


def _in_variance(parameters: Parameters) -> Parameters:
    def squared(part: dict[str, float]) -> dict[str, float]:
        if NOISE in part:
            part[VARIANCE] = max(part.pop(NOISE), 0) ** 2
        return part

    parts = parameters.start, parameters.fixed, {NOISE: 0.0, **parameters.lower}, parameters.upper
    return Parameters(*(squared(dict(part)) for part in parts))


def _start(increments: Increments, parameters: Parameters, kept: Flags) -> dict[str, float]:
    """The fit that ignores the noise, and the noise that the moves' covariance shows."""
    names = increments.model.parameter
    own = parameters.only(names.diffusion + names.drift)
    values = dict(parameters.fixed)
    if own.free(names.diffusion + names.drift):
        outside = outside_domain(increments, own)
        usable = kept if outside is None else kept & ~touching(increments, outside)
        plain = replace(
            increments, model=replace(increments.model, measure=FrozenDict(), jump_coeff=())
        )
        values |= fit_gaussian(
            plain.where(usable), own, joint=bool(names.common), cov_type=None
        ).values
    moves = increments.changes[0] * kept
    variance = max(-moves[1:] @ moves[:-1], moves @ moves / 100) / kept.sum()
    low, high = parameters.bounds(VARIANCE)
    return {VARIANCE: min(max(parameters.start.get(VARIANCE, variance), low), high), **values}


def _climb(objective: NoiseFilter, parameters: Parameters, values: dict[str, float]) -> _Found:
    """Climb with the reference held, move that to the filtered state, and repeat until both rest."""
    free, increments = objective.free, objective.increments
    point, box = np.array([values[name] for name in free]), parameters.box(free)
    pace = Pace(reach=math.sqrt(2 * increments.count), tolerance=_SETTLED, far_share=0.0)
    scales = tuple(np.flatnonzero(scales_of(increments.model, free)).tolist())
    objective.follow(point, filtered=False)
    for _ in range(_ROUNDS):
        objective.follow(point)
        summit = climb_in_logs(objective, point, box, pace, scales)
        moved, point = summit.point - point, summit.point
        if not objective.uses_state or not moved @ summit.at.information @ moved > 1e3 * _SETTLED:
            break
    if not summit.at.finite:
        raise YuimaError(
            "The model is undefined at the filtered state. Use coefficients that cover the data, "
            "or give a start."
        )
    estimate = Estimate.of(free, summit, box, objective)
    return _Found(estimate, objective, objective.run(point), summit.at.value)


def _as_deviation(estimate: Estimate) -> Estimate:
    """With the noise's standard deviation in place of its variance."""
    if VARIANCE not in estimate.names:
        return estimate
    point, slopes = estimate.point.copy(), np.ones(len(estimate.point))
    point[-1] = math.sqrt(point[-1])
    slopes[-1] = 0.5 / point[-1]
    (influence,) = estimate.influences

    def renamed(names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(NOISE if name == VARIANCE else name for name in names)

    return replace(
        estimate,
        names=renamed(estimate.names),
        point=point,
        covariance=estimate.covariance * np.outer(slopes, slopes),
        on_bound=renamed(estimate.on_bound),
        unidentified=renamed(estimate.unidentified),
        influences=(lambda: influence() * slopes[:, None],),
    )


def _with_nil_noise(outcome: Outcome, variance: float, error: float) -> Outcome:
    """The noise's error is such that its 95% interval ends at the most that the data allow."""
    z = float(ndtri(0.975))
    nil = Estimate(
        (NOISE,), np.zeros(1), np.full((1, 1), (variance + z * error) / z**2), True, (), ()
    )

    def extended(estimate: Estimate) -> Estimate:
        freedom = (*estimate.freedom, float(outcome.increments.count)) if estimate.freedom else ()
        return replace(Estimate.joined([estimate, nil]), freedom=freedom)

    hac = outcome.hac and extended(outcome.hac)
    return replace(outcome, estimate=extended(outcome.estimate), hac=hac, observation_noise=True)


def _of_dependence(
    found: _Found, parameters: Parameters, robust: bool, transition: str
) -> Departure:
    """Noise that is not independent, and a coarser grid on which no trace of it is left."""
    check = _persistence(found)
    if not check.pvalue < checks.LEVEL:
        return Departure()
    increments = found.filter.increments
    coarser = _coarser_fits(increments, parameters, robust, transition)
    # A trace too slight for the test may still spoil an interval, so go one grid further.
    passing = islice(dropwhile(lambda one: _persistence(one[1]).pvalue < 0.05, coarser), 2)
    grids = [every for every, _ in passing]
    # A fit that allows for noise knows the variance about as well as sums of 1/(1 - gain) moves do.
    count = increments.count * (1 + float(np.mean(found.filtered.gains))) / 4
    size = abs(math.log(check.effect)) * math.sqrt(count / 2)
    return Departure(size, remedies.for_dependent_noise(check.effect, grids[-1] if grids else None))


def _persistence(found: _Found) -> checks.Check:
    filtered = found.filtered
    return checks.variance_ratio(
        filtered.moves * found.filter.kept,
        filtered.variances * found.filter.kept,
        filtered.covariances,
    )


def _coarser_fits(
    increments: Increments, parameters: Parameters, robust: bool, transition: str
) -> Iterator[tuple[str | float, _Found]]:
    for every in remedies.coarser_steps(increments.data):
        try:
            with collected_warnings():
                coarser = Increments.of(increments.model, resample(increments.data, every))
                found = _fit(coarser, parameters, robust, transition)
        except YuimaError:
            return
        yield every, found
