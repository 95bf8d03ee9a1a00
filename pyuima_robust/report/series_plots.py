"""Plots of many fits: windows, candidates, the lasso's path and changes."""

import textwrap
from collections.abc import Mapping
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pyuima_robust.arrays import Flags, Positions
from pyuima_robust.errors import counted
from pyuima_robust.report.plots import (
    BLUE,
    COLOURS,
    GREY,
    ORANGE,
    broken,
    figure_of,
    literal,
    one_panel,
    plot_paths,
    stacked_panels,
    time_axis,
)

# More windows than this are drawn as a line in a band.
_MOST_ERROR_BARS = 40


def plot_windows(
    coef: pd.DataFrame, lower: pd.DataFrame, upper: pd.DataFrame, ax: Axes | None
) -> Figure:
    axes = stacked_panels(coef.shape[1], ax)
    named = coef.index.dtype.kind == "O"
    for panel, name in zip(axes, coef.columns, strict=True):
        where = list(map(literal, coef.index)) if named else time_axis(panel, coef.index)
        centre, low, high = (frame[name].to_numpy() for frame in (coef, lower, upper))
        if named or len(coef) <= _MOST_ERROR_BARS:
            panel.errorbar(where, centre, [centre - low, high - centre], fmt="o", ms=4, color=BLUE)
        else:
            panel.fill_between(where, low, high, color=BLUE, alpha=0.2, lw=0)
            panel.plot(where, centre, color=BLUE, lw=0.9)
        panel.set_ylabel(literal(name))
    axes[0].set_title("Estimates with 95% intervals")
    return figure_of(axes[0])


def plot_rolling(volatilities: pd.DataFrame, skipped: Flags | None, ax: Axes) -> None:
    """The columns are robust, Gaussian and fitted."""
    times = time_axis(ax, volatilities.index, skipped)
    styles = [(BLUE, "-", 1.3, 3), (ORANGE, "-", 0.9, 2), (GREY, "--", 1.0, 1)]
    for (name, series), (colour, dashes, width, layer) in zip(
        volatilities.items(), styles, strict=True
    ):
        line = broken(times, series, skipped)
        ax.plot(*line, color=colour, ls=dashes, lw=width, zorder=layer, label=name)
    ax.set_ylim(0, None)
    ax.set_ylabel("volatility")
    ax.legend(frameon=False, ncols=3, loc="lower left", bbox_to_anchor=(0, 1))


def plot_signature(estimates: pd.DataFrame, labels: Mapping[float, str], ax: Axes) -> None:
    """Robust and Gaussian volatility, indexed by the sampling interval in seconds."""
    for (name, series), colour in zip(estimates.items(), (BLUE, ORANGE), strict=True):
        ax.semilogx(estimates.index, series, "o-", ms=4, color=colour, label=name)
    ax.set_xticks(list(labels), list(labels.values()))
    ax.minorticks_off()
    ax.set(xlabel="sampling interval", ylabel="volatility", ylim=(0, 1.1 * np.nanmax(estimates)))
    ax.legend(frameon=False)


def plot_selection(table: pd.DataFrame, ax: Axes | None) -> Figure:
    ax = one_panel(ax, (9, 1.2 + 0.3 * len(table)))
    # A stepwise choice has two steps, each with its own best and with weights that sum to 1.
    stepwise = table["weight"].sum() > 1.5
    second_step = (table["drift"] != table["drift"].iloc[0]) & stepwise
    gaps = table["BIC"] - table["BIC"].groupby(second_step).transform("min")
    names = table["diffusion"]
    if table["drift"].nunique() > 1:
        names = table["drift"] + "  |  " + names
    bars = ax.barh(range(len(table)), gaps.fillna(0), color=BLUE, height=0.6)
    marks = ["failed" if pd.isna(gap) else "best" if gap == 0 else f"{gap:.1f}" for gap in gaps]
    ax.bar_label(bars, marks, padding=3, fontsize=9)
    ax.set_yticks(
        range(len(table)),
        [literal(textwrap.shorten(name, 70, placeholder=" ...")) for name in names],
        fontsize=9,
    )
    ax.set_xscale("symlog", linthresh=10)
    ax.xaxis.set_major_formatter("{x:g}")
    ax.set(
        xlabel="BIC above the best",
        xlim=(0, max(10, 2 * gaps.max())),
        ylim=(len(table) - 0.4, -0.6),
    )
    return figure_of(ax)


def plot_lasso_path(path: pd.DataFrame, kept: pd.Series, marked: float, ax: Axes | None) -> Figure:
    ax, colours = one_panel(ax, (8, 4)), cycle(COLOURS)
    for name, series in path.items():
        if kept[name]:
            ax.semilogx(path.index, series, color=next(colours), label=literal(name))
        else:
            ax.semilogx(path.index, series, color=GREY, lw=0.6)
    ax.axvline(marked, color=ORANGE, lw=1, ls="--")
    ax.set_yscale("symlog", linthresh=4)
    ax.yaxis.set_major_formatter("{x:g}")
    ax.set(
        xlabel="lambda0",
        ylabel="estimate, in standard errors",
        title="Lasso path (grey: set to zero)",
    )
    if kept.any():
        ax.legend(
            frameon=False, loc="upper left", bbox_to_anchor=(1, 1), ncols=1 + kept.sum() // 14
        )
    return figure_of(ax)


def plot_profile(profile: pd.Series, ax: Axes | None) -> Figure:
    ax = plot_paths(profile, ax)
    ax.axvline(time_axis(ax, profile.index)[profile.argmax()], color=ORANGE, lw=1, ls="--")
    ax.set_title("The objective, for a change at each time")
    return figure_of(ax)


def plot_changes(
    path: pd.DataFrame, skipped: Flags | None, rows: Positions, volatility: pd.DataFrame | pd.Series
) -> Figure:
    top, bottom = stacked_panels(2, None)
    plot_paths(path, top, skipped).set_title(counted(len(rows), "change"))
    frame = pd.DataFrame(volatility)
    ends = np.arange(1, len(path)) if skipped is None else np.flatnonzero(~skipped) + 1
    plot_paths(frame.set_axis(ends).reindex(range(len(path))).set_axis(path.index), bottom, skipped)
    bottom.set(ylim=(0, None), xlim=top.get_xlim(), ylabel="fitted volatility")
    for ax in (top, bottom):
        for time in time_axis(ax, path.index, skipped)[rows]:
            ax.axvline(time, color=ORANGE, lw=0.8, ls="--")
    return figure_of(top)
