"""The kinds of figure that the paper shows."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pyuima_robust.arrays import Floats, Positions
from pyuima_robust.report.plots import (
    BLUE,
    GREY,
    ORANGE,
    draw_counts,
    draw_marked_path,
    panels,
    plot_paths,
    wrapped_panels,
)


def sample_paths(paths: Mapping[str, pd.DataFrame]) -> Figure:
    figure, columns = Figure(), min(3, len(paths))
    axes = wrapped_panels(len(paths), columns, max(6.0, 3.4 * columns), 2.7, figure)
    for ax, (name, path) in zip(axes, paths.items(), strict=True):
        plot_paths(path, ax).set_title(name, fontsize=10)
    return figure


def moments_against_lambda(
    moments: Mapping[tuple[str, str], pd.DataFrame], truth: Mapping[str, float]
) -> Figure:
    """``moments`` holds the mean and s.d. by lambda, for each estimator and parameter."""
    figure, axes = panels(2, len(truth), (10, 5), Figure())
    estimators = list(dict.fromkeys(estimator for estimator, _ in moments))
    for (name, value), (top, bottom) in zip(truth.items(), axes.T, strict=True):
        for estimator, style in zip(estimators, ((BLUE, "o"), (ORANGE, "s")), strict=True):
            for ax, column in ((top, "mean"), (bottom, "sd")):
                series = moments[estimator, name][column]
                ax.plot(series, color=style[0], marker=style[1], ms=3.5, label=estimator)
        top.axhline(value, color=GREY, lw=1, ls="--")
        top.set_title(name)
        bottom.set_xlabel("λ")
    axes[0, 0].set_ylabel("mean")
    axes[1, 0].set_ylabel("standard deviation")
    axes[1, 0].legend(frameon=False)
    return figure


def histograms(studentised: Mapping[tuple[str, str], Floats]) -> Figure:
    figure, axes = panels(2, len(studentised) // 2, (10, 5), Figure())
    for ax, ((estimator, name), values) in zip(axes.flat, studentised.items(), strict=True):
        finite = values[np.isfinite(values)]
        reach = max(4.0, np.abs(finite).max(initial=0))
        if len(finite):
            ax.hist(
                finite,
                np.linspace(-reach, reach, 33),
                density=True,
                histtype="stepfilled",
                color=BLUE,
                alpha=0.55,
            )
        grid = np.linspace(-reach, reach, 200)
        ax.plot(grid, np.exp(-(grid**2) / 2) / np.sqrt(2 * np.pi), color=ORANGE)
        ax.set_title(f"{estimator}, {name}", fontsize=10)
    return figure


def counts_against_k(counts: Mapping[float, tuple[pd.Series, int | None]]) -> Figure:
    figure, axes = panels(1, len(counts), (10, 2.8), Figure())
    for ax, (lam, (series, chosen)) in zip(axes.flat, counts.items(), strict=True):
        draw_counts(ax, series, chosen)
        ax.set_title(f"λ = {lam:g}: K = {chosen}", fontsize=10)
    return figure


def flagged_paths(path: pd.DataFrame, rows: Mapping[float, Positions]) -> Figure:
    figure, axes = panels(2, len(rows) // 2, (10, 5), Figure())
    for ax, (lam, flagged) in zip(axes.flat, rows.items(), strict=True):
        draw_marked_path(ax, path, flagged, f"λ = {lam:g}: {len(flagged)} flagged")
    return figure
