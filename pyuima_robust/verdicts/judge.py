"""The cheapest explanation of the data, under a fit's own transition.

Each way to explain a step costs minus its log-density:

    an ordinary move    Q/2
    a jump              the rarity of such jumps, and log(1 + Q)/2 for its size
    spikes in a row     the same for each, and the step that spans them
    a run               the same for its first value, its length and its own moves, and the span

Every step also costs the logarithm of its standard deviation, here called its width.
"""

import numpy as np

from pyuima_robust.arrays import quietly
from pyuima_robust.verdicts.costs import Claims, Costs
from pyuima_robust.verdicts.record import Reason, Verdicts
from pyuima_robust.verdicts.runs import possible_runs
from pyuima_robust.verdicts.signs import may_hold_an_event
from pyuima_robust.verdicts.spikes import come_back, possible_spikes
from pyuima_robust.verdicts.stretches import best_apart
from pyuima_robust.verdicts.yardstick import Yardstick


@quietly
def judge(yardstick: Yardstick, screened: Verdicts) -> Verdicts:
    """``screened`` holds the rows that were left out before any fit."""
    steps, outlying = yardstick.steps, yardstick.outlying
    eventful = may_hold_an_event(yardstick.own.distances) or yardstick.falls.any()
    if not eventful and steps.follows[1:].all():
        return screened
    costs = Costs(yardstick)
    chosen = _cheapest(possible_spikes(costs))
    # A run begins and ends with moves that no spike has undone.
    undone = chosen.stretches.where(come_back(yardstick, chosen.stretches)).cover(outlying)
    if len((runs := possible_runs(costs, outlying[~undone])).savings):
        chosen = _cheapest(chosen.joined(runs))

    jumps = outlying[costs.of_jumps.beat_ordinary(costs.measured.distances[outlying])]
    jumps = np.append(jumps[~chosen.stretches.cover(jumps)], chosen.stretches.last[chosen.jumped])
    reasons = screened.reasons.copy()
    reasons[steps.end_rows[jumps]] = Reason.JUMP
    rows, owners = chosen.stretches.bad_rows(steps)
    reasons[rows] = np.where(screened.bad[rows], reasons[rows], chosen.reasons[owners])
    return Verdicts(reasons)


def _cheapest(claims: Claims) -> Claims:
    return claims.where(best_apart(claims.stretches, claims.savings))
