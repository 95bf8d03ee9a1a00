"""``cce``."""

from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pyuima_robust.arguments import checks_keywords, flag
from pyuima_robust.arrays import Floats, quietly
from pyuima_robust.errors import YuimaError, listed, through_bridge, warn
from pyuima_robust.realised.overlaps import overlap_sums
from pyuima_robust.realised.ticks import Observed, read_ticks
from pyuima_robust.report.summary import Shown, Summary, titled_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Covariation(Shown):
    """The series' covariances over their whole span. Made by ``cce``.

    Attributes:
        covmat: The covariances, with each series' sum of squared moves on the diagonal.
        cormat: The correlations.
    """

    covmat: pd.DataFrame
    cormat: pd.DataFrame

    def to_frame(self) -> pd.DataFrame:
        """``covmat`` and ``cormat``, side by side."""
        return pd.concat({"covmat": self.covmat, "cormat": self.cormat}, axis=1)

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Draw the correlations as a grid of colours, on ``ax`` or in a new figure."""
        from pyuima_robust.report.realised_plots import plot_correlations

        return plot_correlations(self.cormat, ax)

    def _summary(self) -> Summary:
        remarks = []
        if (self.cormat.abs() > 1 + 1e-12).any(axis=None):
            remarks.append(
                "A correlation lies beyond ±1, as it may by chance. psd=True prevents it."
            )
        return titled_table("Hayashi-Yoshida covariation", self.to_frame(), remarks)


@checks_keywords
def cce(x: Observed, method: str = "HY", *, psd: bool = False) -> Covariation:
    """The cumulative covariances of series that are observed at their own times.

    Hayashi and Yoshida (2005): the sum of ΔX(I) ΔY(J) over all intervals I and J that overlap.
    Nothing is interpolated, so it does not shrink towards 0 as the ticks grow dense.

    Args:
        x: A Yuima or Data object, a frame with gaps, or a list or dict of Series. An index holds
            numbers or dates. For prices, give their logarithms.
        method: ``"HY"``. yuima's other methods run through ``bridge.call``.
        psd: Replace the matrix C by (C²)^½, whose correlations lie within ±1.
    """
    if not isinstance(method, str) or method != "HY":
        raise YuimaError(f"cce has the method 'HY', and not {method!r}. {through_bridge('cce')}")
    ticks = read_ticks(x, "cce", one_clock=True)
    levels, times = [one.levels for one in ticks.series], [one.times for one in ticks.series]
    covariances = np.diag([np.square(series.moves).sum() for series in ticks.series])
    for i, j in combinations(range(len(levels)), 2):
        if times[i][-1] <= times[j][0] or times[j][-1] <= times[i][0]:
            warn(
                f"The times of {listed(ticks.names[[i, j]])} do not overlap, so their covariance is 0."
            )
        (total,) = overlap_sums(times[i], levels[i], times[j], levels[j], np.zeros(1, np.int64))
        covariances[i, j] = covariances[j, i] = total
    if still := list(ticks.names[np.diag(covariances) == 0]):
        warn(f"{listed(still)} never moves, and so has no correlation.")
    if flag(psd, "psd"):
        roots, axes = np.linalg.eigh(covariances)
        covariances = (axes * np.abs(roots)) @ axes.T
    matrices = covariances, _correlations(covariances)
    return Covariation(*(pd.DataFrame(matrix, ticks.names, ticks.names) for matrix in matrices))


@quietly
def _correlations(covariances: Floats) -> Floats:
    spreads = np.sqrt(np.diag(covariances))
    correlations = covariances / np.outer(spreads, spreads)
    np.fill_diagonal(correlations, 1)
    return correlations
