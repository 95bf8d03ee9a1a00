"""The parametric bootstrap: fit paths of the fitted model as the data were fitted."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from pyuima_robust import limits
from pyuima_robust.arguments import checks_keywords, choice, fraction
from pyuima_robust.arrays import Floats, quietly
from pyuima_robust.compiled.policy import in_study
from pyuima_robust.errors import YuimaError, collected_warnings, counted, warn
from pyuima_robust.laws.streams import Stream
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.prediction.estimates import Estimates
from pyuima_robust.prediction.replicas import Replicator
from pyuima_robust.process import one_blas_thread
from pyuima_robust.report.progress import tracked
from pyuima_robust.report.summary import Shown, Summary, titled_table
from pyuima_robust.review.findings import SPOILT, USE_MOMENTS
from pyuima_robust.stages.intervals import Scale, interval_ends, interval_table
from pyuima_robust.stages.recipe import Recipe
from pyuima_robust.stages.run import run

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BATCH_PATHS, _BATCH_VALUES = 50, 500_000
# Fresh processes take a second or two to start, so less work than this is done without them.
_WORTH_WORKERS_SECONDS = 3.0
# In interquartile ranges from the median, which is 13 standard deviations of a normal law.
_FAR_OUT = 10
_FEW_FAILURES = 0.01


@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap(Shown):
    """Refits to simulated paths, and what they tell of the fit. Made by ``Fit.bootstrap``.

    Attributes:
        estimates: A row for each refit that converged.
        failures: How many did not.
    """

    estimates: pd.DataFrame
    failures: int
    _fit: Estimates
    _errors: Floats

    @property
    def bias(self) -> pd.Series:
        """The refits' mean, less the fit's own estimates."""
        return (self._winsorised().mean() - self._fit.point).rename("bias")

    @property
    def coef(self) -> pd.Series:
        """The fit's estimates, less their bias."""
        found = self._fit.point - self.bias
        return found.mask((self._fit.scales == Scale.SQUARE) & (found < 0), 0.0).rename("coef")

    @property
    def se(self) -> pd.Series:
        """The refits' standard deviation."""
        return self._winsorised().std().rename("se")

    @checks_keywords
    @quietly
    def confint(self, level: float = 0.95, parm: str | Sequence[str] | None = None) -> pd.DataFrame:
        """Studentised (bootstrap-t) intervals, which allow for bias and skew.

        The refits' t statistics give the quantiles, and the fit's own standard errors the scale.
        So the intervals honour its ``cov_type``.

        Args:
            level: The chance that an interval covers its parameter.
            parm: The parameters wanted; all if not given.
        """
        fit, tail = self._fit, (1 - fraction(level, "level")) / 2
        scores = (self.estimates - fit.point) / self._errors
        scales = fit.errors * stdtrit(fit.freedom, tail) / ndtri(tail)
        low, high = (
            fit.point - scales * scores.quantile(end).to_numpy() for end in (1 - tail, tail)
        )
        # Refits cannot show how far from zero a noise may be, so it keeps the fit's own interval.
        own = interval_ends(fit.point, fit.errors, fit.freedom, level, fit.scales)
        ends = np.where(fit.scales == Scale.SQUARE, own, [low, high])
        table = interval_table((ends[0], ends[1]), self.estimates.columns, level)
        names = fit.names if parm is None else [parm] if isinstance(parm, str) else parm
        return table.loc[[choice(name, "parm", fit.names) for name in names]]

    def to_frame(self) -> pd.DataFrame:
        """The fit's ``estimate``, then ``bias``, ``coef``, ``se`` and the 95% interval."""
        own = pd.Series(self._fit.point, self.estimates.columns, name="estimate")
        return pd.concat([own, self.bias, self.coef, self.se, self.confint()], axis=1)

    def plot(self) -> "Figure":
        """Draw each parameter's refits, with the fit's estimate and that less its bias."""
        from pyuima_robust.report.prediction_plots import plot_bootstrap

        return plot_bootstrap(self._winsorised(), self.to_frame())

    def _winsorised(self) -> pd.DataFrame:
        """A ratio has no mean, and a long-run level is one: it runs off as its rate nears zero."""
        low, median, high = (self.estimates.quantile(share) for share in (0.25, 0.5, 0.75))
        reach = (_FAR_OUT * (high - low)).where(high > low, np.inf)
        return self.estimates.clip(median - reach, median + reach, axis=1)

    def _summary(self) -> Summary:
        title = f"Parametric bootstrap, {counted(len(self.estimates), 'refit')}"
        if self.failures:
            title += f" ({self.failures} more failed)"
        return titled_table(title, self.to_frame(), ["coef is the estimate less its bias."])


@dataclass(frozen=True, eq=False)
class _Work:
    """All that a worker needs."""

    estimates: Estimates
    replicator: Replicator
    recipe: Recipe

    def run(self, count: int, rng: np.random.Generator) -> Floats:
        """By refit: its estimates and their standard errors, or NaN where it failed."""
        names, found = self.estimates.names, np.full((count, 2, len(self.estimates.names)), np.nan)
        with one_blas_thread(), in_study(), collected_warnings():
            for row, data in zip(found, self.replicator.draw(count, Stream(rng)), strict=True):
                try:
                    estimate = run(self.recipe, Increments.of(self.estimates.model, data)).estimate
                except YuimaError:
                    continue
                if estimate.converged:
                    order = [estimate.names.index(name) for name in names]
                    row[:] = estimate.point[order], estimate.errors[order]
        return found


def bootstrap(
    estimates: Estimates,
    replicator: Replicator,
    recipe: Recipe,
    *,
    reps: int,
    stream: Stream,
    jobs: int | None,
    progress: bool,
) -> Bootstrap:
    """Each batch has its own stream, so the result does not depend on ``jobs``."""
    limits.refuse_above(limits.PATHS, reps, "refits", "A few thousand are enough for an interval.")
    size = min(_BATCH_PATHS, max(1, _BATCH_VALUES // replicator.data.values.size))
    entropy = stream.generator.integers(2**63, size=2).tolist()
    batches = [
        (min(size, reps - first), np.random.default_rng([*entropy, first]))
        for first in range(0, reps, size)
    ]
    results = _run(_Work(estimates, replicator, recipe), batches, jobs)
    steps = tracked(batches, "Refits") if progress else batches
    found = np.concatenate([result for _, result in zip(steps, results, strict=True)])
    found = found[np.isfinite(found[:, 0]).all(axis=1)]
    failures = reps - len(found)
    if len(found) < 2 or failures > reps / 2:
        raise YuimaError(
            f"{failures} of {reps} refits failed, so the fitted model's paths are not like the data. "
            "Look at one with fit.simulate().plot(), and fit it to see why."
        )
    if failures > _FEW_FAILURES * reps:
        warn(
            f"{failures} of {reps} refits failed and are left out, which may skew the rest. "
            "Fit some paths from fit.simulate() to see why."
        )
    table = pd.DataFrame(found[:, 0], columns=list(estimates.names))
    result = Bootstrap(table, failures, estimates, found[:, 1])
    _warn_of_large_bias(result.bias, estimates, recipe)
    return result


@quietly
def _warn_of_large_bias(bias: pd.Series, estimates: Estimates, recipe: Recipe) -> None:
    """The bias is found at the estimate and not at the truth, and the two differ by about bias²/estimate."""
    errors = estimates.errors
    left = (bias**2 / np.maximum(np.abs(estimates.point), errors) / errors).fillna(0)
    if left.max() > SPOILT:
        name = left.idxmax()
        advice = (
            f" If the steps are long, fit with {USE_MOMENTS}."
            if recipe.transition == "euler"
            else ""
        )
        warn(
            f"The bias in {name!r}, {bias[name]:.3g}, is too large for one correction, so the corrected "
            f"estimate and its interval are still off.{advice}"
        )


def _run(
    work: _Work, batches: list[tuple[int, np.random.Generator]], jobs: int | None
) -> Iterator[Floats]:
    """With no ``jobs`` the batches run here, until their pace shows that workers would repay."""
    done = 0
    while done < len(batches) and jobs in (None, 1):
        began = time.process_time()
        result = work.run(*batches[done])
        done += 1
        ahead = (time.process_time() - began) * (len(batches) - done)
        # The first batch also compiles, and so tells nothing of the pace.
        if jobs is None and done > 1 and ahead > _WORTH_WORKERS_SECONDS:
            jobs = -1
        yield result
    if rest := batches[done:]:
        from joblib import Parallel, delayed

        yield from Parallel(jobs, return_as="generator")(delayed(work.run)(*one) for one in rest)
