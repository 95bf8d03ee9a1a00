"""``Fit.outliers``: the jumps or spikes in the data of a fit."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import chdtri

from pyuima_robust.arrays import Floats, Positions
from pyuima_robust.errors import YuimaError, warn
from pyuima_robust.estimation import flagging
from pyuima_robust.estimation.fit import Fit, increments_of, path_of
from pyuima_robust.estimation.increments import Increments
from pyuima_robust.estimation.qmle_robust import qmleRobust
from pyuima_robust.estimation.residuals import standardised, volatilities
from pyuima_robust.objects.arguments import choice, fraction, whole
from pyuima_robust.objects.yuima import setYuima

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DEFAULT_ALPHA = 0.01


@dataclass(frozen=True, eq=False, repr=False)
class Outliers:
    """Flagged observations. A jump is placed at the observation that it arrives at.

    ``sizes`` and ``residuals`` are Series indexed by ``times``, or frames for several states.

    Attributes:
        rows: The observations' positions in the data, from 0.
        K, counts: For K-means, the clusters used, and the number flagged at each K tried.
    """

    kind: str
    method: str
    rows: Positions
    K: int | None
    counts: pd.Series | None
    _sizes: Floats
    _residuals: Floats
    _path: pd.DataFrame

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def times(self) -> pd.Index:
        """Dates where the data have them, and otherwise the model's times."""
        return self._path.index[self.rows]

    @property
    def sizes(self) -> pd.Series | pd.DataFrame:
        return self._labelled(self._sizes, "size")

    @property
    def residuals(self) -> pd.Series | pd.DataFrame:
        return self._labelled(self._residuals, "residual")

    def _labelled(self, values: Floats, name: str) -> pd.Series | pd.DataFrame:
        if values.shape[1] == 1:
            return pd.Series(values[:, 0], self.times, name=name, copy=True)
        return pd.DataFrame(values, self.times, self._path.columns, copy=True)

    def to_frame(self) -> pd.DataFrame:
        """A row for each outlier, with its time, size and residual."""
        names = [f"_{name}" for name in self._path.columns] if self._path.shape[1] > 1 else [""]
        columns = [f"{what}{name}" for what in ("size", "residual") for name in names]
        frame = pd.DataFrame(np.hstack([self._sizes, self._residuals]), columns=columns)
        frame.insert(0, "time", self.times)
        return frame

    def plot(self) -> "Figure":
        """Draw the path with the outliers marked and, for K-means, the count against K."""
        from pyuima_robust.report.plots import plot_outliers

        return plot_outliers(self._path, self.rows, self.kind, self.counts, self.K)

    def __repr__(self) -> str:
        how = "the chi-square test" if self.K is None else f"{self.K}-means"
        table = "\n" + self.to_frame().to_string(index=False, max_rows=20) if len(self) else ""
        return f"{len(self)} {self.kind}(s) flagged by {how}{table}"


def find_outliers(fit: Fit, kind: Any, method: Any, alpha: Any, clusters: Any) -> Outliers:
    choice(kind, "kind", ("jump", "spike"))
    choice(method, "method", ("test", "kmeans"))
    if (alpha if method == "kmeans" else clusters) is not None:
        raise YuimaError("alpha belongs to method='test' and K to method='kmeans'.")
    increments = increments_of(fit)
    if fit.lam is None:
        names = fit.model.parameter
        start = fit.coef[fit.coef.index.isin(names.diffusion + names.drift)]
        if len(start):
            fit = qmleRobust(setYuima(fit.data, fit.model), start, fixed=fit.fixed)
    if not fit.converged:
        raise YuimaError("The fit did not converge, so its residuals cannot show outliers.")

    residuals, counts = standardised(increments, fit.fullcoef), None
    if method == "kmeans":
        flagged, clusters, counts = _by_clusters(residuals, clusters)
        if kind == "spike":
            # The paper's rule: of two flagged increments in a row, the second is the way back.
            flagged = flagged[~np.isin(increments.rows[flagged] - 1, increments.rows[flagged])]
    else:
        level = DEFAULT_ALPHA if alpha is None else fraction(alpha, "alpha")
        freedom = increments.count / max(1, len(fit.model.parameter.diffusion))
        cut = flagging.bonferroni_cut(level, increments.count + 1, residuals.shape[1], freedom)
        if kind == "spike":
            rows, sizes, scores = _spikes(increments, fit, residuals, cut)
            return Outliers(kind, method, rows, None, None, sizes, scores, path_of(fit))
        flagged = np.flatnonzero(np.square(residuals).sum(axis=1) > cut)
    rows, sizes = increments.rows[flagged] + 1, increments.changes.T[flagged]
    return Outliers(kind, method, rows, clusters, counts, sizes, residuals[flagged], path_of(fit))


def _by_clusters(residuals: Floats, clusters: Any) -> tuple[Positions, int, pd.Series | None]:
    sizes, counts = np.linalg.norm(residuals, axis=1), None
    if clusters is None:
        clusters, by_k = flagging.choose_clusters(sizes)
        counts = pd.Series(by_k, name="flagged").rename_axis("K")
    elif (clusters := whole(clusters, "K", least=2)) > min(100, len(np.unique(sizes))):
        raise YuimaError(f"K={clusters} is above 100 or the number of distinct residuals.")
    flagged = np.flatnonzero(flagging.outside_largest_cluster(sizes, clusters))
    if len(flagged) and (least := sizes[flagged].min()) ** 2 < chdtri(residuals.shape[1], 0.01):
        warn(
            f"K-means flags {len(flagged)} increments, down to an ordinary residual of {least:.2g}, "
            "so no cluster stands apart from the bulk. Use method='test', or a smaller K."
        )
    return flagged, clusters, counts


def _spikes(
    increments: Increments, fit: Fit, residuals: Floats, cut: float
) -> tuple[Positions, Floats, Floats]:
    """The rows that spiked, by how much, and the residuals of the steps that show it."""
    into, out = np.full((2, increments.data.sampling.n + 1), -1)
    into[increments.rows + 1] = out[increments.rows] = np.arange(increments.count)
    rows = np.flatnonzero((into >= 0) | (out >= 0))
    into, out = into[rows], out[rows]

    changes = increments.changes.T
    # The volatility before the spike, since the one after it rests on the spiked state.
    moves = np.array([changes[into], changes[out]]) / volatilities(increments, fit.fullcoef)[into]
    statistics = flagging.spike_statistics(residuals, moves, into, out)
    chosen = flagging.strongest_apart(statistics, cut, rows)

    into, out = into[chosen], out[chosen]
    has_into, has_out = (into >= 0)[:, None], (out >= 0)[:, None]
    sizes = (changes[into] * has_into - changes[out] * has_out) / (1 + (has_into & has_out))
    return rows[chosen], sizes, np.where(has_into, residuals[into], -residuals[out])
