"""The result of ``Fit.outliers``."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from pyuima_robust.arrays import Flags, Floats, Positions
from pyuima_robust.errors import counted
from pyuima_robust.likelihood.residuals import standardised
from pyuima_robust.objects.data import prefix_of
from pyuima_robust.report.summary import Shown, Summary, titled_table
from pyuima_robust.residuals.outliers import Flagged, Rule, bad_values, find_outliers
from pyuima_robust.stages.fitted import Fitted
from pyuima_robust.verdicts.record import Reason, Verdicts

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_IN_WORDS = {
    Reason.JUMP: "jump",
    Reason.SPIKE: "spike",
    Reason.RUN: "run at another level",
    Reason.STUCK: "stuck run",
    Reason.RESCALED: "run in another unit",
    Reason.UNDEFINED: "model undefined",
    Reason.COVARIATE: "bad covariate",
}


@dataclass(frozen=True, eq=False, repr=False)
class Outliers(Shown):
    """Flagged observations. A jump is placed at the observation that it arrives at.

    ``sizes`` and ``residuals`` are Series indexed by ``times``, or frames for several states.

    Attributes:
        rows: The observations' positions in the data, from 0.
        K, counts: For K-means, the clusters used, and the number flagged at each K tried.
        local: Whether ``residuals`` are in units of the volatility nearby, or if ``"past"``, before.
    """

    kind: str
    method: str
    rows: Positions
    K: int | None
    counts: pd.Series | None
    _sizes: Floats
    _residuals: Floats
    _path: pd.DataFrame
    local: bool | Literal["past"] = False
    _skipped: Flags | None = None
    _reasons: tuple[str, ...] | None = None
    _prefix: str = ""

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def times(self) -> pd.Index:
        """Dates where the data have them, and otherwise the model's times."""
        return self._path.index[self.rows]

    @property
    def sizes(self) -> pd.Series | pd.DataFrame:
        """Each outlier's size, in the data's unit."""
        return self._labelled(self._sizes, "size")

    @property
    def residuals(self) -> pd.Series | pd.DataFrame:
        """Each outlier's standardised residual."""
        return self._labelled(self._residuals, "residual")

    def _labelled(self, values: Floats, name: str) -> pd.Series | pd.DataFrame:
        if values.shape[1] == 1:
            return pd.Series(values[:, 0], self.times, name=name, copy=True)
        return pd.DataFrame(values, self.times, self._path.columns, copy=True)

    def to_frame(self) -> pd.DataFrame:
        """A row for each outlier, with its time, size and residual, and for ``"fit"`` its reason."""
        names = [f"_{name}" for name in self._path.columns] if self._path.shape[1] > 1 else [""]
        columns = [f"{what}{name}" for what in ("size", "residual") for name in names]
        frame = pd.DataFrame(np.hstack([self._sizes, self._residuals]), columns=columns)
        frame.insert(0, "time", self.times.get_level_values(-1))
        if self.times.nlevels > 1:
            frame.insert(0, "path", self.times.get_level_values(0))
        return frame if self._reasons is None else frame.assign(reason=list(self._reasons))

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Draw the path with the outliers marked. With no ``ax``, K-means adds its counts."""
        from pyuima_robust.report.fit_plots import plot_outliers

        sizes = np.linalg.norm(self._residuals, axis=1)
        marks = self.rows, sizes, f"{counted(len(self), self.kind)} flagged"
        path = self._path.add_prefix(self._prefix)
        return plot_outliers(path, self._skipped, *marks, self.counts, self.K, ax)

    def _summary(self) -> Summary:
        how = "the chi-square test" if self.K is None else f"{self.K}-means"
        title = f"{counted(len(self), self.kind)} flagged by {how}"
        if self.method == "fit":
            what = "jump" if self.kind == "jump" else "bad value"
            title = f"{counted(len(self), what)} left out by the fit"
        if self.local:
            title += (
                f", against the volatility {'before each' if self.local == 'past' else 'nearby'}"
            )
        return titled_table(title, self.to_frame(), index=False)


def make_outliers(rule: Rule, robust: Fitted, path: pd.DataFrame) -> Outliers:
    increments, verdicts, reasons = robust.increments, robust.verdicts, None
    assert verdicts is not None
    if rule.method == "fit":
        found = _left_out(rule.kind, robust, verdicts)
        reasons = tuple(_IN_WORDS[reason] for reason in verdicts.reasons[found.rows].tolist())
    else:
        found = find_outliers(increments, robust.values, robust.residuals, rule, verdicts.in_runs)
    counts = None
    if found.counts is not None:
        counts = pd.Series(found.counts, name="flagged").rename_axis("K")
    return Outliers(
        rule.kind,
        rule.method,
        found.rows,
        found.clusters,
        counts,
        found.sizes,
        found.residuals,
        path,
        rule.local,
        increments.data.skipped,
        reasons,
        prefix_of(increments.data),
    )


def _left_out(kind: str, robust: Fitted, verdicts: Verdicts) -> Flagged:
    increments = robust.increments
    if kind == "spike":
        return bad_values(increments, robust.values, verdicts.bad)
    # A jump may hide behind a bad value, so each is measured from the sound value before it.
    sound = np.flatnonzero(~verdicts.bad)
    places = np.flatnonzero(verdicts.jumped[sound])
    steps = increments.between(sound[places - 1], sound[places])
    residuals = robust.residuals[np.searchsorted(increments.rows, steps.rows)]
    spans = steps.end_rows > steps.rows + 1
    residuals[spans] = standardised(steps, robust.values)[spans]
    return Flagged(steps.end_rows, steps.changes.T, residuals)
