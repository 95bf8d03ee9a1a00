"""Observed or simulated series."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyuima_robust.arguments import checks_keywords, choice
from pyuima_robust.arrays import Flags, Floats, Positions
from pyuima_robust.errors import YuimaError, counted
from pyuima_robust.objects.frozen import ArrayRecord, FrozenDict
from pyuima_robust.objects.sampling import Sampling
from pyuima_robust.objects.source import Source
from pyuima_robust.objects.timescale import Timescale

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Panel:
    """The labels of pooled paths, and the row at which each begins."""

    labels: tuple[str | int | float, ...]
    firsts: tuple[int, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Data(ArrayRecord):
    """Complete observations in time order. Made by ``setData``, ``read_data`` or ``simulate``.

    Attributes:
        values: One row for each time, one column for each state.
        sampling: The times that the model sees.
        names: The columns' names, where they have any.
        covariates: Observed series that coefficients may use, by name.
        dates: The rows' dates, where the input had them.
        skipped: For each increment, whether fits leave it out. None where all are used.
        clock: How rows became times, in words.
        source: For data from a file, what was read and what was left out.
        panel: For data from ``pool``, the paths' ``labels`` and ``firsts``. Their rows follow one
            another, and the step from one path to the next is skipped.
    """

    values: Floats
    sampling: Sampling
    names: tuple[str, ...] = ()
    covariates: FrozenDict[Floats] = field(default_factory=FrozenDict)
    dates: pd.DatetimeIndex | None = None
    skipped: Flags | None = None
    clock: str = field(default="the sampling grid", compare=False)
    _original: Any = field(default=None, compare=False)
    source: Source | None = field(default=None, compare=False)
    panel: Panel | None = None
    _timescale: Timescale | None = field(default=None, compare=False)

    @property
    def original_data(self) -> Any:
        """A copy of what ``setData`` was given; for a simulated path, its frame."""
        return as_frame(self) if self._original is None else self._original.copy()

    @property
    def zoo_data(self) -> pd.DataFrame:
        """The series as a frame indexed by time, as ``get_zoo_data`` gives it."""
        return as_frame(self)

    @checks_keywords
    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        plot_type: str = "single",
        main: str | None = None,
        xlab: str | None = None,
        ylab: str | None = None,
    ) -> "Axes":
        """Draw each series against time: on one panel, or each on its own if ``"multiple"``.

        Args:
            ax: Where to draw; a new figure if not given.
            plot_type: ``"single"`` or ``"multiple"``.
            main, xlab, ylab: The title and the axes' labels, under R's names.
        """
        return draw_paths(self, as_frame(self), ax, plot_type, main, xlab, ylab)

    def __len__(self) -> int:
        """The number of observations, as yuima's ``length`` gives."""
        return len(self.values)

    def __repr__(self) -> str:
        return data_text(self)


def timescale_of(data: Data) -> Timescale:
    return data._timescale or Timescale.of_stored(data.clock)


def with_timescale(data: Data, **changes: Any) -> Data:
    """The data with some fields of their ``Timescale`` changed, and their ``clock`` text to match."""
    timescale = replace(timescale_of(data), **changes)
    return replace(data, clock=str(timescale), _timescale=timescale)


def draw_paths(
    data: Data, frame: pd.DataFrame, ax: "Axes | None", plot_type: str, *labels: str | None
) -> "Axes":
    from pyuima_robust.report.plots import plot_labelled_paths

    apart = choice(plot_type, "plot_type", ("single", "multiple")) == "multiple"
    paths = frame.set_axis(row_labels(data)).add_prefix(prefix_of(data))
    return plot_labelled_paths(paths, data.skipped, ax, apart, *labels)


def prefix_of(data: Data) -> str:
    """What a plot or a sentence puts before a series' name: "log " if it was read in logarithms."""
    return "log " if data.source and data.source.logged else ""


def row_labels(data: Data, rows: Positions | slice = slice(None)) -> pd.Index:
    """What a person calls these rows: their dates if there are any, else their times."""
    if data.dates is None:
        return _by_path(data, pd.Index(data.sampling.grid[rows], name="time"), rows)
    return _by_path(data, data.dates[rows], rows)


def _by_path(data: Data, times: pd.Index, rows: Positions | slice = slice(None)) -> pd.Index:
    if data.panel is None:
        return times
    paths = np.searchsorted(data.panel.firsts, np.arange(len(data))[rows], side="right") - 1
    labels = pd.Index(data.panel.labels)[paths]
    return pd.MultiIndex.from_arrays([labels, times], names=["path", "time"])


def require_one_path(data: Data, tool: str) -> None:
    if data.panel is not None:
        raise YuimaError(
            f"{tool} has no meaning on a pool of {counted(len(data.panel.labels), 'path')}, "
            "which share no clock. Use it on each path before pooling them."
        )


def paths_of(data: Data) -> list[Data]:
    """Each pooled path as it was given, or the one path that there is."""
    if data.panel is None:
        return [data]
    alone, firsts = replace(data, panel=None), data.panel.firsts
    return [stretch(alone, a, b - 1) for a, b in zip(firsts, (*firsts[1:], len(data)), strict=True)]


def as_frame(data: Data, names: tuple[str, ...] = ()) -> pd.DataFrame:
    numbered = [f"Series {i + 1}" for i in range(data.values.shape[1])]
    columns = list(names or data.names or numbered)
    index = _by_path(data, pd.Index(data.sampling.grid, name="time"))
    return pd.DataFrame(data.values, index=index, columns=columns, copy=True)


def used_increments(data: Data) -> Positions | slice:
    """An index that picks the increments which are not skipped."""
    return slice(None) if data.skipped is None else np.flatnonzero(~data.skipped)


def take_rows(data: Data, rows: Positions, sampling: Sampling) -> Data:
    """The observations at ``rows``. An increment that spans a skipped one is skipped."""
    require_one_path(data, "Sampling at other times")
    skipped = None
    if data.skipped is not None:
        skipped = np.diff(np.append(0, np.cumsum(data.skipped))[rows]) > 0
    return replace(
        data,
        values=data.values[rows],
        sampling=sampling,
        covariates=FrozenDict({name: series[rows] for name, series in data.covariates.items()}),
        dates=None if data.dates is None else data.dates[rows],
        skipped=skipped,
        _original=None,
    )


def stretch(data: Data, first: int, last: int) -> Data:
    """The observations from row ``first`` to row ``last``, sharing their memory."""
    require_one_path(data, "A stretch of time")
    rows = slice(first, last + 1)
    skipped = None if data.skipped is None else data.skipped[first:last]
    return Data(
        data.values[rows],
        Sampling(data.sampling.grid[rows], data.sampling.delta),
        data.names,
        FrozenDict({name: series[rows] for name, series in data.covariates.items()}),
        None if data.dates is None else data.dates[rows],
        skipped if skipped is not None and skipped.any() else None,
        data.clock,
        _timescale=data._timescale,
    )


def time_text(data: Data) -> str:
    """The step that a fit to these data uses, and where it comes from."""
    shortest = longest = data.sampling.delta
    if shortest is None or longest is None:
        steps = np.diff(data.sampling.grid)[used_increments(data)]
        shortest, longest = steps.min(initial=np.inf), steps.max(initial=0)
    step = f"step {shortest:.6g}"
    if longest > shortest * (1 + 1e-6):
        step = f"uneven steps from {shortest:.6g} to {longest:.6g}"
    text = f"{step} ({data.clock})"
    left_out = 0 if data.skipped is None else int(data.skipped.sum())
    if data.panel is not None:
        text += f"; {counted(len(data.panel.labels), 'path')}"
        left_out -= len(data.panel.labels) - 1
    if left_out:
        why = "longer than max_gap"
        if (timescale := timescale_of(data)).cleaned:
            why = "that jumped or crossed a gap"
        elif timescale.from_returns:
            why = f"missing or {why}"
        text += f"; {counted(left_out, 'increment')} {why} left out"
    return text


def data_text(data: Data) -> str:
    count, width = data.values.shape
    span = f"time {data.sampling.grid.min():g} to {data.sampling.grid.max():g}"
    lines = [
        f"Data: {count} observations of {', '.join(data.names) or f'{width} series'}",
        f"{span}, {time_text(data)}",
    ]
    if data.dates is not None:
        lines.append(f"dates {data.dates.min()} to {data.dates.max()}".replace(" 00:00:00", ""))
    if data.covariates:
        lines.append(f"covariates: {', '.join(data.covariates)}")
    if data.source is not None:
        lines += [f"{label.lower()}: {text}" for label, text in data.source.facts()]
    return "\n  ".join(lines)
