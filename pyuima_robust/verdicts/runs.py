"""Runs: any number of bad values in a row, from one cause.

A run may move as the model does, but for the drift that its level would give. It may move on a
larger scale, as in another unit. Or it may be stuck, as a code for a missing value is.
"""

import numpy as np

from pyuima_robust.arrays import Flags, Floats, Positions
from pyuima_robust.likelihood.residuals import volatilities
from pyuima_robust.residuals.checks import usual_distance
from pyuima_robust.verdicts.costs import Claims, Costs
from pyuima_robust.verdicts.record import Reason
from pyuima_robust.verdicts.stretches import Stretches, Totals, long_stretches
from pyuima_robust.verdicts.yardstick import Yardstick

# A run is stuck if its moves are under this share of the usual ones. A calm spell is not so calm.
STILL = 0.2
# In standard deviations. A smaller move is as good as a repeated value.
SLIGHTEST = 1e-3
# What each move on a run's own scale costs beyond its likelihood, so that a turmoil is no run.
_HANDICAP = 0.25


def possible_runs(costs: Costs, outlying: Positions) -> Claims:
    """Those that some of the ``outlying`` steps open or close, and whole sessions."""
    yardstick, steps = costs.yardstick, costs.yardstick.steps
    ends = steps.data.values[steps.end_rows[outlying]]
    moves = yardstick.lengths(ends - steps.data.values[steps.rows[outlying]])
    runs = long_stretches(steps.follows, outlying, moves)
    begun = costs.of_jumps.beat_ordinary(yardstick.own.distances[costs.leads(runs)])
    # A run at the very start has no move that leads to it, and the one that leaves it may be ordinary.
    runs = runs.where(runs.whole | begun | ~runs.opened & yardstick.falls[runs.last])
    runs = runs.where(runs.whole | _displaced(yardstick, runs))
    if not len(runs.first):
        return Claims(runs, np.empty(0), np.empty(0, np.intp), np.empty(0, bool))

    leads, stillness = costs.leads(runs), _stillness(yardstick, runs)
    rarity = costs.of_runs.rarity(costs.measured.distances[leads])
    as_the_model, on_its_own = _moves_within(costs, runs)
    moving = rarity + 2 * np.log(2 * runs.lengths) + np.minimum(as_the_model, on_its_own)
    as_bad = moving - stillness.clip(0) + costs.sizes(leads) * ~runs.whole
    # The paper's stage leaves these two kinds out, so their own moves must show them beyond chance.
    shown = np.array([stillness, as_the_model - on_its_own]) > rarity
    return costs.claims(runs, as_bad, np.select(shown, [Reason.STUCK, Reason.RESCALED], Reason.RUN))


def _displaced(yardstick: Yardstick, runs: Stretches) -> Flags:
    """Whether a run's values stay about where its outlying move put them.

    A path that wanders far from the bulk is sound, though the model may describe it badly.
    """
    if not len(runs.first):
        return runs.whole
    steps = yardstick.steps
    series, (first, last) = steps.data.values, runs.rows(steps)
    inner = series[np.where(runs.opened, first, last)]
    outer = series[np.where(runs.opened, steps.rows[runs.first], steps.end_rows[runs.last])]
    means = Totals(series.T).over(first, last) / (last - first + 1)
    return yardstick.lengths(means.T - inner) < yardstick.lengths(outer - inner)


def _moves_within(costs: Costs, runs: Stretches) -> tuple[Floats, Floats]:
    """What they cost with no drift: on the model's scale, and on a larger one of their own."""
    yardstick, dimension, count = costs.yardstick, costs.yardstick.dimension, runs.lengths - 1
    distances, widths = yardstick.measure(yardstick.steps, slice(None), with_drift=False)
    as_the_model = Totals(costs.of_jumps.of_steps(distances, widths)).over(*runs.within)
    # Capped, or one vast move would leave no digits in the sums after it.
    scales = np.fmax(Totals(distances.clip(max=1e8)).over(*runs.within) / count / dimension, 1)
    each = dimension / 2 * (1 + np.log(scales)) + _HANDICAP
    on_its_own = count * each + Totals(widths).over(*runs.within)
    # The move to a run in another unit stands out even on its scale. That to a turmoil does not.
    stands_out = yardstick.own.distances[costs.leads(runs)] > usual_distance(dimension) * scales
    return as_the_model, np.where(stands_out | runs.whole, on_its_own, np.inf)


def _stillness(yardstick: Yardstick, runs: Stretches) -> Floats:
    """The log-odds that each run is stuck, in the state that moves least."""
    steps = yardstick.steps
    sizes = np.abs(steps.scaled) / volatilities(steps, yardstick.values).T
    logs = np.log(np.fmin(np.fmax(sizes, SLIGHTEST), 1 / SLIGHTEST))
    by_step = logs.mean(axis=1, keepdims=True) + np.log(STILL) - logs
    return Totals(by_step).over(*runs.within).max(axis=0)
