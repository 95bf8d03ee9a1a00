"""Gather what the page of ``pyuima fit --report`` shows."""

import math
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pyuima_robust.analysis.windows import fit_windows
from pyuima_robust.cli.units import unit_of_volatility
from pyuima_robust.errors import YuimaError, collected_warnings
from pyuima_robust.estimation.fit import (
    Fit,
    facts_of,
    hac_intervals,
    path_of,
    title_of,
    warnings_beside_table,
)
from pyuima_robust.estimation.gaussian import qmle
from pyuima_robust.estimation.outliers import Outliers
from pyuima_robust.estimation.qmle_robust import qmleRobust
from pyuima_robust.estimation.tuning import lambda_path
from pyuima_robust.objects.data import Data, prefix_of, timescale_of, used_increments
from pyuima_robust.objects.resample import resample
from pyuima_robust.objects.sampling import Sampling
from pyuima_robust.objects.set_model import setModel
from pyuima_robust.objects.yuima import setYuima
from pyuima_robust.report import fit_plots, pages, plots, series_plots, summary
from pyuima_robust.review.grids import INTERVALS

# A heading, a figure and its caption.
Exhibit = tuple[str, Figure, str]

_LARGEST_SHOWN = 10
_MOST_WINDOWS = 600
_CONSTANT = setModel(diffusion="rolling.sigma")  # A name that no covariate is likely to have.


def fit_page(fit: Fit, search: dict[str, Any], kind: str) -> str:
    """The page as HTML. It shows a Gaussian and a robust fit, of which ``fit`` is one.

    Args:
        search: The starting values, bounds and fixed parameters that ``fit`` was given.
        kind: The kind of outliers to mark, "jump" or "spike".
    """
    data = fit.data
    assert data is not None
    path = path_of(fit).add_prefix(prefix_of(data))
    options = {**search, "cov_type": fit.cov_type, "transition": fit.transition}
    options["volatility"] = "moving" if fit._moving else "model"
    with collected_warnings():  # Each fit keeps its own, and the page shows them.
        estimator = qmleRobust if fit.lam is None else qmle
        other = estimator(
            setYuima(data, fit.model), **options, observation_noise=fit.observation_noise
        )
        robust, gaussian = (other, fit) if fit.lam is None else (fit, other)
        # A moving volatility's residuals are measured against the past already.
        local: Literal[False, "past"] = False if fit._moving else "past"
        found = robust.outliers(kind, local=local) if robust.converged else None
        exhibits = [_path(path, data, found)]
        if fit._moving and fit.converged:
            exhibits.append(_moving(fit, data))
        elif data.panel is None:
            exhibits += _rolling(data, robust)
        if data.panel is None:
            exhibits += _signature(data, robust)
        checks = []
        if robust.converged:
            checks = list(robust.diagnostics().to_frame().itertuples())
            exhibits.append(_residuals(robust))
            # With observation noise or with moments, lambda only finds the outliers.
            if not fit.observation_noise and fit.transition == "euler":
                exhibits.append(_sensitivity(robust, options))
    titles = {title_of(one).replace(" quasi-likelihood", ""): one for one in (robust, gaussian)}
    return pages.render(
        "fit.html",
        series=path.columns[0],
        facts=[*facts_of(fit), ("Unit", unit_of_volatility(data, path.columns[0]))],
        warnings=_warnings(titles),
        fits={t: one.to_frame() for t, one in titles.items()},
        hac={title: hac_intervals(one) for title, one in titles.items()},
        checks=checks,
        figures=[(heading, _png(figure), caption) for heading, figure, caption in exhibits],
        largest=[] if found is None else _largest(found),
    )


def _png(figure: Figure) -> bytes:
    """The command owns its process and has one thread, so it may set the filters for a while."""
    with warnings.catch_warnings():
        # A label may need a script that the font lacks. The page's own text shows it.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        return pages.png(figure)


def _warnings(fits: dict[str, Fit]) -> list[str]:
    """The fits' warnings. Two with the same remedy have the same cause, and only the first is given."""
    told: dict[str, str] = {}
    for title, fit in fits.items():
        for alone, beside in zip(fit.warnings, warnings_beside_table(fit), strict=True):
            told.setdefault(str(getattr(alone, "remedy", alone)), f"{title}: {beside}")
    return list(told.values())


def _largest(found: Outliers) -> list[tuple[str, float, float]]:
    table = found.to_frame()
    top = table.loc[table["residual"].abs().nlargest(_LARGEST_SHOWN).index]
    return [
        (", ".join(map(summary.time_label, place)), size, residual)
        for *place, size, residual in top.itertuples(index=False)
    ]


def _panel() -> tuple[Figure, Axes]:
    figure, axes = plots.panels(1, 1, (10, 3.6), Figure())
    return figure, axes[0, 0]


def _path(path: pd.DataFrame, data: Data, found: Outliers | None) -> Exhibit:
    figure, ax = _panel()
    if found is None:
        plots.plot_paths(path, ax, data.skipped)
        return "Path", figure, "The robust fit did not converge, so no outlier is marked."
    found.plot(ax)
    caption = (
        "A move is flagged if it was a surprise: too large for the volatility before it. This is a "
        "test of its own, so its count may differ from what the fit left out."
    )
    return "Path and outliers", figure, caption


def _estimators(robust: Fit) -> dict[str, dict[str, Any]]:
    """The arguments of the two fits that a plot sets side by side, by their names in its legend."""
    return {
        "robust": {"divergence": robust.estimator, "lam": robust.lam},
        "Gaussian": {"divergence": None},
    }


def _moving(fit: Fit, data: Data) -> Exhibit:
    figure, ax = _panel()
    fit_plots.draw_volatility(ax, fit.volatility, data.skipped)
    caption = "The volatility of each step, as it was known at that step's start."
    return "Volatility through time", figure, caption


def _rolling(data: Data, robust: Fit) -> Iterator[Exhibit]:
    window = max(20, math.isqrt(robust.nobs), robust.nobs // _MOST_WINDOWS)
    step, constant = robust.nobs // _MOST_WINDOWS + 1, setYuima(data, _CONSTANT)
    lines = {}
    for name, options in _estimators(robust).items():
        try:
            lines[name] = fit_windows(constant, window, step, **options).coef.iloc[:, 0]
        except YuimaError:  # Too few rows, or too many ties, for any window.
            return
    ends = np.arange(data.sampling.n)[used_increments(data)][window - 1 :: step]
    fitted = robust.volatility.to_numpy()[window - 1 :: step]
    skipped = None if data.skipped is None else np.diff(np.cumsum(data.skipped)[ends]) > 0
    figure, ax = _panel()
    frame = pd.concat(lines, axis=1).assign(**{"the model's robust fit": fitted})
    series_plots.plot_rolling(frame, skipped, ax)
    yield (
        "Volatility through time",
        figure,
        f"Each point fits one volatility to the {window} increments before it. Where the Gaussian "
        "line leaps above the robust one, a few large moves are the cause.",
    )


def _signature(data: Data, robust: Fit) -> Iterator[Exhibit]:
    """The volatility signature plot, if the data can be sampled at three intervals or more."""
    if data.dates is None:
        return
    steps, unit = data.dates[1:] - data.dates[:-1], ""
    # Only on elapsed time do different intervals share a unit.
    if timescale_of(data).kind not in ("elapsed", "own"):
        hours = (data.dates - data.dates[0]).total_seconds().to_numpy() / 3600
        data, unit = replace(data, sampling=Sampling(hours, None)), " It is for one hour."
    if data.skipped is None:
        data = replace(data, skipped=np.asarray(steps > pd.Timedelta(INTERVALS[-1])))
    steps = steps[used_increments(data)]
    rows, labels = {}, {}
    for every in INTERVALS:
        if steps.median() <= (length := pd.Timedelta(every)) <= steps.sum() / 30:
            with suppress(YuimaError):
                y = setYuima(resample(data, every), _CONSTANT)
                fits = qmleRobust(y, **_estimators(robust)["robust"]), qmle(y)
                rows[length.total_seconds()] = [fit.coef.iloc[0] for fit in fits]
                labels[length.total_seconds()] = every
    if len(rows) > 2:
        figure, ax = _panel()
        series_plots.plot_signature(pd.DataFrame(rows, list(_estimators(robust))).T, labels, ax)
        yield (
            "Volatility against the sampling interval",
            figure,
            "One volatility, fitted at each interval. At short ones bid-ask bounce inflates it, and "
            "repeated prices pull the robust fit down. Choose --every from where the two level off."
            + unit,
        )


def _residuals(robust: Fit) -> Exhibit:
    return (
        "Residuals",
        fit_plots.plot_diagnostics(robust.residuals, Figure()),
        "Were the model right, the points would follow the line but for outliers at its ends, "
        "and the bars would stay about within the grey band.",
    )


def _sensitivity(robust: Fit, options: dict[str, Any]) -> Exhibit:
    path = lambda_path(setYuima(robust.data, robust.model), divergence=robust.estimator, **options)
    verdict = (
        "Where they level off, the outliers have lost their pull."
        if path.levels_off
        else "They never level off, so there is no clean bulk to find, and no λ is the right one."
    )
    intervals = [fit.confint() for fit in path.fits]
    figure = fit_plots.plot_lambda_path(
        path.coef, intervals, path.mse, robust.lam, path.levels_off, Figure()
    )
    return "Sensitivity to λ", figure, f"Estimates with 95% bands, and the λ in use. {verdict}"
