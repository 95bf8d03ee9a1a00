"""The result of ``Fit.forecast``."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pyuima_robust.arguments import checks_keywords, whole
from pyuima_robust.arrays import Flags, Floats
from pyuima_robust.errors import YuimaError, counted
from pyuima_robust.objects.frozen import remembered
from pyuima_robust.report.summary import Shown, Summary, figure_text, time_label, titled_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LEAST_HISTORY = 60


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Shown):
    """Simulated futures, with their centre and band at each step. Made by ``Fit.forecast``.

    ``mean``, ``median``, ``lower`` and ``upper`` are Series, or frames with a column for each of
    several states.

    Attributes:
        level: The chance that the band holds the value at any one step.
    """

    level: float
    # By step, path and state.
    _values: Floats
    _index: pd.Index
    _history: pd.DataFrame
    _origin: int
    _start: Floats
    # For each step of the history and then of the future, whether it crosses a close.
    _closed: Flags
    _shocks: str
    # By step and state, where the fit let it move.
    _volatility: Floats | None = None
    _prefix: str = ""

    @remembered
    def _table(self) -> pd.DataFrame:
        tail = (1 - self.level) / 2
        median, lower, upper = np.quantile(self._values, [0.5, tail, 1 - tail], axis=1)
        mean = self._values.mean(axis=1)
        parts = {"mean": mean, "median": median, "lower": lower, "upper": upper}
        if self._volatility is not None:
            parts["volatility"] = self._volatility
        columns = self._history.columns
        table = pd.concat(
            {k: pd.DataFrame(v, self._index, columns) for k, v in parts.items()}, axis=1
        )
        return table.droplevel(1, axis=1) if self._history.shape[1] == 1 else table

    @property
    def mean(self) -> pd.Series | pd.DataFrame:
        return self.to_frame()["mean"]

    @property
    def median(self) -> pd.Series | pd.DataFrame:
        return self.to_frame()["median"]

    @property
    def lower(self) -> pd.Series | pd.DataFrame:
        return self.to_frame()["lower"]

    @property
    def upper(self) -> pd.Series | pd.DataFrame:
        return self.to_frame()["upper"]

    @property
    def paths(self) -> pd.DataFrame:
        """A row for each step and a column for each path. With several states, ``paths[state]`` is that."""
        steps, count, width = self._values.shape
        columns = pd.MultiIndex.from_product([self._history.columns, range(count)])
        values = self._values.swapaxes(1, 2).reshape(steps, -1)
        return pd.DataFrame(values, self._index, None if width == 1 else columns, copy=True)

    def to_frame(self) -> pd.DataFrame:
        """A row for each step, with ``mean``, ``median``, ``lower`` and ``upper``.

        A fit with ``volatility="moving"`` adds ``volatility``: the root mean square, over the
        paths, of that which holds during the step.
        """
        return self._table.copy()

    def exp(self) -> "Forecast":
        """The forecast of a price, from this one of its logarithm. Any ``volatility`` stays the logarithm's."""
        if self._values.max() > np.log(np.finfo(float).max):
            raise YuimaError("The forecast is too large to be that of a logarithm.")
        return replace(
            self,
            _values=np.exp(self._values),
            _history=np.exp(self._history),
            _start=np.exp(self._start),
            _prefix="",
        )

    @checks_keywords
    def plot(self, ax: "Axes | None" = None, *, history: int | None = None) -> "Figure":
        """Draw a fan chart: the latest data, then the median within bands of 50%, 80% and ``level``.

        Args:
            ax: Where to draw, if there is one state.
            history: How many observations to show; by default three times the horizon, or 60.
        """
        from pyuima_robust.report.prediction_plots import plot_fan

        usual = max(3 * len(self._index), _LEAST_HISTORY)
        shown = usual if history is None else whole(history, "history")
        first = min(max(len(self._history) - shown, 0), self._origin)
        return plot_fan(
            self._history.iloc[first:].add_prefix(self._prefix),
            future=self._index,
            paths=self._values,
            origin=self._origin - first,
            start=self._start,
            level=self.level,
            closed=self._closed[first:],
            ax=ax,
        )

    def __len__(self) -> int:
        return len(self._index)

    def _summary(self) -> Summary:
        return titled_table(title_of_forecast(self), self._table, [remark_on(self)])


def title_of_forecast(forecast: Forecast) -> str:
    start = ", ".join(map(figure_text, forecast._start))
    time = forecast._history.index[forecast._origin]
    return (
        f"Forecast of {counted(len(forecast), 'step')} from {start} at {time_label(time)}, "
        f"with a {100 * forecast.level:g}% band"
    )


def remark_on(forecast: Forecast) -> str:
    return f"From {counted(forecast._values.shape[1], 'path')}. Shocks: {forecast._shocks}."
