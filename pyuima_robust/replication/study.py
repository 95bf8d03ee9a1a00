"""What a Monte Carlo study is made of, and what it gives."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pyuima_robust.arguments import NamedNumbers, fraction, named_numbers
from pyuima_robust.arrays import Floats
from pyuima_robust.errors import YuimaError
from pyuima_robust.objects.yuima import Yuima
from pyuima_robust.stages.intervals import Scale, interval_ends

STATUSES = ("ok", "warned", "not converged", "error")
FAILED = STATUSES[2:]


@dataclass(frozen=True)
class Scenario:
    """One way of making data, and the estimators to try on it.

    Attributes:
        name: It seeds the scenario's paths, so they do not depend on what else is run.
        generate: Makes one data set from the NumPy ``Generator`` that it is given.
        estimators: Functions from a data set to a Fit, by label. Under a tuple of labels, a
            function gives as many fits, as ``lambda_path(...).fits`` does.
        truth: True values, for bias, RMSE and coverage.
    """

    name: str
    generate: Callable[[np.random.Generator], Yuima]
    estimators: Mapping[str | tuple[str, ...], Callable[[Yuima], Any]]
    truth: NamedNumbers = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "truth", named_numbers(self.truth, "truth"))
        well_formed = (
            isinstance(self.name, str)
            and callable(self.generate)
            and isinstance(self.estimators, Mapping)
            and all(map(callable, self.estimators.values()))
            and 0 < len(set(labels(self))) == len(labels(self))
        )
        if not well_formed:
            raise YuimaError(
                "A Scenario needs a name, a function generate(rng), and a dict from distinct "
                "labels to functions, as in {'gaussian': qmle}."
            )


def label_group(key: str | tuple[str, ...]) -> tuple[str, ...]:
    return tuple(map(str, key)) if isinstance(key, tuple) else (str(key),)


def labels(scenario: Scenario) -> list[str]:
    return [label for key in scenario.estimators for label in label_group(key)]


@dataclass(frozen=True, eq=False, repr=False)
class MonteCarlo:
    """The result of ``monte_carlo``.

    Attributes:
        estimates: A row for each scenario, path, estimator and parameter, with its ``estimate``,
            ``se`` and ``status``: ok, warned, not converged or error.
        failures: A row for each fit that did not converge or raised, with its message.
    """

    estimates: pd.DataFrame
    failures: pd.DataFrame
    _truths: Mapping[str, NamedNumbers]
    # For each estimate, the degrees of freedom and the scale of its interval. Older results have none.
    _shapes: Floats | None = None

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Mean, s.d., bias, RMSE and coverage over the fits that did not fail, and the counts.

        Args:
            level: That of the intervals whose coverage is counted. They are each fit's ``confint``.
        """
        plain = np.tile([np.inf, Scale.PLAIN], (len(self.estimates), 1))
        freedom, scales = (plain if self._shapes is None else self._shapes).T
        freedom = np.fmin(freedom, np.inf)  # JSON has no infinity, so that arrives as NaN.
        estimates, spreads = self.estimates[["estimate", "se"]].to_numpy().T
        level = fraction(level, "level")
        low, high = interval_ends(estimates, spreads, freedom, level, scales.astype(np.intp))
        keys, rows = ["scenario", "estimator", "parameter"], {}
        table = self.estimates.assign(low=low, high=high)
        for key, group in table.groupby(keys, sort=False, observed=True):
            good = group[~group["status"].isin(FAILED)]
            truth = self._truths[key[0]].get(key[2], np.nan)
            errors = good["estimate"] - truth
            covered = (good["low"] <= truth) & (truth <= good["high"])
            rows[key] = {
                "truth": truth,
                "mean": good["estimate"].mean(),
                "sd": good["estimate"].std(),
                "bias": errors.mean(),
                "rmse": np.sqrt((errors**2).mean()),
                "coverage": covered.mask(errors.isna()).mean(),
                "fits": len(good),
                "warned": (good["status"] == "warned").sum(),
                "failed": len(group) - len(good),
            }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis(keys)

    def __repr__(self) -> str:
        return self.summary().to_string(float_format="{:.4f}".format)
