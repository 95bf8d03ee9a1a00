"""All that one run of a recipe found."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyuima_robust.arrays import Floats, quietly
from pyuima_robust.likelihood.contrasts import Divergence
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.residuals import distances_at, marginal_residuals
from pyuima_robust.likelihood.surface import ContrastSum, Surface
from pyuima_robust.objects.frozen import remembered
from pyuima_robust.residuals.checks import Check, extremes, tails
from pyuima_robust.stages.estimate import Estimate, Staged
from pyuima_robust.stages.fitted import Fitted
from pyuima_robust.stages.paper import Paper
from pyuima_robust.stages.recipe import Recipe
from pyuima_robust.stages.units import unit_free
from pyuima_robust.verdicts.record import Verdicts


@dataclass(frozen=True, eq=False)
class Outcome:
    """
    Attributes:
        increments: All of the data's, with the fit's transition.
        estimate: With the covariance that the recipe asks for. ``staged`` has the stages' own.
        verdicts, paper: None for a Gaussian fit. A robust one that did not need its verdicts has none.
        notes: Warnings.
        hac: The estimate with its HAC covariance, where a review found its own too small.
    """

    recipe: Recipe
    increments: Increments
    estimate: Estimate
    staged: Staged
    verdicts: Verdicts | None
    paper: Paper | None
    notes: Sequence[str]
    hac: Estimate | None = None

    @classmethod
    def of(
        cls,
        recipe: Recipe,
        increments: Increments,
        staged: Staged,
        verdicts: Verdicts | None = None,
        paper: Paper | None = None,
    ) -> "Outcome":
        staged = staged.finished()
        estimate = staged.as_yuima or staged.estimate
        if recipe.cov_type != "model":
            estimate = with_observed_covariance(staged.estimate, recipe.cov_type, increments)
        alike = increments.like(staged.steps)
        return cls(recipe, alike, estimate, staged, verdicts, paper, staged.notes)

    @property
    def values(self) -> dict[str, float]:
        """The estimates and the fixed parameters."""
        return self.staged.values

    @property
    def warnings(self) -> tuple[str, ...]:
        return *self.notes, *self.estimate.problems()

    @property
    @quietly
    def loss(self) -> float:
        """Minus the objective: the quasi-log-likelihood, or the divergence with the drift put in."""
        if self.paper is None or self.recipe.filters:
            return -self.staged.value
        steps, value = self._of_the_paper, self.paper.value
        divergence = self.recipe.contrast(steps.model.equation_number, self.paper.centre)
        assert isinstance(divergence, Divergence)
        if self.estimate.names != self.paper.stage.free or not self.recipe.by_divergence:
            terms = ContrastSum(Surface(steps, (), self.values, True), divergence).each(np.empty(0))
            value = np.nansum(terms) if np.isfinite(self.estimate.point).all() else np.nan
        return -divergence.in_paper_units(value, steps.count)

    @property
    def _of_the_paper(self) -> Increments:
        """The steps that the paper's stage or its pilot had, with the fit's own model and transition."""
        if self.paper is None or self.paper.steps.count == self.increments.count:
            return self.increments
        return self.increments.between(self.paper.steps.rows, self.paper.steps.end_rows)

    @remembered
    def fitted(self) -> Fitted:
        return Fitted(self.increments, self.values, self.verdicts, self.staged.factor)

    @remembered
    def continuous(self) -> Increments:
        """The steps whose residuals tell whether the model holds.

        Jumps and spikes are among them, since the tests allow for those. Runs of bad values are not.
        """
        if self.verdicts is None or self.fitted.noise:
            return self.staged.steps
        steps = self._of_the_paper
        return steps.where(~self.verdicts.in_runs[steps.rows])

    @remembered
    def distances(self) -> Floats:
        """The Q of each of the ``continuous`` steps."""
        if self.fitted.noise:
            return self.fitted.filtered.residuals**2
        if (known_already := self._distances_of_the_paper) is not None:
            return known_already
        if self.verdicts is None and self.increments.model.equation_number == 1:
            return np.square(self.residuals[0][:, 0])
        return distances_at(self.continuous, self.values)

    @remembered
    def tails(self) -> Check:
        """The test of the ``distances`` for heavy tails. Only a Gaussian fit minds a few outliers."""
        test = tails if self.recipe.robust else extremes
        return test(self.distances, self.increments.model.equation_number)

    @remembered
    def residuals(self) -> tuple[Floats, Floats]:
        """By step that the fit used and by state: over their standard deviations, and one over those."""
        steps = self.staged.steps
        if (distances := self._distances_of_the_paper) is None:
            return marginal_residuals(steps, self.values)
        residuals = np.copysign(np.sqrt(distances), steps.scaled)
        return residuals.T, (residuals / steps.scaled).T

    @property
    def _distances_of_the_paper(self) -> Floats | None:
        """A robust fit with no verdicts has one state and no drift, so its stage found them."""
        return self.paper.distances if self.paper and self.verdicts is None else None


def with_observed_covariance(own: Estimate, cov_type: str, increments: Increments) -> Estimate:
    return own.observed(cov_type, unit_free(increments.model, own), increments.data.panel)
