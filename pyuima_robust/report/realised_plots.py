"""Plots of the statistics of ticks."""

import math
from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import ndtri

from pyuima_robust.errors import YuimaError
from pyuima_robust.report.plots import (
    BLUE,
    GREY,
    ORANGE,
    figure_of,
    literal,
    one_panel,
    wrapped_panels,
)

_MOST_LABELLED = 12


def plot_lead_lag(
    curves: Mapping[tuple[Hashable, Hashable], pd.Series],
    best: Sequence[float],
    unit: str | None,
    ax: Axes | None,
) -> Figure:
    if len(curves) == 1:
        axes = [one_panel(ax)]
    elif ax is not None:
        raise YuimaError(f"This plot has {len(curves)} panels, so it cannot be drawn on one ax.")
    else:
        columns = math.ceil(math.sqrt(len(curves) / 3))
        axes = wrapped_panels(len(curves), columns, 3 + 5 * columns, 2.5)
    for panel, (pair, curve), lag in zip(axes, curves.items(), best, strict=True):
        panel.axhline(0, color=GREY, lw=0.5)
        if curve.index[0] <= 0 <= curve.index[-1]:
            panel.axvline(0, color=GREY, lw=0.5)
        panel.plot(curve.index, curve, ".-" if len(curve) <= 100 else "-", color=BLUE, lw=0.9)
        panel.plot(lag, curve.loc[[lag]].iloc[0], "o", color=ORANGE)
        first, second = map(literal, pair)
        leader, follower = (first, second) if lag >= 0 else (second, first)
        in_unit = f" {unit}" if unit else ""
        verdict = f"{leader} leads {follower} by {abs(lag):.4g}{in_unit}"
        panel.set_title(verdict if lag else f"{first} and {second} move together")
        panel.set_xlabel(f"lag of {second} behind {first}" + (f", in {unit}" if unit else ""))
        panel.set_ylabel("correlation")
    return figure_of(axes[0])


def plot_correlations(cormat: pd.DataFrame, ax: Axes | None) -> Figure:
    ax, names = one_panel(ax, (5.5, 4.5)), list(map(literal, cormat.index))
    image = ax.imshow(cormat, cmap="RdBu", vmin=-1, vmax=1)
    ax.set_xticks(range(len(names)), names, rotation=45, ha="right")
    ax.set_yticks(range(len(names)), names)
    if len(names) <= _MOST_LABELLED:
        for (row, column), value in np.ndenumerate(cormat.to_numpy()):
            colour = "white" if abs(value) > 0.6 else "black"
            ax.text(column, row, f"{value:.2f}", ha="center", va="center", color=colour)
    figure_of(ax).colorbar(image, ax=ax, label="correlation")
    return figure_of(ax)


def plot_jump_test(statistic: pd.Series, ax: Axes | None) -> Figure:
    ax, rows = one_panel(ax, (7, 1.5 + 0.35 * len(statistic))), range(len(statistic))
    ax.barh(rows, statistic, 0.6, color=BLUE)
    ax.set_yticks(rows, list(map(literal, statistic.index)))
    ax.invert_yaxis()
    for level, style in ((0.05, "--"), (0.01, "-")):
        ax.axvline(-ndtri(level), color=ORANGE, ls=style, lw=1, label=f"{level:.0%} level")
    ax.set_xlabel("statistic: beyond a line, there is evidence of jumps")
    ax.legend(frameon=False, ncols=2, loc="lower right", bbox_to_anchor=(1, 1))
    return figure_of(ax)
