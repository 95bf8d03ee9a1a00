"""The density-power and Hölder fits."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from scipy.special import chdtri

from pyuima_robust.arrays import Floats
from pyuima_robust.errors import YuimaError
from pyuima_robust.estimation import cautions, screening
from pyuima_robust.estimation.contrasts import DIVERGENCES, Divergence, Gaussian, Pilot
from pyuima_robust.estimation.covariance import diffusion_sandwich, score_products
from pyuima_robust.estimation.estimate import Estimate
from pyuima_robust.estimation.fit import Fit, estimates_of, make_fit
from pyuima_robust.estimation.health import inverse
from pyuima_robust.estimation.increments import Increments
from pyuima_robust.estimation.newton import Summit
from pyuima_robust.estimation.parameters import Parameters
from pyuima_robust.estimation.stage import Stage, require_regular_diffusion
from pyuima_robust.estimation.surface import ContrastSum, Surface
from pyuima_robust.objects.arguments import choice, real
from pyuima_robust.objects.model import coefficients
from pyuima_robust.objects.yuima import model_and_data

DEFAULT_LAM = 0.2
_LARGEST_LAM = 5
_SHORT_CLIMB = 10


def checked_lam(lam: Any) -> float:
    value = real(lam, "A lam other than 'auto'")
    if not 0 < value <= _LARGEST_LAM:
        raise YuimaError(
            f"lam must be above 0 and at most {_LARGEST_LAM}, not {value:g}. "
            "Values from 0.1 to 1 are usual, and the limit at 0 is qmle."
        )
    return value


@cache
def _usual_distance(dimension: int) -> float:
    """What 99.9% of Gaussian increments stay below."""
    return float(chdtri(dimension, 0.001))


class RobustProblem:
    """A model and its data, prepared once for fits at any number of lambdas.

    Use under ``numpy.errstate(all="ignore")``.
    """

    def __init__(
        self, yuima: Any, start: Any, fixed: Any, lower: Any, upper: Any, divergence: Any
    ) -> None:
        model, data = model_and_data(yuima, "A robust fit")
        require_regular_diffusion(model)
        self._kind = DIVERGENCES[choice(divergence, "divergence", DIVERGENCES)]
        self._parameters = parameters = Parameters.read(model, start, fixed, lower, upper)
        self._increments = increments = Increments.of(model, data)
        self._of_diffusion = parameters.free(model.parameter.diffusion)
        everything = parameters.free(model.parameter.diffusion + model.parameter.drift)
        self._of_drift = everything[len(self._of_diffusion) :]
        parameters.expect_to_estimate(everything)
        increments.require_enough_for(len(everything))

        self._cut = _usual_distance(model.equation_number)
        stale = screening.stale(increments)
        self._ties, self._moved = float(stale.mean(axis=1).max()), ~stale.any(axis=0)
        pilot = Pilot(model.equation_number, has_ties=max(increments.tie_shares) > 0)

        def stage_on(chosen: Increments) -> Stage:
            return Stage(chosen, parameters, self._of_diffusion, parameters.fixed, False, pilot)

        self._stage = self._screened = stage_on(increments)
        spiked = screening.spiked_starts(increments, sum(coefficients(model).diffusion, ()))
        if spiked.any():
            self._screened = stage_on(increments.where(~spiked))
        self._thorough = False
        self._find_pilot()

    def _find_pilot(self) -> None:
        stage = self._screened
        self._pilot = stage.approach(self._thorough) if self._of_diffusion else np.empty(0)
        self._centre = stage.surface.mean_log_det(self._pilot)

    def _divergence(self, lam: float) -> Divergence:
        return self._kind(lam, self._increments.model.equation_number, self._centre)

    def fit(self, lam: float, near: Fit | None = None) -> Fit:
        """The fit at ``lam``, climbing from the fit ``near`` if there is one."""
        estimate = None
        notes: list[str] = []
        if self._of_diffusion:
            start = self._pilot if near is None else estimates_of(near)[0][: len(self._pilot)]
            estimate, value, notes = self._fit_diffusion(lam, start)
        if self._of_drift or estimate is None:
            estimate, value = self._fit_drift(self._divergence(lam), estimate)
        if self._of_diffusion and estimate.converged:
            notes += cautions.of_drift(
                self._increments, {**self._parameters.fixed, **estimate.values}, self._cut
            )
        loss = -self._divergence(lam).in_paper_units(value, self._increments.count)
        return make_fit(
            estimate, self._increments, self._parameters, loss, notes,
            estimator=self._kind.name, lam=lam,
        )  # fmt: skip

    def _fit_diffusion(self, lam: float, start: Floats) -> tuple[Estimate, float, list[str]]:
        stage, divergence = self._stage, self._divergence(lam)
        summit = stage.refine(start, divergence)
        covariance, distances = diffusion_sandwich(stage.surface, summit.point, divergence)
        moves = distances[self._moved] if self._ties else distances
        rejected = 1 - np.count_nonzero(moves < self._cut) / max(len(moves), 1)
        lost = rejected > cautions.LOST
        if (lost or not summit.converged or summit.steps > _SHORT_CLIMB) and not self._thorough:
            # The quick pilot may have stopped on a plateau.
            self._thorough = True
            self._find_pilot()
            return self._fit_diffusion(lam, self._pilot)

        notes = cautions.of_ties(self._ties, rejected)
        if lost:
            summit, covariance = summit._replace(converged=False), covariance * np.nan
        elif self._screened is not stage:
            covariance, pull = self._without_spiked_starts(summit, divergence, covariance)
            notes += cautions.of_spiked_inputs(pull)
        return Estimate.of(stage.free, summit, stage.box, covariance), summit.at.value, notes

    def _without_spiked_starts(
        self, summit: Summit, divergence: Divergence, covariance: Floats
    ) -> tuple[Floats, float]:
        """The covariance to report, and how far the spiked inputs pull, in standard errors."""
        surface = self._screened.surface
        screened, _ = diffusion_sandwich(surface, summit.point, divergence)
        at = ContrastSum(surface, divergence).quadratic(summit.point)
        shift = inverse(-at.hessian, at.information) @ (at.gradient - summit.at.gradient)
        # The paper's formula stands, unless the spikes shorten an interval by over a tenth.
        too_short = (covariance.diagonal() < 0.9**2 * screened.diagonal()).any()
        pull = np.abs(shift / np.sqrt(screened.diagonal())).max()
        return screened if too_short else covariance, float(pull)

    def _fit_drift(self, divergence: Divergence, first: Estimate | None) -> tuple[Estimate, float]:
        """Our extension: the same divergence, with the diffusion held at its estimate.

        The covariance is the empirical sandwich. One built from the model's moments would count
        a spiked state as a valuable point of leverage, though the fit gives it no weight.
        """
        increments, free = self._increments, self._of_drift
        if first and not first.converged:
            blank = np.full((len(free), len(free)), np.nan)
            return Estimate.joined([first, Estimate(free, blank[0], blank, False, (), ())]), np.nan

        def stage_on(chosen: Increments) -> Stage:
            held = {**self._parameters.fixed, **(first.values if first else {})}
            return Stage(chosen, self._parameters, free, held, True, Gaussian())

        # The start is least squares on the increments that the first stage found ordinary.
        distances = self._stage.surface.distances(first.point if first else self._pilot)
        spiked = screening.spiked_starts(increments, coefficients(increments.model).drift)
        ordinary = (distances <= max(self._cut, np.median(distances))) & ~spiked
        start = stage_on(increments.where(ordinary)).maximise().point

        stage = stage_on(increments)
        summit = stage.refine(start, divergence)
        bread = inverse(-summit.at.hessian, summit.at.information)
        covariance = bread @ score_products(stage.surface, summit.point, divergence) @ bread
        second = Estimate.of(free, summit, stage.box, covariance)
        both = Estimate.joined([first, second]) if first else second
        if first and self._parameters.free(increments.model.parameter.common):
            both = self._carry_over(both, len(first.names), bread, divergence)
        return both, summit.at.value

    def _carry_over(
        self, both: Estimate, split: int, bread: Floats, divergence: Divergence
    ) -> Estimate:
        """Pass the error in a parameter that the drift shares on to the drift's own."""
        surface = Surface(self._increments, both.names, self._parameters.fixed, with_drift=True)
        hessian = ContrastSum(surface, divergence).quadratic(both.point).hessian
        common = self._increments.model.parameter.common
        shared = [name in common for name in both.names[:split]]
        transfer = np.eye(len(both.names))
        transfer[split:, :split] = bread @ hessian[split:, :split] * shared
        return replace(both, covariance=transfer @ both.covariance @ transfer.T)
