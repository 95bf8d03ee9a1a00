"""What the steps cost if their values are sound, and what is saved by calling some of them bad."""

from typing import NamedTuple

import numpy as np

from pyuima_robust.arrays import Flags, Floats, Positions
from pyuima_robust.likelihood.stiffness import followed
from pyuima_robust.residuals.checks import usual_distance
from pyuima_robust.verdicts.prices import Prices, size_cost
from pyuima_robust.verdicts.record import Reason, longest_step
from pyuima_robust.verdicts.stretches import MOST_SPIKES, Stretches, Totals
from pyuima_robust.verdicts.yardstick import Measured, Yardstick


class Claims(NamedTuple):
    """Stretches that are cheaper as bad values, by their ``savings``, for their ``reasons``.

    ``jumped`` says that the step which spans one is a jump.
    """

    stretches: Stretches
    savings: Floats
    reasons: Positions
    jumped: Flags

    def where(self, keep: Flags | Positions) -> "Claims":
        return Claims(
            self.stretches.where(keep), self.savings[keep], self.reasons[keep], self.jumped[keep]
        )

    def joined(self, other: "Claims") -> "Claims":
        return Claims(
            self.stretches.joined(other.stretches),
            np.append(self.savings, other.savings),
            np.append(self.reasons, other.reasons),
            np.append(self.jumped, other.jumped),
        )


class Costs:
    """
    Attributes:
        measured: Each step, with its allowances.
        of_jumps, of_spikes: The prices that the last verdicts set. Before any, each clear event is
            evidence for both kinds.
        as_sound: The steps' costs between sound values, ready to be summed.
    """

    def __init__(self, yardstick: Yardstick) -> None:
        steps, last, outlying = yardstick.steps, yardstick.verdicts, yardstick.outlying
        self.yardstick = yardstick
        self.measured = yardstick.with_allowances(steps, yardstick.own)
        distances = self.measured.distances[outlying]
        self.of_runs = unknown = Prices.of_none(steps.count, yardstick.dimension)
        if last is None:
            self.of_jumps = self.of_spikes = unknown.learnt(
                distances[unknown.beat_ordinary(distances)]
            )
        else:
            reached = last.reasons[steps.end_rows[outlying]] * ~last.bad[steps.rows[outlying]]
            self.of_jumps = unknown.learnt(distances[reached == Reason.JUMP])
            self.of_spikes = unknown.learnt(distances[reached == Reason.SPIKE])
        self.as_sound = Totals(self.of_jumps.of_steps(*self.measured))

    def leads(self, stretches: Stretches) -> Positions:
        """The step that tells each one's size: that from the sound side, if it is outlying."""
        outlying = self.yardstick.own.distances[stretches.first] > usual_distance(
            self.yardstick.dimension
        )
        return np.where(
            stretches.opened & outlying | ~stretches.closed, stretches.first, stretches.last
        )

    def sizes(self, positions: Positions) -> Floats:
        """What the sizes of these steps cost, as those of events."""
        distances, widths = self.measured
        return size_cost(distances[positions], self.yardstick.dimension) + widths[positions]

    def claims(self, stretches: Stretches, as_bad: Floats, reasons: Positions | Reason) -> Claims:
        """``as_bad`` is what each stretch's values cost as bad ones. The step that spans them is added."""
        spans = self._spans(stretches)
        savings = self.as_sound.over(stretches.first, stretches.last) - as_bad
        savings -= self.of_jumps.of_steps(*spans)
        jumped = self.of_jumps.beat_ordinary(spans.distances)
        jumped &= stretches.lengths <= max(MOST_SPIKES, longest_step(self.yardstick.steps.model))
        found = Claims(stretches, savings, np.broadcast_to(reasons, len(savings)), jumped)
        return found.where(savings > 0)

    def _spans(self, stretches: Stretches) -> Measured:
        """From the value before each stretch to that after it. At an edge there is none to pay for.

        The transition cannot follow the drift through a long run, which is then taken to have none.
        """
        yardstick, found = self.yardstick, np.zeros((2, len(stretches.first)))
        steps, inner = yardstick.steps, np.flatnonzero(stretches.opened & stretches.closed)
        if not len(inner):
            return Measured(*found)
        first, last = stretches.first[inner], stretches.last[inner]
        spans = steps.between(steps.rows[first], steps.end_rows[last])
        short = last - first <= max(MOST_SPIKES, longest_step(steps.model))
        short &= followed(spans, yardstick.values)
        if short.any():
            part = spans.where(short)
            measured = yardstick.measure(part, first[short], with_drift=True)
            found[:, inner[short]] = yardstick.with_allowances(part, measured)
        if (long := ~short).any():
            found[:, inner[long]] = yardstick.measure(
                spans.where(long), first[long], with_drift=False
            )
        return Measured(*found)
