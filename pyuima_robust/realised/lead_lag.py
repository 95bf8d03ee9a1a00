"""``llag``."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyuima_robust.arguments import checks_keywords, flag
from pyuima_robust.arrays import Floats, quietly
from pyuima_robust.errors import YuimaError, listed, warn
from pyuima_robust.realised.lags import (
    even_grid,
    for_each_pair,
    given_grids,
    rounded_times,
    rounding_depends_on,
    shifted_times,
    tolerance,
)
from pyuima_robust.realised.overlaps import LARGEST_TIME, Clock, overlap_sums, overlap_sums_by
from pyuima_robust.realised.ticks import Observed, Series, Ticks, read_ticks
from pyuima_robust.report.summary import Shown, Summary, titled_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class LeadLag(Shown):
    """By how much each series leads each other. Made by ``llag``.

    Attributes:
        lagcce: The lag of greatest absolute correlation. It is positive where the row's series
            leads the column's.
        covmat, cormat: The covariances and correlations at those lags.
        LLR: Huth and Abergel's lead-lag ratio: the squared correlations summed over positive lags,
            over those summed over negative ones.
        ccor: For each pair of names, the correlation at every lag.
        unit: What a lag is counted in: ``"seconds"``, ``"days"``, or None for the times' own unit.
    """

    lagcce: pd.DataFrame
    covmat: pd.DataFrame
    cormat: pd.DataFrame
    LLR: pd.DataFrame
    ccor: dict[tuple[Hashable, Hashable], pd.Series]
    unit: str | None = None

    def to_frame(self) -> pd.DataFrame:
        """A row for each pair."""
        columns = {"lag": self.lagcce, "cov": self.covmat, "cor": self.cormat, "LLR": self.LLR}
        pairs = np.triu_indices(len(self.lagcce), 1)
        return pd.DataFrame(
            {name: matrix.to_numpy()[pairs] for name, matrix in columns.items()},
            pd.MultiIndex.from_tuples(self.ccor, names=["first", "second"]),
        )

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Draw the correlation against the lag, with a panel for each pair, or one pair on ``ax``."""
        from pyuima_robust.report.realised_plots import plot_lead_lag

        return plot_lead_lag(self.ccor, list(self.to_frame()["lag"]), self.unit, ax)

    def _summary(self) -> Summary:
        table, remarks = self.to_frame(), ["A positive lag means that the first leads the second."]
        for (pair, curve), lag in zip(self.ccor.items(), table["lag"], strict=True):
            if len(curve) > 1 and lag in (curve.index[0], curve.index[-1]):
                remarks.append(f"The lag of {listed(pair)} is at the grid's edge. Widen the grid.")
        title = f"Lead-lag times, in {self.unit}" if self.unit else "Lead-lag times"
        return titled_table(title, table.reset_index(), remarks, index=False)


@checks_keywords
def llag(
    x: Observed,
    from_: Any = None,
    to: Any = None,
    division: Any = None,
    *,
    grid: Any = None,
    psd: bool = True,
    tol: Any = None,
    plot: bool = False,
) -> LeadLag:
    """Estimate by how much each series leads each other, from ticks at their own times.

    Hoffmann, Rosenbaum and Yoshida (2013): the lag that maximises the absolute Hayashi-Yoshida
    covariance of one series with the other shifted. Lags are in the unit of the times: seconds for
    dates with a time of day, and days for plain dates. There, ``"-5s"`` or a Timedelta will do too.

    As in yuima, ``from_``, ``to`` and ``grid`` shift the *second* series, so the lags that are
    tried are their negatives. That matters only where they are not symmetric about 0, and then
    there is a warning.

    Args:
        x: A Yuima or Data object, a frame with gaps, or a list or dict of Series.
        from_, to: The ends of an even grid, which are themselves left out. By default it covers all
            lags at which two series overlap. Give a list, with an entry for each pair of series.
        division: The grid's number of points with its ends, or a list of them. The default is two a tick.
        grid: The points themselves, or a list of them for each pair.
        psd: Make each pair's matrix positive semi-definite, so that correlations lie within ±1.
        tol: Times, once shifted, are rounded to multiples of this, by default 1e-6.
        plot: Also draw the result, as its ``plot()`` does.
    """
    ticks = read_ticks(x, "llag", one_clock=True)
    series, names = ticks.series, ticks.names
    if len(series) < 2 or not names.is_unique:
        raise YuimaError(
            f"llag needs two or more series with their own names, not {listed(names)}."
        )
    variances = np.array([np.square(one.moves).sum() for one in series])
    if still := list(names[variances == 0]):
        raise YuimaError(f"{listed(still)} never moves, so it neither leads nor lags.")
    pairs = list(combinations(range(len(series)), 2))
    tol, psd = tolerance(tol, ticks.unit), flag(psd, "psd")
    shifts = _shifts(ticks, pairs, from_, to, division, grid)
    if any(given is not None for given in (from_, to, grid)):
        _warn_if_lopsided(shifts)
    times = [rounded_times(one, tol, ticks.unit) for one in series]
    levels = [one.levels for one in series]

    leads = np.zeros((len(series), len(series)))
    correlations, ratios = np.eye(len(series)), np.eye(len(series))
    curves = {}
    for (i, j), shift in zip(pairs, shifts, strict=True):
        steps = np.rint(-shift / tol).clip(-LARGEST_TIME, LARGEST_TIME).astype(np.int64)
        lags = np.where(steps == 0, 0, -shift)
        # Most shifts can move times that were rounded once. The others need them rounded afresh.
        sums, afresh = np.empty(len(shift)), rounding_depends_on(shift, series[j], tol, ticks.unit)
        if not afresh.all():
            sums[~afresh] = overlap_sums(times[i], levels[i], times[j], levels[j], steps[~afresh])
        if afresh.any():
            clock = _shifted_clock(series[j], shift[afresh], tol, ticks.unit)
            sums[afresh] = overlap_sums_by(clock, afresh.sum(), levels[j], times[i], levels[i])
        if not sums.any():
            raise YuimaError(
                f"No moves of {listed(names[[i, j]])} overlap at these lags. Check their times."
            )
        curve = _correlation(sums, variances[i], variances[j], psd)
        best = np.argmax(np.abs(curve))
        leads[i, j], leads[j, i] = lags[best], 0 - lags[best]  # A plain minus would give -0.
        correlations[i, j] = correlations[j, i] = curve[best]
        ratios[i, j], ratios[j, i] = _ratios(curve, lags)
        curves[names[i], names[j]] = pd.Series(curve, pd.Index(lags, name="lag")).sort_index()
    spreads = np.sqrt(variances)
    result = LeadLag(
        lagcce=pd.DataFrame(leads, names, names),
        covmat=pd.DataFrame(correlations * np.outer(spreads, spreads), names, names),
        cormat=pd.DataFrame(correlations, names, names),
        LLR=pd.DataFrame(ratios, names, names),
        ccor=curves,
        unit=None if ticks.unit is None else "days" if ticks.unit.days else "seconds",
    )
    if flag(plot, "plot"):
        result.plot()
    return result


def _shifts(
    ticks: Ticks, pairs: list[tuple[int, int]], from_: Any, to: Any, division: Any, grid: Any
) -> list[Floats]:
    """For each pair, the amounts by which to shift its second series."""
    if grid is not None:
        if any(given is not None for given in (from_, to, division)):
            raise YuimaError("grid fixes from_, to and division. Give it alone.")
        return given_grids(grid, len(pairs), ticks.unit)
    options = {
        "from_": from_,
        "to": to,
        "division": division if np.ndim(division) else [division] * len(pairs),
    }
    by_pair = [for_each_pair(given, name, len(pairs)) for name, given in options.items()]
    counts = {name: np.size(given) for name, given in options.items() if given is not None}
    if short := [name for name, count in counts.items() if count < len(pairs)]:
        warn(
            f"As in yuima, {listed(short)} needs an entry for each of the {len(pairs)} pairs, and "
            "those that have none take the default. One grid= serves all pairs."
        )
    return [
        even_grid(ticks.series[i], ticks.series[j], first, last, count, ticks.unit)
        for (i, j), first, last, count in zip(pairs, *by_pair, strict=True)
    ]


def _shifted_clock(series: Series, shifts: Floats, tol: float, unit: pd.Timedelta | None) -> Clock:
    return lambda rows, k: shifted_times(series.times[rows], shifts[k], tol, unit)


def _warn_if_lopsided(grids: list[Floats]) -> None:
    def imbalance(shifts: Floats) -> float:
        return abs(shifts.min() + shifts.max())

    def allowed(shifts: Floats) -> float:
        """One step, as ``arange`` leaves out, but from a twentieth to a quarter of the range."""
        return max(1.001 / max(len(shifts) - 1, 4), 0.05) * float(np.ptp(shifts))

    if any(imbalance(shifts) > allowed(shifts) for shifts in grids):
        worst = max(grids, key=imbalance)
        warn(
            f"As in yuima, the lags that are tried are the grid's negatives: {0 - worst.max():g} to "
            f"{0 - worst.min():g}. A grid that is symmetric about 0 covers both sides."
        )


def _correlation(covariances: Floats, first: float, second: float, psd: bool) -> Floats:
    """The correlations of two series whose variances are ``first`` and ``second``.

    With ``psd``, each matrix C is replaced by (C²)^½, which is proportional to C² + |det C| I. That
    changes only the correlations beyond ±1.
    """
    correlations = covariances / math.sqrt(first) / math.sqrt(second)
    if psd:
        beyond = np.abs(correlations) > 1
        r, ratio = correlations[beyond], first / second
        excess = 2 * r**2 - 1
        trace = math.sqrt(ratio) + 1 / math.sqrt(ratio)
        correlations[beyond] = r * trace / np.sqrt((ratio + excess) * (1 / ratio + excess))
    return correlations


@quietly
def _ratios(curve: Floats, lags: Floats) -> tuple[float, float]:
    ahead, behind = np.square(curve[lags > 0]).sum(), np.square(curve[lags < 0]).sum()
    return ahead / behind, behind / ahead
