"""Forecast by simulation, from the last observation that is not taken for an error."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyuima_robust import limits
from pyuima_robust.arrays import Flags, Floats, Values, quietly
from pyuima_robust.errors import YuimaError, counted, listed, warn
from pyuima_robust.likelihood.factor import NAMES
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.objects.data import prefix_of, row_labels
from pyuima_robust.prediction import shocks
from pyuima_robust.prediction.domain import Domain, domain_of
from pyuima_robust.prediction.estimates import Estimates
from pyuima_robust.prediction.forecast import Forecast
from pyuima_robust.prediction.future import Future, closes_of, read_covariates, read_horizon
from pyuima_robust.prediction.origin import chosen_path, filtered_at, given_start, last_good_row
from pyuima_robust.prediction.stepping import Cloud, NoisyCloud, Step, Transition
from pyuima_robust.prediction.taming import ceiling_of
from pyuima_robust.prediction.volatility import (
    MovingCloud,
    warn_if_the_present_differs,
    within_first_order,
)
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
    """All that a forecast needs of a fit.

    Attributes:
        verdicts: Which rows are errors and which steps jumped. A robust fit tells that, even where
            ``fitted`` is Gaussian.
        threshold: The size above which the fit took a move for a jump, if the user gave one.
        moving: Whether the volatility was free to move, whether or not it does.
    """

    estimates: Estimates
    fitted: Fitted
    verdicts: Verdicts
    threshold: float | None
    moving: bool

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
        origin = len(data) - 1 if xinit is not None else last_good_row(self.verdicts, data, first)
        start = data.values[origin] if xinit is None else given_start(xinit, model.state_variable)

        closes = closes_of(data)
        route = _Route(
            np.append(data.sampling.grid[origin:], future.times),
            {name: np.append(data.covariates[name][origin:], ahead[name]) for name in ahead},
            np.append(closes[origin:], future.closed),
        )
        overnight = None
        if route.closed.any():
            overnight = self._moves_across(closes & ~(spikes[:-1] | spikes[1:]), first, level)
        steps = self.fitted.increments
        self._warn_of_estimates()
        self._warn_of_the_scale((first <= steps.rows) & (steps.rows < first + origin))
        pool = None
        if residuals == "resample":
            pool = shocks.Residuals.of(self.fitted, self.verdicts, self.threshold)
            if len(pool.diffusive) < _fewest_draws(level):
                warn(
                    f"There are only {counted(len(pool.diffusive), 'residual')} to draw from, so the "
                    'band is too narrow. Give residuals="normal" (--residuals normal).'
                )
        good = steps.where(~self.verdicts.bad[steps.rows])
        cloud = self._cloud(np.tile(start, (nsim, 1)), first + origin, xinit is None, good, rng)
        domain = domain_of(good, self.estimates.values)
        paths = self._run(cloud, route, pool, overnight, domain, rng)[-len(future.times) :]
        names = list(data.names or model.state_variable)
        history = pd.DataFrame(data.values, row_labels(data), names)
        if not isinstance(future.labels, pd.DatetimeIndex):  # Even if the data have dates.
            history.index = pd.Index(data.sampling.grid, name="time")
        volatility = None
        if isinstance(cloud, MovingCloud):
            volatility = np.array(cloud.volatilities[-len(paths) :])
        return Forecast(
            level=level,
            _values=_without_lost(paths, future, level),
            _index=future.labels,
            _history=history,
            _origin=origin,
            _start=start,
            _closed=np.append(closes, future.closed),
            _shocks=self._shocks_in_words(pool),
            _volatility=volatility,
            _prefix=prefix_of(self.fitted.increments.data),
        )

    def _warn_of_estimates(self) -> None:
        # A volatility that was found not to move makes no use of its recursion's parameters.
        unused = NAMES if self.moving and not self.fitted.factor else ()
        if unknown := [name for name in self.estimates.without_error if name not in unused]:
            warn(
                f"The band leaves out the uncertainty of {listed(unknown)}, which has no valid "
                "standard error. Mend what the fit warned of."
            )

    def _warn_of_the_scale(self, latest: Flags) -> None:
        """``latest`` are the steps that lead to the start."""
        spiked = touching(self.fitted.increments, self.verdicts.bad)
        if self._is_spoilt_by(spiked):
            warn(
                f"The data hold {counted(int(self.verdicts.bad.sum()), 'bad value')}. The forecast "
                "passes over them, but this Gaussian fit's estimates did not, so the band may be "
                "far off. Use qmleRobust (--estimator holder)."
            )
        elif not self.moving:
            warn_if_the_present_differs(self.fitted, ~spiked, latest)

    def _is_spoilt_by(self, spiked: Flags) -> bool:
        """Whether this is a plain Gaussian fit that owes much of its variance to these steps."""
        if self.fitted.verdicts is not None or self.threshold is not None:
            return False
        squares = self.fitted.distances
        return bool(squares[spiked].sum() > _SPOILING_SHARE * squares.sum())

    def _moves_across(self, closes: Flags, first: int, level: float) -> Floats:
        steps = np.zeros(self.fitted.increments.data.sampling.n, bool)
        steps[first : first + len(closes)] = closes
        moves = shocks.moves_across(self.fitted, steps)
        if not len(moves):
            raise YuimaError(
                "The forecast crosses a close, and the data hold no usable move across one."
            )
        if len(moves) < _fewest_draws(level):
            warn(
                f"The forecast crosses a close, and the data hold only {counted(len(moves), 'move')} "
                "across one to draw from, so the band beyond it is too narrow. Fit more sessions."
            )
        return moves

    @quietly
    def _cloud(
        self, states: Floats, row: int, observed: bool, good: Increments, rng: np.random.Generator
    ) -> Cloud:
        """The paths as they set out from the data's ``row``.

        The ``states`` were ``observed`` there, or else given by the user. ``good`` are the steps that
        do not start from an error.
        """
        errors = self.estimates.draw_errors(rng, len(states))
        if self.moving:
            errors = within_first_order(errors, self.estimates)
        transition = Transition(self.estimates, good.substeps, errors)
        ceiling = ceiling_of(good, self.estimates.values)
        if noise := self.fitted.noise:
            mean, variance = filtered_at(self.fitted, row) if observed else (0.0, noise**2)
            return NoisyCloud(states - mean, transition, ceiling, noise, variance)
        cloud = Cloud(states, transition, ceiling)
        if self.moving:
            return MovingCloud(cloud, self.fitted.factor, row, self.estimates, errors)
        return cloud

    @quietly
    def _run(
        self,
        cloud: Cloud,
        route: _Route,
        pool: shocks.Residuals | None,
        overnight: Floats | None,
        domain: Domain,
        rng: np.random.Generator,
    ) -> Floats:
        """By step, path and state. With no ``pool`` the shocks are the model's own."""
        model, values = self.estimates.model, self.estimates.values
        count, width = cloud.states.shape
        paths = np.empty((len(route.closed), count, width))
        for k, elapsed in enumerate(np.diff(route.times)):
            inputs: dict[str, Values] = dict(zip(model.state_variable, cloud.states.T, strict=True))
            inputs[model.time_variable] = route.times[k]
            inputs |= {name: series[k] for name, series in route.covariates.items()}
            length = elapsed
            if overnight is not None and route.closed[k]:
                length = 0.0
                drawn = shocks.shocks_across(overnight, rng, count, normal=pool is None)
            elif pool is None:
                drawn = shocks.normal_shocks(rng, count, width)
            else:
                drawn = pool.draw(rng, count, elapsed)
            paths[k] = cloud.advance(Step(inputs, length, elapsed), drawn)
            if pool is None and length and shocks.has_known_jumps(model, values):
                jumps = shocks.model_jumps(model, values, inputs, length, rng, count)
                cloud.states, paths[k] = cloud.states + jumps, paths[k] + jumps
            domain.reflect(cloud.states)
        return paths if self.fitted.noise else domain.reflect(paths)

    def _shocks_in_words(self, pool: shocks.Residuals | None) -> str:
        if pool is not None:
            drawn = counted(len(pool.diffusive) + len(pool.jumps), "residual")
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
