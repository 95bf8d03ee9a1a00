"""``CPoint``, ``qmleL`` and ``qmleR``: one change, given the values on either side."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from pyuima_robust.arguments import (
    NamedNumbers,
    checks_keywords,
    flag,
    named_numbers,
    real,
    require_names,
)
from pyuima_robust.arrays import Floats, quietly
from pyuima_robust.errors import YuimaError
from pyuima_robust.estimation.fit import Fit, announce, make_fit
from pyuima_robust.estimation.request import prepare, require_given_lam, reviewed_run
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.noise_filter import filter_at
from pyuima_robust.likelihood.surface import ContrastSum, Surface
from pyuima_robust.objects.data import Data, require_one_path, row_labels, stretch
from pyuima_robust.objects.model import diffusion_alone
from pyuima_robust.objects.yuima import Yuima
from pyuima_robust.report.summary import Shown, Summary, time_label, titled_table
from pyuima_robust.stages.recipe import DEFAULT_LAM, Recipe
from pyuima_robust.stages.run import run
from pyuima_robust.stages.stage import undefined

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_NOTHING = np.empty(0)


@dataclass(frozen=True, eq=False, repr=False)
class Split(Shown):
    """Where the diffusion changes from ``param1`` to ``param2``. Made by ``CPoint``.

    Attributes:
        tau, row: The model's time, and the position, of the last observation before the change.
    """

    tau: float
    row: int
    param1: pd.Series
    param2: pd.Series
    _profile: pd.Series

    def to_frame(self) -> pd.DataFrame:
        """The objective for a change at each time, less its maximum."""
        return self._profile.to_frame()

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Draw the objective against the time of the change, on ``ax`` or in a new figure."""
        from pyuima_robust.report.series_plots import plot_profile

        return plot_profile(self._profile, ax)

    def _summary(self) -> Summary:
        dated = isinstance(self._profile.index, pd.DatetimeIndex)
        when = f" ({time_label(self._profile.idxmax())})" if dated else ""
        table = pd.DataFrame({"before": self.param1, "after": self.param2})
        return titled_table(f"Change at tau = {self.tau:.6g}{when}", table)


@quietly
def gains(
    increments: Increments,
    before: Mapping[str, float],
    after: Mapping[str, float],
    recipe: Recipe,
) -> Floats:
    """The objective with the first k increments under ``before`` and the rest under ``after``, for k from 1."""
    if recipe.filters:
        filters = (filter_at(increments, values) for values in (before, after))
        first, second = (one.run(point).terms for one, point in filters)
        return np.cumsum(first - second)[:-1]
    surfaces = [Surface(increments, (), values, with_drift=False) for values in (before, after)]
    centres = [surface.mean_log_det(_NOTHING) for surface in surfaces]
    for surface, centre in zip(surfaces, centres, strict=True):
        if not np.isfinite(centre):
            raise undefined(surface, _NOTHING, "at these parameter values")
    contrast = recipe.contrast(increments.model.equation_number, sum(centres) / 2)
    first, second = (ContrastSum(surface, contrast).each(_NOTHING) for surface in surfaces)
    return np.cumsum(first - second)[:-1]


@checks_keywords
def CPoint(
    yuima: Yuima,
    param1: NamedNumbers,
    param2: NamedNumbers,
    *,
    plot: bool = False,
    divergence: str | None = None,
    lam: float = DEFAULT_LAM,
) -> Split:
    """The split that best fits ``param1`` before it and ``param2`` after, with the drift left out.

    It fits and tests nothing. ``change_points`` does both, and needs no values.

    Args:
        yuima: A model with data, from ``setYuima`` or ``simulate``.
        param1, param2: Values for the diffusion's parameters, before and after the change.
        plot: Also draw the result, as its ``plot()`` does.
        divergence: ``"holder"`` or ``"density-power"`` for an objective that withstands outliers.
        lam: That divergence's tuning constant.
    """
    recipe, increments = prepare("CPoint", locals())
    require_given_lam(recipe)
    require_one_path(increments.data, "CPoint")
    names, sides = increments.model.parameter, []
    for what, given in (("param1", param1), ("param2", param2)):
        values = named_numbers(given, what, names.all)
        require_names(values, names.diffusion, what)
        sides.append({name: values[name] for name in names.diffusion})
    if sides[0] == sides[1]:
        raise YuimaError(
            "param1 and param2 give the same diffusion, so there is no change to place."
        )
    increments.require_enough_for(1)
    if recipe.robust:
        model = diffusion_alone(increments.model)
        increments = run(recipe.for_part(model), Increments.of(model, increments.data)).continuous
    profile, rows = gains(increments, sides[0], sides[1], recipe), increments.end_rows[:-1]
    row = int(rows[profile.argmax()])
    curve = pd.Series(profile - profile.max(), row_labels(increments.data, rows), name="objective")
    result = Split(
        float(increments.data.sampling.grid[row]),
        row,
        pd.Series(sides[0]),
        pd.Series(sides[1]),
        curve,
    )
    if flag(plot, "plot"):
        result.plot()
    return result


@checks_keywords
def qmleL(
    yuima: Yuima,
    t: Any,
    start: NamedNumbers | None = None,
    method: str | None = None,
    fixed: NamedNumbers | None = None,
    lower: NamedNumbers | None = None,
    upper: NamedNumbers | None = None,
    joint: bool = False,
    threshold: float | None = None,
    *,
    divergence: str | None = None,
    lam: float | Literal["auto"] = DEFAULT_LAM,
    cov_type: str = "model",
    transition: str = "euler",
    observation_noise: bool = False,
    volatility: str = "model",
) -> Fit:
    """``qmle`` on the observations up to the time or date ``t``; robust with ``divergence``.

    Args:
        yuima: A model with data, from ``setYuima`` or ``simulate``.
        t: A time of the model, or a date where the data have them.
        start, method, fixed, lower, upper, joint, threshold, cov_type, transition, observation_noise, volatility:
            As for ``qmle``.
        divergence: ``"holder"`` or ``"density-power"`` for a robust fit.
        lam: As for ``qmleRobust``.
    """
    return _one_side("qmleL", dict(locals()))


@checks_keywords
def qmleR(
    yuima: Yuima,
    t: Any,
    start: NamedNumbers | None = None,
    method: str | None = None,
    fixed: NamedNumbers | None = None,
    lower: NamedNumbers | None = None,
    upper: NamedNumbers | None = None,
    joint: bool = False,
    threshold: float | None = None,
    *,
    divergence: str | None = None,
    lam: float | Literal["auto"] = DEFAULT_LAM,
    cov_type: str = "model",
    transition: str = "euler",
    observation_noise: bool = False,
    volatility: str = "model",
) -> Fit:
    """``qmle`` on the observations from the time or date ``t``; robust with ``divergence``.

    Args:
        yuima: A model with data, from ``setYuima`` or ``simulate``.
        t: A time of the model, or a date where the data have them.
        start, method, fixed, lower, upper, joint, threshold, cov_type, transition, observation_noise, volatility:
            As for ``qmle``.
        divergence: ``"holder"`` or ``"density-power"`` for a robust fit.
        lam: As for ``qmleRobust``.
    """
    return _one_side("qmleR", dict(locals()))


def _one_side(caller: str, given: Mapping[str, Any]) -> Fit:
    recipe, whole = prepare(caller, given)
    data, left = whole.data, caller == "qmleL"
    require_one_path(data, caller)
    row = _row_at(data, given["t"], left)
    if not (row > 0 if left else row < data.sampling.n):
        span = " to ".join(map(time_label, row_labels(data)[[0, -1]]))
        raise YuimaError(
            f"t={given['t']!r} leaves no increment of the data, which run from {span}."
        )
    part = stretch(data, *((0, row) if left else (row, data.sampling.n)))
    return announce(make_fit(reviewed_run(recipe, Increments.of(whole.model, part))))


def _row_at(data: Data, t: Any, left: bool) -> int:
    """The last row at or before ``t``, or the first at or after it."""
    if data.dates is not None and not isinstance(t, int | float | np.number):
        try:
            stamp = pd.Timestamp(t)
            stamp = stamp if stamp.tz else stamp.tz_localize(data.dates.tz)
            return int(np.sum(data.dates <= stamp)) - 1 if left else int(np.sum(data.dates < stamp))
        except (ValueError, TypeError):
            raise YuimaError(f"t must be a time or a date, not {t!r}.") from None
    times = data.sampling.grid
    slack = 1e-6 * np.ptp(times) / len(times)
    return int(np.searchsorted(times, real(t, "t") + (slack if left else -slack))) - left
