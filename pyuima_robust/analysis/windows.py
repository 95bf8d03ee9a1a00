"""``fit_windows``: one model, fitted to many stretches of data."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
from scipy.special import ndtri

from pyuima_robust.analysis.spans import spans
from pyuima_robust.arguments import NamedNumbers, checks_keywords, flag
from pyuima_robust.errors import YuimaError, collected_warnings, counted, warn
from pyuima_robust.estimation.request import Arguments, prepare, read_recipe, reviewed_run
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.objects.clock import Duration
from pyuima_robust.objects.data import require_one_path, row_labels, stretch
from pyuima_robust.objects.yuima import Yuima
from pyuima_robust.report.progress import tracked
from pyuima_robust.report.summary import Shown, Summary, time_label, titled_table
from pyuima_robust.stages.intervals import interval_ends, scales_for
from pyuima_robust.stages.outcome import Outcome
from pyuima_robust.stages.recipe import DEFAULT_LAM

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Windows(Shown):
    """A row for each window, labelled by its last observation. Made by ``fit_windows``.

    Attributes:
        coef, se: NaN where the fit failed.
        messages: Each fit's error or warnings; empty where it had none.
    """

    coef: pd.DataFrame
    se: pd.DataFrame
    converged: pd.Series
    nobs: pd.Series
    messages: pd.Series
    # The ends of the 95% intervals. Results from before they were kept have none.
    _ends: tuple[pd.DataFrame, pd.DataFrame] | None = None

    def __len__(self) -> int:
        return len(self.coef)

    def to_frame(self) -> pd.DataFrame:
        """A row for each window, with its estimates and standard errors."""
        parts = [self.coef, self.se.add_prefix("se_"), self.nobs, self.converged, self.messages]
        return pd.concat(parts, axis=1)

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Draw each estimate with its 95% band. ``ax`` serves where there is one parameter."""
        from pyuima_robust.report.series_plots import plot_windows

        margin = ndtri(0.975) * self.se
        return plot_windows(
            self.coef, *(self._ends or (self.coef - margin, self.coef + margin)), ax
        )

    def _summary(self) -> Summary:
        title = f"{counted(len(self), 'fit')}, of which {(~self.converged).sum()} failed"
        return titled_table(title, self.to_frame().iloc[:, :-1])


@checks_keywords
def fit_windows(
    yuima: Yuima | Mapping[str, Yuima],
    window: int | Duration | None = None,
    step: int | Duration | None = None,
    by: str | None = None,
    *,
    start: NamedNumbers | None = None,
    fixed: NamedNumbers | None = None,
    lower: NamedNumbers | None = None,
    upper: NamedNumbers | None = None,
    divergence: str | None = "holder",
    lam: float | Literal["auto"] = DEFAULT_LAM,
    cov_type: str = "model",
    progress: bool = True,
    transition: str = "euler",
    observation_noise: bool = False,
    volatility: str = "model",
) -> Windows:
    """Fit rolling windows, each calendar period, or each of several series.

    Every window gets the fit that it would get alone. One that fails costs no other.

    Args:
        yuima: A model with data. A dict of them, by symbol say, gives a fit for each.
        window, step: The windows' length and the distance between their ends, in increments or
            as a length of time such as ``"30D"``. The step is one increment if not given.
        by: ``"day"``, ``"week"``, ``"month"`` or ``"year"``, in place of ``window``.
        start, fixed, lower, upper, lam, cov_type: As for ``qmleRobust``.
        divergence: None for the Gaussian fit.
        progress: Show a bar on standard error, once the run has taken a few seconds.
        transition, observation_noise, volatility: As for ``qmle``.
    """
    arguments = dict(locals())
    if isinstance(yuima, Mapping):
        if not yuima or any(given is not None for given in (window, step, by)):
            raise YuimaError(
                "A dict of series gets one fit for each: it takes no window, step or by."
            )
        return fit_series({label: partial(yuima.get, label) for label in yuima}, None, arguments)

    recipe, whole = prepare("fit_windows", arguments)
    model, data = whole.model, whole.data
    require_one_path(data, "fit_windows")

    def fit(first: int, last: int) -> Outcome:
        return reviewed_run(recipe, Increments.of(model, stretch(data, first, last)))

    rows = spans(data, window, step, by)
    ends = row_labels(data, np.array([last for _, last in rows])).rename("end")
    return _fit_each([partial(fit, *span) for span in rows], ends, progress)


def fit_series(
    makers: Mapping[str, Callable[..., Any]], name: str | None, arguments: Arguments
) -> Windows:
    """A fit to what each maker gives. One that cannot even be read costs no other."""
    read_recipe(arguments)  # A fault here would otherwise be reported for every series.

    def fit(label: str) -> Outcome:
        return reviewed_run(*prepare("fit_windows", {**arguments, "yuima": makers[label]()}))

    jobs, labels = [partial(fit, label) for label in makers], pd.Index(list(makers), name=name)
    return _fit_each(jobs, labels, arguments.get("progress", True))


def _numbers(outcome: Outcome) -> dict[str, tuple[float, ...]]:
    """Each parameter's estimate and standard error, and the freedom and the scale of its interval."""
    estimate = outcome.estimate
    if not estimate.converged:
        return {}
    scales = scales_for(outcome.increments.model, estimate.names, outcome.recipe.cov_type)
    freedom = estimate.freedom or [np.inf] * len(scales)
    rows = zip(estimate.point, estimate.errors, freedom, scales, strict=True)
    return dict(zip(estimate.names, rows, strict=True))


def _fit_each(jobs: Sequence[Callable[[], Outcome]], labels: pd.Index, progress: bool) -> Windows:
    numbers: list[dict[str, tuple[float, ...]]] = []
    rows = []
    with collected_warnings() as shared:
        for job in tracked(jobs, "Fits") if flag(progress, "progress") else jobs:
            try:
                outcome = job()
            except YuimaError as error:
                rows.append((False, 0, str(error)))
                numbers.append({})
            else:
                message = " ".join(outcome.warnings)
                rows.append((outcome.estimate.converged, outcome.increments.count, message))
                numbers.append(_numbers(outcome))
    health = pd.DataFrame(rows, labels, ["converged", "nobs", "message"])
    converged, nobs, messages = (column for _, column in health.items())
    if not converged.any():
        raise YuimaError(f"All {len(labels)} fits failed. The first: {messages.iloc[0]}")
    for note in dict.fromkeys(shared):
        warn(note)
    for verb, which in (("failed", ~converged), ("warned", converged & (messages != ""))):
        if which.any():
            label, message = next(iter(messages[which].items()))
            warn(
                f"{which.sum()} of {len(labels)} fits {verb}; the result's messages say why. "
                f"The first, at {time_label(label)}: {message}"
            )
    coef, se, freedom, scales = (
        pd.DataFrame([{name: row[k] for name, row in one.items()} for one in numbers], labels)
        for k in range(4)
    )
    ends = interval_ends(
        coef.to_numpy(), se.to_numpy(), freedom.to_numpy(), 0.95, scales.fillna(0).to_numpy(int)
    )
    lower, upper = (pd.DataFrame(end, labels, coef.columns) for end in ends)
    return Windows(coef, se, converged, nobs, messages, (lower, upper))
