"""Plots of many fits: through time, and against the sampling interval."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import ndtri

from pyuima_robust.arrays import Flags
from pyuima_robust.report.plots import (
    BLUE,
    GREY,
    ORANGE,
    broken,
    figure_of,
    literal,
    stacked_panels,
    time_axis,
)

_FEW = 40


def plot_windows(coef: pd.DataFrame, se: pd.DataFrame, ax: Axes | None) -> Figure:
    axes = stacked_panels(coef.shape[1], ax)
    named = coef.index.dtype.kind == "O"
    for panel, name in zip(axes, coef.columns, strict=True):
        where = list(map(literal, coef.index)) if named else time_axis(panel, coef.index)
        centre, margin = coef[name].to_numpy(), ndtri(0.975) * se[name].to_numpy()
        if named or len(coef) <= _FEW:
            panel.errorbar(where, centre, margin, fmt="o", ms=4, color=BLUE)
        else:
            panel.fill_between(where, centre - margin, centre + margin, color=BLUE, alpha=0.2, lw=0)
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
