"""Forecast by simulation, from the last sound observation."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyuima_robust import limits
from pyuima_robust.arrays import Flags, Floats, Values, quietly
from pyuima_robust.errors import YuimaError, counted, listed, warn
from pyuima_robust.objects.data import row_labels
from pyuima_robust.prediction import shocks
from pyuima_robust.prediction.domain import domain_of
from pyuima_robust.prediction.estimates import Estimates
from pyuima_robust.prediction.forecast import Forecast
from pyuima_robust.prediction.future import Future, closes_of, read_covariates, read_horizon
from pyuima_robust.prediction.origin import chosen_path, filtered_at, given_start, last_sound_row
from pyuima_robust.prediction.stepping import Cloud, Transition, advance, advance_filtered
from pyuima_robust.prediction.taming import ceiling_of
from pyuima_robust.report.summary import time_label
from pyuima_robust.stages.fitted import Fitted
from pyuima_robust.verdicts.record import Verdicts, touching

RESIDUALS = ("resample", "normal")
# The share of a Gaussian fit's variance from which spikes distort its drift and its scale.
_SPOILING_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class _Route:
    """The rows that the paths pass: that of the start, any bad ones after it, and the future's."""

    times: Floats
    covariates: Mapping[str, Floats]
    closed: Flags


@dataclass(frozen=True, eq=False)
class Forecaster:
    """``verdicts`` are a robust fit's, even where ``fitted`` is Gaussian."""

    estimates: Estimates
    fitted: Fitted
    verdicts: Verdicts
    threshold: float | None

    def forecast(
        self,
        horizon: Any,
        *,
        level: float,
        nsim: int,
        rng: np.random.Generator,
        covariates: Any,
        residuals: str,
        xinit: Any,
        path: Any,
    ) -> Forecast:
        model = self.estimates.model
        data, first = chosen_path(self.fitted.increments.data, path)
        future = read_horizon(horizon, data)
        ahead = read_covariates(covariates, model, future.labels)
        size = nsim * len(future.times) * model.equation_number
        limits.refuse_above(limits.PATH_VALUES, size, "path values", "Lower nsim or the horizon.")
        spikes = self.verdicts.bad[first : first + len(data)]
        origin = len(data) - 1 if xinit is not None else last_sound_row(self.verdicts, data, first)
        start = data.values[origin] if xinit is None else given_start(xinit, model.state_variable)
        noise_left, doubt = 0.0, self.fitted.noise**2
        if self.fitted.noise and xinit is None:
            noise_left, doubt = filtered_at(self.fitted, first + origin)
        cloud = Cloud(np.tile(start - noise_left, (nsim, 1)), doubt)

        closes = closes_of(data)
        route = _Route(
            np.append(data.sampling.grid[origin:], future.times),
            {name: np.append(data.covariates[name][origin:], ahead[name]) for name in ahead},
            np.append(closes[origin:], future.closed),
        )
        overnight = None
        if route.closed.any():
            overnight = self._moves_across(closes & ~(spikes[:-1] | spikes[1:]), first, level)
        self._warn_of_estimates()
        pool = None
        if residuals == "resample":
            pool = shocks.Residuals.of(self.fitted, self.verdicts, self.threshold)
            if len(pool.ordinary) < _fewest_draws(level):
                warn(
                    f"There are only {counted(len(pool.ordinary), 'residual')} to draw from, so the "
                    'band is too narrow. Give residuals="normal" (--residuals normal).'
                )
        paths = self._run(cloud, route, pool, overnight, rng)[-len(future.times) :]
        names = list(data.names or model.state_variable)
        history = pd.DataFrame(data.values, row_labels(data), names)
        if isinstance(history.index, pd.DatetimeIndex) != isinstance(
            future.labels, pd.DatetimeIndex
        ):
            history.index = pd.Index(data.sampling.grid, name="time")
        return Forecast(
            level=level,
            _values=_without_lost(paths, future, level),
            _index=future.labels,
            _history=history,
            _origin=origin,
            _start=start,
            _closed=np.append(closes, future.closed),
            _shocks=self._shocks_in_words(pool),
        )

    def _warn_of_estimates(self) -> None:
        if unknown := self.estimates.without_error:
            warn(
                f"The band leaves out the uncertainty of {listed(unknown)}, which has no valid "
                "standard error. Mend what the fit warned of."
            )
        if self.fitted.verdicts is None and self.threshold is None:
            distances = self.fitted.distances
            spiked = touching(self.fitted.increments, self.verdicts.bad)
            if distances[spiked].sum() > _SPOILING_SHARE * distances.sum():
                warn(
                    f"The data hold {counted(int(self.verdicts.bad.sum()), 'bad value')}. The forecast "
                    "passes over them, but this Gaussian fit's estimates did not, so the band may be "
                    "far off. Use qmleRobust (--estimator holder)."
                )

    def _moves_across(self, closes: Flags, first: int, level: float) -> Floats:
        steps = np.zeros(self.fitted.increments.data.sampling.n, bool)
        steps[first : first + len(closes)] = closes
        moves = shocks.moves_across(self.fitted, steps)
        if not len(moves):
            raise YuimaError(
                "The forecast crosses a close, and the data hold no sound move across one."
            )
        if len(moves) < _fewest_draws(level):
            warn(
                f"The forecast crosses a close, and the data hold only {counted(len(moves), 'move')} "
                "across one to draw from, so the band beyond it is too narrow. Fit more sessions."
            )
        return moves

    @quietly
    def _run(
        self,
        cloud: Cloud,
        route: _Route,
        pool: shocks.Residuals | None,
        overnight: Floats | None,
        rng: np.random.Generator,
    ) -> Floats:
        """By step, path and state. With no ``pool`` the shocks are the model's own."""
        model, values, increments = (
            self.estimates.model,
            self.estimates.values,
            self.fitted.increments,
        )
        count, width = cloud.states.shape
        errors = self.estimates.draw_errors(rng, count)
        transition = Transition(self.estimates, increments.substeps, errors)
        sound = increments.where(~self.verdicts.bad[increments.rows])
        domain, ceiling = domain_of(sound, values), ceiling_of(sound, values)
        paths = np.empty((len(route.closed), count, width))
        for k, step in enumerate(np.diff(route.times)):
            inputs: dict[str, Values] = dict(zip(model.state_variable, cloud.states.T, strict=True))
            inputs[model.time_variable] = route.times[k]
            inputs |= {name: series[k] for name, series in route.covariates.items()}
            if overnight is not None and route.closed[k]:
                step, drawn = 0.0, shocks.shocks_across(overnight, rng, count, normal=pool is None)
            elif pool is None:
                drawn = shocks.normal_shocks(rng, count, width)
            else:
                drawn = pool.draw(rng, count, step)
            mean, root = transition(inputs, step)
            root = ceiling.capped(root, cloud.states, step)
            if self.fitted.noise:
                nudge = 1e-3 * self.fitted.noise
                moved, _ = transition(
                    inputs | {model.state_variable[0]: cloud.states[:, 0] + nudge}, step
                )
                slope = (moved - mean)[:, 0] / nudge
                paths[k] = advance_filtered(
                    cloud, mean, root, drawn, step, slope, transition.noise()
                )
            else:
                paths[k] = advance(cloud, mean, root, drawn, step)
            if pool is None and step and shocks.has_known_jumps(model, values):
                jumps = shocks.model_jumps(model, values, inputs, step, rng, count)
                cloud.states, paths[k] = cloud.states + jumps, paths[k] + jumps
            domain.reflect(cloud.states)
        return paths if self.fitted.noise else domain.reflect(paths)

    def _shocks_in_words(self, pool: shocks.Residuals | None) -> str:
        if pool is not None:
            drawn = counted(len(pool.ordinary) + len(pool.jumps), "residual")
            return f"resampled from {drawn}, with {counted(len(pool.jumps), 'jump')} among them"
        if shocks.has_known_jumps(self.estimates.model, self.estimates.values):
            return "normal, with the model's own jumps"
        return "normal, with no jumps"


def _fewest_draws(level: float) -> float:
    """With fewer, a new value falls beyond them all more often than it may fall outside the band."""
    return 2 / (1 - level) - 1


def _without_lost(paths: Floats, future: Future, level: float) -> Floats:
    """Paths that overflow or leave the model's domain may be dropped while they cannot move the band."""
    lost = np.asarray(~np.isfinite(paths).all(axis=2))
    if not lost.any():
        return paths
    gone, when = np.asarray(lost.any(axis=0)), time_label(future.labels[lost.any(axis=1).argmax()])
    problem = f"{gone.sum():,} of {len(gone):,} paths blow up or leave the model's domain, the first at {when}"
    if gone.mean() > (1 - level) / 10:
        raise YuimaError(
            f"{problem}. Check that the model is defined at the start, and that its drift is stable."
        )
    warn(f"{problem}. They are left out, which spoils the mean but hardly moves the band.")
    return paths[:, ~gone]
