"""Spikes: bad values that have nothing to do with one another, though a few may fall in a row."""

import numpy as np

from pyuima_robust.arrays import Flags
from pyuima_robust.verdicts.costs import Claims, Costs
from pyuima_robust.verdicts.prices import DISCOUNT
from pyuima_robust.verdicts.record import Reason
from pyuima_robust.verdicts.stretches import MOST_SPIKES, Stretches, short_stretches
from pyuima_robust.verdicts.yardstick import Yardstick


def possible_spikes(costs: Costs) -> Claims:
    yardstick = costs.yardstick
    stretches = short_stretches(yardstick.steps.follows, yardstick.outlying)
    at_edge = ~(stretches.opened & stretches.closed)
    stretches = stretches.where(
        (stretches.lengths == 1) | at_edge | come_back(yardstick, stretches)
    )
    leads, lengths = costs.leads(stretches), stretches.lengths
    # Under noise a move and its reversal go together by chance, and are that much less evidence.
    rarity = costs.of_spikes.rarity(costs.measured.distances[leads]) * (1 + yardstick.bounce(leads))
    # At an edge nothing tells a spike from a jump, and the discount settles a tie. It goes against
    # a last value whose move is under twice the largest ordinary one, as a crash's may be.
    distances = yardstick.own.distances
    credible = ~stretches.closed & (distances[leads] < 2**2 * distances[yardstick.trusted].max())
    as_bad = lengths * rarity + costs.sizes(leads) + np.where(credible, DISCOUNT, -DISCOUNT)
    for k in range(1, min(lengths.max(initial=0), MOST_SPIKES)):
        more = np.flatnonzero(lengths > k)
        joins = stretches.first[more] + stretches.opened[more] + k - 1
        as_bad[more] += costs.sizes(joins)
    return costs.claims(stretches, as_bad, Reason.SPIKE)


def come_back(yardstick: Yardstick, stretches: Stretches) -> Flags:
    """Whether the path ends within half of the larger of its moves out and back."""
    steps, (first, last, opened, closed) = yardstick.steps, stretches
    series, starts, ends = steps.data.values, steps.rows, steps.end_rows
    before, after = series[starts[first]], series[ends[last]]
    out = yardstick.lengths(series[ends[first]] - before)
    back = yardstick.lengths(after - series[starts[last]])
    return (yardstick.lengths(after - before) < np.maximum(out, back) / 2) & opened & closed
