"""``change_points``: test for changes in the diffusion, and place them."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pyuima_robust.analysis.score_test import Evidence, evidence_of_change
from pyuima_robust.analysis.split import gains
from pyuima_robust.arguments import NamedNumbers, checks_keywords, fraction, whole
from pyuima_robust.arrays import Positions
from pyuima_robust.errors import YuimaError, collected_warnings, counted, warn
from pyuima_robust.estimation.fit import Fit, make_fit, path_of
from pyuima_robust.estimation.request import prepare, require_given_lam, reviewed_run
from pyuima_robust.likelihood.degenerate import is_degenerate
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.objects.data import (
    Data,
    as_frame,
    prefix_of,
    require_one_path,
    row_labels,
    stretch,
)
from pyuima_robust.objects.model import diffusion_alone
from pyuima_robust.objects.yuima import Yuima
from pyuima_robust.report.summary import Shown, Summary, titled_table
from pyuima_robust.residuals import checks
from pyuima_robust.review.findings import USE_MOVING
from pyuima_robust.review.review import reviewed
from pyuima_robust.stages.outcome import Outcome
from pyuima_robust.stages.recipe import DEFAULT_LAM, Recipe
from pyuima_robust.stages.run import run

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NO_EVIDENCE = Evidence(1.0, 0.0, 0)
# Segments absorb slow movement, so what is left shows over short stretches.
_SHORT_STRETCH = 12


@dataclass(frozen=True, eq=False, repr=False)
class ChangePoints(Shown):
    """Changes in the diffusion's parameters. Made by ``change_points``.

    Attributes:
        rows: The position of each observation at which one segment ends and the next begins.
        pvalue: Of there being no change at all.
        fits: One for each segment.
        warnings: What the search warned of.
    """

    rows: Positions
    pvalue: float
    fits: tuple[Fit, ...]
    warnings: tuple[str, ...]
    _data: Data

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def times(self) -> pd.Index:
        """Dates where the data have them, and otherwise the model's times."""
        return row_labels(self._data, self.rows)

    def to_frame(self) -> pd.DataFrame:
        """A row for each segment, with its span, estimates and standard errors."""
        edges = row_labels(self._data, np.array([0, *self.rows, self._data.sampling.n]))
        spans = pd.DataFrame(
            {"first": edges[:-1], "last": edges[1:], "nobs": [fit.nobs for fit in self.fits]}
        )
        coef, se = (
            pd.DataFrame([getattr(fit, k) for fit in self.fits], spans.index)
            for k in ("coef", "se")
        )
        return pd.concat([spans, coef, se.add_prefix("se_")], axis=1)

    def plot(self) -> "Figure":
        """Draw the path and the segments' fitted volatility, with the changes marked."""
        from pyuima_robust.report.series_plots import plot_changes

        path = (
            as_frame(self._data)
            .set_axis(row_labels(self._data))
            .set_axis(path_of(self.fits[0]).columns, axis=1)
            .add_prefix(prefix_of(self._data))
        )
        volatility = pd.concat([fit.volatility for fit in self.fits])
        return plot_changes(path, self._data.skipped, self.rows, volatility)

    def _summary(self) -> Summary:
        title = f"{counted(len(self), 'change')} in the diffusion (p-value of none at all: {self.pvalue:.2g})"
        return titled_table(title, self.to_frame())


@checks_keywords
def change_points(
    yuima: Yuima,
    *,
    alpha: float = 0.05,
    divergence: str | None = "holder",
    lam: float = DEFAULT_LAM,
    cov_type: str = "model",
    transition: str = "euler",
    observation_noise: bool = False,
    volatility: str = "model",
    max_changes: int = 20,
    start: NamedNumbers | None = None,
    fixed: NamedNumbers | None = None,
    lower: NamedNumbers | None = None,
    upper: NamedNumbers | None = None,
) -> ChangePoints:
    """Test whether the diffusion's parameters change, and find where, with no values to supply.

    Args:
        yuima: A model with data, from ``setYuima`` or ``simulate``.
        alpha: The chance of reporting any change where there is none.
        divergence: None for the Gaussian test, which outliers mislead.
        lam, start, fixed, lower, upper: As for ``qmleRobust``.
        cov_type: ``"hac"`` looks only for changes beyond the volatility's usual wandering.
        max_changes: The search takes the clearest changes first, and stops here with a warning.
        transition: For the segments' fits, as for ``qmle``. The search leaves the drift out.
        observation_noise: As for ``qmle``. A change in the noise alone is not sought.
        volatility: ``"moving"`` is refused, since such a volatility follows any change by itself.
    """
    recipe, increments = prepare("change_points", locals())
    require_given_lam(recipe)
    require_one_path(increments.data, "change_points")
    if recipe.moving:
        raise YuimaError(
            "A moving volatility follows any change by itself, and leaves none to find. Look at "
            "fit.volatility, or seek only shifts beyond its wandering with cov_type='hac' (--cov-type hac)."
        )
    if is_degenerate(increments.model):
        raise YuimaError(
            "change_points leaves the drift out, so every state needs a noise of its own."
        )
    search = _Search(increments, recipe, fraction(alpha, "alpha"))
    edges, unfinished = search.edges(whole(max_changes, "max_changes"))

    data, model = increments.data, increments.model
    with collected_warnings():
        outcomes = [
            reviewed_run(recipe, Increments.of(model, stretch(data, *span)))
            for span in pairwise(edges)
        ]
    notes = _cautions(outcomes, unfinished, cov_type)
    for note in notes:
        warn(note)
    pvalue = search.evidence(0, data.sampling.n).pvalue
    return ChangePoints(
        np.array(edges[1:-1], np.intp), pvalue, tuple(map(make_fit, outcomes)), tuple(notes), data
    )


class _Search:
    """Binary segmentation, on stretches given by their first and last row."""

    def __init__(self, increments: Increments, recipe: Recipe, alpha: float) -> None:
        self._model, self._data = diffusion_alone(increments.model), increments.data
        self._recipe = replace(recipe, transition="euler", cov_type="model").for_part(self._model)
        self._alpha, self._dependent = alpha, recipe.cov_type == "hac"
        free = recipe.parameters.free(self._model.parameter.diffusion)
        if not free:
            raise YuimaError(
                "The diffusion has no free parameter that could change. Write one, as in 'sigma'."
            )
        self._shortest = 20 + 10 * len(free)
        if increments.count < 2 * self._shortest:
            raise YuimaError(
                f"{increments.count} increments are too few to find a change. It takes {2 * self._shortest}."
            )
        self._whole = self._fit(0, self._data.sampling.n)
        self._tested = {(0, self._data.sampling.n): self._test(self._whole)}

    def _test(self, outcome: Outcome) -> Evidence:
        return evidence_of_change(outcome, self._dependent, self._shortest)

    def _fit(self, first: int, last: int) -> Outcome:
        outcome = run(self._recipe, Increments.of(self._model, stretch(self._data, first, last)))
        if not outcome.estimate.converged:
            raise YuimaError(" ".join(reviewed(outcome).warnings))
        return outcome

    def evidence(self, first: int, last: int) -> Evidence:
        if (first, last) not in self._tested:
            try:
                found = self._test(self._fit(first, last))
            except YuimaError:  # The segment's own fit will say why.
                found = _NO_EVIDENCE
            self._tested[first, last] = found
        return self._tested[first, last]

    def _rejects(self, first: int, last: int) -> bool:
        """Segments share alpha by their lengths, so that it also bounds the chance of one change too many."""
        share = (last - first) / self._data.sampling.n
        return self.evidence(first, last).pvalue <= self._alpha * share

    def _placed(self, first: int, last: int, row: int) -> int:
        """Fit both sides and move the change to where they fit best, until it rests."""
        steps = self._whole.continuous
        increments = steps.where((steps.rows >= first) & (steps.end_rows <= last))
        rows = increments.end_rows[:-1]
        allowed = slice(self._shortest - 1, max(len(rows) - self._shortest + 1, self._shortest))
        for _ in range(3):
            try:
                sides = self._fit(first, row).values, self._fit(row, last).values
                best = int(rows[allowed][gains(increments, *sides, self._recipe)[allowed].argmax()])
            except YuimaError:
                break
            moved, row = abs(best - row), best
            if moved <= (last - first) / 100:
                break
        return row

    def edges(self, most: int) -> tuple[list[int], bool]:
        """The first row, the changes and the last row; and whether more changes remain."""
        edges = [0, self._data.sampling.n]
        while spans := [span for span in pairwise(edges) if self._rejects(*span)]:
            if len(edges) - 2 == most:
                break
            first, last = max(spans, key=lambda span: self.evidence(*span).statistic)
            guess = first + self.evidence(first, last).row
            edges = sorted([*edges, self._placed(first, last, guess)])
        # A change found while others lay in its stretch may be misplaced, or be none at all.
        k = 1
        while len(edges) > 3 and k < len(edges) - 1:
            if self._rejects(edges[k - 1], edges[k + 1]):
                edges[k], k = self._placed(edges[k - 1], edges[k + 1], edges[k]), k + 1
            else:
                del edges[k]
        return edges, bool(spans)


def _cautions(outcomes: list[Outcome], unfinished: bool, cov_type: str) -> list[str]:
    distances = np.concatenate([outcome.distances for outcome in outcomes])
    dimension = outcomes[0].increments.model.equation_number
    notes = []
    # The more segments there are, the more of the movement they have absorbed.
    level = 0.001 if len(outcomes) < 4 else 0.02
    wanders = checks.clustering(distances, dimension, _SHORT_STRETCH).pvalue < level
    if unfinished or (wanders and cov_type != "hac"):
        why = (
            f"the search stopped at {counted(len(outcomes) - 1, 'change')} with more to find"
            if unfinished
            else "it still moves within the segments"
        )
        larger = ", or look for larger shifts with cov_type='hac' (--cov-type hac)"
        notes.append(
            f"The volatility does not stand still between changes: {why}. They are then only steps that "
            "follow a volatility which moves all the time, and the p-value does not hold. Follow it by "
            f"a fit with {USE_MOVING}{'' if cov_type == 'hac' else larger}."
        )
    for k, outcome in enumerate(outcomes, 1):
        # That a segment's intervals are too short is part of the warning above.
        said = [note for note in outcome.notes if not (notes and "too short" in note)]
        if problems := [*said, *outcome.estimate.problems()]:
            return [*notes, f"In segment {k}: {' '.join(problems)}"]
    return notes
