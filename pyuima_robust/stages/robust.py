"""The density-power and Hölder fits."""

from copy import copy

import numpy as np

from pyuima_robust.arrays import Floats, quietly
from pyuima_robust.likelihood.contrasts import Divergence, Pilot
from pyuima_robust.likelihood.covariance import diffusion_sandwich
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.surface import ContrastSum, Surface
from pyuima_robust.objects.model import coefficients
from pyuima_robust.optimise.health import inverse
from pyuima_robust.optimise.newton import Summit
from pyuima_robust.residuals import screening
from pyuima_robust.stages import cautions
from pyuima_robust.stages.estimate import Estimate, Outcome
from pyuima_robust.stages.parameters import Parameters
from pyuima_robust.stages.review import reviewed
from pyuima_robust.stages.robust_drift import fit_drift
from pyuima_robust.stages.stage import Stage

DEFAULT_LAM = 0.2
_SHORT_CLIMB = 10


def _allow_for_spikes(
    unspiked: Surface, summit: Summit, divergence: Divergence, covariance: Floats
) -> tuple[Floats, float]:
    """The covariance to report, and how far spiked inputs pull the fit, in standard errors."""
    screened, _ = diffusion_sandwich(unspiked, summit.point, divergence)
    at = ContrastSum(unspiked, divergence).quadratic(summit.point)
    shift = inverse(-at.hessian, at.information) @ (at.gradient - summit.at.gradient)
    # The paper's formula stands, unless the spikes shorten an interval by over a tenth.
    too_short = (covariance.diagonal() < 0.9**2 * screened.diagonal()).any()
    pull = np.abs(shift / np.sqrt(screened.diagonal())).max()
    return screened if too_short else covariance, float(pull)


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
        self._increments, self._parameters, self._kind = increments, parameters, kind
        self._cov_type = cov_type
        self._of_diffusion = parameters.free(model.parameter.diffusion)
        everything = parameters.free(model.parameter.diffusion + model.parameter.drift)
        self._of_drift = everything[len(self._of_diffusion) :]
        parameters.expect_to_estimate(everything)
        increments.require_enough_for(len(everything))

        stale = screening.stale(increments)
        self._ties, self._stale = int(max(map(np.count_nonzero, stale))) / increments.count, stale
        pilot = Pilot(model.equation_number, has_ties=max(increments.tie_shares) > 0)

        self._stage = Stage(
            increments, parameters, self._of_diffusion, parameters.fixed, False, pilot
        )
        self._suspects = screening.suspects(increments, sum(coefficients(model).diffusion, ()))
        self._any_suspects, self._thorough = np.count_nonzero(self._suspects) > 0, False
        self._find_pilot()

    def under(self, kind: type[Divergence]) -> "RobustProblem":
        """The same problem for another divergence."""
        other = copy(self)
        other._kind, other._stage = kind, copy(self._stage)
        return other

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

    def _divergence(self, lam: float) -> Divergence:
        return self._kind(lam, self._increments.model.equation_number, self._centre)

    @quietly
    def fit(self, lam: float, near: Outcome | None = None) -> Outcome:
        """The fit at ``lam``, climbing from the fit ``near`` if there is one."""
        estimate = None
        notes: list[str] = []
        if self._of_diffusion:
            start = self._pilot if near is None else near.estimate.point[: len(self._pilot)]
            estimate, value, distances, notes = self._fit_diffusion(lam, start)
        else:
            distances = self._stage.surface.distances(self._pilot)
        if self._of_drift or estimate is None:
            estimate, value = fit_drift(
                self._stage, distances, self._of_drift, estimate, self._divergence(lam)
            )
        if self._of_diffusion and estimate.converged:
            values = {**self._parameters.fixed, **estimate.values}
            notes += cautions.of_drift(self._increments, values, distances)
        loss = -self._divergence(lam).in_paper_units(value, self._increments.count)
        outcome = Outcome(
            estimate, self._increments, self._parameters.fixed, loss, notes, self._increments,
            distances, self._kind.name, lam,
        )  # fmt: skip
        return reviewed(outcome, self._cov_type)

    def _fit_diffusion(
        self, lam: float, start: Floats
    ) -> tuple[Estimate, float, Floats, list[str]]:
        """The estimate, the objective and each increment's distance there, and the warnings."""
        stage, divergence = self._stage, self._divergence(lam)
        summit = stage.refine(start, divergence)
        covariance, distances = diffusion_sandwich(stage.surface, summit.point, divergence)
        cut = screening.usual_distance(divergence.dimension)
        ordinary = distances < cut
        moves = ordinary[~self._stale.any(axis=0)] if self._ties else ordinary
        rejected = 1 - np.count_nonzero(moves) / max(len(moves), 1)
        lost = rejected > cautions.LOST
        if (lost or not summit.converged or summit.steps > _SHORT_CLIMB) and not self._thorough:
            # The quick pilot may have stopped on a plateau.
            self._thorough = True
            self._find_pilot()
            return self._fit_diffusion(lam, self._pilot)

        notes = cautions.of_ties(self._ties, rejected)
        if lost:
            return Estimate.failed(stage.free), np.nan, distances, notes
        if self._any_suspects and (spiked := self._suspects & (distances > cut)).any():
            surface = stage.on(~spiked).surface
            covariance, pull = _allow_for_spikes(surface, summit, divergence, covariance)
            notes += cautions.of_spiked_inputs(pull)
        estimate = Estimate.of(
            stage.free, summit, stage.box, ContrastSum(stage.surface, divergence), covariance
        )
        return estimate, summit.at.value, distances, notes
