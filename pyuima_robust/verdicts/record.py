"""The verdicts on a data set, and the steps and data that they leave."""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from pyuima_robust.arrays import Flags, Positions, beside
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.objects.data import Data, take_rows, with_timescale
from pyuima_robust.objects.frozen import ArrayRecord, remembered
from pyuima_robust.objects.model import Model, inputs_of
from pyuima_robust.objects.sampling import Sampling, from_grid


class Reason(IntEnum):
    """The verdict on one row. From SPIKE on, its value is bad. Pickled fits hold these numbers."""

    SOUND = 0
    JUMP = 1  # The value is sound, and the step that leads to it is not.
    SPIKE = 2
    RUN = 3
    STUCK = 4
    RESCALED = 5
    UNDEFINED = 6
    COVARIATE = 7


@dataclass(frozen=True, eq=False)
class Verdicts(ArrayRecord):
    """A ``Reason`` for each row of the data."""

    reasons: NDArray[np.int8]

    @classmethod
    def all_sound(cls, data: Data) -> "Verdicts":
        return cls(np.zeros(len(data), np.int8))

    def marking(self, rows: Positions | Flags, reason: Reason) -> "Verdicts":
        reasons = self.reasons.copy()
        reasons[rows] = reason
        return Verdicts(reasons)

    @remembered
    def bad(self) -> Flags:
        return self.reasons > Reason.JUMP

    @property
    def jumped(self) -> Flags:
        """The rows at which a jump arrives."""
        return self.reasons == Reason.JUMP

    @property
    def in_runs(self) -> Flags:
        """The bad values that have another beside them."""
        return self.bad & beside(self.bad)

    def sound(self, steps: Increments) -> Flags:
        """Which of ``steps`` neither touch a bad value nor jump."""
        return ~self.bad[steps.rows] & (self.reasons[steps.end_rows] == Reason.SOUND)

    def clear_of_bad_values(self, steps: Increments) -> Increments:
        """Those of ``steps`` that touch none. Jumps are among them."""
        return steps.where(~touching(steps, self.bad))

    def sound_steps(self, increments: Increments) -> Increments:
        """The steps from each sound value to the next that a fit can use. ``increments`` are all."""
        if not self.reasons.any():
            return increments
        rows, usable = self._links(increments)
        return increments.between(rows[:-1][usable], rows[1:][usable])

    def cleaned(self, increments: Increments) -> Data:
        """The data whose steps are ``sound_steps``."""
        data = increments.data
        if not self.reasons.any():
            return data
        rows, usable = self._links(increments)
        left = _with_rows(data, rows) if self.bad.any() else data
        if np.array_equal(~usable, np.zeros_like(usable) if left.skipped is None else left.skipped):
            return left
        return with_timescale(replace(left, skipped=~usable), cleaned=True)

    def _links(self, increments: Increments) -> tuple[Positions, Flags]:
        """The rows of the sound values, and whether the step from each to the next is usable."""
        rows, skipped = np.flatnonzero(~self.bad), increments.data.skipped
        usable = self.reasons[rows[1:]] == Reason.SOUND
        usable &= np.diff(rows) <= longest_step(increments.model)
        if skipped is not None:
            usable &= np.diff(np.append(0, skipped.cumsum())[rows]) == 0
        return rows, usable


def longest_step(model: Model) -> float:
    """In rows, for a step that passes over bad values. The transition must still hold for it.

    It holds over any time if the coefficients are constant. It holds a covariate still, and so
    would miss that of a row passed over.
    """
    inputs = inputs_of(model)
    if not inputs:
        return np.inf
    return 3 if inputs.isdisjoint(model.covariates) else 1


def touching(steps: Increments, rows: Flags) -> Flags:
    """The steps that start or end at one of ``rows``."""
    return rows[steps.rows] | rows[steps.end_rows]


def paths_left_out(data: Data, verdicts: Verdicts) -> list[str | int | float]:
    """The labels of the pooled paths that hold no sound value."""
    if data.panel is None:
        return []
    gone = np.logical_and.reduceat(verdicts.bad, data.panel.firsts)
    return [label for label, whole in zip(data.panel.labels, gone, strict=True) if whole]


def _with_rows(data: Data, rows: Positions) -> Data:
    if data.panel is None:
        return take_rows(data, rows, from_grid(data.sampling.grid[rows]))
    taken = take_rows(replace(data, panel=None), rows, Sampling(data.sampling.grid[rows], None))
    firsts = np.searchsorted(rows, data.panel.firsts)
    kept = np.flatnonzero(np.diff(firsts, append=len(rows)))
    labels = tuple(data.panel.labels[k] for k in kept)
    return replace(
        taken, panel=replace(data.panel, labels=labels, firsts=tuple(firsts[kept].tolist()))
    )
