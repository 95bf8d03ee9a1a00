"""``qgv`` and ``mmfrac``: the estimators of Brouste and Iacus (2013) for fractional noise."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import comb, gamma

from pyuima_robust.arguments import checks_keywords, choice, whole
from pyuima_robust.arrays import Floats, quietly
from pyuima_robust.errors import YuimaError, warn
from pyuima_robust.formula.codegen import evaluate
from pyuima_robust.formula.derivatives import gradients
from pyuima_robust.formula.tree import ZERO, names_in
from pyuima_robust.objects.data import Data, require_one_path
from pyuima_robust.objects.model import Model, coefficients
from pyuima_robust.objects.yuima import Yuima, model_and_data
from pyuima_robust.report.summary import Shown, Summary, titled_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ROOT_3 = math.sqrt(3)
_DAUBECHIES = np.array([1 + _ROOT_3, -3 - _ROOT_3, 3 - _ROOT_3, _ROOT_3 - 1]) / 8
_LAGS = 100


@dataclass(frozen=True, eq=False, repr=False)
class FractionalFit(Shown):
    """The Hurst index, the diffusion and, from ``mmfrac``, the drift. ``se`` is NaN for what was known."""

    coef: pd.Series
    se: pd.Series
    _variations: pd.Series

    def to_frame(self) -> pd.DataFrame:
        """A row for each parameter, with its estimate and standard error."""
        return pd.concat([self.coef, self.se], axis=1)

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Draw the filtered variation against the filter's spacing. Its slope is twice the index."""
        from pyuima_robust.report.fit_plots import plot_variations

        return plot_variations(self._variations, self.coef["hurst"], ax)

    def _summary(self) -> Summary:
        return titled_table(
            "Fractional estimates", self.to_frame().set_axis(["Estimate", "Std. Error"], axis=1)
        )


@checks_keywords
@quietly
def qgv(
    yuima: Yuima, filter_type: str = "Daubechies", order: int = 2, a: ArrayLike | None = None
) -> FractionalFit:
    """The Hurst index, and a constant diffusion, from quadratic generalised variations.

    The series is filtered at spacings 1 and 2, and the index is half the base-2 logarithm of the
    ratio of the two sums of squares. It is estimated only if the model has ``hurst=None``.

    Args:
        yuima: A model with data, from ``setYuima`` or ``simulate``.
        filter_type, order: ``"Daubechies"`` of order 2, or ``"Classical"`` differences of an order up to 10.
        a: The coefficients of any other filter.
    """
    model, data = _checked(yuima, "qgv")
    taps, series = _filter(filter_type, order, a), data.values[:, 0]
    if (count := len(series)) <= 4 * len(taps):
        raise YuimaError(
            f"{count} observations are too few for a filter of {len(taps)} coefficients."
        )
    spacings = [2**k for k in range(7) if 2 ** (k + 1) * len(taps) <= count]
    sums = np.array(
        [np.square(np.convolve(series, _spread(taps, k), "valid")).sum() for k in spacings]
    )
    hurst = model.hurst or math.log2(sums[1] / sums[0]) / 2 if sums[0] > 0 else math.nan
    if not 0 < hurst < 1:
        raise YuimaError(
            f"The index comes out at {hurst:.3g}, outside 0 to 1: this is no fractional path."
        )
    if model.hurst is not None:
        warn(
            f"The model has hurst={hurst:g}, so it is not estimated. To estimate it, give hurst=None."
        )

    error = math.sqrt(_index_variance(taps, hurst) / count)
    (diffusion,) = coefficients(model).diffusion[0]
    name, sigma, sigma_error = model.diffusion[0][0], math.nan, math.nan
    if diffusion.is_number:
        name, sigma = "const", diffusion.value
    elif set(names_in([diffusion])) <= set(model.parameter.all):
        unit = _covariances(taps, taps, hurst)[_LAGS] * data.sampling.delta ** (2 * hurst)  # type: ignore[operator]
        sigma = math.sqrt(sums[0] / (count - len(taps)) / unit)
        sigma_error = sigma * error * math.log(count) / math.sqrt(2)
    else:
        warn(f"The diffusion {name!r} is not constant, so only the index is estimated.")
    names = ["hurst", name]
    return FractionalFit(
        pd.Series([hurst, sigma], names, name="coef"),
        pd.Series([error if model.hurst is None else math.nan, sigma_error], names, name="se"),
        pd.Series(sums / (count + 1 - np.multiply(spacings, len(taps))), spacings),
    )


@checks_keywords
@quietly
def mmfrac(
    yuima: Yuima, filter_type: str = "Daubechies", order: int = 2, a: ArrayLike | None = None
) -> FractionalFit:
    """``qgv``, and then the rate of a fractional Ornstein-Uhlenbeck process from its mean square.

    Args:
        yuima: A model with data, from ``setYuima`` or ``simulate``.
        filter_type, order, a: As for ``qgv``.
    """
    model, data = _checked(yuima, "mmfrac")
    factor = _rate_factor(model)
    first = qgv(yuima, filter_type, order, a)
    hurst, sigma = first.coef
    if math.isnan(sigma):
        raise YuimaError("mmfrac needs a constant diffusion. qgv still gives the index.")
    rate = (sigma**2 * math.gamma(2 * hurst + 1) / 2 / np.mean(data.values**2)) ** (0.5 / hurst)
    # yuima's constant. It is not a number for some indices, where no such error holds.
    ratio = gamma(1 - 4 * hurst) * gamma(4 * hurst - 1) / gamma(2 - 2 * hurst) / gamma(2 * hurst)
    variance = rate * (4 * hurst - 1) * (1 + ratio) / (2 * hurst) ** 2 / np.ptp(data.sampling.grid)
    coef, se, (name,) = first.coef.copy(), first.se.copy(), model.parameter.drift
    coef[name], se[name] = rate / factor, np.sqrt(variance) / abs(factor)
    return FractionalFit(coef, se, first._variations)


def _checked(yuima: Any, caller: str) -> tuple[Model, Data]:
    model, data = model_and_data(yuima, caller)
    require_one_path(data, caller)
    if model.equation_number > 1 or model.noise_number > 1 or model.measure:
        raise YuimaError(f"{caller} is for one state with one fractional noise, and no jumps.")
    if coefficients(model).diffusion[0][0] is ZERO:
        raise YuimaError("The model's diffusion is 0, so it has no fractional part.")
    if data.sampling.delta is None or data.skipped is not None:
        raise YuimaError(f"{caller} needs even steps with no gaps. Use resample, or give delta=.")
    return model, data


def _rate_factor(model: Model) -> float:
    """The c in a drift of -c*rate*x."""
    drift, names = coefficients(model).drift, [*model.parameter.drift, *model.state_variable]
    if len(names) == 2 and set(names_in(drift)) == set(names):
        by_rate = gradients(drift, names[:1])[0].get(0, ZERO)
        both = gradients([by_rate], names[1:])[0].get(0, ZERO)
        points = np.array([[0.5, 2, -3], [1, -1.5, 4]])
        (values,) = evaluate(drift, dict(zip(names, points, strict=True)))
        if both.is_number and both.value and np.allclose(values, both.value * points.prod(axis=0)):
            return -both.value
    raise YuimaError(f"mmfrac needs a drift such as '-lambda*x', not {model.drift[0]!r}.")


def _filter(filter_type: Any, order: Any, given: Any) -> Floats:
    order = whole(order, "order")
    if given is not None:
        numbers = np.ravel(given)
        taps = numbers.astype(float) if numbers.dtype.kind in "fi" else np.empty(0)
        if len(taps) < 2 or not abs(taps.sum()) < 1e-4 * np.abs(taps).sum():
            raise YuimaError(f"a must be at least two numbers that sum to 0, not {given!r}.")
        return taps
    choice(filter_type, "filter_type", ("Daubechies", "Classical"))
    if filter_type == "Classical" and order <= 10:
        return (-1.0) ** np.arange(order + 1) * comb(order, np.arange(order + 1))
    if order != 2:
        raise YuimaError(
            f"There is no {filter_type} filter of order {order}. Give its coefficients as a."
        )
    return _DAUBECHIES


def _spread(taps: Floats, spacing: int) -> Floats:
    return np.kron(taps, np.eye(spacing)[0])


def _covariances(first: Floats, second: Floats, hurst: float) -> Floats:
    """Between fractional Brownian motion under two filters, at lags from -_LAGS to _LAGS."""
    offsets = np.subtract.outer(np.arange(len(first)), np.arange(len(second)))
    distances = np.abs(np.arange(-_LAGS, _LAGS + 1)[:, None, None] + offsets)
    return np.einsum("kij,i,j->k", distances ** (2 * hurst), first, second) / -2


def _index_variance(taps: Floats, hurst: float) -> float:
    """n times the index's variance, by the delta method on the two sums of squares."""
    filters = [taps, _spread(taps, 2)]
    variances = [_covariances(one, one, hurst)[_LAGS] for one in filters]

    def dependence(i: int, j: int) -> float:
        return float(
            np.square(_covariances(filters[i], filters[j], hurst)).sum()
            / variances[i]
            / variances[j]
        )

    return (dependence(0, 0) + dependence(1, 1) - 2 * dependence(0, 1)) / 2 / math.log(2) ** 2
