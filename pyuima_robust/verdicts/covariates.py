"""Bad values in a covariate. No model predicts it, so it is judged as a random walk."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pyuima_robust.arrays import Flags, Floats
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.objects.frozen import FrozenDict
from pyuima_robust.objects.model import inputs_of
from pyuima_robust.objects.set_model import setModel
from pyuima_robust.verdicts.judge import judge
from pyuima_robust.verdicts.record import Verdicts
from pyuima_robust.verdicts.yardstick import Yardstick

_WALK = setModel(diffusion=1)
# The gain in log-likelihood that shows the states to have answered a pulse.
_CLEARLY = 4


def spiked_covariates(steps: Increments, best_fit: Callable[[Increments], float]) -> Flags:
    """The rows at which a covariate spiked and the states did not answer.

    A real pulse looks the same in the covariate itself. So its spikes stay if the model fits
    clearly better with them, by ``best_fit``, than with a straight line in their place.
    """
    model, data = steps.model, steps.data
    found, rows = np.zeros(len(data), bool), np.arange(len(data))
    names = [name for name in model.covariates if name in inputs_of(model)]
    suspects = {name: bad for name in names if (bad := _spikes(steps, data.covariates[name])).any()}
    smoothed = {
        name: np.interp(rows, rows[~bad], data.covariates[name][~bad])
        for name, bad in suspects.items()
    }

    def fit_with(series: dict[str, Floats]) -> float:
        covariates = FrozenDict({**data.covariates, **series})
        return best_fit(replace(steps, data=replace(data, covariates=covariates)))

    without_any = fit_with(smoothed) if suspects else 0.0
    for name, bad in suspects.items():
        if not fit_with(smoothed | {name: data.covariates[name]}) > without_any + _CLEARLY:
            found |= bad
    return found


def _spikes(steps: Increments, series: Floats) -> Flags:
    walk = replace(steps, model=_WALK, data=replace(steps.data, values=series[:, None]))
    sound = Verdicts.all_sound(steps.data)
    if not walk.scaled.any():
        return sound.bad
    return judge(Yardstick(walk, {}, (), sound.sound(walk), None), sound).bad
