"""How far Euler's approximation of a step moves the estimates."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from pyuima_robust.arrays import Floats, Values, known
from pyuima_robust.likelihood.contrasts import Gaussian, Holder
from pyuima_robust.likelihood.generator import changes_of, probe_name
from pyuima_robust.likelihood.residuals import table_of
from pyuima_robust.likelihood.surface import ContrastSum, Surface
from pyuima_robust.objects.model import has_drift, inputs_of
from pyuima_robust.optimise.health import inverse
from pyuima_robust.review.findings import SPOILT, USE_MOMENTS, Finding, Kind
from pyuima_robust.review.shifts import SAMPLE, most_moved, ordinary_sample, size_of
from pyuima_robust.stages.estimate import Estimate
from pyuima_robust.stages.outcome import Outcome

# A robust fit takes a step whose variance is off by much more than this share for an outlier.
_HEEDED = 0.2


def of_euler(outcome: Outcome) -> Iterator[Finding]:
    """One Newton step on the scores' mean under the next term of the step's expansion in h.

    That term adds h Lb/2 to the drift, for the generator L, and h (LS + AS + SA')/2 to S,
    for the drift's slope A. A first stage that leaves the drift out also takes h b b' for variance.
    """
    increments, estimate = outcome.continuous, outcome.staged.estimate
    model, d = increments.model, increments.model.equation_number
    changes = None if increments.substeps else changes_of(model, estimate.names)
    if changes is None or _hardly_changes(outcome):
        return
    if not len(rows := (sample := ordinary_sample(outcome)).rows):
        return
    inputs = increments.at(rows) | outcome.values
    inputs |= {name: signs[: len(rows)] for name, signs in _probes(model.noise_number).items()}
    trees = (*changes.entries, *changes.along, *changes.expected, *changes.probe, *changes.slopes)
    table, width = table_of(trees, inputs, len(rows)), len(changes.entries)
    drifts = table[:, : 3 * width].reshape(-1, 3, width)[:, :, :d, None].swapaxes(0, 1)
    sigmas = table[:, : 3 * width].reshape(-1, 3, width)[:, :, d:].swapaxes(0, 1)
    (b, b_along, b_rate), (sigma, along, rate) = drifts, sigmas.reshape(3, len(rows), d, -1)
    probe, slopes = table[:, 3 * width : 3 * width + d], table[:, 3 * width + d :]
    h = np.broadcast_to(sample.steps, len(rows))[:, None, None]

    half = _outer(rate, sigma) + _outer(along, along) / 2 + _outer(b_along, probe[:, :, None])
    in_stages = not (outcome.staged.joint or outcome.staged.factor)
    if in_stages and set(estimate.names) & set(model.parameter.diffusion):
        half += _outer(b, b)
    variance = _outer(sigma, sigma)
    precision: Values = 1 / variance if d == 1 else np.linalg.inv(variance)
    excess = _outer(precision, half + half.swapaxes(1, 2)) * (h / 2)
    if outcome.recipe.robust:
        relative = np.abs(np.einsum("nii->n", excess)) / d
        excess /= np.fmax(relative / _HEEDED, 1)[:, None, None]
    by_loading = excess @ precision @ sigma
    by_drift = precision @ b_rate * (h * h / 2)
    weights = np.hstack([by_drift[:, :, 0], by_loading.reshape(len(rows), -1)])
    entries, parameters = np.array(changes.places, np.intp).reshape(-1, 2).T
    parts = known(weights[:, entries] * slopes).sum(axis=0) * (increments.count / len(rows))
    score = np.bincount(parameters, parts, len(estimate.names))

    # The shift is that of the plain Gaussian fit. A less efficient one feels it less.
    if outcome.recipe.filters or outcome.staged.factor:
        shift = _plain_covariance(outcome, estimate) @ score
        size = size_of(shift, estimate)
    else:
        efficiency = Holder(outcome.recipe.lam, d).efficiency if outcome.recipe.robust else 1.0
        shift = efficiency * known(estimate.covariance) @ score
        size = math.sqrt(abs(efficiency * score @ shift))
    # A season that turns within a step is fitted as next to none, and so seems to do no harm.
    if (time := model.time_variable) in inputs_of(model):
        later = table_of(changes.slopes, inputs | {time: inputs[time] + h[:, 0, 0]}, len(rows))
        size = math.inf if _turns(slopes, later) else size
    if size > SPOILT:
        yield Finding(
            Kind.LONG_STEPS,
            size,
            "The steps are too long for Euler's approximation: it moves "
            f"{most_moved(estimate, shift)!r} by enough to spoil its interval. Use {{remedy}}.",
            USE_MOMENTS,
        )


def _hardly_changes(outcome: Outcome) -> bool:
    """A quick bound. With no drift, the only error is that of holding S still within each step.

    That is at most half of its change from one step to the next.
    """
    model = outcome.increments.model
    if has_drift(model) or model.equation_number > 1 or outcome.fitted.noise:
        return False
    units = outcome.residuals[1][:, 0]
    errors = known(units[1:] / units[:-1] - 1)
    return math.sqrt(errors @ errors / 2) < SPOILT / 4


def _plain_covariance(outcome: Outcome, estimate: Estimate) -> Floats:
    """What the covariance would be with no noise on the data, and any factor known. Their own rows are zero."""
    surface = Surface(outcome.continuous, estimate.names, outcome.staged.fixed, with_drift=True)
    information = ContrastSum(surface, Gaussian()).quadratic(estimate.point).information
    return known(inverse(information, information))


def _turns(now: Floats, later: Floats) -> bool:
    """Whether the effect of some parameter changes within a step by as much as it is."""
    return bool((np.square(later - now).sum(axis=0) > np.square(now).sum(axis=0)).any())


def _outer(left: Floats, right: Floats) -> Floats:
    return np.einsum("nik,njk->nij", left, right)


@lru_cache(maxsize=8)
def _probes(noises: int) -> dict[str, Floats]:
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (noises, SAMPLE))
    return {probe_name(k): row for k, row in enumerate(signs)}
