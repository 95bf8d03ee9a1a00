"""Plots of what a fit implies: the fan chart, the bootstrap and a test of restrictions."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pyuima_robust.arrays import Flags, Floats
from pyuima_robust.report.plots import (
    BLUE,
    GREY,
    ORANGE,
    broken,
    figure_of,
    literal,
    one_panel,
    stacked_panels,
    time_axis,
    wrapped_panels,
)

_INNER_LEVELS = (0.8, 0.5)
_MOST_COLUMNS = 3


def plot_fan(
    history: pd.DataFrame,
    *,
    future: pd.Index,
    paths: Floats,
    origin: int,
    start: Floats,
    level: float,
    closed: Flags,
    ax: Axes | None,
) -> Figure:
    """``paths`` is by step, path and state. They set out from ``start``, at the row ``origin``."""
    axes, past = stacked_panels(history.shape[1], ax), len(history)
    levels = [level, *(inner for inner in _INNER_LEVELS if inner < level)]
    for k, panel in enumerate(axes):
        times = time_axis(panel, history.index.append(future), closed)
        line = broken(times[:past], history.iloc[:, k], closed[: past - 1])
        panel.plot(*line, color="#222222", lw=0.9, label="observed")
        ahead = np.append(times[origin], times[past:])

        def quantile(share: float, k: int = k) -> Floats:
            return np.append(start[k], np.quantile(paths[:, :, k], share, axis=1))

        for depth, band in enumerate(levels):
            ends = quantile((1 - band) / 2), quantile((1 + band) / 2)
            colour = ("#D1E5F1", "#A3CCE3", "#73B1D5")[depth]
            panel.fill_between(ahead, *ends, color=colour, lw=0, label=f"{100 * band:g}%")
        panel.plot(ahead, quantile(0.5), color=BLUE, lw=1.4, label="median")
        panel.set_ylabel(literal(history.columns[k]))
    axes[0].legend(frameon=False, ncols=5, loc="lower left", bbox_to_anchor=(0, 1))
    return figure_of(axes[0])


def plot_bootstrap(refits: pd.DataFrame, table: pd.DataFrame) -> Figure:
    columns = min(refits.shape[1], _MOST_COLUMNS)
    axes = wrapped_panels(refits.shape[1], columns, max(3.2 * columns, 6), 2.6, margin=0.4)
    for panel, (name, values) in zip(axes, refits.items(), strict=True):
        panel.hist(values, bins="sqrt", color=BLUE, alpha=0.5, label="refits")
        panel.axvline(table["estimate"][name], color=GREY, label="estimate")
        panel.axvline(table["coef"][name], color=ORANGE, ls="--", label="estimate less its bias")
        panel.set(xlabel=literal(name), yticks=[])
        panel.locator_params(axis="x", nbins=4)
        panel.spines["left"].set_visible(False)
    figure, legend = figure_of(axes[0]), axes[0].get_legend_handles_labels()
    figure.legend(*legend, frameon=False, ncols=3, loc="outside upper left")
    return figure


def plot_restrictions(misses: pd.Series, margins: Floats, title: str, ax: Axes | None) -> Figure:
    ax, places = one_panel(ax, (7, 1.4 + 0.4 * len(misses))), -np.arange(len(misses))
    ax.axvline(0, color=GREY, lw=0.8)
    ax.errorbar(misses, places, xerr=margins, fmt="o", color=BLUE)
    ax.set_yticks(places, list(map(literal, misses.index)))
    ax.set_ylim(0.4 - len(misses), 0.6)
    ax.set(title=title, xlabel="left side less right side, in standard errors")
    return figure_of(ax)
