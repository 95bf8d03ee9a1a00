"""The density-power and Hölder fits."""

import math
from copy import copy
from typing import NamedTuple

import numpy as np

from pyuima_robust.arrays import Flags, Floats, quietly
from pyuima_robust.errors import collected_warnings
from pyuima_robust.likelihood.contrasts import Divergence, Pilot
from pyuima_robust.likelihood.covariance import diffusion_moments, diffusion_sandwich
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.surface import ContrastSum, Surface
from pyuima_robust.objects.model import coefficients, has_drift
from pyuima_robust.optimise.health import inverse
from pyuima_robust.optimise.newton import Summit
from pyuima_robust.residuals import screening
from pyuima_robust.residuals.cleaning import (
    distances_at,
    find_faults,
    touching,
)
from pyuima_robust.residuals.leverage import misleading_runs, remote
from pyuima_robust.stages import cautions
from pyuima_robust.stages.domain import outside_domain
from pyuima_robust.stages.estimate import Estimate, Outcome
from pyuima_robust.stages.parameters import Parameters
from pyuima_robust.stages.review import reviewed
from pyuima_robust.stages.reweighting import fit_drift, refit_by_moments
from pyuima_robust.stages.stage import Stage

DEFAULT_LAM = 0.2
_SHORT_CLIMB = 10


class _FirstStage(NamedTuple):
    """The paper's fit of the diffusion, with each increment's Q. No estimate if nothing is free."""

    estimate: Estimate | None
    value: float
    distances: Floats
    notes: list[str]


class RobustProblem:
    """A model and its data, prepared once for fits at any number of lambdas."""

    @quietly
    def __init__(
        self,
        increments: Increments,
        parameters: Parameters,
        kind: type[Divergence],
        cov_type: str | None = "model",
    ) -> None:
        model = increments.model
        self._everything, self._parameters, self._kind = increments, parameters, kind
        self._cov_type, self._thorough = cov_type, False
        self._of_diffusion = parameters.free(model.parameter.diffusion)
        self._free = parameters.free(model.parameter.diffusion + model.parameter.drift)
        parameters.expect_to_estimate(self._free)
        increments.require_enough_for(len(self._free))

        self._outside = outside_domain(increments, parameters)
        if self._outside is not None:
            increments = increments.where(~touching(increments, self._outside))
        self._prepare(increments)
        self._bad = self._find_bad_values()
        # The first stage may yet leave out more, but the later ones judge for themselves.
        self._usable = self._increments

    def under(self, kind: type[Divergence]) -> "RobustProblem":
        """The same problem for another divergence."""
        other = copy(self)
        other._kind, other._stage = kind, copy(self._stage)
        return other

    def _prepare(self, increments: Increments) -> None:
        """Take ``increments`` as those to fit, and find the pilot's start on them."""
        model, parameters = increments.model, self._parameters
        increments.require_enough_for(len(self._free))
        self._increments, self._stale = increments, screening.stale(increments)
        self._ties = int(max(map(np.count_nonzero, self._stale))) / increments.count
        pilot = Pilot(model.equation_number, has_ties=max(increments.tie_shares) > 0)
        self._stage = Stage(
            increments, parameters, self._of_diffusion, parameters.fixed, False, pilot
        )
        self._suspects = screening.suspects(increments, sum(coefficients(model).diffusion, ()))
        self._any_suspects = np.count_nonzero(self._suspects) > 0
        self._find_pilot()

    def _find_pilot(self) -> None:
        stage = self._stage
        self._pilot = stage.approach(self._thorough) if self._of_diffusion else np.empty(0)
        self._centre = stage.surface.mean_log_det(self._pilot)
        if not (self._of_diffusion and self._any_suspects):
            return
        # Spiked inputs rule the pilot, but real pulses may be all that informs it.
        screened = stage.on(~self._suspects)
        rival = screened.approach(self._thorough)
        if screened.rejects(self._pilot, rival):
            self._pilot, self._centre = rival, screened.surface.mean_log_det(rival)

    def _find_bad_values(self) -> Flags | None:
        """Leave out the runs that are stuck, and give the bad values that may yet prove remote."""
        increments, distances = self._increments, self._stage.surface.distances(self._pilot)
        if (runs := misleading_runs(increments, self._values_at(self._pilot), distances)) is None:
            return None
        if runs.stuck.any():
            self._prepare(increments.where(~touching(increments, runs.stuck)))
        return runs.bad if (runs.bad & ~runs.stuck).any() else None

    def _values_at(self, point: Floats) -> dict[str, float]:
        return {**self._parameters.fixed, **dict(zip(self._of_diffusion, point, strict=True))}

    def _divergence(self, lam: float) -> Divergence:
        return self._kind(lam, self._increments.model.equation_number, self._centre)

    @quietly
    def fit(self, lam: float, near: Outcome | None = None, transition: str = "euler") -> Outcome:
        """The fit at ``lam``, climbing from the fit ``near`` if there is one."""
        first = self._first_stage(lam, near)
        estimate, value, distances, notes = first
        increments, parameters = self._increments, self._parameters
        if estimate and not estimate.converged:
            rest = Estimate.failed(self._free[len(estimate.names) :])
            estimate = Estimate.joined([estimate, rest]) if rest.names else estimate
            value = np.nan if rest.names else value
        elif transition == "moments" or self._free != self._of_diffusion:
            with collected_warnings() as later:
                estimate, increments, distances = self._reweighted(first, transition)
            notes = [*notes, *dict.fromkeys(later)]
            surface = Surface(increments, (), {**parameters.fixed, **estimate.values}, True)
            value = np.nansum(ContrastSum(surface, self._divergence(lam)).each(np.empty(0)))
        elif estimate and has_drift(increments.model):
            distances = distances_at(increments, {**parameters.fixed, **estimate.values})
        assert estimate is not None
        if self._outside is not None and estimate.converged:
            values = {**parameters.fixed, **estimate.values}
            notes = [*notes, *cautions.of_domain(self._everything, values, self._outside)]
        outcome = Outcome(
            estimate,
            increments=self._everything.with_substeps(increments.substeps),
            fixed=parameters.fixed,
            loss=-self._divergence(lam).in_paper_units(value, increments.count),
            notes=notes,
            continuous=increments,
            distances=distances,
            estimator=self._kind.name,
            lam=lam,
        )
        return reviewed(outcome, self._cov_type)

    def _reweighted(
        self, first: _FirstStage, transition: str
    ) -> tuple[Estimate, Increments, Floats]:
        """All the estimates, the increments with their transition, and each one's Q."""
        increments, parameters, estimate = self._usable, self._parameters, first.estimate
        values = {**parameters.fixed, **(estimate.values if estimate else {})}
        if self._free == self._of_diffusion:
            distances = distances_at(increments, values)
            sound = find_faults(increments, values, distances).sound(increments)
        else:
            distances = first.distances
            if increments is not self._increments:
                distances = Surface(increments, (), values, False).distances(np.empty(0))
            found = fit_drift(increments, parameters, estimate, distances)
            values, sound = values | {**found.estimate.values}, found.sound
        if transition == "moments":
            found = refit_by_moments(increments, parameters, values, sound)
        substeps = found.stage.surface.increments.substeps
        return found.estimate, increments.with_substeps(substeps), found.distances

    def _first_stage(self, lam: float, near: Outcome | None) -> _FirstStage:
        if not self._of_diffusion:
            return _FirstStage(None, np.nan, self._stage.surface.distances(self._pilot), [])
        start = self._pilot if near is None else near.estimate.point[: len(self._pilot)]
        first, summit = self._climb(start, lam)
        # On a bound the volatility may vanish, and make any value look remote.
        if self._bad is None or (first.estimate and first.estimate.on_bound):
            return first
        values = self._values_at(summit.point)
        misleading = touching(self._increments, remote(self._increments, values, self._bad))
        self._bad = None
        if misleading.any():
            self._prepare(self._increments.where(~misleading))
            first, _ = self._climb(self._pilot, lam)
        return first

    def _climb(self, start: Floats, lam: float) -> tuple[_FirstStage, Summit]:
        summit = self._stage.refine(start, self._divergence(lam))
        first = self._judged(summit, lam)
        failed = first.estimate is None or not first.estimate.converged
        if (failed or summit.steps > _SHORT_CLIMB) and not self._thorough:
            # The quick pilot may have stopped on a plateau, so search from other starts too.
            self._thorough = True
            self._find_pilot()
            summit = self._stage.refine(self._pilot, self._divergence(lam))
            first = self._judged(summit, lam)
        return first, summit

    def _pull(self, kept: Flags, summit: Summit, lam: float) -> float:
        """How far the estimate would move on the increments ``kept`` alone, in standard errors."""
        surface, divergence = self._stage.on(kept).surface, self._divergence(lam)
        slope = ContrastSum(surface, divergence).quadratic(summit.point).gradient
        slope -= summit.at.gradient
        _, spread, _ = diffusion_moments(surface, summit.point, divergence)
        squared = float(slope @ inverse(spread, spread) @ slope)
        return math.sqrt(squared) if squared >= 0 else math.inf

    def _judged(self, summit: Summit, lam: float) -> _FirstStage:
        stage, divergence = self._stage, self._divergence(lam)
        covariance, distances = diffusion_sandwich(stage.surface, summit.point, divergence)
        cut = screening.usual_distance(divergence.dimension)
        ordinary = distances < cut
        moves = ordinary[~self._stale.any(axis=0)] if self._ties else ordinary
        rejected = 1 - np.count_nonzero(moves) / max(len(moves), 1)
        notes = cautions.of_ties(self._ties, rejected)
        if rejected > cautions.COLLAPSED:
            return _FirstStage(Estimate.failed(stage.free), np.nan, distances, notes)

        if self._any_suspects and (spiked := self._suspects & (distances > cut)).any():
            screened, _ = diffusion_sandwich(stage.on(~spiked).surface, summit.point, divergence)
            # The paper's formula stands, unless the spikes shorten an interval by over a tenth.
            if (covariance.diagonal() < 0.9**2 * screened.diagonal()).any():
                covariance = screened
            notes += cautions.of_spiked_inputs(self._pull(~spiked, summit, lam))
        estimate = Estimate.of(
            stage.free, summit, stage.box, ContrastSum(stage.surface, divergence), covariance
        )
        return _FirstStage(estimate, summit.at.value, distances, notes)
