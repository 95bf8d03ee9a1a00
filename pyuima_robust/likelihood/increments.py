"""The increments that a fit uses, each with the values at its left end."""

from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import dataclass, field

import numpy as np

from pyuima_robust.arrays import Flags, Floats, Positions, Values
from pyuima_robust.errors import YuimaError
from pyuima_robust.objects.data import Data, row_labels, used_increments
from pyuima_robust.objects.frozen import remembered
from pyuima_robust.objects.model import Model
from pyuima_robust.objects.sampling import step_lengths

# The space keeps these apart from any name that a user can write.
ROOT_STEP = "root step"


def scaled_name(state: str) -> str:
    return f"scaled increment of {state}"


@dataclass(frozen=True, eq=False)
class Increments:
    """The steps of ``data`` that start at the rows ``starts``.

    Attributes:
        substeps: 0 for Euler's transition, and otherwise the Runge-Kutta steps of the moments'.
        ends: The rows at which the steps end, where some pass over rows. Otherwise None.
        factors: By row of the data, the columns of a volatility that moves.
    """

    model: Model
    data: Data
    starts: Positions | slice
    count: int
    substeps: int = 0
    ends: Positions | None = None
    factors: Mapping[str, Values] = field(default_factory=dict)

    @classmethod
    def of(cls, model: Model, data: Data) -> "Increments":
        starts = used_increments(data)
        return cls(
            model, data, starts, data.sampling.n if isinstance(starts, slice) else len(starts)
        )

    def where(self, keep: Flags | Positions) -> "Increments":
        if keep.dtype == bool and keep.all():
            return self
        starts, ends = self.rows[keep], None if self.ends is None else self.ends[keep]
        return Increments(
            self.model, self.data, starts, len(starts), self.substeps, ends, self.factors
        )

    def between(self, starts: Positions, ends: Positions) -> "Increments":
        """Other steps through the same data, by the same transition."""
        passing = ends if (ends - starts > 1).any() else None
        return Increments(
            self.model, self.data, starts, len(starts), self.substeps, passing, self.factors
        )

    def with_substeps(self, substeps: int) -> "Increments":
        if substeps == self.substeps:
            return self
        other = copy(self)  # It keeps what has been computed, none of which depends on this.
        vars(other)["substeps"] = substeps
        return other

    def with_factors(self, factors: Mapping[str, Values]) -> "Increments":
        if not (factors or self.factors):
            return self
        other = copy(self)
        vars(other).update(factors=factors, scaled=self.scaled, _left_ends=self._left_ends)
        for outdated in ("observed", "columns", "series"):
            vars(other).pop(outdated, None)
        return other

    def like(self, other: "Increments") -> "Increments":
        """With the transition and the factors of ``other``."""
        return self.with_substeps(other.substeps).with_factors(other.factors)

    @remembered
    def rows(self) -> Positions:
        return np.arange(self.count) if isinstance(self.starts, slice) else self.starts

    @remembered
    def end_rows(self) -> Positions:
        return self.rows + 1 if self.ends is None else self.ends

    @remembered
    def follows(self) -> Flags:
        """Whether each step starts where the one before it ended."""
        if isinstance(self.starts, slice):
            return np.append(False, np.ones(self.count - 1, bool))
        return np.append(False, self.rows[1:] == self.end_rows[:-1])

    @property
    def changes(self) -> Floats:
        """dY, with a row for each state."""
        series = self.data.values.T
        if self.ends is not None:
            return series.take(self.ends, axis=1) - series.take(self.rows, axis=1)
        changes = series[:, 1:] - series[:, :-1]
        return changes if isinstance(self.starts, slice) else changes.take(self.starts, axis=1)

    @property
    def sizes(self) -> Floats:
        """The norm of each dY, which a threshold is set against."""
        return np.linalg.norm(self.changes, axis=0)

    @remembered
    def steps(self) -> Values:
        if self.ends is not None:
            return self.data.sampling.grid[self.ends] - self.data.sampling.grid[self.starts]
        lengths = step_lengths(self.data.sampling)
        return lengths[self.starts] if isinstance(lengths, np.ndarray) else lengths

    @remembered
    def scaled(self) -> Floats:
        """dY/sqrt(h), with a row for each state."""
        changes = np.ascontiguousarray(self.changes)
        return np.divide(changes, np.sqrt(self.steps), out=changes)

    @remembered
    def tie_shares(self) -> list[float]:
        """For each state, the share of increments that are exactly zero."""
        return [np.count_nonzero(row == 0) / self.count for row in self.scaled]

    @remembered
    def _left_ends(self) -> dict[str, Floats]:
        series = self.at(slice(-1))
        return {name: np.ascontiguousarray(values[self.starts]) for name, values in series.items()}

    @remembered
    def observed(self) -> dict[str, Values]:
        """The states, time, covariates and any factors at the left end of each step."""
        return self._left_ends | {
            name: column[:-1][self.starts] if column.ndim else column
            for name, column in self.factors.items()
        }

    def at(self, rows: Positions | slice) -> dict[str, Values]:
        """The states, time and covariates at some rows of the data."""
        model, data = self.model, self.data
        series = dict(zip(model.state_variable, data.values[rows].T, strict=True))
        series[model.time_variable] = data.sampling.grid[rows]
        return series | {name: data.covariates[name][rows] for name in model.covariates}

    @remembered
    def columns(self) -> dict[str, Values]:
        names = map(scaled_name, self.model.state_variable)
        scaled = dict(zip(names, self.scaled, strict=True))
        return {**self.observed, **scaled, ROOT_STEP: np.sqrt(self.steps)}

    @remembered
    def series(self) -> frozenset[str]:
        """The columns that are not one number for all increments."""
        return frozenset([name for name, column in self.columns.items() if column.ndim])

    def placed(self, terms: Floats) -> Floats:
        """``terms``, with a column for every step of the data and zeros at those left out."""
        if isinstance(self.starts, slice):
            return terms
        spread = np.zeros((len(terms), self.data.sampling.n))
        spread[:, self.starts] = terms
        return spread

    def blocks(self, size: int) -> Iterator[dict[str, Values]]:
        for first in range(0, self.count, size):
            yield {
                name: column[first : first + size] if column.ndim else column
                for name, column in self.columns.items()
            }

    def describe(self, position: int) -> str:
        """Where an increment starts, for messages."""
        row = self.rows[position : position + 1]
        point = ", ".join(f"{k} = {v[position]:.6g}" for k, v in self._left_ends.items())
        date = "" if self.data.dates is None else f"{row_labels(self.data, row)[0]}, "
        return f"observation {row[0] + 1} ({date}{point})"

    def require_enough_for(self, parameters: int) -> None:
        if self.count <= parameters:
            raise YuimaError(
                f"{self.count} usable increment(s) are too few to fit {parameters} parameter(s). "
                "Give more rows of data."
            )
        for state, share in zip(self.model.state_variable, self.tie_shares, strict=True):
            if share == 1:
                raise YuimaError(
                    f"The series for {state!r} is constant: all {self.count} increments in use "
                    "are zero, so there is no volatility to estimate."
                )
