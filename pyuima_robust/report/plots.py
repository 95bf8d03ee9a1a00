"""What all plots share: colours, panels, the time axis and paths."""

import math
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pyuima_robust.arrays import Flags, Floats, Positions
from pyuima_robust.errors import YuimaError

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, GREY = "#0072B2", "#D55E00", "#009E73", "#666666"
COLOURS = (BLUE, GREEN, "#CC79A7", "#E69F00", "#56B4E9")
_MOST_CROSSES = 25


def literal(text: object) -> str:
    """Keep Matplotlib from reading a user's text as mathematics."""
    return str(text).replace("$", r"\$")


def panels(rows: int, columns: int, size: tuple[float, float], figure: Figure | None) -> Any:
    """A figure of ``size`` inches and its grid of axes."""
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure()
    figure.set_size_inches(size)
    figure.set_layout_engine("constrained")
    axes = figure.subplots(rows, columns, squeeze=False)
    for ax in axes.flat:
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes


def time_axis(ax: Axes, index: pd.Index, skipped: Flags | None = None) -> Any:
    """Where to draw each row. Closed hours, which are ``skipped``, shrink to a narrow break."""
    if index.nlevels > 1:  # Pooled paths are drawn over one another, each at its own times.
        index, skipped = index.get_level_values(-1), None
    if not isinstance(index, pd.DatetimeIndex):
        ax.set_xlabel("time")
        return index.to_numpy()
    if skipped is None or not 0 < skipped.sum() < len(skipped):
        locator = AutoDateLocator()  # type: ignore[no-untyped-call]
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
        return index.tz_localize(None).to_numpy()
    steps = (index[1:] - index[:-1]).total_seconds().to_numpy()
    opens = np.append(0, np.flatnonzero(skipped) + 1)
    break_width = 0.05 * steps[~skipped].sum() / len(opens)
    places = np.append(0, np.where(skipped, break_width, steps).cumsum())
    labelled = opens[:: len(opens) // 7 + 1]
    ax.set_xticks(places[labelled], index[labelled].strftime("%Y-%m-%d\n%H:%M"))
    return places


def one_panel(ax: Axes | None, size: tuple[float, float] = (8, 3.5)) -> Axes:
    return ax or panels(1, 1, size, None)[1][0, 0]


def stacked_panels(count: int, ax: Axes | None) -> list[Axes]:
    if ax is not None and count > 1:
        raise YuimaError(f"This plot has {count} panels, so it cannot be drawn on one ax.")
    return [ax] if ax else list(panels(count, 1, (9, 0.8 + 2.4 * count), None)[1][:, 0])


def wrapped_panels(
    count: int,
    columns: int,
    width: float,
    row_height: float,
    figure: Figure | None = None,
    margin: float = 0.0,
) -> list[Axes]:
    """``count`` panels, in as many rows as they need. ``margin`` is extra height, in inches."""
    rows = math.ceil(count / columns)
    axes = list(panels(rows, columns, (width, margin + rows * row_height), figure)[1].flat)
    for spare in axes[count:]:
        spare.remove()
    return axes[:count]


def figure_of(ax: Axes) -> Figure:
    """The whole figure, even where ``ax`` is in a subfigure."""
    return ax.figure.figure


def broken(times: Any, values: Any, skipped: Flags | None) -> tuple[Any, Any]:
    """The times and values, with a NaN in each step that is left out, so that no line crosses it."""
    if skipped is None:
        return times, values
    gaps = np.flatnonzero(skipped) + 1
    return np.insert(times, gaps, times[gaps]), np.insert(np.asarray(values), gaps, np.nan)


def plot_paths(
    paths: pd.DataFrame | pd.Series, ax: Axes | None = None, skipped: Flags | None = None
) -> Axes:
    ax, frame = one_panel(ax), pd.DataFrame(paths)
    times = time_axis(ax, frame.index, skipped)
    if frame.index.nlevels > 1:
        return _plot_pooled(frame, times, ax, skipped)
    for k, (name, series) in enumerate(frame.items()):
        colour = COLOURS[k % len(COLOURS)]
        ax.plot(*broken(times, series, skipped), lw=0.7, color=colour, label=literal(name))
    if frame.shape[1] > 1:
        ax.legend(frameon=False)
    else:
        ax.set_ylabel(literal(frame.columns[0]))
    return ax


def _plot_pooled(frame: pd.DataFrame, times: Any, ax: Axes, skipped: Flags | None) -> Axes:
    """A few paths get a colour and a label each, and many are drawn as one faint line."""
    paths, labels = frame.index.get_level_values(0).factorize()
    if len(labels) > len(COLOURS) or frame.shape[1] > 1:
        breaks = np.diff(paths) != 0 if skipped is None else skipped | (np.diff(paths) != 0)
        for colour, (name, series) in zip(cycle(COLOURS), frame.items()):
            line = broken(times, series, breaks)
            ax.plot(*line, lw=0.5, alpha=0.6, color=colour, label=literal(name))
    else:
        for k, (label, colour) in enumerate(zip(labels, COLOURS, strict=False)):
            own = np.flatnonzero(paths == k)
            gaps = None if skipped is None else skipped[own[:-1]]
            line = broken(times[own], frame.iloc[own, 0], gaps)
            ax.plot(*line, lw=0.7, color=colour, label=literal(label))
    if len(ax.lines) > 1:
        ax.legend(frameon=False)
    if frame.shape[1] == 1:
        ax.set_ylabel(literal(frame.columns[0]))
    return ax


def plot_labelled_paths(
    paths: pd.DataFrame, skipped: Flags | None, ax: Axes | None, apart: bool, *labels: str | None
) -> Axes:
    """``labels`` are the title and those of the two axes. Gives the top panel."""
    parts = [series for _, series in paths.items()] if apart else [paths]
    axes = stacked_panels(len(parts), ax) if apart else [one_panel(ax)]
    for part, panel in zip(parts, axes, strict=True):
        plot_paths(part, panel, skipped)
    writers: list[Any] = [axes[0].set_title, axes[-1].set_xlabel, axes[0].set_ylabel]
    for label, write in zip(labels, writers, strict=True):
        if label is not None:
            write(literal(label))
    return axes[0]


def draw_marked_path(
    ax: Axes,
    path: pd.DataFrame,
    rows: Positions,
    title: str,
    skipped: Flags | None = None,
    sizes: Floats | None = None,
) -> None:
    """Given their ``sizes``, only the largest of many flags get a cross, and all get a tick."""
    plot_paths(path, ax, skipped)
    times = time_axis(ax, path.index, skipped)
    if sizes is not None and len(rows) > _MOST_CROSSES:
        ticks: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "scaley": False}
        ax.plot(times[rows], np.full(len(rows), 0.02), "|", color=ORANGE, ms=7, mew=0.6, **ticks)
        rows = rows[np.argsort(sizes)[-_MOST_CROSSES:]]
        title += f" (ticks), with crosses on the largest {_MOST_CROSSES}"
    ax.plot(times[rows], path.to_numpy()[rows], "x", color=ORANGE, ms=5, mew=1.1)
    ax.set_title(title)


def draw_counts(ax: Axes, counts: pd.Series, chosen: int | None) -> None:
    ax.semilogy(counts.index, counts, "o-", color=BLUE, ms=4)
    if chosen in counts.index:
        ax.semilogy(chosen, counts[chosen], "o", color=ORANGE, ms=9)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel="K", ylabel="points flagged", title=f"K = {chosen} chosen")
