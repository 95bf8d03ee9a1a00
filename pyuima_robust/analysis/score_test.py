"""Test for a change in the diffusion's parameters, by the partial sums of one fit's scores."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, chdtri

from pyuima_robust.arrays import Flags, Floats, quietly
from pyuima_robust.likelihood.contrasts import Holder
from pyuima_robust.likelihood.covariance import expected_moments
from pyuima_robust.likelihood.long_run import long_run_covariance
from pyuima_robust.likelihood.noise_filter import NOISE, filter_at
from pyuima_robust.likelihood.surface import ContrastSum, Surface
from pyuima_robust.optimise.health import whitening
from pyuima_robust.residuals.checks import usual_distance
from pyuima_robust.stages.outcome import Outcome

_BLOCKS = 100
_DRAWS = 2000
# A side needs this share of the increments, for its scores to have a variance and be about normal.
_EDGE = 0.05

# A number of steps, with the curvature and the variance of their scores' sum.
_Block = tuple[int, Floats, Floats]


class Evidence(NamedTuple):
    """``row`` is that of the likeliest change."""

    pvalue: float
    statistic: float
    row: int


@quietly
def evidence_of_change(outcome: Outcome, dependent: bool, shortest: int) -> Evidence:
    """The largest score statistic over the places of a change, against its simulated law.

    Where the design varies in time, information does not accrue evenly and the partial sums are no
    Brownian bridge. So each block of increments is given a normal score with its own
    covariance, and the effect of estimating the parameters is taken out as it is in the data.
    """
    increments, count = outcome.continuous, outcome.continuous.count
    scores, parts = (_under_noise if outcome.fitted.noise else _by_divergence)(outcome)
    groups = np.arange(0, len(parts), -(-len(parts) // _BLOCKS))
    sizes, curvatures, variances = (
        np.add.reduceat(np.array(part), groups) for part in zip(*parts, strict=True)
    )
    edges, edge = np.append(0, sizes.cumsum()), max(shortest, _EDGE * count)
    inner = np.flatnonzero((edges[1:] >= edge) & (edges[1:] <= count - edge))
    basis = whitening(variances.sum(axis=0), least=1e-10).T
    if not len(inner) or not len(basis):
        return Evidence(1.0, 0.0, 0)

    scores = basis @ scores
    variances = basis @ variances @ basis.T
    curvatures = basis @ curvatures.cumsum(axis=0) @ basis.T
    # The share of the whole sum that estimating the parameters takes from each partial one.
    absorbed = (curvatures @ np.linalg.inv(curvatures[-1]))[inner]
    left = np.eye(len(scores)) - absorbed
    before = np.cumsum(variances, axis=0)[inner]
    after = variances.sum(axis=0) - before
    spread = left @ before @ left.swapaxes(1, 2) + absorbed @ after @ absorbed.swapaxes(1, 2)
    sizes, directions = np.linalg.eigh(spread)
    scales = np.where(sizes > 1e-12, sizes, np.inf) ** -0.5
    whitener = (directions * scales[:, None, :]).swapaxes(1, 2)

    def statistics(block_sums: Floats) -> Floats:
        """By place and draw, from sums by block, parameter and draw."""
        partial = np.cumsum(block_sums, axis=0)
        return np.square(whitener @ (partial[inner] - absorbed @ partial[-1])).sum(axis=1)

    observed = statistics(np.add.reduceat(scores, edges[:-1], axis=1).T[:, :, None])[:, 0]
    position, largest = int(edges[1:][inner[observed.argmax()]]), float(observed.max())
    factor, freedom = _observed_variance(scores, position, dependent)
    largest, uncertainty = largest / factor, np.ones(_DRAWS)
    if dependent:
        uncertainty = np.random.default_rng(0).chisquare(freedom, _DRAWS) / freedom
    elif (bound := len(inner) * chdtrc(len(scores), largest)) < 1 / _DRAWS:
        # Bonferroni's bound, which no draw could better.
        return Evidence(float(bound), largest, int(increments.rows[position]))
    sizes, directions = np.linalg.eigh(variances)
    roots = directions * np.sqrt(np.maximum(sizes, 0))[:, None, :]
    noise = roots @ _normals(len(groups), len(scores))
    beaten = np.count_nonzero(statistics(noise).max(axis=0) / uncertainty >= largest)
    return Evidence((1 + int(beaten)) / (1 + _DRAWS), largest, int(increments.rows[position]))


def _by_divergence(outcome: Outcome) -> tuple[Floats, list[_Block]]:
    """Each step's scores, and their blocks."""
    increments, recipe = outcome.continuous, outcome.recipe
    count, dimension = increments.count, increments.model.equation_number
    free = recipe.parameters.free(increments.model.parameter.diffusion)
    surface = Surface(increments, free, outcome.values, with_drift=False)
    point = outcome.estimate.point[: len(free)]
    # Hölder's scores serve either divergence. They vanish at an outlier, and density-power's do not.
    lam = recipe.lam if recipe.by_divergence else 1e-9
    contrast = Holder(lam, dimension, surface.mean_log_det(point))
    heard = counted = np.ones(count, bool)
    if recipe.by_divergence:
        distances = surface.distances(point)
        heard = ~_undone(increments.scaled, distances)
        counted = heard & (distances < usual_distance(dimension))
    elif outcome.verdicts is not None:
        heard = counted = outcome.verdicts.sound(increments)
    blocks, first = [], 0
    for terms in surface.terms(point, -(-count // _BLOCKS)):
        size = len(terms.distance)
        blocks.append((size, *expected_moments(terms, contrast, counted[first : first + size])))
        first += size
    return ContrastSum(surface, contrast).scores(point) * heard, blocks


def _under_noise(outcome: Outcome) -> tuple[Floats, list[_Block]]:
    """The same from the filter. The noise's own score is projected out of the diffusion's."""
    kalman, point = filter_at(outcome.continuous, outcome.values, outcome.estimate.names)
    found, of_logs, of_residuals = kalman.slopes(point)
    roots = np.stack([of_logs / np.sqrt(2), of_residuals], axis=2)
    if NOISE in outcome.estimate.names:
        shares = np.einsum("kni,ni->k", roots, roots[-1])
        roots = roots[:-1] - (shares[:-1] / shares[-1])[:, None, None] * roots[-1]
    scores = (
        roots[:, :, 0] * (found.residuals**2 - 1) / np.sqrt(2) - roots[:, :, 1] * found.residuals
    )
    blocks = []
    for part in np.array_split(roots, min(_BLOCKS, roots.shape[1]), axis=1):
        information = np.einsum("kni,lni->kl", part, part)
        blocks.append((part.shape[1], information, information))
    return scores, blocks


def _undone(scaled: Floats, distances: Floats) -> Flags:
    """Increments beside a large one in the opposite direction, as the two halves of a spike are.

    Spikes too small to tell from the diffusion would otherwise pass for a change wherever the
    volatility is high. Only an increment's sign decides, so the other scores keep their zero mean.
    """
    large = distances > chdtri(len(scaled), 0.05)
    opposed = np.einsum("in,in->n", scaled[:, 1:], scaled[:, :-1]) < 0
    return np.append(opposed & large[1:], False) | np.append(False, opposed & large[:-1])


@lru_cache(maxsize=2)
def _normals(blocks: int, parameters: int) -> Floats:
    """The same on every call, so that a p-value is a function of the data alone."""
    return np.random.default_rng(1).standard_normal((blocks, parameters, _DRAWS))


def _observed_variance(scores: Floats, position: int, dependent: bool) -> tuple[float, float]:
    """The sums' variance over what the model says, and that estimate's degrees of freedom.

    Each side is centred, or the change itself would pass for dependence and hide.
    """
    centred = np.hstack(
        [side - side.mean(axis=1, keepdims=True) for side in np.split(scores, [position], axis=1)]
    )
    if dependent:
        covariance, freedom = long_run_covariance([centred])
        return float(covariance.diagonal().mean()), float(freedom.min())
    # A spike spoils two increments in a row, so neighbours may move together.
    neighbours = max(np.vdot(centred[:, 1:], centred[:, :-1]), 0)
    return float(np.vdot(centred, centred) + 2 * neighbours) / len(scores), np.inf
