"""Contaminate observations with spikes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from pyuima_robust.arguments import checks_keywords, choice, real
from pyuima_robust.arrays import Floats
from pyuima_robust.errors import YuimaError
from pyuima_robust.laws.streams import Seed, integer_seed, is_numpy_seed
from pyuima_robust.objects.data import Data
from pyuima_robust.objects.frozen import FrozenDict
from pyuima_robust.objects.yuima import Yuima, data_of, get_zoo_data, with_data

Holder = TypeVar("Holder", Yuima, Data)


@checks_keywords
def add_spikes(
    yuima: Holder,
    prob: float = 0.01,
    sd: float = 1.0,
    seed: Seed = None,
    *,
    on: str | Sequence[str] = "response",
) -> Holder:
    """Add N(0, sd²) noise to each observation with probability ``prob``, column by column.

    A spike is an error of measurement: unlike a jump, it leaves later observations as they were.

    Args:
        yuima: The object whose data are spiked, in a copy.
        prob: The chance that an observation is spiked.
        sd: The spikes' standard deviation.
        seed: An int, or a NumPy ``Generator``.
        on: ``"response"`` (every state), ``"covariates"``, the name of one column of either
            kind, or a list of these.
    """
    data = data_of(yuima, "add_spikes")
    prob, sd = real(prob, "prob"), real(sd, "sd")
    if not 0 <= prob <= 1 or sd < 0:
        raise YuimaError(f"prob must be from 0 to 1 and sd at least 0, not {prob:g} and {sd:g}.")
    # Not R's stream: with the path's own seed, that would reuse the draws that made the path.
    generator = np.random.default_rng(seed if is_numpy_seed(seed) else integer_seed(seed) % 2**32)

    def spiked(series: Floats) -> Floats:
        hit = np.flatnonzero(generator.random(len(series)) < prob)
        result = series.copy()
        result[hit] += generator.normal(0, sd, len(hit))
        return result

    values = data.values.copy()
    covariates: dict[str, Floats] = dict(data.covariates)
    states: list[str] = list(get_zoo_data(yuima).columns)
    options = ["response", *states, *(["covariates", *covariates] if covariates else [])]
    asked = on if isinstance(on, list | tuple) else [on]
    targets = {choice(target, "on", options) for target in asked}
    for column, name in enumerate(states):
        if targets & {"response", name}:
            values[:, column] = spiked(values[:, column])
    for name in covariates:
        if targets & {"covariates", name}:
            covariates[name] = spiked(covariates[name])
    changed = replace(data, values=values, covariates=FrozenDict(covariates), _original=None)
    return with_data(yuima, changed)
