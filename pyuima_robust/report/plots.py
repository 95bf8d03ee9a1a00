"""Plots of paths and fits. Each draws on a new pyplot figure unless it is given another."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.special import ndtri

from pyuima_robust.arrays import Positions

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, GREY = "#0072B2", "#D55E00", "#009E73", "#666666"
COLOURS = (BLUE, GREEN, "#CC79A7", "#E69F00", "#56B4E9")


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


def _time_axis(ax: Axes, index: pd.Index) -> Any:
    if isinstance(index, pd.DatetimeIndex):
        locator = AutoDateLocator()  # type: ignore[no-untyped-call]
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
        return index.tz_localize(None).to_numpy()
    ax.set_xlabel("time")
    return index.to_numpy()


def plot_paths(paths: pd.DataFrame | pd.Series, ax: Axes | None = None) -> Axes:
    ax = ax or panels(1, 1, (8, 3.5), None)[1][0, 0]
    frame = pd.DataFrame(paths)
    times = _time_axis(ax, frame.index)
    for k, (name, series) in enumerate(frame.items()):
        ax.plot(times, series, lw=0.7, color=COLOURS[k % len(COLOURS)], label=literal(name))
    if frame.shape[1] > 1:
        ax.legend(frameon=False)
    else:
        ax.set_ylabel(literal(frame.columns[0]))
    return ax


def draw_marked_path(ax: Axes, path: pd.DataFrame, rows: Positions, title: str) -> None:
    plot_paths(path, ax)
    times = _time_axis(ax, path.index)[rows]
    ax.plot(times, path.to_numpy()[rows], "x", color=ORANGE, ms=5, mew=1.1)
    ax.set_title(title)


def draw_counts(ax: Axes, counts: pd.Series, chosen: int | None) -> None:
    ax.semilogy(counts.index, counts, "o-", color=BLUE, ms=4)
    if chosen in counts.index:
        ax.semilogy(chosen, counts[chosen], "o", color=ORANGE, ms=9)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel="K", ylabel="points flagged", title=f"K = {chosen} chosen")


def draw_qq(ax: Axes, residuals: pd.DataFrame | pd.Series) -> None:
    ordered = np.sort(residuals.to_numpy().ravel())
    count = len(ordered)
    # Every point in the tails, where the story is, and a sample of the middle.
    ranks = np.arange(count)
    ranks = ranks[(np.minimum(ranks, count - ranks) < 500) | (ranks % (count // 2000 + 1) == 0)]
    expected = ndtri((ranks + 0.5) / count)
    ax.plot(expected, expected, color=GREY, lw=1)
    ax.plot(expected, ordered[ranks], ".", color=BLUE, ms=3)
    _compress_tails(ax, ordered)
    ax.set(xlabel="normal quantile", title="Residual Q-Q plot")


def _compress_tails(ax: Axes, residuals: Any) -> None:
    """A few huge residuals would otherwise flatten all the rest."""
    wide = np.nanmax(np.abs(residuals)) > 12
    if wide:
        ax.set_yscale("symlog", linthresh=4, linscale=1.5)
        ticks = np.array([-1e4, -1e3, -100, -10, -4, -2, 0, 2, 4, 10, 100, 1e3, 1e4])
        low, high = ax.get_ylim()
        ticks = ticks[(low <= ticks) & (ticks <= high)]
        ax.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
    ax.set_ylabel("residual (log scale past ±4)" if wide else "residual")


def _draw_volatility(ax: Axes, volatility: pd.DataFrame | pd.Series) -> None:
    plot_paths(volatility, ax).set_title("Fitted volatility")
    ax.set_ylim(0, 1.1 * np.nanmax(volatility))


def plot_fit(
    path: pd.DataFrame,
    volatility: pd.DataFrame | pd.Series,
    residuals: pd.DataFrame | pd.Series,
    weights: pd.Series,
    figure: Figure | None = None,
) -> Figure:
    result, ((top_left, top_right), (left, right)) = panels(2, 2, (10, 6.4), figure)
    plot_paths(path, top_left).set_title("Path")
    _draw_volatility(top_right, volatility)
    times, values = _time_axis(left, residuals.index), residuals.to_numpy()
    slight = weights.to_numpy() < 0.1
    left.plot(times[~slight], values[~slight], ".", ms=2, color=BLUE)
    left.plot(times[slight], values[slight], ".", ms=3, color=ORANGE)
    _compress_tails(left, values)
    left.set_title("Residuals" + " (orange: weight below 0.1)" * bool(slight.any()))
    draw_qq(right, residuals)
    return result


def plot_volatility(volatility: pd.DataFrame, residuals: pd.Series, figure: Figure) -> Figure:
    result, ((left, right),) = panels(1, 2, (10, 3.6), figure)
    _draw_volatility(left, volatility)
    draw_qq(right, residuals)
    return result


def plot_outliers(
    path: pd.DataFrame,
    rows: Positions,
    kind: str,
    counts: pd.Series | None = None,
    chosen: int | None = None,
    figure: Figure | None = None,
) -> Figure:
    result, (axes,) = panels(1, 1 if counts is None else 2, (10, 3.6), figure)
    draw_marked_path(axes[0], path, rows, f"{len(rows)} {kind}(s) flagged")
    if counts is not None:
        draw_counts(axes[1], counts, chosen)
    return result


def plot_lambda_path(
    coef: pd.DataFrame,
    se: pd.DataFrame,
    mse: pd.Series,
    marked: float | None,
    figure: Figure | None = None,
) -> Figure:
    count = coef.shape[1] + 1
    columns = min(count, 4)
    rows = -(-count // columns)
    result, axes = panels(rows, columns, (max(7.0, 2.8 * columns), 2.9 * rows), figure)
    for ax, name in zip(axes.flat, coef.columns, strict=False):
        margin = ndtri(0.975) * se[name]
        ax.fill_between(
            coef.index, coef[name] - margin, coef[name] + margin, color=BLUE, alpha=0.15
        )
        ax.plot(coef.index, coef[name], ".-", color=BLUE)
        ax.set_title(literal(name))
    axes.flat[count - 1].semilogy(mse.index, mse, ".-", color=GREEN)
    axes.flat[count - 1].set_title("estimated MSE")
    for ax in axes.flat[:count]:
        ax.set_xlabel("λ")
        if marked is not None:
            ax.axvline(marked, color=ORANGE, lw=1, ls="--")
    for ax in axes.flat[count:]:
        ax.remove()
    return result
