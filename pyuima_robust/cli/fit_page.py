"""Gather what the page of ``pyuima fit --report`` shows."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from pyuima_robust.errors import collected_warnings
from pyuima_robust.estimation.fit import Fit, path_of, title_of
from pyuima_robust.estimation.gaussian import qmle
from pyuima_robust.estimation.outliers import Outliers
from pyuima_robust.estimation.qmle_robust import qmleRobust
from pyuima_robust.estimation.tuning import LambdaPath, lambda_path
from pyuima_robust.objects.display import equations
from pyuima_robust.objects.yuima import setYuima
from pyuima_robust.report import pages, plots, summary
from pyuima_robust.stages.outliers import DEFAULT_ALPHA

_LARGEST_SHOWN = 10


def fit_page(fit: Fit, search: dict[str, Any], source: str, logged: bool, kind: str) -> str:
    yuima = setYuima(fit.data, fit.model)
    with collected_warnings():  # Each fit keeps its own, and the page shows them.
        gaussian = fit if fit.lam is None else qmle(yuima, **search)
        robust = qmleRobust(yuima, **search) if fit.lam is None else fit
        sensitivity = lambda_path(yuima, divergence=robust.estimator, **search)
    path = path_of(fit).add_prefix("log " if logged else "")
    found = robust.outliers(kind) if robust.converged else None
    titles = {title_of(one): one for one in (robust, gaussian)}

    largest = []
    if found is not None:
        table = found.to_frame()
        table["time"] = [summary.time_label(time) for time in table["time"]]
        top = table.loc[table["residual"].abs().nlargest(_LARGEST_SHOWN).index]
        largest = list(top.itertuples(index=False))
    figures = _figures(robust, gaussian, path, found, sensitivity)
    return pages.render(
        "fit.html",
        series=path.columns[0],
        source=source,
        facts=summary.facts(fit.to_dict(), equations(fit.model)),
        warnings=[f"{title}: {note}" for title, one in titles.items() for note in one.warnings],
        parameters=list(fit.coef.index),
        fits={t: pd.concat([one.coef, one.se, one.confint()], axis=1) for t, one in titles.items()},
        figures=[(heading, pages.png(figure), caption) for heading, figure, caption in figures],
        largest=largest,
    )


def _figures(
    robust: Fit, gaussian: Fit, path: pd.DataFrame, found: Outliers | None, sensitivity: LambdaPath
) -> Iterator[tuple[str, Figure, str]]:
    if found is None:
        figure, axes = plots.panels(1, 1, (10, 3.6), Figure())
        plots.plot_paths(path, axes[0, 0])
        yield "Path", figure, "The robust fit did not converge, so no outlier is marked."
        return
    yield (
        "Path and outliers",
        plots.plot_outliers(path, found.rows, found.kind, figure=Figure()),
        "Crosses mark what a chi-square test on the robust residuals flags. Were the model right, "
        f"it would flag anything at all with a chance of {DEFAULT_ALPHA:.0%}.",
    )
    volatility = pd.DataFrame({"robust": robust.volatility, "Gaussian": gaussian.volatility})
    yield (
        "Fitted volatility and residuals",
        plots.plot_volatility(volatility, robust.residuals, Figure()),
        "Left: the diffusion coefficient along the path. Right: the robust residuals against "
        "normal quantiles; outliers leave the line at its ends.",
    )
    yield (
        "Sensitivity to λ",
        plots.plot_lambda_path(
            sensitivity.coef, sensitivity.se, sensitivity.mse, robust.lam, Figure()
        ),
        "Estimates with 95% bands, and the λ in use. Where they level off, the outliers have lost "
        "their pull. Where they never do, the tails are heavier than the model allows.",
    )
