"""How far each departure from the model's assumptions moves the estimates, and what mends it.

Every size is in standard errors, along the combination of parameters that moves most. So it
depends on no unit, and one bound serves them all.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pyuima_robust.arrays import Floats, Positions, Values
from pyuima_robust.likelihood.contrasts import Gaussian, Holder
from pyuima_robust.likelihood.generator import changes_of, probe_name, reversion_rates
from pyuima_robust.likelihood.residuals import raw_residuals, standardised, table_of
from pyuima_robust.likelihood.surface import ContrastSum, Surface
from pyuima_robust.objects.model import has_drift
from pyuima_robust.optimise.health import inverse
from pyuima_robust.residuals import checks
from pyuima_robust.residuals.checks import usual_distance
from pyuima_robust.review import remedies
from pyuima_robust.stages.estimate import Estimate
from pyuima_robust.stages.outcome import Outcome

# A 95% interval covers 90% of the time when its centre is off by this many standard errors.
SPOILT = 0.65
# Evenly spaced steps, enough to average a smooth function of the state over the path.
_SAMPLE = 250
# A robust fit takes a step whose variance is off by much more than this share for an outlier.
_HEEDED = 0.2


class Departure(NamedTuple):
    size: float = 0.0
    message: str = ""


def ordinary_rows(outcome: Outcome) -> Positions:
    """A sample of the rows at which ordinary steps start."""
    increments = outcome.continuous
    sample = slice(None, None, 1 + increments.count // _SAMPLE)
    ordinary = outcome.distances[sample] < usual_distance(increments.model.equation_number)
    return increments.rows[sample][ordinary]


def of_euler(outcome: Outcome, estimate: Estimate) -> Departure:
    """One Newton step on the scores' mean under the next term of the step's expansion in h.

    That term adds h Lb/2 to the drift, for the generator L, and h (LS + AS + SA')/2 to S,
    for the drift's slope A. A first stage that leaves the drift out also takes h b b' for variance.
    """
    increments = outcome.continuous
    model, d = increments.model, increments.model.equation_number
    changes = None if increments.substeps else changes_of(model, estimate.names)
    if changes is None or not len(rows := ordinary_rows(outcome)):
        return Departure()
    inputs = increments.at(rows) | outcome.values
    inputs |= {name: signs[: len(rows)] for name, signs in _probes(model.noise_number).items()}
    trees = (*changes.entries, *changes.along, *changes.expected, *changes.probe, *changes.slopes)
    table, width = table_of(trees, inputs, len(rows)), len(changes.entries)
    drifts = table[:, : 3 * width].reshape(-1, 3, width)[:, :, :d, None].swapaxes(0, 1)
    sigmas = table[:, : 3 * width].reshape(-1, 3, width)[:, :, d:].swapaxes(0, 1)
    (b, b_along, b_rate), (sigma, along, rate) = drifts, sigmas.reshape(3, len(rows), d, -1)
    probe, slopes = table[:, 3 * width : 3 * width + d], table[:, 3 * width + d :]
    grid = increments.data.sampling.grid
    h = (grid[rows + 1] - grid[rows])[:, None, None]

    half = _outer(rate, sigma) + _outer(along, along) / 2 + _outer(b_along, probe[:, :, None])
    if not outcome.staged.joint and set(estimate.names) & set(model.parameter.diffusion):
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
    parts = _known(weights[:, entries] * slopes).sum(axis=0) * (increments.count / len(rows))
    score = np.bincount(parameters, parts, len(estimate.names))

    # The shift is that of the plain Gaussian fit. A less efficient one feels it less.
    covariance = _known(estimate.covariance)
    if outcome.recipe.filters:
        shift = _plain_covariance(outcome, estimate) @ score
        size = math.sqrt(abs(shift @ _known(inverse(covariance, covariance)) @ shift))
    else:
        efficiency = Holder(outcome.recipe.lam, d).efficiency if outcome.recipe.robust else 1.0
        shift = efficiency * covariance @ score
        size = math.sqrt(abs(efficiency * score @ shift))
    if not size > SPOILT:
        return Departure(size)
    worst = int(np.nan_to_num(np.abs(shift) / estimate.errors).argmax())
    return Departure(size, remedies.for_euler(estimate.names[worst]))


def _plain_covariance(outcome: Outcome, estimate: Estimate) -> Floats:
    """What the covariance would be with no noise on the data. The noise's own row is zero."""
    surface = Surface(outcome.continuous, estimate.names, outcome.staged.fixed, with_drift=True)
    information = ContrastSum(surface, Gaussian()).quadratic(estimate.point).information
    return _known(inverse(information, information))


def _known(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, 0.0)


def _outer(left: Floats, right: Floats) -> Floats:
    return np.einsum("nik,njk->nij", left, right)


@lru_cache(maxsize=8)
def _probes(noises: int) -> dict[str, Floats]:
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (noises, _SAMPLE))
    return {probe_name(k): row for k, row in enumerate(signs)}


def of_span(outcome: Outcome, estimate: Estimate) -> Departure:
    """A rate of reversion a is fitted too high by 4/T over a time T (Tang and Chen, 2009).

    Its standard error is sqrt(2a/T). So the bias is twice the rate's relative error, in standard
    errors, and in that form it also holds for a path that starts far from its mean.
    """
    increments, worst = outcome.continuous, Departure()
    rates = reversion_rates(increments.model, estimate.names)
    if not rates or not len(rows := ordinary_rows(outcome)):
        return worst
    inputs = increments.at(rows) | outcome.values
    span = float(np.mean(increments.steps)) * increments.count
    for state, trees in rates.items():
        means = table_of(trees, inputs, len(rows)).mean(axis=0)
        slopes = means[1:].reshape(2, -1)
        error = math.sqrt(abs((slopes @ _known(estimate.covariance) * slopes).sum(axis=1).min()))
        size = 2 * error / max(abs(means[0]), 1 / span)
        if size > max(worst.size, SPOILT):
            worst = Departure(size, remedies.for_span(state, 8 / size**2, 8 / SPOILT**2))
    return worst


def of_memory(outcome: Outcome) -> Departure:
    """Moves with a correlation r add up to 1 + 2r times the variance that single steps show.

    Noise on each value makes r negative, and averaging over each period makes it 1/4.
    """
    increments, distances = outcome.continuous, outcome.distances
    model = increments.model
    if model.equation_number > 1:
        residuals = standardised(increments, outcome.values).T
    else:
        moves = (
            raw_residuals(increments, outcome.values).T if has_drift(model) else increments.scaled
        )
        residuals = np.copysign(np.sqrt(distances), moves)
    ordinary = distances < usual_distance(model.equation_number)
    if outcome.verdicts is not None:
        ordinary &= outcome.verdicts.sound(increments)
    found = (
        checks.serial_correlation(row, ordinary & increments.follows, scaled != 0)
        for row, scaled in zip(residuals, increments.scaled, strict=True)
    )
    memory = min(found, key=lambda check: check.pvalue)
    if not memory.pvalue < checks.LEVEL:
        return Departure()
    size = abs(memory.effect) * math.sqrt(2 * increments.count)
    return Departure(size, remedies.for_memory(increments.data, memory.effect))


def of_steps(outcome: Outcome) -> Departure:
    """A fit averages Q by increment. Averaged by time it is less, if short steps move too much."""
    increments, distances = outcome.continuous, outcome.distances
    steps, dimension = increments.steps, increments.model.equation_number
    if not isinstance(steps, np.ndarray):
        return Departure()
    sizes = np.fmin(distances, usual_distance(dimension)) if outcome.recipe.robust else distances
    ratio = float(sizes.mean() * steps.sum() / (sizes @ steps))
    size = math.log(ratio) * math.sqrt(increments.count * dimension / 2) if ratio > 0 else 0.0
    if not (size > SPOILT and checks.step_length(distances, steps).pvalue < checks.LEVEL):
        return Departure()
    return Departure(size, remedies.for_steps(increments.data, ratio))
