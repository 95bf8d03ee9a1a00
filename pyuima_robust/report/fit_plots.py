"""Plots of one fit. Each draws on a new pyplot figure unless it is given a figure or axes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import ndtri

from pyuima_robust.arrays import Flags, Floats, Positions
from pyuima_robust.errors import counted
from pyuima_robust.report.plots import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    draw_counts,
    draw_marked_path,
    figure_of,
    literal,
    one_panel,
    panels,
    plot_paths,
    time_axis,
    wrapped_panels,
)

_LAGS = 40


def draw_qq(ax: Axes, residuals: pd.DataFrame | pd.Series) -> None:
    ordered = np.sort(residuals.dropna().to_numpy().ravel())
    count = len(ordered)
    # Every point in the tails is drawn, and a sample of those in the middle.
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


def _closes_between(skipped: Flags | None) -> Flags | None:
    """For each increment in use but the last, whether some are left out before the next."""
    return None if skipped is None else np.diff(np.flatnonzero(~skipped)) > 1


def draw_volatility(ax: Axes, volatility: pd.DataFrame | pd.Series, skipped: Flags | None) -> None:
    plot_paths(volatility, ax, _closes_between(skipped)).set_title("Fitted volatility")
    ax.set_ylim(0, 1.1 * np.nanmax(volatility))


def _draw_path(ax: Axes, path: pd.DataFrame, skipped: Flags | None, bad: Flags) -> None:
    """A code such as -999 would flatten the path, so the axis leaves out bad values that lie far off."""
    plot_paths(path, ax, skipped).set_title("Path")
    values = path.to_numpy()
    low, high = values[~bad].min(), values[~bad].max()
    width = high - low
    if np.ptp(values) > 3 * width > 0:
        low, high = ax.set_ylim(low - width / 10, high + width / 10)
        hidden = int(((values < low) | (values > high)).any(axis=1).sum())
        ax.set_title(f"Path ({counted(hidden, 'bad value')} beyond the axis)")


def plot_fit(
    path: pd.DataFrame,
    skipped: Flags | None,
    bad: Flags,
    volatility: pd.DataFrame | pd.Series,
    residuals: pd.DataFrame | pd.Series,
    weights: pd.Series,
) -> Figure:
    if not np.isfinite(volatility.to_numpy()).any():
        ax = plot_paths(path, None, skipped)
        ax.set_title("Path (the fit has no estimate)")
        return figure_of(ax)
    result, ((top_left, top_right), (left, right)) = panels(2, 2, (10, 6.4), None)
    _draw_path(top_left, path, skipped, bad)
    draw_volatility(top_right, volatility, skipped)
    times = time_axis(left, residuals.index, _closes_between(skipped))
    values = residuals.to_numpy()
    slight = weights.to_numpy() < 0.1
    left.plot(times[~slight], values[~slight], ".", ms=2, color=BLUE)
    left.plot(times[slight], values[slight], ".", ms=3, color=ORANGE)
    _compress_tails(left, values)
    left.set_title("Residuals (orange: weight below 0.1)" if slight.any() else "Residuals")
    draw_qq(right, residuals)
    return result


def plot_diagnostics(residuals: pd.DataFrame | pd.Series, figure: Figure | None = None) -> Figure:
    result, ((left, *others),) = panels(1, 3, (10, 3.2), figure)
    draw_qq(left, residuals)
    frame = pd.DataFrame(residuals).dropna()
    lags = np.arange(1, min(_LAGS, len(frame) // 4) + 1)
    series = {"sizes": frame.abs().rank(), "directions": np.sign(frame)}
    for ax, (name, values) in zip(others, series.items(), strict=True):
        centred = (values - values.mean()).to_numpy()
        products = np.array([np.vdot(centred[lag:], centred[:-lag]) for lag in lags])
        ax.bar(lags, products / (np.vdot(centred, centred) or 1), color=BLUE, width=0.6)
        chance = 2 / np.sqrt(frame.size)
        ax.axhspan(-chance, chance, color=GREY, alpha=0.2, lw=0)
        ax.set(xlabel="lag", title=f"Autocorrelation of {name}")
    return result


def plot_outliers(
    path: pd.DataFrame,
    skipped: Flags | None,
    rows: Positions,
    sizes: Floats,
    title: str,
    counts: pd.Series | None,
    chosen: int | None,
    ax: Axes | None,
) -> Figure:
    if ax is None and counts is not None:
        ax, beside = panels(1, 2, (10, 3.6), None)[1][0]
        draw_counts(beside, counts, chosen)
    ax = one_panel(ax, (10, 3.6))
    draw_marked_path(ax, path, rows, title, skipped, sizes)
    return figure_of(ax)


def plot_lambda_path(
    coef: pd.DataFrame,
    intervals: Sequence[pd.DataFrame],
    mse: pd.Series,
    marked: float | None,
    levels_off: bool,
    figure: Figure | None = None,
) -> Figure:
    count = coef.shape[1] + 1
    columns = min(count, 4)
    axes = wrapped_panels(count, columns, max(7.0, 2.8 * columns), 2.9, figure)
    for ax, name in zip(axes[:-1], coef.columns, strict=True):
        ends = np.array([interval.loc[name] for interval in intervals])
        ends[coef[name].isna()] = np.nan
        ax.fill_between(coef.index, *ends.T, color=BLUE, alpha=0.15)
        ax.plot(coef.index, coef[name], ".-", color=BLUE)
        ax.set_title(literal(name))
    axes[-1].semilogy(mse.index, mse, ".-", color=GREEN if levels_off else GREY)
    caution = "" if levels_off else "\n(no plateau, so its dip\ndoes not mark the best λ)"
    axes[-1].set_title(f"estimated MSE{caution}", fontsize=None if levels_off else 10)
    for ax in axes:
        ax.set_xlabel("λ")
        if marked is not None:
            ax.axvline(marked, color=ORANGE, lw=1, ls="--")
    return figure_of(axes[0])


def plot_variations(variations: pd.Series, hurst: float, ax: Axes | None) -> Figure:
    ax, spacings = one_panel(ax, (5.5, 3.8)), variations.index.to_numpy()
    ax.loglog(
        spacings,
        variations.iloc[0] * spacings ** (2 * hurst),
        color=GREY,
        lw=1,
        label=f"hurst = {hurst:.3g}",
    )
    ax.loglog(spacings, variations, "o", color=BLUE, label="the data")
    ax.set_xticks(spacings, list(map(str, spacings)))
    ax.set(xlabel="spacing of the filter, in steps", ylabel="mean square")
    ax.legend(frameon=False)
    return figure_of(ax)
